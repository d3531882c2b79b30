#define HANKELBIT_INSTANCE template
#include "dense_instances.hpp"

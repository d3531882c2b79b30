// Precompiled for every test. The fit and the dense algebra are compiled once, in instances.cpp.
#pragma once

#if defined(_WIN32)
#include <windows.h>  // first, as in many a user's program
#endif

#include "../bindings/kernels/linalg_instances.hpp"
#include "hankelbit/doa/ml/solver.hpp"

HANKELBIT_INSTANCE class hankelbit::detail::Solver<float>;
HANKELBIT_INSTANCE class hankelbit::detail::Solver<double>;

// Singular value shrinkage: shrink, LowRank.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/shrink.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

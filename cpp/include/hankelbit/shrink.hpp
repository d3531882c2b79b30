// Singular value shrinkage: shrink, LowRank.
// hankel/shrink.hpp states the equation and the contract. Real is float or double.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/shrink.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

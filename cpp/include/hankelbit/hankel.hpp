// The Hankel lift and its inverses: HankelShape, lift, antidiagonal_sums, antidiagonal_means.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/hankel.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

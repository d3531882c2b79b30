// Hankel completion by iterative hard thresholding: Iht, IhtResult.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/iht.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

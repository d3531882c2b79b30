// A matrix that is zero off a mask: MaskedMatrix.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/masked_matrix.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

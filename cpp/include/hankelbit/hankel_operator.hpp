// Hankel products by FFT: HankelOperator.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/hankel_operator.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

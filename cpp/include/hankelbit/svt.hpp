// Matrix completion by singular value thresholding: Svt, SvtOptions, SvtResult.
// hankel/svt.hpp states the iteration and the contract, and hankel/svt_options.hpp the stopping
// rules. Real is float or double.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/svt.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

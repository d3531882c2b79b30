// Matrix completion by singular value thresholding: Svt, SvtOptions, SvtResult.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/svt.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

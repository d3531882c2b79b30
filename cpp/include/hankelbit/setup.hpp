// What an estimator is told and what it gives back: Setup, Target, Estimate.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/array/setup.hpp"  // IWYU pragma: export
#include "hankelbit/types.hpp"        // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

// Subspace methods: signal_subspace, esprit, tone_amplitudes.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/hankel/esprit.hpp"  // IWYU pragma: export

#include "hankelbit/compiler/restore_macros.hpp"

// Completion of a plain signal with holes.
#pragma once

#include "arrays.hpp"
#include "hankelbit/exponentials/options.hpp"
#include "hankelbit/status.hpp"

namespace hankelbit::kernels {

CompletedSignal complete_signal(const Interrupt& interrupt, ComplexView<double> signal,
                                const SignalOptions& options);

}  // namespace hankelbit::kernels

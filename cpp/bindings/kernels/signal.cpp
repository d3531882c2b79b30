#include "signal.hpp"

#include "hankelbit/complete.hpp"
#include "linalg_instances.hpp"

namespace hankelbit::kernels {

CompletedSignal complete_signal(const Interrupt& interrupt, ComplexView<double> signal,
                                const SignalOptions& options) {
  return complete(signal.data, signal.rows, options, interrupt);
}

}  // namespace hankelbit::kernels

#pragma once

#include "kernels/signal.hpp"
#include "without_gil.hpp"

namespace hankelbit::bindings {

inline py::dict complete(kernels::ComplexView<double> signal, Size across, bool real, int rank,
                         bool outliers) {
  using Complexes = Contiguous<std::complex<double>>;
  const CompletedSignal done =
      interruptible(&kernels::complete_signal)(signal, {across, real, rank, outliers});
  const auto found = Size(done.poles.size());
  py::dict fields;
  fields["status"] = to_string(done.status);
  fields["signal"] = Complexes(Size(done.signal.size()), done.signal.data());
  fields["poles"] = Complexes(2 * found, found > 0 ? done.poles[0].data() : nullptr);
  fields["amplitudes"] = Complexes(found, done.amplitudes.data());
  fields["outliers"] = Contiguous<int>(Size(done.outliers.size()), done.outliers.data());
  fields["residual"] = done.residual;
  fields["error"] = done.error;
  return fields;
}

inline void bind_signal(py::module_& module) {
  module.attr("MAX_SIGNAL_LENGTH") = kMaxSignalLength;
  module.attr("MAX_SIGNAL_RANK") = kMaxSignalRank;
  module.def("complete", &complete);
}

}  // namespace hankelbit::bindings

// The glue: all that knows Python. Arguments are checked in Python, where the messages are.
//
// To add a kernel: declare it in kernels/<topic>.hpp with the types of kernels/arrays.hpp, define
// it in kernels/<topic>.cpp, list that in CMakeLists.txt, bind it in bind_<topic>.hpp, and type it
// in _core_baseline.pyi.
#include "bind_chain.hpp"
#include "bind_design.hpp"
#include "bind_estimation.hpp"
#include "bind_frame.hpp"
#include "bind_hankel.hpp"
#include "bind_joint.hpp"
#include "bind_radar.hpp"
#include "bind_signal.hpp"
#include "bind_svt.hpp"
#include "hankelbit/hankelbit.h"

#ifdef EIGEN_WORLD_VERSION
#error "The glue is linked with kernels of every instruction set, so it must not include Eigen."
#endif

namespace hankelbit::bindings {

static void bind(py::module_& module) {
  module.attr("VERSION") = HANKELBIT_VERSION;
  bind_design(module);
  bind_estimation(module);
  bind_frame(module);
  bind_hankel(module);
  bind_joint(module);
  bind_radar(module);
  bind_chain(module);
  bind_signal(module);
  bind_svt(module);
}

}  // namespace hankelbit::bindings

// Both modules hold this object file, and Python calls the entry point of the one it imports.
PYBIND11_MODULE(_core_baseline, module) { hankelbit::bindings::bind(module); }
PYBIND11_MODULE(_core_avx2, module) { hankelbit::bindings::bind(module); }

#include "bind_estimation.hpp"
#include "bind_hankel.hpp"
#include "bind_svt.hpp"

void hankelbit::bindings::bind_double_precision(py::module_& module) {
  bind_hankel<double>(module);
  bind_svt<double>(module);
  bind_estimation<double>(module, "double");
}

#include "bind_estimation.hpp"
#include "bind_hankel.hpp"
#include "bind_svt.hpp"

void hankelbit::bindings::bind_single_precision(py::module_& module) {
  bind_hankel<float>(module);
  bind_svt<float>(module);
  bind_estimation<float>(module, "single");
}

#pragma once

#include "plan.hpp"

namespace hankelbit::bindings {

template <class Real, class Engine>
void bind_plan(py::module_& module, const std::string& name) {
  using Bound = Plan<Real, Engine>;
  py::class_<Bound>(module, name.c_str(), py::module_local())
      .def_property_readonly("max_targets", &Bound::max_targets)
      .def("from_bits", &Bound::from_bits)
      .def("from_samples", &Bound::from_samples);
}

template <class Real>
py::object make_plan(const Setup& setup, const std::string& method) {
  if (method == "ml") {
    return py::cast(std::make_unique<Plan<Real, Estimator<Real>>>(setup, Estimator<Real>(setup)));
  }
  Completer<Real> completer(setup, method == "svt" ? Completion::svt : Completion::iht);
  return py::cast(std::make_unique<Plan<Real, Completer<Real>>>(setup, std::move(completer)));
}

template <class Real>
void bind_estimation(py::module_& module, const std::string& precision) {
  bind_plan<Real, Estimator<Real>>(module, "_likelihood_" + precision);
  bind_plan<Real, Completer<Real>>(module, "_completion_" + precision);
  module.def(("plan_" + precision).c_str(), &make_plan<Real>);
}

}  // namespace hankelbit::bindings

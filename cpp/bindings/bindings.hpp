// What the binding files share. Arguments are checked in Python, where the messages are.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "dense_instances.hpp"

namespace hankelbit::bindings {

namespace py = pybind11;

// One file a precision: files by topic would each compile the same solvers.
void bind_single_precision(py::module_& module);
void bind_double_precision(py::module_& module);

}  // namespace hankelbit::bindings

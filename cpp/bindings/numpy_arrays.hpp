// Converts the arrays of kernels/arrays.hpp to and from NumPy.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include "kernels/arrays.hpp"

namespace pybind11::detail {

/// If a function has overloads for both precisions, the array's own precision is chosen. An array
/// is copied only if it is not aligned and column-major, or if no overload takes its type.
template <class T>
struct type_caster<hankelbit::kernels::View<T>> {
  PYBIND11_TYPE_CASTER(hankelbit::kernels::View<T>, const_name("numpy.ndarray"));

  bool load(handle source, bool convert) {
    if (!convert && !isinstance<array_t<T>>(source)) return false;
    const auto columns = array_t<T, array::f_style | npy_api::NPY_ARRAY_ALIGNED_>::ensure(source);
    if (!columns || columns.ndim() < 1 || columns.ndim() > 2) return false;
    value = {columns.data(), columns.shape(0), columns.ndim() == 2 ? columns.shape(1) : 1};
    held_ = columns;
    return true;
  }

 private:
  object held_;
};

template <class T>
struct type_caster<hankelbit::kernels::Owned<T>> {
  PYBIND11_TYPE_CASTER(hankelbit::kernels::Owned<T>, const_name("numpy.ndarray"));

  static handle cast(const hankelbit::kernels::Owned<T>& result, return_value_policy, handle) {
    using Owner = std::shared_ptr<void>;
    const capsule owner(new Owner(result.owner),
                        [](void* held) { delete static_cast<Owner*>(held); });
    std::vector<pybind11::ssize_t> shape = {result.rows, result.cols};
    if (result.is_vector) shape.pop_back();
    return array_t<T, array::f_style>(std::move(shape), result.data, owner).release();
  }
};

}  // namespace pybind11::detail

namespace hankelbit::bindings {

namespace py = pybind11;
using kernels::Size;

template <class T>
using Contiguous = py::array_t<T, py::array::c_style>;

inline Contiguous<double> to_array(const std::vector<double>& values) {
  return Contiguous<double>(static_cast<Size>(values.size()), values.data());
}

}  // namespace hankelbit::bindings

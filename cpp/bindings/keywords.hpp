// Fills the fields of a struct from keyword arguments of the same names.
#pragma once

#include <string>
#include <vector>

#include "numpy_arrays.hpp"

namespace hankelbit::bindings {

template <class T>
void assign(const py::object& value, T& field) {
  field = value.cast<T>();
}

template <class T>
void assign(const py::object& value, std::vector<T>& field) {
  const py::array_t<T, py::array::c_style | py::array::forcecast> array(value);
  field.assign(array.data(), array.data() + array.size());
}

/// A keyword that is absent or None leaves its field as it is.
class Keywords {
 public:
  explicit Keywords(const py::kwargs& given) : unread_(given.attr("copy")()) {}

  template <class T>
  void read(const char* name, T& field) {
    const py::object value = unread_.attr("pop")(name, py::none());
    if (!value.is_none()) assign(value, field);
  }

  void refuse_the_rest() const {
    if (unread_.empty()) return;
    throw py::type_error("unexpected keyword " + std::string(py::repr(unread_.begin()->first)));
  }

 private:
  py::dict unread_;
};

}  // namespace hankelbit::bindings

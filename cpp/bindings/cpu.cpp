// Built for the baseline and without Eigen, so that it is safe to import on any x86-64.
#include <pybind11/pybind11.h>

PYBIND11_MODULE(_cpu, module) {
  // The builtin also checks that the operating system saves the AVX registers.
  module.def("has_avx2_fma",
             [] { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); });
}

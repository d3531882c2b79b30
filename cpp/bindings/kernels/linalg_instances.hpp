// Declares the templates of dense linear algebra that several kernels use. linalg_instances.cpp
// instantiates them once, which spares every other file their compile time.
#pragma once

#include "hankelbit/linalg/lanczos.hpp"

#ifndef HANKELBIT_INSTANCE
#define HANKELBIT_INSTANCE extern template
#endif

namespace hankelbit::detail {

using Single = Matrix<float>;
using Double = Matrix<double>;

HANKELBIT_INSTANCE void multiply(const Single&, const Single&, Single&);
HANKELBIT_INSTANCE void multiply(const Double&, const Double&, Double&);
HANKELBIT_INSTANCE void inner_products(const Single&, const Single&, Single&);
HANKELBIT_INSTANCE void inner_products(const Double&, const Double&, Double&);
HANKELBIT_INSTANCE void hermitian_eigen(const Double&, RealArray<double>&, Double&);
HANKELBIT_INSTANCE Vector<double> eigenvalues(const Double&);
HANKELBIT_INSTANCE Double least_squares(const Double&, const Double&);
HANKELBIT_INSTANCE void shrink_fully(Double, double, Double&, Double&);
HANKELBIT_INSTANCE class Extrapolation<float>;
HANKELBIT_INSTANCE class Extrapolation<double>;
HANKELBIT_INSTANCE class RitzBlock<float>;
HANKELBIT_INSTANCE class RitzBlock<double>;
HANKELBIT_INSTANCE Status Lanczos<float>::solve(const Interrupt&);
HANKELBIT_INSTANCE Status Lanczos<double>::solve(const Interrupt&);

}  // namespace hankelbit::detail

// The vector operations of the iterative solvers, on plain pointers. Every distinct Eigen
// expression costs compile time, so the solvers share these few.
#pragma once

#include <algorithm>
#include <cmath>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

template <class Plain>
auto* column_of(Plain& matrix, Index k) {
  return matrix.data() + k * matrix.rows();
}

template <class Real>
Real* reals_of(std::complex<Real>* x) {
  return reinterpret_cast<Real*>(x);
}

template <class Real>
const Real* reals_of(const std::complex<Real>* x) {
  return reinterpret_cast<const Real*>(x);
}

template <class To, int N, class From>
Pack<To, N> load_as(const From* from) {
#if defined(EIGEN_VECTORIZE_AVX)
  // GCC would widen the two halves one after the other.
  if constexpr (std::is_same_v<From, float> && std::is_same_v<To, double> && N == 4) {
    Pack<To, N> wide;
    _mm256_storeu_pd(wide.data(), _mm256_cvtps_pd(_mm_loadu_ps(from)));
    return wide;
  }
#endif
  return convert<To>(load<N>(from));
}

/// xᴴ·y
template <class Real>
HANKELBIT_SHARED_KERNEL std::complex<Real> dot(const std::complex<Real>* x,
                                               const std::complex<Real>* y, Index size) {
  using In = Eigen::Map<const Vector<Real>>;
  return In(x, size).dot(In(y, size));
}

/// y += factor·x. The rounding depends on the alignment of y, so keep y in an Eigen matrix, whose
/// alignment is always the same.
template <class Real>
HANKELBIT_SHARED_KERNEL void add_scaled(std::complex<Real> factor, const std::complex<Real>* x,
                                        std::complex<Real>* y, Index size) {
  Eigen::Map<Vector<Real>>(y, size) += factor * Eigen::Map<const Vector<Real>>(x, size);
}

/// Returns ‖x‖. The squares are not protected against overflow.
template <class Real>
HANKELBIT_SHARED_KERNEL Real norm(const std::complex<Real>* x, Index size) {
  return Eigen::Map<const Eigen::Matrix<Real, Eigen::Dynamic, 1>>(reals_of(x), 2 * size).norm();
}

/// out = a·x + b·y + c·z. The arguments may be the same vector.
template <class Real>
HANKELBIT_SHARED_KERNEL void combine(Real a, const std::complex<Real>* x, Real b,
                                     const std::complex<Real>* y, Real c,
                                     const std::complex<Real>* z, std::complex<Real>* out,
                                     Index size) {
  constexpr int N = kLanes<Real>;
  const Real *xs = reals_of(x), *ys = reals_of(y), *zs = reals_of(z);
  Real* to = reals_of(out);
  Index i = 0;
  for (; i + N <= 2 * size; i += N) {
    store(to + i, a * load<N>(xs + i) + b * load<N>(ys + i) + c * load<N>(zs + i));
  }
  for (; i < 2 * size; ++i) to[i] = a * xs[i] + b * ys[i] + c * zs[i];
}

/// out = factor·x. They may be the same vector.
template <class Real>
HANKELBIT_SHARED_KERNEL void scale(Real factor, const std::complex<Real>* x,
                                   std::complex<Real>* out, Index size) {
  constexpr int N = kLanes<Real>;
  const Real* from = reals_of(x);
  Real* to = reals_of(out);
  Index i = 0;
  for (; i + N <= 2 * size; i += N) store(to + i, factor * load<N>(from + i));
  for (; i < 2 * size; ++i) to[i] = factor * from[i];
}

/// Copies `count` columns, starting at column `first`, and converts them to the precision To.
template <class To, class From>
Matrix<To> copy_columns(const Matrix<From>& matrix, Index first, Index count) {
  Matrix<To> copy(matrix.rows(), count);
  std::copy_n(reals_of(column_of(matrix, first)), 2 * copy.size(), reals_of(copy.data()));
  return copy;
}

template <class Real>
Matrix<Real> adjoint_of(const Matrix<Real>& matrix) {
  Matrix<Real> adjoint(matrix.cols(), matrix.rows());
  for (Index j = 0; j < adjoint.cols(); ++j) {
    for (Index i = 0; i < adjoint.rows(); ++i) adjoint(i, j) = std::conj(matrix(j, i));
  }
  return adjoint;
}

/// Overwrites the columns from number `first` on.
template <class Real>
void set_columns(Matrix<Real>& matrix, Index first, const Matrix<Real>& columns) {
  std::copy_n(columns.data(), columns.size(), column_of(matrix, first));
}

/// Changes the number of columns, and keeps the leading ones. New columns are not initialised.
template <class Real>
void resize_columns(Matrix<Real>& matrix, Index count) {
  Matrix<Real> resized(matrix.rows(), count);
  std::copy_n(matrix.data(), std::min(matrix.size(), resized.size()), resized.data());
  matrix.swap(resized);
}

}  // namespace hankelbit::detail

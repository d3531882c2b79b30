// The algebra of Hermitian matrices that the fit of a covariance needs.
#pragma once

#include "hankelbit/doa/joint/tuning.hpp"
#include "hankelbit/linalg/dense.hpp"

namespace hankelbit::detail::joint {

using Complex = std::complex<double>;
using Dense = Matrix<double>;

inline Dense times(const Dense& a, const Dense& b) {
  Dense product;
  if (a.size() == 0 || b.size() == 0) return product.setZero(a.rows(), b.cols());
  multiply(a, b, product);
  return product;
}

inline void add_to(Dense& sum, double factor, const Dense& term) {
  add_scaled<double>(factor, term.data(), sum.data(), sum.size());
}

/// tr(aᴴ·b)
inline double overlap(const Dense& a, const Dense& b) {
  return dot(a.data(), b.data(), a.size()).real();
}

/// The eigendecomposition of a Hermitian matrix that may be indefinite, largest eigenvalue first.
inline void indefinite_eigen(Dense matrix, RealArray<double>& values, Dense& vectors) {
  const double shift = norm(matrix.data(), matrix.size());
  for (Index c = 0; c < matrix.rows(); ++c) matrix(c, c) += shift;
  hermitian_eigen(matrix, values, vectors);
  for (Index c = 0; c < values.size(); ++c) values[c] -= shift;
}

/// Computes F⁻¹ for the Cholesky factor F of a Hermitian matrix, and the matrix's log-determinant.
/// Returns false unless the matrix is positive definite. Eigen's LLT and triangular solver are
/// avoided because they are very slow to compile.
inline bool inverse_factor(Dense matrix, Dense& inverse, double& log_det) {
  const Index size = matrix.rows();
  log_det = 0, inverse.setZero(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < j; ++k)
      add_scaled(-std::conj(matrix(j, k)), &matrix(j, k), &matrix(j, j), size - j);
    const double pivot = matrix(j, j).real();
    if (!(pivot > 1e-3 * kMinLoad)) return false;
    log_det += std::log(pivot);
    scale(1 / std::sqrt(pivot), &matrix(j, j), &matrix(j, j), size - j);
  }
  for (Index j = 0; j < size; ++j) {
    inverse(j, j) = 1;
    for (Index k = j; k < size; ++k) {
      inverse(k, j) /= matrix(k, k).real();
      add_scaled(-inverse(k, j), &matrix(k, k) + 1, &inverse(k, j) + 1, size - k - 1);
    }
  }
  return true;
}

}  // namespace hankelbit::detail::joint

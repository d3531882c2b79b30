// The paired eigenvalues of two matrices that share their eigenvectors up to noise:
//   A = T·diag(a)·T⁻¹,  B = T·diag(b)·T⁻¹.
// Either matrix alone may have a repeated eigenvalue, which leaves T undetermined. So T is taken
// from a mixture A + μ·B whose eigenvalues are well apart, and a and b are the diagonals of T⁻¹·A·T
// and T⁻¹·B·T. An error in T reaches those diagonals only in the second order.
#pragma once

#include "hankelbit/linalg/dense.hpp"

namespace hankelbit::detail {

inline double min_gap(const Vector<double>& values) {
  double least = std::numeric_limits<double>::infinity();
  for (Index k = 0; k < values.size(); ++k) {
    for (Index j = 0; j < k; ++j) least = std::min(least, std::abs(values[k] - values[j]));
  }
  return least;
}

/// For each eigenvalue λ, returns the unit vector v that minimises ‖(matrix − λ·I)·v‖.
template <class Real>
Matrix<Real> eigenvectors(const Matrix<Real>& matrix, const Vector<Real>& values) {
  Matrix<Real> found(matrix.rows(), values.size()), shifted, gram, vectors;
  RealArray<Real> squares;
  for (Index k = 0; k < values.size(); ++k) {
    shifted = matrix;
    for (Index j = 0; j < shifted.rows(); ++j) shifted(j, j) -= values[k];
    inner_products(shifted, shifted, gram);
    hermitian_eigen(gram, squares, vectors);
    found.col(k) = vectors.col(vectors.cols() - 1);
  }
  return found;
}

/// Row k of the result is (aₖ, bₖ). `balance` is |μ|, and should be the error of A over the error
/// of B.
template <class Real>
Matrix<Real> joint_eigenvalues(const Matrix<Real>& a, const Matrix<Real>& b, Real balance) {
  // Two distinct pairs give equal eigenvalues for at most one μ, so trying a few phases of μ finds
  // a good one. The phases step by the golden angle, so that a regular pattern of targets cannot
  // defeat them all.
  constexpr int kMixtures = 8;
  constexpr Real kGoldenAngle = Real(2.399963229728653);
  Matrix<Real> best;
  Vector<Real> best_values;
  for (int m = 1; m <= kMixtures; ++m) {
    Matrix<Real> mixture = a + std::polar(balance, Real(m) * kGoldenAngle) * b;
    Vector<Real> values = eigenvalues(mixture);
    if (m > 1 && !(min_gap(values) > min_gap(best_values))) continue;
    best.swap(mixture);
    best_values.swap(values);
  }
  const Matrix<Real> basis = eigenvectors(best, best_values);
  Matrix<Real> pairs(a.rows(), 2), image;
  for (const int side : {0, 1}) {
    multiply(side == 0 ? a : b, basis, image);
    pairs.col(side) = least_squares(basis, image).diagonal();
  }
  return pairs;
}

}  // namespace hankelbit::detail

// Dense products, and two problems that are solved through the Gram matrix AᴴA = V·diag(λ)·Vᴴ:
//   least squares   x = V·diag(1/λ)·Vᴴ·Aᴴ·b,
//   shrinkage       A·V·diag(max(1 − τ/√λ, 0))·Vᴴ.
// Each form of Eigen's product is slow to compile, so the core uses only one. A build can
// instantiate it once (see cpp/bindings/kernels/linalg_instances.hpp).
#pragma once

#include "hankelbit/linalg/eigenvalues.hpp"
#include "hankelbit/linalg/hermitian_eigen.hpp"

namespace hankelbit::detail {

/// The smallest residual that an iteration on a Gram matrix can reach, relative to the matrix's
/// norm.
template <class Real>
inline constexpr Real kGramRounding = 32 * std::numeric_limits<Real>::epsilon();

/// Whether the Gram matrix is too inaccurate for singular values near `threshold`, because the
/// error ε·σ₁ exceeds the tolerance. Tolerances close to the rounding level are first raised to a
/// few times that level.
template <class Real>
bool lost_to_rounding(double threshold, double tolerance, double largest_square) {
  constexpr double kMinTolerance = 8 * kGramRounding<Real>;
  return threshold * std::max(tolerance, kMinTolerance) <
         std::numeric_limits<Real>::epsilon() * std::sqrt(largest_square);
}

/// out = a·b
template <class Real>
HANKELBIT_NOINLINE void multiply(const Matrix<Real>& a, const Matrix<Real>& b, Matrix<Real>& out) {
  out.noalias() = a * b;
}

/// out = aᴴ·b
template <class Real>
void inner_products(const Matrix<Real>& a, const Matrix<Real>& b, Matrix<Real>& out) {
  multiply(adjoint_of(a), b, out);
}

/// The x of least norm that minimises ‖a·x − b‖, by the normal equations.
template <class Real>
Matrix<Real> least_squares(const Matrix<Real>& a, const Matrix<Real>& b) {
  Matrix<Real> gram, vectors, x, rotated;
  RealArray<Real> values;
  inner_products(a, a, gram);
  hermitian_eigen(gram, values, vectors);
  inner_products(a, b, x);
  inner_products(vectors, x, rotated);
  const Real least = 2 * kGramRounding<Real> * values[0];
  for (Index j = 0; j < rotated.cols(); ++j) {
    for (Index k = 0; k < rotated.rows(); ++k)
      rotated(k, j) *= values[k] > least ? 1 / values[k] : 0;
  }
  multiply(vectors, rotated, x);
  return x;
}

/// Shrinks the singular values by `tau`, and returns the result as left·rightᴴ. The Gram matrix
/// resolves only the largest values accurately, so the remaining subspace is decomposed again by
/// itself, as often as needed.
template <class Real>
void shrink_fully(Matrix<Real> matrix, Real tau, Matrix<Real>& left, Matrix<Real>& right) {
  // A value at this share of the largest still has an error of only 1000·ε of the largest.
  constexpr Real kResolved = Real(1e-3);
  // Values below this share of the Frobenius norm are rounding error of the matrix itself.
  constexpr Real kNumericalZero = 4 * std::numeric_limits<Real>::epsilon();

  const bool wide = matrix.cols() > matrix.rows();
  if (wide) matrix = adjoint_of(matrix);
  const Real least = std::max(tau, kNumericalZero * norm(matrix.data(), matrix.size()));
  Matrix<Real> basis(matrix.cols(), matrix.cols()), gram, vectors, part;
  RealArray<Real> squares;
  std::vector<Real> values;
  Index rank = 0;
  for (bool more = true; more;) {
    const Index rest = matrix.cols() - rank;
    const Matrix<Real> remaining = copy_columns<Real>(matrix, rank, rest);
    inner_products(remaining, remaining, gram);
    hermitian_eigen(gram, squares, vectors);
    const Real resolved = kResolved * std::sqrt(squares[0]);
    Index found = 0;
    for (; found < rest && std::sqrt(squares[found]) > std::max(least, resolved); ++found) {
      values.push_back(std::sqrt(squares[found]));
    }
    more = least < resolved && found < rest;
    if (!more) resize_columns(vectors, found);
    multiply(remaining, vectors, part);
    set_columns(matrix, rank, part);
    if (rank > 0) multiply(copy_columns<Real>(basis, rank, rest), vectors, part);
    set_columns(basis, rank, rank > 0 ? part : vectors);
    rank += found;
  }
  left = copy_columns<Real>(matrix, 0, rank);
  right = copy_columns<Real>(basis, 0, rank);
  for (Index k = 0; k < rank; ++k) {
    scale(1 - tau / values[k], column_of(left, k), column_of(left, k), left.rows());
  }
  if (wide) left.swap(right);
}

}  // namespace hankelbit::detail

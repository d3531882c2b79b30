// The algebra of Hermitian matrices that the fit of a covariance needs.
#pragma once

#include "hankelbit/doa/joint/tuning.hpp"
#include "hankelbit/linalg/dense.hpp"

namespace hankelbit::detail::joint {

using Complex = std::complex<double>;
using Dense = Matrix<double>;
using Reals = std::vector<double>;

/// A general product first copies its left factor into blocks. For a large one and so few columns
/// on the right, that copy costs more than the arithmetic.
inline constexpr Index kThinFrom = 64, kThinColumns = 4;

inline Dense thin_product(const Dense& a, const Dense& b) {
  Dense product;
  product.setZero(a.rows(), b.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index k = 0; k < b.cols(); ++k)
      add_scaled(b(j, k), column_of(a, j), column_of(product, k), a.rows());
  }
  return product;
}

inline Dense times(const Dense& a, const Dense& b) {
  Dense product;
  if (a.size() == 0 || b.size() == 0) return product.setZero(a.rows(), b.cols());
  if (a.rows() >= kThinFrom && b.cols() <= kThinColumns) return thin_product(a, b);
  multiply(a, b, product);
  return product;
}

/// aᴴ·b
inline Dense adjoint_times(const Dense& a, const Dense& b) { return times(adjoint_of(a), b); }

/// diag(factors)·a
inline Dense scaled_rows(const Reals& factors, Dense a) {
  for (Index k = 0; k < a.cols(); ++k) {
    for (Index c = 0; c < a.rows(); ++c) a(c, k) *= factors[c];
  }
  return a;
}

/// Entry [c, c] of a·bᴴ.
inline Complex row_product(const Dense& a, const Dense& b, Index c) {
  Complex sum = 0;
  for (Index k = 0; k < a.cols(); ++k) sum += a(c, k) * std::conj(b(c, k));
  return sum;
}

/// The real part of tr(a·a).
inline double trace_of_square(const Dense& a) {
  double sum = 0;
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < j; ++i) sum += 2 * (a(i, j) * a(j, i)).real();
    sum += (a(j, j) * a(j, j)).real();
  }
  return sum;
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

/// Replaces a Hermitian matrix by its lower Cholesky factor. Returns false unless the matrix is
/// positive definite. Eigen's LLT and triangular solver are avoided because they are very slow to
/// compile.
inline bool factor_in_place(Dense& matrix) {
  const Index size = matrix.rows();
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < j; ++k)
      add_scaled(-std::conj(matrix(j, k)), &matrix(j, k), &matrix(j, j), size - j);
    const double pivot = matrix(j, j).real();
    if (!(pivot > 1e-3 * kMinLoad)) return false;
    scale(1 / std::sqrt(pivot), &matrix(j, j), &matrix(j, j), size - j);
    std::fill_n(column_of(matrix, j), j, 0.0);
  }
  return true;
}

/// Returns matrix + load·I.
inline Dense loaded(Dense matrix, double load) {
  for (Index c = 0; c < matrix.rows(); ++c) matrix(c, c) += load;
  return matrix;
}

inline Dense identity(Index size) { return loaded(Dense().setZero(size, size), 1); }

/// An F with F·Fᴴ = matrix + load·I, for about the least load that allows one. The matrix must be
/// finite.
inline Dense loaded_root(const Dense& matrix) {
  for (double load = 0;; load = std::max(8 * load, kMinLoad)) {
    if (Dense root = loaded(matrix, load); factor_in_place(root)) return root;
  }
}

/// Computes F⁻¹ for the Cholesky factor F of a Hermitian matrix, and the matrix's log-determinant.
/// Returns false unless the matrix is positive definite.
inline bool inverse_factor(Dense matrix, Dense& inverse, double& log_det) {
  if (!factor_in_place(matrix)) return false;
  const Index size = matrix.rows();
  log_det = 0, inverse.setZero(size, size);
  for (Index j = 0; j < size; ++j) {
    log_det += 2 * std::log(matrix(j, j).real());
    inverse(j, j) = 1;
    for (Index k = j; k < size; ++k) {
      inverse(k, j) /= matrix(k, k).real();
      add_scaled(-inverse(k, j), &matrix(k, k) + 1, &inverse(k, j) + 1, size - k - 1);
    }
  }
  return true;
}

/// Orthonormal columns that span those of `a`, by Gram-Schmidt with a second pass. A column that
/// depends on the earlier ones becomes zero.
inline Dense orthonormal(Dense a) {
  constexpr double kDependent = 1e-12;
  const Index size = a.rows();
  for (Index k = 0; k < a.cols(); ++k) {
    Complex* column = column_of(a, k);
    const double before = norm(column, size);
    for (Index l = 0; l < 2 * k; ++l) {
      const Complex* earlier = column_of(a, l % k);
      add_scaled(-dot(earlier, column, size), earlier, column, size);
    }
    const double after = norm(column, size);
    scale(after > kDependent * before ? 1 / after : 0, column, column, size);
  }
  return a;
}

}  // namespace hankelbit::detail::joint

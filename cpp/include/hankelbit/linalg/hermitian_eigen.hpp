// The eigendecomposition G = V·diag(λ)·Vᴴ of a positive semi-definite matrix:
//   1. Householder reflections Q bring G to tridiagonal form, and phases D make that real:
//      T = (Q·D)ᴴ·G·(Q·D).
//   2. The implicit QR iteration gives T = Z·diag(λ)·Zᵀ, in real arithmetic.
//   3. V = Q·D·Z.
// This is the symmetric QR algorithm (Golub and Van Loan, Matrix Computations, chapter 8). Eigen
// does step 2. Its own steps 1 and 3 instantiate several matrix products, and are slow to compile.
#pragma once

#include <Eigen/Eigenvalues>
#include <vector>

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

/// The eigenvalues, largest first, and the eigenvectors of a real symmetric tridiagonal matrix.
/// `beside` is its subdiagonal. Negative eigenvalues are returned as 0.
template <class Real>
void tridiagonal_eigen(const std::vector<Real>& diagonal, const std::vector<Real>& beside,
                       RealArray<Real>& values, RealMatrix<Real>& vectors) {
  using Solver = Eigen::SelfAdjointEigenSolver<RealMatrix<Real>>;
  const auto size = static_cast<Index>(diagonal.size());
  // Eigen's test for a negligible entry assumes a matrix of unit scale.
  Real unit = std::numeric_limits<Real>::min();
  for (const Real entry : diagonal) unit = std::max(unit, std::abs(entry));
  typename Solver::RealVectorType main(size);
  typename Solver::SubDiagonalType off(size - 1);
  for (Index k = 0; k < size; ++k) main[k] = diagonal[k] / unit;
  for (Index k = 0; k + 1 < size; ++k) off[k] = beside[k] / unit;
  Solver solver;
  solver.computeFromTridiagonal(main, off);
  values.resize(size);
  vectors.resize(size, size);
  for (Index k = 0; k < size; ++k) {
    values[k] = unit * std::max(solver.eigenvalues()[size - 1 - k], Real(0));
    std::copy_n(column_of(solver.eigenvectors(), size - 1 - k), size, column_of(vectors, k));
  }
}

/// A ← P·A·P for the reflection P = I − v·vᴴ and the Hermitian A that starts at `corner`, of which
/// only the lower triangle is used. That is A − v·wᴴ − w·vᴴ, with w = A·v − (vᴴ·A·v / 2)·v.
template <class Real>
void reflect_both_sides(std::complex<Real>* corner, Index stride, const std::complex<Real>* v,
                        std::complex<Real>* w, Index size) {
  std::fill_n(w, size, Real(0));
  for (Index j = 0; j < size; ++j) {
    const std::complex<Real>* lower = corner + j * (stride + 1);
    w[j] += lower->real() * v[j] + dot(lower + 1, v + j + 1, size - j - 1);
    add_scaled(v[j], lower + 1, w + j + 1, size - j - 1);
  }
  add_scaled<Real>(-dot(v, w, size).real() / 2, v, w, size);
  for (Index j = 0; j < size; ++j) {
    std::complex<Real>* lower = corner + j * (stride + 1);
    add_scaled(-std::conj(w[j]), v + j, lower, size - j);
    add_scaled(-std::conj(v[j]), w + j, lower, size - j);
  }
}

/// The eigenvalues, largest first, and the eigenvectors of a positive semi-definite matrix. Only
/// its lower triangle is read.
template <class Real>
void hermitian_eigen(const Matrix<Real>& gram, RealArray<Real>& values, Matrix<Real>& vectors) {
  using Complex = std::complex<Real>;
  constexpr Real kTiny = std::numeric_limits<Real>::min();
  constexpr Real kEpsilon = std::numeric_limits<Real>::epsilon();
  // Each reflection is applied to this many vectors in turn, while they stay in cache.
  constexpr Index kPanel = 16;

  const Index size = gram.rows();
  Real unit = kTiny;
  for (Index k = 0; k < size; ++k) unit = std::max(unit, gram(k, k).real());
  // Below its diagonal, column k ends up holding the v of reflection k.
  Matrix<Real> work(size, size);
  for (Index k = 0; k < size; ++k) scale(1 / unit, &gram(k, k), &work(k, k), size - k);
  std::vector<Real> diagonal(size), beside(size);
  std::vector<Complex> phases(size, Real(1));
  Vector<Real> scratch(size);
  for (Index k = 0; k + 1 < size; ++k) {
    Complex* v = &work(k + 1, k);
    const Index rest = size - k - 1;
    const Real length = norm(v, rest);
    if (!(length > kEpsilon * kEpsilon)) {
      std::fill_n(v, rest, Real(0));
      continue;
    }
    // P maps the column to −direction·length·e₁. That sign avoids cancellation in v.
    const Real first = std::sqrt(std::norm(v[0]));
    const Complex direction = first > kEpsilon * length ? v[0] / first : Real(1);
    v[0] += direction * length;
    scale(1 / std::sqrt(length * (length + first)), v, v, rest);
    reflect_both_sides(&work(k + 1, k + 1), size, v, scratch.data(), rest);
    beside[k] = length;
    const Complex phase = -direction * phases[k];
    phases[k + 1] = phase / std::sqrt(std::norm(phase));
  }
  for (Index k = 0; k < size; ++k) diagonal[k] = work(k, k).real();

  RealMatrix<Real> real_vectors;
  tridiagonal_eigen(diagonal, beside, values, real_vectors);
  vectors.resize(size, size);
  for (Index j = 0; j < size; ++j) {
    values[j] *= unit;
    for (Index i = 0; i < size; ++i) vectors(i, j) = phases[i] * real_vectors(i, j);
  }
  for (Index panel = 0; panel < size; panel += kPanel) {
    for (Index k = size - 2; k >= 0; --k) {
      const Complex* v = &work(k + 1, k);
      for (Index j = panel; j < std::min(panel + kPanel, size); ++j) {
        Complex* x = &vectors(k + 1, j);
        add_scaled(-dot(v, x, size - k - 1), v, x, size - k - 1);
      }
    }
  }
}

}  // namespace hankelbit::detail

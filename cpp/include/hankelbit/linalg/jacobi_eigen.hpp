// The eigendecomposition G = V·diag(λ)·Vᴴ of a tiny Hermitian matrix by cyclic Jacobi rotations, G
// ← Jᴴ·G·J (Golub and Van Loan, Matrix Computations, chapter 8). Each rotation zeroes one
// off-diagonal entry. Convergence is quadratic, so a nearly diagonal matrix takes two sweeps.
#pragma once

#include <numeric>

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

inline constexpr int kMaxJacobiSize = 4;

/// Overwrites the positive semi-definite `gram` with its eigenvectors, largest eigenvalue first. It
/// works in double precision, until the off-diagonal entries are below the precision of Real.
template <class Real>
void jacobi_eigen(Matrix<Real>& gram, RealArray<Real>& values) {
  using Complex = std::complex<double>;
  // Fewer than ten sweeps suffice. The limit only ends a cycle caused by rounding.
  constexpr int kMaxSweeps = 30;
  constexpr double kNegligible = std::numeric_limits<Real>::epsilon() / 4;
  // Entries below this fraction of the largest eigenvalue are rounding error, and their squares
  // could underflow.
  constexpr double kFloor = kNegligible * kNegligible;

  const int size = static_cast<int>(gram.rows());
  double unit = std::numeric_limits<Real>::min(), diagonal[kMaxJacobiSize];
  for (int k = 0; k < size; ++k) unit = std::max<double>(unit, gram(k, k).real());
  // Both matrices are stored by columns. The diagonal of `work` is kept in `diagonal` instead.
  Complex work[kMaxJacobiSize][kMaxJacobiSize], vectors[kMaxJacobiSize][kMaxJacobiSize];
  const double per_unit = 1 / unit;
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) work[j][i] = Complex(gram(i, j)) * per_unit;
    diagonal[j] = work[j][j].real();
    vectors[j][j] = 1;
  }
  bool rotated = true;
  for (int sweep = 0; rotated && sweep < kMaxSweeps; ++sweep) {
    rotated = false;
    for (int p = 0; p < size; ++p) {
      for (int q = p + 1; q < size; ++q) {
        const Complex entry = work[q][p];
        const double square = entry.real() * entry.real() + entry.imag() * entry.imag();
        if (!(square > kFloor * std::max(diagonal[p] * diagonal[q], kFloor))) continue;
        rotated = true;
        // Two angles zero the entry. The smaller one is taken, and its tangent is |entry|·slope.
        const double half = (diagonal[p] - diagonal[q]) / 2;
        const double slope = 1 / (half + std::copysign(std::sqrt(half * half + square), half));
        const double cosine = 1 / std::sqrt(1 + square * slope * slope);
        const Complex sine = entry * (slope * cosine);
        const auto turn = [&](Complex& x, Complex& y) {
          const Complex old = x;
          x = cosine * old + std::conj(sine) * y;
          y = cosine * y - sine * old;
        };
        diagonal[p] += square * slope;
        diagonal[q] -= square * slope;
        work[q][p] = work[p][q] = 0;
        for (int i = 0; i < size; ++i) {
          turn(vectors[p][i], vectors[q][i]);
          if (i == p || i == q) continue;
          turn(work[p][i], work[q][i]);
          work[i][p] = std::conj(work[p][i]);
          work[i][q] = std::conj(work[q][i]);
        }
      }
    }
  }
  int order[kMaxJacobiSize];
  std::iota(order, order + kMaxJacobiSize, 0);
  values.resize(size);
  for (int k = 0; k < size; ++k) {
    std::swap(order[k], *std::max_element(order + k, order + size,
                                          [&](int a, int b) { return diagonal[a] < diagonal[b]; }));
    values[k] = Real(unit * std::max(diagonal[order[k]], 0.0));
    for (int i = 0; i < size; ++i) gram(i, k) = std::complex<Real>(vectors[order[k]][i]);
  }
}

}  // namespace hankelbit::detail

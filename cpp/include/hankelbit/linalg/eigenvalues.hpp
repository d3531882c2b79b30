// The eigenvalues of a small complex matrix, by the shifted QR iteration on its Hessenberg form:
//   H − μ·I = Q·R,  H ← R·Q + μ·I,
// with Wilkinson's shift μ, until the last subdiagonal entry vanishes (Golub and Van Loan, Matrix
// Computations, chapter 7). Givens rotations do all of it; Eigen's solver is slow to compile.
#pragma once

#include <vector>

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

/// The 2 × 2 unitary rotation G that maps (x, y) to (‖(x, y)‖, 0).
template <class Real>
class Givens {
 public:
  using Complex = std::complex<Real>;

  Givens() = default;
  Givens(Complex x, Complex y) {
    // Below this, squares lose digits to underflow.
    constexpr Real least = std::numeric_limits<Real>::min() / std::numeric_limits<Real>::epsilon();
    const Real square = std::norm(x) + std::norm(y);
    if (square > least) cosine_ = x / std::sqrt(square), sine_ = y / std::sqrt(square);
  }

  /// h ← G·h on rows k and k + 1, in the columns from `first` to before `end`.
  void turn_rows(Matrix<Real>& h, Index k, Index first, Index end) const {
    for (Index j = first; j < end; ++j)
      turn(std::conj(cosine_), std::conj(sine_), h(k, j), h(k + 1, j));
  }

  /// h ← h·Gᴴ on columns k and k + 1, in the rows from `first` to before `end`.
  void turn_columns(Matrix<Real>& h, Index k, Index first, Index end) const {
    for (Index i = first; i < end; ++i) turn(cosine_, sine_, h(i, k), h(i, k + 1));
  }

 private:
  static void turn(Complex c, Complex s, Complex& x, Complex& y) {
    const Complex turned = c * x + s * y;
    y = std::conj(c) * y - std::conj(s) * x;
    x = turned;
  }

  Complex cosine_ = 1, sine_ = 0;
};

/// Wilkinson's shift: of the two eigenvalues of the 2 × 2 block that ends at (k, k), the one that
/// is nearer to h(k, k).
template <class Real>
std::complex<Real> wilkinson_shift(const Matrix<Real>& h, Index k) {
  const std::complex<Real> half_gap = (h(k - 1, k - 1) - h(k, k)) / Real(2);
  const std::complex<Real> root = std::sqrt(half_gap * half_gap + h(k - 1, k) * h(k, k - 1));
  return h(k, k) + half_gap + ((std::conj(half_gap) * root).real() > 0 ? -root : root);
}

/// Returns the eigenvalues in no particular order. The squares of the entries must not overflow.
template <class Real>
Vector<Real> eigenvalues(const Matrix<Real>& matrix) {
  // An eigenvalue takes about three steps. The limit only guarantees an end if the matrix holds
  // NaN.
  constexpr int kMaxSteps = 60;
  // Wilkinson's shift can cycle, for example on a permutation matrix. An exceptional shift at this
  // interval breaks the cycle.
  constexpr int kExceptionalEvery = 10;

  const Index size = matrix.rows();
  Matrix<Real> h = copy_columns<Real>(matrix, 0, size);
  for (Index j = 0; j + 2 < size; ++j) {
    for (Index i = size - 2; i > j; --i) {
      const Givens<Real> rotation(h(i, j), h(i + 1, j));
      rotation.turn_rows(h, i, j, size);
      rotation.turn_columns(h, i, 0, size);
    }
  }
  const Real negligible = std::numeric_limits<Real>::epsilon() * norm(h.data(), h.size());
  std::vector<Givens<Real>> rotations(size);
  Vector<Real> values(size);
  for (Index last = size - 1; last >= 0; --last) {
    for (int step = 1; step <= kMaxSteps; ++step) {
      Index first = last;
      while (first > 0 && std::norm(h(first, first - 1)) > negligible * negligible) --first;
      if (first == last) break;
      const std::complex<Real> shift =
          step % kExceptionalEvery != 0
              ? wilkinson_shift(h, last)
              : h(last, last) + std::polar(std::abs(h(last, last - 1)), Real(step));
      for (Index k = first; k <= last; ++k) h(k, k) -= shift;
      for (Index k = first; k < last; ++k) {
        rotations[k] = {h(k, k), h(k + 1, k)};
        rotations[k].turn_rows(h, k, k, last + 1);
      }
      for (Index k = first; k < last; ++k) rotations[k].turn_columns(h, k, first, k + 2);
      for (Index k = first; k <= last; ++k) h(k, k) += shift;
    }
    values[last] = h(last, last);
  }
  return values;
}

}  // namespace hankelbit::detail

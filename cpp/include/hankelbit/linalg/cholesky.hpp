// Solves (A + damping·diag A)·x = b for a small positive semi-definite A of varying size, by the
// square-root-free Cholesky factorisation, in storage that is allocated once.
#pragma once

#include <cmath>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// A pivot below this share of its diagonal entry is rounding error. Raising it bounds the step
/// along a direction that the data do not determine.
template <class Real>
inline constexpr Real kPivotRounding = 16 * std::numeric_limits<Real>::epsilon();
template <class Real>
inline constexpr Real kLeastPivot = Real(1e-12);  // for a column of zeros

/// Uᵀ·D⁻¹·U without pivoting. Eigen's own spends most of its time on set-up at these sizes, and
/// fails on a pivot that rounding made negative. Every loop updates later entries from a finished
/// one, so that no sum waits for its own last term.
template <class Real>
class SmallCholesky {
 public:
  using Square = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  static constexpr int N = kLanes<Real>;

  /// Zeros, with rows padded to whole registers.
  static Square square(Index size) { return Square::Zero(size, padded(size)); }

  SmallCholesky() = default;
  explicit SmallCholesky(Index capacity)
      : upper_(square(capacity)), inverse_pivot_(capacity), work_(N * (capacity + 1)) {}

  std::size_t bytes() const { return heap_bytes(upper_, inverse_pivot_, work_); }

  /// Reads the upper triangle of the leading block of a square(), with its diagonal times
  /// 1 + damping.
  HANKELBIT_KERNEL void factor(const Square& matrix, Index size, Real damping) {
    size_ = size;
    const Index stride = upper_.cols();
    Real* upper = upper_.data();
    for (Index i = 0; i < size; ++i) {
      for (Index block = i / N * N; block < size; block += N) {
        store(upper + i * stride + block, load<N>(&matrix(i, block)));
      }
    }
    for (Index j = 0; j < size; ++j) {
      const Real* row = upper + j * stride;
      const Real least = kPivotRounding<Real> * matrix(j, j) + kLeastPivot<Real>;
      const Real inverse = 1 / std::max(least, row[j] + damping * matrix(j, j));
      inverse_pivot_[j] = inverse;
      for (Index block = (j + 1) / N * N; block < size; block += N) {
        const Pack<Real> scaled = inverse * load<N>(row + block);
        Real* target = upper + (j + 1) * stride + block;
        for (Index i = j + 1, end = std::min(size, block + N); i < end; ++i, target += stride) {
          store(target, load<N>(target) - row[i] * scaled);
        }
      }
    }
  }

  /// The first half of a solve, into x. Returns bᵀ·A⁻¹·b, which is often all that is needed.
  /// Whole registers are subtracted, also from the entries already taken out: loops of changing
  /// length would cost more in mispredicted branches than they save.
  HANKELBIT_KERNEL Real forward(const RealArray<Real>& b, RealArray<Real>& x) {
    const Index size = size_;
    Real* y = work_.data();
    std::copy_n(b.data(), size, y);
    std::fill_n(y + size, N - 1, Real(0));
    Real form = 0;
    for (Index j = 0; j < size; ++j) {
      const Real *row = &upper_(j, 0), value = y[j], scaled = value * inverse_pivot_[j];
      x[j] = value;
      form += value * scaled;
      for (Index block = j / N * N; block < size; block += N) {
        store(y + block, load<N>(y + block) - scaled * load<N>(row + block));
      }
    }
    return form;
  }

  /// Turns what forward() left in `solution` into A⁻¹·b.
  void backward(RealArray<Real>& solution) const {
    Real* x = solution.data();
    const Index stride = upper_.cols();
    for (Index j = size_ - 1; j >= 0; --j) {
      const Real *column = &upper_(0, j), value = x[j] *= inverse_pivot_[j];
      for (Index i = j - 1; i >= 0; --i) x[i] -= column[i * stride] * value;
    }
  }

  /// A vector that is (first, second) at rows `at` and `at` + 1, and zero elsewhere.
  struct Pair {
    Index at;
    Real first, second;
  };

  /// vᵀ·A⁻¹·v for v = pair(0), …, pair(count − 1), of which there are at most N, by rising `at`.
  template <class Pairs>
  HANKELBIT_KERNEL Pack<Real> inverse_forms(int count, Pairs pair) {
    Real* y = work_.data();
    const Index size = size_, first = pair(0).at;
    std::fill(y + N * first, y + N * size, Real(0));
    for (int lane = 0; lane < count; ++lane) {
      const Pair v = pair(lane);
      y[N * v.at + lane] = v.first, y[N * (v.at + 1) + lane] = v.second;
    }
    Pack<Real> forms = Pack<Real>::Zero();
    for (Index j = first; j < size; ++j) {
      const Pack<Real> value = load<N>(y + N * j), scaled = value * inverse_pivot_[j];
      forms += value * scaled;
      const Real* row = &upper_(j, 0);
      for (Index i = j + 1; i < size; ++i) store(y + N * i, load<N>(y + N * i) - row[i] * scaled);
    }
    return forms;
  }

  Real inverse_form(Index at, Real first, Real second) {
    return inverse_forms(1, [&](int) { return Pair{at, first, second}; })[0];
  }

 private:
  Square upper_;
  RealArray<Real> inverse_pivot_, work_;
  Index size_ = 0;
};

}  // namespace hankelbit::detail

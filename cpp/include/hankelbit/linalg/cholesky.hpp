// Solves (A + damping·diag A)·x = b for a small positive semi-definite A of varying size, by the
// square-root-free Cholesky factorisation, in storage that is allocated once.
// The factorisation is A = Uᵀ·D⁻¹·U (Golub and Van Loan, Matrix Computations, chapter 4).
#pragma once

#include <cmath>
#include <vector>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// A pivot below this fraction of its diagonal entry is rounding error, and is raised to that
/// level. This bounds the step along a direction that the data do not determine.
template <class Real>
inline constexpr Real kPivotRounding = 16 * std::numeric_limits<Real>::epsilon();
template <class Real>
inline constexpr Real kMinPivot = Real(1e-12);  // keeps the pivot of a zero column positive

/// The upper triangle of a matrix. Each row is stored in whole registers, and starts early enough
/// to include its 3 × 3 diagonal block, which NormalEquations writes in full.
template <class Real>
class Triangle {
 public:
  explicit Triangle(Index size = 0) : origins_(size) {
    constexpr int N = kLanes<Real>;
    Index used = 0;
    for (Index i = 0; i < size; ++i) {
      const Index first = i / 3 * 3 / N * N;
      origins_[i] = int(used - first);
      used += (size + N - 1) / N * N - first;
    }
    values_.setZero(used);
  }

  std::size_t bytes() const { return heap_bytes(values_, origins_); }
  /// A pointer that can be indexed by column. Columns before the stored part must not be accessed.
  Real* row(Index i) { return values_.data() + origins_[i]; }
  const Real* row(Index i) const { return values_.data() + origins_[i]; }
  Real& operator()(Index i, Index j) { return row(i)[j]; }

 private:
  RealArray<Real> values_;
  std::vector<int> origins_;
};

/// Factors without pivoting. Unlike Eigen's Cholesky, it tolerates a pivot that rounding has made
/// negative. The substitutions subtract each finished entry from all remaining ones, which avoids
/// the long dependency chain of a dot product.
template <class Real>
class SmallCholesky {
 public:
  static constexpr int N = kLanes<Real>;

  SmallCholesky() = default;
  explicit SmallCholesky(Index capacity)
      : upper_(capacity), inverse_pivot_(capacity), work_(N * (capacity + 1)) {}

  std::size_t bytes() const { return upper_.bytes() + heap_bytes(inverse_pivot_, work_); }

  /// Factors the leading `size` × `size` block, with its diagonal multiplied by 1 + damping.
  HANKELBIT_KERNEL void factor(const Triangle<Real>& matrix, Index size, Real damping) {
    size_ = size;
    for (Index i = 0; i < size; ++i) {
      Real* row = upper_.row(i);
      const Real* given = matrix.row(i);
      // Each register of this row accumulates the updates from all earlier rows before it is
      // stored.
      Real* factors = work_.data();
      for (Index j = 0; j < i; ++j) factors[j] = upper_.row(j)[i] * inverse_pivot_[j];
      for (Index block = i / N * N; block < size; block += N) {
        Pack<Real> even = load<N>(given + block), odd = Pack<Real>::Zero();
        Index j = 0;
        for (; j + 1 < i; j += 2) {
          even -= factors[j] * load<N>(upper_.row(j) + block);
          odd += factors[j + 1] * load<N>(upper_.row(j + 1) + block);
        }
        if (j < i) odd += factors[j] * load<N>(upper_.row(j) + block);
        store(row + block, even - odd);
      }
      const Real least = kPivotRounding<Real> * given[i] + kMinPivot<Real>;
      inverse_pivot_[i] = 1 / std::max(least, row[i] + damping * given[i]);
    }
  }

  /// Forward substitution, into x. Returns bᵀ·A⁻¹·b, which is often all that the caller needs. The
  /// loop updates whole registers, including entries that are already finished, because loops of
  /// varying length would lose more to mispredicted branches than they save.
  HANKELBIT_KERNEL Real forward(const RealArray<Real>& b, RealArray<Real>& x) {
    const Index size = size_;
    Real* y = work_.data();
    std::copy_n(b.data(), size, y);
    std::fill_n(y + size, N - 1, Real(0));
    Real form = 0;
    for (Index j = 0; j < size; ++j) {
      const Real *row = upper_.row(j), value = y[j], scaled = value * inverse_pivot_[j];
      x[j] = value;
      form += value * scaled;
      for (Index block = j / N * N; block < size; block += N) {
        store(y + block, load<N>(y + block) - scaled * load<N>(row + block));
      }
    }
    return form;
  }

  /// Back substitution: turns the result of forward() into A⁻¹·b.
  void backward(RealArray<Real>& solution) const {
    Real* x = solution.data();
    for (Index j = size_ - 1; j >= 0; --j) {
      const Real value = x[j] *= inverse_pivot_[j];
      for (Index i = j - 1; i >= 0; --i) x[i] -= upper_.row(i)[j] * value;
    }
  }

  /// A vector that is (first, second) at rows `at` and `at` + 1, and zero elsewhere.
  struct Pair {
    Index at;
    Real first, second;
  };

  /// Returns vᵀ·A⁻¹·v for v = pair(0), …, pair(count − 1), one in each lane. There may be at most N
  /// pairs, in rising order of `at`.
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
      const Real* row = upper_.row(j);
      for (Index i = j + 1; i < size; ++i) store(y + N * i, load<N>(y + N * i) - row[i] * scaled);
    }
    return forms;
  }

  Real inverse_form(Index at, Real first, Real second) {
    return inverse_forms(1, [&](int) { return Pair{at, first, second}; })[0];
  }

 private:
  Triangle<Real> upper_;
  RealArray<Real> inverse_pivot_, work_;
  Index size_ = 0;
};

}  // namespace hankelbit::detail

// A = L·D·Lᵀ for a small positive definite matrix in each SIMD lane, without pivoting.
#pragma once

#include <vector>

#include "hankelbit/linalg/cholesky.hpp"

namespace hankelbit::detail {

/// A lane's results do not change when rows of the identity are appended to its matrix.
class LaneCholesky {
 public:
  using P = Pack<float>;

  explicit LaneCholesky(int capacity = 0)
      : lower_(capacity * (capacity + 1) / 2), work_(2 * capacity) {}

  std::size_t bytes() const { return heap_bytes(lower_, work_); }

  /// Entry (i, j) of A, for j ≤ i. factor() overwrites it.
  P& operator()(int i, int j) { return row(i)[j]; }

  /// Leaves L below the diagonal, and D⁻¹ on it.
  HANKELBIT_SHARED_KERNEL void factor(int size) {
    size_ = size;
    P* scaled = work_.data();
    for (int j = 0; j < size; ++j) {
      P* own = row(j);
      const P least = kPivotRounding<float> * own[j] + kMinPivot<float>;
      P pivot = own[j];
      for (int k = 0; k < j; ++k) {
        scaled[k] = own[k] * row(k)[k];
        pivot -= own[k] * scaled[k];
        own[k] = scaled[k];
      }
      own[j] = pivot.max(least).inverse();
      for (int i = j + 1; i < size; ++i) {
        P* other = row(i);
        P sum = other[j];
        for (int k = 0; k < j; ++k) sum -= other[k] * scaled[k];
        other[j] = sum;
      }
    }
  }

  /// Turns b into A⁻¹·b, and returns bᵀ·A⁻¹·b.
  HANKELBIT_SHARED_KERNEL P solve(P* b) {
    forward(b, 0);
    P form = P::Zero();
    for (int i = 0; i < size_; ++i) {
      const P scaled = b[i] * row(i)[i];
      form += b[i] * scaled;
      b[i] = scaled;
    }
    for (int i = size_ - 1; i > 0; --i) {
      const P *own = row(i), value = b[i];
      for (int k = 0; k < i; ++k) b[k] -= own[k] * value;
    }
    return form;
  }

  struct Block {
    P first, cross, second;
  };

  /// The 2 × 2 diagonal block of A⁻¹ at rows `at` and `at` + 1.
  HANKELBIT_SHARED_KERNEL Block inverse_block(int at) {
    P *x = work_.data(), *y = x + size_;
    for (int i = at; i < size_; ++i) x[i] = P::Constant(i == at), y[i] = P::Constant(i == at + 1);
    forward(x, at), forward(y, at);
    Block block{P::Zero(), P::Zero(), P::Zero()};
    for (int i = at; i < size_; ++i) {
      const P scaled = x[i] * row(i)[i];
      block.first += x[i] * scaled, block.cross += y[i] * scaled;
      block.second += y[i].square() * row(i)[i];
    }
    return block;
  }

 private:
  P* row(int i) { return lower_.data() + i * (i + 1) / 2; }

  void forward(P* b, int first) {
    for (int i = first + 1; i < size_; ++i) {
      const P* own = row(i);
      P sum = b[i];
      for (int k = first; k < i; ++k) sum -= own[k] * b[k];
      b[i] = sum;
    }
  }

  std::vector<P> lower_, work_;
  int size_ = 0;
};

}  // namespace hankelbit::detail

// Whitening across the receivers. For noise of covariance C, the upper triangular factor U with
//   Uᴴ·C·U = I
// makes the noise of y = Uᴴ·x white. A factor is stored by columns, as a square. A receiver that is
// left out has zeros in its row and its column.
#pragma once

#include "hankelbit/linalg/simd.hpp"
#include "hankelbit/radar/detection/samples.hpp"

namespace hankelbit::detail::radar {

/// Computes U by Gram-Schmidt. A receiver of variance 0 is left out.
HANKELBIT_NOINLINE inline void inverse_factor(const Matrix<float>& covariance, Sample* factor) {
  const Index size = covariance.rows();
  std::fill_n(factor, size * size, Sample(0));
  for (Index i = 0; i < size; ++i) {
    Sample* column = factor + i * size;
    float pivot = covariance(i, i).real();
    if (pivot == 0) continue;
    column[i] = 1;
    for (Index k = 0; k < i; ++k) {
      const Sample along = dot(factor + k * size, &covariance(0, i), k + 1);
      add_scaled(column, -along, factor + k * size, k + 1);
      pivot -= std::norm(along);
    }
    for (Index k = 0; k <= i; ++k) column[k] /= std::sqrt(pivot);
  }
}

/// Replaces x by Uᴴ·x.
HANKELBIT_SHARED_KERNEL inline void whiten(const Sample* factor, Index size, Sample* x) {
  for (Index i = size - 1; i >= 0; --i) x[i] = dot(factor + i * size, x, i + 1);
}

/// The inverse of whiten().
HANKELBIT_SHARED_KERNEL inline void unwhiten(const Sample* factor, Index size, Sample* y) {
  for (Index i = 0; i < size; ++i) {
    const Sample* column = factor + i * size;
    y[i] = column[i] == Sample(0) ? 0 : (y[i] - dot(column, y, i)) / std::conj(column[i]);
  }
}

/// One channel's values in consecutive cells. If `halved` is given, half of it is added to them.
struct Row {
  const Sample *values, *halved = nullptr;
};

/// The whitened power of many cells at a time.
class WhitenedPower {
 public:
  WhitenedPower() = default;
  explicit WhitenedPower(Index receivers) : receivers_(receivers), block_(2 * N * receivers) {}

  /// power[n] = Σₜ ‖Uₜᴴ·xₜ[n]‖², for `length` cells. The chirps' factors lie `stride` apart, and
  /// row_of(t, r) gives the Row of receiver r in chirp t.
  template <class RowOf>
  void operator()(const Sample* factors, Index stride, Index chirps, Index length, float* power,
                  RowOf row_of) {
    for (Index first = 0; first < length; first += N) {
      const Index count = std::min<Index>(N, length - first);
      Block sum = Block::Zero();
      for (Index t = 0; t < chirps; ++t) {
        for (Index r = 0; r < receivers_; ++r)
          split(row_of(t, r), first, count, &block_[2 * N * r]);
        add_power(factors + t * stride, sum);
      }
      std::copy_n(sum.data(), count, power + first);
    }
  }

 private:
  static constexpr int N = 4 * kLanes<float>;
  using Block = Pack<float, N>;

  // Writes N values of I and then N of Q.
  HANKELBIT_KERNEL static void split(const Row& row, Index first, Index count, float* parts) {
    if (count == N && row.halved == nullptr) {
      const auto* given = reinterpret_cast<const float*>(row.values + first);
      Block re, im;
      for (int n = 0; n < N; ++n) re[n] = given[2 * n], im[n] = given[2 * n + 1];
      store(parts, re), store(parts + N, im);
      return;
    }
    for (Index n = 0; n < N; ++n) {
      Sample value = n < count ? row.values[first + n] : 0;
      if (n < count && row.halved != nullptr) value += row.halved[first + n] / 2.f;
      parts[n] = value.real(), parts[N + n] = value.imag();
    }
  }

  HANKELBIT_SHARED_KERNEL void add_power(const Sample* factor, Block& sum) const {
    for (Index i = 0; i < receivers_; ++i, factor += receivers_) {
      Block re = Block::Zero(), im = Block::Zero();
      for (Index j = 0; j <= i; ++j) {
        const float a = factor[j].real(), b = factor[j].imag();
        const Block x = load<N>(&block_[2 * N * j]), y = load<N>(&block_[2 * N * j + N]);
        re = re + a * x + b * y, im = im + a * y - b * x;
      }
      sum = sum + re.square() + im.square();
    }
  }

  Index receivers_ = 0;
  RealArray<float> block_;
};

}  // namespace hankelbit::detail::radar

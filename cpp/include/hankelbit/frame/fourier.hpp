// The discrete Fourier transform of a matrix of I and Q pairs along one axis:
//   X[k] = Σ_n x[n]·exp(−2πj·k·n/N),  or its inverse, with +j and divided by N.
// A frame has thousands of short transforms, so eight share the lanes of a register. Conjugating
// before and after turns the forward transform into the inverse one.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/lane_fft.hpp"

// With narrower registers, this is no faster than SciPy.
#if defined(EIGEN_VECTORIZE_AVX)
namespace hankelbit::detail {

class FrameFft {
 public:
  using Fft = LaneFft<8>;

  /// Fft must take `size`.
  FrameFft(Index size, bool inverse) : fft_(size), slots_(size) {
    if (inverse) factor_ = {1 / float(size), -1 / float(size)};
    for (Index n = 0; n < size; ++n) slots_[n] = fft_.slot(n);
  }

  /// Along each of `rows` rows of `size` pairs; `to` may be `from`. Unless it is null, `window`
  /// holds a row of weights, for I and for Q, that each `rows_per_window` rows in turn are
  /// multiplied by.
  HANKELBIT_KERNEL void along_rows(const float* from, float* to, Index rows, const float* window,
                                   Index rows_per_window) const {
    const Index size = fft_.size();
    std::vector<Lanes> buffer(size);
    Lanes* x = buffer.data();
    const int* slots = slots_.data();
    const Fft::Scalar factor = factor_;
    for (Index first = 0; first < rows; first += W) {
      // Past the end, the last row stands in.
      Index row[W], weights[W];
      for (int i = 0; i < W; ++i) {
        const Index r = std::min(first + i, rows - 1);
        row[i] = 2 * size * r, weights[i] = 2 * size * (r / rows_per_window);
      }
      for (Index n = 0; n < size; n += W / 2) {
        Square square;
        HANKELBIT_UNROLL
        for (int i = 0; i < W; ++i) square.at[i] = _mm256_loadu_ps(from + row[i] + 2 * n);
        if (window != nullptr) {
          HANKELBIT_UNROLL
          for (int i = 0; i < W; ++i) {
            square.at[i] =
                _mm256_mul_ps(square.at[i], _mm256_loadu_ps(window + weights[i] + 2 * n));
          }
        }
        square.transpose();
        HANKELBIT_UNROLL
        for (int i = 0; i < W / 2; ++i) {
          enter(square.at[2 * i], square.at[2 * i + 1], x[slots[n + i]], factor);
        }
      }
      transform(x);
      for (Index k = 0; k < size; k += W / 2) {
        Square square;
        HANKELBIT_UNROLL
        for (int i = 0; i < W / 2; ++i) {
          square.at[2 * i] = _mm256_loadu_ps(x[k + i].re.data());
          square.at[2 * i + 1] = _mm256_loadu_ps(x[k + i].im.data());
        }
        square.transpose();
        HANKELBIT_UNROLL
        for (int i = 0; i < W; ++i) _mm256_storeu_ps(to + row[i] + 2 * k, square.at[i]);
      }
    }
  }

  /// Along each column of `size` rows of `columns` pairs, a multiple of eight, in place.
  HANKELBIT_KERNEL void along_columns(float* parts, Index columns) const {
    const Index size = fft_.size(), groups = columns / W;
    const Index most = std::clamp<Index>(kTileBytes / (size * Index(sizeof(Lanes))), 1, groups);
    // One spare entry keeps the groups from competing for the same cache sets.
    const Index pitch = size + 1;
    std::vector<Lanes> buffer(most * pitch);
    Lanes* x = buffer.data();
    const Fft::Scalar factor = factor_;
    for (Index first = 0; first < groups; first += most) {
      const Index count = std::min(most, groups - first);
      for (Index n = 0; n < size; ++n) {
        const float* from = parts + 2 * (n * columns + first * W);
        Lanes* to = x + slots_[n];
        for (Index g = 0; g < count; ++g, from += 2 * W, to += pitch) {
          // The lanes come out in the order 0 1 4 5 2 3 6 7, which unpacking undoes.
          const __m256 a = _mm256_loadu_ps(from), b = _mm256_loadu_ps(from + W);
          enter(_mm256_shuffle_ps(a, b, 0x88), _mm256_shuffle_ps(a, b, 0xDD), *to, factor);
        }
      }
      for (Index g = 0; g < count; ++g) transform(x + g * pitch);
      for (Index k = 0; k < size; ++k) {
        const Lanes* from = x + k;
        float* to = parts + 2 * (k * columns + first * W);
        for (Index g = 0; g < count; ++g, from += pitch, to += 2 * W) {
          const __m256 re = _mm256_loadu_ps(from->re.data()), im = _mm256_loadu_ps(from->im.data());
          _mm256_storeu_ps(to, _mm256_unpacklo_ps(re, im));
          _mm256_storeu_ps(to + W, _mm256_unpackhi_ps(re, im));
        }
      }
    }
  }

 private:
  static constexpr int W = Fft::kWidth;
  // Wide enough for the prefetcher to follow a row, and small enough to stay in the cache.
  static constexpr Index kTileBytes = 64 << 10;
  using Lanes = Fft::Lanes;

  // Eigen's transposeInPlace would take it through memory.
  struct Square {
    __m256 at[W];

    void transpose() {
      __m256 pairs[W], fours[W];
      HANKELBIT_UNROLL
      for (int i = 0; i < W; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(at[i], at[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(at[i], at[i + 1]);
      }
      HANKELBIT_UNROLL
      for (int i = 0; i < W; i += 2) {
        const int first = i / 4 * 4 + i / 2 % 2;
        fours[i] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0x44);
        fours[i + 1] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0xEE);
      }
      HANKELBIT_UNROLL
      for (int i = 0; i < W / 2; ++i) {
        at[i] = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x20);
        at[i + 4] = _mm256_permute2f128_ps(fours[i], fours[i + 4], 0x31);
      }
    }
  };

  // Scaled first, so that the sums cannot overflow where the result does not.
  static void enter(__m256 re, __m256 im, Lanes& x, Fft::Scalar factor) {
    _mm256_storeu_ps(x.re.data(), _mm256_mul_ps(re, _mm256_set1_ps(factor.re)));
    _mm256_storeu_ps(x.im.data(), _mm256_mul_ps(im, _mm256_set1_ps(factor.im)));
  }
  void transform(Lanes* x) const {
    const float sign = factor_.im < 0 ? -1 : 1;
    fft_(x, [x, sign](Index k, const Lanes& sum) { x[k].re = sum.re, x[k].im = sign * sum.im; });
  }

  Fft fft_;
  std::vector<int> slots_;
  Fft::Scalar factor_ = {1, 1};  // of the incoming I and Q
};

}  // namespace hankelbit::detail
#endif

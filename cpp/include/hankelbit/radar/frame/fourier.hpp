// The discrete Fourier transform of a frame over its samples and its loops:
//   X[k] = Σ_n x[n]·exp(−2πj·k·n/N),  or its inverse, with +j and divided by N.
// A frame has thousands of short transforms, so several share the lanes of a register. Conjugating
// before and after turns the forward transform into the inverse one.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/any_size_fft.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail {

/// Transforms in place. A caller that prepares and transforms kRows rows at a time keeps them in
/// the cache.
class FrameFft {
 public:
  using Sample = std::complex<float>;
  static constexpr Index kRows = 8;

  explicit FrameFft(const FrameShape& shape)
      : shape_(shape), range_(shape.samples), doppler_(shape.loops) {
    const Index fitting = kTileBytes / (doppler_.room() * Index(sizeof(Lanes)));
    tile_ = std::clamp<Index>(fitting, 1, (shape.channels() * shape.samples + W - 1) / W);
    // One spare entry keeps the groups from competing for the same cache sets.
    buffer_.resize(std::max(range_.room(), tile_ * (doppler_.room() + 1)));
  }

  const FrameShape& shape() const { return shape_; }

  void both(Sample* frame, bool inverse) {
    along_rows(frame, shape_.rows(), inverse);
    along_loops(frame, inverse);
  }

  HANKELBIT_SHARED_KERNEL void along_rows(Sample* rows, Index count, bool inverse) {
    const Index size = shape_.samples;
    const Scalar factor = input_scale(size, inverse);
    const float sign = inverse ? -1 : 1;
    Lanes* x = buffer_.data();
    const int* slots = range_.slots();
    for (Index first = 0; first < count; first += W) {
      // Lanes beyond the last row repeat that row.
      float* row[W];
      for (int i = 0; i < W; ++i)
        row[i] = reinterpret_cast<float*>(rows + size * std::min(first + i, count - 1));
      Index n = 0, k = 0;
#if defined(EIGEN_VECTORIZE_AVX)
      for (; n + W / 2 <= size; n += W / 2) {
        Square square;
        HANKELBIT_UNROLL
        for (int i = 0; i < W; ++i) square.at[i] = _mm256_loadu_ps(row[i] + 2 * n);
        square.transpose();
        HANKELBIT_UNROLL
        for (int i = 0; i < W / 2; ++i)
          enter(square.at[2 * i], square.at[2 * i + 1], x[slots[n + i]], factor);
      }
#endif
      for (; n < size; ++n) x[slots[n]] = gathered([&](int i) { return row[i] + 2 * n; }, factor);
      range_(x);
#if defined(EIGEN_VECTORIZE_AVX)
      for (; k + W / 2 <= size; k += W / 2) {
        Square square;
        HANKELBIT_UNROLL
        for (int i = 0; i < W / 2; ++i) {
          square.at[2 * i] = _mm256_loadu_ps(x[k + i].re.data());
          square.at[2 * i + 1] = imaginary(x[k + i], sign);
        }
        square.transpose();
        HANKELBIT_UNROLL
        for (int i = 0; i < W; ++i) _mm256_storeu_ps(row[i] + 2 * k, square.at[i]);
      }
#endif
      for (; k < size; ++k) scatter(x[k], sign, [&](int i) { return row[i] + 2 * k; });
    }
  }

  HANKELBIT_SHARED_KERNEL void along_loops(Sample* frame, bool inverse) {
    const Index size = shape_.loops, columns = shape_.channels() * shape_.samples;
    const Index pitch = doppler_.room() + 1;
    const Scalar factor = input_scale(size, inverse);
    const float sign = inverse ? -1 : 1;
    float* parts = reinterpret_cast<float*>(frame);
    for (Index first = 0; first < columns && size > 1; first += tile_ * W) {
      const Index width = std::min(tile_ * W, columns - first), whole = width / W;
      const int last = int(width % W) - 1;  // the last lane of a partial group, or −1
      for (Index n = 0; n < size; ++n) {
        const float* from = parts + 2 * (n * columns + first);
        Lanes* to = &buffer_[doppler_.slots()[n]];
        for (Index g = 0; g < whole; ++g, from += 2 * W) split(from, to[g * pitch], factor);
        if (last >= 0)
          to[whole * pitch] = gathered([&](int i) { return from + 2 * std::min(i, last); }, factor);
      }
      for (Index g = 0; g * W < width; ++g) doppler_(&buffer_[g * pitch]);
      for (Index k = 0; k < size; ++k) {
        const Lanes* from = &buffer_[k];
        float* to = parts + 2 * (k * columns + first);
        for (Index g = 0; g < whole; ++g, to += 2 * W) join(from[g * pitch], sign, to);
        if (last >= 0)
          scatter(from[whole * pitch], sign, [&](int i) { return to + 2 * std::min(i, last); });
      }
    }
  }

 private:
  static constexpr int W = kLanes<float>;
  // A tile of this size is wide enough for the prefetcher to follow a row, and small enough to stay
  // in the cache.
  static constexpr Index kTileBytes = (8 << 10) * W;
  using Fft = AnySizeFft<W>;
  using Lanes = Fft::Lanes;
  using Scalar = Fft::Scalar;

  // The factors on the input's I and Q. The inverse conjugates and divides by N before it sums, so
  // that no sum overflows unless the result does.
  static Scalar input_scale(Index size, bool inverse) {
    return inverse ? Scalar{1 / float(size), -1 / float(size)} : Scalar{1, 1};
  }

  template <class Place>
  static Lanes gathered(Place place, Scalar factor) {
    Lanes x;
    HANKELBIT_UNROLL
    for (int i = 0; i < W; ++i) x.re[i] = place(i)[0], x.im[i] = place(i)[1];
    return {factor.re * x.re, factor.im * x.im};
  }
  template <class Place>
  static void scatter(const Lanes& x, float sign, Place place) {
    const Lanes y{x.re, sign * x.im};
    HANKELBIT_UNROLL
    for (int i = 0; i < W; ++i) place(i)[0] = y.re[i], place(i)[1] = y.im[i];
  }

#if defined(EIGEN_VECTORIZE_AVX)
  // An 8 × 8 matrix that is transposed in registers. Eigen's transposeInPlace would go through
  // memory.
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

  static void enter(__m256 re, __m256 im, Lanes& x, Scalar factor) {
    _mm256_storeu_ps(x.re.data(), _mm256_mul_ps(re, _mm256_set1_ps(factor.re)));
    _mm256_storeu_ps(x.im.data(), _mm256_mul_ps(im, _mm256_set1_ps(factor.im)));
  }
  static __m256 imaginary(const Lanes& x, float sign) {
    return _mm256_mul_ps(_mm256_loadu_ps(x.im.data()), _mm256_set1_ps(sign));
  }
  // The lanes come out in the order 0 1 4 5 2 3 6 7, which join() undoes.
  static void split(const float* from, Lanes& x, Scalar factor) {
    const __m256 a = _mm256_loadu_ps(from), b = _mm256_loadu_ps(from + W);
    enter(_mm256_shuffle_ps(a, b, 0x88), _mm256_shuffle_ps(a, b, 0xDD), x, factor);
  }
  static void join(const Lanes& x, float sign, float* to) {
    const __m256 re = _mm256_loadu_ps(x.re.data()), im = imaginary(x, sign);
    _mm256_storeu_ps(to, _mm256_unpacklo_ps(re, im));
    _mm256_storeu_ps(to + W, _mm256_unpackhi_ps(re, im));
  }
#else
  static void split(const float* from, Lanes& x, Scalar factor) {
    x = gathered([&](int i) { return from + 2 * i; }, factor);
  }
  static void join(const Lanes& x, float sign, float* to) {
    scatter(x, sign, [&](int i) { return to + 2 * i; });
  }
#endif

  FrameShape shape_;
  Fft range_, doppler_;
  Index tile_;  // groups of W columns that are transformed together
  std::vector<Lanes> buffer_;
};

}  // namespace hankelbit::detail

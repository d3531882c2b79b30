// The kernel behind SVT: out[i, :] = Σⱼ A[i, j]·in[j, :], for A in compressed sparse rows and a
// panel of four complex columns.
#pragma once

#include <numeric>
#include <vector>

#include "hankelbit/linalg/complex_avx.hpp"

namespace hankelbit::detail {

// In single precision a row of the panel is one AVX register.
inline constexpr int kPanelWidth = 4;

template <class Real>
using Panel = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, kPanelWidth, Eigen::RowMajor>;

/// The sparsity pattern. The values are stored separately, so that both precisions can share one
/// pattern.
struct SparseRows {
  static constexpr int kRowReals = 2 * kPanelWidth;

  std::vector<int> start;
  std::vector<int> offset;  // for each entry, the offset of its column's row in a panel

  SparseRows() = default;

  template <class Flags>
  explicit SparseRows(const Flags& mask) : start(mask.rows() + 1) {
    const Index height = mask.rows(), width = mask.cols();
    int size = 0;
    for (Index i = 0; i < height; ++i) {
      // To avoid a branch, every column is written, but `size` only advances past those on the
      // mask.
      offset.resize(size + width);
      int* to = offset.data();
      HANKELBIT_UNROLL
      for (Index j = 0; j < width; ++j) {
        to[size] = static_cast<int>(j) * kRowReals;
        size += mask(i, j);
      }
      start[i + 1] = size;
    }
    offset.resize(size);
  }

  /// Returns the pattern of the transpose, and sets places[e] to the index of entry e in it.
  SparseRows transposed(Index cols, std::vector<int>& places) const {
    SparseRows result;
    result.start.assign(cols + 1, 0);
    result.offset.resize(offset.size());
    places.resize(offset.size());
    for (Index e = 0; e < start.back(); ++e) ++result.start[column(e) + 1];
    std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
    std::vector<int> next(result.start);
    for (Index i = 0; i < rows(); ++i) {
      for (Index e = start[i], end = start[i + 1]; e < end; ++e) {
        const int place = places[e] = next[column(e)]++;
        result.offset[place] = static_cast<int>(i) * kRowReals;
      }
    }
    return result;
  }

  Index rows() const { return static_cast<Index>(start.size()) - 1; }
  Index column(Index entry) const { return static_cast<unsigned>(offset[entry]) / kRowReals; }

  /// Sets out = A·in, or conj(A)·in if `conjugate`. `out` must have at least rows() rows. Each
  /// entry costs two real scalings of one contiguous row of the panel, and the complex cross terms
  /// are combined once for each output row.
  template <class Real>
  HANKELBIT_SHARED_KERNEL void multiply(const Vector<Real>& entries, const Panel<Real>& in,
                                        Panel<Real>& out, bool conjugate = false) const {
#if defined(EIGEN_VECTORIZE_AVX)
    if constexpr (std::is_same_v<Real, float>) return multiply_avx(entries, in, out, conjugate);
#endif
    constexpr int N = kRowReals;
    using Row = Pack<Real, N>;
    using Complexes = Pack<std::complex<Real>, kPanelWidth>;
    const Complexes j = Complexes::Constant({0, Real(conjugate ? -1 : 1)});
    const Real* panel = reinterpret_cast<const Real*>(in.data());
    const Real* value = reinterpret_cast<const Real*>(entries.data());
    const int *index = offset.data(), *first = index, *ends = start.data() + 1;
    Real* target = reinterpret_cast<Real*>(out.data());
    const auto add = [&](int k, Row& by_real, Row& by_imag) {
      const Row row = load<N>(panel + index[k]);
      by_real += value[2 * k] * row;
      by_imag += value[2 * k + 1] * row;
    };
    for (Index i = 0, count = rows(); i < count; ++i, target += N) {
      Row by_real = Row::Zero(), by_imag = by_real, odd_real = by_real, odd_imag = by_real;
      const int* end = first + ends[i];
      for (; end - index >= 4; index += 4, value += 8) {
        add(0, by_real, by_imag);
        add(1, odd_real, odd_imag);
        add(2, by_real, by_imag);
        add(3, odd_real, odd_imag);
      }
      for (; index < end; ++index, value += 2) add(0, by_real, by_imag);
      const Row re = by_real + odd_real, im = by_imag + odd_imag;
      // The multiplication by ±j is one vectorised complex product.
      const Complexes turned =
          load<kPanelWidth>(reinterpret_cast<const std::complex<Real>*>(im.data())) * j;
      store(target, re + load<N>(reinterpret_cast<const Real*>(turned.data())));
    }
  }

#if defined(EIGEN_VECTORIZE_AVX)
  /// entries -= left·rightᴴ on the pattern.
  void subtract_product_avx(const Panel<float>& left, const Panel<float>& right,
                            Vector<float>& entries) const {
    const float* panel = reals_of(right.data());
    const int* index = offset.data();
    float* out = reals_of(entries.data());
    for (Index i = 0, count = rows(); i < count; ++i) {
      const __m256 row = _mm256_loadu_ps(reals_of(&left(i, 0)));
      const __m256 by_straight = _mm256_xor_ps(_mm256_moveldup_ps(row), imaginary_signs());
      const __m256 by_swapped = _mm256_movehdup_ps(row);
      const auto terms = [&](Index e) {
        const __m256 other = _mm256_loadu_ps(panel + index[e]);
        return fused(swapped(other), by_swapped, _mm256_mul_ps(other, by_straight));
      };
      // Each of two entries has four terms, which this adds in pairs.
      const auto halves = [](__m256 a, __m256 b) {
        return _mm256_add_ps(_mm256_shuffle_ps(a, b, 0x44), _mm256_shuffle_ps(a, b, 0xEE));
      };
      Index e = start[i];
      const Index end = start[i + 1];
      for (; e + 4 <= end; e += 4) {
        const __m256 a = halves(terms(e), terms(e + 1)), b = halves(terms(e + 2), terms(e + 3));
        const __m256 sums =
            _mm256_add_ps(_mm256_blend_ps(a, b, 0xF0), _mm256_permute2f128_ps(a, b, 0x21));
        _mm256_storeu_ps(out + 2 * e, _mm256_sub_ps(_mm256_loadu_ps(out + 2 * e), sums));
      }
      for (; e < end; ++e) {
        const __m256 a = halves(terms(e), terms(e));
        float sums[4];
        _mm_storeu_ps(sums, _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1)));
        out[2 * e] -= sums[0], out[2 * e + 1] -= sums[1];
      }
    }
  }

 private:
  static __m256 imaginary_signs() { return _mm256_setr_ps(0, -0.f, 0, -0.f, 0, -0.f, 0, -0.f); }

  // The portable kernel is limited by its loads. This one loads an entry's real and imaginary parts
  // together, and gets the crossed pair by a swap.
  void multiply_avx(const Vector<float>& entries, const Panel<float>& in, Panel<float>& out,
                    bool conjugate) const {
    const float* panel = reals_of(in.data());
    const std::complex<float>* value = entries.data();
    const int *index = offset.data(), *first = index, *ends = start.data() + 1;
    float* target = reals_of(out.data());
    const __m256 zero = _mm256_setzero_ps();
    const auto add = [&](int k, __m256& like, __m256& crossed) {
      double bits;
      std::memcpy(&bits, value + k, sizeof bits);
      const __m256 pair = _mm256_castpd_ps(_mm256_set1_pd(bits));
      multiply_add(pair, swapped(pair), panel + index[k], like, crossed);
    };
    for (Index i = 0, count = rows(); i < count; ++i, target += kRowReals) {
      __m256 like = zero, crossed = zero, odd_like = zero, odd_crossed = zero;
      const int* end = first + ends[i];
      for (Index fours = (end - index) >> 2; fours > 0; --fours, index += 4, value += 4) {
        add(0, like, crossed);
        add(1, odd_like, odd_crossed);
        add(2, like, crossed);
        add(3, odd_like, odd_crossed);
      }
      for (; index < end; ++index, ++value) add(0, like, crossed);
      like = _mm256_add_ps(like, odd_like), crossed = _mm256_add_ps(crossed, odd_crossed);
      _mm256_storeu_ps(target, complex_sum(like, crossed, conjugate));
    }
  }
#endif
};

}  // namespace hankelbit::detail

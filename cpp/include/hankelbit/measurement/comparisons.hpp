// Reduces a snapshot's packed sign bits to one interval for each channel's I and Q.
// A set bit says that the sample exceeds its threshold τ, so
//   lower = max {τ : bit set},   upper = min {τ : bit clear}.
#pragma once

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "hankelbit/measurement/intervals.hpp"

namespace hankelbit::detail {

/// Bit 2k is comparison k's I and bit 2k + 1 its Q, from the least significant bit of the first
/// byte. A set bit says that the sample was above the threshold.
inline unsigned sign_pair(const std::uint8_t* bits, Index k) {
  return (bits[k >> 2] >> (2 * (k & 3))) & 3u;
}

template <class Real>
class Comparisons {
 public:
  Comparisons() = default;

  Comparisons(const std::vector<int>& channel, Index channels)
      : size_(static_cast<Index>(channel.size())),
        first_run_(channels + 1, 0),
        count_(channels, 0) {
    for (int k = 0; k < size_; ++k) {
      if (k == 0 || channel[k] != channel[k - 1]) {
        runs_.push_back({k, k});
        ++first_run_[channel[k] + 1];
      }
      ++runs_.back().end;
      if (count_[channel[k]]++ == 0) compared_.push_back(channel[k]);
    }
    compared_.shrink_to_fit();
    whole_bytes_ =
        runs_.size() == compared_.size() &&
        std::all_of(runs_.begin(), runs_.end(), [](Run run) { return run.end % 4 == 0; });
    std::stable_sort(runs_.begin(), runs_.end(),
                     [&](Run a, Run b) { return channel[a.begin] < channel[b.begin]; });
    runs_.shrink_to_fit();
    std::partial_sum(first_run_.begin(), first_run_.end(), first_run_.begin());
    cells_.setZero(padded(channels));
    for (const int c : compared_) cells_[c] = Real(2) / Real(count_[c] + 1);
    sorted_signs_.resize(*std::max_element(count_.begin(), count_.end()));
    for (int nibble = 0; nibble < 16; ++nibble) {
      for (int bit = 0; bit < 4; ++bit) hide_[nibble][bit] = (nibble >> bit) & 1 ? 0 : -kInfinity;
    }
  }

  std::size_t packed_bytes() const { return static_cast<std::size_t>(size_ + 3) / 4; }
  std::size_t bytes() const {
    return runs_.capacity() * sizeof(Run) + compared_.capacity() * sizeof(int) +
           heap_bytes(first_run_, count_, sorted_signs_, cells_);
  }

  /// Calls visit(k) for each comparison of a channel, in order.
  template <class Visit>
  void for_each(Index channel, Visit visit) const {
    for (int r = first_run_[channel]; r < first_run_[channel + 1]; ++r) {
      for (Index k = runs_[r].begin; k < runs_[r].end; ++k) visit(k);
    }
  }

  /// Writes the snapshot's intervals to `out`. `thresholds` is null if they are unknown. Returns
  /// false if a threshold is not finite.
  bool summarise(const std::uint8_t* bits, const std::complex<Real>* thresholds, Real delta,
                 Intervals<Real>& out) {
    out.unit = delta / 2;
    out.missing = 0;
    out.exact = false;
    if (thresholds != nullptr) {
      return from_thresholds(bits, reinterpret_cast<const Real*>(thresholds), out);
    }
    for (const Index c : compared_) from_counts(c, bits, out);
    return true;
  }

 private:
  static constexpr Real kInfinity = std::numeric_limits<Real>::infinity();

  struct Run {
    int begin, end;
  };

  // With unknown thresholds, only the number of set bits is informative: the sample lies between
  // two consecutive order statistics of L uniform thresholds. The interval's ends are put at the
  // means of those, and their variance is kept as jitter.
  void from_counts(Index c, const std::uint8_t* bits, Intervals<Real>& out) const {
    int below[2] = {0, 0};
    for_each(c, [&](Index k) {
      const unsigned pair = sign_pair(bits, k);
      below[0] += pair & 1;
      below[1] += pair >> 1;
    });
    const int total = count_[c];
    const Real cell = cells_[c];
    for (int part = 0; part < 2; ++part) {
      const Real low = Real(below[part]) * cell - 1;
      const Real at = std::clamp(low + cell / 2, cell - 1, 1 - cell);
      out.set(part * out.half() + c, below[part] == 0 ? -kInfinity : low,
              below[part] == total ? kInfinity : low + cell, cell, (1 - at * at) / Real(total + 2));
    }
  }

  // Bounds each I and Q by the highest threshold below it and the lowest threshold above it.
  HANKELBIT_KERNEL bool from_thresholds(const std::uint8_t* bits, const Real* thresholds,
                                        Intervals<Real>& out) {
    const Pack<Real, kPadding> open = Pack<Real, kPadding>::Constant(kInfinity);
    for (Index i = 0; i < out.rows(); i += kPadding)
      store(&out.lower[i], -open), store(&out.upper[i], open);
    const bool finite = enclose(bits, thresholds, out);
    if (finite && (out.lower - out.upper).maxCoeff() > 0) {
      for (Index row = 0, half = out.half(); row < out.rows(); ++row) {
        if (out.lower[row] <= out.upper[row]) continue;
        std::tie(out.lower[row], out.upper[row]) =
            reconcile(row % half, row >= half, bits, thresholds);
      }
    }
    out.set_all(cells_);
    return finite;
  }

#if defined(EIGEN_VECTORIZE_AVX2)
  // The fast path for channels whose comparisons are contiguous and fill whole bytes. A byte's
  // eight bits are shifted into the sign bits of a register, which then selects among eight
  // thresholds.
  bool enclose_whole_bytes(const std::uint8_t* bits, const float* thresholds,
                           Intervals<float>& out) const {
    const __m256i shifts = _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24);
    const __m256 top = _mm256_set1_ps(kInfinity), bottom = _mm256_set1_ps(-kInfinity);
    __m256 check = _mm256_setzero_ps();
    float *lower = out.lower.data(), *upper = out.upper.data();
    const Index half = out.half();
    for (const Index c : compared_) {
      __m256 low = bottom, high = top;
      for (const std::uint8_t* end = bits + count_[c] / 4; bits < end; ++bits, thresholds += 8) {
        prefetch(thresholds, 2048);
        const __m256 levels = _mm256_loadu_ps(thresholds);
        const __m256 above =
            _mm256_castsi256_ps(_mm256_sllv_epi32(_mm256_set1_epi8(char(*bits)), shifts));
        low = _mm256_max_ps(low, _mm256_blendv_ps(bottom, levels, above));
        high = _mm256_min_ps(high, _mm256_blendv_ps(levels, top, above));
        check = _mm256_or_ps(check, _mm256_sub_ps(levels, levels));
      }
      const __m128 lows = _mm_max_ps(_mm256_castps256_ps128(low), _mm256_extractf128_ps(low, 1));
      const __m128 highs = _mm_min_ps(_mm256_castps256_ps128(high), _mm256_extractf128_ps(high, 1));
      const __m128 below = _mm_max_ps(lows, _mm_movehl_ps(lows, lows));
      const __m128 beyond = _mm_min_ps(highs, _mm_movehl_ps(highs, highs));
      _mm_store_ss(lower + c, below), _mm_store_ss(lower + half + c, _mm_movehdup_ps(below));
      _mm_store_ss(upper + c, beyond), _mm_store_ss(upper + half + c, _mm_movehdup_ps(beyond));
    }
    return _mm256_movemask_ps(_mm256_cmp_ps(check, check, _CMP_UNORD_Q)) == 0;
  }
#endif

  // Each threshold bounds its sample on one side only. Adding an infinity removes it from the other
  // side without a branch. Returns false if a threshold is not finite.
  bool enclose(const std::uint8_t* bits, const Real* thresholds, Intervals<Real>& out) const {
#if defined(EIGEN_VECTORIZE_AVX2)
    if constexpr (std::is_same_v<Real, float>) {
      if (whole_bytes_) return enclose_whole_bytes(bits, thresholds, out);
    }
#endif
    using Four = Pack<Real, 4>;
    Real last[8] = {};
    std::copy(thresholds + size_ / 4 * 8, thresholds + 2 * size_, last);
    Four low, high, check = Four::Zero();
    const auto take = [&](Index octet, unsigned members) {
      // The last byte may describe fewer than four comparisons.
      const Real* from = octet == size_ / 4 ? last : thresholds + 8 * octet;
      prefetch(from, 2048);
      const Four s = load<4>(from), t = load<4>(from + 4);
      const unsigned below = bits[octet] & members, above = below ^ members;
      low = low.max((s + load<4>(hide_[below & 15])).max(t + load<4>(hide_[below >> 4])));
      high = high.min((s - load<4>(hide_[above & 15])).min(t - load<4>(hide_[above >> 4])));
      check += (s + t) * 0;
    };
    Real *lower = out.lower.data(), *upper = out.upper.data();
    const Index half = out.half();
    for (const Index c : compared_) {
      low = Four::Constant(-kInfinity), high = -low;
      for (int r = first_run_[c]; r < first_run_[c + 1]; ++r) {
        const unsigned begin = runs_[r].begin, final = runs_[r].end - 1;
        unsigned members = (255u << 2 * (begin % 4)) & 255u;
        for (unsigned octet = begin / 4; octet < final / 4; ++octet, members = 255)
          take(octet, members);
        take(final / 4, members & (255u >> 2 * (3 - final % 4)));
      }
      lower[c] = std::max(low[0], low[2]), lower[half + c] = std::max(low[1], low[3]);
      upper[c] = std::min(high[0], high[2]), upper[half + c] = std::min(high[1], high[3]);
    }
    return check.sum() == 0;
  }

  // Noise can make a channel's bits contradict each other. This returns the interval that spans all
  // the gaps between thresholds that contradict the fewest bits.
  std::pair<Real, Real> reconcile(Index c, int part, const std::uint8_t* bits,
                                  const Real* thresholds) {
    int size = 0;
    for_each(c, [&](Index k) {
      sorted_signs_[size++] = {thresholds[2 * k + part], (sign_pair(bits, k) >> part) & 1 ? -1 : 1};
    });
    std::sort(sorted_signs_.begin(), sorted_signs_.begin() + size);
    int errors = 0, fewest = 0, first = 0, last = 0;
    for (int cut = 1; cut <= size; ++cut) {
      errors += sorted_signs_[cut - 1].second;
      if (cut < size && sorted_signs_[cut].first == sorted_signs_[cut - 1].first) continue;
      if (errors < fewest) first = cut;
      if (errors <= fewest) last = cut, fewest = errors;
    }
    return {first == 0 ? -kInfinity : sorted_signs_[first - 1].first,
            last == size ? kInfinity : sorted_signs_[last].first};
  }

  Index size_ = 0;
  bool whole_bytes_ = false;  // whether each channel has one run, of whole bytes
  std::vector<Run> runs_;     // of consecutive comparisons, grouped by channel
  std::vector<int> first_run_, count_;
  std::vector<int> compared_;  // channels by first comparison, so that thresholds are read in order
  std::vector<std::pair<Real, int>> sorted_signs_;
  RealArray<Real> cells_;  // each channel's mean gap between thresholds, in units of delta/2
  // Entry [nibble][bit] is 0 if that bit of the nibble is set, and minus infinity otherwise.
  alignas(32) Real hide_[16][4] = {};
};

}  // namespace hankelbit::detail

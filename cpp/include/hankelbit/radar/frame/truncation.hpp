// The decoder's step on single samples. A value is predicted as Gaussian, with mean m and deviation
// s, and known to lie in an interval. With a = (lower − m)/s, b = (upper − m)/s, P = Φ(b) − Φ(a):
//   its mean moves by s·d,                 d = (φ(a) − φ(b))/P,
//   its variance falls by the share        k = d² − (a·φ(a) − b·φ(b))/P.
// These are the moments of the truncated normal distribution. An exact sample has k = 1, and a lost
// one d = k = 0.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/special_functions.hpp"

namespace hankelbit::detail {

struct TruncationSums {
  double information = 0;  // Σ k
  double squares = 0;      // Σ d²
};

class Truncation {
 public:
  /// Adds weight·s·d to each prediction, with |d| limited to `max_shift`. The ends may be infinite.
  HANKELBIT_KERNEL static TruncationSums apply(const float* lower, const float* upper,
                                               float* prediction, Index size, float deviation,
                                               float weight, float max_shift) {
    TruncationSums sums;
    Index i = 0;
    for (; i + kBlock <= size; i += kBlock) {
      block(lower + i, upper + i, prediction + i, deviation, weight, max_shift, sums);
    }
    if (const Index rest = size - i) {
      // The last block is padded with unbounded intervals, which add nothing to the sums.
      constexpr float kOpen = std::numeric_limits<float>::infinity();
      float low[kBlock], high[kBlock], mean[kBlock] = {};
      std::fill_n(low, kBlock, -kOpen), std::fill_n(high, kBlock, kOpen);
      std::copy_n(lower + i, rest, low), std::copy_n(upper + i, rest, high);
      std::copy_n(prediction + i, rest, mean);
      block(low, high, mean, deviation, weight, max_shift, sums);
      std::copy_n(mean, rest, prediction + i);
    }
    return sums;
  }

 private:
  static constexpr int N = kLanes<float>;
  using P = Pack<float, N>;
  // A block is processed in several short passes, because a single long one would stall on its
  // dependency chain.
  static constexpr int kBlock = 128;
  // A prediction more than this many standard deviations outside its interval is first moved to
  // that distance. The posterior mean then lies within 1/kFarTail of the nearer end, and the
  // densities do not become denormal.
  static constexpr float kFarTail = 8;
  static constexpr float kOpenEnd = 12;
  // For an interval narrower than this, in standard deviations, P would cancel. Its midpoint is
  // used as an exact sample.
  static constexpr float kMinWidth = 0.05f;
  static constexpr float kHuge = 1e15f;  // stands in for infinity; its square is finite

  /// 1 where z is positive, else 0. Eigen 3.4 does not vectorise select().
  static P positive(const P& z) { return (z * kHuge).max(0.f).min(1.f); }

  // This is not inlined, so that full blocks and the last partial block share one copy of the code.
  HANKELBIT_KERNEL EIGEN_DONT_INLINE static void block(const float* lower, const float* upper,
                                                       float* prediction, float deviation,
                                                       float weight, float max_shift,
                                                       TruncationSums& sums) {
    // Each interval is mirrored so that its first end is the one closer to the prediction.
    float first[kBlock], width[kBlock], side[kBlock], density[kBlock], tail[kBlock];
    const float precision = 1 / deviation;
    P narrowest = P::Constant(kHuge);
    for (int i = 0; i < kBlock; i += N) {
      const P mean = load<N>(prediction + i);
      const P a = ((load<N>(lower + i) - mean) * precision).max(-kHuge);
      const P b = ((load<N>(upper + i) - mean) * precision).min(kHuge);
      store(first + i, a.max(-b));
      store(width + i, b - a);
      store(side + i, 2 * positive(a + b) - 1);
      narrowest = narrowest.min(b - a);
    }
    for (int i = 0; i < kBlock; i += N) {
      const P a = load<N>(first + i).max(-kFarTail).min(kFarTail), at_a = normal_density(a);
      const P past = positive(a);
      store(density + i, at_a);
      store(tail + i, (1 - past) + (2 * past - 1) * at_a * mills_ratio(P(a.abs())));
    }
    // Where all second ends are open, as with signs, their terms vanish.
    const bool closed = narrowest.minCoeff() < kFarTail + kOpenEnd;
    P information = P::Zero(), squares = P::Zero();
    for (int i = 0; i < kBlock; i += N) {
      const P end = load<N>(first + i), a = end.max(-kFarTail).min(kFarTail);
      const P moved = (end - kFarTail).max(0.f), at_a = load<N>(density + i);
      P d, k;
      if (closed) {
        const P span = load<N>(width + i), narrow = positive(kMinWidth - span);
        const P b = (end.min(kFarTail) + span.max(kMinWidth)).min(kOpenEnd);
        const P at_b = normal_density(b);
        const P inverse = (load<N>(tail + i) - at_b * mills_ratio(b)).inverse();
        const P shift = (at_a - at_b) * inverse;
        d = narrow * (end + 0.5f * span) + (1 - narrow) * (shift + moved);
        k = narrow + (1 - narrow) * (shift.square() - (a * at_a - b * at_b) * inverse);
      } else {
        const P shift = at_a / load<N>(tail + i);
        d = shift + moved;
        k = shift * (shift - a);
      }
      store(prediction + i,
            load<N>(prediction + i) + weight * deviation * load<N>(side + i) * d.min(max_shift));
      information += k.max(0.f).min(1.f);
      squares += d.square();
    }
    sums.information += information.sum();
    sums.squares += squares.sum();
  }
};

}  // namespace hankelbit::detail

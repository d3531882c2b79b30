// The geometry of a wave. A target at the range R toward the unit vector d is farther from the
// point −q than from the origin by
//   |R·d + q| − R = s / (1 + √(1 + s/R)),   s = 2·d·q + |q|²/R,
// which is d·q for a far target. This form loses no digits at a long range, and holds for 1/R = 0.
#pragma once

#include <cmath>

namespace hankelbit::detail {

/// The direction cosines: u = sin(azimuth)·cos(elevation), and v = sin(elevation).
struct Direction {
  double u = 0, v = 0;
};

template <class Value>
struct PathDifference {
  Value length;
  Value slope;  // the derivative of the length by d·q
};

/// `along` is d·q, and `square` is |q|². They may be numbers or SIMD packs, in any unit of length.
template <class Value, class Real>
PathDifference<Value> path_difference(const Value& along, const Value& square, Real inverse_range) {
  using std::abs, std::sqrt;
  const Value s = 2 * along + inverse_range * square;
  // A fit may pass through directions beyond the unit circle, where this can reach zero and below.
  const Value root = sqrt(abs(1 + inverse_range * s) + Real(1e-20));
  return {s / (1 + root), 1 / root};
}

}  // namespace hankelbit::detail

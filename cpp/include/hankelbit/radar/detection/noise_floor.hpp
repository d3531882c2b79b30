// The one noise floor of a range-Doppler map: the lower quartile of a whole row or column, which
// is noise even in a busy scene, scaled to the mean of noise. Averaged over n channels, noise is
// gamma-distributed, and its quantile at z deviations is its mean times
//   (1 − 1/(9n) + z/√(9n))³
// (Wilson and Hilferty, "The Distribution of Chi-Square", 1931).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "hankelbit/types.hpp"

namespace hankelbit::detail::radar {

inline Index wrapped(Index index, Index size) {
  return index >= 0 && index < size ? index : (index % size + size) % size;
}

/// The shortest way round from zero.
inline double signed_bins(double bins, Index size) {
  return bins - double(size) * std::floor(bins / double(size) + 0.5);
}

/// (Doppler bins, range bins), row by row. Both axes wrap around.
template <class Real>
struct PowerView {
  const Real* data;
  Index rows, columns;

  Real operator()(Index row, Index column) const {
    return data[wrapped(row, rows) * columns + wrapped(column, columns)];
  }

  /// What single precision leaves of the strongest cell in every other.
  double rounding() const {
    const Real most = Eigen::Map<const RealArray<Real>>(data, rows * columns).maxCoeff();
    return std::max<double>(1e-12 * most, std::numeric_limits<float>::min());
  }
};

/// Of `count` values that lie `stride` apart, from at most kMax of them.
template <int kMax, class Real>
double noise_floor(const Real* values, Index count, Index stride, int channels) {
  constexpr double kQuartile = -0.6745;
  std::array<Real, kMax> some;
  const Index step = (count + kMax - 1) / kMax, size = (count + step - 1) / step;
  for (Index i = 0; i < size; ++i) some[i] = values[i * step * stride];
  std::nth_element(some.begin(), some.begin() + size / 4, some.begin() + size);
  const double ninth = 1.0 / (9 * channels), root = 1 - ninth + kQuartile * std::sqrt(ninth);
  return some[size / 4] / (root * root * root);
}

// Enough to fix a floor to a tenth on a dozen channels, and to a twentieth.
inline constexpr int kFloorLoops = 32, kFloorRangeBins = 128;

}  // namespace hankelbit::detail::radar

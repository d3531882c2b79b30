// The noise floor of a range-Doppler map. The lower quartile of a row or column is noise even in a
// busy scene, and is scaled here to the mean of the noise. Averaged over n channels, noise power is
// gamma-distributed, and its quantile at z standard deviations is its mean times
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

/// Wraps an offset on a circular axis into the interval from −size/2 to size/2.
inline double signed_bins(double bins, Index size) {
  return bins - double(size) * std::floor(bins / double(size) + 0.5);
}

/// The power that single-precision rounding of the strongest cell spreads into every other cell.
inline double rounding_of(double strongest) {
  return std::max<double>(1e-12 * strongest, std::numeric_limits<float>::min());
}

/// (Doppler bins, range bins), row by row. Both axes wrap around.
template <class Real>
struct PowerView {
  const Real* data;
  Index rows, columns;

  Real operator()(Index row, Index column) const {
    return data[wrapped(row, rows) * columns + wrapped(column, columns)];
  }

  double rounding() const {
    return rounding_of(Eigen::Map<const RealArray<Real>>(data, rows * columns).maxCoeff());
  }
};

/// Estimates the mean noise power from `count` values that lie `stride` apart. It uses at most kMax
/// of them, evenly spaced.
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

// With a dozen channels, these many values give a column's floor to a tenth and a row's floor to a
// twentieth.
inline constexpr int kFloorLoops = 32, kFloorRangeBins = 128;

}  // namespace hankelbit::detail::radar

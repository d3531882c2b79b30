// The power above which a cell of a range-Doppler map holds more than noise:
//   level = median·(median/lower quartile)^quartiles.
// The level thus adapts to the floor's spread, for any number of channels and noise correlation.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// The order statistic of this rank among non-negative values, to three digits. It is found by
/// bisection on the float's bits, since counting needs no copy and is several times as fast as a
/// selection algorithm.
HANKELBIT_SHARED_KERNEL inline float ranked(const float* values, Index size, Index rank) {
  constexpr int kBlock = 32, kLastBit = 12;
  std::uint32_t found = 0;
  float trial = 0;
  for (int bit = 30; bit >= kLastBit; --bit) {
    const std::uint32_t bits = found | std::uint32_t{1} << bit;
    std::memcpy(&trial, &bits, sizeof trial);
    std::int32_t counts[kBlock] = {};
    Index i = 0, below = 0;
    for (; i + kBlock <= size; i += kBlock) {
      for (int k = 0; k < kBlock; ++k) counts[k] += values[i + k] < trial;
    }
    for (; i < size; ++i) below += values[i] < trial;
    for (const std::int32_t count : counts) below += count;
    if (below <= rank) found = bits;
  }
  std::memcpy(&trial, &found, sizeof trial);
  return trial;
}

/// The powers must be finite.
inline float strong_level(const float* power, Index size, float quartiles) {
  // The ratio of median to lower quartile for the noise power of a single channel. A larger ratio
  // means that the floor is not flat, so the ratio is capped here.
  constexpr float kMaxSpread = 2.41f;
  // Rounding in single precision puts about this fraction of the strongest cell's power into every
  // other cell.
  constexpr float kRounding = 1e-14f;
  const float quartile = ranked(power, size, size / 4), median = ranked(power, size, size / 2);
  const float level =
      quartile > 0 ? median * std::pow(std::min(median / quartile, kMaxSpread), quartiles) : 0;
  const float max_power = Eigen::Map<const RealArray<float>>(power, size).maxCoeff();
  return std::clamp(std::max(level, kRounding * max_power), std::numeric_limits<float>::min(),
                    std::numeric_limits<float>::max());
}

}  // namespace hankelbit::detail

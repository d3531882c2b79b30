// The Cramér-Rao bound on the directions, with unknown amplitudes and a known noise level.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/doa/ml/fisher.hpp"

namespace hankelbit {

/// The smallest possible standard deviations of sin(azimuth) and sin(elevation), in two columns
/// with a row per target, for the thresholds in `setup` or, if it has no comparisons, unquantised.
/// `noise_std` is per complex sample. A line ignores the elevations, and gives 0 for them. Empty
/// for invalid arguments.
inline RealMatrix<double> sine_bound(const Setup& setup, const RealArray<double>& azimuth_sines,
                                     const RealArray<double>& elevation_sines,
                                     const Vector<double>& amplitudes, double noise_std) {
  const Index count = amplitudes.size();
  if (setup.problem() != nullptr || setup.thresholds.size() != setup.channel.size() ||
      azimuth_sines.size() != count || elevation_sines.size() != count || !(noise_std > 0)) {
    return {};
  }
  RealMatrix<double> sines(count, 2);
  for (Index k = 0; k < count; ++k) {
    sines(k, 0) = azimuth_sines[k], sines(k, 1) = elevation_sines[k];
  }
  return detail::sine_deviations(setup, sines, amplitudes, noise_std);
}

/// The same for each sin(azimuth) alone, with the targets at zero elevation.
inline RealArray<double> sine_bound(const Setup& setup, const RealArray<double>& sines,
                                    const Vector<double>& amplitudes, double noise_std) {
  const RealMatrix<double> both =
      sine_bound(setup, sines, RealArray<double>::Zero(sines.size()), amplitudes, noise_std);
  return Eigen::Map<const RealArray<double>>(both.data(), both.rows());
}

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

// What a snapshot's intervals say of its scale before anything is fitted.
#pragma once

#include "hankelbit/doa/ml/tuning.hpp"
#include "hankelbit/measurement/intervals.hpp"

namespace hankelbit::detail {

/// The largest factors by which the noise may fall and rise in one step, since the step comes from
/// a linear model.
inline constexpr float kNoiseFall = 16, kNoiseRise = 8;

/// All variances are those of one I or Q, in the units of the intervals.
template <class Real>
struct Scales {
  Real rows = 1;           // the number of I and Q values that hold data, or 1 if none does
  Real power = 0;          // the mean square of the intervals' centres
  Real quantisation = 0;   // the mean variance of a value within its interval
  Real min_noise = 0;      // the floor under the fitted noise
  Real allowed_noise = 0;  // the known noise plus the array's mismatch
  Real ridge = 0;          // the precision of the amplitudes' prior

  Scales() = default;

  /// `error_variance` is that of an antenna's phase or log gain, whichever is larger.
  Scales(const Intervals<Real>& data, Index channels, Real rounding_std, Real error_variance,
         const Tuning& tuning) {
    constexpr Real kMinPower = Real(1e-6);  // for data of all zeros
    constexpr Real kMaxKnownStd =
        50;  // keeps the floor below the highest noise that a fit may reach
    rows = Real(std::max<Index>(2 * channels - data.missing, 1));
    power = std::max(data.centre.square().sum() / rows, kMinPower);
    // The widths are averaged by their square roots, so that a few wide intervals do not set the
    // floor.
    const Real root_width = data.width.sqrt().sum() / rows;
    const Real floor =
        std::max(Real(tuning.noise_floor_per_cell) * root_width * root_width, rounding_std);
    const Real known_std = std::min(data.noise_std / data.unit, kMaxKnownStd);
    const Real known = known_std * known_std / 2;
    min_noise =
        std::max({floor * floor, known, Real(tuning.error_floor) * error_variance * 2 * power});
    allowed_noise = min_noise + Real(tuning.mismatch) * power;
    quantisation = (data.width.square().sum() / 12 + data.jitter.sum()) / rows;
    ridge = 1 / (Real(tuning.prior_power) * std::max(power, known));
  }
};

}  // namespace hankelbit::detail

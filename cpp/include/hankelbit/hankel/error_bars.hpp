// Error bars for tones that ESPRIT read from a completed array. The error of an efficient estimate
// is uncorrelated with its difference from any other unbiased estimate, so on each axis
//   E(error²) = variance of the efficient estimate + E(difference²).
// The maximum-likelihood fit serves as the efficient estimate, and the observed difference replaces
// its expectation. If the completion fails, the standard deviation thus grows as large as the
// error.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/hankel/esprit.hpp"

namespace hankelbit::detail {

struct FittedTone {
  Frequency frequency;
  DirectionCovariance error;
};

/// Returns the error covariance of each row of `frequencies`. Each tone is matched with a different
/// fitted tone, closest pairs first. If two tones land on one target, the second is therefore
/// compared with the target that was missed.
inline std::vector<DirectionCovariance> error_bars(const FrequencyPairs& frequencies,
                                                   std::vector<FittedTone> fitted,
                                                   const DirectionCovariance& spread) {
  constexpr double kUnknown = 0.25;  // the square of half a period
  std::vector<DirectionCovariance> errors(frequencies.rows(), {kUnknown, 0, kUnknown});
  std::vector<bool> paired(errors.size());
  const auto distance = [&](std::size_t k, const FittedTone& tone, int axis) {
    return std::remainder(frequencies(Index(k), axis) - tone.frequency[axis], 1.0);
  };
  for (std::size_t round = 0; round < errors.size(); ++round) {
    double least = std::numeric_limits<double>::infinity();
    std::size_t nearest = 0;
    auto partner = fitted.end();
    for (std::size_t k = 0; k < errors.size(); ++k) {
      if (paired[k]) continue;
      for (auto tone = fitted.begin(); tone != fitted.end(); ++tone) {
        const double apart = spread.form(distance(k, *tone, 0), distance(k, *tone, 1));
        if (apart < least) least = apart, nearest = k, partner = tone;
      }
    }
    if (partner == fitted.end()) break;
    // The differences are left out of the cross term. Far from the fit, that term could make the
    // two differences cancel in the variance of the azimuth.
    const double du = distance(nearest, *partner, 0), dv = distance(nearest, *partner, 1);
    const double uu = partner->error.uu + du * du, vv = partner->error.vv + dv * dv;
    errors[nearest] =
        uu < kUnknown && vv < kUnknown
            ? DirectionCovariance{uu, partner->error.uv, vv}
            : DirectionCovariance{std::fmin(uu, kUnknown), 0, std::fmin(vv, kUnknown)};
    paired[nearest] = true;
    fitted.erase(partner);
  }
  return errors;
}

}  // namespace hankelbit::detail

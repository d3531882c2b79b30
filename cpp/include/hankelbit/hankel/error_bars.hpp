// Error bars for tones that ESPRIT read from a completed array. The error of an efficient estimate
// is uncorrelated with its distance to any other unbiased one, so on each axis
//   E(error²) = variance of the efficient estimate + E(distance²).
// The likelihood's fit stands for the efficient estimate, and the distance seen for the expected
// one. A completion that has gone astray thereby gets a standard deviation as large as its error.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/hankel/esprit.hpp"

namespace hankelbit::detail {

struct FittedTone {
  Frequency frequency;
  DirectionCovariance error;
};

/// The covariance of each row of `frequencies`. Tones are paired off with fitted ones, nearest
/// first, so that a second tone on the same target is measured against the one that was missed.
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
    // The distances get no cross term: far from the fit, one could cancel the other in azimuth.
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

// The detection thresholds for a given false-alarm rate. Summed over n channels, a cell of noise
// has the gamma density g and distribution G. The median of m training cells has the distribution
// I(G; ⌊m/2⌋ + 1, ⌈m/2⌉), with I the regularised incomplete beta function. So
//   P(cell > factor · the greater of two medians) = ∫ g(y)·Π I(G(y/factor); …) dy.
#pragma once

#include <vector>

#include "hankelbit/compiler/extensions.hpp"
#include "hankelbit/radar/detection/cfar.hpp"

namespace hankelbit::detail::radar {

/// I(z; a, b) = zᵃ·Σ_{j<b} (a)ⱼ/j!·(1 − z)ʲ, for a whole b.
inline double incomplete_beta(double z, double a, int b) {
  constexpr double kRescale = 1e200;
  double term = 1, sum = 1, exponent = a * std::log(z);
  for (int j = 1; j < b; ++j) {
    sum += term *= (a + j - 1) / j * (1 - z);
    if (sum > kRescale) term /= kRescale, sum /= kRescale, exponent += std::log(kRescale);
  }
  return std::exp(exponent + std::log(sum));
}

/// Finds by bisection where a rising function reaches `level`, between `low` and `high`.
template <class Rising>
double crossing(Rising rising, double level, double low, double high) {
  for (int step = 0; step < 24; ++step) {
    const double middle = (low + high) / 2;
    (rising(middle) < level ? low : high) = middle;
  }
  return (low + high) / 2;
}

/// The CFAR factor for two medians, of `across` and `along` training cells. A count of 0 leaves
/// that median out.
HANKELBIT_NOINLINE inline double threshold_factor(int channels, int across, int along,
                                                  double false_alarm) {
  const double n = channels;
  double log_gamma = 0;
  for (int k = 2; k < channels; ++k) log_gamma += std::log(double(k));
  const auto density = [&](double y) { return std::exp((n - 1) * std::log(y) - y - log_gamma); };
  const auto below = [&](double y) {
    if (y > n + 10 * std::sqrt(n) + 20) return 1.0;
    double sum = 0;
    for (double k = n, term = y / n; term > 1e-10 * sum; term *= y / ++k) sum += term;
    return std::min(density(y) * sum, 1.0);
  };
  // In t = ∛(y/n) the density is nearly normal, so the trapezoidal rule converges fast.
  const double deviation = 1 / (3 * std::sqrt(n)), step = deviation / 5;
  const auto passing = [&](double log_inverse) {
    double sum = 0;
    for (double t = std::max(1 - 4 * deviation, step); t < 1 + 12 * deviation; t += step) {
      const double y = n * t * t * t, share = below(y * std::exp(log_inverse));
      double weight = density(y) * 3 * n * t * t * step;
      for (const int m : {across, along}) {
        if (m > 0) weight *= incomplete_beta(share, m / 2 + 1, m - m / 2);
      }
      sum += weight;
    }
    return sum;
  };
  return std::exp(-crossing(passing, false_alarm, -40, 1));
}

/// The ratio of power to background that a detection must exceed, in a map of this shape.
inline double min_ratio(Index loops, Index samples, int channels, double false_alarm,
                        double min_snr_db) {
  return std::max(
      threshold_factor(channels, training_cells(loops), training_cells(samples), false_alarm),
      std::pow(10, std::min(min_snr_db, 200.0) / 10));
}

/// min_ratio() for any number of channels from 1 to `channels`, whole or not. Each whole number is
/// computed when it is first needed.
class ThresholdTable {
 public:
  ThresholdTable(Index loops, Index samples, int channels, double false_alarm, double min_snr_db)
      : loops_(loops),
        samples_(samples),
        false_alarm_(false_alarm),
        min_snr_db_(min_snr_db),
        ratios_(channels) {}

  double operator()(double channels) {
    const int below = std::max(int(channels), 1);
    const double ratio = at(below);
    return channels > below ? ratio * std::pow(at(below + 1) / ratio, channels - below) : ratio;
  }

 private:
  double at(int channels) {
    double& ratio = ratios_[std::min<std::size_t>(channels, ratios_.size()) - 1];
    if (ratio == 0) ratio = min_ratio(loops_, samples_, channels, false_alarm_, min_snr_db_);
    return ratio;
  }

  Index loops_, samples_;
  double false_alarm_, min_snr_db_;
  std::vector<double> ratios_;
};

/// The ratio of a tone's power to its misfit that noise reaches at the false-alarm rate. With few
/// channels, noise can fit a tone in three bins by chance. The ratio has Fisher's F distribution,
/// with one degree of freedom spent on the tone's offset, and any of the three bins may be the
/// peak.
inline double chance_fit(int channels, double false_alarm) {
  const double misfit = 4 * channels - 1, tone = 2 * channels;
  const auto chance = [&](double log_ratio) {
    return incomplete_beta(1 / (1 + tone / (misfit * std::exp(log_ratio))), misfit / 2, channels);
  };
  return 1.5 * std::exp(-crossing(chance, false_alarm / 3, -40, 1));
}

}  // namespace hankelbit::detail::radar

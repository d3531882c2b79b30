// The one model of a cell, and the one scale on which its explanations are scored. A channel sees
//   x = g_tx·g_rx·(1 + e)·m + noise,
// where m is the sum of the paths, g the error of an antenna and e that of the channel alone. What
// a fit leaves thus falls into four groups: the antennas' phases, their gains, the rest of the
// snapshot, and its slopes in range and Doppler, which an extended target fills. Each group has a
// level, the share of the echo's power that it takes, and with d dimensions and the
// energy E it has Student's t density
//   Γ((ν + d)/2) / Γ(ν/2) · (π·ν·v)^(−d/2) · (1 + E/(ν·v))^(−(ν + d)/2),   v = noise + level's.
// An explanation costs −log of that, averaged over what is believed of the levels, plus the Occam
// factor of its parameters (MacKay, "Bayesian Interpolation", 1992).
#pragma once

#include "hankelbit/radar/paths/path_fit.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::detail::radar {

enum Group { kPhases, kGains, kRest, kSlopes, kGroups };

/// A weight for each level of each group. The levels run from −50 to 5 dB.
struct Levels {
  static constexpr int kCount = 12;
  static constexpr double kLowestDb = -50, kStepDb = 5;
  using Row = Eigen::Array<float, kCount, 1>;

  std::array<Row, kGroups> of;

  static Row decibels() {
    return Row::LinSpaced(float(kLowestDb), float(kLowestDb + kStepDb * (kCount - 1)));
  }
};

/// What a fit leaves, in units of the cell's power.
struct Residue {
  std::array<double, kGroups> energy{}, freedom{};
  std::array<double, kGroups> per_level{};  // the variance of one dimension at a level of 1

  double variance() const { return sum(energy) / std::max(sum(freedom), 1.0); }

  static double sum(const std::array<double, kGroups>& parts) {
    return std::accumulate(parts.begin(), parts.end(), 0.0);
  }
};

struct Score {
  Levels likelihood;  // each row over its highest
  double fixed = 0;   // the cost apart from those rows

  double cost(const Levels& belief) const {
    double product = 1;
    for (int g = 0; g < kGroups; ++g) product *= (likelihood.of[g] * belief.of[g]).sum();
    return fixed - std::log(product);
  }
};

class Mismatch {
 public:
  Mismatch() = default;

  Mismatch(const MimoArray& array, const ChainTuning& tuning)
      : freedom_(tuning.variance_freedom),
        shares_((Levels::decibels() * float(std::log(10.0) / 10)).exp()),
        cross_(array.channels()),
        weight_(array.channels()),
        errors_(array.transmitters + array.rx.size()),
        sums_(errors_.size()),
        weights_(errors_.size()) {
    const Levels::Row z =
        (Levels::decibels() - float(tuning.mismatch_db)) / float(tuning.mismatch_spread_db);
    const Levels::Row density = (-z.square() / 2).exp();
    prior_.of.fill(density / density.sum());
  }

  /// The share of an echo that counts as further noise, both in what is expected and in what is
  /// seen, so that a misfit far below it is no evidence.
  double blur = 0;

  const Levels& prior() const { return prior_; }

  /// Of the first `looks` of `paths`, which `fit` evaluated last.
  HANKELBIT_NOINLINE Residue residue(const PathFit& fit, int looks, const Paths& paths) {
    const MimoArray& array = fit.array();
    const Index size = array.channels();
    double channels = 0;
    for (Index c = 0; c < size; ++c) {
      // From the first look alone, so that a misfit of the slopes stays in their own group.
      const Sample mean = fit.at(fit.mean, 0, c);
      cross_[c] = std::conj(mean) * fit.at(fit.residual, 0, c), weight_[c] = std::norm(mean);
      channels += fit.gain[c] != Sample(0);
    }
    const int antennas = fit_antennas(array);

    // Sums over the channels, weighted by the paths' power, of each one's error g_tx·g_rx.
    double weight = 1e-30, gain = 0, gain_squares = 0, power = 1e-30, phase = 0, phase_squares = 0;
    double in_look[2] = {};
    for (Index c = 0; c < size; ++c) {
      const std::size_t t = array.transmitter[c], r = array.transmitters + array.rx.of[c];
      const Sample error = errors_[t] * errors_[r] - 1.f;
      const double w = weight_[c], level = sums_[t].real() * sums_[r].real();
      const double turn = sums_[t].imag() + sums_[r].imag(), seen = w * level * level;
      for (int look = 0; look < looks; ++look) {
        in_look[look > 0] +=
            std::norm(fit.at(fit.residual, look, c) - error * fit.at(fit.mean, look, c));
      }
      weight += w, gain += w * (level - 1), gain_squares += w * (level - 1) * (level - 1);
      power += seen, phase += seen * turn, phase_squares += seen * turn * turn;
    }
    Residue left;
    left.energy = {phase_squares - phase * phase / power, gain_squares - gain * gain / weight,
                   in_look[0], in_look[1]};
    for (double& energy : left.energy) energy = std::max(energy, 0.0);

    // The strongest path's own parameters are among the antennas'; the others' take from all.
    const double shown = std::clamp<double>(antennas - 1, 1, channels);
    left.freedom = {std::max(shown - 1 - array.axes, 0.0), shown - 1, 2 * (channels - shown)};
    if (antennas == 0) left.freedom = {0, 0, 2 * channels};
    const double kept = std::max(2 * channels - fit.first_look_parameters(paths), 0.0) /
                        std::max(Residue::sum(left.freedom), 1.0);
    for (double& freedom : left.freedom) freedom *= kept;
    if (looks > 1) {
      left.freedom[kSlopes] = std::max((looks - 1) * (2 * channels - paths.count), 0.0);
      // The slant of a wave is no evidence, or a fit to garbage would gain by matching it.
      left.energy[kSlopes] += channels * fit.slant_share();
    }
    left.per_level = {channels / shown, channels / shown, 0.5, 0.5};
    return left;
  }

  /// `noise` is that of a channel, and `occam` the cost of the parameters.
  Score score(const Residue& left, double noise, double occam) const {
    Residue blurred = left;
    for (int g = 0; g < kGroups; ++g) blurred.energy[g] += left.freedom[g] * blur / 2;
    return sharp_score(blurred, noise + blur, occam);
  }

  /// The same without the blur.
  HANKELBIT_NOINLINE Score sharp_score(const Residue& left, double noise, double occam) const {
    Score score;
    score.fixed = occam;
    for (int g = 0; g < kGroups; ++g) {
      if (left.freedom[g] == 0) {
        score.likelihood.of[g].setOnes();
        continue;
      }
      const auto d = float(left.freedom[g]), nu = float(freedom_);
      const Levels::Row spread = nu * (float(noise / 2) + float(left.per_level[g]) * shares_);
      const Levels::Row cost = d / 2 * (float(kPi) * spread).log() +
                               (nu + d) / 2 * (1 + float(left.energy[g]) / spread).log();
      const float least = cost.minCoeff();
      score.likelihood.of[g] = (least - cost).max(-kUnderflow).exp();
      score.fixed += least + log_gamma(nu / 2) - log_gamma((nu + d) / 2);
    }
    return score;
  }

  /// The variance that group g adds to one of its dimensions, at the level that is then believed.
  static double variance(const Residue& left, const Score& score, const Levels& belief, Group g) {
    const Levels::Row weights = score.likelihood.of[g] * belief.of[g];
    const double decibels = (weights * Levels::decibels()).sum() / weights.sum();
    return left.per_level[g] * std::pow(10, decibels / 10);
  }

 private:
  static constexpr int kSweeps = 3;  // one is exact for a single path without errors
  static constexpr float kUnderflow = 40;

  // Stirling's series, for x ≥ 1. std::lgamma writes to a global.
  static double log_gamma(double x) {
    return (x - 0.5) * std::log(x) - x + std::log(2 * kPi) / 2 + 1 / (12 * x);
  }

  // By alternating least squares. Leaves each antenna's magnitude and phase in sums_, and returns
  // how many have data.
  int fit_antennas(const MimoArray& array) {
    const std::size_t transmitters = array.transmitters, count = errors_.size();
    std::fill(errors_.begin(), errors_.end(), Sample(1));
    int antennas = 0;
    for (int sweep = 0; sweep < 2 * kSweeps; ++sweep) {
      const bool tx = sweep % 2 == 0;
      const std::size_t first = tx ? 0 : transmitters, end = tx ? transmitters : count;
      for (std::size_t i = first; i < end; ++i) sums_[i] = 0, weights_[i] = 0;
      for (Index c = 0; c < array.channels(); ++c) {
        const std::size_t t = array.transmitter[c], r = transmitters + array.rx.of[c];
        const Sample other = errors_[tx ? r : t];
        sums_[tx ? t : r] += std::conj(other) * (cross_[c] + weight_[c]);
        weights_[tx ? t : r] += std::norm(other) * weight_[c];
      }
      for (std::size_t i = first; i < end; ++i) {
        errors_[i] = weights_[i] > 1e-20f ? sums_[i] / weights_[i] : 1;
        antennas += sweep < 2 && weights_[i] > 0;
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      sums_[i] = {std::sqrt(std::norm(errors_[i])), std::arg(errors_[i])};
    }
    return antennas;
  }

  double freedom_ = 0;
  Levels::Row shares_;
  Levels prior_;
  std::vector<Sample> cross_;  // of each channel: conj(mean)·residual
  std::vector<float> weight_;  // and |mean|²
  std::vector<Sample> errors_, sums_;
  std::vector<float> weights_;
};

}  // namespace hankelbit::detail::radar

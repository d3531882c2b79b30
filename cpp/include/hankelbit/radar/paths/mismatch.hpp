// The statistical model of a cell, which gives every hypothesis its cost. A channel sees
//   x = g_tx·g_rx·(1 + e)·m + noise,
// where m is the sum of the paths, g the error of an antenna and e that of the channel alone. A
// fit's residual therefore falls into four groups: the antennas' phases, their gains, the rest of
// the snapshot, and the slopes in range and Doppler, which an extended target fills. Each group has
// a mismatch level, which is the share of the echo's power that falls into it. A group with d real
// dimensions and the energy E has Student's t density
//   Γ((ν + d)/2) / Γ(ν/2) · (π·ν·v)^(−d/2) · (1 + E/(ν·v))^(−(ν + d)/2),   v = noise + level's.
// The cost of a hypothesis is −log of that density, averaged over the distribution of the levels,
// plus the Occam factor of its parameters (MacKay, "Bayesian Interpolation", 1992).
#pragma once

#include <numeric>

#include "hankelbit/radar/paths/path_fit.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::detail::radar {

enum Group { kPhases, kGains, kRest, kSlopes, kGroups };

/// A probability or a likelihood for each mismatch level of each group. The levels run from −50 to
/// 5 dB.
struct LevelWeights {
  static constexpr int kCount = 12;
  static constexpr double kLowestDb = -50, kStepDb = 5;
  using Row = Eigen::Array<float, kCount, 1>;

  std::array<Row, kGroups> of;

  static Row decibels() {
    return Row::LinSpaced(float(kLowestDb), float(kLowestDb + kStepDb * (kCount - 1)));
  }
};

/// The energy and the degrees of freedom of a fit's residual in each group, in units of the cell's
/// power.
struct GroupedResidual {
  std::array<double, kGroups> energy{}, freedom{};
  std::array<double, kGroups> per_level{};  // The variance of one dimension at a level of 1.
  double added = 0;  // A part of the slopes' energy that only tempers their evidence.

  double variance() const { return (sum(energy) - added) / std::max(sum(freedom), 1.0); }

  static double sum(const std::array<double, kGroups>& parts) {
    return std::accumulate(parts.begin(), parts.end(), 0.0);
  }
};

struct Score {
  LevelWeights likelihood;  // Each group's row is divided by its maximum.
  double fixed = 0;         // The part of the cost that does not depend on the levels.

  double cost(const LevelWeights& belief) const {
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
        shares_((LevelWeights::decibels() * float(std::log(10.0) / 10)).exp()),
        cross_(array.channels()),
        weight_(array.channels()),
        errors_(array.transmitters + array.rx.size()),
        sums_(errors_.size()),
        weights_(errors_.size()) {
    const LevelWeights::Row z =
        (LevelWeights::decibels() - float(tuning.mismatch_db)) / float(tuning.mismatch_spread_db);
    const LevelWeights::Row density = (-z.square() / 2).exp();
    prior_.of.fill(density / density.sum());
  }

  /// This share of the echo's power is added both to the noise and to the residual, so that a
  /// misfit far below it favours no hypothesis.
  double misfit_floor = 0;

  const LevelWeights& prior() const { return prior_; }

  /// Splits the residual of the first `looks` looks into the groups. `fit` must have evaluated
  /// `paths` last.
  HANKELBIT_NOINLINE GroupedResidual group_residual(const PathFit& fit, int looks,
                                                    const Paths& paths) {
    const MimoArray& array = fit.array();
    const Index size = array.channels();
    double channels = 0;
    for (Index c = 0; c < size; ++c) {
      // The antennas' errors are fitted to the first look alone, so that a misfit of the slopes
      // stays in its own group.
      const Sample mean = fit.at(fit.mean, 0, c);
      cross_[c] = std::conj(mean) * fit.at(fit.residual, 0, c), weight_[c] = std::norm(mean);
      channels += fit.gain[c] != Sample(0);
    }
    const int antennas = fit_antennas(array);

    // Accumulate the moments of each channel's error g_tx·g_rx, weighted by the paths' power in
    // that channel.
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
    GroupedResidual residual;
    residual.energy = {phase_squares - phase * phase / power, gain_squares - gain * gain / weight,
                       in_look[0], in_look[1]};
    for (double& energy : residual.energy) energy = std::max(energy, 0.0);

    // The strongest path's amplitude and direction, and any parallax, use up degrees of freedom of
    // the antennas' groups. The other paths' parameters are taken from all groups in proportion.
    const double shown = std::clamp<double>(antennas - 1, 1, channels);
    const int slopes = array.axes + fit.parallax_parameters(paths);
    residual.freedom = {std::max(shown - 1 - slopes, 0.0), shown - 1, 2 * (channels - shown)};
    if (antennas == 0) residual.freedom = {0, 0, 2 * channels};
    const double kept = std::max(2 * channels - fit.first_look_parameters(paths), 0.0) /
                        std::max(GroupedResidual::sum(residual.freedom), 1.0);
    for (double& freedom : residual.freedom) freedom *= kept;
    if (looks > 1) {
      residual.freedom[kSlopes] = std::max((looks - 1) * (2 * channels - paths.count), 0.0);
      // A wave's slant across the array must not count as evidence, or a fit to clutter would gain
      // by matching it. The most that a slant can explain is therefore added back.
      residual.energy[kSlopes] += channels * fit.slant_share();
      // In a wide band that is about the echo's whole power, and would swamp the error bars.
      if (fit.slant.table != nullptr) residual.added = channels * fit.slant_share();
    }
    residual.per_level = {channels / shown, channels / shown, 0.5, 0.5};
    return residual;
  }

  /// `noise` is the noise power of a channel, and `occam` is the cost of the parameters.
  Score score(const GroupedResidual& residual, double noise, double occam) const {
    GroupedResidual floored = residual;
    for (int g = 0; g < kGroups; ++g) floored.energy[g] += residual.freedom[g] * misfit_floor / 2;
    return score_without_floor(floored, noise + misfit_floor, occam);
  }

  /// Like score(), but without `misfit_floor`.
  HANKELBIT_NOINLINE Score score_without_floor(const GroupedResidual& residual, double noise,
                                               double occam) const {
    Score score;
    score.fixed = occam;
    for (int g = 0; g < kGroups; ++g) {
      if (residual.freedom[g] == 0) {
        score.likelihood.of[g].setOnes();
        continue;
      }
      const auto d = float(residual.freedom[g]), nu = float(freedom_);
      const LevelWeights::Row spread =
          nu * (float(noise / 2) + float(residual.per_level[g]) * shares_);
      const LevelWeights::Row cost = d / 2 * (float(kPi) * spread).log() +
                                     (nu + d) / 2 * (1 + float(residual.energy[g]) / spread).log();
      const float least = cost.minCoeff();
      score.likelihood.of[g] = (least - cost).max(-kUnderflow).exp();
      score.fixed += least + log_gamma(nu / 2) - log_gamma((nu + d) / 2);
    }
    return score;
  }

  /// The variance that group g adds to each of its dimensions, at the posterior mean of its level
  /// in decibels.
  static double variance(const GroupedResidual& residual, const Score& score,
                         const LevelWeights& belief, Group g) {
    const LevelWeights::Row weights = score.likelihood.of[g] * belief.of[g];
    const double decibels = (weights * LevelWeights::decibels()).sum() / weights.sum();
    return residual.per_level[g] * std::pow(10, decibels / 10);
  }

 private:
  static constexpr int kSweeps = 3;  // One sweep is exact for a single path without errors.
  static constexpr float kUnderflow = 40;

  // Stirling's series, for x ≥ 1. std::lgamma is not thread-safe, because it writes to a global.
  static double log_gamma(double x) {
    return (x - 0.5) * std::log(x) - x + std::log(2 * kPi) / 2 + 1 / (12 * x);
  }

  // Fits a complex error to each antenna, by alternating least squares. Leaves each error's
  // magnitude and phase in the real and imaginary parts of sums_, and returns how many antennas
  // have data.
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
  LevelWeights::Row shares_;
  LevelWeights prior_;
  std::vector<Sample> cross_;  // conj(mean)·residual, for each channel
  std::vector<float> weight_;  // |mean|², for each channel
  std::vector<Sample> errors_, sums_;
  std::vector<float> weights_;
};

}  // namespace hankelbit::detail::radar

// The errors of the channels' gains and noise levels, as random effects. Each error θ has a normal
// prior whose standard deviation τ is the spread of its kind. With Laplace's approximation,
// integrating the errors out adds to the log-likelihood
//   −½·Σ θ²/τ² − ½·Σ log(1 + τ²·f),
// where f is the Fisher information on one error. The second sum is the Occam term.
//
// A response may state the spreads of the gains. Otherwise amplitudes and phases share one, which
// is estimated, as that of the noise always is. With z = score + f·θ, the estimate maximises the
// evidence for errors against none (MacKay, 1992),
//   ½·Σ τ²·z²/(1 + τ²·f) − ½·Σ log(1 + τ²·f).
// That is highest at τ = 0 for a perfect array, which then loses no accuracy.
#pragma once

#include "hankelbit/array/antenna_indices.hpp"
#include "hankelbit/doa/joint/scene.hpp"

namespace hankelbit::detail::joint {

/// The log-likelihood's derivative by each error, and its Fisher information on that error alone.
struct ErrorScores {
  std::array<Reals, kErrorKinds> score, information;

  double occam(const Spreads& spreads) const {
    double sum = 0;
    for (int kind = 0; kind < kErrorKinds; ++kind) {
      for (const double f : information[kind]) sum += std::log1p(std::pow(spreads[kind], 2) * f);
    }
    return sum / 2;
  }

  /// How many errors of this kind the data determine, rather than the prior.
  double determined(int kind, const Spreads& spreads) const {
    double sum = 0;
    for (const double f : information[kind]) sum += 1 - 1 / (1 + std::pow(spreads[kind], 2) * f);
    return sum;
  }
};

class ChannelErrors {
 public:
  ChannelErrors(const Response& response, const Aperture& aperture)
      : stated_(response.has_errors()), axes_(aperture.axes()) {
    const auto deviations = error_deviations(response);
    limits_ = {stated_ ? deviations[0] : kOrdinarySpread, stated_ ? deviations[1] : kOrdinarySpread,
               kMaxErrors};
    for (int c = 0; c < aperture.channels(); ++c) alone_.push_back({c});
    const AntennaIndices indices(response, aperture);
    antennas_ = indices.shared() ? decltype(alone_)(indices.antennas()) : alone_;
    for (int c = 0; c < aperture.channels() && indices.shared(); ++c) {
      for (const int antenna : indices.of[c]) antennas_[antenna].push_back(c);
    }
    const double variance =
        std::norm(Complex(deviations[0], deviations[1])) * (1 + indices.shared());
    largest_ = std::max(kMaxErrors, kStatedMargin * std::sqrt(variance));
  }

  bool stated() const { return stated_; }

  /// For each error of this kind, the channels that have it. The stated errors of a MIMO array
  /// belong to its antennas.
  const std::vector<std::vector<int>>& members(int kind) const {
    return kind == kNoise ? alone_ : antennas_;
  }

  Reals on_channels(const Scene& scene, int kind) const {
    Reals sums(alone_.size());
    for (std::size_t i = 0; i < scene.errors[kind].size(); ++i) {
      for (const int c : members(kind)[i]) sums[c] += scene.errors[kind][i];
    }
    return sums;
  }

  /// Turns the scores of channels into those of the errors that the channels share.
  ErrorScores gathered(ErrorScores scores) const {
    for (const int kind : {kAmplitude, kPhase}) {
      for (Reals* values : {&scores.score[kind], &scores.information[kind]}) {
        Reals sums;
        for (const std::vector<int>& channels : antennas_) {
          sums.push_back(0);
          for (const int c : channels) sums.back() += (*values)[c];
        }
        values->swap(sums);
      }
    }
    return scores;
  }

  /// What the errors take from the log-likelihood.
  static double penalty(const Scene& scene) {
    double sum = scene.occam;
    for (int kind = 0; kind < kErrorKinds; ++kind)
      sum += squares(scene.errors[kind], scene.spreads[kind]) / 2;
    return sum;
  }

  /// The χ² of the gains' errors, against their stated or their ordinary spread.
  double chi_square(const Scene& scene) const {
    return squares(scene.errors[kAmplitude], limits_[kAmplitude]) +
           squares(scene.errors[kPhase], limits_[kPhase]);
  }

  /// The share of the gains' errors that the sources cannot absorb. Each coherent source absorbs as
  /// many as it has parameters. `kinds` is 1 if the data show only the phases, and otherwise 2.
  double free_share(const Scene& scene, int kinds) const {
    const int coherent = scene.correlated ? std::max(scene.order() - 1, 0) : 0;
    const double absorbed = kinds + axes_ + (axes_ + 2) * coherent;
    return std::max(0.0, 1 - absorbed / (kinds * double(antennas_.size())));
  }

  /// The variance of a channel's complex gain: that of the spreads, or more if the errors show it.
  double gain_variance(const Scene& scene) const {
    const double fitted = squares(scene.errors[kAmplitude], 1) + squares(scene.errors[kPhase], 1);
    const double count = std::max(free_share(scene, 2) * double(antennas_.size()), 1.0);
    const double prior = std::norm(Complex(scene.spreads[kAmplitude], scene.spreads[kPhase]));
    return std::max(prior, fitted / count);
  }

  /// Whether the gains' errors are too large for an array that works.
  bool excessive(const Scene& scene) const {
    const double sum =
        squares(on_channels(scene, kAmplitude), 1) + squares(on_channels(scene, kPhase), 1);
    return sum > largest_ * largest_ * double(alone_.size());
  }

  /// The squared norm by which the noise's covariance differs from σ²·I, or 0 if that is plausible.
  double excess_noise(const Scene& scene) const {
    if (squares(scene.errors[kNoise], kMaxErrors) <= double(alone_.size())) return 0;
    double sum = 0;
    for (const double error : scene.errors[kNoise])
      sum += std::pow(scene.noise * std::expm1(2 * error), 2);
    return sum;
  }

  /// The evidence for errors of the likeliest spreads.
  double evidence(const Scene& scene, const ErrorScores& scores) const {
    const Group gains(scene, scores, {kAmplitude, kPhase}), noise(scene, scores, {kNoise});
    return gains.evidence(gains.likeliest(kOrdinarySpread)) +
           noise.evidence(noise.likeliest(limits_[kNoise]));
  }

  /// Each gives the scene the stated or the likeliest spread, and returns whether that changed it.
  bool adapt_gains(Scene& scene, const ErrorScores& scores) const {
    return stated_ ? state(scene) : adapt(scene, scores, {kAmplitude, kPhase}, kTolerance);
  }
  bool adapt_noise(Scene& scene, const ErrorScores& scores) const {
    // These errors treble the cost of a step, so they are not fitted for a gain that chance gives.
    const bool first = scene.spreads[kNoise] == 0;
    return adapt(scene, scores, {kNoise}, first ? kSignificantErrors / 2 : kTolerance);
  }

  /// Gives the scene the stated spreads, if there are any. Returns whether that changed it.
  bool state(Scene& scene) const {
    const Spreads before = scene.spreads;
    for (const int kind : {kAmplitude, kPhase}) {
      if (stated_) set_spread(scene, kind, limits_[kind]);
    }
    return scene.spreads != before;
  }

  /// Sets the spreads for error bars whose variances are then multiplied by `dispersion`. That
  /// factor applies to the data alone, so the prior is narrowed by it.
  void prepare_error_bars(Scene& scene, const ErrorScores& scores, double dispersion) const {
    if (scene.spreads[kPhase] > 0 && (!stated_ || dispersion > 1))
      scene.spreads[kPhase] = std::max(scene.spreads[kPhase], phase_spread(scene, scores));
    for (double& spread : scene.spreads) spread /= std::sqrt(dispersion);
  }

 private:
  using Kinds = std::initializer_list<int>;

  // A slope of the phases moves every angle and
  // leaves no trace, so its size is inferred from the other phase errors. A small array has few of
  // those, and the spread of both kinds therefore counts as one more. The divisor is the count
  // less 2, which gives the variance of Student's t.
  double phase_spread(const Scene& scene, const ErrorScores& scores) const {
    const double phases = squares(scene.errors[kPhase], 1);
    const double count = scores.determined(kPhase, scene.spreads);
    const double all =
        (count + scores.determined(kAmplitude, scene.spreads)) * free_share(scene, 2);
    const double pooled = (phases + squares(scene.errors[kAmplitude], 1)) / std::max(all, 1.0);
    return std::sqrt((phases + pooled) / std::max(count * free_share(scene, 1) - 1, 1.0));
  }

  // A spread is left as it is unless another gains this much evidence.
  static constexpr double kTolerance = 0.05;

  // Errors that share one estimated spread.
  struct Group {
    Reals z, f;

    Group(const Scene& scene, const ErrorScores& scores, Kinds kinds) {
      for (const int kind : kinds) {
        const Reals& errors = scene.errors[kind];
        for (std::size_t i = 0; i < scores.score[kind].size(); ++i) {
          f.push_back(scores.information[kind][i]);
          z.push_back(scores.score[kind][i] + (errors.empty() ? 0 : f.back() * errors[i]));
        }
      }
    }

    double evidence(double spread) const {
      const double v = spread * spread;
      double sum = 0;
      for (std::size_t i = 0; i < z.size(); ++i)
        sum += v * z[i] * z[i] / (1 + v * f[i]) - std::log1p(v * f[i]);
      return sum / 2;
    }

    // Fisher scoring in τ², which needs a single step if all errors have the same information.
    double likeliest(double limit) const {
      double v = 0;
      for (int step = 0; step < 8; ++step) {
        double excess = 0, weight = 1e-300;
        for (std::size_t i = 0; i < z.size(); ++i) {
          const double w = 1 / std::pow(1 + v * f[i], 2);
          excess += w * (z[i] * z[i] - f[i]), weight += w * f[i] * f[i];
        }
        v = excess > 0 ? std::min(excess / weight, limit * limit) : 0;
      }
      return std::sqrt(v);
    }
  };

  static double squares(const Reals& values, double unit) {
    double sum = 0;
    for (const double value : values) sum += std::pow(value / unit, 2);
    return sum;
  }

  bool adapt(Scene& scene, const ErrorScores& scores, Kinds kinds, double least) const {
    const Group group(scene, scores, kinds);
    const double old = scene.spreads[*kinds.begin()];
    const double spread = group.likeliest(limits_[*kinds.begin()]);
    if (!(group.evidence(spread) > group.evidence(old) + least)) return false;
    for (const int kind : kinds) set_spread(scene, kind, spread);
    return true;
  }

  void set_spread(Scene& scene, int kind, double spread) const {
    scene.spreads[kind] = spread;
    scene.errors[kind].resize(spread > 0 ? members(kind).size() : 0);
  }

  bool stated_;
  int axes_;
  Spreads limits_;  // the stated spreads, or the largest that are estimated
  double largest_;  // the RMS error of a channel's complex gain that is still plausible
  std::vector<std::vector<int>> alone_, antennas_;
};

}  // namespace hankelbit::detail::joint

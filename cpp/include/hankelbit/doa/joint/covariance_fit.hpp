// Maximises the likelihood of likelihood.hpp by Fisher scoring: each step δ solves
//   (Fisher + λ·diag Fisher)·δ = score.
// The channels' errors are either held, or fitted in turn with their spreads.
#pragma once

#include "hankelbit/array/direction_covariance.hpp"
#include "hankelbit/doa/joint/information.hpp"
#include "hankelbit/optimize/levenberg_marquardt.hpp"

namespace hankelbit::detail::joint {

enum class Errors { held, fitted };

class CovarianceFit {
 public:
  /// Keeps references to both.
  CovarianceFit(SceneLikelihood& likelihood, const Interrupt& interrupt)
      : likelihood_(likelihood),
        interrupt_(interrupt),
        information_(likelihood),
        axes_(likelihood.aperture().axes()) {}

  /// The number of parameters, without the errors.
  int parameters(const Scene& scene) const {
    return scene.order() * (axes_ + (scene.correlated ? scene.order() : 1)) + 1;
  }

  /// Climbs to the nearest maximum, and removes any uncorrelated source whose power vanishes on the
  /// way. Sets the scene's `converged`.
  void refine(Scene& scene, Errors errors) {
    if (errors == Errors::held) return climb(scene, errors);
    const ChannelErrors& prior = likelihood_.errors();
    Scene trial = scene;
    scene.objective = -std::numeric_limits<double>::infinity();
    for (int round = 0; likelihood_.evaluate(trial); ++round) {
      const ErrorScores scores = prior.gathered(channel_scores());
      const double occam = scores.occam(trial.spreads);
      trial.objective -= occam - trial.occam, trial.occam = occam;
      if (round > 0 && trial.objective > scene.objective) scene = trial;
      if (round == kMaxRounds) break;
      // Gain errors that have not been fitted yet look like unequal noise.
      const bool gains = prior.adapt_gains(trial, scores);
      const bool noise = round > 0 && prior.adapt_noise(trial, scores);
      if (round > 0 && !gains && !noise) break;
      climb(trial, errors);
    }
  }

  /// At the scene that was evaluated last.
  ErrorScores channel_scores() const { return information_.channel_scores(); }

  /// Call this before the four below. The parameters are numbered as in Information.
  void prepare_errors(Scene& scene, Errors errors = Errors::fitted) {
    likelihood_.evaluate(scene);
    const int size = linearise(scene, errors);
    cholesky_.factor(information_.fisher, size, 0);
  }
  double score(int i) const { return information_.score[i]; }
  double fisher(int i, int j) const {
    return information_.fisher.row(std::min(i, j))[std::max(i, j)];
  }
  double power_variance(int k) { return cholesky_.inverse_form(k * (axes_ + 1) + axes_, 1, 0); }
  DirectionCovariance frequency_error(int k) {
    return frequency_covariance(cholesky_, k * (axes_ + 1), axes_);
  }

 private:
  // Safeguards, which shape the path to the maximum and not the maximum itself.
  static constexpr int kMaxLinearisations = 60;
  static constexpr int kMaxRounds = 6;          // of fitting the errors and adapting their spreads
  static constexpr double kTolerance = 1e-3;    // of the log-likelihood
  static constexpr double kRounding = 1e-11;    // the log-likelihood's rounding error, a snapshot
  static constexpr double kMaxDamping = 1e6;    // a fit that needs more cannot be improved
  static constexpr double kShortStep = 0.4;     // the share of a failed step that is tried next
  static constexpr double kFastestFall = 0.1;   // one step leaves at least this share of a power
  static constexpr double kDeadPower = 0.05;    // in standard deviations of the power
  static constexpr double kMaxErrorStep = 0.7;  // of a phase or a log amplitude

  void climb(Scene& scene, Errors errors) {
    scene.converged = false;
    if (!likelihood_.evaluate(scene)) return;
    int size = 0;  // the number of parameters, or 0 until the scene is linearised
    int linearisations = 0;
    const auto solve = [&](double damping) {
      constexpr double kGiveUp = std::numeric_limits<double>::quiet_NaN();
      while (size == 0) {
        if (++linearisations > kMaxLinearisations || requested(interrupt_)) return kGiveUp;
        size = linearise(scene, errors);
        if (!remove_dead(scene)) break;
        if (!likelihood_.evaluate(scene)) return kGiveUp;
        size = 0;
      }
      cholesky_.factor(information_.fisher, size, damping);
      return damping > kMaxDamping ? 0 : cholesky_.forward(information_.score, step_) / 2;
    };
    const auto try_step = [&] {
      cholesky_.backward(step_);
      Scene trial = moved(scene, size, 1);
      // Scoring overshoots where the model is far from the data, but it points the right way.
      if (!likelihood_.evaluate(trial) || trial.objective < scene.objective)
        likelihood_.evaluate(trial = moved(scene, size, kShortStep));
      const double gain = trial.objective - scene.objective;
      if (gain > 0) scene = std::move(trial), size = 0;
      return gain;
    };
    LevenbergMarquardt<double>::Options options;
    options.max_steps = std::numeric_limits<int>::max();  // solve() has the limits
    options.tolerance = kTolerance + kRounding * likelihood_.observed().snapshots;
    // The shortened retry deals with most overshoots, so the damping can start low and end soon.
    options.first_damping = options.negligible_damping = 1e-3, options.damping_fall = 10;
    scene.converged = LevenbergMarquardt<double>::minimise(options, solve, try_step).converged;
  }

  int linearise(const Scene& scene, Errors errors) {
    const int size = information_.form(scene, errors == Errors::fitted);
    if (size > step_.size()) cholesky_ = SmallCholesky<double>(size), step_.resize(size);
    return size;
  }

  bool remove_dead(Scene& scene) {
    for (int k = 0; k < scene.order() && !scene.correlated; ++k) {
      const int at = k * (axes_ + 1) + axes_;
      if (scene.power(k) * std::sqrt(fisher(at, at)) < kDeadPower) return scene.remove(k), true;
    }
    return false;
  }

  Scene moved(Scene scene, int size, double share) const {
    const DirectionCovariance& spread = likelihood_.aperture().spread();
    for (int k = 0; k < scene.order(); ++k) {
      const double* step = &step_[k * (axes_ + 1)];
      const double phase =
          2 * kPi * std::sqrt(std::abs(spread.form(step[0], axes_ == 2 ? step[1] : 0)));
      if (share * phase > kMaxPhaseStep) share = kMaxPhaseStep / phase;
      if (!scene.correlated && share * step[axes_] < (kFastestFall - 1) * scene.power(k))
        share = (kFastestFall - 1) * scene.power(k) / step[axes_];
    }
    for (int i = parameters(scene); i < size; ++i) {
      if (share * std::abs(step_[i]) > kMaxErrorStep) share = kMaxErrorStep / std::abs(step_[i]);
    }
    const double* step = step_.data();
    for (int k = 0; k < scene.order(); ++k) {
      for (int d = 0; d < axes_; ++d) scene.frequencies[k][d] += share * *step++;
      scene.powers(k, k) += share * *step++;
    }
    for (int k = 0; k < scene.order() && scene.correlated; ++k) {
      for (int l = 0; l < k; ++l, step += 2)
        scene.powers(l, k) = std::conj(scene.powers(k, l) += share * Complex(step[0], step[1]));
    }
    scene.noise += share * *step++;
    for (int kind = 0; kind < kErrorKinds && size > parameters(scene); ++kind) {
      for (double& error : scene.errors[kind]) error += share * *step++;
    }
    return scene;
  }

  SceneLikelihood& likelihood_;
  const Interrupt& interrupt_;
  Information information_;
  int axes_;
  SmallCholesky<double> cholesky_;
  RealArray<double> step_;
};

}  // namespace hankelbit::detail::joint

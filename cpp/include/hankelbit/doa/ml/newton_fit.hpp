// Fits a given number of tones. What "ml" maximises, over the frequencies f, the amplitudes a and
// the noise variance σ² of one I or Q, is the penalised log-likelihood
//
//   Σ_rows log P(row's interval | mean(f, a), σ²)  −  Σ_k |a_k|² / (2·prior_power·p),   σ ≥ floor.
//
// P is that of measurement/likelihood.hpp, and p is the mean square of the intervals' centres. The
// second term is a wide Gaussian prior on the amplitudes. The floor is noise_floor_per_cell times
// the typical interval width, and at least what rounding adds and the receiver's noise, if known.
// tuning.hpp says why each is needed.
//
// The tones take Levenberg-Marquardt steps on the Gauss-Newton Hessian, and σ² Fisher-scoring
// steps.
#pragma once

#include <utility>

#include "hankelbit/array/direction_covariance.hpp"
#include "hankelbit/doa/ml/scales.hpp"
#include "hankelbit/doa/ml/signal_model.hpp"
#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/measurement/likelihood.hpp"
#include "hankelbit/optimize/levenberg_marquardt.hpp"

namespace hankelbit::detail {

/// Some tones, and what fitting them found.
template <class Real>
struct Fit {
  Tones<Real> tones;
  Real noise = 0;           // the variance of I, and of Q
  double objective = 0;     // the penalised log-likelihood
  Real predicted_gain = 0;  // what one more step would add to the objective
  int evaluation = 0;       // the number of the snapshot's evaluation that gave this fit
  bool converged = false;
  int weakest = 0;  // the tone with the smallest Wald statistic
  /// Half that statistic, which is the objective that would be lost without the tone at fixed
  /// noise.
  Real weakest_evidence = 0;
  /// The number of equally weighted channels that would estimate the noise as well.
  Real effective_channels = 0;

  int order() const { return tones.count(); }
  /// The objective at the maximum, which a fit that ends early has not quite reached.
  double maximum() const { return objective + predicted_gain; }
};

template <class Real>
class NewtonFit {
 public:
  static constexpr int kMaxSteps = 40;

  NewtonFit() = default;

  NewtonFit(const Model& model, int capacity, const Tuning& tuning)
      : tuning_(tuning),
        data_(model.aperture().channels()),
        signal_(model, NormalEquations<Real>::columns_for(model.parameters() * capacity)),
        likelihood_(data_.rows()),
        equations_(data_.rows(), model.parameters() * capacity),
        cholesky_(model.parameters() * capacity),
        step_(model.parameters() * capacity),
        single_score_(std::is_same_v<Real, float> ? 0 : data_.rows()),
        trial_{Tones<Real>(model, capacity)},
        spread_(model.aperture().spread()),
        channels_(Index(model.aperture().observed().size())) {
    data_.outlier_density = Real(tuning.flip_density);
    // A phase across the aperture is only as exact as the frequency times the length.
    constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
    const int length = std::max(model.aperture().axis(0).length, model.aperture().axis(1).length);
    rounding_std_ = std::max(std::sqrt(epsilon), 4 * epsilon * Real(length));
  }

  Intervals<Real>& data() { return data_; }
  const Intervals<Real>& data() const { return data_; }
  /// The number of this snapshot's I and Q values that hold data, or 1 if none does.
  Real rows() const { return scales_.rows; }
  Likelihood<Real>& likelihood() { return likelihood_; }
  SignalModel<Real>& signal() { return signal_; }
  int evaluations() const { return evaluations_; }
  std::size_t bytes() const {
    return data_.bytes() + signal_.bytes() + likelihood_.bytes() + equations_.bytes() +
           cholesky_.bytes() + trial_.tones.bytes() + heap_bytes(step_, single_score_);
  }

  /// Call once data() is filled.
  void measure() { scales_ = Scales<Real>(data_, channels_, rounding_std_, tuning_); }
  const Scales<Real>& scales() const { return scales_; }

  /// Call this before the first fit of a snapshot. Until then, the quick search may borrow the
  /// buffers of the likelihood and of the signal model.
  void reset() { evaluations_ = linearised_ = 0; }

  /// Refits tones and a noise that were found elsewhere.
  void adopt(Fit<Real>& fit, Real tolerance) {
    fit.noise = std::max(fit.noise, scales_.min_noise);
    signal_.evaluate(fit.tones);
    evaluate(fit);
    maximise(fit, tolerance);
  }

  /// Fits the noise alone.
  void start(Fit<Real>& fit) {
    fit.tones.clear();
    fit.noise =
        std::max({scales_.power - scales_.quantisation, scales_.power / 2, scales_.min_noise});
    signal_.evaluate(fit.tones);
    evaluate(fit);
    maximise(fit, Real(tuning_.search_tolerance));
  }

  /// The log-likelihood ratio against the residual being no more than the known noise and the
  /// array's mismatch; 0 if it is, or if the noise is unknown.
  double excess(const Fit<Real>& fit) const { return excess_over(scales_.allowed_noise, fit); }

  /// Whether the residual is above the known noise by over 1.4 standard deviations.
  bool above_known_noise(const Fit<Real>& fit) const {
    return excess_over(scales_.min_noise, fit) > 1;
  }

  /// Whether the residual is no more than the quantiser and the noise floor account for.
  bool at_floor(const Fit<Real>& fit) const {
    return fit.noise < scales_.quantisation + scales_.min_noise * (1 + std::sqrt(2 / scales_.rows));
  }

  /// The next tone by the score test. Its `power` is its predicted gain of the objective at fixed
  /// noise.
  Peak candidate(Fit<Real>& fit, Model& model) {
    revisit(fit);
    const float* score = single_score_.data();
    if constexpr (std::is_same_v<Real, float>) score = likelihood_.score.data();
    for (Index i = 0; i < single_score_.size(); i += kPadding)
      store(&single_score_[i], convert<float>(load<kPadding>(&likelihood_.score[i])));
    const Peak peak = model.strongest(score);
    return {peak.frequency,
            peak.power / (2 * signal_.manifold().energy(likelihood_.curvature) + scales_.ridge)};
  }

  /// Adds a tone with the amplitude of one Newton step, and refits them all.
  void add(Fit<Real>& fit, const Frequency& frequency, Real tolerance) {
    revisit(fit);
    const int k = fit.order();
    fit.tones.append(frequency, 0);
    signal_.steer(fit.tones, k);
    const Real energy = signal_.manifold().energy(likelihood_.curvature) + scales_.ridge;
    const auto slope = [&](int part) {
      const Real* column = signal_.jacobian(fit.tones.amplitude_index(k) + part);
      return (Eigen::Map<const RealArray<Real>>(column, data_.rows()) * likelihood_.score).sum();
    };
    const std::complex<Real> amplitude(slope(0) / energy, slope(1) / energy);
    fit.tones.set_amplitude(k, amplitude);
    signal_.add(fit.tones, k);
    fit.noise = next_noise(fit.noise, noise_slope(), std::norm(amplitude) * energy / 2);
    evaluate(fit);
    maximise(fit, tolerance);
  }

  /// Removes the weakest tone and refits the others.
  void remove_weakest(Fit<Real>& fit, Real tolerance) {
    fit.tones.remove(fit.weakest);
    signal_.evaluate(fit.tones);
    // Start with noise that covers the misfit, or every row would count as an outlier.
    const RealArray<Real>& mean = signal_.mean();
    const auto misfit = (data_.lower - mean).max(mean - data_.upper).max(Real(0));
    fit.noise += misfit.square().sum() / scales_.rows;
    evaluate(fit);
    maximise(fit, tolerance);
  }

  /// Converges to the final tolerance. The last step is taken without being evaluated, unless a
  /// flat likelihood has made it long.
  void polish(Fit<Real>& fit) {
    revisit(fit);
    maximise(fit, Real(tuning_.final_tolerance), true);
    if (fit.converged && phase_of_step(fit.tones) < kMaxUncheckedPhase) {
      fit.tones.assign_sum(fit.tones, step_.data());
    }
  }

  /// The covariance of tone k's frequency, in the fit that was polished last.
  DirectionCovariance covariance(const Tones<Real>& tones, int k) {
    return frequency_covariance(cholesky_, tones.frequency_index(k), tones.axes());
  }

 private:
  // Safeguards, which shape the path to the maximum and not the maximum itself.
  static constexpr Real kTiny = Real(1e-12);    // for data of all zeros
  static constexpr Real kMaxNoise = Real(1e4);  // signs with no pattern would raise it for ever
  static constexpr double kMaxUncheckedPhase = 0.05;
  // The noise takes a share of its step. That share falls by the first factor after a discarded
  // step, and rises by the second after a kept one.
  static constexpr Real kTrustFall = 3, kTrustRise = Real(1.5);

  using Optimizer = LevenbergMarquardt<Real>;

  // The derivatives of the objective by the noise variance.
  struct NoiseSlope {
    Real score, information;  // both doubled
    Real per_gain;  // half the score that is lost for each unit of objective that the tones gain
  };

  // signal_ must hold the fit's tones.
  void evaluate(Fit<Real>& fit) {
    likelihood_.evaluate(data_, signal_.mean(), fit.noise);
    Real power = 0;
    for (int k = 0; k < fit.order(); ++k) power += std::norm(fit.tones.amplitude(k));
    fit.objective = likelihood_.log - scales_.ridge * power / 2;
    fit.evaluation = ++evaluations_;
  }

  // Brings signal_ and likelihood_ back to an earlier fit.
  void revisit(Fit<Real>& fit) {
    if (fit.evaluation == evaluations_) return;
    signal_.evaluate(fit.tones);
    evaluate(fit);
  }

  // The log-likelihood ratio of a χ² residual against the `allowed` variance. The quantiser's
  // variance is added to both.
  double excess_over(Real allowed, const Fit<Real>& fit) const {
    if (data_.noise_std == 0) return 0;
    const double freedom = scales_.rows - fit.tones.size();
    const double ratio = (fit.noise * scales_.rows / freedom + scales_.quantisation) /
                         (allowed + scales_.quantisation);
    return ratio > 1 ? freedom / 2 * (ratio - 1 - std::log(ratio)) : 0;
  }

  NoiseSlope noise_slope() const {
    const Real information = likelihood_.curvature.square().sum() + kTiny;
    return {likelihood_.noise_score, information,
            information / (likelihood_.curvature.sum() + kTiny)};
  }

  // One Fisher-scoring step of the noise. It allows for the tones' own step, which gains `gain` and
  // so takes that much out of the residual.
  Real next_noise(Real noise, const NoiseSlope& slope, Real gain) const {
    const Real change = (slope.score - 2 * gain * slope.per_gain) / slope.information;
    return std::max(scales_.min_noise, std::clamp(noise + change, noise / kNoiseFall,
                                                  std::min(noise * kNoiseRise, kMaxNoise)));
  }

  void linearise(const Tones<Real>& tones) {
    if (std::exchange(linearised_, evaluations_) == evaluations_) return;
    factored_damping_ = -1;
    equations_.form(signal_.jacobian(0), tones.size(), likelihood_.score, likelihood_.curvature);
    for (int k = 0; k < tones.count(); ++k) {
      for (const int i : {tones.amplitude_index(k), tones.amplitude_index(k) + 1}) {
        equations_.gradient[i] -= scales_.ridge * tones[i];
        equations_.hessian(i, i) += scales_.ridge;
      }
    }
  }

  void factor(const Tones<Real>& tones, Real damping) {
    if (std::exchange(factored_damping_, damping) == damping) return;
    cholesky_.factor(equations_.hessian, tones.size(), damping);
  }

  // The largest RMS phase by which step_ moves any tone.
  double phase_of_step(const Tones<Real>& tones) const {
    double longest = 0;
    for (int k = 0; k < tones.count(); ++k) {
      // A line's spread is zero in the second coordinate.
      const Real* move = &step_[tones.frequency_index(k)];
      longest = std::max(longest, spread_.form(move[0], move[1]));
    }
    return 2 * kPi * std::sqrt(longest);
  }

  // Fills step_ and returns its predicted gain. A step that would gain less than `wanted` will not
  // be taken, so only its gain is worked out.
  Real newton_step(const Tones<Real>& tones, Real damping, Real wanted) {
    factor(tones, damping);
    const Real slope = cholesky_.forward(equations_.gradient, step_);
    if (slope / 2 < wanted) return slope / 2;
    cholesky_.backward(step_);
    const auto excess = Real(phase_of_step(tones) / kMaxPhaseStep);
    if (excess <= 1) return slope / 2;
    step_.head(tones.size()) /= excess;
    return slope / excess * (1 - 1 / (2 * excess));
  }

  // Starts from the fit that was evaluated last, and ends when a step is predicted to gain less
  // than `tolerance`. With `keep_last_step`, that last step is left in step_.
  void maximise(Fit<Real>& fit, Real tolerance, bool keep_last_step = false) {
    linearise(fit.tones);
    NoiseSlope slope = noise_slope();
    Real trust = 1, noise_change = 0, tone_gain = 0;
    const auto solve = [&](Real damping) {
      noise_change = trust * (next_noise(fit.noise, slope, 0) - fit.noise);
      const Real noise_gain = noise_change * slope.score / 4;
      tone_gain = newton_step(fit.tones, damping, keep_last_step ? 0 : tolerance - noise_gain);
      return tone_gain + noise_gain;
    };
    const auto try_step = [&] {
      trial_.tones.assign_sum(fit.tones, step_.data());
      trial_.noise =
          trust == 1 ? next_noise(fit.noise, slope, tone_gain) : fit.noise + noise_change;
      signal_.evaluate(trial_.tones);
      evaluate(trial_);
      const double gain = trial_.objective - fit.objective;
      if (gain > 0) {
        std::swap(fit, trial_);
        linearise(fit.tones);
        slope = noise_slope();
      }
      trust = gain > 0 ? std::min(Real(1), trust * kTrustRise) : trust / kTrustFall;
      return gain;
    };
    const auto summary = Optimizer::minimise({kMaxSteps, tolerance}, solve, try_step);
    fit.converged = summary.converged;
    fit.predicted_gain =
        fit.converged ? std::min(summary.predicted_decrease, Real(tuning_.rough_tolerance)) : 0;
    fit.effective_channels = slope.information / (slope.per_gain * slope.per_gain) / 2;
    factor(fit.tones, 0);
    find_weakest(fit);
  }

  // Wald's test of |a| = 0 for each tone, using the variance of the amplitude's magnitude.
  void find_weakest(Fit<Real>& fit) {
    fit.weakest = 0;
    fit.weakest_evidence = std::numeric_limits<Real>::max();
    constexpr int lanes = SmallCholesky<Real>::N;
    for (int first = 0; first < fit.order(); first += lanes) {
      const int count = std::min(lanes, fit.order() - first);
      const Pack<Real> forms = cholesky_.inverse_forms(count, [&](int lane) {
        const int at = fit.tones.amplitude_index(first + lane);
        return typename SmallCholesky<Real>::Pair{at, fit.tones[at], fit.tones[at + 1]};
      });
      for (int lane = 0; lane < count; ++lane) {
        const Real power = std::norm(fit.tones.amplitude(first + lane));
        const Real evidence = forms[lane] > 0 ? power / forms[lane] * power / 2 : 0;
        if (evidence < fit.weakest_evidence)
          fit.weakest = first + lane, fit.weakest_evidence = evidence;
      }
    }
  }

  Tuning tuning_;
  Intervals<Real> data_;
  SignalModel<Real> signal_;
  Likelihood<Real> likelihood_;
  NormalEquations<Real> equations_;
  SmallCholesky<Real> cholesky_;
  RealArray<Real> step_;
  RealArray<float> single_score_;  // the score in the scan's precision; empty if Real is float
  Fit<Real> trial_;
  DirectionCovariance spread_;
  Index channels_ = 0;
  Real rounding_std_ = 0;
  Scales<Real> scales_;
  Real factored_damping_ = -1;  // negative if cholesky_ does not hold the factor of equations_
  int evaluations_ = 0;
  int linearised_ = 0;  // the number of the evaluation from which equations_ were formed
};

}  // namespace hankelbit::detail

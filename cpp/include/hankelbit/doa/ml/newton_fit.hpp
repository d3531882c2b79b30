// Fits a given number of tones. What "ml" maximises, over the frequencies f, the amplitudes a and
// the noise variance σ² of one I or Q, is the penalised log-likelihood
//
//   Σ_rows log P(row's interval | mean(f, a), σ²)  −  Σ_k |a_k|² / (2·prior_power·p),   σ ≥ floor.
//
// P is that of measurement/likelihood.hpp, and p is the mean square of the intervals' centres. The
// second term is a wide Gaussian prior on the amplitudes. The floor is noise_floor_per_cell times
// the typical interval width, and at least what rounding adds and the receiver's noise, if known.
// tuning.hpp says why each is needed. A built array adds the priors of signal_model.hpp, and the
// term of array/antenna_errors.hpp.
//
// The tones take Levenberg-Marquardt steps on the Gauss-Newton Hessian, and σ² Fisher-scoring
// steps.
#pragma once

#include <utility>

#include "hankelbit/array/direction_covariance.hpp"
#include "hankelbit/array/sector_scan.hpp"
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

  /// The model's scan must be prepared.
  NewtonFit(const Setup& setup, const Model& model, int capacity, const Tuning& tuning)
      : tuning_(tuning),
        data_(model.aperture().channels()),
        signal_({setup, model}, NormalEquations<Real>::columns_for(
                                    (model.parameters() + model.offsets()) * capacity)),
        likelihood_(data_.rows()),
        equations_(data_.rows(), max_parameters(model, capacity)),
        cholesky_(max_parameters(model, capacity)),
        step_(max_parameters(model, capacity)),
        single_score_(std::is_same_v<Real, float> ? 0 : data_.rows()),
        trial_{Tones<Real>(model, capacity)},
        spread_(model.aperture().spread()),
        channels_(Index(model.aperture().observed().size())) {
    data_.outlier_density = Real(tuning.flip_density);
    // A phase across the aperture is only as exact as the frequency times the length.
    constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
    const int length = std::max(model.aperture().axis(0).length, model.aperture().axis(1).length);
    rounding_std_ = std::max(std::sqrt(epsilon), 4 * epsilon * Real(length));
    const auto [gain_std, phase_std] = error_deviations(setup.response);
    error_variance_ = Real(std::pow(std::max(gain_std, phase_std), 2));
    if (problem() == nullptr && signal_.manifold().response() != nullptr)
      sectors_.reset(new SectorScan<Real>(model, signal_.manifold()));
  }

  /// Why the set-up's response cannot be used, or nullptr.
  const char* problem() const {
    return sectors_ ? sectors_->problem() : signal_.manifold().problem();
  }

  /// The shortest range that set_range() takes; infinite if the array has no carrier.
  double min_range_m() const {
    return sectors_ && sectors_->min_range_m() > 0 ? sectors_->min_range_m()
                                                   : std::numeric_limits<double>::infinity();
  }

  /// 0 is the far field. Returns false for a range that cannot be used.
  bool set_range(double range_m) {
    if (range_m != 0 && !(range_m >= min_range_m())) return false;
    if (kResponses && sectors_)
      signal_.manifold().response()->set_range(range_m), sectors_->set_range(range_m);
    return true;
  }

  /// Whether the model is a sum of plane waves at the present range, as the quick search needs.
  bool plane_waves() const {
    return !signal_.manifold().shaped() && signal_.manifold().errors() == nullptr;
  }
  /// Whether each channel has an error of its own, which measure() turns into noise.
  bool channel_errors() const {
    return kResponses && error_variance_ > 0 && signal_.manifold().errors() == nullptr;
  }
  /// Whether the array's response toward this frequency is known.
  bool covers(const Frequency& frequency) const {
    const Manifold<Real>& manifold = signal_.manifold();
    return manifold.response() == nullptr ||
           manifold.response()->covers(manifold.cosines(frequency));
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
           cholesky_.bytes() + sectors_.bytes() + trial_.tones.bytes() +
           heap_bytes(step_, single_score_);
  }

  /// Call once data() is filled.
  void measure() {
    if (channel_errors()) add_channel_errors();
    scales_ = Scales<Real>(data_, channels_, rounding_std_, error_variance_, tuning_);
  }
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
    const Manifold<Real>& manifold = signal_.manifold();
    const Peak peak = manifold.shaped() ? sectors_->strongest(score, *manifold.response(), model)
                                        : model.strongest(score);
    return {peak.frequency,
            peak.power / (2 * manifold.energy(likelihood_.curvature) + scales_.ridge)};
  }

  /// Adds a tone with the amplitude of one Newton step, and refits them all.
  void add(Fit<Real>& fit, const Frequency& frequency, Real tolerance) {
    revisit(fit);
    const int k = fit.order();
    fit.tones.append(frequency, 0);
    signal_.steer(fit.tones, k);
    const Real* vector = signal_.jacobian(fit.tones.amplitude_index(k));
    const Real energy = signal_.manifold().energy(likelihood_.curvature, vector) + scales_.ridge;
    const auto slope = [&](int part) {
      const Real* column = signal_.jacobian(fit.tones.amplitude_index(k) + part);
      return (Eigen::Map<const RealArray<Real>>(column, data_.rows()) * likelihood_.score).sum();
    };
    const std::complex<Real> amplitude(slope(0) / energy, slope(1) / energy);
    fit.tones.set_amplitude(k, amplitude);
    signal_.add(fit.tones, k);
    fit.noise = next_noise(fit.noise, noise_slope(fit), std::norm(amplitude) * energy / 2);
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
    DirectionCovariance error =
        frequency_covariance(cholesky_, tones.frequency_index(k), tones.axes());
    if (const ResponseFactor<Real>* response = signal_.manifold().response())
      error.uu += response->table_error().uu, error.vv += response->table_error().vv;
    return error;
  }

 private:
  // Safeguards, which shape the path to the maximum and not the maximum itself.
  static constexpr Real kTiny = Real(1e-12);    // for data of all zeros
  static constexpr Real kMaxNoise = Real(1e4);  // signs with no pattern would raise it for ever
  static constexpr double kMaxUncheckedPhase = 0.05;
  static constexpr double kPhasePerBin = 1.8;  // so that a step moves a target by up to half a bin
  // The noise takes a share of its step. That share falls by the first factor after a discarded
  // step, and rises by the second after a kept one.
  static constexpr Real kTrustFall = 3, kTrustRise = Real(1.5);

  using Optimizer = LevenbergMarquardt<Real>;

  // The derivatives of the objective by the noise variance.
  struct NoiseSlope {
    Real score, information;  // both doubled
    Real per_gain;  // half the score that is lost for each unit of objective that the tones gain
    Real effective_channels;
  };

  static int max_parameters(const Model& model, int capacity) {
    return (model.parameters() + model.offsets()) * capacity + model.shared_parameters();
  }

  // An error of a channel's own is noise in proportion to that channel's signal. Both I and Q get
  // the larger of the gain's and the phase's variances, which errs on the side of caution.
  HANKELBIT_NOINLINE void add_channel_errors() {
    for (Index i = 0, q = data_.half(); i < data_.half(); ++i, ++q) {
      const Real variance =
          error_variance_ * (data_.centre[i] * data_.centre[i] + data_.centre[q] * data_.centre[q]);
      data_.jitter[i] += variance, data_.jitter[q] += variance;
    }
    data_.exact = false;
  }

  typename AntennaErrors<Real>::Marginal marginal(const Fit<Real>& fit) const {
    const AntennaErrors<Real>* errors = signal_.manifold().errors();
    if (errors == nullptr || fit.order() == 0) return {};
    return errors->marginal(scales_.power, fit.noise + scales_.quantisation);
  }

  // What fitting the antennas' errors is expected to add to the objective.
  Real errors_gain(const Fit<Real>& fit) const { return marginal(fit).absorbed_rows / 2; }

  // signal_ must hold the fit's tones.
  void evaluate(Fit<Real>& fit) {
    likelihood_.evaluate(data_, signal_.mean(), fit.noise);
    Real power = 0;
    for (int k = 0; k < fit.order(); ++k) power += std::norm(fit.tones.amplitude(k));
    fit.objective = likelihood_.log - scales_.ridge * power / 2 + signal_.log_prior(fit.tones) +
                    marginal(fit).log;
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
    const double freedom = scales_.rows - fit.tones.free_parameters();
    const double ratio = (fit.noise * scales_.rows / freedom + scales_.quantisation) /
                         (allowed + scales_.quantisation);
    return ratio > 1 ? freedom / 2 * (ratio - 1 - std::log(ratio)) : 0;
  }

  NoiseSlope noise_slope(const Fit<Real>& fit) const {
    const Real information = likelihood_.curvature.square().sum() + kTiny;
    const Real curvature = likelihood_.curvature.sum() + kTiny;
    const auto errors = marginal(fit);
    return {likelihood_.noise_score + errors.noise_score,
            information * (1 - errors.absorbed_rows / scales_.rows), information / curvature,
            curvature * curvature / information / 2};
  }

  // One Fisher-scoring step of the noise. It allows for the tones' own step, which gains `gain` and
  // so takes that much out of the residual.
  Real next_noise(Real noise, const NoiseSlope& slope, Real gain) const {
    const Real change = (slope.score - 2 * gain * slope.per_gain) / slope.information;
    return std::max(scales_.min_noise, std::clamp(noise + change, noise / kNoiseFall,
                                                  std::min(noise * kNoiseRise, kMaxNoise)));
  }

  // The antennas' errors are most of a step's cost. They stay as they are while the residual is so
  // large that fitting them is expected to gain less than `tolerance`.
  void linearise(const Fit<Real>& fit, Real tolerance) {
    const Tones<Real>& tones = fit.tones;
    const bool with_errors = errors_gain(fit) >= tolerance;
    const int size = with_errors ? tones.full_size() : tones.size();
    if (linearised_ == evaluations_ && size <= fitted_) return;
    linearised_ = evaluations_, fitted_ = size, factored_damping_ = -1;
    signal_.form(tones, likelihood_.score, likelihood_.curvature, equations_, with_errors);
    for (int k = 0; k < tones.count(); ++k) {
      for (const int i : {tones.amplitude_index(k), tones.amplitude_index(k) + 1}) {
        equations_.gradient[i] -= scales_.ridge * tones[i];
        equations_.hessian(i, i) += scales_.ridge;
      }
    }
  }

  void factor(Real damping) {
    if (std::exchange(factored_damping_, damping) == damping) return;
    cholesky_.factor(equations_.hessian, fitted_, damping);
  }

  // The largest RMS phase by which step_ moves any tone, or the like of it for the other
  // parameters.
  double phase_of_step(const Tones<Real>& tones) const {
    double longest = 0;
    for (int k = 0; k < tones.count(); ++k) {
      // A line's spread is zero in the second coordinate.
      const Real* move = &step_[tones.frequency_index(k)];
      longest = std::max(longest, spread_.form(move[0], move[1]));
    }
    longest = 2 * kPi * std::sqrt(longest);
    for (int k = 0; tones.has_offsets() && k < tones.count(); ++k)
      longest = std::max(longest, kPhasePerBin * std::abs(step_[tones.offset_index(k)]));
    if (kResponses && fitted_ > tones.size())
      longest = std::max<double>(longest,
                                 signal_.manifold().errors()->largest_change(&step_[tones.size()]));
    return longest;
  }

  // Fills step_ and returns its predicted gain. A step that would gain less than `wanted` will not
  // be taken, so only its gain is worked out.
  Real newton_step(const Tones<Real>& tones, Real damping, Real wanted) {
    factor(damping);
    const Real slope = cholesky_.forward(equations_.gradient, step_);
    if (slope / 2 < wanted) return slope / 2;
    cholesky_.backward(step_);
    std::fill_n(step_.data() + fitted_, tones.full_size() - fitted_, Real(0));
    const auto excess = Real(phase_of_step(tones) / kMaxPhaseStep);
    if (excess <= 1) return slope / 2;
    step_.head(tones.full_size()) /= excess;
    return slope / excess * (1 - 1 / (2 * excess));
  }

  // Starts from the fit that was evaluated last, and ends when a step is predicted to gain less
  // than `tolerance`. With `keep_last_step`, that last step is left in step_.
  void maximise(Fit<Real>& fit, Real tolerance, bool keep_last_step = false) {
    // The last fit always has the errors, since they widen the error bars.
    const Real errors_tolerance = keep_last_step ? 0 : tolerance;
    linearise(fit, errors_tolerance);
    NoiseSlope slope = noise_slope(fit);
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
        linearise(fit, errors_tolerance);
        slope = noise_slope(fit);
      }
      trust = gain > 0 ? std::min(Real(1), trust * kTrustRise) : trust / kTrustFall;
      return gain;
    };
    const auto summary = Optimizer::minimise({kMaxSteps, tolerance}, solve, try_step);
    fit.converged = summary.converged;
    fit.predicted_gain =
        fit.converged ? std::min(summary.predicted_decrease, Real(tuning_.rough_tolerance)) : 0;
    if (fitted_ < fit.tones.full_size()) fit.predicted_gain += errors_gain(fit);
    fit.effective_channels = slope.effective_channels;
    factor(0);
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
  Real error_variance_ = 0;  // of an antenna's phase or log gain, whichever is larger
  Boxed<SectorScan<Real>> sectors_;
  Scales<Real> scales_;
  Real factored_damping_ = -1;  // negative if cholesky_ does not hold the factor of equations_
  int evaluations_ = 0;
  int fitted_ = 0;      // the number of parameters in equations_
  int linearised_ = 0;  // the number of the evaluation from which equations_ were formed
};

}  // namespace hankelbit::detail

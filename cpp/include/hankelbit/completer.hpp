// Angles by Hankel completion, after Eamaz et al., arXiv:2312.05423, on a line or a plane:
//   1. the likelihood counts the tones, which gives the rank;
//   2. SVT or IHT fills the holes of the grid;
//   3. ESPRIT reads the tones from the completed array.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include <optional>

#include "hankelbit/estimator.hpp"
#include "hankelbit/hankel/error_bars.hpp"
#include "hankelbit/hankel/esprit.hpp"
#include "hankelbit/hankel/iht.hpp"
#include "hankelbit/hankel/svt.hpp"
#include "hankelbit/hankel/svt_inputs.hpp"

namespace hankelbit {

enum class Completion { svt, iht, interval_svt };

/// Positions of the full grid, P·Q on a plane. IHT takes up to kMaxAperture.
inline constexpr int kMaxSvtAperture = 4096;

template <class Real>
struct CompletedEstimate : Estimate<Real> {
  /// On the coarsest grid that holds the observed channels, with x[p, q] at p·Q + q. It includes
  /// the tones that are out of view.
  Vector<Real> completed;
  std::vector<double> residuals;
};

/// Completion needs the rank and yields no error bars. Both come from the likelihood of the same
/// data; the completed array, the angles and the amplitudes do not.
template <class Real>
class Completer {
 public:
  /// `forward_backward` lets IHT use that plane waves are undamped.
  Completer(const Setup& setup, Completion method, bool forward_backward = true)
      : problem_(grid_problem(setup, method)),
        solver_(problem_ == nullptr ? setup : Setup{}),
        method_(method),
        forward_backward_(forward_backward) {
    if (problem_ == nullptr) problem_ = solver_.problem();
    if (problem_ != nullptr) return;
    hankel_.emplace(aperture().axis(0).length, aperture().axis(1).length);
    if (method != Completion::iht) svt_.emplace(detail::observed_entries(aperture()));
  }

  const char* problem() const { return problem_; }
  int max_targets() const { return solver_.max_targets(); }
  /// The size of `completed`. Without exceptions, GCC warns of one that it thinks may be negative.
  Index length() const { return hankel_ ? std::max<Index>(shape().length(), 0) : 0; }

  void set_noise_std(Real noise_std) { solver_.set_noise_std(noise_std); }

  /// Arguments as for Estimator. Plain SVT, as in the paper, does not use the thresholds.
  CompletedEstimate<Real> estimate(const std::uint8_t* bits, std::size_t bytes,
                                   const std::complex<Real>* thresholds, Real delta, int n_targets,
                                   const Interrupt& interrupt = {}) {
    if (method_ == Completion::svt) thresholds = nullptr;
    return complete(solver_.from_bits(bits, bytes, thresholds, delta, n_targets), bits, interrupt);
  }

  CompletedEstimate<Real> estimate(const std::complex<Real>* samples, std::size_t channels,
                                   int n_targets, const Interrupt& interrupt = {}) {
    return complete(solver_.from_samples(samples, channels, n_targets), nullptr, interrupt);
  }

 private:
  // τ over √(rows·cols), for data within ±1. The paper gives none. A τ well above the signal's
  // singular values lets the tones enter one at a time, so that the rank can end the iteration.
  static constexpr double kSvtThreshold = 10;
  // A relative residual that counts as an exact fit: the tolerance of one shrinkage.
  static constexpr double kSvtExactFit = 1e-4;
  // A tone enters after a number of iterations that is inverse to its amplitude, so weak ones
  // need many.
  static constexpr Index kSvtIterations = 5000;
  // On a plane, sidelobes of the sparser mask reach τ almost together with the tones, so stopping
  // at the first extra singular value can lose a tone. Much more room than this lets in noise.
  static constexpr Index kSvtRankPerToneOnPlane = 2;
  // Intervals leave little noise to keep out, so the rank is not limited and a lower τ is quicker.
  // The error goes on falling for about this many iterations after the last tone has entered.
  static constexpr double kIntervalThreshold = 3;
  static constexpr Index kIntervalSettling = 70;

  // Asked before the likelihood builds its tables.
  static const char* grid_problem(const Setup& setup, Completion method) {
    if (const char* problem = setup.problem()) return problem;
    if (!setup.on_grid()) {
      return "Hankel completion needs a grid, and these antennas are off it; use ml";
    }
    const Index positions = detail::hankel_shape(detail::Aperture(setup)).length();
    if (method != Completion::iht && positions > kMaxSvtAperture) {
      return "SVT forms the Hankel matrix and is limited to 4096 positions, holes included";
    }
    return positions > kMaxAperture ? "IHT is limited to 65536 positions, holes included" : nullptr;
  }

  const detail::Aperture& aperture() const { return solver_.aperture(); }
  const HankelShape& shape() const { return hankel_->shape(); }

  CompletedEstimate<Real> complete(const Estimate<Real>& counted, const std::uint8_t* bits,
                                   const Interrupt& interrupt) {
    CompletedEstimate<Real> result;
    if (problem_ != nullptr) return result;
    result.status = counted.status == Status::not_converged ? Status::ok : counted.status;
    result.noise_std = counted.noise_std;
    result.waves = counted.waves;
    result.completed.setZero(length());
    if (counted.status == Status::invalid_input || solver_.tones().count() == 0) return result;
    const Index rank = std::min<Index>(solver_.tones().count(), max_esprit_tones(shape()));
    Matrix<Real> subspace;
    const Status status = method_ == Completion::iht
                              ? by_iht(rank, interrupt, result, subspace)
                              : by_svt(bits, rank, interrupt, result, subspace);
    result.iterations = static_cast<int>(result.residuals.size());
    result.completed *= Real(solver_.amplitude_unit());
    if (status != Status::interrupted) {
      read_targets(subspace, counted.targets.size(), result);
    }
    if (result.targets.size() < counted.targets.size()) result.status = Status::fewer_targets;
    if (status != Status::ok) result.status = status;
    return result;
  }

  Status by_iht(Index rank, const Interrupt& interrupt, CompletedEstimate<Real>& result,
                Matrix<Real>& subspace) {
    IhtResult<Real> solved =
        Iht<Real>(*hankel_, {aperture(), solver_.data(), solver_.scales()}, forward_backward_)
            .solve(rank, interrupt);
    result.completed = std::move(solved.completed);
    result.residuals = std::move(solved.residuals);
    subspace = std::move(solved.subspace);
    return solved.status;
  }

  Status by_svt(const std::uint8_t* bits, Index rank, const Interrupt& interrupt,
                CompletedEstimate<Real>& result, Matrix<Real>& subspace) {
    SvtOptions options;
    options.residual = kSvtExactFit;
    options.max_iterations = kSvtIterations;
    const double side = std::sqrt(double(shape().rows * shape().cols));
    SvtResult<Real> solved;
    if (bits != nullptr && method_ == Completion::interval_svt) {
      options.tau = kIntervalThreshold * side;
      options.settling_rank = rank, options.settling = kIntervalSettling;
      solved = svt_->solve_within(detail::EntryIntervals<Real>(aperture(), solver_.data()), options,
                                  interrupt);
    } else {
      options.tau = kSvtThreshold * side;
      options.max_rank = aperture().axes() == 2 ? kSvtRankPerToneOnPlane * rank : rank;
      const Matrix<Real> observed =
          bits != nullptr ? detail::sign_matrix(aperture(), solver_.comparisons(), bits)
                          : sample_matrix(result.noise_std, options.residual);
      solved = svt_->solve(observed, options, interrupt);
    }
    result.completed = hankel_->means_of_product(solved.matrix.left, solved.matrix.right);
    result.residuals = std::move(solved.residuals);
    if (solved.status != Status::interrupted)
      subspace = signal_subspace(*hankel_, result.completed, rank, interrupt);
    return solved.status;
  }

  // Weak noise would take many thousands of iterations to raise the rank, so the `residual` to stop
  // at is raised to its norm.
  Matrix<Real> sample_matrix(double noise_std, double& residual) const {
    const detail::GridSamples<Real> samples(aperture(), solver_.data());
    Matrix<Real> observed = lift(samples.mean, shape());
    double exposed = 0;
    for (Index n = 0; n < length(); ++n) {
      if (samples.exposure[n] > 0) exposed += double(shape().entries(n)) / samples.exposure[n];
    }
    const double noise = noise_std / solver_.data().unit * std::sqrt(exposed);
    residual = std::max(residual, noise / observed.norm());
    return observed;
  }

  // The `limit` strongest tones in view.
  void read_targets(const Matrix<Real>& subspace, std::size_t limit,
                    CompletedEstimate<Real>& result) {
    const FrequencyPairs frequencies = esprit(subspace, shape());
    const Vector<double> amplitudes = tone_amplitudes(result.completed, frequencies, shape());
    std::vector<detail::FittedTone> fitted;
    for (int k = 0; k < solver_.tones().count(); ++k) {
      fitted.push_back({solver_.tones().frequency(k), solver_.covariance(k)});
    }
    const std::vector<detail::DirectionCovariance> errors =
        detail::error_bars(frequencies, std::move(fitted), aperture().spread());
    for (Index k = 0; k < frequencies.rows(); ++k) {
      const detail::Frequency frequency{frequencies(k, 0), frequencies(k, 1)};
      if (!solver_.model().in_view(frequency)) continue;
      const double turns_to_centroid =
          frequency[0] * aperture().axis(0).mean + frequency[1] * aperture().axis(1).mean;
      result.targets.push_back(solver_.model().template target<Real>(
          frequency, errors[k], amplitudes[k] * std::polar(1.0, 2 * kPi * turns_to_centroid)));
    }
    std::sort(result.targets.begin(), result.targets.end(), [](const auto& a, const auto& b) {
      return std::abs(a.amplitude) > std::abs(b.amplitude);
    });
    result.targets.resize(std::min(limit, result.targets.size()));
    detail::finish_targets(result.targets, result.status);
  }

  const char* problem_;
  detail::Solver<Real> solver_;
  Completion method_;
  bool forward_backward_;
  std::optional<HankelOperator<Real>> hankel_;
  std::optional<Svt<Real>> svt_;
};

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

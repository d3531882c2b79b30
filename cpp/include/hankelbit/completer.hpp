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

/// SVT's limit on the positions of the full grid, which number P·Q on a plane. IHT's limit is
/// kMaxAperture.
inline constexpr int kMaxSvtAperture = 4096;

template <class Real>
struct CompletedEstimate : Estimate<Real> {
  /// The completed array, on the coarsest grid that holds the observed channels, with x[p, q] at
  /// p·Q + q. It includes the tones outside the field of view.
  Vector<Real> completed;
  std::vector<double> residuals;
};

/// Estimates directions by completion, for antennas on a grid. The maximum-likelihood fit of the
/// same data supplies the rank and the error bars, which completion cannot. The completed array,
/// the angles and the amplitudes come from the completion alone. Every call allocates, and each
/// thread needs its own object.
template <class Real>
class Completer {
 public:
  /// With `forward_backward`, IHT exploits the fact that plane waves are undamped.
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

  /// Why the set-up was refused, or nullptr. If it was, every call gives Status::invalid_setup.
  const char* problem() const { return problem_; }
  int max_targets() const { return solver_.max_targets(); }
  /// The size of `completed`. The max() silences GCC, which warns of a negative size when
  /// exceptions are off.
  Index length() const { return hankel_ ? std::max<Index>(shape().length(), 0) : 0; }

  void set_noise_std(Real noise_std) { solver_.set_noise_std(noise_std); }

  /// The arguments are those of Estimator::estimate. Completion::svt ignores the thresholds, as the
  /// paper does.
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
  // τ divided by √(rows·cols), for data within ±1. The paper gives no value. With τ well above the
  // signal's singular values, tones enter the iterate one at a time, so that the rank can serve as
  // the stopping rule.
  static constexpr double kSvtThreshold = 10;
  // This relative residual counts as an exact fit. It equals the tolerance of one shrinkage.
  static constexpr double kSvtExactFit = 1e-4;
  // The number of iterations before a tone enters is inversely proportional to its amplitude, so
  // weak tones need many.
  static constexpr Index kSvtIterations = 5000;
  // A plane's mask is sparser, and its sidelobes reach τ almost as early as the tones. Stopping at
  // the first extra singular value could lose a tone, so this many are allowed for each tone. Many
  // more would let in noise.
  static constexpr Index kSvtRankPerToneOnPlane = 2;
  // With intervals there is little noise to reject, so the rank is not limited, and a lower τ
  // converges sooner. The error keeps falling for about kIntervalSettling iterations after the last
  // tone has entered.
  static constexpr double kIntervalThreshold = 3;
  static constexpr Index kIntervalSettling = 70;

  // This check runs first, so that the solver builds no tables for a set-up that is refused.
  static const char* grid_problem(const Setup& setup, Completion method) {
    if (const char* problem = setup.problem()) return problem;
    if (!setup.response.ideal() || setup.range_m > 0) {
      return "the Hankel methods need plane waves on an ideal array: they take no range, "
             "bandwidth, "
             "antenna errors or table";
    }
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

  // Lifts exact samples, and raises the stopping `residual` to the relative norm of their noise.
  // Otherwise weak noise would take many thousands of iterations to trigger the rule on the rank.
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

  // Runs ESPRIT, and reports the `limit` strongest tones in the field of view.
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

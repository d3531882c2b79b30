// Directions from the covariance of many snapshots of one scene, and their Cramér-Rao bound. The
// model is R = A·P·Aᴴ + σ²·I, for steering vectors A and a source covariance P. Both functions
// allocate.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/doa/joint/source_search.hpp"

namespace hankelbit {
namespace detail::joint {

inline const char* problem_of(const Setup& setup) {
  if (setup.channels() > std::size_t{kMaxJointChannels})
    return "a joint estimate takes up to 1024 channels";
  if (setup.problem() != nullptr) return setup.problem();
  return setup.observed().size() < setup.channels() ? "every channel needs a comparison" : nullptr;
}

}  // namespace detail::joint

/// Finds and counts the sources in a covariance, such as Correlator gives. Of the set-up it uses
/// the antennas, the field of view, max_targets and false_alarm. If `n_targets` is given, only that
/// many of the strongest sources are reported. For a bad set-up or covariance, the status is
/// invalid_setup or invalid_input, and `problem` names the cause.
inline JointEstimate estimate_jointly(const Setup& setup, const SampleCovariance& covariance,
                                      int n_targets = kUnknownCount,
                                      const Interrupt& interrupt = {}) {
  using namespace detail::joint;
  constexpr int kSpareWaves = 4;  // room for sources out of view, and to detect more_targets
  JointEstimate result;
  if ((result.problem = problem_of(setup)) != nullptr) return result;
  detail::AnyModel model(setup);
  if ((result.problem = model->prepare_scan({})) != nullptr) return result;
  const detail::Aperture& aperture = model->aperture();
  result.status = Status::invalid_input;
  Observation observed;
  if ((result.problem = observed.read(covariance, aperture.channels())) != nullptr) return result;
  if (n_targets < kUnknownCount || n_targets > setup.max_targets)
    return result.problem = "n_targets must be 0 to max_targets", result;

  SourceSearch search(*model, observed, setup.false_alarm, interrupt);
  SourceSearch::Order found = search.run(setup.max_targets + kSpareWaves);
  if (detail::requested(interrupt)) return result.status = Status::interrupted, result;

  Scene& scene = found.scene;
  CovarianceFit& fit = search.fit();
  fit.prepare_errors(scene);
  const double dispersion = found.misfit.dispersion;
  const double gain = covariance.of == Correlated::signs ? 1 : aperture.gain_unit();
  const double unit = observed.unit / (gain * gain);
  double strongest = 0;
  for (int k = 0; k < scene.order(); ++k) strongest = std::max(strongest, scene.power(k));
  const double harmonics = covariance.steady ? kHarmonicShare * observed.distortion * strongest : 0;
  Dense left = observed.seen;
  add_to(left, -1, fit.model());
  bool unexplained =
      found.misfit.significant() && overlap(left, left) > kUnexplainedShare * kUnexplainedShare *
                                                              overlap(fit.sources(), fit.sources());
  unexplained |= covariance.steady && observed.normalised && 1 - scene.noise > kMaxSteadyShare;
  for (int k = 0; k < scene.order(); ++k) {
    if (!model->in_view(scene.frequencies[k])) continue;
    const double power = SourceSearch::power_of(scene, k);
    if (power < harmonics) {
      unexplained = true;
      continue;
    }
    const detail::DirectionCovariance error = fit.frequency_error(k);
    const auto target = model->target<double>(
        scene.frequencies[k], {dispersion * error.uu, dispersion * error.uv, dispersion * error.vv},
        0);
    result.sources.push_back(
        {target.azimuth_deg, target.azimuth_std_deg, target.elevation_deg, target.elevation_std_deg,
         unit * power, unit * std::sqrt(dispersion * fit.power_variance(k)), target.ambiguous});
  }

  std::vector<Source>& sources = result.sources;
  const int count = int(sources.size());
  const int limit = n_targets == kUnknownCount ? setup.max_targets : n_targets;
  std::sort(sources.begin(), sources.end(), [](auto& a, auto& b) { return a.power > b.power; });
  sources.resize(std::min(count, limit));
  // A model that fills the coarray fits any number of sources, so there may be more.
  const bool full = !scene.correlated && scene.order() == coarray_capacity(aperture);
  result.status = n_targets == kUnknownCount && (count > limit || full) ? Status::more_targets
                  : count < n_targets                                   ? Status::fewer_targets
                  : unexplained                                         ? Status::unexplained
                  : found.converged                                     ? Status::ok
                                                                        : Status::not_converged;
  detail::finish_targets(sources, result.status);
  result.noise_std = std::sqrt(observed.unit * std::max(scene.noise, 0.0));
  result.iterations = fit.evaluations(), result.waves = scene.order(), result.misfit = dispersion;
  return result;
}

/// The stochastic Cramér-Rao bound for uncorrelated Gaussian sources and unquantised snapshots.
/// Returns the standard deviations of sin(azimuth) and sin(elevation) for each source. `powers` are
/// relative to the noise power, and the bound treats both as unknown. The result is empty if the
/// set-up has a problem, or if its coarray is too small for so many sources.
inline std::vector<std::array<double, 2>> joint_sine_bound(
    const Setup& setup, const std::vector<std::array<double, 2>>& sines,
    const std::vector<double>& powers, double snapshots) {
  using namespace detail::joint;
  if (problem_of(setup) != nullptr || sines.size() != powers.size()) return {};
  const detail::AnyModel model(setup);
  const detail::Aperture& aperture = model->aperture();
  if (int(sines.size()) > coarray_capacity(aperture)) return {};
  Observation observed;
  observed.seen = observed.known.setZero(aperture.channels(), aperture.channels());
  observed.snapshots = snapshots;
  Scene scene;
  for (std::size_t k = 0; k < sines.size(); ++k)
    scene.append(model->frequency(sines[k]), powers[k] * std::pow(aperture.gain_unit(), 2));
  CovarianceFit fit(aperture, observed);
  if (!fit.evaluate(scene)) return {};
  fit.prepare_errors(scene);
  std::vector<std::array<double, 2>> bounds;
  for (int k = 0; k < scene.order(); ++k)
    bounds.push_back(model->sine_errors(scene.frequencies[k], fit.frequency_error(k)));
  return bounds;
}

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

// Directions from the covariance of many snapshots of one scene, and their Cramér-Rao bound. The
// model is R = A·P·Aᴴ + σ²·I, for steering vectors A and a source covariance P. Both functions
// allocate.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/doa/joint/source_search.hpp"

namespace hankelbit {
namespace detail::joint {

inline const char* problem_of(const Setup& setup) {
  if (setup.channels() > std::size_t{kMaxJointChannels})
    return "a joint estimate takes up to 1024 channels";
  if (setup.problem() != nullptr) return setup.problem();
  if (setup.response.wide_band()) {
    return "a joint estimate and its bound assume a narrow band, and cannot take the response's "
           "bandwidth_hz";
  }
  return setup.observed().size() < setup.channels() ? "every channel needs a comparison" : nullptr;
}

inline const char* problem_of(const Setup& setup, const Manifold<double>& manifold) {
  if (manifold.problem() != nullptr) return manifold.problem();
  return setup.range_m > 0 && setup.range_m < manifold.response()->reach_m()
             ? "range_m is shorter than the distance of the farthest antenna from the array's "
               "middle"
             : nullptr;
}

/// Whether a strong wave was fitted beyond the visible directions, where no source can be.
inline bool holds_invisible_wave(Setup setup, const Scene& scene, double strongest) {
  setup.min_azimuth_deg = setup.min_elevation_deg = -90;
  setup.max_azimuth_deg = setup.max_elevation_deg = 90;
  const AnyModel whole(setup);
  for (int k = 0; k < scene.order(); ++k) {
    if (scene.power(k) > kUnexplainedShare * strongest && !whole->in_view(scene.frequencies[k]))
      return true;
  }
  return false;
}

}  // namespace detail::joint

/// Finds and counts the sources in a covariance, such as Correlator gives. Of the set-up it uses
/// the antennas, their response, range_m, the field of view, max_targets and false_alarm. A
/// response with a bandwidth is refused. If `n_targets` is given, only that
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
  detail::Manifold<double> manifold(setup, *model);
  if ((result.problem = problem_of(setup, manifold)) != nullptr) return result;
  SourceScan scan(*model, manifold, setup.range_m);
  if ((result.problem = scan.problem()) != nullptr) return result;
  result.status = Status::invalid_input;
  Observation observed;
  if ((result.problem = observed.read(covariance, aperture.channels())) != nullptr) return result;
  if (n_targets < kUnknownCount || n_targets > setup.max_targets)
    return result.problem = "n_targets must be 0 to max_targets", result;

  SceneLikelihood likelihood(setup.response, aperture, manifold, observed);
  SourceSearch search(*model, scan, likelihood, setup.false_alarm, interrupt);
  SourceSearch::Order found = search.run(setup.max_targets + kSpareWaves);
  if (detail::requested(interrupt)) return result.status = Status::interrupted, result;

  Scene& scene = found.scene;
  CovarianceFit& fit = search.fit();
  const double dispersion = found.misfit.dispersion;
  likelihood.errors().prepare_error_bars(scene, found.scores, dispersion);
  fit.prepare_errors(scene);
  const double gain = covariance.of == Correlated::signs ? 1 : aperture.gain_unit();
  const double unit = observed.unit / (gain * gain);
  double strongest = 0;
  for (int k = 0; k < scene.order(); ++k) strongest = std::max(strongest, scene.power(k));
  const double harmonics = covariance.steady ? kHarmonicShare * observed.distortion * strongest : 0;
  Dense left = observed.seen;
  add_to(left, -1, found.model);
  const double missed = (found.misfit.significant() ? overlap(left, left) : 0) +
                        likelihood.errors().excess_noise(scene);
  bool unexplained = missed > kUnexplainedShare * kUnexplainedShare * found.strength;
  unexplained |= likelihood.errors().excessive(scene);
  unexplained |= holds_invisible_wave(setup, scene, strongest);
  unexplained |= covariance.steady && observed.normalised && 1 - scene.noise > kMaxSteadyShare;
  bool outside_table = false;
  for (int k = 0; k < scene.order(); ++k) {
    // A wave from beyond the table is fitted badly, and can leave ghosts even if it is out of view.
    outside_table |=
        manifold.shaped() && !manifold.response()->covers(manifold.cosines(scene.frequencies[k]));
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
  const bool full = !scene.correlated && scene.order() == search.capacity();
  result.status = n_targets == kUnknownCount && (count > limit || full) ? Status::more_targets
                  : count < n_targets                                   ? Status::fewer_targets
                  : outside_table                                       ? Status::outside_table
                  : unexplained                                         ? Status::unexplained
                  : scene.converged                                     ? Status::ok
                                                                        : Status::not_converged;
  detail::finish_targets(sources, result.status);
  result.noise_std = std::sqrt(observed.unit * std::max(scene.noise, 0.0));
  result.iterations = likelihood.evaluations(), result.waves = scene.order(),
  result.misfit = dispersion;
  return result;
}

/// The stochastic Cramér-Rao bound for uncorrelated Gaussian sources and unquantised snapshots.
/// Returns the standard deviations of sin(azimuth) and sin(elevation) for each source. `powers` are
/// relative to the noise power, and the bound treats both as unknown. The response's errors count
/// as random, with their stated sizes. The result is empty if the set-up has a problem or a
/// bandwidth, or if its coarray is too small for so many sources.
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
  detail::Manifold<double> manifold(setup, *model, detail::Aliases::as_given);
  if (problem_of(setup, manifold) != nullptr) return {};
  SceneLikelihood likelihood(setup.response, aperture, manifold, observed);
  likelihood.errors().state(scene);
  if (!likelihood.evaluate(scene)) return {};
  const Interrupt never;
  CovarianceFit fit(likelihood, never);
  fit.prepare_errors(scene);
  std::vector<std::array<double, 2>> bounds;
  for (int k = 0; k < scene.order(); ++k)
    bounds.push_back(model->sine_errors(scene.frequencies[k], fit.frequency_error(k)));
  return bounds;
}

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

// Finds and counts the sources of a covariance.
//
// Sources are added one at a time at the peaks of a scan, and all are then refitted. The model
// order is the highest whose last source passes a likelihood-ratio test. The search runs for
// uncorrelated sources, which may outnumber the antennas, and for correlated ones. The correlated
// fit is chosen if its gain in likelihood exceeds the penalty for its extra parameters.
//
// That is done first for a perfect array. If the result leaves a misfit, or if errors of the
// channels could have made one of its sources, it is done again with those errors fitted.
#pragma once

#include "hankelbit/doa/joint/covariance_fit.hpp"
#include "hankelbit/doa/joint/misfit.hpp"
#include "hankelbit/doa/joint/source_scan.hpp"

namespace hankelbit::detail::joint {

/// The largest number of uncorrelated sources that the difference coarray can identify.
inline int coarray_capacity(const Aperture& aperture) {
  std::vector<std::pair<double, double>> lags;
  const auto lag = [&](int d, Index i, Index j) {
    return std::rint(1e3 * (aperture.centred(d, i) - aperture.centred(d, j)));
  };
  for (Index i = 0; i < aperture.channels(); ++i) {
    for (Index j = 0; j < aperture.channels(); ++j) lags.emplace_back(lag(0, i, j), lag(1, i, j));
  }
  std::sort(lags.begin(), lags.end());
  return int(std::unique(lags.begin(), lags.end()) - lags.begin() - 1) / (aperture.axes() + 1);
}

class SourceSearch {
 public:
  struct Order {
    Scene scene;
    Misfit misfit;
    ErrorScores scores;
    double evidence = 0;    // for errors of the channels
    Dense model;            // Σ
    double strength = 0;    // ‖A·P·Aᴴ‖²
    bool doubtful = false;  // whether errors of the channels might replace a source
    bool distinct = true;   // whether no source may be a part of another

    bool imperfect() const { return misfit.significant() || evidence >= kSignificantErrors; }
  };

  /// Keeps references to all but `false_alarm`.
  SourceSearch(const Model& model, SourceScan& scan, SceneLikelihood& likelihood,
               double false_alarm, const Interrupt& interrupt)
      : model_(model),
        scan_(scan),
        likelihood_(likelihood),
        observed_(likelihood.observed()),
        interrupt_(interrupt),
        fit_(likelihood, interrupt),
        capacity_(coarray_capacity(model.aperture())),
        // Adding log 2 gives each of the two searches half of the false alarms.
        in_view_(model.detection_level(false_alarm, Model::Region::view) + std::log(2.0)),
        outside_(model.detection_level(false_alarm, Model::Region::scan) + std::log(2.0)) {}

  CovarianceFit& fit() { return fit_; }
  int capacity() const { return capacity_; }

  Order run(int max_order) {
    const bool stated = likelihood_.errors().stated();
    errors_ = Errors::held;
    Order found = search_both(max_order);
    if (!stated && !found.doubtful && !found.imperfect()) return found;
    errors_ = Errors::fitted, least_order_ = certain_sources(found.scene);
    found = search_both(max_order);
    // Coherent sources and gain errors share a long, curved valley. Only the chosen fit is worth
    // following it to its end.
    for (int more = 0; more < kMaxResumptions && !found.scene.converged; ++more) {
      Scene resumed = found.scene;
      fit_.refine(resumed, errors_);
      if (resumed.fitted()) found = described(resumed);
    }
    if (stated || !found.scene.has_errors() || found.evidence >= kSignificantErrors) return found;
    Scene plain = found.scene;
    plain.clear_errors();
    fit_.refine(plain, Errors::held);
    return plain.objective > found.scene.objective - kSignificantErrors ? described(plain) : found;
  }

  /// The power of source k. The fitted P need not be positive semi-definite, so the power is raised
  /// to at least |P[k, l]|²/P[l, l] for every stronger source l.
  static double power_of(const Scene& scene, int k) {
    double power = scene.power(k);
    for (int l = 0; l < scene.order(); ++l) {
      if (scene.power(l) > std::max(scene.power(k), 0.0))
        power = std::max(power, std::norm(scene.powers(k, l)) / scene.power(l));
    }
    return power;
  }

 private:
  static constexpr int kMaxResumptions = 8;

  // The gain in log-likelihood that source k, counted from 1, must exceed. The model's detection
  // level is for a χ² field with 2 degrees of freedom. A field with m degrees has level^(m/2 −
  // 1)/Γ(m/2) times as many peaks above the level. The last factor is a Bartlett-type correction
  // for few snapshots.
  double level(const Scene& scene, int k) const {
    const double base = model_.in_view(scene.frequencies[k - 1]) ? in_view_ : outside_;
    const double half = scene.correlated ? k - 0.5 : 0.5;
    double log_gamma = std::log(kPi) / 2, level = base + 2 * half;
    for (double x = 0.5; x < half; ++x) log_gamma += std::log(x);
    for (int i = 0; i < 20; ++i)
      level = std::max(half, base + (half - 1) * std::log(level) - log_gamma);
    const double rows = observed_.snapshots * double(observed_.channels());
    return level *
           (1 + (2 * half - 1 + 4 * observed_.normalised) / observed_.snapshots + 4 * k / rows);
  }

  double penalty(const Scene& scene) const {
    double sum = 0;
    for (int k = 1; k <= scene.order(); ++k) sum += level(scene, k);
    return sum;
  }

  // The gain in log-likelihood from one fit to a richer one. Sources that absorb some of the
  // channels' errors leave a smaller spread, and so a smaller Occam term. As in an F-test, that
  // part of the gain counts only for the errors that the sources cannot absorb.
  double gain(const Order& from, const Order& to) const {
    const double saved = to.scores.occam(from.scene.spreads) - to.scene.occam;
    const double share = likelihood_.errors().free_share(to.scene, observed_.normalised ? 1 : 2);
    return to.scene.objective - from.scene.objective - (1 - share) * std::max(saved, 0.0);
  }
  double gain(int k) const { return gain(orders_[k - 1], orders_[k]); }

  // Errors of the steering vectors change the covariance by at most 2·kMismatch of its squared
  // norm. A larger change must come from a real source.
  bool beyond_mismatch(int k) const {
    Dense change = orders_[k].model;
    add_to(change, -1, orders_[k - 1].model);
    return overlap(change, change) > 2 * kMismatch * orders_[k].strength;
  }

  bool passes(int k) const {
    const Order& order = orders_[k];
    const Scene& scene = order.scene;
    if (!scene.fitted() || !orders_[k - 1].scene.fitted() || !order.distinct) return false;
    if (observed_.harmonics.size() > 0) {
      const Dense a = likelihood_.steering(scene, scene.frequencies);
      const Dense beams = times(observed_.harmonics, a);
      for (int l = 0; l < k; ++l) {
        const double harmonic = dot(column_of(a, l), column_of(beams, l), a.rows()).real();
        if (power_of(scene, l) * double(a.rows() * a.rows()) < harmonic) return false;
      }
    }
    const double needed = level(scene, k);
    // No misfit explains away a first source that doubles the power in its beam.
    if (k == 1 && scene.power(0) * double(observed_.channels()) > scene.noise)
      return gain(k) > needed;
    if (!(gain(k) > order.misfit.dispersion * needed)) return false;
    return gain(k) > order.misfit.widened(needed) || beyond_mismatch(k);
  }

  // Gain errors cannot raise the rank of a covariance, so each strong eigenvalue within the scene's
  // subspace needs a source. Fitting the errors of fewer sources would be slow and of no use.
  int certain_sources(const Scene& scene) const {
    constexpr int kManyChannels = 32;  // with fewer, those fits cost little
    constexpr double kStrong = 10;     // times the noise, which unequal noise does not reach
    if (scene.order() == 0 || observed_.channels() < kManyChannels) return 0;
    if (observed_.harmonics.size() > 0) return 0;
    const Dense basis = orthonormal(likelihood_.steering(scene, scene.frequencies));
    RealArray<double> values;
    Dense vectors;
    hermitian_eigen(adjoint_times(basis, times(observed_.seen, basis)), values, vectors);
    const double noise = std::abs(scene.noise) + observed_.known(0, 0).real();
    return int(std::count_if(values.data(), values.data() + values.size(),
                             [&](double value) { return value > kStrong * noise; }));
  }

  Order search_both(int max_order) {
    const double n = observed_.snapshots;
    const int max_by_data = int(std::min(n * model_.aperture().distinct() / 4, 1e3));
    const Order uncorrelated = search(false, std::min({max_order, capacity_, max_by_data + 1}));
    const int max_coherent = std::min({max_order, model_.max_targets(), kMaxCorrelated,
                                       int(std::min(n, 1e3)) / kSnapshotsPerCorrelated});
    if (max_coherent < 2) return uncorrelated;
    const Order coherent = search(true, max_coherent);
    if (coherent.scene.order() < 2) return uncorrelated;
    const bool likelier = coherent.scene.objective > uncorrelated.scene.objective;
    const double lead = likelier ? gain(uncorrelated, coherent)
                                 : coherent.scene.objective - uncorrelated.scene.objective;
    const double dispersion = (likelier ? coherent : uncorrelated).misfit.dispersion;
    return lead / dispersion > penalty(coherent.scene) - penalty(uncorrelated.scene) ? coherent
                                                                                     : uncorrelated;
  }

  Order search(bool correlated, int max_order) {
    orders_.assign(max_order + 1, {});
    // The results of earlier searches are further starts.
    std::vector<Scene> starts(1);
    for (int kind = 0; kind <= int(correlated); ++kind) {
      const int order = latest_[kind].order();
      if (order > 0 && order <= max_order) starts.push_back(latest_[kind]);
    }
    for (Scene& start : starts) start.correlated = correlated, fit_and_record(start);
    int failures = 0, backtracks = 2 * max_order;
    for (int k = 0; k < max_order && orders_[k].scene.fitted() && !requested(interrupt_); ++k) {
      const double before = orders_[k].scene.objective;
      grow(k);
      if (orders_[k + 1].scene.fitted()) prune(orders_[k + 1].scene);
      // Adding a source and pruning one can escape a local maximum. If that improved this order,
      // the search grows from it again.
      if (orders_[k].scene.objective > before + orders_[k].misfit.dispersion && backtracks-- > 0) {
        --k;
        continue;
      }
      if (!orders_[k + 1].scene.fitted()) break;
      // Errors that are not fitted would feed an endless series of faint sources. Only the second
      // search for uncorrelated ones follows such a series, since it may be real.
      const bool thorough = errors_ == Errors::fitted && !correlated;
      const bool promising = gain(k + 1) > level(orders_[k + 1].scene, k + 1) &&
                             (thorough || passes(k + 1) || beyond_mismatch(k + 1));
      failures = promising ? 0 : failures + 1;
      if (failures > (orders_[k + 1].misfit.significant() ? kLookahead : 0)) break;
    }
    int count = max_order;
    for (; count > 0; --count) {
      // The last source must pass against the best fit without it, so pruning first tries to
      // improve that fit.
      const bool alone = orders_[count].scene.fitted() && !orders_[count - 1].scene.fitted();
      if (alone || passes(count)) prune(orders_[count].scene);
      if (passes(count)) break;
    }
    Order& found = orders_[count];
    // The evidence is a linear forecast, which may reach only half of what a fit would gain.
    found.doubtful = count > 1 && (correlated || gain(count) - 2 * orders_[count - 1].evidence <
                                                     level(found.scene, count));
    latest_[correlated] = found.scene;
    return found;
  }

  Order described(Scene scene) {
    likelihood_.evaluate(scene);
    const ChannelErrors& errors = likelihood_.errors();
    const ErrorScores scores = fit_.channel_scores(), shared = errors.gathered(scores);
    const Dense sources = likelihood_.sources();
    Order order{scene,
                Misfit(likelihood_, scene, fit_.parameters(scene), scores),
                shared,
                errors.evidence(scene, shared),
                likelihood_.model(sources),
                overlap(sources, sources)};
    if (order.imperfect()) order.distinct = above_errors(scene);
    if (order.distinct && (order.imperfect() || scene.correlated))
      order.distinct = resolved(scene, order.misfit.dispersion);
    return order;
  }

  // An array with gain errors also has errors that change with the direction, as from coupling, and
  // those are not fitted. They scatter a source into coherent copies. Returns whether each coherent
  // source is stronger than the copies that errors as large as the gains' would make.
  bool above_errors(const Scene& scene) const {
    const double scattered =
        likelihood_.errors().gain_variance(scene) / double(observed_.channels());
    for (int k = 0; k < scene.order() && scene.correlated; ++k) {
      double coherent = 0, strongest = 0;
      for (int l = 0; l < scene.order(); ++l) {
        if (!(scene.power(l) > std::max(scene.power(k), 0.0))) continue;
        coherent += std::norm(scene.powers(k, l)) / scene.power(l);
        strongest = std::max(strongest, scene.power(l));
      }
      if (2 * coherent > scene.power(k) &&
          power_of(scene, k) < strongest * scattered * level(scene, scene.order())) {
        return false;
      }
    }
    return true;
  }

  // Whether every two sources lie apart by more than their error bars.
  bool resolved(Scene& scene, double dispersion) {
    if (scene.order() < 2) return true;
    fit_.prepare_errors(scene, Errors::held);
    std::vector<DirectionCovariance> errors;
    for (int k = 0; k < scene.order(); ++k) {
      errors.push_back(fit_.frequency_error(k));
      for (int l = 0; l < k; ++l) {
        const auto apart = [&](int d) {
          const double difference = scene.frequencies[k][d] - scene.frequencies[l][d];
          return model_.aperture().axis(d).unwrap(difference, 0);
        };
        const double u = apart(0), v = apart(1);
        const double bars = std::sqrt(errors[k].form(u, v)) + std::sqrt(errors[l].form(u, v));
        if (!(u * u + v * v > kResolvedMargin * std::sqrt(dispersion) * bars)) return false;
      }
    }
    return true;
  }

  double merit(const Scene& scene) const {
    double sum = scene.objective;
    for (const Frequency& frequency : scene.frequencies)
      sum -= kOutOfViewPenalty * scan_.remoteness(frequency);
    return sum;
  }

  void fit_and_record(Scene scene) {
    if (requested(interrupt_)) return;
    fit_.refine(scene, scene.order() < least_order_ ? Errors::held : errors_);
    // The same maximum is often reached again, and describing it costs more than fitting it.
    constexpr double kSameMaximum = 0.01;
    Order& order = orders_[scene.order()];
    if (merit(scene) > merit(order.scene) + kSameMaximum) order = described(scene);
  }

  // Tries to improve the fit of one more source than `order`.
  void grow(int order) {
    std::vector<Scene> bases = {orders_[order].scene};
    // Fitted errors may have absorbed the next source, and then hide it from the scan.
    if (bases[0].has_errors() && order > 0) {
      bases.push_back(bases[0]);
      bases[1].clear_errors();
      fit_.refine(bases[1], Errors::held);
      if (bases[1].order() != order || !bases[1].fitted()) bases.pop_back();
    }
    const double dispersion = orders_[order].misfit.dispersion;
    for (Scene& base : bases) record_best(at_peaks(base), order + 1);
    const Scene& grown = orders_[order + 1].scene;
    if (!grown.fitted() || !(gain(order + 1) > dispersion * level(grown, order + 1))) {
      for (const Scene& base : bases) record_best(splits(base), order + 1);
    }
    for (int k = 0; k < grown.order(); ++k) {
      // A fit can end on an alias of a source in view, and the source would then be lost.
      if (scan_.remoteness(grown.frequencies[k]) == 0) continue;
      const std::optional<Frequency> alias = scan_.alias(likelihood_, grown.frequencies[k]);
      if (!alias) continue;
      Scene trial = grown;
      trial.frequencies[k] = *alias;
      if (!trial.correlated || project(trial)) fit_and_record(trial);
    }
  }

  // Fits each start with its errors held, which is far cheaper, and only the best one in full.
  void record_best(std::vector<Scene> starts, int order) {
    Scene best;
    for (Scene& start : starts) {
      fit_.refine(start, Errors::held);
      if (start.order() == order) {
        if (merit(start) > merit(best)) best = start;
      } else if (merit(start) > merit(orders_[start.order()].scene)) {
        fit_and_record(start);
      }
    }
    if (best.fitted()) fit_and_record(best);
  }

  std::vector<Scene> at_peaks(Scene& base) {
    std::vector<Scene> starts;
    likelihood_.evaluate(base);
    for (const Frequency& peak : scan_.peaks(likelihood_, base)) {
      Scene trial = base;
      trial.append(peak, base.correlated ? 0 : start_power(base, peak));
      if (base.correlated ? project(trial) : trial.power(base.order()) > 0) starts.push_back(trial);
    }
    return starts;
  }

  // Two sources within one beamwidth give no second peak, so each source is also tried as a close
  // pair.
  std::vector<Scene> splits(const Scene& base) {
    std::vector<Scene> starts;
    const DirectionCovariance& spread = model_.aperture().spread();
    for (int k = 0; k < base.order(); ++k) {
      for (int d = 0; d < model_.aperture().axes(); ++d) {
        const double half = kSplitDistance / (4 * kPi * std::sqrt(d == 0 ? spread.uu : spread.vv));
        Scene trial = base;
        trial.append(base.frequencies[k], base.power(k) / 2);
        trial.powers(k, k) /= 2;
        trial.frequencies[k][d] -= half, trial.frequencies.back()[d] += half;
        if (!base.correlated || project(trial)) starts.push_back(trial);
      }
    }
    return starts;
  }

  // Refits the scene without its least significant source.
  void prune(Scene scene) {
    fit_.prepare_errors(scene, Errors::held);
    int weakest = 0;
    double least = std::numeric_limits<double>::infinity();
    for (int k = 0; k < scene.order(); ++k) {
      const double z = power_of(scene, k) / std::sqrt(fit_.power_variance(k));
      if (z < least) least = z, weakest = k;
    }
    scene.noise = std::abs(scene.noise) + std::abs(scene.power(weakest));
    scene.remove(weakest);
    if (!scene.correlated || scene.order() == 0 || project(scene)) fit_and_record(scene);
  }

  // The best power of a new source with all other parameters fixed. `base` must be the scene that
  // was evaluated last.
  double start_power(const Scene& base, const Frequency& frequency) const {
    const Dense a = likelihood_.steering(base, {frequency});
    const Dense solved = likelihood_.precision().solve(a);
    const double weight = overlap(a, solved);
    return (overlap(solved, times(observed_.seen, solved)) - weight) / (weight * weight);
  }

  // For given directions, P and σ² of correlated sources have a closed form if L is white.
  bool project(Scene& scene) {
    const Dense a = likelihood_.steering(scene, scene.frequencies), basis = orthonormal(a);
    Dense linear = times(observed_.seen, basis);
    Reals known(a.rows());
    double noise = 0;
    for (Index c = 0; c < a.rows(); ++c)
      known[c] = observed_.known(c, c).real(), noise += observed_.seen(c, c).real() - known[c];
    add_to(linear, -1,
           observed_.normalised ? times(observed_.known, basis) : scaled_rows(known, basis));
    noise = (noise - overlap(basis, linear)) / double(a.rows() - scene.order());
    const Dense solver = least_squares(a, basis);
    scene.powers =
        times(solver, times(loaded(adjoint_times(basis, linear), -noise), adjoint_of(solver)));
    for (double more = 0; more < 10; more = std::max(4 * more, kMinLoad)) {
      scene.noise = noise + more;
      if (likelihood_.evaluate(scene)) return true;
    }
    return false;
  }

  const Model& model_;
  SourceScan& scan_;
  SceneLikelihood& likelihood_;
  const Observation& observed_;
  const Interrupt& interrupt_;
  CovarianceFit fit_;
  int capacity_;
  double in_view_, outside_;  // detection levels
  Errors errors_ = Errors::held;
  int least_order_ = 0;  // the lowest whose errors are fitted
  std::vector<Order> orders_;
  Scene latest_[2];  // the last results for uncorrelated sources and for correlated ones
};

}  // namespace hankelbit::detail::joint

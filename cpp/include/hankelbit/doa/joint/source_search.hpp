// Finds and counts the sources of a covariance.
//
// Sources are added one at a time at the peaks of aᴴ·W·S·W·a / aᴴ·W·a, where S is the observed
// covariance and W is the inverse of the model's. All sources are then refitted. The model order is
// the highest whose last source passes a likelihood-ratio test. The search runs twice: for
// uncorrelated sources, which may outnumber the antennas, and for correlated ones. The correlated
// fit is chosen if its gain in likelihood exceeds the penalty for its extra parameters.
#pragma once

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/doa/joint/misfit.hpp"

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
    bool converged = false;
    Dense model;          // Σ
    double strength = 0;  // ‖A·P·Aᴴ‖²
  };

  /// Keeps references to `model`, `observed` and `interrupt`. The model's scan must be prepared.
  SourceSearch(Model& model, const Observation& observed, double false_alarm,
               const Interrupt& interrupt)
      : model_(model),
        observed_(observed),
        interrupt_(interrupt),
        fit_(model.aperture(), observed),
        // Adding log 2 gives each of the two searches half of the false alarms.
        in_view_(model.detection_level(false_alarm, Model::Region::view) + std::log(2.0)),
        outside_(model.detection_level(false_alarm, Model::Region::scan) + std::log(2.0)) {}

  CovarianceFit& fit() { return fit_; }

  Order run(int max_order) {
    const Aperture& aperture = model_.aperture();
    const double n = observed_.snapshots;
    const int max_by_data = int(std::min(n * aperture.distinct() / 4, 1e3));
    const Order uncorrelated =
        search(false, std::min({max_order, coarray_capacity(aperture), max_by_data + 1}), {});
    const int max_coherent = std::min({max_order, model_.max_targets(), kMaxCorrelated,
                                       int(std::min(n, 1e3)) / kSnapshotsPerCorrelated});
    if (max_coherent < 2) return uncorrelated;
    const Order coherent = search(true, max_coherent, uncorrelated.scene);
    const double gain = coherent.scene.objective - uncorrelated.scene.objective;
    const double dispersion = (gain > 0 ? coherent : uncorrelated).misfit.dispersion;
    const bool prefer_correlated =
        gain / dispersion > penalty(coherent.scene) - penalty(uncorrelated.scene);
    return coherent.scene.order() > 1 && prefer_correlated ? coherent : uncorrelated;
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

  double gain(int k) const { return orders_[k].scene.objective - orders_[k - 1].scene.objective; }

  bool passes(int k) const {
    const Order& order = orders_[k];
    const Scene& scene = order.scene;
    if (!scene.fitted() || !orders_[k - 1].scene.fitted()) return false;
    if (observed_.harmonics.size() > 0) {
      const Dense a = fit_.steering(scene.frequencies), beams = times(observed_.harmonics, a);
      for (int l = 0; l < k; ++l) {
        const double harmonic = dot(column_of(a, l), column_of(beams, l), a.rows()).real();
        if (power_of(scene, l) * double(a.rows() * a.rows()) < harmonic) return false;
      }
    }
    // Gain errors change the covariance by at most 2·kMismatch of its squared norm. A larger change
    // must come from a real source.
    Dense change = order.model;
    add_to(change, -1, orders_[k - 1].model);
    const bool beyond_errors = overlap(change, change) > 2 * kMismatch * order.strength;
    const double needed = level(scene, k);
    if (beyond_errors) return gain(k) > order.misfit.dispersion * needed;
    return !order.misfit.saturated && gain(k) > order.misfit.widened(needed);
  }

  Order search(bool correlated, int max_order, Scene other) {
    orders_.assign(max_order + 1, {});
    Scene empty;
    empty.correlated = other.correlated = correlated;
    fit_and_record(empty);
    if (other.order() > 0 && other.order() <= max_order) fit_and_record(other);
    int failures = 0, backtracks = 2 * max_order;
    for (int k = 0; k < max_order && orders_[k].scene.fitted() && !requested(interrupt_); ++k) {
      const double before = orders_[k].scene.objective;
      grow(orders_[k].scene);
      if (orders_[k + 1].scene.fitted()) prune(orders_[k + 1].scene);
      // Adding a source and pruning one can escape a local maximum. If that improved this order,
      // the search grows from it again.
      if (orders_[k].scene.objective > before + orders_[k].misfit.dispersion && backtracks-- > 0) {
        --k;
        continue;
      }
      if (!orders_[k + 1].scene.fitted()) break;
      failures = gain(k + 1) > level(orders_[k + 1].scene, k + 1) ? 0 : failures + 1;
      if (failures > (orders_[k + 1].misfit.significant() ? kLookahead : 0)) break;
    }
    int count = max_order;
    for (; count > 0; --count) {
      // The last source must pass against the best fit without it, so pruning first tries to
      // improve that fit.
      if (passes(count)) prune(orders_[count].scene);
      if (passes(count)) break;
    }
    return orders_[count];
  }

  void fit_and_record(Scene scene) {
    if (requested(interrupt_)) return;
    const bool converged = fit_.refine(scene);
    Order& order = orders_[scene.order()];
    if (!(scene.objective > order.scene.objective)) return;
    fit_.evaluate(scene);
    order = {scene, Misfit(fit_, scene, observed_, model_.aperture().axes()), converged,
             fit_.model(), overlap(fit_.sources(), fit_.sources())};
  }

  void grow(Scene base) {
    const int order = base.order();
    const double dispersion = orders_[order].misfit.dispersion;
    for (const Frequency& peak : peaks(base)) {
      Scene trial = base;
      trial.append(peak, 0);
      if (base.correlated ? project(trial) : start_power(base, trial)) fit_and_record(trial);
    }
    const Order& grown = orders_[order + 1];
    if (order == 0 ||
        (grown.scene.fitted() && gain(order + 1) > dispersion * level(grown.scene, order + 1)))
      return;
    // Two sources within one beamwidth give no second peak, so each source is also tried as a close
    // pair.
    const DirectionCovariance& spread = model_.aperture().spread();
    for (int k = 0; k < order; ++k) {
      for (int d = 0; d < model_.aperture().axes(); ++d) {
        const double half = kSplitDistance / (4 * kPi * std::sqrt(d == 0 ? spread.uu : spread.vv));
        Scene trial = base;
        trial.append(base.frequencies[k], base.power(k) / 2);
        trial.powers(k, k) /= 2;
        trial.frequencies[k][d] -= half, trial.frequencies[order][d] += half;
        if (!base.correlated || project(trial)) fit_and_record(trial);
      }
    }
  }

  // Refits the scene without its least significant source.
  void prune(Scene scene) {
    fit_.prepare_errors(scene);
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

  // Sets the last source's power to its optimum with all other parameters fixed. Returns whether
  // that power is positive.
  bool start_power(Scene& base, Scene& trial) {
    fit_.evaluate(base);
    const Dense a = times(fit_.whitener(), fit_.steering({trial.frequencies.back()}));
    const double power = overlap(a, times(fit_.residual(), a)) / std::pow(overlap(a, a), 2);
    trial.powers(base.order(), base.order()) = power;
    return power > 0;
  }

  // Computes the pseudo-inverse A⁺ and the projector I − A·A⁺.
  void split_space(const Scene& scene, Dense& solver, Dense& outside) const {
    const Dense a = fit_.steering(scene.frequencies);
    outside.setZero(a.rows(), a.rows());
    for (Index c = 0; c < a.rows(); ++c) outside(c, c) = 1;
    if (scene.order() == 0) return;
    solver = least_squares(a, outside);
    add_to(outside, -1, times(a, solver));
  }

  // For given directions, P and σ² of correlated sources have a closed form if L is white.
  bool project(Scene& scene) {
    Dense solver, outside, rest = observed_.seen;
    split_space(scene, solver, outside);
    add_to(rest, -1, observed_.known);
    const double noise = overlap(outside, rest) / double(rest.rows() - scene.order());
    for (Index c = 0; c < rest.rows(); ++c) rest(c, c) -= noise;
    scene.powers = times(solver, times(rest, adjoint_of(solver)));
    for (double more = 0; more < 10; more = std::max(4 * more, kMinLoad)) {
      scene.noise = noise + more;
      if (fit_.evaluate(scene)) return true;
    }
    return false;
  }

  // Returns the highest peaks of aᴴ·Tᴴ·M·T·a / ‖T·a‖², which is evaluated as a weighted mean of the
  // beam patterns of M's eigenvectors. For uncorrelated sources, T whitens and M is the whitened
  // residual. For correlated sources, T projects out those already found, since a new source may be
  // coherent with them.
  std::vector<Frequency> peaks(Scene& scene) {
    Dense transform, middle, vectors;
    if (scene.correlated) {
      Dense rest = observed_.seen;
      split_space(scene, middle, transform);
      add_to(rest, -1, observed_.known);
      middle = times(transform, times(rest, transform));
    } else {
      fit_.evaluate(scene);
      transform = fit_.whitener(), middle = fit_.residual();
    }
    RealArray<double> values;
    indefinite_eigen(middle, values, vectors);
    const Dense filters = times(adjoint_of(transform), vectors);
    const Index size = filters.rows(), half = padded(size), points = model_.scan_points();
    std::vector<float> filter(2 * half);
    std::vector<double> ratio(points), weight(points);
    for (Index r = 0; r < size; ++r) {
      for (Index c = 0; c < size; ++c)
        filter[c] = float(filters(c, r).real()), filter[half + c] = float(filters(c, r).imag());
      const float* beams = model_.beams(filter.data());
      for (Index p = 0; p < points; ++p) ratio[p] += values[r] * beams[p], weight[p] += beams[p];
    }
    const double least = 1e-4 * *std::max_element(weight.begin(), weight.end()) + 1e-300;
    for (Index p = 0; p < points; ++p) ratio[p] /= weight[p] + least;
    std::vector<Frequency> found;
    for (int tried = 0; tried < kTriedPeaks; ++tried) {
      const Index best = std::max_element(ratio.begin(), ratio.end()) - ratio.begin();
      found.push_back(model_.scan_frequency(best));
      for (Index p = 0; p < points; ++p) {
        if (distance(model_.scan_frequency(p), found.back()) < kPeakDistance) ratio[p] = -1e300;
      }
    }
    return found;
  }

  // The RMS phase difference between the steering vectors of two directions.
  double distance(const Frequency& a, const Frequency& b) const {
    const Aperture& aperture = model_.aperture();
    const double u = aperture.axis(0).unwrap(a[0] - b[0], 0);
    return 2 * kPi *
           std::sqrt(std::abs(aperture.spread().form(u, aperture.axis(1).unwrap(a[1] - b[1], 0))));
  }

  Model& model_;
  const Observation& observed_;
  const Interrupt& interrupt_;
  CovarianceFit fit_;
  double in_view_, outside_;  // detection levels
  std::vector<Order> orders_;
};

}  // namespace hankelbit::detail::joint

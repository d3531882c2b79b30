// Builds the hypotheses for one snapshot by a greedy search that raises the model order one path at
// a time. It keeps two hypotheses of each order, one of direct paths alone and one with pairs of
// indirect paths. A single greedy search could mistake direct targets for a pair early on, and
// would never recover.
//
// The Occam factor is the prior density of the signal in the dimensions that the parameters span. A
// path with the energy E costs log(π·Λ·E) for its amplitude, whose power is log-uniform over Λ
// nats. Each of its angles costs ½·log E plus the log of that angle's prior range.
#pragma once

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/radar/paths/hypothesis.hpp"
#include "hankelbit/radar/paths/pair_scan.hpp"
#include "hankelbit/radar/paths/split_scan.hpp"

namespace hankelbit::detail::radar {

class PathSearch {
 public:
  /// A reported fit ends once the predicted decrease of its cost is below this many nats.
  static constexpr double kFinalTolerance = 0.002;
  /// No path's Occam factor and prior penalty add up to less than this.
  static constexpr double kMinPathCost = 5;

  PathSearch() = default;

  /// The model's scan must be prepared.
  PathSearch(AnyModel model, const MimoArray& array, bool pairs, const ChainTuning& tuning)
      : tuning_(tuning),
        model_(std::move(model)),
        mismatch_(array, tuning),
        splits_(array.channels()),
        values_(array.channels()),
        flattened_(array.channels()),
        steering_(2 * (array.tx.size() + array.rx.size())),
        scanned_(RealArray<float>::Zero(2 * array.half())),
        residual_(kMaxLooks * 2 * array.half()) {
    if (pairs) pairs_ = PairScan(array, int(tuning.pair_ends));
  }

  const Model& model() const { return *model_; }
  Mismatch& mismatch() { return mismatch_; }
  const PairScan& pairs() const { return pairs_; }

  /// A further path is sought only while the residual has more than this share of the power.
  double min_residual_share = 0;
  /// A hypothesis that costs more than this is fitted only roughly.
  double polish_below = std::numeric_limits<double>::infinity();

  Frequency frequency(const Direction& to) const {
    return {to.u * scale(0), model_->aperture().axes() == 2 ? to.v * scale(1) : 0};
  }
  /// The direction of a spatial frequency. Among its aliases, this is the one nearest to boresight.
  Direction direction(const Frequency& f) const {
    const Aperture& aperture = model_->aperture();
    return {aperture.axis(0).unwrap(f[0], 0) / scale(0),
            aperture.axis(1).unwrap(f[1], 0) / scale(1)};
  }
  /// The distance between the nearest aliases of two directions, as an RMS phase across the array.
  double distance(const PathFit& fit, const Direction& a, const Direction& b) const {
    return fit.array().distance(direction(frequency({a.u - b.u, a.v - b.v})), {});
  }

  /// The Occam factor and the prior penalties of the paths, when they are fitted to this many
  /// looks. `variance` is the variance of the residual.
  double occam(const PathFit& fit, const Paths& paths, int looks, double variance) const {
    const MimoArray& array = fit.array();
    const auto channels = double(model_->aperture().observed().size());
    std::array<double, 2 * kMaxPaths> toward{};
    double cost = tuning_.path_penalty * (paths.count - 1) + tuning_.pair_penalty * paths.pairs();
    for (const Path& path : paths) {
      const double power = std::norm(path.amplitude),
                   energy = channels * power + 2 * kPi * variance;
      cost += amplitude_cost(energy) + power / kPriorPower;
      if (!path.direct()) cost += std::log(kPi * std::sqrt(energy) / 2);
      if (looks > 1) cost += std::log(kOffsetRange * kOffsetRange * energy);
      toward[path.out] += energy / 2, toward[path.back] += energy / 2;
    }
    for (int d = 0; d < paths.directions; ++d) {
      cost += std::log(array.volume()) + array.axes * std::log(toward[d]) / 2;
      if (!visible(paths.direction[d])) cost += tuning_.invisible_penalty;
    }
    return cost;
  }

  static double amplitude_cost(double energy) { return std::log(kPi * kPowerRange * energy); }

  /// Refines the paths, and scores them.
  Hypothesis fit_and_score(PathFit& fit, const Paths& paths) {
    if (!std::isfinite(polish_below)) return fit_and_score(fit, paths, kSearchTolerance);
    const Hypothesis rough = fit_and_score(fit, paths, tuning_.rough_tolerance);
    return rough.cost < polish_below ? fit_and_score(fit, rough.paths, kSearchTolerance) : rough;
  }

  Hypothesis fit_and_score(PathFit& fit, const Paths& paths, double tolerance) {
    Hypothesis found;
    found.paths = paths;
    found.energy = fit.refine(found.paths, tolerance);
    found.explained = fit.explained();
    found.residual = mismatch_.group_residual(fit, fit.looks(), paths);
    const double occam_cost = occam(fit, found.paths, fit.looks(), found.residual.variance());
    found.score = mismatch_.score(found.residual, fit.noise, occam_cost);
    found.cost = found.score.cost(mismatch_.prior());
    GroupedResidual ideal = found.residual;
    const double slanted = fit.slant_share() * double(fit.array().channels());
    for (int g = 0; g < kGroups; ++g) {
      ideal.energy[g] = std::min(ideal.energy[g],
                                 ideal.freedom[g] * fit.noise / 2 + (g == kSlopes ? slanted : 0));
    }
    found.reducible_cost =
        found.cost - mismatch_.score(ideal, fit.noise, occam_cost).cost(mismatch_.prior());
    if (!std::isfinite(found.cost) || merged(fit, found.paths)) found.cost = Hypothesis().cost;
    return found;
  }

  /// Fits the strongest direct path, which is the hypothesis of order 1.
  BestOfOrder start(PathFit& fit) {
    Paths paths;
    keep_residual(fit, fit.data);
    const int d = paths.add(strongest_direction(fit));
    paths.add(d, d);
    fit.start_last(paths, residual_);
    return {fit_and_score(fit, paths), {}};
  }

  /// Fits the strongest pair of indirect paths, as the alternative to the result of start().
  void start_pair(PathFit& fit, BestOfOrder& of_order) {
    if (!pairs_.usable()) return;
    keep_residual(fit, fit.data);
    prepare_pair_scan(fit, of_order.direct.paths.direction[0]);
    Candidate candidate;
    try_new_pair(fit, {}, candidate);
    // A pair with close ends resembles one wave from between them, and the scan's grid is too
    // coarse to find it. So a few close pairs about the direct path are tried too.
    const Direction middle = of_order.direct.paths.direction[0];
    for (int axis = 0; axis < fit.array().axes; ++axis) {
      const Direction unit{double(axis == 0), double(axis == 1)};
      for (const double phase : {0.3, 0.45, 0.6}) {
        const double half = phase / fit.array().distance(unit, {});
        Paths close;
        close.add({middle.u - half * unit.u, middle.v - half * unit.v});
        close.add({middle.u + half * unit.u, middle.v + half * unit.v});
        try_path(fit, close, 0, 1, candidate);
      }
    }
    fit_candidate(fit, candidate, of_order.mixed);
  }

  /// Whether another path could lower the cost. Where two directions are known, a further path
  /// between them may be strong even though the residual is small, because the fitted paths have
  /// absorbed its power.
  bool can_grow(const Hypothesis& parent) const {
    const Paths& paths = parent.paths;
    const bool part_of_a_bounce = pairs_.usable() && paths.directions == 2 && paths.count < 3;
    return parent.reducible_cost > kMinPathCost && (has_residual(parent) || part_of_a_bounce) &&
           paths.count < std::min(kMaxPaths, model_->max_targets());
  }

  /// Returns the best hypotheses of the next model order. Each parent is extended only if its cost
  /// is below its limit. A further pair is fitted only if `plausible(paths)` holds with it.
  template <class Plausible>
  BestOfOrder grow(PathFit& fit, const BestOfOrder& parents, double direct_limit,
                   double mixed_limit, Plausible plausible) {
    BestOfOrder children;
    for (const Hypothesis* parent : {&parents.direct, &parents.mixed}) {
      const double limit = parent == &parents.direct ? direct_limit : mixed_limit;
      if (!(parent->cost < limit) || !can_grow(*parent)) continue;
      const Paths& paths = parent->paths;
      fit.evaluate(paths);
      keep_residual(fit, fit.residual);
      Candidate direct, pair, tied;
      const bool seek = has_residual(*parent);
      if (seek) {
        Paths more = paths;
        const int d = more.add(strongest_direction(fit));
        try_path(fit, more, d, d, direct);
      }
      if (pairs_.usable() && parent->cost < mixed_limit) {
        if (seek) {
          prepare_pair_scan(fit, paths.direction[0]), try_new_pair(fit, paths, pair);
          if (!plausible(pair.paths)) pair = {};
        }
        for (int a = 0; a < paths.directions; ++a) {
          if (seek) {
            Paths more = paths;
            const int other = more.add(pairs_.partner(paths.direction[a]));
            try_path(fit, more, a, other, pair);
          }
          for (int b = 0; b <= a; ++b) {
            if (!paths.has(a, b)) try_path(fit, paths, a, b, tied);
          }
        }
      }
      fit_candidate(fit, direct, parent == &parents.direct ? children.direct : children.mixed);
      if (seek && paths.count == 1 && paths.pairs() == 0) split(fit, *parent, children);
      fit_candidate(fit, pair, children.mixed);
      fit_candidate(fit, tied, children.mixed);
    }
    return children;
  }

  /// Drops the paths that later ones have made redundant.
  void prune(PathFit& fit, Hypothesis& best) {
    for (int k = best.paths.count - 1; k >= 0 && best.paths.count > 1; --k) {
      const Hypothesis found = fit_and_score(fit, best.paths.without(k));
      if (found.cost < best.cost) best = found;
    }
  }

  /// Converts a direction's covariance to spatial frequencies. `unit` is the covariance for a
  /// residual variance of 1.
  DirectionCovariance in_frequencies(const DirectionCovariance& unit, double variance) const {
    return {variance * unit.uu * scale(0) * scale(0), variance * unit.uv * scale(0) * scale(1),
            variance * unit.vv * scale(1) * scale(1)};
  }

  template <class Real>
  Target<Real> target(const Direction& to, const DirectionCovariance& unit, double variance,
                      std::complex<double> amplitude) const {
    return model_->target<Real>(frequency(to), in_frequencies(unit, variance), amplitude);
  }

  /// Removes from each channel's value the curvature of a wavefront that comes from about this
  /// direction.
  void flatten(const PathFit& fit, const Direction& to, Sample* values) {
    if (!std::isfinite(fit.range)) return;
    const MimoArray& array = fit.array();
    const int tx = array.tx.size(), both = tx + array.rx.size();
    Sample *curved = steering_.data(), *flat = curved + both;
    for (Sample* out : {curved, flat}) {
      const double range = out == curved ? fit.range : std::numeric_limits<double>::infinity();
      array.steer(to, range, out);
    }
    for (int i = 0; i < both; ++i) flat[i] *= std::conj(curved[i]);
    for (Index c = 0; c < array.channels(); ++c) {
      values[c] *= flat[array.tx.of[c]] * flat[tx + array.rx.of[c]];
    }
  }

  bool visible(const Direction& to) const { return model_->in_view(frequency(to)); }

 private:
  static constexpr double kSearchTolerance = 0.1;  // nats
  // A split is fitted only if it leaves less than this share of the parent's residual above the
  // noise.
  static constexpr double kSplitShare = 0.25;
  // The widths of the priors: a path's power spans 30 dB, its offset from the cell's tone spans
  // about ±¾ bin, and it seldom has more than a few times the cell's power.
  static constexpr double kPowerRange = 7, kOffsetRange = 2, kPriorPower = 2;
  // The curvature of a near wavefront depends on its direction, so the scan is repeated for several
  // trial directions. They are spaced to leave at most this RMS phase, at which the true peak still
  // shows.
  static constexpr double kTrialCurvature = 0.4;
  static constexpr int kMaxTrials = 16;

  struct Candidate {
    Paths paths;
    double merit = -std::numeric_limits<double>::infinity();
  };

  bool has_residual(const Hypothesis& parent) const {
    return parent.energy > min_residual_share * double(model_->aperture().observed().size());
  }

  double scale(int d) const { return model_->aperture().axis(d).cycles_per_sine; }

  // Whether two directions have converged. They then describe the shape of one echo, and not two
  // targets.
  bool merged(const PathFit& fit, const Paths& paths) const {
    for (int a = 0; a < paths.directions; ++a) {
      for (int b = 0; b < a; ++b) {
        if (distance(fit, paths.direction[a], paths.direction[b]) < tuning_.same_place) return true;
      }
    }
    return false;
  }

  // Stores the residual in residual_. For the scans, values_ gets the principal component of its
  // looks, with the known gains undone.
  void keep_residual(const PathFit& fit, const RealArray<float>& residual) {
    residual_.head(residual.size()) = residual;
    residual_variance_ = std::max<double>(residual.square().mean(), fit.noise / 2);
    const Index rows = residual.size() / fit.looks();
    Eigen::Matrix3f gram = Eigen::Matrix3f::Zero();
    for (int a = 0; a < fit.looks(); ++a) {
      for (int b = 0; b <= a; ++b) {
        gram(a, b) = gram(b, a) =
            (residual.segment(a * rows, rows) * residual.segment(b * rows, rows)).sum();
      }
    }
    for (int squaring = 0; squaring < 3; ++squaring) {
      gram /= gram.trace() + 1e-30f;
      gram = gram.lazyProduct(gram).eval();
    }
    Index top = 0;
    gram.diagonal().maxCoeff(&top);
    for (Index c = 0; c < fit.array().channels(); ++c) {
      Sample sum = 0;
      for (int look = 0; look < fit.looks(); ++look)
        sum += gram(look, top) * fit.at(residual, look, c);
      values_[c] = std::conj(fit.gain[c]) * sum;
    }
  }

  const Sample* flattened(const PathFit& fit, const Direction& to) {
    std::copy(values_.begin(), values_.end(), flattened_.begin());
    flatten(fit, to, flattened_.data());
    return flattened_.data();
  }

  Direction strongest_direction(const PathFit& fit) {
    const double curvature = fit.array().curvature / fit.range;
    const int trials = int(std::min<double>(curvature / kTrialCurvature + 1, kMaxTrials));
    Peak best{{}, -1};
    for (int trial = 0; trial < trials; ++trial) {
      const Sample* values = flattened(fit, {std::sqrt(double(trial) / trials), 0});
      for (Index c = 0; c < fit.array().channels(); ++c) fit.set(scanned_, 0, c, values[c]);
      const Peak peak = model_->strongest(scanned_.data());
      if (peak.power > best.power) best = peak;
    }
    return direction(best.frequency);
  }

  void prepare_pair_scan(const PathFit& fit, const Direction& about) {
    pairs_.set_snapshot(flattened(fit, about));
  }

  void try_new_pair(PathFit& fit, Paths paths, Candidate& best) {
    const PairScan::Ends ends = pairs_.strongest();
    const int first = paths.add(ends.first), second = paths.add(ends.second);
    try_path(fit, paths, first, second, best);
  }

  // Adds a path from `out` to `back`, without refitting the others. The result replaces `best` if
  // its predicted decrease of the cost, less a rough Occam factor, is greater.
  void try_path(PathFit& fit, Paths paths, int out, int back, Candidate& best) {
    paths.add(out, back);
    // The residual must keep some degrees of freedom, or the fit cannot be scored.
    const auto rows = 2 * model_->aperture().observed().size();
    if (!fit.has_room_for(paths) || std::size_t(fit.first_look_parameters(paths)) + 1 >= rows)
      return;
    const double merit = fit.start_last(paths, residual_) / (2 * residual_variance_) -
                         paths.directions * std::log(fit.array().volume());
    if (merit > best.merit) best = {paths, merit};
  }

  // Splits a single path into two close direct paths, and then adds the indirect pair between them.
  // The paths' range offsets have many local optima, which would drag the directions along, so the
  // directions are held fixed at first.
  void split(PathFit& fit, const Hypothesis& parent, BestOfOrder& children) {
    const SplitScan::Split found = splits_.best(fit, parent.paths.direction[0]);
    const double noise = fit.noise * double(fit.array().channels() * fit.looks());
    if (!(found.residual_energy - noise < kSplitShare * (parent.energy - noise))) return;
    Paths paths;
    paths.add(found.first), paths.add(found.second);
    for (const auto& [out, back] : {std::pair(0, 0), std::pair(1, 1), std::pair(0, 1)}) {
      if (out != back && !pairs_.usable()) return;
      fit.evaluate(paths);
      keep_residual(fit, fit.residual);
      Candidate candidate;
      try_path(fit, paths, out, back, candidate);
      if (candidate.paths.count == 0) return;
      paths = candidate.paths;
      if (paths.count == 1) continue;
      fit.refine(paths, tuning_.rough_tolerance, true);
      fit_candidate(fit, {paths}, out == back ? children.direct : children.mixed);
    }
  }

  void fit_candidate(PathFit& fit, const Candidate& candidate, Hypothesis& best) {
    if (candidate.paths.count == 0) return;
    const Hypothesis found = fit_and_score(fit, candidate.paths);
    if (found.cost < best.cost) best = found;
  }

  ChainTuning tuning_;
  AnyModel model_;
  Mismatch mismatch_;
  PairScan pairs_;
  SplitScan splits_;
  std::vector<Sample> values_, flattened_, steering_;
  RealArray<float> scanned_, residual_;
  double residual_variance_ = 0;
};

}  // namespace hankelbit::detail::radar

// Grows the explanations of one snapshot, a path at a time. Two lines of descent are kept, one of
// direct paths alone and one with pairs, since a greedy search that may pick a pair goes astray on
// direct targets.
//
// The Occam factor is the prior density of the signal in the dimensions that the parameters take.
// A path with the energy E costs log(π·Λ·E) for its amplitude, whose power is log-uniform over Λ
// nats, and ½·log E plus the log of the range for each angle.
#pragma once

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/radar/paths/mismatch.hpp"
#include "hankelbit/radar/paths/pair_scan.hpp"
#include "hankelbit/radar/paths/split_scan.hpp"

namespace hankelbit::detail::radar {

struct Explanation {
  Paths paths;
  Residue residue;
  Score score;
  double cost = std::numeric_limits<double>::infinity();  // under the prior on the mismatch
  double room = 0;    // by how much a fit down to the noise would lower that
  double energy = 0;  // of the residual
  double explained = 0;
  int fold = 0;
};

/// The best explanation of the present order, without pairs and with them.
struct Descent {
  Explanation direct, mixed;

  double cost() const { return std::min(direct.cost, mixed.cost); }
};

class PathSearch {
 public:
  PathSearch() = default;

  /// The model's scan must be prepared.
  PathSearch(AnyModel model, const MimoArray& array, bool pairs, const ChainTuning& tuning)
      : tuning_(tuning),
        model_(std::move(model)),
        mismatch_(array, tuning),
        splits_(array.channels()),
        values_(array.channels()),
        bent_(array.channels()),
        steering_(2 * (array.tx.size() + array.rx.size())),
        scanned_(RealArray<float>::Zero(2 * array.half())),
        left_(kMaxLooks * 2 * array.half()) {
    if (pairs) pairs_ = PairScan(array, int(tuning.pair_ends));
  }

  const Model& model() const { return *model_; }
  Mismatch& mismatch() { return mismatch_; }
  const PairScan& pairs() const { return pairs_; }

  /// A further path is sought only while the residual has more than this share of the power.
  double faintest = 0;
  /// An explanation that costs more than this is fitted only roughly.
  double contending = std::numeric_limits<double>::infinity();

  Frequency frequency(const Direction& to) const {
    return {to.u * scale(0), model_->aperture().axes() == 2 ? to.v * scale(1) : 0};
  }
  /// Of its aliases, the one nearest to straight ahead.
  Direction direction(const Frequency& f) const {
    const Aperture& aperture = model_->aperture();
    return {aperture.axis(0).unwrap(f[0], 0) / scale(0),
            aperture.axis(1).unwrap(f[1], 0) / scale(1)};
  }
  /// As an RMS phase, between the nearest aliases.
  double distance(const PathFit& fit, const Direction& a, const Direction& b) const {
    return fit.array().distance(direction(frequency({a.u - b.u, a.v - b.v})), {});
  }

  /// The cost of the parameters, as seen in so many looks. `variance` is that of the residual.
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
  Explanation judge(PathFit& fit, const Paths& paths) {
    if (!std::isfinite(contending)) return judge(fit, paths, kSearchTolerance);
    const Explanation rough = judge(fit, paths, tuning_.rough_tolerance);
    return rough.cost < contending ? judge(fit, rough.paths, kSearchTolerance) : rough;
  }

  Explanation judge(PathFit& fit, const Paths& paths, double tolerance) {
    Explanation found;
    found.paths = paths;
    found.energy = fit.refine(found.paths, tolerance);
    found.explained = fit.explained();
    found.residue = mismatch_.residue(fit, fit.looks(), paths);
    const double price = occam(fit, found.paths, fit.looks(), found.residue.variance());
    found.score = mismatch_.score(found.residue, fit.noise, price);
    found.cost = found.score.cost(mismatch_.prior());
    Residue ideal = found.residue;
    const double slanted = fit.slant_share() * double(fit.array().channels());
    for (int g = 0; g < kGroups; ++g) {
      ideal.energy[g] = std::min(ideal.energy[g],
                                 ideal.freedom[g] * fit.noise / 2 + (g == kSlopes ? slanted : 0));
    }
    found.room = found.cost - mismatch_.score(ideal, fit.noise, price).cost(mismatch_.prior());
    if (!std::isfinite(found.cost) || merged(fit, found.paths)) found.cost = Explanation().cost;
    return found;
  }

  /// The strongest direct path.
  Descent start(PathFit& fit) {
    Paths paths;
    keep_residual(fit, fit.data);
    const int d = paths.add(strongest_direction(fit));
    paths.add(d, d);
    fit.start_last(paths, left_);
    return {judge(fit, paths), {}};
  }

  /// The strongest pair, as the rival of that.
  void start_pair(PathFit& fit, Descent& descent) {
    if (!pairs_.usable()) return;
    keep_residual(fit, fit.data);
    look_for_pairs(fit, descent.direct.paths.direction[0]);
    Move move;
    try_new_pair(fit, {}, move);
    // A close pair looks like one wave from its middle, and the scan is too coarse for it.
    const Direction middle = descent.direct.paths.direction[0];
    for (int axis = 0; axis < fit.array().axes; ++axis) {
      const Direction unit{double(axis == 0), double(axis == 1)};
      for (const double phase : {0.3, 0.45, 0.6}) {
        const double half = phase / fit.array().distance(unit, {});
        Paths close;
        close.add({middle.u - half * unit.u, middle.v - half * unit.v});
        close.add({middle.u + half * unit.u, middle.v + half * unit.v});
        consider(fit, close, 0, 1, move);
      }
    }
    take(fit, move, descent.mixed);
  }

  /// Whether another path could pay for itself. One between directions that are already known may
  /// be strong even if little is left, since it takes its share from the others.
  bool can_grow(const Explanation& parent) const {
    const Paths& paths = parent.paths;
    const bool part_of_a_bounce = pairs_.usable() && paths.directions == 2 && paths.count < 3;
    return parent.room > kMinPathCost && (leaves_enough(parent) || part_of_a_bounce) &&
           paths.count < std::min(kMaxPaths, model_->max_targets());
  }

  /// The explanations of the next order, from those that cost less than their line's limit.
  Descent grow(PathFit& fit, const Descent& parents, double direct_limit, double mixed_limit) {
    Descent children;
    for (const Explanation* parent : {&parents.direct, &parents.mixed}) {
      const double limit = parent == &parents.direct ? direct_limit : mixed_limit;
      if (!(parent->cost < limit) || !can_grow(*parent)) continue;
      const Paths& paths = parent->paths;
      fit.evaluate(paths);
      keep_residual(fit, fit.residual);
      Move direct, pair, tied;
      const bool seek = leaves_enough(*parent);
      if (seek) {
        Paths more = paths;
        const int d = more.add(strongest_direction(fit));
        consider(fit, more, d, d, direct);
      }
      if (pairs_.usable() && parent->cost < mixed_limit) {
        if (seek) look_for_pairs(fit, paths.direction[0]), try_new_pair(fit, paths, pair);
        for (int a = 0; a < paths.directions; ++a) {
          if (seek) {
            Paths more = paths;
            const int other = more.add(pairs_.partner(paths.direction[a]));
            consider(fit, more, a, other, pair);
          }
          for (int b = 0; b <= a; ++b) {
            if (!paths.has(a, b)) consider(fit, paths, a, b, tied);
          }
        }
      }
      take(fit, direct, parent == &parents.direct ? children.direct : children.mixed);
      if (seek && paths.count == 1 && paths.pairs() == 0) split(fit, *parent, children);
      take(fit, pair, children.mixed);
      take(fit, tied, children.mixed);
    }
    return children;
  }

  /// Drops the paths that later ones have made redundant.
  void prune(PathFit& fit, Explanation& best) {
    for (int k = best.paths.count - 1; k >= 0 && best.paths.count > 1; --k) {
      const Explanation found = judge(fit, best.paths.without(k));
      if (found.cost < best.cost) best = found;
    }
  }

  /// `unit` is a direction's covariance for a unit `variance`.
  DirectionCovariance in_frequencies(const DirectionCovariance& unit, double variance) const {
    return {variance * unit.uu * scale(0) * scale(0), variance * unit.uv * scale(0) * scale(1),
            variance * unit.vv * scale(1) * scale(1)};
  }

  template <class Real>
  Target<Real> target(const Direction& to, const DirectionCovariance& unit, double variance,
                      std::complex<double> amplitude) const {
    return model_->target<Real>(frequency(to), in_frequencies(unit, variance), amplitude);
  }

  /// Takes from each channel's value the curvature of a wavefront from about this direction.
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
  static constexpr double kMinPathCost = 5;        // less than any path's Occam factor and price
  static constexpr double kSplitShare =
      0.25;  // of the misfit: a split that leaves more is not fitted
  // The ranges of the priors: 30 dB of power, offsets of about ±¾ bin, and paths that seldom have
  // more than a few times the cell's power.
  static constexpr double kPowerRange = 7, kOffsetRange = 2, kPriorPower = 2;
  // RMS phases of a wavefront's curvature. Trial directions are close enough that no more than this
  // is left, which still shows the true peak.
  static constexpr double kTrialCurvature = 0.4;
  static constexpr int kMaxTrials = 16;

  struct Move {
    Paths paths;
    double merit = -std::numeric_limits<double>::infinity();
  };

  bool leaves_enough(const Explanation& parent) const {
    return parent.energy > faintest * double(model_->aperture().observed().size());
  }

  double scale(int d) const { return model_->aperture().axis(d).cycles_per_sine; }

  // Two directions that have run together describe the shape of one echo, and not two.
  bool merged(const PathFit& fit, const Paths& paths) const {
    for (int a = 0; a < paths.directions; ++a) {
      for (int b = 0; b < a; ++b) {
        if (distance(fit, paths.direction[a], paths.direction[b]) < tuning_.same_place) return true;
      }
    }
    return false;
  }

  // Into left_, and its strongest mixture of the looks into values_, without the known gains.
  void keep_residual(const PathFit& fit, const RealArray<float>& residual) {
    left_.head(residual.size()) = residual;
    left_variance_ = std::max<double>(residual.square().mean(), fit.noise / 2);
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
    std::copy(values_.begin(), values_.end(), bent_.begin());
    flatten(fit, to, bent_.data());
    return bent_.data();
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

  void look_for_pairs(const PathFit& fit, const Direction& about) {
    pairs_.look_at(flattened(fit, about));
  }

  void try_new_pair(PathFit& fit, Paths paths, Move& best) {
    const PairScan::Ends ends = pairs_.strongest();
    const int first = paths.add(ends.first), second = paths.add(ends.second);
    consider(fit, paths, first, second, best);
  }

  // Keeps the move that takes the most from the residual as it stands, less a rough price.
  void consider(PathFit& fit, Paths paths, int out, int back, Move& best) {
    paths.add(out, back);
    // Some freedom must be left to judge it by.
    const auto rows = 2 * model_->aperture().observed().size();
    if (!fit.has_room_for(paths) || std::size_t(fit.first_look_parameters(paths)) + 1 >= rows)
      return;
    const double merit = fit.start_last(paths, left_) / (2 * left_variance_) -
                         paths.directions * std::log(fit.array().volume());
    if (merit > best.merit) best = {paths, merit};
  }

  // Into two direct paths, and into those with the pair between them. Their ranges have many local
  // optima, which would drag the directions along, so those are held at first.
  void split(PathFit& fit, const Explanation& parent, Descent& children) {
    const SplitScan::Split found = splits_.best(fit, parent.paths.direction[0]);
    const double noise = fit.noise * double(fit.array().channels() * fit.looks());
    if (!(found.left - noise < kSplitShare * (parent.energy - noise))) return;
    Paths paths;
    paths.add(found.first), paths.add(found.second);
    for (const auto& [out, back] : {std::pair(0, 0), std::pair(1, 1), std::pair(0, 1)}) {
      if (out != back && !pairs_.usable()) return;
      fit.evaluate(paths);
      keep_residual(fit, fit.residual);
      Move move;
      consider(fit, paths, out, back, move);
      if (move.paths.count == 0) return;
      paths = move.paths;
      if (paths.count == 1) continue;
      fit.refine(paths, tuning_.rough_tolerance, true);
      take(fit, {paths}, out == back ? children.direct : children.mixed);
    }
  }

  void take(PathFit& fit, const Move& move, Explanation& best) {
    if (move.paths.count == 0) return;
    const Explanation found = judge(fit, move.paths);
    if (found.cost < best.cost) best = found;
  }

  ChainTuning tuning_;
  AnyModel model_;
  Mismatch mismatch_;
  PairScan pairs_;
  SplitScan splits_;
  std::vector<Sample> values_, bent_, steering_;
  RealArray<float> scanned_, left_;
  double left_variance_ = 0;
};

}  // namespace hankelbit::detail::radar

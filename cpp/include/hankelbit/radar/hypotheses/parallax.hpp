// Hypotheses for a board whose offset o between transmitters and receivers is not stated. Toward a
// target at the range R, the two groups' directions differ by o/R. A calibration on a reflector at
// R₀ takes its own difference for the channels' errors, which leaves the parallax
//   p = o·(1/R − 1/R₀).
// That is a phase slope across the transmitters. If they fire in the order of their positions, a
// fold of the velocity is nearly the same slope, and a parked car passes for a fast one.
//
// Along each axis, the groups are taken to be in line or offset with even odds. The search covers
// the first case. For the second, a cell's best paths are fitted again with a free parallax, in
// their own fold and in every fold that a parallax could disguise as theirs.
#pragma once

#include "hankelbit/radar/hypotheses/cell_hypotheses.hpp"
#include "hankelbit/radar/hypotheses/cell_model.hpp"
#include "hankelbit/radar/hypotheses/folds.hpp"
#include "hankelbit/radar/hypotheses/slope_scan.hpp"

namespace hankelbit::detail::radar {

class ParallaxSearch {
 public:
  /// It adds at most this many hypotheses for each fold.
  static constexpr std::size_t kMaxPerFold = 2;

  ParallaxSearch(const SelectionSetup& setup, const ChainTuning& tuning)
      : tuning_(tuning),
        scan_(std::max(setup.antennas.tx_x.size(), setup.antennas.rx_x.size())),
        cross_(setup.array.channels()),
        overlaps_(cross_.size()) {}

  /// Passes each new hypothesis to `add(fold, hypothesis)`, with its cost but for the fold's own.
  /// `found` holds the results of the search, and `folds` are the cell's plausible ones.
  template <class Add>
  void run(CellModel& model, const Cell& cell, const std::vector<Fold>& folds,
           const CellHypotheses& found, Add add) {
    if (model.fit().parallax_axes == 0) return;
    const Hypothesis *best = found.list, *single = found.list;
    for (const Hypothesis* each = found.list; each < found.list + found.count; ++each) {
      if (each->cost < best->cost) best = each;
      if (each->cost < single->cost && each->paths.directions == 1) single = each;
    }
    // The search may have met a parallax with further paths, so the best single path is tried too.
    const bool both = single != best && has_phase_misfit(*single);
    if (!both && !has_phase_misfit(*best) && !is_contested(folds, best->fold)) return;
    // These are copies, since adding to the list may replace its entries.
    const Hypothesis first = *best, second = *single;
    least_cost_ = first.cost;
    if (both) refit(model, cell, folds, second, add);
    refit(model, cell, folds, first, add);
  }

 private:
  static constexpr double kReach = 4;  // A parallax is sought to this many deviations of its prior.
  // Evenly spaced transmitters match several slopes. The smallest wins, since the beam's power at
  // the end of that reach is discounted by this share.
  static constexpr double kTieBreak = 0.3;
  // An axis is left to the transmitters if they spread this many times as far as the receivers.
  static constexpr double kDominance = 4;
  // Fitting a parallax costs about this many nats, so a smaller misfit cannot pay for it.
  static constexpr double kMinGain = 4;
  // A path that explains less of its echo may lie on a sidelobe, which can reach −1 dB on a sparse
  // array with few receivers.
  static constexpr double kOnMainLobe = 0.85;

  // A parallax shows in the antennas' phases alone, while a further path fills all groups.
  static bool has_phase_misfit(const Hypothesis& each) {
    const auto& energy = each.residual.energy;
    return each.reducible_cost > kMinGain && energy[kPhases] > energy[kGains] + energy[kRest];
  }

  static const Fold& fold_of(const std::vector<Fold>& folds, int count) {
    return *std::find_if(folds.begin(), folds.end(),
                         [&](const Fold& each) { return each.count == count; });
  }

  // Whether the fold claims more than the Doppler FFT and the range walk show without the array.
  bool is_contested(const std::vector<Fold>& folds, int count) const {
    if (count != folds[0].count) return true;
    return count != 0 && folds.size() > 1 &&
           folds[1].cost - folds[0].cost < -std::log(tuning_.negligible_probability);
  }

  template <class Add>
  void refit(CellModel& model, const Cell& cell, const std::vector<Fold>& folds,
             const Hypothesis& parent, Add& add) {
    PathFit& fit = model.fit();
    Paths paths = parent.paths;
    paths.parallax = Direction{};
    // The residual must keep some degrees of freedom, or the fit cannot be scored.
    if (!std::isfinite(parent.cost) || !fit.has_room_for(paths) ||
        fit.first_look_parameters(paths) + 1 >= 2 * model.channels())
      return;
    const Fold& own = fold_of(folds, parent.fold);
    model.set_fold(cell, own.count);
    Hypothesis base = fitted(model, own, paths);
    if (paths.directions == 1 && base.explained < kOnMainLobe && has_phase_misfit(base)) {
      const Hypothesis other = fitted(model, own, found_by_receivers(model, base.paths));
      if (other.cost < base.cost) base = other;
    }
    add(own, base);
    const double overlap = keep_overlaps(model, base.paths);
    // Under a higher prior cost, not even a perfect fit would come near the best hypothesis.
    const double perfect = parent.cost - own.cost - parent.reducible_cost;
    const double ceiling = least_cost_ + tuning_.prune_margin - perfect;
    // A fold is out of reach if its best slope triples the misfit of the antennas' phases, and adds
    // more than noise could.
    const double allowed = SlopeScan::kStepLoss * overlap + 2 * base.residual.energy[kPhases] +
                           tuning_.prune_margin * fit.noise;
    for (const Fold& fold : folds) {
      if (fold.count == own.count || !(fold.cost < ceiling)) continue;
      model.set_fold(cell, fold.count);
      Paths rival = base.paths;
      if (2 * (overlap - aim_transmitters(model, rival)) < allowed)
        add(fold, fitted(model, fold, rival));
    }
  }

  Hypothesis fitted(CellModel& model, const Fold& fold, const Paths& paths) {
    PathSearch& search = model.search();
    search.polish_below = least_cost_ + tuning_.polish_margin - fold.cost;
    Hypothesis found = search.fit_and_score(model.fit(), paths);
    if (found.cost + fold.cost < least_cost_ - kMinGain) search.prune(model.fit(), found);
    const double occam = model.parallax_cost(found.paths, found.residual.variance());
    found.cost += occam, found.score.fixed += occam;
    least_cost_ = std::min(least_cost_, found.cost + fold.cost);
    return found;
  }

  // Evaluates the paths in the fold that was set last. Returns their overlap with the data.
  double keep_overlaps(CellModel& model, const Paths& paths) {
    PathFit& fit = model.fit();
    fit.evaluate(paths);
    Sample sum = 0;
    for (Index c = 0; c < model.channels(); ++c) {
      overlaps_[c] = std::conj(fit.at(fit.mean, 0, c)) * fit.at(fit.data, 0, c);
      cross_[c] = overlaps_[c] * model.tdm_phases()[c], sum += overlaps_[c];
    }
    return std::abs(sum);
  }

  // A large parallax moves the scan's highest peak to a sidelobe. The receivers alone still point
  // to the target, and the transmitters are then aimed from there.
  Paths found_by_receivers(CellModel& model, Paths paths) {
    const MimoArray& array = model.fit().array();
    keep_overlaps(model, paths);
    Direction& to = paths.direction[0];
    to = {to.u - paths.parallax->u / 2, to.v - paths.parallax->v / 2};
    const SlopeScan::Sweep down{double(array.axes == 2 && !is_left_to_transmitters(array, 1)),
                                to.v};
    const Direction shift = scan_.best(array.rx, overlaps_, {1, to.u}, down).shift;
    to = {to.u + shift.u, to.v + shift.v}, paths.parallax = Direction{};
    keep_overlaps(model, paths);
    aim_transmitters(model, paths);
    return paths;
  }

  static bool is_left_to_transmitters(const MimoArray& array, int d) {
    return d < array.axes && array.tx.spread(d) > kDominance * array.rx.spread(d);
  }

  // Moves the transmitters' directions to the best match of the fold that was set last, and leaves
  // the receivers' in place. Returns the overlap with the data. Along an axis that the receivers
  // barely span, a wrong fold has moved the paths' direction instead of their parallax, as it does
  // the elevation of a cascade. The scan then covers every direction on that axis.
  double aim_transmitters(CellModel& model, Paths& paths) {
    const PathFit& fit = model.fit();
    for (Index c = 0; c < model.channels(); ++c)
      overlaps_[c] = cross_[c] * std::conj(model.tdm_phases()[c]);
    bool is_free[kMaxAxes] = {};
    for (int k = 0; k < fit.parallax_axes; ++k) is_free[fit.parallax_axis[k]] = true;
    const auto sweep = [&](int d, double parallax, double cosine) {
      return is_free[d] ? SlopeScan::Sweep{kReach * fit.parallax_std, parallax, kTieBreak}
                        : SlopeScan::Sweep{double(is_left_to_transmitters(fit.array(), d)), cosine};
    };
    Direction& parallax = *paths.parallax;
    const auto [shift, beam] =
        scan_.best(fit.array().tx, overlaps_, sweep(0, parallax.u, paths.direction[0].u),
                   sweep(1, parallax.v, paths.direction[0].v));
    // A parallax moves the transmitters by half of itself, and the directions do the rest.
    const Direction more{is_free[0] ? shift.u : 0, is_free[1] ? shift.v : 0};
    parallax = {parallax.u + more.u, parallax.v + more.v};
    for (int d = 0; d < paths.directions; ++d)
      paths.direction[d].u += shift.u - more.u / 2, paths.direction[d].v += shift.v - more.v / 2;
    for (int k = 0; k < paths.count; ++k)
      paths.path[k].amplitude *= std::polar(1.f, std::arg(beam));
    return std::abs(beam);
  }

  ChainTuning tuning_;
  SlopeScan scan_;
  // Both are conj(mean)·data for each channel. In the first, the mean lacks its fold's phases.
  std::vector<Sample> cross_, overlaps_;
  double least_cost_ = 0;
};

}  // namespace hankelbit::detail::radar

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

namespace hankelbit::detail::radar {

class ParallaxSearch {
 public:
  /// It adds at most this many hypotheses for each fold.
  static constexpr std::size_t kMaxPerFold = 2;

  ParallaxSearch(const SelectionSetup& setup, const ChainTuning& tuning)
      : tuning_(tuning),
        cross_(setup.array.channels()),
        beams_(setup.antennas.tx_x.size()),
        turned_(beams_.size()),
        steps_(beams_.size()) {}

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
  // A parallax is sought to this many deviations of its prior, in steps of this RMS phase.
  static constexpr double kReach = 4, kStep = 0.35;
  static constexpr int kMaxSteps = 128;  // to each side
  // Transmitters that are evenly spaced match several slopes. The smallest wins, by this share of
  // the coherence for each squared deviation.
  static constexpr double kTieBreak = 0.01;
  // Another fold is fitted only if a slope restores this share of the transmitters' coherence.
  static constexpr double kMinCoherence = 0.85;
  // Fitting a parallax costs about this many nats, so a smaller misfit cannot pay for it.
  static constexpr double kMinGain = 4;

  struct Slope {
    Direction shift;  // of the transmitters' direction
    Sample beam = 0;  // the overlap of the data and the paths, with that shift
  };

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
    const Hypothesis base = fitted(model, own, paths);
    add(own, base);
    fit.evaluate(base.paths);
    Sample overlap = 0;
    for (Index c = 0; c < model.channels(); ++c) {
      const Sample cross = std::conj(fit.at(fit.mean, 0, c)) * fit.at(fit.data, 0, c);
      cross_[c] = cross * model.tdm_phases()[c], overlap += cross;
    }
    // Under a higher prior cost, not even a perfect fit would come near the best hypothesis.
    const double perfect = parent.cost - own.cost - parent.reducible_cost;
    const double ceiling = least_cost_ + tuning_.prune_margin - perfect;
    for (const Fold& fold : folds) {
      if (fold.count == own.count || !(fold.cost < ceiling)) continue;
      model.set_fold(cell, fold.count);
      const Slope slope = best_slope(model, *base.paths.parallax);
      // A wrong elevation can hide the coherence, so the fold with the best prior is always tried.
      const bool coherent = std::abs(slope.beam) > kMinCoherence * std::abs(overlap);
      if (!coherent && &fold != &folds[0]) continue;
      Hypothesis rival = fitted(model, fold, shifted(base.paths, slope));
      if (!coherent && paths.directions == 1) {
        const Hypothesis fresh = fitted(model, fold, rescanned(model, *rival.paths.parallax));
        if (fresh.cost < rival.cost) rival = fresh;
      }
      add(fold, rival);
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

  // Scans the transmitters' beams for the slope that best matches the fold that was set last.
  Slope best_slope(CellModel& model, const Direction& parallax) {
    const PathFit& fit = model.fit();
    const AntennaGroup& tx = fit.array().tx;
    std::fill(beams_.begin(), beams_.end(), Sample(0));
    for (Index c = 0; c < model.channels(); ++c)
      beams_[tx.of[c]] += cross_[c] * std::conj(model.tdm_phases()[c]);
    double step[kMaxAxes] = {};
    int steps[kMaxAxes] = {};
    for (int k = 0; k < fit.parallax_axes; ++k) {
      const int d = fit.parallax_axis[k];
      const double reach = kReach * fit.parallax_std;
      steps[d] = int(std::min<double>(reach * 2 * kPi * tx.spread(d) / kStep + 1, kMaxSteps));
      step[d] = reach / steps[d];
    }
    const auto undo = [&](int t, const Direction& shift) {
      return phasor_of_turns(-tx.turns(t, shift, std::numeric_limits<double>::infinity()));
    };
    for (int t = 0; t < tx.size(); ++t) steps_[t] = undo(t, {step[0], 0});
    Slope best;
    double highest = -1;
    for (int row = -steps[1]; row <= steps[1]; ++row) {
      const auto shift = [&](int column) {
        return Direction{column * step[0] - parallax.u, row * step[1] - parallax.v};
      };
      for (int t = 0; t < tx.size(); ++t) turned_[t] = beams_[t] * undo(t, shift(-steps[0]));
      for (int column = -steps[0]; column <= steps[0]; ++column) {
        Sample beam = 0;
        for (int t = 0; t < tx.size(); ++t) beam += turned_[t], turned_[t] *= steps_[t];
        const double u = column * step[0] / fit.parallax_std, v = row * step[1] / fit.parallax_std;
        const double merit = std::norm(beam) * (1 - 2 * kTieBreak * (u * u + v * v));
        if (merit > highest) highest = merit, best = {shift(column), beam};
      }
    }
    return best;
  }

  // Moves the transmitters' directions, and leaves the receivers' where they are.
  static Paths shifted(Paths paths, const Slope& slope) {
    paths.parallax->u += slope.shift.u, paths.parallax->v += slope.shift.v;
    for (int d = 0; d < paths.directions; ++d)
      paths.direction[d].u += slope.shift.u / 2, paths.direction[d].v += slope.shift.v / 2;
    for (int k = 0; k < paths.count; ++k)
      paths.path[k].amplitude *= std::polar(1.f, std::arg(slope.beam));
    return paths;
  }

  // The strongest direct path under this parallax. The scan sees it as a part of the gains.
  static Paths rescanned(CellModel& model, const Direction& parallax) {
    PathFit& fit = model.fit();
    const auto turn_gains = [&](double sense) {
      for (Index c = 0; c < model.channels(); ++c)
        fit.gain[c] *= phasor_of_turns(sense * fit.array().parallax_turns(c, parallax));
    };
    turn_gains(1);
    Paths paths = model.search().start(fit).direct.paths;
    turn_gains(-1);
    paths.parallax = parallax;
    return paths;
  }

  ChainTuning tuning_;
  std::vector<Sample> cross_;  // conj(mean)·data for each channel, without its fold's phase
  std::vector<Sample> beams_, turned_, steps_;  // for each chirp of a loop
  double least_cost_ = 0;
};

}  // namespace hankelbit::detail::radar

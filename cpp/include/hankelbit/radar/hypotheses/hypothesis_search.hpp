// Lists the hypotheses of a cell, by a beam search over the fold of the velocity and the model
// order. Every plausible fold is fitted with one path. The best few folds then gain one path at a
// time, until two model orders in a row fail to lower the cost. Direct paths alone go further in
// two cases: until they have had as many directions as the best hypothesis, and while the cell
// looks like a crowd.
#pragma once

#include "hankelbit/radar/hypotheses/cell_hypotheses.hpp"
#include "hankelbit/radar/hypotheses/cell_model.hpp"
#include "hankelbit/radar/hypotheses/direct_echoes.hpp"
#include "hankelbit/radar/hypotheses/folds.hpp"
#include "hankelbit/radar/hypotheses/parallax.hpp"

namespace hankelbit::detail::radar {

class HypothesisSearch {
 public:
  HypothesisSearch(const SelectionSetup& setup, const ChainTuning& tuning)
      : tuning_(tuning), parallax_(setup, tuning), nearer_(tuning), max_paths_(setup.max_paths) {
    const std::size_t chirps = setup.antennas.tx_x.size(), folds = setup.unfold ? chirps : 1;
    folds_.reserve(chirps), branches_.reserve(chirps);
    // Each fold and model order that is searched adds a direct and a mixed hypothesis.
    max_per_cell_ = std::min(CellHypotheses::kMax, folds * (2 * std::size_t(setup.max_paths) +
                                                            ParallaxSearch::kMaxPerFold));
  }

  /// Must cover all the cells of a frame, because their lists point into one pool.
  void reserve(std::size_t cells) {
    pool_.reserve(cells * max_per_cell_), nearer_.reserve(cells * max_paths_);
  }

  /// Starts a frame, and invalidates the lists of the last one.
  void clear() { pool_.clear(), nearer_.clear(); }

  /// Fills `found` for `cell`, which `model` must have loaded. The cells of a frame must come in
  /// order of rising range.
  void run(CellModel& model, const Cell& cell, CellHypotheses& found) {
    found.list = pool_.data() + pool_.size(), found.count = 0;
    best_cost_ = reportable_cost_ = kInfinity, reducible_cost_ = 0, best_directions_ = 0;
    start_folds(model, cell, found);
    // The search survives one model order that does not help, because a wall adds two paths at
    // once.
    for (int order = 2, failures = 0; order <= max_paths_; ++order) {
      const double before = best_cost_;
      const bool improving = failures < 2 && reducible_cost_ > 0;
      if (!raise_order(model, cell, order, improving, found)) break;
      failures = best_cost_ < before ? 0 : failures + 1;
    }
    parallax_.run(model, cell, folds_, found, [&](const Fold& fold, const Hypothesis& next) {
      add(model, cell, fold, next, found);
    });
    const Hypothesis *first = found.list, *end = first + found.count;
    const Hypothesis* reportable = std::find_if(
        first, end, [&](const Hypothesis& each) { return each.cost == reportable_cost_; });
    if (reportable != end) nearer_.add(model, cell, *reportable);
    found.belief = model.search().mismatch().prior();
    found.power = model.power();
    found.snr = 1 / model.fit().noise;
  }

  /// The direct echoes of the cells that have been searched.
  const DirectEchoes& direct_echoes() const { return nearer_; }

 private:
  // While the best hypothesis still fits badly, the ranking is unreliable. The pruning margin is
  // therefore widened by this share of the best one's reducible cost.
  static constexpr double kReducibleShare = 0.25;
  // One snapshot resolves at most about one target for this many channels.
  static constexpr double kChannelsPerTarget = 3;
  // The strongest sidelobe in a wrong fold gains up to about this many nats by chance.
  static constexpr double kDecisiveGain = 20;
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

  /// The state of the search within one fold.
  struct Branch {
    Fold fold;
    BestOfOrder best;
    double taken;  // the energy that the last direct path took from the residual
  };

  // Fits one direct path in each plausible fold, and then one pair of indirect paths.
  void start_folds(CellModel& model, const Cell& cell, CellHypotheses& found) {
    PathSearch& search = model.search();
    plausible_folds(cell, model.setup(), model.distinct_folds(), tuning_, folds_);
    branches_.clear();
    search.polish_below = kInfinity;
    for (const Fold& fold : folds_) {
      // Stop once not even a perfect fit could make up for the fold's prior cost.
      if (!branches_.empty() && fold.cost - folds_[0].cost >
                                    branches_[0].best.direct.reducible_cost + tuning_.prune_margin)
        break;
      model.set_fold(cell, fold.count);
      const BestOfOrder first = search.start(model.fit());
      branches_.push_back({fold, first, model.fit().data.square().sum() - first.direct.energy});
      add(model, cell, fold, first.direct, found);
    }
    for (Branch& branch : branches_) {
      if (reducible_cost_ == 0 || model.setup().max_paths == 1) break;
      switch_to(branch.fold, model, cell);
      search.start_pair(model.fit(), branch.best);
      add(model, cell, branch.fold, branch.best.mixed, found);
    }
  }

  // Whether the residual may be a crowd of further targets. Each of K equal targets explains only
  // 1/K of the cell, which on a small array does not pay for its parameters. The cost then rises
  // for several orders, and falls only with the last few targets. No target that is left is
  // stronger than the last one found, which bounds their number from below. They must be few enough
  // to resolve, strong enough to report, and able to pay for themselves.
  bool may_be_crowd(CellModel& model, const Branch& branch) const {
    const Hypothesis& direct = branch.best.direct;
    const auto channels = double(model.channels());
    if (!(branch.taken * model.setup().dynamic_range > channels)) return false;
    const double noise = model.fit().noise * channels * model.fit().looks();
    const double left = std::max((direct.energy - noise) / branch.taken, 1.0);
    return direct.paths.count + left <=
               std::min<double>(max_paths_, channels / kChannelsPerTarget) &&
           branch.fold.cost + direct.cost + left * PathSearch::kMinPathCost <
               best_cost_ + direct.reducible_cost;
  }

  // Adds a path in each branch that still may win. Returns false if there is none.
  bool raise_order(CellModel& model, const Cell& cell, int order, bool improving,
                   CellHypotheses& found) {
    // A pair in a wrong fold can mimic two targets. Hypotheses of direct paths are therefore pruned
    // only against each other.
    double best_direct = kInfinity;
    for (const Branch& branch : branches_) {
      best_direct = std::min(best_direct, branch.fold.cost + branch.best.direct.cost);
    }
    sort_folds(best_direct);
    const double best_of_all = best_cost_;
    const double margin = tuning_.prune_margin + reducible_cost_ * kReducibleShare;
    PathSearch& search = model.search();
    // A pair that fits perfectly may still be two targets, which must be fitted to compete with it.
    const bool contested = order <= best_directions_;
    std::size_t kept = 0;
    for (std::size_t k = 0; k < branches_.size(); ++k) {
      Branch& branch = branches_[k];
      const bool leads = k < std::size_t(tuning_.max_folds);
      // A fold that trails stays only while one path gains too little to rank the folds.
      const bool undecided =
          branch.taken * double(model.channels()) < kDecisiveGain * branch.best.direct.energy;
      if (!(leads && (improving || contested)) &&
          !((leads || undecided) && may_be_crowd(model, branch)))
        continue;
      switch_to(branch.fold, model, cell);
      const double allowed = margin - branch.fold.cost, before = branch.best.direct.energy;
      const auto plausible = [&](const Paths& paths) {
        return !nearer_.support(model, cell, branch.fold.count, paths).orphan;
      };
      branch.best = search.grow(model.fit(), branch.best, best_direct + allowed,
                                leads && improving ? best_of_all + allowed : -kInfinity, plausible);
      branch.taken = before - branch.best.direct.energy;
      add(model, cell, branch.fold, branch.best.direct, found);
      add(model, cell, branch.fold, branch.best.mixed, found);
      branches_[kept++] = branch;
    }
    branches_.resize(kept);
    return kept > 0;
  }

  // Puts the `max_folds` best branches first. The fold with the best prior is always among them,
  // because a fit of a few paths says little about the fold of a cell that holds many.
  void sort_folds(double best_direct) {
    const auto deficit = [&](const Branch& branch) {
      return branch.fold.cost +
             std::min(branch.best.direct.cost - best_direct, branch.best.mixed.cost - best_cost_);
    };
    const auto better = [&](const Branch& a, const Branch& b) { return deficit(a) < deficit(b); };
    const std::size_t kept = std::min(branches_.size(), std::size_t(tuning_.max_folds));
    for (std::size_t k = 1; k < kept; ++k) {
      std::iter_swap(branches_.begin() + k,
                     std::min_element(branches_.begin() + k, branches_.end(), better));
    }
  }

  void switch_to(const Fold& fold, CellModel& model, const Cell& cell) const {
    model.set_fold(cell, fold.count);
    model.search().polish_below = best_cost_ + tuning_.polish_margin - fold.cost;
  }

  // Adds the prior costs to the hypothesis, and lists it unless it is far behind the best. An
  // orphan cannot be selected, so the best hypothesis without one is always kept.
  void add(CellModel& model, const Cell& cell, const Fold& fold, Hypothesis next,
           CellHypotheses& found) {
    const double limit = std::max(best_cost_ + tuning_.prune_margin, reportable_cost_);
    if (!(fold.cost + next.cost < limit) && found.count > 0) return;
    next.fold = fold.count;
    const DirectEchoes::Support support = nearer_.support(model, cell, fold.count, next.paths);
    const double prior = fold.cost + support.cost;
    next.orphan = support.orphan;
    next.score.fixed += prior, next.cost += prior;
    if (!next.orphan) reportable_cost_ = std::min(reportable_cost_, next.cost);
    if (next.cost < best_cost_) {
      best_cost_ = next.cost, best_directions_ = next.paths.directions;
      reducible_cost_ = model.search().can_grow(next) ? next.reducible_cost : 0;
    }
    if (found.count < CellHypotheses::kMax) return ++found.count, pool_.push_back(next);
    const auto cheaper = [&](const Hypothesis& a, const Hypothesis& b) {
      return std::pair(a.cost != reportable_cost_, a.cost) <
             std::pair(b.cost != reportable_cost_, b.cost);
    };
    Hypothesis& worst = *std::max_element(found.list + 1, found.list + found.count, cheaper);
    if (cheaper(next, worst)) worst = next;
  }

  ChainTuning tuning_;
  ParallaxSearch parallax_;
  DirectEchoes nearer_;
  int max_paths_;
  std::size_t max_per_cell_;
  std::vector<Fold> folds_;
  std::vector<Branch> branches_;
  std::vector<Hypothesis> pool_;
  // These belong to the current cell's best hypothesis. The second is 0 if it can gain no path.
  double best_cost_ = 0, reducible_cost_ = 0;
  int best_directions_ = 0;
  double reportable_cost_ = 0;  // the least cost of a hypothesis without an orphan
};

}  // namespace hankelbit::detail::radar

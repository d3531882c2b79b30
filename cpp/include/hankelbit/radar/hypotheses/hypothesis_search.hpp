// Lists the hypotheses of a cell, by a beam search over the fold of the velocity and the model
// order. Every plausible fold is fitted with one path. The best few folds then gain one path at a
// time, until two model orders in a row fail to lower the cost.
#pragma once

#include "hankelbit/radar/hypotheses/cell_hypotheses.hpp"
#include "hankelbit/radar/hypotheses/cell_model.hpp"
#include "hankelbit/radar/hypotheses/folds.hpp"
#include "hankelbit/radar/hypotheses/parallax.hpp"

namespace hankelbit::detail::radar {

class HypothesisSearch {
 public:
  HypothesisSearch(const SelectionSetup& setup, const ChainTuning& tuning)
      : tuning_(tuning), parallax_(setup, tuning) {
    const std::size_t chirps = setup.antennas.tx_x.size(), folds = setup.unfold ? chirps : 1;
    folds_.reserve(chirps), branches_.reserve(chirps);
    // Each fold and model order that is searched adds a direct and a mixed hypothesis.
    const std::size_t grown =
        std::min(folds, std::size_t(tuning.max_folds)) * (setup.max_paths - 1);
    max_per_cell_ =
        std::min(CellHypotheses::kMax, 2 * (folds + grown) + ParallaxSearch::kMaxPerFold * folds);
  }

  /// Must cover all the cells of a frame, because their lists point into one pool.
  void reserve(std::size_t cells) { pool_.reserve(cells * max_per_cell_); }

  /// Starts a frame, and invalidates the lists of the last one.
  void clear() { pool_.clear(); }

  /// Fills `found` for `cell`, which `model` must have loaded.
  void run(CellModel& model, const Cell& cell, CellHypotheses& found) {
    found.list = pool_.data() + pool_.size(), found.count = 0;
    best_cost_ = std::numeric_limits<double>::infinity(), reducible_cost_ = 0;
    start_folds(model, cell, found);
    // The search survives one model order that does not help, because a wall adds two paths at
    // once.
    for (int order = 2, failures = 0;
         order <= model.setup().max_paths && failures < 2 && reducible_cost_ > 0; ++order) {
      const double before = best_cost_;
      raise_order(model, cell, found);
      failures = best_cost_ < before ? 0 : failures + 1;
    }
    parallax_.run(model, cell, folds_, found, [&](const Fold& fold, const Hypothesis& next) {
      add(model.search(), fold, next, found);
    });
    found.belief = model.search().mismatch().prior();
    found.snr = 1 / model.fit().noise;
  }

 private:
  // While the best hypothesis still fits badly, the ranking is unreliable. The pruning margin is
  // therefore widened by this share of the best one's reducible cost.
  static constexpr double kReducibleShare = 0.25;

  /// The state of the search within one fold.
  struct Branch {
    Fold fold;
    BestOfOrder best;
  };

  // Fits one direct path in each plausible fold, and then one pair of indirect paths.
  void start_folds(CellModel& model, const Cell& cell, CellHypotheses& found) {
    PathSearch& search = model.search();
    plausible_folds(cell, model.setup(), model.distinct_folds(), tuning_, folds_);
    branches_.clear();
    search.polish_below = std::numeric_limits<double>::infinity();
    for (const Fold& fold : folds_) {
      // Stop once not even a perfect fit could make up for the fold's prior cost.
      if (!branches_.empty() && fold.cost - folds_[0].cost >
                                    branches_[0].best.direct.reducible_cost + tuning_.prune_margin)
        break;
      model.set_fold(cell, fold.count);
      branches_.push_back({fold, search.start(model.fit())});
      add(search, fold, branches_.back().best.direct, found);
    }
    for (Branch& branch : branches_) {
      if (reducible_cost_ == 0 || model.setup().max_paths == 1) break;
      switch_to(branch.fold, model, cell);
      search.start_pair(model.fit(), branch.best);
      add(search, branch.fold, branch.best.mixed, found);
    }
  }

  void raise_order(CellModel& model, const Cell& cell, CellHypotheses& found) {
    // A pair in a wrong fold can mimic two targets. Hypotheses of direct paths are therefore pruned
    // only against each other.
    double best_direct = std::numeric_limits<double>::infinity();
    for (const Branch& branch : branches_) {
      best_direct = std::min(best_direct, branch.fold.cost + branch.best.direct.cost);
    }
    prune_folds(best_direct);
    const double best_of_all = best_cost_;
    const double margin = tuning_.prune_margin + reducible_cost_ * kReducibleShare;
    PathSearch& search = model.search();
    for (Branch& branch : branches_) {
      switch_to(branch.fold, model, cell);
      const double allowed = margin - branch.fold.cost;
      branch.best =
          search.grow(model.fit(), branch.best, best_direct + allowed, best_of_all + allowed);
      add(search, branch.fold, branch.best.direct, found);
      add(search, branch.fold, branch.best.mixed, found);
    }
  }

  // Keeps the `max_folds` best branches. The fold with the best prior is always among them, because
  // a fit of a few paths says little about the fold of a cell that holds many.
  void prune_folds(double best_direct) {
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
    branches_.resize(kept);
  }

  void switch_to(const Fold& fold, CellModel& model, const Cell& cell) const {
    model.set_fold(cell, fold.count);
    model.search().polish_below = best_cost_ + tuning_.polish_margin - fold.cost;
  }

  // Adds the fold's prior cost to the hypothesis, and lists it unless it is far behind the best.
  void add(const PathSearch& search, const Fold& fold, Hypothesis next, CellHypotheses& found) {
    if (!(fold.cost + next.cost < best_cost_ + tuning_.prune_margin) && found.count > 0) return;
    next.fold = fold.count;
    next.score.fixed += fold.cost, next.cost += fold.cost;
    if (next.cost < best_cost_) {
      best_cost_ = next.cost;
      reducible_cost_ = search.can_grow(next) ? next.reducible_cost : 0;
    }
    if (found.count < CellHypotheses::kMax) return ++found.count, pool_.push_back(next);
    const auto cheaper = [](const Hypothesis& a, const Hypothesis& b) { return a.cost < b.cost; };
    Hypothesis& worst = *std::max_element(found.list + 1, found.list + found.count, cheaper);
    if (cheaper(next, worst)) worst = next;
  }

  ChainTuning tuning_;
  ParallaxSearch parallax_;
  std::size_t max_per_cell_;
  std::vector<Fold> folds_;
  std::vector<Branch> branches_;
  std::vector<Hypothesis> pool_;
  // These belong to the current cell's best hypothesis. The second is 0 if it can gain no path.
  double best_cost_ = 0, reducible_cost_ = 0;
};

}  // namespace hankelbit::detail::radar

// From the detected cells of a frame to its targets, by Bayesian hypothesis selection. Another fold
// of the velocity, a further target, an indirect path and an I/Q image are all scored on the scale
// of paths/mismatch.hpp. The steps are:
//   1. list each cell's hypotheses, from near to far (hypothesis_search.hpp);
//   2. estimate the array's mismatch from the whole frame, and score them again (frame_belief.hpp);
//   3. select one hypothesis for each cell, and report its direct paths (echo_reporter.hpp).
#pragma once

#include <numeric>

#include "hankelbit/radar/hypotheses/echo_reporter.hpp"
#include "hankelbit/radar/hypotheses/frame_belief.hpp"
#include "hankelbit/radar/hypotheses/hypothesis_search.hpp"

namespace hankelbit::detail::radar {

/// Use one per thread.
class HypothesisSelector {
 public:
  HypothesisSelector(const SelectionSetup& setup, const ChainTuning& tuning)
      : tuning_(tuning), model_(setup, tuning), search_(setup, tuning), reporter_(setup, tuning) {}

  /// Why the array is unusable, or null.
  const char* problem() const { return model_.problem(); }

  /// After this call, a frame of up to this many cells needs no allocation.
  void reserve(std::size_t cells) {
    const SelectionSetup& setup = model_.setup();
    hypotheses_.reserve(cells), by_range_.reserve(cells), search_.reserve(cells);
    result_.costs.reserve(cells), result_.focus.reserve(cells * model_.channels());
    result_.echoes.reserve(std::min<std::size_t>(setup.max_echoes, cells * setup.max_paths));
  }

  /// The result is valid until the next call. After an interrupt it holds no echoes.
  const FrameEchoes& select(const Cells& cells, const Interrupt& interrupt = {}) {
    const std::size_t count = cells.rows.size();
    reserve(count);
    result_.echoes.clear(), result_.costs.clear(), result_.focus.clear(), search_.clear();
    result_.overflowed = false;
    hypotheses_.resize(count), by_range_.resize(count), result_.costs.resize(count);
    std::iota(by_range_.begin(), by_range_.end(), std::size_t{0});
    std::sort(by_range_.begin(), by_range_.end(), [&](std::size_t a, std::size_t b) {
      return std::pair(cells.rows[a].distance, a) < std::pair(cells.rows[b].distance, b);
    });
    for (const std::size_t k : by_range_) {
      if (requested(interrupt)) return result_;
      model_.load(cells, k);
      search_.run(model_, cells.rows[k], hypotheses_[k]);
      result_.costs[k] = hypotheses_[k].update_probabilities() + model_.log_scale();
    }
    for (std::size_t k = 0; k < count; ++k) credit_mirror_images(cells.rows[k], hypotheses_[k]);
    measure_mismatch(hypotheses_, model_.search().mismatch().prior(), tuning_);
    for (std::size_t k = 0; k < count; ++k) {
      const Hypothesis& selected = select(hypotheses_[k]);
      model_.load(cells, k);
      model_.set_fold(cells.rows[k], selected.fold);
      result_.focus.resize((k + 1) * model_.channels());
      model_.focus(selected.paths, &result_.focus[k * model_.channels()]);
      reporter_.report(model_, cells, k, hypotheses_[k], selected, result_);
    }
    reporter_.drop_duplicates(model_, result_.echoes);
    reporter_.doubt_ground_bounces(model_, result_.echoes);
    return result_;
  }

 private:
  void credit_mirror_images(const Cell& cell, CellHypotheses& hypotheses) {
    bool changed = false;
    for (std::size_t h = 0; h < hypotheses.count; ++h) {
      Hypothesis& each = hypotheses.list[h];
      const int confirmed =
          search_.direct_echoes().confirmed_pairs(model_, cell, hypotheses.power, each);
      each.score.fixed -= confirmed * tuning_.mirror_odds,
          each.cost -= confirmed * tuning_.mirror_odds;
      changed |= confirmed > 0;
    }
    if (changed) hypotheses.update_probabilities();
  }

  // Selects the most probable hypothesis, with two exceptions, since losing a real target is the
  // worse error. Indirect paths replace a target only if the frame holds their direct echo, and the
  // target's probability is negligible. And a hypothesis that explains too little of the echo may
  // neither leave the cell without a target nor overrule the fold with the best prior.
  const Hypothesis& select(const CellHypotheses& hypotheses) const {
    std::size_t best = 0;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t h = 0; h < hypotheses.count; ++h) {
      const Hypothesis& each = hypotheses.list[h];
      const bool targetless = each.paths.pairs() == each.paths.count;
      const bool other_fold = each.fold != hypotheses.list[0].fold;
      if ((targetless || other_fold) && each.explained < tuning_.min_explained) continue;
      if (each.orphan) continue;
      const double cost =
          each.score.cost(hypotheses.belief) -
          std::log(tuning_.negligible_probability) * std::min(each.paths.bare_ends(), 2) / 2;
      if (cost < least) best = h, least = cost;
    }
    return hypotheses.list[best];
  }

  ChainTuning tuning_;
  CellModel model_;
  HypothesisSearch search_;
  EchoReporter reporter_;
  std::vector<CellHypotheses> hypotheses_;
  std::vector<std::size_t> by_range_;
  FrameEchoes result_;
};

}  // namespace hankelbit::detail::radar

// Solver for several snapshots at once: the quick search has one in each SIMD lane.
#pragma once

#include "hankelbit/doa/ml/solver.hpp"

namespace hankelbit::detail {

/// A snapshot's result does not depend on the other snapshots of its block.
template <class Real>
class BatchSolver {
 public:
  static constexpr int kBlock = LaneFit::N;

  explicit BatchSolver(const Setup& setup, const Tuning& tuning = {}) : solver_(setup, tuning) {
    in_lanes_ = solver_.problem() == nullptr && solver_.aperture().channels() <= kMaxChannels;
    if (!in_lanes_) return;
    model_ = AnyModel(setup);
    model_->prepare_scan(
        {tuning.quick.phase_step, tuning.scan.out_of_view_weight, tuning.quick.candidate_share});
    quick_ = QuickSearch(setup, *model_, tuning, true);
    memory_ = QuickMemory(padded(solver_.aperture().channels()), quick_, tuning);
  }

  Solver<Real>& solver() { return solver_; }
  const Solver<Real>& solver() const { return solver_; }

  /// Solves up to kBlock snapshots of one kind, and calls take(i, estimate) for each, in any order.
  template <class Take>
  void solve(const Snapshot<Real>* snapshots, int count, int n_targets, Take take) {
    if (!in_lanes_) {
      for (int i = 0; i < count; ++i) take(i, solver_.solve(snapshots[i], n_targets));
      return;
    }
    bool tried[kBlock] = {};
    Real units[kBlock] = {};
    for (int i = 0; i < kBlock; ++i) quick_.skip(i);
    for (int i = 0; i < count; ++i) {
      const Intervals<Real>& data = solver_.data();
      // Intervals may be exact in some snapshots only, and lanes must share their likelihood.
      if (!solver_.load(snapshots[i], n_targets) ||
          data.exact != (snapshots[i].samples != nullptr && !solver_.channel_errors())) {
        take(i, solver_.solve(snapshots[i], n_targets));
      } else if (solver_.plane_waves() && quick_.load(i, data, solver_.scales(), n_targets)) {
        memory_.copy(i, data), units[i] = data.unit, tried[i] = true;
      } else {
        take(i, solver_.conclude(quick_, i, data.unit, n_targets));
      }
    }
    quick_.run(memory_.lend(), *model_);
    for (int i = 0; i < count; ++i) {
      if (!tried[i]) continue;
      if (!quick_.answer(i).verified) solver_.load(snapshots[i], n_targets);
      take(i, solver_.conclude(quick_, i, units[i], n_targets));
    }
  }

 private:
  // With more channels, one snapshot fills the lanes just as well, and a block of snapshots would
  // not fit the cache.
  static constexpr Index kMaxChannels = 256;

  Solver<Real> solver_;
  bool in_lanes_ = false;
  AnyModel model_;  // the solver's model with a coarser scan
  QuickSearch quick_;
  QuickMemory memory_;
};

}  // namespace hankelbit::detail

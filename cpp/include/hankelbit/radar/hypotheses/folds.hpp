// The folds of the velocity that share a Doppler bin, and the cost of each before the array's
// phases are used. Under TDM, a target at D Doppler bins (unfolded) gains the phase
// 2π·D/(loops·chirps) from one chirp to the next. It also walks through D·bandwidth/frequency range
// bins during a frame. That range walk does not alias, so it is independent evidence for the fold.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "hankelbit/radar/tables.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::detail::radar {

struct Fold {
  int count;  // The number of whole Doppler spans that are added to the measured frequency.
  double cost;
};

/// Passes each fold that is considered to `visit`, from the slowest on. The array can tell only the
/// `distinct` slowest folds apart.
template <class Visit>
void for_each_fold(const Cell& cell, const SelectionSetup& setup, int distinct,
                   const ChainTuning& tuning, Visit visit) {
  // The phase patterns repeat every `chirps` folds. This many repeats are tried, and only the range
  // walk tells them apart.
  constexpr int kLaps = 3;
  constexpr double kTieBreak = 0.02;  // Of two equally likely folds, the slower wins.
  const int chirps = int(setup.antennas.tx_x.size());
  // About half of all echoes are at rest, while a moving target seldom aliases to exactly zero
  // Doppler. Near zero Doppler, every fold but the slowest therefore costs more.
  const double off_rest = cell.doppler / tuning.rest_bins;
  const double rest_odds = std::log1p(setup.loops * std::exp(-off_rest * off_rest / 2));
  const double nu = tuning.variance_freedom, error = std::hypot(cell.walk_std, tuning.walk_error);
  for (int rank = 0; rank < kLaps * chirps; ++rank) {
    const int count = (rank + 1) / 2 * ((rank % 2 != 0) == (cell.doppler > 0) ? -1 : 1);
    const double z =
        (cell.walk - (cell.doppler + count * setup.loops) * setup.fractional_bandwidth) / error;
    double cost = (nu + 1) / 2 * std::log1p(z * z / nu) + kTieBreak * rank;
    if (rank > 0) cost += tuning.fold_penalty + rest_odds;
    if (rank >= distinct) cost += tuning.blind_fold_penalty;
    visit(Fold{count, cost});
  }
}

/// Lists the cheapest fold for each pattern of TDM phases, in order of rising cost.
inline void plausible_folds(const Cell& cell, const SelectionSetup& setup, int distinct,
                            const ChainTuning& tuning, std::vector<Fold>& folds) {
  const int chirps = int(setup.antennas.tx_x.size());
  folds.assign(1, {0, 0});
  if (!setup.unfold) return;
  folds.assign(chirps, {0, std::numeric_limits<double>::infinity()});
  for_each_fold(cell, setup, distinct, tuning, [&](const Fold& fold) {
    Fold& kept = folds[(fold.count % chirps + chirps) % chirps];
    if (fold.cost < kept.cost) kept = fold;
  });
  std::sort(folds.begin(), folds.end(),
            [](const Fold& a, const Fold& b) { return a.cost < b.cost; });
}

/// Whether paths that explain this share of an echo can make every other pattern of TDM phases
/// negligible. What they leave is a few further waves, and not noise that averages out over the
/// channels. So however large the array, its evidence counts at most as Student's t does for a
/// residual that grows from the unexplained share to the whole echo.
inline bool can_confirm_fold(const Cell& cell, const SelectionSetup& setup, int distinct,
                             const ChainTuning& tuning, int count, double explained) {
  const int chirps = int(setup.antennas.tx_x.size());
  double own = 0, other = std::numeric_limits<double>::infinity();
  for_each_fold(cell, setup, distinct, tuning, [&](const Fold& fold) {
    if (fold.count == count) own = fold.cost;
    if ((fold.count - count) % chirps != 0) other = std::min(other, fold.cost);
  });
  const double needed = own - other - std::log(tuning.negligible_probability);
  return 1 - explained < std::exp(-2 * needed / tuning.variance_freedom);
}

}  // namespace hankelbit::detail::radar

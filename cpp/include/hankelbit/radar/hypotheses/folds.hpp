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

/// Lists the cheapest fold for each pattern of TDM phases, in order of rising cost. The array can
/// tell only the `distinct` slowest folds apart.
inline void plausible_folds(const Cell& cell, const SelectionSetup& setup, int distinct,
                            const ChainTuning& tuning, std::vector<Fold>& folds) {
  // The phase patterns repeat every `chirps` folds. This many repeats are tried, and only the range
  // walk tells them apart.
  constexpr int kLaps = 3;
  constexpr double kTieBreak = 0.02;  // Of two equally likely folds, the slower wins.
  const int chirps = int(setup.antennas.tx_x.size());
  folds.assign(1, {0, 0});
  if (!setup.unfold) return;
  folds.assign(chirps, {0, std::numeric_limits<double>::infinity()});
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
    Fold& kept = folds[(count % chirps + chirps) % chirps];
    if (cost < kept.cost) kept = {count, cost};
  }
  std::sort(folds.begin(), folds.end(),
            [](const Fold& a, const Fold& b) { return a.cost < b.cost; });
}

}  // namespace hankelbit::detail::radar

// The velocities that share a Doppler bin, and what speaks for each before the array is asked. A
// target at D Doppler bins, unfolded, gains the phase 2π·D/(loops·chirps) from one chirp to the
// next, and walks through D·bandwidth/frequency range bins in a frame. The walk is not folded, so
// its measurement is evidence of its own.
#pragma once

#include <algorithm>
#include <cmath>

#include "hankelbit/radar/tables.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::detail::radar {

struct Fold {
  int count;  // of whole Doppler ranges that are added
  double cost;
};

/// One for each pattern of phases over the chirps of a loop, the cheapest first. The array tells
/// the slowest `distinct` apart.
inline void plausible_folds(const Cell& cell, const SelectionSetup& setup, int distinct,
                            const ChainTuning& tuning, std::vector<Fold>& folds) {
  constexpr int kLaps = 3;            // of all the patterns: the walk alone tells those beyond one
  constexpr double kTieBreak = 0.02;  // for the slower of two
  const int chirps = int(setup.antennas.tx_x.size());
  folds.assign(1, {0, 0});
  if (!setup.unfold) return;
  folds.assign(chirps, {0, std::numeric_limits<double>::infinity()});
  // A mover seldom lands on zero Doppler, and about every second echo is at rest.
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

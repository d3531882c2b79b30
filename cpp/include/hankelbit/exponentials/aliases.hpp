// Tests a fit against its aliases. Where |Σ exp(−2πj·Δ·n)|², over the sampled positions, has a high
// sidelobe at Δ, the samples can hardly tell a frequency f from f ± Δ.
#pragma once

#include "hankelbit/exponentials/pole_fit.hpp"
#include "hankelbit/exponentials/tuning.hpp"
#include "hankelbit/hankel/grid_scan.hpp"

namespace hankelbit::detail {

/// The mean square, over the grid, of the difference between the signals of two sets of poles.
inline double distance(PoleFit& fit, Poles poles, const Poles& others) {
  for (Pole pole : others) pole.amplitude *= -1, poles.push_back(pole);
  fit.tabulate(poles);
  double squares = 0;
  for (Index n = 0; n < fit.grid().length(); ++n) squares += std::norm(fit.sum(poles, n));
  return squares / double(fit.grid().length());
}

/// Shifts each pole in turn by the offset of the highest sidelobe and refits. A clearly better fit
/// replaces `best`. Returns whether a different signal fits about as well as `best`. Residual
/// variances below `rounding` count as equal.
inline bool has_alias(PoleFit& fit, PoleSet& best, double rounding,
                      const CompletionTuning& tuning) {
  const SignalGrid& grid = fit.grid();
  Vector<double> pattern = Vector<double>::Zero(grid.length());
  for (const int n : fit.positions()) pattern[n] = 1;
  GridScan scan(grid.side(0), grid.side(1));
  const double main_lobe = scan.strongest(pattern).power;
  const std::optional<Peak> lobe = scan.highest_sidelobe();
  if (!lobe || lobe->power < tuning.high_sidelobe * main_lobe) return false;
  for (std::size_t changes = 0;; ++changes) {
    PoleSet alias;
    for (std::size_t k = 0; k < 2 * best.poles.size() && !fit.interrupted(); ++k) {
      PoleSet trial = best;
      Pole& moved = trial.poles[k / 2];
      for (int d = 0; d < grid.axes(); ++d) {
        const double shift = (k % 2 == 0 ? 2 : -2) * kPi * lobe->frequency[d];
        moved.exponent[d] += std::complex<double>(0, shift);
        moved.real = moved.real && std::remainder(2 * lobe->frequency[d], 1.0) == 0;
      }
      fit.fit(trial, tuning.search_tolerance);
      if (trial.cost < alias.cost &&
          distance(fit, trial.poles, best.poles) > std::max(best.variance, rounding)) {
        alias = std::move(trial);
      }
    }
    if (!alias.found()) return false;
    const double log_ratio =
        fit.rows() / 2 * std::log((alias.variance + rounding) / (best.variance + rounding));
    if (log_ratio > -tuning.alias_margin || changes > best.poles.size())
      return log_ratio < tuning.alias_margin;
    best = std::move(alias);
  }
}

}  // namespace hankelbit::detail

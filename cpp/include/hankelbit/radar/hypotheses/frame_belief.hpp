// Estimates the array's mismatch from a whole frame, by belief propagation (Pearl, 1988). Each cell
// sends a message: its likelihood at each mismatch level, summed over its hypotheses. A cell is
// then scored under the prior times the messages of all the other cells. Its own message is left
// out, so that its misfit is not counted twice.
#pragma once

#include "hankelbit/radar/hypotheses/cell_hypotheses.hpp"

namespace hankelbit::detail::radar {

/// Updates each cell's belief and probabilities. The probabilities under the prior must already be
/// set.
inline void measure_mismatch(std::vector<CellHypotheses>& cells, const LevelWeights& prior,
                             const ChainTuning& tuning) {
  constexpr int kRounds = 3;
  const auto outliers = float(tuning.outlier_cell_share);
  // A cell is informative only if the typical mismatch stands above its noise. All cells share the
  // same channel errors, so their messages are tempered to count as a few independent ones.
  const double typical = std::pow(10, tuning.mismatch_db / 10);
  double informative = 0;
  for (const CellHypotheses& cell : cells)
    informative += cell.snr * typical / (1 + cell.snr * typical);
  const auto tempering =
      float(std::min(1.0, tuning.max_independent_cells / std::max(informative, 1e-9)));
  for (int round = 0; round < kRounds && cells.size() > 1; ++round) {
    LevelWeights total;
    total.of.fill(LevelWeights::Row::Zero());
    for (CellHypotheses& cell : cells) {
      for (int g = 0; g < kGroups; ++g) {
        LevelWeights::Row evidence = LevelWeights::Row::Zero();
        for (std::size_t h = 0; h < cell.count; ++h) {
          const LevelWeights::Row& likelihood = cell.list[h].score.likelihood.of[g];
          evidence +=
              float(cell.probability[h] / (likelihood * cell.belief.of[g]).sum()) * likelihood;
        }
        cell.message.of[g] =
            (outliers + (1 - outliers) / (evidence * prior.of[g]).sum() * evidence).log();
        total.of[g] += cell.message.of[g];
      }
    }
    for (CellHypotheses& cell : cells) {
      for (int g = 0; g < kGroups; ++g) {
        const LevelWeights::Row others = tempering * (total.of[g] - cell.message.of[g]);
        const LevelWeights::Row frame = prior.of[g] * (others - others.maxCoeff()).exp();
        cell.belief.of[g] = (1 - outliers) / frame.sum() * frame + outliers * prior.of[g];
      }
      cell.update_probabilities();
    }
  }
}

}  // namespace hankelbit::detail::radar

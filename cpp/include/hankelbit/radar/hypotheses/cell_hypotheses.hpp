// The competing hypotheses for one cell. With costs c in nats, hypothesis h has the posterior
// probability exp(−c_h) / Σ exp(−c).
#pragma once

#include "hankelbit/radar/paths/hypothesis.hpp"

namespace hankelbit::detail::radar {

struct CellHypotheses {
  /// A cell keeps at most this many hypotheses, and drops the least likely.
  static constexpr std::size_t kMax = 16;

  Hypothesis* list = nullptr;  // The first is a single target in the fold with the best prior.
  std::size_t count = 0;
  std::array<double, kMax> probability;
  LevelWeights belief;   // The distribution of the mismatch under which the cell is scored.
  LevelWeights message;  // The log likelihood of each mismatch level, given this cell.
  double power = 0;      // The mean power of a channel, in which the amplitudes are measured.
  double snr = 0;        // The cell's power over the noise, in one channel.

  double probability_of_fold(int fold) const {
    double sum = 0;
    for (std::size_t h = 0; h < count; ++h) sum += list[h].fold == fold ? probability[h] : 0;
    return sum;
  }

  /// Sets the probabilities from the current belief. Returns the cell's negative log evidence,
  /// −log Σ exp(−c).
  double update_probabilities() {
    for (std::size_t h = 0; h < count; ++h) probability[h] = list[h].score.cost(belief);
    const double least = *std::min_element(probability.begin(), probability.begin() + count);
    double sum = 0;
    for (std::size_t h = 0; h < count; ++h)
      sum += probability[h] = std::exp(least - probability[h]);
    for (std::size_t h = 0; h < count; ++h) probability[h] /= sum;
    return least - std::log(sum);
  }
};

}  // namespace hankelbit::detail::radar

// Measures the mismatch from the frame, by belief propagation (Pearl, 1988). Each cell tells how
// likely it is at each level, summed over its explanations. What a cell is then judged by is the
// prior times what all the others tell, so that it cannot vouch for itself.
#pragma once

#include "hankelbit/radar/paths/path_search.hpp"

namespace hankelbit::detail::radar {

/// One cell's explanations, and the probability of each.
struct Rivals {
  /// Beyond these, the least likely are dropped.
  static constexpr std::size_t kMax = 16;

  Explanation* list = nullptr;  // the first is that of the likeliest fold
  std::size_t count = 0;
  std::array<double, kMax> probability;
  Levels belief, message;  // the latter as logarithms
  double snr = 0;          // of a channel

  double of_fold(int fold) const {
    double sum = 0;
    for (std::size_t e = 0; e < count; ++e) sum += list[e].fold == fold ? probability[e] : 0;
    return sum;
  }

  /// Returns −log of the sum over the explanations.
  double weigh() {
    for (std::size_t e = 0; e < count; ++e) probability[e] = list[e].score.cost(belief);
    const double least = *std::min_element(probability.begin(), probability.begin() + count);
    double sum = 0;
    for (std::size_t e = 0; e < count; ++e)
      sum += probability[e] = std::exp(least - probability[e]);
    for (std::size_t e = 0; e < count; ++e) probability[e] /= sum;
    return least - std::log(sum);
  }
};

/// Each cell must have been weighed, and is weighed again by what the frame shows.
inline void measure_mismatch(std::vector<Rivals>& cells, const Levels& prior,
                             const ChainTuning& tuning) {
  constexpr int kRounds = 3;
  const auto odd = float(tuning.odd_cells);
  // A cell shows the mismatch once that stands above its noise.
  const double usual = std::pow(10, tuning.mismatch_db / 10);
  double telling = 0;
  for (const Rivals& cell : cells) telling += cell.snr * usual / (1 + cell.snr * usual);
  const auto worth = float(std::min(1.0, tuning.frame_worth / std::max(telling, 1e-9)));
  for (int round = 0; round < kRounds && cells.size() > 1; ++round) {
    Levels total;
    total.of.fill(Levels::Row::Zero());
    for (Rivals& cell : cells) {
      for (int g = 0; g < kGroups; ++g) {
        Levels::Row told = Levels::Row::Zero();
        for (std::size_t e = 0; e < cell.count; ++e) {
          const Levels::Row& likelihood = cell.list[e].score.likelihood.of[g];
          told += float(cell.probability[e] / (likelihood * cell.belief.of[g]).sum()) * likelihood;
        }
        cell.message.of[g] = (odd + (1 - odd) / (told * prior.of[g]).sum() * told).log();
        total.of[g] += cell.message.of[g];
      }
    }
    for (Rivals& cell : cells) {
      for (int g = 0; g < kGroups; ++g) {
        const Levels::Row others = worth * (total.of[g] - cell.message.of[g]);
        const Levels::Row frame = prior.of[g] * (others - others.maxCoeff()).exp();
        cell.belief.of[g] = (1 - odd) / frame.sum() * frame + odd * prior.of[g];
      }
      cell.weigh();
    }
  }
}

}  // namespace hankelbit::detail::radar

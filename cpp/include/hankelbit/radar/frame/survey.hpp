// Statistics that reveal clipping and interference, in one pass. For each row x of real values,
// with y the row of the same channel one loop earlier:
//   highest = max x,   lowest = min x,   peak = max (x − y)²,   energy = Σ (x − y)².
// The difference is a two-pulse canceller: it hides the static scene, and leaves bursts in view.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

struct RowSurvey {
  float highest, lowest, peak, energy;
};

HANKELBIT_KERNEL inline RowSurvey survey_row(const float* row, const float* earlier, Index size) {
  // Each step handles two registers, so that consecutive sums do not wait for each other.
  constexpr int N = 2 * kLanes<float>;
  constexpr std::size_t kBytesAhead = 2048;
  using P = Pack<float, N>;
  P highest = P::Constant(row[0]), lowest = highest, peak = P::Zero(), energy = peak;
  Index i = 0;
  for (; i + N <= size; i += N) {
    prefetch(row + i, kBytesAhead);
    const P x = load<N>(row + i), change = (x - load<N>(earlier + i)).square();
    highest = highest.max(x);
    lowest = lowest.min(x);
    peak = peak.max(change);
    energy += change;
  }
  RowSurvey found{highest.maxCoeff(), lowest.minCoeff(), peak.maxCoeff(), energy.sum()};
  for (; i < size; ++i) {
    const float change = (row[i] - earlier[i]) * (row[i] - earlier[i]);
    found = {std::max(found.highest, row[i]), std::min(found.lowest, row[i]),
             std::max(found.peak, change), found.energy + change};
  }
  return found;
}

}  // namespace hankelbit::detail

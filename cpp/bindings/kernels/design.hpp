// Simulated annealing of a MIMO layout. With T and R the sums of exp(j·2π·position·f) over the
// transmitters and over the receivers, it minimises
//   cost = max_f |T(f)·R(f)|² / channels²  ×  max(1, 1/s)^kSpreadExponent,
// where f runs over the given offsets, and s is the least eigenvalue of the channels' covariance,
// in units of the spread that is asked for. The first factor is the peak sidelobe; the second
// keeps the beam narrow.
#pragma once

#include <cstdint>
#include <vector>

#include "hankelbit/status.hpp"

namespace hankelbit::kernels {

/// Every vector holds pairs, horizontal then vertical. On a line the vertical ones are 0.
struct AnnealTask {
  std::vector<int> tx, rx;      ///< The first layout. Each set keeps its bounding box, from 0.
  std::vector<int> gap;         ///< Within a set, any two are this far apart on one of the axes.
  std::vector<double> offsets;  ///< In turns per grid step.
  std::vector<double> spread;   ///< The least standard deviation of the channels' positions.
  double first_temperature = 0, last_temperature = 0;  ///< In the logarithm of the cost.
  double work = 0;  ///< The budget in offset evaluations. Unlike time, it is reproducible.
  std::uint64_t seed = 0;
};

struct Annealed {
  std::vector<int> tx, rx;
  double cost = 0;
};

/// Returns the best layout that the annealing visited.
Annealed anneal(const Interrupt& interrupt, const AnnealTask& task);

}  // namespace hankelbit::kernels

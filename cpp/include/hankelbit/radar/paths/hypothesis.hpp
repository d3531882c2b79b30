// One hypothesis for a cell: a set of fitted paths, a fold of the velocity, and their cost.
#pragma once

#include "hankelbit/radar/paths/mismatch.hpp"

namespace hankelbit::detail::radar {

struct Hypothesis {
  Paths paths;
  GroupedResidual residual;
  Score score;
  /// In nats, under the prior on the mismatch. An infinite cost marks an absent hypothesis.
  double cost = std::numeric_limits<double>::infinity();
  double reducible_cost = 0;  // The cost would fall by this if the residual were only noise.
  double energy = 0;          // The energy of the residual.
  double explained = 0;       // The share of the echo that the paths explain.
  int fold = 0;
  bool orphan = false;  // Whether it has a pair whose direct echo the frame lacks.
};

/// The best hypotheses of one model order. `direct` descends from direct paths alone, and `mixed`
/// from hypotheses with pairs of indirect paths.
struct BestOfOrder {
  Hypothesis direct, mixed;

  double cost() const { return std::min(direct.cost, mixed.cost); }
};

}  // namespace hankelbit::detail::radar

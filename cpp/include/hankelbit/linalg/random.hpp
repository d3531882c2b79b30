// Random start vectors for the iterative solvers.
#pragma once

#include <random>

namespace hankelbit::detail {

/// A number that is uniform on −1 to 1. Unlike std::uniform_real_distribution, this gives the same
/// sequence with every standard library.
template <class Real>
Real uniform(std::minstd_rand& random) {
  return Real(random()) * (Real(2) / Real(random.max())) - 1;
}

}  // namespace hankelbit::detail

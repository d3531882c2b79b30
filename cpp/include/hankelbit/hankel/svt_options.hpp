// The settings of singular value thresholding. Free of Eigen.
#pragma once

#include <cstddef>
#include <vector>

namespace hankelbit {

/// The iteration ends at the first rule that is met. Rules are off by default.
struct SvtOptions {
  double tau = 0;
  std::vector<double> steps = {1.9};  // the last one repeats
  std::ptrdiff_t max_iterations = 500;
  double svd_tolerance = 1e-4;   // relative error of each shrinkage
  std::ptrdiff_t max_rank = -1;  // stop before the rank passes this
  double residual = -1;          // stop at this residual, relative to the observations
  double noise_std = -1;         // stop before independent noise of this size enters the iterate
  // If the rank reaches settling_rank after n iterations, stop after 1.5·n + settling.
  std::ptrdiff_t settling_rank = -1, settling = 0;
};

}  // namespace hankelbit

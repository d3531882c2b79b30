// A sequential test for outliers. The squared residuals are sorted, and tested upward from the
// median. With S the sum of the smaller squares and ν their degrees of freedom, the first outlier
// is the first residual that Gaussian noise would reach only as a false alarm:
//   |r|² > S·(exp(2·level/ν) − 1),   level = log(samples/false_alarm).
// All larger residuals are outliers too.
#pragma once

#include "hankelbit/exponentials/pole_fit.hpp"
#include "hankelbit/exponentials/tuning.hpp"

namespace hankelbit::detail {

/// Returns the outliers' positions. `set` must be the set that `fit` evaluated last.
inline std::vector<int> outliers_of(const PoleFit& fit, const PoleSet& set,
                                    const CompletionTuning& tuning) {
  const std::vector<int>& positions = fit.positions();
  const double level = std::log(double(positions.size()) / tuning.false_alarm);
  const double taken = fit.grid().parameters(fit.grid().rank(set.poles));
  std::vector<double> squares;
  double rounding = 0;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    squares.push_back(std::norm(fit.residual()[i]));
    rounding = std::max(rounding, std::norm(tuning.rounded * fit.sum(set.poles, positions[i])));
  }
  std::sort(squares.begin(), squares.end());
  std::size_t first = 0;
  for (double sum = 0; first < squares.size(); sum += squares[first++]) {
    const double freedom = double(first) * fit.grid().parts() - taken;
    if (2 * first <= squares.size() || freedom < 1) continue;
    const double reach = tuning.outlier_margin * sum * std::expm1(2 * level / freedom);
    if (squares[first] > std::max(reach, rounding)) break;
  }
  std::vector<int> outliers;
  for (std::size_t i = 0; i < positions.size() && first < squares.size(); ++i) {
    if (std::norm(fit.residual()[i]) >= squares[first]) outliers.push_back(positions[i]);
  }
  return outliers;
}

}  // namespace hankelbit::detail

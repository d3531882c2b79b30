// The covariance of one wave's spatial frequency, which is its block of the inverse of a Hessian or
// of a Fisher matrix.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/linalg/cholesky.hpp"

namespace hankelbit::detail {

/// The frequency's parameters start at row `at`.
template <class Real>
DirectionCovariance frequency_covariance(SmallCholesky<Real>& cholesky, Index at, int axes) {
  const double uu = cholesky.inverse_form(at, 1, 0);
  if (axes == 1) return {uu, 0, 0};
  const double vv = cholesky.inverse_form(at, 0, 1);
  // The cross term comes from the variance of the two frequencies' sum. Both are scaled to unit
  // variance first, so that neither is lost in rounding.
  const double sum = cholesky.inverse_form(at, Real(1 / std::sqrt(uu)), Real(1 / std::sqrt(vv)));
  return {uu, std::clamp(sum / 2 - 1, -1.0, 1.0) * std::sqrt(uu * vv), vv};
}

}  // namespace hankelbit::detail

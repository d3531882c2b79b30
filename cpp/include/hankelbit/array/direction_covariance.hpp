// The covariance of one tone's frequency: its block of the inverse Hessian, or Fisher matrix.
#pragma once

#include "hankelbit/doa/ml/tones.hpp"
#include "hankelbit/linalg/cholesky.hpp"

namespace hankelbit::detail {

/// The frequency's parameters start at row `at`.
template <class Real>
DirectionCovariance frequency_covariance(SmallCholesky<Real>& cholesky, Index at, int axes) {
  const double uu = cholesky.inverse_form(at, 1, 0);
  if (axes == 1) return {uu, 0, 0};
  const double vv = cholesky.inverse_form(at, 0, 1);
  // With both scaled to unit variance, so that neither is lost in rounding.
  const double sum = cholesky.inverse_form(at, Real(1 / std::sqrt(uu)), Real(1 / std::sqrt(vv)));
  return {uu, std::clamp(sum / 2 - 1, -1.0, 1.0) * std::sqrt(uu * vv), vv};
}

template <class Real>
DirectionCovariance frequency_covariance(SmallCholesky<Real>& cholesky, const Tones<Real>& tones,
                                         int k) {
  return frequency_covariance(cholesky, tones.frequency_index(k), tones.axes());
}

}  // namespace hankelbit::detail

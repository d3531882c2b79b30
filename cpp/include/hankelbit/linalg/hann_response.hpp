// The response of a Hann-windowed FFT bin to a tone that lies x bins off its middle (Harris, "On
// the Use of Windows for Harmonic Analysis with the Discrete Fourier Transform", 1978):
//   w(x) = sin(πx) / (π·x·(1 − x²)),   w′(x) = (cos(πx) − w(x)·(1 − 3x²)) / (x·(1 − x²)).
#pragma once

#include "hankelbit/linalg/special_functions.hpp"

namespace hankelbit::detail {

template <class P>
HANKELBIT_SHARED_KERNEL void hann_response(const P& bins, P& value, P& slope) {
  using Real = typename P::Scalar;
  // The formulas are 0/0 at −1, 0 and 1. Nearer to a whole number than this, they are evaluated
  // beside it and extrapolated back.
  constexpr Real kNear = std::is_same_v<Real, float> ? Real(1e-3) : Real(1e-7);
  const P whole = bins.rint();
  const P shift =
      2 * kNear * ((kNear - (bins - whole).abs()) * Real(1e30)).max(Real(0)).min(Real(1));
  const P x = bins + shift;
  P cosine, sine;
  unit_phasor(P((x - whole) * Real(0.5)), cosine, sine);
  const P sign = 1 - 2 * (whole - 2 * (whole * Real(0.5)).rint()).abs();
  const P inverse = (x * (1 - x) * (1 + x)).inverse();
  value = sign * sine * inverse * Real(1 / kPi);
  slope = (sign * cosine - value * (1 - 3 * x.square())) * inverse;
  value -= shift * slope;
}

}  // namespace hankelbit::detail

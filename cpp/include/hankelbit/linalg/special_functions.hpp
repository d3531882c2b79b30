// The unit phasor and the normal distribution, on whole registers. Eigen 3.4 vectorises no sine
// in double precision, and no error function that is accurate in the tail.
#pragma once

#include <array>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// Evaluates a polynomial by Horner's rule. The coefficients run from the constant term up.
template <class P, class Coefficient, std::size_t N>
P polynomial(const P& x, const std::array<Coefficient, N>& coefficients) {
  using Real = typename P::Scalar;
  P sum = P::Constant(Real(coefficients[N - 1]));
  HANKELBIT_UNROLL
  for (std::size_t k = 2; k <= N; ++k) sum = sum * x + Real(coefficients[N - k]);
  return sum;
}

/// Taylor coefficients in t² of cos(πt) (first_power 0) or sin(πt)/t (first_power 1).
template <std::size_t N>
constexpr std::array<double, N> half_turn_series(int first_power) {
  std::array<double, N> series{};
  series[0] = first_power == 0 ? 1.0 : kPi;
  for (std::size_t k = 1; k < N; ++k) {
    const double power = 2.0 * static_cast<double>(k) + first_power;
    series[k] = -series[k - 1] * kPi * kPi / (power * (power - 1));
  }
  return series;
}

/// cos and sin of 2π·turns, to a few units of rounding.
template <class P>
void unit_phasor(const P& turns, P& cosine, P& sine) {
  constexpr std::size_t terms = std::is_same_v<typename P::Scalar, float> ? 7 : 11;
  constexpr auto cos_series = half_turn_series<terms>(0);
  constexpr auto sin_series = half_turn_series<terms - 1>(1);
  const P t = turns - turns.rint();
  const P square = t * t;
  const P half_sine = t * polynomial(square, sin_series);
  const P twice = half_sine + half_sine;
  sine = twice * polynomial(square, cos_series);
  cosine = 1 - twice * half_sine;
}

/// φ(z) = exp(−z²/2)/√(2π), for |z| ≤ 13.
template <int N>
Pack<float, N> normal_density(const Pack<float, N>& z) {
#if defined(HANKELBIT_GNU)
  // The exponential is computed as 2^n·2^f, with n whole and |f| ≤ ½, and without range checks.
  // Adding 1.5·2²³ leaves n in the low bits of the sum, and the extra 127 is the bias of a float's
  // exponent.
  constexpr float shift = 12582912.f + 127;
  constexpr std::array<double, 6> fit = {0.3989423087,   0.2765256246,
                                         0.09583440032,  0.02214425917,
                                         0.003859949975, 0.000529275542};  // 2^f/√(2π) on ±½
  const Pack<float, N> power = z.square() * -0.721347520f, shifted = power + shift;
  typedef std::uint32_t Words __attribute__((vector_size(N * sizeof(float))));
  Words bits;
  std::memcpy(&bits, shifted.data(), sizeof bits);
  bits <<= 23;
  Pack<float, N> scale;
  std::memcpy(scale.data(), &bits, sizeof bits);
  return scale * polynomial(Pack<float, N>(power - (shifted - shift)), fit);
#else
  return (-0.5f * z.square() - 0.918938533f).exp();
#endif
}

/// Mills' ratio Q(z)/φ(z) for 0 ≤ z ≤ 12: a Chebyshev fit in 1/(1 + z/4), relative error 1e-7.
template <class P>
P mills_ratio(const P& z) {
  using Real = typename P::Scalar;
  constexpr std::array<double, 9> fit = {0.585681293899,  1.05320597545,    1.38019955317,
                                         1.25502689869,   0.659009943181,   0.00697522057183,
                                         -0.231823350254, -0.0599798566508, 0.0774681098473};
  const P t = (1 + Real(0.25) * z).inverse();
  return t * polynomial(P(t - Real(0.625)), fit);
}

}  // namespace hankelbit::detail

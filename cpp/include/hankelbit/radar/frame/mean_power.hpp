// Non-coherent integration of a range-Doppler spectrum:  P[d, r] = mean over c of |X[d, c, r]|².
#pragma once

#include "hankelbit/linalg/simd.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail {

/// power[n] = the mean of |x[c][n]|² over the channels, for rows of `length` I and Q pairs.
HANKELBIT_KERNEL inline void mean_power(const float* parts, Index channels, Index length,
                                        float* power) {
  constexpr int N = 16;
  const float share = 1 / float(channels);
  Index n = 0;
  for (; n + N <= length; n += N) {
    Pack<float, 2 * N> sum = Pack<float, 2 * N>::Zero();
    for (Index c = 0; c < channels; ++c) sum += load<2 * N>(parts + 2 * (c * length + n)).square();
    for (int k = 0; k < N; ++k) power[n + k] = share * (sum[2 * k] + sum[2 * k + 1]);
  }
  for (; n < length; ++n) {
    float sum = 0;
    for (Index c = 0; c < channels; ++c)
      sum += load<2>(parts + 2 * (c * length + n)).square().sum();
    power[n] = share * sum;
  }
}

/// Does the same for every loop of a frame. Returns the largest power, or a value that is not
/// finite if any power is not.
inline float mean_power(const std::complex<float>* frame, const FrameShape& shape, float* power) {
  for (Index loop = 0; loop < shape.loops; ++loop) {
    mean_power(reinterpret_cast<const float*>(frame + loop * shape.channels() * shape.samples),
               shape.channels(), shape.samples, power + loop * shape.samples);
  }
  const Eigen::Map<const RealArray<float>> map(power, shape.loops * shape.samples);
  return map.maxCoeff() + (map * 0.f).sum();
}

}  // namespace hankelbit::detail

// Passes over the rows of a frame.
#pragma once

#include "hankelbit/linalg/simd.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail {

/// From two lanes' words, I0 I1 Q0 Q1 or if Swapped Q0 Q1 I0 I1, to I0 Q0 I1 Q1. `size` is a
/// multiple of 4.
template <bool Swapped>
void unpack_two_lanes(const std::int16_t* words, Index size, float* parts) {
  constexpr int kBlock = 16;  // of a fixed size, which compilers vectorise
  const auto source = [](int k) { return k / 4 * 4 + k % 4 / 2 + 2 * ((k % 2 == 1) != Swapped); };
  Index i = 0;
  for (; i + kBlock <= size; i += kBlock) {
    std::int16_t block[kBlock], ordered[kBlock];
    std::memcpy(block, words + i, sizeof block);
    HANKELBIT_UNROLL
    for (int k = 0; k < kBlock; ++k) ordered[k] = block[source(k)];
    for (int k = 0; k < kBlock; ++k) parts[i + k] = ordered[k];
  }
  for (int k = 0; i + k < size; ++k) parts[i + k] = words[i + source(k)];
}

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

/// The same for each loop. Returns the largest power, which is not finite if any is not.
inline float mean_power(const std::complex<float>* frame, const FrameShape& shape, float* power) {
  for (Index loop = 0; loop < shape.loops; ++loop) {
    mean_power(reinterpret_cast<const float*>(frame + loop * shape.channels() * shape.samples),
               shape.channels(), shape.samples, power + loop * shape.samples);
  }
  const Eigen::Map<const RealArray<float>> map(power, shape.loops * shape.samples);
  return map.maxCoeff() + (map * 0.f).sum();
}

}  // namespace hankelbit::detail

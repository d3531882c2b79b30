// One snapshot as the caller holds it. Free of Eigen.
#pragma once

#include "hankelbit/array/setup.hpp"

namespace hankelbit::detail {

/// It holds bits if `bits` is set, samples if `samples` is set, and intervals otherwise.
template <class Real>
struct Snapshot {
  const std::uint8_t* bits = nullptr;
  std::size_t size = 0;                            // bytes of bits, or samples
  const std::complex<Real>* thresholds = nullptr;  // null if they are unknown
  Real delta = 0;
  const std::complex<Real>* samples = nullptr;
  IntervalData<Real> intervals{};
  Real noise_std = 0;
  double range_m = 0;  // 0 for the far field
};

}  // namespace hankelbit::detail

// Vectors of complex samples, given by a pointer and a length.
#pragma once

#include <complex>

#include "hankelbit/types.hpp"

namespace hankelbit::detail::radar {

using Sample = std::complex<float>;

/// Returns aᴴ·b.
inline Sample dot(const Sample* a, const Sample* b, Index size) {
  return Eigen::Map<const Vector<float>>(a, size).dot(Eigen::Map<const Vector<float>>(b, size));
}

inline void add_scaled(Sample* to, Sample factor, const Sample* from, Index size) {
  Eigen::Map<Vector<float>>(to, size) += factor * Eigen::Map<const Vector<float>>(from, size);
}

}  // namespace hankelbit::detail::radar

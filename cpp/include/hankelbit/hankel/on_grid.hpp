// A snapshot moved from its channels to the positions of the full grid, where completion works.
// Channel c at position n measures gain[c]·x[n], so the least-squares value of a position is
//   x[n] = Σ conj(gain[c])·y[c] / Σ |gain[c]|²,  over its channels.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/hankel/hankel.hpp"
#include "hankelbit/measurement/intervals.hpp"

namespace hankelbit::detail {

inline HankelShape hankel_shape(const Aperture& aperture) {
  return HankelShape::of(aperture.axis(0).length, aperture.axis(1).length);
}

/// The grid index p·Q + q of an observed channel. The aperture must be on a grid.
inline Index grid_position(const Aperture& aperture, Index channel) {
  Index position = 0;
  for (int d = 0; d < aperture.axes(); ++d) {
    position = position * aperture.axis(d).length + Index(aperture.axis(d).offset[channel]);
  }
  return position;
}

inline Mask observed_entries(const Aperture& aperture) {
  const HankelShape shape = hankel_shape(aperture);
  Eigen::Array<bool, Eigen::Dynamic, 1> observed;
  observed.setConstant(shape.length(), false);
  for (const int c : aperture.observed()) observed[grid_position(aperture, c)] = true;
  return lift(observed, shape).array();
}

/// The centres of the intervals, merged by position. All three members are 0 at a hole.
template <class Real>
struct GridSamples {
  Vector<Real> mean;
  RealArray<Real> variance;  // of the mean, from quantisation alone
  RealArray<Real> exposure;  // Σ |gain|², by which the receiver's noise variance is divided

  GridSamples(const Aperture& aperture, const Intervals<Real>& data) {
    const Index length = hankel_shape(aperture).length();
    mean.setZero(length);
    variance.setZero(length);
    exposure.setZero(length);
    for (const Index c : aperture.observed()) {
      const Index n = grid_position(aperture, c), q = data.half() + c;
      const std::complex<Real> gain(aperture.gain(c));
      // A value that is uniform on an interval has a variance of width²/12.
      const Real own = (data.width[c] * data.width[c] + data.width[q] * data.width[q]) / 12 +
                       data.jitter[c] + data.jitter[q];
      mean[n] += std::conj(gain) * std::complex<Real>(data.centre[c], data.centre[q]);
      variance[n] += std::norm(gain) * own;
      exposure[n] += std::norm(gain);
    }
    const RealArray<Real> share = (exposure > 0).select(exposure.inverse(), 0);
    mean.array() *= share;
    variance *= share.square();
  }
};

}  // namespace hankelbit::detail

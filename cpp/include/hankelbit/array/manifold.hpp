// The array manifold: the steering vector of a direction, and its derivatives. For a plane wave of
// the spatial frequency f, in the units of aperture.hpp,
//   e[c] = gain[c]·exp(j·2π·f·x[c]),   ∂e[c]/∂f_d = j·2π·x_d[c]·e[c].
//
// The fits, the bounds and Python's steering vectors all come from here. The lane fit and the scans
// are fast paths for plane waves, and the tests hold them to this class. mimo_manifold.hpp has the
// form that keeps transmitters and receivers apart.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/linalg/special_functions.hpp"

namespace hankelbit::detail {

/// A vector holds every channel's I, and then every channel's Q. Each half is padded, and channels
/// without data hold zero. A direction holds one spatial frequency for each axis.
template <class Real>
class Manifold {
 public:
  Manifold() = default;

  /// The phases are measured from the centroid of the observed channels.
  explicit Manifold(const Aperture& aperture) : Manifold(aperture.channels(), aperture.axes()) {
    for (const int c : aperture.observed()) {
      place(c, {aperture.centred(0, c), aperture.centred(1, c)}, aperture.gain(c));
    }
  }

  /// An array whose channels have yet to be placed.
  Manifold(Index channels, int axes) : axes_(axes), half_(padded(channels)) {
    position_.setZero(axes_ * half_);
    gain_.setZero(rows());
  }

  void place(Index channel, const std::array<double, kMaxAxes>& position,
             std::complex<double> gain) {
    for (int d = 0; d < axes_; ++d) position_[d * half_ + channel] = Real(position[d]);
    gain_[channel] = Real(gain.real()), gain_[half_ + channel] = Real(gain.imag());
  }

  int axes() const { return axes_; }
  Index half() const { return half_; }
  Index rows() const { return 2 * half_; }
  std::size_t bytes() const { return heap_bytes(position_, gain_); }

  HANKELBIT_SHARED_KERNEL void steer(const Real* direction, Real* vector) const {
    const Index half = half_;
    const Real f = direction[0], g = axes_ == 2 ? direction[1] : 0;
    const Real *x = position_.data(), *z = x + (axes_ - 1) * half, *gain = gain_.data();
    for (Index i = 0; i < half; i += N) {
      P cosine, sine;
      unit_phasor(P(f * load<N>(x + i) + g * load<N>(z + i)), cosine, sine);
      const P re = load<N>(gain + i), im = load<N>(gain + half + i);
      store(vector + i, re * cosine - im * sine);
      store(vector + half + i, re * sine + im * cosine);
    }
  }

  /// Adds amplitude·`vector` to `sum`, and writes that wave's derivative by each entry of the
  /// direction into consecutive vectors at `slopes`. `vector` is the one that was steered last.
  HANKELBIT_SHARED_KERNEL void add_wave(std::complex<Real> amplitude, const Real* vector, Real* sum,
                                        Real* slopes) const {
    const Index half = half_;
    const int axes = axes_;
    const Real* position = position_.data();
    for (Index i = 0; i < half; i += N) {
      const P cosine = load<N>(vector + i), sine = load<N>(vector + half + i);
      const P re = amplitude.real() * cosine - amplitude.imag() * sine;
      const P im = amplitude.real() * sine + amplitude.imag() * cosine;
      store(sum + i, load<N>(sum + i) + re);
      store(sum + half + i, load<N>(sum + half + i) + im);
      for (int d = 0; d < axes; ++d) {
        const P phase_slope = Real(2 * kPi) * load<N>(position + d * half + i);
        store(slopes + 2 * d * half + i, -phase_slope * im);
        store(slopes + (2 * d + 1) * half + i, phase_slope * re);
      }
    }
  }

  /// Σ weight·|gain|² over the channels, with the weights of I and Q averaged.
  HANKELBIT_KERNEL Real energy(const RealArray<Real>& weight) const {
    P sum = P::Zero();
    for (Index i = 0; i < half_; i += N) {
      sum += (load<N>(&weight[i]) + load<N>(&weight[half_ + i])) *
             (load<N>(&gain_[i]).square() + load<N>(&gain_[half_ + i]).square());
    }
    return sum.sum() / 2;
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<Real, N>;

  int axes_ = 1;
  Index half_ = 0;
  RealArray<Real> position_, gain_;
};

}  // namespace hankelbit::detail

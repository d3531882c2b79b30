// The beam power of a line on a grid, over one period of its frequency:
//   power[k] = |Σ_c conj(gain[c])·value[c]·exp(−j·2π·offset[c]·k/points)|².
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/linalg/lane_fft.hpp"

namespace hankelbit::detail {

/// A zero-padded FFT of 8n points, computed as eight frequency-shifted FFTs of n points that share
/// the SIMD lanes. Single precision is enough, because a peak is only the starting point of a fit.
class FftScan {
 public:
  FftScan() = default;

  /// The number of points is `min_points`, rounded up to a power of two of at least 32.
  FftScan(const Aperture& aperture, double min_points) : half_(padded(aperture.channels())) {
    int size = Fft::kMinSize;
    while (kShifts * size < min_points) size *= 2;
    buffer_.resize(size);
    fft_ = Fft(size);
    inputs_.reserve(aperture.observed().size());
    for (const int c : aperture.observed()) {
      const auto offset = static_cast<int>(aperture.axis(0).offset[c]);
      const std::complex<float> turn(Fft::phasor(offset * N, points()));
      Input input{{}, c, fft_.slot(offset % size), {turn.real(), turn.imag()}, {}};
      for (int lane = 0; lane < N; ++lane) {
        const auto w = std::conj(aperture.gain(c)) * Fft::phasor(offset * lane, points());
        input.shift.re[lane] = static_cast<float>(w.real());
        input.shift.im[lane] = static_cast<float>(w.imag());
      }
      inputs_.push_back(input);
    }
  }

  Index points() const { return kShifts * static_cast<Index>(buffer_.size()); }
  std::size_t bytes() const { return heap_bytes(inputs_, buffer_) + fft_.bytes(); }

  /// Writes points() powers. Channel c has its I at values[stride·c] and its Q at
  /// values[stride·(padded(channels) + c)].
  HANKELBIT_KERNEL void operator()(const float* values, Index stride, float* power) {
    const float* imaginary = values + stride * half_;
    Lanes* buffer = buffer_.data();
    for (int first = 0; first < kShifts; first += N) {
      for (Lanes& x : buffer_) x.re.setZero(), x.im.setZero();
      for (Input& input : inputs_) {
        const Index at = stride * input.channel;
        const Scalar value = first == 0 ? Scalar{values[at], imaginary[at]} : input.turned;
        buffer[input.slot] = buffer[input.slot].plus(input.shift, value);
        if (first + N == kShifts) continue;
        input.turned = {value.re * input.turn.re - value.im * input.turn.im,
                        value.re * input.turn.im + value.im * input.turn.re};
      }
      fft_(buffer, [power, first](Index k, const Lanes& sum) {
        store(power + kShifts * k + first, sum.re.square() + sum.im.square());
      });
    }
  }

 private:
  static constexpr int kShifts = 8, N = kLanes<float>;
  using Fft = LaneFft<N>;
  using Lanes = Fft::Lanes;
  using Scalar = Fft::Scalar;

  struct Input {
    Lanes shift;
    int channel, slot;
    // With fewer than eight lanes, the shifts take several passes: `turn` is the phase step between
    // passes, and `turned` is the input of the next pass.
    Scalar turn, turned;
  };

  Index half_ = 0;
  std::vector<Input> inputs_;
  std::vector<Lanes> buffer_;
  Fft fft_;
};

}  // namespace hankelbit::detail

// The transform of lane_fft.hpp for any size N. A size with only small prime factors goes straight
// to MixedRadixFft. Any other becomes a convolution with the chirp c[n] = exp(−jπ·n²/N),
//   X[k] = c[k]·Σ_n x[n]·c[n]·conj(c[k − n])  (Bluestein, 1970),
// which takes two transforms of a power of two.
#pragma once

#include "hankelbit/linalg/mixed_radix_fft.hpp"

namespace hankelbit::detail {

template <int Width>
class AnySizeFft {
 public:
  using Fft = MixedRadixFft<Width>;
  using Lanes = typename Fft::Lanes;
  using Scalar = typename Fft::Scalar;

  explicit AnySizeFft(Index size) : size_(size), fft_(inner_size(size)) {
    if (fft_.size() != size) prepare_convolution();
  }

  Index size() const { return size_; }
  /// The number of entries that the buffer `x` must have.
  Index room() const { return kernel_.empty() ? size_ : 2 * fft_.size(); }
  /// The caller must put input n at x[slots()[n]].
  const int* slots() const { return fft_.slots(); }

  /// Transforms in place, and leaves X[k] at x[k].
  void operator()(Lanes* x) const { kernel_.empty() ? fft_(x) : convolve(x); }

 private:
  static Index inner_size(Index size) {
    if (Fft::supports(size)) return size;
    Index length = 1;
    while (length < 2 * size) length *= 2;
    return length;
  }

  static Lanes conjugate(const Lanes& x) { return {x.re, -x.im}; }

  void prepare_convolution() {
    const Index length = fft_.size();
    const int* slots = fft_.slots();
    for (std::int64_t n = 0; n < size_; ++n) {
      const std::complex<double> w = LaneFft<Width>::phasor(Index(n * n % (2 * size_)), 2 * size_);
      chirp_.push_back({float(w.real()), float(w.imag())});
    }
    std::vector<Lanes> filter(length, Lanes::zero());
    for (Index n = 1 - size_; n < size_; ++n) {
      Lanes& entry = filter[slots[(n + length) % length]];
      entry.re[0] = chirp_[std::abs(n)].re, entry.im[0] = -chirp_[std::abs(n)].im;
    }
    fft_(filter.data());
    for (const Lanes& sum : filter)
      kernel_.push_back({sum.re[0] / float(length), sum.im[0] / float(length)});
  }

  HANKELBIT_SHARED_KERNEL void convolve(Lanes* x) const {
    const Index length = fft_.size();
    const int* slots = fft_.slots();
    Lanes* y = x + length;
    for (Index n = 0; n < length; ++n)
      x[slots[n]] = n < size_ ? x[slots[n]] * chirp_[n] : Lanes::zero();
    fft_(x);
    for (Index k = 0; k < length; ++k) y[slots[k]] = conjugate(x[k] * kernel_[k]);
    fft_(y);
    for (Index k = 0; k < size_; ++k) x[k] = conjugate(y[k]) * chirp_[k];
  }

  Index size_;
  Fft fft_;
  std::vector<Scalar> chirp_,
      kernel_;  // c, and the scaled spectrum of conj(c); empty if not needed
};

}  // namespace hankelbit::detail

// Several discrete Fourier transforms at once, one in each SIMD lane:
//   X[k] = Σ_n x[n]·exp(−2πj·k·n/size).
// The method is radix-4 decimation in time (Cooley and Tukey, 1965). Since every lane does the same
// arithmetic, no shuffles are needed. A transform does not allocate.
#pragma once

#include <vector>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

template <int Width, class Real = float>
class LaneFft {
 public:
  static constexpr int kMinSize = 4;
  using Row = Pack<Real, Width>;

  struct Scalar {
    Real re, im;
  };
  struct Lanes {
    Row re, im;
    static Lanes zero() { return {Row::Zero(), Row::Zero()}; }
    Lanes operator+(const Lanes& other) const { return {re + other.re, im + other.im}; }
    Lanes operator-(const Lanes& other) const { return {re - other.re, im - other.im}; }
    Lanes operator*(const Scalar& w) const {
      return {re * w.re - im * w.im, re * w.im + im * w.re};
    }
    /// Returns this value plus x·w, using only multiply-adds.
    Lanes plus(const Lanes& x, const Scalar& w) const {
      return {re + x.re * w.re - x.im * w.im, im + x.re * w.im + x.im * w.re};
    }
  };

  static std::complex<double> phasor(Index k, Index period) {
    return std::polar(1.0, -2 * kPi * static_cast<double>(k) / static_cast<double>(period));
  }

  LaneFft() = default;
  /// `size` must be a power of two, and at least kMinSize.
  explicit LaneFft(Index size) : twiddle_(size) {
    for (Index k = 0; k < size; ++k) {
      const std::complex<double> w = phasor(k, size);
      twiddle_[k] = {Real(w.real()), Real(w.imag())};
    }
  }

  Index size() const { return static_cast<Index>(twiddle_.size()); }
  std::size_t bytes() const { return heap_bytes(twiddle_); }

  /// The index at which the caller must put input n, which is n with its bits reversed.
  int slot(Index n) const {
    int reversed = 0;
    for (Index bit = 1; bit < size(); bit *= 2) reversed = 2 * reversed + ((n & bit) != 0);
    return reversed;
  }

  /// Calls put(k, X[k]) for each k, and uses `x` as scratch. put() may write to x[k]. If the number
  /// of radix-2 stages is odd, one of them runs alone first.
  template <class Put>
  void operator()(Lanes* x, Put put) const {
    const Index size = this->size();
    Index span = size;
    while (span >= 4) span /= 4;
    for (Index k = 0; span == 2 && k < size; k += 2) {
      const Lanes sum = x[k] + x[k + 1], difference = x[k] - x[k + 1];
      x[k] = sum, x[k + 1] = difference;
    }
    for (; 4 * span < size; span *= 4)
      pass(x, span, [x](Index k, const Lanes& sum) { x[k] = sum; });
    pass(x, span, put);
  }

 private:
  // One radix-4 butterfly, equal to two radix-2 stages. The four inputs have already been
  // multiplied by their twiddle factors.
  template <class Put>
  static void butterfly(const Lanes& a, const Lanes& b, const Lanes& c, const Lanes& d, Put put) {
    const Lanes even = a + b, odd = a - b, sum = c + d, difference = c - d;
    put(0, even + sum);
    put(1, Lanes{odd.re + difference.im, odd.im - difference.re});
    put(2, even - sum);
    put(3, Lanes{odd.re - difference.im, odd.im + difference.re});
  }

  template <class Put>
  void pass(const Lanes* x, Index span, Put put) const {
    const Index size = this->size();
    const Index stride = size / (4 * span);
    const Scalar* twiddle = twiddle_.data();
    for (Index block = 0; block < size; block += 4 * span) {
      const Lanes* at = x + block;
      butterfly(at[0], at[span], at[2 * span], at[3 * span],
                [&](Index quarter, const Lanes& y) { put(block + quarter * span, y); });
      for (Index k = 1; k < span; ++k) {
        butterfly(at[k], at[span + k] * twiddle[2 * k * stride],
                  at[2 * span + k] * twiddle[k * stride],
                  at[3 * span + k] * twiddle[3 * k * stride],
                  [&](Index quarter, const Lanes& y) { put(block + quarter * span + k, y); });
      }
    }
  }

  std::vector<Scalar> twiddle_;
};

}  // namespace hankelbit::detail

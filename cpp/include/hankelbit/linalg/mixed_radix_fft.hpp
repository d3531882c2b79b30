// The transform of lane_fft.hpp, X[k] = Σ_n x[n]·exp(−2πj·k·n/N), for a size N that is a product of
// small primes (Cooley and Tukey, 1965). LaneFft handles the power of two in N, and each other
// prime factor p takes one pass of p-point transforms.
#pragma once

#include "hankelbit/linalg/lane_fft.hpp"

namespace hankelbit::detail {

template <int Width, class Real = float>
class MixedRadixFft {
 public:
  using Base = LaneFft<Width, Real>;
  using Lanes = typename Base::Lanes;
  using Scalar = typename Base::Scalar;

  /// A pass costs about p operations a value. Beyond this prime, AnySizeFft's convolution is
  /// cheaper.
  static constexpr int kMaxPrime = 61;

  /// Whether `size` has no prime factor above kMaxPrime, which the constructor requires.
  static bool supports(Index size) {
    for (int prime = 2; prime <= kMaxPrime; ++prime) {
      while (size % prime == 0) size /= prime;
    }
    return size == 1;
  }

  HANKELBIT_NOINLINE explicit MixedRadixFft(Index size)
      : size_(size), base_(size % Base::kMinSize == 0 ? size & -size : 1), slots_(size) {
    Index rest = size / base_.size();
    for (int prime = 2; rest > 1; ++prime) {
      for (; rest % prime == 0; rest /= prime) primes_.push_back(prime);
    }
    for (Index n = 0; n < size; ++n) {
      Index left = n, span = size;
      for (auto prime = primes_.rbegin(); prime != primes_.rend(); left /= *prime++)
        slots_[n] += int(left % *prime * (span /= *prime));
      slots_[n] += base_.slot(left);
    }
    twiddle_.resize(primes_.empty() ? 0 : size);
    for (Index k = 0; k < Index(twiddle_.size()); ++k) {
      const std::complex<double> w = Base::phasor(k, size);
      twiddle_[k] = {Real(w.real()), Real(w.imag())};
    }
  }

  Index size() const { return size_; }
  /// The caller must put input n at x[slots()[n]], which is the digit-reversed order.
  const int* slots() const { return slots_.data(); }

  /// Transforms in place, and leaves X[k] at x[k].
  void operator()(Lanes* x) const {
    Index span = base_.size();
    for (Index at = 0; span > 1 && at < size_; at += span) power_of_two_passes(x + at);
    for (const int prime : primes_) {
      prime == 2 ? radix_2_pass(x) : odd_pass(x, span, prime);
      span *= prime;
    }
  }

 private:
  HANKELBIT_SHARED_KERNEL void power_of_two_passes(Lanes* x) const {
    base_(x, [x](Index k, const Lanes& sum) { x[k] = sum; });
  }

  // A single factor of 2 is always the first pass, where all twiddle factors are 1.
  HANKELBIT_KERNEL void radix_2_pass(Lanes* x) const {
    for (Index k = 0; k < size_; k += 2) {
      const Lanes sum = x[k] + x[k + 1], difference = x[k] - x[k + 1];
      x[k] = sum, x[k + 1] = difference;
    }
  }

  // Outputs j and p − j share their products with the sums and differences of inputs q and p − q.
  HANKELBIT_SHARED_KERNEL void odd_pass(Lanes* x, Index span, int prime) const {
    const Index stride = size_ / (span * prime), root = size_ / prime;
    const Scalar* twiddle = twiddle_.data();
    Lanes sums[kMaxPrime / 2 + 1], differences[kMaxPrime / 2 + 1];
    for (Index block = 0; block < size_; block += span * prime) {
      for (Index k = 0; k < span; ++k) {
        Lanes* at = x + block + k;
        const Lanes first = at[0];
        Lanes total = first;
        for (int q = 1; 2 * q < prime; ++q) {
          const Lanes a = at[q * span] * twiddle[q * k * stride];
          const Lanes b = at[(prime - q) * span] * twiddle[(prime - q) * k * stride];
          sums[q] = a + b, differences[q] = a - b;
          total = total + sums[q];
        }
        at[0] = total;
        for (int j = 1; 2 * j < prime; ++j) {
          Lanes even = first, odd = Lanes::zero();
          for (int q = 1, turn = j; 2 * q < prime; ++q, turn += turn + j < prime ? j : j - prime) {
            const Scalar w = twiddle[turn * root];
            even.re += w.re * sums[q].re, even.im += w.re * sums[q].im;
            odd.re -= w.im * differences[q].im, odd.im += w.im * differences[q].re;
          }
          at[j * span] = even + odd, at[(prime - j) * span] = even - odd;
        }
      }
    }
  }

  Index size_;
  Base base_;
  std::vector<int> primes_, slots_;
  std::vector<Scalar> twiddle_;
};

}  // namespace hankelbit::detail

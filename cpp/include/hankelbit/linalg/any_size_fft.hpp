// LaneFft for any size. The power of two in the size goes to it, and each other prime p takes one
// pass of p-point transforms. A size with a large prime becomes a convolution with the chirp
// c[n] = exp(−jπ·n²/N), by X[k] = c[k]·Σ_n x[n]·c[n]·conj(c[k − n]) (Bluestein, 1970).
#pragma once

#include "hankelbit/linalg/lane_fft.hpp"

namespace hankelbit::detail {

template <int Width>
class AnySizeFft {
 public:
  using Base = LaneFft<Width>;
  using Lanes = typename Base::Lanes;
  using Scalar = typename Base::Scalar;

  explicit AnySizeFft(Index size) : size_(size) {
    Index twos = size % Base::kMinSize == 0 ? size & -size : 1, rest = size / twos;
    for (int prime = 2; prime <= kLargestPrime; ++prime) {
      for (; rest % prime == 0; rest /= prime) primes_.push_back(prime);
    }
    if (rest > 1) {
      primes_.clear();
      for (twos = 1; twos < 2 * size;) twos *= 2;
    }
    base_ = Base(twos);
    slots_.resize(std::max(size, twos));
    for (Index n = 0; n < Index(slots_.size()); ++n) {
      Index left = n, span = size;
      for (auto prime = primes_.rbegin(); prime != primes_.rend(); left /= *prime++)
        slots_[n] += int(left % *prime * (span /= *prime));
      slots_[n] += base_.slot(left);
    }
    for (Index k = 0; k < size && twos != size; ++k)
      twiddle_.push_back(rest > 1 ? phasor(std::int64_t(k) * k, 2 * size) : phasor(k, size));
    if (rest > 1) prepare_convolution();
  }

  Index size() const { return size_; }
  /// The entries that `x` needs.
  Index room() const { return kernel_.empty() ? size_ : 2 * base_.size(); }
  /// Where each x[n] must stand.
  const int* slots() const { return slots_.data(); }

  /// Leaves X[k] at x[k].
  void operator()(Lanes* x) const {
    if (!kernel_.empty()) return convolve(x);
    Index span = base_.size();
    for (Index at = 0; span > 1 && at < size_; at += span) by_base(x + at);
    for (const int prime : primes_) {
      prime == 2 ? halves(x) : odd_pass(x, span, prime);
      span *= prime;
    }
  }

 private:
  // A pass costs about p operations a value, and the convolution about this many.
  static constexpr int kLargestPrime = 61;

  static Scalar phasor(std::int64_t k, Index period) {
    const std::complex<double> w = Base::phasor(Index(k % period), period);
    return {float(w.real()), float(w.imag())};
  }
  static Lanes zero() { return {Base::Row::Zero(), Base::Row::Zero()}; }
  static Lanes conjugate(const Lanes& x) { return {x.re, -x.im}; }

  HANKELBIT_SHARED_KERNEL void by_base(Lanes* x) const {
    base_(x, [x](Index k, const Lanes& sum) { x[k] = sum; });
  }

  // Only ever the first pass, so without twiddles.
  HANKELBIT_KERNEL void halves(Lanes* x) const {
    for (Index k = 0; k < size_; k += 2) {
      const Lanes sum = x[k] + x[k + 1], difference = x[k] - x[k + 1];
      x[k] = sum, x[k + 1] = difference;
    }
  }

  // Outputs j and p − j share their products with the sums and differences of inputs q and p − q.
  HANKELBIT_SHARED_KERNEL void odd_pass(Lanes* x, Index span, int prime) const {
    const Index stride = size_ / (span * prime), root = size_ / prime;
    const Scalar* twiddle = twiddle_.data();
    Lanes sums[kLargestPrime / 2 + 1], differences[kLargestPrime / 2 + 1];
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
          Lanes even = first, odd = zero();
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

  void prepare_convolution() {
    const Index length = base_.size();
    std::vector<Lanes> chirp(length, zero());
    for (Index n = 1 - size_; n < size_; ++n) {
      Lanes& entry = chirp[slots_[(n + length) % length]];
      entry.re[0] = twiddle_[std::abs(n)].re, entry.im[0] = -twiddle_[std::abs(n)].im;
    }
    by_base(chirp.data());
    for (const Lanes& sum : chirp)
      kernel_.push_back({sum.re[0] / float(length), sum.im[0] / float(length)});
  }

  HANKELBIT_SHARED_KERNEL void convolve(Lanes* x) const {
    const Index length = base_.size();
    Lanes* y = x + length;
    for (Index n = 0; n < length; ++n)
      x[slots_[n]] = n < size_ ? x[slots_[n]] * twiddle_[n] : zero();
    by_base(x);
    for (Index k = 0; k < length; ++k) y[slots_[k]] = conjugate(x[k] * kernel_[k]);
    by_base(y);
    for (Index k = 0; k < size_; ++k) x[k] = conjugate(y[k]) * twiddle_[k];
  }

  Index size_;
  Base base_;
  std::vector<int> primes_, slots_;
  std::vector<Scalar> twiddle_, kernel_;  // for a convolution, the first is the chirp
};

}  // namespace hankelbit::detail

// Short correlations, summed directly:  out[i] = Σⱼ x[i + j − lead]·taps[j],  with x zero beyond
// its ends. Up to a few hundred points this is faster than by FFT.
#pragma once

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

template <class Real>
class SlidingSum {
 public:
  using Sample = std::complex<Real>;

  void assign(const Sample* x, Index size) {
    if (x_.size() != size + 2 * kBlock) x_.setZero(size + 2 * kBlock);
    std::copy_n(x, size, x_.data() + kBlock);
  }

  /// Adds the correlation with `count` taps to the first `outputs` entries of `out`.
  HANKELBIT_SHARED_KERNEL void operator()(const Sample* taps, Index count, Index lead, Sample* out,
                                          Index outputs) const {
    const Index size = x_.size() - 2 * kBlock;
    for (Index i = 0; i < outputs; i += kBlock) {
      // The taps' real and imaginary parts are summed separately, so no shuffle is needed until the
      // end.
      Pack<Real> by_real[kRegisters], by_imag[kRegisters];
      HANKELBIT_UNROLL
      for (int r = 0; r < kRegisters; ++r) by_real[r] = by_imag[r] = Pack<Real>::Zero();
      const Index end = std::min(count, size + lead - i);
      for (Index j = std::max<Index>(0, lead - i - kBlock + 1); j < end; ++j) {
        const Real* from = reals_of(x_.data() + (kBlock + i + j - lead));
        HANKELBIT_UNROLL
        for (int r = 0; r < kRegisters; ++r) {
          const Pack<Real> values = load<N>(from + r * N);
          by_real[r] += taps[j].real() * values, by_imag[r] += taps[j].imag() * values;
        }
      }
      Real re[2 * kBlock], im[2 * kBlock];
      HANKELBIT_UNROLL
      for (int r = 0; r < kRegisters; ++r)
        store(re + r * N, by_real[r]), store(im + r * N, by_imag[r]);
      for (Index k = 0; k < std::min<Index>(kBlock, outputs - i); ++k)
        out[i + k] += Sample(re[2 * k] - im[2 * k + 1], re[2 * k + 1] + im[2 * k]);
    }
  }

 private:
  static constexpr int N = kLanes<Real>, kRegisters = 4, kBlock = kRegisters * N / 2;

  Vector<Real> x_;  // with a block of zeros at each end
};

}  // namespace hankelbit::detail

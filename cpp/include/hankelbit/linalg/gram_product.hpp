// A·Aᴴ·u for a dense A, in one pass over the matrix.
#pragma once

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

/// Treats the real and imaginary parts as real vectors, so that every operation is a multiply-add
/// without a shuffle. Eigen's complex products do not do this.
template <class Real>
class GramProduct {
 public:
  using Complex = std::complex<Real>;

  /// Column-major, with `stride` entries from one column to the next.
  struct Columns {
    const Complex* data;
    Index rows, cols, stride;
  };

  /// Sets out = A·Aᴴ·u and adjoint = Aᴴ·u. `out` must not alias `u`.
  void operator()(const Columns& a, const Complex* u, Complex* out, Complex* adjoint) {
    turned_.resize(a.rows);
    by_imag_.resize(a.rows);
    std::fill_n(reals_of(turned_.data()), 2 * a.rows, Real(0));
    std::fill_n(reals_of(by_imag_.data()), 2 * a.rows, Real(0));
    std::fill_n(reals_of(out), 2 * a.rows, Real(0));
    add_scaled<Real>({0, -1}, u, turned_.data(), a.rows);
    Index first = 0;
    for (; first + kGroup <= a.cols; first += kGroup) add<kGroup>(a, first, u, out, adjoint);
    for (; first < a.cols; ++first) add<1>(a, first, u, out, adjoint);
    add_scaled<Real>({0, 1}, by_imag_.data(), out, a.rows);
  }

 private:
  // The number of columns in one pass. Their eight sums leave half of the 16 vector registers for
  // the operands.
  static constexpr int kGroup = 4;

  template <int Count>
  HANKELBIT_SHARED_KERNEL void add(const Columns& a, Index first, const Complex* u, Complex* out,
                                   Complex* adjoint) {
    constexpr int N = kLanes<Real>;
    const Index length = 2 * a.rows, whole = length / N * N, stride = 2 * a.stride;
    const Real* panel = reals_of(a.data + first * a.stride);
    const Real *straight = reals_of(u), *turned = reals_of(turned_.data());
    Real *by_real = reals_of(out), *by_imag = reals_of(by_imag_.data());

    Pack<Real> real_sums[Count], imag_sums[Count];
    HANKELBIT_UNROLL_BY_4
    for (int c = 0; c < Count; ++c) real_sums[c] = imag_sums[c] = Pack<Real>::Zero();
    for (Index i = 0; i < whole; i += N) {
      HANKELBIT_UNROLL_BY_4
      for (int c = 0; c < Count; ++c) {
        const Pack<Real> entries = load<N>(panel + c * stride + i);
        real_sums[c] += entries * load<N>(straight + i);
        imag_sums[c] += entries * load<N>(turned + i);
      }
    }
    Real re[Count], im[Count];
    HANKELBIT_UNROLL_BY_4
    for (int c = 0; c < Count; ++c) {
      const Real* column = panel + c * stride;
      re[c] = real_sums[c].sum(), im[c] = imag_sums[c].sum();
      for (Index i = whole; i < length; ++i)
        re[c] += column[i] * straight[i], im[c] += column[i] * turned[i];
      for (Index i = whole; i < length; ++i)
        by_real[i] += column[i] * re[c], by_imag[i] += column[i] * im[c];
      adjoint[first + c] = {re[c], im[c]};
    }
    for (Index i = 0; i < whole; i += N) {
      Pack<Real> real_part = load<N>(by_real + i), imag_part = load<N>(by_imag + i);
      HANKELBIT_UNROLL_BY_4
      for (int c = 0; c < Count; ++c) {
        const Real* entries = panel + c * stride + i;
        real_part += re[c] * load<N>(entries);
        imag_part += im[c] * load<N>(entries);
      }
      store(by_real + i, real_part);
      store(by_imag + i, imag_part);
    }
  }

  Vector<Real> turned_, by_imag_;
};

}  // namespace hankelbit::detail

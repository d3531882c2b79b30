// Sums of complex products in AVX registers. Eigen's complex product shuffles three times. With
//   Σ a·x = Σ Re(a)·x + j·Σ Im(a)·x,
// the two sums need only real multiply-adds, and one shuffle at the end combines them.
#pragma once

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

#if defined(EIGEN_VECTORIZE_AVX)

/// Exchanges the real and imaginary parts.
inline __m256 swapped(__m256 pairs) { return _mm256_permute_ps(pairs, 0xB1); }
inline __m256 fused(__m256 a, __m256 b, __m256 c) { return Eigen::internal::pmadd(a, b, c); }
/// a + j·b
inline __m256 plus_turned(__m256 a, __m256 b) { return _mm256_addsub_ps(a, swapped(b)); }

/// For entries a and values x: like += (Re a·Re x, Im a·Im x), crossed += (Im a·Re x, Re a·Im x).
inline void multiply_add(__m256 a, __m256 swapped_a, const float* x, __m256& like,
                         __m256& crossed) {
  __m256 values = _mm256_loadu_ps(x);
#if defined(HANKELBIT_GNU)
  asm("" : "+x"(values));  // stops the compiler from loading x again for each use
#endif
  like = fused(a, values, like), crossed = fused(swapped_a, values, crossed);
}

/// Combines the two sums of multiply_add() into Σ a·x, or Σ conj(a)·x if `conjugate`.
inline __m256 complex_sum(__m256 like, __m256 crossed, bool conjugate) {
  const __m256 by_real = _mm256_blend_ps(like, crossed, 0xAA);
  const __m256 by_imag = _mm256_blend_ps(crossed, like, 0xAA);
  return plus_turned(by_real, _mm256_xor_ps(by_imag, _mm256_set1_ps(conjugate ? -0.f : 0.f)));
}

/// out = Σ factors[k]·(column k of x), added to `out` if Add.
template <int Count, bool Add>
void mix_avx(const std::complex<float>* factors, const std::complex<float>* x,
             std::complex<float>* out, Index size) {
  __m256 re[Count], im[Count];
  HANKELBIT_UNROLL
  for (int k = 0; k < Count; ++k) {
    re[k] = _mm256_set1_ps(factors[k].real()), im[k] = _mm256_set1_ps(factors[k].imag());
  }
  Index i = 0;
  for (; i + 4 <= size; i += 4) {
    __m256 by_imag = _mm256_setzero_ps(),
           by_real = Add ? _mm256_loadu_ps(reals_of(out + i)) : by_imag;
    HANKELBIT_UNROLL
    for (int k = 0; k < Count; ++k) {
      const __m256 entries = _mm256_loadu_ps(reals_of(x + k * size + i));
      by_real = fused(re[k], entries, by_real), by_imag = fused(im[k], entries, by_imag);
    }
    _mm256_storeu_ps(reals_of(out + i), plus_turned(by_real, by_imag));
  }
  for (; i < size; ++i) {
    std::complex<float> sum = Add ? out[i] : 0;
    for (int k = 0; k < Count; ++k) sum += factors[k] * x[k * size + i];
    out[i] = sum;
  }
}
#endif

}  // namespace hankelbit::detail

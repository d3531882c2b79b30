// Register-sized Eigen arrays, and how to load, store and convert them.
#pragma once

#include <cstring>
#include <type_traits>

#include "hankelbit/compiler/extensions.hpp"
#include "hankelbit/types.hpp"

namespace hankelbit::detail {

/// The number of values in one SIMD register. It is 1 on a processor without SIMD, where more lanes
/// would only cost time and memory.
template <class Real>
#if defined(EIGEN_VECTORIZE)
inline constexpr int kLanes = (EIGEN_MAX_ALIGN_BYTES >= 32 ? 32 : 16) / sizeof(Real);
#else
inline constexpr int kLanes = 1;
#endif

template <class Real, int N = kLanes<Real>>
using Pack = Eigen::Array<Real, N, 1>;

/// Per-channel arrays are padded to this many entries, so that no loop has a scalar tail.
inline constexpr int kPadding = 8;
inline Index padded(Index size) { return (size + kPadding - 1) / kPadding * kPadding; }

template <int N, class Real>
Pack<Real, N> load(const Real* from) {
  return Eigen::Map<const Pack<Real, N>>(from);
}

template <class Real, class Derived>
void store(Real* to, const Eigen::ArrayBase<Derived>& values) {
  Eigen::Map<Pack<Real, Derived::SizeAtCompileTime>>{to} = values;
}

/// Writes the horizontal sum of each of three registers to out[0..2]. With AVX, reducing them
/// together saves most of the shuffles.
template <class Real>
void store_sums(Real* out, const Pack<Real>& a, const Pack<Real>& b, const Pack<Real>& c) {
#if defined(EIGEN_VECTORIZE_AVX)
  if constexpr (std::is_same_v<Real, float> && kLanes<Real> == 8) {
    const __m256 last = _mm256_loadu_ps(c.data());
    const __m256 halves =
        _mm256_hadd_ps(_mm256_hadd_ps(_mm256_loadu_ps(a.data()), _mm256_loadu_ps(b.data())),
                       _mm256_hadd_ps(last, last));
    float sums[4];
    _mm_storeu_ps(sums,
                  _mm_add_ps(_mm256_castps256_ps128(halves), _mm256_extractf128_ps(halves, 1)));
    std::memcpy(out, sums, 3 * sizeof(float));
    return;
  }
#endif
  out[0] = a.sum(), out[1] = b.sum(), out[2] = c.sum();
}

/// Bit i is set if values[i] ≥ levels[i].
inline unsigned bits_at_least(const Pack<float, 8>& values, const Pack<float, 8>& levels) {
#if defined(EIGEN_VECTORIZE_AVX)
  const __m256 reached =
      _mm256_cmp_ps(_mm256_loadu_ps(values.data()), _mm256_loadu_ps(levels.data()), _CMP_GE_OQ);
  return unsigned(_mm256_movemask_ps(reached));
#else
  if (!((values - levels).maxCoeff() >= 0)) return 0;
  unsigned bits = 0;
  for (int i = 0; i < 8; ++i) bits |= unsigned(values[i] >= levels[i]) << i;
  return bits;
#endif
}

/// The position of the lowest bit that is set; there must be one.
inline int lowest_bit(std::uint32_t bits) {
#if defined(HANKELBIT_GNU)
  return __builtin_ctzl(bits);
#else
  int position = 0;
  while (!(bits >> position & 1)) ++position;
  return position;
#endif
}

/// Asks for memory to be cached. This is only a hint, so the address may lie past the end of an
/// array.
inline void prefetch([[maybe_unused]] const void* from, [[maybe_unused]] std::size_t bytes_ahead) {
#if defined(HANKELBIT_GNU)
  __builtin_prefetch(
      reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(from) + bytes_ahead));
#endif
}

template <class To, class From, int N>
Pack<To, N> convert(const Pack<From, N>& values) {
#if defined(HANKELBIT_GNU)
  // Eigen 3.4 converts between float and double one element at a time.
  typedef From Source __attribute__((vector_size(N * sizeof(From))));
  typedef To Converted __attribute__((vector_size(N * sizeof(To))));
  Source source;
  std::memcpy(&source, values.data(), sizeof source);
  const Converted converted = __builtin_convertvector(source, Converted);
  Pack<To, N> out;
  std::memcpy(out.data(), &converted, sizeof converted);
  return out;
#else
  return values.template cast<To>();
#endif
}

}  // namespace hankelbit::detail

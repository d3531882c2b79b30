// Products and Gram-Schmidt for a tall block of few columns. docs/speed.md times them against
// Eigen.
#pragma once

#include "hankelbit/linalg/complex_avx.hpp"
#include "hankelbit/linalg/dense.hpp"

namespace hankelbit::detail {

/// gram = blockᴴ·block
template <class Real>
void gram_of(const Matrix<Real>& block, Matrix<Real>& gram) {
  constexpr Index kMaxByColumns = 4;  // beyond which Eigen's blocked product is about as fast
  const Index width = block.cols();
  if (width > kMaxByColumns) return inner_products(block, block, gram);
  gram.resize(width, width);
  for (Index k = 0; k < width; ++k) {
    for (Index j = k; j < width; ++j) {
      gram(j, k) = dot(column_of(block, j), column_of(block, k), block.rows());
      gram(k, j) = std::conj(gram(j, k));
    }
  }
}

/// out = block·rotation, for a square rotation.
template <class Real>
HANKELBIT_KERNEL void rotate(const Matrix<Real>& block, const Matrix<Real>& rotation,
                             Matrix<Real>& out) {
#if defined(EIGEN_VECTORIZE_AVX)
  constexpr Index kAtOnce = 4, kMaxByColumns = 12;
  const Index width = block.cols();
  if constexpr (std::is_same_v<Real, float>) {
    if (width % kAtOnce != 0 || width > kMaxByColumns) return multiply(block, rotation, out);
    out.resize(block.rows(), width);
    for (Index k = 0; k < width; ++k) {
      mix_avx<kAtOnce, false>(&rotation(0, k), block.data(), column_of(out, k), out.rows());
      for (Index j = kAtOnce; j < width; j += kAtOnce) {
        mix_avx<kAtOnce, true>(&rotation(j, k), column_of(block, j), column_of(out, k), out.rows());
      }
    }
    return;
  }
#endif
  multiply(block, rotation, out);
}

/// Orthonormalises the columns by modified Gram-Schmidt, and repeats the pass for a column that
/// loses most of its norm. redraw(k) must replace column k, which has vanished, by a random one.
template <class Real, class Redraw>
void orthonormalise(Matrix<Real>& block, Redraw redraw) {
  // A pass that leaves this much of a unit vector has lost at most two bits.
  constexpr Real kLittleCancelled = Real(0.25);
  // A vector that still cancels after this many passes lies in the span of the others.
  constexpr int kPassesBeforeRedraw = 3;
  // A random vector needs at most two passes. The limit only guarantees an end if the block holds
  // NaN.
  constexpr int kMaxPasses = 8;

  const Index size = block.rows();
  for (Index k = 0; k < block.cols(); ++k) {
    std::complex<Real>* vector = column_of(block, k);
    Real length = norm(vector, size);
    for (int pass = 0; pass < kMaxPasses; ++pass) {
      if (pass == kPassesBeforeRedraw || !(length > std::sqrt(std::numeric_limits<Real>::min()))) {
        redraw(k);
        length = norm(vector, size);
      }
      scale(1 / length, vector, vector, size);
      for (Index j = 0; j < k; ++j) {
        const std::complex<Real>* earlier = column_of(block, j);
        add_scaled(-dot(earlier, vector, size), earlier, vector, size);
      }
      length = norm(vector, size);
      if (length > kLittleCancelled) break;
    }
    scale(1 / length, vector, vector, size);
  }
}

}  // namespace hankelbit::detail

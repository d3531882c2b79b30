// A block V of approximate right singular vectors of A, and the two steps that improve it:
//   Rayleigh-Ritz     orthonormalise V, solve (A·V)ᴴ·(A·V) = W·diag(θ)·Wᴴ, and V ← V·W;
//   Chebyshev filter  V ← Tₙ(2·AᴴA / edge − I)·V, by Tₖ₊₁(x) = 2x·Tₖ(x) − Tₖ₋₁(x).
// Alternating them is Chebyshev-filtered subspace iteration.
#pragma once

#include "hankelbit/linalg/extrapolation.hpp"
#include "hankelbit/linalg/jacobi_eigen.hpp"
#include "hankelbit/linalg/narrow_block.hpp"
#include "hankelbit/linalg/random.hpp"

namespace hankelbit::detail {

/// An Operator A provides:
///   rows(), cols()
///   apply(block, out)            out = A·block
///   apply_adjoint(block, out)    out = Aᴴ·block
///   iterate_normal(block, rough, recurrence)
/// The last calls recurrence(x, product, spare, multiply), where x holds the block, or a group of
/// its columns, in any layout, and afterwards copies x back. Within the recurrence, multiply() sets
/// product = AᴴA·x. If `rough` is true, single precision is allowed.
template <class Real>
class RitzBlock {
 public:
  Index width() const { return right_.cols(); }
  /// After extract(): V, A·V, the squared singular values θ (falling) and ‖AᴴA·v − θ·v‖.
  const Matrix<Real>& right() const { return right_; }
  const Matrix<Real>& image() const { return image_; }
  const RealArray<Real>& squares() const { return squares_; }
  const RealArray<Real>& residuals() const { return residuals_; }

  /// The largest of the first `count` residuals.
  Real worst_residual(Index count) const {
    return *std::max_element(residuals_.data(), residuals_.data() + count);
  }

  /// Keeps the present vectors if they have this length, and adds random ones up to the new width.
  void resize(Index length, Index new_width) {
    if (length != right_.rows()) right_.resize(length, 0);
    const Index kept = width();
    if (new_width != kept) resize_columns(right_, new_width);
    for (Index k = kept; k < new_width; ++k) randomise(k);
  }

  /// Takes over the vectors and values of a block in another precision.
  template <class Other>
  void start_from(const RitzBlock<Other>& other) {
    right_ = copy_columns<Real>(other.right(), 0, other.width());
    squares_.resize(other.squares().size());
    std::copy_n(other.squares().data(), squares_.size(), squares_.data());
  }

  /// After extract(): advances the first `count` vectors along their motion since the last call.
  void extrapolate(Index count) { extrapolation_(right_, count); }

  /// After extract(): scales its results to those for the operator times `factor`.
  void rescale(Real factor) {
    const Real square = factor * factor;
    scale(factor, image_.data(), image_.data(), image_.size());
    scale(square, product_.data(), product_.data(), product_.size());
    for (Index k = 0; k < width(); ++k) squares_[k] *= square, residuals_[k] *= square;
  }

  /// Mixes a random direction into the last vector, so that the block is never trapped in an
  /// invariant subspace while a singular value outside it rises.
  void stir() {
    const Real size = kStir / std::sqrt(Real(right_.rows()));
    Real* entries = reals_of(column_of(right_, width() - 1));
    for (Index i = 0; i < 2 * right_.rows(); ++i) entries[i] += size * uniform<Real>(random_);
  }

  /// Rayleigh-Ritz: the best singular triplets within the span of the block.
  template <class Operator>
  void extract(Operator& a) {
    orthonormalise();
    a.apply(right_, between_);
    diagonalise();
    a.apply_adjoint(image_, product_);
    residuals_.resize(width());
    for (Index k = 0; k < width(); ++k) {
      add_scaled<Real>(-squares_[k], column_of(right_, k), column_of(product_, k), right_.rows());
      residuals_[k] = norm(column_of(product_, k), right_.rows());
    }
  }

  /// Multiplies the block by the Chebyshev polynomial in AᴴA that stays within ±1 on [0, edge].
  /// `extracted` says that extract() was the last step, so that its residuals give the first
  /// product.
  template <class Operator>
  void filter(Operator& a, int degree, Real edge, bool rough, bool extracted) {
    a.iterate_normal(right_, rough, [&](auto& x, auto& product, auto& earlier, auto multiply) {
      using Precision = typename std::decay_t<decltype(x)>::RealScalar;
      earlier.resize(x.rows(), x.cols());
      for (int step = 0; step < degree; ++step) {
        if (step == 0 && extracted && x.rows() == right_.rows() && x.cols() == width()) {
          recall_product(product);
        } else {
          multiply();
        }
        const Precision weight = step == 0 ? 1 : 2;
        combine<Precision>(Precision(2 * weight / edge), product.data(), -weight, x.data(),
                           1 - weight, (step == 0 ? x : earlier).data(), earlier.data(), x.size());
        x.swap(earlier);
      }
    });
  }

 private:
  // Roughly the norm of the vector that stir() adds. It is enough to seed a new direction, and
  // small enough to be filtered out soon.
  static constexpr Real kStir = Real(0.1);

  void randomise(Index k) {
    Real* entries = reals_of(column_of(right_, k));
    for (Index i = 0; i < 2 * right_.rows(); ++i) entries[i] = uniform<Real>(random_);
  }

  // Rebuilds AᴴA·V from the residuals, in the layout and the precision of `product`.
  template <class Block>
  void recall_product(Block& product) const {
    product.resize(right_.rows(), width());
    for (Index k = 0; k < width(); ++k) {
      const std::complex<Real>*residual = column_of(product_, k), *vector = column_of(right_, k);
      const Real square = squares_[k];
      for (Index i = 0; i < right_.rows(); ++i) {
        product(i, k) = typename Block::Scalar(residual[i] + square * vector[i]);
      }
    }
  }

  void orthonormalise();
  void diagonalise();

  Matrix<Real> right_, image_, product_, previous_, between_, gram_;
  Extrapolation<Real> extrapolation_;
  RealArray<Real> squares_, residuals_;
  std::minstd_rand random_;
};

template <class Real>
void RitzBlock<Real>::orthonormalise() {
  detail::orthonormalise(right_, [this](Index k) { randomise(k); });
}

// Rotates V and A·V, which is in between_, so that the columns of A·V become orthogonal.
template <class Real>
void RitzBlock<Real>::diagonalise() {
  gram_of(between_, gram_);
  if (width() <= kMaxJacobiSize) {
    jacobi_eigen(gram_, squares_);
  } else {
    RealArray<double> values;
    Matrix<double> vectors;
    hermitian_eigen(copy_columns<double>(gram_, 0, width()), values, vectors);
    squares_.resize(width());
    std::copy_n(values.data(), width(), squares_.data());
    std::copy_n(reals_of(vectors.data()), 2 * vectors.size(), reals_of(gram_.data()));
  }
  rotate(between_, gram_, image_);
  rotate(right_, gram_, previous_);
  right_.swap(previous_);
}

}  // namespace hankelbit::detail

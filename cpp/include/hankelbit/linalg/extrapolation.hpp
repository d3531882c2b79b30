// Predicts the next position of a slowly rotating block of orthonormal vectors, to warm-start
// subspace iteration. A vector's move is its component outside the span of the previous block, so
// it does not depend on the vectors' phases or on how they are mixed. The predicted move is
//   move + γ·(move − previous move),
// where γ, limited to ±1, is the least-squares coefficient that would best have predicted the
// present move. A negative γ handles a block that oscillates.
#pragma once

#include "hankelbit/linalg/vector_ops.hpp"

namespace hankelbit::detail {

template <class Real>
class Extrapolation {
 public:
  /// Advances the first `count` vectors, using the blocks that earlier calls were given.
  void operator()(Matrix<Real>& block, Index count);

 private:
  Matrix<Real> last_, last_move_, last_change_, move_, change_;
  Vector<Real> expected_;
};

template <class Real>
void Extrapolation<Real>::operator()(Matrix<Real>& block, Index count) {
  const Index size = block.rows(), width = block.cols();
  if (last_.rows() != size || last_.cols() != width) count = 0;
  move_.resize(size, count);
  change_.resize(size, count);
  expected_.resize(size);
  std::copy_n(block.data(), move_.size(), move_.data());
  // A vector that has just joined has no history, and would spoil the fit.
  const Index moved = std::min(count, last_move_.cols());
  const Index changed = std::min(moved, last_change_.cols());
  Real agreement = 0, squares = 0;
  for (Index k = 0; k < count; ++k) {
    std::complex<Real>*move = column_of(move_, k), *change = column_of(change_, k);
    std::fill_n(reals_of(change), 2 * size, Real(0));
    std::fill_n(reals_of(expected_.data()), 2 * size, Real(0));
    for (Index j = 0; j < width; ++j) {
      const std::complex<Real> share = dot(column_of(last_, j), move, size);
      add_scaled(-share, column_of(last_, j), move, size);
      if (j < moved) add_scaled(-share, column_of(last_move_, j), change, size);
      if (j < changed) add_scaled(share, column_of(last_change_, j), expected_.data(), size);
    }
    add_scaled<Real>(1, move, change, size);
    if (k >= changed) continue;
    agreement += dot(expected_.data(), change, size).real();
    squares += dot(expected_.data(), expected_.data(), size).real();
  }
  const Real gamma = squares > 0 ? std::clamp(agreement / squares, Real(-1), Real(1)) : 0;
  last_ = block;
  if (moved < count) resize_columns(change_, moved);
  add_scaled<Real>(1, move_.data(), block.data(), move_.size());
  add_scaled<Real>(gamma, change_.data(), block.data(), change_.size());
  last_move_.swap(move_);
  last_change_.swap(change_);
}

}  // namespace hankelbit::detail

// The Hankel lift as a dense matrix, and its inverses. A plane x[p, q] of P × Q positions, stored
// at p·Q + q, gives a Hankel matrix of Hankel blocks, each r × c:
//   H[i₁·r + i₂, j₁·c + j₂] = x[i₁ + j₁, i₂ + j₂].
// A line is the case Q = 1, where H[i, j] = x[i + j]. A sum of K tones has rank at most K.
// The line follows Eamaz et al., arXiv:2312.05423. An "anti-diagonal" is the set of entries that
// hold one position.
#pragma once

#include <algorithm>

#include "hankelbit/types.hpp"

namespace hankelbit {

struct HankelShape {
  Index rows = 0, cols = 0;              // of the whole matrix
  Index block_rows = 1, block_cols = 1;  // of one block

  /// The shape for P × Q positions. As in the paper, each axis is square for an odd length, and has
  /// one more column than rows for an even length.
  static HankelShape of(Index p, Index q = 1) {
    const Index r = (q + 1) / 2, c = q / 2 + 1;
    return {(p + 1) / 2 * r, (p / 2 + 1) * c, r, c};
  }

  /// The plain Hankel shape of one axis: 0 for the pattern of blocks, 1 for a block.
  HankelShape axis(int a) const {
    if (a == 0) return {rows / block_rows, cols / block_cols};
    return {block_rows, block_cols};
  }

  /// P for axis 0, Q for axis 1.
  Index side(int a) const { return axis(a).rows + axis(a).cols - 1; }
  Index length() const { return side(0) * side(1); }

  /// Calls visit(row, column) for each entry that holds a position, from the top row down.
  template <class Visit>
  void for_each_entry(Index position, Visit visit) const {
    const Index p = position / side(1), q = position % side(1);
    const Span outer = axis(0).span(p), inner = axis(1).span(q);
    for (Index i1 = outer.first; i1 < outer.first + outer.count; ++i1) {
      for (Index i2 = inner.first; i2 < inner.first + inner.count; ++i2) {
        visit(i1 * block_rows + i2, (p - i1) * block_cols + (q - i2));
      }
    }
  }

  Index entries(Index position) const {
    return axis(0).span(position / side(1)).count * axis(1).span(position % side(1)).count;
  }

  /// The number of entries that hold each position.
  template <class Real>
  RealArray<Real> all_entries() const {
    const HankelShape outer = axis(0), inner = axis(1);
    const Index along = side(0), across = side(1);
    RealArray<Real> counts(length());
    for (Index q = 0; q < across; ++q) {
      const Index within = inner.span(q).count;
      for (Index p = 0; p < along; ++p) counts[p * across + q] = Real(outer.span(p).count * within);
    }
    return counts;
  }

 private:
  struct Span {
    Index first, count;
  };

  // The rows that anti-diagonal k of a plain Hankel matrix crosses.
  Span span(Index k) const {
    const Index first = std::max<Index>(0, k - cols + 1);
    return {first, std::min(k, rows - 1) - first + 1};
  }
};

namespace detail {

/// Calls visit(row, column, position, count) for runs of `count` entries down a column, which hold
/// consecutive positions. A column of a line's matrix is one run.
template <class Visit>
void for_each_run(const HankelShape& shape, Visit visit) {
  const Index across = shape.side(1), run = across == 1 ? shape.rows : shape.block_rows;
  for (Index j = 0; j < shape.cols; ++j) {
    Index position = j / shape.block_cols * across + j % shape.block_cols;
    for (Index i = 0; i < shape.rows; i += run, position += across) visit(i, j, position, run);
  }
}

}  // namespace detail

/// Builds the Hankel matrix of a vector of shape.length() values, of any scalar type. Lifting the
/// flags of the observed positions gives the mask of the observed entries.
template <class Derived>
auto lift(const Eigen::DenseBase<Derived>& x, const HankelShape& shape) {
  Eigen::Matrix<typename Derived::Scalar, Eigen::Dynamic, Eigen::Dynamic> matrix(shape.rows,
                                                                                 shape.cols);
  detail::for_each_run(shape, [&](Index i, Index j, Index position, Index count) {
    matrix.col(j).segment(i, count) = x.segment(position, count);
  });
  return matrix;
}

template <class Derived>
auto lift(const Eigen::DenseBase<Derived>& x) {
  return lift(x, HankelShape::of(x.size()));
}

/// The adjoint of the lift: the sum of each anti-diagonal. The matrix is made of whole blocks.
template <class Real>
Vector<Real> antidiagonal_sums(const Matrix<Real>& matrix, Index block_rows = 1,
                               Index block_cols = 1) {
  const HankelShape shape{matrix.rows(), matrix.cols(), block_rows, block_cols};
  Vector<Real> sums = Vector<Real>::Zero(shape.length());
  detail::for_each_run(shape, [&](Index i, Index j, Index position, Index count) {
    sums.segment(position, count) += matrix.col(j).segment(i, count);
  });
  return sums;
}

template <class Real>
void divide_by_entries(const HankelShape& shape, Vector<Real>& sums) {
  const RealArray<Real> entries = shape.all_entries<Real>();
  for (Index k = 0; k < sums.size(); ++k) sums[k] /= entries[k];
}

/// The left inverse of the lift: the array whose Hankel matrix is nearest to `matrix`.
template <class Real>
Vector<Real> antidiagonal_means(const Matrix<Real>& matrix, Index block_rows = 1,
                                Index block_cols = 1) {
  Vector<Real> means = antidiagonal_sums(matrix, block_rows, block_cols);
  divide_by_entries({matrix.rows(), matrix.cols(), block_rows, block_cols}, means);
  return means;
}

}  // namespace hankelbit

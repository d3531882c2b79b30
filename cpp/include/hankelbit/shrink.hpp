// Singular value shrinkage: the proximal operator of the nuclear norm.
#pragma once

#include "hankelbit/partial_svd.hpp"

namespace hankelbit {

/// left·rightᴴ, a sum of singular triplets with the largest singular value first.
template <class Real>
struct LowRank {
  Matrix<Real> left, right;

  static LowRank zero(Index rows, Index cols) {
    return {Matrix<Real>(rows, 0), Matrix<Real>(cols, 0)};
  }
  Index rank() const { return left.cols(); }
  Matrix<Real> dense() const {
    Matrix<Real> product;
    detail::multiply<Real>(left, right.adjoint(), product);
    return product;
  }
};

template <class Real>
class DenseOperator {
 public:
  explicit DenseOperator(Matrix<Real> matrix) : matrix_(std::move(matrix)) {}

  Index rows() const { return matrix_.rows(); }
  Index cols() const { return matrix_.cols(); }
  const Matrix<Real>& dense() const { return matrix_; }
  void apply(const Matrix<Real>& block, Matrix<Real>& out) {
    detail::multiply(matrix_, block, out);
  }
  void apply_adjoint(const Matrix<Real>& block, Matrix<Real>& out) {
    detail::inner_products(matrix_, block, out);
  }

  void apply_normal(const Matrix<Real>& block, Matrix<Real>& out, bool /*rough*/) {
    apply(block, between_);
    apply_adjoint(between_, out);
  }

 private:
  Matrix<Real> matrix_, between_;
};

/// Shrinks an operator that also has dense(), starting from the vectors in `svd`.
template <class Real, class Operator>
Status shrink(Operator& a, Real tau, Real tolerance, PartialSvd<Real>& svd, LowRank<Real>& out,
              const Interrupt& interrupt = {}) {
  const Status status = svd.above(a, tau, tolerance, interrupt);
  if (status == Status::interrupted) return status;
  if (status == Status::ok) {
    const RealArray<Real> values = svd.values();
    out.left = svd.scaled_left();
    for (Index k = 0; k < values.size(); ++k) out.left.col(k) *= 1 - tau / values[k];
    out.right = svd.right();
  } else {
    // The rank is too high for a partial SVD to pay.
    LowRank<double> full;
    detail::shrink_fully<double>(a.dense().template cast<std::complex<double>>(), tau, full.left,
                                 full.right);
    out.left = full.left.template cast<std::complex<Real>>();
    out.right = full.right.template cast<std::complex<Real>>();
  }
  return Status::ok;
}

/// Shrinks a matrix of any scale.
template <class Real>
Status shrink(Matrix<Real> matrix, double tau, Real tolerance, LowRank<Real>& out,
              const Interrupt& interrupt = {}) {
  out = LowRank<Real>::zero(matrix.rows(), matrix.cols());
  if (!(tau >= 0) || !matrix.allFinite()) return Status::invalid_input;
  const Real unit = detail::unit_of(matrix);
  matrix *= 1 / unit;
  if (tau / unit >= matrix.norm()) return Status::ok;
  DenseOperator<Real> a(std::move(matrix));
  PartialSvd<Real> svd;
  const Status status = shrink(a, Real(tau / unit), tolerance, svd, out, interrupt);
  out.left *= unit;
  return status;
}

}  // namespace hankelbit

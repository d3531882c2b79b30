// Singular value shrinkage, the proximal operator of the nuclear norm:
//   shrink(U·diag(σ)·Vᴴ, τ) = U·diag(max(σ − τ, 0))·Vᴴ.
// Only the triplets above τ are needed, so a partial SVD finds them if the rank is low.
// See Cai, Candès and Shen, arXiv:0810.3286.
#pragma once

#include <numeric>

#include "hankelbit/linalg/lanczos.hpp"
#include "hankelbit/linalg/partial_svd.hpp"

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
    constexpr Index kFewTriplets = 2;  // beyond which Eigen's blocked product is about as fast
    Matrix<Real> product(left.rows(), right.rows());
    if (rank() == 0 || rank() > kFewTriplets) {
      detail::multiply<Real>(left, right.adjoint(), product);
      return product;
    }
    Matrix<Real> turned = Matrix<Real>::Zero(left.rows(), rank());
    detail::add_scaled<Real>({0, -1}, left.data(), turned.data(), left.size());
    for (Index j = 0; j < product.cols(); ++j) {
      std::complex<Real>* column = detail::column_of(product, j);
      for (Index k = 0; k < rank(); ++k) {
        detail::combine<Real>(right(j, k).real(), detail::column_of(left, k), right(j, k).imag(),
                              detail::column_of(turned, k), k > 0, k > 0 ? column : left.data(),
                              column, left.rows());
      }
    }
    return product;
  }
};

namespace detail {

/// Shrinks by a full decomposition, for a rank at which a partial SVD would be slower.
template <class Dense>
auto by_full_svd(const Dense& matrix, double tau) {
  using Scalar = typename Dense::Scalar;
  Matrix<double> left, right;
  shrink_fully<double>(matrix.template cast<std::complex<double>>(), tau, left, right);
  return LowRank<typename Dense::RealScalar>{left.cast<Scalar>(), right.cast<Scalar>()};
}

template <class Real>
Status shrink_cold(const Eigen::Ref<const Matrix<Real>>& matrix, double tau, Real tolerance,
                   LowRank<Real>& out, const Interrupt& interrupt) {
  Lanczos<Real> lanczos(matrix, tau, tolerance);
  const Status status = lanczos.solve(interrupt);
  if (status == Status::interrupted) return status;
  if (status != Status::ok) {
    out = by_full_svd(matrix, tau);
    return Status::ok;
  }
  const std::vector<double>& values = lanczos.values();
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return values[a] > values[b]; });
  out.left.resize(matrix.rows(), static_cast<Index>(order.size()));
  out.right.resize(matrix.cols(), out.rank());
  for (Index k = 0; k < out.rank(); ++k) {
    out.left.col(k) = lanczos.left().col(order[k]);
    out.right.col(k) = lanczos.image().col(order[k]) * Real(1 - tau / values[order[k]]);
  }
  return Status::ok;
}

/// Builds the shrunk matrix from the triplets that svd.above() found.
template <class Real>
void shrink_found(const PartialSvd<Real>& svd, Real tau, LowRank<Real>& out) {
  const RealArray<Real> values = svd.values();
  out.left = svd.scaled_left();
  out.right = svd.right();
  for (Index k = 0; k < values.size(); ++k) {
    scale(1 - tau / values[k], column_of(out.left, k), column_of(out.left, k), out.left.rows());
  }
}

}  // namespace detail

/// Sets out = shrink(a, τ) to a relative error of `tolerance`, starting from the vectors that `svd`
/// kept from its last call. `a` is an Operator, as RitzBlock defines it, that also has dense().
/// Returns ok or interrupted.
template <class Real, class Operator>
Status shrink(Operator& a, Real tau, Real tolerance, PartialSvd<Real>& svd, LowRank<Real>& out,
              const Interrupt& interrupt = {}) {
  const Status status = svd.above(a, tau, tolerance, interrupt);
  if (status == Status::interrupted) return status;
  if (status == Status::ok) {
    detail::shrink_found(svd, tau, out);
  } else {
    out = detail::by_full_svd(a.dense(), tau);
  }
  return Status::ok;
}

/// Sets out = shrink(matrix, τ) to a relative error of `tolerance`, for a dense matrix of any
/// scale. Returns ok, interrupted, or invalid_input if τ is negative or NaN or an entry is not
/// finite. It allocates.
template <class Real>
Status shrink(const typename detail::Lanczos<Real>::Dense& matrix, double tau, Real tolerance,
              LowRank<Real>& out, const Interrupt& interrupt = {}) {
  out = LowRank<Real>::zero(matrix.rows(), matrix.cols());
  if (!(tau >= 0)) return Status::invalid_input;
  // Between these squared norms, fourth powers stay within single precision without rescaling.
  constexpr double kMinSquares = 1e-10, kMaxSquares = 1e14;
  double squares = 0;
  for (const auto column : matrix.colwise()) squares += detail::parts(column).squaredNorm();
  if (kMinSquares < squares && squares < kMaxSquares) {
    return tau * tau >= squares ? Status::ok
                                : detail::shrink_cold(matrix, tau, tolerance, out, interrupt);
  }
  if (!matrix.allFinite()) return Status::invalid_input;
  Matrix<Real> scaled = matrix;
  const Real unit = detail::unit_of(scaled);
  scaled *= 1 / unit;
  if (tau / unit >= scaled.norm()) return Status::ok;
  const Status status = detail::shrink_cold<Real>(scaled, tau / unit, tolerance, out, interrupt);
  out.left *= unit;
  return status;
}

}  // namespace hankelbit

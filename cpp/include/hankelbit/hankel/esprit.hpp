// The tones of a complete uniform array, x[p, q] = Σₖ aₖ·exp(2πj·(fₖ·p + gₖ·q)), by ESPRIT (Roy and
// Kailath, 1989). The leading singular vectors S of the Hankel matrix span the tones over a patch
// of the array. Moving the patch one step along an axis multiplies each tone by its phase step, so
//   S[moved] = S[unmoved]·Ψ,
// and the eigenvalues of Ψ are exp(2πj·fₖ) for one axis and exp(2πj·gₖ) for the other. The two Ψ
// share their eigenvectors, which pairs each fₖ with its gₖ.
#pragma once

#include "hankelbit/hankel/hankel_operator.hpp"
#include "hankelbit/hankel/joint_eigenvalues.hpp"
#include "hankelbit/linalg/partial_svd.hpp"

namespace hankelbit {

/// Each row holds one tone's frequencies along axis 0 and axis 1, in cycles per grid step.
using FrequencyPairs = Eigen::Array<double, Eigen::Dynamic, 2>;

/// The largest number of tones that ESPRIT can resolve. Both the rank of H and the number of
/// equations for each Ψ limit it.
inline Index max_esprit_tones(const HankelShape& shape) {
  Index max_tones = shape.rows;
  for (const int a : {0, 1}) {
    if (shape.side(a) > 1) max_tones = std::min(max_tones, shape.cols - shape.axis(1 - a).cols);
  }
  return max_tones;
}

namespace detail {

/// Rounding in HᴴH produces squared singular values of about ε times the largest. Only those above
/// this fraction of the largest count as tones.
template <class Real>
inline constexpr Real kWeakestSquare = 64 * std::numeric_limits<Real>::epsilon();

}  // namespace detail

/// An orthonormal basis, over the Hankel matrix's longer side, of the `rank` strongest tones in x.
/// It has fewer columns if x holds fewer tones.
template <class Real>
Matrix<Real> signal_subspace(HankelOperator<Real>& hankel, const Vector<Real>& x, Index rank,
                             const Interrupt& interrupt = {}) {
  const Real weakest_tone = std::sqrt(detail::kWeakestSquare<Real>), tolerance = weakest_tone / 800;
  if (rank == 0) return Matrix<Real>(hankel.cols(), 0);
  hankel.assign(x / detail::unit_of(x));
  PartialSvd<Real> svd;
  svd.leading(hankel, rank, tolerance, interrupt);
  const Index present = (svd.values() > weakest_tone * svd.values()[0]).count();
  return svd.right().leftCols(present).conjugate();
}

namespace detail {

/// Solves for Ψ by weighted least squares. The patch has `side` points along the axis, and
/// neighbouring points are `stride` rows apart in the subspace.
template <class Real>
Matrix<double> shift_matrix(const Matrix<Real>& subspace, Index side, Index stride) {
  Matrix<double> unmoved(subspace.rows() / side * (side - 1), subspace.cols());
  Matrix<double> moved(unmoved.rows(), unmoved.cols());
  for (Index j = 0, equation = 0; j < subspace.rows(); ++j) {
    const Index i = j / stride % side;
    if (i == side - 1) continue;
    // With parabolic weights, the estimate of a single tone's frequency is statistically efficient.
    const double weight = std::sqrt(static_cast<double>(i + 1) * static_cast<double>(side - 1 - i));
    for (Index k = 0; k < subspace.cols(); ++k) {
      unmoved(equation, k) = weight * std::complex<double>(subspace(j, k));
      moved(equation, k) = weight * std::complex<double>(subspace(j + stride, k));
    }
    ++equation;
  }
  return least_squares(unmoved, moved);
}

}  // namespace detail

/// Paired frequencies from the signal subspace of a matrix of this shape. They are 0 on an axis
/// with a single position.
template <class Real>
FrequencyPairs esprit(const Matrix<Real>& subspace, const HankelShape& shape) {
  FrequencyPairs frequencies = FrequencyPairs::Zero(subspace.cols(), 2);
  if (subspace.cols() == 0) return frequencies;
  const Index along = shape.axis(0).cols, across = shape.block_cols;
  Matrix<double> steps = Matrix<double>::Ones(subspace.cols(), 2);
  if (along > 1 && across > 1) {
    // The error of each Ψ falls with the length of its axis, so the ratio of the lengths balances
    // them.
    steps = detail::joint_eigenvalues(detail::shift_matrix(subspace, along, across),
                                      detail::shift_matrix(subspace, across, 1),
                                      static_cast<double>(across) / static_cast<double>(along));
  } else {
    steps.col(across > 1) = detail::eigenvalues(detail::shift_matrix(subspace, shape.cols, 1));
  }
  for (Index k = 0; k < steps.size(); ++k) frequencies(k) = std::arg(steps(k)) / (2 * kPi);
  return frequencies;
}

/// Frequencies of a line, in cycles per element.
template <class Real>
RealArray<double> esprit(const Matrix<Real>& subspace) {
  return esprit(subspace, HankelShape{subspace.rows(), subspace.rows()}).col(0);
}

/// Least-squares amplitudes of tones in x, with their phases at x[0].
template <class Real>
Vector<double> tone_amplitudes(const Vector<Real>& x, const FrequencyPairs& frequencies,
                               const HankelShape& shape) {
  if (frequencies.rows() == 0) return {};
  const Index across = shape.side(1);
  Matrix<double> tones(x.size(), frequencies.rows());
  for (Index k = 0; k < tones.cols(); ++k) {
    const std::complex<double> step = std::polar(1.0, 2 * kPi * frequencies(k, 0));
    for (Index q = 0; q < across; ++q) {
      tones(q, k) = std::polar(1.0, 2 * kPi * frequencies(k, 1) * static_cast<double>(q));
    }
    for (Index n = across; n < tones.rows(); ++n) tones(n, k) = tones(n - across, k) * step;
  }
  return detail::least_squares<double>(tones, x.template cast<std::complex<double>>());
}

template <class Real>
Vector<double> tone_amplitudes(const Vector<Real>& x, const RealArray<double>& frequencies) {
  FrequencyPairs pairs = FrequencyPairs::Zero(frequencies.size(), 2);
  pairs.col(0) = frequencies;
  return tone_amplitudes(x, pairs, HankelShape::of(x.size()));
}

}  // namespace hankelbit

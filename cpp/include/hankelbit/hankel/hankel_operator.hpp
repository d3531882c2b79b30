// Products with the Hankel matrix of hankel.hpp, without forming it. With i and j pairs of indices,
//   (H·v)[i] = Σⱼ x[i + j]·v[j]
// is a convolution of x with v reversed, and the anti-diagonal sums of u·vᴴ are the convolution of
// u with conj(v). Both go through the two-dimensional FFT, or on a short line are summed directly.
#pragma once

#include <optional>

#include "hankelbit/hankel/hankel.hpp"
#include "hankelbit/hankel/padded_fft.hpp"
#include "hankelbit/hankel/sliding_sum.hpp"

namespace hankelbit {

/// An Operator, as RitzBlock defines it. For M = P·Q positions, a product takes O(M log M) time for
/// each column, and O(M) memory. The object holds scratch space, so each thread needs its own.
template <class Real>
class HankelOperator {
 public:
  /// The matrix starts as zero. An FFT of P × Q points is long enough, because circular wrap-around
  /// only affects outputs that are discarded.
  explicit HankelOperator(Index p, Index q = 1)
      : shape_(HankelShape::of(p, q)),
        direct_(q == 1 && rows() * cols() <= kMaxDirectEntries),
        per_entries_(shape_.all_entries<Real>().inverse()) {
    if (!direct_) fft_.emplace(p, q);
    assign(Vector<Real>::Zero(p * q));
  }

  Index rows() const { return shape_.rows; }
  Index cols() const { return shape_.cols; }
  const HankelShape& shape() const { return shape_; }

  /// Sets the P·Q values that generate the matrix, with x[p, q] at p·Q + q.
  void assign(const Vector<Real>& x) {
    if (direct_) return line_.assign(x.data(), x.size());
    const Real points = Real(fft_->size());
    fft_->forward(
        shape_.side(0), shape_.side(1), [&](Index k) { return x[k] / points; }, generator_);
  }

  /// out = H·block
  void apply(const Matrix<Real>& block, Matrix<Real>& out) {
    correlate<false>(block, column_patch(), out, row_patch());
  }

  /// out = Hᴴ·block
  void apply_adjoint(const Matrix<Real>& block, Matrix<Real>& out) {
    correlate<true>(block, row_patch(), out, column_patch());
  }

  /// See RitzBlock.
  template <class Recurrence>
  void iterate_normal(Matrix<Real>& block, bool /*rough*/, Recurrence recurrence) {
    recurrence(block, product_, earlier_, [&] {
      apply(block, between_);
      apply_adjoint(between_, product_);
    });
  }

  /// The anti-diagonal means of left·rightᴴ.
  Vector<Real> means_of_product(const Matrix<Real>& left, const Matrix<Real>& right) {
    Vector<Real> means = Vector<Real>::Zero(shape_.length());
    direct_ ? sum_directly(left, right, means) : sum_by_fft(left, right, means);
    for (Index n = 0; n < means.size(); ++n) means[n] *= per_entries_[n];
    return means;
  }

 private:
  using Sample = std::complex<Real>;

  // At about this many matrix entries, direct sums and the FFT take the same time.
  static constexpr Index kMaxDirectEntries = 12000 * detail::kLanes<Real>;

  void sum_directly(const Matrix<Real>& left, const Matrix<Real>& right, Vector<Real>& sums) {
    other_.resize(cols());
    for (Index k = 0; k < left.cols(); ++k) {
      for (Index j = 0; j < cols(); ++j) other_[j] = std::conj(right(cols() - 1 - j, k));
      factor_.assign(&left(0, k), rows());
      factor_(other_.data(), cols(), cols() - 1, sums.data(), sums.size());
    }
  }

  void sum_by_fft(const Matrix<Real>& left, const Matrix<Real>& right, Vector<Real>& sums) {
    const Patch down = row_patch(), over = column_patch();
    Vector<Real> total = Vector<Real>::Zero(fft_->size());
    for (Index k = 0; k < left.cols(); ++k) {
      const Sample *u = &left(0, k), *v = &right(0, k);
      fft_->forward(down.along, down.across, [u](Index i) { return u[i]; }, spectrum_);
      fft_->forward(over.along, over.across, [v](Index j) { return std::conj(v[j]); }, other_);
      total += spectrum_.cwiseProduct(other_);
    }
    const Real points = Real(fft_->size());
    fft_->inverse(total, 0, 0, shape_.side(0), shape_.side(1),
                  [&](Index k, Sample sum) { sums[k] = sum / points; });
  }

  // The row indices of H, and its column indices, each run over a patch of the plane.
  struct Patch {
    Index along, across;
  };
  Patch row_patch() const { return {shape_.axis(0).rows, shape_.block_rows}; }
  Patch column_patch() const { return {shape_.axis(0).cols, shape_.block_cols}; }

  // Hᵀ is the Hankel matrix of the same x with the patches swapped, so Hᴴ·v = conj(Hᵀ·conj(v)).
  template <bool kConjugate>
  void correlate(const Matrix<Real>& block, Patch from, Matrix<Real>& out, Patch to) {
    const auto turned = [](Sample value) { return kConjugate ? std::conj(value) : value; };
    out.resize(to.along * to.across, block.cols());
    if (direct_) {
      out.setZero(), other_.resize(block.rows());
      for (Index k = 0; k < block.cols(); ++k) {
        for (Index j = 0; j < block.rows(); ++j) other_[j] = turned(block(j, k));
        line_(other_.data(), block.rows(), 0, &out(0, k), out.rows());
        for (Index i = 0; kConjugate && i < out.rows(); ++i) out(i, k) = turned(out(i, k));
      }
      return;
    }
    for (Index k = 0; k < block.cols(); ++k) {
      const Sample* last = &block(block.rows() - 1, k);
      Sample* result = &out(0, k);
      fft_->forward(
          from.along, from.across, [=](Index j) { return turned(*(last - j)); }, spectrum_);
      spectrum_.array() *= generator_.array();
      fft_->inverse(spectrum_, from.along - 1, from.across - 1, to.along, to.across,
                    [=](Index i, Sample value) { result[i] = turned(value); });
    }
  }

  HankelShape shape_;
  bool direct_;
  std::optional<detail::PaddedFft<Real>> fft_;  // empty if the sums are direct
  RealArray<Real> per_entries_;
  detail::SlidingSum<Real> line_, factor_;
  Vector<Real> generator_, spectrum_, other_;
  Matrix<Real> between_, product_, earlier_;
};

}  // namespace hankelbit

// The singular vectors above a threshold from a cold start, by Lanczos with deflated restarts:
//   βₖ₊₁·qₖ₊₁ = A·Aᴴ·qₖ − αₖ·qₖ − βₖ·qₖ₋₁,  αₖ = qₖᴴ·A·Aᴴ·qₖ,
// with full reorthogonalisation. The eigenpairs of the tridiagonal matrix of α and β give the Ritz
// pairs, which are locked once they have converged.
// See Golub and Van Loan, Matrix Computations, on Lanczos methods.
#pragma once

#include <vector>

#include "hankelbit/linalg/gram_product.hpp"
#include "hankelbit/linalg/ritz_block.hpp"

namespace hankelbit::detail {

/// Iterates on A·Aᴴ for a dense A, whose norm to the fourth power must be representable. One run
/// finds only one vector for each distinct singular value, so runs are repeated from new random
/// starts until one finds nothing more.
template <class Real>
class Lanczos {
 public:
  using Dense = Eigen::Ref<const Matrix<Real>>;

  Lanczos(const Dense& a, double threshold, double tolerance)
      : a_{a.data(), a.rows(), a.cols(), a.outerStride()},
        threshold_(threshold),
        tolerance_(tolerance),
        basis_(a.rows(), kFirstCapacity),
        image_(a.cols(), kFirstCapacity) {}

  auto left() const { return basis_.leftCols(static_cast<Index>(values_.size())); }
  /// Aᴴ·left()
  auto image() const { return image_.leftCols(static_cast<Index>(values_.size())); }
  /// The singular values above the threshold, in the order in which they were found.
  const std::vector<double>& values() const { return values_; }

  /// Returns not_converged if a full SVD would be cheaper, or is the only accurate method.
  Status solve(const Interrupt& interrupt);

 private:
  static constexpr double kEpsilon = std::numeric_limits<Real>::epsilon();
  static constexpr double kRounding = kGramRounding<Real>;
  // The chance that a run ends without noticing a value above the threshold.
  static constexpr double kMissChance = 1e-6;
  // The initial room for Lanczos vectors. It suffices for a few singular values, and doubles when
  // it runs out.
  static constexpr Index kFirstCapacity = 32;
  // A full SVD costs about as much as this many Lanczos steps for each row of the shorter side.
  static constexpr double kStepsPerSide = 2.0 / 3;
  // Each singular value takes several steps, so a full SVD is cheaper once the shorter side is less
  // than this many times the rank.
  static constexpr Index kSidePerRank = 5;

  Status run(const Interrupt& interrupt);
  double orthogonalise(Index columns);
  bool lock(const std::vector<double>& diagonal, const std::vector<double>& beside, double length,
            Index count);
  bool unresolved() const { return lost_to_rounding<Real>(threshold_, tolerance_, top_); }

  typename GramProduct<Real>::Columns a_;
  double threshold_, tolerance_, top_ = 0;
  Index budget_ = 0;            // the number of steps that are left
  Matrix<Real> basis_, image_;  // the vectors found, then those of the present run
  GramProduct<Real> gram_;
  Vector<Real> next_, projection_, weights_;
  std::vector<double> values_;
  std::minstd_rand random_;
};

template <class Real>
Status Lanczos<Real>::solve(const Interrupt& interrupt) {
  budget_ = static_cast<Index>(kStepsPerSide * double(std::min(a_.rows, a_.cols)));
  for (auto* vector : {&next_, &projection_, &weights_}) vector->resize(a_.rows);
  for (;;) {
    const std::size_t before = values_.size();
    const Status status = run(interrupt);
    if (status != Status::ok || values_.size() == before) return status;
  }
}

template <class Real>
Status Lanczos<Real>::run(const Interrupt& interrupt) {
  const auto locked = static_cast<Index>(values_.size());
  std::vector<double> diagonal, beside;
  for (Index i = 0; i < 2 * a_.rows; ++i) reals_of(next_.data())[i] = uniform<Real>(random_);
  double length = orthogonalise(locked), pivot = 1, share = 1;
  Index above = 0, due = 0;
  for (Index steps = 1; budget_-- > 0; ++steps) {
    if (requested(interrupt)) return Status::interrupted;
    const Index column = locked + steps - 1;
    if (column == basis_.cols()) {
      for (auto* vectors : {&basis_, &image_}) resize_columns(*vectors, 2 * column);
    }
    std::complex<Real>* q = column_of(basis_, column);
    scale(Real(1 / length), next_.data(), q, a_.rows);
    gram_(a_, q, next_.data(), column_of(image_, column));
    diagonal.push_back(dot(q, next_.data(), a_.rows).real());
    top_ = std::max(top_, diagonal.back());
    if (unresolved()) break;
    // The negative pivots of the Sturm sequence at the threshold count the Ritz values above it.
    // While there are none, the sequence also bounds the component of the start vector along any
    // singular vector above the threshold.
    const double coupling = steps == 1 ? 0 : length * length / pivot;
    pivot = threshold_ * threshold_ - diagonal.back() - coupling;
    if (pivot == 0) pivot = -kEpsilon * top_;
    above += pivot < 0;
    length = orthogonalise(column + 1);
    share *= length / std::abs(pivot);
    const bool exhausted = length <= kEpsilon * top_;
    if (above == 0 && (exhausted || share * share * double(a_.rows) < kMissChance)) {
      return Status::ok;
    }
    // A convergence test costs O(steps³). The first waits until there have been two steps for each
    // value, and later ones are spaced by an eighth of the steps so far.
    if (above > 0 && (exhausted || steps >= std::max(due, 2 * above + 2))) {
      if (lock(diagonal, beside, length, above)) {
        return unresolved() ? Status::not_converged : Status::ok;
      }
      due = steps + 2 + steps / 8;
    }
    if (exhausted || kSidePerRank * (locked + above) > std::min(a_.rows, a_.cols)) break;
    beside.push_back(length);
  }
  return Status::not_converged;
}

// Orthogonalises next_ against the first `columns` vectors by two passes of classical Gram-Schmidt,
// which is enough in floating point. Returns the norm that remains.
template <class Real>
double Lanczos<Real>::orthogonalise(Index columns) {
  for (int pass = 0; pass < 2 && columns > 0; ++pass) {
    gram_({basis_.data(), a_.rows, columns, a_.rows}, next_.data(), projection_.data(),
          weights_.data());
    add_scaled<Real>(-1, projection_.data(), next_.data(), a_.rows);
  }
  return norm(next_.data(), a_.rows);
}

// Locks the leading `count` Ritz pairs if all have converged, and returns whether they have.
// Shrinkage is non-expansive, so their residuals bound the error of the shrunk matrix.
template <class Real>
bool Lanczos<Real>::lock(const std::vector<double>& diagonal, const std::vector<double>& beside,
                         double length, Index count) {
  RealArray<double> squares;
  RealMatrix<double> vectors;
  tridiagonal_eigen(diagonal, beside, squares, vectors);
  top_ = std::max(top_, squares[0]);
  const auto value = [&](Index k) { return std::max(std::sqrt(squares[k]), threshold_); };
  double shrunk = 0;
  for (Index k = 0; k < count; ++k) shrunk += (value(k) - threshold_) * (value(k) - threshold_);
  const double goal = tolerance_ * std::sqrt(shrunk / double(count));
  const Index steps = vectors.rows(), locked = static_cast<Index>(values_.size());
  for (Index k = 0; k < count; ++k) {
    const double residual = length * std::abs(vectors(steps - 1, k));
    if (residual > std::max(goal * value(k), kRounding * top_)) return false;
  }
  Matrix<Real> rotation(steps, count), ritz;
  for (Index i = 0; i < rotation.size(); ++i) rotation.data()[i] = Real(vectors.data()[i]);
  for (auto* found : {&basis_, &image_}) {
    multiply(copy_columns<Real>(*found, locked, steps), rotation, ritz);
    set_columns(*found, locked, ritz);
  }
  for (Index k = 0; k < count; ++k) values_.push_back(value(k));
  return true;
}

}  // namespace hankelbit::detail

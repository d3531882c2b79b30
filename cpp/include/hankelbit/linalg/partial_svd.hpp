// The largest singular triplets of an operator, by Chebyshev-filtered subspace iteration. A
// polynomial filter alternates with a Rayleigh-Ritz extraction (see ritz_block.hpp). Relative to
// the squared singular values below `edge`, a filter of degree n amplifies a squared value θ by
// about
//   exp(n·acosh(2θ / edge − 1)).
// Solving this for n gives the degree that is needed to reach a tolerance.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "hankelbit/linalg/ritz_block.hpp"

namespace hankelbit {

/// Each call starts from the vectors of the previous call, which saves work when the operator
/// changes little. RitzBlock states what an Operator must provide. It must be scaled so that the
/// fourth power of its norm is representable. An object allocates, and serves one thread.
template <class Real>
class PartialSvd {
 public:
  Index rank() const { return rank_; }
  RealArray<Real> values() const {
    RealArray<Real> roots(rank_);
    for (Index k = 0; k < rank_; ++k) roots[k] = std::sqrt(block_.squares()[k]);
    return roots;
  }
  auto right() const { return block_.right().leftCols(rank_); }
  /// The left singular vectors, each times its singular value.
  auto scaled_left() const { return block_.image().leftCols(rank_); }

  /// After above(): the largest value that it found below the threshold.
  Real next_value() const { return std::sqrt(block_.squares()[rank_]); }
  /// After above(): whether it stopped at the level of rounding, before reaching the tolerance.
  bool limited_by_rounding() const { return limited_by_rounding_; }

  /// Takes over the state of a solver in another precision.
  template <class Other>
  void start_from(const PartialSvd<Other>& other) {
    block_.start_from(other.block_);
    rank_ = other.rank_;
    warm_degree_ = other.warm_degree_;
    warm_edge_ = Real(other.warm_edge_);
  }

  /// Finds the `rank` largest triplets, until each residual ‖AᴴA·v − θ·v‖ is at most `tolerance`
  /// times the largest θ. Returns ok, not_converged or interrupted.
  template <class Operator>
  Status leading(Operator& a, Index rank, Real tolerance, const Interrupt& interrupt = {}) {
    rank_ = rank;
    block_.resize(a.cols(), std::min(a.cols(), std::max(block_.width(), width_for(rank))));
    block_.extract(a);
    for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
      const Real goal = std::max(tolerance, kRounding) * block_.squares()[0];
      const Real residual = block_.worst_residual(rank);
      if (residual <= goal) return Status::ok;
      if (detail::requested(interrupt)) return Status::interrupted;
      const Real weakest = block_.squares()[rank - 1], edge = edge_below(weakest);
      filter(a, limit_degree(std::log(residual / goal) / rate(weakest, edge) + 1, edge), edge, true,
             tolerance);
      block_.extract(a);
    }
    return Status::not_converged;
  }

  /// After leading(): declares that the next call of above() is for the same operator times
  /// `factor`, so that it can reuse the triplets already found.
  void rescale(Real factor) {
    block_.rescale(factor);
    warm_degree_ = 0;
    rescaled_ = true;
  }

  /// Finds every triplet above `threshold`, accurately enough that the shrunk matrix has a relative
  /// error of `tolerance`. Returns not_converged if a full SVD would be cheaper, or is the only
  /// accurate method.
  template <class Operator>
  Status above(Operator& a, Real threshold, Real tolerance, const Interrupt& interrupt = {}) {
    const Index side = std::min(a.rows(), a.cols());
    bool known = std::exchange(rescaled_, false);
    if (block_.width() == 0) block_.resize(a.cols(), std::min(a.cols(), width_for(0)));
    if (kSidePerWidth * block_.width() > side) return Status::not_converged;
    bool warm = warm_degree_ > 0;
    if (warm) {
      block_.extrapolate(rank_ <= kMaxExtrapolated ? rank_ : 0);
      block_.stir();
      filter(a, warm_degree_, warm_edge_, false, tolerance);
    }
    Real degrees = Real(warm_degree_), amplification = 0;
    warm_degree_ = 0;
    Index budget = kBaseBudget + kBudgetPerSide * side;
    const auto amplify = [&](int degree, Real edge, bool extracted) {
      const Real next = block_.squares()[rank_];
      amplification += Real(degree) * (rate(threshold * threshold, edge) - rate(next, edge));
      degrees += Real(degree);
      budget -= (degree + 2) * block_.width();
      filter(a, degree, edge, extracted, tolerance);
    };
    while (budget > 0) {
      if (!std::exchange(known, false)) block_.extract(a);
      if (detail::requested(interrupt)) return Status::interrupted;
      const RealArray<Real>& squares = block_.squares();
      rank_ = 0;
      while (rank_ < squares.size() && squares[rank_] > threshold * threshold) ++rank_;
      if (detail::lost_to_rounding<Real>(threshold, tolerance, squares[0])) break;
      if (width_for(rank_) > block_.width()) {
        // If the block already held a value below the threshold, that value gives the filter's
        // edge, so the new vectors can be filtered before the next extraction.
        const int degree = rank_ < block_.width() && warm ? static_cast<int>(degrees) : 0;
        block_.resize(a.cols(), std::min(side, width_for(rank_ + rank_ / 2)));
        if (kSidePerWidth * block_.width() > side) break;
        warm = false;
        degrees = amplification = 0;
        if (degree > 0) {
          const Real edge = edge_below(squares[rank_]);
          amplify(limit_degree(Real(degree), edge), edge, false);
        }
        continue;
      }
      const Real edge = edge_below(squares[rank_]);
      const auto degrees_missing = [&](Real rounding) {
        return std::max(degrees_to_converge(threshold, tolerance, edge, rounding),
                        degrees_to_exclude(threshold, edge, amplification, warm, rounding));
      };
      const Real missing = degrees_missing(kRounding);
      if (missing <= 0) {
        limited_by_rounding_ = !(degrees_missing(kEpsilon) <= 0);
        warm_edge_ = edge;
        warm_degree_ = limit_degree(degrees + std::max(missing, -kMaxWarmDrop) + kWarmSpare, edge);
        return Status::ok;
      }
      amplify(limit_degree(missing + Real(0.5), edge), edge, true);
    }
    return Status::not_converged;
  }

 private:
  template <class>
  friend class PartialSvd;

  static constexpr Real kEpsilon = std::numeric_limits<Real>::epsilon();
  static constexpr Real kRounding = detail::kGramRounding<Real>;
  // More sweeps are needed only if singular values cluster at the rank, and then any vectors of the
  // cluster serve equally well.
  static constexpr int kMaxSweeps = 60;
  // The highest degree of one filter. An extraction then adds little to the cost, and improves the
  // edge.
  static constexpr int kMaxDegree = 16;
  // A block wider than a third of the shorter side costs more than a full SVD.
  static constexpr Index kSidePerWidth = 3;
  // The work limit of above(), in matrix-vector products. It is about the cost of a full SVD.
  static constexpr Index kBaseBudget = 600, kBudgetPerSide = 12;
  // The degree of the next call's first filter may fall by at most this much, because a degree that
  // is too low costs a second extraction.
  static constexpr Real kMaxWarmDrop = 3;
  // That degree exceeds what the last call needed by this much, before rounding up, because the
  // need drifts between calls.
  static constexpr Real kWarmSpare = Real(0.5);
  // The cost of extrapolation grows with the square of the rank. Above this rank it costs more than
  // the filtering that it saves.
  static constexpr Index kMaxExtrapolated = 10;
  // The edge is at most this fraction of a wanted value, so that the filter amplifies that value
  // even within a cluster.
  static constexpr Real kEdgeMargin = Real(0.95);
  // Keeps rate() above zero, since it is used as a divisor.
  static constexpr Real kMinArgument = Real(1.0001);
  // The share of its digits that the weakest vector may lose to the growth of the strongest.
  static constexpr Real kDigitsLost = Real(0.7);
  // A filter may run in single precision if the residual and the tolerance are well above its ε of
  // 1.2e-7, and if the logarithm of the filter's gain stays below the 16 nats that it resolves.
  static constexpr Real kRoughResidual = Real(1e-5), kRoughTolerance = Real(1e-6),
                        kRoughGrowth = 13;
  // Shrinkage is assumed to keep at least this fraction of a triplet, because a value just above
  // the threshold may still rise.
  static constexpr Real kMinShrunk = Real(0.01);
  // A random vector's component along a given direction is below this fraction of its typical size
  // once in 10,000 times.
  static constexpr Real kUnluckyShare = Real(0.01);
  // A singular vector whose value crosses the threshold between calls is assumed to make up at
  // least this much of the first Ritz vector below the threshold.
  static constexpr Real kWarmShare = Real(0.25);
  // An undiscovered singular vector is assumed to show once the filters have amplified it to this
  // many times the first Ritz vector below the threshold.
  static constexpr Real kVisibleGrowth = 4;

  // One vector beyond the rank tracks the next singular value. The width is rounded up to a
  // multiple of four, because the products take four columns at a time.
  static Index width_for(Index rank) { return (rank + 1 + 3) / 4 * 4; }

  // Logarithmic growth per degree of the filter at a squared singular value.
  static Real rate(Real square, Real edge) {
    return std::acosh(std::max(2 * square / edge - 1, kMinArgument));
  }

  Real edge_below(Real square) const {
    const RealArray<Real>& squares = block_.squares();
    return std::max({std::min(squares[squares.size() - 1], kEdgeMargin * square),
                     kEpsilon * squares[0], std::sqrt(std::numeric_limits<Real>::min())});
  }

  // Limits the degree, so that the gain of the strongest vector does not push the others below its
  // rounding error.
  int limit_degree(Real degree, Real edge) const {
    const Real limit = -kDigitsLost * std::log(kEpsilon) / rate(block_.squares()[0], edge);
    return std::max(1, static_cast<int>(std::min({Real(kMaxDegree), limit, std::ceil(degree)})));
  }

  // Filters in single precision while the block is far from converged. Convergence is always tested
  // in full precision.
  template <class Operator>
  void filter(Operator& a, int degree, Real edge, bool extracted, Real tolerance) {
    const Real top = block_.squares()[0];
    const bool distant =
        !extracted || block_.worst_residual(std::max<Index>(rank_, 1)) > kRoughResidual * top;
    const bool rough =
        tolerance >= kRoughTolerance && distant && Real(degree) * rate(top, edge) < kRoughGrowth;
    block_.filter(a, degree, edge, rough, extracted);
  }

  // The filter degree that the triplets above the threshold still need, or a negative number if
  // they have converged. A vector's angular error is its residual over the gap to the values below
  // the threshold. That error is weighted by the part of the triplet that shrinkage keeps, and the
  // errors add in squares.
  Real degrees_to_converge(Real threshold, Real tolerance, Real edge, Real rounding) const {
    if (rank_ == 0) return -1;
    const RealArray<Real>& squares = block_.squares();
    Real shrunk = 0;
    for (Index k = 0; k < rank_; ++k) {
      const Real excess = std::sqrt(squares[k]) - threshold;
      shrunk += excess * excess;
    }
    const Real goal = tolerance * std::sqrt(shrunk / Real(rank_));
    const Real next =
        std::min(block_.squares()[rank_] + block_.residuals()[rank_], threshold * threshold);
    Real degrees = -kMaxDegree, overshoot = 0;
    for (Index k = 0; k < rank_; ++k) {
      const Real left = std::max(1 - threshold / std::sqrt(squares[k]), kMinShrunk);
      const Real per_error = (squares[k] - next) / (left * std::sqrt(squares[k] + next));
      const Real allowed =
          std::max(goal * std::max(per_error, std::sqrt(squares[k])), rounding * squares[0]);
      degrees =
          std::max(degrees, std::log(block_.residuals()[k] / allowed) / rate(squares[k], edge));
      overshoot += (block_.residuals()[k] / allowed) * (block_.residuals()[k] / allowed);
    }
    return std::min(degrees,
                    std::log(overshoot / Real(rank_)) / (2 * rate(squares[rank_ - 1], edge)));
  }

  // The filter degree that is still needed to rule out an undiscovered value above the threshold.
  // It is ruled out once the filters would have revealed it from a random start, or once the
  // residual of the next Ritz vector is too small for that vector to contain enough of it.
  Real degrees_to_exclude(Real threshold, Real edge, Real amplification, bool warm,
                          Real rounding) const {
    const Real next = block_.squares()[rank_], threshold_square = threshold * threshold;
    const Real random_share = kUnluckyShare / std::sqrt(Real(block_.right().rows()));
    const Real allowed = std::max((warm ? kWarmShare : random_share) * (threshold_square - next),
                                  rounding * block_.squares()[0]);
    if (block_.residuals()[rank_] <= allowed) return -kMaxDegree;
    const Real growth = std::max(rate(threshold_square, edge) - rate(next, edge), kEpsilon);
    return std::min(std::log(block_.residuals()[rank_] / allowed) / rate(next, edge),
                    (-std::log(random_share / kVisibleGrowth) - amplification) / growth);
  }

  detail::RitzBlock<Real> block_;
  Index rank_ = 0;
  int warm_degree_ = 0;
  Real warm_edge_ = 0;
  bool limited_by_rounding_ = false, rescaled_ = false;
};

}  // namespace hankelbit

// The largest singular triplets of an operator, by Chebyshev-filtered subspace iteration: filter
// and extract (see ritz_block.hpp) in turn. A filter of degree n lifts the squared singular value θ
// over all those below `edge` by about exp(n·acosh(2θ / edge − 1)), which gives the degree that
// each goal needs.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "hankelbit/linalg/ritz_block.hpp"

namespace hankelbit {

/// Each call starts from the vectors of the one before, which pays when the operator changes
/// little. Operators must be scaled so that the fourth power of their norm is representable.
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
  /// After above(): whether it settled for the level of rounding, short of the tolerance.
  bool limited_by_rounding() const { return limited_by_rounding_; }

  /// Goes on from where a solver in another precision stands.
  template <class Other>
  void start_from(const PartialSvd<Other>& other) {
    block_.start_from(other.block_);
    rank_ = other.rank_;
    warm_degree_ = other.warm_degree_;
    warm_edge_ = Real(other.warm_edge_);
  }

  /// The `rank` largest triplets, to a residual of `tolerance` times the largest squared value.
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

  /// After leading(): the next call of above() is for that operator times `factor`, and so starts
  /// with its triplets known.
  void rescale(Real factor) {
    block_.rescale(factor);
    warm_degree_ = 0;
    rescaled_ = true;
  }

  /// Every triplet above `threshold`, so that the shrunk matrix is right to `tolerance` of its
  /// norm. Gives not_converged where a full SVD is the cheaper or the only accurate way.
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
        // A value below the threshold marks an edge, so the new vectors can be filtered at once.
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
  // Only a cluster at the rank needs more, and then any vectors of the cluster will do.
  static constexpr int kMaxSweeps = 60;
  // Of one filter. By then an extraction costs little beside it, and gives a better edge.
  static constexpr int kMaxDegree = 16;
  // A block wider than a third of the shorter side costs more than a full SVD.
  static constexpr Index kSidePerWidth = 3;
  // In products with one vector, about the cost of a full SVD.
  static constexpr Index kBaseBudget = 600, kBudgetPerSide = 12;
  // Degrees that the next call's first filter may drop: one too few costs a second extraction.
  static constexpr Real kMaxWarmDrop = 3;
  // Degrees that it takes beyond the last need, before rounding up, as the need drifts.
  static constexpr Real kWarmSpare = Real(0.5);
  // Extrapolation costs the square of the rank, and beyond this more than the degrees it saves.
  static constexpr Index kMaxExtrapolated = 10;
  // The edge stays this far below a wanted value, so that the filter lifts it even in a cluster.
  static constexpr Real kEdgeMargin = Real(0.95);
  // Keeps the rate above zero, where it divides.
  static constexpr Real kMinArgument = Real(1.0001);
  // The share of its digits that the weakest vector may lose to the growth of the strongest.
  static constexpr Real kDigitsLost = Real(0.7);
  // Single precision serves for residuals and tolerances well above its ε of 1.2e-7, and for a
  // logarithmic growth that leaves some of its 16 nats.
  static constexpr Real kRoughResidual = Real(1e-5), kRoughTolerance = Real(1e-6),
                        kRoughGrowth = 13;
  // A triplet just above the threshold counts as this much of itself, as its value may yet rise.
  static constexpr Real kMinShrunk = Real(0.01);
  // Of its usual share in a random vector, a direction has less than this once in 10,000 times.
  static constexpr Real kUnluckyShare = Real(0.01);
  // A value that crosses the threshold between calls was already a large part of the next vector.
  static constexpr Real kWarmShare = Real(0.25);
  // A hidden value counts as shown once it is lifted to this many times the next Ritz vector.
  static constexpr Real kVisibleGrowth = 4;

  // A vector beyond the rank watches the next singular value; products work in fours.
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

  // A higher degree would leave the other vectors below the rounding error of the largest.
  int limit_degree(Real degree, Real edge) const {
    const Real limit = -kDigitsLost * std::log(kEpsilon) / rate(block_.squares()[0], edge);
    return std::max(1, static_cast<int>(std::min({Real(kMaxDegree), limit, std::ceil(degree)})));
  }

  // Single precision can steer the block while it is distant from converged. Whether it has
  // converged is always decided in full precision.
  template <class Operator>
  void filter(Operator& a, int degree, Real edge, bool extracted, Real tolerance) {
    const Real top = block_.squares()[0];
    const bool distant =
        !extracted || block_.worst_residual(std::max<Index>(rank_, 1)) > kRoughResidual * top;
    const bool rough =
        tolerance >= kRoughTolerance && distant && Real(degree) * rate(top, edge) < kRoughGrowth;
    block_.filter(a, degree, edge, rough, extracted);
  }

  // A residual tilts its vector toward those below the threshold by the residual over the gap, and
  // the tilt counts by what shrinkage leaves of the triplet. The errors add in squares.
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

  // A value above the threshold is ruled out once the filters would have lifted it from a random
  // start, or once the next Ritz vector's residual leaves it too small a share of that vector.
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

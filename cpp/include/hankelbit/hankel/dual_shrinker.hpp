// The step X = shrink(Y, τ) of SVT (see svt.hpp), in the cheapest precision that meets the
// tolerance. A run in double precision tries single precision first, and repeats the shrinkage if
// the rounding error was too large.
#pragma once

#include "hankelbit/hankel/masked_matrix.hpp"
#include "hankelbit/hankel/shrink.hpp"

namespace hankelbit::detail {

template <class Real>
class DualShrinker {
 public:
  /// `exact` and `single` are workspaces with the same mask. Their values are overwritten.
  DualShrinker(MaskedMatrix<Real>& exact, MaskedMatrix<float>& single, double tau, double tolerance,
               const Interrupt& interrupt)
      : exact_(exact),
        single_(single),
        tau_(tau),
        tolerance_(tolerance),
        interrupt_(interrupt),
        rounding_(
            kValueRounding *
            std::sqrt(std::max(1.0, double(std::max(exact.rows(), exact.cols())) / kShortSum))),
        try_single_(!std::is_same_v<Real, float> && tolerance > rounding_) {}

  /// Returns an upper bound on the largest singular value. The entries must lie within ±1. The
  /// vectors that are found also warm-start the first shrinkage.
  double norm_bound(const Vector<Real>& entries) {
    single_.assign(entries);
    const Status status = single_svd_.leading(single_, 1, kNormTolerance, interrupt_);
    warmed_up_ = status == Status::ok;
    if (warmed_up_) return kNormMargin * single_svd_.values()[0];
    return norm(entries.data(), entries.size());
  }

  /// Declares that the first dual variable is `factor` times the entries given to norm_bound().
  void start_at(double factor) {
    if (warmed_up_ && try_single_ && kMinSingle < factor && factor < kMaxSingle)
      single_svd_.rescale(float(factor));
  }

  /// Sets out = shrink(dual, τ). `dual_norm` is an upper bound on the norm of `dual`, and `misfit`
  /// is the norm of the last residual.
  Status shrink(const Vector<Real>& dual, double dual_norm, double misfit, LowRank<Real>& out) {
    try_single_ = try_single_ && kMinSingle < tau_ && std::max(tau_, dual_norm) < kMaxSingle &&
                  misfit > kMisfitOverRounding * rounding_ * top_;
    in_single_ = false;
    if (try_single_) {
      single_.assign(dual);
      const Status status = single_svd_.above(single_, float(tau_), float(tolerance_), interrupt_);
      if (status == Status::interrupted) return status;
      single_is_ahead_ = true;
      in_single_ = status == Status::ok && single_sufficed();
      if (in_single_) {
        shrink_found(single_svd_, float(tau_), single_result_);
        out.left = copy_columns<Real>(single_result_.left, 0, single_result_.rank());
        out.right = copy_columns<Real>(single_result_.right, 0, single_result_.rank());
        return status;
      }
      try_single_ = status == Status::ok && ++repeats_ <= kMaxRepeats;
    }
    if (single_is_ahead_) svd_.start_from(single_svd_);
    single_is_ahead_ = false;
    exact_.assign(dual);
    return hankelbit::shrink(exact_, Real(tau_), Real(tolerance_), svd_, out, interrupt_);
  }

  /// Evaluates the last result of shrink() at the entries on the mask.
  void on_mask(const LowRank<Real>& shrunk, Vector<Real>& entries) const {
    entries.setZero(exact_.entries());
    exact_.subtract_product(shrunk.left, shrunk.right, entries);
    scale<Real>(-1, entries.data(), entries.data(), entries.size());
  }

  /// Updates dual += step·(target − shrunk) on the mask, and returns ‖target − shrunk‖ there.
  /// `shrunk` is the last result of shrink(), possibly truncated to a lower rank.
  double advance(const LowRank<Real>& shrunk, const Vector<Real>& target, Real step,
                 Vector<Real>& dual) {
    if (in_single_ && shrunk.rank() == single_result_.rank()) {
      return advance(single_, single_result_, single_negated_, target, step, dual);
    }
    return advance(exact_, shrunk, negated_, target, step, dual);
  }

 private:
  // The norm only decides how many initial iterations can skip the SVD. It is estimated from below
  // to this tolerance, and then raised by the margin so that no SVD is skipped wrongly.
  static constexpr float kNormTolerance = 1e-4f;
  static constexpr double kNormMargin = 1.005;
  // A generous bound on the error of a singular value in single precision, relative to the largest.
  // It grows with the square root of the matrix's longer side, once that exceeds kShortSum.
  static constexpr double kValueRounding = 6 * std::numeric_limits<float>::epsilon();
  static constexpr double kShortSum = 256;
  // Between these norms, fourth powers stay within single precision.
  static constexpr double kMinSingle = 1e-4, kMaxSingle = 1e8;
  // The residual can only go on falling while it is well above the rounding of the iterate.
  static constexpr double kMisfitOverRounding = 30;
  // Single precision is abandoned once more shrinkages than this had to be repeated. A few failures
  // are allowed, because the first iterates are small and so have the largest relative error.
  static constexpr int kMaxRepeats = 2;

  // Subtracting τ does not reduce a singular value's rounding error, so the error is compared with
  // what remains after shrinkage.
  bool single_sufficed() {
    const RealArray<float> values = single_svd_.values();
    double squares = 0;
    for (const float value : values) squares += (value - tau_) * (value - tau_);
    if (values.size() > 0) top_ = values[0];
    const double error = rounding_ * top_ * std::sqrt(double(values.size()));
    return !single_svd_.limited_by_rounding() && error <= tolerance_ * std::sqrt(squares) &&
           !(values.size() == 0 && single_svd_.next_value() > (1 - rounding_) * tau_);
  }

  template <class Precision>
  HANKELBIT_KERNEL static double advance(const MaskedMatrix<Precision>& mask,
                                         const LowRank<Precision>& shrunk,
                                         Vector<Precision>& negated, const Vector<Real>& target,
                                         Real step, Vector<Real>& dual) {
    constexpr int N = kLanes<Real>;
    negated.resize(target.size());
    std::fill_n(reals_of(negated.data()), 2 * negated.size(), Precision(0));
    mask.subtract_product(shrunk.left, shrunk.right, negated);
    const Precision* fit = reals_of(negated.data());
    const Real* wanted = reals_of(target.data());
    Real* to = reals_of(dual.data());
    const Index size = 2 * target.size();
    Pack<Real> sums = Pack<Real>::Zero();
    Index i = 0;
    for (; i + N <= size; i += N) {
      const Pack<Real> residual = load<N>(wanted + i) + load_as<Real, N>(fit + i);
      sums += residual * residual;
      store(to + i, load<N>(to + i) + step * residual);
    }
    double squares = sums.sum();
    for (; i < size; ++i) {
      const Real residual = wanted[i] + fit[i];
      squares += residual * residual;
      to[i] += step * residual;
    }
    return std::sqrt(squares);
  }

  MaskedMatrix<Real>& exact_;
  MaskedMatrix<float>& single_;
  double tau_, tolerance_;
  const Interrupt& interrupt_;
  double rounding_, top_ = 0;
  bool try_single_, in_single_ = false, single_is_ahead_ = true;
  bool warmed_up_ = false;
  int repeats_ = 0;
  PartialSvd<Real> svd_;
  PartialSvd<float> single_svd_;
  LowRank<float> single_result_;
  Vector<Real> negated_;
  Vector<float> single_negated_;
};

}  // namespace hankelbit::detail

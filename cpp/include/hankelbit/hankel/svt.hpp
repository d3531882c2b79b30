// Matrix completion by singular value thresholding:
//   X = shrink(Y, τ),  Y += step·(observed − X) on the mask,  from Y = 0.
// For steps below 2 it converges to the X that fits the observations with the least
// τ·‖X‖∗ + ½·‖X‖², by Cai, Candès and Shen, arXiv:0810.3286. Y is the dual variable.
//
// Where only intervals are known, the point within them that is nearest to X stands for `observed`.
#pragma once

#include <vector>

#include "hankelbit/hankel/dual_shrinker.hpp"
#include "hankelbit/hankel/svt_options.hpp"

namespace hankelbit {

template <class Real>
struct SvtResult {
  LowRank<Real> matrix;
  Status status = Status::ok;
  Index iterations = 0;
  std::vector<double> residuals;  // relative, on the mask; the first kMaxHistory iterations
};

/// Construct it once for a mask, which is true at the observed entries, and solve any number of
/// problems with that mask. It allocates and holds scratch space, so each thread needs its own.
template <class Real>
class Svt {
 public:
  static constexpr std::size_t kMaxHistory = 1000000;

  explicit Svt(const Mask& mask) : dual_(mask), single_(dual_) {
    // The largest singular value of unit-variance noise on the mask.
    const auto entries = static_cast<double>(dual_.entries());
    noise_edge_ = std::sqrt(entries / static_cast<double>(mask.rows())) +
                  std::sqrt(entries / static_cast<double>(mask.cols()));
  }

  /// Replaces the entries on the mask, listed in row-major order, by the nearest values that the
  /// data allow.
  using Nearest = std::function<void(Vector<Real>&)>;

  /// Completes a matrix of which only constraints are known. The data should lie within about ±1,
  /// since they are not rescaled. The options are not checked: τ must not be negative, and there
  /// must be a step.
  SvtResult<Real> solve_within(const Nearest& nearest, const SvtOptions& options,
                               const Interrupt& interrupt = {}) {
    SvtResult<Real> result;
    result.matrix = LowRank<Real>::zero(dual_.rows(), dual_.cols());
    Vector<Real> target = Vector<Real>::Zero(dual_.entries());
    nearest(target);
    const double norm = detail::norm(target.data(), target.size());
    result.status = iterate(target, 1, norm, nearest, options, interrupt, result);
    return result;
  }

  /// Completes `observed`, whose entries outside the mask are not read. The status is:
  ///   ok             a stopping rule was met, or none was set and all iterations ran;
  ///   not_converged  max_iterations came before the stopping rule;
  ///   diverged       the residual exploded, as it can with steps above 2;
  ///   invalid_input  a wrong shape, an observation that is not finite, τ < 0, or no steps;
  ///   interrupted    `interrupt` returned true.
  template <class Observed>
  SvtResult<Real> solve(const Eigen::MatrixBase<Observed>& observed, const SvtOptions& options,
                        const Interrupt& interrupt = {}) {
    SvtResult<Real> result;
    result.matrix = LowRank<Real>::zero(dual_.rows(), dual_.cols());
    result.status = Status::invalid_input;
    if (observed.rows() != dual_.rows() || observed.cols() != dual_.cols()) return result;
    Vector<Real> target = dual_.gather(observed);
    if (!(options.tau >= 0) || options.steps.empty()) return result;
    const Real unit = detail::unit_of(target);
    detail::scale(1 / unit, target.data(), target.data(), target.size());
    const double norm = detail::norm(target.data(), target.size());
    if (!std::isfinite(norm)) return result;
    result.status = iterate(target, unit, norm, {}, options, interrupt, result);
    result.matrix.left *= unit;
    return result;
  }

 private:
  // A relative residual that no converging run comes near, and whose square is still finite.
  static constexpr double kDiverged = 1e6;
  static constexpr Index kUsualHistory = 100;  // the number of residuals to reserve room for

  Status iterate(Vector<Real>& target, double unit, double norm, const Nearest& nearest,
                 const SvtOptions& options, const Interrupt& interrupt, SvtResult<Real>& result) {
    const double tau = options.tau / unit;
    if (norm == 0) return Status::ok;
    detail::DualShrinker<Real> shrinker(dual_, single_, tau, options.svd_tolerance, interrupt);
    const double idle_until = tau / shrinker.norm_bound(target);
    result.residuals.reserve(std::clamp<Index>(options.max_iterations, 0, kUsualHistory));
    double step_sum = 0, misfit = 1;
    double dual_norm_bound = 0;  // bounds ‖Y‖, relative to the norm of the observations
    bool idle = true;
    Index max_rank = options.max_rank, reached = 0;
    Vector<Real> dual;
    LowRank<Real> next;
    while (result.iterations < options.max_iterations) {
      if (detail::requested(interrupt)) return Status::interrupted;
      // Noise stays in the residual, so it accumulates in Y in proportion to the sum of the steps.
      // Once it can reach the threshold, a new singular value no longer indicates signal, and the
      // rank is frozen.
      if (options.noise_std >= 0 && step_sum * options.noise_std * noise_edge_ > options.tau) {
        max_rank = result.matrix.rank();
      }
      const double step =
          options.steps[std::min<std::size_t>(result.iterations, options.steps.size() - 1)];
      bool last = false;
      // While X = 0, Y is a multiple of the observations and needs no SVD.
      if (step_sum > idle_until) {
        if (idle) {
          dual.resize(target.size());
          detail::scale(Real(step_sum), target.data(), dual.data(), dual.size());
          shrinker.start_at(step_sum);
        }
        idle = false;
        const Status status = shrinker.shrink(dual, dual_norm_bound * norm, misfit * norm, next);
        if (status != Status::ok) return status;
        last = max_rank >= 0 && next.rank() > max_rank;
        if (last) {
          if (result.matrix.rank() == max_rank) return Status::ok;
          next.left.conservativeResize(Eigen::NoChange, max_rank);
          next.right.conservativeResize(Eigen::NoChange, max_rank);
        }
        if (nearest) shrinker.on_mask(next, target), nearest(target);
        misfit = shrinker.advance(next, target, Real(step), dual) / norm;
        if (!(misfit < kDiverged)) return Status::diverged;
        std::swap(result.matrix, next);
      }
      step_sum += step;
      dual_norm_bound += std::abs(step) * misfit;
      ++result.iterations;
      if (result.residuals.size() < kMaxHistory) result.residuals.push_back(misfit);
      if (last || misfit <= options.residual) return Status::ok;
      if (result.matrix.rank() < options.settling_rank) reached = result.iterations + 1;
      if (options.settling_rank > 0 &&
          result.iterations >= reached + reached / 2 + options.settling) {
        return Status::ok;
      }
    }
    const bool has_rule = options.max_rank >= 0 || options.settling_rank > 0 ||
                          options.residual >= 0 || options.noise_std >= 0;
    return has_rule ? Status::not_converged : Status::ok;
  }

  MaskedMatrix<Real> dual_;
  MaskedMatrix<float> single_;
  double noise_edge_;
};

}  // namespace hankelbit

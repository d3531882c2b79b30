// The Levenberg-Marquardt iteration (Marquardt, 1963). For a cost with the gradient g and the
// Gauss-Newton Hessian H, each step δ solves
//   (H + λ·diag H)·δ = −g.
// A step that lowers the cost is kept, and the damping λ falls. Any other step is discarded, and λ
// rises, which makes the next step shorter and turns it toward the gradient.
//
// This driver owns the damping and the tests for convergence. Each fitter owns its parameters and
// its normal equations, so the driver needs no memory of its own.
#pragma once

#include <algorithm>

namespace hankelbit::detail {

/// The damping shapes the path to the minimum, and not the minimum itself.
template <class Real>
struct LevenbergMarquardt {
  struct Options {
    int max_steps = 40;  // both kept and discarded steps count
    /// The fit has converged when a step is predicted to lower the cost by less than this.
    Real tolerance = 0;
    /// It has also converged when a kept step did lower the cost by less than this.
    double min_decrease = 0;

    /// The first step is undamped. After a discarded step, the damping is at least this.
    Real first_damping = Real(0.01);
    Real damping_rise = 10, damping_fall = 8;
    /// After a kept step, a damping up to this becomes zero, which restores Newton's convergence.
    Real negligible_damping = Real(0.001);
  };

  struct Summary {
    bool converged = false;
    bool last_step_kept = true;   // false if the fitter's buffers hold a discarded trial
    Real predicted_decrease = 0;  // of the step that was solved for last
  };

  /// `solve(damping)` works out a step from the current parameters, and returns the decrease of the
  /// cost that the quadratic model predicts for it. It returns NaN to give up.
  /// `try_step()` evaluates that step, keeps it if the cost fell, and returns the actual decrease.
  template <class Solve, class TryStep>
  static Summary minimise(const Options& options, Solve solve, TryStep try_step) {
    Summary summary;
    Real damping = 0;
    for (int step = 0; step < options.max_steps && !summary.converged; ++step) {
      summary.predicted_decrease = solve(damping);
      summary.converged = summary.predicted_decrease < options.tolerance;
      if (!(summary.predicted_decrease >= options.tolerance)) break;
      const double decrease = try_step();
      summary.last_step_kept = decrease > 0;
      if (summary.last_step_kept) {
        damping = damping > options.negligible_damping ? damping / options.damping_fall : 0;
        summary.converged = decrease < options.min_decrease;
      } else {
        damping = std::max(options.damping_rise * damping, options.first_damping);
      }
    }
    return summary;
  }
};

}  // namespace hankelbit::detail

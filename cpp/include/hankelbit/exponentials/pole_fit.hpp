// Fits a given number of poles to samples y by variable projection (Golub and Pereyra, 1973): the
// poles take Levenberg-Marquardt steps, and after each the amplitudes are solved for. With the
// residual r, and d real parts in each sample, the cost is minus the log-likelihood at its best σ²:
//   Gaussian   (rows/2)·log σ²,                             σ² = Σ|r|²/rows;
//   robust     (rows/2)·log σ² + d·Σ log(1 + |r|²/(d·σ²)),  by weights 1/(1 + |r|²/(d·σ²)).
// The second is Cauchy's distribution, or its complex counterpart.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/exponentials/poles.hpp"
#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/optimize/levenberg_marquardt.hpp"

namespace hankelbit::detail {

struct PoleSet {
  Poles poles;
  double cost = std::numeric_limits<double>::infinity();
  double variance = 0;  // σ², of a real or an imaginary part
  int weakest = 0;      // the pole with the smallest Wald statistic
  double weakest_evidence = 0;

  bool found() const { return cost < std::numeric_limits<double>::infinity(); }
};

class PoleFit {
 public:
  using Complex = std::complex<double>;
  /// The standard deviation of the rounding errors, for samples within ±1.
  static constexpr double kMinStd = 1e-14;

  /// `values` holds the sample at each of `positions`, scaled to lie within ±1.
  PoleFit(const SignalGrid& grid, std::vector<int> positions, std::vector<Complex> values,
          bool robust, const Interrupt& interrupt)
      : grid_(grid),
        positions_(std::move(positions)),
        values_(std::move(values)),
        residual_(values_),
        weights_(values_.size(), 1),
        robust_(robust),
        interrupt_(interrupt) {}

  const SignalGrid& grid() const { return grid_; }
  const std::vector<int>& positions() const { return positions_; }
  double rows() const { return double(positions_.size()) * grid_.parts(); }
  bool robust() const { return robust_; }
  bool interrupted() const { return interrupted_; }
  /// These two belong to the set that was fitted or visited last.
  const std::vector<Complex>& residual() const { return residual_; }
  const std::vector<double>& weights() const { return weights_; }

  /// Sets the cost, the residual and the weights without moving any pole.
  void visit(PoleSet& set) {
    evaluate(set);
    reweigh(set);
  }

  /// Starts from the set's poles. Its amplitudes serve only to give the first robust weights.
  HANKELBIT_NOINLINE void fit(PoleSet& set, double tolerance) {
    visit(set);
    if (set.poles.empty()) return;
    for (Pole& pole : set.poles) grid_.confine(pole);
    project(set);
    reweigh(set);
    const Index amplitudes = 2 * Index(set.poles.size()), size = amplitudes * (1 + grid_.axes());
    bool linearised = false;
    const auto solve = [&](double damping) {
      interrupted_ = interrupted_ || requested(interrupt_);
      if (interrupted_) return std::numeric_limits<double>::quiet_NaN();
      if (!std::exchange(linearised, true)) form(set.poles, positions_, size, true, full_);
      // The amplitudes are not damped, which makes the step that of the projected problem.
      damped_ = full_.hessian;
      for (Index i = amplitudes; i < size; ++i) damped_(i, i) *= 1 + damping;
      cholesky_.factor(damped_, size, 0);
      return cholesky_.forward(full_.gradient, step_) / set.variance / 2;
    };
    const auto try_step = [&] {
      cholesky_.backward(step_);
      PoleSet trial = set;
      move(trial.poles);
      project(trial);
      const double decrease = set.cost - trial.cost;
      if (decrease > 0) reweigh(set = std::move(trial)), linearised = false;
      return decrease;
    };
    LevenbergMarquardt<double>::Options options;
    options.max_steps = kMaxSteps;
    options.tolerance = options.min_decrease = tolerance;
    // Close poles make the Hessian nearly singular, and the usual damping would stall them.
    options.first_damping = 1e-5, options.negligible_damping = 1e-10, options.damping_fall = 10;
    LevenbergMarquardt<double>::minimise(options, solve, try_step);
    evaluate(set);
    if (!linearised) form(set.poles, positions_, size, true, full_);
    cholesky_.factor(full_.hessian, size, 0);
    find_weakest(set);
  }

  /// Jᵀ·diag(weights)·residual for a set that was just visited, with the columns of J as in form().
  /// It is −σ² times the gradient of the cost.
  const RealArray<double>& descent(const PoleSet& set) {
    form(set.poles, positions_, 2 * Index(set.poles.size()) * (1 + grid_.axes()), true, linear_);
    return linear_.gradient;
  }

  /// The squared error that noise of unit variance leaves in the fitted signal, summed over the
  /// whole grid, for the set that was fitted last. It is tr((JᵀJ at the samples)⁻¹·(JᵀJ on the
  /// grid)).
  double amplification(const PoleSet& set) {
    const Index size = 2 * Index(set.poles.size()) * (1 + grid_.axes());
    if (size == 0) return 0;
    std::vector<int> all(grid_.length());
    std::iota(all.begin(), all.end(), 0);
    form(set.poles, all, size, false, linear_);
    RealArray<double> column(size);
    double trace = 0;
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) column[i] = linear_.hessian(std::min(i, j), std::max(i, j));
      cholesky_.forward(column, step_), cholesky_.backward(step_);
      trace += step_[j];
    }
    // Only the rounding of a singular matrix makes it negative.
    return trace >= 0 ? trace : std::numeric_limits<double>::infinity();
  }

  /// After tabulate(), sum() gives the signal of the same poles at any position.
  void tabulate(const Poles& poles) {
    powers_.resize(poles.size());
    for (std::size_t k = 0; k < poles.size(); ++k) grid_.tabulate(poles[k], powers_[k]);
  }
  Complex sum(const Poles& poles, Index position) const {
    const SignalGrid::Place at = grid_.place(position);
    Complex total = 0;
    for (std::size_t k = 0; k < poles.size(); ++k) total += poles[k].amplitude * powers_[k].at(at);
    return grid_.real() ? total.real() : total;
  }

 private:
  // Safeguards, which shape the path to the minimum and not the minimum itself.
  static constexpr int kMaxSteps = 60, kMaxScaleSteps = 50;
  static constexpr double kScaleTolerance = 1e-3;
  // The Jacobian is formed for this many samples at a time, so that its memory does not grow. At a
  // power of two its columns would evict each other from the cache.
  static constexpr Index kBlock = 120;

  struct Equations {
    Triangle<double> hessian;
    RealArray<double> gradient;
  };

  HANKELBIT_NOINLINE void evaluate(PoleSet& set) {
    constexpr double kMin = kMinStd * kMinStd;
    tabulate(set.poles);
    double squares = 0;
    for (std::size_t i = 0; i < values_.size(); ++i)
      squares += square(residual_[i] = values_[i] - sum(set.poles, positions_[i]));
    if (!robust_ || !(set.variance > 0)) set.variance = squares / rows() + kMin;
    set.cost = 0;
    const double parts = grid_.parts();
    // Newton's method on log σ² finds the scale at which the weights average ½.
    for (int step = 0; robust_ && step < kMaxScaleSteps; ++step) {
      double excess = 0, slope = 0;
      for (const Complex r : residual_) {
        const double weight = 1 / (1 + (square(r) + kMin) / (parts * set.variance));
        excess += 0.5 - weight, slope += weight * (1 - weight);
      }
      const double change = std::clamp(excess / slope, -2.0, 2.0);
      set.variance *= std::exp(change);
      if (!(std::abs(change) > kScaleTolerance)) break;
    }
    for (std::size_t i = 0; robust_ && i < values_.size(); ++i)
      set.cost += parts * std::log1p((square(residual_[i]) + kMin) / (parts * set.variance));
    set.cost += rows() / 2 * std::log(set.variance);
  }

  static double square(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }

  void reweigh(const PoleSet& set) {
    for (std::size_t i = 0; robust_ && i < values_.size(); ++i)
      weights_[i] = 2 / (1 + square(residual_[i]) / (grid_.parts() * set.variance));
  }

  // Fits the amplitudes to fixed poles. Solving for their change loses fewer digits than solving
  // for the amplitudes themselves.
  void project(PoleSet& set) {
    const auto size = 2 * Index(set.poles.size());
    tabulate(set.poles);
    for (std::size_t i = 0; i < values_.size(); ++i)
      residual_[i] = values_[i] - sum(set.poles, positions_[i]);
    form(set.poles, positions_, size, true, linear_);
    cholesky_.factor(linear_.hessian, size, 0);
    cholesky_.forward(linear_.gradient, step_), cholesky_.backward(step_);
    for (std::size_t k = 0; k < set.poles.size(); ++k)
      set.poles[k].amplitude += Complex(step_[2 * k], step_[2 * k + 1]);
    evaluate(set);
  }

  void move(Poles& poles) const {
    const std::size_t count = poles.size();
    for (std::size_t k = 0; k < count; ++k) {
      for (int d = 0; d < grid_.axes(); ++d) {
        const std::size_t at = 2 * ((1 + d) * count + k);
        poles[k].exponent[d] += Complex(step_[at], step_[at + 1]);
      }
      grid_.confine(poles[k]);
    }
  }

  // Forms the normal equations of the first `size` parameters. These are the real and imaginary
  // parts of each amplitude, then of each s, then of each t. A real pole's imaginary parts have
  // columns of zeros. Unless `sampled`, all weights are 1 and the gradient is zero.
  HANKELBIT_NOINLINE void form(const Poles& poles, const std::vector<int>& positions, Index size,
                               bool sampled, Equations& out) {
    const auto count = Index(poles.size()), samples = Index(positions.size());
    const Index block = std::min(kBlock, padded(samples)), rows = grid_.parts() * block;
    const Index needed = 2 * count * (1 + grid_.axes());
    if (needed > step_.size()) cholesky_ = SmallCholesky<double>(needed), step_.resize(needed);
    if (needed > part_.gradient.size() || rows != score_.size()) {
      part_ = NormalEquations<double>(rows, needed);
      jacobian_.setZero(rows * NormalEquations<double>::columns_for(needed));
      score_.resize(rows), weight_.resize(rows);
    }
    out = {Triangle<double>(size), RealArray<double>::Zero(size)};
    tabulate(poles);
    for (Index first = 0; first < samples; first += block) {
      score_.setZero(), weight_.setZero();
      const Index used = std::min(block, samples - first);
      SignalGrid::Place places[kBlock];
      double levers[kMaxAxes][kBlock];
      for (Index i = 0; i < used; ++i) {
        const double weight = sampled ? weights_[first + i] : 1;
        const Complex score = sampled ? weight * residual_[first + i] : 0;
        weight_[i] = weight, score_[i] = score.real();
        if (!grid_.real()) weight_[block + i] = weight, score_[block + i] = score.imag();
        places[i] = grid_.place(positions[first + i]);
        for (int d = 0; d < kMaxAxes; ++d)
          levers[d][i] = double(grid_.coordinate(d, positions[first + i]));
      }
      for (Index k = 0; k < count; ++k) {
        const Pole pole = poles[k];
        const auto put = [&](Index column, auto by_real) {
          double* to = &jacobian_[column * rows];
          for (Index i = 0; i < used; ++i) {
            const Complex value = by_real(i);
            to[i] = value.real(), to[rows + i] = pole.real ? 0 : -value.imag();
            if (rows > block) to[block + i] = value.imag(), to[rows + block + i] = value.real();
          }
        };
        put(2 * k, [&](Index i) { return powers_[k].at(places[i]); });
        for (Index d = 0; 2 * count * (1 + d) < size; ++d) {
          put(2 * ((1 + d) * count + k),
              [&](Index i) { return levers[d][i] * (pole.amplitude * powers_[k].at(places[i])); });
        }
      }
      part_.form(jacobian_.data(), size, score_, weight_);
      for (Index i = 0; i < size; ++i) {
        out.gradient[i] += part_.gradient[i];
        for (Index j = i; j < size; ++j) out.hessian(i, j) += part_.hessian(i, j);
      }
    }
  }

  // Wald's test gives the rise in cost without each pole, if the other poles may move.
  void find_weakest(PoleSet& set) {
    set.weakest_evidence = std::numeric_limits<double>::infinity();
    for (int k = 0; k < int(set.poles.size()); ++k) {
      const Complex a = set.poles[k].amplitude;
      const double form = cholesky_.inverse_form(2 * k, a.real(), a.imag());
      const double evidence = form > 0 ? square(a) / form * square(a) / set.variance / 2 : 0;
      if (evidence < set.weakest_evidence) set.weakest = k, set.weakest_evidence = evidence;
    }
  }

  SignalGrid grid_;
  std::vector<int> positions_;
  std::vector<Complex> values_, residual_;
  std::vector<double> weights_;
  bool robust_, interrupted_ = false;
  const Interrupt& interrupt_;

  std::vector<SignalGrid::Powers> powers_;
  RealArray<double> jacobian_, score_, weight_, step_;
  NormalEquations<double> part_;
  Equations full_, linear_;
  Triangle<double> damped_;
  SmallCholesky<double> cholesky_;
};

}  // namespace hankelbit::detail

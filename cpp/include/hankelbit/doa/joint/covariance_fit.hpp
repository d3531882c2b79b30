// Gaussian maximum likelihood for a covariance, by Fisher scoring. With W = Σ⁻¹,
//   Σ = A·P·Aᴴ + σ²·I + L,     objective = −N·(log det Σ + tr W·S),
//   score_i = N·tr(G·∂_iΣ),  G = W·S·W − W,     Fisher_ij = N·tr(W·∂_iΣ·W·∂_jΣ).
// A holds the steering vectors. P is diagonal for uncorrelated sources, and any Hermitian matrix
// for correlated ones. Each ∂Σ by a direction or an entry of P has the form x·yᴴ + y·xᴴ.
//
// Signs lose each channel's power, which differs between channels if sources are correlated. For
// them, R = A·P·Aᴴ + σ²·I is scaled to a diagonal of ones, and so each ∂Σ gains
//   −½·(Δ·R + R·Δ),  Δ = diag(∂R).
#pragma once

#include "hankelbit/array/direction_covariance.hpp"
#include "hankelbit/array/manifold.hpp"
#include "hankelbit/doa/joint/observation.hpp"
#include "hankelbit/doa/joint/scene.hpp"
#include "hankelbit/optimize/levenberg_marquardt.hpp"

namespace hankelbit::detail::joint {

class CovarianceFit {
 public:
  /// Both arguments must outlive the fit.
  CovarianceFit(const Aperture& aperture, const Observation& observed)
      : aperture_(aperture), observed_(observed), manifold_(aperture), axes_(aperture.axes()) {}

  int evaluations() const { return evaluations_; }
  int parameters(const Scene& scene) const {
    return scene.order() * (axes_ + (scene.correlated ? scene.order() : 1)) + 1;
  }

  /// The matrix A, with one steering vector in each column.
  Dense steering(const std::vector<Frequency>& frequencies) const {
    Dense a(aperture_.channels(), Index(frequencies.size()));
    RealArray<double> vector(manifold_.rows());
    for (Index k = 0; k < a.cols(); ++k) {
      manifold_.steer(frequencies[k].data(), vector.data());
      for (Index c = 0; c < a.rows(); ++c) a(c, k) = entry(vector, 0, c);
    }
    return a;
  }

  /// Sets the scene's objective, and the matrices that the accessors below return. Returns false if
  /// Σ is not positive definite.
  bool evaluate(Scene& scene) {
    ++evaluations_;
    scene.objective = -std::numeric_limits<double>::infinity();
    steering_ = steering(scene.frequencies), mixed_ = times(steering_, scene.powers);
    scales_.assign(steering_.rows(), 1);
    if (observed_.normalised && !normalise(scene)) return false;
    linear_ = sources_ = times(mixed_, adjoint_of(steering_));
    for (Index c = 0; c < linear_.rows(); ++c)
      linear_(c, c) += scene.noise * scales_[c] * scales_[c];
    add_to(model_ = linear_, 1, observed_.known);
    double log_det;
    if (!inverse_factor(model_, whitener_, log_det)) return false;
    // The trace is taken after whitening, since W has entries as large as 1/kMinLoad that would
    // cancel in it.
    whitened_ = times(times(whitener_, observed_.seen), adjoint_of(whitener_));
    double trace = 0;
    for (Index c = 0; c < model_.rows(); ++c) trace += (whitened_(c, c) -= 1).real();
    scene.objective = -observed_.snapshots * (log_det + trace);
    return scene.fitted();
  }

  const Dense& model() const { return model_; }        // Σ
  const Dense& sources() const { return sources_; }    // A·P·Aᴴ
  const Dense& whitener() const { return whitener_; }  // T, with Tᴴ·T = W
  const Dense& residual() const { return whitened_; }  // T·(S − Σ)·Tᴴ
  Dense inverse() const { return times(adjoint_of(whitener_), whitener_); }
  Dense gradient() const { return times(adjoint_of(whitener_), times(whitened_, whitener_)); }

  /// Climbs to the nearest maximum, and removes any uncorrelated source whose power vanishes on the
  /// way. Returns whether the fit converged.
  bool refine(Scene& scene) {
    if (!evaluate(scene)) return false;
    int size = 0;  // the number of parameters, or 0 until the scene is linearised
    int linearisations = 0;
    const auto solve = [&](double damping) {
      constexpr double kGiveUp = std::numeric_limits<double>::quiet_NaN();
      while (size == 0) {
        if (++linearisations > kMaxLinearisations) return kGiveUp;
        size = linearise(scene);
        if (!remove_dead(scene)) break;
        if (!evaluate(scene)) return kGiveUp;
        size = 0;
      }
      cholesky_.factor(fisher_, size, damping);
      return damping > kMaxDamping ? 0 : cholesky_.forward(score_, step_) / 2;
    };
    const auto try_step = [&] {
      cholesky_.backward(step_);
      Scene trial = moved(scene, 1);
      // Scoring overshoots where the model is far from the data, but it points the right way.
      if (!evaluate(trial) || trial.objective < scene.objective)
        evaluate(trial = moved(scene, kShortStep));
      const double gain = trial.objective - scene.objective;
      if (gain > 0) scene = std::move(trial), size = 0;
      return gain;
    };
    LevenbergMarquardt<double>::Options options;
    options.max_steps = std::numeric_limits<int>::max();  // solve() has the limits
    options.tolerance = kTolerance + kRounding * observed_.snapshots;
    // The shortened retry deals with most overshoots, so the damping can start low and end soon.
    options.first_damping = options.negligible_damping = 1e-3, options.damping_fall = 10;
    return LevenbergMarquardt<double>::minimise(options, solve, try_step).converged;
  }

  /// Call this before the four below. The parameters are numbered as in linearise().
  void prepare_errors(Scene& scene) {
    evaluate(scene);
    cholesky_.factor(fisher_, linearise(scene), 0);
  }
  double score(int i) const { return score_[i]; }
  double fisher(int i, int j) const { return fisher_.row(std::min(i, j))[std::max(i, j)]; }
  double power_variance(int k) { return cholesky_.inverse_form(k * (axes_ + 1) + axes_, 1, 0); }
  DirectionCovariance frequency_error(int k) {
    return frequency_covariance(cholesky_, k * (axes_ + 1), axes_);
  }

 private:
  // Safeguards, which shape the path to the maximum and not the maximum itself.
  static constexpr int kMaxLinearisations = 60;
  static constexpr double kTolerance = 1e-3;   // of the log-likelihood
  static constexpr double kRounding = 1e-11;   // the log-likelihood's rounding error, a snapshot
  static constexpr double kMaxDamping = 1e6;   // a fit that needs more cannot be improved
  static constexpr double kShortStep = 0.4;    // the share of a failed step that is tried next
  static constexpr double kFastestFall = 0.1;  // one step leaves at least this share of a power
  static constexpr double kDeadPower = 0.05;   // in standard deviations of the power

  // One derivative x·yᴴ + y·xᴴ of Σ. x is `factor` times column `x` of [A, A·P, ∂A], and y is
  // column `y` of the same matrix.
  struct Term {
    int x, y;
    Complex factor;
  };

  // Channel c of one of several vectors that the manifold wrote.
  Complex entry(const RealArray<double>& vectors, int which, Index c) const {
    const Index at = which * manifold_.rows() + c;
    return {vectors[at], vectors[at + manifold_.half()]};
  }

  // Signs do not fix the scene's scale, so it is set to give the channels a mean power of 1.
  bool normalise(Scene& scene) {
    const Index size = steering_.rows();
    double mean = 0;
    for (Index c = 0; c < size; ++c) {
      double power = scene.noise;
      for (int k = 0; k < scene.order(); ++k)
        power += (mixed_(c, k) * std::conj(steering_(c, k))).real();
      if (!(power > 0)) return false;
      scales_[c] = power, mean += power / double(size);
    }
    scene.noise /= mean;
    scale(1 / mean, scene.powers.data(), scene.powers.data(), scene.powers.size());
    for (Index c = 0; c < size; ++c) {
      scales_[c] = std::sqrt(mean / scales_[c]);
      for (int k = 0; k < scene.order(); ++k)
        steering_(c, k) *= scales_[c], mixed_(c, k) *= scales_[c] / mean;
    }
    return true;
  }

  // Adds the term that the scaling to a diagonal of ones gives each ∂Σ. That term is Σ_c Δ[c]·g_c,
  // where g_c = −½·(e_c·r_cᴴ + r_c·e_cᴴ), and r_c is column c of R.
  // `white` is T·`columns`, and `noise` is T·∂Σ·Tᴴ by σ².
  void add_scaling(const std::vector<Term>& terms, const Dense& columns, const Dense& white,
                   const Dense& noise) {
    const Index size = columns.rows(), count = Index(terms.size());
    const double n = observed_.snapshots;
    const Dense &e = whitener_, r = times(whitener_, linear_);
    const Dense to_e = adjoint_of(e), to_r = adjoint_of(r);
    const Dense ee = times(to_e, e), rr = times(to_r, r), re = times(to_r, e);
    const Dense e_white = times(to_e, white), r_white = times(to_r, white);
    const Dense applied[] = {times(noise, e), times(whitened_, e)};
    // Each has a row a channel and a column a parameter. `delta` holds Δ, and `crossed` the Fisher
    // information between g_c and the unscaled ∂Σ.
    RealMatrix<double> delta(size, count + 1), crossed(size, count + 1), both(size, count + 1);
    std::vector<double> pull(size);
    for (Index c = 0; c < size; ++c) {
      for (Index i = 0; i < count; ++i) {
        const Term& t = terms[i];
        delta(c, i) = 2 * (t.factor * columns(c, t.x) * std::conj(columns(c, t.y))).real();
        crossed(c, i) = -n * (t.factor * (r_white(c, t.x) * std::conj(e_white(c, t.y)) +
                                          e_white(c, t.x) * std::conj(r_white(c, t.y))))
                                 .real();
      }
      const auto trace = [&](int m) {
        return -n * dot(column_of(r, c), column_of(applied[m], c), size).real();
      };
      delta(c, count) = scales_[c] * scales_[c];
      crossed(c, count) = trace(0), pull[c] = trace(1);
    }
    for (Index c = 0; c < size; ++c) {
      for (Index i = 0; i < count + 1; ++i) both(c, i) = crossed(c, i);
      for (Index d = 0; d < size; ++d) {
        // The last term keeps steps from changing the overall scale, which the data do not fix.
        const double own =
            n / 2 * (re(c, d) * re(d, c) + rr(c, d) * ee(d, c)).real() + n / double(size);
        for (Index i = 0; i < count + 1; ++i) both(c, i) += own * delta(d, i);
      }
    }
    for (Index i = 0; i < count + 1; ++i) {
      for (Index c = 0; c < size; ++c) score_[i] += delta(c, i) * pull[c];
      for (Index j = i; j < count + 1; ++j) {
        for (Index c = 0; c < size; ++c)
          fisher_(i, j) += delta(c, i) * both(c, j) + crossed(c, i) * delta(c, j);
      }
    }
  }

  // Forms the score and the Fisher matrix, and returns the number of parameters. They are each
  // source's frequencies and power, then the lower triangle of P, and last σ².
  int linearise(const Scene& scene) {
    const int order = scene.order();
    Dense columns(steering_.rows(), order * (2 + axes_));
    set_columns(columns, 0, steering_), set_columns(columns, order, mixed_);
    std::vector<Term> terms;
    // The manifold writes a steering vector, a sum that is not needed here, and the derivatives.
    RealArray<double> vectors = RealArray<double>::Zero((2 + axes_) * manifold_.rows());
    double *vector = vectors.data(), *sum = vector + manifold_.rows();
    for (int k = 0; k < order; ++k) {
      manifold_.steer(scene.frequencies[k].data(), vector);
      manifold_.add_wave(1, vector, sum, sum + manifold_.rows());
      for (int d = 0; d < axes_; ++d) {
        const int slope = (2 + d) * order + k;
        for (Index c = 0; c < columns.rows(); ++c)
          columns(c, slope) = scales_[c] * entry(vectors, 2 + d, c);
        terms.push_back({slope, order + k, 1});
      }
      terms.push_back({k, k, 0.5});
    }
    for (int k = 0; k < order && scene.correlated; ++k) {
      for (int l = 0; l < k; ++l) terms.push_back({k, l, 1}), terms.push_back({k, l, {0, 1}});
    }
    const int count = int(terms.size()), size = count + 1;
    if (size > score_.size()) {
      fisher_ = Triangle<double>(size), cholesky_ = SmallCholesky<double>(size);
      score_.resize(size), step_.resize(size);
    }
    const double n = observed_.snapshots;
    const Dense white = times(whitener_, columns), across = adjoint_of(white);
    const auto traces = [&](const Dense& middle, auto take) {
      const Dense form = times(across, times(middle, white));
      for (int i = 0; i < count; ++i)
        take(i, 2 * n * (terms[i].factor * form(terms[i].y, terms[i].x)).real());
    };
    traces(whitened_, [&](int i, double value) { score_[i] = value; });
    const Dense gram = times(across, white);
    for (int i = 0; i < count; ++i) {
      for (int j = i; j < count; ++j) {
        const Term &s = terms[i], &t = terms[j];
        const Complex like = s.factor * t.factor * gram(s.y, t.x) * gram(t.y, s.x);
        const Complex crossed = s.factor * std::conj(t.factor) * gram(s.y, t.y) * gram(t.x, s.x);
        fisher_(i, j) = 2 * n * (like + crossed).real();
      }
    }
    Dense noise = whitener_;
    for (Index c = 0; c < noise.cols(); ++c)
      scale(scales_[c] * scales_[c], column_of(noise, c), column_of(noise, c), noise.rows());
    noise = times(noise, adjoint_of(whitener_));
    traces(noise, [&](int i, double value) { fisher_(i, count) = value; });
    score_[count] = n * overlap(noise, whitened_),
    fisher_(count, count) = n * overlap(noise, noise);
    if (observed_.normalised) add_scaling(terms, columns, white, noise);
    return size;
  }

  bool remove_dead(Scene& scene) {
    for (int k = 0; k < scene.order() && !scene.correlated; ++k) {
      const int at = k * (axes_ + 1) + axes_;
      if (scene.power(k) * std::sqrt(fisher_(at, at)) < kDeadPower) return scene.remove(k), true;
    }
    return false;
  }

  Scene moved(Scene scene, double share) const {
    for (int k = 0; k < scene.order(); ++k) {
      const double* step = &step_[k * (axes_ + 1)];
      const double phase =
          2 * kPi * std::sqrt(std::abs(aperture_.spread().form(step[0], axes_ == 2 ? step[1] : 0)));
      if (share * phase > kMaxPhaseStep) share = kMaxPhaseStep / phase;
      if (!scene.correlated && share * step[axes_] < (kFastestFall - 1) * scene.power(k))
        share = (kFastestFall - 1) * scene.power(k) / step[axes_];
    }
    const double* step = step_.data();
    for (int k = 0; k < scene.order(); ++k) {
      for (int d = 0; d < axes_; ++d) scene.frequencies[k][d] += share * *step++;
      scene.powers(k, k) += share * *step++;
    }
    for (int k = 0; k < scene.order() && scene.correlated; ++k) {
      for (int l = 0; l < k; ++l, step += 2)
        scene.powers(l, k) = std::conj(scene.powers(k, l) += share * Complex(step[0], step[1]));
    }
    scene.noise += share * step[0];
    return scene;
  }

  const Aperture& aperture_;
  const Observation& observed_;
  mutable Manifold<double>
      manifold_;  // it keeps the derivatives of the vector that it steered last
  int axes_, evaluations_ = 0;
  Dense steering_, mixed_, sources_, linear_, model_, whitener_, whitened_;
  std::vector<double> scales_;  // the factor that gives each channel the power 1; 1 for samples
  Triangle<double> fisher_;
  SmallCholesky<double> cholesky_;
  RealArray<double> score_, step_;
};

}  // namespace hankelbit::detail::joint

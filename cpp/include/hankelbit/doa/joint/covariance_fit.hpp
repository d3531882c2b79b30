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
#include "hankelbit/doa/joint/observation.hpp"
#include "hankelbit/doa/joint/scene.hpp"

namespace hankelbit::detail::joint {

class CovarianceFit {
 public:
  /// Keeps both references.
  CovarianceFit(const Aperture& aperture, const Observation& observed)
      : aperture_(aperture), observed_(observed), axes_(aperture.axes()) {}

  int evaluations() const { return evaluations_; }
  int parameters(const Scene& scene) const {
    return scene.order() * (axes_ + (scene.correlated ? scene.order() : 1)) + 1;
  }

  Dense steering(const std::vector<Frequency>& frequencies) const {
    Dense a(aperture_.channels(), Index(frequencies.size()));
    for (Index k = 0; k < a.cols(); ++k) {
      for (Index c = 0; c < a.rows(); ++c) {
        const double turns = frequencies[k][0] * aperture_.centred(0, c) +
                             frequencies[k][1] * aperture_.centred(1, c);
        a(c, k) = aperture_.gain(c) * std::polar(1.0, 2 * kPi * turns);
      }
    }
    return a;
  }

  /// Sets the scene's objective, and all that is read below. False if Σ is not positive definite.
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
    // In whitened terms, since W has entries of 1/kMinLoad that would cancel in the trace.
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

  /// To the nearest maximum. An uncorrelated source whose power dies is removed. False if the
  /// steps ran out.
  bool refine(Scene& scene) {
    if (!evaluate(scene)) return false;
    double damping = 0;
    for (int step = 0; step < kMaxSteps; ++step) {
      const int size = linearise(scene);
      if (remove_dead(scene)) {
        if (!evaluate(scene)) return false;
        continue;
      }
      const double enough = kTolerance + kRounding * observed_.snapshots;
      for (;; damping = std::max(10 * damping, kFirstDamping)) {
        cholesky_.factor(fisher_, size, damping);
        if (cholesky_.forward(score_, step_) < 2 * enough || damping > 1e6) return true;
        cholesky_.backward(step_);
        Scene trial = moved(scene, 1);
        // Scoring overshoots where the model is far from the data, but points the right way.
        if (!evaluate(trial) || trial.objective < scene.objective)
          evaluate(trial = moved(scene, 0.4));
        if (trial.objective <= scene.objective) continue;
        scene = std::move(trial), damping = damping > kFirstDamping ? damping / 10 : 0;
        break;
      }
    }
    return false;
  }

  /// Call this before the two below.
  void prepare_errors(Scene& scene) {
    evaluate(scene);
    cholesky_.factor(fisher_, linearise(scene), 0);
  }
  double power_variance(int k) { return cholesky_.inverse_form(k * (axes_ + 1) + axes_, 1, 0); }
  DirectionCovariance frequency_error(int k) {
    return frequency_covariance(cholesky_, k * (axes_ + 1), axes_);
  }

 private:
  // Safeguards, which shape the path to the maximum and not the maximum itself.
  static constexpr int kMaxSteps = 60;
  static constexpr double kTolerance = 1e-3, kRounding = 1e-11, kFirstDamping = 1e-3;
  static constexpr double kFastestFall = 0.1;  // of a power, in one step
  static constexpr double kDeadPower = 0.05;   // in standard deviations

  // x = factor·(column x), y = column y, of [A, A·P, ∂A].
  struct Term {
    int x, y;
    Complex factor;
  };

  // The scene's own scale is free, and is set so that a channel has the power 1 on average.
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

  // Adds what the scaling does to each ∂Σ. With g_c = −½·(e_c·r_cᴴ + r_c·e_cᴴ), for the columns r_c
  // of R, that is Σ_c Δ[c]·g_c. `white` is T·`columns`, and `noise` is T·∂Σ·Tᴴ by σ².
  void add_scaling(const std::vector<Term>& terms, const Dense& columns, const Dense& white,
                   const Dense& noise) {
    const Index size = columns.rows(), count = Index(terms.size());
    const double n = observed_.snapshots;
    const Dense &e = whitener_, r = times(whitener_, linear_);
    const Dense to_e = adjoint_of(e), to_r = adjoint_of(r);
    const Dense ee = times(to_e, e), rr = times(to_r, r), re = times(to_r, e);
    const Dense e_white = times(to_e, white), r_white = times(to_r, white);
    const Dense applied[] = {times(noise, e), times(whitened_, e)};
    // By channel and parameter: Δ, and the Fisher matrix between g_c and the unscaled ∂Σ.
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
        // The last term holds the free scale still.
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

  // The parameters run: each source's frequencies and power, P's lower triangle, σ².
  int linearise(const Scene& scene) {
    const int order = scene.order();
    Dense columns(steering_.rows(), order * (2 + axes_));
    set_columns(columns, 0, steering_), set_columns(columns, order, mixed_);
    std::vector<Term> terms;
    for (int k = 0; k < order; ++k) {
      for (int d = 0; d < axes_; ++d) {
        const int slope = (2 + d) * order + k;
        for (Index c = 0; c < columns.rows(); ++c)
          columns(c, slope) = steering_(c, k) * Complex(0, 2 * kPi * aperture_.centred(d, c));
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
  int axes_, evaluations_ = 0;
  Dense steering_, mixed_, sources_, linear_, model_, whitener_, whitened_;
  std::vector<double> scales_;  // of each channel
  Triangle<double> fisher_;
  SmallCholesky<double> cholesky_;
  RealArray<double> score_, step_;
};

}  // namespace hankelbit::detail::joint

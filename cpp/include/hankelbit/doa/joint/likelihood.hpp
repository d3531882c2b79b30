// The Gaussian likelihood of a scene, for the covariance S of N snapshots. With W = Σ⁻¹,
//   Σ = Q + D + L,     Q = A·P·Aᴴ,     objective = −N·(log det Σ + tr W·S) − the errors' penalty.
// A holds the manifold's steering vectors, times the channels' gain errors. P is diagonal for
// uncorrelated sources, and any Hermitian matrix for correlated ones. D is the diagonal matrix of
// the channels' noise powers, which are σ² apart from their errors.
//
// Signs lose each channel's power. For them, Q + D is scaled to a diagonal of ones.
#pragma once

#include "hankelbit/array/manifold.hpp"
#include "hankelbit/doa/joint/channel_errors.hpp"
#include "hankelbit/doa/joint/precision.hpp"

namespace hankelbit::detail::joint {

class SceneLikelihood {
 public:
  /// The last three arguments must outlive this. The response must have no bandwidth.
  SceneLikelihood(const Response& response, const Aperture& aperture, Manifold<double>& manifold,
                  const Observation& observed)
      : aperture_(aperture),
        manifold_(manifold),
        observed_(observed),
        errors_(response, aperture) {}

  Index channels() const { return aperture_.channels(); }
  const Aperture& aperture() const { return aperture_; }
  const Observation& observed() const { return observed_; }
  const ChannelErrors& errors() const { return errors_; }
  int evaluations() const { return evaluations_; }

  /// One column for each of these directions, with the scene's gain errors.
  Dense steering(const Scene& scene, const std::vector<Frequency>& frequencies) const {
    return steer(frequencies, gains(scene), false);
  }

  /// Sets the scene's objective, and what the functions below return. Returns false if Σ is not
  /// positive definite.
  bool evaluate(Scene& scene) {
    ++evaluations_;
    scene.objective = -std::numeric_limits<double>::infinity();
    gains_ = gains(scene), steering_ = steer(scene.frequencies, gains_, false);
    mixed_ = times(steering_, scene.powers);
    noise_shape_ = errors_.on_channels(scene, kNoise);
    for (double& level : noise_shape_) level = level == 0 ? 1 : std::exp(2 * level);
    if (observed_.normalised && !normalise(scene)) return false;
    noise_ = noise_shape_;
    for (double& power : noise_) power *= scene.noise;
    if (!precision_.factor(steering_, scene.powers, noise_, observed_)) return false;
    seen_powers_.resize(channels());
    for (Index c = 0; c < channels(); ++c) seen_powers_[c] = observed_.seen(c, c).real();
    seen_on_basis_ = times(observed_.seen, precision_.basis());
    const double trace = precision_.trace(seen_powers_, seen_on_basis_) - double(channels());
    scene.objective =
        -observed_.snapshots * (precision_.log_det() + trace) - ChannelErrors::penalty(scene);
    return scene.fitted();
  }

  const Dense& steering() const { return steering_; }                     // A
  const Dense& mixed() const { return mixed_; }                           // A·P
  const Reals& noise() const { return noise_; }                           // the diagonal of D
  const Reals& noise_shape() const { return noise_shape_; }               // its derivative by σ²
  const Precision& precision() const { return precision_; }               // W
  Dense sources() const { return times(mixed_, adjoint_of(steering_)); }  // Q

  /// Σ, from Q.
  Dense model(Dense sources) const {
    add_to(sources, 1, observed_.known);
    for (Index c = 0; c < channels(); ++c) sources(c, c) += noise_[c];
    return sources;
  }

  /// The derivatives of A: all sources' by the first axis, and then by any second one.
  Dense slopes(const Scene& scene) const { return steer(scene.frequencies, gains_, true); }

  /// (S − Σ)·W·A, from W·A.
  Dense residual(const Dense& solved) const {
    Dense product = times(observed_.seen, solved);
    add_to(product, -1, steering_);
    return product;
  }

  /// The diagonal of G = W·S·W − W.
  Reals gradient_diagonal() const {
    Reals diagonal = precision_.sandwich(seen_powers_, seen_on_basis_);
    for (Index c = 0; c < channels(); ++c) diagonal[c] -= precision_.diagonal(c);
    return diagonal;
  }

 private:
  using Gains = std::vector<Complex>;

  Gains gains(const Scene& scene) const {
    Gains all(channels(), 1.0);
    if (!scene.has_errors()) return all;
    const Reals logs = errors_.on_channels(scene, kAmplitude);
    const Reals phases = errors_.on_channels(scene, kPhase);
    for (Index c = 0; c < channels(); ++c) all[c] = std::exp(Complex(logs[c], phases[c]));
    return all;
  }

  // The steering vectors, or else their derivatives.
  Dense steer(const std::vector<Frequency>& frequencies, const Gains& gains, bool slopes) const {
    const Index order = Index(frequencies.size()), rows = manifold_.rows();
    const int count = slopes ? aperture_.axes() : 1;
    Dense out(channels(), order * count);
    // The manifold writes a steering vector, a sum that is not needed here, and the derivatives.
    RealArray<double> vectors = RealArray<double>::Zero((2 + count) * rows);
    double *vector = vectors.data(), *sum = vector + rows;
    for (Index k = 0; k < order; ++k) {
      manifold_.steer(frequencies[k].data(), vector);
      if (slopes) manifold_.add_wave(1, vector, sum, sum + rows);
      for (int d = 0; d < count; ++d) {
        const double* from = slopes ? sum + (1 + d) * rows : vector;
        for (Index c = 0; c < channels(); ++c)
          out(c, d * order + k) = gains[c] * Complex(from[c], from[c + manifold_.half()]);
      }
    }
    return out;
  }

  // Signs do not fix the scene's scale, so it is set to give the channels a mean power of 1.
  bool normalise(Scene& scene) {
    Reals powers(channels());
    double mean = 0;
    for (Index c = 0; c < channels(); ++c) {
      powers[c] = scene.noise * noise_shape_[c] + row_product(mixed_, steering_, c).real();
      if (!(powers[c] > 0)) return false;
      mean += powers[c] / double(channels());
    }
    scene.noise /= mean;
    scale(1 / mean, scene.powers.data(), scene.powers.data(), scene.powers.size());
    for (Index c = 0; c < channels(); ++c) {
      const double factor = std::sqrt(mean / powers[c]);
      gains_[c] *= factor, noise_shape_[c] *= factor * factor;
      for (int k = 0; k < scene.order(); ++k)
        steering_(c, k) *= factor, mixed_(c, k) *= factor / mean;
    }
    return true;
  }

  const Aperture& aperture_;
  Manifold<double>& manifold_;
  const Observation& observed_;
  ChannelErrors errors_;
  int evaluations_ = 0;
  Gains gains_;  // the errors, and for signs the factor that gives each channel the power 1
  Reals seen_powers_, noise_, noise_shape_;
  Dense steering_, mixed_, seen_on_basis_;
  Precision precision_;
};

}  // namespace hankelbit::detail::joint

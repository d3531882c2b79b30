// The overdispersion of a fitted covariance: the factor by which its misfit exceeds what sampling
// error explains. With enough snapshots, any real array misses the model in some way, and every
// test and error bar must then be widened by this factor.
//
// The factor is Pearson's χ² over its degrees of freedom. It is measured over the whole whitened
// residual, and separately along the directions in which errors of the steering vectors would move
// the covariance. The largest significant value is used. Those few directions hold most of a real
// array's misfit, and also cause the errors of the angles.
#pragma once

#include "hankelbit/doa/joint/likelihood.hpp"

namespace hankelbit::detail::joint {

struct Misfit {
  double dispersion = 1;  // exactly 1 unless it is significant
  double freedom = 0;     // the degrees of freedom of that measurement

  Misfit() = default;

  /// The scene must be the one that was evaluated last. It has this many `parameters`, apart from
  /// the errors. `scores` are those of the channels.
  Misfit(const SceneLikelihood& at, const Scene& scene, int parameters, const ErrorScores& scores) {
    const Observation& observed = at.observed();
    const ChannelErrors& errors = at.errors();
    const ErrorScores shared = errors.gathered(scores);
    const double size = double(at.channels()), share = errors.free_share(scene, 2);
    const double gains = share * (shared.determined(kAmplitude, scene.spreads) +
                                  shared.determined(kPhase, scene.spreads));
    const double levels = (1 - 1 / size) * shared.determined(kNoise, scene.spreads);
    test_chi_square(
        observed.snapshots * trace_of_square(loaded(at.precision().solve(observed.seen), -1)),
        observed.numbers - parameters - gains - levels);
    if (scene.order() == 0) return;
    const auto fitted = double(scene.errors[kAmplitude].size() + scene.errors[kPhase].size());
    if (fitted > 0) {
      test_chi_square(errors.chi_square(scene), share * fitted);
      test_steering(at, scene, gains);
      return;
    }
    const auto squares = [&](int kind) {
      double sum = 0;
      for (Index c = 0; c < at.channels(); ++c)
        sum += std::pow(scores.score[kind][c], 2) / (scores.information[kind][c] + kNoInformation);
      return sum;
    };
    // Signs show little more than the gains' phases.
    const double kinds = observed.normalised ? 1 : 2, axes = at.aperture().axes();
    const double absorbed = 1 + (scene.correlated ? (axes + 2) * (scene.order() - 1) / kinds : 0);
    test_chi_square(squares(kPhase), size - absorbed - axes);
    if (!observed.normalised) test_chi_square(squares(kAmplitude), size - absorbed);
  }

  bool significant() const { return dispersion > 1; }

  /// The detection threshold that corresponds to `level` when the dispersion is itself estimated,
  /// as in Fisher's F-test.
  double widened(double level) const {
    return significant() ? dispersion * freedom / 2 * std::expm1(2 * level / freedom) : level;
  }

 private:
  static constexpr double kNoInformation = 1e-3;  // far too little to show an error of any size

  // Errors that differ between directions remain after the gains are fitted. They show in the part
  // of the whitened residual that links a source with the noise's subspace. That grows with the
  // source's power, so each source is tested alone.
  void test_steering(const SceneLikelihood& at, const Scene& scene, double fitted_gains) {
    const Dense solved = at.precision().solve(at.steering());
    const Dense gram = adjoint_times(at.steering(), solved);
    const Index size = at.channels(), order = solved.cols();
    double total = 0;
    for (int k = 0; k < order; ++k) total += scene.power(k);
    Dense root;
    double log_det;
    if (!inverse_factor(gram, root, log_det)) return;
    const Dense residual = at.residual(solved), pull = at.precision().solve(residual);
    const Dense within = times(root, adjoint_times(solved, residual));
    for (int k = 0; k < order; ++k) {
      // The fitted gains follow the strong sources. Of coherent ones they follow only the sum.
      const double absorbed = scene.correlated && order > 1 ? 0 : scene.power(k) / total;
      const double nu = 2 * double(size - order) - at.aperture().axes() - absorbed * fitted_gains;
      if (nu < 2) continue;
      const double squares = dot(column_of(residual, k), column_of(pull, k), size).real() -
                             std::pow(norm(column_of(within, k), order), 2);
      test_chi_square(2 * at.observed().snapshots * squares / gram(k, k).real(), nu);
    }
  }

  // Adopts χ²/ν as the dispersion if it is significant and the largest so far. Its cube root is
  // nearly normal, with the variance 2/(9ν) (Wilson and Hilferty, 1931).
  void test_chi_square(double squares, double nu) {
    nu = std::max(nu, 2.0);
    const double limit = std::pow(1 + kSignificantMisfit * std::sqrt(2 / (9 * nu)), 3);
    if (squares / nu > std::max(limit, dispersion)) dispersion = squares / nu, freedom = nu;
  }
};

}  // namespace hankelbit::detail::joint

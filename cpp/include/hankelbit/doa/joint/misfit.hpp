// The overdispersion of a fitted covariance: the factor by which its misfit exceeds what sampling
// error explains. With enough snapshots, the calibration errors of any real array become
// significant, and every test and error bar must then be widened by this factor.
//
// The factor is Pearson's χ² over its degrees of freedom. It is measured over the whole whitened
// residual, and separately along the directions in which errors of the channels' phases and
// amplitudes would move the covariance. The largest significant value is used. Those few directions
// hold most of a real array's misfit, and also cause the errors of the angles.
#pragma once

#include "hankelbit/doa/joint/covariance_fit.hpp"

namespace hankelbit::detail::joint {

struct Misfit {
  double dispersion = 1;   // exactly 1 unless it is significant
  double freedom = 0;      // the degrees of freedom of that measurement
  bool saturated = false;  // whether the sources could absorb most gain errors

  Misfit() = default;

  /// The scene must be the one that was evaluated last.
  Misfit(const CovarianceFit& fit, const Scene& scene, const Observation& observed, int axes) {
    const double n = observed.snapshots;
    test_chi_square(n * overlap(fit.residual(), fit.residual()),
                    observed.numbers - fit.parameters(scene));
    if (scene.order() == 0) return;
    const Dense w = fit.inverse(), pull = times(fit.gradient(), fit.sources());
    const Dense reach = times(w, fit.sources());
    double of_amplitudes = 0, of_phases = 0;
    for (Index c = 0; c < w.rows(); ++c) {
      const double both =
          w(c, c).real() * dot(column_of(fit.sources(), c), column_of(reach, c), w.rows()).real();
      const double own = std::norm(reach(c, c)), least = 1e-6 * both + 1e-300;
      of_amplitudes += 2 * n * std::pow(pull(c, c).real(), 2) / (both + own + least);
      of_phases += 2 * n * std::pow(pull(c, c).imag(), 2) / (std::abs(both - own) + least);
    }
    // Signs show only the gains' phases.
    const double kinds = observed.normalised ? 1 : 2, size = double(w.rows());
    const double absorbed = 1 + (scene.correlated ? (axes + 2) * (scene.order() - 1) / kinds : 0);
    saturated = scene.correlated && 2 * (absorbed + axes / kinds) > size;
    test_chi_square(of_phases, size - absorbed - axes);
    if (!observed.normalised) test_chi_square(of_amplitudes, size - absorbed);
  }

  bool significant() const { return dispersion > 1; }

  /// The detection threshold that corresponds to `level` when the dispersion is itself estimated,
  /// as in Fisher's F-test.
  double widened(double level) const {
    return significant() ? dispersion * freedom / 2 * std::expm1(2 * level / freedom) : level;
  }

 private:
  // Adopts χ²/ν as the dispersion if it is significant and the largest so far. Its cube root is
  // nearly normal, with the variance 2/(9ν) (Wilson and Hilferty, 1931).
  void test_chi_square(double squares, double nu) {
    nu = std::max(nu, 2.0);
    const double limit = std::pow(1 + kSignificantMisfit * std::sqrt(2 / (9 * nu)), 3);
    if (squares / nu > std::max(limit, dispersion)) dispersion = squares / nu, freedom = nu;
  }
};

}  // namespace hankelbit::detail::joint

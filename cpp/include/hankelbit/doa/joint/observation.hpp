// Brings the covariance of samples, signs or dithered bits to one form:
//   E[S] = R + L,
// where R is the covariance at the antennas, and L is known.
//
// For signs of Gaussian waves, the arcsine law gives R = sin(π/2·R_signs), applied to the real and
// the imaginary part of each entry. The distortion is then L = π/2·R_signs − R. It contains the
// harmonics of strong sources, which are thereby treated as noise. Non-Gaussian waves, or a dither
// that is too narrow, leave further harmonics that L does not contain. The matrix H bounds those.
#pragma once

#include "hankelbit/doa/joint/dense.hpp"
#include "hankelbit/doa/joint/sample_covariance.hpp"

namespace hankelbit::detail::joint {

/// The matrices are in multiples of `unit`, which makes the mean power of a channel about 1.
struct Observation {
  Dense seen, known, harmonics;  // S, L and H; no H for samples
  double snapshots = 0, unit = 1;
  double numbers = 0;       // the number of independent real values in S
  double distortion = 0;    // the mean of L's diagonal over that of R's
  bool normalised = false;  // each channel of R has the power 1; only then is L not diagonal

  Index channels() const { return seen.rows(); }

  /// Reads a covariance of `size` channels. Returns what is wrong with it, or nullptr.
  const char* read(const SampleCovariance& given, Index size) {
    if (!(given.snapshots >= 1 && given.snapshots < 1e19)) return "there are no snapshots";
    if (Index(given.matrix.size()) != size * size ||
        (given.of == Correlated::dithered && Index(given.distortion.size()) != size)) {
      return "the covariance must have a row and a column for each channel";
    }
    snapshots = given.snapshots, numbers = double(size * size), unit = 0;
    for (Index c = 0; c < size; ++c) unit += given.matrix[c * size + c].real() / double(size);
    seen.resize(size, size), known.setZero(size, size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        const Complex entry = given.matrix[i * size + j], twin = given.matrix[j * size + i];
        if (!std::isfinite(std::abs(entry) + unit)) return "the covariance holds NaN or inf";
        if (std::abs(entry - std::conj(twin)) > kSkew * (std::abs(unit) + std::abs(entry)))
          return "the covariance is not Hermitian: [j, i] must be the conjugate of [i, j]";
        seen(i, j) = (entry + std::conj(twin)) * (unit > kMinPower ? 0.5 / unit : 0.5);
      }
    }
    RealArray<double> values;
    Dense vectors;
    // A Cholesky factor shows far sooner than the eigenvalues that none of them is negative.
    Dense root = loaded(seen, kMinLoad / 10);
    const bool definite = unit > kMinPower && factor_in_place(root);
    if (!definite) indefinite_eigen(seen, values, vectors);
    // The arcsine law, or entries averaged over different spans of time, can make eigenvalues
    // slightly negative. `allowed` is the size that sampling error explains.
    const double deficit = definite ? 0 : std::max(0.0, -values[size - 1]);
    const double allowed = std::clamp(3 * std::sqrt(double(size) / snapshots), kSkew, 0.5);
    if (deficit > (unit > kMinPower ? allowed : kMinPower))
      return "the covariance is far from positive semi-definite: some beam has negative power";
    if (!(unit > kMinPower)) unit = 0;
    if (given.of == Correlated::signs) {
      if (const char* problem = undo_signs()) return problem;
    } else if (given.of == Correlated::dithered && unit > 0) {
      undo_dither(given.distortion);
    }
    // H has a zero diagonal so far, since harmonics cannot be told from noise there. The loop gives
    // it the smallest diagonal that makes it positive semi-definite.
    if (harmonics.size() > 0) indefinite_eigen(harmonics, values, vectors);
    for (Index c = 0; c < size; ++c) {
      if (harmonics.size() > 0) harmonics(c, c) = -values[size - 1];
      distortion += known(c, c).real() / double(size);
      known(c, c) += kMinLoad + 2 * deficit, seen(c, c) += kMinLoad + 2 * deficit;
    }
    if (!normalised) distortion /= std::max(1 - distortion, kMinLoad);
    return nullptr;
  }

 private:
  static constexpr double kSkew = 1e-4;  // allows for a matrix that was saved with five digits
  static constexpr double kMinPower = 1e-300;

  const char* undo_signs() {
    const Index size = channels();
    Dense linear(size, size);
    for (Index j = 0; j < size; ++j) {
      if (std::abs(seen(j, j).real() - 1) > kSkew)
        return "the covariance of signs must have the same power in every channel";
      for (Index i = 0; i < size; ++i) {
        const Complex angle = seen(i, j) * (kPi / 2);
        linear(i, j) = {std::sin(angle.real()), std::sin(angle.imag())};
        known(i, j) = angle - linear(i, j);
      }
    }
    unit = 1, numbers -= double(size - 1), normalised = true, harmonics = known;
    scale(kHarmonicSpread, harmonics.data(), harmonics.data(), harmonics.size());
    for (Index c = 0; c < size; ++c) harmonics(c, c) = 0;
    // The eigenvalues of L are raised to a floor. S rises by the same amount, so only the fit's
    // weights change.
    RealArray<double> values;
    Dense vectors;
    indefinite_eigen(known, values, vectors);
    for (Index c = 0; c < size; ++c) {
      Complex* column = column_of(vectors, c);
      scale(std::sqrt(std::max(values[c], kMinDistortion)), column, column, size);
    }
    seen = known = times(vectors, adjoint_of(vectors));
    add_to(seen, 1, linear);
    return nullptr;
  }

  // Sets L and H for dithered bits. A dither that is too narrow acts as a soft limiter, whose
  // leading distortion is cubic in the correlation ρ. It is ρ³/6 for a hard limiter, and up to
  // twice that with the higher terms.
  void undo_dither(const std::vector<double>& added) {
    const Index size = channels();
    double least = std::numeric_limits<double>::infinity(), power = 0;
    for (Index c = 0; c < size; ++c) {
      known(c, c) = std::min(added[c] / unit, seen(c, c).real());
      least = std::min(least, (seen(c, c) - known(c, c)).real());
      power += (seen(c, c) - known(c, c)).real() / double(size);
    }
    // With unknown thresholds the distortion is unknown, but its differences between channels show
    // on the diagonal of S.
    if (std::all_of(added.begin(), added.end(), [&](double d) { return d < 1e-3 * unit; })) {
      for (Index c = 0; c < size; ++c) known(c, c) = seen(c, c) - least;
    }
    const auto cube = [&](double part) {
      return power * std::pow(std::clamp(part / std::max(power, kMinLoad), -1.0, 1.0), 3) / 3;
    };
    harmonics.setZero(size, size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) {
        if (i != j) harmonics(i, j) = {cube(seen(i, j).real()), cube(seen(i, j).imag())};
      }
    }
  }
};

}  // namespace hankelbit::detail::joint

// Hankel completion: the lift, ESPRIT, error bars, shrinkage, SVT, IHT and the filling of signals.
#include <doctest/doctest.h>

#include "hankelbit/complete.hpp"
#include "hankelbit/completer.hpp"
#include "scene.hpp"

using namespace hankelbit;

TEST_CASE_TEMPLATE("every completion finds the paper's angles", Real, float, double) {
  const std::vector<double> angles = {-57, -34};
  const Setup setup = scene::paper_setup(44);
  const std::vector<std::complex<Real>> thresholds(setup.thresholds.begin(),
                                                   setup.thresholds.end());
  std::mt19937 random(0);
  const scene::Bits bits = scene::compare(setup, scene::snapshot(setup, angles, random));
  for (const Completion method : {Completion::svt, Completion::iht, Completion::interval_svt}) {
    const auto result = Completer<Real>(setup, method)
                            .estimate(bits.data(), bits.size(), thresholds.data(), Real(5), 2);
    CHECK(scene::found(result, angles, method == Completion::svt ? 0.3 : 0.08));
    CHECK(result.completed.size() == 152);
  }
}

TEST_CASE("the entries of a position are those that the lift fills with it") {
  for (const auto& [p, q] : {std::pair{7, 1}, {8, 1}, {1, 6}, {5, 2}, {6, 5}}) {
    const HankelShape shape = HankelShape::of(p, q);
    Eigen::ArrayXi positions(p * q);
    std::iota(positions.begin(), positions.end(), 0);
    const auto lifted = lift(positions, shape);
    for (const int n : positions) {
      Index count = 0, above = -1;
      shape.for_each_entry(n, [&](Index i, Index j) {
        CHECK(lifted(i, j) == n);
        CHECK((count++ == 0 || i > above));
        above = i;
      });
      CHECK(count == (lifted.array() == n).count());
      CHECK(count == shape.entries(n));
    }
  }
}

TEST_CASE("ESPRIT pairs tones that share a frequency on either axis") {
  const double tones[][2] = {{0.1, -0.2}, {0.1, 0.3}, {-0.35, 0.3}};
  Vector<double> x = Vector<double>::Zero(9 * 6);
  for (Index n = 0; n < x.size(); ++n) {
    for (const auto& f : tones) {
      x[n] += std::polar(1 + f[1], 2 * kPi * (f[0] * double(n / 6) + f[1] * double(n % 6)));
    }
  }
  HankelOperator<double> hankel(9, 6);
  const FrequencyPairs found = esprit(signal_subspace(hankel, x, 4), hankel.shape());
  const Vector<double> amplitudes = tone_amplitudes(x, found, hankel.shape());
  CHECK(found.rows() == 3);
  for (const auto& f : tones) {
    Index k = 0;
    CHECK(((found.col(0) - f[0]).abs() + (found.col(1) - f[1]).abs()).minCoeff(&k) < 1e-9);
    CHECK(std::abs(amplitudes[k] - (1 + f[1])) < 1e-8);
  }
}

TEST_CASE("the forms for a line need no shape") {
  Vector<double> x(12);
  for (Index p = 0; p < x.size(); ++p) x[p] = std::polar(2.0, 2 * kPi * 0.2 * double(p));
  HankelOperator<double> hankel(x.size());
  const RealArray<double> found = esprit(signal_subspace(hankel, x, 1));
  CHECK(found[0] == doctest::Approx(0.2));
  CHECK(std::abs(tone_amplitudes(x, found)[0] - 2.0) < 1e-9);
  CHECK((antidiagonal_means<double>(lift(x)) - x).norm() < 1e-12);
}

TEST_CASE("a second tone on one target is measured against the target that was missed") {
  FrequencyPairs read(2, 2);
  read << 0.102, 0.2, 0.1, 0.2;
  const detail::DirectionCovariance exact{1e-8, 0, 1e-8};
  const auto errors =
      detail::error_bars(read, {{{0.1, 0.2}, exact}, {{0.402, -0.4}, exact}}, {1, 0, 1});
  CHECK(std::sqrt(errors[1].uu) == doctest::Approx(1e-4));
  CHECK(std::sqrt(errors[0].uu) == doctest::Approx(0.3));
  CHECK(std::sqrt(errors[0].vv) == doctest::Approx(0.4));  // the short way round
}

TEST_CASE_TEMPLATE("shrinkage lowers a known spectrum", Real, float, double) {
  // Columns of a Fourier matrix are orthonormal, so the singular values are known.
  const auto with_values = [](auto value) {
    Matrix<Real> matrix = Matrix<Real>::Zero(61, 50);
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (Index i = 0; i < matrix.rows(); ++i) {
        matrix(i, j) = std::polar(value(j) / std::sqrt(61.0), 2 * kPi * double(i * j) / 61);
      }
    }
    return matrix;
  };
  const auto spectrum = [](Index j) { return j < 3 ? 10.0 : 4.0 / double(j); };
  const Real tolerance = std::is_same_v<Real, float> ? Real(1e-5) : Real(1e-11);
  for (const auto& [tau, rank] : {std::pair{11.0, 0}, {5.0, 3}, {0.7, 6}, {0.01, 50}}) {
    const Matrix<Real> expected =
        with_values([&, level = tau](Index j) { return std::max(spectrum(j) - level, 0.0); });
    LowRank<Real> shrunk;
    CHECK(shrink(with_values(spectrum), tau, tolerance, shrunk) == Status::ok);
    CHECK(shrunk.rank() == rank);
    CHECK((shrunk.dense() - expected).norm() <= 3 * tolerance * expected.norm());
  }
}

TEST_CASE("an interrupt ends SVT") {
  SvtOptions options;
  options.tau = 100;
  options.max_iterations = 1000000;
  int asked = 0;
  const auto result =
      Svt<double>(Mask::Constant(30, 31, true)).solve(Matrix<double>::Ones(30, 31), options, [&] {
        return ++asked > 9;
      });
  CHECK(result.status == Status::interrupted);
  CHECK(result.iterations < 10);
}

TEST_CASE("IHT completes a damped signal that is given by position") {
  const Index length = 61;
  Vector<double> truth(length), observed = Vector<double>::Zero(length);
  RealArray<double> exposure = RealArray<double>::Zero(length);
  for (Index n = 0; n < length; ++n) {
    truth[n] = 1e3 * std::exp(std::complex<double>(-0.03, 0.8) * double(n)) +
               std::polar(5e2, -2.0 * double(n));
    if (n * n % 7 < 2) observed[n] = truth[n], exposure[n] = 1 + double(n % 2);
  }
  HankelOperator<double> hankel(length);
  for (const double variance : {0.0, 1e-2}) {
    const RealArray<double> variances = RealArray<double>::Constant(length, variance);
    const auto result = Iht<double>(hankel, observed, variances, exposure).solve(2);
    CHECK(result.status == Status::ok);
    CHECK((result.completed - truth).norm() < (variance > 0 ? 1e-3 : 1e-6) * truth.norm());
  }
}

TEST_CASE("a signal with holes and outliers is completed, on a line and on a plane") {
  for (const Index across : {1, 9}) {
    for (const bool real : {false, true}) {
      std::vector<std::complex<double>> truth, holed;
      std::minstd_rand random;
      for (Index n = 0; n < 198; ++n) {
        const double p = double(n / across), q = double(n % across);
        const auto x =
            std::polar(std::exp(-0.01 * p), 0.7 * p + q) + std::polar(2.0, 2 * p - 0.4 * q);
        truth.push_back(real ? x.real() : x);
        holed.push_back(random() % 2 == 0 ? truth.back() : std::nan(""));
      }
      holed[40] = 30;
      const CompletedSignal result = complete(holed.data(), 198, {across, real, 0, true});
      CHECK(result.status == SignalStatus::ok);
      CHECK(result.poles.size() == (real ? 4 : 2));
      CHECK(result.outliers == std::vector<int>{40});
      for (Index n = 0; n < 198; ++n) CHECK(std::abs(result.signal[n] - truth[n]) < 1e-9);
      CHECK(complete(holed.data(), 198, {across}, [] { return true; }).status ==
            SignalStatus::interrupted);
    }
  }
}

TEST_CASE("a signal that cannot be completed is refused") {
  std::vector<std::complex<double>> x(6, 1.0);
  const auto refused = [&](Index length, const SignalOptions& options) {
    return complete(x.data(), length, options).status == SignalStatus::invalid_input;
  };
  CHECK(!refused(6, {}));
  CHECK((refused(0, {}) && refused(kMaxSignalLength + 1, {})));
  CHECK((refused(6, {0}) && refused(6, {4}) && refused(6, {6})));
  CHECK((refused(6, {1, false, -1}) && refused(6, {1, false, kMaxSignalRank + 1})));
  CHECK(complete(nullptr, 6).status == SignalStatus::invalid_input);
  x[2] = std::numeric_limits<double>::infinity();
  CHECK(refused(6, {}));
  x.assign(6, std::nan(""));
  CHECK(refused(6, {}));
}

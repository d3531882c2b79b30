#include <doctest/doctest.h>

#include "hankelbit/completer.hpp"
#include "scene.hpp"

using namespace hankelbit;

TEST_CASE_TEMPLATE("both completions find the paper's angles", Real, float, double) {
  const std::vector<double> angles = {-57, -34};
  const Setup setup = scene::paper_setup(44);
  const std::vector<std::complex<Real>> thresholds(setup.thresholds.begin(),
                                                   setup.thresholds.end());
  std::mt19937 random(0);
  const scene::Bits bits = scene::compare(setup, scene::snapshot(setup, angles, random));
  for (const Completion method : {Completion::svt, Completion::iht}) {
    const auto result = Completer<Real>(setup, method)
                            .estimate(bits.data(), bits.size(), thresholds.data(), Real(5), 2);
    CHECK(scene::found(result, angles, method == Completion::svt ? 0.3 : 0.08));
    CHECK(result.completed.size() == 152);
  }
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

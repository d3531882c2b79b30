// Each numerical kernel of "ml" against its definition, evaluated plainly in long double.
#include <doctest/doctest.h>

#include <random>

#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/measurement/likelihood.hpp"
#include "hankelbit/radar/frame/fourier.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;

namespace {

constexpr long double kLongPi = 3.14159265358979323846264338328L;

long double upper_tail(long double z) { return std::erfc(z / std::sqrt(2.0L)) / 2; }
long double density(long double z) { return std::exp(-z * z / 2) / std::sqrt(2 * kLongPi); }

// log(P/h) of measurement/likelihood.hpp, for an interval or a sample.
long double log_row(long double lower, long double upper, long double mean, long double variance,
                    long double outlier_density) {
  const long double s = std::sqrt(variance), a = (lower - mean) / s, b = (upper - mean) / s;
  if (lower == upper) return std::log(2 * density(a) / s + outlier_density);
  const long double mass = a > 0 ? upper_tail(a) - upper_tail(b) : upper_tail(-b) - upper_tail(-a);
  return std::log(mass / std::min((upper - lower) / 2, 1.0L) + outlier_density);
}

}  // namespace

TEST_CASE_TEMPLATE("the unit phasor is right to a few roundings", Real, float, double) {
  double worst = 0;
  for (int k = -3000; k <= 3000; ++k) {
    const Real turns = Real(k) * Real(0.00625) * (k % 7 == 0 ? 1000 : 1);
    Pack<Real> cosine, sine;
    unit_phasor(Pack<Real>(Pack<Real>::Constant(turns)), cosine, sine);
    const long double phase = 2 * kLongPi * std::remainder((long double)turns, 1.0L);
    worst = std::max<double>(
        worst, std::hypot(cosine[0] - std::cos(phase), sine[sine.size() - 1] - std::sin(phase)));
  }
  // The series leave one rounding, and doubling the angle multiplies every error by up to four.
  CHECK(worst < 10 * std::numeric_limits<Real>::epsilon());
}

TEST_CASE("the normal density and Mills' ratio keep their relative accuracy in the tail") {
  for (float z = 0; z <= 12; z += 0.0625f) {
    const Pack<float, 8> all = Pack<float, 8>::Constant(z);
    // The exponent itself is rounded, by z²/2 times the machine epsilon.
    CHECK(std::abs(normal_density(all)[0] / density(z) - 1) < 1.2e-7 * (3 + z * z / 2));
    CHECK(std::abs(mills_ratio(all)[0] * density(z) / upper_tail(z) - 1) < 5e-7);
  }
}

TEST_CASE_TEMPLATE("the likelihood and its derivatives follow the definition", Real, float,
                   double) {
  constexpr Real open = std::numeric_limits<Real>::infinity(), noise = Real(0.01);
  struct Row {
    Real lower, upper, jitter;
  };
  const Row rows[] = {{-0.1f, 0.2f, 0},  {0.1f, open, 0},      {-open, -0.1f, 0}, {0.05f, 0.05f, 0},
                      {0.05f, 0.06f, 0}, {-0.2f, 0.1f, 0.02f}, {-3.0f, 0.1f, 0}};
  for (const Real outliers : {Real(1e-9), Real(2e-4)}) {
    for (const Row& row : rows) {
      for (const Real mean : {-0.3f, -0.1f, 0.0f, 0.12f, 0.3f, 0.9f}) {
        // A narrow cell is widened, which only approximates the definition in the far tail.
        const bool narrow = row.upper - row.lower < Real(0.03);
        if (narrow && mean > Real(0.5)) continue;
        Intervals<Real> data(1);
        data.set(0, row.lower, row.upper, 1, row.jitter);
        data.outlier_density = outliers;
        RealArray<Real> means = RealArray<Real>::Zero(data.rows());
        means[0] = mean;
        Likelihood<Real> likelihood(data.rows());
        likelihood.evaluate(data, means, noise);

        const auto exact = [&](long double shift, long double more_noise) {
          return log_row(row.lower, row.upper, mean + shift, noise + row.jitter + more_noise,
                         outliers);
        };
        const long double h = 1e-5L, scale = 1 / std::sqrt(noise + row.jitter);
        const long double score = (exact(h, 0) - exact(-h, 0)) / (2 * h);
        const long double bend = (2 * exact(0, 0) - exact(h, 0) - exact(-h, 0)) / (h * h);
        const long double noise_score = (exact(0, h / 100) - exact(0, -h / 100)) / (h / 100);
        const auto close = [&](long double actual, long double expected, long double unit) {
          return std::abs(actual - expected) <=
                 (narrow ? 3e-3 : 5e-4) * (unit + std::abs(expected));
        };
        CAPTURE(row.lower);
        CAPTURE(mean);
        // The rows without data are certain, apart from the outliers.
        CHECK(close(likelihood.log - (data.rows() - 1) * std::log1p(outliers), exact(0, 0), 1));
        CHECK(close(likelihood.score[0], score, scale));
        CHECK(close(likelihood.curvature[0], std::max(bend, 0.0L), scale * scale));
        CHECK(close(likelihood.noise_score, noise_score, scale * scale));
        CHECK(std::abs(likelihood.score[1]) + likelihood.curvature[1] == 0);
      }
    }
  }
}

TEST_CASE_TEMPLATE("samples have the Gaussian likelihood", Real, float, double) {
  const std::complex<Real> samples[] = {{1, -0.5}, {7, 7}, {0.25, 0}};
  Intervals<Real> data(3);
  REQUIRE(data.set_samples(samples, 3, {0, 2}));
  const Real noise = Real(0.01), mean = Real(0.1);
  Likelihood<Real> likelihood(data.rows());
  likelihood.evaluate(data, RealArray<Real>::Constant(data.rows(), mean), noise);
  const auto exact = [&](long double variance) {
    long double sum = 0;
    for (const long double x : {1.0, -0.5, 0.25, 0.0})
      sum += log_row(x / 7, x / 7, mean, variance, 0);
    return sum;
  };
  CHECK(likelihood.log == doctest::Approx(double(exact(noise))));
  CHECK(likelihood.noise_score ==
        doctest::Approx(double((exact(noise + 1e-7L) - exact(noise - 1e-7L)) / 1e-7L)));
  CHECK(likelihood.score[0] == doctest::Approx((1.0 / 7 - mean) / noise));
  CHECK(likelihood.curvature[2] == doctest::Approx(1 / noise));
  CHECK(std::abs(likelihood.score[1]) + likelihood.curvature[1] == 0);
}

TEST_CASE_TEMPLATE("the normal equations are formed and solved", Real, float, double) {
  constexpr Index rows = 64, capacity = 20;
  const double tolerance = 500 * std::numeric_limits<Real>::epsilon();
  std::mt19937 random(0);
  const auto draw = [&](Index size, Real low) {
    RealArray<Real> values(size);
    for (Real& value : values) value = std::uniform_real_distribution<Real>(low, 1)(random);
    return values;
  };
  NormalEquations<Real> equations(rows, capacity);
  SmallCholesky<Real> cholesky(capacity);
  for (const Index size : {20, 1, 2, 3, 4, 8, 9, 16, 17}) {
    const RealArray<Real> jacobian = draw(rows * NormalEquations<Real>::columns_for(size), -1);
    const RealArray<Real> score = draw(rows, -1), weight = draw(rows, 0);
    const auto column = [&](Index k) { return jacobian.segment(k * rows, rows); };
    const auto entry = [&](Index a, Index b) { return (column(a) * weight * column(b)).sum(); };
    equations.form(jacobian.data(), size, score, weight);
    RealArray<Real> x(capacity);
    for (const Real damping : {Real(0.5), Real(0)}) {
      cholesky.factor(equations.hessian, size, damping);
      cholesky.forward(equations.gradient, x);
      cholesky.backward(x);
      for (Index a = 0; a < size; ++a) {
        double left = damping * entry(a, a) * x[a];
        for (Index b = 0; b < size; ++b) left += entry(a, b) * x[b];
        CHECK(std::abs(left - (column(a) * score).sum()) < tolerance);
      }
    }
    for (Index at = 0; at + 1 < size; ++at) {
      RealArray<Real> v = RealArray<Real>::Zero(equations.gradient.size());
      v[at] = 2, v[at + 1] = -1;
      cholesky.forward(v, x);
      cholesky.backward(x);
      CHECK(std::abs(cholesky.inverse_form(at, 2, -1) - (2 * x[at] - x[at + 1])) < tolerance);
    }
  }
}

TEST_CASE_TEMPLATE("a singular system gives a finite step and a huge variance", Real, float,
                   double) {
  const RealArray<Real> ones = RealArray<Real>::Ones(16);
  RealArray<Real> jacobian = RealArray<Real>::Ones(48), x(3);
  jacobian.tail(16).setZero();
  NormalEquations<Real> equations(16, 3);
  equations.form(jacobian.data(), 3, ones, ones);
  SmallCholesky<Real> cholesky(3);
  cholesky.factor(equations.hessian, 3, 0);
  cholesky.forward(equations.gradient, x);
  cholesky.backward(x);
  CHECK(x[0] + x[1] == doctest::Approx(1));
  CHECK(x[2] == 0);
  CHECK(cholesky.inverse_form(0, 1, 0) > 1e4);
}

TEST_CASE("a frame's FFT puts a tone in its cell, where rows and tiles do not come out even") {
  constexpr Index loops = 126, channels = 3, length = 17;
  std::vector<std::complex<float>> frame;
  for (Index k = 0; k < loops * channels * length; ++k) {
    const double turns = 5.0 * (k / (channels * length)) / loops + 3.0 * (k % length) / length;
    frame.emplace_back(std::polar(1.0 / (loops * length), 2 * kPi * turns));
  }
  detail::FrameFft fft({loops, 1, channels, length});
  fft.along_rows(frame.data(), 5, false);
  fft.along_rows(frame.data() + 5 * length, loops * channels - 5, false);
  fft.along_loops(frame.data(), false);
  float worst = 0;
  for (Index k = 0; k < loops * channels * length; ++k) {
    const bool cell = k / (channels * length) == 5 && k % length == 3;
    worst = std::max(worst, std::abs(frame[k] - float(cell)));
  }
  CHECK(worst < 1e-6);
}

// The peak search and the steering vectors of each geometry, against direct sums.
#include <doctest/doctest.h>

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/array/manifold.hpp"
#include "scene.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;

namespace {

std::complex<double> steering(const Aperture& aperture, const Frequency& f, Index c) {
  const double turns = f[0] * aperture.centred(0, c) + f[1] * aperture.centred(1, c);
  return aperture.gain(c) * std::polar(1.0, 2 * kPi * turns);
}

double beam_power(const Aperture& aperture, const Frequency& f, const std::vector<float>& values) {
  std::complex<double> sum;
  for (Index c = 0; c < aperture.channels(); ++c) {
    sum += std::conj(steering(aperture, f, c)) *
           std::complex<double>(values[c], values[values.size() / 2 + c]);
  }
  return std::norm(sum);
}

}  // namespace

TEST_CASE("the scan finds the stronger of two tones wherever they lie between its points") {
  std::mt19937 random(0);
  std::uniform_real_distribution<double> sine(-0.99, 0.99);
  for (const Setup& setup : scene::geometries()) {
    AnyModel model(setup);
    REQUIRE(model->prepare_scan({}) == nullptr);
    const Aperture& aperture = model->aperture();
    const Index half = padded(aperture.channels());
    for (int trial = 0; trial < 200; ++trial) {
      const Frequency first = model->frequency({sine(random), sine(random)});
      const Frequency second = model->frequency({sine(random), sine(random)});
      std::vector<float> values(2 * half);
      for (Index c = 0; c < aperture.channels(); ++c) {
        const auto x = steering(aperture, first, c) + 0.95 * steering(aperture, second, c);
        values[c] = float(x.real()), values[half + c] = float(x.imag());
      }
      const Peak peak = model->strongest(values.data());
      const double reached = beam_power(aperture, peak.frequency, values);
      // A parabola through samples this far apart is up to 2.5% low on each axis.
      CHECK(peak.power == doctest::Approx(reached).epsilon(0.025 * aperture.axes()));
      if (model->in_view(peak.frequency))
        CHECK(reached > 0.98 * beam_power(aperture, first, values));
      CHECK(reached > 0.7 * beam_power(aperture, first, values));
    }
  }
}

TEST_CASE("the scan prefers the view only among near equals") {
  Setup setup = scene::paper_setup(0);
  setup.min_azimuth_deg = 0;
  AnyModel model(setup);
  REQUIRE(model->prepare_scan({}) == nullptr);
  for (const double outside : {1.05, 1.6}) {
    std::vector<float> values(96);
    for (Index c = 0; c < 48; ++c) {
      const auto x = steering(model->aperture(), {0.2, 0}, c) +
                     outside * steering(model->aperture(), {-0.3, 0}, c);
      values[c] = float(x.real()), values[48 + c] = float(x.imag());
    }
    const double expected = outside < 1.1 ? 0.2 : -0.3;
    CHECK(std::abs(model->strongest(values.data()).frequency[0] - expected) < 1e-3);
  }
}

TEST_CASE("the manifold gives each channel's gain and phase") {
  for (const Setup& setup : scene::geometries()) {
    const AnyModel model(setup);
    Manifold<double> manifold(model->aperture());
    const Frequency frequency = model->frequency({0.3, -0.2});
    RealArray<double> vector(manifold.rows());
    manifold.steer(frequency.data(), vector.data());
    for (Index c = 0; c < model->aperture().channels(); ++c) {
      const std::complex<double> found(vector[c], vector[manifold.half() + c]);
      CHECK(std::abs(found - steering(model->aperture(), frequency, c)) < 1e-12);
    }
  }
}

// The path fit's derivatives on a built radar: with a parallax, a table and a wide band.
#include <doctest/doctest.h>

#include "hankelbit/radar/paths/looks.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;
using namespace hankelbit::detail::radar;

namespace {

struct Layout {
  Layout() {
    antennas.tx_x = {-4, 0.5, 3.5}, antennas.rx_x = {-2, -1.5, 0.5, 3};
    antennas.tx_z = {0, 1.5, 0}, antennas.rx_z = {0, 0, -1, 0.5};
    antennas.transmitter = {0, 1, 2};
    for (int c = 0; c < 12; ++c) {
      antennas.chirp.push_back(c / 4), antennas.receiver.push_back(c % 4);
      setup.x_wavelengths.push_back(antennas.tx_x[c / 4] + antennas.rx_x[c % 4]);
      setup.z_wavelengths.push_back(antennas.tx_z[c / 4] + antennas.rx_z[c % 4]);
    }
  }

  MimoArray array() const { return {antennas, Aperture(setup)}; }

  Antennas antennas;
  Setup setup;
};

Paths some_paths(bool with_pair) {
  Paths paths;
  paths.add({0.3, -0.2}), paths.add({-0.5, 0.1});
  paths.add(0, 0), paths.add(0, 1);
  paths.path[0] = {0, 0, {0.8f, 0.3f}, 0, 0.4f, -0.1f};
  paths.path[1] = {with_pair ? 0 : 1, 1, {-0.3f, 0.4f}, 0.7f, -0.9f, 0.25f};
  return paths;
}

Paths moved(Paths paths, int looks, int parameter, double h) {
  const auto next = [&] { return parameter-- == 0 ? h : 0; };
  for (int d = 0; d < paths.directions; ++d)
    paths.direction[d].u += next(), paths.direction[d].v += next();
  for (int k = 0; k < paths.count; ++k) {
    Path& path = paths.path[k];
    path.amplitude += float(next());
    path.amplitude += Sample(0, float(next()));
    if (looks > 1) path.range += float(next()), path.doppler += float(next());
    if (!path.direct()) path.twist += float(next());
  }
  if (paths.parallax) paths.parallax->u += next(), paths.parallax->v += next();
  return paths;
}

// The largest error of the Jacobian's columns from `first` on, as a share of each one's peak.
float worst_error(PathFit& fit, const Paths& paths, int first = 0) {
  constexpr float kStep = 1e-3f;
  float worst = 0;
  for (int i = first; i < fit.parameters(paths); ++i) {
    fit.evaluate(moved(paths, fit.looks(), i, kStep));
    RealArray<float> slope = fit.mean;
    fit.evaluate(moved(paths, fit.looks(), i, -kStep));
    slope = (slope - fit.mean) / (2 * kStep);
    fit.evaluate(paths);
    const Eigen::Map<const RealArray<float>> column(fit.jacobian(i), fit.rows());
    const float error = (slope - column).abs().maxCoeff() / slope.abs().maxCoeff();
    if (!(error <= worst)) worst = error;
  }
  return worst;
}

}  // namespace

TEST_CASE("the Jacobian holds the derivative by a parallax") {
  for (const int looks : {1, kMaxLooks}) {
    PathFit fit(Layout().array(), looks);
    fit.parallax_axes = 2, fit.parallax_axis[1] = 1;
    Paths paths = some_paths(true);
    paths.parallax = Direction{0.03, -0.02};
    CHECK(fit.parameters(paths) == fit.parameters(some_paths(true)) + 2);
    CHECK(worst_error(fit, paths) < 2e-3);
  }
}

TEST_CASE("the Jacobian holds the slope of a table") {
  const Layout plane;
  SteeringTable measured{{-60, -20, 10, 50}, {-30, 0, 30}, {}, 0};
  for (const double elevation : measured.elevation_deg) {
    for (const double azimuth : measured.azimuth_deg) {
      const double v = sine_of_degrees(elevation), u = sine_of_degrees(azimuth) * cosine_of_sine(v);
      for (int c = 0; c < 12; ++c) {
        const double ideal = plane.setup.x_wavelengths[c] * u + plane.setup.z_wavelengths[c] * v;
        const double error = c + 0.8 * u * std::sin(5 * c) + 0.7 * v * std::cos(3 * c);
        measured.samples.push_back(std::polar(1 + 0.4 * u * std::cos(c), 2 * kPi * ideal + error));
      }
    }
  }
  TableFactor table;
  REQUIRE(table.load(measured, plane.array(), Aperture(plane.setup), INFINITY, 0) == nullptr);
  for (const int looks : {1, kMaxLooks}) {
    PathFit fit(plane.array(), looks);
    fit.table = &table;
    CHECK(worst_error(fit, some_paths(false)) < 2e-3);
    // An indirect path leaves the table's slope out of its directions' columns.
    CHECK(worst_error(fit, some_paths(true), 4) < 2e-3);
  }
}

TEST_CASE("in a wide band, the Jacobian holds the derivatives by a path's offsets") {
  for (const Index loops : {1, 16}) {
    Looks looks(loops, 12, 2);
    Cell cell{};
    cell.range_bin = 40, cell.distance = 40.3;
    PathFit fit(Layout().array(), kMaxLooks);
    // The channels then span ±1.5 bins. The directions' columns leave out that they move them.
    fit.slant = looks.prepare(cell, 0.4, true);
    CHECK(worst_error(fit, some_paths(true), 4) < 2e-3);
  }
}

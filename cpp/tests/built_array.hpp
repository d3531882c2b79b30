// A simulated MIMO array as it is built, from exact path lengths in metres.
#pragma once

#include "scene.hpp"

namespace scene {

struct BuiltArray {
  using Complex = std::complex<double>;
  static constexpr double kCarrier = 77e9, kWavelength = hankelbit::kSpeedOfLight / kCarrier;

  hankelbit::Setup setup;
  std::vector<Complex> gains, bends;  // of each channel; the latter grow with the angle

  /// 6 × 8 antennas with 2 GHz of bandwidth, groups 5 cm apart, errors of 3° and a table.
  explicit BuiltArray(bool planar) : setup(planar ? planar_setup(8) : paper_setup(8)) {
    hankelbit::Response& response = setup.response;
    response.carrier_hz = kCarrier, response.bandwidth_hz = 2e9, response.phase_error_deg = 3;
    response.gain_error_db = 0.25, response.tx_offset_x_m = 0.0625;
    Complex tx_middle, rx_middle;
    const auto tx = [&](int c) { return setup.position(c / 8 * 8); };
    const auto rx = [&](int c) { return setup.position(c % 8); };
    for (int c = 0; c < 48; ++c) tx_middle += tx(c) / 48.0, rx_middle += rx(c) / 48.0;
    std::mt19937 random(4);
    std::normal_distribution<double> error(0, 0.3);
    for (int c = 0; c < 48; ++c) {
      // Rounded as the C interface holds them.
      const std::complex<float> t(tx(c) - tx_middle), r(rx(c) - rx_middle);
      response.tx_x.push_back(t.real()), response.rx_x.push_back(r.real());
      if (planar) response.tx_z.push_back(t.imag()), response.rx_z.push_back(r.imag());
      gains.push_back(std::polar(1.0, error(random))), bends.push_back({0, error(random)});
    }
    hankelbit::SteeringTable& table = response.table;
    for (int angle = -60; angle <= 60; angle += 4) table.azimuth_deg.push_back(angle);
    if (planar) table.elevation_deg = {-30, -20, -10, 0, 10, 20, 30};
    for (const double elevation : planar ? table.elevation_deg : std::vector<double>{0}) {
      for (const double azimuth : table.azimuth_deg) {
        const Complex scale = std::polar(3.0, azimuth);
        for (const Complex sample : echo(azimuth, elevation, 1e5, 0))
          table.samples.push_back(std::complex<float>(scale * sample));
      }
    }
  }

  /// Of a unit target that lies `offset` range bins beyond the middle of the bin at `range_m`.
  Samples echo(double azimuth_deg, double elevation_deg, double range_m, double offset) const {
    using hankelbit::kPi;
    const hankelbit::Response& r = setup.response;
    const double v = std::sin(elevation_deg * kPi / 180);
    const double u = std::sin(azimuth_deg * kPi / 180) * std::cos(elevation_deg * kPi / 180);
    const double bin_m = hankelbit::kSpeedOfLight / r.bandwidth_hz / 2,
                 far = range_m + offset * bin_m;
    const auto distance = [&](double x, double z) {
      return std::hypot(far * u - x, far * v - z, far * std::sqrt(1 - u * u - v * v));
    };
    Samples x;
    for (int c = 0; c < 48; ++c) {
      const auto z = [&](const std::vector<double>& of) {
        return of.empty() ? 0 : of[c] * kWavelength;
      };
      const double out = distance(r.tx_x[c] * kWavelength + r.tx_offset_x_m / 2, z(r.tx_z));
      const double back = distance(r.rx_x[c] * kWavelength - r.tx_offset_x_m / 2, z(r.rx_z));
      const double path = out + back;
      // One bin of a Hann-windowed FFT, summed over the sweep.
      double level = 0;
      for (double t = -0.5; t < 0.5; t += 1.0 / 64)
        level +=
            (1 + std::cos(2 * kPi * t)) * std::cos(2 * kPi * t * (path / 2 - range_m) / bin_m) / 64;
      x.push_back(level * (far / out * far / back) * gains[c] *
                  std::exp(bends[c] * (u * u + v) - Complex(0, 2 * kPi * path / kWavelength)));
    }
    return x;
  }

  /// Targets at 20 dB, and on a plane at the elevation 10°.
  Samples snapshot(const std::vector<double>& azimuth_deg, double range_m,
                   std::mt19937& random) const {
    Samples x = scene::snapshot(setup, {}, random);
    for (const double azimuth : azimuth_deg) {
      const double offset = std::uniform_real_distribution<double>(-0.5, 0.5)(random);
      const Samples wave = echo(azimuth, setup.planar() ? 10 : 0, range_m, offset);
      for (std::size_t c = 0; c < x.size(); ++c) x[c] += wave[c];
    }
    return x;
  }
};

}  // namespace scene

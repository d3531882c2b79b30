// A simulated radar for the tests of the chain.
#pragma once

#include <random>

#include "hankelbit/processor.hpp"

namespace scene {

/// 2 × 4 antennas on a line. The sizes are no powers of two.
inline hankelbit::RadarSetup small_radar() {
  hankelbit::RadarSetup setup;
  setup.loops = 12, setup.samples = 46;
  setup.centre_frequency_hz = 77e9, setup.slope_hz_per_s = 30e12;
  setup.sample_rate_hz = 2.5e6, setup.chirp_period_s = 50e-6;
  setup.tx_x = {-1, 1}, setup.rx_x = {-0.75, -0.25, 0.25, 0.75}, setup.grid_x = 0.5;
  return setup;
}

struct Reflector {
  double range_m, velocity_mps, azimuth_deg, amplitude;
};
inline const std::vector<Reflector> kStreet = {{3, 2, 20, 100}, {6, -3, -35, 40}, {9, 0, 5, 70}};

/// Whole numbers, as I then Q, with noise of 50.
inline std::vector<float> frame(const hankelbit::RadarSetup& s,
                                const std::vector<Reflector>& reflectors = kStreet) {
  using hankelbit::kPi;
  std::mt19937 random(0);
  std::normal_distribution<double> noise(0, 50);
  std::vector<float> values;
  for (std::size_t chirp = 0; chirp < s.loops * s.tx_x.size(); ++chirp) {
    const double time = (chirp - (s.loops * s.tx_x.size() - 1) / 2.0) * s.chirp_period_s;
    for (const double rx : s.rx_x) {
      for (int n = 0; n < s.samples; ++n) {
        const double fast = (n - s.samples / 2.0) / s.sample_rate_hz;
        std::complex<double> x{noise(random), noise(random)};
        for (const Reflector& r : reflectors) {
          const double path = 2 * (r.range_m + r.velocity_mps * (time + fast)) / s.kLightMps;
          const double across =
              (s.tx_x[chirp % s.tx_x.size()] + rx) * std::sin(r.azimuth_deg * kPi / 180);
          const double turns = path * (s.centre_frequency_hz + s.slope_hz_per_s * fast) + across;
          x += std::polar(r.amplitude, 2 * kPi * turns);
        }
        values.push_back(float(std::rint(x.real()))), values.push_back(float(std::rint(x.imag())));
      }
    }
  }
  return values;
}

/// A turntable's table of the same channels, each with the phase `error(channel, sin(azimuth))`.
template <class Error>
hankelbit::SteeringTable table(const hankelbit::RadarSetup& s, int widest_deg, Error error) {
  hankelbit::SteeringTable measured;
  for (int azimuth = -widest_deg; azimuth <= widest_deg; azimuth += 5) {
    measured.azimuth_deg.push_back(azimuth);
    const double u = std::sin(azimuth * hankelbit::kPi / 180);
    for (std::size_t c = 0; c < s.channels(); ++c) {
      const double place = s.tx_x[c / s.rx_x.size()] + s.rx_x[c % s.rx_x.size()];
      measured.samples.push_back(std::polar(1.0, 2 * hankelbit::kPi * place * u + error(c, u)));
    }
  }
  return measured;
}

/// One comparison of each value, with a threshold of its own.
struct Compared {
  explicit Compared(const std::vector<float>& values) : bits((values.size() + 7) / 8) {
    std::mt19937 random(1);
    for (std::size_t k = 0; k < values.size(); ++k) {
      levels.push_back(std::uniform_real_distribution<float>(-200, 200)(random));
      bits[k / 8] |= std::uint8_t((values[k] > levels[k]) << k % 8);
    }
  }

  hankelbit::OneBitFrame of(const hankelbit::RadarSetup& s) const {
    return {bits.data(),
            bits.size(),
            reinterpret_cast<const std::complex<float>*>(levels.data()),
            {s.loops, int(s.tx_x.size()), int(s.rx_x.size()), s.samples}};
  }

  std::vector<std::uint8_t> bits;
  std::vector<float> levels;
};

}  // namespace scene

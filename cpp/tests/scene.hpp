// Simulated hardware for the tests.
#pragma once

#include <random>

#include "hankelbit/setup.hpp"
#include "hankelbit/types.hpp"

namespace scene {

using Bits = std::vector<std::uint8_t>;
using Samples = std::vector<std::complex<double>>;

/// Gives each channel `comparisons` uniform thresholds.
inline hankelbit::Setup dithered(hankelbit::Setup setup, int comparisons, double delta = 5) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> dither(-delta / 2, delta / 2);
  setup.delta = delta;
  for (std::size_t c = 0; c < setup.channels(); ++c) {
    for (int k = 0; k < comparisons; ++k) {
      setup.channel.push_back(static_cast<int>(c));
      setup.thresholds.push_back({dither(random), dither(random)});
    }
  }
  return setup;
}

inline hankelbit::Setup paper_setup(int comparisons, double delta = 5) {
  hankelbit::Setup setup;
  for (const int tx : {1, 19, 37, 55, 79, 91}) {
    for (const int rx : {12, 22, 25, 39, 58, 62, 70, 73}) setup.positions.push_back(tx + rx);
  }
  return dithered(setup, comparisons, delta);
}

/// 6 × 8 antennas over 32 × 16 positions.
inline hankelbit::Setup planar_setup(int comparisons) {
  constexpr int tx[][2] = {{0, 2}, {16, 3}, {15, 0}, {10, 8}, {2, 5}, {10, 4}};
  constexpr int rx[][2] = {{0, 2}, {15, 2}, {9, 0}, {2, 7}, {12, 4}, {12, 3}, {12, 2}, {13, 0}};
  hankelbit::Setup setup;
  for (const auto& t : tx) {
    for (const auto& r : rx) {
      setup.positions.push_back(t[0] + r[0]);
      setup.rows.push_back(t[1] + r[1]);
    }
  }
  return dithered(setup, comparisons);
}

/// 41 antennas at random over 20 wavelengths, or 20 × 7.
inline hankelbit::Setup scattered_setup(int comparisons, bool planar) {
  std::mt19937 random(3);
  hankelbit::Setup setup;
  for (int c = 0; c < 41; ++c) {
    setup.x_wavelengths.push_back(20.0 * random() / random.max());
    if (planar) setup.z_wavelengths.push_back(7.0 * random() / random.max());
  }
  return dithered(setup, comparisons);
}

/// One set-up of each kind of array model, with uneven gains.
inline std::vector<hankelbit::Setup> geometries() {
  std::vector<hankelbit::Setup> all = {paper_setup(0), planar_setup(0), scattered_setup(0, false),
                                       scattered_setup(0, true)};
  for (hankelbit::Setup& setup : all) {
    for (std::size_t c = 0; c < setup.channels(); ++c) {
      setup.gains.push_back(std::polar(1 + 0.1 * double(c % 3), double(c)));
    }
  }
  return all;
}

/// Unit targets with random phases, at 20 dB.
inline Samples snapshot(const hankelbit::Setup& setup, const std::vector<double>& azimuth_deg,
                        std::mt19937& random, double elevation_deg = 0) {
  using hankelbit::kPi;
  std::normal_distribution<double> noise(0, 0.1 / std::sqrt(2.0));
  Samples x(setup.channels());
  for (auto& sample : x) sample = {noise(random), noise(random)};
  for (const double angle : azimuth_deg) {
    const double u = std::sin(angle * kPi / 180) * std::cos(elevation_deg * kPi / 180);
    const double v = std::sin(elevation_deg * kPi / 180);
    const double phase = std::uniform_real_distribution<double>(0, 2 * kPi)(random);
    for (std::size_t c = 0; c < x.size(); ++c) {
      double turns =
          u * (setup.on_grid() ? setup.spacing * setup.positions[c] : setup.x_wavelengths[c]);
      if (setup.planar()) {
        turns += v * (setup.on_grid() ? setup.row_spacing * setup.rows[c] : setup.z_wavelengths[c]);
      }
      x[c] += std::polar(1.0, phase + 2 * kPi * turns);
    }
  }
  return x;
}

inline Bits compare(const hankelbit::Setup& setup, const Samples& x) {
  Bits bits((setup.channel.size() + 3) / 4);
  for (std::size_t k = 0; k < setup.channel.size(); ++k) {
    const std::complex<double> above = x[setup.channel[k]] - setup.thresholds[k];
    bits[k / 4] |= ((above.real() > 0) + 2 * (above.imag() > 0)) << 2 * (k % 4);
  }
  return bits;
}

/// Scenes of zero to eight targets, then bits that no scene gives.
inline std::vector<Bits> assorted(const hankelbit::Setup& setup) {
  std::mt19937 random(2);
  std::vector<Bits> all;
  for (std::vector<double> angles; angles.size() <= 8; angles.push_back(13.0 * all.size() - 60)) {
    all.push_back(compare(setup, snapshot(setup, angles, random)));
  }
  Bits bits(all[0].size());
  for (const std::uint8_t stuck : {0x00, 0xff, 0x55}) all.emplace_back(bits.size(), stuck);
  for (int draw = 0; draw < 3; ++draw) {
    for (auto& byte : bits) byte = static_cast<std::uint8_t>(random());
    all.push_back(bits);
  }
  return all;
}

template <class Result>
bool found(const Result& result, const std::vector<double>& azimuth_deg, double within_deg) {
  return result.status == hankelbit::Status::ok &&
         std::equal(result.targets.begin(), result.targets.end(), azimuth_deg.begin(),
                    azimuth_deg.end(), [&](const auto& target, double angle) {
                      return std::abs(target.azimuth_deg - angle) < within_deg;
                    });
}

}  // namespace scene

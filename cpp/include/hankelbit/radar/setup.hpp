// The set-up of a Processor, and the points that it returns. This header does not include Eigen.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "hankelbit/array/response.hpp"
#include "hankelbit/radar/frame/formats.hpp"
#include "hankelbit/status.hpp"

namespace hankelbit {

inline constexpr std::size_t kMaxFrameSamples = std::size_t{1} << 26;
inline constexpr int kMaxCells = 1 << 16;
inline constexpr std::size_t kMaxCellValues = std::size_t{1} << 22;  // max_cells × channels
inline constexpr int kMaxPoints = 1 << 20;
inline constexpr int kMaxPaths = 16;

/// A frame is (loops, chirps in a loop, receivers, samples). A channel's number is
/// chirp·receivers + receiver.
struct RadarSetup {
  int loops = 0, samples = 0;
  double centre_frequency_hz = 0;  // in the middle of the sampled part of the ramp
  double slope_hz_per_s = 0, sample_rate_hz = 0, chirp_period_s = 0;
  bool real_samples = false;  // one value a sample, with any offset, in place of I and Q
  bool image_band = false;    // the upper half of the beat spectrum is the mixer's image

  // In wavelengths at the centre frequency, each group from its own middle. A target toward
  // (u, v) has the phase 2π·(x·u + z·v) at each. z is empty for a line.
  std::vector<double> tx_x, tx_z;  // of each chirp in a loop
  std::vector<double> rx_x, rx_z;
  std::vector<int> transmitter;     // of each chirp, from 0; empty if each has its own
  double grid_x = 0, grid_z = 0;    // the steps of a grid that holds all channels, or 0
  std::vector<int> dead_channels;   // left out altogether; rising
  std::vector<int> angle_channels;  // rising; empty for all that are not dead

  // Sample n of a channel is multiplied by correction·exp(2πj·turn·n). An empty list stands for
  // corrections of 1, or for turns of 0.
  std::vector<std::complex<double>> corrections;
  std::vector<double> correction_turns;
  double range_bias_m = 0;  // the range that the turns subtract from every echo

  WordLayout words;
  bool linear_decoder = false;

  // radar/options.hpp lists the limits of these options.
  double false_alarm = 1e-6;  // the probability for one range-Doppler cell
  double min_snr_db = 3;
  double min_range_m = 0, max_range_m = 0;  // both 0: all but the three bins of TX leakage
  double dynamic_range_db = 20;             // within a cell
  double min_azimuth_deg = -90, max_azimuth_deg = 90;
  double min_elevation_deg = -90, max_elevation_deg = 90;
  bool compensate_doppler = true, unfold_velocity = true, multipath = true, moving_only = false;

  // These size the memory. A frame with more cells or points keeps only the strongest.
  int max_cells = 256, max_points = 512;
  int max_paths = kMaxPaths;  // in a cell

  // The transmitters' middle from the receivers', toward positive azimuths and up. Angles and
  // ranges are measured from half-way between the two. Without it, the chain allows for any likely
  // offset.
  std::optional<std::array<double, 2>> tx_offset_m;
  // Range bins of one reflector at rest, for all channels, after the corrections. Their phase grows
  // with the path, as a beat signal's does. A line uses the cut at zero elevation, if there are
  // any.
  SteeringTable table;

  std::size_t channels() const { return tx_x.size() * rx_x.size(); }
  double wavelength_m() const { return kLightMps / centre_frequency_hz; }
  double range_bin_m() const { return kLightMps * sample_rate_hz / (2 * slope_hz_per_s * samples); }
  double velocity_bin_mps() const {
    return wavelength_m() / (2 * chirp_period_s * double(tx_x.size()) * loops);
  }
  /// The Doppler shift adds this times the velocity to the apparent range.
  double coupling_s() const { return centre_frequency_hz / slope_hz_per_s; }

  static constexpr double kLightMps = 299792458;
};

/// The columns of docs/radar.md, in their order. Without an elevation, it and z_m are NaN.
struct Point {
  std::int64_t frame;
  double range_m, velocity_mps, azimuth_deg, x_m, y_m, power_db, azimuth_std_deg, snr_db;
  std::int32_t range_bin, doppler_bin;
  bool converged;
  double elevation_deg, z_m, elevation_std_deg, explained;
  std::int32_t folds;
  bool doubtful;
};

struct PointCloud {
  /// `more_targets` if the frame held more than max_cells or max_points.
  Status status = Status::invalid_setup;
  const char* problem = nullptr;  // a static message, if the set-up or the input is invalid
  std::vector<Point> points;      // by rising range, then velocity, then azimuth
};

}  // namespace hankelbit

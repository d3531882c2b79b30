// How a built array departs from the ideal one that its positions describe. Free of Eigen.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

namespace hankelbit {

inline constexpr double kSpeedOfLight = 299792458;
/// A build for ideal arrays alone can define HANKELBIT_NO_RESPONSE, which leaves out the code.
#ifdef HANKELBIT_NO_RESPONSE
inline constexpr bool kResponses = false;
#else
inline constexpr bool kResponses = true;
#endif
inline constexpr int kMaxResponseChannels = 4096;
inline constexpr int kMaxTableValues = 1 << 24;

/// Snapshots of one reflector at known angles, as from a turntable. With a bandwidth, the reflector
/// lies in the middle of its range bin.
struct SteeringTable {
  std::vector<double> azimuth_deg;    // rising
  std::vector<double> elevation_deg;  // rising; empty for a line
  /// [elevation][azimuth][channel]. The snapshot of each direction may have any complex scale.
  std::vector<std::complex<double>> samples;
  double range_m = 0;  // of the reflector; 0 if it was in the far field

  bool empty() const { return azimuth_deg.empty() && elevation_deg.empty() && samples.empty(); }
  std::size_t directions() const {
    return azimuth_deg.size() * std::max<std::size_t>(elevation_deg.size(), 1);
  }

  /// What is wrong with a table that is not empty, or nullptr.
  const char* problem(std::size_t channels, bool planar) const {
    const auto rises = [](const std::vector<double>& angles) {
      const auto falls = [](double a, double b) { return !(a < b); };
      return angles.size() >= 2 && angles.front() >= -90 && angles.back() <= 90 &&
             std::adjacent_find(angles.begin(), angles.end(), falls) == angles.end();
    };
    if (!rises(azimuth_deg)) return "the table needs two or more azimuths that rise within ±90°";
    if (planar && !rises(elevation_deg))
      return "on a plane, the table needs two or more elevations that rise within ±90°";
    if (!planar && !elevation_deg.empty()) return "the table of a line takes no elevations";
    if (samples.size() > std::size_t{kMaxTableValues}) return "the table has over 2^24 values";
    if (samples.size() % channels != 0 || samples.size() / channels != directions())
      return "the table needs one sample for each of its directions and each channel";
    for (const auto sample : samples) {
      if (!std::isfinite(sample.real()) || !std::isfinite(sample.imag()))
        return "the table holds NaN or inf";
    }
    return range_m >= 0 ? nullptr : "the table's range_m must not be negative";
  }
};

/// Every member is optional. A sample's phase is −2π·path/λ.
struct Response {
  /// The middle of the sweep. A range, a bandwidth and an offset all need it.
  double carrier_hz = 0;
  /// A snapshot is then one bin of a Hann-windowed range FFT over this sweep.
  double bandwidth_hz = 0;

  /// The transmitter and the receiver of each channel, in wavelengths, and each from the middle of
  /// its own group. Their sum is the channel's position, apart from a constant. A line has no z.
  /// Without transmitters, the channels are receivers; without either, their mean is the middle.
  std::vector<double> tx_x = {}, tx_z = {}, rx_x = {}, rx_z = {};
  /// The middle of the transmitters from that of the receivers, along the axes of the positions.
  /// Angles and ranges are measured from half-way between the two.
  double tx_offset_x_m = 0, tx_offset_z_m = 0;

  /// The standard deviations of each antenna's unknown phase and gain. Without transmitters, each
  /// channel has errors of its own.
  double phase_error_deg = 0, gain_error_db = 0;

  SteeringTable table = {};

  bool wide_band() const { return bandwidth_hz > 0; }
  bool has_errors() const { return phase_error_deg > 0 || gain_error_db > 0; }
  /// Whether some steering vectors can differ from those of plane waves.
  bool shapes_waves() const { return carrier_hz > 0 || !table.empty(); }
  /// Whether the array is ideal for a target in the far field.
  bool ideal() const { return !wide_band() && !has_errors() && table.empty(); }

  /// What is wrong with this response, or nullptr. `position(c)` is channel c's x + j·z, in
  /// wavelengths.
  template <class Position>
  const char* problem(std::size_t channels, bool planar, Position position) const {
    if (!kResponses) {
      const bool none = ideal() && carrier_hz == 0 && tx_offset_x_m == 0 && tx_offset_z_m == 0;
      return none ? nullptr : "this build has HANKELBIT_NO_RESPONSE, and takes no response";
    }
    if (!(carrier_hz >= 0 && std::isfinite(carrier_hz))) return "carrier_hz must be positive";
    if (!(bandwidth_hz >= 0 && bandwidth_hz <= carrier_hz))
      return "bandwidth_hz needs carrier_hz, and must be from 0 to that";
    if (!(phase_error_deg >= 0 && phase_error_deg <= 30)) return "phase_error_deg must be 0 to 30";
    if (!(gain_error_db >= 0 && gain_error_db <= 4)) return "gain_error_db must be 0 to 4";
    if (!std::isfinite(tx_offset_x_m + tx_offset_z_m)) return "tx_offset_m must be finite";
    if ((tx_offset_x_m != 0 || tx_offset_z_m != 0) && (carrier_hz == 0 || tx_x.empty()))
      return "tx_offset_m needs carrier_hz, and the positions of the transmitters";
    if (shapes_waves() && channels > std::size_t{kMaxResponseChannels})
      return "an array with a carrier or a table may have at most 4096 channels";
    if (table.range_m > 0 && carrier_hz == 0) return "the table's range_m needs carrier_hz";
    if (const char* found = table.empty() ? nullptr : table.problem(channels, planar)) return found;
    return antenna_problem(channels, planar, position);
  }

 private:
  template <class Position>
  const char* antenna_problem(std::size_t channels, bool planar, Position position) const {
    constexpr double kRounding = 1e-3;  // wavelengths; allows for positions in single precision
    const std::size_t senders = tx_x.empty() ? 0 : channels;
    const std::size_t receivers = tx_x.empty() && rx_x.empty() ? 0 : channels;
    if (tx_x.size() != senders || tx_z.size() != (planar ? senders : 0) ||
        rx_x.size() != receivers || rx_z.size() != (planar ? receivers : 0)) {
      return "give the transmitter's and the receiver's x for every channel, and on a plane their "
             "z";
    }
    const auto shift = [&](std::size_t c) {
      const auto at = [c](const std::vector<double>& values) {
        return values.empty() ? 0 : values[c];
      };
      return position(c) - std::complex<double>(at(tx_x) + at(rx_x), at(tx_z) + at(rx_z));
    };
    for (std::size_t c = 0; c < receivers; ++c) {
      if (!(std::abs(shift(c) - shift(0)) < kRounding))
        return "each channel's position must be its transmitter's plus its receiver's";
    }
    return nullptr;
  }
};

}  // namespace hankelbit

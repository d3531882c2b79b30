// Checks a RadarSetup, and derives from it the set-up of each stage of the chain.
#pragma once

#include <numeric>

#include "hankelbit/radar/options.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::detail::radar {

inline FrameShape shape_of(const RadarSetup& setup) {
  return {setup.loops, std::ptrdiff_t(setup.tx_x.size()), std::ptrdiff_t(setup.rx_x.size()),
          setup.samples};
}

/// Checks the sizes, which must be valid before any array of the set-up is read or copied.
inline const char* size_problem(int loops, std::size_t chirps, std::size_t receivers, int samples) {
  constexpr std::size_t kMaxLength = 1 << 16;
  if (loops < 1 || std::size_t(loops) > kMaxLength) return "loops must be 1 to 65536";
  if (samples < 8 || std::size_t(samples) > kMaxLength) return "samples must be 8 to 65536";
  const double channels = double(chirps) * double(receivers);
  if (channels < 2 || channels > kMaxAperture) return "chirps × receivers must be 2 to 65536";
  if (channels * loops * samples > double(kMaxFrameSamples)) return "a frame exceeds 2^26 samples";
  return nullptr;
}

/// Why the set-up is invalid, or null. The layout of the words and the shape of the virtual array
/// are checked later, by the stages that use them.
inline const char* problem_of(const RadarSetup& s) {
  const std::size_t chirps = s.tx_x.size(), receivers = s.rx_x.size(), channels = s.channels();
  if (const char* found = size_problem(s.loops, chirps, receivers, s.samples)) return found;
  const auto within = [](double low, double value, double high) {
    return low <= value && value <= high;
  };
  const auto all_within = [&](const auto& values, double low, double high) {
    return std::all_of(values.begin(), values.end(),
                       [&](auto x) { return within(low, double(x), high); });
  };
  const auto fits = [](const auto& values, std::size_t size) {
    return values.empty() || values.size() == size;
  };
  // These limits are wide enough for any radar, and narrow enough to catch a wrong unit.
  if (!within(1e6, s.centre_frequency_hz, 1e19) || !within(1e6, s.slope_hz_per_s, 1e18) ||
      !within(1e2, s.sample_rate_hz, 1e12) || !within(1e-9, s.chirp_period_s, 1)) {
    return "the frequency, the slope, the sample rate and the chirp period must be in SI units";
  }
  if (!fits(s.tx_z, chirps) || !fits(s.rx_z, receivers) || !fits(s.transmitter, chirps))
    return "give a z and a transmitter for each chirp, and a z for each receiver";
  for (const std::vector<double>* places : {&s.tx_x, &s.tx_z, &s.rx_x, &s.rx_z}) {
    if (!all_within(*places, -1e9, 1e9)) return "the antennas' places must be finite";
  }
  if (!all_within(s.transmitter, 0, kMaxAperture)) return "transmitters count from 0";
  if (!within(0, s.grid_x, 1e9) || !within(0, s.grid_z, 1e9))
    return "a grid step must be 0 or positive";
  for (const std::vector<int>* list : {&s.dead_channels, &s.angle_channels}) {
    if (!all_within(*list, 0, double(channels) - 1) ||
        std::adjacent_find(list->begin(), list->end(), std::greater_equal<>()) != list->end()) {
      return "a list of channels must rise, and name only those that exist";
    }
  }
  if (!fits(s.corrections, channels) || !fits(s.correction_turns, channels))
    return "give one correction and one turn for each channel";
  for (const std::complex<double> correction : s.corrections) {
    if (!within(1e-30, std::abs(correction), 1e30))
      return "corrections must be finite and not zero";
  }
  if (!all_within(s.correction_turns, -1e9, 1e9)) return "correction_turns must be finite";
  if (!(std::abs(s.range_bias_m) < s.range_bin_m() * s.samples))
    return "range_bias_m must be less than the radar's range";
  for (const NumberOption& option : kNumberOptions) {
    if (!option.accepts(s.*option.field)) return option.problem;
  }
  if (!(s.min_range_m < s.max_range_m) && !(s.min_range_m == 0 && s.max_range_m == 0))
    return "min_range_m must be below max_range_m";
  for (const auto& [low, high] : {std::pair(s.min_azimuth_deg, s.max_azimuth_deg),
                                  std::pair(s.min_elevation_deg, s.max_elevation_deg)}) {
    if (!(-90 <= low && low < high && high <= 90))
      return "the field of view must rise within -90 to 90 degrees";
  }
  if (!within(1, s.max_cells, kMaxCells) ||
      double(s.max_cells) * double(channels) > double(kMaxCellValues))
    return "max_cells must be 1 to 65536, and at most 2^22 over the channels";
  if (!within(1, s.max_points, kMaxPoints)) return "max_points must be 1 to 2^20";
  if (!within(1, s.max_paths, kMaxPaths)) return "max_paths must be 1 to 16";
  if (s.tx_offset_m && !all_within(*s.tx_offset_m, -2, 2))
    return "tx_offset_m must be in metres, and within ±2";
  return s.table.empty() ? nullptr : s.table.problem(channels, !s.table.elevation_deg.empty());
}

/// The channels from which directions are estimated: those that were asked for and are not dead.
inline std::vector<int> angle_channels(const RadarSetup& setup) {
  std::vector<int> wanted = setup.angle_channels, live;
  if (wanted.empty()) wanted.resize(setup.channels()), std::iota(wanted.begin(), wanted.end(), 0);
  std::set_difference(wanted.begin(), wanted.end(), setup.dead_channels.begin(),
                      setup.dead_channels.end(), std::back_inserter(live));
  return live;
}

/// The calibration factor of each channel at this sample of a chirp. A dead channel gets 0.
inline std::vector<std::complex<double>> corrections_at(const RadarSetup& setup, int sample) {
  constexpr double kTurn = 6.283185307179586;
  std::vector<std::complex<double>> factors = setup.corrections;
  factors.resize(setup.channels(), 1);
  for (std::size_t c = 0; c < setup.correction_turns.size(); ++c)
    factors[c] *= std::polar(1.0, kTurn * setup.correction_turns[c] * sample);
  for (const int c : setup.dead_channels) factors[c] = 0;
  return factors;
}

/// Fills in the virtual array, or returns why there is none. It is planar if the antennas span a
/// plane, and otherwise a line, which must be horizontal.
inline const char* lay_out(const RadarSetup& setup, const Antennas& antennas, Setup& array) {
  constexpr double kMaxSlant = 0.01, kOffGrid = 1e-4;
  std::vector<double> x, z;
  for (std::size_t c = 0; c < antennas.chirp.size(); ++c) {
    const int t = antennas.chirp[c], r = antennas.receiver[c];
    x.push_back(antennas.tx_x[t] + antennas.rx_x[r]),
        z.push_back(antennas.tx_z[t] + antennas.rx_z[r]);
  }
  const auto span = [](const std::vector<double>& values) {
    const auto [low, high] = std::minmax_element(values.begin(), values.end());
    return values.empty() ? 0 : *high - *low;
  };
  if (std::max(span(x), span(z)) >= kMaxAperture / 2)
    return "the aperture exceeds 32768 wavelengths";
  array.x_wavelengths = x, array.z_wavelengths = z;
  if (array.problem() != nullptr) {
    array.z_wavelengths.clear();
    if (!(span(z) < kMaxSlant * span(x)))
      return "the working antennas give fewer than two positions in azimuth";
  }
  if (setup.grid_x == 0) return nullptr;
  const auto on_grid = [&](std::vector<double>& places, double step, std::vector<int>& out) {
    for (const double place : places) {
      const double steps = (place - places[0]) / step;
      if (!(std::abs(steps - std::rint(steps)) < kOffGrid && std::abs(steps) < kMaxAperture))
        return false;
      out.push_back(int(std::lround(steps)));
    }
    places.clear();
    return true;
  };
  array.spacing = setup.grid_x, array.row_spacing = setup.grid_z > 0 ? setup.grid_z : setup.grid_x;
  const bool fitted = on_grid(array.x_wavelengths, array.spacing, array.positions) &&
                      on_grid(array.z_wavelengths, array.row_spacing, array.rows);
  return fitted ? nullptr : "the antennas do not lie on the grid; give a step of 0";
}

/// Gives an array that has been laid out its offset and its table, or returns why it cannot.
inline const char* set_up_response(const RadarSetup& setup, SelectionSetup& out) {
  out.wavelength_m = setup.wavelength_m();
  out.offset_stated = setup.tx_offset_m.has_value();
  if (setup.tx_offset_m) {
    // The antennas' coordinates run against the directions that they are named for.
    const double x = (*setup.tx_offset_m)[0] / (2 * out.wavelength_m);
    const double z = (*setup.tx_offset_m)[1] / (2 * out.wavelength_m);
    for (double& place : out.antennas.tx_x) place -= x;
    for (double& place : out.antennas.tx_z) place -= z;
    for (double& place : out.antennas.rx_x) place += x;
    for (double& place : out.antennas.rx_z) place += z;
  }
  // A board's sign flips are real factors, while measured ones have phases.
  const auto has_phase = [](auto c) { return std::abs(c.imag()) > 1e-6 * std::abs(c.real()); };
  const SteeringTable& table = setup.table;
  out.calibrated =
      !table.empty() || std::any_of(setup.corrections.begin(), setup.corrections.end(), has_phase);
  if (table.empty()) return nullptr;
  if (out.array.planar() && table.elevation_deg.empty())
    return "the antennas span a plane, so the table needs elevations; or use one row of them";
  out.table = {table.azimuth_deg, table.elevation_deg, {}, table.range_m};
  const std::vector<int> channels = angle_channels(setup);
  for (std::size_t first = 0; first < table.samples.size(); first += setup.channels()) {
    for (const int c : channels) out.table.samples.push_back(table.samples[first + c]);
  }
  return nullptr;
}

/// The set-up must have passed problem_of(). Returns what is wrong with its virtual array, or null.
inline const char* set_up_selection(const RadarSetup& setup, SelectionSetup& out) {
  Antennas& antennas = out.antennas;
  antennas = {setup.tx_x, setup.tx_z, setup.rx_x, setup.rx_z, setup.transmitter, {}, {}};
  antennas.tx_z.resize(setup.tx_x.size()), antennas.rx_z.resize(setup.rx_x.size());
  while (antennas.transmitter.size() < setup.tx_x.size())
    antennas.transmitter.push_back(int(antennas.transmitter.size()));
  const std::vector<std::complex<double>> corrections = corrections_at(setup, setup.samples / 2);
  const int receivers = int(setup.rx_x.size());
  for (const int c : angle_channels(setup)) {
    antennas.chirp.push_back(c / receivers), antennas.receiver.push_back(c % receivers);
    out.corrections.emplace_back(corrections[c]);
  }
  out.loops = setup.loops;
  out.fractional_bandwidth = setup.wavelength_m() / (2 * setup.range_bin_m());
  out.coupling = setup.velocity_bin_mps() * setup.coupling_s() / setup.range_bin_m();
  out.dynamic_range = std::pow(10, std::min(setup.dynamic_range_db, 200.0) / 10);
  out.compensate_doppler = setup.compensate_doppler;
  out.unfold = setup.unfold_velocity && setup.compensate_doppler && setup.loops > 1;
  out.indirect_paths = setup.multipath;
  out.max_paths = setup.max_paths;
  out.max_echoes = setup.max_points;
  const char* problem = lay_out(setup, antennas, out.array);
  return problem != nullptr ? problem : set_up_response(setup, out);
}

}  // namespace hankelbit::detail::radar

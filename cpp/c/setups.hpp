// Translates the set-up and the statuses that the C estimator and the C correlator share.
#pragma once

#include "creating.hpp"
#include "hankelbit/array/setup.hpp"

namespace hankelbit::detail {

inline constexpr std::pair<Status, hankelbit_status> kCodes[] = {
    {Status::ok, HANKELBIT_OK},
    {Status::fewer_targets, HANKELBIT_FEWER_TARGETS},
    {Status::more_targets, HANKELBIT_MORE_TARGETS},
    {Status::not_converged, HANKELBIT_NOT_CONVERGED},
    {Status::unexplained, HANKELBIT_UNEXPLAINED},
    {Status::ambiguous, HANKELBIT_AMBIGUOUS},
    {Status::outside_table, HANKELBIT_OUTSIDE_TABLE},
    {Status::invalid_setup, HANKELBIT_INVALID_SETUP},
    {Status::invalid_input, HANKELBIT_INVALID_INPUT}};

// The statuses that are missing above belong to the completion methods.
inline hankelbit_status code_of(Status status) {
  for (const auto& [known, code] : kCodes) {
    if (known == status) return code;
  }
  return HANKELBIT_NOT_CONVERGED;
}

/// Checks what must hold before the antennas' arrays can be copied. Returns the problem, or
/// nullptr.
inline const char* antenna_problem(const hankelbit_setup& given) {
  if (given.channels < 2 || given.channels > std::size_t{kMaxAperture})
    return "channels must be 2 to 65536";
  const bool placed = given.positions != nullptr || given.x_wavelengths != nullptr;
  return placed ? nullptr : "give positions or x_wavelengths";
}

/// Translates the antennas and the options of the search. The comparisons, the dither and the noise
/// are left out.
inline Setup antennas_of(const hankelbit_setup& given) {
  Setup setup;
  copy_if_given(given.positions, given.channels, setup.positions);
  copy_if_given(given.rows, given.channels, setup.rows);
  copy_if_given(given.x_wavelengths, given.channels, setup.x_wavelengths);
  copy_if_given(given.z_wavelengths, given.channels, setup.z_wavelengths);
  copy_if_given(reinterpret_cast<const std::complex<float>*>(given.gains), given.channels,
                setup.gains);
  if (given.spacing != 0) setup.spacing = given.spacing;
  if (given.row_spacing != 0) setup.row_spacing = given.row_spacing;
  if (given.max_targets != 0) setup.max_targets = given.max_targets;
  if (given.false_alarm != 0) setup.false_alarm = given.false_alarm;
  if (given.min_azimuth_deg != 0 || given.max_azimuth_deg != 0) {
    setup.min_azimuth_deg = given.min_azimuth_deg;
    setup.max_azimuth_deg = given.max_azimuth_deg;
  }
  if (given.min_elevation_deg != 0 || given.max_elevation_deg != 0) {
    setup.min_elevation_deg = given.min_elevation_deg;
    setup.max_elevation_deg = given.max_elevation_deg;
  }
  return setup;
}

/// Copies a table, unless `given` is null. Returns what prevents that, or nullptr.
inline const char* copy_table(const hankelbit_table* given, std::size_t channels,
                              SteeringTable& table) {
  if (given == nullptr) return nullptr;
  if (given->azimuths == 0 || given->azimuth_deg == nullptr || given->samples == nullptr ||
      (given->elevations > 0) != (given->elevation_deg != nullptr)) {
    return "the table needs its azimuths and its samples, and on a plane its elevations";
  }
  const std::size_t rows = std::max<std::size_t>(given->elevations, 1);
  if (given->azimuths > std::size_t{kMaxTableValues} / channels / rows)
    return "the table has over 2^24 values";
  copy_if_given(given->azimuth_deg, given->azimuths, table.azimuth_deg);
  copy_if_given(given->elevation_deg, given->elevations, table.elevation_deg);
  copy_if_given(reinterpret_cast<const std::complex<float>*>(given->samples),
                rows * given->azimuths * channels, table.samples);
  table.range_m = given->range_m;
  return nullptr;
}

}  // namespace hankelbit::detail

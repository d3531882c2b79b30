// The options of RadarSetup that users set by name, and the values that each may take. The check of
// a set-up and the Python bindings both read these tables, so a new option is listed only here.
#pragma once

#include <limits>

#include "hankelbit/radar/setup.hpp"

namespace hankelbit::detail::radar {

struct NumberOption {
  const char* name;
  double RadarSetup::* field;
  double low, high;
  const char* problem;  // the message for a value outside these limits

  bool accepts(double value) const { return low <= value && value <= high; }
};

struct SwitchOption {
  const char* name;
  bool RadarSetup::* field;
};

using DoubleLimits = std::numeric_limits<double>;

inline constexpr NumberOption kNumberOptions[] = {
    {"false_alarm", &RadarSetup::false_alarm, 1e-15, 0.1,
     "false_alarm must be from 1e-15 to 0.1 for a cell"},
    {"min_snr_db", &RadarSetup::min_snr_db, DoubleLimits::lowest(), DoubleLimits::max(),
     "min_snr_db must be finite"},
    {"dynamic_range_db", &RadarSetup::dynamic_range_db, DoubleLimits::min(),
     DoubleLimits::infinity(), "dynamic_range_db must be positive"},
};

inline constexpr SwitchOption kSwitchOptions[] = {
    {"compensate_doppler", &RadarSetup::compensate_doppler},
    {"unfold_velocity", &RadarSetup::unfold_velocity},
    {"multipath", &RadarSetup::multipath},
    {"moving_only", &RadarSetup::moving_only},
};

}  // namespace hankelbit::detail::radar

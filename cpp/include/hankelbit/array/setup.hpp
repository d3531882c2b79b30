// What an estimator is told once, and what it gives back for each snapshot. Free of Eigen.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "hankelbit/array/response.hpp"
#include "hankelbit/status.hpp"

namespace hankelbit {

inline constexpr int kMaxAperture = 1 << 16;  // grid positions from first to last; also channels
inline constexpr int kMaxComparisons = 1 << 26;
inline constexpr int kMaxTargets = 64;
inline constexpr int kUnknownCount = -1;
/// The smallest standard deviation of the positions along any direction of a plane, in wavelengths.
inline constexpr double kMinSpread = 0.01;

struct Setup {
  std::vector<int> positions;               // grid position of each channel
  double spacing = 0.5;                     // wavelengths per grid step
  std::vector<std::complex<double>> gains;  // per channel; empty for ones

  std::vector<int> channel;                      // of each comparison; empty if unquantised
  std::vector<std::complex<double>> thresholds;  // of each comparison; empty if unknown
  double delta = 0;                              // the dither's full width

  int max_targets = 16;
  double false_alarm = 0.01;  // chance of a spurious target in a snapshot
  double min_azimuth_deg = -90;
  double max_azimuth_deg = 90;

  std::vector<int> rows = {};  // vertical grid position of each channel; empty for a line
  double row_spacing = 0.5;    // wavelengths per row
  // Antennas off any grid, in place of `positions` and `rows`. No z for a line.
  std::vector<double> x_wavelengths = {}, z_wavelengths = {};
  double min_elevation_deg = -90;
  double max_elevation_deg = 90;

  double noise_std = 0;  // of the receiver, per complex sample; 0 if unknown

  Response response = {};
  double range_m = 0;  // of the middle of the snapshot's range bin; 0 for the far field

  bool on_grid() const { return x_wavelengths.empty(); }
  bool planar() const { return on_grid() ? !rows.empty() : !z_wavelengths.empty(); }
  std::size_t channels() const { return on_grid() ? positions.size() : x_wavelengths.size(); }

  /// Channel c's x + j·z, in wavelengths.
  std::complex<double> position(std::size_t c) const {
    if (on_grid()) return {spacing * positions[c], planar() ? row_spacing * rows[c] : 0};
    return {x_wavelengths[c], planar() ? z_wavelengths[c] : 0};
  }

  /// The channels that deliver data, in rising order. Each entry of `channel` must name one.
  std::vector<int> observed() const {
    std::vector<bool> used(channels(), channel.empty());
    for (const int c : channel) used[c] = true;
    std::vector<int> list;
    list.reserve(static_cast<std::size_t>(std::count(used.begin(), used.end(), true)));
    for (std::size_t c = 0; c < used.size(); ++c) {
      if (used[c]) list.push_back(static_cast<int>(c));
    }
    return list;
  }

  /// What is wrong with this set-up, or nullptr.
  const char* problem() const {
    if (const char* found = antenna_problem()) return found;
    if (const char* found = comparison_problem()) return found;
    if (const char* found = extent_problem()) return found;
    const auto place = [this](std::size_t c) { return position(c); };
    if (const char* found = response.problem(channels(), planar(), place)) return found;
    if (!(range_m >= 0)) return "range_m must not be negative";
    if (range_m > 0 && response.carrier_hz == 0) return "range_m needs the response's carrier_hz";
    if (max_targets < 1 || max_targets > kMaxTargets) return "max_targets must be 1 to 64";
    if (!(false_alarm > 0 && false_alarm <= 1)) return "false_alarm must be above 0 and at most 1";
    if (!(noise_std >= 0 && std::isfinite(noise_std)))
      return "noise_std must be finite and not negative";
    const auto rises = [](double low, double high) {
      return -90 <= low && low < high && high <= 90;
    };
    if (!rises(min_azimuth_deg, max_azimuth_deg) || !rises(min_elevation_deg, max_elevation_deg)) {
      return "the field of view must rise within -90 to 90 degrees";
    }
    return nullptr;
  }

 private:
  template <class Values>
  static bool finite(const Values& values) {
    return std::all_of(values.begin(), values.end(), [](std::complex<double> value) {
      return std::isfinite(value.real()) && std::isfinite(value.imag());
    });
  }

  template <class Values>
  static double span(const Values& values) {
    if (values.empty()) return 0;
    const auto [low, high] = std::minmax_element(values.begin(), values.end());
    return double(*high) - double(*low);
  }

  const char* antenna_problem() const {
    if (channels() < 2 || channels() > std::size_t{kMaxAperture}) {
      return "positions must hold 2 to 65536 channels";
    }
    if (on_grid() ? !z_wavelengths.empty() : !positions.empty() || !rows.empty()) {
      return "give positions and rows, or x_wavelengths and z_wavelengths, but not both kinds";
    }
    if (planar() && rows.size() + z_wavelengths.size() != channels()) {
      return "give one row or z per channel";
    }
    if (!finite(x_wavelengths) || !finite(z_wavelengths)) return "positions must be finite";
    if (std::max({span(positions), span(rows), 2 * span(x_wavelengths), 2 * span(z_wavelengths)}) >=
        kMaxAperture) {
      return "the aperture exceeds 65536 positions";
    }
    for (const double step : {spacing, row_spacing}) {
      if (!(step > 0) || !std::isfinite(step)) return "spacing must be positive and finite";
    }
    if (!gains.empty() && gains.size() != channels()) return "give one gain per channel";
    if (!finite(gains) || std::count(gains.begin(), gains.end(), 0.0) > 0) {
      return "gains must be finite and non-zero";
    }
    return nullptr;
  }

  const char* comparison_problem() const {
    if (channel.size() > std::size_t{kMaxComparisons}) return "more than 2^26 comparisons";
    for (const int c : channel) {
      if (c < 0 || std::size_t(c) >= channels()) {
        return "a comparison names a channel that does not exist";
      }
    }
    if (!thresholds.empty() && thresholds.size() != channel.size()) {
      return "give one threshold per comparison";
    }
    if (!finite(thresholds)) return "thresholds must be finite";
    if (!channel.empty() && !(delta > 0 && std::isfinite(delta))) {
      return "delta must be positive and finite";
    }
    return nullptr;
  }

  // Checks the smallest eigenvalue of the covariance of the observed positions.
  const char* extent_problem() const {
    const std::vector<int> used = observed();
    std::complex<double> mean, square;
    double power = 0;
    const auto count = static_cast<double>(used.size());
    for (const int c : used) mean += (position(c) - position(used[0])) / count;
    for (const int c : used) {
      const std::complex<double> offset = position(c) - position(used[0]) - mean;
      power += std::norm(offset) / count;
      square += offset * offset / count;
    }
    if (std::all_of(used.begin(), used.end(),
                    [&](int c) { return position(c) == position(used[0]); })) {
      return "at least two distinct positions must be observed";
    }
    const double least = kMinSpread * kMinSpread;
    if (planar() && !((power - std::abs(square)) / 2 >= least)) {
      return "the observed channels lie on a line, which cannot tell azimuth from elevation; "
             "describe them as a linear array";
    }
    if (!on_grid() && power < least) return "the observed channels all but share one position";
    return nullptr;
  }
};

/// One snapshot as bounds on each channel's I and Q, in the real and the imaginary parts. An open
/// end is infinite, an exact sample has equal ends, and a missing one has both open.
template <class Real>
struct IntervalData {
  const std::complex<Real>* lower;
  const std::complex<Real>* upper;
  std::size_t channels;
};

template <class Real>
struct Target {
  Real azimuth_deg;
  Real azimuth_std_deg;
  std::complex<Real> amplitude;  // its phase is that at grid position 0
  Real elevation_deg = std::numeric_limits<Real>::quiet_NaN();  // NaN from a linear array
  Real elevation_std_deg = std::numeric_limits<Real>::quiet_NaN();
  bool ambiguous = false;  // as in Status; the angle in doubt then has a deviation of 90°
};

/// A structured binding of a Target names its first three members, however many it gains.
template <std::size_t I, class T, class = decltype(std::declval<T>().azimuth_std_deg)>
constexpr decltype(auto) get(T&& target) {
  if constexpr (I == 0) return (std::forward<T>(target).azimuth_deg);
  if constexpr (I == 1) return (std::forward<T>(target).azimuth_std_deg);
  if constexpr (I == 2) return (std::forward<T>(target).amplitude);
}

template <class Real>
struct Estimate {
  Status status = Status::invalid_setup;
  std::vector<Target<Real>> targets;  // by rising azimuth
  Real noise_std = 0;                 // per complex sample
  int iterations = 0;
  int waves = 0;  // the number that were fitted: the targets, and any waves out of view
};

/// Likewise for the first four members of an Estimate.
template <std::size_t I, class T, class = decltype(std::declval<T>().targets), class = void>
constexpr decltype(auto) get(T&& estimate) {
  if constexpr (I == 0) return (std::forward<T>(estimate).status);
  if constexpr (I == 1) return (std::forward<T>(estimate).targets);
  if constexpr (I == 2) return (std::forward<T>(estimate).noise_std);
  if constexpr (I == 3) return (std::forward<T>(estimate).iterations);
}

}  // namespace hankelbit

template <class Real>
struct std::tuple_size<hankelbit::Target<Real>> : std::integral_constant<std::size_t, 3> {};

template <std::size_t I, class Real>
struct std::tuple_element<I, hankelbit::Target<Real>> {
  using type = std::conditional_t<I == 2, std::complex<Real>, Real>;
};

template <class Real>
struct std::tuple_size<hankelbit::Estimate<Real>> : std::integral_constant<std::size_t, 4> {};

template <std::size_t I, class Real>
struct std::tuple_element<I, hankelbit::Estimate<Real>>
    : std::tuple_element<
          I, std::tuple<hankelbit::Status, std::vector<hankelbit::Target<Real>>, Real, int>> {};

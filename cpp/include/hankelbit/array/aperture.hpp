// Where the observed channels are, in the units in which the fit works.
//
// A plane wave reaches channel c as gain[c]·exp(j·2π·Σ_d f_d·x_d[c]), with one spatial frequency
// f_d and one coordinate x_d per axis d. On a grid, x counts steps of the coarsest grid that holds
// the observed channels, so f repeats with period 1. Off a grid, x counts half wavelengths.
#pragma once

#include <array>
#include <numeric>

#include "hankelbit/array/setup.hpp"
#include "hankelbit/types.hpp"

namespace hankelbit::detail {

inline constexpr int kMaxAxes = 2;

/// The largest RMS phase by which one step of a fit may move a wave. It is about half a beamwidth,
/// beyond which the linearisation fails.
inline constexpr double kMaxPhaseStep = 0.9;

/// A spatial frequency, in cycles a step on each axis. An axis that the array lacks holds 0.
using Frequency = std::array<double, kMaxAxes>;

/// A symmetric 2 × 2 matrix over the axes.
struct DirectionCovariance {
  double uu = 0, uv = 0, vv = 0;

  double form(double u, double v) const { return uu * u * u + 2 * uv * u * v + vv * v * v; }
  double determinant() const { return uu * vv - uv * uv; }
};

struct Axis {
  std::vector<double> offset;  // of each channel from the first position; whole numbers on a grid
  bool on_grid = true;
  bool repeats = true;  // the frequency has period 1, also if the channels are nearly on a grid
  int length = 1;       // in steps, both ends counted
  double origin = 0;    // the first position
  double mean = 0;      // of the observed channels' offsets
  double cycles_per_sine = 1;  // the frequency of a direction cosine of 1

  /// The alias of `frequency` that is nearest to `middle`.
  double unwrap(double frequency, double middle) const {
    return on_grid ? frequency - std::rint(frequency - middle) : frequency;
  }
};

class Aperture {
 public:
  Aperture() = default;

  /// `setup` must have no problem().
  explicit Aperture(const Setup& setup)
      : axes_(setup.planar() ? 2 : 1), gains_(setup.gains), observed_(setup.observed()) {
    gains_.resize(setup.channels(), 1.0);
    // Gains of unit mean power keep the amplitudes on the scale of the data.
    double peak = 0, power = 0;
    for (const auto gain : gains_) peak = std::max(peak, std::abs(gain));
    for (const auto gain : gains_) power += std::norm(gain / peak);
    gain_unit_ = peak * std::sqrt(power / static_cast<double>(gains_.size()));
    for (auto& gain : gains_) gain *= 1 / gain_unit_;

    axis_[0] =
        setup.on_grid() ? on_grid(setup.positions, setup.spacing) : off_grid(setup.x_wavelengths);
    if (axes_ == 2) {
      axis_[1] =
          setup.on_grid() ? on_grid(setup.rows, setup.row_spacing) : off_grid(setup.z_wavelengths);
    }
    std::vector<std::pair<double, double>> places;
    for (const int c : observed_) {
      const double x = centred(0, c), z = centred(1, c), share = 1 / double(observed_.size());
      spread_ = {spread_.uu + share * x * x, spread_.uv + share * x * z,
                 spread_.vv + share * z * z};
      places.emplace_back(x, z);
    }
    std::sort(places.begin(), places.end());
    distinct_ = static_cast<int>(std::unique(places.begin(), places.end()) - places.begin());
  }

  int axes() const { return axes_; }
  /// A line's second axis has length 1 and no offsets.
  const Axis& axis(int d) const { return axis_[d]; }
  /// A channel's coordinate from the centroid, where amplitude and frequency errors are
  /// uncorrelated.
  double centred(int d, Index channel) const {
    return d < axes_ ? axis_[d].offset[channel] - axis_[d].mean : 0;
  }
  /// The covariance of the coordinates. 2π·√(spread().form(Δf)) is the RMS phase by which two tones
  /// differ.
  const DirectionCovariance& spread() const { return spread_; }

  Index channels() const { return static_cast<Index>(gains_.size()); }
  /// The channels that deliver data, in rising order.
  const std::vector<int>& observed() const { return observed_; }
  /// The number of different positions among the observed channels.
  int distinct() const { return distinct_; }

  /// A channel's gain, in multiples of gain_unit().
  std::complex<double> gain(Index channel) const { return gains_[channel]; }
  double gain_unit() const { return gain_unit_; }

  /// The ratio of a wave's value at the centroid to its value at position 0. The wave was fitted at
  /// the frequency `fitted` and is reported at `reported`, which may be an alias of that.
  std::complex<double> centroid_phasor(const Frequency& fitted, const Frequency& reported) const {
    double turns = 0;
    for (int d = 0; d < axes_; ++d) {
      const Axis& a = axis_[d];
      const double periods = a.on_grid ? std::rint(fitted[d] - reported[d]) : 0;
      turns += periods * a.mean + reported[d] * (a.mean + a.origin);
    }
    return std::polar(1.0, 2 * kPi * turns);
  }

  std::size_t bytes() const {
    return heap_bytes(gains_, observed_, axis_[0].offset, axis_[1].offset);
  }

 private:
  Axis on_grid(const std::vector<int>& positions, double spacing) const {
    int step = 0;
    for (const int c : observed_) step = std::gcd(step, positions[c] - positions[observed_[0]]);
    Axis axis = in_steps(positions, step);
    axis.cycles_per_sine = spacing * step;
    return axis;
  }

  Axis off_grid(const std::vector<double>& wavelengths) const {
    Axis axis = in_steps(wavelengths, 0.5);
    axis.on_grid = false;
    axis.repeats = std::all_of(axis.offset.begin(), axis.offset.end(),
                               [](double x) { return std::abs(x - std::rint(x)) < 0.02; });
    axis.cycles_per_sine = 0.5;
    return axis;
  }

  template <class Position>
  Axis in_steps(const std::vector<Position>& positions, double step) const {
    Position first = positions[observed_[0]];
    for (const int c : observed_) first = std::min(first, positions[c]);
    Axis axis;
    axis.origin = first / step;
    axis.offset.resize(positions.size());
    for (const int c : observed_) {
      axis.offset[c] = (positions[c] - first) / step;
      axis.mean += axis.offset[c] / static_cast<double>(observed_.size());
      axis.length = std::max(axis.length, static_cast<int>(std::ceil(axis.offset[c])) + 1);
    }
    return axis;
  }

  int axes_ = 1, distinct_ = 0;
  std::array<Axis, kMaxAxes> axis_;
  std::vector<std::complex<double>> gains_;
  double gain_unit_ = 1;
  std::vector<int> observed_;
  DirectionCovariance spread_;
};

}  // namespace hankelbit::detail

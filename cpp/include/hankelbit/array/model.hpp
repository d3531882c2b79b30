// An array model: what the fit, the search for the model order and the bound need to know of a
// geometry.
#pragma once

#include <memory>

#include "hankelbit/array/antenna_indices.hpp"
#include "hankelbit/array/scan_tuning.hpp"

namespace hankelbit::detail {

/// A maximum of the beam power |Σ_c conj(steering[c])·value[c]|².
struct Peak {
  Frequency frequency;
  double power;
};

/// sin(azimuth) and sin(elevation), or their standard deviations.
using Sines = std::array<double, 2>;

inline double sine_of_degrees(double angle) { return std::sin(angle * kPi / 180); }

inline double degrees_of_sine(double sine) {
  return std::asin(std::clamp(sine, -1.0, 1.0)) * 180 / kPi;
}

/// Turns the error of a sine into degrees. It takes a difference, since the derivative is infinite
/// at endfire.
inline double degrees_of_error(double sine, double error) {
  return (degrees_of_sine(sine + error) - degrees_of_sine(sine - error)) / 2;
}

/// The result is never exactly 0, so that it is safe to divide by.
inline double cosine_of_sine(double sine) { return std::sqrt(std::max(1e-18, 1 - sine * sine)); }

/// A geometry: its search for the next target, its detection level, and its map to angles.
/// Manifold gives its steering vectors and their derivatives.
class Model {
 public:
  explicit Model(const Setup& setup) : aperture_(setup), offsets_(setup.response.carrier_hz > 0) {
    const AntennaIndices indices(setup.response, aperture_);
    if (indices.shared()) shared_parameters_ = 2 * indices.antennas();
  }
  Model(const Model&) = default;
  Model& operator=(const Model&) = delete;
  virtual ~Model() = default;
  virtual std::unique_ptr<Model> clone() const = 0;
  /// The model's heap memory, which includes the object itself.
  virtual std::size_t bytes() const = 0;

  const Aperture& aperture() const { return aperture_; }
  /// The parameters of one target: a frequency for each axis, then the real and imaginary
  /// amplitude.
  int parameters() const { return aperture_.axes() + 2; }
  /// A fit also has two kinds of parameters that priors hold. With a carrier, each target has the
  /// offset b of response_factor.hpp. The errors of a MIMO array's antennas are shared by all
  /// targets.
  bool offsets() const { return offsets_; }
  int shared_parameters() const { return shared_parameters_; }
  /// More tones would have as many parameters as the data have numbers.
  int max_tones() const { return (2 * aperture_.distinct() - 1) / parameters(); }
  /// More targets than half the positions are not determined by the samples.
  int max_targets() const { return std::min(aperture_.distinct() / 2, max_tones()); }

  /// Builds the tables of strongest(). Returns why they would be too large, or nullptr.
  virtual const char* prepare_scan(const ScanTuning& tuning) = 0;
  /// The highest peak of the beam power, with peaks in view preferred. `values` holds every
  /// channel's I and then, from index padded(channels), every channel's Q, all `stride` apart.
  Peak strongest(const float* values, Index stride = 1) {
    beams(values, stride);
    return highest();
  }
  /// The beam power at every point of the same scan. It stays valid until the next scan.
  virtual float* beams(const float* values, Index stride = 1) = 0;
  /// The highest peak of what beams() returned, which the caller may have changed.
  virtual Peak highest() = 0;
  virtual Index scan_points() const = 0;
  virtual Frequency scan_frequency(Index point) const = 0;
  /// Frequencies that cover the scan evenly as `share` runs from 0 to 1.
  virtual Frequency spread_over_scan(double share) const = 0;

  enum class Region { view, scan };

  /// The level that the beam power of unit white noise passes, somewhere in the region, with this
  /// chance.
  double detection_level(double false_alarm, Region region) const {
    if (false_alarm >= 1) return 0;
    // Peaks above a high level are Poisson-distributed. Their number changes slowly with the
    // level, apart from e^−level, so this fixed-point iteration converges quickly.
    const double expected = -std::log1p(-false_alarm);
    double level = 10;
    for (int i = 0; i < 20; ++i)
      level = std::max(0.5, std::log(expected_peaks(level, region) / expected));
    return level;
  }

  /// The frequency in the middle of the field of view.
  virtual Frequency middle() const = 0;
  virtual bool in_view(const Frequency& frequency) const = 0;

  /// Turns a fitted tone into a target. `amplitude` has its phase at the centroid, and `error` is
  /// the frequency's covariance.
  template <class Real>
  Target<Real> target(const Frequency& frequency, const DirectionCovariance& error,
                      std::complex<double> amplitude) const {
    const Frequency reported = nearest_in_view(frequency);
    const Sines sine = sines(reported);
    Sines sine_std = sine_errors(reported, error);
    // The azimuth's error grows as 1/cos(elevation), and the target may be nearer to a pole than
    // its estimate.
    sine_std[0] *=
        cosine_of_sine(sine[1]) / cosine_of_sine(std::abs(sine[1]) + kPoleMargin * sine_std[1]);
    const auto std_deg = [&](int d) { return Real(degrees_of_error(sine[d], sine_std[d])); };
    amplitude *= std::conj(aperture_.centroid_phasor(frequency, reported));
    Target<Real> result{Real(degrees_of_sine(sine[0])), std_deg(0), std::complex<Real>(amplitude)};
    if (aperture_.axes() == 2) {
      result.elevation_deg = Real(degrees_of_sine(sine[1]));
      result.elevation_std_deg = std_deg(1);
    }
    for (int d = 0; d < aperture_.axes(); ++d) {
      if (!wraps_around(reported, d, std::sqrt(d == 0 ? error.uu : error.vv))) continue;
      (d == 0 ? result.azimuth_std_deg : result.elevation_std_deg) = 90;
      result.ambiguous = true;
    }
    return result;
  }

  virtual Frequency frequency(const Sines& sines) const = 0;
  virtual Sines sine_errors(const Frequency& frequency, const DirectionCovariance& error) const = 0;

 protected:
  /// The expected number of noise peaks above `level`, divided by e^−level.
  virtual double expected_peaks(double level, Region region) const = 0;
  /// The point of the view that is nearest to any alias of `frequency`. If several aliases are
  /// inside the view, it is one near the middle.
  virtual Frequency nearest_in_view(const Frequency& frequency) const = 0;
  virtual Sines sines(const Frequency& frequency) const = 0;
  /// Whether this very frequency is in view, with no margin and without regard to its aliases.
  virtual bool within_view(const Frequency& frequency) const = 0;

 private:
  static constexpr double kPoleMargin = 3;  // standard deviations
  // Also in standard deviations. It allows for a deviation that is itself estimated from few
  // channels.
  static constexpr double kWrapMargin = 4;

  // Whether an alias lies so little outside the view that the target could be there. An alias that
  // is inside already is a grating lobe, which belongs to the array and not to one target.
  bool wraps_around(const Frequency& frequency, int d, double deviation) const {
    constexpr double kHair = 1e-9;
    if (!aperture_.axis(d).repeats) return false;
    for (const double side : {-1.0, 1.0}) {
      Frequency alias = frequency, nearer = frequency;
      alias[d] += side * (1 + kHair);
      nearer[d] += side * (1 + kHair - std::min(kWrapMargin * deviation, 0.5));
      if (within_view(nearer) && !within_view(alias)) return true;
    }
    return false;
  }

  Aperture aperture_;
  bool offsets_;
  int shared_parameters_ = 0;
};

/// Sorts the targets by azimuth, and turns an ok status into ambiguous if any target is.
template <class Targets>
void finish_targets(Targets& targets, Status& status) {
  std::sort(targets.begin(), targets.end(),
            [](const auto& a, const auto& b) { return a.azimuth_deg < b.azimuth_deg; });
  for (const auto& target : targets) {
    if (target.ambiguous && status == Status::ok) status = Status::ambiguous;
  }
}

}  // namespace hankelbit::detail

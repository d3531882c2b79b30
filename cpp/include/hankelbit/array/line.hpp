// Antennas along a line, which see one direction cosine: u = sin(azimuth).
#pragma once

#include "hankelbit/array/beam_scan.hpp"
#include "hankelbit/array/fft_scan.hpp"
#include "hankelbit/array/model.hpp"
#include "hankelbit/array/power_map.hpp"

namespace hankelbit::detail {

class Line final : public Model {
 public:
  explicit Line(const Setup& setup)
      : Model(setup),
        low_(axis().cycles_per_sine * sine_of_degrees(setup.min_azimuth_deg)),
        high_(axis().cycles_per_sine * sine_of_degrees(setup.max_azimuth_deg)),
        phase_per_frequency_(2 * kPi * std::sqrt(aperture().spread().uu)) {}

  std::unique_ptr<Model> clone() const override { return std::make_unique<Line>(*this); }
  std::size_t bytes() const override {
    return sizeof(Line) + aperture().bytes() + fft_.bytes() + beams_.bytes() + map_.bytes();
  }

  const char* prepare_scan(const ScanTuning& tuning) override {
    const double step = tuning.phase_step / phase_per_frequency_;
    if (axis().on_grid) {
      fft_ = FftScan(aperture(), 1 / step);
      const double points = double(fft_.points());
      sweep_ = {0.5 - 0.5 / points, 1 / points, fft_.points()};
    } else {
      // Each frequency is written as a coarse part plus a fine part, so that the separable scan of
      // a plane can serve a line.
      const double width = 2 * axis().cycles_per_sine + 4 * step;
      const Sweep fine =
          BeamScan::sweep(0, std::sqrt(width * step), step, BeamScan::kAcrossMultiple);
      const Sweep coarse =
          BeamScan::sweep(0, width, step * double(fine.points), BeamScan::kDownMultiple);
      if (const char* problem = beams_.prepare(aperture(), fine, 0, coarse)) return problem;
      sweep_ = {0, step, fine.points * coarse.points};
    }
    map_ = PowerMap(sweep_.points, 1, tuning, [&](double column, double) {
      return distance({sweep_.at(column), 0}) <= tuning.phase_step;
    });
    return nullptr;
  }

  float* beams(const float* values, Index stride) override {
    axis().on_grid ? fft_(values, stride, map_.data()) : beams_(values, stride, map_.data());
    return map_.data();
  }
  Index scan_points() const override { return sweep_.points; }
  Frequency scan_frequency(Index point) const override { return {sweep_.at(double(point)), 0}; }

  Peak highest() override {
    const PowerMap::Maximum maximum = map_.highest();
    return {{axis().unwrap(sweep_.at(maximum.column), 0), 0}, maximum.power};
  }

  // The frequencies from −½ to ½ are one period on a grid, and the visible region off a grid.
  Frequency spread_over_scan(double share) const override { return {share - 0.5, 0}; }

  Frequency middle() const override { return {(low_ + high_) / 2, 0}; }
  bool in_view(const Frequency& frequency) const override {
    return distance(frequency) <= kViewMargin;
  }

  Frequency frequency(const Sines& sines) const override {
    return {sines[0] * axis().cycles_per_sine, 0};
  }
  Sines sine_errors(const Frequency&, const DirectionCovariance& error) const override {
    return {std::sqrt(error.uu) / axis().cycles_per_sine, 0};
  }

 private:
  const Axis& axis() const { return aperture().axis(0); }
  double unwrapped(const Frequency& frequency) const {
    return axis().unwrap(frequency[0], (low_ + high_) / 2);
  }
  // The distance from the field of view, as an RMS phase.
  double distance(const Frequency& frequency) const {
    const double f = unwrapped(frequency);
    return std::max({0.0, low_ - f, f - high_}) * phase_per_frequency_;
  }

  // Rice's formula: 1 + L·√(level/π), for a view that is L radians of RMS phase long.
  double expected_peaks(double level, Region region) const override {
    const double width = region == Region::view ? std::min(1.0, high_ - low_) : 1;
    return 1 + width * phase_per_frequency_ * std::sqrt(level / kPi);
  }
  Frequency nearest_in_view(const Frequency& frequency) const override {
    return {std::clamp(unwrapped(frequency), low_, high_), 0};
  }
  Sines sines(const Frequency& frequency) const override {
    return {frequency[0] / axis().cycles_per_sine, 0};
  }
  bool within_view(const Frequency& frequency) const override {
    return low_ <= frequency[0] && frequency[0] <= high_;
  }

  double low_, high_;  // the field of view, as frequencies
  double phase_per_frequency_;
  Sweep sweep_;
  FftScan fft_;     // the scan on a grid
  BeamScan beams_;  // the scan off a grid
  PowerMap map_;
};

}  // namespace hankelbit::detail

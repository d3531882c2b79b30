// Antennas in a plane, which see two direction cosines:
//   u = sin(azimuth)·cos(elevation),  v = sin(elevation).
#pragma once

#include "hankelbit/array/beam_scan.hpp"
#include "hankelbit/array/planar_view.hpp"
#include "hankelbit/array/power_map.hpp"

namespace hankelbit::detail {

class Plane final : public Model {
 public:
  Plane(const Setup& setup, Rim rim)
      : Model(setup), view_(setup, metric()), wide_rim_(rim == Rim::wide && view_.reaches_rim()) {}

  std::unique_ptr<Model> clone() const override { return std::make_unique<Plane>(*this); }
  std::size_t bytes() const override {
    return sizeof(Plane) + aperture().bytes() + beams_.bytes() + map_.bytes();
  }

  const char* prepare_scan(const ScanTuning& tuning) override {
    const DirectionCovariance& spread = aperture().spread();
    across_ = sweep(0, tuning.phase_step / std::sqrt(spread.uu), BeamScan::kAcrossMultiple);
    down_ = sweep(1, tuning.phase_step / std::sqrt(spread.vv), BeamScan::kDownMultiple);
    if (const char* problem = beams_.prepare(aperture(), across_, 1, down_)) return problem;
    map_ = PowerMap(across_.points, down_.points, tuning, [&](double column, double row) {
      const Frequency point{across_.at(column), down_.at(row)};
      return over_aliases(point, &PlanarView::nearest).distance <= tuning.phase_step ||
             (wide_rim_ && in_view(point));
    });
    return nullptr;
  }

  float* beams(const float* values, Index stride) override {
    beams_(values, stride, map_.data());
    return map_.data();
  }
  Index scan_points() const override { return across_.points * down_.points; }
  Frequency scan_frequency(Index point) const override {
    return {across_.at(double(point % across_.points)), down_.at(double(point / across_.points))};
  }

  Peak highest() override {
    const PowerMap::Maximum maximum = map_.highest();
    return {{across_.at(maximum.column), down_.at(maximum.row)}, maximum.power};
  }

  // A Fibonacci-like lattice: the second coordinate winds round by an irrational multiple.
  Frequency spread_over_scan(double share) const override {
    constexpr double kWindings = 18.3344;  // 48 starts times (3 − √5)/2
    return {across_.at(share * double(across_.points - 1)),
            down_.at(std::fmod(share * kWindings, 1.0) * double(down_.points - 1))};
  }

  Frequency middle() const override {
    return {view_.middle_u() * scale(0), view_.middle_v() * scale(1)};
  }
  bool in_view(const Frequency& frequency) const override {
    return nearest(frequency).distance <= kViewMargin;
  }

  Frequency frequency(const Sines& sines) const override {
    return {sines[0] * cosine_of_sine(sines[1]) * scale(0), sines[1] * scale(1)};
  }

  // sin(azimuth) = u/c with c = √(1 − v²), so it changes by du/c + u·v·dv/c³.
  Sines sine_errors(const Frequency& frequency, const DirectionCovariance& error) const override {
    const double u = frequency[0] / scale(0), v = frequency[1] / scale(1), c = cosine_of_sine(v);
    const double variance = error.form(1 / (c * scale(0)), u * v / (c * c * c * scale(1)));
    return {std::sqrt(std::abs(variance)), std::sqrt(error.vv) / scale(1)};
  }

 private:
  // A grid at least this coarse, in wavelengths, is scanned over its whole period, so that a tone
  // outside the visible region is still fitted. On a finer grid most of the period is invisible.
  static constexpr double kWholePeriodFrom = 0.25;

  double scale(int d) const { return aperture().axis(d).cycles_per_sine; }

  DirectionCovariance metric() const {
    const DirectionCovariance& spread = aperture().spread();
    const double a = 2 * kPi * scale(0), b = 2 * kPi * scale(1);
    return {spread.uu * a * a, spread.uv * a * b, spread.vv * b * b};
  }

  Sweep sweep(int d, double phase_step_over_spread, Index multiple) const {
    const double step = phase_step_over_spread / (2 * kPi);
    const bool whole_period = aperture().axis(d).on_grid && scale(d) >= kWholePeriodFrom;
    // Each side gets one more step for the map's border, and off a grid another for the margin of
    // the view.
    const double margin = std::max(2 * step, wide_rim_ ? (kRimReach - 1) * scale(d) + step : 0);
    return whole_period ? BeamScan::sweep(middle()[d], 1 + 2 * step, step, multiple)
                        : BeamScan::sweep(0, 2 * (scale(d) + margin), step, multiple);
  }

  PlanarView::Nearest nearest(const Frequency& frequency) const {
    const PlanarView::Nearest best = over_aliases(frequency, &PlanarView::nearest);
    if (best.distance <= kViewMargin || !wide_rim_) return best;
    const PlanarView::Nearest rim = over_aliases(frequency, &PlanarView::on_rim);
    return rim.distance < best.distance ? rim : best;
  }

  // Applies `find` to each alias, and keeps the nearest result. The view is not a rectangle, so the
  // alias nearest to its middle can be outside while another is inside.
  PlanarView::Nearest over_aliases(const Frequency& frequency,
                                   PlanarView::Nearest (PlanarView::*find)(double, double)
                                       const) const {
    const Frequency centre = middle();
    const double f = aperture().axis(0).unwrap(frequency[0], centre[0]);
    const double g = aperture().axis(1).unwrap(frequency[1], centre[1]);
    PlanarView::Nearest best = (view_.*find)(f / scale(0), g / scale(1));
    if (!aperture().axis(0).on_grid) return best;
    for (const int down : {0, -1, 1}) {
      for (const int across : {0, -1, 1}) {
        if (best.distance == 0) return best;
        if (down == 0 && across == 0) continue;
        const auto other = (view_.*find)((f + across) / scale(0), (g + down) / scale(1));
        if (other.distance < best.distance) best = other;
      }
    }
    return best;
  }

  // The expected Euler characteristic of a χ² field's excursions, which extends Rice's formula to
  // a plane. Aliases repeat the same noise, so the area stops at one period.
  double expected_peaks(double level, Region region) const override {
    const double period = 4 * kPi * kPi * std::sqrt(aperture().spread().determinant());
    const double scanned = period * across_.width() * down_.width();
    const double most = aperture().axis(0).on_grid ? std::min(period, scanned) : scanned;
    const double seen = wide_rim_ ? view_.area_with_rim() : view_.area();
    const double area = region == Region::view ? std::min(seen, most) : most;
    const double perimeter = view_.perimeter() * std::sqrt(area / view_.area());
    return 1 + perimeter / 2 * std::sqrt(level / kPi) + area * (2 * level - 1) / (2 * kPi);
  }

  Frequency nearest_in_view(const Frequency& frequency) const override {
    const PlanarView::Nearest found = nearest(frequency);
    return {found.u * scale(0), found.v * scale(1)};
  }

  Sines sines(const Frequency& frequency) const override {
    const double v = frequency[1] / scale(1);
    return {frequency[0] / scale(0) / cosine_of_sine(v), v};
  }

  bool within_view(const Frequency& frequency) const override {
    return view_.holds(frequency[0] / scale(0), frequency[1] / scale(1));
  }

  PlanarView view_;
  bool wide_rim_;
  Sweep across_, down_;
  BeamScan beams_;
  PowerMap map_;
};

}  // namespace hankelbit::detail

// Converts echoes, which are in bins and direction cosines, to the points within the field of view.
#pragma once

#include "hankelbit/radar/stages.hpp"
#include "hankelbit/types.hpp"

namespace hankelbit::detail::radar {

class PointMaker {
 public:
  PointMaker(const RadarSetup& setup, const Setup& array)
      : range_bin_m_(setup.range_bin_m()),
        velocity_bin_mps_(setup.velocity_bin_mps()),
        coupling_s_(setup.coupling_s()),
        left_(sine(setup.min_azimuth_deg)),
        right_(sine(setup.max_azimuth_deg)),
        bottom_(sine(setup.min_elevation_deg)),
        top_(sine(setup.max_elevation_deg)),
        period_u_(period(array.positions, array.spacing)),
        period_v_(period(array.rows, array.row_spacing)),
        table_azimuths_(span(setup.table.azimuth_deg)),
        table_elevations_(span(setup.table.elevation_deg)) {}

  /// The true range: the beat frequency's range, less the part that the Doppler shift adds.
  double range_m(double doppler, double distance) const {
    return std::max(distance * range_bin_m_ - doppler * velocity_bin_mps_ * coupling_s_, 0.0);
  }

  void make(const Cells& cells, const std::vector<Echo>& echoes, std::int64_t frame,
            std::vector<Point>& points) const {
    const bool whole_view = left_ == -1 && right_ == 1 && bottom_ == -1 && top_ == 1;
    points.clear();
    for (Echo echo : echoes) {
      // A steering table was read toward the echo's first place, and must cover its last one too.
      echo.doubtful |= !within_table(echo);
      if (!whole_view && !moved_into_view(echo)) continue;
      echo.doubtful |= !within_table(echo);
      points.push_back(point(cells.rows[echo.cell], echo, frame));
    }
    const auto place = [](const Point& p) {
      return std::tie(p.range_m, p.velocity_mps, p.azimuth_deg, p.power_db);
    };
    std::sort(points.begin(), points.end(),
              [&](const Point& a, const Point& b) { return place(a) < place(b); });
  }

 private:
  static constexpr double kDegrees = 180 / kPi;

  static double sine(double degrees) { return std::sin(degrees / kDegrees); }
  // Without an elevation, the point is put in the horizontal plane.
  static double level(double v) { return std::isnan(v) ? 0 : v; }
  static double cosine(double squares) { return std::sqrt(std::max(1 - squares, 1e-12)); }

  using Span = std::array<double, 2>;

  // The sines of a table's first and last angle. Without a table, they hold every direction.
  static Span span(const std::vector<double>& degrees) {
    return degrees.empty() ? Span{-1, 1} : Span{sine(degrees.front()), sine(degrees.back())};
  }

  bool within_table(const Echo& echo) const {
    const auto outside = [](const Span& span, double value) {
      value = std::clamp(value, -1.0, 1.0);
      return value < span[0] || value > span[1];
    };
    const double v = level(echo.v);
    return !outside(table_azimuths_, echo.u / cosine(v * v)) && !outside(table_elevations_, v);
  }

  // The distance between grating lobes as a direction cosine, or 0 if the array has no grid.
  static double period(const std::vector<int>& positions, double step) {
    int divisor = 0;
    for (const int position : positions) divisor = std::gcd(divisor, position - positions[0]);
    return divisor > 0 ? 1 / (step * divisor) : 0;
  }

  // Moves an echo to its grating lobe nearest the middle of the field of view. Returns false if
  // even that lobe lies outside the view.
  bool moved_into_view(Echo& echo) const {
    const auto nearest = [](double value, double middle, double period) {
      return period > 0 ? value + period * std::rint((middle - value) / period) : value;
    };
    const double v_before = level(echo.v), v = nearest(v_before, (bottom_ + top_) / 2, period_v_);
    const double across = cosine(v * v),
                 u = nearest(echo.u, (left_ + right_) / 2 * across, period_u_);
    const double wider = cosine(echo.u * echo.u + v_before * v_before) / cosine(u * u + v * v);
    echo.azimuth_std_deg = std::min(echo.azimuth_std_deg * wider, 90.0);
    echo.elevation_std_deg =
        std::min(echo.elevation_std_deg * cosine(v_before * v_before) / across, 90.0);
    echo.u = u, echo.v += v - v_before;
    return left_ * across <= u && u <= right_ * across && bottom_ <= v && v <= top_;
  }

  Point point(const Cell& cell, const Echo& echo, std::int64_t frame) const {
    const double range = range_m(echo.doppler, echo.distance), v = level(echo.v);
    const double ahead = std::sqrt(std::max(1 - echo.u * echo.u - v * v, 0.0));
    Point p{};
    p.frame = frame;
    p.range_m = range, p.velocity_mps = echo.doppler * velocity_bin_mps_;
    p.azimuth_deg = kDegrees * std::atan2(echo.u, ahead), p.azimuth_std_deg = echo.azimuth_std_deg;
    p.elevation_deg = kDegrees * std::asin(echo.v), p.elevation_std_deg = echo.elevation_std_deg;
    p.x_m = range * echo.u, p.y_m = range * ahead, p.z_m = range * echo.v;
    p.power_db = 20 * std::log10(echo.magnitude), p.snr_db = cell.snr_db;
    p.range_bin = std::int32_t(cell.range_bin), p.doppler_bin = std::int32_t(cell.doppler_bin);
    p.converged = echo.converged, p.doubtful = echo.doubtful || cell.buried;
    p.explained = echo.explained, p.folds = echo.folds;
    return p;
  }

  double range_bin_m_, velocity_bin_mps_, coupling_s_;
  double left_, right_, bottom_, top_;  // the sines of the view's limits
  double period_u_, period_v_;
  Span table_azimuths_, table_elevations_;
};

}  // namespace hankelbit::detail::radar

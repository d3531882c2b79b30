// A field of view in azimuth and elevation, as a region of the direction cosines
//   u = sin(azimuth)·cos(elevation),  v = sin(elevation).
// The whole front is the visible disc u² + v² ≤ 1.
#pragma once

#include "hankelbit/array/model.hpp"

namespace hankelbit::detail {

/// A distance is the RMS phase difference between two steering vectors, so it reflects the array's
/// resolution. An array with little vertical extent, for example, tolerates a large change of v.
class PlanarView {
 public:
  struct Nearest {
    double u, v, distance;
  };

  /// `metric` is the covariance of the positions, in wavelengths, times (2π)².
  PlanarView(const Setup& setup, const DirectionCovariance& metric)
      : left_(sine_of_degrees(setup.min_azimuth_deg)),
        right_(sine_of_degrees(setup.max_azimuth_deg)),
        bottom_(sine_of_degrees(setup.min_elevation_deg)),
        top_(sine_of_degrees(setup.max_elevation_deg)),
        metric_(metric),
        reach_v_(std::min(2.0, kViewMargin * std::sqrt(metric.uu / metric.determinant()))) {
    constexpr int kStrips = 64;
    perimeter_ =
        std::sqrt(metric.uu) * (right_ - left_) * (cosine_of_sine(bottom_) + cosine_of_sine(top_));
    for (int strip = 0; strip < kStrips; ++strip) {
      const double dv = (top_ - bottom_) / kStrips, v = bottom_ + strip * dv;
      const double change = cosine_of_sine(v + dv) - cosine_of_sine(v);
      area_ += std::sqrt(metric.determinant()) * (right_ - left_) * cosine_of_sine(v + dv / 2) * dv;
      for (const double side : {left_, right_}) perimeter_ += length(side * change, dv);
    }
  }

  double area() const { return area_; }
  double perimeter() const { return perimeter_; }
  double middle_v() const { return (bottom_ + top_) / 2; }
  double middle_u() const { return (left_ + right_) / 2 * cosine_of_sine(middle_v()); }

  bool reaches_rim() const { return left_ == -1 || right_ == 1 || bottom_ == -1 || top_ == 1; }
  double area_with_rim() const {
    return area_ * kRimReach * kRimReach + perimeter_ * (kRimMargins - 1) * kViewMargin;
  }

  bool holds(double u, double v) const { return nearest_at_height(u, v, v).distance == 0; }

  /// Returns the point of the view that is nearest to (u, v). Its distance is 0 inside the view.
  /// Outside, it is accurate to a tenth of kViewMargin up to that margin, and an upper bound
  /// beyond.
  Nearest nearest(double u, double v) const { return nearest_within(u, v, reach_v_); }

  /// Maps a point outside the visible disc to the disc's rim. The distance is scaled so that the
  /// caller can compare it with kViewMargin. It is infinite unless the nearest point of the view
  /// lies on the rim.
  Nearest on_rim(double u, double v) const {
    const double radius = std::sqrt(u * u + v * v);
    Nearest best{u, v, std::numeric_limits<double>::infinity()};
    for (const double stretch : {1.0, std::min(radius, kRimReach)}) {
      if (radius <= 1 || best.distance <= kViewMargin) break;
      const Nearest found = nearest_within(u / stretch, v / stretch, kRimMargins * reach_v_);
      if (found.u * found.u + found.v * found.v > 1 - 1e-9)
        best = {found.u, found.v, found.distance / (stretch > 1 ? 1 : kRimMargins)};
    }
    return best;
  }

 private:
  double length(double du, double dv) const { return std::sqrt(std::abs(metric_.form(du, dv))); }

  Nearest nearest_within(double u, double v, double reach) const {
    Nearest best = nearest_at_height(u, v, v);
    if (best.distance == 0 || v < bottom_ - reach || v > top_ + reach) return best;
    const auto consider = [&](double height) {
      const Nearest other = nearest_at_height(u, v, height);
      if (other.distance < best.distance) best = other;
    };
    constexpr int kSteps = 8;
    for (int step = -kSteps; step <= kSteps; ++step)
      consider(v + std::min(reach, 2.0) * step / kSteps);
    // Also try the radial projection onto the rim, which is the nearest point if the resolution is
    // the same in all directions.
    if (const double squares = u * u + v * v; squares > 1) consider(v / std::sqrt(squares));
    return best;
  }

  Nearest nearest_at_height(double u, double v, double height) const {
    const double to_v = std::clamp(height, bottom_, top_), half_width = cosine_of_sine(to_v);
    const double to_u = std::clamp(u - metric_.uv / metric_.uu * (to_v - v), left_ * half_width,
                                   right_ * half_width);
    return {to_u, to_v, length(to_u - u, to_v - v)};
  }

  double left_, right_, bottom_, top_;  // sines of the limits
  DirectionCovariance metric_;
  double reach_v_;  // the largest change of v within the margin
  double area_ = 0, perimeter_ = 0;
};

}  // namespace hankelbit::detail

// Range migration across the array. A path from the side is longer at one end of the array than at
// the other, so its range bin changes from channel to channel. A tone that lies s bins beyond the
// cell's has the weights L(s) in the looks of looks.hpp. For a path with the offset b, a channel
// whose own path is s bins longer than the mean has the weights
//   L(b + s) / |L(b)|.
// While |s| stays below a bin, that is nearly L(s) turned by the angle α of L(b), and a polynomial
// describes L. Beyond that, L is interpolated from a table.
#pragma once

#include "hankelbit/radar/paths/mimo_array.hpp"

namespace hankelbit::detail::radar {

/// A path's weights in kPadding channels, before its offset in Doppler is applied.
struct LookWeights {
  using P = Pack<float, kPadding>;

  P of[3], by_offset[3];  // in each look, and their derivatives by α
  P turn;                 // a small phase that all looks share, in radians
};

/// L(s) over the whole reach of a patch, by Catmull-Rom interpolation.
class MigrationTable {
 public:
  using Knot = Eigen::Array4f;  // the weights in the three looks, and their shared phase

  static constexpr int kPerBin = 4, kReach = 4;  // This is accurate to −50 dB.

  /// `respond(s)` returns the knot at s.
  template <class Respond>
  void fill(Respond respond) {
    for (int k = 0; k < kKnots; ++k) knots_[k] = respond(float(k - kMiddle) / kPerBin);
    radians_per_bin_ = at(0).slope[1];
  }

  /// The offset is b = α/L₁′(0), so that α means the same as in a narrow band while it is small.
  HANKELBIT_NOINLINE void weigh(const LookWeights::P& bins, float alpha, LookWeights& out) const {
    const float unlimited = alpha / radians_per_bin_;
    const float offset = std::clamp(unlimited, -kMaxOffset, kMaxOffset);
    const Point middle = at(offset);
    const float square = middle.value.head<2>().square().sum(), scale = 1 / std::sqrt(square);
    const float growth = (middle.value * middle.slope).head<2>().sum() / square;
    const float per_radian = offset == unlimited ? scale / radians_per_bin_ : 0;
    for (int i = 0; i < kPadding; ++i) {
      const Point point = at(offset + bins[i]);
      for (int look = 0; look < 3; ++look) {
        out.of[look][i] = scale * point.value[look];
        out.by_offset[look][i] = per_radian * (point.slope[look] - growth * point.value[look]);
      }
      out.turn[i] = point.value[3];
    }
  }

 private:
  static constexpr int kMiddle = kPerBin * kReach + 1, kKnots = 2 * kMiddle + 1;
  // A patch holds too little of a tone that is farther off than this many bins.
  static constexpr float kMaxOffset = 1.8f;

  struct Point {
    Knot value, slope;
  };

  Point at(float bins) const {
    // The comparisons are written so that a NaN also stays within the table.
    const float place =
        kMiddle + kPerBin * (bins > -kReach ? std::min<float>(bins, kReach) : -kReach);
    const int below = std::min(int(place), kKnots - 3);
    const float t = place - float(below);
    const Knot* k = &knots_[below];
    const Knot first = (k[1] - k[-1]) / 2, third = (k[2] - k[-1] + 3 * (k[0] - k[1])) / 2;
    const Knot second = k[1] - k[0] - first - third;
    return {k[0] + t * (first + t * (second + t * third)),
            kPerBin * (first + t * (2 * second + 3 * t * third))};
  }

  Knot knots_[kKnots];
  float radians_per_bin_ = 1;
};

/// The polynomial is
///   L(s) = (1 + tilt·s + droop·s²·(1 − flattening·s²),  (slope·s + bend·s²)·(1 − saturation·s²)).
struct Slant {
  static constexpr float kFlattening = 0.25f, kSaturation = 0.34f;  // of the Hann window
  /// The polynomial serves an array whose channels stay within this many bins of their mean.
  static constexpr double kMaxPolynomialBins = 1;

  float bins_per_wavelength = 0;  // range bins a wavelength of path
  float tilt = 0, droop = 0, slope = 0, bend = 0;
  float turn = 0;  // radians a bin: the bins about the peak cut a moving target's tone off unevenly
  float bins_per_chirp = 0;               // by which the target moves between two chirps
  const MigrationTable* table = nullptr;  // replaces the polynomial in a wide band

  /// `bins` is s for each channel. The polynomial leaves the third look's weights as they are.
  EIGEN_ALWAYS_INLINE void weigh(const LookWeights::P& bins, float alpha, float cosine, float sine,
                                 LookWeights& out) const {
    using P = LookWeights::P;
    if (table != nullptr) return table->weigh(bins, alpha, out);
    const P s = bins.max(-1.f).min(1.f), square = s.square();
    const P first = 1 + tilt * s + droop * square * (1 - kFlattening * square);
    const P second = (slope * s + bend * square) * (1 - kSaturation * square);
    out.of[0] = cosine * first - sine * second, out.of[1] = sine * first + cosine * second;
    out.by_offset[0] = -out.of[1], out.by_offset[1] = out.of[0];
    out.turn = turn * s;
  }
};

}  // namespace hankelbit::detail::radar

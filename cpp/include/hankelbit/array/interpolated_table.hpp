// A measured steering table, divided by the ideal response and interpolated between its directions.
// The quotient changes more slowly with the direction than the response does. It is interpolated by
// a Catmull-Rom spline in sin(azimuth), along which arrays are longest, and linearly in
// sin(elevation). It is held constant beyond the table's edges.
#pragma once

#include "hankelbit/array/model.hpp"
#include "hankelbit/array/wavefront.hpp"
#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

template <class Real>
class InterpolatedTable {
 public:
  /// Up to eight rows, and their weights in the value and in its derivatives by u and by v.
  struct Stencil {
    int count = 0;
    const Real* row[8];
    Real weight[1 + kMaxAxes][8];
  };

  bool empty() const { return values_.size() == 0; }
  std::size_t bytes() const { return heap_bytes(sines_[0], sines_[1], values_); }

  /// `ideal(direction)` returns the ideal steering vector, in the layout of Manifold. Returns why
  /// the table cannot be interpolated, or nullptr.
  template <class Ideal>
  const char* fill(const SteeringTable& table, const Aperture& aperture, Ideal ideal) {
    half_ = padded(aperture.channels());
    for (const double angle : table.azimuth_deg) sines_[0].push_back(sine_of_degrees(angle));
    for (const double angle : table.elevation_deg) sines_[1].push_back(sine_of_degrees(angle));
    const auto across = Index(sines_[0].size()), count = Index(table.directions());
    RealArray<Real> values = RealArray<Real>::Zero(2 * half_ * count);
    std::vector<Complex> ratio(aperture.channels());
    for (Index k = 0; k < count; ++k) {
      const double v = sines_[1].empty() ? 0 : sines_[1][k / across];
      const Real* expected = ideal(Direction{sines_[0][k % across] * cosine_of_sine(v), v});
      if (!divide(&table.samples[k * aperture.channels()], expected, aperture, ratio))
        return "a direction of the table holds only zeros";
      // Each row's phase is arbitrary, so it is turned to agree with its earlier neighbours.
      Complex agreement = k == 0 ? std::accumulate(ratio.begin(), ratio.end(), Complex()) : 0;
      for (const Index before : {k % across > 0 ? k - 1 : -1, k - across}) {
        if (before < 0) continue;
        Complex sum = 0;
        for (const int c : aperture.observed())
          sum += std::conj(entry(&values[2 * half_ * before], c)) * ratio[c];
        if (std::abs(sum) < kMinAgreement * double(aperture.observed().size())) return kTooRough;
        agreement += sum;
      }
      const Complex turn = std::polar(1.0, -std::arg(agreement));
      for (const int c : aperture.observed()) {
        values[2 * half_ * k + c] = Real((turn * ratio[c]).real());
        values[2 * half_ * k + half_ + c] = Real((turn * ratio[c]).imag());
      }
    }
    values_.swap(values);
    for (int d = 0; d < aperture.axes(); ++d) {
      for (int along = 0; along < aperture.axes(); ++along)
        (d == 0 ? error_.uu : error_.vv) += roughness(aperture, d, along);
    }
    return nullptr;
  }

  /// The error that the table's noise and its steps give a spatial frequency.
  const DirectionCovariance& error() const { return error_; }

  bool covers(const Direction& to) const {
    const auto within = [](const std::vector<double>& sines, double sine) {
      // A table that reaches endfire also covers the fits that noise pushes beyond it.
      sine = std::clamp(sine, -1.0, 1.0);
      return sines.empty() || (sines.front() <= sine && sine <= sines.back());
    };
    return within(sines_[0], to.u / cosine_of_sine(to.v)) && within(sines_[1], to.v);
  }

  Stencil stencil(const Direction& to) const {
    const bool planar = !sines_[1].empty();
    const double cosine = planar ? cosine_of_sine(to.v) : 1, sine = to.u / cosine;
    const Cubic a = cubic(sines_[0], sine);
    const Cell b = planar ? cell(sines_[1], to.v) : Cell();
    Stencil out;
    for (int j = 0; j <= int(planar); ++j) {
      for (int i = 0; i < 4; ++i, ++out.count) {
        out.row[out.count] = &values_[2 * half_ * ((b.below + j) * sines_[0].size() + a.at[i])];
        const double by_sine = a.slope[i] * b.weight(j);
        out.weight[0][out.count] = Real(a.weight[i] * b.weight(j));
        out.weight[1][out.count] = Real(by_sine / cosine);
        out.weight[2][out.count] =
            Real(a.weight[i] * b.slope(j) + by_sine * sine * to.v / (cosine * cosine));
      }
    }
    return out;
  }

 private:
  using Complex = std::complex<double>;

  // Where the range window leaves a channel less than about this amplitude, its measurement is
  // mostly noise, and the quotient is drawn toward zero instead of growing without bound.
  static constexpr double kFaintest = 0.03;
  // Neighbouring rows with a lower correlation differ by over 45° RMS, and a straight line between
  // them would be off by a tenth.
  static constexpr double kMinAgreement = 0.7;
  static constexpr const char* kTooRough =
      "neighbouring directions of the table disagree, even with the ideal response divided out: "
      "check the signs of its angles and phases, and the order of its channels, or measure in "
      "finer steps, and leave out directions that hold mostly noise";

  struct Cell {
    Index below = 0;
    double share = 0, per_sine = 0;  // of the upper neighbour, and that share's derivative

    double weight(int upper) const { return upper ? share : 1 - share; }
    double slope(int upper) const { return upper ? per_sine : -per_sine; }
  };

  static Cell cell(const std::vector<double>& sines, double sine) {
    const Index below =
        std::upper_bound(sines.begin() + 1, sines.end() - 1, sine) - sines.begin() - 1;
    // Angles a hair apart near endfire can have the same sine.
    const double per_sine = 1 / std::max(sines[below + 1] - sines[below], 1e-12);
    const double share = (sine - sines[below]) * per_sine;
    return share >= 0 && share <= 1 ? Cell{below, share, per_sine}
                                    : Cell{below, share > 1 ? 1.0 : 0.0, 0};
  }

  struct Cubic {
    Index at[4];
    double weight[4], slope[4];
  };

  // The tangent at a row is the chord between its neighbours, so uneven steps cannot amplify noise.
  static Cubic cubic(const std::vector<double>& sines, double sine) {
    const Cell in = cell(sines, sine);
    const Index k = in.below, before = std::max<Index>(k - 1, 0);
    const Index after = std::min(k + 2, Index(sines.size()) - 1);
    const double t = in.share, u = 1 - t, step = sines[k + 1] - sines[k], by = in.per_sine;
    const double left = step / std::max(sines[k + 1] - sines[before], 1e-12);
    const double right = step / std::max(sines[after] - sines[k], 1e-12);
    const double rise = t * t * (3 - 2 * t), first = left * t * u * u, last = right * t * t * u;
    const double rise_slope = by * 6 * t * u, first_slope = by * left * u * (u - 2 * t),
                 last_slope = by * right * t * (2 * u - t);
    return {{before, k, k + 1, after},
            {-first, 1 - rise + last, rise + first, -last},
            {-first_slope, last_slope - rise_slope, rise_slope + first_slope, -last_slope}};
  }

  Complex entry(const Real* vector, Index c) const { return {vector[c], vector[half_ + c]}; }

  // Each row is predicted by the cubic through its four neighbours `along` an axis. What that
  // leaves is taken for noise. Returns the variance by which such noise moves the frequency d.
  double roughness(const Aperture& aperture, int d, int along) const {
    constexpr double kMedianOfSquare = 0.455;  // of a standard normal variable
    const std::vector<double>& sines = sines_[along];
    const Index stride = along == 0 ? 1 : Index(sines_[0].size()), count = Index(sines.size());
    std::vector<double> squares;
    for (Index k = 0; k < values_.size() / (2 * half_); ++k) {
      const Index at = k / stride % count;
      if (at < 2 || at + 2 >= count) continue;
      double shift = 0, gain = 0, spread = 0;
      for (int i = -2; i <= 2; ++i) {
        double weight = 1;  // of the fourth divided difference
        for (int j = -2; j <= 2; ++j) weight /= j == i ? 1 : sines[at + i] - sines[at + j];
        gain += weight * weight;
        for (const int c : aperture.observed()) {
          const double x = aperture.centred(d, c);
          const Complex own = entry(&values_[2 * half_ * k], c);
          const Complex other = entry(&values_[2 * half_ * (k + i * stride)], c);
          shift += weight * x * (other * std::conj(own)).imag();
          if (i == 0) spread += 2 * kPi * x * x * std::norm(own);
        }
      }
      const double square = shift * shift / (gain * spread * spread);
      if (std::isfinite(square)) squares.push_back(square);
    }
    if (squares.empty()) return 0;
    // The median is not swayed by the noisy rows at the edge of the antennas' pattern.
    std::nth_element(squares.begin(), squares.begin() + squares.size() / 2, squares.end());
    return squares[squares.size() / 2] / kMedianOfSquare;
  }

  // Scales the quotient to a mean power of 1. Returns false if it is zero.
  bool divide(const Complex* measured, const Real* expected, const Aperture& aperture,
              std::vector<Complex>& ratio) const {
    double peak = 0, power = 0;
    for (const int c : aperture.observed()) peak = std::max(peak, std::abs(measured[c]));
    for (const int c : aperture.observed()) {
      const Complex e = entry(expected, c);
      const double least = kFaintest * kFaintest * std::norm(aperture.gain(c));
      ratio[c] = measured[c] / peak * std::conj(e) / std::max(std::norm(e), least);
      power += std::norm(ratio[c]) / double(aperture.observed().size());
    }
    for (const int c : aperture.observed()) ratio[c] /= std::sqrt(power);
    return power > 0;
  }

  Index half_ = 0;
  DirectionCovariance error_;
  std::vector<double> sines_[kMaxAxes];  // of the azimuths, and of the elevations
  RealArray<Real> values_;               // one vector for each direction
};

}  // namespace hankelbit::detail

// The factor by which a measured steering table changes a path. With Q(d) the table over the ideal
// response, as interpolated_table.hpp gives it, a direct path toward d is multiplied by Q(d).
//
// A table holds no indirect paths. One that leaves toward d₁ and returns from d₂ is multiplied by
//   Q(d₂)[t, r] · ρ[t],   ρ[t] ∝ Σ_r Q(d₁)[t, r]·conj(Q(d₂)[t, r]) / Σ_r |Q(d₂)[t, r]|²,
// which is exact if Q is a transmitter's part times a receiver's.
#pragma once

#include "hankelbit/array/interpolated_table.hpp"
#include "hankelbit/linalg/hann_response.hpp"
#include "hankelbit/radar/paths/mimo_array.hpp"

namespace hankelbit::detail::radar {

/// Vectors hold every channel's I and then every channel's Q, both padded.
class TableFactor {
 public:
  /// `range` is the table's, in wavelengths. Returns why the table is of no use, or null.
  const char* load(const SteeringTable& table, const MimoArray& array, const Aperture& aperture,
                   double range, double fractional_bandwidth) {
    half_ = array.half();
    for (RealArray<float>* each : {&back_, &out_, &slopes_[0], &slopes_[1]})
      each->setZero(2 * half_);
    ratios_.resize(array.tx.size()), powers_.resize(array.tx.size());
    std::vector<Sample> steering(array.antennas());
    const char* problem = table_.fill(table, aperture, [&](const Direction& to) {
      array.steer(to, range, steering.data());
      for (Index c = 0; c < array.channels(); ++c) {
        const int t = array.tx.of[c], r = array.rx.of[c];
        const double path =
            to.u * (array.tx.x[t] + array.rx.x[r]) + to.v * (array.tx.z[t] + array.rx.z[r]);
        P level, slope;
        hann_response(P(P::Constant(float(fractional_bandwidth * path))), level, slope);
        set(out_, c, level[0] * steering[t] * steering[array.tx.size() + r]);
      }
      return out_.data();
    });
    if (problem != nullptr) return problem;
    phases_.assign(array.channels(), 0);
    for (const double azimuth : table.azimuth_deg) {
      interpolate(table_.stencil({sine_of_degrees(azimuth), 0}), 0, out_);
      for (Index c = 0; c < array.channels(); ++c) phases_[c] += at(out_, c);
    }
    for (Sample& phase : phases_) phase = std::polar(1.f, std::arg(phase));
    return nullptr;
  }

  /// A channel's mean phase over the table. It belongs in the fit's gains, where the scans undo it,
  /// and multiply() leaves it out.
  Sample phase(Index channel) const { return phases_[channel]; }

  /// Multiplies a direct path by the factor, and prepares log_slope().
  HANKELBIT_NOINLINE void multiply(const MimoArray& array, const Direction& to,
                                   RealArray<float>& leg) {
    const auto stencil = stencil_toward(to);
    interpolate(stencil, 0, back_);
    for (int d = 0; d < array.axes; ++d) interpolate(stencil, 1 + d, slopes_[d]);
    for (Index c = 0; c < array.channels(); ++c) {
      const Sample value = at(back_, c), inverse = std::conj(value) / (std::norm(value) + kTiny);
      set(leg, c, at(leg, c) * value * std::conj(phases_[c]));
      for (int d = 0; d < array.axes; ++d) set(slopes_[d], c, at(slopes_[d], c) * inverse);
    }
  }

  /// The factor's derivative by the direction cosine of axis d, divided by the factor.
  const float* log_slope(int d) const { return slopes_[d].data(); }

  /// Multiplies one leg of an indirect path by the factor.
  HANKELBIT_NOINLINE void multiply(const MimoArray& array, const Direction& out,
                                   const Direction& back, RealArray<float>& leg) {
    interpolate(stencil_toward(out), 0, out_), interpolate(stencil_toward(back), 0, back_);
    std::fill(ratios_.begin(), ratios_.end(), Sample(0));
    std::fill(powers_.begin(), powers_.end(), kTiny);
    for (Index c = 0; c < array.channels(); ++c) {
      ratios_[array.tx.of[c]] += at(out_, c) * std::conj(at(back_, c));
      powers_[array.tx.of[c]] += std::norm(at(back_, c));
    }
    float power = kTiny;
    for (int t = 0; t < array.tx.size(); ++t) {
      ratios_[t] /= powers_[t];
      power += std::norm(ratios_[t]) * powers_[t] / float(array.channels());
    }
    for (Index c = 0; c < array.channels(); ++c) {
      const Sample factor = at(back_, c) * ratios_[array.tx.of[c]] / std::sqrt(power);
      set(leg, c, at(leg, c) * factor * std::conj(phases_[c]));
    }
  }

 private:
  using P = Pack<float, kPadding>;
  using Stencil = InterpolatedTable<float>::Stencil;

  static constexpr float kTiny = 1e-8f;  // keeps a channel that the table shows as dead finite
  // A fit may pass through the poles, where the azimuth has no meaning.
  static constexpr double kMaxElevationSine = 0.999;

  Stencil stencil_toward(const Direction& to) const {
    return table_.stencil({to.u, std::clamp(to.v, -kMaxElevationSine, kMaxElevationSine)});
  }

  void interpolate(const Stencil& stencil, int which, RealArray<float>& out) const {
    out.setZero();
    for (int k = 0; k < stencil.count; ++k)
      out +=
          stencil.weight[which][k] * Eigen::Map<const RealArray<float>>(stencil.row[k], 2 * half_);
  }

  Sample at(const RealArray<float>& values, Index c) const {
    return {values[c], values[half_ + c]};
  }
  void set(RealArray<float>& values, Index c, Sample value) const {
    values[c] = value.real(), values[half_ + c] = value.imag();
  }

  Index half_ = 0;
  InterpolatedTable<float> table_;
  RealArray<float> back_, out_, slopes_[kMaxAxes];
  std::vector<Sample> phases_, ratios_;
  std::vector<float> powers_;
};

}  // namespace hankelbit::detail::radar

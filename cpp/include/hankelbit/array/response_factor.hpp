// The factor by which a built array's steering vector differs from a plane wave's. For the
// direction d, and a target that lies b range bins beyond the middle of the snapshot's bin,
//   factor[c] = exp(−j·2π·excess[c]) · spreading[c] · w(β·path[c] + b)/w(b) · table[c](d).
// path[c] is the length from the channel's transmitter to the target and back to its receiver, in
// wavelengths and less that from the array's middle. excess[c] is what it has beyond a plane
// wave's. β is the fractional bandwidth, and w the response of a Hann-windowed range bin. Dividing
// by w(b) keeps b apart from the amplitude. spreading[c] is R²/(r_tx·r_rx), for legs of those
// lengths to a target at the range R.
//
// The spreading and b both taper the amplitude across the aperture. So do the antennas' unknown
// patterns, since each antenna sees a near target at another angle. A fit of b takes that up.
// Without a bandwidth, b scales the spreading's taper instead, and leaves the rest as it is.
#pragma once

#include "hankelbit/array/interpolated_table.hpp"
#include "hankelbit/linalg/hann_response.hpp"

namespace hankelbit::detail {

/// The most range bins by which a target may lie off the bin's middle. At 2, w(b) is zero.
inline constexpr double kMaxBinOffset = 1.6;

template <class Real>
class ResponseFactor {
 public:
  /// A complex value for each of kPadding channels.
  struct Phasors {
    Pack<Real, kPadding> re, im;

    Phasors operator*(const Phasors& other) const {
      return {re * other.re - im * other.im, re * other.im + im * other.re};
    }
  };

  ResponseFactor(const Setup& setup, const Aperture& aperture)
      : axes_(aperture.axes()),
        half_(padded(aperture.channels())),
        groups_(setup.response.tx_x.empty() ? 1 : 2),
        wavelength_m_(setup.response.carrier_hz > 0 ? kSpeedOfLight / setup.response.carrier_hz
                                                    : 0),
        fractional_bandwidth_(Real(setup.response.bandwidth_hz * wavelength_m_ / kSpeedOfLight)),
        antennas_(RealArray<Real>::Zero(3 * groups_ * half_)) {
    const Response& response = setup.response;
    std::complex<double> middle = 0;
    for (Index c = 0; c < aperture.channels(); ++c)
      middle += setup.position(c) / double(aperture.channels());
    const std::complex<double> offset(response.tx_offset_x_m, response.tx_offset_z_m);
    const std::complex<double> half_offset =
        groups_ == 2 && wavelength_m_ > 0 ? offset / (2 * wavelength_m_) : 0;
    const auto given = [&](const std::vector<double>& x, const std::vector<double>& z, Index c) {
      return std::complex<double>(x[c], z.empty() ? 0 : z[c]);
    };
    for (const int c : aperture.observed()) {
      place(0, c,
            response.rx_x.empty() ? setup.position(c) - middle
                                  : given(response.rx_x, response.rx_z, c) - half_offset);
      if (groups_ == 2) place(1, c, given(response.tx_x, response.tx_z, c) + half_offset);
    }
  }

  /// Call this once. `plane_wave(direction)` returns a plane wave's steering vector, which this
  /// may overwrite. Returns why the table is of no use, or nullptr.
  template <class PlaneWave>
  const char* load_table(const SteeringTable& table, const Aperture& aperture,
                         PlaneWave plane_wave) {
    if (table.empty()) return nullptr;
    if (table.range_m > 0 && table.range_m < reach_m())
      return "the table's range_m is inside the array";
    set_range(table.range_m);
    const char* problem = table_.fill(table, aperture, [&](const Direction& to) {
      Real* vector = plane_wave(to);
      multiply(to, 0, vector, nullptr);
      return vector;
    });
    set_range(0);
    return problem;
  }

  bool wide_band() const { return fractional_bandwidth_ > 0; }
  bool has_carrier() const { return wavelength_m_ > 0; }
  /// Whether the factor is 1 for every direction, at the present range.
  bool trivial() const { return inverse_range_ == 0 && !wide_band() && table_.empty(); }
  bool covers(const Direction& to) const { return table_.empty() || table_.covers(to); }
  const DirectionCovariance& table_error() const { return table_.error(); }
  std::size_t bytes() const { return heap_bytes(antennas_) + table_.bytes(); }

  /// The distance of the farthest antenna from the middle, or 0 if the carrier is unknown.
  double reach_m() const { return reach_ * wavelength_m_; }
  /// The Fraunhofer distance, beyond which the wavefront is nearly plane.
  double far_field_m() const { return 8 * reach_ * reach_m(); }
  /// A range of 0 or infinity is the far field.
  void set_range(double range_m) { inverse_range_ = range_m > 0 ? wavelength_m_ / range_m : 0; }

  /// Multiplies `vector` by the factor. Unless `slopes` is null, it also writes the vector times
  /// the factor's derivatives there: by each direction cosine, and with a carrier by b.
  HANKELBIT_SHARED_KERNEL void multiply(const Direction& to, Real bin_offset, Real* vector,
                                        Real* slopes) const {
    const Index half = half_;
    const int axes = axes_, parameters = slopes == nullptr ? 0 : axes + has_carrier();
    const auto offset = Real(std::clamp<double>(bin_offset, -kMaxBinOffset, kMaxBinOffset));
    // A range bin is 1/(2β) wavelengths long. The target's own range sets the wavefront's
    // curvature.
    const Real bin = wide_band() ? 1 / (2 * fractional_bandwidth_) : 0;
    const Real stretch = 1 + Real(inverse_range_) * bin * offset;
    const Real inverse_range = Real(inverse_range_) / std::max(stretch, Real(0.5));
    const Real range_by_offset = stretch > Real(0.5) ? bin : 0;
    const Real strength_by_offset = wide_band() ? 0 : kTaperPerOffset;
    const Real strength = 1 + strength_by_offset * offset;
    P middle = P::Ones(), middle_slope = P::Zero();
    if (wide_band()) hann_response(P(P::Constant(offset)), middle, middle_slope);
    const Real scale = 1 / middle[0], scale_slope = middle_slope[0] * scale;
    typename InterpolatedTable<Real>::Stencil stencil;
    if (!table_.empty()) stencil = table_.stencil(to);
    for (Index i = 0; i < half; i += N) {
      // The derivatives are by u, by v on a plane, and by b.
      P path = P::Zero(), excess = path, path_by[3] = {path, path, path},
        excess_by[3] = {path, path, path};
      P spreading = P::Ones(), log_spreading_by[3] = {path, path, path};
      for (int group = 0; group < groups_; ++group) {
        const Real* antenna = antennas_.data() + 3 * group * half + i;
        const P position[2] = {load<N>(antenna), load<N>(antenna + half)};
        const P along = Real(to.u) * position[0] + Real(to.v) * position[1];
        path -= along;
        for (int d = 0; d < axes; ++d) path_by[d] -= position[d];
        if (inverse_range == 0) continue;
        const auto exact = path_difference(P(-along), load<N>(antenna + 2 * half), inverse_range);
        excess += exact.length + along;
        spreading *= exact.slope;
        const P pull = inverse_range * exact.slope.square();
        for (int d = 0; d < axes; ++d) {
          excess_by[d] += (1 - exact.slope) * position[d];
          log_spreading_by[d] += pull * position[d];
        }
        log_spreading_by[axes] += range_by_offset * inverse_range * pull *
                                  (inverse_range * load<N>(antenna + 2 * half) - along);
        excess_by[axes] += range_by_offset * ((1 - inverse_range * along) * exact.slope - 1);
      }
      Phasors wave{load<N>(vector + i), load<N>(vector + half + i)};
      if (inverse_range != 0) {
        Phasors curved;
        unit_phasor(P(-excess), curved.re, curved.im);
        wave = wave * curved;
      }
      P level = P::Ones(), level_slope = P::Zero();
      if (wide_band()) {
        hann_response(P(fractional_bandwidth_ * (path + excess) + offset), level, level_slope);
        level *= scale, level_slope *= scale;
      }
      const P taper = 1 + strength * (spreading - 1);
      const auto from_table = [&](int which) {
        Phasors sum{P::Zero(), P::Zero()};
        for (int k = 0; k < stencil.count; ++k) {
          sum.re += stencil.weight[which][k] * load<N>(stencil.row[k] + i);
          sum.im += stencil.weight[which][k] * load<N>(stencil.row[k] + half + i);
        }
        return wave * sum;
      };
      const Phasors measured = stencil.count > 0 ? from_table(0) : wave;
      const P size = level * taper;
      store(vector + i, size * measured.re), store(vector + half + i, size * measured.im);
      for (int d = 0; d < parameters; ++d) {
        P by_level = level_slope * fractional_bandwidth_ * (path_by[d] + excess_by[d]);
        if (d == axes) by_level += level_slope - level * scale_slope;
        P by_taper = strength * spreading * log_spreading_by[d];
        if (d == axes) by_taper += strength_by_offset * (spreading - 1);
        Phasors slope = measured * Phasors{by_level * taper + level * by_taper,
                                           Real(-2 * kPi) * size * excess_by[d]};
        if (d < axes && stencil.count > 0) {
          const Phasors change = from_table(1 + d);
          slope.re += size * change.re, slope.im += size * change.im;
        }
        const Real free = d < axes || offset == bin_offset ? 1 : 0;
        store(slopes + 2 * d * half + i, free * slope.re);
        store(slopes + (2 * d + 1) * half + i, free * slope.im);
      }
    }
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<Real, N>;
  // Under b's prior, the taper is then uncertain by about its own size. A pattern that falls as
  // cos θ adds that much.
  static constexpr Real kTaperPerOffset = 3;

  void place(int group, Index channel, std::complex<double> position) {
    Real* antenna = &antennas_[3 * group * half_ + channel];
    antenna[0] = Real(position.real()), antenna[half_] = Real(position.imag());
    antenna[2 * half_] = Real(std::norm(position));
    reach_ = std::max(reach_, std::abs(position));
  }

  int axes_;
  Index half_;
  int groups_;  // the receivers, and any transmitters
  double wavelength_m_;
  Real fractional_bandwidth_;
  double reach_ = 0, inverse_range_ = 0;  // in wavelengths, and their inverse
  RealArray<Real> antennas_;  // for each group, the x, z and x² + z² of every channel's antenna
  InterpolatedTable<Real> table_;
};

}  // namespace hankelbit::detail

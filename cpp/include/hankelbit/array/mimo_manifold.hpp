// The array manifold of a MIMO radar, with its transmitters and its receivers kept apart. A path
// that leaves toward d₁ and returns from d₂ gives the channels t(d₁)⊗r(d₂). In an FMCW beat signal,
// the antenna at q, in wavelengths, adds the phase
//   2π·(|R·d + q| − R),
// as in wavefront.hpp.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/array/wavefront.hpp"
#include "hankelbit/linalg/special_functions.hpp"

namespace hankelbit::detail {

/// The transmitters, or the receivers. Positions are in wavelengths.
struct AntennaGroup {
  std::vector<double> x, z;
  std::vector<int> of;                    // the antenna of each channel
  double mean_x = 0, mean_z = 0;          // over the observed channels
  RealArray<float> channel_x, channel_z;  // of each channel's antenna, from those means; padded

  AntennaGroup() = default;

  AntennaGroup(const std::vector<double>& antenna_x, const std::vector<double>& antenna_z,
               const std::vector<int>& antenna_of_channel, const Aperture& aperture)
      : x(antenna_x), z(antenna_z), of(antenna_of_channel) {
    channel_x = channel_z = RealArray<float>::Zero(padded(Index(of.size())));
    const auto count = double(aperture.observed().size());
    for (const int c : aperture.observed()) mean_x += x[of[c]] / count, mean_z += z[of[c]] / count;
    for (const int c : aperture.observed()) {
      channel_x[c] = float(x[of[c]] - mean_x), channel_z[c] = float(z[of[c]] - mean_z);
    }
  }

  int size() const { return int(x.size()); }
  /// The RMS distance of the channels' antennas from their mean, along axis d.
  double spread(int d) const {
    return std::sqrt((d == 0 ? channel_x : channel_z).square().sum() / double(of.size()));
  }

  /// The phase of antenna i in turns, less the phase that a far target has at the group's mean.
  double turns(int i, const Direction& to, double range) const {
    double path = to.u * x[i] + to.v * z[i];
    if (std::isfinite(range))
      path = path_difference(path, x[i] * x[i] + z[i] * z[i], 1 / range).length;
    return path - to.u * mean_x - to.v * mean_z;
  }

  /// The derivative of those turns by the direction cosine of axis d, for the kPadding channels
  /// from `first` on. It is that of a far target, which is off by a share of about |q|/R.
  Pack<float, kPadding> slope(int d, Index first) const {
    return load<kPadding>(d == 0 ? &channel_x[first] : &channel_z[first]);
  }
};

struct MimoManifold {
  AntennaGroup tx, rx;

  int antennas() const { return tx.size() + rx.size(); }

  /// Writes t(to) and then r(to), one entry an antenna. The range is in wavelengths, or infinite.
  void steer(const Direction& to, double range, std::complex<float>* out) const {
    steer(to, to, range, out);
  }

  /// Writes t(to) and then r(from).
  HANKELBIT_SHARED_KERNEL void steer(const Direction& to, const Direction& from, double range,
                                     std::complex<float>* out) const {
    constexpr int N = kLanes<float>;
    const int senders = tx.size(), count = antennas();
    for (int first = 0; first < count; first += N) {
      const int used = std::min(N, count - first);
      Pack<float> turns, re, im;
      HANKELBIT_UNROLL
      for (int k = 0; k < N; ++k) {
        const int i = first + k;
        const double all = k >= used     ? 0
                           : i < senders ? tx.turns(i, to, range)
                                         : rx.turns(i - senders, from, range);
        // Whole turns are dropped in double precision, since single would lose the fraction.
        turns[k] = float(all - std::rint(all));
      }
      unit_phasor(turns, re, im);
      for (int k = 0; k < used; ++k) out[first + k] = {re[k], im[k]};
    }
  }
};

}  // namespace hankelbit::detail

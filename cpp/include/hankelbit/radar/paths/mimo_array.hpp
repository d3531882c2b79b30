// The steering of transmitters and receivers, each on their own. A wave toward the unit vector d at
// the range R, in wavelengths, has at an antenna q the phase
//   2π·(|R·d + q| − R)  →  2π·d·q  for a far target.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/linalg/special_functions.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::detail::radar {

using Sample = std::complex<float>;

struct Direction {
  double u = 0, v = 0;
};

inline Sample phasor_of_turns(double turns) {
  return std::polar(1.f, float(2 * kPi * (turns - std::rint(turns))));
}

class MimoArray {
 public:
  /// The transmitters, one for each chirp of a loop, or the receivers.
  struct Side {
    std::vector<double> x, z;
    std::vector<int> of;  // each channel's
    double mean_x = 0, mean_z = 0;
    RealArray<float> channel_x, channel_z;  // from those means, padded

    int size() const { return int(x.size()); }

    /// With the phase of a far target at the mean taken out.
    double turns(int i, const Direction& to, double range) const {
      double path = to.u * x[i] + to.v * z[i];
      if (std::isfinite(range))
        path = std::sqrt(std::abs(range * (range + 2 * path) + x[i] * x[i] + z[i] * z[i])) - range;
      return path - to.u * mean_x - to.v * mean_z;
    }
  };

  MimoArray() = default;

  MimoArray(const Antennas& antennas, const Aperture& aperture)
      : tx(side(antennas.tx_x, antennas.tx_z, antennas.chirp, aperture)),
        rx(side(antennas.rx_x, antennas.rx_z, antennas.receiver, aperture)),
        axes(aperture.axes()) {
    for (const int sent : tx.of) transmitter.push_back(antennas.transmitter[sent]);
    transmitters = 1 + *std::max_element(transmitter.begin(), transmitter.end());
    const double a = 2 * kPi * aperture.axis(0).cycles_per_sine;
    const double b = 2 * kPi * aperture.axis(1).cycles_per_sine;
    metric = {aperture.spread().uu * a * a, aperture.spread().uv * a * b,
              aperture.spread().vv * b * b};
    chirp.setZero(half());
    for (Index c = 0; c < channels(); ++c) chirp[c] = float(tx.of[c]);
    chirp -= chirp.sum() / float(channels());
    double sum = 0, squares = 0;
    for (const int c : aperture.observed()) {
      const int t = tx.of[c], r = rx.of[c];
      const double square =
          tx.x[t] * tx.x[t] + tx.z[t] * tx.z[t] + rx.x[r] * rx.x[r] + rx.z[r] * rx.z[r];
      sum += square, squares += square * square;
    }
    const auto count = double(aperture.observed().size());
    curvature = kPi * std::sqrt(std::max(squares / count - sum * sum / (count * count), 0.0));
  }

  Index channels() const { return Index(transmitter.size()); }
  Index half() const { return padded(channels()); }

  int antennas() const { return tx.size() + rx.size(); }

  /// The transmitters' steering, and then the receivers'.
  HANKELBIT_SHARED_KERNEL void steer(const Direction& to, double range, Sample* out) const {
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
                                         : rx.turns(i - senders, to, range);
        turns[k] = float(all - std::rint(all));
      }
      unit_phasor(turns, re, im);
      for (int k = 0; k < used; ++k) out[first + k] = {re[k], im[k]};
    }
  }

  /// The RMS phase between two directions' steering vectors.
  double distance(const Direction& a, const Direction& b) const {
    return std::sqrt(std::abs(metric.form(a.u - b.u, a.v - b.v)));
  }

  /// The length or the area of the visible region, in those radians.
  double volume() const {
    return 1 + (axes == 1 ? 2 * std::sqrt(metric.uu) : kPi * std::sqrt(metric.determinant()));
  }

  Side tx, rx;
  std::vector<int> transmitter;  // of each channel
  RealArray<float> chirp;        // of each channel, from the middle of the loop; padded
  int transmitters = 0, axes = 1;
  DirectionCovariance metric;
  double curvature = 0;  // the RMS phase of a wavefront from one wavelength ahead

 private:
  static Side side(const std::vector<double>& x, const std::vector<double>& z,
                   const std::vector<int>& of, const Aperture& aperture) {
    Side side{x, z, of, 0, 0, RealArray<float>::Zero(padded(Index(of.size()))), {}};
    side.channel_z = side.channel_x;
    const auto count = double(aperture.observed().size());
    for (const int c : aperture.observed()) side.mean_x += x[of[c]] / count;
    for (const int c : aperture.observed()) side.mean_z += z[of[c]] / count;
    for (const int c : aperture.observed()) {
      side.channel_x[c] = float(x[of[c]] - side.mean_x);
      side.channel_z[c] = float(z[of[c]] - side.mean_z);
    }
    return side;
  }
};

}  // namespace hankelbit::detail::radar

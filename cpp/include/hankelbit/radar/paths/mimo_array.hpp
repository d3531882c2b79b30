// What the chain's fits need to know of a time-division (TDM) MIMO array: its manifold, the chirp
// in which each channel is sampled, and how far apart two directions look to it.
#pragma once

#include "hankelbit/array/mimo_manifold.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::detail::radar {

using Sample = std::complex<float>;
using detail::Direction;

inline Sample phasor_of_turns(double turns) {
  return std::polar(1.f, float(2 * kPi * (turns - std::rint(turns))));
}

/// `tx` has one entry for each chirp of a loop, so a transmitter that fires twice appears twice.
class MimoArray : public MimoManifold {
 public:
  using Side = AntennaGroup;

  MimoArray() = default;

  MimoArray(const Antennas& antennas, const Aperture& aperture)
      : MimoManifold{{antennas.tx_x, antennas.tx_z, antennas.chirp, aperture},
                     {antennas.rx_x, antennas.rx_z, antennas.receiver, aperture}},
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

  /// The RMS phase between the steering vectors of two directions, in radians.
  double distance(const Direction& a, const Direction& b) const {
    return std::sqrt(std::abs(metric.form(a.u - b.u, a.v - b.v)));
  }

  /// The phase that a parallax adds to a channel, in turns. The transmitters see every direction
  /// moved by half of the parallax, and the receivers see it moved as far the other way.
  double parallax_turns(Index c, const Direction& parallax) const {
    return (parallax.u * (tx.channel_x[c] - rx.channel_x[c]) +
            parallax.v * (tx.channel_z[c] - rx.channel_z[c])) /
           2;
  }

  /// The RMS phase of a unit parallax along axis d that no change of direction can take up.
  double parallax_phase(int d) const {
    const double t = tx.spread(d), r = rx.spread(d);
    return t * r > 0 ? 2 * kPi * t * r / std::hypot(t, r) : 0;
  }

  /// The longest distance of a channel from the virtual array's centroid, in wavelengths.
  double reach() const {
    return std::sqrt(
        ((tx.channel_x + rx.channel_x).square() + (tx.channel_z + rx.channel_z).square())
            .maxCoeff());
  }

  /// The length or the area of the visible region, measured by distance().
  double volume() const {
    return 1 + (axes == 1 ? 2 * std::sqrt(metric.uu) : kPi * std::sqrt(metric.determinant()));
  }

  std::vector<int> transmitter;  // of each channel
  RealArray<float> chirp;        // of each channel, counted from the middle of the loop; padded
  int transmitters = 0, axes = 1;
  DirectionCovariance metric;  // the quadratic form behind distance()
  /// The RMS phase by which a wavefront from straight ahead departs from a plane, times its range
  /// in wavelengths.
  double curvature = 0;
};

}  // namespace hankelbit::detail::radar

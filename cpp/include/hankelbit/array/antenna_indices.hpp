// Which antennas of a response have errors, and how large those are.
#pragma once

#include "hankelbit/array/aperture.hpp"

namespace hankelbit::detail {

/// The standard deviations of the errors of log |gain| and of the phase in radians.
inline std::array<double, 2> error_deviations(const Response& response) {
  return {response.gain_error_db * std::log(10.0) / 20, response.phase_error_deg * kPi / 180};
}

/// Which transmitter and which receiver each observed channel has.
struct AntennaIndices {
  static constexpr int kMaxAntennas = 256;  // each adds two parameters to every step of a fit

  std::vector<std::array<int, 2>> of;  // the receivers are numbered after the transmitters
  int transmitters = 0, receivers = 0;

  AntennaIndices(const Response& response, const Aperture& aperture) {
    if (!kResponses || response.tx_x.empty() || !response.has_errors()) return;
    of.resize(aperture.channels());
    const auto number = [&](int side, const std::vector<double>& x, const std::vector<double>& z) {
      std::vector<std::complex<double>> seen;
      for (const int c : aperture.observed()) {
        const std::complex<double> position(x[c], z.empty() ? 0 : z[c]);
        const auto found = std::find(seen.begin(), seen.end(), position) - seen.begin();
        if (found == Index(seen.size())) seen.push_back(position);
        of[c][side] = int(found) + transmitters;
      }
      return int(seen.size());
    };
    transmitters = number(0, response.tx_x, response.tx_z);
    receivers = number(1, response.rx_x, response.rx_z);
  }

  /// With a single transmitter or receiver, the errors of the channels are independent.
  bool shared() const { return transmitters > 1 && receivers > 1; }
  int antennas() const { return transmitters + receivers; }
};

}  // namespace hankelbit::detail

// The parameters of the model R = A·P·Aᴴ + σ²·I, and the errors of the channels that it is seen
// through. P is diagonal unless the sources are correlated.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/doa/joint/dense.hpp"

namespace hankelbit::detail::joint {

/// The errors of a signal's log amplitude and of its phase, and of the noise's log amplitude.
enum ErrorKind { kAmplitude, kPhase, kNoise, kErrorKinds };

/// The standard deviation of each kind of error.
using Spreads = std::array<double, kErrorKinds>;

struct Scene {
  bool correlated = false;
  std::vector<Frequency> frequencies;
  Dense powers;      // P
  double noise = 1;  // σ²
  Spreads spreads = {};
  std::array<Reals, kErrorKinds> errors;  // empty for a kind whose spread is 0
  double occam = 0;                       // what the errors' freedom takes from the objective
  double objective = -std::numeric_limits<double>::infinity();
  bool converged = false;

  int order() const { return int(frequencies.size()); }
  double power(int k) const { return powers(k, k).real(); }
  bool fitted() const { return std::isfinite(objective); }
  bool has_errors() const { return spreads != Spreads{}; }

  void clear_errors() { spreads = {}, errors = {}, occam = 0; }

  void append(const Frequency& frequency, double power) {
    Dense wider;
    wider.setZero(order() + 1, order() + 1);
    for (int k = 0; k < order(); ++k) std::copy_n(column_of(powers, k), order(), &wider(0, k));
    wider(order(), order()) = power;
    powers.swap(wider), frequencies.push_back(frequency);
  }

  void remove(int gone) {
    Dense rest(order() - 1, order() - 1);
    for (int l = 0; l < rest.cols(); ++l) {
      for (int k = 0; k < rest.rows(); ++k) rest(k, l) = powers(k + (k >= gone), l + (l >= gone));
    }
    powers.swap(rest), frequencies.erase(frequencies.begin() + gone);
  }
};

}  // namespace hankelbit::detail::joint

// The parameters of the model R = A·P·Aᴴ + σ²·I. P is diagonal unless the sources are correlated.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/doa/joint/dense.hpp"

namespace hankelbit::detail::joint {

struct Scene {
  bool correlated = false;
  std::vector<Frequency> frequencies;
  Dense powers;      // P
  double noise = 1;  // σ²
  double objective = -std::numeric_limits<double>::infinity();

  int order() const { return int(frequencies.size()); }
  double power(int k) const { return powers(k, k).real(); }
  bool fitted() const { return std::isfinite(objective); }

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

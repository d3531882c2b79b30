// The kernels that estimate from many snapshots. Bad input throws std::invalid_argument.
#pragma once

#include <array>

#include "arrays.hpp"
#include "hankelbit/doa/joint/sample_covariance.hpp"

namespace hankelbit {
class Correlator;
}

namespace hankelbit::kernels {

/// Wraps a Correlator. Each block of data has one column for each snapshot.
class Accumulator {
 public:
  explicit Accumulator(Size channels);
  template <class Real>
  void add_samples(ComplexView<Real> samples);
  void add_signs(View<std::uint8_t> bits);
  /// `thresholds` has no column if they are unknown, and one if they are shared.
  void add_dithered(View<std::uint8_t> bits, View<int> channel, ComplexView<double> thresholds,
                    double delta);
  SampleCovariance covariance() const;

 private:
  std::shared_ptr<Correlator> core_;
};

void check_covariance(const SampleCovariance& covariance, Size channels);
JointEstimate joint_estimate(const Interrupt& interrupt, const Setup& setup,
                             const SampleCovariance& covariance, int n_targets);
/// `sines` and the result are (2, sources).
Owned<double> joint_bound(const Setup& setup, View<double> sines, View<double> powers,
                          double snapshots);

}  // namespace hankelbit::kernels

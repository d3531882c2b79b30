// The input and the result of an estimate from many snapshots. This header does not need Eigen.
#pragma once

#include "hankelbit/array/setup.hpp"

namespace hankelbit {

inline constexpr int kMaxJointChannels = 1024;

enum class Correlated : std::uint8_t { samples, signs, dithered };

struct SampleCovariance {
  /// Entry i·channels + j is the mean of x[i]·conj(x[j]). Signs count as ±1±j.
  std::vector<std::complex<double>> matrix;
  double snapshots = 0;
  Correlated of = Correlated::samples;
  /// For dithered bits, the part of each diagonal entry that is quantisation distortion.
  std::vector<double> distortion = {};
  /// For bits: true if the waves keep their phase between snapshots, or if the dither's thresholds
  /// never change. The bits then contain harmonics that the estimate cannot remove.
  bool steady = false;
};

struct Source {
  double azimuth_deg, azimuth_std_deg;
  double elevation_deg, elevation_std_deg;  // NaN from a linear array
  double power, power_std;  // on one channel; from plain signs, as a share of all its power
  bool ambiguous;
};

struct JointEstimate {
  Status status = Status::invalid_setup;
  const char* problem = nullptr;  // a static message, if the set-up or the input is invalid
  std::vector<Source> sources;    // by rising azimuth
  double noise_std = 0;           // per complex sample
  int iterations = 0;             // evaluations of the likelihood
  int waves = 0;                  // the number of fitted sources, including those out of view
  double misfit = 1;              // the factor on the variances; 1 unless the misfit is significant
};

}  // namespace hankelbit

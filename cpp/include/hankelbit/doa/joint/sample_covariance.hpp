// What many snapshots of one scene come down to, and what is found in them. Free of Eigen.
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
  /// Of dithered bits: the part of each diagonal entry that the comparisons added.
  std::vector<double> distortion = {};
  /// Of bits: their harmonics follow no law that is undone, because the waves keep their phase
  /// between snapshots, or the thresholds of a dither stay the same.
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
  const char* problem = nullptr;  // a lasting sentence, if the set-up or the input is invalid
  std::vector<Source> sources;    // by rising azimuth
  double noise_std = 0;           // per complex sample
  int iterations = 0;             // evaluations of the likelihood
  int waves = 0;                  // fitted: the sources, and any out of view
  double misfit = 1;              // by which the variances are widened; 1 unless it is significant
};

}  // namespace hankelbit

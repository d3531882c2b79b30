// Pieces of the radar chain that are also used alone.
#pragma once

#include "arrays.hpp"
#include "hankelbit/radar/tables.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::kernels {

namespace radar = detail::radar;

/// The peaks of a power map that pass the threshold `factor`. Only their bins and SNR are set.
std::vector<radar::Cell> cfar(const double* power, Size rows, Size columns, double factor);

/// The noise floor of each column. Each power in it is a mean over so many channels.
Owned<double> noise_floors(View<double> power, int channels);

struct LoneTone {
  double bins;    // the frequency
  double power;   // the mean over the channels
  double misfit;  // the residual, as the equivalent noise power in one bin
};

/// Fits one tone near a bin of a Hann-windowed spectrum, which is (channels, samples).
LoneTone fit_tone(const std::complex<float>* spectrum, Size channels, Size samples, Size bin);

/// Each is (snapshots, channels). The real parts of the ends bound I and the imaginary parts Q, and
/// an open end is infinite. The variance is infinite for a channel without comparisons.
struct IntervalColumns {
  std::complex<float>*lower, *upper, *centres;
  float* variances;
};

/// The intervals in which one-bit comparisons place each channel's sample.
void channel_intervals(const Setup& setup, const std::uint8_t* bits,
                       const std::complex<float>* thresholds, float delta, Size batch,
                       IntervalColumns out);

}  // namespace hankelbit::kernels

// Pieces of the radar chain that are also used alone.
#pragma once

#include "arrays.hpp"
#include "hankelbit/radar/tables.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::kernels {

namespace radar = detail::radar;

/// Only their bins and SNR.
std::vector<radar::Cell> cfar(const double* power, Size rows, Size columns, double factor);
double min_ratio(Size loops, Size samples, int channels, double false_alarm, double min_snr_db);

/// Of each column, which holds powers that are means over so many channels.
Owned<double> noise_floors(View<double> power, int channels);

struct LoneTone {
  double bins;    // where it lies
  double power;   // in a channel
  double misfit;  // the noise power in a bin that would leave as much
};

/// About one bin of a Hann-windowed spectrum, (channels, samples).
LoneTone fit_tone(const std::complex<float>* spectrum, Size channels, Size samples, Size bin);

/// Of each snapshot and channel. The variance is infinite for a channel without comparisons.
void interval_centres(const Setup& setup, const std::uint8_t* bits,
                      const std::complex<float>* thresholds, float delta, Size batch,
                      std::complex<float>* centres, float* variances);

}  // namespace hankelbit::kernels

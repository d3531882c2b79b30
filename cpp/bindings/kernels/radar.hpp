// The work per cell of the radar chain.
#pragma once

#include "arrays.hpp"
#include "hankelbit/radar/tables.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::kernels {

namespace radar = detail::radar;

radar::Cells find_cells(const radar::DetectionSetup& setup, const radar::ChainTuning& tuning,
                        const std::complex<float>* spectrum, const float* power);

/// Only their bins and SNR.
std::vector<radar::Cell> cfar(const double* power, Size rows, Size columns, double factor);
int training_cells(Size length);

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

/// Contest::explain, for one thread at a time.
using Explainer = std::function<radar::Verdict(const radar::Cells&, const Interrupt&)>;

/// Throws std::invalid_argument for a set-up with a problem.
Explainer make_contest(const radar::ContestSetup& setup, const radar::ChainTuning& tuning);

}  // namespace hankelbit::kernels

// The work per sample on whole frames. I and Q count as separate values.
#pragma once

#include <cstdint>

#include "arrays.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::kernels {

/// Each column has one entry for each chirp of each receiver.
struct SurveyColumns {
  float *highest, *lowest, *peak, *energy;
};

/// `rows` has one column for each chirp and receiver, and `channels` of them to a loop.
void survey_frame(View<float> rows, Size channels, const SurveyColumns& out);

void unpack_two_lanes(const std::int16_t* words, Size size, bool swapped, float* parts);

/// Averages the power over the channels, into (loops, samples). Returns the largest mean, which is
/// not finite if any value is not.
float mean_power(const std::complex<float>* frame, const detail::FrameShape& shape, float* power);

float strong_level(View<float> power, float quartiles);

/// Transforms a frame in place, along its loops and its samples.
void frame_fft(std::complex<float>* frame, const detail::FrameShape& shape, bool inverse);

/// These two return what is wrong with their input, or null.
const char* decode(const OneBitFrame& bits, const detail::FrameShape& shape, bool linear,
                   std::complex<float>* frame);
const char* refill(const float* lower, const float* upper, const detail::FrameShape& shape,
                   std::complex<float>* frame);

/// Means over the values; see radar/frame/truncation.hpp.
struct TruncationMeans {
  double information, squares;
};

TruncationMeans truncate_normal(const float* lower, const float* upper, float* prediction,
                                Size size, float deviation, float weight, float longest);

/// The mean and the variance of a standard normal variable between each pair of bounds.
void truncated_moments(const float* lower, const float* upper, Size size, float* means,
                       float* variances);

}  // namespace hankelbit::kernels

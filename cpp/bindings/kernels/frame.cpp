#include "frame.hpp"

#include <vector>

#include "hankelbit/radar/frame/decoder.hpp"
#include "hankelbit/radar/frame/survey.hpp"

namespace hankelbit::kernels {

void survey_frame(View<float> rows, Size channels, const SurveyColumns& out) {
  // Each loop is compared with the one before, the first with the second, and a lone one with
  // zeros.
  const Size loop = channels * rows.rows;
  const std::vector<float> silence(rows.cols > channels ? 0 : rows.rows);
  for (Size r = 0; r < rows.cols; ++r) {
    const float* row = rows.data + r * rows.rows;
    const float* other = r >= channels ? row - loop : silence.empty() ? row + loop : silence.data();
    const detail::RowSurvey found = detail::survey_row(row, other, rows.rows);
    out.highest[r] = found.highest, out.lowest[r] = found.lowest;
    out.peak[r] = found.peak, out.energy[r] = found.energy;
  }
}

void unpack_two_lanes(const std::int16_t* words, Size size, bool swapped, float* parts) {
  (swapped ? detail::unpack_two_lanes<true> : detail::unpack_two_lanes<false>)(words, size, parts);
}

float mean_power(const std::complex<float>* frame, const detail::FrameShape& shape, float* power) {
  return detail::mean_power(frame, shape, power);
}

float strong_level(View<float> power, float quartiles) {
  return detail::strong_level(power.data, power.rows * power.cols, quartiles);
}

void frame_fft(std::complex<float>* frame, const detail::FrameShape& shape, bool inverse) {
  detail::FrameFft(shape).both(frame, inverse);
}

const char* decode(const OneBitFrame& bits, const detail::FrameShape& shape, bool linear,
                   std::complex<float>* frame) {
  const detail::Signs signs(bits, shape);
  if (signs.problem() != nullptr) return signs.problem();
  detail::Decoder decoder(shape, false);
  if (linear) return decoder.rebuild_linearly(signs, frame), nullptr;
  detail::FrameFft fft(shape);
  std::vector<float> power(shape.loops * shape.samples);
  return decoder.decode(signs, fft, power.data(), frame) ? nullptr : detail::kNotFinite;
}

const char* refill(const float* lower, const float* upper, const detail::FrameShape& shape,
                   std::complex<float>* frame) {
  detail::FrameFft fft(shape);
  std::vector<float> power(shape.loops * shape.samples);
  return detail::Decoder(shape, true).refill(lower, upper, fft, power.data(), frame)
             ? nullptr
             : detail::kNotFinite;
}

TruncationMeans truncate_normal(const float* lower, const float* upper, float* prediction,
                                Size size, float deviation, float weight, float longest) {
  const auto sums =
      detail::Truncation::apply(lower, upper, prediction, size, deviation, weight, longest);
  return {sums.information / double(size), sums.squares / double(size)};
}

void truncated_moments(const float* lower, const float* upper, Size size, float* means,
                       float* variances) {
  // Truncation returns the variances only as a sum, so it is given one value at a time.
  for (Size i = 0; i < size; ++i) {
    means[i] = 0;
    const TruncationMeans one = truncate_normal(lower + i, upper + i, means + i, 1, 1, 1,
                                                std::numeric_limits<float>::infinity());
    variances[i] = float(1 - one.information);
  }
}

}  // namespace hankelbit::kernels

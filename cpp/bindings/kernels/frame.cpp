#include "frame.hpp"

#include <vector>

#include "hankelbit/frame/fourier.hpp"
#include "hankelbit/frame/passes.hpp"
#include "hankelbit/frame/survey.hpp"
#include "hankelbit/frame/truncation.hpp"

namespace hankelbit::kernels {

void survey_frame(View<float> rows, Size channels, const SurveyColumns& out) {
  // The first loop is compared with the second, and a lone one with silence.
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

void mean_power(const float* parts, Size loops, Size channels, Size length, float* power) {
  for (Size loop = 0; loop < loops; ++loop) {
    detail::mean_power(parts + 2 * loop * channels * length, channels, length,
                       power + loop * length);
  }
}

#if defined(EIGEN_VECTORIZE_AVX)
bool frame_fft(const float* from, float* to, Size loops, Size channels, Size length,
               const float* window, bool inverse) {
  using detail::FrameFft;
  using Fft = FrameFft::Fft;
  if (!Fft::takes(loops) || !Fft::takes(length) || length < Fft::kWidth) return false;
  FrameFft(length, inverse).along_rows(from, to, loops * channels, window, channels);
  FrameFft(loops, inverse).along_columns(to, channels * length);
  return true;
}
#else
bool frame_fft(const float*, float*, Size, Size, Size, const float*, bool) { return false; }
#endif

TruncationMeans truncate_normal(const float* lower, const float* upper, float* prediction,
                                Size size, float deviation, float weight, float longest) {
  const auto sums =
      detail::Truncation::apply(lower, upper, prediction, size, deviation, weight, longest);
  return {sums.information / double(size), sums.squares / double(size)};
}

}  // namespace hankelbit::kernels

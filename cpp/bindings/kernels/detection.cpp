#include "eigen_arrays.hpp"
#include "hankelbit/radar/detection/thresholds.hpp"
#include "hankelbit/radar/detection/tone_map.hpp"
#include "radar.hpp"

namespace hankelbit::kernels {

std::vector<radar::Cell> cfar(const double* power, Size rows, Size columns, double factor) {
  const radar::PowerView<double> map{power, rows, columns};
  const double rounding = map.rounding();
  std::vector<radar::Cell> peaks;
  for (Size d = 0; d < rows; ++d) {
    for (Size r = 0; r < columns; ++r) {
      if (!radar::is_local_maximum(map, d, r)) continue;
      const radar::Surroundings around(map, d, r, rounding);
      const double snr = around.power / around.background();
      if (snr <= factor) continue;
      radar::Cell& peak = peaks.emplace_back();
      peak.doppler_bin = d, peak.range_bin = r, peak.snr_db = 10 * std::log10(snr);
    }
  }
  return peaks;
}

Owned<double> noise_floors(View<double> power, int channels) {
  RealArray<double> floors = RealArray<double>::Zero(power.cols);
  for (Size c = 0; c < power.cols && power.rows > 0; ++c) {
    floors[c] = radar::noise_floor<radar::kFloorRangeBins>(power.data + c * power.rows, power.rows,
                                                           1, channels);
  }
  return owned(std::move(floors));
}

LoneTone fit_tone(const std::complex<float>* spectrum, Size channels, Size samples, Size bin) {
  radar::ToneMap tones(spectrum, 1, channels, samples, int(channels), 1);
  const auto shape = radar::PatchShape::around_peak(1);
  tones.add({0, bin, &shape, 0});
  return {double(bin) + tones[0].fit.tone.range, tones[0].fit.power / double(channels),
          tones[0].misfit};
}

}  // namespace hankelbit::kernels

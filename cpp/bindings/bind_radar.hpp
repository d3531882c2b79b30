#pragma once

#include "kernels/radar.hpp"
#include "keywords.hpp"
#include "without_gil.hpp"

namespace hankelbit::bindings {

namespace radar = detail::radar;

using radar::Cell, radar::Cells, radar::ChainTuning, radar::Echo;
using Sample = std::complex<float>;

inline void bind_tuning(py::module_& module) {
#define HANKELBIT_NAMED(name) \
  {                           \
    #name, &ChainTuning::name \
  }
  constexpr std::pair<const char*, double ChainTuning::*> fields[] = {
      HANKELBIT_NAMED(crowd_margin),
      HANKELBIT_NAMED(prominence),
      HANKELBIT_NAMED(point_like),
      HANKELBIT_NAMED(crowd_depth),
      HANKELBIT_NAMED(ridge_depth),
      HANKELBIT_NAMED(ridge_slope),
      HANKELBIT_NAMED(slowest),
      HANKELBIT_NAMED(slowest_beside_static),
      HANKELBIT_NAMED(mover_misfit),
      HANKELBIT_NAMED(same_direction),
      HANKELBIT_NAMED(aligned_misfit),
      HANKELBIT_NAMED(aligned_slowest),
      HANKELBIT_NAMED(aligned_depth),
      HANKELBIT_NAMED(mismatch_db),
      HANKELBIT_NAMED(mismatch_spread_db),
      HANKELBIT_NAMED(misfit_floor_share),
      HANKELBIT_NAMED(variance_freedom),
      HANKELBIT_NAMED(outlier_cell_share),
      HANKELBIT_NAMED(max_independent_cells),
      HANKELBIT_NAMED(path_penalty),
      HANKELBIT_NAMED(pair_penalty),
      HANKELBIT_NAMED(pair_end_error),
      HANKELBIT_NAMED(max_pair_gain),
      HANKELBIT_NAMED(orphan_penalty),
      HANKELBIT_NAMED(mirror_odds),
      HANKELBIT_NAMED(invisible_penalty),
      HANKELBIT_NAMED(fold_penalty),
      HANKELBIT_NAMED(blind_fold_penalty),
      HANKELBIT_NAMED(rest_bins),
      HANKELBIT_NAMED(walk_error),
      HANKELBIT_NAMED(image_rejection),
      HANKELBIT_NAMED(image_odds),
      HANKELBIT_NAMED(prune_margin),
      HANKELBIT_NAMED(rough_tolerance),
      HANKELBIT_NAMED(polish_margin),
      HANKELBIT_NAMED(max_folds),
      HANKELBIT_NAMED(pair_ends),
      HANKELBIT_NAMED(doubt_probability),
      HANKELBIT_NAMED(negligible_probability),
      HANKELBIT_NAMED(same_place),
      HANKELBIT_NAMED(flank_bins),
      HANKELBIT_NAMED(flank_misfit),
      HANKELBIT_NAMED(max_tone_ratio),
      HANKELBIT_NAMED(stack_bins),
      HANKELBIT_NAMED(stack_width),
      HANKELBIT_NAMED(min_explained),
      HANKELBIT_NAMED(crosstalk),
      HANKELBIT_NAMED(silent_noise),
      HANKELBIT_NAMED(dead_penalty),
      HANKELBIT_NAMED(phase_error),
      HANKELBIT_NAMED(phase_penalty),
      HANKELBIT_NAMED(settings_penalty),
  };
#undef HANKELBIT_NAMED
  static_assert(std::size(fields) * sizeof(double) == sizeof(ChainTuning), "a field is not named");
  py::class_<ChainTuning> tuning(module, "ChainTuning", py::module_local());
  tuning.def(py::init());
  for (const auto& [name, field] : fields) tuning.def_readwrite(name, field);
}

/// One member of every row, as an array.
template <class Row, class T>
Contiguous<T> column(const std::vector<Row>& rows, T Row::* member) {
  Contiguous<T> values(Size(rows.size()));
  T* out = values.mutable_data();
  for (const Row& row : rows) *out++ = row.*member;
  return values;
}

inline py::tuple cfar(const Contiguous<double>& power, double factor) {
  if (power.ndim() != 2 || power.size() == 0) throw py::value_error("a map has two axes");
  const std::vector<Cell> peaks =
      kernels::cfar(power.data(), power.shape(0), power.shape(1), factor);
  return py::make_tuple(column(peaks, &Cell::doppler_bin), column(peaks, &Cell::range_bin),
                        column(peaks, &Cell::snr_db));
}

inline py::tuple fit_tone(const Contiguous<Sample>& spectrum, Size bin) {
  if (spectrum.ndim() != 2 || bin < 0 || bin >= spectrum.shape(1)) {
    throw py::value_error("the spectrum is (channels, samples), and the bin one of them");
  }
  const kernels::LoneTone tone =
      kernels::fit_tone(spectrum.data(), spectrum.shape(0), spectrum.shape(1), bin);
  return py::make_tuple(tone.bins, tone.power, tone.misfit);
}

inline py::tuple channel_intervals(const Setup& setup, const Contiguous<std::uint8_t>& bits,
                                   const Contiguous<Sample>& thresholds, float delta) {
  const auto comparisons = Size(setup.channel.size()), channels = Size(setup.channels());
  const Size batch = bits.ndim() == 2 ? bits.shape(0) : 0;
  if (setup.problem() != nullptr || bits.size() != batch * ((comparisons + 3) / 4) ||
      thresholds.size() != batch * comparisons) {
    throw py::value_error("the bits or the thresholds do not fit the set-up");
  }
  Contiguous<Sample> lower({batch, channels}), upper({batch, channels}), centres({batch, channels});
  Contiguous<float> variances({batch, channels});
  kernels::channel_intervals(setup, bits.data(), thresholds.data(), delta, batch,
                             {lower.mutable_data(), upper.mutable_data(), centres.mutable_data(),
                              variances.mutable_data()});
  return py::make_tuple(lower, upper, centres, variances);
}

inline void bind_radar(py::module_& module) {
  bind_tuning(module);
  module.def("cfar", &cfar);
  module.def("noise_floors", &kernels::noise_floors);
  module.def("fit_tone", &fit_tone);
  module.def("channel_intervals", &channel_intervals);
}

}  // namespace hankelbit::bindings

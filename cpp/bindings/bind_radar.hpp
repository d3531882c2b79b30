#pragma once

#include <cstring>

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
      HANKELBIT_NAMED(blur_of_range),
      HANKELBIT_NAMED(variance_freedom),
      HANKELBIT_NAMED(odd_cells),
      HANKELBIT_NAMED(frame_worth),
      HANKELBIT_NAMED(path_penalty),
      HANKELBIT_NAMED(pair_penalty),
      HANKELBIT_NAMED(invisible_penalty),
      HANKELBIT_NAMED(fold_penalty),
      HANKELBIT_NAMED(blind_fold_penalty),
      HANKELBIT_NAMED(rest_bins),
      HANKELBIT_NAMED(walk_error),
      HANKELBIT_NAMED(image_rejection),
      HANKELBIT_NAMED(image_odds),
      HANKELBIT_NAMED(hopeless),
      HANKELBIT_NAMED(rough_tolerance),
      HANKELBIT_NAMED(contending),
      HANKELBIT_NAMED(max_folds),
      HANKELBIT_NAMED(pair_ends),
      HANKELBIT_NAMED(doubt),
      HANKELBIT_NAMED(remote),
      HANKELBIT_NAMED(same_place),
      HANKELBIT_NAMED(flank_bins),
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

/// One array for each member of a list of rows.
template <class Row>
class Columns {
 public:
  explicit Columns(const std::vector<Row>& rows) : rows_(rows) {}

  template <class T>
  void operator()(const char* name, T Row::* member) {
    Contiguous<T> column(Size(rows_.size()));
    T* out = column.mutable_data();
    for (const Row& row : rows_) *out++ = row.*member;
    fields[name] = column;
  }

  py::dict fields;

 private:
  const std::vector<Row>& rows_;
};

template <class Visit>
void for_each_column_of_cells(Visit&& visit) {
  visit("doppler_bin", &Cell::doppler_bin);
  visit("range_bin", &Cell::range_bin);
  visit("doppler", &Cell::doppler);
  visit("distance", &Cell::distance);
  visit("walk", &Cell::walk);
  visit("walk_std", &Cell::walk_std);
  visit("snr_db", &Cell::snr_db);
  visit("noise_power", &Cell::noise_power);
  visit("has_patch", &Cell::has_patch);
}

template <class T>
Contiguous<T> flat(const std::vector<T>& values) {
  return Contiguous<T>(Size(values.size()), values.data());
}

template <class Row, class T>
void read_column(const py::object& table, const char* name, std::vector<Row>& rows,
                 T Row::* member) {
  std::vector<T> column;
  assign(table.attr(name), column);
  if (column.size() != rows.size())
    throw py::value_error(std::string(name) + " does not fit the table");
  for (std::size_t k = 0; k < rows.size(); ++k) rows[k].*member = column[k];
}

/// From anything with the columns as attributes. `patches` and `noise_shares` may be empty.
inline Cells cells_of(const py::object& table, std::size_t channels) {
  Cells cells;
  cells.rows.resize(py::len(table.attr("doppler")));
  for_each_column_of_cells(
      [&](const char* name, auto member) { read_column(table, name, cells.rows, member); });
  const auto read = [&](const char* name, auto& values, std::size_t each, bool optional) {
    assign(table.attr(name), values);
    if (values.size() != each * cells.rows.size() && !(optional && values.empty())) {
      throw py::value_error(std::string(name) + " does not fit the cells");
    }
  };
  read("snapshots", cells.snapshots, channels, false);
  read("mirrors", cells.mirrors, channels, false);
  read("patches", cells.patches, radar::kPatchCells * channels, true);
  read("noise_shares", cells.noise_shares, channels, true);
  return cells;
}

inline py::dict table_of(const Cells& cells) {
  Columns<Cell> columns(cells.rows);
  for_each_column_of_cells(columns);
  columns.fields["snapshots"] = flat(cells.snapshots);
  columns.fields["mirrors"] = flat(cells.mirrors);
  columns.fields["patches"] = flat(cells.patches);
  return columns.fields;
}

inline py::dict cfar(const Contiguous<double>& power, double factor) {
  if (power.ndim() != 2 || power.size() == 0) throw py::value_error("a map has two axes");
  const std::vector<Cell> peaks =
      kernels::cfar(power.data(), power.shape(0), power.shape(1), factor);
  Columns<Cell> columns(peaks);
  columns("doppler_bin", &Cell::doppler_bin);
  columns("range_bin", &Cell::range_bin);
  columns("snr_db", &Cell::snr_db);
  return columns.fields;
}

inline py::tuple fit_tone(const Contiguous<Sample>& spectrum, Size bin) {
  if (spectrum.ndim() != 2 || bin < 0 || bin >= spectrum.shape(1)) {
    throw py::value_error("the spectrum is (channels, samples), and the bin one of them");
  }
  const kernels::LoneTone tone =
      kernels::fit_tone(spectrum.data(), spectrum.shape(0), spectrum.shape(1), bin);
  return py::make_tuple(tone.bins, tone.power, tone.misfit);
}

inline py::tuple interval_centres(const Setup& setup, const Contiguous<std::uint8_t>& bits,
                                  const Contiguous<Sample>& thresholds, float delta) {
  const auto comparisons = Size(setup.channel.size()), channels = Size(setup.channels());
  const Size batch = bits.ndim() == 2 ? bits.shape(0) : 0;
  if (setup.problem() != nullptr || bits.size() != batch * ((comparisons + 3) / 4) ||
      thresholds.size() != batch * comparisons) {
    throw py::value_error("the bits or the thresholds do not fit the set-up");
  }
  Contiguous<Sample> centres({batch, channels});
  Contiguous<float> variances({batch, channels});
  kernels::interval_centres(setup, bits.data(), thresholds.data(), delta, batch,
                            centres.mutable_data(), variances.mutable_data());
  return py::make_tuple(centres, variances);
}

inline void bind_radar(py::module_& module) {
  bind_tuning(module);
  module.attr("PATCH_CELLS") = radar::kPatchCells;
  module.def("cfar", &cfar);
  module.def("min_ratio", &kernels::min_ratio);
  module.def("noise_floors", &kernels::noise_floors);
  module.def("fit_tone", &fit_tone);
  module.def("interval_centres", &interval_centres);
}

}  // namespace hankelbit::bindings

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
      HANKELBIT_NAMED(path_price),
      HANKELBIT_NAMED(pair_price),
      HANKELBIT_NAMED(invisible_price),
      HANKELBIT_NAMED(fold_price),
      HANKELBIT_NAMED(blind_fold_price),
      HANKELBIT_NAMED(rest_bins),
      HANKELBIT_NAMED(walk_error),
      HANKELBIT_NAMED(image_rejection),
      HANKELBIT_NAMED(image_odds),
      HANKELBIT_NAMED(hopeless),
      HANKELBIT_NAMED(most_folds),
      HANKELBIT_NAMED(pair_ends),
      HANKELBIT_NAMED(doubt),
      HANKELBIT_NAMED(remote),
      HANKELBIT_NAMED(same_place),
      HANKELBIT_NAMED(flank_bins),
      HANKELBIT_NAMED(least_explained),
      HANKELBIT_NAMED(crosstalk),
      HANKELBIT_NAMED(silent_noise),
      HANKELBIT_NAMED(dead_price),
      HANKELBIT_NAMED(phase_error),
      HANKELBIT_NAMED(phase_price),
      HANKELBIT_NAMED(settings_price),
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

/// From anything with the columns as attributes. `patches` and `noise_shares` may be empty.
inline Cells cells_of(const py::object& table, std::size_t channels) {
  Cells cells;
  cells.rows.resize(py::len(table.attr("doppler")));
  const auto read = [&](const char* name, auto& values, std::size_t each, bool optional) {
    assign(table.attr(name), values);
    if (values.size() != each * cells.rows.size() && !(optional && values.empty())) {
      throw py::value_error(std::string(name) + " does not fit the cells");
    }
  };
  for_each_column_of_cells([&](const char* name, auto member) {
    using T = std::decay_t<decltype(Cell().*member)>;
    std::vector<T> column;
    read(name, column, 1, false);
    for (std::size_t k = 0; k < column.size(); ++k) cells.rows[k].*member = column[k];
  });
  read("snapshots", cells.snapshots, channels, false);
  read("mirrors", cells.mirrors, channels, false);
  read("patches", cells.patches, radar::kPatchCells * channels, true);
  read("noise_shares", cells.noise_shares, channels, true);
  return cells;
}

inline py::dict find_cells(const Contiguous<Sample>& spectrum, const Contiguous<float>& power,
                           const ChainTuning& tuning, const py::kwargs& given) {
  if (spectrum.ndim() != 3 || power.size() != spectrum.shape(0) * spectrum.shape(2)) {
    throw py::value_error("the spectrum is (loops, channels, samples), and the power its mean");
  }
  radar::DetectionSetup setup{int(spectrum.shape(0)), int(spectrum.shape(1)),
                              int(spectrum.shape(2))};
  Keywords keywords(given);
  keywords.read("live_channels", setup.live_channels);
  keywords.read("factor", setup.factor);
  keywords.read("single_factor", setup.single_factor);
  keywords.read("chance_fit", setup.chance_fit);
  keywords.read("bias_bins", setup.bias_bins);
  keywords.read("moving_only", setup.moving_only);
  keywords.refuse_the_rest();
  Cells cells;
  {
    const py::gil_scoped_release released;
    cells = kernels::find_cells(setup, tuning, spectrum.data(), power.data());
  }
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

/// Calls from several Python threads may overlap.
class ContestPool {
 public:
  ContestPool(const Setup& array, const radar::Antennas& antennas, const ChainTuning& tuning,
              const py::kwargs& given)
      : tuning_(tuning) {
    setup_.array = array, setup_.antennas = antennas;
    Keywords keywords(given);
    keywords.read("corrections", setup_.corrections);
    keywords.read("loops", setup_.loops);
    keywords.read("bandwidth", setup_.bandwidth);
    keywords.read("coupling", setup_.coupling);
    keywords.read("dynamic_range", setup_.dynamic_range);
    keywords.read("compensate_doppler", setup_.compensate_doppler);
    keywords.read("unfold", setup_.unfold);
    keywords.read("indirect_paths", setup_.indirect_paths);
    keywords.read("most_paths", setup_.most_paths);
    keywords.refuse_the_rest();
    idle_.push_back(kernels::make_contest(setup_, tuning_));
  }

  py::dict explain(const py::object& table) {
    const Cells cells = cells_of(table, setup_.array.channels());
    // The GIL guards the idle ones.
    if (idle_.empty()) idle_.push_back(kernels::make_contest(setup_, tuning_));
    const kernels::Explainer explainer = std::move(idle_.back());
    idle_.pop_back();
    radar::Verdict verdict;
    without_gil([&](Size, const Interrupt& stop) { verdict = explainer(cells, stop); });
    idle_.push_back(explainer);
    Columns<Echo> columns(verdict.echoes);
    columns("cell", &Echo::cell);
    columns("doppler", &Echo::doppler);
    columns("distance", &Echo::distance);
    columns("u", &Echo::u);
    columns("v", &Echo::v);
    columns("azimuth_std_deg", &Echo::azimuth_std_deg);
    columns("elevation_std_deg", &Echo::elevation_std_deg);
    columns("mismatch_share", &Echo::mismatch_share);
    columns("magnitude", &Echo::magnitude);
    columns("explained", &Echo::explained);
    columns("folds", &Echo::folds);
    columns("converged", &Echo::converged);
    columns("doubtful", &Echo::doubtful);
    columns("among_indirect", &Echo::among_indirect);
    columns.fields["costs"] = flat(verdict.costs);
    columns.fields["focus"] = flat(verdict.focus);
    return columns.fields;
  }

 private:
  radar::ContestSetup setup_;
  ChainTuning tuning_;
  std::vector<kernels::Explainer> idle_;
};

inline void bind_radar(py::module_& module) {
  bind_tuning(module);
  module.attr("PATCH_CELLS") = radar::kPatchCells;
  module.def("find_cells", &find_cells);
  module.def("cfar", &cfar);
  module.def("training_cells", &kernels::training_cells);
  module.def("noise_floors", &kernels::noise_floors);
  module.def("fit_tone", &fit_tone);
  module.def("interval_centres", &interval_centres);
  py::class_<ContestPool>(module, "Contest", py::module_local())
      .def(py::init<const Setup&, const radar::Antennas&, const ChainTuning&, const py::kwargs&>())
      .def("explain", &ContestPool::explain);
}

}  // namespace hankelbit::bindings

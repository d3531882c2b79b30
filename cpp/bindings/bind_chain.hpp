#pragma once

#include <cstring>
#include <optional>

#include "bind_cells.hpp"
#include "bind_frame.hpp"
#include "kernels/refit.hpp"

namespace hankelbit::bindings {

inline RadarSetup make_radar_setup(const py::kwargs& given) {
  RadarSetup setup;
  Keywords keywords(given);
#define HANKELBIT_READ(name) keywords.read(#name, setup.name)
  HANKELBIT_READ(loops), HANKELBIT_READ(samples), HANKELBIT_READ(centre_frequency_hz);
  HANKELBIT_READ(slope_hz_per_s), HANKELBIT_READ(sample_rate_hz), HANKELBIT_READ(chirp_period_s);
  HANKELBIT_READ(real_samples), HANKELBIT_READ(image_band);
  HANKELBIT_READ(tx_x), HANKELBIT_READ(tx_z), HANKELBIT_READ(rx_x), HANKELBIT_READ(rx_z);
  HANKELBIT_READ(transmitter), HANKELBIT_READ(grid_x), HANKELBIT_READ(grid_z);
  HANKELBIT_READ(dead_channels), HANKELBIT_READ(angle_channels);
  HANKELBIT_READ(corrections), HANKELBIT_READ(correction_turns), HANKELBIT_READ(range_bias_m);
  HANKELBIT_READ(linear_decoder), HANKELBIT_READ(min_range_m), HANKELBIT_READ(max_range_m);
  HANKELBIT_READ(min_azimuth_deg), HANKELBIT_READ(max_azimuth_deg);
  HANKELBIT_READ(min_elevation_deg), HANKELBIT_READ(max_elevation_deg);
  HANKELBIT_READ(max_cells), HANKELBIT_READ(max_points), HANKELBIT_READ(max_paths);
#undef HANKELBIT_READ
  std::vector<double> offset;
  keywords.read("tx_offset_m", offset);
  if (!offset.empty()) setup.tx_offset_m = std::array{offset.at(0), offset.at(1)};
  keywords.read("table_azimuth_deg", setup.table.azimuth_deg);
  keywords.read("table_elevation_deg", setup.table.elevation_deg);
  keywords.read("table_samples", setup.table.samples);
  keywords.read("table_range_m", setup.table.range_m);
  for (const auto& option : radar::kSwitchOptions) keywords.read(option.name, setup.*option.field);
  for (const auto& option : radar::kNumberOptions) {
    double& value = setup.*option.field;
    keywords.read(option.name, value);
    if (!option.accepts(value))
      throw py::value_error(py::str("{}, got {:g}").format(option.problem, value));
  }
  keywords.refuse_the_rest();
  return setup;
}

/// The options that users set by name, with their defaults.
inline py::dict radar_options() {
  const RadarSetup defaults;
  py::dict options;
  for (const auto& option : radar::kNumberOptions) options[option.name] = defaults.*option.field;
  for (const auto& option : radar::kSwitchOptions) options[option.name] = defaults.*option.field;
  return options;
}

/// The points as records without padding, and whether the weakest were left out.
inline py::tuple records_of(const PointCloud& cloud) {
  std::string bytes;
  const auto append = [&](const auto&... fields) {
    (bytes.append(reinterpret_cast<const char*>(&fields), sizeof fields), ...);
  };
  for (const Point& p : cloud.points) {
    append(p.frame, p.range_m, p.velocity_mps, p.azimuth_deg, p.x_m, p.y_m, p.power_db,
           p.azimuth_std_deg, p.snr_db, p.range_bin, p.doppler_bin, p.converged, p.elevation_deg,
           p.z_m, p.elevation_std_deg, p.explained, p.folds, p.doubtful);
  }
  return py::make_tuple(py::bytes(bytes), cloud.status == Status::more_targets);
}

/// Calls the SnapshotEstimator of python/hankelbit/radar/snapshot_estimator.py, whose dither comes
/// from NumPy's generator. It is constructed with the GIL, and its methods take the GIL back.
class PythonEstimator final : public kernels::SnapshotEstimator {
 public:
  explicit PythonEstimator(py::handle estimator) : estimator_(estimator) {
    const py::object count = estimator.attr("n_targets");
    n_targets = count.is_none() ? 0 : count.cast<int>();
    quantizes = !estimator.attr("dither").is_none();
  }

  std::vector<double> quantize(Snapshots& snapshots) override {
    const py::gil_scoped_acquire gil;
    const std::size_t size = snapshots.size();
    const py::tuple result = estimator_.attr("quantize")(as_array(snapshots));
    std::vector<double> variances;
    assign(result[0], snapshots), assign(result[1], variances);
    if (snapshots.size() != size || variances.size() != size) throw py::value_error("sizes differ");
    return variances;
  }

  std::vector<Target> fit(const Snapshots& snapshots, const std::vector<double>& noise_power,
                          int count, bool forced) override {
    const py::gil_scoped_acquire gil;
    std::vector<double> table;
    assign(estimator_.attr("fit")(as_array(snapshots), to_array(noise_power), count, forced),
           table);
    std::vector<Target> targets(table.size() * sizeof(double) / sizeof(Target));
    if (!targets.empty())
      std::memcpy(targets.data(), table.data(), targets.size() * sizeof(Target));
    return targets;
  }

 private:
  static Contiguous<Sample> as_array(const Snapshots& snapshots) {
    return Contiguous<Sample>(Size(snapshots.size()), snapshots.data());
  }

  py::handle estimator_;
};

inline py::tuple points(kernels::Chain& chain, std::int64_t frame, const py::object& estimator) {
  std::optional<PythonEstimator> python;
  std::optional<kernels::Refit> refit;
  if (!estimator.is_none()) refit.emplace(chain.setup(), chain.tuning(), python.emplace(estimator));
  const PointCloud* cloud = nullptr;
  without_gil([&](Size, const Interrupt& stop) {
    cloud = &chain.points(frame, stop, refit ? &*refit : nullptr);
  });
  return records_of(*cloud);
}

inline void bind_chain(py::module_& module) {
  using kernels::Chain;
  module.attr("MAX_CELL_VALUES") = kMaxCellValues;
  py::class_<RadarSetup>(module, "RadarSetup", py::module_local()).def(py::init(&make_radar_setup));
  module.attr("RADAR_OPTIONS") = radar_options();
  bind_cells(module);
  module.def("detection_threshold", &kernels::detection_threshold);
  module.def("range_doppler", [](const RadarSetup& setup, const Contiguous<float>& values) {
    const Size samples = Size(setup.channels()) * setup.loops * setup.samples;
    if (values.size() != (setup.real_samples ? 1 : 2) * samples)
      throw py::value_error("sizes differ");
    Contiguous<Sample> spectrum(samples);
    Sample* out = spectrum.mutable_data();
    released([&] { kernels::range_doppler(setup, values.data(), out); });
    return spectrum;
  });
  py::class_<Chain>(module, "Chain", py::module_local())
      .def(py::init(&kernels::make_chain))
      .def("detect",
           [](Chain& chain, const Contiguous<float>& values) {
             released([&] { refuse(chain.detect(values.data(), std::size_t(values.size()))); });
           })
      .def("detect_bits",
           [](Chain& chain, const Contiguous<std::uint8_t>& bits,
              const Contiguous<Sample>& thresholds) {
             const OneBitFrame frame = one_bit_frame(bits, thresholds);
             released([&] { refuse(chain.detect(frame)); });
           })
      .def("spectrum",
           [](const py::object& self) {
             const Chain& chain = self.cast<const Chain&>();
             return Contiguous<Sample>(chain.shape().size(), chain.spectrum(), self);
           })
      .def("cells",
           [](const Chain& chain) {
             const Cells& cells = chain.cells();
             const Size count = Size(cells.rows.size());
             const Size channels =
                 count > 0 ? Size(cells.snapshots.size()) / count : chain.shape().channels();
             return CellTable{cells.rows, cells.snapshots, channels};
           })
      .def("points", &points);
}

}  // namespace hankelbit::bindings

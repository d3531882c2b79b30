#pragma once

#include "bind_frame.hpp"
#include "bind_radar.hpp"
#include "kernels/chain.hpp"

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
  HANKELBIT_READ(linear_decoder), HANKELBIT_READ(false_alarm), HANKELBIT_READ(min_snr_db);
  HANKELBIT_READ(min_range_m), HANKELBIT_READ(max_range_m), HANKELBIT_READ(dynamic_range_db);
  HANKELBIT_READ(min_azimuth_deg), HANKELBIT_READ(max_azimuth_deg);
  HANKELBIT_READ(min_elevation_deg), HANKELBIT_READ(max_elevation_deg);
  HANKELBIT_READ(compensate_doppler), HANKELBIT_READ(unfold_velocity);
  HANKELBIT_READ(multipath), HANKELBIT_READ(moving_only);
  HANKELBIT_READ(max_cells), HANKELBIT_READ(max_points), HANKELBIT_READ(max_paths);
#undef HANKELBIT_READ
  keywords.refuse_the_rest();
  return setup;
}

template <class Visit>
void for_each_column_of_echoes(Visit&& visit) {
  visit("cell", &Echo::cell);
  visit("doppler", &Echo::doppler);
  visit("distance", &Echo::distance);
  visit("u", &Echo::u);
  visit("v", &Echo::v);
  visit("azimuth_std_deg", &Echo::azimuth_std_deg);
  visit("elevation_std_deg", &Echo::elevation_std_deg);
  visit("mismatch_share", &Echo::mismatch_share);
  visit("magnitude", &Echo::magnitude);
  visit("explained", &Echo::explained);
  visit("folds", &Echo::folds);
  visit("converged", &Echo::converged);
  visit("doubtful", &Echo::doubtful);
  visit("among_indirect", &Echo::among_indirect);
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

/// For one thread at a time.
class HypothesisSelector {
 public:
  HypothesisSelector(const RadarSetup& setup, const ChainTuning& tuning)
      : explainer_(kernels::make_contest(setup, tuning)), channels_(setup.angle_channels.size()) {
    if (channels_ == 0 || !setup.dead_channels.empty())
      throw py::value_error("name the cells' channels by angle_channels alone");
  }

  py::dict explain(const py::object& table) {
    const Cells cells = cells_of(table, channels_);
    const radar::Detections* verdict = nullptr;
    without_gil([&](Size, const Interrupt& stop) { verdict = &explainer_(cells, stop); });
    Columns<Echo> columns(verdict->echoes);
    for_each_column_of_echoes(columns);
    columns.fields["costs"] = flat(verdict->costs);
    columns.fields["focus"] = flat(verdict->focus);
    return columns.fields;
  }

 private:
  kernels::Explainer explainer_;
  std::size_t channels_;
};

inline void bind_chain(py::module_& module) {
  using kernels::Chain;
  module.attr("MAX_CELL_VALUES") = kMaxCellValues;
  py::class_<RadarSetup>(module, "RadarSetup", py::module_local()).def(py::init(&make_radar_setup));
  py::class_<HypothesisSelector>(module, "HypothesisSelector", py::module_local())
      .def(py::init<const RadarSetup&, const ChainTuning&>())
      .def("explain", &HypothesisSelector::explain);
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
      .def("cells", [](const Chain& chain) { return table_of(chain.cells()); })
      .def("select", &Chain::select)
      .def("explain",
           [](Chain& chain, std::int64_t frame) {
             const PointCloud* cloud = nullptr;
             without_gil([&](Size, const Interrupt& stop) { cloud = &chain.explain(frame, stop); });
             return records_of(*cloud);
           })
      .def("place", [](Chain& chain, const py::object& table, std::int64_t frame) {
        std::vector<Echo> echoes(py::len(table.attr("cell")));
        for_each_column_of_echoes(
            [&](const char* name, auto member) { read_column(table, name, echoes, member); });
        for (const Echo& echo : echoes) {
          if (std::size_t(echo.cell) >= chain.cells().rows.size())
            throw py::value_error("no such cell");
        }
        return records_of(chain.place(echoes, frame));
      });
}

}  // namespace hankelbit::bindings

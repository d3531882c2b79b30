#pragma once

#include "kernels/manifold.hpp"
#include "keywords.hpp"
#include "plan.hpp"

namespace hankelbit::bindings {

namespace radar = detail::radar;

inline void read_response(Keywords& keywords, Response& response) {
  keywords.read("carrier_hz", response.carrier_hz);
  keywords.read("bandwidth_hz", response.bandwidth_hz);
  keywords.read("tx_x", response.tx_x);
  keywords.read("tx_z", response.tx_z);
  keywords.read("rx_x", response.rx_x);
  keywords.read("rx_z", response.rx_z);
  keywords.read("tx_offset_x_m", response.tx_offset_x_m);
  keywords.read("tx_offset_z_m", response.tx_offset_z_m);
  keywords.read("phase_error_deg", response.phase_error_deg);
  keywords.read("gain_error_db", response.gain_error_db);
  keywords.read("table_azimuth_deg", response.table.azimuth_deg);
  keywords.read("table_elevation_deg", response.table.elevation_deg);
  keywords.read("table_samples", response.table.samples);
  keywords.read("table_range_m", response.table.range_m);
}

inline Setup make_setup(const py::kwargs& given) {
  Setup setup;
  setup.delta = 1;  // the true one comes with each batch
  Keywords keywords(given);
  keywords.read("positions", setup.positions);
  keywords.read("spacing", setup.spacing);
  keywords.read("rows", setup.rows);
  keywords.read("row_spacing", setup.row_spacing);
  keywords.read("x_wavelengths", setup.x_wavelengths);
  keywords.read("z_wavelengths", setup.z_wavelengths);
  keywords.read("gains", setup.gains);
  keywords.read("channel", setup.channel);
  keywords.read("thresholds", setup.thresholds);
  keywords.read("delta", setup.delta);
  keywords.read("max_targets", setup.max_targets);
  keywords.read("false_alarm", setup.false_alarm);
  keywords.read("min_azimuth_deg", setup.min_azimuth_deg);
  keywords.read("max_azimuth_deg", setup.max_azimuth_deg);
  keywords.read("min_elevation_deg", setup.min_elevation_deg);
  keywords.read("max_elevation_deg", setup.max_elevation_deg);
  keywords.read("range_m", setup.range_m);
  read_response(keywords, setup.response);
  keywords.refuse_the_rest();
  return setup;
}

inline radar::Antennas make_antennas(const py::kwargs& given) {
  radar::Antennas antennas;
  Keywords keywords(given);
  keywords.read("tx_x", antennas.tx_x);
  keywords.read("tx_z", antennas.tx_z);
  keywords.read("rx_x", antennas.rx_x);
  keywords.read("rx_z", antennas.rx_z);
  keywords.read("transmitter", antennas.transmitter);
  keywords.read("chirp", antennas.chirp);
  keywords.read("receiver", antennas.receiver);
  keywords.refuse_the_rest();
  return antennas;
}

/// With `antennas`, indirect paths are fitted too.
template <class Real>
std::unique_ptr<Plan<Real>> make_plan(const Setup& setup, const std::string& method,
                                      const radar::Antennas* antennas) {
  if (antennas != nullptr) {
    return std::make_unique<Plan<Real>>(setup, kernels::multipath_engine<Real>(setup, *antennas));
  }
  return std::make_unique<Plan<Real>>(setup, method == "ml"
                                                 ? kernels::likelihood_engine<Real>(setup)
                                                 : kernels::completion_engine<Real>(setup, method));
}

template <class Real>
void bind_plan(py::module_& module, const char* class_name, const char* maker_name) {
  py::class_<Plan<Real>>(module, class_name, py::module_local())
      .def_property_readonly("max_targets", &Plan<Real>::max_targets)
      .def_property_readonly("min_range_m", &Plan<Real>::min_range_m)
      .def("from_bits", &Plan<Real>::from_bits)
      .def("from_intervals", &Plan<Real>::from_intervals)
      .def("from_samples", &Plan<Real>::from_samples);
  module.def(maker_name, &make_plan<Real>);
}

inline void bind_estimation(py::module_& module) {
  module.attr("MAX_APERTURE") = kMaxAperture;
  module.attr("MAX_COMPARISONS") = kMaxComparisons;
  module.attr("MAX_TABLE_VALUES") = kMaxTableValues;
  module.attr("MAX_TARGETS") = kMaxTargets;
  module.attr("STATUSES") = names().statuses;
  py::class_<Setup>(module, "Setup", py::module_local()).def(py::init(&make_setup));
  py::class_<radar::Antennas>(module, "Antennas", py::module_local()).def(py::init(&make_antennas));
  bind_plan<double>(module, "_PlanDouble", "plan_double");
  bind_plan<float>(module, "_PlanSingle", "plan_single");
  module.def("plane_waves", &kernels::plane_waves, Released());
  module.def("response_factors", &kernels::response_factors, Released());
  module.def("sine_bound", &kernels::checked_sine_bound, Released());
}

}  // namespace hankelbit::bindings

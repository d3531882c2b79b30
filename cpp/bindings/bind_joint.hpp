#pragma once

#include "kernels/joint.hpp"
#include "without_gil.hpp"

namespace hankelbit::bindings {

inline SampleCovariance make_covariance(kernels::ComplexView<double> matrix, double snapshots,
                                        int of, kernels::View<double> distortion, bool steady) {
  return {{matrix.data, matrix.data + matrix.rows},
          snapshots,
          Correlated(of),
          {distortion.data, distortion.data + distortion.rows},
          steady};
}

inline py::tuple accumulated(const kernels::Accumulator& accumulator) {
  const SampleCovariance c = accumulator.covariance();
  return py::make_tuple(Contiguous<std::complex<double>>(Size(c.matrix.size()), c.matrix.data()),
                        c.snapshots, int(c.of), to_array(c.distortion), c.steady);
}

inline py::dict joint_estimate(const Setup& setup, const SampleCovariance& covariance,
                               int n_targets) {
  const JointEstimate found = interruptible(&kernels::joint_estimate)(setup, covariance, n_targets);
  py::dict fields;
  for (const auto& [name, member] : {std::pair("azimuth_deg", &Source::azimuth_deg),
                                     {"azimuth_std_deg", &Source::azimuth_std_deg},
                                     {"elevation_deg", &Source::elevation_deg},
                                     {"elevation_std_deg", &Source::elevation_std_deg},
                                     {"powers", &Source::power},
                                     {"power_std", &Source::power_std}}) {
    std::vector<double> values;
    for (const Source& source : found.sources) values.push_back(source.*member);
    fields[name] = to_array(values);
  }
  fields["n_targets"] = found.sources.size(), fields["status"] = to_string(found.status);
  fields["noise_std"] = found.noise_std, fields["iterations"] = found.iterations;
  fields["n_waves"] = found.waves, fields["misfit"] = found.misfit;
  return fields;
}

inline void bind_joint(py::module_& module) {
  using kernels::Accumulator;
  module.attr("MAX_JOINT_CHANNELS") = kMaxJointChannels;
  py::class_<SampleCovariance>(module, "SampleCovariance", py::module_local())
      .def(py::init(&make_covariance))
      .def("check", &kernels::check_covariance, Released());
  py::class_<Accumulator>(module, "Correlator", py::module_local())
      .def(py::init<Size>())
      .def("add_samples", &Accumulator::add_samples<double>, Released())
      .def("add_samples", &Accumulator::add_samples<float>, Released())
      .def("add_signs", &Accumulator::add_signs, Released())
      .def("add_dithered", &Accumulator::add_dithered, Released())
      .def("covariance", &accumulated);
  module.def("joint_estimate", &joint_estimate);
  module.def("joint_bound", &kernels::joint_bound, Released());
}

}  // namespace hankelbit::bindings

#pragma once

#include "kernels/frame.hpp"
#include "numpy_arrays.hpp"

namespace hankelbit::bindings {

using Sample = std::complex<float>;

inline detail::FrameShape shape_of(const py::array& frame) {
  if (frame.ndim() != 4 || frame.size() == 0) throw py::value_error("a frame has four axes");
  return {frame.shape(0), frame.shape(1), frame.shape(2), frame.shape(3)};
}

inline void refuse(const char* problem) {
  if (problem != nullptr) throw py::value_error(problem);
}

/// Releases the GIL for work that is too short to need an interrupt.
template <class Work>
void released(Work work) {
  const py::gil_scoped_release unlocked;
  work();
}

inline OneBitFrame one_bit_frame(const Contiguous<std::uint8_t>& bits,
                                 const Contiguous<Sample>& thresholds) {
  const detail::FrameShape sides = shape_of(thresholds);
  return {bits.data(),
          std::size_t(bits.size()),
          thresholds.data(),
          {int(sides.loops), int(sides.chirps), int(sides.receivers), int(sides.samples)}};
}

/// `parts` is (loops, chirps, receivers, I and Q of each sample).
inline py::dict survey_frame(const Contiguous<float>& parts) {
  const Size channels = shape_of(parts).channels();
  py::dict fields;
  const auto column = [&](const char* name) {
    Contiguous<float> values(std::vector<Size>(parts.shape(), parts.shape() + 3));
    fields[name] = values;
    return values.mutable_data();
  };
  const kernels::SurveyColumns out{column("highest"), column("lowest"), column("peak"),
                                   column("energy")};
  const kernels::View<float> rows{parts.data(), parts.shape(3), parts.size() / parts.shape(3)};
  released([&] { kernels::survey_frame(rows, channels, out); });
  return fields;
}

inline py::dict truncate_normal(const Contiguous<float>& lower, const Contiguous<float>& upper,
                                Contiguous<float> prediction, float deviation, float weight,
                                float longest) {
  const Size size = prediction.size();
  if (lower.size() != size || upper.size() != size) throw py::value_error("sizes differ");
  float* values = prediction.mutable_data();
  kernels::TruncationMeans means;
  released([&] {
    means = kernels::truncate_normal(lower.data(), upper.data(), values, size, deviation, weight,
                                     longest);
  });
  py::dict fields;
  fields["information"] = means.information;
  fields["squares"] = means.squares;
  return fields;
}

inline py::tuple truncated_moments(const Contiguous<float>& lower, const Contiguous<float>& upper) {
  if (lower.size() != upper.size()) throw py::value_error("sizes differ");
  const std::vector<Size> shape(lower.shape(), lower.shape() + lower.ndim());
  Contiguous<float> means(shape), variances(shape);
  kernels::truncated_moments(lower.data(), upper.data(), lower.size(), means.mutable_data(),
                             variances.mutable_data());
  return py::make_tuple(means, variances);
}

inline Contiguous<float> unpack_two_lanes(const Contiguous<std::int16_t>& words, bool swapped) {
  if (words.size() % 4 != 0) throw py::value_error("two lanes carry samples in pairs");
  Contiguous<float> parts(words.size());
  float* out = parts.mutable_data();
  released([&] { kernels::unpack_two_lanes(words.data(), words.size(), swapped, out); });
  return parts;
}

inline Contiguous<float> mean_power(const Contiguous<Sample>& spectrum) {
  const detail::FrameShape shape = shape_of(spectrum);
  Contiguous<float> power({shape.loops, shape.samples});
  float* out = power.mutable_data();
  released([&] {
    if (!std::isfinite(kernels::mean_power(spectrum.data(), shape, out)))
      refuse(detail::kNotFinite);
  });
  return power;
}

inline void frame_fft(Contiguous<Sample> frame, bool inverse) {
  const detail::FrameShape shape = shape_of(frame);
  Sample* values = frame.mutable_data();
  released([&] { kernels::frame_fft(values, shape, inverse); });
}

inline void decode(const Contiguous<std::uint8_t>& bits, const Contiguous<Sample>& thresholds,
                   bool linear, Contiguous<Sample> frame) {
  const OneBitFrame given = one_bit_frame(bits, thresholds);
  const detail::FrameShape shape = shape_of(frame);
  Sample* out = frame.mutable_data();
  released([&] { refuse(kernels::decode(given, shape, linear, out)); });
}

inline Contiguous<Sample> refill(const Contiguous<Sample>& lower, const Contiguous<Sample>& upper) {
  const detail::FrameShape shape = shape_of(lower);
  if (upper.size() != lower.size()) throw py::value_error("sizes differ");
  Contiguous<Sample> frame({shape.loops, shape.chirps, shape.receivers, shape.samples});
  Sample* out = frame.mutable_data();
  const auto parts = [](const Contiguous<Sample>& ends) {
    return reinterpret_cast<const float*>(ends.data());
  };
  released([&] { refuse(kernels::refill(parts(lower), parts(upper), shape, out)); });
  return frame;
}

inline void bind_frame(py::module_& module) {
  module.def("unpack_two_lanes", &unpack_two_lanes);
  module.def("mean_power", &mean_power);
  module.def("strong_level", &kernels::strong_level);
  module.def("truncated_moments", &truncated_moments);
  module.def("refill", &refill);
  module.def("survey_frame", &survey_frame);
  // An array that is changed in place must not be converted, since only the copy would change.
  module.def("frame_fft", &frame_fft, py::arg("frame").noconvert(), py::arg("inverse"));
  module.def("decode", &decode, py::arg("bits"), py::arg("thresholds"), py::arg("linear"),
             py::arg("frame").noconvert());
  module.def("truncate_normal", &truncate_normal, py::arg("lower"), py::arg("upper"),
             py::arg("prediction").noconvert(), py::arg("deviation"), py::arg("weight"),
             py::arg("longest") = std::numeric_limits<float>::infinity());
}

}  // namespace hankelbit::bindings

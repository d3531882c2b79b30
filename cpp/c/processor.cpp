// The C interface of the radar chain. A program that uses only the estimator links none of this.

#include "setups.hpp"

#include "hankelbit/processor.hpp"

struct hankelbit_processor {
  explicit hankelbit_processor(const hankelbit::RadarSetup& setup) : core(setup) {
    if (core.problem() == nullptr) points.reserve(setup.max_points);
  }

  hankelbit::Processor core;
  std::vector<hankelbit_point> points;
};

namespace {

using hankelbit::detail::copy_if_given;

// Checks the sizes and pointers, so that the arrays can be copied. The Processor checks the rest.
const char* size_problem(const hankelbit_radar& given) {
  if (given.chirps < 1 || given.receivers < 1) return "chirps and receivers must be positive";
  if (const char* problem = hankelbit::detail::radar::size_problem(given.loops, given.chirps,
                                                                   given.receivers, given.samples))
    return problem;
  if (given.tx_x == nullptr || given.rx_x == nullptr) return "give tx_x and rx_x";
  for (const auto& [list, count] : {std::pair(given.dead_channels, given.n_dead_channels),
                                    std::pair(given.angle_channels, given.n_angle_channels)}) {
    if (count < 0 || count > given.chirps * given.receivers || (list == nullptr) != (count == 0))
      return "a list of channels needs its length, and a length its list";
  }
  return nullptr;
}

hankelbit::RadarSetup translated(const hankelbit_radar& given) {
  hankelbit::RadarSetup setup;
  const std::size_t chirps = given.chirps, receivers = given.receivers;
  setup.loops = given.loops, setup.samples = given.samples;
  setup.centre_frequency_hz = given.centre_frequency_hz,
  setup.slope_hz_per_s = given.slope_hz_per_s;
  setup.sample_rate_hz = given.sample_rate_hz, setup.chirp_period_s = given.chirp_period_s;
  setup.real_samples = given.real_samples != 0, setup.image_band = given.image_band != 0;
  copy_if_given(given.tx_x, chirps, setup.tx_x), copy_if_given(given.tx_z, chirps, setup.tx_z);
  copy_if_given(given.rx_x, receivers, setup.rx_x),
      copy_if_given(given.rx_z, receivers, setup.rx_z);
  copy_if_given(given.transmitter, chirps, setup.transmitter);
  setup.grid_x = given.grid_x, setup.grid_z = given.grid_z;
  copy_if_given(given.dead_channels, given.n_dead_channels, setup.dead_channels);
  copy_if_given(given.angle_channels, given.n_angle_channels, setup.angle_channels);
  copy_if_given(reinterpret_cast<const std::complex<double>*>(given.corrections),
                chirps * receivers, setup.corrections);
  copy_if_given(given.correction_turns, chirps * receivers, setup.correction_turns);
  setup.range_bias_m = given.range_bias_m;
  setup.words.interleaved = given.interleaved != 0, setup.words.q_first = given.q_first != 0;
  copy_if_given(given.receiver_lanes, receivers, setup.words.receiver_lanes);
  setup.linear_decoder = given.linear_decoder != 0;
  setup.min_range_m = given.min_range_m, setup.max_range_m = given.max_range_m;
  setup.compensate_doppler = given.no_doppler_compensation == 0;
  setup.unfold_velocity = given.no_unfolding == 0;
  setup.multipath = given.no_multipath == 0, setup.moving_only = given.moving_only != 0;
  const auto unless_zero = [](auto value, auto& field) { field = value != 0 ? value : field; };
  unless_zero(given.lanes, setup.words.lanes), unless_zero(given.adc_bits, setup.words.adc_bits);
  unless_zero(given.false_alarm, setup.false_alarm),
      unless_zero(given.min_snr_db, setup.min_snr_db);
  unless_zero(given.dynamic_range_db, setup.dynamic_range_db);
  unless_zero(given.max_cells, setup.max_cells), unless_zero(given.max_paths, setup.max_paths);
  setup.max_points = 2 * std::clamp(setup.max_cells, 1, hankelbit::kMaxCells);
  unless_zero(given.max_points, setup.max_points);
  if (given.min_azimuth_deg != 0 || given.max_azimuth_deg != 0)
    setup.min_azimuth_deg = given.min_azimuth_deg, setup.max_azimuth_deg = given.max_azimuth_deg;
  if (given.min_elevation_deg != 0 || given.max_elevation_deg != 0)
    setup.min_elevation_deg = given.min_elevation_deg,
    setup.max_elevation_deg = given.max_elevation_deg;
  return setup;
}

const char* copy_response(const hankelbit_radar_response& given, hankelbit::RadarSetup& setup) {
  if (given.tx_offset_m != nullptr)
    setup.tx_offset_m = std::array{given.tx_offset_m[0], given.tx_offset_m[1]};
  return hankelbit::detail::copy_table(given.table, setup.channels(), setup.table);
}

hankelbit_status refused(hankelbit_status status, const char* problem, hankelbit_cloud* cloud) {
  if (cloud != nullptr) *cloud = {0, nullptr, problem};
  return status;
}

template <class... Frame>
hankelbit_status process(hankelbit_processor* processor, hankelbit_cloud* cloud,
                         const Frame&... frame) {
  if (cloud == nullptr) return HANKELBIT_INVALID_INPUT;
  if (processor == nullptr) return refused(HANKELBIT_INVALID_SETUP, "the processor is NULL", cloud);
  const hankelbit::PointCloud& found = processor->core.process(frame...);
  if (found.problem != nullptr) return refused(HANKELBIT_INVALID_INPUT, found.problem, cloud);
  processor->points.clear();
  for (const hankelbit::Point& p : found.points) {
    processor->points.push_back({p.frame, p.range_m, p.velocity_mps, p.azimuth_deg, p.x_m, p.y_m,
                                 p.power_db, p.azimuth_std_deg, p.snr_db, p.range_bin,
                                 p.doppler_bin, p.converged, p.elevation_deg, p.z_m,
                                 p.elevation_std_deg, p.explained, p.folds, p.doubtful});
  }
  *cloud = {int(found.points.size()), processor->points.data(), nullptr};
  return found.status == hankelbit::Status::ok ? HANKELBIT_OK : HANKELBIT_MORE_TARGETS;
}

}  // namespace

hankelbit_status hankelbit_processor_create(const hankelbit_radar* radar,
                                            hankelbit_processor** processor, const char** problem) {
  return hankelbit_processor_create_with_response(radar, nullptr, processor, problem);
}

hankelbit_status hankelbit_processor_create_with_response(const hankelbit_radar* radar,
                                                          const hankelbit_radar_response* response,
                                                          hankelbit_processor** processor,
                                                          const char** problem) {
  const auto create = [&]() -> const char* {
    if (radar == nullptr || processor == nullptr) return "radar and processor must not be NULL";
    if (const char* found = size_problem(*radar)) return found;
    hankelbit::RadarSetup setup = translated(*radar);
    if (const char* found = response != nullptr ? copy_response(*response, setup) : nullptr)
      return found;
    auto made = std::make_unique<hankelbit_processor>(setup);
    const char* found = made->core.problem();
    if (found == nullptr) *processor = made.release();
    return found;
  };
  return hankelbit::detail::created(processor, problem,
                                    "the heap is too small; a lower max_cells needs less", create);
}

hankelbit_status hankelbit_process_words(hankelbit_processor* processor, const int16_t* words,
                                         size_t count, int64_t frame, hankelbit_cloud* cloud) {
  return process(processor, cloud, words, count, frame);
}

hankelbit_status hankelbit_process_floats(hankelbit_processor* processor, const float* values,
                                          size_t count, int64_t frame, hankelbit_cloud* cloud) {
  return process(processor, cloud, values, count, frame);
}

hankelbit_status hankelbit_process_bits(hankelbit_processor* processor, const uint8_t* bits,
                                        size_t bytes, const float* thresholds,
                                        const int* threshold_shape, int64_t frame,
                                        hankelbit_cloud* cloud) {
  hankelbit::OneBitFrame given{bits, bytes,
                               reinterpret_cast<const std::complex<float>*>(thresholds)};
  if (thresholds != nullptr && threshold_shape == nullptr)
    return refused(HANKELBIT_INVALID_INPUT, "thresholds need their threshold_shape", cloud);
  if (thresholds != nullptr) std::copy_n(threshold_shape, 4, given.threshold_shape.begin());
  return process(processor, cloud, given, frame);
}

size_t hankelbit_frame_words(const hankelbit_processor* processor) {
  return processor == nullptr ? 0 : processor->core.frame_words();
}

void hankelbit_processor_destroy(hankelbit_processor* processor) { delete processor; }

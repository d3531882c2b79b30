#include <doctest/doctest.h>

#include <functional>
#include <string>

#include "hankelbit/hankelbit.h"
#include "radar_scene.hpp"
#ifdef COUNTS_HEAP_CALLS
#include "heap.hpp"
#endif

using hankelbit::PointCloud;
using hankelbit::Processor;
using hankelbit::RadarSetup;
using hankelbit::Status;

namespace {

void check_street(const PointCloud& cloud, double degrees) {
  CHECK(cloud.status == Status::ok);
  REQUIRE(cloud.points.size() == scene::kStreet.size());
  for (std::size_t k = 0; k < cloud.points.size(); ++k) {
    CHECK(std::abs(cloud.points[k].range_m - scene::kStreet[k].range_m) < 0.05);
    CHECK(std::abs(cloud.points[k].velocity_mps - scene::kStreet[k].velocity_mps) < 0.3);
    CHECK(std::abs(cloud.points[k].azimuth_deg - scene::kStreet[k].azimuth_deg) < degrees);
  }
}

std::vector<std::int16_t> words_of(const std::vector<float>& values, const RadarSetup& setup) {
  const hankelbit::WordLayout& layout = setup.words;
  const std::size_t samples = setup.samples, receivers = setup.rx_x.size();
  std::vector<std::size_t> order;
  for (std::size_t k = 0; k < values.size() / 2; ++k) {
    const std::size_t within = k % (samples * receivers);
    order.push_back(
        layout.interleaved ? k - within + within % receivers * samples + within / receivers : k);
  }
  std::vector<std::int16_t> words;
  for (std::size_t group = 0; group < order.size(); group += layout.lanes) {
    for (const int part : {int(layout.q_first), int(!layout.q_first)}) {
      for (int lane = 0; lane < layout.lanes; ++lane) {
        const int value = int(values[2 * order[group + lane] + part]);
        words.push_back(std::int16_t(value & ((1 << layout.adc_bits) - 1)));
      }
    }
  }
  return words;
}

bool names(const char* problem, const char* cause) {
  return problem != nullptr && std::string(problem).find(cause) != std::string::npos;
}

}  // namespace

TEST_CASE("floats, bits and every layout of words give the scene") {
  RadarSetup setup = scene::small_radar();
  const std::vector<float> values = scene::frame(setup);
  Processor processor(setup);
  check_street(processor.process(scene::Compared(values).of(setup)), 2);
  const PointCloud first = processor.process(values.data(), values.size(), 7);
  check_street(first, 1);
  CHECK(first.points[0].frame == 7);
  for (int kind = 0; kind < 24; ++kind) {
    setup.words = {1 << kind / 8, (kind & 1) != 0, (kind & 2) != 0, (kind & 4) != 0 ? 12 : 16};
    const std::vector<std::int16_t> words = words_of(values, setup);
    const PointCloud cloud = Processor(setup).process(words.data(), words.size());
    REQUIRE(cloud.points.size() == 3);
    for (int k = 0; k < 3; ++k) CHECK(cloud.points[k].azimuth_deg == first.points[k].azimuth_deg);
  }
}

TEST_CASE("past its limits a frame keeps its strongest, and says so") {
  for (const auto limit : {&RadarSetup::max_cells, &RadarSetup::max_points}) {
    RadarSetup setup = scene::small_radar();
    setup.*limit = 2;
    const std::vector<float> values = scene::frame(setup);
    const PointCloud cloud = Processor(setup).process(values.data(), values.size());
    CHECK(cloud.status == Status::more_targets);
    REQUIRE(cloud.points.size() == 2);
    CHECK(std::lround(cloud.points[0].range_m) == 3);
    CHECK(std::lround(cloud.points[1].range_m) == 9);
  }
}

TEST_CASE("a bad frame is refused, and leaves no trace") {
  const RadarSetup setup = scene::small_radar();
  const std::vector<float> values = scene::frame(setup);
  const std::vector<std::int16_t> words = words_of(values, setup);
  Processor processor(setup);
  const auto refused = [](const PointCloud& cloud, const char* cause) {
    return cloud.status == Status::invalid_input && cloud.points.empty() &&
           names(cloud.problem, cause);
  };
  CHECK(refused(processor.process(values.data(), values.size() - 1), "number of values"));
  CHECK(refused(processor.process(words.data(), words.size() + 1), "number of words"));
  CHECK(refused(processor.process(static_cast<const float*>(nullptr), values.size()), "null"));
  CHECK(refused(processor.process(hankelbit::OneBitFrame{}), "null"));
  for (const float bad : {std::nanf(""), std::numeric_limits<float>::infinity(), 3e38f}) {
    std::vector<float> spoilt = values;
    spoilt[spoilt.size() / 2 + 40] = bad;
    CHECK(refused(processor.process(spoilt.data(), spoilt.size()), "NaN, inf"));
    scene::Compared compared(values);
    compared.levels[5] = bad;
    CHECK(refused(processor.process(compared.of(setup)), "thresholds must be finite"));
  }
  const scene::Compared compared(values);
  hankelbit::OneBitFrame bits = compared.of(setup);
  bits.threshold_shape[0] = 5;
  CHECK(refused(processor.process(bits), "threshold_shape"));
  bits = compared.of(setup), --bits.bytes;
  CHECK(refused(processor.process(bits), "a byte for every four"));
  CHECK(processor.process(std::vector<float>(values.size()).data(), values.size()).points.empty());
  check_street(processor.process(values.data(), values.size()), 1);
}

TEST_CASE("a bad set-up is named") {
  const std::pair<const char*, std::function<void(RadarSetup&)>> faults[] = {
      {"loops", [](RadarSetup& s) { s.loops = 0; }},
      {"2^26", [](RadarSetup& s) { s.loops = s.samples = 65536; }},
      {"SI units", [](RadarSetup& s) { s.centre_frequency_hz = 77; }},
      {"finite", [](RadarSetup& s) { s.rx_x[1] = std::nan(""); }},
      {"on the grid", [](RadarSetup& s) { s.grid_x = 0.4; }},
      {"list of channels", [](RadarSetup& s) { s.dead_channels = {8}; }},
      {"two positions", [](RadarSetup& s) { s.angle_channels = {3}; }},
      {"one correction", [](RadarSetup& s) { s.corrections = {1}; }},
      {"lanes", [](RadarSetup& s) { s.words.lanes = 3; }},
      {"tx_offset_m", [](RadarSetup& s) { s.tx_offset_m = std::array{50.0, 0.0}; }},
      {"one sample for each", [](RadarSetup& s) { s.table = {{-10, 10}, {}, {1, 1}, 0}; }},
      {"max_cells", [](RadarSetup& s) { s.max_cells = 1 << 30; }}};
  for (const auto& [cause, spoil] : faults) {
    RadarSetup setup = scene::small_radar();
    spoil(setup);
    Processor processor(setup);
    CHECK(names(processor.problem(), cause));
    CHECK(processor.process(hankelbit::OneBitFrame{}).status == Status::invalid_setup);
  }
}

TEST_CASE("the C interface gives the same points, and refuses null pointers") {
  const RadarSetup setup = scene::small_radar();
  const std::vector<float> values = scene::frame(setup);
  hankelbit_radar radar = {};
  hankelbit_processor* processor;
  const char* problem;
  CHECK(hankelbit_processor_create(nullptr, &processor, nullptr) == HANKELBIT_INVALID_SETUP);
  radar.loops = setup.loops, radar.chirps = 2, radar.receivers = 4, radar.samples = setup.samples;
  CHECK(hankelbit_processor_create(&radar, &processor, &problem) == HANKELBIT_INVALID_SETUP);
  CHECK((processor == nullptr && names(problem, "tx_x")));
  radar.tx_x = setup.tx_x.data(), radar.rx_x = setup.rx_x.data(), radar.grid_x = setup.grid_x;
  radar.centre_frequency_hz = setup.centre_frequency_hz;
  radar.slope_hz_per_s = setup.slope_hz_per_s, radar.sample_rate_hz = setup.sample_rate_hz;
  radar.chirp_period_s = setup.chirp_period_s;
  REQUIRE(hankelbit_processor_create(&radar, &processor, &problem) == HANKELBIT_OK);

  hankelbit_cloud cloud;
  const std::size_t size = values.size();
  CHECK(hankelbit_process_floats(processor, values.data(), size, 0, &cloud) == HANKELBIT_OK);
  const PointCloud expected = Processor(setup).process(values.data(), size);
  REQUIRE(cloud.n_points == 3);
  for (int k = 0; k < 3; ++k) CHECK(cloud.points[k].azimuth_deg == expected.points[k].azimuth_deg);
  CHECK(hankelbit_process_words(processor, nullptr, size, 0, &cloud) == HANKELBIT_INVALID_INPUT);
  CHECK(cloud.n_points == 0);
  CHECK(hankelbit_process_floats(nullptr, values.data(), size, 0, &cloud) < HANKELBIT_OK);
  CHECK(hankelbit_process_floats(processor, values.data(), size, 0, nullptr) < HANKELBIT_OK);
  const scene::Compared compared(values);
  CHECK(hankelbit_process_bits(processor, compared.bits.data(), compared.bits.size(),
                               compared.levels.data(), nullptr, 0, &cloud) < HANKELBIT_OK);
  hankelbit_processor_destroy(processor);
  hankelbit_processor_destroy(nullptr);

  // By this table, every wave looks as if its sine were a tenth larger than it is.
  const hankelbit::SteeringTable measured =
      scene::table(setup, 25, [](std::size_t c, double u) { return 0.1 * hankelbit::kPi * c * u; });
  const std::vector<float> azimuths(measured.azimuth_deg.begin(), measured.azimuth_deg.end());
  const std::vector<std::complex<float>> samples(measured.samples.begin(), measured.samples.end());
  hankelbit_table table = {azimuths.size(), 0, azimuths.data(), nullptr, nullptr, 0};
  double offset[] = {0, 0};
  const hankelbit_radar_response response = {offset, &table};
  const auto create = [&] {
    return hankelbit_processor_create_with_response(&radar, &response, &processor, &problem);
  };
  CHECK((create() == HANKELBIT_INVALID_SETUP && names(problem, "its samples")));
  table.samples = reinterpret_cast<const float*>(samples.data()), offset[1] = std::nan("");
  CHECK((create() == HANKELBIT_INVALID_SETUP && names(problem, "tx_offset_m")));
  offset[1] = 0;
  REQUIRE(create() == HANKELBIT_OK);
  CHECK(hankelbit_process_floats(processor, values.data(), size, 0, &cloud) == HANKELBIT_OK);
  REQUIRE(cloud.n_points == 3);
  CHECK(std::abs(cloud.points[0].azimuth_deg - 18.1) < 0.5);
  for (int k = 0; k < 3; ++k) CHECK(cloud.points[k].doubtful == (k == 1));
  hankelbit_processor_destroy(processor);
}

#ifdef COUNTS_HEAP_CALLS
TEST_CASE("no frame allocates, however crowded") {
  std::vector<scene::Reflector> crowd;
  for (int k = 0; k < 60; ++k)
    crowd.push_back({1.5 + k % 8 * 1.3, k % 5 * 7.0 - 14, k - 30.0, 300});
  for (int kind = 0; kind < 7; ++kind) {
    RadarSetup setup = scene::small_radar();
    if (kind == 1) setup.max_cells = 3, setup.max_points = 4, setup.false_alarm = 0.1;
    if (kind == 2) setup.tx_x = {-1, 0.1, 1}, setup.tx_z = {0, 0.5, 0}, setup.grid_x = 0;
    if (kind == 3) setup.loops = 32, setup.samples = 64, setup.moving_only = true;
    if (kind == 4) setup.table = scene::table(setup, 60, [](std::size_t, double) { return 0.0; });
    // So long an array has a parallax to fit, and its echoes cross several range bins.
    if (kind >= 5) setup.tx_x = {-150, 150}, setup.rx_x = {-40, -39.5, 3, 40};
    if (kind == 6) setup.unfold_velocity = false, setup.max_paths = 2;
    Processor processor(setup);
    for (const auto& reflectors : {scene::kStreet, crowd}) {
      const std::vector<float> values = scene::frame(setup, reflectors);
      const std::vector<std::int16_t> words = words_of(values, setup);
      const scene::Compared compared(values);
      std::size_t points = 0;
      const Usage usage = heap_usage([&] {
        points += processor.process(values.data(), values.size()).points.size();
        points += processor.process(words.data(), words.size()).points.size();
        points += processor.process(compared.of(setup)).points.size();
      });
      CHECK(points > 0);
      CHECK(usage.allocations == 0);
    }
  }
}

TEST_CASE("nor does one whose receivers share noise") {
  RadarSetup setup = scene::small_radar();
  setup.loops = 32, setup.samples = 64;
  std::vector<float> values = scene::frame(setup);
  std::mt19937 random(2);
  std::normal_distribution<float> noise(0, 100);
  const std::size_t row = 2 * std::size_t(setup.samples);
  for (std::size_t chirp = 0; chirp < values.size(); chirp += 4 * row) {
    for (std::size_t n = chirp; n < chirp + row; ++n) {
      const float shared = noise(random);
      for (std::size_t r = 0; r < 4; ++r) values[n + r * row] += shared;
      values[n] += 10 * noise(random);
    }
  }
  Processor processor(setup);
  std::size_t points = 0;
  const Usage usage =
      heap_usage([&] { points = processor.process(values.data(), values.size()).points.size(); });
  CHECK(points == scene::kStreet.size());
  CHECK(usage.allocations == 0);
}
#endif

#include <doctest/doctest.h>

#include <string>

#include "built_array.hpp"
#include "hankelbit/estimator.hpp"
#include "hankelbit/hankelbit.h"

using namespace hankelbit;

namespace {

using Handle = std::unique_ptr<hankelbit_estimator, void (*)(hankelbit_estimator*)>;

template <class T>
const T* or_null(const std::vector<T>& values) {
  return values.empty() ? nullptr : values.data();
}

/// A set-up as a C program would hold it. Rounds `setup` to single precision, so that both agree.
struct InC {
  explicit InC(Setup& setup)
      : x(setup.x_wavelengths.begin(), setup.x_wavelengths.end()),
        z(setup.z_wavelengths.begin(), setup.z_wavelengths.end()),
        gains(setup.gains.begin(), setup.gains.end()),
        levels(setup.thresholds.begin(), setup.thresholds.end()) {
    setup.x_wavelengths.assign(x.begin(), x.end());
    setup.z_wavelengths.assign(z.begin(), z.end());
    setup.gains.assign(gains.begin(), gains.end());
    fields.channels = setup.channels();
    fields.positions = or_null(setup.positions);
    fields.rows = or_null(setup.rows);
    fields.x_wavelengths = or_null(x);
    fields.z_wavelengths = or_null(z);
    fields.gains = reinterpret_cast<const float*>(or_null(gains));
    fields.comparisons = setup.channel.size();
    fields.delta = float(setup.delta);
  }

  const float* thresholds() const { return reinterpret_cast<const float*>(levels.data()); }

  Handle create() const {
    hankelbit_estimator* made = nullptr;
    const char* problem = "";
    CHECK(hankelbit_create(&fields, &made, &problem) == HANKELBIT_OK);
    CHECK(problem == nullptr);
    return {made, hankelbit_destroy};
  }

  std::vector<float> x, z;
  std::vector<std::complex<float>> gains, levels;
  hankelbit_setup fields = {};
};

bool same(float a, float b) { return a == b || (std::isnan(a) && std::isnan(b)); }

void expect_agreement(const Setup& setup, const InC& in_c) {
  const Handle handle = in_c.create();
  Estimator<float> estimator(setup);
  CHECK(hankelbit_max_targets(handle.get()) == estimator.max_targets());
  int targets = 0;
  for (const scene::Bits& bits : scene::assorted(setup)) {
    for (const int count : {int(HANKELBIT_UNKNOWN_COUNT), 3}) {
      hankelbit_result result;
      const hankelbit_status status = hankelbit_estimate(handle.get(), bits.data(), bits.size(),
                                                         in_c.thresholds(), count, &result);
      const Estimate<float>& expected = estimator.estimate(bits.data(), bits.size(), count);
      CHECK(std::string(hankelbit_status_name(status)) == to_string(expected.status));
      CHECK(result.noise_std == expected.noise_std);
      CHECK(result.iterations == expected.iterations);
      CHECK(std::equal(result.targets, result.targets + result.n_targets, expected.targets.begin(),
                       expected.targets.end(), [](hankelbit_target a, Target<float> b) {
                         return a.azimuth_deg == b.azimuth_deg &&
                                a.azimuth_std_deg == b.azimuth_std_deg &&
                                same(a.elevation_deg, b.elevation_deg) &&
                                same(a.elevation_std_deg, b.elevation_std_deg) &&
                                std::complex(a.amplitude_re, a.amplitude_im) == b.amplitude;
                       }));
      targets += result.n_targets;
    }
  }
  CHECK(targets > 10);
}

}  // namespace

TEST_CASE("zeros take the defaults of C++, on every geometry") {
  for (Setup setup : {scene::paper_setup(8), scene::planar_setup(8),
                      scene::scattered_setup(8, false), scene::scattered_setup(8, true)}) {
    const InC in_c(setup);
    expect_agreement(setup, in_c);
  }
}

TEST_CASE("every field reaches the estimator") {
  Setup setup = scene::planar_setup(8);
  std::reverse(setup.channel.begin(), setup.channel.end());
  for (std::size_t c = 0; c < setup.channels(); ++c) {
    setup.gains.push_back(std::polar(1.0, 0.1 * double(c % 3)));
  }
  InC in_c(setup);
  hankelbit_setup& c = in_c.fields;
  c.channel = setup.channel.data();
  setup.spacing = c.spacing = 0.45, setup.row_spacing = c.row_spacing = 0.4;
  setup.max_targets = c.max_targets = 4;
  setup.false_alarm = c.false_alarm = 0.5;
  setup.noise_std = c.noise_std = 0.125f;
  setup.min_azimuth_deg = c.min_azimuth_deg = -40, setup.max_azimuth_deg = c.max_azimuth_deg = 0;
  setup.min_elevation_deg = c.min_elevation_deg = -5;
  setup.max_elevation_deg = c.max_elevation_deg = 30;
  expect_agreement(setup, in_c);
}

TEST_CASE("the set-up may go, and the thresholds may be unknown") {
  std::mt19937 random(0);
  const Setup kept = scene::paper_setup(44);
  const Handle handle = [&] {
    Setup passing = kept;
    return InC(passing).create();
  }();
  const scene::Bits bits = scene::compare(kept, scene::snapshot(kept, {-57, -34}, random));
  hankelbit_result result;
  CHECK(hankelbit_estimate(handle.get(), bits.data(), bits.size(), nullptr, HANKELBIT_UNKNOWN_COUNT,
                           &result) == HANKELBIT_OK);
  REQUIRE(result.n_targets == 2);
  CHECK(std::abs(result.targets[0].azimuth_deg + 57) < 0.2);
  CHECK(std::abs(result.targets[1].azimuth_deg + 34) < 0.2);
}

TEST_CASE("a bad set-up is refused by name") {
  Setup setup = scene::paper_setup(8);
  const InC in_c(setup);
  const Handle earlier = in_c.create();
  const auto refused = [&](const char* words, auto spoil) {
    hankelbit_setup fields = in_c.fields;
    spoil(fields);
    hankelbit_estimator* made = earlier.get();
    const char* problem = nullptr;
    return hankelbit_create(&fields, &made, &problem) == HANKELBIT_INVALID_SETUP &&
           made == nullptr && std::string(problem).find(words) != std::string::npos &&
           hankelbit_create(&fields, &made, nullptr) == HANKELBIT_INVALID_SETUP;
  };
  using S = hankelbit_setup&;
  const std::vector<int> zeros(48), beyond(384, 48);
  const std::vector<float> places(48);
  CHECK(refused("channels", [](S s) { s = {}; }));
  CHECK(refused("channels", [](S s) { s.channels = std::size_t(-1); }));
  CHECK(refused("positions", [](S s) { s.positions = nullptr; }));
  CHECK(refused("2^26", [](S s) { s.comparisons = std::size_t(-48); }));
  CHECK(refused("2^26", [](S s) { s.comparisons = 0; }));
  CHECK(refused("all channels", [](S s) { s.comparisons = 8; }));
  CHECK(refused("delta", [](S s) { s.delta = 0; }));
  CHECK(refused("delta", [](S s) { s.delta = 1e-42f; }));
  CHECK(refused("spacing", [](S s) { s.spacing = NAN; }));
  CHECK(refused("max_targets", [](S s) { s.max_targets = -1; }));
  CHECK(refused("field of view", [](S s) { s.min_azimuth_deg = 10; }));
  CHECK(refused("on a line", [&](S s) { s.rows = zeros.data(); }));
  CHECK(refused("not both", [&](S s) { s.x_wavelengths = places.data(); }));
  CHECK(refused("does not exist", [&](S s) { s.channel = beyond.data(); }));
  hankelbit_estimator* made;
  CHECK(hankelbit_create(nullptr, &made, nullptr) == HANKELBIT_INVALID_SETUP);
  CHECK(hankelbit_create(&in_c.fields, nullptr, nullptr) == HANKELBIT_INVALID_SETUP);
}

TEST_CASE("bad input leaves no targets of an earlier call") {
  Setup setup = scene::paper_setup(8);
  InC in_c(setup);
  const Handle handle = in_c.create();
  const scene::Bits bits = scene::assorted(setup)[2];
  const auto status = [&](hankelbit_estimator* estimator, const std::uint8_t* from,
                          std::size_t bytes, int count) {
    hankelbit_result result = {2, nullptr, 0, 0};
    const auto code = hankelbit_estimate(estimator, from, bytes, in_c.thresholds(), count, &result);
    CHECK(result.n_targets == (code < 0 ? 0 : 2));
    return code;
  };
  CHECK(status(handle.get(), bits.data(), bits.size(), 2) == HANKELBIT_OK);
  CHECK(status(nullptr, bits.data(), bits.size(), 2) == HANKELBIT_INVALID_SETUP);
  CHECK(status(handle.get(), nullptr, bits.size(), 2) == HANKELBIT_INVALID_INPUT);
  CHECK(status(handle.get(), bits.data(), bits.size() - 1, 2) == HANKELBIT_INVALID_INPUT);
  CHECK(status(handle.get(), bits.data(), bits.size(), 17) == HANKELBIT_INVALID_INPUT);
  CHECK(hankelbit_estimate(handle.get(), bits.data(), bits.size(), in_c.thresholds(), 2, nullptr) ==
        HANKELBIT_INVALID_INPUT);
  in_c.levels[100] = NAN;
  CHECK(status(handle.get(), bits.data(), bits.size(), 2) == HANKELBIT_INVALID_INPUT);
  CHECK(std::string(hankelbit_status_name(99)) == "unknown");
  CHECK(hankelbit_workspace_bytes(nullptr) == 0);
  hankelbit_destroy(nullptr);
}

TEST_CASE("the paper's array with four targets leaves a microcontroller room in 48 KiB") {
  Setup setup = scene::paper_setup(8);
  InC in_c(setup);
  in_c.fields.max_targets = 4;
  // With AVX's registers and 64-bit pointers. A Cortex-M7 then needs 36 kB, and 48 kB in all.
  CHECK(hankelbit_workspace_bytes(in_c.create().get()) < 52000);
}

TEST_CASE("a built array finds its targets at each range, and says what it cannot take") {
  for (const bool planar : {false, true}) {
    scene::BuiltArray array(planar);
    const InC in_c(array.setup);
    const Response& given = array.setup.response;
    const auto floats = [](const std::vector<double>& values) {
      return std::vector<float>(values.begin(), values.end());
    };
    const std::vector<float> tx_x = floats(given.tx_x), tx_z = floats(given.tx_z),
                             rx_x = floats(given.rx_x), rx_z = floats(given.rx_z);
    const std::vector<float> azimuths = floats(given.table.azimuth_deg),
                             elevations = floats(given.table.elevation_deg);
    const std::vector<std::complex<float>> samples(given.table.samples.begin(),
                                                   given.table.samples.end());
    hankelbit_table table = {azimuths.size(),
                             elevations.size(),
                             azimuths.data(),
                             or_null(elevations),
                             reinterpret_cast<const float*>(samples.data()),
                             0};
    const hankelbit_response response = {given.carrier_hz,
                                         given.bandwidth_hz,
                                         tx_x.data(),
                                         or_null(tx_z),
                                         rx_x.data(),
                                         or_null(rx_z),
                                         float(given.tx_offset_x_m),
                                         0,
                                         3,
                                         0.25f,
                                         &table};
    hankelbit_estimator* made = nullptr;
    REQUIRE(hankelbit_create_with_response(&in_c.fields, &response, &made, nullptr) ==
            HANKELBIT_OK);
    const Handle handle(made, hankelbit_destroy);
    Estimator<float> in_cpp(array.setup);
    std::mt19937 random(7);
    hankelbit_result result;
    const auto estimate = [&](const std::vector<double>& azimuth_deg, double range_m) {
      const scene::Bits bits =
          scene::compare(array.setup, array.snapshot(azimuth_deg, range_m, random));
      hankelbit_set_range_m(made, range_m), in_cpp.set_range_m(range_m);
      const hankelbit_status status = hankelbit_estimate(
          made, bits.data(), bits.size(), in_c.thresholds(), HANKELBIT_UNKNOWN_COUNT, &result);
      const Estimate<float>& expected = in_cpp.estimate(bits.data(), bits.size());
      CHECK(std::string(hankelbit_status_name(status)) == to_string(expected.status));
      REQUIRE(result.n_targets == int(expected.targets.size()));
      for (int k = 0; k < result.n_targets; ++k)
        CHECK(result.targets[k].azimuth_deg == expected.targets[k].azimuth_deg);
      return status;
    };
    int right = 0;
    for (int trial = 0; trial < 20; ++trial) {
      right += estimate({-50, 22}, 0.5 + trial * trial * 0.1) == HANKELBIT_OK &&
               result.n_targets == 2 &&
               std::abs(result.targets[0].azimuth_deg + 50) +
                       std::abs(result.targets[1].azimuth_deg - 22) <
                   1.5;
    }
    CHECK(right >= 18);
    CHECK(estimate({70}, 5) == HANKELBIT_OUTSIDE_TABLE);
    const double too_near = 0.9 * hankelbit_min_range_m(made);
    CHECK(hankelbit_set_range_m(made, too_near) == HANKELBIT_INVALID_INPUT);
    CHECK(estimate({0}, too_near) == HANKELBIT_INVALID_INPUT);

    const char* problem = nullptr;
    table.azimuths = std::size_t(-1);
    CHECK(hankelbit_create_with_response(&in_c.fields, &response, &made, &problem) ==
          HANKELBIT_INVALID_SETUP);
    CHECK(std::string(problem) == "the table has over 2^24 values");
    const Handle ideal = in_c.create();
    CHECK(hankelbit_set_range_m(ideal.get(), 5) == HANKELBIT_INVALID_INPUT);
    CHECK(hankelbit_set_range_m(ideal.get(), 0) == HANKELBIT_OK);
  }
}

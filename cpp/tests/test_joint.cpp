// The correlator, and the estimate from many snapshots.
#include <doctest/doctest.h>

#include <random>
#include <string>

#include "hankelbit/correlator.hpp"
#include "hankelbit/hankelbit.h"
#include "hankelbit/joint.hpp"

namespace {

const std::vector<int> kNested = {0, 1, 2, 3, 7, 11};
const std::vector<double> kAngles = {-55, -35, -16, 0, 17, 34, 56};

// Seven Gaussian sources at 0 dB.
std::vector<std::complex<float>> recording(std::size_t snapshots) {
  std::mt19937 random(0);
  std::normal_distribution<double> normal(0, std::sqrt(0.5));
  const auto draw = [&] { return std::complex<double>{normal(random), normal(random)}; };
  std::vector<std::complex<float>> samples(snapshots * kNested.size());
  for (std::size_t n = 0; n < snapshots; ++n) {
    std::complex<float>* x = &samples[n * kNested.size()];
    for (std::size_t c = 0; c < kNested.size(); ++c) x[c] = std::complex<float>(draw());
    for (const double angle : kAngles) {
      const std::complex<double> wave = draw();
      const double step = hankelbit::kPi * std::sin(angle * hankelbit::kPi / 180);
      for (std::size_t c = 0; c < kNested.size(); ++c)
        x[c] += std::complex<float>(wave * std::polar(1.0, step * kNested[c]));
    }
  }
  return samples;
}

std::vector<std::uint8_t> signs_of(const std::vector<std::complex<float>>& samples) {
  std::vector<std::uint8_t> bits(samples.size() / kNested.size() * 2);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const std::size_t c = k % kNested.size();
    const int pair = (samples[k].real() > 0) | (samples[k].imag() > 0) << 1;
    bits[k / kNested.size() * 2 + c / 4] |= std::uint8_t(pair << 2 * (c % 4));
  }
  return bits;
}

}  // namespace

TEST_CASE("packed signs give the plain sum, and no byte past the last is read") {
  std::mt19937 random(0);
  for (const std::size_t channels : {2, 7, 32, 33, 70}) {
    for (const std::size_t count : {1, 65, 4096, 4101}) {
      const std::size_t bytes = (channels + 3) / 4;
      std::vector<std::uint8_t> bits(count * bytes);
      for (std::uint8_t& eight : bits) eight = std::uint8_t(random());
      const auto sign = [&](std::size_t n, std::size_t c) {
        const int pair = bits[n * bytes + c / 4] >> 2 * (c % 4);
        return std::complex<double>(pair & 1 ? 1 : -1, pair & 2 ? 1 : -1);
      };
      hankelbit::Correlator correlator(channels);
      REQUIRE(correlator.add_signs(bits.data(), count) == nullptr);
      std::complex<double> sum;
      for (std::size_t n = 0; n < count; ++n) sum += sign(n, 0) * std::conj(sign(n, channels - 1));
      CHECK(std::abs(correlator.covariance().matrix[channels - 1] - sum / double(count)) < 1e-12);
    }
  }
}

TEST_CASE("the C interface finds more sources than antennas, from samples and from signs") {
  const std::size_t count = 3000;
  const std::vector<std::complex<float>> samples = recording(count);
  const std::vector<std::uint8_t> bits = signs_of(samples);
  const auto* parts = reinterpret_cast<const float*>(samples.data());
  hankelbit_setup setup = {};
  setup.channels = kNested.size(), setup.positions = kNested.data();
  for (const bool signs : {false, true}) {
    hankelbit_correlator* correlator;
    REQUIRE(hankelbit_correlator_create(&setup, &correlator, nullptr) == HANKELBIT_OK);
    hankelbit_sources found;
    CHECK(hankelbit_estimate_jointly(correlator, 1, &found) == HANKELBIT_INVALID_INPUT);
    CHECK(std::string(found.problem) == "there are no snapshots");
    const auto add = [&](bool kind, std::size_t first) {
      return kind ? hankelbit_correlate_signs(correlator, &bits[2 * first], 1000, nullptr)
                  : hankelbit_correlate_samples(correlator, parts + 12 * first, 1000, nullptr);
    };
    for (std::size_t first = 0; first < count; first += 1000)
      CHECK(add(signs, first) == HANKELBIT_OK);
    CHECK(add(!signs, 0) == HANKELBIT_INVALID_INPUT);
    CHECK(hankelbit_correlate_signs(correlator, nullptr, 1, nullptr) == HANKELBIT_INVALID_INPUT);
    double matrix[72];
    CHECK(hankelbit_covariance(correlator, matrix, nullptr) == HANKELBIT_OK);
    CHECK(std::abs(matrix[0] / (signs ? 2 : 8) - 1) < 0.06);
    CHECK(hankelbit_estimate_jointly(correlator, HANKELBIT_UNKNOWN_COUNT, &found) == HANKELBIT_OK);
    REQUIRE(found.n_sources == 7);
    for (int k = 0; k < 7; ++k) CHECK(std::abs(found.sources[k].azimuth_deg - kAngles[k]) < 1.5);
    hankelbit_correlator_destroy(correlator);
  }
  hankelbit_sources none;
  CHECK(hankelbit_estimate_jointly(nullptr, 1, &none) == HANKELBIT_INVALID_SETUP);
}

TEST_CASE("a bad covariance is named") {
  hankelbit::Setup setup;
  setup.positions = {0, 1};
  const auto problem = [&](std::vector<std::complex<double>> matrix) {
    const char* found = hankelbit::estimate_jointly(setup, {matrix, 100}).problem;
    return std::string(found != nullptr ? found : "");
  };
  CHECK(problem({1, 0, 0, 1}).empty());
  CHECK(problem({0, 0, 0, 0}).empty());
  CHECK(problem({1, 0, 0}).find("a row and a column") != std::string::npos);
  CHECK(problem({1, 1, 0, 1}).find("Hermitian") != std::string::npos);
  CHECK(problem({1, 3, 3, 1}).find("semi-definite") != std::string::npos);
  CHECK(problem({1, 0, 0, std::nan("")}).find("NaN") != std::string::npos);
}

TEST_CASE("a joint estimate takes the range from the set-up, and refuses a bandwidth") {
  constexpr double kRange = 60, kSine = 0.5;  // the range is in wavelengths
  hankelbit::Setup setup;
  setup.positions = {0, 1, 5, 12, 20, 31, 45, 46};
  setup.response.carrier_hz = hankelbit::kSpeedOfLight, setup.range_m = kRange;
  std::vector<std::complex<double>> wave, matrix;
  for (const int position : setup.positions) {
    const double x = (position - 20) / 2.0;
    const double path = std::sqrt(kRange * kRange + x * x - 2 * kRange * kSine * x);
    wave.push_back(std::polar(1.0, -2 * hankelbit::kPi * path));
  }
  for (int i = 0; i < 64; ++i)
    matrix.push_back(wave[i / 8] * std::conj(wave[i % 8]) + (i % 9 == 0 ? 0.1 : 0));
  const hankelbit::JointEstimate found = hankelbit::estimate_jointly(setup, {matrix, 1000});
  CHECK(found.status == hankelbit::Status::ok);
  REQUIRE(found.sources.size() == 1);
  CHECK(std::abs(found.sources[0].azimuth_deg - 30) < 1e-3);
  setup.response.bandwidth_hz = 1e6;
  const hankelbit::JointEstimate refused = hankelbit::estimate_jointly(setup, {matrix, 1000});
  REQUIRE(refused.status == hankelbit::Status::invalid_setup);
  CHECK(std::string(refused.problem).find("bandwidth_hz") != std::string::npos);
  CHECK(hankelbit::joint_sine_bound(setup, {{kSine, 0}}, {10}, 1000).empty());
}

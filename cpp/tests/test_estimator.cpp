#include <doctest/doctest.h>

#include "hankelbit/estimator.hpp"
#include "scene.hpp"

using namespace hankelbit;

#if defined(__aarch64__) && !defined(EIGEN_VECTORIZE_NEON)
#error "Eigen does not use NEON"
#endif

const std::vector<double> kAngles = {-57, -34};

TEST_CASE_TEMPLATE("bits and samples give the paper's angles", Real, float, double) {
  const Setup setup = scene::paper_setup(44);
  Setup blind = setup;
  blind.thresholds.clear();
  Estimator<Real> estimator(setup), without_thresholds(blind);
  std::mt19937 random(0);
  int counted = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const scene::Samples x = scene::snapshot(setup, kAngles, random);
    const scene::Bits bits = scene::compare(setup, x);
    const std::vector<std::complex<Real>> samples(x.begin(), x.end());
    CHECK(scene::found(estimator.estimate(bits.data(), bits.size(), 2), kAngles, 0.06));
    CHECK(scene::found(estimator.estimate(samples.data(), samples.size(), 2), kAngles, 0.05));
    CHECK(scene::found(without_thresholds.estimate(bits.data(), bits.size(), 2), kAngles, 0.3));
    counted += scene::found(estimator.estimate(bits.data(), bits.size()), kAngles, 0.06);
  }
  CHECK(counted >= 18);
}

TEST_CASE_TEMPLATE("a plane gives the elevation, on a grid and off it", Real, float, double) {
  std::mt19937 random(0);
  for (const Setup& setup : {scene::planar_setup(44), scene::scattered_setup(44, true)}) {
    Estimator<Real> estimator(setup);
    const scene::Bits bits = scene::compare(setup, scene::snapshot(setup, {-20, 40}, random, 30));
    const Estimate<Real>& result = estimator.estimate(bits.data(), bits.size());
    CHECK(scene::found(result, {-20, 40}, 0.5));
    for (const Target<Real>& target : result.targets)
      CHECK(std::abs(target.elevation_deg - 30) < 0.5);
  }
}

TEST_CASE("a line gives no elevation, and results still bind to their released members") {
  const Setup setup = scene::scattered_setup(44, false);
  std::mt19937 random(0);
  Estimator<float> estimator(setup);
  const scene::Bits bits = scene::compare(setup, scene::snapshot(setup, {25}, random));
  const auto& [status, targets, noise_std, iterations] =
      estimator.estimate(bits.data(), bits.size(), 1);
  CHECK((status == Status::ok && noise_std > 0 && iterations > 0));
  const Target<float> target = targets.at(0);
  const auto& [azimuth, deviation, amplitude] = target;
  CHECK(std::abs(azimuth - 25) < 4 * deviation);
  CHECK(std::abs(std::abs(amplitude) - 1) < 0.1);
  CHECK(std::isnan(target.elevation_deg));
}

TEST_CASE_TEMPLATE("intervals of any kind give the angles", Real, float, double) {
  constexpr Real open = std::numeric_limits<Real>::infinity();
  const Setup setup = scene::paper_setup(0);
  std::mt19937 random(0);
  std::vector<std::complex<Real>> lower, upper;
  for (const auto x : scene::snapshot(setup, kAngles, random)) {
    lower.emplace_back(Real(std::floor(x.real())), x.imag() > 0 ? 0 : -open);
    upper.emplace_back(Real(std::ceil(x.real())), x.imag() > 0 ? open : 0);
    if (lower.size() % 8 == 0) lower.back() = upper.back() = x;
  }
  lower[2] = {-open, -open}, upper[2] = {open, open};
  Estimator<Real> estimator(setup);
  const IntervalData<Real> data{lower.data(), upper.data(), lower.size()};
  CHECK(scene::found(estimator.estimate(data), kAngles, 0.2));
  upper[0] = lower[0] - Real(1);
  CHECK(estimator.estimate(data).status == Status::invalid_input);
}

TEST_CASE("a known noise level tells a crowd from noise") {
  Setup setup = scene::paper_setup(44, 30);
  setup.noise_std = 0.1;
  std::vector<double> crowd;
  for (int k = 0; k < 30; ++k) crowd.push_back(4.0 * k - 60);
  std::mt19937 random(0);
  const scene::Bits bits = scene::compare(setup, scene::snapshot(setup, crowd, random));
  Estimator<float> estimator(setup);
  CHECK(estimator.estimate(bits.data(), bits.size()).status == Status::unexplained);
  estimator.set_noise_std(6);
  CHECK(estimator.estimate(bits.data(), bits.size()).status == Status::ok);
  estimator.set_noise_std(-1);
  CHECK(estimator.estimate(bits.data(), bits.size()).status == Status::invalid_input);
}

TEST_CASE_TEMPLATE("any bits give finite angles within the iteration bound", Real, float, double) {
  for (const int comparisons : {1, 3, 8}) {
    const Setup setup = scene::paper_setup(comparisons);
    Estimator<Real> estimator(setup);
    for (const scene::Bits& bits : scene::assorted(setup)) {
      for (const int count : {kUnknownCount, 0, 5}) {
        const Estimate<Real>& result = estimator.estimate(bits.data(), bits.size(), count);
        CHECK((result.status < Status::diverged || result.status == Status::ambiguous));
        CHECK(result.iterations <= estimator.max_iterations());
        CHECK(std::isfinite(result.noise_std));
        for (const Target<Real>& target : result.targets) {
          CHECK(std::abs(target.azimuth_deg) <= 90);
          CHECK(target.azimuth_std_deg > 0);
          CHECK(std::isfinite(std::abs(target.amplitude)));
        }
      }
    }
  }
}

TEST_CASE("a result depends on no earlier snapshot") {
  const Setup setup = scene::paper_setup(8);
  Estimator<float> used(setup);
  for (const scene::Bits& bits : scene::assorted(setup)) {
    Estimator<float> fresh(setup);
    const auto& expected = fresh.estimate(bits.data(), bits.size()).targets;
    const auto& actual = used.estimate(bits.data(), bits.size()).targets;
    CHECK(std::equal(actual.begin(), actual.end(), expected.begin(), expected.end(),
                     [](const auto& a, const auto& b) { return a.azimuth_deg == b.azimuth_deg; }));
  }
}

TEST_CASE("bad input is a status") {
  const Setup setup = scene::paper_setup(4);
  Estimator<double> estimator(setup);
  const scene::Bits bits(estimator.packed_bytes());
  const scene::Samples nans(setup.channel.size(), std::nan(""));
  constexpr Status invalid = Status::invalid_input;
  CHECK(estimator.estimate(bits.data(), bits.size() - 1).status == invalid);
  CHECK(estimator.estimate(static_cast<std::uint8_t*>(nullptr), bits.size()).status == invalid);
  CHECK(estimator.estimate(bits.data(), bits.size(), 17).status == invalid);
  CHECK(estimator.estimate(bits.data(), bits.size(), -2).status == invalid);
  CHECK(estimator.estimate(bits.data(), bits.size(), nullptr, 0.0, 1).status == invalid);
  CHECK(estimator.estimate(bits.data(), bits.size(), nans.data(), 1.0, 1).status == invalid);
  CHECK(estimator.estimate(nans.data(), setup.positions.size()).status == invalid);
}

TEST_CASE("a bad set-up names its problem") {
  const std::pair<std::string, void (*)(Setup&)> faults[] = {
      {"positions", [](Setup& s) { s = Setup(); }},
      {"aperture", [](Setup& s) { s.positions[0] = -2000000000; }},
      {"spacing", [](Setup& s) { s.spacing = 0; }},
      {"gain", [](Setup& s) { s.gains = {1.0}; }},
      {"does not exist", [](Setup& s) { s.channel[0] = 48; }},
      {"threshold", [](Setup& s) { s.thresholds.pop_back(); }},
      {"delta", [](Setup& s) { s.delta = -1; }},
      {"max_targets", [](Setup& s) { s.max_targets = 65; }},
      {"field of view", [](Setup& s) { s.min_azimuth_deg = 90; }},
      {"field of view", [](Setup& s) { s.max_elevation_deg = 91; }},
      {"one row", [](Setup& s) { s.rows = {0, 1}; }},
      {"lie on a line", [](Setup& s) { s.rows = s.positions; }},
      {"not both", [](Setup& s) { s.x_wavelengths.assign(48, 0.0); }},
      {"search grid", [](Setup& s) { s.rows.assign(48, 0), s.rows[1] = 1, s.rows[2] = 65000; }},
  };
  for (const auto& [cause, spoil] : faults) {
    Setup setup = scene::paper_setup(4);
    spoil(setup);
    Estimator<float> estimator(setup);
    const std::string problem = estimator.problem() != nullptr ? estimator.problem() : "";
    CHECK(problem.find(cause) != std::string::npos);
    const scene::Bits bits(48);
    CHECK(estimator.estimate(bits.data(), bits.size()).status == Status::invalid_setup);
  }
}

// The quick search against the full one, and each part of its proof against scenes that need it.
#include <doctest/doctest.h>

#include <Eigen/LU>

#include "hankelbit/doa/ml/batch_solver.hpp"
#include "instances.hpp"
#include "scene.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;

namespace {

using Samples = std::vector<std::complex<float>>;

struct Scene {
  int targets;
  double gap;    // in sin(azimuth), times 1 to 2
  double other;  // the amplitude of all but the first
  double noise_std;
  int comparisons = 0;
  double delta = 0;
};

// Calls visit(solver, one with the full search alone, snapshot).
template <class Visit>
void for_each_trial(const Scene& scene, const Tuning& tuning, int trials, Visit visit) {
  const Setup setup = scene::paper_setup(scene.comparisons, std::max(scene.delta, 1e-3));
  const Samples thresholds(setup.thresholds.begin(), setup.thresholds.end());
  Tuning never;
  never.quick.coarsest = 0;
  Solver<float> quick(setup, tuning), full(setup, never);
  std::mt19937 random(0);
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> noise(0, scene.noise_std / std::sqrt(2.0));
  for (int trial = 0; trial < trials; ++trial) {
    scene::Samples x(setup.channels());
    for (auto& sample : x) sample = {noise(random), noise(random)};
    double u = -0.85;
    for (int k = 0; k < scene.targets; ++k, u += scene.gap * (1 + uniform(random))) {
      const double phase = 2 * uniform(random);
      for (std::size_t c = 0; c < x.size(); ++c) {
        x[c] += std::polar(k == 0 ? 1 : scene.other, kPi * (phase + u * setup.positions[c]));
      }
    }
    const Samples samples(x.begin(), x.end());
    const scene::Bits bits = scene::compare(setup, x);
    Snapshot<float> given{bits.data(), bits.size(), thresholds.data(), float(setup.delta)};
    if (scene.comparisons == 0) given = {nullptr, samples.size(), nullptr, 0, samples.data()};
    visit(quick, full, given);
  }
}

// The trials in which the count is not that of the full search.
int disagreements(const Scene& scene, const Tuning& tuning, int trials) {
  int count = 0;
  for_each_trial(scene, tuning, trials, [&](auto& quick, auto& full, const auto& given) {
    count += quick.solve(given, kUnknownCount).targets.size() !=
             full.solve(given, kUnknownCount).targets.size();
  });
  return count;
}

void check_needed(double QuickTuning::* constant, double off, const Scene& scene, int trials,
                  int most) {
  Tuning tuning;
  CHECK(disagreements(scene, tuning, trials) <= most);
  tuning.quick.*constant = off;
  CHECK(disagreements(scene, tuning, trials) > most);
}

}  // namespace

TEST_CASE("a pair within one beam is not proved to be one target") {
  check_needed(&QuickTuning::split_share, 1e6, {2, 0.0012, 1, 0.1}, 2000, 10);
}

TEST_CASE("a crowd of weak targets is not proved to be noise") {
  check_needed(&QuickTuning::quiet_share, 0.9, {11, 0.08, 0.08, 0.003}, 40, 5);
}

TEST_CASE("a few of many like targets prove nothing") {
  check_needed(&QuickTuning::evidence, 0, {13, 0.065, 1, 0.1}, 60, 2);
}

TEST_CASE("signs alone go to the full search") {
  check_needed(&QuickTuning::coarsest, 10, {2, 0.4, 1, 0.1, 1}, 150, 3);
}

TEST_CASE("resolved targets are proved, and in few steps") {
  const Scene pair{2, 0.4, 1, 0.1, 8, 4.6}, crowd{8, 0.11, 1, 0.1, 32, 15};
  Tuning swinging, one_sweep;
  swinging.quick.noise_damping = 0, one_sweep.quick.crowd_share = 1;
  const auto slow = [](const Scene& scene, const Tuning& tuning, int most) {
    int count = 0;
    for_each_trial(scene, tuning, 400, [&](auto& solver, auto&, const auto& given) {
      count += solver.solve(given, kUnknownCount).iterations > most;
    });
    return count;
  };
  CHECK(slow(pair, {}, 3) < 0.7 * slow(pair, swinging, 3));
  CHECK(slow(crowd, {}, 6) < 0.9 * slow(crowd, one_sweep, 6));
}

TEST_CASE("a lane's result depends on no other lane") {
  for (const Setup& setup :
       {scene::paper_setup(8), scene::planar_setup(8), scene::scattered_setup(8, false)}) {
    const Samples thresholds(setup.thresholds.begin(), setup.thresholds.end());
    const std::vector<scene::Bits> all = scene::assorted(setup);
    std::vector<Snapshot<float>> rows;
    for (const scene::Bits& bits : all)
      rows.push_back({bits.data(), bits.size(), thresholds.data(), 5});
    rows.insert(rows.begin() + 3, Snapshot<float>{});
    BatchSolver<float> solver(setup);
    std::vector<Estimate<float>> alone;
    for (const auto& row : rows) {
      solver.solve(&row, 1, kUnknownCount,
                   [&](int, const auto& result) { alone.push_back(result); });
    }
    CHECK(alone[2].iterations <= QuickSearch::kMaxSteps);
    CHECK(alone[3].status == Status::invalid_input);
    for (std::size_t first = 0; first + solver.kBlock <= rows.size(); ++first) {
      solver.solve(&rows[first], solver.kBlock, kUnknownCount, [&](int i, const auto& result) {
        const Estimate<float>& own = alone[first + i];
        CHECK((result.status == own.status && result.iterations == own.iterations &&
               result.noise_std == own.noise_std));
        CHECK(std::equal(result.targets.begin(), result.targets.end(), own.targets.begin(),
                         own.targets.end(), [](const auto& a, const auto& b) {
                           return a.azimuth_deg == b.azimuth_deg &&
                                  a.azimuth_std_deg == b.azimuth_std_deg &&
                                  a.amplitude == b.amplitude;
                         }));
      });
    }
  }
}

TEST_CASE("each lane's Cholesky factor solves and inverts its own matrix") {
  constexpr int kSize = 7;
  using Square = Eigen::Matrix<float, kSize, kSize>;
  using Column = Eigen::Matrix<float, kSize, 1>;
  LaneCholesky cholesky(kSize);
  Square matrices[kLanes<float>];
  Pack<float> x[kSize];
  const Column b = Column::LinSpaced(-1, 2);
  for (int lane = 0; lane < kLanes<float>; ++lane) {
    const Square root = Square::Random();
    matrices[lane] = root.lazyProduct(root.transpose()) + Square::Identity();
    for (int i = 0; i < kSize; ++i) {
      x[i][lane] = b[i];
      for (int j = 0; j <= i; ++j) cholesky(i, j)[lane] = matrices[lane](i, j);
    }
  }
  cholesky.factor(kSize);
  const Pack<float> form = cholesky.solve(x);
  const LaneCholesky::Block block = cholesky.inverse_block(3);
  for (int lane = 0; lane < kLanes<float>; ++lane) {
    const Square inverse = matrices[lane].inverse();
    const Column solution = inverse.lazyProduct(b);
    for (int i = 0; i < kSize; ++i) CHECK(x[i][lane] == doctest::Approx(solution[i]));
    CHECK(form[lane] == doctest::Approx(b.dot(solution)));
    CHECK(block.first[lane] == doctest::Approx(inverse(3, 3)));
    CHECK(block.cross[lane] == doctest::Approx(inverse(3, 4)));
    CHECK(block.second[lane] == doctest::Approx(inverse(4, 4)));
  }
}

#include <doctest/doctest.h>

#include <optional>

#include "built_array.hpp"
#include "hankelbit/estimator.hpp"
#include "hankelbit/hankelbit.h"
#include "heap.hpp"

using namespace hankelbit;

TEST_CASE("the counter sees Eigen and the standard library") {
  static Eigen::VectorXd eigen;
  static std::vector<char> standard;
  struct alignas(64) Wide {};
  static std::vector<Wide> aligned;
  CHECK(heap_usage([] { aligned.resize(2); }).bytes_held == 128);
  CHECK(heap_usage([] { eigen.setOnes(100); }).bytes_held >= 800);
  CHECK(heap_usage([] { standard.resize(100); }).bytes_held == 100);
}

TEST_CASE_TEMPLATE("estimating never allocates", Real, float, double) {
  for (const Setup& setup : {scene::paper_setup(1), scene::paper_setup(44), scene::planar_setup(8),
                             scene::scattered_setup(8, true)}) {
    std::mt19937 random(0);
    const scene::Samples x = scene::snapshot(setup, {-57, -34, 5}, random);
    const std::vector<std::complex<Real>> samples(x.begin(), x.end());
    const std::vector<scene::Bits> snapshots = scene::assorted(setup);
    Estimator<Real> original(setup), copy(original);
    for (Estimator<Real>* estimator : {&original, &copy}) {
      std::size_t targets = 0;
      const Usage usage = heap_usage([&] {
        for (const int count : {kUnknownCount, 2, 5}) {
          targets += estimator->estimate(samples.data(), samples.size(), count).targets.size();
          for (const scene::Bits& bits : snapshots) {
            targets += estimator->estimate(bits.data(), bits.size(), count).targets.size();
            targets +=
                estimator->estimate(bits.data(), bits.size(), nullptr, 5, count).targets.size();
          }
        }
      });
      CHECK(targets > 0);
      CHECK(usage.allocations == 0);
    }
  }
}

TEST_CASE_TEMPLATE("nor does a built array, at any range", Real, float, double) {
  for (const bool planar : {false, true}) {
    const scene::BuiltArray array(planar);
    std::mt19937 random(0);
    Estimator<Real> original(array.setup), copy(original);
    for (const double range_m : {0.7, 30.0, 3.0}) {
      const scene::Bits bits =
          scene::compare(array.setup, array.snapshot({-40, 25}, range_m, random));
      std::size_t targets = 0;
      const Usage usage = heap_usage([&] {
        copy.set_range_m(range_m);
        targets = copy.estimate(bits.data(), bits.size(), 2).targets.size();
      });
      CHECK(targets == 2);
      CHECK(usage.allocations == 0);
    }
  }
}

TEST_CASE_TEMPLATE("nor does a fit of max_targets", Real, float, double) {
  Setup setup = scene::paper_setup(44);
  setup.false_alarm = 1;
  const scene::Bits bits = scene::assorted(setup)[8];
  Estimator<Real> estimator(setup);
  std::size_t targets = 0;
  const Usage usage = heap_usage([&] {
    targets = estimator.estimate(bits.data(), bits.size(), setup.max_targets).targets.size();
  });
  CHECK(targets == static_cast<std::size_t>(setup.max_targets));
  CHECK(usage.allocations == 0);
}

TEST_CASE_TEMPLATE("workspace_bytes is the memory held", Real, float, double) {
  for (const Setup& setup : {scene::paper_setup(44), scene::planar_setup(8),
                             scene::scattered_setup(8, false), scene::BuiltArray(false).setup}) {
    std::optional<Estimator<Real>> estimator;
    const Usage usage = heap_usage([&] { estimator.emplace(setup); });
    MESSAGE("workspace: ", estimator->workspace_bytes(), " bytes");
    // Eigen may add its alignment to each block.
    CHECK(usage.bytes_held >= estimator->workspace_bytes());
    CHECK(usage.bytes_held <=
          estimator->workspace_bytes() + usage.allocations * EIGEN_MAX_ALIGN_BYTES);
  }
}

TEST_CASE("the C interface allocates only to create, and gives it all back") {
  const Setup setup = scene::paper_setup(8);
  const scene::Bits bits = scene::assorted(setup)[3];
  const std::vector<std::complex<float>> levels(setup.thresholds.begin(), setup.thresholds.end());
  hankelbit_setup fields = {};
  fields.channels = setup.channels(), fields.positions = setup.positions.data();
  fields.comparisons = setup.channel.size(), fields.delta = float(setup.delta);
  hankelbit_result result = {};
  int to_create = 0;
  const Usage usage = heap_usage([&] {
    hankelbit_estimator* estimator;
    hankelbit_create(&fields, &estimator, nullptr);
    to_create = allocations;
    hankelbit_estimate(estimator, bits.data(), bits.size(),
                       reinterpret_cast<const float*>(levels.data()), kUnknownCount, &result);
    hankelbit_destroy(estimator);
  });
  CHECK(result.n_targets == 3);
  CHECK(usage.allocations == to_create);
  CHECK(usage.bytes_held == 0);
}

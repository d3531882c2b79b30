// The share of snapshots that the quick search settles on the paper's line, with 8 shared
// stratified thresholds. quick_search.py drives it.
//
//   quick_search TARGETS SNR_DB
//
// Prints that share, and the time of the others over that of the full search alone.
#include <chrono>
#include <cstdio>
#include <string>

#include "../../cpp/tests/scene.hpp"
#include "hankelbit/estimator.hpp"

using namespace hankelbit;

constexpr int kSnapshots = 1000;

// Within ±60°, and 4/M apart on the paper's line.
scene::Samples random_scene(const Setup& setup, int targets, double snr_db, std::mt19937& random) {
  std::uniform_real_distribution<double> uniform(-0.866, 0.866);
  std::vector<double> sines, degrees;
  while (int(sines.size()) < targets) {
    const double next = uniform(random), gap = 4.0 / 152;
    const auto near = [&](double sine) { return std::abs(sine - next) < gap; };
    if (std::any_of(sines.begin(), sines.end(), near)) continue;
    sines.push_back(next), degrees.push_back(std::asin(next) * 180 / kPi);
  }
  std::mt19937 again = random;
  // The same draws without the targets are the noise, which is at 20 dB.
  const scene::Samples noise = scene::snapshot(setup, {}, again);
  scene::Samples x = scene::snapshot(setup, degrees, random);
  for (std::size_t c = 0; c < x.size(); ++c) x[c] += (std::pow(10, 1 - snr_db / 20) - 1) * noise[c];
  return x;
}

// Gives the set-up thresholds over the range of all the scenes.
std::vector<scene::Bits> measured(Setup& setup, int targets, double snr_db) {
  std::mt19937 random(0);
  std::vector<scene::Samples> scenes;
  setup.delta = 0;
  for (int i = 0; i < kSnapshots; ++i) {
    for (const auto x : scenes.emplace_back(random_scene(setup, targets, snr_db, random))) {
      setup.delta = std::max({setup.delta, 2 * std::abs(x.real()), 2 * std::abs(x.imag())});
    }
  }
  std::uniform_real_distribution<double> uniform;
  for (std::size_t c = 0; c < setup.channels(); ++c) {
    const std::complex<double> offset{uniform(random), uniform(random)};
    for (double rung = -4; rung < 4; ++rung) {
      setup.channel.push_back(int(c));
      setup.thresholds.push_back(setup.delta / 8 * (std::complex<double>(rung, rung) + offset));
    }
  }
  std::vector<scene::Bits> bits;
  for (const auto& x : scenes) bits.push_back(scene::compare(setup, x));
  return bits;
}

template <class Work>
double least_microseconds(Work work) {
  std::chrono::duration<double, std::micro> least = std::chrono::hours(1);
  for (int pass = 0; pass < 5; ++pass) {
    const auto started = std::chrono::steady_clock::now();
    work();
    least = std::min<decltype(least)>(least, std::chrono::steady_clock::now() - started);
  }
  return least.count();
}

using Rows = std::vector<detail::Snapshot<float>>;

void print_settled(const Setup& setup, const Rows& rows) {
  detail::Tuning usual, never;
  never.quick.coarsest = 0;
  detail::Solver<float> solver(setup), full(setup, never);
  detail::QuickSearch quick(setup, solver.model(), usual, false);
  detail::QuickMemory memory(solver.data().half(), quick, usual);
  Rows failed;
  for (const auto& row : rows) {
    solver.load(row, kUnknownCount);
    memory.copy(0, solver.data());
    quick.load(0, solver.data(), solver.scales(), kUnknownCount);
    quick.run(memory.lend(), solver.model());
    if (!quick.answer(0).verified) failed.push_back(row);
  }
  const auto time = [&](detail::Solver<float>& one) {
    return least_microseconds([&] {
      for (const auto& row : failed) one.solve(row, kUnknownCount);
    });
  };
  std::printf("%g %g\n", 1 - double(failed.size()) / kSnapshots, time(solver) / time(full));
}

int main(int, char** words) {
  Setup setup = scene::paper_setup(0);
  const std::vector<scene::Bits> all = measured(setup, std::stoi(words[1]), std::stod(words[2]));
  const std::vector<std::complex<float>> levels(setup.thresholds.begin(), setup.thresholds.end());
  Rows rows;
  for (const auto& bits : all)
    rows.push_back({bits.data(), bits.size(), levels.data(), float(setup.delta)});
  print_settled(setup, rows);
}

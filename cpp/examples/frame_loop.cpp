// Tracks a target that crosses the view of a 3 TX × 4 RX array with eight comparators a channel.
#include <cstdio>
#include <hankelbit/estimator.hpp>
#include <random>

// Stands in for the hardware: one noisy snapshot, compared with each threshold.
void read_comparators(const hankelbit::Setup& setup, double azimuth_deg,
                      std::vector<std::uint8_t>& bits) {
  static std::mt19937 random;
  std::normal_distribution<double> noise(0, 0.05);
  const double slope = 2 * hankelbit::kPi * setup.spacing * std::sin(azimuth_deg / 57.29577951);
  std::fill(bits.begin(), bits.end(), 0);
  std::complex<double> sample;
  for (std::size_t k = 0; k < setup.channel.size(); ++k) {
    if (k == 0 || setup.channel[k] != setup.channel[k - 1]) {
      sample = std::polar(1.0, slope * setup.positions[setup.channel[k]]);
      sample += std::complex<double>{noise(random), noise(random)};
    }
    const int i = sample.real() > setup.thresholds[k].real();
    const int q = sample.imag() > setup.thresholds[k].imag();
    bits[k / 4] |= (i | q << 1) << 2 * (k % 4);
  }
}

int main() {
  hankelbit::Setup setup;
  setup.delta = 2.4;
  for (const int tx : {0, 7, 21}) {
    for (const int rx : {0, 1, 4, 6}) {
      const int channel = static_cast<int>(setup.positions.size());
      setup.positions.push_back(tx + rx);
      for (int rung = 0; rung < 8; ++rung) {
        const double level = setup.delta * ((rung + 0.5) / 8 - 0.5);
        setup.channel.push_back(channel);
        setup.thresholds.emplace_back(level, level);
      }
    }
  }

  hankelbit::Estimator<float> estimator(setup);  // all of its memory is allocated here
  if (estimator.problem() != nullptr) {
    std::fprintf(stderr, "%s\n", estimator.problem());
    return 1;
  }
  std::vector<std::uint8_t> bits(estimator.packed_bytes());

  for (int frame = 0; frame < 5; ++frame) {
    read_comparators(setup, -20 + 10 * frame, bits);
    const auto& result = estimator.estimate(bits.data(), bits.size());
    std::printf("frame %d, %s:", frame, hankelbit::to_string(result.status));
    for (const auto& target : result.targets) {
      std::printf(" %.2f +- %.2f deg", target.azimuth_deg, target.azimuth_std_deg);
    }
    std::printf("\n");
  }
}

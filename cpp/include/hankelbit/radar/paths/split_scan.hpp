// Splits one wave into two close ones, such as a target and its image in the road. The single wave
// has moved to absorb both, so the highest peak of its residual is only a sidelobe. This scan
// therefore tries every two directions on a line through that wave. With pᵢ the projection of a
// look on wave i, and g the overlap of the two waves, they explain this energy of the look:
//   (|p₁|² + |p₂|² − 2·Re(conj(p₁)·g·p₂)) / (1 − |g|²).
// Each look has its own amplitudes, so the paths' ranges need not be known.
#pragma once

#include "hankelbit/radar/detection/samples.hpp"
#include "hankelbit/radar/paths/path_fit.hpp"

namespace hankelbit::detail::radar {

class SplitScan {
 public:
  struct Split {
    Direction first, second;
    double residual_energy = std::numeric_limits<double>::infinity();  // summed over the looks
  };

  explicit SplitScan(Index channels = 0) : values_(channels * (kMaxLooks + 2)) {}

  HANKELBIT_NOINLINE Split best(PathFit& fit, const Direction& middle) {
    const Index channels = fit.array().channels();
    Sample *first = values_.data(), *wave = first + channels, *data = wave + channels;
    for (int look = 0; look < fit.looks(); ++look) {
      for (Index c = 0; c < channels; ++c) data[look * channels + c] = fit.at(fit.data, look, c);
    }
    const double total = fit.data.square().sum();
    Split found;
    for (int axis = 0; axis < fit.array().axes; ++axis) {
      const Direction unit{double(axis == 0), double(axis == 1)};
      const double step = kStep / fit.array().distance(unit, {});
      const auto point = [&](int i) {
        const double offset = (i - kPoints / 2) * step;
        return Direction{middle.u + offset * unit.u, middle.v + offset * unit.v};
      };
      Sample seen[kPoints][kMaxLooks], overlap[kPoints];
      Paths one;
      one.add(middle), one.add(0, 0);
      for (int i = 0; i < kPoints; ++i) {
        one.direction[0] = point(i);
        fit.spatial(one, 0, wave);
        if (i == 0) std::copy_n(wave, channels, first);
        overlap[i] = dot(first, wave, channels);
        for (int look = 0; look < fit.looks(); ++look)
          seen[i][look] = dot(wave, data + look * channels, channels);
      }
      const float norm = overlap[0].real();
      for (int j = kClosest; j < kPoints; ++j) {
        for (int i = 0; i + kClosest <= j; ++i) {
          const Sample g = overlap[j - i] / norm;
          if (std::norm(g) > kMaxOverlap) continue;
          float sum = 0;
          for (int look = 0; look < fit.looks(); ++look) {
            const Sample p = seen[i][look], q = seen[j][look];
            sum += std::norm(p) + std::norm(q) - 2 * (std::conj(p) * g * q).real();
          }
          const double residual_energy = total - sum / (norm * (1 - std::norm(g)));
          if (residual_energy < found.residual_energy)
            found = {point(i), point(j), residual_energy};
        }
      }
    }
    return found;
  }

 private:
  // The grid's step is an RMS phase, and leaves an error of −25 dB. The grid reaches one beamwidth
  // to each side, and the two directions are at least kClosest steps apart.
  static constexpr double kStep = 0.2;
  static constexpr int kPoints = 23, kClosest = 3;
  // Waves that overlap more are grating lobes of each other.
  static constexpr float kMaxOverlap = 0.9f;

  std::vector<Sample> values_;
};

}  // namespace hankelbit::detail::radar

// Scans one group of antennas for the phase slope that a fit has left across it. With y the overlap
// conj(mean)·data of each antenna's channels, and q its position, the shift δ of that group's
// direction maximises |Σ y·exp(−j·2π·δ·q)|.
#pragma once

#include "hankelbit/radar/paths/mimo_array.hpp"

namespace hankelbit::detail::radar {

class SlopeScan {
 public:
  /// The scan's steps can lose this share of an echo's energy.
  static constexpr double kStepLoss = 0.07;

  /// Along one axis, a quantity that is now `present` is tried within ±`reach`. At the ends, the
  /// beam's power is discounted by the share `penalty`.
  struct Sweep {
    double reach = 0, present = 0, penalty = 0;
  };

  struct Slope {
    Direction shift;
    Sample beam = 0;
  };

  explicit SlopeScan(std::size_t antennas)
      : beams_(antennas), turned_(antennas), steps_(antennas) {}

  /// `overlaps` has a value for each channel.
  HANKELBIT_NOINLINE Slope best(const AntennaGroup& group, const std::vector<Sample>& overlaps,
                                const Sweep& across, const Sweep& down) {
    std::fill(beams_.begin(), beams_.end(), Sample(0));
    for (std::size_t c = 0; c < overlaps.size(); ++c) beams_[group.of[c]] += overlaps[c];
    const auto steps = [&](const Sweep& sweep, int d, int most) {
      return int(
          std::ceil(std::min<double>(sweep.reach * 2 * kPi * group.spread(d) / kStep, most)));
    };
    const int rows = steps(down, 1, kMaxRows), columns = steps(across, 0, kMaxPoints / (rows + 1));
    const auto undo = [&](int i, const Direction& shift) {
      return phasor_of_turns(-group.turns(i, shift, std::numeric_limits<double>::infinity()));
    };
    const auto share = [](int step, int last) { return last > 0 ? double(step) / last : 0; };
    const auto shift = [&](const Sweep& sweep, int step, int last) {
      return last > 0 ? share(step, last) * sweep.reach - sweep.present : 0;
    };
    for (int i = 0; i < group.size(); ++i)
      steps_[i] = undo(i, {share(1, columns) * across.reach, 0});
    Slope best;
    double highest = -1;
    for (int row = -rows; row <= rows; ++row) {
      const double v = shift(down, row, rows), z = share(row, rows);
      for (int i = 0; i < group.size(); ++i)
        turned_[i] = beams_[i] * undo(i, {shift(across, -columns, columns), v});
      for (int column = -columns; column <= columns; ++column) {
        Sample beam = 0;
        for (int i = 0; i < group.size(); ++i) beam += turned_[i], turned_[i] *= steps_[i];
        const double x = share(column, columns);
        const double merit = std::norm(beam) * (1 - across.penalty * x * x - down.penalty * z * z);
        if (merit > highest) highest = merit, best = {{shift(across, column, columns), v}, beam};
      }
    }
    return best;
  }

 private:
  static constexpr double kStep = 0.35;  // an RMS phase across the group
  // These bound the work on a huge array, whose steps then grow. They count one side of each axis.
  static constexpr int kMaxRows = 64, kMaxPoints = 8192;

  std::vector<Sample> beams_, turned_, steps_;  // for each antenna
};

}  // namespace hankelbit::detail::radar

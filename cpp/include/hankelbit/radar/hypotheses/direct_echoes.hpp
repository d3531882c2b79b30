// The direct echoes of a frame, which its indirect paths need. A path that leaves toward a target
// at the range r₁ and returns from its mirror image at r₂ appears at (r₁ + r₂)/2 ≥ r₁. The target
// itself therefore shows no farther away, toward one of the path's two ends.
//
// The Occam factor of a pair takes its ends to be uniform. Given n echoes that could have caused
// it, the prior density of one end is higher by the factor
//   ε + (V/n)·Σᵢ N(|end − echoᵢ|),
// where N is a Gaussian, ε the chance that the target is hidden from the radar, and V the width of
// the view. Its height is left out, because unrelated echoes crowd near the horizon too. A match
// thus counts for much in an empty frame, and for nothing in one with an echo in every direction. A
// pair that matches no echo is an orphan.
//
// The mirror image often shows too, at r₂ toward the other end. That confirms the pair, but is
// known only when the farther cells have been searched.
#pragma once

#include "hankelbit/radar/hypotheses/cell_model.hpp"

namespace hankelbit::detail::radar {

/// The cells must be added in order of rising range, so that support() sees only nearer echoes.
class DirectEchoes {
 public:
  struct Support {
    double cost = 0;  // minus the logarithm of the factor above, summed over the pairs
    bool orphan = false;
  };

  explicit DirectEchoes(const ChainTuning& tuning) : tuning_(tuning) {}

  void reserve(std::size_t echoes) { echoes_.reserve(echoes); }
  void clear() { echoes_.clear(); }

  /// Adds the direct paths of a hypothesis for `cell`, which `model` must have loaded.
  void add(const CellModel& model, const Cell& cell, const Hypothesis& found) {
    const double doppler = model.unfolded(cell, found.fold);
    for (const Path& path : found.paths) {
      if (!path.direct()) continue;
      echoes_.push_back({found.paths.direction[path.out], cell.distance, doppler,
                         std::norm(path.amplitude) * model.power()});
    }
  }

  /// How well the frame supports the pairs among `paths`, which belong to the loaded cell.
  Support support(CellModel& model, const Cell& cell, int fold, const Paths& paths) const {
    // A bounce moves at the mean speed of the target and its image. That seldom exceeds the
    // target's by half a Doppler span, as the speed of a pair in a wrong fold does.
    const double min_speed = std::abs(model.unfolded(cell, fold)) - model.setup().loops / 2.0;
    const double error = tuning_.pair_end_error;
    const double peak = 2 * model.fit().array().distance({1, 0}, {}) / (std::sqrt(2 * kPi) * error);
    Support total;
    for (const Path& pair : paths) {
      if (pair.direct()) continue;
      const double min_power = std::norm(pair.amplitude) / tuning_.max_pair_gain;
      const auto deviations = [&](const Direction& to) {
        const auto from = [&](int end) {
          return model.search().distance(model.fit(), to, paths.direction[end]);
        };
        return std::min(from(pair.out), from(pair.back)) / error;
      };
      // A pair shares its direction with a direct echo in its own cell, so the Occam factor has
      // counted that match already.
      const auto is_cause = [&](const Path& path) {
        return path.direct() && std::norm(path.amplitude) > min_power &&
               deviations(paths.direction[path.out]) < kReach;
      };
      if (std::any_of(paths.begin(), paths.end(), is_cause)) continue;
      double matches = 0, causes = 0;
      for (const DirectEcho& echo : echoes_) {
        if (echo.power < min_power * model.power() || std::abs(echo.doppler) < min_speed) continue;
        const double z = deviations(echo.direction);
        matches += z < kReach ? std::exp(-z * z / 2) : 0, ++causes;
      }
      total.cost -=
          std::log(std::exp(-tuning_.orphan_penalty) + peak * matches / std::max(causes, 1.0));
      total.orphan |= matches == 0;
    }
    return total;
  }

  /// Counts the pairs of a hypothesis that lie halfway between echoes toward their two ends: to a
  /// bin in range and in Doppler, and also in decibels. Every cell of the frame must have been
  /// added. `power` is the mean power of the cell's channels.
  int confirmed_pairs(CellModel& model, const Cell& cell, double power,
                      const Hypothesis& found) const {
    const double doppler = model.unfolded(cell, found.fold);
    // Echoes in the pair's own cell are only another reading of the same samples.
    const auto toward = [&](const DirectEcho& echo, int end) {
      return echo.distance != cell.distance &&
             model.search().distance(model.fit(), echo.direction, found.paths.direction[end]) <
                 kFittedReach * tuning_.pair_end_error;
    };
    const auto confirmed = [&](const Path& pair) {
      if (pair.direct()) return false;
      // Each of the pair's two paths bounces once, and the image's path twice.
      const double each = std::norm(pair.amplitude) * power / 2;
      return std::any_of(echoes_.begin(), echoes_.end(), [&](const DirectEcho& one) {
        const auto completes = [&](const DirectEcho& other) {
          if (std::abs((one.distance + other.distance) / 2 - cell.distance) > 1 ||
              std::abs((one.doppler + other.doppler) / 2 - doppler) > 1)
            return false;
          const double ratio = each / std::sqrt(one.power * other.power);
          const bool farther_is_weaker =
              (one.distance < other.distance) == (one.power > other.power);
          return farther_is_weaker && std::max(ratio, 1 / ratio) < kPowerError &&
                 toward(other, pair.back);
        };
        return toward(one, pair.out) && std::any_of(echoes_.begin(), echoes_.end(), completes);
      });
    };
    return int(std::count_if(found.paths.begin(), found.paths.end(), confirmed));
  }

 private:
  // An echo matches an end within this many standard deviations. That also covers the error of an
  // end that the scan has found, but that has not been fitted yet.
  static constexpr double kReach = 4;
  // A mirror image must match more closely, since a room has an echo near almost any place.
  static constexpr double kFittedReach = 2, kPowerError = 2;

  struct DirectEcho {
    Direction direction;
    double distance, doppler;  // in bins, with the Doppler unfolded
    double power;              // in one channel
  };

  ChainTuning tuning_;
  std::vector<DirectEcho> echoes_;
};

}  // namespace hankelbit::detail::radar

// Separates a slow target from the static echo at its range. After the Hann window, a static echo s
// lies only in Doppler bins −1, 0 and 1, as s·(−½, 1, −½). The moving target is the tone that fits
// the bins about zero Doppler once that pattern is projected out.
#pragma once

#include "hankelbit/radar/detection/tone_map.hpp"
#include "hankelbit/radar/tuning.hpp"

namespace hankelbit::detail::radar {

class SlowMovers {
 public:
  /// The Doppler bins in which a static echo can hide a mover's peak.
  static constexpr int kReach = 2;
  /// Cancelling the static echo leaves this share of the noise in Doppler bin ±1.
  static constexpr float kNoiseGain = 7.f / 12;

  SlowMovers(Index loops, Index channels, int live, const ChainTuning& tuning,
             const ReceiverNoise& noise)
      : tuning_(tuning), noise_(noise), loops_(loops), channels_(channels), live_(live) {
    // The window's first weight is zero, so the Doppler bins are linearly dependent. A patch must
    // leave at least one of them out.
    const int reach = int(std::clamp<Index>(loops / 2 - 1, 1, kReach + 1));
    for (const int side : {1, -1}) {
      const int still = -side;  // the anchor is bin ±1
      both_sides_.emplace_back(still - reach, 2 * reach + 1, &still);
      own_side_.emplace_back(side > 0 ? still : still - reach, reach + 1, &still);
      with_static_.emplace_back(still - reach, 2 * reach + 1);
    }
  }

  /// The power of Doppler bin ±1 with the static echo cancelled, scaled so that its noise equals
  /// that of any other bin.
  static float moving_power(const Sample* first, const Sample* zero, Index channels, Index stride) {
    float sum = 0;
    for (Index c = 0; c < channels; ++c)
      sum += std::norm(first[c * stride] + zero[c * stride] / 2.f);
    return sum / kNoiseGain;
  }

  /// Adds a tone for the moving target whose peak is at the signed Doppler bin `row`. Returns
  /// false, and adds none, unless the tone is credible, stands `factor` above `floor`, and lies
  /// beside a static echo.
  bool split(ToneMap& tones, int row, Index column, double floor, double factor) {
    const int side = row > 0 ? 1 : -1, half = row > 0 ? 0 : 1;
    const ToneOffset start{double(row - side), 0, 0};
    // If the fit to both sides of zero Doppler fails, there may be a moving target on each side.
    // The second try uses only the bins on this target's side.
    for (const PatchShape* shape : {&both_sides_[half], &own_side_[half]}) {
      if (shape->rank() <= PatchShape::kColumns) return false;
      tones.add({wrapped(side, loops_), column, shape, floor}, &start);
      const double slowest =
          shape == &own_side_[half] ? tuning_.aligned_slowest : tuning_.slowest_beside_static;
      if (is_credible(tones, side, with_static_[half], slowest, factor)) return true;
      tones.remove_last();
    }
    return false;
  }

 private:
  bool is_credible(ToneMap& tones, int side, const PatchShape& wide, double slowest,
                   double factor) const {
    const std::size_t k = tones.size() - 1;
    const ToneMap::Entry& mover = tones[k];
    const double speed = 1 + side * mover.fit.tone.doppler, power = mover.fit.power;
    const double energy = power * mover.fit.gain;
    const double by_chance =
        mover.floor * (mover.shape->rank() - 1) * (live_ + 2 * std::sqrt(live_));
    const double misfit = (mover.fit.residual_energy - by_chance) / energy;
    if (!(energy > factor * mover.floor * live_ && speed > slowest &&
          misfit < tuning_.mover_misfit && std::abs(mover.fit.tone.range) < 1)) {
      return false;
    }

    // Measure the static echo in the target's range bin. If it is faint, the ordinary detector
    // finds the target without help.
    const Sample* patch = tones.gather(mover.row, mover.column, wide, tones.size());
    const Sample* rest = patch + (1 - PatchShape::kColumns * (wide.first() + side)) * channels_;
    const double still = noise_.product(mover.column, rest, rest).real();
    if (still < factor * mover.floor * live_ / std::min(mover.fit.gain, 1.0) +
                    power / tuning_.crowd_depth) {
      return false;
    }
    const double coherence =
        std::norm(std::complex<double>(noise_.product(mover.column, rest, tones.amplitudes(k))));
    return coherence < tuning_.same_direction * power * still ||
           (misfit < tuning_.aligned_misfit && speed > tuning_.aligned_slowest &&
            power > tuning_.aligned_depth * still);
  }

  const ChainTuning& tuning_;
  const ReceiverNoise& noise_;
  Index loops_, channels_;
  int live_;
  std::vector<PatchShape> both_sides_, own_side_, with_static_;  // for each sign of the Doppler
};

}  // namespace hankelbit::detail::radar

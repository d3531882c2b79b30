// States the noise of each cell for the path fits, which take the channels' noise for independent.
// If the noise has the covariance C, any diagonal N with N − C positive semidefinite is safe: no
// combination of the channels is noisier than the fit expects, so noise gains no path, and no error
// bar is too short. ReceiverNoise offers two: one level for all channels, and one for each.
#pragma once

#include <utility>

#include "hankelbit/radar/detection/receiver_noise.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::detail::radar {

class FitNoise {
 public:
  /// `noise` must outlive this.
  FitNoise(const ReceiverNoise& noise, const FrameShape& shape) : noise_(noise), shape_(shape) {}

  /// Whitening finds echoes beneath the noise of the noisiest direction, and a fit may then point
  /// at that noise. This marks their cells, which must still have all their channels.
  void mark_buried(Cells& cells) {
    const double margin = kBuriedMargin + 2 * std::sqrt(double(shape_.chirps));
    stated_ = false;
    for (std::size_t k = 0; k < cells.rows.size(); ++k) {
      Cell& cell = cells.rows[k];
      if (noise_.is_white(cell.range_bin)) continue;
      const Sample* snapshot = &cells.snapshots[k * shape_.channels()];
      const ReceiverNoise::Bounds bounds = noise_.bounds(cell.range_bin);
      double live = 0, precision = 0, power = 0, weighted = 0;
      for (Index c = 0; c < shape_.channels(); ++c) {
        if (bounds.each[c] == 0) continue;
        const double own = std::norm(std::complex<double>(snapshot[c])) / cell.noise_power;
        ++live, precision += 1 / bounds.each[c];
        power += own, weighted += own / bounds.each[c];
      }
      cell.weighted = bounds.worst * precision > kMinWeightingGain * live &&
                      power < kMaxWeightedSnr * bounds.worst * live;
      cell.buried = cell.weighted ? weighted < live / bounds.excess + margin
                                  : power < live + margin * bounds.worst;
    }
  }

  /// Raises each cell's noise from the channels' mean to a safe level. The cells must have been
  /// narrowed to `channels`.
  void state(Cells& cells, const std::vector<int>& channels) {
    if (std::exchange(stated_, true)) return;
    cells.noise_shares.clear();
    for (std::size_t k = 0; k < cells.rows.size(); ++k) {
      Cell& cell = cells.rows[k];
      if (noise_.is_white(cell.range_bin)) continue;
      const ReceiverNoise::Bounds bounds = noise_.bounds(cell.range_bin);
      float most = bounds.worst;
      if (cell.weighted) {
        for (const int c : channels) most = std::max(most, bounds.each[c]);
        cells.noise_shares.resize(cells.snapshots.size(), 1);
        float* share = &cells.noise_shares[k * channels.size()];
        for (const int c : channels) *share++ = bounds.each[c] / most;
        // The beams that give each path its own tone assume equal weights.
        cell.has_patch = false;
      }
      cell.noise_power *= most;
    }
  }

 private:
  // The noise of one direction has a gamma distribution over the chirps of a loop. It exceeds its
  // mean by two standard deviations, plus this many times one chirp's power, less than once in a
  // thousand.
  static constexpr double kBuriedMargin = 8;
  // Weighting the channels costs a cell its patch. It must therefore gain 3 dB, and the noise must
  // matter: beyond 20 dB a channel, an array's own errors decide the angle.
  static constexpr double kMinWeightingGain = 2, kMaxWeightedSnr = 100;

  const ReceiverNoise& noise_;
  FrameShape shape_;
  bool stated_ = false;
};

}  // namespace hankelbit::detail::radar

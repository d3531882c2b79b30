// Removes the cells that are harmonics of a one-bit converter. A comparator acts on I and Q
// separately, so echoes with the phases a and b produce weak products with the phases m·a + n·b. A
// product lies at the same combination of the echoes' bins, and has that phase, up to a sign, in
// every channel. A real target in such a cell has the phases of its own direction, and is kept.
#pragma once

#include "hankelbit/radar/detection/noise_floor.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::detail::radar {

class Harmonics {
 public:
  /// `corrections` are the calibration factors that have been applied to the channels. The set-up's
  /// range bias has been subtracted from every cell.
  Harmonics(const DetectionSetup& setup, const std::vector<std::complex<double>>& corrections)
      : setup_(setup), corrections_(corrections) {
    power_.reserve(setup.max_cells), harmonic_.reserve(setup.max_cells);
  }

  void remove(Cells& cells) {
    const std::size_t count = cells.rows.size();
    if (count < 2) return;
    power_.assign(count, 0), harmonic_.assign(count, false);
    for (std::size_t k = 0; k < count; ++k) {
      for (int c = 0; c < setup_.channels; ++c) power_[k] += std::norm(raw(cells, k, c));
    }
    std::array<std::size_t, kMaxParents> parents{};
    const auto taken = [&](std::size_t k, int found) {
      return std::count(parents.begin(), parents.begin() + found, k) > 0;
    };
    strongest_ = *std::max_element(power_.begin(), power_.end());
    int found = 0;
    for (; found < kMaxParents; ++found) {
      double most = kParentRange * strongest_;
      for (std::size_t k = 0; k < count; ++k) {
        if (power_[k] > most && !taken(k, found)) most = power_[parents[found] = k];
      }
      if (most == kParentRange * strongest_) break;
    }
    for (int i = 0; i < found; ++i) {
      const std::size_t a = parents[i];
      // A symmetric comparator produces the orders 4k + 1, which are tested down to −30 dB. A
      // comparator with an offset also produces the orders −2, −1, 2 and 3.
      for (int order = -31; order <= 33; ++order) {
        if (order != 0 && order != 1 && ((order & 3) == 1 || (order >= -2 && order <= 3)))
          mark(cells, a, order, a, 0);
      }
      for (int j = 0; j < found; ++j) {
        if (j != i) mark(cells, a, 2, parents[j], -1), mark(cells, a, -2, parents[j], -1);
      }
    }
    cells.keep([&](std::size_t k) { return !harmonic_[k]; });
  }

 private:
  static constexpr int kMaxParents = 3;
  // An echo more than 12 dB below the strongest is dithered by it, and produces no harmonics that
  // matter.
  static constexpr double kParentRange = 0.063;
  // A harmonic of order n has at most 1/n of its parent's amplitude, as in a square wave. This
  // factor on its power allows for noise.
  static constexpr double kMargin = 1.26;
  static constexpr double kNearBins = 1;
  // The least coherence between a cell's snapshot and a harmonic's predicted phases, both squared
  // to remove the sign. A harmonic at the detection threshold has about 0.5, and a target in
  // another direction about 1/√channels.
  static constexpr double kMinCoherence = 0.4;

  std::complex<double> raw(const Cells& cells, std::size_t k, int c) const {
    if (corrections_[c] == 0.0) return 0;
    return std::complex<double>(cells.snapshots[k * setup_.channels + c]) / corrections_[c];
  }

  // Marks the cells that match the product m·a + n·b of the cells a and b.
  void mark(const Cells& cells, std::size_t a, int m, std::size_t b, int n) {
    const Cell &first = cells.rows[a], &second = cells.rows[b];
    const double doppler = m * first.doppler + n * second.doppler;
    const double distance =
        m * first.distance + n * second.distance + (m + n - 1) * setup_.bias_bins;
    const double order = std::max(std::abs(m) + std::abs(n), 3);
    // The relation between the bins can also hold in reverse, so a harmonic must be weaker than
    // both its parents.
    const double most = std::min({kMargin * strongest_ / (order * order), power_[a], power_[b]});
    for (std::size_t k = 0; k < cells.rows.size(); ++k) {
      if (!(power_[k] < most) ||
          std::abs(signed_bins(cells.rows[k].doppler - doppler, setup_.loops)) >= kNearBins ||
          std::abs(signed_bins(cells.rows[k].distance - distance, setup_.samples)) >= kNearBins) {
        continue;
      }
      std::complex<double> sum;
      for (int c = 0; c < setup_.channels; ++c) {
        const double phase = m * std::arg(raw(cells, a, c)) + n * std::arg(raw(cells, b, c));
        sum += raw(cells, k, c) * raw(cells, k, c) * std::polar(1.0, -2 * phase);
      }
      if (std::abs(sum) > kMinCoherence * power_[k]) harmonic_[k] = true;
    }
  }

  DetectionSetup setup_;
  std::vector<std::complex<double>> corrections_;
  std::vector<double> power_;
  std::vector<char> harmonic_;
  double strongest_ = 0;
};

}  // namespace hankelbit::detail::radar

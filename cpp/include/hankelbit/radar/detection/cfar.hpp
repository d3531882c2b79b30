// Ordered-statistic CFAR (Rohling, "Radar CFAR Thresholding in Clutter and Multiple Target
// Situations", 1983): a local maximum is a detection if
//   power > factor · max(median along range, median along Doppler).
#pragma once

#include "hankelbit/radar/detection/noise_floor.hpp"

namespace hankelbit::detail::radar {

// The Hann window correlates neighbours, so only every second cell trains, beyond two guard cells.
inline constexpr int kFirstTrainingCell = 3, kLastTrainingCell = 17;

/// The number of training cells on both sides together, along an axis of this length.
inline int training_cells(Index length) {
  const Index last = std::min<Index>(kLastTrainingCell, (length - 1) / 2);
  return last < kFirstTrainingCell ? 0 : 2 * int((last - kFirstTrainingCell) / 2 + 1);
}

/// Whether a cell exceeds its eight neighbours. Of two equal cells, the first in memory counts as
/// the peak.
template <class Real>
bool is_local_maximum(const PowerView<Real>& map, Index row, Index column) {
  const Index own = row * map.columns + column;
  for (const int down : {0, -1, 1}) {
    for (const int across : {-1, 1, 0}) {
      const Index other =
          wrapped(row + down, map.rows) * map.columns + wrapped(column + across, map.columns);
      if (other < own ? map.data[other] >= map.data[own] : map.data[other] > map.data[own]) {
        return false;
      }
    }
  }
  return true;
}

/// A cell's power, and the medians of its training cells along each axis. The medians are at least
/// `least`.
struct Surroundings {
  double power, in_range, in_doppler;

  template <class Real>
  Surroundings(const PowerView<Real>& map, Index row, Index column, double least)
      : power(map(row, column)),
        in_range(std::max(least, median(map, row, column, 0, 1))),
        in_doppler(std::max(least, median(map, row, column, 1, 0))) {}

  double background() const { return std::max(in_range, in_doppler); }

 private:
  template <class Real>
  static double median(const PowerView<Real>& map, Index row, Index column, int down, int across) {
    std::array<Real, kLastTrainingCell> cells{};
    const int count = training_cells(down != 0 ? map.rows : map.columns);
    for (int i = 0; i < count; ++i) {
      const int away = (i % 2 != 0 ? -1 : 1) * (kFirstTrainingCell + i / 2 * 2);
      cells[i] = map(row + down * away, column + across * away);
    }
    std::nth_element(cells.begin(), cells.begin() + count / 2, cells.begin() + count);
    return cells[count / 2];
  }
};

}  // namespace hankelbit::detail::radar

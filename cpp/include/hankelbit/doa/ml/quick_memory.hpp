// The rows that the quick search works on, where it cannot borrow those of NewtonFit.
#pragma once

#include "hankelbit/doa/ml/quick_search.hpp"

namespace hankelbit::detail {

struct QuickMemory {
  Intervals<float> data;
  Likelihood<float> likelihood;
  RealArray<float> mean, columns;
  int lanes = 1;

  QuickMemory() = default;

  /// `half` is the padded number of channels.
  QuickMemory(Index half, const QuickSearch& search, const Tuning& tuning)
      : data(half * search.lanes()),
        likelihood(data.rows()),
        mean(data.rows()),
        columns(RealArray<float>::Zero(data.rows() * search.columns())),
        lanes(search.lanes()) {
    data.outlier_density = float(tuning.flip_density);
  }

  std::size_t bytes() const {
    return data.bytes() + likelihood.bytes() + heap_bytes(mean, columns);
  }
  LaneFit::Memory lend() { return {&data, &likelihood, &mean, columns.data()}; }

  template <class Real>
  void copy(int lane, const Intervals<Real>& from) {
    float *lower = &data.lower[lane], *upper = &data.upper[lane], *jitter = &data.jitter[lane];
    float *centre = &data.centre[lane], *width = &data.width[lane];
    for (Index i = 0, at = 0, rows = from.rows(), stride = lanes; i < rows; ++i, at += stride) {
      lower[at] = float(from.lower[i]), upper[at] = float(from.upper[i]);
      centre[at] = float(from.centre[i]), width[at] = float(from.width[i]);
      jitter[at] = float(from.jitter[i]);
    }
    data.exact = from.exact;
  }
};

}  // namespace hankelbit::detail

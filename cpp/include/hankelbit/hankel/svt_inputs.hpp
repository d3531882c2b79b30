// What SVT is told about a one-bit snapshot: either the sign matrix R of Eamaz et al.,
// arXiv:2312.05423, or the projection of the Hankel matrix's entries onto the measured intervals.
#pragma once

#include "hankelbit/hankel/on_grid.hpp"
#include "hankelbit/measurement/comparisons.hpp"

namespace hankelbit::detail {

/// The projection for Svt::solve_within. A channel's intervals constrain every entry that its
/// position fills. If several channels share a position, their corrections are averaged with the
/// weights |gain|².
template <class Real>
class EntryIntervals {
 public:
  EntryIntervals(const Aperture& aperture, const Intervals<Real>& data) {
    const HankelShape shape = hankel_shape(aperture);
    const GridSamples<Real> samples(aperture, data);
    boxes_.resize(shape.length());
    for (const Index c : aperture.observed()) {
      const Index n = grid_position(aperture, c), q = data.half() + c;
      const Sample gain(aperture.gain(c));
      boxes_[n].push_back({gain,
                           std::conj(gain) / samples.exposure[n],
                           {data.lower[c], data.lower[q]},
                           {data.upper[c], data.upper[q]}});
    }
    for (Index i = 0; i < shape.rows; ++i) {
      for (Index j = 0; j < shape.cols; ++j) {
        const Index n = (i / shape.block_rows + j / shape.block_cols) * shape.side(1) +
                        i % shape.block_rows + j % shape.block_cols;
        if (!boxes_[n].empty()) positions_.push_back(int(n));
      }
    }
  }

  void operator()(Vector<Real>& entries) const {
    for (Index e = 0; e < entries.size(); ++e) {
      const Sample x = entries[e];
      for (const Box& box : boxes_[positions_[e]]) {
        const Sample y = box.gain * x;
        const Sample inside(std::clamp(y.real(), box.lower.real(), box.upper.real()),
                            std::clamp(y.imag(), box.lower.imag(), box.upper.imag()));
        entries[e] += box.back * (inside - y);
      }
    }
  }

 private:
  using Sample = std::complex<Real>;
  struct Box {
    Sample gain, back, lower, upper;
  };

  std::vector<std::vector<Box>> boxes_;  // by position
  std::vector<int> positions_;           // by entry
};

/// The paper's sign matrix R, divided by the channels' gains. If a position has exactly one
/// comparison for each of its entries, the signs fill those entries from the top row down.
/// Otherwise all its entries get the mean sign.
template <class Real>
Matrix<Real> sign_matrix(const Aperture& aperture, const Comparisons<Real>& comparisons,
                         const std::uint8_t* bits) {
  using Sample = std::complex<Real>;
  const HankelShape shape = hankel_shape(aperture);
  // The signs of position n go to signs[start[n]], ..., signs[start[n + 1] − 1].
  std::vector<Index> start(shape.length() + 1);
  for (const Index c : aperture.observed()) {
    Index& count = start[grid_position(aperture, c) + 1];
    comparisons.for_each(c, [&](Index) { ++count; });
  }
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<Sample> signs(start.back());
  std::vector<Index> end(start);
  for (const Index c : aperture.observed()) {
    const Sample inverse = Real(1) / Sample(aperture.gain(c));
    const Sample values[] = {inverse * Sample(-1, -1), inverse * Sample(1, -1),
                             inverse * Sample(-1, 1), inverse * Sample(1, 1)};
    Index& next = end[grid_position(aperture, c)];
    comparisons.for_each(c, [&](Index k) { signs[next++] = values[sign_pair(bits, k)]; });
  }

  Matrix<Real> matrix = Matrix<Real>::Zero(shape.rows, shape.cols);
  for (Index n = 0; n < shape.length(); ++n) {
    const Index count = end[n] - start[n];
    if (count == 0) continue;
    const Sample* sign = &signs[start[n]];
    const Sample mean = std::accumulate(sign, sign + count, Sample()) / Real(count);
    const bool one_each = count == shape.entries(n);
    shape.for_each_entry(n, [&](Index i, Index j) { matrix(i, j) = one_each ? *sign++ : mean; });
  }
  return matrix;
}

}  // namespace hankelbit::detail

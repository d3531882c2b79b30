// A patch is the small block of range-Doppler bins to which a tone is fitted. It lies about one
// bin, its anchor. The Hann windows correlate the noise of its bins, by 2/3 at a distance of one
// bin and by 1/6 at two, so a patch is whitened along both axes before any least-squares fit.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "hankelbit/compiler/extensions.hpp"
#include "hankelbit/radar/detection/samples.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail::radar {

/// The layout of a patch: `rows` Doppler bins from `first` on, by three range bins. Bin (d, r),
/// counted from the anchor, has the index 3·(d − first) + r + 1. Its value is stored without the
/// sign (−1)^(d + r).
class PatchShape {
 public:
  static constexpr int kColumns = 3, kMaxRows = 7, kMaxCells = kColumns * kMaxRows;

  /// If `zero_row` gives the row of zero Doppler, whitening also projects out every static echo.
  PatchShape(int first, int rows, const int* zero_row = nullptr)
      : first_(first),
        rows_(rows),
        rank_(rows),
        down_(whitener(rows)),
        across_(whitener(kColumns)) {
    if (zero_row == nullptr) return;
    std::array<float, kMaxRows> rest{};
    float energy = 0;
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < rows; ++j) {
        rest[i] += down_[i][j] * std::max(0.f, 1 - float(std::abs(first + j - *zero_row)) / 2);
      }
      energy += rest[i] * rest[i];
    }
    for (int j = 0; j < rows; ++j) {
      float along = 0;
      for (int i = 0; i < rows; ++i) along += rest[i] * down_[i][j] / energy;
      for (int i = 0; i < rows; ++i) down_[i][j] -= along * rest[i];
    }
    --rank_;
  }

  static PatchShape around_peak(Index loops) {
    return loops < kMinWindowLength ? PatchShape(0, 1) : PatchShape(-1, 3);
  }

  int first() const { return first_; }
  int rows() const { return rows_; }
  int cells() const { return kColumns * rows_; }
  /// The number of independent noise values in a whitened patch.
  int rank() const { return kColumns * rank_; }

  /// Whitens a patch in place. Each bin holds `length` consecutive values.
  HANKELBIT_SHARED_KERNEL void whiten(Sample* values, Index length) const {
    using Four = Eigen::Array4f;
    float* parts = reinterpret_cast<float*>(values);
    for (Index at = 0; at < 2 * length; at += 4) {
      const bool whole = at + 4 <= 2 * length;
      Four mixed[kMaxRows][kColumns];
      for (int d = 0; d < rows_; ++d) {
        Four given[kColumns];
        for (int r = 0; r < kColumns; ++r) {
          const float* from = parts + (kColumns * d + r) * 2 * length + at;
          given[r] = whole ? Four(Eigen::Map<const Four>(from)) : Four(from[0], from[1], 0, 0);
        }
        for (int r = 0; r < kColumns; ++r) {
          mixed[d][r] =
              across_[r][0] * given[0] + across_[r][1] * given[1] + across_[r][2] * given[2];
        }
      }
      for (int d = 0; d < rows_; ++d) {
        for (int r = 0; r < kColumns; ++r) {
          Four sum = Four::Zero();
          for (int j = 0; j < rows_; ++j) sum += down_[d][j] * mixed[j][r];
          float* to = parts + (kColumns * d + r) * 2 * length + at;
          to[0] = sum[0], to[1] = sum[1];
          if (whole) to[2] = sum[2], to[3] = sum[3];
        }
      }
    }
  }

 private:
  using Square = std::array<std::array<float, kMaxRows>, kMaxRows>;

  // Gram-Schmidt under the correlation of Hann-windowed noise: 2/3 and 1/6 at one and two bins.
  static Square whitener(int size) {
    Square rows{};
    const auto product = [&](int a, int b) {
      constexpr float kCorrelation[] = {1, 2.f / 3, 1.f / 6};
      float sum = 0;
      for (int i = 0; i < size; ++i) {
        for (int j = std::max(i - 2, 0); j < std::min(i + 3, size); ++j) {
          sum += rows[a][i] * kCorrelation[std::abs(i - j)] * rows[b][j];
        }
      }
      return sum;
    };
    for (int a = 0; a < size; ++a) {
      rows[a][a] = 1;
      for (int b = 0; b < a; ++b) {
        const float along = product(a, b);
        for (int i = 0; i < size; ++i) rows[a][i] -= along * rows[b][i];
      }
      const float norm = std::sqrt(product(a, a));
      for (int i = 0; i < size; ++i) rows[a][i] /= norm;
    }
    return rows;
  }

  int first_, rows_, rank_;
  Square down_, across_;
};

}  // namespace hankelbit::detail::radar

// The highest peak of a sampled beam power, interpolated between the samples. For the magnitudes
// m₋, m₀, m₊ around a local maximum on a line,
//   shift = (m₊ − m₋) / (2·(2m₀ − m₋ − m₊)),   height = m₀ + (m₊ − m₋)·shift/4.
#pragma once

#include "hankelbit/array/scan_tuning.hpp"
#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// The map has rows of `width` points, and a line has one row. A peak that falls between points can
/// be higher than the highest point. Every local maximum close to the highest is therefore
/// interpolated, by a parabola or a paraboloid through the magnitudes.
class PowerMap {
 public:
  struct Maximum {
    double column, row, power;
  };

  PowerMap() = default;

  /// in_view(column, row) must be true for each point that can be the nearest one to a peak in the
  /// field of view. Other points are weighted down.
  template <class InView>
  PowerMap(Index width, Index height, const ScanTuning& tuning, InView in_view)
      : width_(width), height_(height), candidate_share_(float(tuning.candidate_share)) {
    weight_.setZero((width * height + kBlock - 1) / kBlock * kBlock);
    power_.setZero(weight_.size() + 2 * kMargin);
    // The border points of a plane get no weight, and are only used for interpolation.
    const Index border = height > 1 ? 1 : 0;
    for (Index row = border; row < height - border; ++row) {
      for (Index column = border; column < width - border; ++column) {
        const bool preferred = in_view(double(column), double(row));
        weight_[row * width + column] = preferred ? 1 : float(tuning.out_of_view_weight);
      }
    }
    if (weight_.minCoeff() == 1) weight_.setOnes(kBlock), index_mask_ = kBlock - 1;
  }

  float* data() { return power_.data() + kMargin; }
  std::size_t bytes() const { return heap_bytes(power_, weight_); }

  HANKELBIT_KERNEL Maximum highest() {
    const float *power = data(), *weight = weight_.data();
    const Index mask = index_mask_;
    const auto weighted = [&](Index k) {
      return Pack<float, 8>(load<8>(power + k) * load<8>(weight + (k & mask)));
    };
    const Index size = power_.size() - 2 * kMargin;
    Pack<float, 8> tops = Pack<float, 8>::Zero();
    for (Index k = 0; k < size; k += kBlock) {
      tops = tops.max(weighted(k).max(weighted(k + 8)).max(weighted(k + 16).max(weighted(k + 24))));
    }
    const Pack<float, 8> threshold = Pack<float, 8>::Constant(
        std::max(candidate_share_ * tops.maxCoeff(), std::numeric_limits<float>::min()));
    Maximum best{double(width_ / 2), double(height_ / 2), 0};
    double best_weighted = 0;
    for (Index first = 0; first < size; first += kBlock) {
      std::uint32_t candidates = 0;
      HANKELBIT_UNROLL
      for (int i = 0; i < kBlock; i += 8) {
        const float* at = power + first + i;
        const unsigned local_maxima =
            bits_at_least(load<8>(at), load<8>(at - 1).max(load<8>(at + 1)));
        candidates |= std::uint32_t(bits_at_least(weighted(first + i), threshold) & local_maxima)
                      << i;
      }
      for (; candidates != 0; candidates &= candidates - 1) {
        const Index k = first + lowest_bit(candidates);
        const Maximum maximum = height_ > 1 ? on_plane(k) : on_line(k);
        if (maximum.power * weight[k & mask] <= best_weighted) continue;
        best_weighted = maximum.power * weight[k & mask];
        best = maximum;
      }
    }
    return best;
  }

 private:
  static constexpr int kBlock = 32;  // one point for each bit of a 32-bit mask
  static constexpr int kMargin = 8;  // zeros at both ends, so that every point has neighbours

  float point(Index k) const { return power_[kMargin + k]; }

  // on_line() and on_plane() return zero power if the point is not a local maximum. A line is
  // periodic.
  Maximum on_line(Index k) const {
    const float before = point(k == 0 ? width_ - 1 : k - 1);
    const float after = point(k + 1 == width_ ? 0 : k + 1);
    if (point(k) < before || point(k) < after) return {};
    const float left = std::sqrt(before), top = std::sqrt(point(k)), right = std::sqrt(after);
    const float slope = (right - left) / 2, curvature = 2 * top - left - right;
    const float shift = curvature > 0 ? slope / curvature : 0, height = top + slope * shift / 2;
    return {double(k) + shift, 0, height * height};
  }

  Maximum on_plane(Index k) const {
    const auto power = [&](Index across, Index down) { return point(k + down * width_ + across); };
    for (Index down = -1; down <= 1; ++down) {
      if (std::max({power(-1, down), power(0, down), power(1, down)}) > point(k)) return {};
    }
    const auto at = [&](Index across, Index down) { return std::sqrt(power(across, down)); };
    const float top = at(0, 0), left = at(-1, 0), right = at(1, 0), low = at(0, -1),
                high = at(0, 1);
    const float slope_u = (right - left) / 2, curvature_u = 2 * top - left - right;
    const float slope_v = (high - low) / 2, curvature_v = 2 * top - low - high;
    const float curvature_uv = (at(1, -1) + at(-1, 1) - at(1, 1) - at(-1, -1)) / 4;
    const float determinant = curvature_u * curvature_v - curvature_uv * curvature_uv;
    float du = 0, dv = 0;
    if (determinant > 0) {
      du = (curvature_v * slope_u - curvature_uv * slope_v) / determinant;
      dv = (curvature_u * slope_v - curvature_uv * slope_u) / determinant;
    }
    // Along a ridge the vertex can lie beyond the neighbours, where the paraboloid is not valid.
    const float share = 1 / std::max({1.f, std::abs(du), std::abs(dv)});
    const float height = top + (slope_u * du + slope_v * dv) * share * (1 - share / 2);
    return {double(k % width_) + share * du, double(k / width_) + share * dv, height * height};
  }

  Index width_ = 0, height_ = 0;
  Index index_mask_ = -1;  // wraps the index if all weights are 1, so that one block suffices
  float candidate_share_ = 0;
  RealArray<float> power_, weight_;
};

}  // namespace hankelbit::detail

// A one-bit frame as intervals: [threshold, ∞) for a set bit, and (−∞, threshold] for a clear one.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/simd.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail {

class Signs {
 public:
  /// Keeps pointers into the frame.
  Signs(const OneBitFrame& frame, const FrameShape& shape) : bits_(frame.bits), shape_(shape) {
    static constexpr std::complex<float> kZero;
    constexpr float kMaxThreshold = 1e15f;  // its square must stay finite
    const Index sides[] = {shape.loops, shape.chirps, shape.receivers, shape.samples};
    levels_ = frame.thresholds != nullptr ? frame.thresholds : &kZero;
    Index count = 1;
    for (int axis = 3; axis >= 0 && frame.thresholds != nullptr; --axis) {
      const int side = frame.threshold_shape[axis];
      if (side != 1 && side != sides[axis]) {
        problem_ = "each side of threshold_shape must be 1 or the frame's";
        return;
      }
      strides_[axis] = side > 1 ? count : 0, count *= side;
    }
    const Eigen::Map<const RealArray<float>> parts(reinterpret_cast<const float*>(levels_),
                                                   2 * count);
    max_level_ = parts.abs().maxCoeff() + (parts * 0.f).sum();
    if (!(max_level_ < kMaxThreshold)) problem_ = "thresholds must be finite, and below 1e15";
    if (frame.bytes != std::size_t(shape.size() + 3) / 4)
      problem_ = "a one-bit frame must have a byte for every four samples";
    if (frame.bits == nullptr) problem_ = kNullFrame;
  }

  const char* problem() const { return problem_; }

  /// Whether any channel's threshold changes with time.
  bool dithered() const {
    for (Index row = 0; row < (strides_[0] > 0 ? shape_.rows() : shape_.channels()); ++row) {
      const std::complex<float>*levels = levels_of(row),
            first = *levels_of(row % shape_.channels());
      const auto differs = [&](std::complex<float> level) { return level != first; };
      if (std::any_of(levels, levels + (strides_[3] > 0 ? shape_.samples : 1), differs))
        return true;
    }
    return false;
  }

  /// The interval of one I or Q, by its index among all values of the frame.
  void ends(Index value, float& lower, float& upper) const {
    const float level = level_of(value / 2 / shape_.samples, value % (2 * shape_.samples));
    const bool above = is_above(value);
    lower = above ? level : -kOpen, upper = above ? kOpen : level;
  }

  /// The intervals of `count` rows. Row `first` must start on a byte boundary, and both outputs
  /// need room up to a multiple of 8 values.
  HANKELBIT_SHARED_KERNEL void ends(Index first, Index count, float* lower, float* upper) const {
    const Index size = 2 * shape_.samples;
    spread(first, count, kOpen, lower, upper);
    for (Index i = 0; i < count * size; i += kPadding) {
      const Pack<float, kPadding> level = load<kPadding>(lower + i),
                                  end = load<kPadding>(upper + i);
      store(lower + i, level.min(end)), store(upper + i, level.max(end));
    }
  }

  /// The linear reconstruction: each value becomes its threshold, plus or minus the largest
  /// threshold according to its sign. For a uniform dither this is unbiased. `room` is scratch,
  /// sized as for ends().
  void rebuild(Index first, Index count, float* out, float* room) const {
    const Index size = 2 * count * shape_.samples;
    spread(first, count, max_level_ > 0 ? max_level_ : 1, out, room);
    Eigen::Map<RealArray<float>>(out, size) += Eigen::Map<RealArray<float>>(room, size);
  }

 private:
  static constexpr float kOpen = std::numeric_limits<float>::infinity();

  bool is_above(Index value) const { return (bits_[value / 8] >> value % 8 & 1) != 0; }

  const std::complex<float>* levels_of(Index row) const {
    return levels_ + row / shape_.channels() * strides_[0] +
           row / shape_.receivers % shape_.chirps * strides_[1] +
           row % shape_.receivers * strides_[2];
  }
  float level_of(Index row, Index part) const {
    return reinterpret_cast<const float*>(levels_of(row) + part / 2 * strides_[3])[part % 2];
  }

  // Writes each value's threshold to `levels`, and `size` with the value's sign to `signs`.
  HANKELBIT_SHARED_KERNEL void spread(Index first, Index count, float size, float* levels,
                                      float* signs) const {
    const Index samples = shape_.samples;
    float nibbles[16][4];
    for (int i = 0; i < 64; ++i) nibbles[i / 4][i % 4] = (i / 4 >> i % 4 & 1) != 0 ? size : -size;
    const std::uint8_t* bytes = bits_ + first * samples / 4;
    for (Index i = 0; 4 * i < count * samples; ++i) {
      std::memcpy(signs + 8 * i, nibbles[bytes[i] % 16], sizeof nibbles[0]);
      std::memcpy(signs + 8 * i + 4, nibbles[bytes[i] / 16], sizeof nibbles[0]);
    }
    for (Index row = 0; row < count; ++row) {
      Eigen::Map<Vector<float>> out(reinterpret_cast<std::complex<float>*>(levels) + row * samples,
                                    samples);
      if (strides_[3] > 0) {
        std::copy_n(levels_of(first + row), samples, out.data());
      } else {
        out.setConstant(*levels_of(first + row));
      }
    }
  }

  const std::uint8_t* bits_;
  const std::complex<float>* levels_;
  FrameShape shape_;
  Index strides_[4] = {};
  float max_level_ = 0;
  const char* problem_ = nullptr;
};

}  // namespace hankelbit::detail

// The forms in which a radar delivers a frame. Free of Eigen.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace hankelbit {

/// Chirp after chirp. A chirp's values run [receiver][sample], or [sample][receiver] if they are
/// interleaved, in groups of `lanes` I and then as many Q. A real sample is one word.
struct WordLayout {
  int lanes = 1;  // 1, 2 or 4
  bool interleaved = false;
  bool q_first = false;
  int adc_bits = 16;  // fewer are in the low bits, and get their sign extended
  /// Four interleaved lanes hold four receivers, also those that are off. This is the lane of each
  /// that is on; empty for the first ones.
  std::vector<int> receiver_lanes = {};
};

/// One comparison of each I and each Q.
struct OneBitFrame {
  /// Bit 2k is sample k's I and bit 2k + 1 its Q, counted from the least significant bit of the
  /// first byte. It is set where the sample was above its threshold.
  const std::uint8_t* bits = nullptr;
  std::size_t bytes = 0;
  const std::complex<float>* thresholds = nullptr;  // null for zero
  /// (loops, chirps, receivers, samples), with a 1 for each axis along which they are the same.
  std::array<int, 4> threshold_shape = {1, 1, 1, 1};
};

namespace detail {

inline constexpr const char* kNullFrame = "the frame is a null pointer";
inline constexpr const char* kNotFinite =
    "the frame holds NaN, inf or values too large for single precision";

/// A shorter axis has no window, and each of its bins stands alone.
inline constexpr int kShortestWindow = 4;

struct FrameShape {
  std::ptrdiff_t loops, chirps, receivers, samples;

  std::ptrdiff_t channels() const { return chirps * receivers; }
  std::ptrdiff_t rows() const { return loops * channels(); }
  std::ptrdiff_t size() const { return rows() * samples; }
};

}  // namespace detail
}  // namespace hankelbit

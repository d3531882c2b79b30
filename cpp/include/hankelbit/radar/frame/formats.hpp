// The forms in which a radar delivers a frame. Free of Eigen.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace hankelbit {

/// The order of an ADC's 16-bit words. Chirps follow one another. Within a chirp the order is
/// [receiver][sample], or [sample][receiver] if interleaved. Complex values come in groups of
/// `lanes` I words followed by as many Q words. A real sample is one word.
struct WordLayout {
  int lanes = 1;  // 1, 2 or 4
  bool interleaved = false;
  bool q_first = false;
  int adc_bits = 16;  // fewer are in the low bits, and get their sign extended
  /// Four interleaved lanes always carry four receivers, including disabled ones. This lists the
  /// lane of each enabled receiver. If it is empty, they use the first lanes.
  std::vector<int> receiver_lanes = {};
};

/// One comparison of each I and each Q.
struct OneBitFrame {
  /// Bit 2k is sample k's I and bit 2k + 1 its Q, counted from the least significant bit of the
  /// first byte. It is set where the sample was above its threshold.
  const std::uint8_t* bits = nullptr;
  std::size_t bytes = 0;
  const std::complex<float>* thresholds = nullptr;  // null for zero
  /// The shape of `thresholds` as (loops, chirps, receivers, samples). An axis along which they do
  /// not change has size 1.
  std::array<int, 4> threshold_shape = {1, 1, 1, 1};
};

namespace detail {

inline constexpr const char* kNullFrame = "the frame is a null pointer";
inline constexpr const char* kNotFinite =
    "the frame holds NaN, inf or values too large for single precision";

/// An axis shorter than this is not windowed, so its bins are independent.
inline constexpr int kMinWindowLength = 4;

struct FrameShape {
  std::ptrdiff_t loops, chirps, receivers, samples;

  std::ptrdiff_t channels() const { return chirps * receivers; }
  std::ptrdiff_t rows() const { return loops * channels(); }
  std::ptrdiff_t size() const { return rows() * samples; }
};

}  // namespace detail
}  // namespace hankelbit

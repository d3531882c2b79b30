// Reads the rows of a frame from a converter's 16-bit words.
#pragma once

#include "hankelbit/linalg/simd.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail {

/// Reorders the words of two lanes from I0 I1 Q0 Q1, or Q0 Q1 I0 I1 if Swapped, to I0 Q0 I1 Q1.
/// `size` must be a multiple of 4.
template <bool Swapped>
void unpack_two_lanes(const std::int16_t* words, Index size, float* parts) {
  constexpr int kBlock = 16;  // compilers vectorise a loop of fixed length
  const auto source = [](int k) { return k / 4 * 4 + k % 4 / 2 + 2 * ((k % 2 == 1) != Swapped); };
  Index i = 0;
  for (; i + kBlock <= size; i += kBlock) {
    std::int16_t block[kBlock], ordered[kBlock];
    std::memcpy(block, words + i, sizeof block);
    HANKELBIT_UNROLL
    for (int k = 0; k < kBlock; ++k) ordered[k] = block[source(k)];
    for (int k = 0; k < kBlock; ++k) parts[i + k] = ordered[k];
  }
  for (int k = 0; i + k < size; ++k) parts[i + k] = words[i + source(k)];
}

class WordReader {
 public:
  WordReader(const WordLayout& layout, const FrameShape& shape, bool real)
      : layout_(layout),
        shape_(shape),
        parts_(real ? 1 : 2),
        stored_(layout.lanes == 4 && layout.interleaved ? 4 : shape.receivers) {}

  const char* problem() const {
    const std::vector<int>& lanes = layout_.receiver_lanes;
    if (layout_.lanes != 1 && layout_.lanes != 2 && layout_.lanes != 4)
      return "lanes must be 1, 2 or 4";
    if (layout_.adc_bits < 2 || layout_.adc_bits > 16) return "adc_bits must be 2 to 16";
    if (shape_.receivers > stored_) return "four interleaved lanes hold up to 4 receivers";
    if (parts_ == 2 && stored_ * shape_.samples % layout_.lanes != 0)
      return "the samples of a chirp do not fill the lanes";
    if (!lanes.empty() && (Index(lanes.size()) != shape_.receivers ||
                           std::any_of(lanes.begin(), lanes.end(),
                                       [&](int lane) { return lane < 0 || lane >= stored_; }))) {
      return "receiver_lanes must name a lane for each receiver";
    }
    return nullptr;
  }

  Index frame_words() const { return shape_.loops * shape_.chirps * chirp_words(); }

  /// Writes one row to `out`: the I and Q of each sample, or each real sample.
  void read(const std::int16_t* words, Index row, float* out) const {
    const Index receiver = row % shape_.receivers, size = shape_.samples, lanes = layout_.lanes;
    const Index lane = layout_.receiver_lanes.empty() ? receiver : layout_.receiver_lanes[receiver];
    words += row / shape_.receivers * chirp_words();
    if (parts_ == 2 && lanes == 2 && !layout_.interleaved && size % 2 == 0 &&
        layout_.adc_bits == 16) {
      const auto unpack = layout_.q_first ? unpack_two_lanes<true> : unpack_two_lanes<false>;
      return unpack(words + 2 * lane * size, 2 * size, out);
    }
    const int sign = 1 << (layout_.adc_bits - 1);
    const auto value = [&](Index at) {
      return float(((words[at] & (2 * sign - 1)) ^ sign) - sign);
    };
    for (Index n = 0; n < size; ++n) {
      const Index place = layout_.interleaved ? n * stored_ + lane : lane * size + n;
      if (parts_ == 1) {
        out[n] = value(place);
        continue;
      }
      const Index at = 2 * place - (place & (lanes - 1));
      out[2 * n + layout_.q_first] = value(at), out[2 * n + !layout_.q_first] = value(at + lanes);
    }
  }

 private:
  Index chirp_words() const { return parts_ * stored_ * shape_.samples; }

  WordLayout layout_;
  FrameShape shape_;
  Index parts_, stored_;  // words of a sample, and receivers in the stream
};

}  // namespace hankelbit::detail

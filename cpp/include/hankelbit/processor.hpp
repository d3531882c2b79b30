// The radar chain, from a frame of words, floats or bits to points: the header to include for it.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/radar/chain.hpp"

namespace hankelbit {

/// Allocates only when it is constructed, and a call never throws. Use one per thread. A result
/// stays valid until the next call, and depends on no earlier frame. `frame` goes into its points.
class Processor {
 public:
  explicit Processor(const RadarSetup& setup)
      : chain_(detail::radar::Chain::make(setup, {}, problem_)) {}

  /// Why the set-up was refused, or nullptr. If it was, every call gives Status::invalid_setup.
  const char* problem() const { return problem_; }
  /// The sizes of a frame, in each of its three forms.
  std::size_t frame_words() const { return chain_ ? chain_->frame_words() : 0; }
  std::size_t frame_values() const { return chain_ ? chain_->frame_values() : 0; }
  std::size_t frame_bytes() const {
    return chain_ ? std::size_t(chain_->shape().size() + 3) / 4 : 0;
  }

  /// The converter's words, laid out as RadarSetup::words describes.
  const PointCloud& process(const std::int16_t* words, std::size_t count, std::int64_t frame = 0) {
    return run(frame, words, count);
  }
  /// The samples as (loops, chirps, receivers, samples), each as I then Q, or as one real value.
  const PointCloud& process(const float* values, std::size_t count, std::int64_t frame = 0) {
    return run(frame, values, count);
  }
  const PointCloud& process(const OneBitFrame& bits, std::int64_t frame = 0) {
    return run(frame, bits);
  }

 private:
  template <class... Frame>
  const PointCloud& run(std::int64_t index, const Frame&... frame) {
    refusal_.status = chain_ ? Status::invalid_input : Status::invalid_setup;
    refusal_.problem = chain_ ? chain_->detect(frame...) : problem_;
    if (!chain_ || refusal_.problem != nullptr) return refusal_;
    return chain_->points(index);
  }

  const char* problem_ = nullptr;
  std::unique_ptr<detail::radar::Chain> chain_;
  PointCloud refusal_;
};

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

// The radar chain, step by step.
#pragma once

#include "hankelbit/radar/setup.hpp"
#include "radar.hpp"

namespace hankelbit::kernels {

/// radar::Chain, for one thread at a time.
class Chain {
 public:
  virtual ~Chain() = default;
  virtual detail::FrameShape shape() const = 0;
  virtual const char* detect(const float* values, std::size_t count) = 0;
  virtual const char* detect(const OneBitFrame& frame) = 0;
  virtual const std::complex<float>* spectrum() const = 0;
  virtual const radar::Cells& cells() const = 0;
  virtual void select() = 0;
  virtual const PointCloud& explain(std::int64_t frame, const Interrupt& interrupt) = 0;
  virtual const PointCloud& place(const std::vector<radar::Echo>& echoes, std::int64_t frame) = 0;
};

/// HypothesisSelector::explain, for one thread at a time.
using Explainer = std::function<const radar::Detections&(const radar::Cells&, const Interrupt&)>;

/// These throw std::invalid_argument for a set-up with a problem.
std::unique_ptr<Chain> make_chain(const RadarSetup& setup, const radar::ChainTuning& tuning);
Explainer make_contest(const RadarSetup& setup, const radar::ChainTuning& tuning);
/// `values` and `spectrum` must have the sizes of its frame.
void range_doppler(const RadarSetup& setup, const float* values, std::complex<float>* spectrum);

}  // namespace hankelbit::kernels

// The radar chain, behind an interface that does not include Eigen.
#pragma once

#include "hankelbit/radar/setup.hpp"
#include "radar.hpp"

namespace hankelbit::kernels {

/// radar::Chain, for one thread at a time.
class Chain {
 public:
  virtual ~Chain() = default;
  virtual const RadarSetup& setup() const = 0;
  virtual const radar::ChainTuning& tuning() const = 0;
  virtual detail::FrameShape shape() const = 0;
  virtual const char* detect(const float* values, std::size_t count) = 0;
  virtual const char* detect(const OneBitFrame& frame) = 0;
  virtual const std::complex<float>* spectrum() const = 0;
  virtual const radar::Cells& cells() const = 0;
  virtual const PointCloud& points(std::int64_t frame, const Interrupt& interrupt,
                                   radar::CellEstimator* estimator) = 0;
};

/// Hypothesis selection alone, for one thread at a time. The health checks use it to compare how
/// well different set-ups explain the same cells.
class Selector {
 public:
  virtual ~Selector() = default;
  /// The cells must hold just the set-up's angle channels.
  virtual const radar::FrameEchoes& select(const radar::Cells& cells,
                                           const Interrupt& interrupt) = 0;
};

/// These throw std::invalid_argument if the set-up is invalid.
std::unique_ptr<Chain> make_chain(const RadarSetup& setup, const radar::ChainTuning& tuning);
std::unique_ptr<Selector> make_selector(const RadarSetup& setup, const radar::ChainTuning& tuning);
/// `values` and `spectrum` must have the sizes of the set-up's frame.
void range_doppler(const RadarSetup& setup, const float* values, std::complex<float>* spectrum);

/// The CFAR threshold for a map of the set-up's loops and samples that averages so many channels.
double detection_threshold(const RadarSetup& setup, int channels);

}  // namespace hankelbit::kernels

#include "chain.hpp"

#include <stdexcept>

#include "hankelbit/radar/chain.hpp"

namespace hankelbit::kernels {
namespace {

void refuse(const char* problem) {
  if (problem != nullptr) throw std::invalid_argument(problem);
}

class CoreChain final : public Chain {
 public:
  CoreChain(const RadarSetup& setup, const radar::ChainTuning& tuning) {
    const char* problem = nullptr;
    chain_ = radar::Chain::make(setup, tuning, problem);
    refuse(problem);
  }

  const RadarSetup& setup() const override { return chain_->setup(); }
  const radar::ChainTuning& tuning() const override { return chain_->tuning(); }
  detail::FrameShape shape() const override { return chain_->shape(); }
  const char* detect(const float* values, std::size_t count) override {
    return chain_->detect(values, count);
  }
  const char* detect(const OneBitFrame& frame) override { return chain_->detect(frame); }
  const std::complex<float>* spectrum() const override { return chain_->spectrum(); }
  const radar::Cells& cells() const override { return chain_->cells(); }
  const PointCloud& points(std::int64_t frame, const Interrupt& interrupt,
                           radar::CellEstimator* estimator) override {
    return chain_->points(frame, interrupt, estimator);
  }

 private:
  std::unique_ptr<radar::Chain> chain_;
};

class CoreSelector final : public Selector {
 public:
  CoreSelector(const radar::SelectionSetup& setup, const radar::ChainTuning& tuning)
      : selector_(setup, tuning), channels_(setup.array.channels()) {
    refuse(selector_.problem());
  }

  const radar::FrameEchoes& select(const radar::Cells& cells, const Interrupt& interrupt) override {
    if (cells.snapshots.size() != cells.rows.size() * channels_)
      refuse("the snapshots do not fit the cells and the set-up's channels");
    return selector_.select(cells, interrupt);
  }

 private:
  radar::HypothesisSelector selector_;
  std::size_t channels_;
};

}  // namespace

std::unique_ptr<Chain> make_chain(const RadarSetup& setup, const radar::ChainTuning& tuning) {
  return std::unique_ptr<Chain>(new CoreChain(setup, tuning));
}

std::unique_ptr<Selector> make_selector(const RadarSetup& setup, const radar::ChainTuning& tuning) {
  radar::SelectionSetup selection;
  refuse(radar::problem_of(setup));
  refuse(radar::set_up_selection(setup, selection));
  return std::unique_ptr<Selector>(new CoreSelector(selection, tuning));
}

double detection_threshold(const RadarSetup& setup, int channels) {
  return radar::detection_threshold(setup, channels);
}

void range_doppler(const RadarSetup& setup, const float* values, std::complex<float>* spectrum) {
  refuse(radar::problem_of(setup));
  detail::RangeDoppler(radar::shape_of(setup), setup.real_samples, radar::corrections_at(setup, 0),
                       setup.correction_turns)(values, spectrum);
}

}  // namespace hankelbit::kernels

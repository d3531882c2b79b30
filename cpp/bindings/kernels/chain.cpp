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

  detail::FrameShape shape() const override { return chain_->shape(); }
  const char* detect(const float* values, std::size_t count) override {
    return chain_->detect(values, count);
  }
  const char* detect(const OneBitFrame& frame) override { return chain_->detect(frame); }
  const std::complex<float>* spectrum() const override { return chain_->spectrum(); }
  const radar::Cells& cells() const override { return chain_->cells(); }
  void select() override { chain_->select(); }
  const PointCloud& explain(std::int64_t frame, const Interrupt& interrupt) override {
    return chain_->explain(frame, interrupt);
  }
  const PointCloud& place(const std::vector<radar::Echo>& echoes, std::int64_t frame) override {
    return chain_->place(echoes, frame);
  }

 private:
  std::unique_ptr<radar::Chain> chain_;
};

}  // namespace

std::unique_ptr<Chain> make_chain(const RadarSetup& setup, const radar::ChainTuning& tuning) {
  return std::unique_ptr<Chain>(new CoreChain(setup, tuning));
}

Explainer make_contest(const RadarSetup& setup, const radar::ChainTuning& tuning) {
  radar::SelectionSetup stage;
  refuse(radar::problem_of(setup));
  refuse(radar::set_up_contest(setup, stage));
  const auto contest = std::make_shared<radar::HypothesisSelector>(stage, tuning);
  refuse(contest->problem());
  return [contest](const radar::Cells& cells, const Interrupt& stop) -> const radar::Detections& {
    return contest->explain(cells, stop);
  };
}

void range_doppler(const RadarSetup& setup, const float* values, std::complex<float>* spectrum) {
  refuse(radar::problem_of(setup));
  detail::RangeDoppler(radar::shape_of(setup), setup.real_samples, radar::corrections_at(setup, 0),
                       setup.correction_turns)(values, spectrum);
}

}  // namespace hankelbit::kernels

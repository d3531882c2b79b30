// The engine for multipath, and the intervals of one-bit snapshots.
#include <optional>

#include "engine.hpp"
#include "hankelbit/radar/paths/multipath.hpp"
#include "radar.hpp"

extern template class hankelbit::detail::Solver<float>;
extern template class hankelbit::detail::Solver<double>;

namespace hankelbit::kernels {
namespace {

template <class Real>
class MultipathEngine final : public Engine<Real> {
 public:
  using typename Engine<Real>::Outcome;

  MultipathEngine(const Setup& setup, const radar::Antennas& antennas) : solver_(setup) {
    if (solver_.problem() == nullptr) paths_.emplace(setup, antennas, solver_);
  }

  std::unique_ptr<Engine<Real>> clone() const override {
    return std::unique_ptr<Engine<Real>>(new MultipathEngine(*this));
  }
  const char* problem() const override { return paths_ ? paths_->problem() : solver_.problem(); }
  int max_targets() const override { return solver_.max_targets(); }
  Size completed_size() const override { return 0; }

  Outcome solve(const Snapshot<Real>& snapshot, int n_targets, const Interrupt&) override {
    return {paths_->revise(solver_, solver_.solve(snapshot, n_targets), n_targets)};
  }

 private:
  detail::Solver<Real> solver_;
  std::optional<radar::Multipath<Real>> paths_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> multipath_engine(const Setup& setup,
                                               const radar::Antennas& antennas) {
  return std::unique_ptr<Engine<Real>>(new MultipathEngine<Real>(setup, antennas));
}

template std::unique_ptr<Engine<float>> multipath_engine(const Setup&, const radar::Antennas&);
template std::unique_ptr<Engine<double>> multipath_engine(const Setup&, const radar::Antennas&);

void channel_intervals(const Setup& setup, const std::uint8_t* bits,
                       const std::complex<float>* thresholds, float delta, Size batch,
                       IntervalColumns out) {
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  const auto channels = Size(setup.channels());
  detail::Comparisons<float> comparisons(setup.channel, channels);
  detail::Intervals<float> data(channels);
  const auto end = [&](float value) {
    return value * (std::abs(value) < detail::Intervals<float>::kOpen ? data.unit : kInfinity);
  };
  for (Size i = 0; i < batch; ++i) {
    comparisons.summarise(bits + i * comparisons.packed_bytes(),
                          thresholds + i * setup.channel.size(), delta, data);
    for (Size c = 0, q = data.half(); c < channels; ++c, ++q) {
      const float variance = data.unit * data.unit * data.variance(c);
      *out.lower++ = {end(data.lower[c]), end(data.lower[q])};
      *out.upper++ = {end(data.upper[c]), end(data.upper[q])};
      *out.centres++ = data.unit * std::complex<float>(data.centre[c], data.centre[q]);
      *out.variances++ = variance > 0 ? variance : kInfinity;
    }
  }
}

}  // namespace hankelbit::kernels

#include "joint.hpp"

#include <stdexcept>

#include "eigen_arrays.hpp"
#include "hankelbit/correlator.hpp"
#include "hankelbit/joint.hpp"
#include "linalg_instances.hpp"

namespace hankelbit::kernels {
namespace {

void refuse(const char* problem) {
  if (problem != nullptr) throw std::invalid_argument(problem);
}

void expect_rows(Size rows, std::size_t expected) {
  if (std::size_t(rows) != expected) refuse("the block's shape does not match the channels");
}

}  // namespace

Accumulator::Accumulator(Size channels) : core_(std::make_shared<Correlator>(channels)) {
  refuse(core_->problem());
}

template <class Real>
void Accumulator::add_samples(ComplexView<Real> samples) {
  expect_rows(samples.rows, core_->channels());
  refuse(core_->add_samples(samples.data, samples.cols));
}
template void Accumulator::add_samples(ComplexView<float>);
template void Accumulator::add_samples(ComplexView<double>);

void Accumulator::add_signs(View<std::uint8_t> bits) {
  expect_rows(bits.rows, (core_->channels() + 3) / 4);
  refuse(core_->add_signs(bits.data, bits.cols));
}

void Accumulator::add_dithered(View<std::uint8_t> bits, View<int> channel,
                               ComplexView<double> thresholds, double delta) {
  const std::vector<int> channels(channel.data, channel.data + channel.rows);
  expect_rows(bits.rows, (channels.size() + 3) / 4), expect_rows(thresholds.rows, channels.size());
  if (thresholds.cols > 1) expect_rows(thresholds.cols, bits.cols);
  refuse(core_->add_dithered(
      bits.data, bits.cols,
      {channels, thresholds.cols > 0 ? thresholds.data : nullptr, thresholds.cols == 1, delta}));
}

SampleCovariance Accumulator::covariance() const { return core_->covariance(); }

void check_covariance(const SampleCovariance& covariance, Size channels) {
  refuse(detail::joint::Observation().read(covariance, channels));
}

JointEstimate joint_estimate(const Interrupt& interrupt, const Setup& setup,
                             const SampleCovariance& covariance, int n_targets) {
  JointEstimate result = estimate_jointly(setup, covariance, n_targets, interrupt);
  refuse(result.problem);
  return result;
}

Owned<double> joint_bound(const Setup& setup, View<double> sines, View<double> powers,
                          double snapshots) {
  refuse(detail::joint::problem_of(setup));
  refuse(
      detail::joint::problem_of(setup, detail::Manifold<double>(setup, *detail::AnyModel(setup))));
  std::vector<std::array<double, 2>> pairs;
  for (Size k = 0; k < sines.cols; ++k) pairs.push_back({sines.data[2 * k], sines.data[2 * k + 1]});
  const auto bounds =
      joint_sine_bound(setup, pairs, {powers.data, powers.data + powers.rows}, snapshots);
  if (bounds.size() != pairs.size())
    refuse("the differences of this array's positions are too few for so many sources");
  RealMatrix<double> out(2, sines.cols);
  for (Size k = 0; k < sines.cols; ++k) out(0, k) = bounds[k][0], out(1, k) = bounds[k][1];
  return owned(std::move(out));
}

}  // namespace hankelbit::kernels

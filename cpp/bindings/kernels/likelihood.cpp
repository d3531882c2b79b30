// The maximum-likelihood engine, and the bound and the steering vectors, which share its models.
#include <stdexcept>

#include "eigen_arrays.hpp"
#include "engine.hpp"
#include "hankelbit/bound.hpp"
#include "hankelbit/doa/ml/batch_solver.hpp"
#include "manifold.hpp"

// The completer uses these too.
template class hankelbit::detail::Solver<float>;
template class hankelbit::detail::Solver<double>;

namespace hankelbit::kernels {
namespace {

// One snapshot takes too little time to be worth interrupting.
template <class Real>
class LikelihoodEngine final : public Engine<Real> {
 public:
  using typename Engine<Real>::Outcome;
  using typename Engine<Real>::Take;

  explicit LikelihoodEngine(const Setup& setup) : batch_(setup) {}

  std::unique_ptr<Engine<Real>> clone() const override {
    return std::unique_ptr<Engine<Real>>(new LikelihoodEngine(*this));
  }
  const char* problem() const override { return batch_.solver().problem(); }
  int max_targets() const override { return batch_.solver().max_targets(); }
  double min_range_m() const override { return batch_.solver().min_range_m(); }
  Size completed_size() const override { return 0; }

  Outcome solve(const Snapshot<Real>& snapshot, int n_targets, const Interrupt&) override {
    return {batch_.solver().solve(snapshot, n_targets)};
  }

  void solve_rows(const Snapshot<Real>* rows, Size count, int n_targets, const Interrupt&,
                  const Take& take) override {
    constexpr Size kLanes = detail::BatchSolver<Real>::kBlock;
    for (Size first = 0; first < count; first += kLanes) {
      batch_.solve(rows + first, int(std::min(kLanes, count - first)), n_targets,
                   [&](int i, const Estimate<Real>& estimate) { take(first + i, {estimate}); });
    }
  }

 private:
  detail::BatchSolver<Real> batch_;
};

detail::Manifold<double> checked_manifold(const Setup& setup) {
  if (setup.problem() != nullptr) throw std::invalid_argument(setup.problem());
  detail::Manifold<double> manifold(setup, *detail::AnyModel(setup));
  if (manifold.problem() != nullptr) throw std::invalid_argument(manifold.problem());
  return manifold;
}

void check_range(double range_m, const detail::Manifold<double>& manifold) {
  if (range_m > 0 && manifold.response() != nullptr && range_m < manifold.response()->reach_m())
    throw std::invalid_argument(
        "range_m is shorter than the distance of the farthest antenna from the array's middle");
}

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> likelihood_engine(const Setup& setup) {
  return std::unique_ptr<Engine<Real>>(new LikelihoodEngine<Real>(setup));
}

template std::unique_ptr<Engine<float>> likelihood_engine(const Setup&);
template std::unique_ptr<Engine<double>> likelihood_engine(const Setup&);

Owned<double> checked_sine_bound(const Setup& setup, View<double> azimuth_sines,
                                 View<double> elevation_sines, ComplexView<double> amplitudes,
                                 double noise_std) {
  check_range(setup.range_m, checked_manifold(setup));
  return owned(sine_bound(setup, copied<RealArray<double>>(azimuth_sines),
                          copied<RealArray<double>>(elevation_sines),
                          copied<Vector<double>>(amplitudes), noise_std));
}

Owned<std::complex<double>> plane_waves(View<double> positions, View<double> cosines) {
  const Index axes = positions.rows, channels = positions.cols;
  if (axes < 1 || axes > detail::kMaxAxes || cosines.rows != axes)
    throw std::invalid_argument("positions and cosines must share one or two axes");
  detail::Manifold<double> manifold(channels, int(axes));
  for (Index c = 0; c < channels; ++c) {
    const double* position = positions.data + axes * c;
    manifold.place(c, {position[0], position[axes - 1]}, 1);
  }
  Matrix<double> waves(channels, cosines.cols);
  RealArray<double> vector(manifold.rows());
  for (Index k = 0; k < waves.cols(); ++k) {
    manifold.steer(cosines.data + axes * k, vector.data());
    for (Index c = 0; c < channels; ++c) waves(c, k) = {vector[c], vector[manifold.half() + c]};
  }
  return owned(std::move(waves));
}

Owned<std::complex<double>> response_factors(const Setup& setup, View<double> targets) {
  if (targets.rows != 4) throw std::invalid_argument("each target needs four numbers");
  const detail::Manifold<double> manifold = checked_manifold(setup);
  Matrix<double> factors(setup.channels(), targets.cols);
  RealArray<double> vector(manifold.rows());
  for (Index k = 0; k < factors.cols(); ++k) {
    const double* target = targets.data + 4 * k;
    check_range(target[2], manifold);
    std::fill_n(vector.data(), manifold.half(), 1.0);
    std::fill_n(vector.data() + manifold.half(), manifold.half(), 0.0);
    if (detail::ResponseFactor<double>* response = manifold.response()) {
      response->set_range(target[2]);
      response->multiply({target[0], target[1]}, target[3], vector.data(), nullptr);
    }
    for (Index c = 0; c < factors.rows(); ++c)
      factors(c, k) = {vector[c], vector[manifold.half() + c]};
  }
  return owned(std::move(factors));
}

}  // namespace hankelbit::kernels

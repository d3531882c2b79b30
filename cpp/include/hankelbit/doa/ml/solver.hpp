// From one snapshot's bits or samples to its fitted tones and targets. Estimator and Completer
// are both built on it.
#pragma once

#include "hankelbit/doa/ml/order_search.hpp"
#include "hankelbit/doa/ml/quick_memory.hpp"
#include "hankelbit/doa/ml/snapshot.hpp"
#include "hankelbit/measurement/comparisons.hpp"

namespace hankelbit::detail {

/// Allocates only when it is constructed or copied.
template <class Real>
class Solver {
 public:
  explicit Solver(const Setup& setup, const Tuning& tuning = {});

  // The default copy constructor would lose the capacity reserved for targets.
  Solver(const Solver& other);
  Solver(Solver&&) noexcept = default;
  Solver& operator=(const Solver& other) { return *this = Solver(other); }
  Solver& operator=(Solver&&) noexcept = default;

  const char* problem() const { return problem_; }
  int max_targets() const { return search_.max_targets(); }
  int max_evaluations() const { return search_.max_evaluations() + QuickSearch::kMaxSteps; }
  const Comparisons<Real>& comparisons() const { return comparisons_; }
  std::size_t bytes() const {
    return comparisons_.bytes() + search_.bytes() + quick_.bytes() + memory_.bytes() +
           fit_.tones.bytes() + heap_bytes(covariances_) +
           result_.targets.capacity() * sizeof(Target<Real>);
  }

  void set_noise_std(Real noise_std) { noise_std_ = noise_std; }
  void set_range_m(double range_m) { range_m_ = range_m; }
  double min_range_m() const { return search_.newton().min_range_m(); }

  const Estimate<Real>& from_bits(const std::uint8_t* bits, std::size_t bytes,
                                  const std::complex<Real>* thresholds, Real delta, int n_targets) {
    return solve({bits, bytes, thresholds, delta, nullptr, {}, noise_std_, range_m_}, n_targets);
  }

  const Estimate<Real>& from_samples(const std::complex<Real>* samples, std::size_t channels,
                                     int n_targets) {
    return solve({nullptr, channels, nullptr, 0, samples, {}, noise_std_, range_m_}, n_targets);
  }

  const Estimate<Real>& from_intervals(const IntervalData<Real>& given, int n_targets) {
    return solve({nullptr, 0, nullptr, 0, nullptr, given, noise_std_, range_m_}, n_targets);
  }

  const Estimate<Real>& solve(const Snapshot<Real>& snapshot, int n_targets);

  /// load() and conclude() are the two halves of solve(), for a caller that runs its own quick
  /// search between them. load() returns false if the input is invalid.
  bool load(const Snapshot<Real>& snapshot, int n_targets);
  /// Whether the quick search can serve the snapshot that was loaded.
  bool plane_waves() const { return search_.newton().plane_waves(); }
  bool channel_errors() const { return search_.newton().channel_errors(); }
  const Scales<Real>& scales() const { return search_.newton().scales(); }
  /// If the lane's answer is not verified, the full search runs on the snapshot that was loaded
  /// last.
  const Estimate<Real>& conclude(const QuickSearch& quick, int lane, Real unit, int n_targets);

  /// These need a set-up without a problem().
  const Model& model() const { return search_.model(); }
  Model& model() { return search_.model(); }
  const Aperture& aperture() const { return model().aperture(); }

  /// These describe the last valid snapshot. The tones include those out of view, and their
  /// amplitudes are in multiples of amplitude_unit().
  const Intervals<Real>& data() const { return search_.newton().data(); }
  const Tones<Real>& tones() const { return fit_.tones; }
  double amplitude_unit() const { return data().unit / aperture().gain_unit(); }
  const DirectionCovariance& covariance(int tone) const { return covariances_[tone]; }

 private:
  // In single precision the quick search borrows the Newton fit's buffers, if they are large
  // enough.
  LaneFit::Memory quick_memory() {
    NewtonFit<Real>& newton = search_.newton();
    if constexpr (std::is_same_v<Real, float>) {
      if (memory_.columns.size() == 0)
        return {&data(), &newton.likelihood(), &newton.signal().mean(), newton.signal().storage()};
    }
    memory_.copy(0, data());
    return memory_.lend();
  }

  const char* problem_;
  Comparisons<Real> comparisons_;
  OrderSearch<Real> search_;
  QuickSearch quick_;
  QuickMemory memory_;
  Fit<Real> fit_;  // only its tones and its noise are used
  std::vector<DirectionCovariance> covariances_;
  Real noise_std_ = 0;
  double range_m_ = 0;
  Estimate<Real> result_;
};

// These are defined outside the class, so that `extern template` spares a second file from
// compiling the whole fit.
template <class Real>
Solver<Real>::Solver(const Setup& setup, const Tuning& tuning) : problem_(setup.problem()) {
  if (problem_ != nullptr) return;
  AnyModel model(setup);
  problem_ = model->prepare_scan(tuning.scan);
  if (problem_ != nullptr) return;
  comparisons_ = Comparisons<Real>(setup.channel, model->aperture().channels());
  search_ = OrderSearch<Real>(setup, std::move(model), tuning);
  problem_ = search_.newton().problem();
  if (problem_ == nullptr && !search_.newton().set_range(range_m_ = setup.range_m))
    problem_ = "range_m is too short for this aperture";
  if (problem_ != nullptr) return;
  quick_ = QuickSearch(setup, search_.model(), tuning, false);
  if (!std::is_same_v<Real, float> || quick_.columns() > search_.newton().signal().columns()) {
    memory_ = QuickMemory(data().half(), quick_, tuning);
  }
  fit_.tones = Tones<Real>(search_.model(), search_.capacity());
  covariances_.resize(search_.capacity());
  set_noise_std(Real(setup.noise_std));
  result_.targets.reserve(max_targets());
}

template <class Real>
Solver<Real>::Solver(const Solver& other)
    : problem_(other.problem_),
      comparisons_(other.comparisons_),
      search_(other.search_),
      quick_(other.quick_),
      memory_(other.memory_),
      fit_(other.fit_),
      covariances_(other.covariances_),
      noise_std_(other.noise_std_),
      range_m_(other.range_m_) {
  result_.targets.reserve(max_targets());
}

template <class Real>
bool Solver<Real>::load(const Snapshot<Real>& snapshot, int n_targets) {
  if (problem_ != nullptr || n_targets < kUnknownCount || n_targets > max_targets() ||
      !(snapshot.noise_std >= 0 && std::isfinite(snapshot.noise_std)) ||
      !search_.newton().set_range(snapshot.range_m)) {
    return false;
  }
  Intervals<Real>& data = search_.newton().data();
  data.noise_std = snapshot.noise_std;
  const auto channels = std::size_t(aperture().channels());
  const IntervalData<Real>& ends = snapshot.intervals;
  bool valid = false;
  if (snapshot.bits != nullptr) {
    valid = snapshot.size > 0 && snapshot.size == comparisons_.packed_bytes() &&
            snapshot.delta > 0 && std::isnormal(snapshot.delta / 2) &&
            comparisons_.summarise(snapshot.bits, snapshot.thresholds, snapshot.delta, data);
  } else if (snapshot.samples != nullptr) {
    valid = snapshot.size == channels &&
            data.set_samples(snapshot.samples, Index(channels), aperture().observed());
  } else {
    valid = ends.lower != nullptr && ends.upper != nullptr && ends.channels == channels &&
            data.set_bounds(ends.lower, ends.upper, aperture().observed());
  }
  if (valid) search_.newton().measure();
  return valid;
}

template <class Real>
const Estimate<Real>& Solver<Real>::solve(const Snapshot<Real>& snapshot, int n_targets) {
  if (!load(snapshot, n_targets)) {
    result_.targets.clear();
    result_.noise_std = 0;
    result_.iterations = result_.waves = 0;
    result_.status = problem_ != nullptr ? Status::invalid_setup : Status::invalid_input;
    return result_;
  }
  quick_.skip(0);
  if (plane_waves() && quick_.load(0, data(), scales(), n_targets))
    quick_.run(quick_memory(), model());
  return conclude(quick_, 0, data().unit, n_targets);
}

template <class Real>
const Estimate<Real>& Solver<Real>::conclude(const QuickSearch& quick, int lane, Real unit,
                                             int n_targets) {
  const QuickSearch::Answer& answer = quick.answer(lane);
  // The quick search holds a frequency to more digits than Real may have.
  std::array<Frequency, QuickSearch::kMaxTones> exact;
  fit_.tones.clear();
  for (int k = 0; k < answer.count; ++k) {
    const QuickSearch::FittedTone tone = quick.tone(lane, k);
    fit_.tones.append(exact[k] = tone.frequency, std::complex<Real>(tone.amplitude));
    covariances_[k] = tone.covariance;
  }
  result_.status = Status::ok;
  result_.iterations = answer.evaluations;
  double noise = answer.noise, rows = 2 * double(aperture().observed().size());
  if (!answer.verified) {
    fit_.noise = answer.noise;
    result_.status = search_.run(n_targets, fit_);
    result_.iterations += search_.newton().evaluations();
    fit_.tones = search_.fit().tones;
    noise = search_.fit().noise, rows = search_.newton().rows();
    for (int k = 0; k < fit_.tones.count(); ++k)
      covariances_[k] = search_.newton().covariance(fit_.tones, k);
  }
  // The fitted tones absorb part of the noise, which this factor restores.
  const double bias = rows / (rows - fit_.tones.free_parameters());
  result_.waves = fit_.tones.count();
  result_.noise_std = Real(unit * std::sqrt(2 * noise * bias));
  result_.targets.clear();
  const std::size_t limit = n_targets == kUnknownCount ? max_targets() : n_targets;
  for (int k = 0; k < fit_.tones.count(); ++k) {
    DirectionCovariance& error = covariances_[k];
    error = {error.uu * bias, error.uv * bias, error.vv * bias};
    const Frequency frequency = answer.verified ? exact[k] : fit_.tones.frequency(k);
    // A wave from beyond the table is fitted badly, and can leave ghosts even if it is out of view.
    if (result_.status == Status::ok && !search_.newton().covers(frequency))
      result_.status = Status::outside_table;
    if (result_.targets.size() == limit || !model().in_view(frequency)) continue;
    const std::complex<double> amplitude = fit_.tones.amplitude(k);
    result_.targets.push_back(model().template target<Real>(
        frequency, error, amplitude * (unit / aperture().gain_unit())));
  }
  finish_targets(result_.targets, result_.status);
  return result_;
}

}  // namespace hankelbit::detail

// An estimator set up once, run over batches: hands each thread a copy, and fills NumPy arrays.
#pragma once

#include <memory>
#include <mutex>

#include "hankelbit/completer.hpp"
#include "without_gil.hpp"

namespace hankelbit::bindings {

template <class T>
using Contiguous = py::array_t<T, py::array::c_style>;

/// Engine is Estimator<Real> or Completer<Real>. Calls from several Python threads may overlap.
template <class Real, class Engine>
class Plan {
 public:
  using Sample = std::complex<Real>;

  Plan(const Setup& setup, Engine engine)
      : channels_(setup.positions.size()),
        comparisons_(setup.channel.size()),
        prototype_(std::move(engine)) {
    if (prototype_.problem() != nullptr) throw py::value_error(prototype_.problem());
  }

  int max_targets() const { return prototype_.max_targets(); }

  py::tuple from_bits(const Contiguous<std::uint8_t>& bits,
                      const std::optional<Contiguous<Sample>>& thresholds, Real delta,
                      int n_targets, Index workers) {
    const Index bytes = (comparisons_ + 3) / 4, batch = rows_of(bits, bytes);
    const Index ladders = thresholds ? rows_of(*thresholds, comparisons_) : 1;
    if (ladders != 1 && ladders != batch) throw py::value_error("thresholds do not fit the batch");
    const std::uint8_t* first = bits.data();
    const Sample* ladder = thresholds ? thresholds->data() : nullptr;
    const Index stride = ladders == 1 ? 0 : comparisons_;
    return run(batch, n_targets, workers,
               [=](Engine& engine, Index i, auto&... interrupt) -> decltype(auto) {
                 return engine.estimate(first + i * bytes, bytes, ladder + i * stride, delta,
                                        n_targets, interrupt...);
               });
  }

  py::tuple from_samples(const Contiguous<Sample>& samples, int n_targets, Index workers) {
    const Sample* first = samples.data();
    const Index channels = channels_;
    return run(rows_of(samples, channels), n_targets, workers,
               [=](Engine& engine, Index i, auto&... interrupt) -> decltype(auto) {
                 return engine.estimate(first + i * channels, channels, n_targets, interrupt...);
               });
  }

 private:
  static constexpr bool kCompletes = std::is_same_v<Engine, Completer<Real>>;

  static Index rows_of(const py::array& array, Index columns) {
    if (array.ndim() < 1 || columns == 0 || array.shape(array.ndim() - 1) != columns) {
      throw py::value_error("an array does not fit the set-up");
    }
    return array.size() / columns;
  }

  std::unique_ptr<Engine> borrow() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (idle_.empty()) return std::make_unique<Engine>(prototype_);
    std::unique_ptr<Engine> engine = std::move(idle_.back());
    idle_.pop_back();
    return engine;
  }

  void give_back(std::unique_ptr<Engine> engine) {
    const std::lock_guard<std::mutex> lock(mutex_);
    idle_.push_back(std::move(engine));
  }

  template <class Solve>
  py::tuple run(Index batch, int n_targets, Index workers, Solve solve) {
    const Index width = n_targets == kUnknownCount ? max_targets() : std::max(n_targets, 0);
    Index length = 0;
    if constexpr (kCompletes) length = prototype_.length();
    Contiguous<Real> azimuths({batch, width}), deviations({batch, width}), noise(batch);
    Contiguous<Sample> amplitudes({batch, width}), completed({batch, length});
    Contiguous<std::int64_t> counts(batch), statuses(batch), iterations(batch);
    std::vector<std::vector<double>> residuals(kCompletes ? batch : 0);

    const auto record = [&, azimuth = azimuths.mutable_data(),
                         deviation = deviations.mutable_data(),
                         amplitude = amplitudes.mutable_data(), noise_std = noise.mutable_data(),
                         count = counts.mutable_data(), status = statuses.mutable_data(),
                         iteration = iterations.mutable_data(),
                         filled = completed.mutable_data()](Index i, const auto& result) {
      constexpr Real nan = std::numeric_limits<Real>::quiet_NaN();
      count[i] = static_cast<std::int64_t>(result.targets.size());
      for (Index k = 0; k < width; ++k) {
        const Target<Real> target =
            k < count[i] ? result.targets[k] : Target<Real>{nan, nan, {nan, nan}};
        azimuth[i * width + k] = target.azimuth_deg;
        deviation[i * width + k] = target.azimuth_std_deg;
        amplitude[i * width + k] = target.amplitude;
      }
      noise_std[i] = result.status == Status::invalid_input ? nan : result.noise_std;
      status[i] = static_cast<std::int64_t>(result.status);
      iteration[i] = result.iterations;
      if constexpr (kCompletes) {
        std::copy_n(result.completed.data(), length, filled + i * length);
        residuals[i] = result.residuals;
      }
    };

    // A chunk takes long enough to hide the shared counter, and four pay for starting a thread.
    const Index chunk = kCompletes ? 1 : std::max<Index>(1, 384 / (channels_ + 16));
    const Index threads = std::min(workers, batch / (kCompletes ? 1 : 4 * chunk));
    std::atomic<Index> next{0};
    without_gil(
        [&](const Interrupt& interrupt) {
          std::unique_ptr<Engine> engine = borrow();
          for (Index first = 0; (first = next.fetch_add(chunk)) < batch && !interrupt();) {
            for (Index i = first; i < std::min(first + chunk, batch); ++i) {
              if constexpr (kCompletes) {
                record(i, solve(*engine, i, interrupt));
              } else {
                record(i, solve(*engine, i));
              }
            }
          }
          give_back(std::move(engine));
        },
        threads);
    return py::make_tuple(azimuths, deviations, amplitudes, counts, statuses, noise, iterations,
                          completed, residuals);
  }

  Index channels_, comparisons_;
  const Engine prototype_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Engine>> idle_;
};

}  // namespace hankelbit::bindings

// An estimation engine that is set up once, and then run on single snapshots or on batches. Each
// thread works on its own copy of the engine.
#pragma once

#include <memory>
#include <optional>

#include "estimate_fields.hpp"
#include "without_gil.hpp"

namespace hankelbit::bindings {

/// Calls from several Python threads may overlap. A one-dimensional argument is a single snapshot.
template <class Real>
class Plan {
 public:
  using Engine = kernels::Engine<Real>;
  using Sample = std::complex<Real>;
  using Snapshot = kernels::Snapshot<Real>;

  Plan(const Setup& setup, std::unique_ptr<Engine> engine)
      : channels_(std::max(setup.positions.size(), setup.x_wavelengths.size())),
        comparisons_(setup.channel.size()),
        prototype_(std::move(engine)) {
    if (prototype_->problem() != nullptr) throw py::value_error(prototype_->problem());
    completed_size_ = prototype_->completed_size();
  }

  Plan(const Plan&) = delete;

  int max_targets() const { return prototype_->max_targets(); }
  double min_range_m() const { return prototype_->min_range_m(); }

  py::dict from_bits(const py::object& packed, const py::object& thresholds, Real delta,
                     int n_targets, const py::object& noise_std, const py::object& range_m,
                     Size workers) {
    const auto bits = contiguous<std::uint8_t>(packed);
    const Size bytes = (comparisons_ + 3) / 4, batch = rows_of(bits, bytes);
    std::optional<Contiguous<Sample>> known;
    if (!thresholds.is_none()) known = contiguous<Sample>(thresholds);
    const Size ladders = known ? rows_of(*known, comparisons_) : 1;
    if (ladders != 1 && ladders != batch) throw py::value_error("thresholds do not fit the batch");
    const std::uint8_t* first = bits.data();
    const Sample* ladder = known ? known->data() : nullptr;
    const Size stride = ladders == 1 ? 0 : comparisons_;
    const auto row = [=](Size i) {
      return Snapshot{first + i * bytes, std::size_t(bytes), ladder + i * stride, delta};
    };
    return run(row, bits.ndim(), batch, n_targets, noise_std, range_m, workers);
  }

  py::dict from_samples(const py::object& snapshots, int n_targets, const py::object& noise_std,
                        const py::object& range_m, Size workers) {
    const auto samples = contiguous<Sample>(snapshots);
    const Size channels = channels_, batch = rows_of(samples, channels);
    const Sample* first = samples.data();
    const auto row = [=](Size i) {
      return Snapshot{nullptr, std::size_t(channels), nullptr, 0, first + i * channels};
    };
    return run(row, samples.ndim(), batch, n_targets, noise_std, range_m, workers);
  }

  py::dict from_intervals(const py::object& lower_ends, const py::object& upper_ends, int n_targets,
                          const py::object& noise_std, const py::object& range_m, Size workers) {
    const auto lower = contiguous<Sample>(lower_ends), upper = contiguous<Sample>(upper_ends);
    const Size channels = channels_, batch = rows_of(lower, channels);
    if (rows_of(upper, channels) != batch) throw py::value_error("the ends differ in shape");
    const Sample *low = lower.data(), *high = upper.data();
    const auto row = [=](Size i) {
      Snapshot snapshot;
      snapshot.intervals = {low + i * channels, high + i * channels, std::size_t(channels)};
      return snapshot;
    };
    return run(row, lower.ndim(), batch, n_targets, noise_std, range_m, workers);
  }

 private:
  // Threads take snapshots in blocks. With more channels than this, a snapshot is slow enough to be
  // handed out alone.
  static constexpr Size kMaxChannelsInBlocks = 256;
  static constexpr Size kChunksPerThread = 6;  // a thread is started only for this much work

  // NumPy's conversion is slow even when it has nothing to do, so it is skipped if the array
  // already fits.
  template <class T>
  static Contiguous<T> contiguous(const py::object& array) {
    return py::isinstance<Contiguous<T>>(array) ? py::reinterpret_borrow<Contiguous<T>>(array)
                                                : Contiguous<T>(array);
  }

  static Size rows_of(const py::array& array, Size columns) {
    if (array.ndim() < 1 || columns == 0 || array.shape(array.ndim() - 1) != columns) {
      throw py::value_error("an array does not fit the set-up");
    }
    return array.size() / columns;
  }

  // The GIL guards the idle engines.
  std::unique_ptr<Engine> borrow() {
    if (idle_.empty()) return prototype_->clone();
    std::unique_ptr<Engine> engine = std::move(idle_.back());
    idle_.pop_back();
    return engine;
  }

  using Rows = std::function<Snapshot(Size)>;

  // `noise_std` and `range_m` are each None, or one number for each snapshot.
  template <class Bare>
  py::dict run(const Bare& bare, Size axes, Size batch, int n_targets, const py::object& noise_std,
               const py::object& range_m, Size workers) {
    std::optional<Contiguous<Real>> levels;
    if (!noise_std.is_none()) levels = contiguous<Real>(noise_std);
    if (levels && levels->size() != batch)
      throw py::value_error("noise_std does not fit the batch");
    std::optional<Contiguous<double>> ranges;
    if (!range_m.is_none()) ranges = contiguous<double>(range_m);
    if (ranges && ranges->size() != batch) throw py::value_error("range_m does not fit the batch");
    const Real* level = levels ? levels->data() : nullptr;
    const double* range = ranges ? ranges->data() : nullptr;
    const auto complete = [&](Size i) {
      Snapshot snapshot = bare(i);
      snapshot.noise_std = level != nullptr ? level[i] : 0;
      snapshot.range_m = range != nullptr ? range[i] : 0;
      return snapshot;
    };
    // A reference fits into std::function without an allocation.
    const Rows rows = std::cref(complete);
    return axes == 1 ? run_one(rows(0), n_targets) : run_batch(rows, batch, n_targets, workers);
  }

  py::dict run_one(const Snapshot& snapshot, int n_targets) {
    std::unique_ptr<Engine> engine = borrow();
    std::optional<typename Engine::Outcome> outcome;
    if (completed_size_ > 0) {
      without_gil([&](Size, const Interrupt& stop) {
        outcome.emplace(engine->solve(snapshot, n_targets, stop));
      });
    } else {
      const py::gil_scoped_release released;
      outcome.emplace(engine->solve(snapshot, n_targets, Interrupt()));
    }
    py::dict fields = snapshot_fields<Real>(*outcome, completed_size_);
    idle_.push_back(std::move(engine));
    return fields;
  }

  py::dict run_batch(const Rows& rows, Size batch, int n_targets, Size workers) {
    const bool slow = completed_size_ > 0;
    const Size chunk = slow || channels_ > kMaxChannelsInBlocks ? 1 : Engine::kBlock;
    const Size affordable = slow ? batch : batch / (kChunksPerThread * chunk);
    const Size threads = std::max<Size>(1, std::min(workers, affordable));
    // A thread without an idle engine clones one itself, so that different threads' engines do not
    // share cache lines.
    std::vector<std::unique_ptr<Engine>> engines(threads);
    for (Size t = 0; t < threads && !idle_.empty(); ++t) engines[t] = borrow();
    BatchFields<Real> results(batch, threads, completed_size_);
    std::atomic<Size> next{0};
    without_gil(
        [&](Size thread, const Interrupt& interrupt) {
          if (!engines[thread]) engines[thread] = prototype_->clone();
          for (Size first = 0; (first = next.fetch_add(chunk)) < batch && !interrupt();) {
            Snapshot block[Engine::kBlock];
            const Size count = std::min(chunk, batch - first);
            for (Size i = 0; i < count; ++i) block[i] = rows(first + i);
            engines[thread]->solve_rows(block, count, n_targets, interrupt,
                                        [&](Size i, const typename Engine::Outcome& outcome) {
                                          results.record(first + i, thread, outcome);
                                        });
          }
        },
        threads);
    for (; !engines.empty(); engines.pop_back()) idle_.push_back(std::move(engines.back()));
    return results.fields(std::max(n_targets, 0));
  }

  Size channels_, comparisons_, completed_size_ = 0;
  std::unique_ptr<const Engine> prototype_;
  std::vector<std::unique_ptr<Engine>> idle_;
};

}  // namespace hankelbit::bindings

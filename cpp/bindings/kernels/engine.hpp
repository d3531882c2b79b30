// One interface to all estimation methods, and the Cramér-Rao bound that applies to them.
#pragma once

#include <string>
#include <vector>

#include "arrays.hpp"
#include "hankelbit/doa/ml/snapshot.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::kernels {

namespace radar = detail::radar;
using detail::Snapshot;

/// Each thread needs its own engine. A result stays valid until the next call.
template <class Real>
class Engine {
 public:
  using Sample = std::complex<Real>;

  struct Outcome {
    const Estimate<Real>& estimate;
    const Sample* completed = nullptr;  // completed_size() of them
    const std::vector<double>* residuals = nullptr;
  };

  virtual ~Engine() = default;
  virtual std::unique_ptr<Engine> clone() const = 0;
  virtual const char* problem() const = 0;
  virtual int max_targets() const = 0;
  /// The shortest range that a snapshot may have. It is infinite if only the far field will do.
  virtual double min_range_m() const { return std::numeric_limits<double>::infinity(); }
  /// Zero unless the method completes the array.
  virtual Size completed_size() const = 0;
  virtual Outcome solve(const Snapshot<Real>& snapshot, int n_targets,
                        const Interrupt& interrupt) = 0;

  /// A batch is handed over in blocks of at most this many rows.
  static constexpr Size kBlock = 8;
  using Take = std::function<void(Size, const Outcome&)>;

  virtual void solve_rows(const Snapshot<Real>* rows, Size count, int n_targets,
                          const Interrupt& interrupt, const Take& take) {
    for (Size i = 0; i < count; ++i) take(i, solve(rows[i], n_targets, interrupt));
  }
};

template <class Real>
std::unique_ptr<Engine<Real>> likelihood_engine(const Setup& setup);

/// A maximum-likelihood engine for a MIMO array, which also fits multipath and reports only the
/// direct targets.
template <class Real>
std::unique_ptr<Engine<Real>> multipath_engine(const Setup& setup, const radar::Antennas& antennas);

/// `method` is the method's name in Python, or "iht_forward" for IHT without forward-backward
/// averaging.
template <class Real>
std::unique_ptr<Engine<Real>> completion_engine(const Setup& setup, const std::string& method);

/// Throws std::invalid_argument for a set-up with a problem.
Owned<double> checked_sine_bound(const Setup& setup, View<double> azimuth_sines,
                                 View<double> elevation_sines, ComplexView<double> amplitudes,
                                 double noise_std);

}  // namespace hankelbit::kernels

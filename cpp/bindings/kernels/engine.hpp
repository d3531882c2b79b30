// Every method of estimating behind one interface, and the bound on them all.
#pragma once

#include <vector>

#include "arrays.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::kernels {

namespace radar = detail::radar;

/// One for each thread. What a call gives stays valid until the next.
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
  /// Zero unless the method completes the array.
  virtual Size completed_size() const = 0;
  virtual void set_noise_std(Real noise_std) = 0;
  virtual Outcome from_intervals(const IntervalData<Real>& intervals, int n_targets) = 0;
  virtual Outcome from_bits(const std::uint8_t* bits, Size bytes, const Sample* thresholds,
                            Real delta, int n_targets, const Interrupt& interrupt) = 0;
  virtual Outcome from_samples(const Sample* samples, Size channels, int n_targets,
                               const Interrupt& interrupt) = 0;
};

template <class Real>
std::unique_ptr<Engine<Real>> likelihood_engine(const Setup& setup);

/// The same for a MIMO array, which reports only the direct targets.
template <class Real>
std::unique_ptr<Engine<Real>> multipath_engine(const Setup& setup, const radar::Antennas& antennas);

/// By SVT, or else by IHT.
template <class Real>
std::unique_ptr<Engine<Real>> completion_engine(const Setup& setup, bool by_svt);

/// Throws std::invalid_argument for a set-up with a problem.
Owned<double> checked_sine_bound(const Setup& setup, View<double> azimuth_sines,
                                 View<double> elevation_sines, ComplexView<double> amplitudes,
                                 double noise_std);

}  // namespace hankelbit::kernels

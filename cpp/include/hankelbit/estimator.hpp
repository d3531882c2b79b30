// The maximum-likelihood estimator: the header to include for embedding.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/doa/ml/solver.hpp"

namespace hankelbit {

/// Finds the targets in one snapshot of a linear or planar array, on a grid or off it. Real is
/// float or double. The object allocates only when it is constructed or copied, and estimating
/// never throws. Each thread needs its own. A result stays valid until the next call, and does not
/// depend on earlier snapshots. Bad data give Status::invalid_input.
template <class Real>
class Estimator {
 public:
  explicit Estimator(const Setup& setup) : solver_(setup), delta_(Real(setup.delta)) {
    if (problem() == nullptr) thresholds_.assign(setup.thresholds.begin(), setup.thresholds.end());
  }

  /// Why the set-up was refused, or nullptr. If it was, every call gives Status::invalid_setup.
  const char* problem() const { return solver_.problem(); }
  /// Setup::max_targets, or about half the distinct observed positions if that is less.
  int max_targets() const { return solver_.max_targets(); }
  /// The size of one packed snapshot: two bits for each comparison, rounded up to whole bytes.
  std::size_t packed_bytes() const { return solver_.comparisons().packed_bytes(); }
  /// The heap memory that this estimator holds.
  std::size_t workspace_bytes() const { return solver_.bytes() + detail::heap_bytes(thresholds_); }
  /// No snapshot takes more evaluations of the likelihood than this.
  int max_iterations() const { return solver_.max_evaluations(); }

  /// Replaces Setup::noise_std for the snapshots that follow.
  void set_noise_std(Real noise_std) { solver_.set_noise_std(noise_std); }

  /// Replaces Setup::range_m for the snapshots that follow. They are invalid input unless it is 0,
  /// for the far field, or at least min_range_m().
  void set_range_m(double range_m) { solver_.set_range_m(range_m); }
  /// About the array's size, or infinite if the response has no carrier.
  double min_range_m() const { return solver_.min_range_m(); }

  /// Estimates from one-bit comparisons with the set-up's thresholds. Bit 2k of `bits` is
  /// comparison k's I and bit 2k + 1 its Q, counted from the least significant bit of the first
  /// byte. A bit is set if the sample was above the threshold. `bytes` must be packed_bytes().
  /// `n_targets` is 0 to max_targets(), or kUnknownCount to estimate the number.
  const Estimate<Real>& estimate(const std::uint8_t* bits, std::size_t bytes,
                                 int n_targets = kUnknownCount) {
    return estimate(bits, bytes, thresholds_.empty() ? nullptr : thresholds_.data(), delta_,
                    n_targets);
  }

  /// The same for a dither that changes between snapshots. `thresholds` has one entry for each
  /// comparison, or is null if they are unknown. `delta` is the dither's full width.
  const Estimate<Real>& estimate(const std::uint8_t* bits, std::size_t bytes,
                                 const std::complex<Real>* thresholds, Real delta, int n_targets) {
    return solver_.from_bits(bits, bytes, thresholds, delta, n_targets);
  }

  /// Estimates from an unquantised snapshot, with one sample for each channel.
  const Estimate<Real>& estimate(const std::complex<Real>* samples, std::size_t channels,
                                 int n_targets = kUnknownCount) {
    return solver_.from_samples(samples, channels, n_targets);
  }

  /// Estimates from a lower and an upper bound on each I and Q. This covers few-bit converters,
  /// exact channels among one-bit ones, and missing channels.
  const Estimate<Real>& estimate(const IntervalData<Real>& intervals,
                                 int n_targets = kUnknownCount) {
    return solver_.from_intervals(intervals, n_targets);
  }

 private:
  detail::Solver<Real> solver_;
  std::vector<std::complex<Real>> thresholds_;
  Real delta_;
};

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

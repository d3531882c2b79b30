// The maximum-likelihood estimator: the header to include for embedding.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/doa/ml/solver.hpp"

namespace hankelbit {

/// For lines and planes, on a grid or off it. Allocates only when it is constructed or copied, and
/// never throws. Use one per thread. A result stays valid until the next call, and depends on no
/// earlier snapshot.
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
  /// Bytes in one snapshot: two bits a comparison, rounded up.
  std::size_t packed_bytes() const { return solver_.comparisons().packed_bytes(); }
  /// The heap memory that this estimator holds.
  std::size_t workspace_bytes() const { return solver_.bytes() + detail::heap_bytes(thresholds_); }
  /// No snapshot takes more evaluations of the likelihood than this.
  int max_iterations() const { return solver_.max_evaluations(); }

  /// Replaces Setup::noise_std for the snapshots that follow.
  void set_noise_std(Real noise_std) { solver_.set_noise_std(noise_std); }

  /// Bit 2k of `bits` is comparison k's I and bit 2k + 1 its Q, counted from the least significant
  /// bit of the first byte; it is set where the sample was above the threshold.
  const Estimate<Real>& estimate(const std::uint8_t* bits, std::size_t bytes,
                                 int n_targets = kUnknownCount) {
    return estimate(bits, bytes, thresholds_.empty() ? nullptr : thresholds_.data(), delta_,
                    n_targets);
  }

  /// For a dither that changes between snapshots: one threshold per comparison, or null if unknown.
  const Estimate<Real>& estimate(const std::uint8_t* bits, std::size_t bytes,
                                 const std::complex<Real>* thresholds, Real delta, int n_targets) {
    return solver_.from_bits(bits, bytes, thresholds, delta, n_targets);
  }

  /// For an unquantised snapshot: one sample per channel.
  const Estimate<Real>& estimate(const std::complex<Real>* samples, std::size_t channels,
                                 int n_targets = kUnknownCount) {
    return solver_.from_samples(samples, channels, n_targets);
  }

  /// For few-bit converters, exact channels among one-bit ones, and missing channels.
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

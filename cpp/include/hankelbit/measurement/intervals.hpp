// What one snapshot says about each channel's I and Q: that it lies in an interval.
#pragma once

#include <vector>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// Row c is channel c's I, and row half() + c its Q. Values are in multiples of `unit`.
/// An unquantised sample is an interval of no width; a row without data is the whole line.
template <class Real>
struct Intervals {
  // This finite value stands for an open end. Unlike infinity, it can be subtracted from itself.
  static constexpr Real kOpen = Real(1e6);

  RealArray<Real> lower, upper;
  RealArray<Real> jitter;         // variance of the ends, where the thresholds are unknown
  RealArray<Real> centre, width;  // with open ends closed at the dither's range
  Real unit = 1;
  Real noise_std = 0;        // per complex sample, if known; not in multiples of `unit`
  Index missing = 0;         // rows of observed channels without data in this snapshot
  bool exact = false;        // whether every row is a sample, or missing
  Real outlier_density = 0;  // the density of rows that are unrelated to the signal; at least 1e-9

  Intervals() = default;

  explicit Intervals(Index channels) {
    const Index rows = 2 * padded(channels);
    lower.setConstant(rows, -kOpen);
    upper.setConstant(rows, kOpen);
    jitter.setZero(rows);
    centre.setZero(rows);
    width.setZero(rows);
  }

  Index rows() const { return lower.size(); }
  Index half() const { return rows() / 2; }
  std::size_t bytes() const { return heap_bytes(lower, upper, jitter, centre, width); }

  /// The variance of a channel's complex sample about its centre, if it is uniform on the
  /// intervals.
  Real variance(Index channel) const {
    const auto of_row = [&](Index row) { return width[row] * width[row] / 12 + jitter[row]; };
    return of_row(channel) + of_row(half() + channel);
  }

  /// Sets one row. For `centre` and `width`, an open end is closed at the dither's range of ±1, but
  /// at least `cell` beyond the other end.
  void set(Index row, Real low, Real high, Real cell, Real end_variance = 0) {
    low = std::min(low, kOpen / 2);
    high = std::max(high, -kOpen / 2);
    lower[row] = std::max(low, -kOpen);
    upper[row] = std::min(high, kOpen);
    jitter[row] = end_variance;
    if (low <= -kOpen) low = std::min(Real(-1), high - cell);
    if (high >= kOpen) high = std::max(Real(1), low + cell);
    centre[row] = (low + high) / 2;
    width[row] = high - low;
  }

  /// Does what set() does for all rows. On entry, `lower` and `upper` hold the ends in the units of
  /// the data. `cells` has one entry for each channel, which is 0 for a channel without data.
  HANKELBIT_KERNEL void set_all(const RealArray<Real>& cells) {
    using P = Pack<Real, kPadding>;
    const Real per_unit = 1 / unit;
    jitter.setZero();
    for (Index i = 0; i < rows(); i += kPadding) {
      const P cell = load<kPadding>(&cells[i < half() ? i : i - half()]),
              seen = (cell * kOpen * kOpen).min(Real(1));
      const P low = (load<kPadding>(&lower[i]) * per_unit).min(kOpen / 2).max(-kOpen);
      const P high = (load<kPadding>(&upper[i]) * per_unit).max(-kOpen / 2).min(kOpen);
      // These are 1 for a closed end and 0 for an open one.
      const P has_low = (low + kOpen).min(Real(1)), has_high = (kOpen - high).min(Real(1));
      const P from = has_low * low + (1 - has_low) * (high - cell).min(Real(-1));
      const P to = has_high * high + (1 - has_high) * (from + cell).max(Real(1));
      store(&lower[i], low);
      store(&upper[i], high);
      store(&centre[i], seen * (from + to) / 2);
      store(&width[i], seen * (to - from));
    }
  }

  /// Sets the `observed` channels from exact samples. Returns false if any of the `channels`
  /// samples is not finite.
  bool set_samples(const std::complex<Real>* samples, Index channels,
                   const std::vector<int>& observed) {
    const Eigen::Map<const Vector<Real>> x(samples, channels);
    if (!x.allFinite()) return false;
    unit = unit_of(x);
    exact = true;
    missing = 0;
    for (const Index c : observed) {
      const std::complex<Real> value = x[c] / unit;
      set(c, value.real(), value.real(), 0);
      set(half() + c, value.imag(), value.imag(), 0);
    }
    return true;
  }

  /// Sets the `observed` channels from their bounds. Returns false if a bound is NaN, or if an
  /// interval is empty.
  bool set_bounds(const std::complex<Real>* lowest, const std::complex<Real>* highest,
                  const std::vector<int>& observed) {
    constexpr Real infinity = std::numeric_limits<Real>::infinity();
    const auto for_each_row = [&](auto visit) {
      for (const Index c : observed) {
        visit(c, lowest[c].real(), highest[c].real());
        visit(half() + c, lowest[c].imag(), highest[c].imag());
      }
    };
    bool valid = true;
    Real largest = 0;
    for_each_row([&](Index, Real low, Real high) {
      valid = valid && low <= high && low < infinity && high > -infinity;
      if (low > -infinity) largest = std::max(largest, std::abs(low));
      if (high < infinity) largest = std::max(largest, std::abs(high));
    });
    if (!valid) return false;
    // Signs against zero carry no scale, so the noise level sets the unit if it is known.
    unit = largest >= std::numeric_limits<Real>::min() ? largest : noise_std > 0 ? noise_std : 1;
    Real widths = 0, closed = 0;
    for_each_row([&](Index, Real low, Real high) {
      if (low > -infinity && low < high && high < infinity)
        widths += high / unit - low / unit, ++closed;
    });
    missing = 0;
    exact = true;
    for_each_row([&](Index row, Real low, Real high) {
      set(row, low / unit, high / unit, closed > 0 ? widths / closed : 1);
      if (low == -infinity && high == infinity) width[row] = 0, ++missing;
      exact = exact && width[row] == 0;
    });
    return true;
  }
};

}  // namespace hankelbit::detail

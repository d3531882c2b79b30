// The parameters of a fit. A tone is one target's wave across the array: a spatial frequency for
// each axis, and a complex amplitude whose phase is that at the array's centroid.
#pragma once

#include "hankelbit/array/model.hpp"

namespace hankelbit::detail {

/// The parameters of some tones as one vector: for each, its frequencies and then its amplitude.
template <class Real>
class Tones {
 public:
  Tones() = default;
  Tones(const Model& model, int capacity)
      : stride_(model.parameters()), values_(RealArray<Real>::Zero(stride_ * capacity)) {}

  int count() const { return count_; }
  int axes() const { return stride_ - 2; }
  /// The number of parameters in use.
  int size() const { return stride_ * count_; }
  int frequency_index(int k) const { return stride_ * k; }
  int amplitude_index(int k) const { return stride_ * (k + 1) - 2; }
  Real operator[](int index) const { return values_[index]; }
  std::size_t bytes() const { return heap_bytes(values_); }

  /// Tone k's direction, as Manifold takes it.
  const Real* direction(int k) const { return &values_[frequency_index(k)]; }
  Frequency frequency(int k) const {
    const Real* f = direction(k);
    return {f[0], axes() == 2 ? f[1] : 0};
  }
  std::complex<Real> amplitude(int k) const {
    return {values_[amplitude_index(k)], values_[amplitude_index(k) + 1]};
  }
  void set_amplitude(int k, std::complex<Real> amplitude) {
    values_[amplitude_index(k)] = amplitude.real();
    values_[amplitude_index(k) + 1] = amplitude.imag();
  }

  void clear() { count_ = 0; }
  void append(const Frequency& frequency, std::complex<Real> amplitude) {
    for (int d = 0; d < axes(); ++d) values_[size() + d] = Real(frequency[d]);
    set_amplitude(count_++, amplitude);
  }
  /// The last tone takes the place of tone k.
  void remove(int k) {
    --count_;
    for (int i = 0; i < stride_; ++i) values_[stride_ * k + i] = values_[size() + i];
  }
  /// Sets these tones to those of `from` plus `step`, which has one entry a parameter.
  void assign_sum(const Tones& from, const Real* step) {
    count_ = from.count_;
    for (int i = 0; i < size(); ++i) values_[i] = from.values_[i] + step[i];
  }

 private:
  int stride_ = 0, count_ = 0;
  RealArray<Real> values_;
};

}  // namespace hankelbit::detail

// The parameters of a fit. A tone is one target's wave across the array: a spatial frequency for
// each axis, and a complex amplitude whose phase is that at the array's centroid.
#pragma once

#include "hankelbit/array/model.hpp"

namespace hankelbit::detail {

/// The parameters of some tones as one vector. Each tone has its frequencies, its offset if
/// the array has a carrier, and then its amplitude. Any antenna errors follow the last
/// tone.
template <class Real>
class Tones {
 public:
  Tones() = default;
  Tones(const Model& model, int capacity)
      : axes_(Count(model.aperture().axes())),
        stride_(Count(model.parameters() + model.offsets())),
        shared_(Count(model.shared_parameters())),
        values_(RealArray<Real>::Zero(stride_ * capacity + shared_)) {}

  int count() const { return count_; }
  int axes() const { return axes_; }
  bool has_offsets() const { return stride_ > axes_ + 2; }
  /// The number of the tones' own parameters, and that number with the antenna errors, which
  /// have no effect without a tone.
  int size() const { return stride_ * count_; }
  int full_size() const { return count_ > 0 ? size() + shared_ : 0; }
  /// The number of parameters that no prior holds.
  int free_parameters() const { return (axes_ + 2) * count_; }
  int frequency_index(int k) const { return stride_ * k; }
  int offset_index(int k) const { return stride_ * k + axes_; }
  int amplitude_index(int k) const { return stride_ * (k + 1) - 2; }
  const Real* errors() const { return values_.data() + values_.size() - shared_; }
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

  void clear() {
    count_ = 0;
    std::fill_n(values_.data() + values_.size() - shared_, shared_, Real(0));
  }
  void append(const Frequency& frequency, std::complex<Real> amplitude) {
    for (int d = 0; d < axes(); ++d) values_[size() + d] = Real(frequency[d]);
    if (has_offsets()) values_[offset_index(count_)] = 0;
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
    for (int i = 0; i < full_size() - size(); ++i)
      values_[values_.size() - shared_ + i] = from.errors()[i] + step[size() + i];
  }

 private:
  using Count = std::int16_t;  // a search keeps dozens of these, also on a microcontroller

  Count axes_ = 0, stride_ = 0, shared_ = 0, count_ = 0;
  RealArray<Real> values_;
};

}  // namespace hankelbit::detail

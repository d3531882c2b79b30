// The signal as a sum of plane waves, or tones, and its derivatives:
//   mean[c] = gain[c] · Σ_k a_k · exp(j·2π·f_k·x[c]),  with x measured from the centroid.
#pragma once

#include "hankelbit/array/model.hpp"
#include "hankelbit/linalg/special_functions.hpp"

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

  Frequency frequency(int k) const {
    const Real* f = &values_[frequency_index(k)];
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
  /// The last tone takes its place.
  void remove(int k) {
    --count_;
    for (int i = 0; i < stride_; ++i) values_[stride_ * k + i] = values_[size() + i];
  }
  /// Becomes `from` moved by `step`.
  void assign_sum(const Tones& from, const Real* step) {
    count_ = from.count_;
    for (int i = 0; i < size(); ++i) values_[i] = from.values_[i] + step[i];
  }

 private:
  int stride_ = 0, count_ = 0;
  RealArray<Real> values_;
};

/// Rows are laid out as in Intervals: every channel's I, then every channel's Q. The Jacobian has
/// one column per parameter, in the order of Tones.
template <class Real>
class Steering {
 public:
  Steering() = default;

  Steering(const Model& model, Index jacobian_columns)
      : axes_(model.aperture().axes()), half_(padded(model.aperture().channels())) {
    const Aperture& aperture = model.aperture();
    position_.setZero(axes_ * half_);
    gain_.setZero(rows());
    mean_.setZero(rows());
    jacobian_.setZero(rows() * jacobian_columns);
    for (const int c : aperture.observed()) {
      for (int d = 0; d < axes_; ++d) position_[d * half_ + c] = Real(aperture.centred(d, c));
      gain_[c] = Real(aperture.gain(c).real());
      gain_[half_ + c] = Real(aperture.gain(c).imag());
    }
  }

  Index rows() const { return 2 * half_; }
  RealArray<Real>& mean() { return mean_; }
  /// Columns follow each other without a gap.
  const Real* jacobian(Index column) const { return jacobian_.data() + rows() * column; }
  Real* storage() { return jacobian_.data(); }
  Index columns() const { return jacobian_.size() / rows(); }
  std::size_t bytes() const { return heap_bytes(position_, gain_, mean_, jacobian_); }

  /// Σ weight·|gain|² over the channels, with I's and Q's weights averaged.
  HANKELBIT_KERNEL Real energy(const RealArray<Real>& weight) const {
    P sum = P::Zero();
    for (Index i = 0; i < half_; i += N) {
      sum += (load<N>(&weight[i]) + load<N>(&weight[half_ + i])) *
             (load<N>(&gain_[i]).square() + load<N>(&gain_[half_ + i]).square());
    }
    return sum.sum() / 2;
  }

  void evaluate(const Tones<Real>& tones) {
    mean_.setZero();
    for (int k = 0; k < tones.count(); ++k) {
      steer(tones, k);
      add(tones, k);
    }
  }

  /// Fills tone k's derivatives by its amplitude, which are its steering vector and j times it.
  HANKELBIT_KERNEL void steer(const Tones<Real>& tones, int k) {
    const Index half = half_;
    const Real f = tones[tones.frequency_index(k)];
    const Real g = axes_ == 2 ? tones[tones.frequency_index(k) + 1] : 0;
    const Real *x = position_.data(), *z = x + (axes_ - 1) * half, *gain = gain_.data();
    Real *by_real = column(tones.amplitude_index(k)), *by_imag = by_real + 2 * half;
    for (Index i = 0; i < half; i += N) {
      P cosine, sine;
      unit_phasor(P(f * load<N>(x + i) + g * load<N>(z + i)), cosine, sine);
      const P re = load<N>(gain + i) * cosine - load<N>(gain + half + i) * sine;
      const P im = load<N>(gain + i) * sine + load<N>(gain + half + i) * cosine;
      store(by_real + i, re);
      store(by_real + half + i, im);
      store(by_imag + i, -im);
      store(by_imag + half + i, re);
    }
  }

  /// Adds the steered tone k to the mean, and fills its derivatives by frequency.
  HANKELBIT_KERNEL void add(const Tones<Real>& tones, int k) {
    const Index half = half_;
    const int axes = axes_;
    const std::complex<Real> amplitude = tones.amplitude(k);
    const Real *steering = jacobian(tones.amplitude_index(k)), *position = position_.data();
    Real *by_frequency = column(tones.frequency_index(k)), *mean = mean_.data();
    for (Index i = 0; i < half; i += N) {
      const P cosine = load<N>(steering + i), sine = load<N>(steering + half + i);
      const P re = amplitude.real() * cosine - amplitude.imag() * sine;
      const P im = amplitude.real() * sine + amplitude.imag() * cosine;
      store(mean + i, load<N>(mean + i) + re);
      store(mean + half + i, load<N>(mean + half + i) + im);
      for (int d = 0; d < axes; ++d) {
        const P lever = Real(2 * kPi) * load<N>(position + d * half + i);
        store(by_frequency + 2 * d * half + i, -lever * im);
        store(by_frequency + (2 * d + 1) * half + i, lever * re);
      }
    }
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<Real, N>;

  Real* column(Index index) { return jacobian_.data() + rows() * index; }

  int axes_ = 1;
  Index half_ = 0;
  RealArray<Real> position_, gain_, mean_, jacobian_;
};

}  // namespace hankelbit::detail

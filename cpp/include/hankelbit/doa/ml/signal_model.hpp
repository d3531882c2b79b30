// The noise-free snapshot that some tones give, and its Jacobian:
//   mean = Σ_k a_k·e(f_k),  where e is the steering vector of array/manifold.hpp.
#pragma once

#include "hankelbit/array/manifold.hpp"
#include "hankelbit/doa/ml/tones.hpp"

namespace hankelbit::detail {

/// Rows are laid out as in Intervals: every channel's I, then every channel's Q. The Jacobian has
/// one column for each parameter, in the order of Tones.
template <class Real>
class SignalModel {
 public:
  SignalModel() = default;

  SignalModel(const Model& model, Index jacobian_columns) : manifold_(model.aperture()) {
    mean_.setZero(rows());
    jacobian_.setZero(rows() * jacobian_columns);
  }

  const Manifold<Real>& manifold() const { return manifold_; }
  Index rows() const { return manifold_.rows(); }
  RealArray<Real>& mean() { return mean_; }
  /// The columns follow each other without a gap.
  const Real* jacobian(Index column) const { return jacobian_.data() + rows() * column; }
  /// The Jacobian's memory, which the quick search borrows.
  Real* storage() { return jacobian_.data(); }
  Index columns() const { return jacobian_.size() / rows(); }
  std::size_t bytes() const { return manifold_.bytes() + heap_bytes(mean_, jacobian_); }

  void evaluate(const Tones<Real>& tones) {
    mean_.setZero();
    for (int k = 0; k < tones.count(); ++k) {
      steer(tones, k);
      add(tones, k);
    }
  }

  /// Fills tone k's derivatives by its amplitude, which are its steering vector and j times it.
  HANKELBIT_KERNEL void steer(const Tones<Real>& tones, int k) {
    const Index half = manifold_.half();
    Real *by_real = column(tones.amplitude_index(k)), *by_imag = by_real + 2 * half;
    manifold_.steer(tones.direction(k), by_real);
    for (Index i = 0; i < half; i += kPadding) {
      store(by_imag + i, -load<kPadding>(by_real + half + i));
      store(by_imag + half + i, load<kPadding>(by_real + i));
    }
  }

  /// Adds tone k, which was steered last, to the mean, and fills its derivatives by direction.
  void add(const Tones<Real>& tones, int k) {
    manifold_.add_wave(tones.amplitude(k), jacobian(tones.amplitude_index(k)), mean_.data(),
                       column(tones.frequency_index(k)));
  }

 private:
  Real* column(Index index) { return jacobian_.data() + rows() * index; }

  Manifold<Real> manifold_;
  RealArray<Real> mean_, jacobian_;
};

}  // namespace hankelbit::detail

// The noise-free snapshot that some tones give, and its Jacobian:
//   mean = Σ_k a_k·e(f_k),  where e is the steering vector of array/manifold.hpp.
#pragma once

#include "hankelbit/array/manifold.hpp"
#include "hankelbit/doa/ml/tones.hpp"

namespace hankelbit::detail {

/// Rows are laid out as in Intervals: every channel's I, then every channel's Q. The Jacobian has
/// one column for each of the tones' own parameters, in the order of Tones.
template <class Real>
class SignalModel {
 public:
  SignalModel() = default;

  SignalModel(Manifold<Real> manifold, Index jacobian_columns) : manifold_(std::move(manifold)) {
    manifold_.fit_tapers();
    mean_.setZero(rows());
    jacobian_.setZero(rows() * jacobian_columns);
  }

  Manifold<Real>& manifold() { return manifold_; }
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
    manifold_.set_errors(tones.errors());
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

  /// Forms the normal equations, with the priors of the offsets and of any antenna errors. Without
  /// `with_errors`, they have the tones' own parameters alone.
  void form(const Tones<Real>& tones, const RealArray<Real>& score, const RealArray<Real>& weight,
            NormalEquations<Real>& equations, bool with_errors = true) {
    equations.form(jacobian_.data(), tones.size(), score, weight);
    for (int k = 0; tones.has_offsets() && k < tones.count(); ++k) {
      const int i = tones.offset_index(k);
      equations.gradient[i] -= kOffsetPrecision * tones[i];
      equations.hessian(i, i) += kOffsetPrecision;
    }
    if (kResponses && with_errors && tones.full_size() > tones.size()) {
      manifold_.errors()->extend(equations, jacobian_.data(), tones.size(), mean_.data(),
                                 score.data(), weight.data(), tones.errors());
    }
  }

  /// The logarithm of those priors, apart from a constant.
  static Real log_prior(const Tones<Real>& tones) {
    Real sum = 0;
    for (int k = 0; tones.has_offsets() && k < tones.count(); ++k)
      sum += kOffsetPrecision * tones[tones.offset_index(k)] * tones[tones.offset_index(k)];
    for (int i = 0; i < tones.full_size() - tones.size(); ++i)
      sum += tones.errors()[i] * tones.errors()[i];
    return -sum / 2;
  }

 private:
  // A target lies anywhere in its range bin, which is a standard deviation of 0.3 bins.
  static constexpr Real kOffsetPrecision = 12;

  Real* column(Index index) { return jacobian_.data() + rows() * index; }

  Manifold<Real> manifold_;
  RealArray<Real> mean_, jacobian_;
};

}  // namespace hankelbit::detail

// The inverse W of a covariance Σ = A·P·Aᴴ + D + L, where D is diagonal. It is held as
//   W = diag(b) + Y·Uᴴ.
// If L is diagonal too, and the sources are few, Woodbury's identity gives U and Y one column for
// each source. With B = D + L, orthonormal columns V such that B^(−½)·A = V·R, and H = I + R·P·Rᴴ,
//   W = B^(−½)·(I + V·(H⁻¹ − I)·Vᴴ)·B^(−½),     det Σ = det B·det H.
// Otherwise b is 0, and U = Y is the inverse of Σ's Cholesky factor, transposed and conjugated.
#pragma once

#include <numeric>

#include "hankelbit/doa/joint/observation.hpp"

namespace hankelbit::detail::joint {

class Precision {
 public:
  /// Returns false if Σ is not positive definite.
  bool factor(const Dense& a, const Dense& powers, const Reals& noise,
              const Observation& observed) {
    const Index size = a.rows();
    low_rank_ = !observed.normalised && size >= kChannelsPerSource * (a.cols() + 1);
    b_.assign(size, 0);
    if (!low_rank_) {
      Dense sum = times(times(a, powers), adjoint_of(a));
      add_to(sum, 1, observed.known);
      for (Index c = 0; c < size; ++c) sum(c, c) += noise[c];
      if (!inverse_factor(std::move(sum), to_u_, log_det_)) return false;
      u_ = y_ = adjoint_of(to_u_);
      return true;
    }
    roots_.resize(size);
    double log_det_of_noise = 0;
    for (Index c = 0; c < size; ++c) {
      const double power = noise[c] + observed.known(c, c).real();
      if (!(power > 1e-3 * kMinLoad)) return false;
      b_[c] = 1 / power, roots_[c] = std::sqrt(b_[c]), log_det_of_noise += std::log(power);
    }
    const Dense white = scaled_rows(roots_, a);
    v_ = orthonormal(white);
    const Dense r = adjoint_times(v_, white);
    if (!inverse_factor(loaded(times(times(r, powers), adjoint_of(r)), 1), inner_, log_det_))
      return false;
    log_det_ += log_det_of_noise;
    u_ = scaled_rows(roots_, v_), to_u_ = adjoint_of(u_);
    y_ = times(u_, loaded(adjoint_times(inner_, inner_), -1));
    return true;
  }

  double log_det() const { return log_det_; }  // of Σ
  const Dense& basis() const { return u_; }    // U
  double diagonal(Index c) const { return b_[c] + row_product(y_, u_, c).real(); }

  /// W·x
  Dense solve(const Dense& x) const {
    Dense product = times(y_, times(to_u_, x));
    if (low_rank_) add_to(product, 1, scaled_rows(b_, x));
    return product;
  }

  /// W itself.
  Dense matrix() const {
    Dense w = times(y_, to_u_);
    for (Index c = 0; c < w.rows(); ++c) w(c, c) += b_[c];
    return w;
  }

  /// An F with F·Fᴴ = W.
  Dense root() const {
    if (!low_rank_) return u_;
    Dense f = times(times(u_, loaded(adjoint_of(inner_), -1)), adjoint_of(v_));
    for (Index c = 0; c < f.rows(); ++c) f(c, c) += roots_[c];
    return f;
  }

  /// tr(W·X), from the diagonal of a Hermitian X and from X·U.
  double trace(const Reals& diagonal, const Dense& on_basis) const {
    return std::inner_product(b_.begin(), b_.end(), diagonal.begin(), overlap(y_, on_basis));
  }

  /// The diagonal of W·X·W, from the same.
  Reals sandwich(Reals diagonal, const Dense& on_basis) const {
    const Dense middle = times(y_, times(to_u_, on_basis));
    for (Index c = 0; c < y_.rows(); ++c) {
      diagonal[c] = b_[c] * (b_[c] * diagonal[c] + 2 * row_product(on_basis, y_, c).real()) +
                    row_product(middle, y_, c).real();
    }
    return diagonal;
  }

 private:
  static constexpr int kChannelsPerSource = 4;  // with fewer, the Cholesky factor is as fast

  bool low_rank_ = false;
  double log_det_ = 0;
  Reals b_, roots_;  // the diagonals of B⁻¹ and of B^(−½)
  Dense u_, y_, to_u_;
  Dense v_, inner_;  // V, and the inverse of H's Cholesky factor
};

}  // namespace hankelbit::detail::joint

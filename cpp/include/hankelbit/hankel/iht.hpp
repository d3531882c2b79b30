// Structured Hankel completion by iterative hard thresholding, without forming the matrix:
//   v = x + momentum·(x − x before) + step·preconditioner·score(x),
//   U ← orthonormal basis of H(v)·H(v)ᴴ·U,   x ← antidiagonal_means(U·Uᴴ·H(v)),
// which maximises the likelihood of the intervals over sums of r tones. The iteration is that of
// Cai, Wang and Wei, arXiv:1606.01567, with one power step for the SVD and the likelihood's score
// for the residual. The rank rises one at a time.
//
// An undamped tone keeps its frequency when it is reversed and conjugated. Forward-backward
// averaging exploits this: it adds flip(conj(Z)) to Z = H(v)·H(v)ᴴ·U, which keeps U
// conjugate-symmetric.
#pragma once

#include <vector>

#include "hankelbit/hankel/esprit.hpp"
#include "hankelbit/hankel/grid_likelihood.hpp"
#include "hankelbit/hankel/grid_scan.hpp"

namespace hankelbit {

template <class Real>
struct IhtResult {
  Vector<Real> completed;
  Status status = Status::ok;
  std::vector<double> residuals;  // relative, from the intervals' centres; one per iteration
  Matrix<Real> subspace;          // as from signal_subspace()
};

/// For M positions, on a line or a plane, an iteration costs O(r·M log M + r²·M).
template <class Real>
class Iht {
 public:
  static constexpr int kMaxIterations = 400;  // at the final rank

  /// Each argument has one entry for each grid position. `variance` is the known error variance of
  /// `observed`. The unknown noise variance at a position is divided by its `exposure`, which is 0
  /// at a hole. The tones may be damped. `hankel` must outlive this object, which overwrites its
  /// values.
  Iht(HankelOperator<Real>& hankel, const Vector<Real>& observed, const RealArray<Real>& variance,
      const RealArray<Real>& exposure)
      : hankel_(hankel), data_(observed, variance, exposure), unit_(data_.unit()) {}

  /// The result is in the units of the intervals. Forward-backward averaging is dropped if the
  /// tones prove to be damped.
  Iht(HankelOperator<Real>& hankel, detail::GridLikelihood<Real> data, bool forward_backward)
      : hankel_(hankel), data_(std::move(data)), forward_backward_(forward_backward) {}

  /// Completes the array as a sum of `rank` tones. The status is ok, not_converged or interrupted.
  IhtResult<Real> solve(Index rank, const Interrupt& interrupt = {}) {
    interrupt_ = &interrupt, interrupted_ = false;
    residuals_.clear();
    weigh_positions();
    Iterate best = search(rank, forward_backward_);
    if (forward_backward_ && may_be_damped(best)) {
      Iterate free = search(rank, false);
      if (free.log - best.log > damping_level(rank)) best = std::move(free);
    }
    // The history ends with the iterate that is returned.
    data_.evaluate(best.x, best.noise);
    if (!residuals_.empty()) residuals_.back() = data_.residual();
    const Status status = best.converged ? Status::ok : Status::not_converged;
    Matrix<Real> subspace = tones_of(best);
    best.x *= unit_;
    return {std::move(best.x), interrupted_ ? Status::interrupted : status, std::move(residuals_),
            std::move(subspace)};
  }

 private:
  struct Iterate {
    Vector<Real> x;
    Matrix<Real> basis, image;  // U, and Hᴴ·U
    Real noise;
    double log;
    bool symmetric, converged;

    Index rank() const { return basis.cols(); }
  };

  struct Stage {
    double min_gain;  // the stage ends when the log-likelihood rises by less than this
    int max_iterations;
  };

  // After a tone is added, it only has to converge enough for the next tone to show in the
  // residual.
  static constexpr Stage kNewRank{1, 6};
  // A trial only has to converge enough to show whether its tones fit better.
  static constexpr Stage kTrial{0.05, 40};
  // An error of one standard deviation costs ½ in log-likelihood. Convergence is slow, so the last
  // stage runs until an iteration gains far less than that.
  static constexpr Stage kFinalRank{0.01, kMaxIterations};
  // A step of 1 would restore an isolated tone in one iteration, but overshoots when tones are
  // close. The iteration counts as converged if four halvings of the step do not raise the
  // likelihood. It also does if a step lowers the likelihood by less than kSlightLoss, because the
  // fixed point is not exactly the maximum.
  static constexpr Real kFirstStep = Real(0.8), kMinStep = Real(0.08);
  static constexpr double kSlightLoss = 0.1;
  // Momentum speeds up convergence along the flat directions that occur with few samples.
  static constexpr Real kMomentum = Real(0.5);
  // The noise is refitted when the predicted gain in log-likelihood exceeds this.
  static constexpr Real kMinNoiseGain = Real(0.1);
  // The floors of weigh_positions(). Most positions of a plane are near an edge, so a plane needs
  // the higher floor. With a line's floor, exact recovery takes over three times as many
  // iterations.
  static constexpr Real kMinEntriesOnLine = Real(1) / 3, kMinEntriesOnPlane = Real(2) / 3;
  // The weakest tone may be a sidelobe unless its power is this many times the noise. The limit is
  // higher for exact samples, where a wrong fit can leave a much smaller residual than quantisation
  // would.
  static constexpr Real kConclusiveSnr = 16, kConclusiveSnrOfSamples = 1e4;
  // In that case extra tones are added, and the weakest are dropped again. This repeats while a
  // round raises the log-likelihood by kMinRoundGain.
  static constexpr Index kExtraRanks = 2;
  static constexpr int kExtraRounds = 3;
  static constexpr double kMinRoundGain = 0.5;
  // If undamped tones leave more than this fraction of the power as noise, a search with damping
  // always follows.
  static constexpr Real kPoorFit = Real(0.1);
  // Otherwise a few iterations without forward-backward averaging estimate what damping would gain.
  static constexpr Stage kProbe{0.3, 3};
  static constexpr Real kMinCurvature = Real(1e-6);  // for rows that have all become outliers

  // The gain in log-likelihood that damping must exceed. For undamped tones the gain is χ²/2, with
  // one degree of freedom for each tone and axis, and rarely reaches this level.
  double damping_level(Index rank) const {
    const double freedom = double(rank) * (hankel_.shape().block_cols > 1 ? 2 : 1);
    return freedom / 2 + 2 * std::sqrt(freedom) + 3;
  }

  bool may_be_damped(const Iterate& fitted) {
    if (fitted.noise > kPoorFit * data_.scales().power) return true;
    Iterate free = fitted;
    free.symmetric = false;
    ascend(free, kProbe);
    return free.log - fitted.log > damping_level(fitted.rank());
  }

  Iterate search(Index rank, bool symmetric) {
    const HankelShape& shape = hankel_.shape();
    const detail::Scales<Real>& scales = data_.scales();
    Iterate best{Vector<Real>::Zero(shape.length()),
                 Matrix<Real>(shape.rows, 0),
                 {},
                 std::max(scales.power, scales.min_noise),
                 0,
                 symmetric,
                 true};
    while (best.rank() < rank && !interrupted_) add_rank(best);
    if (rank == 0) return best;
    const Index extra = std::min(kExtraRanks, std::min(shape.rows, shape.cols) - 1 - rank);
    for (int round = 0; round < kExtraRounds && extra > 0 && !conclusive(best); ++round) {
      if (round == 0) ascend(best, kTrial);
      Iterate trial = best;
      while (trial.rank() < rank + extra && !interrupted_) add_rank(trial);
      ascend(trial, kTrial);
      while (trial.rank() > rank && !interrupted_) {
        sort_by_strength(trial);
        detail::resize_columns(trial.basis, trial.rank() - 1);
        ascend(trial, trial.rank() > rank ? kNewRank : kTrial, true);
      }
      if (interrupted_ || !(trial.log > best.log + kMinRoundGain)) break;
      best = std::move(trial);
    }
    ascend(best, kFinalRank);
    return best;
  }

  bool conclusive(Iterate& fitted) {
    if (interrupted_) return true;
    const Real entries = Real(hankel_.rows()) * Real(hankel_.cols());
    const Real snr = data_.scales().quantisation > 0 ? kConclusiveSnr : kConclusiveSnrOfSamples;
    return sort_by_strength(fitted)[fitted.rank() - 1] > snr * 2 * fitted.noise * entries;
  }

  // Rotates the basis into singular vectors, and returns the squared singular values. For a
  // conjugate-symmetric basis the rotation is real, which preserves the symmetry.
  RealArray<double> sort_by_strength(Iterate& fitted) {
    Matrix<double> gram, rotation;
    RealArray<double> squares;
    hankel_.assign(fitted.x);
    hankel_.apply_adjoint(fitted.basis, fitted.image);
    detail::gram_of(detail::copy_columns<double>(fitted.image, 0, fitted.rank()), gram);
    for (Index i = 0; fitted.symmetric && i < gram.size(); ++i) gram.data()[i].imag(0);
    detail::hermitian_eigen(gram, squares, rotation);
    Matrix<Real> sorted;
    detail::multiply(fitted.basis, detail::copy_columns<Real>(rotation, 0, fitted.rank()), sorted);
    fitted.basis.swap(sorted);
    return squares;
  }

  Matrix<Real> tones_of(Iterate& fitted) {
    if (fitted.rank() == 0) return Matrix<Real>(hankel_.cols(), 0);
    const RealArray<double> squares = sort_by_strength(fitted);
    Index present = 0;
    while (present < fitted.rank() && squares[present] > detail::kWeakestSquare<Real> * squares[0])
      ++present;
    hankel_.apply_adjoint(detail::copy_columns<Real>(fitted.basis, 0, present), fitted.image);
    for (Index k = 0; k < present; ++k) {
      const Real unit = Real(1 / std::sqrt(squares[k]));
      for (Index j = 0; j < fitted.image.rows(); ++j)
        fitted.image(j, k) = unit * std::conj(fitted.image(j, k));
    }
    return std::move(fitted.image);
  }

  // Appends a basis vector and iterates briefly. The new vector is the strongest tone in the score,
  // with its phase referred to the middle so that it is conjugate-symmetric.
  void add_rank(Iterate& fitted) {
    data_.evaluate(fitted.x, fitted.noise);
    data_.slopes(score_, curvature_);
    const detail::Frequency f =
        scan_.strongest(score_.template cast<std::complex<double>>()).frequency;
    const Index along = hankel_.shape().axis(0).rows, across = hankel_.shape().block_rows;
    detail::resize_columns(fitted.basis, fitted.rank() + 1);
    for (Index i = 0; i < along * across; ++i) {
      const double turns = f[0] * (double(i / across) - double(along - 1) / 2) +
                           f[1] * (double(i % across) - double(across - 1) / 2);
      fitted.basis(i, fitted.rank() - 1) = std::complex<Real>(std::polar(1.0, 2 * kPi * turns));
    }
    orthonormalise(fitted.basis, fitted.symmetric);
    ascend(fitted, kNewRank);
  }

  // The lift weights each position by the number of entries that it fills, and the preconditioner
  // divides by that number. The divisor has a floor, as a fraction of the longest anti-diagonal,
  // because larger steps near the edges would make the iteration unstable.
  void weigh_positions() {
    const HankelShape& shape = hankel_.shape();
    const Real least = Real(std::min(shape.rows, shape.cols)) *
                       (shape.block_cols > 1 ? kMinEntriesOnPlane : kMinEntriesOnLine);
    entries_ = shape.all_entries<Real>();
    preconditioner_ = entries_.max(least).inverse();
  }

  // Iterates at a fixed rank. `forced` says that x holds more tones than the basis has vectors, so
  // the first iteration is accepted even though it lowers the likelihood.
  void ascend(Iterate& fitted, const Stage& stage, bool forced = false) {
    data_.evaluate(fitted.x, fitted.noise);
    fitted.log = data_.refit_noise(fitted.noise, kMinNoiseGain);
    data_.slopes(score_, curvature_);
    fitted.converged = true;
    before_ = fitted.x;
    Real step = kFirstStep, momentum = 0;
    double residual = data_.residual();
    for (int iteration = 0; iteration < stage.max_iterations; ++iteration) {
      if ((interrupted_ = interrupted_ || detail::requested(*interrupt_))) return;
      threshold(fitted, step, momentum);
      Real noise = fitted.noise;
      if (std::exchange(forced, false)) {
        fitted.log = -std::numeric_limits<double>::infinity();
        noise = std::max(noise, data_.scales().power);
      }
      const double reached = data_.evaluate(next_, noise);
      if (reached > fitted.log) {
        const double gain = reached - fitted.log;
        fitted.log = data_.refit_noise(fitted.noise = noise, kMinNoiseGain);
        data_.slopes(score_, curvature_);
        before_.swap(fitted.x), fitted.x.swap(next_), fitted.basis.swap(next_basis_);
        residuals_.push_back(residual = data_.residual());
        if (gain < stage.min_gain) return;
        momentum = iteration > 0 ? kMomentum : 0;
        continue;
      }
      residuals_.push_back(residual);
      if (std::exchange(momentum, 0) > 0) continue;
      if (fitted.log - reached < std::max(kSlightLoss, stage.min_gain) || (step /= 2) < kMinStep)
        return;
    }
    fitted.converged = false;
  }

  // Computes one iteration, and leaves the result in next_ and next_basis_.
  void threshold(Iterate& fitted, Real step, Real momentum) {
    const Real scale =
        step * entries_.sum() / ((curvature_ * entries_ * preconditioner_).sum() + kMinCurvature);
    next_.resize(preconditioner_.size());
    for (Index n = 0; n < next_.size(); ++n) next_[n] = scale * preconditioner_[n] * score_[n];
    detail::combine<Real>(1 + momentum, fitted.x.data(), -momentum, before_.data(), 1, next_.data(),
                          next_.data(), next_.size());
    hankel_.assign(next_);
    hankel_.apply_adjoint(fitted.basis, fitted.image);
    hankel_.apply(fitted.image, next_basis_);
    orthonormalise(next_basis_, fitted.symmetric);
    hankel_.apply_adjoint(next_basis_, fitted.image);
    next_ = hankel_.means_of_product(next_basis_, fitted.image);
  }

  void orthonormalise(Matrix<Real>& basis, bool symmetric) {
    const auto mirror = [&](Index k) {
      for (Index i = 0, j = basis.rows() - 1; symmetric && i <= j; ++i, --j) {
        const std::complex<Real> sum = basis(i, k) + std::conj(basis(j, k));
        basis(i, k) = sum, basis(j, k) = std::conj(sum);
      }
    };
    for (Index k = 0; k < basis.cols(); ++k) mirror(k);
    detail::orthonormalise(basis, [&](Index k) {
      Real* entries = detail::reals_of(detail::column_of(basis, k));
      for (Index i = 0; i < 2 * basis.rows(); ++i) entries[i] = detail::uniform<Real>(random_);
      mirror(k);
    });
  }

  HankelOperator<Real>& hankel_;
  detail::GridLikelihood<Real> data_;
  Real unit_ = 1;
  bool forward_backward_ = false;
  detail::GridScan scan_{hankel_.shape().side(0), hankel_.shape().side(1)};
  const Interrupt* interrupt_ = nullptr;
  bool interrupted_ = false;
  std::vector<double> residuals_;
  RealArray<Real> entries_, preconditioner_, curvature_;
  Vector<Real> score_, before_, next_;
  Matrix<Real> next_basis_;
  std::minstd_rand random_;
};

}  // namespace hankelbit

// The unknown gain and phase errors of a MIMO array's antennas, which all targets share. Channel c,
// with the transmitter t and the receiver r, has the gain
//   gain[c]·exp(σ_gain·(g_t + g_r) + j·σ_phase·(p_t + p_r)),
// where each g and p has a standard normal prior. They are fitted together with the targets.
//
// Fitted errors absorb part of the noise. The noise is therefore estimated with the errors
// integrated out (restricted maximum likelihood; Patterson and Thompson, 1971). With Laplace's
// approximation, that adds to the log-likelihood
//   −½·Σ log(1 + s),   s = σ²·n·|signal|²/variance,
// over each error of an antenna with n channels. Each such error absorbs s/(1 + s) rows.
#pragma once

#include "hankelbit/array/antenna_indices.hpp"
#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/linalg/special_functions.hpp"

namespace hankelbit::detail {

/// The parameters are every antenna's g, and then every antenna's p.
template <class Real>
class AntennaErrors {
 public:
  /// The term of the restricted likelihood.
  struct Marginal {
    double log = 0;
    Real noise_score = 0;  // twice the derivative of `log` by the variance
    Real absorbed_rows = 0;
  };

  AntennaErrors(AntennaIndices indices, const Response& response, const Aperture& aperture)
      : indices_(std::move(indices)),
        observed_(aperture.observed()),
        half_(padded(aperture.channels())),
        gain_std_(Real(error_deviations(response)[0])),
        phase_std_(Real(error_deviations(response)[1])),
        factors_(RealArray<Real>::Zero(2 * padded(antennas()))),
        work_(RealArray<Real>::Zero(5 * half_)) {
    for (const int c : observed_) gains_.emplace_back(aperture.gain(c));
    for (int a = 0; a < antennas(); ++a) {
      for (const int c : observed_) {
        if (indices_.of[c][a >= indices_.transmitters] == a) members_.push_back(c);
      }
      ends_.push_back(int(members_.size()));
    }
  }

  int antennas() const { return indices_.antennas(); }
  int parameters() const { return 2 * antennas(); }
  std::size_t bytes() const {
    return heap_bytes(indices_.of, observed_, gains_, members_, ends_, factors_, work_);
  }

  /// Writes each channel's gain with these errors, in the layout of Manifold.
  HANKELBIT_SHARED_KERNEL void write_gains(const Real* errors, Real* gains) {
    const Index room = padded(antennas());
    Real *re = factors_.data(), *im = re + room;
    std::copy_n(errors, antennas(), re), std::copy_n(errors + antennas(), antennas(), im);
    std::fill(re + antennas(), re + room, Real(0));
    for (Index a = 0; a < room; a += N) {
      const P size = (gain_std_ * load<N>(re + a)).exp();
      P cosine, sine;
      unit_phasor(P(phase_std_ * Real(0.5 / kPi) * load<N>(im + a)), cosine, sine);
      store(re + a, size * cosine), store(im + a, size * sine);
    }
    for (std::size_t k = 0; k < observed_.size(); ++k) {
      const int c = observed_[k], t = indices_.of[c][0], r = indices_.of[c][1];
      const Real x = re[t] * re[r] - im[t] * im[r], y = re[t] * im[r] + im[t] * re[r];
      gains[c] = gains_[k].real() * x - gains_[k].imag() * y;
      gains[half_ + c] = gains_[k].real() * y + gains_[k].imag() * x;
    }
  }

  /// The largest change of a log gain or a phase that `step` makes.
  Real largest_change(const Real* step) const {
    Real largest = 0;
    for (int i = 0; i < parameters(); ++i)
      largest = std::max(largest, std::abs(step[i]) * (i < antennas() ? gain_std_ : phase_std_));
    return largest;
  }

  /// `power` is the mean square of a row of the data, and `variance` that of its noise.
  Marginal marginal(Real power, Real variance) const {
    Marginal out;
    if (!(power > variance)) return out;
    for (const int count : {indices_.transmitters, indices_.receivers}) {
      // An error that a whole group has in common only changes the amplitudes.
      const Real errors = Real(count - 1), channels = Real(observed_.size()) / Real(count);
      Real product = 1;
      for (const Real deviation : {gain_std_, phase_std_}) {
        const Real slope = 2 * deviation * deviation * channels / variance;
        const Real growth = 1 + slope * (power - variance);
        product *= growth;
        out.noise_score += errors * slope * (power / variance) / growth;
        out.absorbed_rows += errors * (1 - 1 / growth);
      }
      out.log -= errors * std::log(product) / 2;
    }
    return out;
  }

  /// Appends the errors, with their prior, to the normal equations of `size` other parameters. The
  /// derivative of the mean by an antenna's g is σ_gain·mean on its channels, and that by its p is
  /// j·σ_phase·mean.
  HANKELBIT_SHARED_KERNEL void extend(NormalEquations<Real>& equations, const Real* jacobian,
                                      int size, const Real* mean, const Real* score,
                                      const Real* weight, const Real* errors) {
    const Index half = half_;
    const int count = antennas();
    // Each holds one term for every channel, to be summed by antenna.
    Real *by_gain = work_.data(), *by_phase = by_gain + half;
    Real *gains = by_phase + half, *phases = gains + half, *mixed = phases + half;
    const auto correlate = [&](const Real* column, bool weigh, Real* out) {
      for (Index i = 0; i < half; i += N) {
        P a = load<N>(column + i), b = load<N>(column + half + i);
        if (weigh) a *= load<N>(weight + i), b *= load<N>(weight + half + i);
        const P re = load<N>(mean + i), im = load<N>(mean + half + i);
        store(by_gain + i, gain_std_ * (a * re + b * im));
        store(by_phase + i, phase_std_ * (b * re - a * im));
      }
      for (int a = 0, k = 0; a < count; ++a) {
        Real gain = 0, phase = 0;
        for (; k < ends_[a]; ++k) gain += by_gain[members_[k]], phase += by_phase[members_[k]];
        out[a] = gain, out[count + a] = phase;
      }
    };
    for (int j = 0; j < size; ++j)
      correlate(jacobian + 2 * half * j, true, equations.hessian.row(j) + size);
    correlate(score, false, &equations.gradient[size]);
    for (int i = 0; i < 2 * count; ++i) {
      equations.gradient[size + i] -= errors[i];
      Real* row = equations.hessian.row(size + i) + size;
      std::fill(row + i, row + 2 * count, Real(0));
      row[i] = 1;
    }
    for (Index i = 0; i < half; i += N) {
      const P re = load<N>(mean + i), im = load<N>(mean + half + i);
      const P a = load<N>(weight + i), b = load<N>(weight + half + i);
      store(gains + i, gain_std_ * gain_std_ * (a * re.square() + b * im.square()));
      store(phases + i, phase_std_ * phase_std_ * (a * im.square() + b * re.square()));
      store(mixed + i, gain_std_ * phase_std_ * (b - a) * re * im);
    }
    for (const int c : observed_) {
      const int t = indices_.of[c][0], r = indices_.of[c][1];
      const auto row = [&](int i) { return equations.hessian.row(size + i) + size; };
      Real *gain_t = row(t), *gain_r = row(r), *phase_t = row(count + t) + count;
      gain_t[t] += gains[c], gain_t[r] += gains[c], gain_r[r] += gains[c];
      phase_t[t] += phases[c], phase_t[r] += phases[c], row(count + r)[count + r] += phases[c];
      gain_t[count + t] += mixed[c], gain_t[count + r] += mixed[c];
      gain_r[count + t] += mixed[c], gain_r[count + r] += mixed[c];
    }
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<Real, N>;

  AntennaIndices indices_;
  std::vector<int> observed_;
  std::vector<std::complex<Real>> gains_;  // of the observed channels, without errors
  std::vector<int> members_, ends_;        // the channels of one antenna after another
  Index half_;
  Real gain_std_, phase_std_;
  RealArray<Real> factors_, work_;
};

}  // namespace hankelbit::detail

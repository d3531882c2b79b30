// The arithmetic of the quick search, with one snapshot in each SIMD lane, or with one snapshot's
// channels across the lanes. The two differ only in total(), which ends a sum over the channels.
//
// The search is by weighted least squares on the intervals' centres. With r the residual, e a
// tone's steering vector, w the weights and x the positions about their weighted mean, the tone's
// Hessian is block-diagonal, and its Gauss-Newton step is
//   Δa = Σ w·conj(e)·r / Σ w·|e|²,   Δf = (Σ w·|e|²·x·xᵀ)⁻¹·Im(conj(a)·Σ w·x·conj(e)·r) /
//   (2π·|a|²).
// Resolved tones are nearly orthogonal, so they step one at a time, as in RELAX (Li and Stoica,
// 1996). Full Newton steps on the objective of newton_fit.hpp then finish the fit.
//
// This is a fast path for plane waves. It fuses their steering vectors into its own loops, and a
// test holds them to those of array/manifold.hpp.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/linalg/lane_cholesky.hpp"
#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/measurement/likelihood.hpp"

namespace hankelbit::detail {

/// The results of one lane never depend on another. A mask holds 1 or 0 in each lane.
class LaneFit {
 public:
  static constexpr int N = kLanes<float>;
  using P = Pack<float>;

  /// The caller's buffers, which are borrowed for one run. In a batch, row i of snapshot l stands
  /// at N·i + l.
  struct Memory {
    const Intervals<float>* data;
    Likelihood<float>* likelihood;
    RealArray<float>* mean;
    float* columns;  // columns_for() columns, each as long as the data; they must start finite
  };

  struct LaneTone {
    // The frequency is start + shift. Keeping the two apart saves small steps from being rounded
    // away.
    P start[kMaxAxes], shift[kMaxAxes];
    P re, im;
    P used;  // a mask
  };

  /// The derivatives at the point from which a Newton step was worked out.
  struct Slopes {
    P gain;                      // the step's predicted gain, at fixed noise
    P noise_score, information;  // of the noise, both doubled
    P curvature, energy;         // summed over the rows, the latter weighted by |gain|²/2
  };

  static Index columns_for(int parameters) {
    return NormalEquations<float>::columns_for(parameters) + kSpareColumns;
  }

  LaneFit() = default;

  /// The least squares hold up to `capacity` tones, and the Newton steps up to `max_finished`.
  LaneFit(const Aperture& aperture, int capacity, int max_finished, bool batch)
      : tones(capacity),
        batch_(batch),
        axes_(aperture.axes()),
        half_(padded(aperture.channels()) * lanes()),
        table_(RealArray<float>::Zero((3 + axes_) * half_)),
        step_(NormalEquations<float>::columns_for(max_finished * (axes_ + 2))),
        cholesky_(max_finished * (axes_ + 2)) {
    const DirectionCovariance& spread = aperture.spread();
    const double determinant = spread.determinant();
    inverse_spread_ = axes_ == 1
                          ? DirectionCovariance{1 / spread.uu, 0, 0}
                          : DirectionCovariance{spread.vv / determinant, -spread.uv / determinant,
                                                spread.uu / determinant};
    spread_ = spread;
    for (const int c : aperture.observed()) {
      const double x = aperture.centred(0, c), z = aperture.centred(1, c);
      const double bowl = inverse_spread_.form(x, z) - axes_;
      const double values[] = {aperture.gain(c).real(), aperture.gain(c).imag(), bowl, x, z};
      for (int t = 0; t < 3 + axes_; ++t) {
        table_.segment(t * half_ + c * lanes(), lanes()) = float(values[t]);
      }
      gain_power_ += float(std::norm(aperture.gain(c)));
      bowl_power_ += float(bowl * bowl / double(aperture.observed().size()));
    }
  }

  std::vector<LaneTone> tones;

  int lanes() const { return batch_ ? N : 1; }
  std::size_t bytes() const { return heap_bytes(tones, table_, step_) + cholesky_.bytes(); }

  /// Starts the least squares with no tone. `typical` is added to each channel's own variance.
  HANKELBIT_SHARED_KERNEL void begin(const Memory& memory, const P& typical) {
    memory_ = memory;
    const Intervals<float>& data = *memory.data;
    P sum = P::Zero(), x1 = sum, z1 = sum, xx = sum, xz = sum, zz = sum;
    for (Index i = 0; i < half_; i += N) {
      const auto variance = [&](Index row) -> P {
        return at(data.width.data(), row).square() * (1.f / 12) + at(data.jitter.data(), row);
      };
      const P weight = 2 * typical / (variance(i) * 0.5f + variance(half_ + i) * 0.5f + typical);
      store(weights() + i, weight);
      const P w = weight * (at(gains(), i).square() + at(gains(), half_ + i).square());
      const P x = at(xs(), i), z = at(zs(), i);
      sum += w, x1 += w * x, z1 += w * z, xx += w * x * x, xz += w * x * z, zz += w * z * z;
    }
    std::copy_n(data.centre.data(), 2 * half_, residual());
    weight_ = total(sum);
    middle_[0] = total(x1) / weight_, middle_[1] = total(z1) / weight_;
    xx = total(xx) - weight_ * middle_[0].square(), zz = total(zz) - weight_ * middle_[1].square();
    xz = total(xz) - weight_ * middle_[0] * middle_[1];
    if (axes_ == 1) {
      metric_ = {xx.inverse(), P::Zero(), P::Zero()};
    } else {
      const P determinant = xx * zz - xz.square();
      metric_ = {zz / determinant, -xz / determinant, xx / determinant};
    }
  }

  /// Σ w·|e|², which is the same for every tone.
  const P& weight() const { return weight_; }

  /// Returns Σ w·|r|², and keeps w·r for values().
  HANKELBIT_SHARED_KERNEL P weigh_residual() {
    float* weighted = mean().data();
    P sum = P::Zero();
    for (Index i = 0; i < half_; i += N) {
      const P w = at(weights(), i), re = at(residual(), i), im = at(residual(), half_ + i);
      store(weighted + i, w * re), store(weighted + half_ + i, w * im);
      sum += w * (re.square() + im.square());
    }
    values_ = weighted;
    return total(sum);
  }

  /// One snapshot's input to the scan, with its entries lanes() apart. It is the weighted residual
  /// during the least squares, and the likelihood's score after a Newton step.
  const float* values(int lane) const { return values_ + lane; }

  /// Forms the steering vector of a new tone, whose amplitude is still 0.
  HANKELBIT_SHARED_KERNEL void steer(int k) {
    const LaneTone tone = tones[k];
    float* steering = column(k);
    for (Index i = 0, half = half_; i < half; i += N) {
      const Wave e = wave(tone, i);
      store(steering + i, e.re), store(steering + half + i, e.im);
    }
  }

  /// One step of tone k against the residual, in the lanes of the mask.
  HANKELBIT_SHARED_KERNEL void relax(int k, const P& mask) {
    const Index half = half_;
    float *steering = column(k), *left = residual();
    const float *w = weights(), *x = xs(), *z = zs();
    LaneTone tone = tones[k];
    Wave sum{P::Zero(), P::Zero()}, by_x = sum, by_z = sum;
    for (Index i = 0; i < half; i += N) {
      const Wave e{at(steering, i), at(steering, half + i)}, r{at(left, i), at(left, half + i)};
      const P re = at(w, i) * (e.re * r.re + e.im * r.im),
              im = at(w, i) * (e.re * r.im - e.im * r.re);
      sum.re += re, sum.im += im;
      by_x.re += at(x, i) * re, by_x.im += at(x, i) * im;
      by_z.re += at(z, i) * re, by_z.im += at(z, i) * im;
      store(left + i, r.re + tone.re * e.re - tone.im * e.im);
      store(left + half + i, r.im + tone.re * e.im + tone.im * e.re);
    }
    sum = {total(sum.re), total(sum.im)};
    const P share = mask * tone.used;
    const P re = tone.re + share * sum.re / weight_, im = tone.im + share * sum.im / weight_;
    const P level = re * sum.im - im * sum.re;
    const P scale = share / (float(2 * kPi) * (re.square() + im.square()) + kTiny);
    const P u = scale * (total(re * by_x.im - im * by_x.re) - middle_[0] * level);
    const P v = scale * (total(re * by_z.im - im * by_z.re) - middle_[1] * level);
    P du = metric_.first * u + metric_.cross * v, dv = metric_.cross * u + metric_.second * v;
    const P kept = allowed_share(phase(du, dv));
    du *= kept, dv *= kept;
    tone.shift[0] += du, tone.shift[1] += dv;
    const P turn = float(2 * kPi) * (du * middle_[0] + dv * middle_[1]);
    tone.re = re + turn * im, tone.im = im - turn * re;
    for (Index i = 0; i < half; i += N) {
      const Wave e = wave(tone, i);
      store(steering + i, e.re), store(steering + half + i, e.im);
      store(left + i, at(left, i) - tone.re * e.re + tone.im * e.im);
      store(left + half + i, at(left, half + i) - tone.re * e.im - tone.im * e.re);
    }
    tones[k] = tone;
  }

  /// Evaluates the likelihood of the first `count` tones, and works out their Newton step.
  HANKELBIT_NOINLINE Slopes newton(int count, const P& noise, const P& ridge) {
    Likelihood<float>& likelihood = *memory_.likelihood;
    mean().setZero();
    for (int k = 0; k < count; ++k) add_with_derivatives(k);
    Slopes slopes = sums(likelihood.evaluate_lanes(*memory_.data, mean(), noise));
    values_ = likelihood.score.data();
    const int stride = axes_ + 2, size = count * stride;
    normal_equations(size);
    for (int k = 0; k < count; ++k) {
      const LaneTone& tone = tones[k];
      const int re = k * stride + axes_;
      for (int i = k * stride; i < re; ++i) cholesky_(i, i) += 1 - tone.used;
      cholesky_(re, re) += ridge, cholesky_(re + 1, re + 1) += ridge;
      step_[re] -= ridge * tone.re, step_[re + 1] -= ridge * tone.im;
    }
    cholesky_.factor(size);
    slopes.gain = cholesky_.solve(step_.data()) / 2;
    return slopes;
  }

  /// A column of the Jacobian from which that step was worked out.
  const float* jacobian(int parameter) const { return column(parameter); }

  /// The share of the Newton step that moves no tone by more than kMaxPhaseStep.
  P allowed_share_of_step(int count) const {
    P longest = P::Zero();
    for (int k = 0; k < count; ++k) {
      // A line's spread is zero in the second coordinate.
      longest = longest.max(phase(step_[k * (axes_ + 2)], step_[k * (axes_ + 2) + 1]));
    }
    return allowed_share(longest);
  }

  void take_step(int count, const P& share) {
    const P* next = step_.data();
    for (int k = 0; k < count; ++k) {
      for (int d = 0; d < axes_; ++d) tones[k].shift[d] += share * *next++;
      tones[k].re += share * *next++;
      tones[k].im += share * *next++;
    }
  }

  LaneCholesky::Block frequency_covariance(int k) {
    return cholesky_.inverse_block(k * (axes_ + 2));
  }

  /// Half of Wald's statistic for |a| = 0, as in NewtonFit.
  P evidence(int k) {
    const LaneTone& tone = tones[k];
    const LaneCholesky::Block of = cholesky_.inverse_block(k * (axes_ + 2) + axes_);
    const P form =
        tone.re * (of.first * tone.re + 2 * of.cross * tone.im) + of.second * tone.im.square();
    return (tone.re.square() + tone.im.square()).square() / (2 * form + kTiny * kTiny);
  }

  /// The highest squared correlation between the steering vectors of two of the first tones.
  HANKELBIT_SHARED_KERNEL P coherence(int count) const {
    P highest = P::Zero();
    for (int k = 1; k < count; ++k) {
      for (int j = 0; j < k; ++j) {
        const float *a = column(k * (axes_ + 2) + axes_), *b = column(j * (axes_ + 2) + axes_);
        P re = P::Zero(), im = re;
        for (Index i = 0, half = half_; i < half; i += N) {
          re += at(a, i) * at(b, i) + at(a, half + i) * at(b, half + i);
          im += at(a, i) * at(b, half + i) - at(a, half + i) * at(b, i);
        }
        highest = highest.max(total(re).square() + total(im).square());
      }
    }
    return highest / (gain_power_ * gain_power_);
  }

  /// What the objective would gain if tone k's amplitude could have a slope and a curvature across
  /// the array, as the sum of two close tones has. The scan underrates such a pair, since the one
  /// tone has absorbed most of it.
  HANKELBIT_SHARED_KERNEL P split_gain(int k, const P& energy) const {
    const float* steering = column(k * (axes_ + 2) + axes_);
    const LaneTone& tone = tones[k];
    P u = P::Zero(), v = u, bend_re = u, bend_im = u;
    for (Index i = 0; i < half_; i += N) {
      const Wave e{at(steering, i), at(steering, half_ + i)},
          s{at(values_, i), at(values_, half_ + i)};
      const P re = e.re * s.re + e.im * s.im, im = e.re * s.im - e.im * s.re;
      const P along = tone.re * re + tone.im * im;
      u += at(xs(), i) * along, v += at(zs(), i) * along;
      bend_re += at(bowl(), i) * re, bend_im += at(bowl(), i) * im;
    }
    const P taper =
        form(inverse_spread_, total(u), total(v)) / (tone.re.square() + tone.im.square() + kTiny);
    const P bend = (total(bend_re).square() + total(bend_im).square()) / (bowl_power_ + kTiny);
    return (taper + bend) / (2 * energy);
  }

 private:
  static constexpr int kSpareColumns = 3;  // for the weighted columns of the normal equations
  static constexpr float kTiny = 1e-12f;

  struct Wave {
    P re, im;
  };

  static P at(const float* values, Index i) { return load<N>(values + i); }
  static P form(const DirectionCovariance& of, const P& u, const P& v) {
    return u * (float(of.uu) * u + float(2 * of.uv) * v) + float(of.vv) * v.square();
  }
  P phase(const P& du, const P& dv) const {
    return float(2 * kPi) * form(spread_, du, dv).max(kTiny * kTiny).sqrt();
  }
  static P allowed_share(const P& phase) {
    return float(kMaxPhaseStep) / phase.max(float(kMaxPhaseStep));
  }
  P total(const P& sum) const { return batch_ ? sum : P::Constant(sum.sum()); }

  const float* gains() const { return table_.data(); }
  // A quadratic of zero mean across the array, which is the shape of the curvature in split_gain().
  const float* bowl() const { return table_.data() + 2 * half_; }
  const float* xs() const { return table_.data() + 3 * half_; }
  // A line has no second coordinate, and its tones no second frequency.
  const float* zs() const { return table_.data() + (2 + axes_) * half_; }
  RealArray<float>& mean() const { return *memory_.mean; }
  float* residual() const { return memory_.likelihood->score.data(); }
  float* weights() const { return memory_.likelihood->curvature.data(); }
  float* spare() const { return memory_.columns; }
  float* column(int index) const { return memory_.columns + 2 * half_ * (kSpareColumns + index); }

  Wave wave(const LaneTone& tone, Index i) const {
    const P x = at(xs(), i), z = at(zs(), i), turns = tone.start[0] * x + tone.start[1] * z;
    P cosine, sine;
    unit_phasor(P(turns - turns.rint() + tone.shift[0] * x + tone.shift[1] * z), cosine, sine);
    const P re = at(gains(), i), im = at(gains(), half_ + i);
    return {re * cosine - im * sine, re * sine + im * cosine};
  }

  // Fills tone k's columns of the Jacobian, in the order of SignalModel. The columns of an unused
  // tone are zero.
  HANKELBIT_SHARED_KERNEL void add_with_derivatives(int k) {
    const LaneTone tone = tones[k];
    const Index half = half_;
    const int axes = axes_;
    float *by_frequency = column(k * (axes + 2)), *by_real = by_frequency + 2 * axes * half;
    float *by_imag = by_real + 2 * half, *mean = memory_.mean->data();
    for (Index i = 0; i < half; i += N) {
      Wave e = wave(tone, i);
      e = {e.re * tone.used, e.im * tone.used};
      store(by_real + i, e.re), store(by_real + half + i, e.im);
      store(by_imag + i, -e.im), store(by_imag + half + i, e.re);
      const P re = tone.re * e.re - tone.im * e.im, im = tone.re * e.im + tone.im * e.re;
      store(mean + i, at(mean, i) + re), store(mean + half + i, at(mean, half + i) + im);
      for (int d = 0; d < axes; ++d) {
        const P lever = float(2 * kPi) * at(xs(), d * half + i);
        store(by_frequency + 2 * d * half + i, -lever * im);
        store(by_frequency + (2 * d + 1) * half + i, lever * re);
      }
    }
  }

  HANKELBIT_SHARED_KERNEL Slopes sums(const P& noise_score) const {
    const float* curvature = weights();
    P sum = P::Zero(), squares = sum, energy = sum;
    for (Index i = 0; i < half_; i += N) {
      const P a = at(curvature, i), b = at(curvature, half_ + i);
      sum += a + b, squares += a.square() + b.square();
      energy += (a + b) * (at(gains(), i).square() + at(gains(), half_ + i).square());
    }
    return {P::Zero(), total(noise_score), total(squares) + kTiny, total(sum) + kTiny,
            total(energy) / 2 + kTiny};
  }

  HANKELBIT_SHARED_KERNEL void normal_equations(int size) {
    using Sums = NormalEquations<float>::Triple;
    NormalEquations<float>::accumulate(
        column(0), size, memory_.likelihood->score, memory_.likelihood->curvature, spare(),
        [&](Index a, const Sums& sums) {
          step_[a] = total(sums.first), step_[a + 1] = total(sums.second),
          step_[a + 2] = total(sums.third);
        },
        [&](Index a, Index b, const Sums& sums) {
          const auto put = [&](Index i, const P& sum) {
            if (a <= i && i < size) cholesky_(int(i), int(a)) = total(sum);
          };
          put(b, sums.first), put(b + 1, sums.second), put(b + 2, sums.third);
        });
  }

  bool batch_ = false;
  int axes_ = 1;
  Index half_ = 0;
  DirectionCovariance spread_, inverse_spread_;
  float gain_power_ = 0, bowl_power_ = 0;
  RealArray<float> table_;  // the gains' two parts, the bowl, and the coordinates
  std::vector<P> step_;
  LaneCholesky cholesky_;

  Memory memory_{};
  const float* values_ = nullptr;
  P weight_ = P::Zero(), middle_[kMaxAxes] = {weight_, weight_};
  LaneCholesky::Block metric_{weight_, weight_, weight_};  // the inverse of Σ w·|e|²·x·xᵀ
};

}  // namespace hankelbit::detail

// The likelihood of measurement/likelihood.hpp as a function of a whole grid x, where channel c at
// position n has the mean gain[c]·x[n]. By position,
//   score[n] = Σ conj(gain[c])·(s_I + j·s_Q),   curvature[n] = Σ |gain[c]|²·(w_I + w_Q)/2.
#pragma once

#include "hankelbit/doa/ml/scales.hpp"
#include "hankelbit/hankel/on_grid.hpp"
#include "hankelbit/measurement/likelihood.hpp"

namespace hankelbit::detail {

template <class Real>
class GridLikelihood {
 public:
  using Sample = std::complex<Real>;

  GridLikelihood(const Aperture& aperture, const Intervals<Real>& data, const Scales<Real>& scales)
      : data_(data), scales_(scales) {
    for (const int c : aperture.observed())
      channels_.push_back({c, grid_position(aperture, c), Sample(aperture.gain(c))});
    allocate(hankel_shape(aperture).length());
  }

  /// For data that are already merged by position, with the members of GridSamples as arguments.
  GridLikelihood(const Vector<Real>& observed, const RealArray<Real>& variance,
                 const RealArray<Real>& exposure)
      : data_((exposure > 0).count()) {
    const Tuning tuning;
    data_.unit = unit_of(observed);
    data_.exact = true;
    data_.outlier_density = Real(tuning.flip_density);
    for (Index n = 0; n < observed.size(); ++n) {
      if (!(exposure[n] > 0)) continue;
      const auto c = Index(channels_.size());
      const Real gain = std::sqrt(exposure[n]);
      const Real jitter = variance[n] / data_.unit * exposure[n] / data_.unit / 2;
      const Sample value = observed[n] / data_.unit * gain;
      channels_.push_back({c, n, gain});
      data_.set(c, value.real(), value.real(), 0, jitter);
      data_.set(data_.half() + c, value.imag(), value.imag(), 0, jitter);
      data_.exact = data_.exact && jitter == 0;
    }
    const Real rounding = std::sqrt(std::numeric_limits<Real>::epsilon());
    scales_ = Scales<Real>(data_, Index(channels_.size()), rounding, 0, tuning);
    allocate(observed.size());
  }

  /// The values of x are in multiples of this unit.
  Real unit() const { return data_.unit; }
  const Scales<Real>& scales() const { return scales_; }

  /// Returns the log-likelihood of x. `noise` is the variance of one I or Q.
  double evaluate(const Vector<Real>& x, Real noise) {
    for (const Channel& channel : channels_) {
      const Sample mean = channel.gain * x[channel.position];
      mean_[channel.row] = mean.real(), mean_[data_.half() + channel.row] = mean.imag();
    }
    likelihood_.evaluate(data_, mean_, noise);
    return likelihood_.log;
  }

  /// After evaluate(): refits the noise variance by Fisher scoring, while a step's predicted gain
  /// exceeds `min_gain`. Returns the new log-likelihood.
  double refit_noise(Real& noise, Real min_gain) {
    for (int step = 0; step < kMaxNoiseSteps; ++step) {
      const Real score = likelihood_.noise_score;
      const Real change = score / (likelihood_.curvature.square().sum() + kTiny);
      const Real next = std::max(
          scales_.min_noise, std::clamp(noise + change, noise / kNoiseFall, noise * kNoiseRise));
      if (!((next - noise) * score / 4 > min_gain) || next > kMaxNoise) break;
      const double before = likelihood_.log;
      likelihood_.evaluate(data_, mean_, next);
      if (likelihood_.log > before) {
        noise = next;
        continue;
      }
      likelihood_.evaluate(data_, mean_, noise = std::sqrt(noise * next));
      break;
    }
    return likelihood_.log;
  }

  /// The score and the curvature by position, from the last evaluation. Both are 0 at a hole.
  void slopes(Vector<Real>& score, RealArray<Real>& curvature) const {
    score.setZero(length_), curvature.setZero(length_);
    for (const Channel& channel : channels_) {
      const Index i = channel.row, q = data_.half() + i;
      score[channel.position] +=
          std::conj(channel.gain) * Sample(likelihood_.score[i], likelihood_.score[q]);
      curvature[channel.position] +=
          std::norm(channel.gain) * (likelihood_.curvature[i] + likelihood_.curvature[q]) / 2;
    }
  }

  /// The distance of the last evaluated means from the intervals' centres, relative to the centres'
  /// norm.
  double residual() const {
    return std::sqrt((data_.centre - mean_).square().sum() / (scales_.power * scales_.rows));
  }

 private:
  // Enough to go from the signal's power down to rounding.
  static constexpr int kMaxNoiseSteps = 12;
  // Without a limit, random signs would raise the noise for ever.
  static constexpr Real kMaxNoise = Real(1e4);
  static constexpr Real kTiny = Real(1e-12);

  struct Channel {
    Index row, position;
    Sample gain;
  };

  void allocate(Index length) {
    length_ = length;
    likelihood_ = Likelihood<Real>(data_.rows());
    mean_.setZero(data_.rows());
  }

  Intervals<Real> data_;
  Scales<Real> scales_;
  std::vector<Channel> channels_;
  Index length_ = 0;
  Likelihood<Real> likelihood_;
  RealArray<Real> mean_;
};

}  // namespace hankelbit::detail

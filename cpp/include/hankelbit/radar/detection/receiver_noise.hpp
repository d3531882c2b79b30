// Noise that the receivers share, or that is louder in some of them. Summed over the channels, it
// scatters more than white noise does, and passes the CFAR far too often. The detector therefore
// measures a cell by its whitened power,
//   Σₜ xₜᴴ·Cₜ⁻¹·xₜ,   Cₜ = Dₜ·C·Dₜᴴ,
// where C is the receivers' covariance and the diagonal Dₜ holds the calibration of chirp t. A
// delay between two receivers turns C with the beat frequency, so each band of range bins has its
// own. Whitening keeps the mean power of the noise, and leaves a band with white noise exactly as
// it is.
#pragma once

#include "hankelbit/radar/detection/noise_covariance.hpp"

namespace hankelbit::detail::radar {

class ReceiverNoise {
 public:
  /// `corrections` have been applied to the channels, and are 0 for a dead one.
  ReceiverNoise(const FrameShape& shape, bool two_halves,
                const std::vector<std::complex<double>>& corrections)
      : shape_(shape), corrections_(relative(corrections)), estimate_(shape, corrections_) {
    const Index size = shape.receivers, vectors = estimate_.vectors_in(shape.samples);
    if (vectors == 0) return;
    const Index most = std::min(shape.samples / kMinBandColumns, kMaxBands);
    Index count = std::max<Index>(std::min(vectors / estimate_.wanted_vectors(), most), 1);
    // The upper half of the range bins can be a mirror image, whose covariance is the conjugate.
    if (two_halves) count = std::max<Index>(count - count % 2, 2);
    bands_.resize(count);
    const bool alike =
        std::equal(corrections_.begin() + size, corrections_.end(), corrections_.begin());
    stride_ = alike ? 0 : size * size;
    factors_.resize(size * size * (alike ? 1 : shape.chirps), count);
    levels_.setZero(shape.channels(), count);
    covariance_.resize(size, size), vectors_.resize(size, 2);
    power_ = WhitenedPower(size);
  }

  /// Estimates the noise of a frame, and whitens `power`, its mean power over the live channels.
  /// Returns whether any band was whitened.
  bool measure(const Sample* spectrum, float* power, double rounding) {
    efficiency_ = 1;
    bool any = false;
    for (Index b = 0; b < Index(bands_.size()); ++b) {
      bands_[b] = {};
      if (!estimate_.measure(spectrum, start(b), start(b + 1), rounding) || !adopt(b)) continue;
      any = true, efficiency_ = std::min(efficiency_, estimate_.efficiency());
      for (Index d = 0; d < shape_.loops; ++d) {
        whiten_row(b, spectrum + d * shape_.channels() * shape_.samples, nullptr, 1,
                   power + d * shape_.samples);
      }
    }
    return any;
  }

  /// The share of the live channels that count as independent in the whitened map.
  double efficiency() const { return efficiency_; }

  bool is_white(Index column) const { return bands_.empty() || band_at(column).worst == 0; }
  /// The noise power in the noisiest combination of the channels, over the mean of the channels.
  double worst(Index column) const { return is_white(column) ? 1 : band_at(column).worst; }

  /// Two bounds on the covariance in a whitened band, in units of the channels' mean noise.
  struct Bounds {
    float worst;        // one level for all channels
    const float* each;  // a level for each channel, or 0 for a dead one
    float excess;       // the factor by which correlation has raised those levels
  };
  Bounds bounds(Index column) const {
    return {band_at(column).worst, &levels_(0, band_of(column)), band_at(column).excess};
  }

  /// Whitens `count` snapshots of this range bin, in place.
  void whiten(Index column, Sample* snapshots, Index count) const {
    for (Index i = 0; i < count * shape_.chirps && !is_white(column); ++i)
      radar::whiten(factor(column, i), shape_.receivers, snapshots + i * shape_.receivers);
  }

  void unwhiten(Index column, Sample* snapshot) const {
    for (Index t = 0; t < shape_.chirps && !is_white(column); ++t)
      radar::unwhiten(factor(column, t), shape_.receivers, snapshot + t * shape_.receivers);
  }

  /// Returns aᴴ·b for two snapshots of this range bin, as if both had been whitened.
  Sample product(Index column, const Sample* a, const Sample* b) const {
    if (is_white(column)) return dot(a, b, shape_.channels());
    const Index size = shape_.receivers;
    Sample sum = 0;
    for (Index t = 0; t < shape_.chirps; ++t, a += size, b += size) {
      const Sample* u = factor(column, t);
      for (Index i = 1; i <= size; ++i, u += size) sum += std::conj(dot(u, a, i)) * dot(u, b, i);
    }
    return sum;
  }

  /// In the whitened bands, sets `power` to `scale` times the mean power of row + halved/2. Both
  /// are Doppler bins of the spectrum.
  void whiten_sum(const Sample* row, const Sample* halved, float scale, float* power) {
    for (Index b = 0; b < Index(bands_.size()); ++b) {
      if (bands_[b].worst > 0) whiten_row(b, row, halved, scale, power);
    }
  }

 private:
  // With 8 bands, a delay of half a sample between two receivers turns their covariance by ±11°
  // within a band. Narrower bands would be filled by one echo and its sidelobes.
  static constexpr Index kMaxBands = 16, kMinBandColumns = 32;
  // The power iteration is slow only if two eigenvalues are close, and then either will do.
  static constexpr int kPowerSteps = 8;

  struct Band {
    float worst = 0;  // 0 if the band is not whitened
    float excess = 1;
  };

  // Only the ratios of the corrections matter, and at unit mean power they suit single precision.
  static std::vector<Sample> relative(const std::vector<std::complex<double>>& corrections) {
    double power = 0, live = 0;
    for (const std::complex<double> each : corrections)
      power += std::norm(each), live += each != 0.0;
    std::vector<Sample> out;
    for (const std::complex<double> each : corrections)
      out.emplace_back(each / std::sqrt(power / live));
    return out;
  }

  Index start(Index band) const { return band * shape_.samples / Index(bands_.size()); }
  Index band_of(Index column) const {
    return ((column + 1) * Index(bands_.size()) - 1) / shape_.samples;
  }
  const Band& band_at(Index column) const { return bands_[band_of(column)]; }
  const Sample* factor(Index column, Index chirp) const {
    return &factors_(chirp % shape_.chirps * stride_, band_of(column));
  }
  Index live_channels() const {
    return shape_.channels() - std::count(corrections_.begin(), corrections_.end(), Sample(0));
  }

  void whiten_row(Index b, const Sample* row, const Sample* halved, float scale, float* power) {
    const Index first = start(b), length = start(b + 1) - first;
    power_(&factors_(0, b), stride_, shape_.chirps, length, power + first, [&](Index t, Index r) {
      const Index at = (t * shape_.receivers + r) * shape_.samples + first;
      return Row{row + at, halved != nullptr ? halved + at : nullptr};
    });
    Eigen::Map<RealArray<float>>(power + first, length) *= scale / float(live_);
  }

  // Makes band b's factors from the last estimate. Returns false if they are not finite.
  bool adopt(Index b) {
    const Index size = shape_.receivers, chirps = stride_ > 0 ? shape_.chirps : 1;
    const std::vector<int>& receivers = estimate_.receivers();
    const auto count = Index(receivers.size());
    float given = 0, whitened = 0, largest = 0;
    for (Index t = 0; t < chirps; ++t) {
      const Sample* gain = &corrections_[t * size];
      covariance_.setZero();
      for (Index j = 0; j < count; ++j) {
        const int column = receivers[j];
        for (Index i = 0; i < count; ++i) {
          covariance_(receivers[i], column) =
              gain[receivers[i]] * estimate_.covariance()(i, j) * std::conj(gain[column]);
        }
        given += covariance_(column, column).real();
        covariance_(column, column) += estimate_.loading(j) * std::norm(gain[column]);
      }
      largest = std::max(largest, largest_eigenvalue());
      Sample* u = &factors_(t * stride_, b);
      inverse_factor(covariance_, u);
      // The whitened noise has unit power in each live channel, less the loading's part.
      const Eigen::Map<const Matrix<float>> factor(u, size, size);
      for (Index j = 0; j < count; ++j) {
        if (gain[receivers[j]] == Sample(0)) continue;
        whitened += 1 - estimate_.loading(j) * std::norm(gain[receivers[j]]) *
                            factor.row(receivers[j]).squaredNorm();
      }
    }
    factors_.col(b) *= std::sqrt(given / whitened);
    const float mean = given * float(shape_.chirps) / float(chirps * live_);
    if (!factors_.col(b).allFinite() || !(largest > 0)) return false;
    bands_[b].worst = std::max(largest / mean, 1.f);
    bound_each_channel(b, mean);
    return true;
  }

  // A quiet receiver has usually lost its echoes too, so none gets less than the median noise.
  void bound_each_channel(Index b, float mean) {
    const std::vector<int>& receivers = estimate_.receivers();
    const auto count = Index(receivers.size());
    const Matrix<float>& given = estimate_.covariance();
    const auto level = [&](Index i) { return estimate_.variance_or_median(i); };
    covariance_.setZero();
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < count; ++i)
        covariance_(i, j) = given(i, j) / std::sqrt(level(i) * level(j));
    }
    const float excess = bands_[b].excess = std::max(largest_eigenvalue(), 1.f);
    for (Index first = 0; first < shape_.channels(); first += shape_.receivers) {
      for (Index i = 0; i < count; ++i) {
        const Index c = first + receivers[i];
        levels_(c, b) = excess * level(i) * std::norm(corrections_[c]) / mean;
      }
    }
  }

  // By power iteration on covariance_, from its longest column.
  float largest_eigenvalue() {
    const Index size = shape_.receivers;
    Index longest = 0;
    covariance_.colwise().squaredNorm().maxCoeff(&longest);
    vectors_.col(1) = covariance_.col(longest);
    float length = vectors_.col(1).norm();
    for (int step = 0; step < kPowerSteps && length > 0; ++step) {
      vectors_.col(0) = vectors_.col(1) / length;
      for (Index i = 0; i < size; ++i)
        vectors_(i, 1) = dot(&covariance_(0, i), vectors_.data(), size);
      length = vectors_.col(1).norm();
    }
    return length;
  }

  FrameShape shape_;
  std::vector<Sample> corrections_;
  Index live_ = live_channels();
  NoiseCovariance estimate_;
  std::vector<Band> bands_;   // none if the frame is too small to measure
  Matrix<float> factors_;     // a column for each band
  Index stride_ = 0;          // between the chirps' factors, or 0 if they share one
  RealMatrix<float> levels_;  // Bounds::each, with a column for each band
  Matrix<float> covariance_, vectors_;
  WhitenedPower power_;
  double efficiency_ = 1;
};

}  // namespace hankelbit::detail::radar

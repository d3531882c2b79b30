// The covariance C of the receivers' noise in a band of range bins, up to its scale. It is the
// fixed point of Tyler's estimator ("A Distribution-Free M-Estimator of Multivariate Scatter",
// 1987),
//   C ∝ Σ over cells of  Σₜ xₜ·xₜᴴ / Σₜ xₜᴴ·C⁻¹·xₜ,
// where xₜ holds a cell's receivers in chirp t of the loop. Each cell counts alike, so the noise
// may vary with range. Cells near zero Doppler, and those above the band's floor, are left out.
//
// The dispersion of a covariance is n·tr(C²)/tr(C)² − 1, the relative variance of its n
// eigenvalues. Noise with the dispersion δ averages as n/(1 + δ) independent receivers would.
#pragma once

#include <numeric>
#include <vector>

#include "hankelbit/radar/detection/noise_floor.hpp"
#include "hankelbit/radar/detection/whitening.hpp"
#include "hankelbit/radar/frame/formats.hpp"

namespace hankelbit::detail::radar {

class NoiseCovariance {
 public:
  /// `corrections` have been applied to the channels, and are 0 for a dead one. The estimate undoes
  /// them, because only then do all chirps have the same covariance.
  NoiseCovariance(const FrameShape& shape, const std::vector<Sample>& corrections) : shape_(shape) {
    const Index all = shape.receivers;
    const auto live = [&](Index t, Index r) { return corrections[t * all + r] != Sample(0); };
    for (Index r = 0; r < all; ++r) {
      Index t = 0;
      while (t < shape.chirps && !live(t, r)) ++t;
      if (t < shape.chirps) receivers_.push_back(int(r));
    }
    if (size() < 2 || all > kMaxReceivers) return;
    for (Index t = 0; t < shape.chirps && chirps() < kMaxChirps; ++t) {
      if (!std::all_of(receivers_.begin(), receivers_.end(), [&](int r) { return live(t, r); }))
        continue;
      chirps_.push_back(int(t));
      for (const int r : receivers_) undo_.push_back(1.f / corrections[t * all + r]);
    }
    // The Hann window spreads a static echo over the Doppler bins −1, 0 and 1, and correlates the
    // noise of neighbouring bins. A single loop has only the bin 0.
    row_step_ = shape.loops >= kMinWindowLength ? 2 : 1;
    first_row_ = shape.loops > 1 ? row_step_ : 0;
    rows_ = std::max<Index>(shape.loops / row_step_ - 1, 1);
    for (row_jump_ = rows_ * 5 / 8; std::gcd(row_jump_, rows_) != 1;) ++row_jump_;
    if (chirps_.empty()) return;
    const Index cells = cells_for(wanted_vectors(), shape.samples);
    sample_.resize(cells * chirps(), size()), weighted_.resize(cells * chirps());
    weights_.resize(cells), part_.resize(size(), size());
    covariance_.resize(size(), size()), factor_.resize(size(), size());
    whitened_.resize(size(), size());
    power_ = WhitenedPower(size());
  }

  /// The receivers that work in any chirp. They are the rows and columns of covariance().
  const std::vector<int>& receivers() const { return receivers_; }
  /// The number of vectors xₜ that a good estimate needs.
  Index wanted_vectors() const { return kVectorsPerReceiver * size(); }
  /// The number of nearly independent vectors xₜ in so many range bins.
  Index vectors_in(Index columns) const { return cells_in(columns) * chirps(); }

  /// Estimates the covariance in the range bins from `first` up to `end`. Returns false if the
  /// noise there is as good as white, or if the band holds no noise to measure. `rounding` is the
  /// power in a cell that rounding can explain.
  bool measure(const Sample* spectrum, Index first, Index end, double rounding) {
    if (vectors_in(end - first) < kMinVectorsPerReceiver * size()) return false;
    // Most frames end after this first pass over a small sample.
    gather(spectrum, first, end, kScreeningVectors);
    if (!(first_pass() > kMinOverRounding * rounding) || !is_coloured(kScreeningDeviations))
      return false;
    gather(spectrum, first, end, wanted_vectors());
    first_pass();
    for (int pass = 0; pass < kMaxPasses; ++pass) {
      factorise();
      power_(factor_.data(), 0, chirps(), cells_, weights_.data(),
             [&](Index t, Index r) { return Row{&sample_(t * cells_, r)}; });
      accumulate();
      if (whitened_dispersion(covariance_) < kSettled) break;
    }
    if (!is_coloured(kDeviations) || repeats_between_chirps()) return false;
    factorise();
    const double left = std::max(whitened_dispersion(covariance_), local_dispersion());
    // The estimate's own error leaves a further dispersion, of about receivers / vectors.
    efficiency_ = (1 - chance_dispersion(vectors_)) / (1 + left);
    return efficiency_ > 0;
  }

  /// The last estimate, with a mean diagonal of 1.
  const Matrix<float>& covariance() const { return covariance_; }
  float variance_or_median(Index i) const { return std::max(covariance_(i, i).real(), median_); }
  /// What is added to receiver i's variance before the covariance is inverted.
  float loading(Index i) const { return kLoading * variance_or_median(i); }
  /// The share of the receivers that count as independent after whitening by the last estimate.
  double efficiency() const { return efficiency_; }

 private:
  // These bound the memory and the work.
  static constexpr Index kMaxReceivers = 64, kMaxChirps = 16;
  static constexpr int kMaxPasses = 6;
  // The first number leaves a dispersion below 1%. With fewer vectors than the second, whitening
  // would lose over a quarter of the receivers.
  static constexpr Index kVectorsPerReceiver = 128, kMinVectorsPerReceiver = 4;
  // This many vectors measure the dispersion to 0.006, for any number of receivers.
  static constexpr Index kScreeningVectors = 256;
  // A lower dispersion at most doubles a false-alarm rate of 1e-6.
  static constexpr double kMinDispersion = 0.025;
  // The dispersion must exceed that of white noise by this many standard deviations.
  static constexpr double kScreeningDeviations = 3, kDeviations = 7;
  // A cell is taken for an echo if it is this many standard deviations above the floor.
  static constexpr double kGateDeviations = 3;
  // Each pass shrinks the remaining dispersion by about (receivers + 1)², or more.
  static constexpr double kSettled = 0.03;
  // The loading limits the gain of whitening to 30 dB. Otherwise it would turn the rounding errors
  // of a silent receiver into echoes.
  static constexpr float kLoading = 1e-3f;
  static constexpr double kMinOverRounding = 10;
  // A band's floor consists of echoes if its chirps agree by this many standard deviations.
  static constexpr double kRepeatDeviations = 5;
  // The whitening is checked in this many parts of a band, with a margin for chance.
  static constexpr Index kParts = 4;
  static constexpr double kPartDeviations = 2;
  // The mismatch grows as the square of the distance from a band's middle. At the band's ends,
  // where the false alarms arise, it is therefore this many times an outer part's mean.
  static constexpr double kEndOverPart = 12.0 / 7;
  // Cells are taken in runs of every second range bin, which share a cache line.
  static constexpr Index kRun = 4, kRunColumns = 2 * kRun;
  using Run = Eigen::Array<Sample, kRun, 1>;

  Index size() const { return Index(receivers_.size()); }
  Index chirps() const { return Index(chirps_.size()); }
  Index cells_in(Index columns) const { return columns / kRunColumns * kRun * rows_; }
  Index cells_for(Index vectors, Index columns) const {
    const Index runs = (std::min(vectors, wanted_vectors()) - 1) / (kRun * chirps()) + 1;
    return std::min(runs * kRun, cells_in(columns));
  }

  // Copies about this many vectors to sample_, from cells that are spread evenly over the band.
  HANKELBIT_SHARED_KERNEL void gather(const Sample* spectrum, Index first, Index end,
                                      Index vectors) {
    cells_ = cells_for(vectors, end - first);
    const std::int64_t runs = cells_ / kRun, places = (end - first) / kRunColumns;
    for (Index run = 0, row = 0; run < runs; ++run, row = (row + row_jump_) % rows_) {
      const Sample* cell = spectrum +
                           (first_row_ + row * row_step_) * shape_.channels() * shape_.samples +
                           first + Index(run * places / runs) * kRunColumns;
      const Sample* undo = undo_.data();
      for (Index t = 0; t < chirps(); ++t) {
        for (Index r = 0; r < size(); ++r) {
          const Sample* from =
              cell + (chirps_[t] * shape_.receivers + receivers_[r]) * shape_.samples;
          Eigen::Map<Run>(&sample_(t * cells_ + run * kRun, r)) =
              Run(from[0], from[2], from[4], from[6]) * *undo++;
        }
      }
    }
  }

  // Makes the pass that starts from white noise, and returns the noise floor.
  double first_pass() {
    auto sum = weights_.head(cells_);
    sum.setZero();
    for (Index r = 0; r < size(); ++r) {
      for (Index t = 0; t < chirps(); ++t)
        sum += sample_.col(r).segment(t * cells_, cells_).array().abs2();
    }
    return accumulate() / double(size() * chirps());
  }

  // Turns the cells' powers in weights_ into weights, and sums the covariance with them. Returns
  // the floor of those powers.
  HANKELBIT_SHARED_KERNEL double accumulate() {
    const auto channels = int(size() * chirps());
    const double floor = noise_floor<kFloorRangeBins>(weights_.data(), cells_, 1, channels);
    const auto gate = float(floor * (1 + kGateDeviations / std::sqrt(channels)));
    vectors_ = 0;
    for (float& weight : weights_.head(cells_)) {
      const bool noise = std::numeric_limits<float>::min() < weight && weight < gate;
      weight = noise ? 1 / weight : 0;
      vectors_ += noise ? chirps() : 0;
    }
    sum_covariance(0, cells_, covariance_);
    return floor;
  }

  // The weighted covariance of `count` cells from `first` on, with a mean diagonal of 1.
  HANKELBIT_SHARED_KERNEL void sum_covariance(Index first, Index count, Matrix<float>& out) {
    // The chirps of all the cells follow one another, and so form a single sum.
    const Index length = cells_ * chirps(), piece = count == cells_ ? length : count;
    const Index stride = std::max(piece, cells_);
    for (Index j = 0; j < size(); ++j) {
      for (Index at = first; at < length; at += cells_) {
        weighted_.segment(at, count).array() =
            sample_.col(j).segment(at, count).array() * weights_.segment(first, count);
      }
      for (Index i = j; i < size(); ++i) {
        Sample sum = 0;
        for (Index at = first; at < length; at += stride)
          sum += dot(&weighted_[at], &sample_(at, i), piece);
        out(i, j) = sum, out(j, i) = std::conj(sum);
      }
    }
    out *= float(size()) / out.trace().real();
  }

  void factorise() {
    std::array<float, kMaxReceivers> variances;
    for (Index i = 0; i < size(); ++i) variances[i] = covariance_(i, i).real();
    std::nth_element(variances.begin(), variances.begin() + size() / 2, variances.begin() + size());
    median_ = variances[size() / 2];
    whitened_ = covariance_;
    for (Index i = 0; i < size(); ++i) whitened_(i, i) += loading(i);
    inverse_factor(whitened_, factor_.data());
  }

  static double dispersion(const Matrix<float>& covariance) {
    const double trace = covariance.trace().real();
    return double(covariance.rows()) * covariance.squaredNorm() / (trace * trace) - 1;
  }

  // The mean dispersion of an estimate from white noise. The factor allows for the correlation
  // that the Hann windows leave between every second bin.
  double chance_dispersion(Index vectors) const { return 1.1 * double(size()) / double(vectors); }
  double chance_deviation(Index vectors) const { return 1.1 * std::sqrt(2.0) / double(vectors); }

  bool is_coloured(double deviations) const {
    const double margin = std::max(kMinDispersion, deviations * chance_deviation(vectors_));
    return vectors_ > 0 && dispersion(covariance_) > chance_dispersion(vectors_) + margin;
  }

  // The dispersion of noise with this covariance, after whitening by the present factor.
  double whitened_dispersion(const Matrix<float>& covariance) {
    whitened_ = covariance;
    for (int side = 0; side < 2; ++side) {
      for (Index j = 0; j < size(); ++j) whiten(factor_.data(), size(), &whitened_(0, j));
      // Eigen's adjointInPlace() would allocate.
      whitened_.transposeInPlace(), whitened_ = whitened_.conjugate();
    }
    return dispersion(whitened_);
  }

  // If the covariance changes within the band, its mean whitens no part of it fully. This returns
  // the most dispersion that remains anywhere in the band, beyond chance.
  HANKELBIT_NOINLINE double local_dispersion() {
    double most = 0;
    for (Index part = 0; part < kParts; ++part) {
      const Index first = part * cells_ / kParts, count = (part + 1) * cells_ / kParts - first;
      const Index vectors = (weights_.segment(first, count) > 0).count() * chirps();
      if (vectors < kMinVectorsPerReceiver * size()) continue;
      sum_covariance(first, count, part_);
      const double chance = chance_dispersion(vectors) * (1 - 1.0 / kParts);
      most = std::max(
          most, whitened_dispersion(part_) - chance - kPartDeviations * chance_deviation(vectors));
    }
    return kEndOverPart * most;
  }

  // An echo and its sidelobes have one phase step from a chirp of the loop to the next, in all the
  // cells of a run. The steps of noise are random, whatever its covariance.
  HANKELBIT_NOINLINE bool repeats_between_chirps() const {
    double agreement = 0, variance = 0;
    for (Index t = 1; t < chirps(); ++t) {
      for (Index first = 0; first < cells_; first += kRun) {
        Run steps = Run::Zero();
        for (Index r = 0; r < size(); ++r) {
          const Sample* late = &sample_(t * cells_ + first, r);
          steps += Eigen::Map<const Run>(late) * Eigen::Map<const Run>(late - cells_).conjugate();
        }
        steps *= weights_.segment<kRun>(first);
        const float energy = steps.abs2().sum();
        agreement += std::norm(steps.sum()) - energy;
        variance += energy * energy - steps.abs2().square().sum();
      }
    }
    return agreement > kRepeatDeviations * std::sqrt(std::max(variance, 0.0));
  }

  FrameShape shape_;
  std::vector<int> receivers_, chirps_;  // Only chirps with all these receivers are used.
  std::vector<Sample> undo_;             // the inverse correction of each of their channels
  // The Doppler bins that are used. The jump visits them all, in a scattered order.
  Index first_row_ = 0, row_step_ = 1, rows_ = 0, row_jump_ = 1;

  Matrix<float> sample_;  // a column for each receiver, with cells_ rows for each chirp
  Vector<float> weighted_;
  RealArray<float> weights_;
  Index cells_ = 0, vectors_ = 0;  // The vectors are those of the cells that count as noise.
  Matrix<float> covariance_, factor_, whitened_, part_;
  WhitenedPower power_;
  float median_ = 0;
  double efficiency_ = 1;
};

}  // namespace hankelbit::detail::radar

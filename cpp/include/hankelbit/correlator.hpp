// Accumulates the covariance of a recording block by block, in constant memory.
//
// Samples and plain signs are correlated directly. Dithered bits confine each I and Q to an
// interval, which is replaced by z = E[x | interval] for a Gaussian x of the fitted variance v. By
// Bussgang's theorem, z/κ is x plus uncorrelated distortion of variance v·(1/κ − 1), where κ =
// E[z²]/v.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/doa/joint/sample_covariance.hpp"
#include "hankelbit/doa/joint/sign_planes.hpp"
#include "hankelbit/linalg/dense.hpp"
#include "hankelbit/radar/frame/truncation.hpp"

namespace hankelbit {

/// One object accumulates only one kind of data: samples, signs or dithered bits. Each add_
/// function returns nullptr on success. Otherwise it returns a static message and adds nothing. The
/// object allocates, keeps no pointer to the data, and serves one thread at a time.
class Correlator {
 public:
  explicit Correlator(std::size_t channels)
      : channels_(channels <= std::size_t{kMaxJointChannels} ? Index(channels) : 0) {}

  /// Why the number of channels was refused, or nullptr.
  const char* problem() const { return channels_ < 2 ? "channels must be 2 to 1024" : nullptr; }
  std::size_t channels() const { return std::size_t(channels_); }

  /// `samples` holds one snapshot after another, each with one value for every channel.
  template <class Real>
  const char* add_samples(const std::complex<Real>* samples, std::size_t snapshots) {
    if (const char* found = block_problem(samples, Correlated::samples)) return found;
    const auto sane = [](Real part) { return std::abs(double(part)) < kMaxMagnitude; };
    const Real* parts = detail::reals_of(samples);
    if (!std::all_of(parts, parts + 2 * snapshots * channels(), sane))
      return "the samples hold NaN, inf or values above 1e100";
    start(Correlated::samples, snapshots);
    for (Index first = 0; first < Index(snapshots); first += kChunk) {
      block_.resize(channels_, std::min(kChunk, Index(snapshots) - first));
      std::copy_n(parts + 2 * first * channels_, 2 * block_.size(),
                  detail::reals_of(block_.data()));
      detail::multiply(block_, detail::adjoint_of(block_), product_);
      detail::add_scaled<double>(1, product_.data(), sum_.data(), sum_.size());
    }
    return nullptr;
  }

  /// Each snapshot is (channels + 3)/4 bytes. Bit 2c is channel c's I and bit 2c + 1 its Q, counted
  /// from the least significant bit of the first byte; it is set where the sample was positive.
  const char* add_signs(const std::uint8_t* bits, std::size_t snapshots) {
    if (const char* found = block_problem(bits, Correlated::signs)) return found;
    start(Correlated::signs, snapshots);
    constexpr Index kMax = detail::SignPlanes::kSnapshots;
    for (Index first = 0; first < Index(snapshots); first += kMax) {
      planes_.correlate(bits + first * ((channels_ + 3) / 4),
                        std::min(kMax, Index(snapshots) - first), gram_);
    }
    return nullptr;
  }

  struct Dither {
    const std::vector<int>& channel;         // each comparison's channel; all must occur
    const std::complex<double>* thresholds;  // null if unknown, but uniform over the width
    bool shared;                             // whether all snapshots use the same thresholds
    double delta;                            // the full width of the dither
  };

  /// Each snapshot is packed as for Estimator::estimate.
  const char* add_dithered(const std::uint8_t* bits, std::size_t snapshots, const Dither& dither) {
    if (const char* found = block_problem(bits, Correlated::dithered)) return found;
    std::vector<int> counts(channels());
    for (const int c : dither.channel) {
      if (c < 0 || c >= channels_) return "a comparison names a channel that does not exist";
      ++counts[c];
    }
    if (std::count(counts.begin(), counts.end(), 0) > 0) return "every channel needs a comparison";
    if (!(dither.delta > 1 / kMaxMagnitude && dither.delta < kMaxMagnitude))
      return "delta must be from 1e-100 to 1e100";
    const std::size_t size = dither.channel.size();
    const double* levels = detail::reals_of(dither.thresholds);
    const auto sane = [&](double level) { return std::abs(level) < 1e9 * dither.delta; };
    if (levels && !std::all_of(levels, levels + 2 * size * (dither.shared ? 1 : snapshots), sane))
      return "thresholds must be finite, and on the scale of delta";
    if (snapshots_ == 0) unit_ = dither.delta;
    fixed_thresholds_ |= levels != nullptr && dither.shared && snapshots > 1;
    start(Correlated::dithered, snapshots);
    for (std::size_t n = 0; n < snapshots; ++n) {
      const std::uint8_t* row = bits + n * ((size + 3) / 4);
      hold(row, dither, levels && !dither.shared ? levels + 2 * n * size : levels, counts);
      if (++held_ == kChunk) correlate_held();
    }
    return nullptr;
  }

  /// The covariance of all snapshots so far. More can be added afterwards.
  SampleCovariance covariance() const {
    if (held_ > 0) {
      Correlator whole = *this;
      whole.correlate_held();
      return whole.covariance();
    }
    SampleCovariance result{{}, snapshots_, kind_};
    if (snapshots_ == 0) return result;
    const auto mean = [&](Index a, Index b) {
      const double sum = gram_(std::max(a, b), std::min(a, b)) / snapshots_;
      return kind_ == Correlated::signs ? sum : sum * unit_ * unit_ / (share(a) * share(b));
    };
    double proper = 0, improper = 0, chance = 0;
    for (Index i = 0; i < channels_; ++i) {
      for (Index j = 0; j < channels_; ++j) {
        if (kind_ == Correlated::samples) {
          result.matrix.push_back(sum_(i, j) / snapshots_);
          continue;
        }
        const double ii = mean(2 * i, 2 * j), qq = mean(2 * i + 1, 2 * j + 1);
        const double qi = mean(2 * i + 1, 2 * j), iq = mean(2 * i, 2 * j + 1);
        result.matrix.emplace_back(ii + qq, qi - iq);
        if (i == j) continue;
        proper += std::norm(result.matrix.back());
        improper += (ii - qq) * (ii - qq) + (qi + iq) * (qi + iq);
        chance += 4 * mean(2 * i, 2 * i) * mean(2 * j, 2 * j) / snapshots_;
      }
    }
    result.steady =
        fixed_thresholds_ || improper > kSteadyShare * proper + kSteadyOverChance * chance;
    for (Index c = 0; c < channels_ && kind_ == Correlated::dithered; ++c) {
      const double variance = std::pow(deviation_ * unit_, 2);
      result.distortion.push_back(variance * (1 / share(2 * c) + 1 / share(2 * c + 1) - 2));
    }
    return result;
  }

 private:
  static constexpr Index kChunk = 256;  // snapshots; the first chunk fixes v to a few percent
  static constexpr double kMaxMagnitude = 1e100;
  // The pseudo-covariance E[x·xᵀ] is zero for circular waves, and as large as E[x·xᴴ] for waves of
  // constant phase. The waves count as steady if its squared norm exceeds kSteadyShare of the
  // covariance's, plus kSteadyOverChance times what sampling error gives.
  static constexpr double kSteadyShare = 0.25, kSteadyOverChance = 10;

  const char* block_problem(const void* block, Correlated kind) const {
    if (problem() != nullptr) return problem();
    if (block == nullptr) return "the block is a null pointer";
    const bool mixed = snapshots_ > 0 && kind != kind_;
    return mixed ? "samples, signs and dithered bits cannot share one covariance" : nullptr;
  }

  void start(Correlated kind, std::size_t snapshots) {
    const Index parts = 2 * channels_;
    if (snapshots_ == 0) {
      kind_ = kind;
      if (kind == Correlated::samples) sum_.setZero(channels_, channels_);
      if (kind != Correlated::samples) gram_.setZero(parts, parts);
      if (kind == Correlated::signs) planes_ = detail::SignPlanes(parts);
      if (kind == Correlated::dithered) {
        lower_.resize(kChunk, parts), upper_.resize(kChunk, parts), centre_.resize(kChunk, parts);
        resolved_.assign(parts, 0);
      }
    }
    snapshots_ += double(snapshots);
  }

  double share(Index part) const { return std::max(resolved_[part] / snapshots_, 1e-6); }

  // Buffers the intervals of one snapshot. If the thresholds are unknown, the mean sign times Δ/2
  // is an unbiased estimate of the sample, and is used as an exact value.
  void hold(const std::uint8_t* bits, const Dither& dither, const double* levels,
            const std::vector<int>& counts) {
    const float open = levels != nullptr ? std::numeric_limits<float>::infinity() : 0;
    const double scale = 1 / unit_;
    for (Index p = 0; p < 2 * channels_; ++p) lower_(held_, p) = -open, upper_(held_, p) = open;
    for (std::size_t k = 0; k < 2 * dither.channel.size(); ++k) {
      const int c = dither.channel[k / 2];
      float &low = lower_(held_, 2 * c + k % 2), &high = upper_(held_, 2 * c + k % 2);
      const bool above = (bits[k / 8] >> k % 8 & 1) != 0;
      if (levels == nullptr) {
        high = low += float((above ? 0.5 : -0.5) * dither.delta * scale / counts[c]);
      } else if (const auto level = float(levels[k] * scale); above) {
        low = std::max(low, level);
      } else {
        high = std::min(high, level);
      }
    }
    for (Index p = 0; p < 2 * channels_; ++p) {
      if (lower_(held_, p) > upper_(held_, p)) std::swap(lower_(held_, p), upper_(held_, p));
    }
  }

  detail::TruncationSums truncate(Index part, float weight) {
    std::fill_n(&centre_(0, part), held_, 0.f);
    return detail::Truncation::apply(&lower_(0, part), &upper_(0, part), &centre_(0, part), held_,
                                     deviation_, weight, std::numeric_limits<float>::infinity());
  }

  // Finds the maximum-likelihood variance of the intervals, by iterating v ← mean(z²)/κ.
  void fit_deviation() {
    deviation_ = 0.25f;
    for (int step = 0; step < 30; ++step) {
      double squares = 0, information = 1e-9;
      for (Index p = 0; p < 2 * channels_; ++p) {
        const detail::TruncationSums sums = truncate(p, 0);
        squares += sums.squares, information += sums.information;
      }
      const double factor = std::sqrt(squares / information);
      deviation_ = std::clamp(float(deviation_ * factor), 1e-6f, 1e2f);
      if (std::abs(factor - 1) < 1e-3) return;
    }
  }

  void correlate_held() {
    if (deviation_ == 0) fit_deviation();
    block_.resize(2 * channels_, (held_ + 1) / 2);
    // Two real snapshots are packed into one complex column. The real part of its outer product is
    // the sum of their two outer products.
    for (Index p = 0; p < 2 * channels_; ++p) {
      resolved_[p] += truncate(p, 1).information;
      for (Index n = 0; n < held_; n += 2)
        block_(p, n / 2) = {centre_(n, p), n + 1 < held_ ? centre_(n + 1, p) : 0};
    }
    detail::multiply(block_, detail::adjoint_of(block_), product_);
    for (Index k = 0; k < gram_.size(); ++k) gram_.data()[k] += product_.data()[k].real();
    held_ = 0;
  }

  Index channels_, held_ = 0;
  Correlated kind_ = Correlated::samples;
  double snapshots_ = 0, unit_ = 1;
  Matrix<double> sum_, block_, product_;
  RealMatrix<double> gram_;  // for bits: sums of products of all I and Q; lower triangle only
  detail::SignPlanes planes_;
  RealMatrix<float> lower_, upper_, centre_;  // of the snapshots held, in multiples of unit_
  std::vector<double> resolved_;              // Σ κ
  float deviation_ = 0;
  bool fixed_thresholds_ = false;
};

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

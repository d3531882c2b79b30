// The samples of a frame, from an interval around each I and Q. Expectation propagation between two
// views, as in "Vector Approximate Message Passing for the Generalized Linear Model"
// (arXiv:1612.01186):
//  1. Each sample. A Gaussian prediction p of variance v, cut to its interval, has the mean m and
//     loses the share k of its variance. With k̄ the frame's mean, r = p + (m − p)/k̄ is the frame
//     in white noise. v is fitted to the intervals, by the fixed point v = mean (m − p)² / k̄.
//  2. Each range-Doppler cell. R = FFT(r) gets the Wiener gain g = max(0, 1 − level/P), where P is
//     the cell's power averaged over the channels. With ḡ the mean of ∂(gR)/∂R, the next prediction
//     is p = IFFT((g − ḡ)·R)/(1 − ḡ).
// Taking out k̄ and ḡ passes on only what each view adds. An exact sample, a clipped one, a lost
// one and a sign differ only in their two ends.
#pragma once

#include "hankelbit/radar/frame/range_doppler.hpp"
#include "hankelbit/radar/frame/signs.hpp"
#include "hankelbit/radar/frame/strong_level.hpp"
#include "hankelbit/radar/frame/truncation.hpp"

namespace hankelbit::detail {

/// How the decoder goes about a frame.
struct Schedule {
  static constexpr float kNoLimit = std::numeric_limits<float>::infinity();

  int rounds;       // predictions made with the level at the noise
  float quartiles;  // that level, as in strong_level(); at 3, up to 1% of the noise's cells pass
  /// If positive, the level starts at the strongest cell, and first falls by this much a round. The
  /// ghosts of a regular pattern of gaps then fade before they can be taken for echoes.
  float descent_db;
  /// A limit on 1/k̄. Where gaps are regular, some patterns are seen in full, and overshoot further
  /// in each round if the step reaches 2.
  float max_step;
  /// A limit on |m − p|, in deviations, before it is divided by k̄. A prediction is worse than v
  /// says at the edges of a frame, and signs would correct it there by ever more in each round.
  float max_shift;
};

/// Only a sign that contradicts its prediction by over 1.4 deviations is shortened.
inline constexpr Schedule kDithered{4, 3, 0, Schedule::kNoLimit, 1.8f};
/// Without a dither, a strong echo's harmonics look like echoes until it is in the prediction.
inline constexpr Schedule kUndithered{2, 3, 6, Schedule::kNoLimit, Schedule::kNoLimit};
/// The ghosts of a gap can be nearly as strong as the error that causes them, so the level falls no
/// faster than that error does. It ends high, or cells of noise would be refilled into ghosts.
inline constexpr Schedule kRefilling{6, 6, 3, 1.5f, Schedule::kNoLimit};

class Decoder {
 public:
  using Sample = std::complex<float>;

  /// With `tapered`, the cells are taken through a Hann window. That gives up some of what the
  /// samples tell, but keeps a frame sparse whose echoes stand far more than 40 dB over the floor.
  Decoder(const FrameShape& shape, bool tapered)
      : shape_(shape),
        lower_(padded(2 * FrameFft::kRows * shape.samples)),
        upper_(lower_),
        gains_(2 * shape.samples) {
    if (tapered) over_loops_ = hann(shape.loops, 0.5), over_samples_ = hann(shape.samples, 0.5);
    // One from each stretch of the frame. Steps of the golden ratio fall evenly on every axis.
    const std::int64_t size = 2 * shape.size(), count = std::min<std::int64_t>(kFittedValues, size);
    fitted_.reserve(count);
    for (std::int64_t k = 0; k < count; ++k) {
      const std::int64_t first = k * size / count, width = (k + 1) * size / count - first;
      const auto value = Index(first + (width * std::uint32_t(k * 2654435769) >> 32));
      const Index sample = value / 2;
      if (!tapered || over_loops_[sample / (shape.channels() * shape.samples)] *
                              over_samples_[sample % shape.samples] >=
                          kFittedTaper) {
        fitted_.push_back(int(value));
      }
    }
    subset_.resize(Index(fitted_.size()), 3);
  }

  /// r, in which weak echoes keep their size. `power` is room for (loops, samples). False if the
  /// numbers are too large for single precision.
  bool decode(const Signs& signs, FrameFft& fft, float* power, Sample* frame) {
    const Schedule& schedule = signs.dithered() ? kDithered : kUndithered;
    return run({&signs, nullptr, nullptr}, schedule, schedule.max_step, fft, power, frame);
  }

  /// m, which stays within the intervals. Ends are infinite where open, and equal where exact.
  bool refill(const float* lower, const float* upper, FrameFft& fft, float* power, Sample* frame) {
    return run({nullptr, lower, upper}, kRefilling, 1, fft, power, frame);
  }

  void rebuild_linearly(const Signs& signs, Sample* frame) {
    for_each_block([&](Index first, Index count) {
      signs.rebuild(first, count, parts_of(frame, first), upper_.data());
    });
  }

 private:
  // The variance is one number, which this many values fix to a few percent.
  static constexpr Index kFittedValues = 1 << 13;
  static constexpr int kMaxFitSteps = 12;
  static constexpr double kFitTolerance = 0.02;
  // With less, the intervals say next to nothing, and dividing by k̄ would only blow up rounding.
  static constexpr double kMinInformation = 1e-3;
  // A frame that is not sparse has ḡ near 1, and dividing by 1 − ḡ would diverge.
  static constexpr float kMaxMeanGain = 0.5f;
  // Dividing by the taper magnifies the prediction's error, so v is fitted where it is this high.
  static constexpr float kFittedTaper = 0.25f;

  struct Ends {
    const Signs* signs;  // or else these:
    const float *lower, *upper;
  };

  float* parts_of(Sample* frame, Index row) const {
    return reinterpret_cast<float*>(frame + row * shape_.samples);
  }

  template <class Work>
  void for_each_block(Work work) const {
    for (Index first = 0; first < shape_.rows(); first += FrameFft::kRows)
      work(first, std::min(FrameFft::kRows, shape_.rows() - first));
  }

  bool run(const Ends& ends, const Schedule& schedule, float last_step, FrameFft& fft, float* power,
           Sample* frame) {
    start(ends);
    std::fill_n(frame, shape_.size(), Sample(0));
    const float fall = schedule.descent_db > 0 ? std::pow(10.f, -schedule.descent_db / 10) : 0;
    float share = 1;
    for (int rounds = schedule.rounds;;) {
      const float weight =
          std::min(fit_deviation(frame), rounds > 0 ? schedule.max_step : last_step);
      for_each_block([&](Index first, Index count) {
        refine(ends, first, count, weight, schedule.max_shift, parts_of(frame, first));
        if (rounds == 0) return;
        taper(frame, first, count, false);
        fft.along_rows(frame + first * shape_.samples, count, false);
      });
      if (rounds == 0) return true;
      fft.along_loops(frame, false);
      const float max_power = mean_power(frame, shape_, power);
      if (!std::isfinite(max_power)) return false;
      const float noise = strong_level(power, shape_.loops * shape_.samples, schedule.quartiles);
      const float level = std::max(noise, (share *= fall) * max_power);
      rounds -= level == noise;
      keep_strong_cells(power, level, frame);
      fft.along_loops(frame, true);
      for_each_block([&](Index first, Index count) {
        fft.along_rows(frame + first * shape_.samples, count, true);
        taper(frame, first, count, true);
      });
    }
  }

  void start(const Ends& ends) {
    double squares = 0, count = 0;
    for (Index i = 0; i < subset_.rows(); ++i) {
      if (ends.signs != nullptr) {
        ends.signs->ends(fitted_[i], subset_(i, 0), subset_(i, 1));
      } else {
        subset_(i, 0) = ends.lower[fitted_[i]], subset_(i, 1) = ends.upper[fitted_[i]];
      }
      for (const double end : {subset_(i, 0), subset_(i, 1)}) {
        if (std::isfinite(end)) squares += end * end, ++count;
      }
    }
    // Signs against zero have no scale, and get 1.
    deviation_ = squares > 0 ? float(std::sqrt(squares / count)) : 1;
    deviation_ = std::max(deviation_, std::numeric_limits<float>::min());
    min_deviation_ = deviation_ * std::numeric_limits<float>::epsilon();
  }

  // Returns 1/k̄.
  float fit_deviation(Sample* prediction) {
    const Index count = subset_.rows();
    for (Index i = 0; i < count; ++i) subset_(i, 2) = parts_of(prediction, 0)[fitted_[i]];
    for (int step = 1;; ++step) {
      const TruncationSums sums = Truncation::apply(&subset_(0, 0), &subset_(0, 1), &subset_(0, 2),
                                                    count, deviation_, 0, Schedule::kNoLimit);
      const double information = std::max(sums.information / double(count), kMinInformation);
      const double factor = std::sqrt(sums.squares / double(count) / information);
      if (!(std::abs(factor - 1) >= kFitTolerance) || step == kMaxFitSteps)
        return float(1 / information);
      deviation_ = std::max(float(deviation_ * factor), min_deviation_);
    }
  }

  void refine(const Ends& ends, Index first, Index count, float weight, float max_shift,
              float* parts) {
    const Index each = 2 * shape_.samples;
    const bool signs = ends.signs != nullptr;
    if (signs) ends.signs->ends(first, count, lower_.data(), upper_.data());
    Truncation::apply(signs ? lower_.data() : ends.lower + first * each,
                      signs ? upper_.data() : ends.upper + first * each, parts, count * each,
                      deviation_, weight, max_shift);
  }

  void taper(Sample* frame, Index first, Index count, bool undo) const {
    for (Index row = first; row < first + count && over_loops_.size() > 0; ++row) {
      const float height = over_loops_[row / shape_.channels()];
      Sample* values = frame + row * shape_.samples;
      for (Index n = 0; n < shape_.samples; ++n)
        values[n] *= undo ? 1 / (height * over_samples_[n]) : height * over_samples_[n];
    }
  }

  HANKELBIT_SHARED_KERNEL void keep_strong_cells(float* power, float level, Sample* spectrum) {
    Eigen::Map<RealArray<float>> gain(power, shape_.loops * shape_.samples);
    gain = 1 - level / gain.max(level);
    // The gain follows the cell's own power, which adds (1 − g)/channels to the derivative.
    const float mean = gain.mean(), passed = (gain * 1e30f).min(1.f).mean();
    const float slope = std::min(mean + (passed - mean) / float(shape_.channels()), kMaxMeanGain);
    gain = (gain - slope) / (1 - slope);
    for (Index row = 0; row < shape_.rows(); ++row) {
      for (Index n = 0; n < shape_.samples && row % shape_.channels() == 0; ++n)
        gains_[2 * n] = gains_[2 * n + 1] = *power++;
      Eigen::Map<RealArray<float>>(parts_of(spectrum, row), gains_.size()) *= gains_;
    }
  }

  FrameShape shape_;
  std::vector<float> lower_, upper_;  // of a block of signs
  RealArray<float> gains_, over_loops_, over_samples_;
  std::vector<int> fitted_;
  RealMatrix<float> subset_;  // the two ends and the prediction of each of those
  float deviation_ = 1, min_deviation_ = 0;
};

}  // namespace hankelbit::detail

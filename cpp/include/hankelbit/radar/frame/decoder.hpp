// Reconstructs a frame from an interval around each I and Q. Expectation propagation alternates two
// steps, as in "Vector Approximate Message Passing for the Generalized Linear Model"
// (arXiv:1612.01186):
//  1. Each sample. A Gaussian prediction p of variance v, truncated to its interval, has mean m and
//     loses the share k of its variance. With k̄ the frame's mean, r = p + (m − p)/k̄ is the frame
//     in white noise. v is fitted to the intervals, by the fixed point v = mean (m − p)² / k̄.
//  2. Each range-Doppler cell. R = FFT(r) gets the Wiener gain g = max(0, 1 − level/P), where P is
//     the cell's power averaged over the channels. With ḡ the mean of ∂(gR)/∂R, the next prediction
//     is p = IFFT((g − ḡ)·R)/(1 − ḡ).
// The terms in k̄ and ḡ pass on only each step's extrinsic information. Exact, clipped and lost
// samples and signs are all handled alike, and differ only in the ends of their intervals.
#pragma once

#include "hankelbit/radar/frame/range_doppler.hpp"
#include "hankelbit/radar/frame/signs.hpp"
#include "hankelbit/radar/frame/strong_level.hpp"
#include "hankelbit/radar/frame/truncation.hpp"

namespace hankelbit::detail {

/// The iteration settings for one kind of frame.
struct Schedule {
  static constexpr float kNoLimit = std::numeric_limits<float>::infinity();

  int rounds;       // the number of rounds once the level has reached the noise
  float quartiles;  // sets that level (see strong_level); at 3, up to 1% of noise cells pass
  /// If this is positive, the level starts at the strongest cell and falls by this much in each
  /// round until it reaches the noise. The ghosts of a regular pattern of gaps then fade before
  /// they can be taken for echoes.
  float descent_db;
  /// The limit on 1/k̄. With regular gaps, some signal components are observed in full, and a step
  /// of 2 or more would make their errors grow in each round.
  float max_step;
  /// The limit on |m − p|, in standard deviations, before the division by k̄. At the edges of a
  /// frame the prediction's error exceeds v, and without a limit the signs would overcorrect it
  /// more in each round.
  float max_shift;
};

/// The limit on the shift only affects a sign that contradicts its prediction by over 1.4 standard
/// deviations.
inline constexpr Schedule kDithered{4, 3, 0, Schedule::kNoLimit, 1.8f};
/// Without a dither, a strong echo's harmonics look like echoes until it is in the prediction.
inline constexpr Schedule kUndithered{2, 3, 6, Schedule::kNoLimit, Schedule::kNoLimit};
/// The ghosts of a gap can be nearly as strong as the error that causes them, so the level must not
/// fall faster than that error. The final level is high, because noise cells that passed it would
/// fill the gaps with new ghosts.
inline constexpr Schedule kRefilling{6, 6, 3, 1.5f, Schedule::kNoLimit};

class Decoder {
 public:
  using Sample = std::complex<float>;

  /// With `tapered`, the spectrum is taken through a Hann window. That loses some information, but
  /// keeps the spectrum sparse when echoes are far more than 40 dB above the noise floor.
  Decoder(const FrameShape& shape, bool tapered)
      : shape_(shape),
        lower_(padded(2 * FrameFft::kRows * shape.samples)),
        upper_(lower_),
        gains_(2 * shape.samples) {
    if (tapered) over_loops_ = hann(shape.loops, 0.5), over_samples_ = hann(shape.samples, 0.5);
    // The variance is fitted on a subset, with one value from each equal stretch of the frame.
    // Offsets that step by the golden ratio spread the subset evenly over every axis.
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

  /// Decodes signs, and writes r to `frame`. Unlike m, r keeps the amplitudes of weak echoes.
  /// `power` is scratch for loops × samples values. Returns false if the numbers overflow single
  /// precision.
  bool decode(const Signs& signs, FrameFft& fft, float* power, Sample* frame) {
    const Schedule& schedule = signs.dithered() ? kDithered : kUndithered;
    return run({&signs, nullptr, nullptr}, schedule, schedule.max_step, fft, power, frame);
  }

  /// Like decode(), but writes m, which lies within the given intervals. An open end is infinite,
  /// and an exact sample has equal ends.
  bool refill(const float* lower, const float* upper, FrameFft& fft, float* power, Sample* frame) {
    return run({nullptr, lower, upper}, kRefilling, 1, fft, power, frame);
  }

  void rebuild_linearly(const Signs& signs, Sample* frame) {
    for_each_block([&](Index first, Index count) {
      signs.rebuild(first, count, parts_of(frame, first), upper_.data());
    });
  }

 private:
  // This many values determine the single variance to a few percent.
  static constexpr Index kFittedValues = 1 << 13;
  static constexpr int kMaxFitSteps = 12;
  static constexpr double kFitTolerance = 0.02;
  // The floor on k̄. Below it the intervals carry almost no information, and dividing by k̄ would
  // only amplify rounding.
  static constexpr double kMinInformation = 1e-3;
  // A frame that is not sparse has ḡ near 1, and dividing by 1 − ḡ would diverge.
  static constexpr float kMaxMeanGain = 0.5f;
  // Undoing the taper magnifies the prediction's error, so v is fitted only where the taper is at
  // least this high.
  static constexpr float kFittedTaper = 0.25f;

  struct Ends {
    const Signs* signs;  // null if `lower` and `upper` give the ends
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
    // Signs against a zero threshold carry no scale, so their deviation is set to 1.
    deviation_ = squares > 0 ? float(std::sqrt(squares / count)) : 1;
    deviation_ = std::max(deviation_, std::numeric_limits<float>::min());
    min_deviation_ = deviation_ * std::numeric_limits<float>::epsilon();
  }

  // Fits the prediction's standard deviation to the intervals, and returns 1/k̄.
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
    // The gain depends on the cell's own power, which adds (1 − g)/channels to the derivative.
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
  RealMatrix<float> subset_;  // a row for each of fitted_: lower end, upper end, prediction
  float deviation_ = 1, min_deviation_ = 0;
};

}  // namespace hankelbit::detail

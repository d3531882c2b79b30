// The range-Doppler spectrum of each channel c, with Hann windows h that each sum to 1:
//   X[d, c, r] = FFT over l and n of  h[l]·h[n]·correction[c]·exp(2πj·turn[c]·n)·x[l, c, n].
// Real samples have each channel's DC offset removed, and are doubled to keep an echo's amplitude.
#pragma once

#include "hankelbit/radar/frame/fourier.hpp"
#include "hankelbit/radar/frame/mean_power.hpp"
#include "hankelbit/radar/frame/words.hpp"

namespace hankelbit::detail {

/// The periodic Hann window, sin²(π·(n + start)/length). It is all ones below kMinWindowLength.
inline RealArray<float> hann(Index length, double start = 0) {
  RealArray<float> window = RealArray<float>::Ones(length);
  for (Index n = 0; n < length && length >= kMinWindowLength; ++n)
    window[n] = float(std::pow(std::sin(kPi * (double(n) + start) / double(length)), 2));
  return window;
}

class RangeDoppler {
 public:
  using Sample = std::complex<float>;

  /// `corrections` and `turns` may be empty. A correction of 0 silences its channel.
  RangeDoppler(const FrameShape& shape, bool real,
               const std::vector<std::complex<double>>& corrections,
               const std::vector<double>& turns)
      : fft_(shape),
        real_(real),
        over_loops_(hann(shape.loops)),
        over_samples_(hann(shape.samples)),
        corrections_(corrections.begin(), corrections.end()),
        weights_(turns.empty() ? shape.samples : shape.channels() * shape.samples),
        row_(real ? shape.samples : 0),
        offsets_(real ? shape.channels() : 0) {
    over_loops_ /= over_loops_.sum(), over_samples_ /= over_samples_.sum();
    corrections_.resize(shape.channels(), 1);
    for (Index i = 0; i < weights_.size(); ++i) {
      const Index n = i % shape.samples;
      const double turn = turns.empty() ? 0 : turns[i / shape.samples] * double(n);
      weights_[i] = Sample(std::polar(double(over_samples_[n]), 2 * kPi * turn));
    }
  }

  FrameFft& fft() { return fft_; }

  /// `values` holds either real samples, or the I and Q of each sample. In the second case it may
  /// be the same memory as `spectrum`.
  void operator()(const float* values, Sample* spectrum) {
    const Index each = (real_ ? 1 : 2) * fft_.shape().samples;
    run([=](Index row, float*) { return values + row * each; }, spectrum);
  }

  void operator()(const WordReader& reader, const std::int16_t* words, Sample* spectrum) {
    run([&](Index row, float* room) { return reader.read(words, row, room), room; }, spectrum);
  }

 private:
  using Row = Eigen::Map<Eigen::Array<Sample, Eigen::Dynamic, 1>>;
  using GivenRow = Eigen::Map<const Eigen::Array<Sample, Eigen::Dynamic, 1>>;

  template <class Read>
  void run(Read read, Sample* spectrum) {
    const FrameShape& shape = fft_.shape();
    const Index size = shape.samples, channels = shape.channels(), rows = shape.rows();
    std::fill(offsets_.begin(), offsets_.end(), 0);
    for (Index row = 0; real_ && row < rows; ++row)
      offsets_[row % channels] += offset_of(read(row, row_.data())) / double(shape.loops);
    for (Index first = 0; first < rows; first += FrameFft::kRows) {
      const Index count = std::min(FrameFft::kRows, rows - first);
      for (Index row = first; row < first + count; ++row) {
        Sample* out = spectrum + row * size;
        weigh(read(row, real_ ? row_.data() : reinterpret_cast<float*>(out)), row, out);
      }
      fft_.along_rows(spectrum + first * size, count, false);
    }
    fft_.along_loops(spectrum, false);
  }

  // The DC offset is a Hann-weighted mean. A plain mean would pick up leakage from every echo, and
  // subtracting it would leave a ghost at zero range.
  double offset_of(const float* values) const {
    const Eigen::Map<const RealArray<float>> row(values, over_samples_.size());
    return double(values[0]) + double(((row - values[0]) * over_samples_).sum());
  }

  HANKELBIT_SHARED_KERNEL void weigh(const float* values, Index row, Sample* out) const {
    const Index size = fft_.shape().samples, channel = row % fft_.shape().channels();
    const Sample* given = real_ ? out : reinterpret_cast<const Sample*>(values);
    for (Index n = 0; real_ && n < size; ++n) out[n] = 2 * (values[n] - float(offsets_[channel]));
    const Sample factor = corrections_[channel] * over_loops_[row / fft_.shape().channels()];
    Row(out, size) = GivenRow(given, size) *
                     GivenRow(&weights_[channel * size % weights_.size()], size) * factor;
  }

  FrameFft fft_;
  bool real_;
  RealArray<float> over_loops_, over_samples_;
  std::vector<Sample> corrections_;
  Vector<float> weights_;  // for each sample, and for each channel too if `turns` is given
  std::vector<float> row_;
  std::vector<double> offsets_;
};

}  // namespace hankelbit::detail

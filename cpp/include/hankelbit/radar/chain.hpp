// The steps from a frame to its points, in order:
//   words, floats or bits → decode → range-Doppler → cells → hypotheses → points.
// detect() goes as far as the cells, and points() does the rest. Python checks the radar's health
// between the two calls, and Processor makes them one after the other.
#pragma once

#include <optional>

#include "hankelbit/radar/detection/cell_finder.hpp"
#include "hankelbit/radar/detection/fit_noise.hpp"
#include "hankelbit/radar/detection/harmonics.hpp"
#include "hankelbit/radar/detection/thresholds.hpp"
#include "hankelbit/radar/frame/decoder.hpp"
#include "hankelbit/radar/hypotheses/selection.hpp"
#include "hankelbit/radar/points.hpp"

namespace hankelbit::detail::radar {

/// The ratio of a detection's power to its background, for a map that averages so many channels.
inline double detection_threshold(const RadarSetup& setup, int channels) {
  return min_ratio(setup.loops, setup.samples, channels, setup.false_alarm, setup.min_snr_db);
}

class Chain {
 public:
  /// Returns null if the set-up is invalid, and then sets `problem` to the reason.
  static std::unique_ptr<Chain> make(const RadarSetup& setup, const ChainTuning& tuning,
                                     const char*& problem) {
    SelectionSetup selection;
    if ((problem = problem_of(setup)) != nullptr) return nullptr;
    if ((problem = WordReader(setup.words, shape_of(setup), setup.real_samples).problem()) !=
        nullptr)
      return nullptr;
    if ((problem = set_up_selection(setup, selection)) != nullptr) return nullptr;
    std::unique_ptr<Chain> chain(new Chain(setup, selection, tuning));
    if ((problem = chain->selector_.problem()) != nullptr) chain.reset();
    return chain;
  }
  Chain(const Chain&) = delete;

  const RadarSetup& setup() const { return setup_; }
  const ChainTuning& tuning() const { return tuning_; }
  const FrameShape& shape() const { return shape_; }
  std::size_t frame_words() const { return std::size_t(reader_.frame_words()); }
  std::size_t frame_values() const {
    return std::size_t(shape_.size()) * (setup_.real_samples ? 1 : 2);
  }

  /// Each of these three fills spectrum() and cells(), or returns what is wrong with the frame.
  const char* detect(const std::int16_t* words, std::size_t count) {
    if (words == nullptr) return kNullFrame;
    if (count != frame_words()) return "the number of words is not that of a frame";
    transform_(reader_, words, spectrum_.data());
    return find_cells();
  }

  const char* detect(const float* values, std::size_t count) {
    if (values == nullptr) return kNullFrame;
    if (count != frame_values()) return "the number of values is not that of a frame";
    transform_(values, spectrum_.data());
    return find_cells();
  }

  const char* detect(const OneBitFrame& frame) {
    if (!decoder_) return "the set-up has real samples, but a one-bit frame has I and Q";
    const Signs signs(frame, shape_);
    if (signs.problem() != nullptr) return signs.problem();
    if (setup_.linear_decoder) {
      decoder_->rebuild_linearly(signs, spectrum_.data());
    } else if (!decoder_->decode(signs, transform_.fft(), power_.data(), spectrum_.data())) {
      return kNotFinite;
    }
    if (const char* problem = detect(reinterpret_cast<float*>(spectrum_.data()), frame_values()))
      return problem;
    harmonics_.remove(cells_);
    return nullptr;
  }

  /// The range-Doppler spectrum of the last frame, as (loops, channels, samples).
  const Sample* spectrum() const { return spectrum_.data(); }
  /// The detected cells at every range and on every channel, until points() narrows them.
  const Cells& cells() const { return cells_; }

  /// The points of the last frame, which all get the number `frame`. Without an `estimator`, their
  /// directions are those of the selected hypotheses.
  const PointCloud& points(std::int64_t frame, const Interrupt& interrupt = {},
                           CellEstimator* estimator = nullptr) {
    keep_cells_in_range();
    cells_.narrow(angle_channels_);
    fit_noise_.state(cells_, angle_channels_);
    const FrameEchoes& found =
        selector_.select(estimator ? estimator->measure(cells_) : cells_, interrupt);
    const bool revised = estimator != nullptr && !requested(interrupt);
    points_.make(cells_, revised ? estimator->estimate(cells_, found) : found.echoes, frame,
                 cloud_.points);
    cloud_.status = finder_.overflowed() || found.overflowed ? Status::more_targets : Status::ok;
    return cloud_;
  }

 private:
  // The transmitter's leakage fills this many range bins from zero.
  static constexpr int kLeakageBins = 3;
  // With real samples, an echo within this many bins of zero or of half the sample rate overlaps
  // the main lobe of its own mirror image.
  static constexpr int kMirrorBins = 2;

  Chain(const RadarSetup& setup, const SelectionSetup& selection, const ChainTuning& tuning)
      : setup_(setup),
        tuning_(tuning),
        shape_(shape_of(setup)),
        detection_(detection_of(setup)),
        thresholds_(setup.loops, setup.samples, detection_.live_channels, setup.false_alarm,
                    setup.min_snr_db),
        angle_channels_(angle_channels(setup)),
        spectrum_(shape_.size()),
        power_(shape_.loops * shape_.samples),
        reader_(setup.words, shape_, setup.real_samples),
        transform_(shape_, setup.real_samples, corrections_at(setup, 0), setup.correction_turns),
        noise_(shape_, setup.real_samples || setup.image_band,
               corrections_at(setup, setup.samples / 2)),
        fit_noise_(noise_, shape_),
        finder_(detection_, tuning_, spectrum_.data(), power_.data(), noise_),
        harmonics_(detection_, corrections_at(setup, setup.samples / 2)),
        selector_(selection, tuning),
        points_(setup, selection.array) {
    if (!setup.real_samples) decoder_.emplace(shape_, false);
    detection_.factor = thresholds_(detection_.live_channels);
    cells_.reserve(setup.max_cells, shape_.channels());
    cells_.noise_shares.reserve(setup.max_cells * angle_channels_.size());
    selector_.reserve(setup.max_cells);
    cloud_.points.reserve(setup.max_points);
  }

  static DetectionSetup detection_of(const RadarSetup& setup) {
    const int channels = int(setup.channels()), live = channels - int(setup.dead_channels.size());
    return {setup.loops,
            channels,
            setup.samples,
            live,
            0,  // Each frame sets the factor, from its noise.
            threshold_factor(1, 0, training_cells(1 << 16), setup.false_alarm),
            chance_fit(live, setup.false_alarm),
            setup.range_bias_m / setup.range_bin_m(),
            setup.moving_only,
            setup.max_cells};
  }

  // The cell's range bin before the calibration removed the range bias. The leakage and the image
  // band are fixed in beat frequency, so they are recognised by this bin.
  double beat_bin(const Cell& cell) const {
    return double(cell.range_bin) + std::rint(detection_.bias_bins);
  }

  void keep_cells_in_range() {
    const int end = setup_.image_band || setup_.real_samples ? int(std::rint(setup_.samples / 2.0))
                                                             : setup_.samples;
    const bool limited = setup_.min_range_m < setup_.max_range_m;
    cells_.keep([&](std::size_t k) {
      const Cell& cell = cells_.rows[k];
      const double range_m = points_.range_m(cell.doppler, cell.distance);
      if (beat_bin(cell) < (limited ? 0 : kLeakageBins) || beat_bin(cell) >= end) return false;
      return !limited || (setup_.min_range_m <= range_m && range_m <= setup_.max_range_m);
    });
  }

  const char* find_cells() {
    const float live = float(detection_.live_channels) / float(detection_.channels);
    const float strongest = mean_power(spectrum_.data(), shape_, power_.data()) / live;
    if (!std::isfinite(strongest)) return kNotFinite;
    if (live < 1) power_ /= live;
    if (noise_.measure(spectrum_.data(), power_.data(), rounding_of(strongest)) &&
        !std::isfinite(power_.sum()))
      return kNotFinite;
    detection_.factor = thresholds_(detection_.live_channels * noise_.efficiency());
    finder_.find(cells_);
    fit_noise_.mark_buried(cells_);
    if (!setup_.real_samples) return nullptr;
    cells_.keep([&](std::size_t k) {
      const double bin = beat_bin(cells_.rows[k]);
      return bin >= kMirrorBins && bin <= setup_.samples / 2.0 - kMirrorBins;
    });
    return nullptr;
  }

  RadarSetup setup_;
  ChainTuning tuning_;
  FrameShape shape_;
  DetectionSetup detection_;
  ThresholdTable thresholds_;
  std::vector<int> angle_channels_;
  Vector<float> spectrum_;
  RealArray<float> power_;
  WordReader reader_;
  RangeDoppler transform_;
  std::optional<Decoder> decoder_;
  ReceiverNoise noise_;
  FitNoise fit_noise_;
  CellFinder finder_;
  Harmonics harmonics_;
  HypothesisSelector selector_;
  PointMaker points_;
  Cells cells_;
  PointCloud cloud_;
};

}  // namespace hankelbit::detail::radar

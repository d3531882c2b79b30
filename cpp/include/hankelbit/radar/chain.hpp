// The steps from a frame to its points, in order:
//   words, floats or bits → decode → range-Doppler → cells → explanations → points.
// Python repairs and diagnoses between them; Processor runs them in one call.
#pragma once

#include <optional>

#include "hankelbit/radar/detection/cell_finder.hpp"
#include "hankelbit/radar/detection/harmonics.hpp"
#include "hankelbit/radar/detection/thresholds.hpp"
#include "hankelbit/radar/frame/decoder.hpp"
#include "hankelbit/radar/hypotheses/selection.hpp"
#include "hankelbit/radar/points.hpp"

namespace hankelbit::detail::radar {

class Chain {
 public:
  /// Null if the set-up has a problem, which it then names.
  static std::unique_ptr<Chain> make(const RadarSetup& setup, const ChainTuning& tuning,
                                     const char*& problem) {
    SelectionSetup contest;
    if ((problem = problem_of(setup)) != nullptr) return nullptr;
    if ((problem = WordReader(setup.words, shape_of(setup), setup.real_samples).problem()) !=
        nullptr)
      return nullptr;
    if ((problem = set_up_contest(setup, contest)) != nullptr) return nullptr;
    std::unique_ptr<Chain> chain(new Chain(setup, contest, tuning));
    if ((problem = chain->contest_.problem()) != nullptr) chain.reset();
    return chain;
  }
  Chain(const Chain&) = delete;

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

  /// (loops, channels, samples).
  const Sample* spectrum() const { return spectrum_.data(); }
  const Cells& cells() const { return cells_; }

  /// Keeps the cells within the range limits, on the channels that give directions.
  void select() {
    const int end = setup_.image_band || setup_.real_samples ? int(std::rint(setup_.samples / 2.0))
                                                             : setup_.samples;
    const bool limited = setup_.min_range_m < setup_.max_range_m;
    cells_.keep([&](std::size_t k) {
      const Cell& cell = cells_.rows[k];
      const double range_m = points_.range_m(cell.doppler, cell.distance);
      if (beat_bin(cell) < (limited ? 0 : kLeakageBins) || beat_bin(cell) >= end) return false;
      return !limited || (setup_.min_range_m <= range_m && range_m <= setup_.max_range_m);
    });
    cells_.narrow(angle_channels_);
  }

  /// Of the selected cells.
  const PointCloud& explain(std::int64_t frame, const Interrupt& interrupt = {}) {
    const Detections& verdict = contest_.explain(cells_, interrupt);
    place(verdict.echoes, frame);
    if (verdict.overflowed) cloud_.status = Status::more_targets;
    return cloud_;
  }

  /// For echoes in the selected cells.
  const PointCloud& place(const std::vector<Echo>& echoes, std::int64_t frame) {
    points_.make(cells_, echoes, frame, cloud_.points);
    cloud_.status = finder_.overflowed() ? Status::more_targets : Status::ok;
    return cloud_;
  }

 private:
  static constexpr int kLeakageBins = 3;  // of the transmitter, from zero range
  // Bins from zero and from half the sample rate. Nearer, a real echo's main lobe meets its
  // mirror's.
  static constexpr int kMirrorBins = 2;

  Chain(const RadarSetup& setup, const SelectionSetup& contest, const ChainTuning& tuning)
      : setup_(setup),
        tuning_(tuning),
        shape_(shape_of(setup)),
        detection_(detection_of(setup)),
        angle_channels_(angle_channels(setup)),
        spectrum_(shape_.size()),
        power_(shape_.loops * shape_.samples),
        reader_(setup.words, shape_, setup.real_samples),
        transform_(shape_, setup.real_samples, corrections_at(setup, 0), setup.correction_turns),
        finder_(detection_, tuning_, spectrum_.data(), power_.data()),
        harmonics_(detection_, corrections_at(setup, setup.samples / 2)),
        contest_(contest, tuning),
        points_(setup, contest.array) {
    if (!setup.real_samples) decoder_.emplace(shape_, false);
    cells_.reserve(setup.max_cells, shape_.channels());
    contest_.reserve(setup.max_cells);
    cloud_.points.reserve(setup.max_points);
  }

  static DetectionSetup detection_of(const RadarSetup& setup) {
    const int channels = int(setup.channels()), live = channels - int(setup.dead_channels.size());
    return {setup.loops,
            channels,
            setup.samples,
            live,
            min_ratio(setup.loops, setup.samples, live, setup.false_alarm, setup.min_snr_db),
            threshold_factor(1, 0, training_cells(1 << 16), setup.false_alarm),
            chance_fit(live, setup.false_alarm),
            setup.range_bias_m / setup.range_bin_m(),
            setup.moving_only,
            setup.max_cells};
  }

  // The leakage and the image band lie where the receiver put them, before any range bias.
  double beat_bin(const Cell& cell) const {
    return double(cell.range_bin) + std::rint(detection_.bias_bins);
  }

  const char* find_cells() {
    const float live = float(detection_.live_channels) / float(detection_.channels);
    if (!std::isfinite(mean_power(spectrum_.data(), shape_, power_.data()) / live))
      return kNotFinite;
    if (live < 1) power_ /= live;
    finder_.find(cells_);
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
  std::vector<int> angle_channels_;
  Vector<float> spectrum_;
  RealArray<float> power_;
  WordReader reader_;
  RangeDoppler transform_;
  std::optional<Decoder> decoder_;
  CellFinder finder_;
  Harmonics harmonics_;
  HypothesisSelector contest_;
  PointMaker points_;
  Cells cells_;
  PointCloud cloud_;
};

}  // namespace hankelbit::detail::radar

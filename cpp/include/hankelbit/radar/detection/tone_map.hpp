// Holds the tones of a frame. They are fitted in turn, each to its own patch with the neighbouring
// tones subtracted (Li and Stoica's RELAX, 1996).
#pragma once

#include <utility>

#include "hankelbit/radar/detection/receiver_noise.hpp"
#include "hankelbit/radar/detection/tone_fit.hpp"

namespace hankelbit::detail::radar {

class ToneMap {
  static constexpr int kNone = -1;

 public:
  struct Entry {
    Index row, column;  // the anchor
    const PatchShape* shape;
    double floor;  // the noise power in one of the map's cells
    FittedTone fit = {};
    double leak = 0;       // The variance that its neighbours' fitting errors add to one amplitude.
    double misfit = 0;     // The residual, as the equivalent noise power in one of the map's cells.
    int previous = kNone;  // The tone that was added to the same column before this one.
  };

  /// `spectrum` is (loops, channels, samples). Only `live` of its channels hold data, and the
  /// others are zero. Up to `most` tones need no allocation. With `noise`, which must outlive the
  /// map, the fits and their powers are whitened across the receivers. The amplitudes are not.
  ToneMap(const Sample* spectrum, Index loops, Index channels, Index samples, int live,
          std::size_t most, const ReceiverNoise* noise = nullptr)
      : spectrum_(spectrum),
        loops_(loops),
        channels_(channels),
        samples_(samples),
        live_(live),
        noise_(noise),
        fit_(loops),
        patch_(PatchShape::kMaxCells * channels),
        last_in_column_(samples, kNone) {
    entries_.reserve(most), amplitudes_.reserve(most * channels);
  }

  void clear() {
    while (size() > 0) remove_last();
  }

  std::size_t size() const { return entries_.size(); }
  const Entry& operator[](std::size_t k) const { return entries_[k]; }
  const Sample* amplitudes(std::size_t k) const { return &amplitudes_[k * channels_]; }
  const ToneFit& fitter() const { return fit_; }

  /// Adds a tone and fits it, from `start` if that is given. Later patches have it subtracted.
  void add(const Entry& entry, const ToneOffset* start = nullptr) {
    entries_.push_back(entry);
    entries_.back().previous = std::exchange(last_in_column_[entry.column], int(size()) - 1);
    amplitudes_.resize(size() * channels_);
    gather_for_fit(size() - 1);
    fit_gathered(size() - 1, start != nullptr ? *start
                                              : ToneFit::guess(patch_.data(), channels_,
                                                               *entry.shape, kMaxOffset / 2));
  }

  void remove_last() {
    last_in_column_[entries_.back().column] = entries_.back().previous;
    entries_.pop_back();
  }

  void refit(std::size_t k) {
    gather_for_fit(k);
    fit_gathered(k, entries_[k].fit.tone);
  }

  bool has_neighbours(std::size_t k) const {
    int count = 0;
    for_each_near(entries_[k].row, entries_[k].column, [&](std::size_t, Index, Index) { ++count; });
    return count > 1;
  }

  /// Returns the patch about an anchor with every tone subtracted except number `own`. Pass size()
  /// to subtract all. The patch is not whitened, and is valid until the next call.
  Sample* gather(Index row, Index column, const PatchShape& shape, std::size_t own) {
    copy_bins(row, column, shape);
    PatchResponse response;
    leak_ = 0;
    for_each_near(row, column, [&](std::size_t k, Index down, Index across) {
      if (k == own) return;
      const ToneOffset& tone = entries_[k].fit.tone;
      fit_.respond({tone.doppler + double(down), tone.range + double(across), tone.walk}, shape,
                   response);
      const float sign = (down + across) % 2 != 0 ? 1.f : -1.f;
      for (int i = 0; i < shape.cells(); ++i) {
        add_scaled(&patch_[i * channels_], sign * response.cell[i][0], amplitudes(k), channels_);
      }
      const double error = std::max(entries_[k].floor, entries_[k].misfit) / entries_[k].fit.gain;
      leak_ += error * std::norm(response.cell[1 - PatchShape::kColumns * shape.first()][0]);
    });
    return patch_.data();
  }

  /// Writes each channel's amplitude at the given tone to `out`, without subtracting other tones.
  void sample(Index row, Index column, const PatchShape& shape, const ToneOffset& tone,
              Sample* out) {
    copy_bins(row, column, shape);
    shape.whiten(patch_.data(), channels_);
    PatchResponse response;
    fit_.respond_whitened(tone, shape, response);
    ToneFit::project(patch_.data(), channels_, shape.cells(), response, out);
  }

  /// Calls visit(tone, its Doppler bins from the anchor, its range bins from the anchor).
  template <class Visit>
  void for_each_near(Index row, Index column, Visit visit) const {
    const Index reach = std::min<Index>(ToneFit::kReach, (samples_ - 1) / 2);
    for (Index across = -reach; across <= reach; ++across) {
      for (int k = last_in_column_[wrapped(column + across, samples_)]; k != kNone;
           k = entries_[k].previous) {
        const auto down = Index(signed_bins(double(entries_[k].row - row), loops_));
        if (std::abs(down) <= (fit_.windowed() ? ToneFit::kReach : 0))
          visit(std::size_t(k), down, across);
      }
    }
  }

 private:
  // A tone more than this many bins from its anchor belongs to another peak.
  static constexpr double kMaxOffset = 1.5;

  void copy_bins(Index row, Index column, const PatchShape& shape) {
    for (int i = 0; i < shape.cells(); ++i) {
      const int down = shape.first() + i / PatchShape::kColumns;
      const int across = i % PatchShape::kColumns - 1;
      const Sample* from = spectrum_ + wrapped(row + down, loops_) * channels_ * samples_ +
                           wrapped(column + across, samples_);
      const float sign = (down + across) % 2 != 0 ? -1.f : 1.f;
      for (Index c = 0; c < channels_; ++c) patch_[i * channels_ + c] = sign * from[c * samples_];
    }
  }

  void gather_for_fit(std::size_t k) {
    const Entry& entry = entries_[k];
    gather(entry.row, entry.column, *entry.shape, k);
    if (noise_ != nullptr) noise_->whiten(entry.column, patch_.data(), entry.shape->cells());
  }

  void fit_gathered(std::size_t k, const ToneOffset& start) {
    Entry& entry = entries_[k];
    entry.shape->whiten(patch_.data(), channels_);
    entry.fit = fit_.fit(patch_.data(), channels_, *entry.shape, start, entry.floor, kMaxOffset,
                         &amplitudes_[k * channels_]);
    if (noise_ != nullptr) noise_->unwhiten(entry.column, &amplitudes_[k * channels_]);
    entry.misfit = entry.fit.residual_energy / (live_ * (entry.shape->rank() - 1));
    entry.leak = leak_;
  }

  const Sample* spectrum_;
  Index loops_, channels_, samples_;
  int live_;
  const ReceiverNoise* noise_;
  ToneFit fit_;
  std::vector<Entry> entries_;
  std::vector<Sample> amplitudes_, patch_;
  std::vector<int> last_in_column_;
  double leak_ = 0;  // The error variance that the last gather() added to its patch's anchor bin.
};

}  // namespace hankelbit::detail::radar

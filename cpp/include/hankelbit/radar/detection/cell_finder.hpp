// Decides which peaks of a range-Doppler map are echoes. A tone is fitted to every peak above the
// noise floor. A peak is a detection if it passes the CFAR. Where a crowd of targets fills the
// training cells and masks it, a peak also counts if it is prominent or if a single tone fits it
// well.
#pragma once

#include "hankelbit/radar/detection/cfar.hpp"
#include "hankelbit/radar/detection/slow_movers.hpp"
#include "hankelbit/radar/tables.hpp"

namespace hankelbit::detail::radar {

class CellFinder {
 public:
  /// `spectrum` is (loops, channels, samples), and `power` is its mean power over the live
  /// channels, whitened by `noise`. All arguments must outlive the finder, and each find() reads
  /// them again.
  CellFinder(const DetectionSetup& setup, const ChainTuning& tuning, const Sample* spectrum,
             const float* power, ReceiverNoise& noise)
      : setup_(setup),
        tuning_(tuning),
        spectrum_(spectrum),
        noise_(noise),
        power_(Index(setup.loops) * setup.samples),
        moving_(power_.size()),
        given_{power, setup.loops, setup.samples},
        map_{power_.data(), setup.loops, setup.samples},
        shape_(PatchShape::around_peak(setup.loops)),
        tones_(spectrum, setup.loops, setup.channels, setup.samples, setup.live_channels,
               max_tones(), &noise),
        movers_(setup.loops, setup.channels, setup.live_channels, tuning, noise),
        row_floors_(setup.loops),
        column_floors_(setup.samples) {
    peaks_.reserve(max_tones()), found_.reserve(max_tones());
  }
  CellFinder(const CellFinder&) = delete;

  /// Whether the last frame had too many peaks or cells, so that only the strongest were kept.
  bool overflowed() const { return overflowed_; }

  void find(Cells& cells) {
    start();
    if (tones_.fitter().windowed()) split_slow_movers();
    const std::size_t movers = tones_.size();
    std::vector<Peak>& peaks = peaks_of(map_, 0, map_.rows, max_tones() - movers);
    // Subtracting a slow target's main lobe can turn the bin beside it into a local maximum. Such a
    // bin is not a peak.
    const auto is_edge = [&](const Peak& peak) {
      return map_(peak.row, peak.column) == given_(peak.row, peak.column) &&
             !is_local_maximum(given_, peak.row, peak.column);
    };
    peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_edge), peaks.end());
    for (const Peak& peak : peaks) {
      tones_.add({peak.row, peak.column, &shape_, floor_at(peak.row, peak.column)});
    }
    for (int round = 0; round < kRounds; ++round) {
      for (std::size_t k = 0; k < tones_.size(); ++k) {
        if (tones_.has_neighbours(k)) tones_.refit(k);
      }
    }
    found_.clear();
    for (std::size_t k = 0; k < tones_.size(); ++k) {
      const ToneMap::Entry& tone = tones_[k];
      const double snr = k < movers
                             ? tone.fit.power * tone.fit.gain / (setup_.live_channels * tone.floor)
                             : detected_snr(peaks[k - movers], tone);
      accept(k, snr);
    }
    keep_strongest();
    cells.keep([](std::size_t) { return false; });
    for (const auto& [k, cell] : found_) record(k, cell, cells);
  }

 private:
  // Each round of refitting lowers the error from a neighbour 3 bins away by 15 dB.
  static constexpr int kRounds = 2;
  // A bin is skipped at once unless it exceeds its column's noise floor by this share of the
  // threshold in decibels.
  static constexpr double kPrescreenShare = 0.6;

  struct Peak {
    Index row, column;
    Surroundings around;
  };
  using Found = std::pair<std::size_t, Cell>;  // the index of a tone, and its cell

  // Many peaks get a tone and then prove to be no detection.
  std::size_t max_tones() const { return 2 * std::size_t(setup_.max_cells); }

  void start() {
    std::copy_n(given_.data, power_.size(), power_.begin());
    rounding_ = map_.rounding(), overflowed_ = false;
    tones_.clear();
    std::fill(row_floors_.begin(), row_floors_.end(), 0);
    for (Index r = 0; r < map_.columns; ++r) {
      const double level = has_columns()
                               ? noise_floor<kFloorLoops>(given_.data + r, map_.rows, map_.columns,
                                                          setup_.live_channels)
                               : 0;
      column_floors_[r] = float(std::max(level, rounding_));
    }
  }

  void keep_strongest() {
    const auto power = [&](const Found& found) { return tones_[found.first].fit.power; };
    for (; found_.size() > std::size_t(setup_.max_cells); overflowed_ = true) {
      found_.erase(
          std::min_element(found_.rbegin(), found_.rend(),
                           [&](const Found& a, const Found& b) { return power(a) < power(b); })
              .base() -
          1);
    }
  }

  bool has_columns() const { return training_cells(map_.rows) > 0; }

  double row_floor(Index row) {
    if (row_floors_[row] == 0) {
      row_floors_[row] =
          std::max(rounding_, noise_floor<kFloorRangeBins>(&power_[row * map_.columns],
                                                           map_.columns, 1, setup_.live_channels));
    }
    return row_floors_[row];
  }

  double floor_at(Index row, Index column) {
    return has_columns() ? column_floors_[column] : row_floor(row);
  }

  // Returns at most `most` peaks that stand above the noise in the rows from `first` up to `end`,
  // the strongest first.
  std::vector<Peak>& peaks_of(const PowerView<float>& map, Index first, Index end,
                              std::size_t most) {
    const auto stronger = [](const Peak& a, const Peak& b) {
      return std::tie(b.around.power, a.row, a.column) < std::tie(a.around.power, b.row, b.column);
    };
    peaks_.clear();
    const auto least = float(std::pow(setup_.factor, kPrescreenShare));
    for (Index d = first; d < end; ++d) {
      const Index row = wrapped(d, map.rows);
      const float* values = map.data + row * map.columns;
      for (Index r = 0; r < map.columns; ++r) {
        if (!(values[r] > least * column_floors_[r]) || !is_local_maximum(map, row, r)) continue;
        const Peak peak{row, r, Surroundings(map, row, r, rounding_)};
        const double level =
            std::min<double>(peak.around.background(), tuning_.crowd_margin * column_floors_[r]);
        if (!(peak.around.power > setup_.factor * level && clear_of_ridge(peak))) continue;
        // The peaks form a heap with the weakest on top, so that a full list drops that one.
        if (peaks_.size() == most) {
          overflowed_ = true;
          if (!stronger(peak, peaks_[0])) continue;
          std::pop_heap(peaks_.begin(), peaks_.end(), stronger), peaks_.pop_back();
        }
        peaks_.push_back(peak), std::push_heap(peaks_.begin(), peaks_.end(), stronger);
      }
    }
    std::sort_heap(peaks_.begin(), peaks_.end(), stronger);
    return peaks_;
  }

  // A strong echo's phase noise forms a ridge along Doppler. All channels share that noise, so
  // averaging them does not smooth it. A peak on the ridge must therefore pass the higher threshold
  // of a single channel.
  bool clear_of_ridge(const Peak& peak) const {
    Index parent = 0;
    for (Index d = 1; d < map_.rows; ++d) {
      if (map_(d, peak.column) > map_(parent, peak.column)) parent = d;
    }
    const Surroundings& around = peak.around;
    if (map_(parent, peak.column) < tuning_.ridge_depth * around.power) return true;
    constexpr double kMedianScatter = 1.25;  // between two medians of the same noise
    const double median = std::max(around.in_doppler - kMedianScatter * around.in_range, 0.0);
    // The ridge is symmetric about its echo, so the bins on the opposite side show its height here.
    const auto gap = Index(signed_bins(double(peak.row - parent), map_.rows));
    double mirror = 0;
    for (Index d = parent - gap - 1; d <= parent - gap + 1; ++d) {
      if (std::abs(gap) >= kFirstTrainingCell)
        mirror = std::max<double>(mirror, map_(d, peak.column));
    }
    const double ridge = std::clamp(mirror, median, tuning_.ridge_slope * median);
    return around.power > setup_.factor * around.in_doppler +
                              std::max(setup_.single_factor - setup_.factor, 0.0) * ridge;
  }

  // Fits tones to the slow targets beside static echoes, and subtracts them from map_.
  void split_slow_movers() {
    std::vector<float>& moving = moving_ = power_;
    const Index columns = map_.columns, frame_row = setup_.channels * columns;
    for (const Index row : {Index(1), map_.rows - 1}) {
      for (Index r = 0; r < columns; ++r) {
        moving[row * columns + r] =
            SlowMovers::moving_power(spectrum_ + row * frame_row + r, spectrum_ + r,
                                     setup_.channels, columns) /
            float(setup_.live_channels);
      }
      noise_.whiten_sum(spectrum_ + row * frame_row, spectrum_, 1 / SlowMovers::kNoiseGain,
                        &moving[row * columns]);
    }
    std::fill_n(moving.begin(), columns, 0.f);
    const Index reach = std::min<Index>(SlowMovers::kReach, (map_.rows - 1) / 2);
    for (const Peak& peak :
         peaks_of({moving.data(), map_.rows, columns}, -reach, reach + 1, setup_.max_cells)) {
      if (peak.around.power <= setup_.factor * peak.around.background()) continue;
      const double floor = has_columns() ? column_floors_[peak.column] : peak.around.in_range;
      const auto row = int(signed_bins(double(peak.row), map_.rows));
      movers_.split(tones_, row, peak.column, floor, setup_.factor);
    }
    for (std::size_t k = 0; k < tones_.size(); ++k) tones_.refit(k);
    for (std::size_t k = 0; k < tones_.size(); ++k) {
      const PatchShape rows(-PatchShape::kMaxRows / 2, PatchShape::kMaxRows);
      for (const int shift : {-PatchShape::kColumns, 0, PatchShape::kColumns}) {
        const Index column = wrapped(tones_[k].column + shift, columns);
        const Sample* left = tones_.gather(tones_[k].row, column, rows, tones_.size());
        for (int i = 0; i < rows.cells(); ++i, left += setup_.channels) {
          const Index d =
              wrapped(tones_[k].row + rows.first() + i / PatchShape::kColumns, map_.rows);
          const Index r = wrapped(column + i % PatchShape::kColumns - 1, columns);
          const float power = noise_.product(r, left, left).real() / float(setup_.live_channels);
          // Zero the residual of the moving target itself, so that it forms no new peak.
          const auto level = float(tuning_.mover_misfit) * moving[d * columns + r];
          power_[d * columns + r] = d != 0 && power < level ? 0 : power;
        }
      }
    }
  }

  // Whether the map falls by the prominence on both sides before it rises above the peak.
  bool prominent(const Peak& peak, int down, int across) const {
    const Index length = down != 0 ? map_.rows : map_.columns;
    for (const int side : {-1, 1}) {
      for (Index step = 1; step < length; ++step) {
        const double value =
            map_(peak.row + side * step * down, peak.column + side * step * across);
        if (value * tuning_.prominence < peak.around.power) break;
        if (value > peak.around.power || step == kLastTrainingCell) return false;
      }
    }
    return true;
  }

  // Returns the peak's power over its background, or 0 if the peak is not a detection.
  double detected_snr(const Peak& peak, const ToneMap::Entry& tone) {
    const double power = peak.around.power, column = column_floors_[peak.column];
    if (power > setup_.factor * peak.around.background()) return power / peak.around.background();
    for (Index r = -kLastTrainingCell; r <= kLastTrainingCell; ++r) {
      if (map_(peak.row, peak.column + r) > tuning_.crowd_depth * power) return 0;
    }
    const double level = std::max(column, row_floor(peak.row));
    if (power > tuning_.crowd_margin * setup_.factor * level && prominent(peak, 0, 1) &&
        prominent(peak, 1, 0)) {
      return power / level;
    }
    // Thermal noise also adds to the misfit. Only the excess over the noise shows that an echo is
    // diffuse.
    const double diffuse = tone.misfit - column * (1 + 2 / std::sqrt(setup_.live_channels));
    const double own = tone.fit.power / setup_.live_channels;
    const bool point = own > std::max(tuning_.point_like, setup_.chance_fit) * diffuse &&
                       own > tuning_.crowd_margin * setup_.factor * column;
    return point ? power / std::max(column, tone.misfit) : 0;
  }

  // Writes the snapshot at minus the cell's frequencies to `mirror`, if the echo there is strong
  // enough to have caused this cell as its I/Q image. Otherwise `mirror` is zero. `power` is the
  // cell's power, summed over the channels.
  void sample_mirror(const Cell& cell, double power, Sample* mirror) {
    const double doppler = -cell.doppler, distance = -cell.distance - 2 * setup_.bias_bins;
    const Index row = std::lround(doppler), column = std::lround(distance);
    const double least = tuning_.image_rejection * power;
    constexpr double kScalloping = 2;  // the most that a tone loses between the bins
    const double most = given_(row, column) * noise_.worst(wrapped(column, map_.columns));
    if (kScalloping * most * setup_.live_channels < least) return;
    const ToneOffset tone{doppler - double(row), distance - double(column), -cell.walk};
    tones_.sample(row, column, shape_, tone, mirror);
    if (dot(mirror, mirror, setup_.channels).real() < least)
      std::fill_n(mirror, setup_.channels, 0);
  }

  // Lists tone k as a cell, unless its `snr` is 0 or it is static and only moving targets are
  // wanted.
  void accept(std::size_t k, double snr) {
    const ToneMap::Entry& entry = tones_[k];
    const ToneOffset& tone = entry.fit.tone;
    const bool whole = entry.shape == &shape_;
    Cell cell{};
    cell.doppler = signed_bins(double(entry.row) + tone.doppler, map_.rows);
    cell.distance = double(entry.column) + tone.range;
    cell.doppler_bin = whole ? entry.row : wrapped(std::lround(cell.doppler), map_.rows);
    cell.range_bin = entry.column;
    cell.walk = tone.walk, cell.walk_std = entry.fit.walk_std;
    cell.snr_db = 10 * std::log10(std::max(snr, 1.0));
    // A crowd can raise the noise floor. The tone's misfit is then the better estimate of the
    // noise.
    const double noise = std::max(std::min(entry.floor, entry.misfit), rounding_);
    cell.noise_power = noise / entry.fit.gain + entry.leak;
    constexpr double kDeviations = 4;
    const bool moves =
        cell.doppler_bin != 0 ||
        std::abs(tone.doppler) > tuning_.slowest + kDeviations * entry.fit.doppler_std;
    if (!(snr > 0 && entry.fit.power > 0) || (setup_.moving_only && !moves)) return;
    cell.has_patch = whole;
    found_.emplace_back(k, cell);
  }

  void record(std::size_t k, const Cell& cell, Cells& cells) {
    const ToneMap::Entry& entry = tones_[k];
    const std::size_t at = cells.rows.size();
    cells.rows.push_back(cell);
    const Index channels = setup_.channels;
    cells.snapshots.insert(cells.snapshots.end(), tones_.amplitudes(k),
                           tones_.amplitudes(k) + channels);
    cells.patches.resize(cells.rows.size() * kPatchCells * channels);
    cells.mirrors.resize(cells.snapshots.size());
    const double power = dot(tones_.amplitudes(k), tones_.amplitudes(k), channels).real();
    sample_mirror(cell, power, &cells.mirrors[at * channels]);
    if (!cell.has_patch) return;
    std::copy_n(tones_.gather(entry.row, entry.column, shape_, k), shape_.cells() * channels,
                &cells.patches[at * kPatchCells * channels]);
  }

  const DetectionSetup& setup_;
  const ChainTuning& tuning_;
  const Sample* spectrum_;
  ReceiverNoise& noise_;
  std::vector<float> power_, moving_;
  PowerView<float> given_, map_;  // map_ is given_ with the slow targets subtracted.
  double rounding_ = 0;
  PatchShape shape_;
  ToneMap tones_;
  SlowMovers movers_;
  std::vector<double> row_floors_;  // 0 until needed
  std::vector<float> column_floors_;
  std::vector<Peak> peaks_;
  std::vector<Found> found_;
  bool overflowed_ = false;
};

}  // namespace hankelbit::detail::radar

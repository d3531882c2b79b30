// Prepares one detected cell for the path fit. Under TDM, a target at D Doppler bins (unfolded)
// reaches chirp c of a loop with the phase
//   2π·c·D / (loops·chirps),
// so each fold of the velocity gives the channels other known gains. The fold also changes the
// range, through range-Doppler coupling, and with it the curvature of the wavefront.
#pragma once

#include <memory>

#include "hankelbit/radar/paths/looks.hpp"
#include "hankelbit/radar/paths/path_search.hpp"

namespace hankelbit::detail::radar {

/// Holds one cell at a time, together with the fit and the search that work on it.
class CellModel {
 public:
  /// A difference of more than this many standard deviations counts as real.
  static constexpr double kDeviations = 3;

  CellModel(const SelectionSetup& setup, const ChainTuning& tuning)
      : setup_(setup),
        channels_(Index(setup.array.channels())),
        looks_(setup.loops, channels_, setup.max_paths),
        problem_(setup.array.problem()) {
    if (problem_ != nullptr) return;
    AnyModel model(setup.array, Rim::narrow);
    if ((problem_ = model->prepare_scan({})) != nullptr) return;
    const MimoArray array(setup.antennas, model->aperture());
    if ((problem_ = load_table(array, model->aperture())) != nullptr) return;
    wide_band_ = setup.fractional_bandwidth * array.reach() > Slant::kMaxPolynomialBins;
    if (!setup.offset_stated) offset_std_ = likely_offset(array);
    for (int d = 0; d < array.axes; ++d) parallax_phase_[d] = array.parallax_phase(d);
    search_ = PathSearch(std::move(model), array, setup.indirect_paths, tuning);
    search_.min_residual_share = kResidualOfFaintest / setup.dynamic_range;
    search_.mismatch().misfit_floor = tuning.misfit_floor_share / setup.dynamic_range;
    one_look_ = PathFit(array, 1);
    if (setup.max_paths > 1) all_looks_ = PathFit(array, kMaxLooks);
    distinct_folds_ = setup.unfold ? count_distinct_folds() : 1;
    one_look_.table = all_looks_.table = table_.get();
    weights_.resize(channels_), tdm_phases_.resize(channels_);
  }

  /// Why the array is unusable, or null.
  const char* problem() const { return problem_; }
  const SelectionSetup& setup() const { return setup_; }
  Index channels() const { return channels_; }
  /// How many consecutive folds the array can tell apart by their TDM phases.
  int distinct_folds() const { return distinct_folds_; }

  PathSearch& search() { return search_; }
  Looks& looks() { return looks_; }
  /// The fit that holds the loaded cell.
  PathFit& fit() { return uses_slopes_ ? all_looks_ : one_look_; }
  /// The loaded cell's patch, or null if it has none.
  const Sample* patch() const { return patch_; }
  /// The mean power of a channel, by which the fit's data have been divided.
  double power() const { return power_; }
  /// Added to a cost of the normalised data, this gives the cost of the data as measured.
  double log_scale() const { return log_scale_; }
  /// Each channel's phase factor under the fold that was set last.
  const std::vector<Sample>& tdm_phases() const { return tdm_phases_; }

  /// The cell's Doppler frequency in bins, under this fold.
  double unfolded(const Cell& cell, int fold) const { return cell.doppler + fold * setup_.loops; }

  /// Whitens cell k across the channels and scales it to unit power. The two slope looks are used
  /// only if they hold more than noise.
  void load(const Cells& cells, std::size_t k) {
    const Cell& cell = cells.rows[k];
    const Sample* snapshot = &cells.snapshots[k * channels_];
    const auto count = double(channels_);
    weights_.assign(channels_, 1);
    double precision = 1;
    if (!cells.noise_shares.empty()) {
      const Eigen::Map<const RealArray<float>> shares(&cells.noise_shares[k * channels_],
                                                      channels_);
      precision = shares.inverse().mean();
      for (Index c = 0; c < channels_; ++c)
        weights_[c] = float(1 / std::sqrt(shares[c] * precision));
    }
    power_ = std::numeric_limits<float>::min();
    for (Index c = 0; c < channels_; ++c) {
      power_ += std::norm(std::complex<double>(snapshot[c] * weights_[c])) / count;
    }
    const double noise = cell.noise_power / precision;
    patch_ = cell.has_patch && !cells.patches.empty() && setup_.max_paths > 1
                 ? &cells.patches[k * kPatchCells * channels_]
                 : nullptr;
    const double by_chance = noise * (2 * count + 2 * kDeviations * std::sqrt(2 * count));
    const Slant slant = looks_.prepare(cell, setup_.fractional_bandwidth, wide_band_);
    uses_slopes_ = patch_ != nullptr &&
                   looks_.project(patch_) > by_chance + search_.min_residual_share * power_ * count;
    PathFit& paths = fit();
    paths.noise = noise / power_;
    paths.slant = slant;
    set_parallax_prior(cell);
    const auto scale = float(1 / std::sqrt(power_));
    for (int look = 0; look < paths.looks(); ++look) {
      const Sample* values = look == 0 ? snapshot : looks_.slope(look);
      for (Index c = 0; c < channels_; ++c)
        paths.set(paths.data, look, c, values[c] * scale * weights_[c]);
    }
    log_scale_ = paths.looks() * count * std::log(power_);
  }

  /// Gives the fit the channel gains, the slant and the range that this fold implies.
  void set_fold(const Cell& cell, int fold) {
    PathFit& paths = fit();
    const MimoArray& array = paths.array();
    const double doppler = unfolded(cell, fold);
    const double per_chirp = setup_.compensate_doppler * doppler / (setup_.loops * array.tx.size());
    paths.slant.bins_per_chirp = float(per_chirp * setup_.fractional_bandwidth);
    for (Index c = 0; c < channels_; ++c) {
      const bool same = c > 0 && array.tx.of[c] == array.tx.of[c - 1];
      tdm_phases_[c] = same ? tdm_phases_[c - 1] : phasor_of_turns(per_chirp * array.tx.of[c]);
      paths.gain[c] = weights_[c] * tdm_phases_[c];
    }
    for (Index c = 0; table_ && c < channels_; ++c) paths.gain[c] *= table_->phase(c);
    paths.range = std::max(
        (cell.distance - doppler * setup_.coupling) / (2 * setup_.fractional_bandwidth), 1.0);
    if (array.curvature < kNegligibleCurvature * paths.range) {
      paths.range = std::numeric_limits<double>::infinity();
    }
  }

  /// The Occam factor and the prior cost of the paths' parallax, on the scale of path_search.hpp.
  /// `variance` is the variance of the residual.
  double parallax_cost(const Paths& paths, double variance) {
    const PathFit& paths_fit = fit();
    double energy = 0;
    for (const Path& path : paths) energy += double(channels_) * std::norm(path.amplitude);
    const auto density = [&](double deviation) {
      double product = 1;
      for (int k = 0; k < paths_fit.parallax_axes; ++k) {
        const int d = paths_fit.parallax_axis[k];
        const double scale = energy * parallax_phase_[d] * parallax_phase_[d];
        const double p = d == 0 ? paths.parallax->u : paths.parallax->v;
        const double spread = scale * deviation * deviation + variance;
        product *= std::exp(-scale * p * p / (2 * spread)) / std::sqrt(2 * kPi * spread);
      }
      return product;
    };
    const double calibrated = setup_.calibrated ? 1 : kCalibratedElsewhere;
    return -std::log(calibrated * density(paths_fit.parallax_std) +
                     (1 - calibrated) * density(own_parallax_std_) +
                     std::numeric_limits<double>::min());
  }

  /// Writes the factors that remove from a snapshot the phases of the fold that was set last, any
  /// parallax, and the curvature of the wavefront toward the first of these paths.
  void focus(const Paths& paths, Sample* factors) {
    for (Index c = 0; c < channels_; ++c) factors[c] = std::conj(tdm_phases_[c]);
    for (Index c = 0; paths.parallax && c < channels_; ++c)
      factors[c] *= phasor_of_turns(-fit().array().parallax_turns(c, *paths.parallax));
    search_.flatten(fit(), paths.direction[0], factors);
  }

 private:
  // The search goes on until the residual is this share of the min_residual_share reportable
  // target's power, because an unresolved target leaves a residual far below its own power.
  static constexpr double kResidualOfFaintest = 0.25;
  // A wavefront is taken as plane if its curvature has a lower RMS phase, which is a −46 dB error.
  static constexpr double kNegligibleCurvature = 0.005;
  // A parallax whose deviation gives a lower RMS phase is no more than a board's usual errors.
  static constexpr double kNegligibleParallax = 0.1;
  // The groups of the smallest boards lie about this many wavelengths apart.
  static constexpr double kMinOffset = 4;
  // A calibration's reflector stands a few metres off. Half of this range still lies within two
  // deviations.
  static constexpr double kReflectorRangeM = 3;
  // The probability that samples which come without a calibration have had one applied before.
  static constexpr double kCalibratedElsewhere = 0.05;

  // The deviation of an offset that is not stated, in wavelengths. It is the offset of two groups
  // that lie side by side.
  static double likely_offset(const MimoArray& array) {
    double sum = 0;
    for (const AntennaGroup* group : {&array.tx, &array.rx})
      sum += std::sqrt((group->channel_x.square() + group->channel_z.square()).maxCoeff());
    return std::max(sum, kMinOffset);
  }

  void set_parallax_prior(const Cell& cell) {
    PathFit& paths = fit();
    paths.parallax_axes = 0;
    if (offset_std_ == 0) return;
    const double range = std::max(cell.distance, 1.0) / (2 * setup_.fractional_bandwidth);
    own_parallax_std_ = std::min(offset_std_ / range, 1.0);
    paths.parallax_std =
        std::hypot(own_parallax_std_, offset_std_ * setup_.wavelength_m / kReflectorRangeM);
    for (int d = 0; d < paths.array().axes; ++d) {
      if (paths.parallax_std * parallax_phase_[d] > kNegligibleParallax)
        paths.parallax_axis[paths.parallax_axes++] = d;
    }
  }

  const char* load_table(const MimoArray& array, const Aperture& aperture) {
    const SteeringTable table = std::exchange(setup_.table, {});
    if (table.empty()) return nullptr;
    const double range = table.range_m > 0 ? table.range_m / setup_.wavelength_m
                                           : std::numeric_limits<double>::infinity();
    if (range < array.reach()) return "the table's range_m is inside the array";
    table_ = std::make_unique<TableFactor>();
    return table_->load(table, array, aperture, range, setup_.fractional_bandwidth);
  }

  // A wrong fold leaves a phase ramp across the chirps. If a plane wave from a visible direction
  // has the same ramp, the array cannot tell that fold from the right one.
  int count_distinct_folds() {
    constexpr double kMinContrast = 0.01;
    const int chirps = one_look_.array().tx.size();
    for (int count = 1; count < chirps; ++count) {
      for (Index c = 0; c < channels_; ++c) {
        const double turns = double(count) * one_look_.array().tx.of[c] / chirps;
        one_look_.set(one_look_.data, 0, c, phasor_of_turns(turns));
      }
      const Hypothesis wave = search_.start(one_look_).direct;
      if (wave.energy < kMinContrast * double(channels_) &&
          search_.visible(wave.paths.direction[0])) {
        return count;
      }
    }
    return chirps;
  }

  SelectionSetup setup_;
  Index channels_;
  Looks looks_;
  const char* problem_;
  PathSearch search_;
  PathFit one_look_, all_looks_;
  int distinct_folds_ = 1;
  std::unique_ptr<TableFactor> table_;
  bool wide_band_ = false;
  double offset_std_ = 0;  // 0 if the offset is stated
  double parallax_phase_[kMaxAxes] = {};

  // These describe the cell that was loaded last.
  std::vector<float> weights_;  // whiten the channels' noise
  std::vector<Sample> tdm_phases_;
  const Sample* patch_ = nullptr;
  double power_ = 0, log_scale_ = 0;
  double own_parallax_std_ = 0;  // of the target's parallax, without a calibration's
  bool uses_slopes_ = false;
};

}  // namespace hankelbit::detail::radar

// Turns the selected hypothesis of each cell into echoes: one for each direct path, with its error
// bars and its `doubtful` flag. docs/explanations.md lists the reasons for doubt.
#pragma once

#include <tuple>

#include "hankelbit/radar/hypotheses/cell_hypotheses.hpp"
#include "hankelbit/radar/hypotheses/cell_model.hpp"
#include "hankelbit/radar/hypotheses/folds.hpp"
#include "hankelbit/radar/hypotheses/iq_image.hpp"

namespace hankelbit::detail::radar {

class EchoReporter {
 public:
  EchoReporter(const SelectionSetup& setup, const ChainTuning& tuning)
      : tuning_(tuning), image_(setup.corrections, int(setup.antennas.rx_x.size()), tuning) {}

  /// Adds the echoes of cell `index` to `out`. `model` must hold that cell, in the selected fold.
  void report(CellModel& model, const Cells& cells, std::size_t index,
              const CellHypotheses& hypotheses, const Hypothesis& selected, FrameEchoes& out) {
    const Cell& cell = cells.rows[index];
    Paths paths = selected.paths;
    if (!std::isfinite(selected.cost) || paths.pairs() == paths.count) return;
    PathSearch& search = model.search();
    PathFit& fit = model.fit();
    fit.refine(paths, PathSearch::kFinalTolerance);
    const auto real = image_.probabilities_real(
        search, fit, &cells.mirrors[index * model.channels()], paths, hypotheses.belief);
    double explained = fit.explained();
    double strongest = 0, total = 0;
    for (const Path& path : paths) {
      const double power = std::norm(path.amplitude);
      strongest = std::max(strongest, power), total += power;
      if (!search.visible(paths.direction[path.out])) explained -= power;
    }
    fit.prepare_covariances(paths);

    // The dynamic range is measured from the strongest path. Where the paths have tones of their
    // own, the strongest of those is used if it is lower.
    double reference = strongest * model.power();
    const bool own_tones = model.patch() != nullptr && paths.count > 1;
    if (own_tones) {
      model.looks().fit_own_tones(fit, paths, model.patch(), cell.noise_power, tones_);
      double loudest = 0;
      for (int k = 0; k < paths.count; ++k) loudest = std::max(loudest, tones_[k].power);
      reference = std::min(reference, loudest);
    }

    const ArrayErrors array_errors(search.mismatch(), selected.residual, fit.noise,
                                   hypotheses.belief);
    const bool orphan_wins = only_orphans_fit(hypotheses);
    const int marker = strongest_target(search, paths);
    for (int k = 0; k < paths.count; ++k) {
      const Path& path = paths.path[k];
      const Direction& to = paths.direction[path.out];
      if (!path.direct() || !search.visible(to) || real[k] < tuning_.negligible_probability)
        continue;
      const double power = std::norm(path.amplitude);
      const double errors = array_errors.variance(power / total), variance = fit.noise / 2 + errors;
      const DirectionCovariance unit = fit.covariance(path.out);
      Echo echo = echo_toward(search, to, unit, variance);
      echo.cell = std::int64_t(index);
      echo.doppler = model.unfolded(cell, selected.fold), echo.distance = cell.distance;
      echo.mismatch_share = errors / variance;
      echo.magnitude = std::sqrt(power * model.power());
      echo.explained = std::clamp(explained, 0.0, 1.0);
      echo.folds = selected.fold;
      echo.converged = paths.converged;
      echo.among_indirect = paths.pairs() > 0;

      const double probability =
          real[k] * probability_of_target(model, hypotheses, selected.fold,
                                          selected.paths.direction[path.out]);
      // Where an orphan pair fits far better than any targets, one doubtful point marks the cell.
      if (orphan_wins && probability < tuning_.doubt_probability && k != marker) continue;
      const bool unresolved =
          paths.count > 1 && 2 * phase_std(fit.array(), unit, variance) > tuning_.same_place;
      const bool unsure_fold =
          selected.fold != 0 &&
          (hypotheses.probability_of_fold(selected.fold) < 1 - tuning_.negligible_probability ||
           !can_confirm_fold(cell, model.setup(), model.distinct_folds(), tuning_, selected.fold,
                             explained));
      echo.doubtful = probability < 1 - tuning_.doubt_probability ||
                      explained < tuning_.min_explained || !paths.converged || unresolved ||
                      unsure_fold ||
                      wraps_at_endfire(search, to, echo.u, std::sqrt(variance * unit.uu));
      if (own_tones && !move_to_own_tone(model, tones_[k], cells, echo)) continue;
      if (echo.magnitude * echo.magnitude * model.setup().dynamic_range >= reference)
        keep(echo, std::size_t(model.setup().max_echoes), out);
    }
  }

  /// Two cells may both report a target that lies between them. This keeps a trusted echo before a
  /// doubtful one, and then the stronger.
  void drop_duplicates(CellModel& model, std::vector<Echo>& echoes) const {
    const auto direction = [](const Echo& echo) {
      return Direction{echo.u, std::isnan(echo.v) ? 0 : echo.v};
    };
    const auto rank = [](const Echo& e) {
      return std::tuple(e.doubtful, -e.magnitude, e.cell, e.u);
    };
    std::sort(echoes.begin(), echoes.end(),
              [&](const Echo& a, const Echo& b) { return rank(a) < rank(b); });
    auto end = echoes.begin();
    for (const Echo& echo : echoes) {
      const bool seen = std::any_of(echoes.begin(), end, [&](const Echo& other) {
        return std::abs(other.distance - echo.distance) < 1 && other.folds == echo.folds &&
               std::abs(other.doppler - echo.doppler) < 1 &&
               same_direction(model, direction(echo), direction(other));
      });
      if (!seen) *end++ = echo;
    }
    echoes.erase(end, echoes.end());
  }

  /// Receivers in one row see a target and its image in the ground alike. The pair of indirect
  /// paths between the two then equals two plane waves, and no fit can tell it from a second
  /// target. The wave from the image is the weaker, and mixes two ranges. So of two echoes that
  /// stand one above the other, the weaker is doubtful. The same holds for transmitters in one row.
  void doubt_ground_bounces(CellModel& model, std::vector<Echo>& echoes) const {
    const auto one_row = [](const std::vector<double>& z) {
      return std::equal(z.begin() + 1, z.end(), z.begin());
    };
    const Antennas& antennas = model.setup().antennas;
    if (model.fit().array().axes < 2 || !(one_row(antennas.rx_z) || one_row(antennas.tx_z))) return;
    const auto phase = [&](const Direction& apart) {
      return model.search().distance(model.fit(), apart, {});
    };
    for (Echo& echo : echoes) {
      echo.doubtful |= std::any_of(echoes.begin(), echoes.end(), [&](const Echo& other) {
        return std::abs(other.distance - echo.distance) < tuning_.stack_bins &&
               std::abs(other.doppler - echo.doppler) < 1 && other.magnitude > echo.magnitude &&
               phase({other.u - echo.u, 0}) < tuning_.stack_width &&
               phase({0, other.v - echo.v}) > tuning_.same_place / 2;
      });
    }
  }

 private:
  // A path's slant across the array can shift its own tone by this many bins.
  static constexpr double kSameTone = 0.03;

  /// The variance that the array's errors add to a path's fit, for each real dimension.
  class ArrayErrors {
   public:
    ArrayErrors(const Mismatch& mismatch, const GroupedResidual& residual, double noise,
                const LevelWeights& belief)
        : mean_(residual.variance()) {
      // Independent phase errors tilt the wavefront, which no fit can see, by as much as they
      // roughen it, which the residual shows. That estimate has few degrees of freedom, so it is
      // widened by the variance of Student's t.
      const double student = 1 + 2 / std::max(residual.freedom[kPhases] - 2, 2.0);
      const Score score = mismatch.score_without_floor(residual, noise, 0);
      tilt_ = student * Mismatch::variance(residual, score, belief, kPhases);
      channel_ = Mismatch::variance(residual, score, belief, kRest);
    }

    /// For a path with this share of the cell's power. Its own errors act as a tilt, and those of
    /// the other paths as noise.
    double variance(double share) const {
      return std::max(share * tilt_ + (1 - share) * mean_, channel_);
    }

   private:
    double mean_, tilt_, channel_;
  };

  // The bar is as high as for a pair that has its direct echo, and then as high again.
  bool only_orphans_fit(const CellHypotheses& hypotheses) const {
    double others = 0;
    for (std::size_t h = 0; h < hypotheses.count; ++h)
      others += hypotheses.list[h].orphan ? 0 : hypotheses.probability[h];
    return others < tuning_.negligible_probability * tuning_.negligible_probability;
  }

  // The index of the strongest direct path in view.
  static int strongest_target(const PathSearch& search, const Paths& paths) {
    const auto power = [&](const Path& path) {
      const bool target = path.direct() && search.visible(paths.direction[path.out]);
      return target ? std::norm(path.amplitude) : 0;
    };
    const auto weaker = [&](const Path& a, const Path& b) { return power(a) < power(b); };
    return int(std::max_element(paths.begin(), paths.end(), weaker) - paths.begin());
  }

  bool same_direction(CellModel& model, const Direction& a, const Direction& b) const {
    return model.search().distance(model.fit(), a, b) < tuning_.same_place;
  }

  // Sums the hypotheses that have a direct path in this fold and this direction.
  double probability_of_target(CellModel& model, const CellHypotheses& hypotheses, int fold,
                               const Direction& to) const {
    double sum = 0;
    for (std::size_t h = 0; h < hypotheses.count; ++h) {
      const Paths& paths = hypotheses.list[h].paths;
      const bool has = std::any_of(paths.begin(), paths.end(), [&](const Path& path) {
        return path.direct() && same_direction(model, paths.direction[path.out], to);
      });
      if (has && hypotheses.list[h].fold == fold) sum += hypotheses.probability[h];
    }
    return sum;
  }

  // The standard deviation of a direction, as an RMS phase across the array.
  static double phase_std(const MimoArray& array, const DirectionCovariance& unit,
                          double variance) {
    const DirectionCovariance& metric = array.metric;
    return std::sqrt(variance *
                     std::abs(unit.uu * metric.uu + 2 * unit.uv * metric.uv + unit.vv * metric.vv));
  }

  // Whether the error bar reaches past endfire, to an alias on the opposite side of the array.
  static bool wraps_at_endfire(const PathSearch& search, const Direction& to, double reported_u,
                               double u_std) {
    const Direction beyond{to.u + std::copysign(CellModel::kDeviations * u_std, to.u), to.v};
    const Direction alias = search.direction(search.frequency(beyond));
    return alias.u * reported_u < 0 && std::abs(alias.u - beyond.u) > 1 && search.visible(alias);
  }

  // An echo with only its direction and its error bars filled in.
  static Echo echo_toward(const PathSearch& search, const Direction& to,
                          const DirectionCovariance& unit, double variance) {
    const auto target = search.target<double>(to, {}, 0, 0);
    Echo echo{};
    echo.v = sine_of_degrees(target.elevation_deg);
    const Sines sines{sine_of_degrees(target.azimuth_deg), std::isnan(echo.v) ? 0 : echo.v};
    echo.u = sines[0] * cosine_of_sine(sines[1]);
    const Sines errors = search.model().sine_errors(search.model().frequency(sines),
                                                    search.in_frequencies(unit, variance));
    echo.azimuth_std_deg = degrees_of_error(sines[0], errors[0]);
    echo.elevation_std_deg = std::isnan(echo.v) ? echo.v : degrees_of_error(sines[1], errors[1]);
    return echo;
  }

  // Gives an echo the range, Doppler and power of its own tone. Returns false if that tone belongs
  // to another detected cell, from which it only leaks into this one.
  bool move_to_own_tone(CellModel& model, const FittedTone& own, const Cells& cells,
                        Echo& echo) const {
    if (own.power == 0) {
      echo.doubtful = true;
      return true;
    }
    const Cell& cell = cells.rows[echo.cell];
    const ToneOffset shared = model.looks().tone_of(cell);
    const double down = own.tone.doppler - shared.doppler, across = own.tone.range - shared.range;
    const double away = std::hypot(down, across);
    const double fitted = echo.magnitude * echo.magnitude;
    const bool other_power =
        std::max(own.power, fitted) > tuning_.max_tone_ratio * std::min(own.power, fitted);
    echo.magnitude = std::sqrt(own.power);
    if (away > kSameTone + CellModel::kDeviations * own.range_std)
      echo.doppler += down, echo.distance += across;
    const bool single_tone = own.residual_energy < tuning_.flank_misfit * own.power * own.gain;
    echo.doubtful |= (away > tuning_.flank_bins || other_power) && !single_tone;
    const auto is_nearer = [&](const Cell& other) {
      const double doppler = signed_bins(echo.doppler - other.doppler, model.setup().loops);
      return &other != &cell && std::hypot(doppler, echo.distance - other.distance) < 1;
    };
    return away < 1 || std::none_of(cells.rows.begin(), cells.rows.end(), is_nearer);
  }

  // Once the list is full, a new echo can only replace the weakest.
  static void keep(const Echo& echo, std::size_t max_echoes, FrameEchoes& out) {
    if (out.echoes.size() < max_echoes) return out.echoes.push_back(echo);
    out.overflowed = true;
    const auto weaker = [](const Echo& a, const Echo& b) { return a.magnitude < b.magnitude; };
    Echo& weakest = *std::min_element(out.echoes.begin(), out.echoes.end(), weaker);
    if (weaker(weakest, echo)) weakest = echo;
  }

  ChainTuning tuning_;
  IqImage image_;
  Looks::Tones tones_;
};

}  // namespace hankelbit::detail::radar

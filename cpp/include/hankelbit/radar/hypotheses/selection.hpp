// From the cells of a frame to its targets. Every doubt is a contest of explanations: another fold,
// a further target, an indirect path and an I/Q image are all scored on the scale of mismatch.hpp.
// The winner is reported, and a target is doubtful if the explanations that lack it are likely.
#pragma once

#include "hankelbit/radar/hypotheses/folds.hpp"
#include "hankelbit/radar/hypotheses/frame_belief.hpp"
#include "hankelbit/radar/hypotheses/iq_image.hpp"
#include "hankelbit/radar/paths/looks.hpp"

namespace hankelbit::detail::radar {

/// Use one per thread.
class HypothesisSelector {
 public:
  HypothesisSelector(const SelectionSetup& setup, const ChainTuning& tuning)
      : setup_(setup),
        tuning_(tuning),
        channels_(Index(setup.array.channels())),
        looks_(setup.loops, channels_, setup.max_paths),
        problem_(setup.array.problem()) {
    if (problem_ != nullptr) return;
    AnyModel model(setup.array, Rim::narrow);
    if ((problem_ = model->prepare_scan({})) != nullptr) return;
    const MimoArray array(setup.antennas, model->aperture());
    search_ = PathSearch(std::move(model), array, setup.indirect_paths, tuning);
    search_.faintest = kFaintestOfRange / setup.dynamic_range;
    search_.mismatch().blur = tuning.blur_of_range / setup.dynamic_range;
    one_look_ = PathFit(array, 1);
    if (setup.max_paths > 1) all_looks_ = PathFit(array, kMaxLooks);
    distinct_folds_ = setup.unfold ? count_distinct_folds() : 1;
    image_ = IqImage(setup.corrections, array.rx.size());
    folds_.reserve(array.tx.size()), runners_.reserve(array.tx.size());
    weights_.resize(channels_), turns_.resize(channels_), left_.resize(channels_);
  }

  const char* problem() const { return problem_; }

  /// Up to so many cells then need no allocation.
  void reserve(std::size_t cells) {
    // Each order enters two lines of descent in each fold that goes on.
    const std::size_t folds = setup_.unfold ? setup_.antennas.tx_x.size() : 1;
    const std::size_t grown =
        std::min(folds, std::size_t(tuning_.max_folds)) * (setup_.max_paths - 1);
    rivals_.reserve(cells), pool_.reserve(cells * std::min(Rivals::kMax, 2 * (folds + grown)));
    verdict_.costs.reserve(cells), verdict_.focus.reserve(cells * channels_);
    verdict_.echoes.reserve(std::min<std::size_t>(setup_.max_echoes, cells * setup_.max_paths));
  }

  /// Valid until the next call. If interrupted, it holds no echoes.
  const Detections& explain(const Cells& cells, const Interrupt& interrupt = {}) {
    reserve(cells.rows.size());
    Detections& verdict = verdict_;
    verdict.echoes.clear(), verdict.costs.clear(), verdict.focus.clear(), pool_.clear();
    verdict.overflowed = false;
    std::vector<Rivals>& rivals = rivals_;
    rivals.resize(cells.rows.size());
    for (std::size_t k = 0; k < rivals.size(); ++k) {
      if (requested(interrupt)) return verdict;
      load(cells, k);
      gather_rivals(cells.rows[k], rivals[k]);
      verdict.costs.push_back(rivals[k].weigh() + density_scale_);
    }
    measure_mismatch(rivals, search_.mismatch().prior(), tuning_);
    for (std::size_t k = 0; k < rivals.size(); ++k) {
      load(cells, k);
      const Explanation& won = rivals[k].list[winner(rivals[k])];
      focus(cells.rows[k], won.fold);
      for (const Sample turn : turns_) verdict.focus.push_back(std::conj(turn));
      search_.flatten(fit(), won.paths.direction[0], &verdict.focus[k * channels_]);
      report(cells, k, rivals[k], won);
    }
    drop_duplicates(verdict.echoes);
    return verdict;
  }

 private:
  // Paths are fitted down to this share of the faintest that is reported, since close ones leave
  // much less than their own power.
  static constexpr double kFaintestOfRange = 0.25;
  static constexpr double kNegligibleCurvature = 0.005;  // an RMS phase, which costs −46 dB
  static constexpr double kFinalTolerance = 0.002;       // nats
  // Of what the best explanation still leaves open: by so much more may a rival trail.
  static constexpr double kOpenShare = 0.25;
  static constexpr double kSameTone = 0.03;  // bins, which the slant across an array can leave
  static constexpr double kDeviations = 3;   // beyond which a difference is real

  struct Runner {
    Fold fold;
    Descent descent;
  };

  PathFit& fit() { return sloped_ ? all_looks_ : one_look_; }

  // A wrong fold puts a ramp of phases on the chirps. It is hidden if a plane wave has that ramp.
  int count_distinct_folds() {
    constexpr double kMinContrast = 0.01;
    const int chirps = one_look_.array().tx.size();
    for (int count = 1; count < chirps; ++count) {
      for (Index c = 0; c < channels_; ++c) {
        const double turns = double(count) * one_look_.array().tx.of[c] / chirps;
        one_look_.set(one_look_.data, 0, c, phasor_of_turns(turns));
      }
      const Explanation wave = search_.start(one_look_).direct;
      if (wave.energy < kMinContrast * double(channels_) &&
          search_.visible(wave.paths.direction[0])) {
        return count;
      }
    }
    return chirps;
  }

  // Whitened, and scaled to unit power. The slopes are used only if they hold more than noise.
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
    const Slant slant = looks_.aim(cell, setup_.fractional_bandwidth);
    sloped_ =
        patch_ != nullptr && looks_.take(patch_) > by_chance + search_.faintest * power_ * count;
    PathFit& paths = fit();
    paths.noise = noise / power_;
    paths.slant = slant;
    const auto scale = float(1 / std::sqrt(power_));
    for (int look = 0; look < paths.looks(); ++look) {
      const Sample* values = look == 0 ? snapshot : looks_.slope(look);
      for (Index c = 0; c < channels_; ++c)
        paths.set(paths.data, look, c, values[c] * scale * weights_[c]);
    }
    density_scale_ = paths.looks() * count * std::log(power_);
  }

  double unfolded(const Cell& cell, int fold) const { return cell.doppler + fold * setup_.loops; }

  void focus(const Cell& cell, int fold) {
    PathFit& paths = fit();
    const MimoArray& array = paths.array();
    const double doppler = unfolded(cell, fold);
    const double per_chirp = setup_.compensate_doppler * doppler / (setup_.loops * array.tx.size());
    paths.slant.bins_per_chirp = float(per_chirp * setup_.fractional_bandwidth);
    for (Index c = 0; c < channels_; ++c) {
      const bool same = c > 0 && array.tx.of[c] == array.tx.of[c - 1];
      turns_[c] = same ? turns_[c - 1] : phasor_of_turns(per_chirp * array.tx.of[c]);
      paths.gain[c] = weights_[c] * turns_[c];
    }
    paths.range = std::max(
        (cell.distance - doppler * setup_.coupling) / (2 * setup_.fractional_bandwidth), 1.0);
    if (array.curvature < kNegligibleCurvature * paths.range) {
      paths.range = std::numeric_limits<double>::infinity();
    }
  }

  void gather_rivals(const Cell& cell, Rivals& rivals) {
    rivals.list = pool_.data() + pool_.size(), rivals.count = 0;
    double best = std::numeric_limits<double>::infinity(), room = 0;
    const auto enter = [&](const Fold& fold, Explanation found) {
      if (!(fold.cost + found.cost < best + tuning_.hopeless) && rivals.count > 0) return;
      found.fold = fold.count;
      found.score.fixed += fold.cost, found.cost += fold.cost;
      if (found.cost < best) best = found.cost, room = search_.can_grow(found) ? found.room : 0;
      if (rivals.count < Rivals::kMax) return ++rivals.count, pool_.push_back(found);
      const auto cheaper = [](const Explanation& a, const Explanation& b) {
        return a.cost < b.cost;
      };
      Explanation& worst = *std::max_element(rivals.list + 1, rivals.list + rivals.count, cheaper);
      if (cheaper(found, worst)) worst = found;
    };
    plausible_folds(cell, setup_, distinct_folds_, tuning_, folds_);
    std::vector<Runner>& runners = runners_;
    runners.clear();
    search_.contending = best;
    for (const Fold& fold : folds_) {
      // Not even a fit down to the noise could make up for the fold.
      if (!runners.empty() &&
          fold.cost - folds_[0].cost > runners[0].descent.direct.room + tuning_.hopeless)
        break;
      focus(cell, fold.count);
      runners.push_back({fold, search_.start(fit())});
      enter(fold, runners.back().descent.direct);
    }
    for (Runner& runner : runners) {
      if (room == 0 || setup_.max_paths == 1) break;
      focus(cell, runner.fold.count);
      search_.contending = best + tuning_.contending - runner.fold.cost;
      search_.start_pair(fit(), runner.descent);
      enter(runner.fold, runner.descent.mixed);
    }
    // One order may fail to pay: a wall adds two paths at once.
    for (int order = 2, misses = 0; order <= setup_.max_paths && misses < 2 && room > 0; ++order) {
      // A pair in a wrong fold can mimic two targets, so the direct lines compete among themselves.
      double best_direct = std::numeric_limits<double>::infinity();
      for (const Runner& runner : runners) {
        best_direct = std::min(best_direct, runner.fold.cost + runner.descent.direct.cost);
      }
      const auto behind = [&](const Runner& runner) {
        return runner.fold.cost +
               std::min(runner.descent.direct.cost - best_direct, runner.descent.mixed.cost - best);
      };
      // Few paths say little of the fold of many, so the likeliest fold stays in any case.
      const std::size_t kept = std::min(runners.size(), std::size_t(tuning_.max_folds));
      for (std::size_t k = 1; k < kept; ++k) {
        const auto ahead = [&](const Runner& a, const Runner& b) { return behind(a) < behind(b); };
        std::iter_swap(runners.begin() + k,
                       std::min_element(runners.begin() + k, runners.end(), ahead));
      }
      runners.resize(kept);
      const double before = best, slack = tuning_.hopeless + room * kOpenShare;
      for (Runner& runner : runners) {
        focus(cell, runner.fold.count);
        search_.contending = best + tuning_.contending - runner.fold.cost;
        const double allowed = slack - runner.fold.cost;
        runner.descent =
            search_.grow(fit(), runner.descent, best_direct + allowed, before + allowed);
        enter(runner.fold, runner.descent.direct), enter(runner.fold, runner.descent.mixed);
      }
      misses = best < before ? 0 : misses + 1;
    }
    rivals.belief = search_.mismatch().prior();
    rivals.snr = 1 / fit().noise;
  }

  // The likeliest. But indirect paths may take the place of a target only if that is remote, and an
  // explanation that leaves too much may neither silence an echo nor unfold it.
  std::size_t winner(const Rivals& rivals) const {
    std::size_t best = 0;
    double most = 0;
    for (std::size_t e = 0; e < rivals.count; ++e) {
      const Paths& paths = rivals.list[e].paths;
      const bool targetless = paths.pairs() == paths.count;
      const bool bold = targetless || rivals.list[e].fold != rivals.list[0].fold;
      if (bold && rivals.list[e].explained < tuning_.min_explained) continue;
      const double merit =
          rivals.probability[e] * std::pow(tuning_.remote, std::min(paths.bare_ends(), 2) / 2.0);
      if (merit > most) best = e, most = merit;
    }
    return best;
  }

  // The probability of a target in this fold within `reach` of this direction.
  double support(const Rivals& rivals, int fold, const Direction& to, double reach) {
    double sum = 0;
    for (std::size_t e = 0; e < rivals.count; ++e) {
      const Paths& paths = rivals.list[e].paths;
      const bool has = std::any_of(paths.begin(), paths.end(), [&](const Path& path) {
        return path.direct() && search_.distance(fit(), paths.direction[path.out], to) < reach;
      });
      if (has && rivals.list[e].fold == fold) sum += rivals.probability[e];
    }
    return sum;
  }

  // The probability that each path is real and not an image: either the whole cell is one, or that
  // path alone. Judged on the first look.
  std::array<double, kMaxPaths> against_image(const Sample* mirror, const Paths& paths,
                                              const Levels& belief) {
    std::array<double, kMaxPaths> real;
    real.fill(1);
    if (!image_.aim(mirror)) return real;
    PathFit& f = fit();
    Mismatch& mismatch = search_.mismatch();
    const Residue residue = mismatch.residue(f, 1, paths);
    const double variance = residue.variance();
    const double own =
        mismatch.score(residue, f.noise, search_.occam(f, paths, 1, variance)).cost(belief);
    const auto odds = [&](const Paths& others) {
      f.evaluate(others);
      for (Index c = 0; c < channels_; ++c) left_[c] = f.at(f.residual, 0, c);
      const double price =
          search_.occam(f, others, 1, variance) + tuning_.path_penalty - tuning_.image_odds;
      return std::exp(own - price -
                      image_.cost(f, left_, f.first_look_parameters(others), mismatch));
    };
    const double whole = odds({});
    for (int k = 0; k < paths.count; ++k) {
      real[k] = 1 / (1 + whole + (paths.count > 1 ? odds(paths.without(k)) : 0));
    }
    f.evaluate(paths);
    return real;
  }

  void report(const Cells& cells, std::size_t index, const Rivals& rivals, const Explanation& won) {
    const Cell& cell = cells.rows[index];
    Paths paths = won.paths;
    if (!std::isfinite(won.cost) || paths.pairs() == paths.count) return;
    PathFit& f = fit();
    f.refine(paths, kFinalTolerance);
    const auto real = against_image(&cells.mirrors[index * channels_], paths, rivals.belief);
    double explained = f.explained();
    double strongest = 0, total = 0;
    for (const Path& path : paths) {
      const double power = std::norm(path.amplitude);
      strongest = std::max(strongest, power), total += power;
      if (!search_.visible(paths.direction[path.out])) explained -= power;
    }
    f.prepare_covariances(paths);
    const bool own_tones = patch_ != nullptr && paths.count > 1;
    if (own_tones) looks_.place(f, paths, patch_, cell.noise_power, tones_);
    // Paths that have their own tones are compared by those.
    double loudest = own_tones ? 0 : strongest * power_;
    for (int k = 0; own_tones && k < paths.count; ++k) loudest = std::max(loudest, tones_[k].power);

    // The antennas' phase errors tilt a wavefront by as much as they are seen to roughen it. That
    // rests on few numbers, and Student's t has this much more variance than a normal.
    const double student = 1 + 2 / std::max(won.residue.freedom[kPhases] - 2, 2.0);
    const Score sharp = search_.mismatch().sharp_score(won.residue, f.noise, 0);
    const double tilt = student * Mismatch::variance(won.residue, sharp, rivals.belief, kPhases);
    const double rest = Mismatch::variance(won.residue, sharp, rivals.belief, kRest);
    for (int k = 0; k < paths.count; ++k) {
      const Path& path = paths.path[k];
      const Direction& to = paths.direction[path.out];
      const double power = std::norm(path.amplitude), share = power / total;
      if (!path.direct() || !search_.visible(to) || real[k] < tuning_.remote) continue;
      const double errors = std::max(share * tilt + (1 - share) * won.residue.variance(), rest);
      const double variance = f.noise / 2 + errors;
      const DirectionCovariance unit = f.covariance(path.out);
      const DirectionCovariance& metric = f.array().metric;
      const double blur = std::sqrt(
          variance * std::abs(unit.uu * metric.uu + 2 * unit.uv * metric.uv + unit.vv * metric.vv));
      Echo echo = located(to, unit, variance);
      echo.cell = std::int64_t(index);
      echo.doppler = unfolded(cell, won.fold), echo.distance = cell.distance;
      echo.mismatch_share = errors / variance;
      echo.magnitude = std::sqrt(power * power_);
      echo.explained = std::clamp(explained, 0.0, 1.0);
      echo.folds = won.fold;
      echo.converged = paths.converged;
      echo.among_indirect = paths.pairs() > 0;
      const double sure =
          real[k] * support(rivals, won.fold, won.paths.direction[path.out], tuning_.same_place);
      echo.doubtful = sure < 1 - tuning_.doubt || explained < tuning_.min_explained ||
                      !paths.converged || (paths.count > 1 && 2 * blur > tuning_.same_place);
      echo.doubtful |= won.fold != 0 && rivals.of_fold(won.fold) < 1 - tuning_.remote;
      // At endfire, the far side of the array may be the same to it.
      const double margin = kDeviations * std::sqrt(variance * unit.uu);
      const Direction beyond{to.u + std::copysign(margin, to.u), to.v};
      const Direction other = search_.direction(search_.frequency(beyond));
      echo.doubtful |=
          other.u * echo.u < 0 && std::abs(other.u - beyond.u) > 1 && search_.visible(other);
      if (own_tones && !moved_to(tones_[k], cells, echo)) continue;
      if (echo.magnitude * echo.magnitude * setup_.dynamic_range >=
          std::min(strongest * power_, loudest))
        keep(echo);
    }
  }

  void keep(const Echo& echo) {
    std::vector<Echo>& echoes = verdict_.echoes;
    if (echoes.size() < std::size_t(setup_.max_echoes)) return echoes.push_back(echo);
    verdict_.overflowed = true;
    const auto weaker = [](const Echo& a, const Echo& b) { return a.magnitude < b.magnitude; };
    Echo& weakest = *std::min_element(echoes.begin(), echoes.end(), weaker);
    if (weaker(weakest, echo)) weakest = echo;
  }

  Echo located(const Direction& to, const DirectionCovariance& unit, double variance) const {
    const auto target = search_.target<double>(to, {}, 0, 0);
    Echo echo{};
    echo.v = sine_of_degrees(target.elevation_deg);
    const Sines sines{sine_of_degrees(target.azimuth_deg), std::isnan(echo.v) ? 0 : echo.v};
    echo.u = sines[0] * cosine_of_sine(sines[1]);
    const Sines errors = search_.model().sine_errors(search_.model().frequency(sines),
                                                     search_.in_frequencies(unit, variance));
    echo.azimuth_std_deg = degrees_of_error(sines[0], errors[0]);
    echo.elevation_std_deg = std::isnan(echo.v) ? echo.v : degrees_of_error(sines[1], errors[1]);
    return echo;
  }

  // Gives an echo its own tone. False if that is another cell's, from which it only leaks in.
  bool moved_to(const FittedTone& own, const Cells& cells, Echo& echo) const {
    if (own.power == 0) return echo.doubtful = true;
    const Cell& cell = cells.rows[echo.cell];
    const Tone shared = looks_.tone_of(cell);
    const double down = own.tone.doppler - shared.doppler, across = own.tone.range - shared.range;
    const double away = std::hypot(down, across);
    echo.magnitude = std::sqrt(own.power);
    if (away > kSameTone + kDeviations * own.range_std)
      echo.doppler += down, echo.distance += across;
    echo.doubtful |= away > tuning_.flank_bins;
    const auto is_nearer = [&](const Cell& other) {
      return &other != &cell && bins_apart(echo, other.doppler, other.distance) < 1;
    };
    return away < 1 || std::none_of(cells.rows.begin(), cells.rows.end(), is_nearer);
  }

  double bins_apart(const Echo& echo, double doppler, double distance) const {
    return std::hypot(signed_bins(echo.doppler - doppler, setup_.loops), echo.distance - distance);
  }

  // Two cells may both see a target that lies between them.
  void drop_duplicates(std::vector<Echo>& echoes) const {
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
               search_.distance(one_look_, direction(echo), direction(other)) < tuning_.same_place;
      });
      if (!seen) *end++ = echo;
    }
    echoes.erase(end, echoes.end());
  }

  SelectionSetup setup_;
  ChainTuning tuning_;
  Index channels_;
  Looks looks_;
  const char* problem_;
  PathSearch search_;
  PathFit one_look_, all_looks_;
  int distinct_folds_ = 1;
  IqImage image_;
  std::vector<Fold> folds_;
  std::vector<Runner> runners_;
  std::vector<Rivals> rivals_;
  std::vector<Explanation> pool_;  // of all their lists
  Detections verdict_;
  Looks::Tones tones_;
  std::vector<Sample> left_;

  // Of the cell that was loaded last.
  std::vector<float> weights_;
  std::vector<Sample> turns_;  // that the fold in focus gives each channel
  const Sample* patch_ = nullptr;
  double power_ = 0, density_scale_ = 0;
  bool sloped_ = false;
};

}  // namespace hankelbit::detail::radar

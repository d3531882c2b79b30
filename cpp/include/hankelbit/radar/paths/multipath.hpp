// Finds the direct targets in a MIMO array's snapshot that may also hold indirect paths. The
// ordinary estimate stands unless a hypothesis with a pair of indirect paths costs less, on the
// scale of mismatch.hpp. The search treats the intervals' centres as samples, and the final fit
// maximises the intervals' likelihood.
#pragma once

#include "hankelbit/doa/ml/solver.hpp"
#include "hankelbit/radar/paths/path_search.hpp"

namespace hankelbit::detail::radar {

template <class Real>
class Multipath {
 public:
  /// `solver` must have the same set-up, and no problem().
  Multipath(const Setup& setup, const Antennas& antennas, const Solver<Real>& solver)
      : likelihood_(solver.data().rows()),
        mean_(RealArray<Real>::Zero(solver.data().rows())),
        weights_(setup.channels()) {
    tuning_.path_penalty =
        std::max(tuning_.path_penalty + std::log(Setup().false_alarm / setup.false_alarm), 0.0);
    AnyModel model(setup);
    model->prepare_scan({});
    const MimoArray array(antennas, model->aperture());
    search_ = PathSearch(std::move(model), array, true, tuning_);
    search_.min_residual_share = std::pow(10, LevelWeights::kLowestDb / 10);
    fit_ = PathFit(array, 1);
  }

  const char* problem() const {
    if (search_.pairs().usable()) return nullptr;
    return search_.pairs().too_large()
               ? "the array is too large for multipath: its scan would exceed 2^22 entries"
               : "multipath needs data from at least two transmitters and two receivers";
  }

  /// Returns `usual`, which must be the solver's last estimate, or a better estimate with indirect
  /// paths.
  const Estimate<Real>& revise(const Solver<Real>& solver, const Estimate<Real>& usual,
                               int n_targets) {
    if (usual.status == Status::invalid_input || !load(solver)) return usual;
    Hypothesis best = with_pairs(solver.tones());
    if (best.paths.pairs() == 0) return usual;
    const double variance = finish(solver.data(), best);
    report(solver, best.paths, variance, n_targets);
    result_.iterations = usual.iterations;
    return result_;
  }

 private:
  static constexpr int kScoringSteps = 4;

  // Loads the intervals' centres into the fit, with less weight on coarsely quantised channels.
  // Returns false if there is no signal.
  bool load(const Solver<Real>& solver) {
    const Intervals<Real>& data = solver.data();
    const std::vector<int>& observed = solver.aperture().observed();
    const auto count = double(observed.size());
    const auto quantisation = [&](Index c) { return double(data.variance(c)); };
    const auto missing = [&](Index i) {
      return data.width[i] == 0 && data.lower[i] != data.upper[i];
    };
    known_ = std::pow(double(data.noise_std / data.unit), 2);
    double typical = 1e-12, gains = 0, power = 0, noise = 0;
    for (const int c : observed) typical += quantisation(c) / count;
    for (const int c : observed) {
      const bool lacks = missing(c) || missing(data.half() + c);
      weights_[c] = lacks ? 0 : 1 / std::sqrt(quantisation(c) + typical + known_);
      const double square = weights_[c] * weights_[c] / count;
      gains += square * std::norm(solver.aperture().gain(c));
      power += square * std::norm(centre(data, c));
      noise += square * (quantisation(c) + known_);
    }
    if (!(power > 0)) return false;
    unit_ = std::sqrt(power / gains);
    fit_.noise = noise / power;
    std::fill(fit_.gain.begin(), fit_.gain.end(), Sample(0));
    for (const int c : observed) {
      fit_.gain[c] = Sample(solver.aperture().gain(c) * (weights_[c] / std::sqrt(gains)));
      weights_[c] /= std::sqrt(power);
      fit_.set(fit_.data, 0, c, Sample(centre(data, c) * weights_[c]));
    }
    return true;
  }

  static std::complex<double> centre(const Intervals<Real>& data, Index c) {
    return {double(data.centre[c]), double(data.centre[data.half() + c])};
  }

  // Returns the best hypothesis. It has no pair if the solver's tones, or other direct paths, do as
  // well.
  Hypothesis with_pairs(const Tones<Real>& tones) {
    Hypothesis best;
    // As in the chain, a hypothesis without any target wins only if the probability of a target is
    // negligible.
    const auto cost = [&](const Hypothesis& each) {
      return each.cost - (each.paths.pairs() == each.paths.count
                              ? std::log(tuning_.negligible_probability)
                              : 0);
    };
    const auto keep_if_better = [&](const Hypothesis& found) {
      if (cost(found) < cost(best)) best = found;
    };
    BestOfOrder of_order = search_.start(fit_);
    search_.start_pair(fit_, of_order);
    for (int failures = 0; failures < 2 && std::isfinite(of_order.cost());) {
      failures = of_order.cost() < cost(best) ? 0 : failures + 1;
      keep_if_better(of_order.direct), keep_if_better(of_order.mixed);
      const double limit = cost(best) + tuning_.prune_margin;
      // A snapshot does not show the other cells, so any pair may have its direct echo there.
      const auto any_pair = [](const Paths&) { return true; };
      if (failures < 2) of_order = search_.grow(fit_, of_order, limit, limit, any_pair);
    }
    if (best.paths.pairs() == 0) return best;
    search_.prune(fit_, best);
    Paths usual;
    for (int k = 0; k < std::min(tones.count(), kMaxPaths); ++k) {
      const int d = usual.add(search_.direction(tones.frequency(k)));
      usual.add(d, d);
      usual.path[k].amplitude = Sample(std::complex<double>(tones.amplitude(k)) / unit_);
    }
    if (fit_.has_room_for(usual)) keep_if_better(search_.fit_and_score(fit_, usual));
    return best;
  }

  // Maximises the intervals' likelihood by Fisher scoring: each step refits the paths to the mean
  // plus the score over its information. Returns the residual variance of one real row of the fit.
  double finish(const Intervals<Real>& data, Hypothesis& best) {
    Paths& paths = best.paths;
    const double freedom =
        2 * double(search_.model().aperture().observed().size()) - fit_.parameters(paths);
    const double variance =
        std::max(fit_.refine(paths, PathSearch::kFinalTolerance) / freedom, 1e-12);
    double squares = 0, channels = 0;
    for (const double weight : weights_) squares += weight * weight, channels += weight > 0;
    const double total = variance * channels / squares,
                 quantisation = fit_.noise / 2 * channels / squares - known_ / 2;
    noise_ = std::max({total - quantisation, known_ / 2, kMinNoise * quantisation});
    if (data.exact) return variance;
    Paths trial = paths;
    double highest = -std::numeric_limits<double>::infinity();
    for (int step = 0; step < kScoringSteps; ++step) {
      for (Index c = 0; c < fit_.array().channels(); ++c) {
        const std::complex<double> mean =
            weights_[c] > 0 ? std::complex<double>(fit_.at(fit_.mean, 0, c)) / weights_[c] : 0;
        mean_[c] = Real(mean.real()), mean_[data.half() + c] = Real(mean.imag());
      }
      likelihood_.evaluate(data, mean_, Real(noise_));
      if (!(likelihood_.log > highest)) break;
      highest = likelihood_.log, paths = trial;
      for (Index c = 0; c < fit_.array().channels(); ++c) {
        if (weights_[c] == 0) continue;
        const std::complex<double> score(likelihood_.score[c], likelihood_.score[data.half() + c]);
        fit_.set(fit_.data, 0, c,
                 fit_.at(fit_.mean, 0, c) + Sample(score * (variance / weights_[c])));
      }
      fit_.refine(trial, PathSearch::kFinalTolerance);
    }
    fit_.evaluate(paths);
    return variance;
  }

  void report(const Solver<Real>& solver, const Paths& paths, double variance, int n_targets) {
    fit_.prepare_covariances(paths);
    std::vector<Target<Real>>& targets = result_.targets;
    targets.clear();
    for (const Path& path : paths) {
      if (!path.direct() || !search_.visible(paths.direction[path.out])) continue;
      const auto amplitude = std::complex<double>(path.amplitude) * unit_ * solver.amplitude_unit();
      targets.push_back(search_.template target<Real>(
          paths.direction[path.out], fit_.covariance(path.out), variance, amplitude));
    }
    std::sort(targets.begin(), targets.end(), [](const auto& a, const auto& b) {
      return std::norm(a.amplitude) > std::norm(b.amplitude);
    });
    const int found = int(targets.size()),
              limit = n_targets == kUnknownCount ? solver.max_targets() : n_targets;
    targets.resize(std::min(found, limit));
    const Tuning usual;
    const double allowed = fit_.noise + usual.mismatch, ratio = 2 * variance / allowed;
    const double excess =
        double(solver.aperture().observed().size()) * (ratio - 1 - std::log(ratio));
    result_.status = n_targets == kUnknownCount && found > limit ? Status::more_targets
                     : known_ > 0 && ratio > 1 && excess > usual.unexplained_level
                         ? Status::unexplained
                     : found < n_targets ? Status::fewer_targets
                     : paths.converged   ? Status::ok
                                         : Status::not_converged;
    finish_targets(targets, result_.status);
    result_.noise_std = Real(solver.data().unit * std::sqrt(2 * noise_));
    result_.waves = paths.count + paths.pairs();
  }

  // The noise variance is at least this share of the quantiser's, which keeps the likelihood
  // smooth.
  static constexpr double kMinNoise = 0.06;

  ChainTuning tuning_;
  PathSearch search_;
  PathFit fit_;
  Likelihood<Real> likelihood_;
  RealArray<Real> mean_;
  std::vector<double> weights_;  // Convert each channel from the intervals' unit to the fit's.
  double unit_ = 1;              // The unit of the fit's amplitudes, in the solver's unit.
  // known_ is the stated noise variance of a complex sample, or 0. noise_ is the fitted variance of
  // its I or Q.
  double known_ = 0, noise_ = 0;
  Estimate<Real> result_;
};

}  // namespace hankelbit::detail::radar

// Finds the poles and their number, by forward selection with backward elimination.
// The rank is that with the least cost plus penalty, where a pole's penalty is the detection level,
// raised by the share of the rows that the parameters have taken.
#pragma once

#include <random>

#include "hankelbit/exponentials/damped_scan.hpp"

namespace hankelbit::detail {

class PoleSearch {
 public:
  using Complex = std::complex<double>;

  /// `power` is the mean square of the rows. A `wanted` rank is 0 if it is not known.
  PoleSearch(PoleFit& fit, DampedScan& scan, double power, int given_rank, int max_rank,
             const CompletionTuning& tuning)
      : fit_(fit),
        grid_(fit.grid()),
        scan_(scan),
        tuning_(tuning),
        power_(power),
        level_(std::log(std::pow(tuning.trials_per_position, grid_.axes()) *
                        double(grid_.length()) / tuning.false_alarm)),
        given_rank_(given_rank) {
    const double share = fit.robust() ? tuning.max_parameters_if_robust : tuning.max_parameters;
    max_order_ = std::min(int(share * fit.rows()) / grid_.parameters(1), max_rank);
    max_order_ = std::max(max_order_, std::min(given_rank, int(fit.rows()) / grid_.parameters(1)));
    best_.resize(max_order_ + 1);
    fit_.visit(best_[0]);
  }

  /// The most ranks that it tries.
  int room() const { return max_order_; }

  /// Goes on from these poles, or from none.
  HANKELBIT_NOINLINE void run(const Poles& start) {
    PoleSet path{start};
    if (grid_.rank(start) > max_order_) path.poles.clear();
    fit_.fit(path, tuning_.search_tolerance);
    record(path);
    for (PoleSet fewer = path; fewer.poles.size() > 1 && !fit_.interrupted();) {
      record(fewer = without_weakest(fewer));
      if (exact(fewer)) path = fewer;
    }
    explore(path, true);
    // Among few samples, wrong poles hold each other in place. Starting from a part of the best
    // fit breaks that up, and so does leaving out the damped poles, which can fit a few samples
    // alone.
    for (int attempt = 0; attempt < tuning_.restarts && max_order_ <= tuning_.max_rank_to_restart;
         ++attempt) {
      if (conclusive(best_[supported()]) || fit_.interrupted()) return;
      int top = max_order_ - attempt / 4 % 3;
      while (top > 0 && !best_[top].found()) --top;
      const Poles& all = best_[std::max(top, 0)].poles;
      path = {};
      for (std::size_t k = 0; attempt > 0 && k < all.size(); ++k) {
        if (random_() % 2 == 0) path.poles.push_back(all[k]);
      }
      fit_.fit(path, tuning_.search_tolerance);
      record(path);
      explore(path, attempt % 2 == 1);
    }
  }

  /// The best fit up to the wanted rank, which is used in full unless fewer poles are exact.
  const PoleSet& chosen() const {
    const int supported = this->supported();
    if (given_rank_ == 0 || (supported <= given_rank_ && rounded(best_[supported])))
      return best_[supported];
    int rank = 0;
    for (int r = 1; r <= std::min(given_rank_, max_order_); ++r)
      rank = best_[r].cost < best_[rank].cost ? r : rank;
    return best_[rank];
  }

  /// The rank that the samples call for.
  int supported() const {
    int rank = 0;
    for (int r = 1; r <= max_order_; ++r) {
      const double cut = tuning_.cut_below_rounding;
      if (exact(best_[rank])) break;
      if (rounded(best_[rank]) && !(best_[r].variance * cut * cut < best_[rank].variance)) continue;
      if (score(best_[r]) < score(best_[rank])) rank = r;
    }
    return rank;
  }

  double score(const PoleSet& set) const { return set.cost + penalty(grid_.rank(set.poles)); }
  bool rounded(const PoleSet& set) const {
    return set.variance < std::pow(tuning_.rounded, 2) * power_;
  }

  bool has_thin_pole(const PoleSet& set) const {
    return std::any_of(set.poles.begin(), set.poles.end(), [&](const Pole& pole) {
      return !(effective_samples(pole) > tuning_.min_samples);
    });
  }

  /// Whether wrong poles could fit as well: at two samples each, the poles use up those that hold
  /// their energy, and the residual is not far below the weakest.
  bool overloaded(const PoleSet& set) const {
    double load = 0;
    for (const Pole& pole : set.poles) load += 2 * grid_.rank({pole}) / effective_samples(pole);
    return load > 1 && !conclusive(set);
  }

 private:
  // The relative residual that single precision leaves, and a polynomial, whose poles coincide.
  static constexpr double kExact = 2e-7;

  // The participation ratio of its energy.
  double effective_samples(const Pole& pole) const {
    SignalGrid::Powers powers;
    grid_.tabulate(pole, powers);
    double squares = 0, fourths = 0;
    for (const int n : fit_.positions()) {
      const double square = std::norm(powers.at(grid_.place(n)));
      squares += square, fourths += square * square;
    }
    return squares * squares / fourths;
  }

  void record(const PoleSet& set) {
    PoleSet& best = best_[grid_.rank(set.poles)];
    if (set.cost < best.cost && !(fit_.robust() && has_thin_pole(set))) best = set;
  }

  bool exact(const PoleSet& set) const { return set.variance < kExact * kExact * power_; }

  // The sum of level/(1 − parameters/rows) over the poles, as an integral.
  double penalty(int rank) const {
    constexpr double kNoFreedom = 1e-3;
    const double each = 2 * (1 + grid_.axes()), rows = fit_.rows() - each / 2;
    return -level_ * rows / each *
           std::log(std::max(1 - grid_.parameters(rank) / rows, kNoFreedom));
  }

  bool conclusive(const PoleSet& set) const {
    return !set.poles.empty() && set.weakest_evidence > tuning_.conclusive_snr * fit_.rows() / 2;
  }

  void explore(PoleSet& path, bool damped) {
    std::vector<double> reached(max_order_ + 1, PoleSet().cost);
    // Only a guarantee that the search ends: a path rarely steps back more than once a pole.
    for (int round = 0; round < 4 * max_order_ && !fit_.interrupted() && worth_growing(path);
         ++round) {
      double& lowest_cost = reached[grid_.rank(path.poles)];
      lowest_cost = std::min(lowest_cost, path.cost);
      if (!grow(path, damped)) break;
      eliminate(path, reached);
    }
  }

  bool worth_growing(const PoleSet& path) const {
    const int rank = grid_.rank(path.poles), base = supported(), each = grid_.real() ? 2 : 1;
    if (rank == max_order_ || exact(best_[base])) return false;
    if (rank < given_rank_) return true;
    if (given_rank_ > 0 && rank >= given_rank_ + each * tuning_.lookahead && base > given_rank_)
      return false;
    const PoleSet& best = best_[base];
    if (conclusive(best)) return rank <= base;
    return rank - base < each * tuning_.lookahead ||
           fit_.rows() * std::pow(double(path.poles.size()), 3) < tuning_.cheap_work ||
           best.cost - path.cost >
               (1 - tuning_.crowd_slack / level_) * (penalty(rank) - penalty(base));
  }

  bool grow(PoleSet& path, bool damped) {
    fit_.visit(path);
    const double certain = tuning_.certain_peak_factor * level_ * grid_.parts() * path.variance;
    Pole next = scan_.strongest(fit_, damped ? certain : 0);
    std::vector<Pole> forms = {next};
    // Near a frequency that is its own conjugate, the peak may be one real pole or a slow pair.
    if (const std::optional<Pole> single = as_real(next)) {
      for (int d = 0; d < grid_.axes(); ++d) {
        if (next.exponent[d] == single->exponent[d])
          forms[0].exponent[d] += Complex(0, beam(d) / 4);
      }
      forms.push_back(*single);
    }
    PoleSet grown;
    for (const Pole& form : forms) {
      PoleSet trial = path;
      trial.poles.push_back(form);
      if (grid_.rank(trial.poles) > max_order_) continue;
      fit_.fit(trial, tuning_.search_tolerance);
      record(trial);
      if (score(trial) < score(grown)) grown = std::move(trial);
    }
    if (!grown.found()) return false;
    path = std::move(grown);
    return true;
  }

  // Steps back while that beats the path's own earlier fit of the lower rank.
  void eliminate(PoleSet& path, std::vector<double>& reached) {
    const auto adopt = [&](PoleSet trial) {
      double& lowest_cost = reached[grid_.rank(trial.poles)];
      if (!(trial.cost < lowest_cost - 2 * tuning_.search_tolerance)) return false;
      lowest_cost = trial.cost;
      record(trial);
      // A far worse fit of a lower rank is no place to go on from.
      if (exact(path) && !exact(trial)) return false;
      path = std::move(trial);
      return true;
    };
    for (std::size_t k = 0; k < path.poles.size(); ++k) {
      const std::optional<Pole> single = path.poles[k].real ? std::nullopt : as_real(path.poles[k]);
      if (!single) continue;
      PoleSet trial = path;
      trial.poles[k] = *single;
      fit_.fit(trial, tuning_.search_tolerance);
      if (score(trial) < score(path)) record(path = std::move(trial));
    }
    while (path.poles.size() > 1 && !fit_.interrupted() &&
           (path.weakest + 1 != int(path.poles.size()) || rounded(path)) &&
           adopt(without_weakest(path))) {
    }
  }

  PoleSet without_weakest(PoleSet set) {
    set.poles.erase(set.poles.begin() + set.weakest);
    fit_.fit(set, tuning_.search_tolerance);
    return set;
  }

  double beam(int d) const { return 2 * kPi / double(grid_.side(d)); }

  // In a real signal, the real pole within this one's width of it.
  std::optional<Pole> as_real(Pole pole) const {
    if (!grid_.real()) return {};
    for (int d = 0; d < grid_.axes(); ++d) {
      Complex& s = pole.exponent[d];
      const double nearest = kPi * std::rint(s.imag() / kPi);
      if (std::abs(s.imag() - nearest) > beam(d) + std::abs(s.real())) return {};
      s.imag(nearest);
    }
    pole.real = true, pole.amplitude = pole.amplitude.real();
    return pole;
  }

  PoleFit& fit_;
  const SignalGrid& grid_;
  DampedScan& scan_;
  CompletionTuning tuning_;
  double power_, level_;
  int given_rank_, max_order_;
  std::vector<PoleSet> best_;  // by rank
  std::minstd_rand random_;
};

}  // namespace hankelbit::detail

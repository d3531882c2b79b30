// Finds the poles and the model order, by forward selection with backward elimination. The chosen
// rank minimises cost + penalty, where the cost is the negative log-likelihood and
//   penalty = Σ over the poles of level / (1 − parameters/rows).
// `level` is the detection threshold. The divisor raises it as the fit uses up degrees of freedom.
#pragma once

#include <random>

#include "hankelbit/exponentials/damped_scan.hpp"

namespace hankelbit::detail {

class PoleSearch {
 public:
  using Complex = std::complex<double>;

  /// `power` is the mean square of the fit's rows. `given_rank` is 0 if the rank is unknown.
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

  /// The highest rank that the search tries.
  int room() const { return max_order_; }

  /// Runs the search from the given poles, which may be none.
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
    // With few samples, the search can stop in a local minimum of several wrong poles. It is then
    // restarted from a random subset of the best fit. Every other restart proposes only undamped
    // poles, because a damped pole can fit a few samples by itself.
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

  /// Without a given rank, the fit of rank supported(). Otherwise the best fit of at most that
  /// rank, unless fewer poles already fit to rounding.
  const PoleSet& chosen() const {
    const int supported = this->supported();
    if (given_rank_ == 0 || (supported <= given_rank_ && rounded(best_[supported])))
      return best_[supported];
    int rank = 0;
    for (int r = 1; r <= std::min(given_rank_, max_order_); ++r)
      rank = best_[r].cost < best_[rank].cost ? r : rank;
    return best_[rank];
  }

  /// The model order that the samples support, whatever rank was given.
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
  /// Whether the residual is small enough to be the rounding of the stored samples.
  bool rounded(const PoleSet& set) const {
    return set.variance < std::pow(tuning_.rounded, 2) * power_;
  }

  /// Whether any pole has its energy in so few samples that it could fit arbitrary values.
  bool has_thin_pole(const PoleSet& set) const {
    return std::any_of(set.poles.begin(), set.poles.end(), [&](const Pole& pole) {
      return !(effective_samples(pole) > tuning_.min_samples);
    });
  }

  /// Whether wrong poles could fit equally well. That is so if the poles, which need two samples
  /// each, use up the samples that hold their energy, and the residual is not far below the weakest
  /// pole.
  bool overloaded(const PoleSet& set) const {
    double load = 0;
    for (const Pole& pole : set.poles) load += 2 * grid_.rank({pole}) / effective_samples(pole);
    return load > 1 && !conclusive(set);
  }

 private:
  // A relative residual below this is an exact fit. Single-precision samples leave about this much,
  // and so does a polynomial, whose poles coincide.
  static constexpr double kExact = 2e-7;

  // The effective number of samples that hold a pole's energy: (Σ|x|²)² / Σ|x|⁴.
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

  // The sum of level/(1 − parameters/rows) over the poles, approximated by its integral.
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
    // The limit on rounds only guarantees an end. The search rarely steps back more than once for
    // each pole.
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

  // Backward elimination: removes the weakest pole while the result beats this path's earlier fit
  // of that lower rank.
  void eliminate(PoleSet& path, std::vector<double>& reached) {
    const auto adopt = [&](PoleSet trial) {
      double& lowest_cost = reached[grid_.rank(trial.poles)];
      if (!(trial.cost < lowest_cost - 2 * tuning_.search_tolerance)) return false;
      lowest_cost = trial.cost;
      record(trial);
      // The search does not continue from an inexact fit when it already has an exact one.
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

  // For a real signal, returns the nearest real pole if it lies within this pole's linewidth.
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

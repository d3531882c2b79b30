// Finds the tones, by forward selection with backward elimination: add the tone that the residual
// supports best, refit, and drop any that has become redundant. selection.hpp picks their number.
#pragma once

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/doa/ml/selection.hpp"

namespace hankelbit::detail {

template <class Real>
class OrderSearch {
 public:
  OrderSearch() = default;

  /// The model's scan must be prepared.
  OrderSearch(const Setup& setup, AnyModel model, const Tuning& tuning)
      : tuning_(tuning),
        model_(std::move(model)),
        max_targets_(std::min(setup.max_targets, model_->max_targets())),
        capacity_(std::min(max_targets_ + tuning.spare_tones, model_->max_tones())),
        newton_(setup, *model_, capacity_, tuning),
        orders_(*model_, capacity_, tuning),
        path_{Tones<Real>(*model_, capacity_)},
        trial_(path_),
        reached_(capacity_ + 1),
        levels_(*model_, setup.false_alarm),
        usual_levels_(*model_, std::min(setup.false_alarm, Setup().false_alarm)) {}

  const Model& model() const { return *model_; }
  Model& model() { return *model_; }
  int capacity() const { return capacity_; }
  int max_targets() const { return max_targets_; }
  NewtonFit<Real>& newton() { return newton_; }
  const NewtonFit<Real>& newton() const { return newton_; }

  /// A bound on the evaluations of the likelihood. Each round fits one added tone and at most one
  /// removal that fails, and the removals that succeed cannot outnumber the rounds.
  int max_evaluations() const {
    const int paths = 2 + std::max({tuning_.spread_restarts, tuning_.restarts_if_given,
                                    tuning_.restarts_if_unexplained});
    return (paths * (3 * max_rounds() + 2 * capacity_) + 2) * (NewtonFit<Real>::kMaxSteps + 2);
  }
  std::size_t bytes() const {
    return model_.bytes() + newton_.bytes() + orders_.bytes() + heap_bytes(reached_) +
           2 * trial_.tones.bytes();
  }

  /// The chosen fit, with any tones out of view.
  const Fit<Real>& fit() const { return orders_.best(chosen_); }

  /// Fits newton().data(). `wanted` counts the tones in view, or is kUnknownCount. The search
  /// begins with the frequencies of `start`, and begins again without them if they lead nowhere.
  Status run(int wanted, const Fit<Real>& start) {
    wanted_ = wanted;
    room_ = std::min(capacity_, (int(newton_.rows()) - 1) / model_->parameters());
    newton_.reset();
    begin();
    if (wanted != 0 && !explore_from(start)) {
      if (orders_.highest() > 0) begin();
      explore();
    }
    if (wanted >= 2 && room_ < wanted + tuning_.lookahead) {
      restart_all_over();
    } else {
      restart_from_halves();
    }
    orders_.use(levels_);
    chosen_ = counting() ? orders_.counted() : orders_.significant_up_to(wanted);
    const bool overflow = orders_.in_view(chosen_) > max_targets_;
    if (overflow) chosen_ = orders_.significant_up_to(max_targets_);
    newton_.polish(orders_.best(chosen_));
    if (overflow) return Status::more_targets;
    if (orders_.unexplained(chosen_)) return Status::unexplained;
    if (orders_.in_view(chosen_) < wanted) return Status::fewer_targets;
    return fit().converged ? Status::ok : Status::not_converged;
  }

 private:
  static constexpr int kFewestToHalve =
      4;  // half of fewer tones is one, which repeats the first search
  static constexpr int kStartsPerBeam = 3;  // as dense as the scan
  // If two fits have both converged, the gain between them and the new tone's Wald evidence
  // estimate the same thing. A higher ratio than this shows that the earlier fit had not.
  static constexpr double kMaxGainOverEvidence = 2;

  bool counting() const { return wanted_ == kUnknownCount; }
  // This only guarantees that the search ends. It rarely steps back more than once for each tone.
  int max_rounds() const { return 4 * capacity_; }

  // Whether the weakest tone has this SNR on a channel. Its evidence is about that SNR times the
  // number of channels.
  bool stands_out(const Fit<Real>& fit, double snr) const {
    return fit.order() > 0 && fit.weakest_evidence > snr * newton_.rows() / 2;
  }
  bool credible(const Fit<Real>& fit) const { return stands_out(fit, tuning_.credible_snr); }

  // Whether a small residual shows that the tones are right. On a small array it does not, since
  // even a wrong choice of tones can leave little.
  bool trusted(const Fit<Real>& fit) const {
    const int parameters = model_->parameters() * (fit.order() + tuning_.lookahead);
    const bool good = credible(fit) || (stands_out(fit, 1) && newton_.at_floor(fit));
    return good && newton_.rows() > kRowsPerParameter * parameters;
  }

  // Whether the search should look beyond this order, which the data may not support yet.
  bool promising(int order) const {
    const int base = orders_.supported();
    if (order - base < (trusted(orders_.best(base)) ? 1 : tuning_.lookahead)) return true;
    const bool more_is_there = orders_.unexplained(orders_.counted());
    const double share = more_is_there ? tuning_.unexplained_share : tuning_.lookahead_share;
    return orders_.earned(
        base, order, std::max(share, min_joint_share(levels_.in_view, capacity_, newton_.rows())));
  }

  bool worth_growing() const {
    const int order = path_.order();
    if (order == room_) return false;
    if (order < wanted_) return true;
    if (counting() || orders_.in_view(order) < wanted_) return promising(order);
    int enough = order;
    while (enough > 0 && orders_.in_view(enough - 1) >= wanted_) --enough;
    return !stands_out(orders_.best(enough), tuning_.conclusive_snr) &&
           order - enough < tuning_.lookahead && promising(order);
  }

  // Whether a credible fit leaves a residual whose highest peak is not worth a trial.
  bool settled(const Peak& candidate) const {
    const int order = path_.order();
    if (!(credible(path_) || trusted(path_)) || orders_.unexplained(order)) return false;
    if (orders_.in_view(order) == wanted_) {
      return candidate.power < tuning_.quiet_share * orders_.penalty(order);
    }
    // Many weak tones can hide in a residual without a high peak, but not in one at the floor.
    return counting() && trusted(path_) && newton_.at_floor(path_) &&
           candidate.power < tuning_.floor_share * orders_.penalty(order) &&
           orders_.supported() == order;
  }

  void begin() {
    newton_.start(path_);
    orders_.reset(newton_.rows() / 2, !counting());
    // If the number of targets is given, a high false-alarm rate changes only what is reported, and
    // not how far the search goes.
    orders_.use(counting() ? levels_ : usual_levels_);
    record();
  }

  void record() {
    orders_.offer(path_, *model_, newton_.excess(path_));
    reached_[path_.order()] = path_.maximum();
  }

  void add(const Frequency& frequency, double tolerance) {
    newton_.add(path_, frequency, Real(tolerance));
    record();
  }

  void explore() {
    for (int round = 0; round < max_rounds() && worth_growing(); ++round) {
      const Peak candidate = newton_.candidate(path_, *model_);
      if (settled(candidate)) return;
      // A rough fit is enough while the residual is stronger than the weakest tone, and the new
      // tone will leave at least a third of that residual.
      const bool rough = !stands_out(path_, 1) && 3 * candidate.power < newton_.rows();
      const double tolerance = rough ? tuning_.rough_tolerance : tuning_.search_tolerance;
      add(candidate.frequency, tolerance);
      eliminate(tolerance);
    }
  }

  // Searches on from the tones of `start`, and returns whether the result can stand. The lower
  // orders are recorded as placeholders, with the objective of a fit without tones.
  bool explore_from(const Fit<Real>& start) {
    const int most = std::min(room_, counting() ? max_targets_ : wanted_);
    if (start.order() == 0 || start.order() > most) return false;
    for (int k = 1; k < start.order(); ++k) {
      path_.tones.append(start.tones.frequency(k - 1), start.tones.amplitude(k - 1));
      record();
    }
    path_ = start;
    newton_.adopt(path_, Real(tuning_.search_tolerance));
    record();
    if (path_.weakest_evidence < orders_.penalty(path_.order())) return false;
    // Backward elimination may not go below the start's order.
    std::fill_n(reached_.begin(), start.order(), std::numeric_limits<double>::infinity());
    explore();
    if (start.order() < kFewestToHalve) return true;
    // A start with many tones may consist of ghosts that hold each other in place.
    const int order = counting() ? orders_.counted() : orders_.significant_up_to(wanted_);
    return order >= wanted_ && trusted(orders_.best(order)) && !orders_.unexplained(order);
  }

  // The fit before the newest tone may have stopped short, as in the flat valley of a close pair.
  // That tone then gets the credit for the rest of the climb, and noise passes for a target.
  bool newest_overrated() const {
    const double gain = path_.maximum() - reached_[path_.order() - 1];
    return gain > tuning_.lookahead_share * orders_.penalty(path_.order()) &&
           gain > kMaxGainOverEvidence * path_.weakest_evidence;
  }

  // Backward elimination. It removes the weakest tone as long as the result beats this search's
  // earlier fit of the same order by more than the error of two fits. Removing the newest tone
  // would only return to that earlier fit, so it is tried only if the tone is overrated.
  void eliminate(double tolerance) {
    while (path_.order() > 1 && (path_.weakest != path_.order() - 1 || newest_overrated())) {
      if (path_.order() == wanted_ && credible(path_)) return;
      trial_ = path_;
      newton_.remove_weakest(trial_, Real(tolerance));
      if (trial_.maximum() <= reached_[trial_.order()] + 2 * tuning_.search_tolerance) return;
      std::swap(path_, trial_);
      record();
    }
  }

  // Restarts the search from points all over the scan. The first tone is held at its start, or it
  // would slide back to the highest peak.
  void restart_all_over() {
    const double beams =
        double(model_->aperture().axis(0).length) * model_->aperture().axis(1).length;
    const double starts = std::min<double>(kStartsPerBeam * beams, tuning_.spread_restarts);
    for (int start = 0; start < starts && room_ > 0; ++start) {
      path_ = orders_.best(0);
      add(model_->spread_over_scan(start / starts), std::numeric_limits<Real>::max());
      explore();
    }
  }

  // The order of a fit that falls short of the given number or of the known noise, or else 0.
  int doubtful_order() const {
    if (counting()) {
      const Fit<Real>& fit = orders_.best(orders_.counted());
      if (credible(fit) || !newton_.above_known_noise(fit)) return 0;
      return std::min(orders_.supported(tuning_.unexplained_share), max_targets_);
    }
    const bool falls_short = orders_.highest() >= wanted_ && !credible(orders_.best(wanted_)) &&
                             orders_.supported(tuning_.joint_share) != wanted_;
    return falls_short ? wanted_ : 0;
  }

  // In a crowded scene sidelobes can add up to ghosts that hold each other in place. Starting from
  // half of the best fit breaks that up: every other tone, then every other pair, and so on.
  void restart_from_halves() {
    for (int attempt = 0;
         attempt < (counting() ? tuning_.restarts_if_unexplained : tuning_.restarts_if_given);
         ++attempt) {
      const int order = doubtful_order();
      if (order < kFewestToHalve) return;
      path_ = orders_.best(0);
      trial_ = orders_.best(order);
      for (int k = 0; k < order; ++k) {
        if (((k >> (attempt / 2)) + attempt) % 2 != 0) continue;
        add(trial_.tones.frequency(k), tuning_.rough_tolerance);
      }
      explore();
    }
  }

  Tuning tuning_;
  AnyModel model_;
  int max_targets_ = 0, capacity_ = 0;
  NewtonFit<Real> newton_;
  Selection<Real> orders_;
  Fit<Real> path_, trial_;
  std::vector<double> reached_;  // the objective along the present path, by order
  DetectionLevels levels_, usual_levels_;
  int wanted_ = 0, chosen_ = 0;
  int room_ = 0;  // the most tones that this snapshot allows, since it may lack some rows
};

}  // namespace hankelbit::detail

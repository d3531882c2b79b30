// Model-order selection: the best fit seen of each order, and which of them the data support.
//
// With L(k) the best objective of k tones, the supported order maximises
//   L(k) − Σ_{i ≤ k} penalty(i),   penalty(i) = level / (1 − i·parameters/(2·channels)).
// That is a sequence of generalised likelihood-ratio tests. `level` is the model's detection level
// for the false-alarm rate, and the denominator allows for the noise being estimated from the
// degrees of freedom that the tones leave. A tone out of view pays the higher level of the whole
// scan, or a narrow view would let noise outside it use up that freedom.
//
// A known noise level rules out the orders that leave far more than it, and so can call for tones
// that the data alone would not prove.
#pragma once

#include "hankelbit/doa/ml/newton_fit.hpp"

namespace hankelbit::detail {

inline constexpr int kRowsPerParameter = 3;  // with fewer, tones fit a third of any residual

struct DetectionLevels {
  double in_view = 0, outside = 0;

  DetectionLevels() = default;
  DetectionLevels(const Model& model, double false_alarm)
      : in_view(model.detection_level(false_alarm, Model::Region::view)),
        outside(model.detection_level(false_alarm, Model::Region::scan)) {}
};

/// The factor by which the detection level rises for a fit with so many parameters. `given` says
/// whether the caller knows the number of targets.
inline double inflation(int parameters, double effective_channels, double channels, bool given,
                        const Tuning& tuning) {
  constexpr double kNoFreedom = 1e-3;  // keeps a penalty finite
  const double rows = 2 * std::max(effective_channels, tuning.min_channel_share * channels);
  return 1 /
         std::max(1 - parameters / rows, given ? 1 / tuning.max_inflation_if_given : kNoFreedom);
}

/// Unfitted tones count as noise, so several may pass their tests together that each fail alone. A
/// tone at the detection level raises the noise by the share 2·level/rows. This is the share of its
/// penalty that one of so many tones still earns alone; on a large array it is nearly 1.
inline double min_joint_share(double level, int tones, double rows) {
  return 1 - 2 * level * tones / rows;
}

template <class Real>
class Selection {
 public:
  Selection() = default;
  Selection(const Model& model, int capacity, const Tuning& tuning)
      : tuning_(tuning),
        parameters_(model.parameters()),
        orders_(capacity + 1, Order{Fit<Real>{Tones<Real>(model, capacity)}}) {}

  std::size_t bytes() const {
    return heap_bytes(orders_) + orders_.size() * (orders_.empty() ? 0 : best(0).tones.bytes());
  }

  /// Starts a new snapshot. `given` says whether the caller knows the number of targets.
  void reset(double channels, bool given) {
    highest_ = -1;
    channels_ = channels;
    given_ = given;
  }
  void use(const DetectionLevels& levels) { levels_ = levels; }

  /// Keeps the fit if it is the best of its order. No order may be skipped. `excess` comes from
  /// NewtonFit::excess.
  void offer(const Fit<Real>& fit, const Model& model, double excess) {
    if (fit.order() <= highest_ && fit.maximum() <= best(fit.order()).maximum()) return;
    highest_ = std::max(highest_, fit.order());
    Order& order = orders_[fit.order()];
    order.fit = fit;
    order.excess = excess;
    order.in_view = 0;
    for (int k = 0; k < fit.order(); ++k) order.in_view += model.in_view(fit.tones.frequency(k));
    order.inflation =
        inflation(fit.order() * parameters_, fit.effective_channels, channels_, given_, tuning_);
  }

  int highest() const { return highest_; }
  Fit<Real>& best(int order) { return orders_[order].fit; }
  const Fit<Real>& best(int order) const { return orders_[order].fit; }
  int in_view(int order) const { return orders_[order].in_view; }
  bool unexplained(int order) const { return orders_[order].excess > tuning_.unexplained_level; }

  /// The objective that tone number `order` must add.
  double penalty(int order) const { return level(order) * orders_[order].inflation; }

  /// Whether the tones above `base` have together earned this share of their penalties.
  bool earned(int base, int order, double share) const {
    double penalties = 0;
    for (int k = base + 1; k <= order; ++k) penalties += penalty(k);
    return best(order).maximum() - best(base).maximum() > share * penalties;
  }

  /// The order that the data alone support, if each tone had to earn only `share` of its penalty.
  int supported(double share = 1) const {
    int order = 0;
    double surplus = 0;
    for (int k = 1; k <= highest_; ++k) {
      surplus += gain(k) - share * penalty(k);
      if (surplus > 0) order = k, surplus = 0;
    }
    return order;
  }

  /// The supported order, or a higher one that the known noise calls for.
  int counted() const {
    const int base = supported();
    int order = base;
    double surplus = 0, most = 0;
    for (int k = base + 1; k <= highest_; ++k) {
      surplus += margin(k);
      const bool proven = k - base <= tuning_.lookahead || earned(base, k, tuning_.joint_share);
      if (surplus > most && proven && !unexplained(k)) order = k, most = surplus;
    }
    return order;
  }

  /// The highest order with no more than `wanted` in view whose last tone passes its own test.
  int significant_up_to(int wanted) const {
    int order = highest_;
    while (order > 0 && (in_view(order) > wanted || margin(order) <= 0)) --order;
    return order;
  }

 private:
  struct Order {
    Fit<Real> fit;
    int in_view = 0;
    double inflation = 1, excess = 0;
  };

  double gain(int order) const { return best(order).maximum() - best(order - 1).maximum(); }
  double level(int order) const {
    const int gained_in_view = in_view(order) - in_view(order - 1);
    return levels_.outside + gained_in_view * (levels_.in_view - levels_.outside);
  }

  // By how much a tone passes its test. The part of its gain that lowers an excess over the known
  // noise does not depend on an estimate of the noise, so it is not divided by the inflation.
  double margin(int order) const {
    const double relief = orders_[order - 1].excess - orders_[order].excess;
    return gain(order) / orders_[order].inflation + relief - level(order);
  }

  Tuning tuning_;
  int parameters_ = 0, highest_ = -1;
  std::vector<Order> orders_;
  DetectionLevels levels_;
  double channels_ = 0;
  bool given_ = false;
};

}  // namespace hankelbit::detail

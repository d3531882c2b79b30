// The search that settles most snapshots: those whose targets are resolved and stand well out of
// the noise. It adds the highest peak of the residual until the tones stand out of what is left,
// finishes on the likelihood, and then verifies its answer:
//   the fit has converged, each tone passes its test by a wide margin, no peak of the residual
//   comes near to passing it, and no tone is better explained as two.
// OrderSearch would then have chosen the same tones. Any other snapshot is handed to it.
#pragma once

#include "hankelbit/doa/ml/lane_fit.hpp"
#include "hankelbit/doa/ml/selection.hpp"

namespace hankelbit::detail {

class QuickSearch {
 public:
  static constexpr int kMaxSteps = 6, kMaxTones = 12;

  struct FittedTone {
    Frequency frequency;
    std::complex<double> amplitude;
    DirectionCovariance covariance;
  };

  /// An answer that is not verified still holds its tones, if they are sure enough to start from.
  struct Answer {
    bool verified = false;
    int count = 0, evaluations = 0;
    float noise = 0;
  };

  QuickSearch() = default;

  /// `batch` puts a snapshot into each lane.
  QuickSearch(const Setup& setup, const Model& model, const Tuning& tuning, bool batch)
      : tuning_(tuning),
        parameters_(model.parameters()),
        channels_(float(model.aperture().observed().size())),
        max_targets_(std::min(setup.max_targets, model.max_targets())),
        max_verified_(max_verified(model, max_targets_, tuning)),
        capacity_(max_verified_ > 0 ? max_verified_ + kGhosts : 0),
        fit_(model.aperture(), capacity_, max_verified_, batch),
        lanes_(fit_.lanes()),
        covariances_(max_verified_),
        levels_(model, setup.false_alarm),
        usual_levels_(model, std::min(setup.false_alarm, Setup().false_alarm)) {
    const int length = std::max(model.aperture().axis(0).length, model.aperture().axis(1).length);
    rounding_ =
        std::pow(std::max(kMinStd, std::numeric_limits<float>::epsilon() * float(length)), 2.f);
  }

  int lanes() const { return fit_.lanes(); }
  Index columns() const {
    return LaneFit::columns_for(std::max(max_verified_ * parameters_, capacity_));
  }
  std::size_t bytes() const { return fit_.bytes() + heap_bytes(lanes_, covariances_); }

  /// Each lane is either loaded or skipped before a run. Returns false if the quick search does not
  /// suit the snapshot.
  template <class Real>
  bool load(int lane, const Intervals<Real>& data, const Scales<Real>& scales, int wanted) {
    Lane& own = lanes_[lane] = {};
    own.min_noise = std::max(float(scales.min_noise), rounding_);
    own.max_noise = data.noise_std > 0 ? float(scales.allowed_noise) : kNever;
    own.quantisation = float(scales.quantisation), own.ridge = float(scales.ridge);
    wanted_ = wanted;
    return own.running = capacity_ > 0 && data.missing == 0 && wanted != 0 &&
                         wanted <= max_verified_ &&
                         scales.quantisation < Real(tuning_.quick.coarsest) * scales.power;
  }
  void skip(int lane) { lanes_[lane] = {}; }

  void run(const LaneFit::Memory& memory, Model& model) {
    if (!any_running()) return;
    fit_.begin(memory, gather([](const Lane& lane) { return lane.quantisation + lane.min_noise; }));
    grow(model);
    if (any_running()) finish(model);
  }

  const Answer& answer(int lane) const { return lanes_[lane].answer; }

  FittedTone tone(int lane, int k) const {
    const LaneFit::LaneTone& own = fit_.tones[k];
    const LaneCholesky::Block& of = covariances_[k];
    const bool plane = parameters_ == 4;
    return {frequency(lane, k),
            {own.re[lane], own.im[lane]},
            {of.first[lane], plane ? of.cross[lane] : 0, plane ? of.second[lane] : 0}};
  }

 private:
  using P = LaneFit::P;
  static constexpr int kGhosts = 2;  // room for wrong picks, which fade once the true tones are in
  static constexpr float kNever = 1e9f;
  static constexpr float kMinStd =
      1e-3f;  // with less noise, the rounding of single precision would matter

  struct Lane {
    Answer answer;
    bool running = false, stepping = false;
    float min_noise = 1, max_noise = 1, quantisation = 0, ridge = 1;
    float evidence_per_power = 0;  // at the end of the least squares
  };

  // The most tones that can be verified. On a small array, even a wrong choice of many tones can
  // leave little residual.
  static int max_verified(const Model& model, int max_targets, const Tuning& tuning) {
    const int rows = 2 * int(model.aperture().observed().size());
    const int room = (rows - 1) / (kRowsPerParameter * model.parameters()) - tuning.lookahead;
    return std::clamp(room, 0, std::min(max_targets, kMaxTones));
  }

  bool counting() const { return wanted_ == kUnknownCount; }
  bool any_running() const {
    return std::any_of(lanes_.begin(), lanes_.end(), [](const Lane& lane) { return lane.running; });
  }
  int max_tones() const {
    int most = 0;
    for (const Lane& lane : lanes_) most = std::max(most, lane.running ? lane.answer.count : 0);
    return most;
  }

  template <class Of>
  P gather(Of of) const {
    P values = P::Constant(float(of(lanes_[0])));
    for (int l = 1; l < lanes(); ++l) values[l] = float(of(lanes_[l]));
    return values;
  }
  void put(P& values, int lane, float value) const {
    if (lanes() == 1) values.setConstant(value);
    values[lane] = value;
  }

  Frequency frequency(int lane, int k) const {
    const LaneFit::LaneTone& own = fit_.tones[k];
    return {double(own.start[0][lane]) + own.shift[0][lane],
            double(own.start[1][lane]) + own.shift[1][lane]};
  }
  float power(int lane, int k) const {
    return std::norm(std::complex<float>(fit_.tones[k].re[lane], fit_.tones[k].im[lane]));
  }

  // The penalty of selection.hpp, for tone number `order` of a fit with so many effective channels.
  double penalty(double level, int order, double channels) const {
    return level * inflation(order * parameters_, channels, channels_, !counting(), tuning_);
  }
  const DetectionLevels& levels() const { return counting() ? levels_ : usual_levels_; }

  // Removes tone k from one lane. The last tone takes its place.
  void drop(int lane, int k) {
    LaneFit::LaneTone &to = fit_.tones[k], &from = fit_.tones[--lanes_[lane].answer.count];
    const auto move = [&](P& target, P& source) {
      put(target, lane, source[lane]), put(source, lane, 0);
    };
    for (int d = 0; d < kMaxAxes; ++d)
      move(to.start[d], from.start[d]), move(to.shift[d], from.shift[d]);
    move(to.re, from.re), move(to.im, from.im), move(to.used, from.used);
  }

  void grow(Model& model) {
    for (Lane& lane : lanes_) lane.stepping = lane.running;
    for (int k = 0;; ++k) {
      const P left = fit_.weigh_residual(), zero = P::Zero();
      LaneFit::LaneTone fresh{{zero, zero}, {zero, zero}, zero, zero, zero};
      for (int l = 0; l < lanes(); ++l) {
        if (!lanes_[l].stepping) continue;
        Frequency next{};
        lanes_[l].stepping = k < capacity_ && needs_tone(l, left[l], model, next);
        if (!lanes_[l].stepping) {
          end_growth(l, left[l]);
          continue;
        }
        ++lanes_[l].answer.count;
        put(fresh.used, l, 1);
        for (int d = 0; d < kMaxAxes; ++d) put(fresh.start[d], l, float(next[d]));
      }
      if (fresh.used.maxCoeff() == 0) return;
      fit_.tones[k] = fresh;
      fit_.steer(k);
      fit_.relax(k, fresh.used);
      const int sweeps = k == 0 ? 0 : k + 1 > tuning_.quick.crowd_share * channels_ ? 2 : 1;
      for (int j = 0; j < sweeps * (k + 1); ++j) fit_.relax(j % (k + 1), fresh.used);
    }
  }

  // The evidence that a tone of unit power has, if the weighted residual has the energy `left`.
  float evidence_per_power(int lane, float left) const {
    return fit_.weight()[lane] * channels_ / (left + 2 * channels_ * rounding_);
  }

  // Whether lane l should get another tone. If so, `next` is its frequency.
  bool needs_tone(int l, float left, Model& model, Frequency& next) {
    const Lane& lane = lanes_[l];
    const int count = lane.answer.count;
    float weakest = count > 0 ? kNever : 0;
    for (int k = 0; k < count; ++k) weakest = std::min(weakest, power(l, k));
    const float snr = weakest * evidence_per_power(l, left) / channels_;
    const bool at_floor = left < 2 * fit_.weight()[l] * (lane.quantisation + lane.min_noise);
    const bool enough = snr > tuning_.credible_snr || (snr > 1 && at_floor);
    if (enough && count >= wanted_) return false;
    const Peak peak = model.strongest(fit_.values(l), lanes());
    next = peak.frequency;
    const double gain = peak.power * evidence_per_power(l, left) / std::pow(fit_.weight()[l], 2);
    const double level = levels().in_view;
    return count < wanted_ || gain > level - (snr > 1 ? 0 : tuning_.quick.crowd_slack);
  }

  // Drops the lane's tones that have too little evidence, and sets its first noise variance.
  void end_growth(int l, float left) {
    Lane& lane = lanes_[l];
    const float unit = lane.evidence_per_power = evidence_per_power(l, left);
    const double level = levels().outside;
    for (int k = lane.answer.count - 1; k >= 0; --k) {
      if (unit * power(l, k) < tuning_.quick.ghost * level) drop(l, k);
    }
    const float variance = left / fit_.weight()[l] / 2;
    lane.answer.noise =
        std::max({variance - lane.quantisation,
                  float(tuning_.quick.first_noise) * lane.quantisation, lane.min_noise});
    const int count = lane.answer.count;
    lane.running = count > 0 && count >= wanted_ && count <= max_verified_;
    if (!lane.running) lane.answer.count = 0;
  }

  // Takes Newton steps until every lane has converged, and then verifies each answer. A lane that
  // converges early stays where it is, so the later steps give it the same numbers again.
  void finish(Model& model) {
    const int count = max_tones();
    const P ridge = gather([](const Lane& lane) { return lane.ridge; });
    const P least = gather([](const Lane& lane) { return lane.min_noise; });
    const P quantisation = gather([](const Lane& lane) { return lane.quantisation; });
    P noise = gather([](const Lane& lane) { return lane.running ? lane.answer.noise : 1; });
    P moving = gather([](const Lane& lane) { return lane.running; }), next = noise;
    LaneFit::Slopes slopes;
    for (int step = 1;; ++step) {
      slopes = fit_.newton(count, noise, ridge);
      const P wide = (quantisation / (quantisation + noise)).square();
      const P share = (1 + float(tuning_.quick.noise_damping) * wide).inverse();
      const auto moved = [&](const P& gain) -> P {
        const P change =
            share * (slopes.noise_score / slopes.information - 2 * gain / slopes.curvature);
        return (noise + change).max(noise / kNoiseFall).min(noise * kNoiseRise).max(least);
      };
      const P predicted_gain = slopes.gain + (moved(P::Zero()) - noise) * slopes.noise_score / 4;
      next = moved(slopes.gain);
      for (int l = 0; l < lanes(); ++l) {
        Lane& lane = lanes_[l];
        if (moving[l] == 0) continue;
        lane.answer.evaluations = step;
        lane.answer.verified = predicted_gain[l] < tuning_.quick.tolerance;
        if (!(predicted_gain[l] < kNever)) lane.running = false, lane.answer.count = 0;
        if (lane.answer.verified || step == kMaxSteps || !lane.running) {
          put(moving, l, 0);
        } else {
          put(noise, l, next[l]);
        }
      }
      if (moving.maxCoeff() == 0) break;
      fit_.take_step(count, moving * fit_.allowed_share_of_step(count));
    }
    P weakest = P::Constant(kNever), faintest = weakest, split = P::Zero();
    for (int k = 0; k < count; ++k) {
      const LaneFit::LaneTone& tone = fit_.tones[k];
      const P unused = kNever * (1 - tone.used);
      weakest = weakest.min(fit_.evidence(k) + unused);
      faintest = faintest.min(tone.re.square() + tone.im.square() + unused);
      split = split.max(fit_.split_gain(k, slopes.energy));
      covariances_[k] = fit_.frequency_covariance(k);
    }
    // Behind coarse intervals, few rows curve the likelihood, and Wald's test underrates many
    // tones. The least squares then say more, if the tones are far from alike.
    const P by_centres = faintest * (1 - fit_.coherence(count)).cube() *
                         gather([](const Lane& lane) { return lane.evidence_per_power; });
    fit_.take_step(count, gather([](const Lane& lane) { return lane.answer.verified; }));
    for (int l = 0; l < lanes(); ++l) {
      Lane& lane = lanes_[l];
      if (!lane.running) continue;
      lane.answer.noise = next[l];
      const double effective = std::pow(slopes.curvature[l], 2) / slopes.information[l] / 2;
      const int order = lane.answer.count;
      const double needed = tuning_.quick.evidence * levels().outside;
      const bool sure = weakest[l] > penalty(needed, order, effective) ||
                        by_centres[l] > penalty(needed, order, channels_);
      const double next_penalty = penalty(levels().in_view, order + 1, effective);
      const auto quiet = [&] {
        if (!counting() && weakest[l] > tuning_.conclusive_snr * channels_) return true;
        return split[l] < tuning_.quick.split_share * next_penalty &&
               model.strongest(fit_.values(l), lanes()).power / (2 * slopes.energy[l]) <
                   quiet_share(next_penalty) * next_penalty;
      };
      lane.answer.verified = lane.answer.verified && sure && is_as_asked(l, model) && quiet();
      if (!sure) lane.answer.count = 0;
    }
  }

  // The share of the next penalty that the residual's highest peak may earn. It is low where a
  // crowd of weak tones could hide in the residual, which is when counting on a small array.
  double quiet_share(double level) const {
    if (!counting()) return tuning_.quiet_share;
    const double joint = min_joint_share(level, max_targets_ + tuning_.spare_tones, 2 * channels_);
    return std::max(tuning_.quick.quiet_share, std::min(joint, tuning_.quiet_share));
  }

  bool is_as_asked(int l, const Model& model) const {
    const Lane& lane = lanes_[l];
    int in_view = 0;
    for (int k = 0; k < lane.answer.count && !counting(); ++k)
      in_view += model.in_view(frequency(l, k));
    const float rows = 2 * channels_;
    const float noise = lane.answer.noise * rows / (rows - float(lane.answer.count * parameters_));
    return (counting() || in_view == wanted_) && lane.answer.noise > rounding_ &&
           noise <= lane.max_noise;
  }

  Tuning tuning_;
  int parameters_ = 0;
  float channels_ = 0, rounding_ = 0;
  int max_targets_ = 0, max_verified_ = 0, capacity_ = 0, wanted_ = 0;
  LaneFit fit_;
  std::vector<Lane> lanes_;
  std::vector<LaneCholesky::Block> covariances_;
  DetectionLevels levels_, usual_levels_;
};

}  // namespace hankelbit::detail

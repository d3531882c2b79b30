// Fits the paths of one cell, by Levenberg-Marquardt. With t(d) and r(d) the steering of the
// transmitters and of the receivers,
//   a direct path toward d is   a·t(d)⊗r(d),
//   an indirect one and its twin are   a·(e^jφ·t(d₁)⊗r(d₂) + e^−jφ·t(d₂)⊗r(d₁))/√2.
// The twins travel the same way in opposite senses, and so are equally strong. Their phases differ
// by the offset between the transmitters and the receivers, which is never known that well: φ is
// fitted.
//
// A look is one projection of a cell's range-Doppler bins, with one value a channel. The first look
// is the cell's tone, and the other two are that tone's derivatives by range and by Doppler. A
// path's offsets from the tone are written as the angles α and β, so that the path has the weights
// (cos α·cos β, sin α·cos β, cos α·sin β) in the three looks. Across a long array, the range of a
// path from the side changes from channel to channel, which slant.hpp describes.
#pragma once

#include <utility>

#include "hankelbit/array/direction_covariance.hpp"
#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/optimize/levenberg_marquardt.hpp"
#include "hankelbit/radar/paths/mimo_array.hpp"
#include "hankelbit/radar/paths/paths.hpp"
#include "hankelbit/radar/paths/slant.hpp"
#include "hankelbit/radar/paths/table_factor.hpp"

namespace hankelbit::detail::radar {

inline constexpr int kMaxLooks = 3;

/// The rows hold one look after another. A look holds every channel's I and then every channel's Q,
/// both padded.
class PathFit {
 public:
  PathFit() = default;

  PathFit(const MimoArray& array, int looks)
      : array_(array),
        looks_(looks),
        half_(array.half()),
        capacity_(int(std::min<Index>(kMaxPaths * 9, rows()))),
        equations_(rows(), capacity_),
        cholesky_(capacity_),
        step_(capacity_),
        jacobian_(RealArray<float>::Zero(rows() * NormalEquations<float>::columns_for(capacity_))),
        ones_(RealArray<float>::Ones(rows())),
        leg_(RealArray<float>::Zero(2 * half_)),
        twin_(leg_),
        steering_(2 * kMaxPaths * array.antennas()) {
    data = mean = residual = RealArray<float>::Zero(rows());
    gain.assign(array.channels(), 1);
  }

  RealArray<float> data;     // scaled to about unit power in the first look
  std::vector<Sample> gain;  // each channel's known gain, at unit mean power; 0 if it has no data
  double range = std::numeric_limits<double>::infinity();  // in wavelengths
  Slant slant;
  double noise = 0;              // a channel's noise power, which only scales the tolerance
  TableFactor* table = nullptr;  // if there is one, `gain` must hold its phases

  /// Paths with a parallax have it fitted along this many axes, under a normal prior.
  int parallax_axes = 0, parallax_axis[kMaxAxes] = {};
  double parallax_std = 1;

  RealArray<float> mean, residual;  // these belong to the paths that were evaluated last

  const MimoArray& array() const { return array_; }
  int looks() const { return looks_; }
  Index rows() const { return 2 * half_ * looks_; }
  Sample at(const RealArray<float>& values, int look, Index channel) const {
    return {values[2 * look * half_ + channel], values[(2 * look + 1) * half_ + channel]};
  }
  void set(RealArray<float>& values, int look, Index channel, Sample value) const {
    values[2 * look * half_ + channel] = value.real();
    values[(2 * look + 1) * half_ + channel] = value.imag();
  }

  /// The largest share of a wave's power that range migration can move out of the first look.
  double slant_share() const {
    const double per_radian = slant.slope * slant.bins_per_wavelength / (2 * kPi);
    return per_radian * per_radian * (array_.metric.uu + array_.metric.vv);
  }

  int parallax_parameters(const Paths& paths) const { return paths.parallax ? parallax_axes : 0; }
  int first_look_parameters(const Paths& paths) const {
    return array_.axes * paths.directions + 2 * paths.count + paths.pairs() +
           parallax_parameters(paths);
  }
  int parameters(const Paths& paths) const {
    return first_look_parameters(paths) + (looks_ - 1) * paths.count;
  }
  bool has_room_for(const Paths& paths) const { return parameters(paths) <= capacity_; }

  /// Sets the last path's amplitude, φ, α and β from `left`, the residual of the other paths.
  /// Returns the energy that the path takes from that residual.
  double start_last(Paths& paths, const RealArray<float>& left) {
    Path& path = paths.path[paths.count - 1];
    steer_ends(paths, path);
    Sample seen[2][kMaxLooks] = {};
    const int legs = path.direct() ? 1 : 2;
    float energy = 0;
    for (int leg = 0; leg < legs; ++leg) {
      if (leg == 1) twin_.swap(leg_);
      fill_leg(paths, leg == 0 ? path.out : path.back, leg == 0 ? path.back : path.out);
      const auto re = leg_.head(half_), im = leg_.tail(half_);
      energy = leg_.square().sum();
      for (int look = 0; look < looks_; ++look) {
        const auto i = left.segment(2 * look * half_, half_),
                   q = left.segment((2 * look + 1) * half_, half_);
        seen[leg][look] = {(re * i + im * q).sum(), (re * q - im * i).sum()};
      }
    }
    Sample* sum = seen[0];
    if (legs == 2) {
      Sample cross = 0;
      for (int look = 0; look < looks_; ++look) cross += seen[0][look] * std::conj(seen[1][look]);
      path.twist = std::arg(cross) / 2;
      // Twins with close directions overlap, and then add or cancel.
      Sample overlap = 0;
      for (Index c = 0; c < array_.channels(); ++c)
        overlap += std::conj(at(twin_, 0, c)) * at(leg_, 0, c);
      energy = std::max(energy + (overlap * std::polar(1.f, -2 * path.twist)).real(), energy / 16);
      const Sample turn = std::polar(std::sqrt(0.5f), path.twist);
      for (int look = 0; look < looks_; ++look) {
        sum[look] = seen[0][look] * std::conj(turn) + seen[1][look] * turn;
      }
    }
    const auto angle = [&](Sample slope) {
      return std::atan2(2 * (slope * std::conj(sum[0])).real(),
                        std::norm(sum[0]) - std::norm(slope)) /
             2;
    };
    if (looks_ > 1) path.range = angle(sum[1]), path.doppler = angle(sum[2]);
    const float ca = std::cos(path.range), sa = std::sin(path.range);
    const float cb = std::cos(path.doppler), sb = std::sin(path.doppler);
    energy *= std::max(1 - sa * sa * sb * sb, 0.25f);
    path.amplitude = (ca * cb * sum[0] + sa * cb * sum[1] + ca * sb * sum[2]) / energy;
    return std::norm(path.amplitude) * energy;
  }

  /// Fills `mean` and `residual`, and returns the latter's energy.
  HANKELBIT_SHARED_KERNEL double evaluate(const Paths& paths) {
    for (int d = 0; d < paths.directions; ++d) steer(paths, d);
    mean.setZero();
    jacobian_.head(rows() * parameters(paths)).setZero();
    Index column = array_.axes * paths.directions;
    for (const Path& path : paths) {
      Angles cosine, sine;
      unit_phasor(Angles(Angles(path.range, path.doppler, path.twist, 0) * float(0.5 / kPi)),
                  cosine, sine);
      add_leg(paths, path, cosine, sine, !path.direct(), column);
      if (!path.direct()) add_leg(paths, path, cosine, sine, -1, column);
      column += looks_ + 1 + !path.direct();
    }
    for (int k = 0; k < parallax_parameters(paths); ++k) add_parallax(parallax_axis[k], column++);
    residual = data - mean;
    return residual.square().sum();
  }

  /// A column of the Jacobian of `mean`. The parameters are the cosines of each direction, and then
  /// for each path its amplitude's two parts, α and β with three looks, and φ if it is indirect.
  /// Any parallax comes last.
  const float* jacobian(int parameter) const { return jacobian_.data() + rows() * parameter; }

  /// The share of the first look's power above the noise that the evaluated paths explain.
  double explained() const {
    const double left = residual.head(2 * half_).square().sum() / double(array_.channels());
    return 1 - std::max(left - noise, 0.0) / std::max(1 - noise, 1e-6);
  }

  /// Ends when a step is predicted to gain less than `tolerance` nats. Leaves the result evaluated,
  /// and returns the residual's energy.
  HANKELBIT_NOINLINE double refine(Paths& paths, double tolerance, bool hold_directions = false) {
    double energy = evaluate(paths), ridge = 0;
    paths.converged = true;
    if (paths.count == 0) return energy;
    bool linearised = false;
    const auto solve = [&](float damping) {
      const double variance = std::max({energy / double(rows()), noise / 2, kMinVariance});
      ridge = variance / kPriorPower;
      if (!std::exchange(linearised, true)) {
        linearise(paths, float(ridge));
        for (int i = 0; hold_directions && i < array_.axes * paths.directions; ++i)
          equations_.hessian(i, i) *= kHeld;
      }
      cholesky_.factor(equations_.hessian, parameters(paths), damping + kMinDamping);
      return float(cholesky_.forward(equations_.gradient, step_) / (2 * variance));
    };
    const auto try_step = [&] {
      cholesky_.backward(step_);
      const Paths trial = moved(paths);
      const double left = evaluate(trial);
      const double decrease = energy + ridge * power(paths) - (left + ridge * power(trial));
      if (decrease > 0) paths = trial, energy = left, linearised = false;
      return decrease;
    };
    LevenbergMarquardt<float>::Options options{kMaxSteps, float(tolerance)};
    // Close paths are nearly singular in single precision, so the damping fades and is never cut.
    options.negligible_damping = 0;
    const auto summary = LevenbergMarquardt<float>::minimise(options, solve, try_step);
    paths.converged = summary.converged;
    if (!summary.last_step_kept) evaluate(paths);
    return energy;
  }

  /// Prepares covariance(d), which is that of direction d if each row has unit variance. The paths
  /// must be those that were evaluated last.
  void prepare_covariances(const Paths& paths) {
    linearise(paths, 0);
    cholesky_.factor(equations_.hessian, parameters(paths), kMinDamping);
  }
  DirectionCovariance covariance(int d) {
    return frequency_covariance(cholesky_, array_.axes * d, array_.axes);
  }

  /// Path k's steering vector: its value in each channel of the first look, at unit amplitude and
  /// with no offset from the tone.
  void spatial(const Paths& paths, int k, Sample* out) {
    const Path& path = paths.path[k];
    steer_ends(paths, path);
    const Sample turn = path.direct() ? 0.5f : std::polar(std::sqrt(0.5f), path.twist);
    fill_leg(paths, path.out, path.back);
    for (Index c = 0; c < array_.channels(); ++c) out[c] = turn * at(leg_, 0, c);
    fill_leg(paths, path.back, path.out);
    for (Index c = 0; c < array_.channels(); ++c) out[c] += std::conj(turn) * at(leg_, 0, c);
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<float, N>;
  using Angles = Eigen::Array4f;  // α, β and φ

  // Safeguards, which shape the path to the minimum and not the minimum itself.
  static constexpr int kMaxSteps = 24;
  static constexpr float kMinDamping = 1e-6f;
  static constexpr float kHeld = 1e6f;  // a curvature times this keeps its parameter in place
  static constexpr double kMinVariance = 1e-9;  // about the rounding of single precision
  // The prior variance of an amplitude's I or Q. It keeps two paths from cancelling at a huge size.
  static constexpr double kPriorPower = 2;

  static double& component(Direction& to, int d) { return d == 0 ? to.u : to.v; }
  double parallax_weight() const { return kPriorPower / (parallax_std * parallax_std); }

  // The sum of squares that the priors penalise.
  double power(const Paths& paths) const {
    double sum = 0;
    for (const Path& path : paths) sum += std::norm(path.amplitude);
    if (const auto& p = paths.parallax) sum += parallax_weight() * (p->u * p->u + p->v * p->v);
    return sum;
  }

  void steer(const Paths& paths, int d) {
    const Direction &to = paths.direction[d], p = paths.parallax.value_or(Direction{});
    array_.steer({to.u + p.u / 2, to.v + p.v / 2}, {to.u - p.u / 2, to.v - p.v / 2}, range,
                 &steering_[d * array_.antennas()]);
  }

  void steer_ends(const Paths& paths, const Path& path) {
    steer(paths, path.out);
    if (!path.direct()) steer(paths, path.back);
  }

  void fill_leg(const Paths& paths, int out, int back) {
    const Sample* tx = &steering_[out * array_.antennas()];
    const Sample* rx = &steering_[back * array_.antennas() + array_.tx.size()];
    for (Index c = 0; c < array_.channels(); ++c) {
      set(leg_, 0, c, gain[c] * tx[array_.tx.of[c]] * rx[array_.rx.of[c]]);
    }
    if (table == nullptr) return;
    if (out == back) return table->multiply(array_, paths.direction[out], leg_);
    table->multiply(array_, paths.direction[out], paths.direction[back], leg_);
  }

  // Writes the mean's derivative by the parallax along axis d.
  void add_parallax(int d, Index column) {
    for (Index row = 0; row < rows(); row += 2 * half_) {
      float* out = jacobian_.data() + column * rows() + row;
      for (Index i = 0; i < half_; i += N) {
        const P lever = float(kPi) * (array_.tx.slope(d, i) - array_.rx.slope(d, i));
        store(out + i, -lever * load<N>(&mean[row + half_ + i]));
        store(out + half_ + i, lever * load<N>(&mean[row + i]));
      }
    }
  }

  // Adds one leg, t(out)⊗r(back), to the mean and to the Jacobian. A direct path has one leg, for
  // which `sense` is 0. An indirect path has two, for which it is 1 and −1.
  HANKELBIT_SHARED_KERNEL void add_leg(const Paths& paths, const Path& path, const Angles& cosine,
                                       const Angles& sine, int sense, Index column) {
    const int out = sense < 0 ? path.back : path.out, back = sense < 0 ? path.out : path.back;
    fill_leg(paths, out, back);
    const Direction &to = paths.direction[out], &from = paths.direction[back];
    const Sample turn =
        sense == 0 ? 1 : std::sqrt(0.5f) * Sample(cosine[2], float(sense) * sine[2]);
    const Sample a = path.amplitude;
    const float ca = cosine[0], sa = sine[0], cb = cosine[1], sb = sine[1];
    const int axes = array_.axes;
    const Index size = rows(), half = half_;
    float* jacobian = jacobian_.data();
    // The offset between the two groups makes one twin longer than the other.
    const auto longer = float(((to.u - from.u) * (array_.tx.mean_x - array_.rx.mean_x) +
                               (to.v - from.v) * (array_.tx.mean_z - array_.rx.mean_z)) /
                              2);
    // The table's slope is left out for an indirect path, whose directions are not reported.
    const bool measured = table != nullptr && sense == 0, wide = slant.table != nullptr;
    for (Index i = 0; i < half; i += N) {
      const P tx[2] = {array_.tx.slope(0, i), array_.tx.slope(1, i)};
      const P rx[2] = {array_.rx.slope(0, i), array_.rx.slope(1, i)};
      // Each channel's range offset, in bins. Its small dependence on the directions is left out of
      // the Jacobian.
      const P lean =
          slant.bins_per_wavelength * (float(to.u) * tx[0] + float(to.v) * tx[1] +
                                       float(from.u) * rx[0] + float(from.v) * rx[1] + longer) +
          slant.bins_per_chirp * load<N>(&array_.chirp[i]);
      LookWeights weights;
      slant.weigh(lean, path.range, ca, sa, weights);
      const P given_re = load<N>(&leg_[i]), given_im = load<N>(&leg_[half + i]);
      const P leg_re = given_re - weights.turn * given_im;
      const P leg_im = given_im + weights.turn * given_re;
      const P re = turn.real() * leg_re - turn.imag() * leg_im;
      const P im = turn.real() * leg_im + turn.imag() * leg_re;
      const P wave_re = a.real() * re - a.imag() * im, wave_im = a.real() * im + a.imag() * re;
      for (int look = 0; look < looks_; ++look) {
        const Index row = 2 * look * half + i;
        const auto add = [&](float* values, const P& factor, const P& x, const P& y) {
          store(values + row, load<N>(values + row) + factor * x);
          store(values + row + half, load<N>(values + row + half) + factor * y);
        };
        const P &along = weights.of[look == 1], &by_offset = weights.by_offset[look == 1];
        const float share = look == 2 ? sb : cb;
        P level = share * along, by_range = share * by_offset;
        P by_doppler = (look == 2 ? cb : -sb) * along;
        if (look == 2 && wide) {
          level += cb * weights.of[2], by_range += cb * weights.by_offset[2];
          by_doppler -= sb * weights.of[2];
        }
        const P turned = -wave_im;
        add(mean.data(), level, wave_re, wave_im);
        add(jacobian + column * size, level, re, im);
        add(jacobian + (column + 1) * size, level, -im, re);
        for (int d = 0; d < axes; ++d) {
          add(jacobian + (axes * out + d) * size, float(2 * kPi) * level * tx[d], turned, wave_re);
          add(jacobian + (axes * back + d) * size, float(2 * kPi) * level * rx[d], turned, wave_re);
        }
        for (int d = 0; measured && d < axes; ++d) {
          const P x = load<N>(table->log_slope(d) + i), y = load<N>(table->log_slope(d) + half + i);
          add(jacobian + (axes * out + d) * size, level, x * wave_re - y * wave_im,
              x * wave_im + y * wave_re);
        }
        if (sense != 0) {
          add(jacobian + (column + looks_ + 1) * size, float(sense) * level, turned, wave_re);
        }
        if (looks_ == 1) continue;
        add(jacobian + (column + 2) * size, by_range, wave_re, wave_im);
        add(jacobian + (column + 3) * size, by_doppler, wave_re, wave_im);
      }
    }
  }

  HANKELBIT_NOINLINE void linearise(const Paths& paths, float ridge) {
    equations_.form(jacobian_.data(), parameters(paths), residual, ones_);
    Index at = array_.axes * paths.directions;
    for (const Path& path : paths) {
      equations_.gradient[at] -= ridge * path.amplitude.real();
      equations_.gradient[at + 1] -= ridge * path.amplitude.imag();
      equations_.hessian(at, at) += ridge, equations_.hessian(at + 1, at + 1) += ridge;
      at += looks_ + 1 + !path.direct();
    }
    for (int k = 0; k < parallax_parameters(paths); ++k, ++at) {
      const double weight = ridge * parallax_weight();
      Direction parallax = *paths.parallax;
      equations_.gradient[at] -= float(weight * component(parallax, parallax_axis[k]));
      equations_.hessian(at, at) += float(weight);
    }
  }

  Paths moved(const Paths& paths) const {
    const int axes = array_.axes;
    const auto move = [&](int d) {
      return Direction{step_[axes * d], axes == 2 ? step_[axes * d + 1] : 0};
    };
    double longest = kMaxPhaseStep;
    for (int d = 0; d < paths.directions; ++d) {
      longest = std::max(longest, array_.distance(move(d), {}));
    }
    Direction parallax;
    for (int k = 0, count = parallax_parameters(paths); k < count; ++k)
      component(parallax, parallax_axis[k]) = step_[parameters(paths) - count + k];
    longest = std::max(longest, array_.distance(parallax, {}) / 2);
    const auto share = float(kMaxPhaseStep / longest);
    Paths trial = paths;
    if (trial.parallax)
      trial.parallax->u += share * parallax.u, trial.parallax->v += share * parallax.v;
    for (int d = 0; d < paths.directions; ++d) {
      trial.direction[d].u += share * move(d).u, trial.direction[d].v += share * move(d).v;
    }
    const float* next = &step_[axes * paths.directions];
    const auto angle = [&] {
      return std::clamp(share * *next++, -float(kMaxPhaseStep), float(kMaxPhaseStep));
    };
    for (int k = 0; k < paths.count; ++k) {
      Path& path = trial.path[k];
      path.amplitude += share * Sample(next[0], next[1]);
      next += 2;
      if (looks_ > 1) path.range += angle(), path.doppler += angle();
      if (!path.direct()) path.twist += angle();
    }
    return trial;
  }

  MimoArray array_;
  int looks_ = 1;
  Index half_ = 0;
  int capacity_ = 0;
  NormalEquations<float> equations_;
  SmallCholesky<float> cholesky_;
  RealArray<float> step_, jacobian_, ones_, leg_, twin_;
  std::vector<Sample> steering_;  // of every antenna, toward each direction
};

}  // namespace hankelbit::detail::radar

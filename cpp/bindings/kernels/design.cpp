#include "design.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

namespace hankelbit::kernels {
namespace {

// With this exponent, a beam that is 1% too wide is penalised by 0.7 dB, which is far more than the
// extra width could lower the sidelobes.
constexpr double kSpreadExponent = 8;
// Keeps the cost positive and finite with no offset in view, or with all channels on a line.
constexpr double kTiny = 1e-9;
// 1,024 phasors fit the first-level cache, and are right to 0.006 rad.
constexpr int kPhaseBits = 10;
// Phasors are rounded to multiples of 1/kPhasorScale, so that their running sums never drift.
constexpr double kPhasorScale = 16384;
// Half of the moves jump to a random position. The others are steps of up to this length, which
// refine a layout, and are the only moves that succeed when the antennas are tightly packed.
constexpr int kShortStep = 2;
// The fixed cost of proposing a move, in offset evaluations. Each antenna of the set adds one more.
constexpr double kWorkPerMove = 16;
// The temperature falls, and the interrupt is polled, after this much work: well under 1 ms.
constexpr double kWorkPerStage = 2e4;

using Point = std::array<int, 2>;
using Antennas = std::vector<Point>;

struct Phasor {
  float re = 0, im = 0;
  float power() const { return re * re + im * im; }
};

struct Offset {
  std::array<std::uint32_t, 2> turns;  // in 2⁻³² per step, so that overflow wraps the phase
  std::array<Phasor, 2> sums;          // T and R
};

struct PositionCovariance {
  double xx = 0, xz = 0, zz = 0;
};

PositionCovariance covariance(const Antennas& set) {
  std::int64_t x = 0, z = 0, xx = 0, xz = 0, zz = 0;
  for (const auto& [p, q] : set) x += p, z += q, xx += p * p, xz += p * q, zz += q * q;
  const auto n = static_cast<std::int64_t>(set.size());
  const double scale = 1.0 / double(n * n);
  return {double(n * xx - x * x) * scale, double(n * xz - x * z) * scale,
          double(n * zz - z * z) * scale};
}

Antennas paired(const std::vector<int>& flat) {
  Antennas set;
  for (std::size_t i = 0; i + 1 < flat.size(); i += 2) set.push_back({flat[i], flat[i + 1]});
  return set;
}

std::vector<int> flattened(const Antennas& set) {
  std::vector<int> flat;
  for (const Point& point : set) flat.insert(flat.end(), point.begin(), point.end());
  return flat;
}

class Annealer {
 public:
  explicit Annealer(const AnnealTask& task)
      : task_(task), sets_{paired(task.tx), paired(task.rx)}, random_(task.seed) {
    for (std::size_t k = 0; k < phasors_.size(); ++k) {
      const double angle = 2 * std::acos(-1.0) * (double(k) + 0.5) / double(phasors_.size());
      phasors_[k] = {float(std::round(kPhasorScale * std::cos(angle)) / kPhasorScale),
                     float(std::round(kPhasorScale * std::sin(angle)) / kPhasorScale)};
    }
    const auto fixed = [](double turns) { return std::uint32_t(std::llround(turns * 0x1p32)); };
    for (std::size_t i = 0; i + 1 < task.offsets.size(); i += 2) {
      offsets_.push_back({{fixed(task.offsets[i]), fixed(task.offsets[i + 1])}, {}});
    }
    for (int side : {0, 1}) {
      covariances_[side] = covariance(sets_[side]);
      for (const Point& point : sets_[side]) {
        for (int axis : {0, 1}) spans_[side][axis] = std::max(spans_[side][axis], point[axis]);
        for (Offset& offset : offsets_) {
          offset.sums[side].re += phasor(offset, point).re;
          offset.sums[side].im += phasor(offset, point).im;
        }
      }
    }
    float peak = kTiny;
    for (const Offset& o : offsets_) peak = std::max(peak, o.sums[0].power() * o.sums[1].power());
    cost_ = peak * penalty(covariances_[0], covariances_[1]);
  }

  Annealed run(const Interrupt& interrupt) {
    auto best = sets_;
    double least = cost_;
    const double cooling = task_.last_temperature / task_.first_temperature;
    while (work_ < task_.work && !(interrupt && interrupt())) {
      const double temperature = task_.first_temperature * std::pow(cooling, work_ / task_.work);
      for (const double end = work_ + kWorkPerStage; work_ < end;) {
        try_a_move(temperature);
        if (cost_ < least) least = cost_, best = sets_;
      }
    }
    const double channels = double(sets_[0].size() * sets_[1].size());
    return {flattened(best[0]), flattened(best[1]), least / (channels * channels)};
  }

 private:
  // The standard's distributions differ between libraries; its engines do not.
  int below(std::size_t n) { return int((random_() >> 32) * n >> 32); }
  double uniform() { return (double(random_() >> 11) + 1) * 0x1p-53; }

  Phasor phasor(const Offset& offset, Point point) const {
    const std::uint32_t phase =
        offset.turns[0] * std::uint32_t(point[0]) + offset.turns[1] * std::uint32_t(point[1]);
    return phasors_[phase >> (32 - kPhaseBits)];
  }

  Phasor moved(const Offset& offset, int side, Point from, Point to) const {
    const Phasor sum = offset.sums[side], gone = phasor(offset, from), come = phasor(offset, to);
    return {sum.re - gone.re + come.re, sum.im - gone.im + come.im};
  }

  double penalty(const PositionCovariance& a, const PositionCovariance& b) const {
    const double x = task_.spread[0], z = task_.spread[1];
    double least = (a.xx + b.xx) / (x * x);
    if (z > 0) {
      const double zz = (a.zz + b.zz) / (z * z), xz = (a.xz + b.xz) / (x * z);
      least = (least + zz) / 2 - std::sqrt((least - zz) * (least - zz) / 4 + xz * xz);
    }
    return least >= 1 ? 1 : std::pow(std::max(least, kTiny), -kSpreadExponent);
  }

  /// Proposes a new position for antenna `index`. An antenna that is the only one on an edge of the
  /// bounding box may only slide along that edge.
  Point proposal(int side, int index) {
    const Antennas& set = sets_[side];
    Point to = set[index];
    const bool anywhere = below(2) == 1;
    for (int axis : {0, 1}) {
      const int at = to[axis], span = spans_[side][axis];
      if (span == 0) continue;
      const auto level = [&](const Point& other) { return other[axis] == at; };
      if ((at == 0 || at == span) && std::count_if(set.begin(), set.end(), level) == 1) continue;
      to[axis] = anywhere ? below(span + 1)
                          : std::clamp(at + below(2 * kShortStep + 1) - kShortStep, 0, span);
    }
    return to;
  }

  bool has_room(const Antennas& set, int index, Point to) const {
    for (int k = 0; k < int(set.size()); ++k) {
      if (k != index && std::abs(set[k][0] - to[0]) < task_.gap[0] &&
          std::abs(set[k][1] - to[1]) < task_.gap[1]) {
        return false;
      }
    }
    return true;
  }

  /// Returns the peak sidelobe after a move, or stops at the first level above `limit`. The offset
  /// that rejected the move is swapped towards the front, so that most later rejections need only a
  /// few evaluations.
  float peak_after(int side, Point from, Point to, double limit) {
    float peak = kTiny;
    for (std::size_t k = 0; k < offsets_.size(); ++k) {
      const Offset& offset = offsets_[k];
      peak = std::max(peak, moved(offset, side, from, to).power() * offset.sums[1 - side].power());
      if (peak > limit) {
        std::swap(offsets_[k], offsets_[below(k / 2 + 1)]);
        work_ += double(k);
        return peak;
      }
    }
    work_ += double(offsets_.size());
    return peak;
  }

  void try_a_move(double temperature) {
    const int transmitters = int(sets_[0].size()), drawn = below(transmitters + sets_[1].size());
    const int side = drawn >= transmitters, index = drawn - side * transmitters;
    Antennas& set = sets_[side];
    work_ += kWorkPerMove + double(set.size());
    const Point from = set[index], to = proposal(side, index);
    if (to == from || !has_room(set, index, to)) return;

    set[index] = to;
    const PositionCovariance spread = covariance(set);
    const double factor = penalty(spread, covariances_[1 - side]);
    // This is the Metropolis rule. The random number is drawn first, so that the evaluation can
    // stop as soon as the move is certain to be rejected.
    const double limit = cost_ * std::pow(uniform(), -temperature) / factor;
    const float peak = peak_after(side, from, to, limit);
    if (peak > limit) {
      set[index] = from;
      return;
    }
    for (Offset& offset : offsets_) offset.sums[side] = moved(offset, side, from, to);
    work_ += double(offsets_.size());
    covariances_[side] = spread;
    cost_ = peak * factor;
  }

  const AnnealTask& task_;
  std::array<Antennas, 2> sets_;  // TX and RX
  std::array<Point, 2> spans_{};
  std::array<PositionCovariance, 2> covariances_;
  std::array<Phasor, 1 << kPhaseBits> phasors_;
  std::vector<Offset> offsets_;
  std::mt19937_64 random_;
  double cost_ = 0, work_ = 0;
};

}  // namespace

Annealed anneal(const Interrupt& interrupt, const AnnealTask& task) {
  return Annealer(task).run(interrupt);
}

}  // namespace hankelbit::kernels

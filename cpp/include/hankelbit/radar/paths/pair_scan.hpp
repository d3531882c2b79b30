// Finds the two ends of a pair: an indirect path and its reverse. With X the snapshot as a matrix
// of
// transmitters by receivers, and B(d₁, d₂) = t(d₁)ᴴ·X·conj(r(d₂)), they maximise
//   |B(d₁, d₂)| + |B(d₂, d₁)|,   d₁ ≠ d₂,  over the norm of the pair.
// One of the two paths leaves toward each end and the other returns from it, so both the
// transmitters' and the receivers' beams must be strong there. Only the directions with the highest
// product of the two beams are paired.
#pragma once

#include "hankelbit/radar/paths/mimo_array.hpp"

namespace hankelbit::detail::radar {

class PairScan {
 public:
  struct Ends {
    Direction first, second;
  };

  PairScan() = default;

  /// The scan is not usable() if the array has only one transmitter or receiver, or if its tables
  /// would be too large.
  PairScan(const MimoArray& array, int ends) : array_(array) {
    const auto points = [&](double variance) { return std::ceil(std::sqrt(variance) / kStep); };
    const double across = points(array.metric.uu);
    const double down = array.axes == 2 ? points(array.metric.vv) : 0;
    const int antennas = array.tx.size() + array.rx.size();
    too_large_ = (2 * across + 1) * (2 * down + 1) * antennas > kMaxEntries;
    if (too_large_ || !spans(array.tx) || !spans(array.rx)) return;
    for (double row = -down; row <= down; ++row) {
      for (double column = -across; column <= across; ++column) {
        const Direction to{column / across, row / (down + 0.5)};
        if (std::hypot(to.u, to.v) > 1) continue;
        grid_.push_back(to);
        place_.push_back(Index(row * (4 * across + 1) + column));
      }
    }
    const Index size = padded(Index(grid_.size()));
    ends_ = int(std::min<std::size_t>(ends, grid_.size()));
    for (Table* table : {&tx_, &by_tx_}) table->resize(size, array.tx.size());
    for (Table* table : {&rx_, &by_rx_}) table->resize(size, array.rx.size());
    few_tx_.resize(padded(ends_), array.tx.size());
    beams_.setZero(padded(ends_), ends_);
    score_.setZero(size);
    order_.resize(grid_.size());
    steering_.resize(antennas);
    for (double row = 0; row <= 2 * down; ++row) {
      for (double column = row == 0 ? 0 : -2 * across; column <= 2 * across; ++column) {
        scale_.push_back(scale({column / across, row / (down + 0.5)}));
      }
    }
    for (std::size_t g = 0; g < grid_.size(); ++g) {
      steer(grid_[g]);
      for (int t = 0; t < array.tx.size(); ++t) tx_.set(Index(g), t, steering_[t]);
      for (int r = 0; r < array.rx.size(); ++r)
        rx_.set(Index(g), r, steering_[array.tx.size() + r]);
    }
  }

  bool usable() const { return !grid_.empty(); }
  bool too_large() const { return too_large_; }

  /// Sets the snapshot for strongest() and partner(). It has one value for each channel, with the
  /// wavefront's curvature removed.
  HANKELBIT_SHARED_KERNEL void set_snapshot(const Sample* values) {
    for (Table* table : {&by_tx_, &by_rx_}) table->re.setZero(), table->im.setZero();
    for (Index c = 0; c < array_.channels(); ++c) {
      const int t = array_.tx.of[c], r = array_.rx.of[c];
      by_tx_.add(t, values[c], rx_, r);
      by_rx_.add(r, values[c], tx_, t);
    }
  }

  HANKELBIT_SHARED_KERNEL Ends strongest() {
    for (Index g = 0; g < score_.size(); g += N)
      store(&score_[g], by_tx_.power(g) * by_rx_.power(g));
    std::iota(order_.begin(), order_.end(), 0);
    std::nth_element(order_.begin(), order_.begin() + ends_ - 1, order_.end(), [&](int a, int b) {
      return score_[a] > score_[b] || (score_[a] == score_[b] && a < b);
    });
    for (int i = 0; i < ends_; ++i) {
      for (int t = 0; t < array_.tx.size(); ++t) few_tx_.set(i, t, tx_.conjugate(order_[i], t));
    }
    for (int j = 0; j < ends_; ++j) {
      for (int t = 0; t < array_.tx.size(); ++t)
        steering_[t] = std::conj(by_tx_.conjugate(order_[j], t));
      for (Index i = 0; i < beams_.rows(); i += N) {
        store(&beams_(i, j), few_tx_.beam(i, steering_.data()));
      }
    }
    Ends best{grid_[order_[0]], grid_[order_[1]]};
    float most = -1;
    for (int j = 0; j < ends_; ++j) {
      for (int i = 0; i < j; ++i) {
        const float sum = merit(beams_(i, j), beams_(j, i)) *
                          scale_[std::abs(place_[order_[i]] - place_[order_[j]])];
        if (sum > most) most = sum, best = {grid_[order_[i]], grid_[order_[j]]};
      }
    }
    return best;
  }

  /// The other end of the strongest pair that has one end at `known`.
  HANKELBIT_SHARED_KERNEL Direction partner(const Direction& known) {
    steer(known);
    for (Sample& value : steering_) value = std::conj(value);
    for (Index g = 0; g < score_.size(); g += N) {
      const P one = by_tx_.beam(g, steering_.data());
      const P other = by_rx_.beam(g, steering_.data() + array_.tx.size());
      store(&score_[g], one + other + one.min(other));
    }
    std::size_t best = 0;
    float most = -1;
    for (std::size_t g = 0; g < grid_.size(); ++g) {
      if (score_[g] > most && array_.distance(grid_[g], known) > kMinApart) {
        most = score_[g], best = g;
      }
    }
    return grid_[best];
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<float, N>;

  // Both are RMS phases of a direct path; moving one end of a pair changes its phases by 0.7 of
  // that. With this step, a peak between grid points loses at most a fifth of its power. Ends
  // closer than kMinApart count as one direct path.
  static constexpr double kStep = 0.9, kMinApart = 0.8;
  static constexpr double kMaxEntries = 1 << 22;

  // Favours two paths of equal strength, so that one strong sidelobe is not taken for a pair.
  static float merit(float one, float other) { return one + other + std::min(one, other); }

  /// A complex matrix of (directions, antennas). set() stores the conjugate of a steering value.
  struct Table {
    RealMatrix<float> re, im;

    void resize(Index directions, Index antennas) {
      re.setZero(directions, antennas), im.setZero(directions, antennas);
    }
    void set(Index g, Index antenna, Sample steering) {
      re(g, antenna) = steering.real(), im(g, antenna) = -steering.imag();
    }
    Sample conjugate(Index g, Index antenna) const { return {re(g, antenna), -im(g, antenna)}; }
    void add(Index antenna, Sample factor, const Table& other, Index its) {
      float *x = &re(0, antenna), *y = &im(0, antenna);
      const float *from_x = &other.re(0, its), *from_y = &other.im(0, its);
      for (Index g = 0, size = re.rows(); g < size; g += N) {
        const P a = load<N>(from_x + g), b = load<N>(from_y + g);
        store(x + g, load<N>(x + g) + factor.real() * a - factor.imag() * b);
        store(y + g, load<N>(y + g) + factor.real() * b + factor.imag() * a);
      }
    }
    P power(Index g) const {
      P sum = P::Zero();
      for (Index i = 0; i < re.cols(); ++i)
        sum += load<N>(&re(g, i)).square() + load<N>(&im(g, i)).square();
      return sum;
    }
    /// The magnitude of the weighted sum over the antennas.
    P beam(Index g, const Sample* weights) const {
      P x = P::Zero(), y = x;
      for (Index i = 0; i < re.cols(); ++i) {
        const P a = load<N>(&re(g, i)), b = load<N>(&im(g, i));
        x += weights[i].real() * a - weights[i].imag() * b;
        y += weights[i].real() * b + weights[i].imag() * a;
      }
      return (x.square() + y.square()).sqrt();
    }
  };

  static bool spans(const MimoArray::Side& side) {
    return (side.channel_x.abs() + side.channel_z.abs()).maxCoeff() > kMinSpread;
  }

  // One over the norm of a pair whose ends differ by this much, or 0 if they are too close.
  float scale(const Direction& apart) {
    if (array_.distance(apart, {}) <= kMinApart) return 0;
    steer(apart);
    const auto overlap = [&](int first, int count) {
      return std::abs(std::accumulate(&steering_[first], &steering_[first] + count, Sample(0))) /
             float(count);
    };
    return 1 / std::sqrt(1 + overlap(0, array_.tx.size()) *
                                 overlap(array_.tx.size(), array_.rx.size()));
  }

  HANKELBIT_NOINLINE void steer(const Direction& to) {
    constexpr double kFar = std::numeric_limits<double>::infinity();
    array_.steer(to, kFar, steering_.data());
  }

  MimoArray array_;
  bool too_large_ = false;
  int ends_ = 0;
  std::vector<Direction> grid_;
  // Each direction's place on the grid. The difference of two places indexes scale_.
  std::vector<Index> place_;
  std::vector<float> scale_;
  Table tx_, rx_, few_tx_;
  Table by_tx_, by_rx_;  // each transmitter's beam over the receivers, and the reverse
  RealMatrix<float> beams_;
  RealArray<float> score_;
  std::vector<int> order_;
  std::vector<Sample> steering_;
};

}  // namespace hankelbit::detail::radar

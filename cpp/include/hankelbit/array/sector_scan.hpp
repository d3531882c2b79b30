// The search for the next target of an array whose waves are not plane:
//   power(d) = |Σ_c conj(factor[c](d)·plane[c](d))·value[c]|² / mean |factor(d)|².
// The response factor changes slowly with the direction d. The directions are therefore grouped
// into sectors that share one factor, and each sector takes one fast scan for plane waves.
#pragma once

#include <utility>

#include "hankelbit/array/manifold.hpp"

namespace hankelbit::detail {

template <class Real>
class SectorScan {
 public:
  /// The model's scan must be prepared. `manifold` is left in the far field.
  SectorScan(const Model& model, Manifold<Real>& manifold)
      : half_(manifold.half()),
        side_(manifold.axes() == 1 ? kProbesOnLine : kProbesOnPlane),
        probes_(manifold.axes() == 1 ? side_ : side_ * side_),
        channels_(Real(model.aperture().observed().size())),
        observed_(RealArray<Real>::Zero(2 * half_)),
        factors_(RealArray<Real>::Zero(2 * half_ * (kKeptFactors + 1))),
        values_(RealArray<float>::Zero(2 * half_)),
        sector_(RealArray<float>::Zero(model.scan_points())),
        power_(sector_) {
    for (const int c : model.aperture().observed()) observed_[c] = 1;
    for (Index point = 0; point < model.scan_points(); ++point)
      probe_of_.push_back(
          std::uint16_t(nearest_probe(manifold.cosines(model.scan_frequency(point)))));
    ResponseFactor<Real>& response = *manifold.response();
    double range = response.reach_m();
    const auto add_level = [&](double at) {
      levels_.push_back(partition(response, at));
      levels_.back().range_m = range;
      if (levels_.back().anchors.empty()) levels_.clear();
    };
    for (; range < response.far_field_m(); range *= 2) add_level(range);
    add_level(0);
  }

  const char* problem() const {
    return levels_.empty()
               ? "the response changes too fast with the direction: the bandwidth is too "
                 "large for this aperture, or the table does not fit the positions"
               : nullptr;
  }
  /// Nearer than this, the wavefront changes too fast with the direction. 0 without a carrier.
  double min_range_m() const { return levels_.front().range_m; }

  std::size_t bytes() const {
    std::size_t sum = heap_bytes(observed_, factors_, values_, sector_, power_, probe_of_, levels_);
    for (const Level& level : levels_) sum += heap_bytes(level.anchors, level.sector_of);
    return sum;
  }

  /// A range of 0 is the far field. It must be the same as that of the response.
  void set_range(double range_m) {
    if (std::exchange(range_m_, range_m) == range_m) return;
    kept_ = 0;
    int level = int(levels_.size()) - 1;
    while (range_m > 0 && level > 0 && levels_[level].range_m > range_m) --level;
    if (std::exchange(level_, level) == level) return;
    for (Index point = 0; point < sector_.size(); ++point)
      sector_[point] = levels_[level].sector_of[probe_of_[point]];
  }

  /// As Model::strongest.
  Peak strongest(const float* values, const ResponseFactor<Real>& response, Model& model) {
    beams(values, response, model);
    return model.highest();
  }

  /// As Model::beams.
  HANKELBIT_NOINLINE float* beams(const float* values, const ResponseFactor<Real>& response,
                                  Model& model) {
    const std::vector<int>& anchors = levels_[level_].anchors;
    float* map = nullptr;
    for (std::size_t s = 0; s < anchors.size(); ++s) {
      Real* factor = &factors_[2 * half_ * Index(std::min(s, kKeptFactors))];
      if (s >= kept_) normalised_factor(response, anchors[s], factor);
      remove_factor(factor, values);
      map = model.beams(values_.data());
      if (anchors.size() > 1) keep_sector(float(s), map);
    }
    kept_ = std::min(anchors.size(), kKeptFactors);
    if (anchors.size() > 1) std::copy_n(power_.data(), power_.size(), map);
    return map;
  }

 private:
  static constexpr int N = kPadding;
  // The factor is sampled at this many direction cosines from −1 to 1, on each axis.
  static constexpr int kProbesOnLine = 65, kProbesOnPlane = 17;
  // A peak keeps at least this share of its power in its sector, about as between two scan points.
  static constexpr double kKeptPower = 0.88;
  // Neighbouring probes with a lower squared correlation would lose a peak between them.
  static constexpr double kMinNeighbours = 0.4;
  // So many sectors keep their factors until the range changes. Only very short ranges have more.
  static constexpr std::size_t kKeptFactors = 8;

  struct Level {
    double range_m;                        // this level serves the ranges from here to the next one
    std::vector<int> anchors;              // the probe whose factor each sector takes
    std::vector<std::uint16_t> sector_of;  // of each probe
  };

  Direction probe(int k) const {
    const auto cosine = [&](int i) { return 2.0 * i / (side_ - 1) - 1; };
    const Direction to{cosine(k % side_), probes_ > side_ ? cosine(k / side_) : 0};
    // The corners of the square are invisible, and take the factor of the rim.
    const double radius = std::max(std::hypot(to.u, to.v), 1.0);
    return {to.u / radius, to.v / radius};
  }

  int nearest_probe(const Direction& to) const {
    const auto index = [&](double cosine) {
      return int(std::rint((std::clamp(cosine, -1.0, 1.0) + 1) * (side_ - 1) / 2));
    };
    return index(to.u) + (probes_ > side_ ? side_ * index(to.v) : 0);
  }

  // Scaled to a mean power of 1 over the observed channels.
  void normalised_factor(const ResponseFactor<Real>& response, int k, Real* out) const {
    Eigen::Map<RealArray<Real>> factor(out, 2 * half_);
    factor = observed_;
    response.multiply(probe(k), 0, out, nullptr);
    factor *= std::sqrt(channels_ / std::max(factor.square().sum(), Real(1e-12)));
  }

  HANKELBIT_KERNEL void remove_factor(const Real* factor, const float* values) {
    for (Index i = 0; i < half_; i += N) {
      const Pack<float, N> re = convert<float>(load<N>(factor + i));
      const Pack<float, N> im = convert<float>(load<N>(factor + half_ + i));
      const Pack<float, N> x = load<N>(values + i), y = load<N>(values + half_ + i);
      store(&values_[i], re * x + im * y), store(&values_[half_ + i], re * y - im * x);
    }
  }

  // The number of scan points is a multiple of N.
  HANKELBIT_KERNEL void keep_sector(float sector, const float* map) {
    if (sector == 0) power_.setZero();
    for (Index i = 0; i < power_.size(); i += N) {
      const Pack<float, N> inside = (1 - (load<N>(&sector_[i]) - sector).abs()).max(0.f);
      store(&power_[i], load<N>(&power_[i]) + inside * load<N>(map + i));
    }
  }

  // The squared correlation of two normalised factors.
  HANKELBIT_SHARED_KERNEL double likeness(const Real* a, const Real* b) const {
    Pack<Real, N> re = Pack<Real, N>::Zero(), im = re;
    for (Index i = 0; i < half_; i += N) {
      re += load<N>(a + i) * load<N>(b + i) + load<N>(a + half_ + i) * load<N>(b + half_ + i);
      im += load<N>(a + i) * load<N>(b + half_ + i) - load<N>(a + half_ + i) * load<N>(b + i);
    }
    return std::norm(std::complex<double>(re.sum(), im.sum()) / double(channels_));
  }

  // A greedy cover: each new sector takes as many of the remaining probes as it can. The result has
  // no sectors if the probes are too far apart for this range.
  HANKELBIT_NOINLINE Level partition(ResponseFactor<Real>& response, double range_m) const {
    response.set_range(range_m);
    RealArray<Real> factors(2 * half_ * probes_);
    const auto factor = [&](int k) { return &factors[2 * half_ * k]; };
    for (int k = 0; k < probes_; ++k) normalised_factor(response, k, factor(k));
    Level level{range_m, {}, std::vector<std::uint16_t>(probes_)};
    for (int k = 1; k < probes_; ++k) {
      if (k % side_ > 0 && !(likeness(factor(k), factor(k - 1)) > kMinNeighbours)) return level;
      if (k >= side_ && !(likeness(factor(k), factor(k - side_)) > kMinNeighbours)) return level;
    }
    std::vector<bool> alike(probes_ * probes_), covered(probes_);
    for (int k = 0; k < probes_; ++k) {
      for (int j = 0; j <= k; ++j)
        alike[k * probes_ + j] = alike[j * probes_ + k] =
            j == k || likeness(factor(k), factor(j)) >= kKeptPower;
    }
    for (;;) {
      int best = 0, most = 0;
      for (int k = 0; k < probes_; ++k) {
        int count = 0;
        for (int j = 0; j < probes_; ++j) count += alike[k * probes_ + j] && !covered[j];
        if (count > most) best = k, most = count;
      }
      if (most == 0) break;
      for (int j = 0; j < probes_; ++j) covered[j] = covered[j] || alike[best * probes_ + j];
      level.anchors.push_back(best);
    }
    for (int k = 0; k < probes_; ++k) {
      double highest = -1;
      for (std::size_t s = 0; s < level.anchors.size(); ++s) {
        const double value = likeness(factor(k), factor(level.anchors[s]));
        if (value > highest) highest = value, level.sector_of[k] = std::uint16_t(s);
      }
    }
    return level;
  }

  Index half_;
  int side_, probes_;
  Real channels_;
  RealArray<Real> observed_;  // the factor 1
  RealArray<Real> factors_;   // the kept ones, and room for one more
  RealArray<float> values_;
  RealArray<float> sector_, power_;      // of each scan point
  std::vector<std::uint16_t> probe_of_;  // of each scan point
  std::vector<Level> levels_;            // by rising range
  int level_ = -1;
  double range_m_ = -1;
  std::size_t kept_ = 0;
};

}  // namespace hankelbit::detail

// Scans a covariance for the next source. Over the steering vectors a, it finds the peaks of
//   aᴴ·W·S·W·a / aᴴ·W·a            for an uncorrelated source,
//   aᴴ·Π·(S − L)·Π·a / aᴴ·Π·a      for one that may be coherent with those already found.
// S is the observed covariance, W is the inverse of the model's, and Π projects the known sources
// out. Each form is aᴴ·F·Fᴴ·a for some F, and so is the sum of the beam powers of F's columns.
#pragma once

#include "hankelbit/array/sector_scan.hpp"
#include "hankelbit/doa/joint/likelihood.hpp"

namespace hankelbit::detail::joint {

class SourceScan {
 public:
  /// Keeps references to the model, whose scan must be prepared, and to the manifold.
  SourceScan(Model& model, Manifold<double>& manifold, double range_m)
      : model_(model), manifold_(manifold), range_m_(range_m) {
    for (Index p = 0; p < model.scan_points(); ++p)
      remoteness_.push_back(remoteness(model.scan_frequency(p)));
    if (!manifold.shaped()) return;
    sectors_.emplace(model, manifold);
    if (problem() == nullptr) sectors_->set_range(range_m), manifold.response()->set_range(range_m);
  }

  /// Why the array's response cannot be scanned, or nullptr.
  const char* problem() const {
    if (!sectors_) return nullptr;
    if (sectors_->problem() != nullptr) return sectors_->problem();
    return range_m_ > 0 && range_m_ < sectors_->min_range_m()
               ? "range_m is too short for this array: the wavefront changes too fast with the "
                 "direction"
               : nullptr;
  }

  /// The highest peaks. The scene must be the one that was evaluated last.
  std::vector<Frequency> peaks(const SceneLikelihood& at, const Scene& scene) {
    Reals ratio = ratios(at, scene);
    // A peak out of view may be only the grating lobe of a source in view.
    const double mean = std::accumulate(ratio.begin(), ratio.end(), 0.0) / double(ratio.size());
    const double loss = 1 - ScanTuning().out_of_view_weight;
    for (std::size_t p = 0; p < ratio.size(); ++p)
      ratio[p] -= loss * remoteness_[p] * std::max(ratio[p] - mean, 0.0);
    std::vector<Frequency> found;
    for (int tried = 0; tried < kTriedPeaks; ++tried) {
      const Index best = std::max_element(ratio.begin(), ratio.end()) - ratio.begin();
      found.push_back(model_.scan_frequency(best));
      for (Index p = 0; p < model_.scan_points(); ++p) {
        if (distance(model_.scan_frequency(p), found.back()) < kPeakDistance) ratio[p] = -1e300;
      }
    }
    return found;
  }

  /// 0 in view, and 1 out of view. Noise can push a source beyond the visible directions, so some
  /// of those count as in view, and there this is the excess of the direction cosine over 1.
  double remoteness(const Frequency& frequency) const {
    if (!model_.in_view(frequency)) return 1;
    const auto cosine = [&](int d) {
      const Axis& axis = model_.aperture().axis(d);
      return axis.unwrap(frequency[d], 0) / axis.cycles_per_sine;
    };
    return std::clamp(std::sqrt(std::norm(Complex(cosine(0), cosine(1)))) - 1, 0.0, 1.0);
  }

  /// A less remote point of the scan that lies on a grating lobe of this direction, if there is
  /// one.
  std::optional<Frequency> alias(const SceneLikelihood& at, const Frequency& frequency) {
    constexpr double kMinLobe = 0.6;  // the scan's steps alone can cost a fifth of the power
    const Dense a = at.steering(Scene(), {frequency});
    const Reals none(a.rows()), powers = beam_powers(a, none, none);
    const double own = remoteness(frequency);
    double highest = kMinLobe * overlap(a, a) * double(a.rows());
    std::optional<Frequency> found;
    for (Index p = 0; p < model_.scan_points(); ++p) {
      if (powers[p] <= highest || remoteness_[p] >= own) continue;
      const Frequency point = model_.scan_frequency(p);
      if (distance(point, frequency) > kPeakDistance) highest = powers[p], found = point;
    }
    return found;
  }

 private:
  Reals ratios(const SceneLikelihood& at, const Scene& scene) {
    const Observation& observed = at.observed();
    Dense above, below;
    if (scene.correlated) {
      // A load only adds a constant to the ratio.
      if (linear_root_.size() == 0) {
        add_to(linear_root_ = observed.seen, -1, observed.known);
        linear_root_ = loaded_root(linear_root_);
      }
      const Dense basis = orthonormal(at.steering(scene, scene.frequencies));
      add_to(above = linear_root_, -1, times(basis, adjoint_times(basis, linear_root_)));
      add_to(below = identity(at.channels()), -1, times(basis, adjoint_of(basis)));
    } else {
      if (seen_root_.size() == 0) seen_root_ = loaded_root(observed.seen);
      above = at.precision().solve(seen_root_), below = at.precision().root();
    }
    const Reals logs = at.errors().on_channels(scene, kAmplitude);
    const Reals phases = at.errors().on_channels(scene, kPhase);
    Reals ratio = beam_powers(above, logs, phases);
    const Reals weight = beam_powers(below, logs, phases);
    // At a known source both forms vanish, and the ratio is left at the level of the noise.
    const double least = 1e-4 * *std::max_element(weight.begin(), weight.end()) + 1e-300;
    const double floor = scene.correlated ? 0 : least;
    for (std::size_t p = 0; p < ratio.size(); ++p)
      ratio[p] = (ratio[p] + floor) / (weight[p] + least);
    return ratio;
  }

  // Σ |aᴴ·column|² at each point of the scan, where the gains of a have these errors.
  Reals beam_powers(const Dense& columns, const Reals& logs, const Reals& phases) {
    const Index size = columns.rows(), half = padded(size);
    std::vector<Complex> undo(size);
    for (Index c = 0; c < size; ++c) undo[c] = std::exp(Complex(logs[c], -phases[c]));
    std::vector<float> filter(2 * half);
    Reals sums(model_.scan_points());
    for (Index r = 0; r < columns.cols(); ++r) {
      for (Index c = 0; c < size; ++c) {
        const Complex value = undo[c] * columns(c, r);
        filter[c] = float(value.real()), filter[half + c] = float(value.imag());
      }
      const float* beams = sectors_ ? sectors_->beams(filter.data(), *manifold_.response(), model_)
                                    : model_.beams(filter.data());
      for (std::size_t p = 0; p < sums.size(); ++p) sums[p] += beams[p];
    }
    return sums;
  }

  // The RMS phase difference between the steering vectors of two directions.
  double distance(const Frequency& a, const Frequency& b) const {
    const Aperture& aperture = model_.aperture();
    const double u = aperture.axis(0).unwrap(a[0] - b[0], 0);
    return 2 * kPi *
           std::sqrt(std::abs(aperture.spread().form(u, aperture.axis(1).unwrap(a[1] - b[1], 0))));
  }

  Model& model_;
  Manifold<double>& manifold_;
  double range_m_;
  Reals remoteness_;  // of each point of the scan
  std::optional<SectorScan<double>> sectors_;
  Dense seen_root_, linear_root_;  // of S and of S − L, once they are needed
};

}  // namespace hankelbit::detail::joint

// The paper's receiver in the chain: one-bit snapshots, the Hankel methods, or a given number of
// targets. Hypothesis selection still decides each cell's Doppler fold and, unless it is given, its
// number of targets. A snapshot estimator then gives their directions, from the focused snapshot.
#pragma once

#include <cmath>
#include <limits>
#include <map>

#include "hankelbit/radar/stages.hpp"
#include "radar.hpp"

namespace hankelbit::kernels {

/// Works on plain snapshots, which are (rows, channels), and knows nothing of cells.
class SnapshotEstimator {
 public:
  using Snapshots = std::vector<std::complex<float>>;

  struct Target {
    double row;  // of its snapshot
    double azimuth_deg, elevation_deg, azimuth_std_deg, elevation_std_deg, magnitude, converged;
  };

  int n_targets = 0;  // the most in a snapshot, or 0 to keep the selected number
  bool quantizes = false;

  /// Replaces each sample by the centre of its one-bit interval, and returns the variances.
  virtual std::vector<double> quantize(Snapshots& snapshots) = 0;
  /// Finds `count` targets in each snapshot. Unless `forced`, only the significant ones are kept.
  virtual std::vector<Target> fit(const Snapshots& snapshots,
                                  const std::vector<double>& noise_power, int count,
                                  bool forced) = 0;

 protected:
  ~SnapshotEstimator() = default;
};

/// The channels' mean square phase difference between two directions, about their mean phase.
class BeamMetric {
 public:
  explicit BeamMetric(const RadarSetup& setup) {
    const std::vector<int> channels = radar::angle_channels(setup);
    const auto phases = [&](const std::vector<double>& tx, const std::vector<double>& rx) {
      const std::size_t receivers = setup.rx_x.size();
      std::vector<double> values;
      for (const int c : channels) {
        const double place =
            (tx.empty() ? 0 : tx[c / receivers]) + (rx.empty() ? 0 : rx[c % receivers]);
        values.push_back(kTurn * place);
      }
      const double mean =
          std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
      for (double& value : values) value -= mean;
      return values;
    };
    const std::vector<double> x = phases(setup.tx_x, setup.rx_x),
                              z = phases(setup.tx_z, setup.rx_z);
    const auto mean_product = [](const std::vector<double>& a, const std::vector<double>& b) {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.0) / double(a.size());
    };
    uu_ = mean_product(x, x), uv_ = mean_product(x, z), vv_ = mean_product(z, z);
  }

  /// `dv` is NaN for a linear array.
  double operator()(double du, double dv) const {
    return uu_ * du * du + (std::isnan(dv) ? 0 : 2 * uv_ * du * dv + vv_ * dv * dv);
  }

 private:
  static constexpr double kTurn = 6.283185307179586;

  double uu_, uv_, vv_;
};

/// Serves one frame. Unlike the chain itself, it allocates as it goes.
class Refit final : public radar::CellEstimator {
 public:
  Refit(const RadarSetup& setup, const radar::ChainTuning& tuning, SnapshotEstimator& estimator)
      : estimator_(estimator), metric_(setup), max_shift_(kMaxShift * tuning.same_place) {}

  const radar::Cells& measure(const radar::Cells& cells) override {
    if (!estimator_.quantizes || cells.rows.empty()) return cells;
    const std::size_t channels = cells.snapshots.size() / cells.rows.size();
    // The patches are left out, since a one-bit receiver would not have them.
    measured_ = {cells.rows, cells.snapshots, {}, cells.mirrors, {}};
    const std::vector<double> variances = estimator_.quantize(measured_.snapshots);
    quantize_mirrors(channels);
    for (std::size_t k = 0; k < cells.rows.size(); ++k) {
      const double* own = &variances[k * channels];
      const double noise = cells.rows[k].noise_power;
      const double lowest = noise + *std::min_element(own, own + channels);
      measured_.rows[k].noise_power = lowest;
      for (std::size_t c = 0; c < channels; ++c)
        measured_.noise_shares.push_back(float((noise + own[c]) / lowest));
    }
    return measured_;
  }

  const std::vector<radar::Echo>& estimate(const radar::Cells& cells,
                                           const radar::FrameEchoes& selected) override {
    std::map<std::int64_t, int> counts;  // of the targets in each cell that is still to be fitted
    for (const radar::Echo& echo : selected.echoes) {
      // Plane waves alone cannot describe a cell with indirect paths, so its echoes stay as they
      // are.
      if (echo.among_indirect) {
        echoes_.push_back(echo);
      } else {
        ++counts[echo.cell];
      }
    }
    if (estimator_.n_targets > 0) {
      std::vector<std::int64_t> all;
      for (auto& [cell, count] : counts) all.push_back(cell), count = 1;
      const std::size_t before = echoes_.size();
      fit(cells, selected, all, estimator_.n_targets, false);
      // The detector has seen an echo, so a cell without a significant target still gets one below.
      for (std::size_t k = before; k < echoes_.size(); ++k) counts.erase(echoes_[k].cell);
    }
    std::map<int, std::vector<std::int64_t>> batches;
    for (const auto& [cell, count] : counts) batches[count].push_back(cell);
    for (const auto& [count, batch] : batches) fit(cells, selected, batch, count, true);
    return echoes_;
  }

 private:
  using Target = SnapshotEstimator::Target;

  // Noise may separate two estimates of one target, but not by a whole beam, which is about this
  // many times ChainTuning::same_place.
  static constexpr double kMaxShift = 4;
  static constexpr double kRadians = 3.141592653589793 / 180;

  // A mirror that was too weak to matter is all zeros, and must stay so.
  void quantize_mirrors(std::size_t channels) {
    std::vector<std::complex<float>*> places;
    SnapshotEstimator::Snapshots strong;
    for (std::size_t k = 0; k < measured_.rows.size(); ++k) {
      std::complex<float>* mirror = &measured_.mirrors[k * channels];
      if (std::all_of(mirror, mirror + channels, [](auto value) { return value == 0.f; })) continue;
      places.push_back(mirror);
      strong.insert(strong.end(), mirror, mirror + channels);
    }
    if (!places.empty()) estimator_.quantize(strong);
    for (std::size_t k = 0; k < places.size(); ++k)
      std::copy_n(&strong[k * channels], channels, places[k]);
  }

  void fit(const radar::Cells& cells, const radar::FrameEchoes& selected,
           const std::vector<std::int64_t>& batch, int count, bool forced) {
    if (batch.empty()) return;
    const std::size_t channels = cells.snapshots.size() / cells.rows.size();
    SnapshotEstimator::Snapshots focused;
    std::vector<double> noise_power;
    for (const std::int64_t cell : batch) {
      for (std::size_t i = cell * channels; i < (cell + 1) * channels; ++i)
        focused.push_back(cells.snapshots[i] * selected.focus[i]);
      noise_power.push_back(cells.rows[cell].noise_power);
    }
    for (const Target& target : estimator_.fit(focused, noise_power, count, forced))
      echoes_.push_back(as_echo(target, batch.at(std::size_t(target.row)), selected.echoes));
  }

  // A target takes its range, its velocity and its flags from the nearest selected echo of its
  // cell.
  radar::Echo as_echo(const Target& target, std::int64_t cell,
                      const std::vector<radar::Echo>& selected) const {
    const double v = std::sin(kRadians * target.elevation_deg);
    const double u =
        std::sin(kRadians * target.azimuth_deg) * (std::isnan(v) ? 1 : std::sqrt(1 - v * v));
    radar::Echo echo{};
    double nearest = std::numeric_limits<double>::infinity();
    for (const radar::Echo& other : selected) {
      if (other.cell != cell) continue;
      const double squared_shift = metric_(u - other.u, v - other.v);
      if (squared_shift < nearest) nearest = squared_shift, echo = other;
    }
    // The snapshot estimator knows only the noise, so the part due to array errors is added.
    const auto with_array_errors = [&](double noise_std, double selected_std) {
      return std::min(std::hypot(noise_std, std::sqrt(echo.mismatch_share) * selected_std), 90.0);
    };
    echo.cell = cell, echo.u = u, echo.v = v;
    echo.azimuth_std_deg = with_array_errors(target.azimuth_std_deg, echo.azimuth_std_deg);
    echo.elevation_std_deg = with_array_errors(target.elevation_std_deg, echo.elevation_std_deg);
    echo.magnitude = target.magnitude;
    echo.converged = target.converged > 0;
    echo.doubtful |= nearest > max_shift_ * max_shift_ || !echo.converged;
    return echo;
  }

  SnapshotEstimator& estimator_;
  BeamMetric metric_;
  double max_shift_;
  radar::Cells measured_;
  std::vector<radar::Echo> echoes_;
};

}  // namespace hankelbit::kernels

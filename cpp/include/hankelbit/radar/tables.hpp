// The data that pass between detection, hypothesis selection and their callers. This header does
// not include Eigen.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <vector>

#include "hankelbit/array/setup.hpp"

namespace hankelbit::detail::radar {

struct DetectionSetup {
  int loops = 0, channels = 0, samples = 0;
  int live_channels = 0;     // the dead channels hold zeros
  double factor = 0;         // the CFAR threshold, as a ratio of power to background
  double single_factor = 0;  // the same threshold for a single channel
  double chance_fit = 0;     // a tone's power over its misfit that noise reaches as a false alarm
  double bias_bins = 0;      // the range bias that the calibration has removed
  bool moving_only = false;
  int max_cells = 0;
};

/// A peak of the range-Doppler map, and the tone that was fitted to it.
struct Cell {
  std::int64_t doppler_bin, range_bin;  // of the peak, with Doppler in FFT order
  double doppler, distance;             // the tone's frequencies in bins, with a signed Doppler
  double walk, walk_std;                // the range migration during the frame, in range bins
  double snr_db;
  double noise_power;  // in one channel of the snapshot, including leakage from nearby tones
  bool has_patch;      // false where a moving echo was split from a static one
  bool buried;         // whether only whitening lifts the echo above the receivers' noise
  bool weighted;       // whether the fit weights the channels by their noise
};

/// A patch is the nine bins around a peak, in the order of PatchShape::around_peak, after the other
/// tones have been subtracted.
inline constexpr int kPatchCells = 9;

struct Cells {
  std::vector<Cell> rows;
  std::vector<std::complex<float>> snapshots;  // (cells, channels): each tone's amplitudes
  std::vector<std::complex<float>> patches;    // (cells, kPatchCells, channels), or none
  // (cells, channels): the amplitudes at minus the tone's frequencies. They are 0 if they are too
  // weak for the tone to be their I/Q image.
  std::vector<std::complex<float>> mirrors;
  // (cells, channels): each channel's noise as a multiple of noise_power. Empty if all are equal.
  std::vector<float> noise_shares;

  void reserve(std::size_t cells, std::size_t channels) {
    rows.reserve(cells), patches.reserve(cells * kPatchCells * channels);
    snapshots.reserve(cells * channels), mirrors.reserve(cells * channels);
  }

  /// Keeps the cells for which wanted(index) is true. Each index is passed in rising order, while
  /// its cell is still in its old place.
  template <class Wanted>
  void keep(Wanted wanted) {
    const std::size_t count = rows.size();
    std::size_t kept = 0;
    for (std::size_t k = 0; k < count; ++k) {
      if (!wanted(k)) continue;
      for (auto* values : {&snapshots, &patches, &mirrors}) {
        const std::size_t each = values->size() / count;
        if (kept < k) std::copy_n(values->data() + k * each, each, values->data() + kept * each);
      }
      rows[kept++] = rows[k];
    }
    for (auto* values : {&snapshots, &patches, &mirrors})
      values->resize(kept > 0 ? values->size() / count * kept : 0);
    rows.resize(kept);
  }

  /// Keeps only these channels of each cell. Their numbers must rise.
  void narrow(const std::vector<int>& channels) {
    if (snapshots.size() == rows.size() * channels.size()) return;
    const std::size_t all = snapshots.size() / rows.size();
    for (auto* values : {&snapshots, &patches, &mirrors}) {
      std::size_t kept = 0;
      for (std::size_t first = 0; first < values->size(); first += all) {
        for (const int c : channels) (*values)[kept++] = (*values)[first + c];
      }
      values->resize(kept);
    }
  }
};

/// Transmitters and receivers. A target toward (u, v) has the phase 2π·(x·u + z·v) at each.
struct Antennas {
  std::vector<double> tx_x, tx_z;  // of each chirp in a loop, in wavelengths
  std::vector<double> rx_x, rx_z;
  std::vector<int> transmitter;      // of each chirp; one that fires twice has the same errors
  std::vector<int> chirp, receiver;  // of each channel
};

struct SelectionSetup {
  Setup array;  // the same channels as in `antennas`
  Antennas antennas;
  std::vector<std::complex<float>> corrections;  // applied to each channel
  int loops = 0;
  double fractional_bandwidth = 0;  // bandwidth over centre frequency, or λ / (2·range bin)
  double coupling = 0;              // range-Doppler coupling, in range bins per Doppler bin
  double dynamic_range = 100;
  bool compensate_doppler = true, unfold = true, indirect_paths = true;
  int max_paths = 16, max_echoes = 0;
  double wavelength_m = 0;
  bool offset_stated = false;  // whether `antennas` holds the offset between its two groups
  bool calibrated = false;     // whether the channels' phases were measured on a reflector
  SteeringTable table;         // of the channels in `antennas`
};

/// A target; several may share a cell.
struct Echo {
  std::int64_t cell;
  double doppler, distance;  // in bins, with the Doppler unfolded
  double u, v;               // direction cosines; v is NaN for a linear array
  double azimuth_std_deg, elevation_std_deg;
  double mismatch_share;  // the share of the angles' variances that is due to array errors
  double magnitude, explained;
  std::int32_t folds;
  bool converged, doubtful;
  bool among_indirect;  // whether its cell also holds indirect paths
};

struct FrameEchoes {
  std::vector<Echo> echoes;
  bool overflowed = false;    // whether the weakest echoes were dropped to fit max_echoes
  std::vector<double> costs;  // of each cell: −log of its snapshot's density, under the prior
  // (cells, channels): factors that remove the Doppler phases and the wavefront's curvature from a
  // snapshot, so that its targets look like plane waves at rest.
  std::vector<std::complex<float>> focus;
};

/// An optional step of the chain, which simulates another receiver for the cells' snapshots or
/// estimates their directions by another method. Each result must stay valid until the next frame.
class CellEstimator {
 public:
  /// The same cells as that receiver would deliver them. The hypotheses are selected on these.
  virtual const Cells& measure(const Cells& cells) = 0;
  /// The echoes to report in place of the selected ones. `cells` are those given to measure().
  virtual const std::vector<Echo>& estimate(const Cells& cells, const FrameEchoes& selected) = 0;

 protected:
  ~CellEstimator() = default;
};

}  // namespace hankelbit::detail::radar

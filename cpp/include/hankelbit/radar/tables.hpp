// What passes between detection, the contest of explanations and their callers. Free of Eigen.
#pragma once

#include <algorithm>
#include <complex>
#include <cstdint>
#include <vector>

#include "hankelbit/array/setup.hpp"

namespace hankelbit::detail::radar {

struct DetectionSetup {
  int loops = 0, channels = 0, samples = 0;
  int live_channels = 0;     // the others are zero
  double factor = 0;         // of a detection over its background
  double single_factor = 0;  // the same for one channel
  double chance_fit = 0;     // the power over misfit that noise reaches at the false-alarm rate
  double bias_bins = 0;      // that were taken from every range
  bool moving_only = false;
  int max_cells = 0;
};

/// A peak of the range-Doppler map, and the tone that was fitted to it.
struct Cell {
  std::int64_t doppler_bin, range_bin;  // the first in FFT order
  double doppler, distance;             // of the tone, in bins; the first is signed
  double walk, walk_std;                // in range bins
  double snr_db;
  double noise_power;  // in one channel of the snapshot, with what its neighbours leave there
  bool has_patch;      // not where a mover was split from a static echo
};

/// The nine bins about a peak, without the other tones, as in PatchShape::around_peak.
inline constexpr int kPatchCells = 9;

struct Cells {
  std::vector<Cell> rows;
  std::vector<std::complex<float>> snapshots;  // (cells, channels): each tone's amplitudes
  std::vector<std::complex<float>> patches;    // (cells, kPatchCells, channels), or none
  // (cells, channels): the amplitudes at minus the tone's frequencies, or 0 if they are too weak to
  // have caused it.
  std::vector<std::complex<float>> mirrors;
  std::vector<float> noise_shares;  // (cells, channels): of noise_power, if they differ; or none

  void reserve(std::size_t cells, std::size_t channels) {
    rows.reserve(cells), patches.reserve(cells * kPatchCells * channels);
    snapshots.reserve(cells * channels), mirrors.reserve(cells * channels);
  }

  /// Those for which wanted(index) holds. It is asked in order, before that cell moves.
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

  /// To these of their channels, which must rise.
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
  double fractional_bandwidth = 0;  // over the centre frequency, which is also λ / (2·range bin)
  double coupling = 0;              // range bins that a Doppler bin adds
  double dynamic_range = 100;
  bool compensate_doppler = true, unfold = true, indirect_paths = true;
  int max_paths = 16, max_echoes = 0;
};

/// A target; several may share a cell.
struct Echo {
  std::int64_t cell;
  double doppler, distance;  // in bins, the first unfolded
  double u, v;
  double azimuth_std_deg, elevation_std_deg;
  double mismatch_share;  // of the variances
  double magnitude, explained;
  std::int32_t folds;
  bool converged, doubtful;
  bool among_indirect;  // whether its cell also holds indirect paths
};

struct Detections {
  std::vector<Echo> echoes;
  bool overflowed = false;    // whether the weakest were left out for want of room
  std::vector<double> costs;  // of each cell: −log of its snapshot's density, under the prior
  // (cells, channels): the factors that make a snapshot that of a target which is far and at rest.
  std::vector<std::complex<float>> focus;
};

}  // namespace hankelbit::detail::radar

// Condenses a cell's patch into looks. A look is one snapshot of the array: a weighted sum of the
// patch's bins, taken in every channel. Look 0 is matched to the cell's tone, and looks 1 and 2 to
// that tone's slopes in range and in Doppler. The three are orthogonal and equally noisy. A target
// exactly on the tone appears in look 0 alone, so the slopes help to separate targets that share a
// cell. Once the paths are known, zero-forcing beams give each path a patch and a tone of its own.
#pragma once

#include "hankelbit/radar/detection/tone_fit.hpp"
#include "hankelbit/radar/paths/path_fit.hpp"

namespace hankelbit::detail::radar {

class Looks {
 public:
  using Tones = std::array<FittedTone, kMaxPaths>;

  Looks(Index loops, Index channels, int max_paths)
      : fit_(loops),
        shape_(PatchShape::around_peak(loops)),
        loops_(loops),
        channels_(channels),
        white_(kPatchCells * channels),
        slopes_(2 * channels),
        steering_(channels, max_paths),
        basis_(channels, max_paths) {}

  /// Computes the looks' weights for a cell, and returns how they respond to a path off the cell's
  /// tone. In a `wide_band`, the result refers to a table, which lasts until the next call.
  Slant prepare(const Cell& cell, double fractional_bandwidth, bool wide_band) {
    const int cells = shape_.cells();
    const ToneOffset tone = tone_of(cell);
    fit_.respond_whitened(tone, shape_, looks_);
    const double gain = looks_.product(cells, 0, 0).real();
    for (int look = 1; look < (fit_.windowed() ? 3 : 2); ++look) {
      for (int other = 0; other < look; ++other) looks_.orthogonalise(cells, other, look);
    }
    // Without a Doppler window the patch has only three bins, and no slope in Doppler. The third
    // look is then the direction orthogonal to the other two, which is the tone's curvature in
    // range.
    for (int i = 0; i < 3 && !fit_.windowed(); ++i) {
      const Sample *a = looks_.cell[(i + 1) % 3], *b = looks_.cell[(i + 2) % 3];
      looks_.cell[i][2] = a[0] * b[1] - b[0] * a[1];
    }
    for (int look = 0; look < kMaxLooks; ++look) {
      const auto norm = float(std::sqrt(gain * looks_.product(cells, look, look).real()));
      for (int i = 0; i < cells; ++i) looks_.cell[i][look] /= norm;
    }
    // Finite differences in range give the slope and the curvature of the first two looks'
    // response.
    constexpr float kStep = 0.3f, kSquare = kStep * kStep;
    const Weights before = weights_beyond(tone, -kStep), after = weights_beyond(tone, kStep);
    if (wide_band) tabulate(tone);
    const auto odd = [&](int look) { return (after[look] - before[look]) / (2 * kStep); };
    const auto even = [&](int look) {
      return ((after[look] + before[look]).real() / 2 - float(look == 0)) / kSquare;
    };
    return {float(fractional_bandwidth),
            odd(0).real(),
            even(0) / (1 - Slant::kFlattening * kSquare),
            odd(1).real() / (1 - Slant::kSaturation * kSquare),
            even(1) / (1 - Slant::kSaturation * kSquare),
            odd(0).imag(),
            0,
            wide_band ? &migration_ : nullptr};
  }

  /// Computes slope() from the patch of the prepared cell, and returns the energy of both slopes.
  double project(const Sample* patch) {
    std::copy_n(patch, shape_.cells() * channels_, white_.begin());
    shape_.whiten(white_.data(), channels_);
    std::fill(slopes_.begin(), slopes_.end(), Sample(0));
    for (int look = 1; look < kMaxLooks; ++look) {
      for (int i = 0; i < shape_.cells(); ++i) {
        add_scaled(&slopes_[(look - 1) * channels_], std::conj(looks_.cell[i][look]),
                   &white_[i * channels_], channels_);
      }
    }
    return dot(slopes_.data(), slopes_.data(), 2 * channels_).real();
  }

  /// Returns look 1 (range) or 2 (Doppler), with one value for each channel.
  const Sample* slope(int look) const { return &slopes_[(look - 1) * channels_]; }

  /// The cell's tone, relative to the anchor of its patch.
  ToneOffset tone_of(const Cell& cell) const {
    return {signed_bins(cell.doppler - double(cell.doppler_bin), loops_),
            cell.distance - double(cell.range_bin), cell.walk};
  }

  /// Fits a tone to each path. A tone's power is set to 0 if the path is too faint, or too close to
  /// the others, to be placed. `noise` is the noise power in one channel of the snapshot.
  void fit_own_tones(PathFit& fit, const Paths& paths, const Sample* patch, double noise,
                     Tones& tones) {
    for (int k = 0; k < paths.count; ++k) fit.spatial(paths, k, &steering_(0, k));
    // Gram-Schmidt against all the others leaves the weights that see one path alone.
    Matrix<float>& basis = basis_;
    for (int k = 0; k < paths.count; ++k) {
      std::copy_n(steering_.data(), channels_ * paths.count, basis.data());
      std::swap_ranges(&basis(0, k), &basis(0, k) + channels_, &basis(0, paths.count - 1));
      for (int a = 0; a + 1 < paths.count; ++a) {
        const float norm = dot(&basis(0, a), &basis(0, a), channels_).real() + 1e-4f;
        for (int b = a + 1; b < paths.count; ++b) {
          add_scaled(&basis(0, b), -dot(&basis(0, a), &basis(0, b), channels_) / norm, &basis(0, a),
                     channels_);
        }
      }
      const Sample* weights = &basis(0, paths.count - 1);
      const float gain = dot(weights, weights, channels_).real() + 1e-20f;
      Sample own[kPatchCells], amplitude;
      for (int i = 0; i < shape_.cells(); ++i)
        own[i] = dot(weights, patch + i * channels_, channels_) / gain;
      const ToneOffset start = ToneFit::guess(own, 1, shape_, kFarthest);
      shape_.whiten(own, 1);
      tones[k] = fit_.fit(own, 1, shape_, start, noise / gain, kFarthest, &amplitude);
      if (tones[k].power * tones[k].gain < kMinSnr * noise / gain) tones[k].power = 0;
    }
  }

  /// A patch holds almost nothing of a tone that is more than this many bins from its anchor.
  static constexpr double kFarthest = 2.5;

 private:
  static constexpr double kMinSnr = 10;  // This SNR places a tone to a sixth of a bin.

  using Weights = std::array<Sample, kMaxLooks>;

  // What each look sees of a tone that lies this many range bins beyond the cell's.
  Weights weights_beyond(const ToneOffset& tone, float bins) const {
    PatchResponse off;
    fit_.respond_whitened({tone.doppler, tone.range + bins, tone.walk}, shape_, off);
    Weights seen{};
    for (int i = 0; i < shape_.cells(); ++i) {
      for (int look = 0; look < kMaxLooks; ++look)
        seen[look] += std::conj(looks_.cell[i][look]) * off.cell[i][0];
    }
    return seen;
  }

  HANKELBIT_NOINLINE void tabulate(const ToneOffset& tone) {
    // This fades the shared phase out where the weights are too small to have one.
    constexpr float kFaint = 0.01f;
    migration_.fill([&](float bins) {
      const Weights w = weights_beyond(tone, bins);
      const float turn = (w[0].real() * w[0].imag() + w[1].real() * w[1].imag()) /
                         (std::norm(w[0]) + std::norm(w[1]) + kFaint);
      return MigrationTable::Knot(w[0].real(), w[1].real(), w[2].real(), turn);
    });
  }

  MigrationTable migration_;
  ToneFit fit_;
  PatchShape shape_;
  Index loops_, channels_;
  PatchResponse looks_;  // the weights of each whitened bin
  std::vector<Sample> white_, slopes_;
  Matrix<float> steering_, basis_;
};

}  // namespace hankelbit::detail::radar

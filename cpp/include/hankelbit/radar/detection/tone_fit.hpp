// Fits one tone in range and Doppler to a patch of the spectrum. Let t be the time in the frame and
// n the time in the chirp, both from −½ to ½. An echo is a·exp(j·2π·(doppler·t + range·n +
// walk·t·n)), where `walk` is the number of range bins that it moves through. After Hann windows h,
// bin (d, r) holds
//   (−1)^(d + r) · a · Σ_t h(t) · exp(j·2π·(doppler − d)·t) · W(range + walk·t − r),
//   W(x) = sinc(x) / (1 − x²)
// (Harris, "On the Use of Windows for Harmonic Analysis with the Discrete Fourier Transform",
// 1978). Each channel has its own amplitude a. The patch is whitened, the amplitudes are eliminated
// by variable projection (Golub and Pereyra, 1973), and doppler, range and walk take Gauss-Newton
// steps.
#pragma once

#include <Eigen/LU>
#include <vector>

#include "hankelbit/compiler/extensions.hpp"
#include "hankelbit/radar/detection/noise_floor.hpp"
#include "hankelbit/radar/detection/patch_shape.hpp"

namespace hankelbit::detail::radar {

/// A tone's position in bins from the anchor of a patch, and its range walk in bins.
struct ToneOffset {
  double doppler = 0, range = 0, walk = 0;
};

/// What a tone of amplitude 1 puts into each cell, and its derivatives.
struct PatchResponse {
  enum Part { value, by_range, by_doppler, by_walk, kParts };
  Sample cell[PatchShape::kMaxCells][kParts];

  std::complex<double> product(int cells, int a, int b) const {
    Sample sum = 0;
    for (int i = 0; i < cells; ++i) sum += std::conj(cell[i][a]) * cell[i][b];
    return sum;
  }

  /// Makes part `b` orthogonal to part `a`.
  void orthogonalise(int cells, int a, int b) {
    const auto along = Sample(product(cells, a, b) / (product(cells, a, a).real() + 1e-30));
    for (int i = 0; i < cells; ++i) cell[i][b] -= along * cell[i][a];
  }
};

struct FittedTone {
  ToneOffset tone;
  double power = 0;            // Σ |a|² over the channels
  double gain = 1;             // the energy in the whitened patch of a tone of amplitude 1
  double residual_energy = 0;  // the energy of the whitened patch that the tone does not explain
  double range_std = 0, doppler_std = 0, walk_std = std::numeric_limits<double>::infinity();
};

class ToneFit {
 public:
  /// How far from its anchor, in bins, a tone still leaks more than −55 dB.
  static constexpr int kReach = 6;

  explicit ToneFit(Index loops) : windowed_(loops >= kMinWindowLength) {
    const int nodes = windowed_ ? int(std::min<Index>(loops, kNodes)) : 0;
    time_.setZero(), window_.setZero();
    window_[0] = 1;
    for (int i = 0; i < nodes; ++i) {
      time_[i] = float(i) / float(nodes) - 0.5f;
      window_[i] = float((1 + std::cos(2 * kPi * time_[i])) / nodes);
    }
    for (int i = 0; i < kNodes; ++i) {
      step_re_[i] = float(std::cos(2 * kPi * time_[i]));
      step_im_[i] = float(-std::sin(2 * kPi * time_[i]));
    }
    hann_table();  // fills it, once
    spacing_ = windowed_ ? 1.0 / nodes : 0;
  }

  bool windowed() const { return windowed_; }

  /// Computes the tone's response in the patch, before whitening.
  HANKELBIT_SHARED_KERNEL void respond(const ToneOffset& tone, const PatchShape& shape,
                                       PatchResponse& out) const {
    const float* table = hann_table();
    Nodes level[PatchShape::kColumns], slope[PatchShape::kColumns], re, im;
    const double turns = 2 * kPi * (tone.doppler - shape.first());
    std::complex<double> phasor = std::polar(1.0, turns * time_[0]);
    const std::complex<double> step = std::polar(1.0, turns * spacing_);
    for (int i = 0; i < kNodes; ++i, phasor *= step) {
      re[i] = float(phasor.real()) * window_[i], im[i] = float(phasor.imag()) * window_[i];
      const double bins = std::clamp(tone.range + tone.walk * time_[i], -kSpan + 2.0, kSpan - 2.0);
      const double at = (bins + 1 + kSpan) * kPerBin;
      const int below = int(at);
      const auto above = float(at - below);
      for (int r = 0; r < PatchShape::kColumns; ++r) {
        const float* beside = &table[below - r * kPerBin];
        slope[r][i] = (beside[1] - beside[0]) * kPerBin;
        level[r][i] = beside[0] + above * (beside[1] - beside[0]);
      }
    }
    for (int d = 0; d < shape.rows(); ++d) {
      const Nodes late_re = re * time_, late_im = im * time_;
      for (int r = 0; r < PatchShape::kColumns; ++r) {
        Sample* parts = out.cell[PatchShape::kColumns * d + r];
        parts[PatchResponse::value] = {(re * level[r]).sum(), (im * level[r]).sum()};
        parts[PatchResponse::by_range] = {(re * slope[r]).sum(), (im * slope[r]).sum()};
        parts[PatchResponse::by_doppler] =
            float(2 * kPi) * Sample(-(late_im * level[r]).sum(), (late_re * level[r]).sum());
        parts[PatchResponse::by_walk] = {(late_re * slope[r]).sum(), (late_im * slope[r]).sum()};
      }
      const Nodes turned = re * step_re_ - im * step_im_;
      im = re * step_im_ + im * step_re_;
      re = turned;
    }
  }

  void respond_whitened(const ToneOffset& tone, const PatchShape& shape, PatchResponse& out) const {
    respond(tone, shape, out);
    shape.whiten(out.cell[0], PatchResponse::kParts);
  }

  /// Estimates a tone's offset along each axis as 2·(after − before) / (before + 2·middle + after),
  /// from three neighbouring bins. That is exact without noise and walk. The patch must not be
  /// whitened.
  static ToneOffset guess(const Sample* patch, Index channels, const PatchShape& shape,
                          double reach) {
    const Sample* middle = patch + (1 - PatchShape::kColumns * shape.first()) * channels;
    const auto offset = [&](Index stride) {
      double rise = 0, sum = std::numeric_limits<float>::min();
      for (Index c = 0; c < channels; ++c) {
        const Sample before = middle[c - stride], after = middle[c + stride];
        const std::complex<double> all = before + 2.f * middle[c] + after;
        rise += (std::conj(all) * std::complex<double>(after - before)).real();
        sum += std::norm(all);
      }
      return std::clamp(2 * rise / sum, -reach, reach);
    };
    return {shape.rows() > 1 ? offset(PatchShape::kColumns * channels) : 0, offset(channels), 0};
  }

  /// Each channel's amplitude, by least squares. Returns the energy of the response.
  static double project(const Sample* patch, Index channels, int cells,
                        const PatchResponse& response, Sample* amplitudes) {
    const double gain = std::max(response.product(cells, 0, 0).real(), 1e-12);
    std::fill_n(amplitudes, channels, Sample(0));
    for (int i = 0; i < cells; ++i) {
      add_scaled(amplitudes, std::conj(response.cell[i][0]) / float(gain), patch + i * channels,
                 channels);
    }
    return gain;
  }

  /// Fits a tone to a whitened patch, in which each value has the noise power `noise`. The tone
  /// stays within `reach` bins of the anchor. `amplitudes` gets one value for each channel.
  FittedTone fit(const Sample* patch, Index channels, const PatchShape& shape, ToneOffset tone,
                 double noise, double reach, Sample* amplitudes) const {
    const int cells = shape.cells();
    const double total = dot(patch, patch, cells * channels).real();
    FittedTone found;
    PatchResponse response;
    for (int step = 0;; ++step) {
      respond_whitened(tone, shape, response);
      found.tone = tone;
      found.gain = project(patch, channels, cells, response, amplitudes);
      found.power = dot(amplitudes, amplitudes, channels).real();
      found.residual_energy = std::max(total - found.power * found.gain, 0.0);
      if (!(found.power > std::numeric_limits<float>::min())) return found;

      // Beamform the patch with the amplitudes, and store that beam's residual in place of the
      // response's value.
      for (int part = 1; part < PatchResponse::kParts; ++part)
        response.orthogonalise(cells, 0, part);
      for (int i = 0; i < cells; ++i) {
        response.cell[i][0] = dot(amplitudes, patch + i * channels, channels) / float(found.power) -
                              response.cell[i][0];
      }
      Eigen::Matrix3d hessian;
      Eigen::Vector3d gradient;
      for (int a = 0; a < 3; ++a) {
        gradient[a] = response.product(cells, a + 1, 0).real();
        for (int b = 0; b <= a; ++b) {
          hessian(a, b) = hessian(b, a) = response.product(cells, a + 1, b + 1).real();
        }
      }
      // The error bars come from the beam's residual, because further scatterers are coherent
      // across the channels and do not average out. Unlike noise, they fill only a few of the
      // residual's dimensions.
      const double freedom = 2 * shape.rank() - (windowed_ ? 5 : 3),
                   thermal = noise / (2 * found.power);
      const double excess = response.product(cells, 0, 0).real() - freedom * thermal;
      const double variance = thermal + std::max(excess, 0.0) / std::min(freedom, kShapeFreedom);
      const double pull = variance / (kWalkPrior * kWalkPrior);
      hessian.diagonal() += Eigen::Vector3d(1e-9, 1e-9, 1e-9 + pull);
      gradient[2] -= pull * tone.walk;
      const Eigen::Matrix3d inverse = hessian.inverse();
      const Eigen::Vector3d move = inverse * gradient;
      found.range_std = std::sqrt(variance * inverse(0, 0));
      if (windowed_) {
        found.doppler_std = std::sqrt(variance * inverse(1, 1));
        found.walk_std = std::sqrt(variance * inverse(2, 2));
      }
      const double enough = std::max(kSettled * variance, kRounding * found.gain);
      if (step == kMaxSteps || !(move.dot(gradient) > enough)) return found;
      const double longest =
          std::max({std::abs(move[0]), std::abs(move[1]), std::abs(move[2]) / 4});
      const double share = std::min(1.0, kLongestStep / longest);
      tone = {std::clamp(tone.doppler + share * move[1], -reach, reach),
              std::clamp(tone.range + share * move[0], -reach, reach), tone.walk + share * move[2]};
    }
  }

 private:
  // The sum over the loops is taken at this many nodes, which is accurate to −70 dB within the main
  // lobe.
  static constexpr int kNodes = 16;
  // The table of W covers ±kSpan bins at kPerBin points a bin, and is accurate to 1e-5.
  static constexpr int kSpan = 16, kPerBin = 128;
  // The real degrees of freedom that an extended echo adds to a tone: two slopes and three
  // curvatures, each complex, less the three that are fitted.
  static constexpr double kShapeFreedom = 7;
  // These limit the iteration. kWalkPrior is the width in bins of a weak prior, which keeps the
  // walk of a faint tone finite.
  static constexpr int kMaxSteps = 8;
  static constexpr double kLongestStep = 0.4, kSettled = 0.1, kRounding = 1e-7, kWalkPrior = 8;

  using Nodes = Eigen::Array<float, kNodes, 1>;

  // The table is a plain array, because bare-metal targets cannot run static destructors.
  static const float* hann_table() {
    static const struct Table {
      Table() {
        for (int i = 0; i <= 2 * kSpan * kPerBin; ++i) {
          const double x = double(i) / kPerBin - kSpan + 1e-8;  // off the removable poles
          values[i] = float(std::sin(kPi * x) / (kPi * x * (1 - x * x)));
        }
      }
      float values[2 * kSpan * kPerBin + 1];
    } table;
    return table.values;
  }

  bool windowed_;
  double spacing_ = 0;
  Nodes time_, window_, step_re_, step_im_;
};

}  // namespace hankelbit::detail::radar

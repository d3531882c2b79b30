// The beam power of channels anywhere, on a rectangular grid of frequencies (f_i, g_j):
//   power[j][i] = |Σ_rows exp(−j·2π·z·g_j) · Σ_{c in the row}
//   conj(gain[c])·value[c]·exp(−j·2π·x[c]·f_i)|²,
// where a row is the channels that share z. On sparse arrays these two small matrix products cost
// less than a zero-padded 2-D FFT, and off a grid they need no interpolation.
#pragma once

#include "hankelbit/array/aperture.hpp"
#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// Evenly spaced frequencies about `middle`.
struct Sweep {
  double middle = 0, step = 0;
  Index points = 0;

  double width() const { return double(points) * step; }
  double at(double index) const { return middle + (index - double(points - 1) / 2) * step; }
};

class BeamScan {
 public:
  /// The number of points in a sweep must be a multiple of these. The kernels take whole registers
  /// across, and three mirrored pairs of frequencies at a time down.
  static constexpr Index kAcrossMultiple = 8, kDownMultiple = 6;

  /// Covers at least `width`, with a number of points that is a multiple of `multiple`.
  static Sweep sweep(double middle, double width, double step, Index multiple) {
    return {middle, step, multiple * static_cast<Index>(std::ceil((width / step + 1) / multiple))};
  }

  /// `across` sweeps axis 0 and `down` sweeps axis `down_axis`. Returns why the scan would be too
  /// large, before anything of that size is allocated, or nullptr.
  const char* prepare(const Aperture& aperture, const Sweep& across, int down_axis,
                      const Sweep& down) {
    const std::vector<double> xs = distinct(aperture, 0), zs = distinct(aperture, down_axis);
    const double width = double(across.points), height = double(down.points);
    const double columns = double(xs.size()), rows = double(zs.size());
    if (width * height > kMaxScanPoints) {
      return "the search grid would exceed 2^22 points: the aperture is too large";
    }
    if (width * (double(aperture.observed().size()) + rows * height) > kMaxProducts ||
        width * (columns + rows) + rows * height > kMaxTableEntries) {
      return "the search grid would take over 2^32 products a scan or 2^25 table entries: "
             "the array has too many distinct coordinates for its aperture";
    }
    half_ = padded(aperture.channels());
    width_ = across.points;
    pairs_ = down.points / 2;
    rows_ = static_cast<Index>(zs.size());
    fill_tables(xs, across, zs, down);
    inputs_.reserve(aperture.observed().size());
    for (const int c : aperture.observed()) {
      const double x = aperture.centred(0, c), z = aperture.centred(down_axis, c);
      const auto weight = std::conj(aperture.gain(c)) * std::polar(1.0, -2 * kPi * z * down.middle);
      inputs_.push_back({c, place(xs, x), place(zs, z), std::complex<float>(weight)});
    }
    row_sums_.resize(2 * rows_ * width_);
    return nullptr;
  }

  std::size_t bytes() const { return heap_bytes(inputs_, across_, down_, row_sums_); }

  /// Writes the powers row by row. Channel c has its I at values[stride·c] and its Q at
  /// values[stride·(padded(channels) + c)].
  HANKELBIT_KERNEL void operator()(const float* values, Index stride, float* power) {
    row_sums_.setZero();
    for (const Input& input : inputs_) {
      const float i = values[stride * input.channel], q = values[stride * (half_ + input.channel)];
      const float re = i * input.weight.real() - q * input.weight.imag();
      const float im = i * input.weight.imag() + q * input.weight.real();
      const float* phasor = &across_[2 * width_ * input.column];
      float* sum = &row_sums_[2 * N * input.row];
      for (Index k = 0; k < width_; k += N, phasor += 2 * N, sum += 2 * N * rows_) {
        const P cosine = load<N>(phasor), sine = load<N>(phasor + N);
        store(sum, load<N>(sum) + re * cosine + im * sine);
        store(sum + N, load<N>(sum + N) + im * cosine - re * sine);
      }
    }
    for (Index pair = 0; pair < pairs_; pair += kBlock) {
      for (Index k = 0; k < width_; k += N) sum_rows(pair, k, power);
    }
  }

 private:
  static constexpr int N = kLanes<float>;
  using P = Pack<float>;
  static constexpr int kBlock = kDownMultiple / 2;  // its twelve sums fit in sixteen registers
  // These limits correspond to about 32 MB for the power map, one second for a scan, and 270 MB for
  // the tables.
  static constexpr double kMaxScanPoints = 1 << 22, kMaxProducts = 4.0 * (1 << 30),
                          kMaxTableEntries = 1 << 25;

  struct Input {
    int channel, column, row;
    std::complex<float> weight;
  };

  static std::vector<double> distinct(const Aperture& aperture, int axis) {
    std::vector<double> values;
    for (const int c : aperture.observed()) values.push_back(aperture.centred(axis, c));
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    return values;
  }

  static int place(const std::vector<double>& sorted, double value) {
    return static_cast<int>(std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin());
  }

  // Both tables are stored in the order in which the kernels read them.
  void fill_tables(const std::vector<double>& xs, const Sweep& across,
                   const std::vector<double>& zs, const Sweep& down) {
    across_.resize(2 * width_ * static_cast<Index>(xs.size()));
    float* entry = across_.data();
    for (const double x : xs) {
      for (Index k = 0; k < width_; ++k) {
        const double phase = 2 * kPi * x * across.at(double(k));
        entry[0] = float(std::cos(phase)), entry[N] = float(std::sin(phase));
        entry += k % N == N - 1 ? N + 1 : 1;
      }
    }
    down_.resize(2 * pairs_ * rows_);
    entry = down_.data();
    for (Index first = 0; first < pairs_; first += kBlock) {
      for (const double z : zs) {
        for (Index pair = first; pair < first + kBlock; ++pair) {
          const double phase = 2 * kPi * z * (double(pair) + 0.5) * down.step;
          *entry++ = float(std::cos(phase));
          *entry++ = float(std::sin(phase));
        }
      }
    }
  }

  // Two frequencies that are symmetric about the middle have conjugate phasors, so they share the
  // sums weighted by the cosine and by the sine.
  void sum_rows(Index first_pair, Index k, float* power) const {
    struct Sums {
      P cos_re = P::Zero(), cos_im = P::Zero(), sin_re = P::Zero(), sin_im = P::Zero();
    } sums[kBlock];
    const float *row = &row_sums_[2 * rows_ * k], *phasor = &down_[2 * rows_ * first_pair];
    for (Index r = 0; r < rows_; ++r, row += 2 * N, phasor += 2 * kBlock) {
      const P re = load<N>(row), im = load<N>(row + N);
      HANKELBIT_UNROLL
      for (int b = 0; b < kBlock; ++b) {
        sums[b].cos_re += phasor[2 * b] * re;
        sums[b].cos_im += phasor[2 * b] * im;
        sums[b].sin_re += phasor[2 * b + 1] * re;
        sums[b].sin_im += phasor[2 * b + 1] * im;
      }
    }
    HANKELBIT_UNROLL
    for (int b = 0; b < kBlock; ++b) {
      const Sums& s = sums[b];
      store(power + (pairs_ + first_pair + b) * width_ + k,
            (s.cos_re + s.sin_im).square() + (s.cos_im - s.sin_re).square());
      store(power + (pairs_ - 1 - first_pair - b) * width_ + k,
            (s.cos_re - s.sin_im).square() + (s.cos_im + s.sin_re).square());
    }
  }

  Index half_ = 0, width_ = 0, pairs_ = 0, rows_ = 0;
  std::vector<Input> inputs_;
  RealArray<float> across_, down_, row_sums_;
};

}  // namespace hankelbit::detail

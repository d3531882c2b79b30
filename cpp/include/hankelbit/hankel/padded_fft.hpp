// The two-dimensional discrete Fourier transform of a patch padded with zeros,
//   X[k, l] = Σ x[p, q]·exp(−2πj·(k·p/N₁ + l·q/N₂)),
// one axis after the other, with several rows or columns at once in the SIMD lanes.
//
// A single line would leave all lanes but one idle, so a line of N = A·B points is folded into A
// rows of B points. With n = a·B + b, Cooley and Tukey's factorisation is
//   X[k + A·l] = Σ_b exp(−2πj·l·b/B) · exp(−2πj·k·b/N) · Σ_a exp(−2πj·k·a/A)·x[a·B + b],
// which is the transform of a plane with a twiddle factor between its two passes.
#pragma once

#include <algorithm>

#include "hankelbit/linalg/mixed_radix_fft.hpp"

namespace hankelbit::detail {

/// Neither direction is scaled. X[k, l] is stored at k + l·N₁.
template <class Real>
class PaddedFft {
 public:
  /// Chooses N₁ ≥ `along` and N₂ ≥ `across`. A line has `across` = 1.
  HANKELBIT_NOINLINE PaddedFft(Index along, Index across)
      : along_(fast_size(along)),
        across_(fast_size(across)),
        row_fft_(across_ > 1 ? across_ : folded_width(along_)),
        column_fft_(size() / cols()),
        lanes_(std::max(row_fft_.size(), column_fft_.size())),
        padded_(size()) {
    if (across_ == 1) tabulate_twiddles();
  }

  Index along() const { return along_; }
  Index size() const { return along_ * across_; }

  /// Transforms a patch of `along` × `across` values, where x[p, q] is value(p·across + q).
  template <class Value>
  void forward(Index along, Index across, Value value, Vector<Real>& spectrum) {
    padded_.setZero();
    for (Index q = 0; q < across; ++q) {
      for (Index p = 0; p < along; ++p) padded_[p * across_ + q] = value(p * across + q);
    }
    // The columns of a plane that hold only padding need no transform.
    const Index used = across_ > 1 ? across : cols();
    spectrum.resize(size());
    spectrum.tail((cols() - used) * rows()).setZero();
    transform(column_fft_, padded_columns(), spectrum_columns(spectrum), 0, used);
    apply_twiddles(spectrum);
    transform(row_fft_, spectrum_rows(spectrum), spectrum_rows(spectrum), 0, rows());
  }

  /// Calls store(p·across + q, x[first_p + p, first_q + q]) for a patch of the inverse transform.
  /// Overwrites the spectrum.
  template <class Store>
  void inverse(Vector<Real>& spectrum, Index first_p, Index first_q, Index along, Index across,
               Store store) {
    // The inverse is the conjugate of the forward transform of the conjugate.
    spectrum = spectrum.conjugate();
    transform(row_fft_, spectrum_rows(spectrum), spectrum_rows(spectrum), 0, rows());
    apply_twiddles(spectrum);
    transform(column_fft_, spectrum_columns(spectrum), padded_columns(), first_q,
              across_ > 1 ? first_q + across : cols());
    for (Index q = 0; q < across; ++q) {
      for (Index p = 0; p < along; ++p)
        store(p * across + q, std::conj(padded_[(first_p + p) * across_ + first_q + q]));
    }
  }

 private:
  static constexpr int W = kLanes<Real>;
  using Fft = MixedRadixFft<W, Real>;
  using Sample = std::complex<Real>;

  // The rows or the columns of a matrix: point n of line i is data[i·line_step + n·point_step].
  struct Lines {
    Sample* data;
    Index line_step, point_step;
  };

  // The next 2ⁿ or 3·2ⁿ. These sizes are fast, and pad by less than half.
  static Index fast_size(Index length) {
    Index size = 1;
    while (size < length) size *= 2;
    return size >= 4 && size / 4 * 3 >= length ? size / 4 * 3 : size;
  }

  // B is the largest power of two up to √N. It divides every fast size.
  static Index folded_width(Index points) {
    Index width = 1;
    while (4 * width * width <= points) width *= 2;
    return width;
  }

  Index rows() const { return column_fft_.size(); }
  Index cols() const { return row_fft_.size(); }
  Lines padded_columns() { return {padded_.data(), 1, cols()}; }
  Lines spectrum_columns(Vector<Real>& spectrum) const { return {spectrum.data(), rows(), 1}; }
  Lines spectrum_rows(Vector<Real>& spectrum) const { return {spectrum.data(), 1, rows()}; }

  // Each factor is the product of a coarse and a fine phasor, so only A + B sines are evaluated.
  void tabulate_twiddles() {
    std::vector<std::complex<double>> coarse(rows()), fine(cols());
    for (Index a = 0; a < rows(); ++a) coarse[a] = Fft::Base::phasor(a, rows());
    for (Index b = 0; b < cols(); ++b) fine[b] = Fft::Base::phasor(b, size());
    twiddles_.resize(size());
    for (Index b = 0; b < cols(); ++b) {
      for (Index k = 0; k < rows(); ++k)
        twiddles_[k + b * rows()] = Sample(coarse[k * b / cols()] * fine[k * b % cols()]);
    }
  }

  HANKELBIT_SHARED_KERNEL void apply_twiddles(Vector<Real>& spectrum) const {
    if (across_ == 1) spectrum.array() *= twiddles_.array();
  }

  // Transforms the lines from `first` to before `end`. `from` and `to` may be the same.
  HANKELBIT_SHARED_KERNEL void transform(const Fft& fft, Lines from, Lines to, Index first,
                                         Index end) {
    typename Fft::Lanes* x = lanes_.data();
    const int* slots = fft.slots();
    const Index points = fft.size();
    for (; first < end; first += W) {
      // Lanes beyond the last line repeat that line.
      Index source[W], target[W];
      for (int i = 0; i < W; ++i) {
        const Index line = std::min(first + i, end - 1);
        source[i] = line * from.line_step, target[i] = line * to.line_step;
      }
      for (Index n = 0; n < points; ++n) {
        const Sample* in = from.data + n * from.point_step;
        typename Fft::Lanes& lanes = x[slots[n]];
        HANKELBIT_UNROLL
        for (int i = 0; i < W; ++i)
          lanes.re[i] = in[source[i]].real(), lanes.im[i] = in[source[i]].imag();
      }
      fft(x);
      for (Index k = 0; k < points; ++k) {
        Sample* out = to.data + k * to.point_step;
        HANKELBIT_UNROLL
        for (int i = 0; i < W; ++i) out[target[i]] = {x[k].re[i], x[k].im[i]};
      }
    }
  }

  Index along_, across_;
  Fft row_fft_, column_fft_;
  std::vector<typename Fft::Lanes> lanes_;
  Vector<Real> padded_;    // x[p, q] at p·N₂ + q
  Vector<Real> twiddles_;  // empty for a plane
};

}  // namespace hankelbit::detail

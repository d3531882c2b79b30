// The two-dimensional discrete Fourier transform of a patch padded with zeros,
//   X[k, l] = Σ x[p, q]·exp(−2πj·(k·p/N₁ + l·q/N₂)),
// one axis after the other. Lines that hold only padding, or only unwanted output, are skipped.
#pragma once

#include <unsupported/Eigen/FFT>

#include "hankelbit/types.hpp"

namespace hankelbit::detail {

/// Neither direction is scaled. Spectra are stored at k + l·N₁.
template <class Real>
class PaddedFft {
 public:
  /// N₁ ≥ `along` and N₂ ≥ `across`.
  PaddedFft(Index along, Index across) : along_(fast_size(along)), across_(fast_size(across)) {
    fft_.SetFlag(Eigen::FFT<Real>::Unscaled);
    line_.setZero(std::max(along_, across_));
    transformed_.setZero(across_);
  }

  Index along() const { return along_; }
  Index size() const { return along_ * across_; }

  /// Transforms a patch of `along` × `across` values, where x[p, q] is value(p·across + q).
  template <class Value>
  void forward(Index along, Index across, Value value, Vector<Real>& spectrum) {
    spectrum.resize(size());
    for (Index q = 0; q < across; ++q) {
      for (Index p = 0; p < along; ++p) line_[p] = value(p * across + q);
      line_.segment(along, along_ - along).setZero();
      transform(line_.data(), &spectrum[q * along_], along_, false);
    }
    spectrum.tail((across_ - across) * along_).setZero();
    transform_across(spectrum, false);
  }

  /// Calls store(p·across + q, x[first_p + p, first_q + q]) for a patch of the inverse transform.
  /// Overwrites the spectrum.
  template <class Store>
  void inverse(Vector<Real>& spectrum, Index first_p, Index first_q, Index along, Index across,
               Store store) {
    transform_across(spectrum, true);
    for (Index q = 0; q < across; ++q) {
      transform(&spectrum[(first_q + q) * along_], line_.data(), along_, true);
      for (Index p = 0; p < along; ++p) store(p * across + q, line_[first_p + p]);
    }
  }

 private:
  using Sample = std::complex<Real>;

  // 2ⁿ or 3·2ⁿ, for which Eigen has butterflies of its own.
  static Index fast_size(Index length) {
    Index size = 1;
    while (size < length) size *= 2;
    return size >= 4 && size / 4 * 3 >= length ? size / 4 * 3 : size;
  }

  void transform(const Sample* from, Sample* to, Index points, bool inverse) {
    if (points == 1) {
      *to = *from;  // Eigen's transform needs two points
    } else if (inverse) {
      fft_.inv(to, from, points);
    } else {
      fft_.fwd(to, from, points);
    }
  }

  void transform_across(Vector<Real>& plane, bool inverse) {
    if (across_ == 1) return;
    for (Index k = 0; k < along_; ++k) {
      for (Index l = 0; l < across_; ++l) line_[l] = plane[k + l * along_];
      transform(line_.data(), transformed_.data(), across_, inverse);
      for (Index l = 0; l < across_; ++l) plane[k + l * along_] = transformed_[l];
    }
  }

  Index along_, across_;
  Eigen::FFT<Real> fft_;
  Vector<Real> line_, transformed_;
};

}  // namespace hankelbit::detail

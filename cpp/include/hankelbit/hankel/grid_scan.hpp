// The strongest tone among values on a grid:  the highest of |Σ x[p, q]·exp(−2πj·(f·p + g·q))|².
#pragma once

#include <optional>

#include "hankelbit/array/model.hpp"
#include "hankelbit/hankel/padded_fft.hpp"

namespace hankelbit::detail {

class GridScan {
 public:
  GridScan(Index along, Index across)
      : along_(along), across_(across), fft_(points(along, across), points(across, along)) {}

  Index along() const { return along_; }
  Index across() const { return across_; }

  /// Returns the highest point of the periodogram. x[p, q] is values[p·across + q].
  Peak strongest(const Vector<double>& values) {
    fft_.forward(along_, across_, [&](Index n) { return values[n]; }, spectrum_);
    return *highest([](Index) { return true; });
  }

  /// After strongest(): the highest local maximum other than the one at zero frequency, if any.
  std::optional<Peak> highest_sidelobe() const {
    const Index height = fft_.along(), width = fft_.size() / height;
    return highest([&](Index n) {
      for (const Index down : {height - 1, Index(0), Index(1)}) {
        for (const Index over : {width - 1, Index(0), Index(1)}) {
          if (power((n + down) % height + (n / height + over) % width * height) > power(n))
            return false;
        }
      }
      return n > 0;
    });
  }

 private:
  // The number of FFT points for an axis. With twofold oversampling, a peak midway between two
  // points shows 0.8 of its power on each axis. A short line is oversampled fourfold, because its
  // sidelobes are high and its FFT is cheap.
  static Index points(Index side, Index other) {
    constexpr Index kShort = 512;
    return side == 1 ? 1 : (other == 1 && side <= kShort ? 4 : 2) * side;
  }

  double power(Index n) const {
    return spectrum_[n].real() * spectrum_[n].real() + spectrum_[n].imag() * spectrum_[n].imag();
  }

  template <class Allowed>
  std::optional<Peak> highest(Allowed allowed) const {
    Index best = -1;
    double top = -1;
    for (Index n = 0; n < spectrum_.size(); ++n) {
      if (!(power(n) <= top) && allowed(n)) best = n, top = power(n);
    }
    if (best < 0) return {};
    const Index height = fft_.along(), width = fft_.size() / height;
    return Peak{{double(best % height) / double(height), double(best / height) / double(width)},
                top};
  }

  Index along_, across_;
  PaddedFft<double> fft_;
  Vector<double> spectrum_;
};

}  // namespace hankelbit::detail

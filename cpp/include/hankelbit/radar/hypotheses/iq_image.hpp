// The I/Q image as a rival explanation. A receiver whose I and Q are unbalanced gives x +
// ρ·conj(x), so an echo has a faint copy at minus its Doppler and minus its beat frequency, which
// is the far end of the range. The copy's snapshot is the echo's, conjugated, times each receiver's
// ρ.
#pragma once

#include "hankelbit/radar/detection/tone_fit.hpp"
#include "hankelbit/radar/paths/path_search.hpp"

namespace hankelbit::detail::radar {

class IqImage {
 public:
  IqImage() = default;
  /// Every channel has been through its correction.
  IqImage(const std::vector<Sample>& corrections, int receivers)
      : corrections_(corrections),
        copy_(corrections.size()),
        cross_(receivers),
        weight_(receivers) {}

  /// `mirror` is the cell's, as in Cells. False if it cannot have an image here.
  bool aim(const Sample* mirror) {
    const auto channels = Index(copy_.size());
    if (dot(mirror, mirror, channels) == Sample(0)) return false;
    for (Index c = 0; c < channels; ++c)
      copy_[c] = corrections_[c] * std::conj(mirror[c] / corrections_[c]);
    return true;
  }

  /// Of explaining `left` by the image, in a cell whose other paths have so many `parameters`. The
  /// receivers may have one ρ or one each.
  double cost(const PathFit& fit, const std::vector<Sample>& left, int parameters,
              const Mismatch& mismatch) {
    const MimoArray& array = fit.array();
    double least = std::numeric_limits<double>::infinity();
    for (const int groups : {1, array.rx.size()}) {
      cross_.assign(groups, 0), weight_.assign(groups, 0);
      double total = 0, taken = 0, fitted = 0;
      for (Index c = 0; c < array.channels(); ++c) {
        const std::complex<double> copy = copy_[c] * double(std::abs(fit.gain[c]));
        cross_[array.rx.of[c] % groups] += std::conj(copy) * std::complex<double>(left[c]);
        weight_[array.rx.of[c] % groups] += std::norm(copy);
        total += std::norm(left[c]);
      }
      for (int g = 0; g < groups; ++g) {
        if (weight_[g] > 0) taken += std::norm(cross_[g]) / weight_[g], ++fitted;
      }
      Residue residue;
      residue.energy[kRest] = std::max(total - taken, 0.0);
      residue.freedom[kRest] = std::max(2 * (double(array.channels()) - fitted) - parameters, 0.0);
      residue.per_level.fill(0.5);
      const double each = taken / fitted + kPi * fit.noise;
      const double occam =
          PathSearch::amplitude_cost(each) + (fitted - 1) * (std::log(kPi * each) + 1);
      least = std::min(least, mismatch.score(residue, fit.noise, occam).cost(mismatch.prior()));
    }
    return least;
  }

 private:
  std::vector<Sample> corrections_;
  std::vector<std::complex<double>> copy_, cross_;
  std::vector<double> weight_;
};

}  // namespace hankelbit::detail::radar

// Tests whether a path is an I/Q image. A receiver whose I and Q are unbalanced gives x +
// ρ·conj(x), so an echo has a faint copy at minus its Doppler and minus its beat frequency, which
// is the far end of the range. The copy's snapshot is the conjugate of the echo's, times each
// receiver's ρ.
#pragma once

#include "hankelbit/radar/detection/samples.hpp"
#include "hankelbit/radar/paths/path_search.hpp"

namespace hankelbit::detail::radar {

class IqImage {
 public:
  /// `corrections` are the calibration factors that have been applied to the channels.
  IqImage(const std::vector<Sample>& corrections, int receivers, const ChainTuning& tuning)
      : tuning_(tuning),
        corrections_(corrections),
        copy_(corrections.size()),
        cross_(receivers),
        weight_(receivers) {}

  /// The probability that each path is real. The alternatives are that the whole cell is an image,
  /// and that this path alone is one. Only the first look is used. `mirror` is the cell's row of
  /// Cells::mirrors. `fit` must have evaluated `paths` last, and is left so.
  std::array<double, kMaxPaths> probabilities_real(PathSearch& search, PathFit& fit,
                                                   const Sample* mirror, const Paths& paths,
                                                   const LevelWeights& belief) {
    std::array<double, kMaxPaths> real;
    real.fill(1);
    if (!predict_image(mirror)) return real;
    Mismatch& mismatch = search.mismatch();
    const GroupedResidual residual = mismatch.group_residual(fit, 1, paths);
    const double variance = residual.variance();
    const double cost_if_real =
        mismatch.score(residual, fit.noise, search.occam(fit, paths, 1, variance)).cost(belief);
    const auto odds_of_image_with = [&](const Paths& others) {
      fit.evaluate(others);
      const double penalty =
          search.occam(fit, others, 1, variance) + tuning_.path_penalty - tuning_.image_odds;
      return std::exp(cost_if_real - penalty -
                      cost(fit, fit.first_look_parameters(others), mismatch));
    };
    const double whole = odds_of_image_with({});
    for (int k = 0; k < paths.count; ++k) {
      real[k] = 1 / (1 + whole + (paths.count > 1 ? odds_of_image_with(paths.without(k)) : 0));
    }
    fit.evaluate(paths);
    return real;
  }

 private:
  // Sets copy_ to the image's snapshot for ρ = 1. Returns false if the mirrored cell is too weak to
  // have caused an image.
  bool predict_image(const Sample* mirror) {
    const auto channels = Index(copy_.size());
    if (dot(mirror, mirror, channels) == Sample(0)) return false;
    for (Index c = 0; c < channels; ++c)
      copy_[c] = corrections_[c] * std::conj(mirror[c] / corrections_[c]);
    return true;
  }

  // The cost of explaining the fit's residual by the image, when the fit's own paths have this many
  // `parameters`. The receivers share one ρ or have one each, whichever costs less.
  double cost(const PathFit& fit, int parameters, const Mismatch& mismatch) {
    const MimoArray& array = fit.array();
    double least = std::numeric_limits<double>::infinity();
    for (const int groups : {1, array.rx.size()}) {
      cross_.assign(groups, 0), weight_.assign(groups, 0);
      double total = 0, taken = 0, fitted = 0;
      for (Index c = 0; c < array.channels(); ++c) {
        const std::complex<double> copy = copy_[c] * double(std::abs(fit.gain[c]));
        const Sample rest = fit.at(fit.residual, 0, c);
        cross_[array.rx.of[c] % groups] += std::conj(copy) * std::complex<double>(rest);
        weight_[array.rx.of[c] % groups] += std::norm(copy);
        total += std::norm(rest);
      }
      for (int g = 0; g < groups; ++g) {
        if (weight_[g] > 0) taken += std::norm(cross_[g]) / weight_[g], ++fitted;
      }
      GroupedResidual residual;
      residual.energy[kRest] = std::max(total - taken, 0.0);
      residual.freedom[kRest] = std::max(2 * (double(array.channels()) - fitted) - parameters, 0.0);
      residual.per_level.fill(0.5);
      const double each = taken / fitted + kPi * fit.noise;
      const double occam =
          PathSearch::amplitude_cost(each) + (fitted - 1) * (std::log(kPi * each) + 1);
      least = std::min(least, mismatch.score(residual, fit.noise, occam).cost(mismatch.prior()));
    }
    return least;
  }

  ChainTuning tuning_;
  std::vector<Sample> corrections_;
  std::vector<std::complex<double>> copy_, cross_;
  std::vector<double> weight_;
};

}  // namespace hankelbit::detail::radar

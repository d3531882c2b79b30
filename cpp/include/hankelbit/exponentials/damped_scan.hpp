// A matched filter that proposes the next pole. For a residual r with weights w, it finds the
// damping α and the frequency f that maximise
//   |Σ w·r·exp(−α·n − 2πj·f·n)|² / Σ w·exp(−2α·n).
#pragma once

#include "hankelbit/exponentials/pole_fit.hpp"
#include "hankelbit/exponentials/tuning.hpp"
#include "hankelbit/hankel/grid_scan.hpp"

namespace hankelbit::detail {

class DampedScan {
 public:
  DampedScan(const SignalGrid& grid, const CompletionTuning& tuning) {
    const double longest = double(std::max(grid.side(0), grid.side(1)));
    for (double nepers = 0; nepers < longest;
         nepers = std::max(nepers * tuning.damping_factor, tuning.first_damping)) {
      Pole pole;
      for (int d = 0; d < grid.axes(); ++d) pole.exponent[d] = -nepers / longest;
      grid.confine(pole);
      const auto reach = [&](int d) {
        const double whole = double(grid.side(d) - grid.origin(d)), rate = -pole.exponent[d].real();
        return Index(rate * whole > kWindowNepers ? std::ceil(kWindowNepers / rate) : whole);
      };
      windows_.push_back({pole, GridScan(reach(0), reach(1))});
    }
  }

  /// Returns the strongest pole in the fit's present residual. The dampings are tried in rising
  /// order, and the scan stops early once a peak reaches `enough`.
  HANKELBIT_NOINLINE Pole strongest(const PoleFit& fit, double enough) {
    const SignalGrid& grid = fit.grid();
    Pole best;
    double top = -1;
    for (auto& [pole, scan] : windows_) {
      grid.tabulate(pole, powers_);
      values_.setZero(scan.along() * scan.across());
      double energy = std::numeric_limits<double>::min();
      for (std::size_t i = 0; i < fit.positions().size(); ++i) {
        const Index n = fit.positions()[i], p = grid.coordinate(0, n), q = grid.coordinate(1, n);
        if (p >= scan.along()) break;
        if (q >= scan.across()) continue;
        const double taper = powers_.at(grid.place(n)).real(), weight = fit.weights()[i];
        values_[p * scan.across() + q] = weight * taper * fit.residual()[i];
        energy += weight * taper * taper;
      }
      const Peak peak = scan.strongest(values_);
      if (peak.power / energy > top) {
        top = peak.power / energy, best = pole;
        for (int d = 0; d < grid.axes(); ++d) best.exponent[d].imag(2 * kPi * peak.frequency[d]);
      }
      if (top >= enough) break;
    }
    return best;
  }

 private:
  static constexpr double kWindowNepers =
      4;  // a window ends after this decay, which leaves out 0.03% of its energy

  std::vector<std::pair<Pole, GridScan>> windows_;
  SignalGrid::Powers powers_;
  Vector<double> values_;
};

}  // namespace hankelbit::detail

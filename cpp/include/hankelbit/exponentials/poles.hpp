// A sum of damped exponentials on a grid:
//   x[p, q] = Σₖ aₖ·exp(sₖ·(p − p₀) + tₖ·(q − q₀)),  or for a real signal the real part of that.
// Each pole adds one to the rank of the Hankel matrix. A real signal's poles are real or come in
// conjugate pairs, and only one pole of a pair is stored.
#pragma once

#include <array>
#include <vector>

#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

struct Pole {
  std::array<std::complex<double>, 2> exponent{};  // s and t
  std::complex<double> amplitude = 0;
  bool real = false;  // in a real signal: its own conjugate, with frequencies of 0 or ½
};
using Poles = std::vector<Pole>;

/// The grid of a signal, and how its samples map to the rows of a real least-squares problem.
class SignalGrid {
 public:
  using Complex = std::complex<double>;

  /// `origin` is (p₀, q₀). A line has `across` = 1.
  SignalGrid(Index along, Index across, bool real, std::array<Index, 2> origin)
      : sides_{along, across},
        origin_(origin),
        real_(real),
        // A line is folded into a square, so that both tables of powers are short.
        stride_(across > 1 ? across : Index(std::ceil(std::sqrt(double(along))))) {}

  Index side(int d) const { return sides_[d]; }
  Index origin(int d) const { return origin_[d]; }
  Index length() const { return sides_[0] * sides_[1]; }
  int axes() const { return sides_[1] > 1 ? 2 : 1; }
  bool real() const { return real_; }
  /// The number of real rows for each sample: 1 for a real signal and 2 for a complex one.
  int parts() const { return real_ ? 1 : 2; }
  Index coordinate(int d, Index position) const {
    return (d == 0 ? position / sides_[1] : position % sides_[1]) - origin_[d];
  }

  int rank(const Poles& poles) const {
    int sum = 0;
    for (const Pole& pole : poles) sum += real_ && !pole.real ? 2 : 1;
    return sum;
  }
  /// The number of real parameters in a model of this rank.
  int parameters(int rank) const { return rank * parts() * (1 + axes()); }

  /// Limits the pole's damping and growth. Along each axis, its magnitude then stays below e^60
  /// times that at the origin.
  void confine(Pole& pole) const {
    constexpr double kMaxGrowth = 60, kMaxDamping = 20;
    for (int d = 0; d < axes(); ++d) {
      const double least = -std::min(kMaxDamping, kMaxGrowth / std::max(double(origin_[d]), 1.0));
      pole.exponent[d].real(
          std::clamp(pole.exponent[d].real(), least, kMaxGrowth / double(sides_[d])));
    }
  }

  struct Place {
    int slow, fast;
  };
  /// A pole's values at unit amplitude, as the products of two tables' entries.
  struct Powers {
    std::vector<Complex> slow, fast;

    Complex at(Place place) const { return slow[place.slow] * fast[place.fast]; }
  };

  Place place(Index position) const { return {int(position / stride_), int(position % stride_)}; }

  void tabulate(const Pole& pole, Powers& powers) const {
    const Complex s = pole.exponent[0], t = pole.exponent[1];
    const bool line = axes() == 1;
    fill(-s * double(origin_[0]), line ? s * double(stride_) : s, (length() - 1) / stride_ + 1,
         powers.slow);
    fill(-t * double(origin_[1]), line ? s : t, stride_, powers.fast);
  }

 private:
  // Fills the table with exp(first + n·step). Tiny values become 0, because their squares could be
  // denormal numbers, which are slow.
  static void fill(Complex first, Complex step, Index count, std::vector<Complex>& table) {
    constexpr double kNegligible = 1e-60;
    table.resize(count);
    Complex value = std::exp(first);
    const Complex factor = std::exp(step);
    for (Complex& entry : table) {
      entry = std::abs(value.real()) + std::abs(value.imag()) > kNegligible ? value : 0;
      value = entry * factor;
    }
  }

  std::array<Index, 2> sides_, origin_;
  bool real_;
  Index stride_;
};

}  // namespace hankelbit::detail

// The array manifold: the steering vector of a direction, and its derivatives. For a plane wave of
// the spatial frequency f, in the units of aperture.hpp,
//   e[c] = gain[c]·exp(j·2π·f·x[c]),   ∂e[c]/∂f_d = j·2π·x_d[c]·e[c].
//
// A built array multiplies that by the factor of response_factor.hpp, and its gains have the errors
// of antenna_errors.hpp.
//
// The fits, the bounds and Python's steering vectors all come from here. The lane fit and the scans
// are fast paths for plane waves, and the tests hold them to this class. mimo_manifold.hpp has the
// form that keeps transmitters and receivers apart.
#pragma once

#include <optional>

#include "hankelbit/array/antenna_errors.hpp"
#include "hankelbit/array/response_factor.hpp"

namespace hankelbit::detail {

/// On a grid, a plane wave's frequency stands for all of its aliases, but a built array's response
/// belongs to one direction. A fit takes the alias nearest to the middle of the view.
enum class Aliases { nearest_to_view, as_given };

/// A vector holds every channel's I, and then every channel's Q. Each half is padded, and channels
/// without data hold zero. A direction holds one spatial frequency for each axis. With a bandwidth,
/// or after fit_tapers(), the offset b of response_factor.hpp follows.
template <class Real>
class Manifold {
 public:
  Manifold() = default;

  /// An ideal array. The phases are measured from the centroid of the observed channels.
  explicit Manifold(const Aperture& aperture) : Manifold(aperture.channels(), aperture.axes()) {
    for (const int c : aperture.observed()) {
      place(c, {aperture.centred(0, c), aperture.centred(1, c)}, aperture.gain(c));
    }
  }

  /// The array as it is built, at the set-up's range.
  HANKELBIT_NOINLINE Manifold(const Setup& setup, const Model& model,
                              Aliases aliases = Aliases::nearest_to_view)
      : Manifold(model.aperture()) {
    const Aperture& aperture = model.aperture();
    const Response& given = setup.response;
    if (!kResponses || (!given.shapes_waves() && model.shared_parameters() == 0)) return;
    built_.reset(new Built);
    for (int d = 0; d < axes_; ++d) {
      const Axis& axis = aperture.axis(d);
      built_->axis[d] = {axis.cycles_per_sine, model.middle()[d],
                         axis.on_grid && aliases == Aliases::nearest_to_view};
    }
    if (model.shared_parameters() > 2 * AntennaIndices::kMaxAntennas) {
      built_->problem = "errors can be fitted for at most 256 antennas";
    } else if (model.shared_parameters() > 0) {
      built_->errors.emplace(AntennaIndices(given, aperture), given, aperture);
    }
    if (!given.shapes_waves() || problem() != nullptr) return;
    built_->slopes.setZero(rows() * (axes_ + 1));
    ResponseFactor<Real>& factor = built_->response.emplace(setup, aperture);
    built_->problem = factor.load_table(given.table, aperture, [&](const Direction& to) {
      const Real frequency[] = {Real(to.u * built_->axis[0].cycles_per_sine),
                                Real(to.v * built_->axis[1].cycles_per_sine)};
      steer_plane_wave(frequency, built_->slopes.data());
      return built_->slopes.data();
    });
    factor.set_range(setup.range_m);
    built_->offsets = factor.wide_band();
  }

  /// An ideal array whose channels have yet to be placed.
  Manifold(Index channels, int axes) : axes_(axes), half_(padded(channels)) {
    position_.setZero(axes_ * half_);
    gain_.setZero(rows());
  }

  void place(Index channel, const std::array<double, kMaxAxes>& position,
             std::complex<double> gain) {
    for (int d = 0; d < axes_; ++d) position_[d * half_ + channel] = Real(position[d]);
    gain_[channel] = Real(gain.real()), gain_[half_ + channel] = Real(gain.imag());
  }

  int axes() const { return axes_; }
  Index half() const { return half_; }
  Index rows() const { return 2 * half_; }
  std::size_t bytes() const { return heap_bytes(position_, gain_) + built_.bytes(); }
  /// Why the set-up's response cannot be used, or nullptr.
  const char* problem() const { return built_ ? built_->problem : nullptr; }

  /// Each is null if the array has none.
  ResponseFactor<Real>* response() const {
    return kResponses && built_ && built_->response ? &*built_->response : nullptr;
  }
  AntennaErrors<Real>* errors() const {
    return kResponses && built_ && built_->errors ? &*built_->errors : nullptr;
  }
  /// Whether the waves at the present range differ from plane ones.
  bool shaped() const { return response() != nullptr && !response()->trivial(); }

  /// The direction whose response a frequency takes. This needs a response().
  Direction cosines(const Frequency& frequency) const {
    double found[kMaxAxes] = {};
    for (int d = 0; d < axes_; ++d) {
      const auto& axis = built_->axis[d];
      const double alias = frequency[d] - (axis.folds ? std::rint(frequency[d] - axis.middle) : 0);
      found[d] = std::clamp(alias / axis.cycles_per_sine, -kRimReach, kRimReach);
    }
    return {found[0], found[1]};
  }

  /// Gives the directions of any array with a carrier an offset, as Tones does.
  void fit_tapers() {
    if (response() != nullptr) built_->offsets = response()->has_carrier();
  }

  /// Gives the antennas these errors, if the array has errors().
  void set_errors(const Real* values) {
    if (errors() != nullptr) errors()->write_gains(values, gain_.data());
  }

  void steer(const Real* direction, Real* vector) {
    steer_plane_wave(direction, vector);
    if (!shaped()) return;
    const Direction to = built_->steered = cosines({direction[0], direction[axes_ - 1]});
    response()->multiply(to, built_->offsets ? direction[axes_] : 0, vector, built_->slopes.data());
  }

  /// Adds amplitude·`vector` to `sum`, and writes that wave's derivative by each entry of the
  /// direction into consecutive vectors at `slopes`. `vector` is the one that was steered last.
  void add_wave(std::complex<Real> amplitude, const Real* vector, Real* sum, Real* slopes) const {
    add_plane_wave(amplitude, vector, sum, slopes);
    if (response() != nullptr && built_->offsets)
      std::fill_n(slopes + axes_ * rows(), rows(), Real(0));
    if (shaped()) add_response_slopes(amplitude, slopes);
  }

  /// Σ weight·|vector|² over the channels, with the weights of I and Q averaged. Without a vector,
  /// it is that of any plane wave.
  HANKELBIT_SHARED_KERNEL Real energy(const RealArray<Real>& weight,
                                      const Real* vector = nullptr) const {
    const Real* values = vector != nullptr && shaped() ? vector : gain_.data();
    P sum = P::Zero();
    for (Index i = 0; i < half_; i += N) {
      sum += (load<N>(&weight[i]) + load<N>(&weight[half_ + i])) *
             (load<N>(values + i).square() + load<N>(values + half_ + i).square());
    }
    return sum.sum() / 2;
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<Real, N>;

  // All that an ideal array does without.
  struct Built {
    struct {
      double cycles_per_sine = 1, middle = 0;
      bool folds = false;
    } axis[kMaxAxes];
    const char* problem = nullptr;
    bool offsets = false;
    std::optional<AntennaErrors<Real>> errors;
    std::optional<ResponseFactor<Real>> response;
    Direction steered;       // the direction that was steered last
    RealArray<Real> slopes;  // what the response adds to that vector's derivatives

    std::size_t bytes() const {
      return heap_bytes(slopes) + (errors ? errors->bytes() : 0) +
             (response ? response->bytes() : 0);
    }
  };

  HANKELBIT_SHARED_KERNEL void steer_plane_wave(const Real* direction, Real* vector) const {
    const Index half = half_;
    const Real f = direction[0], g = axes_ == 2 ? direction[1] : 0;
    const Real *x = position_.data(), *z = x + (axes_ - 1) * half, *gain = gain_.data();
    for (Index i = 0; i < half; i += N) {
      P cosine, sine;
      unit_phasor(P(f * load<N>(x + i) + g * load<N>(z + i)), cosine, sine);
      const P re = load<N>(gain + i), im = load<N>(gain + half + i);
      store(vector + i, re * cosine - im * sine);
      store(vector + half + i, re * sine + im * cosine);
    }
  }

  HANKELBIT_SHARED_KERNEL void add_plane_wave(std::complex<Real> amplitude, const Real* vector,
                                              Real* sum, Real* slopes) const {
    const Index half = half_;
    const int axes = axes_;
    const Real* position = position_.data();
    for (Index i = 0; i < half; i += N) {
      const P cosine = load<N>(vector + i), sine = load<N>(vector + half + i);
      const P re = amplitude.real() * cosine - amplitude.imag() * sine;
      const P im = amplitude.real() * sine + amplitude.imag() * cosine;
      store(sum + i, load<N>(sum + i) + re);
      store(sum + half + i, load<N>(sum + half + i) + im);
      for (int d = 0; d < axes; ++d) {
        const P phase_slope = Real(2 * kPi) * load<N>(position + d * half + i);
        store(slopes + 2 * d * half + i, -phase_slope * im);
        store(slopes + (2 * d + 1) * half + i, phase_slope * re);
      }
    }
  }

  HANKELBIT_SHARED_KERNEL void add_response_slopes(std::complex<Real> amplitude,
                                                   Real* slopes) const {
    const Index half = half_;
    for (int d = 0; d < axes_ + built_->offsets; ++d) {
      Real* to = slopes + 2 * d * half;
      const Real* from = built_->slopes.data() + 2 * d * half;
      std::complex<Real> a = amplitude;
      if (d < axes_) {
        // Beyond the reach of the visible region, the response no longer changes.
        const double cosine = d == 0 ? built_->steered.u : built_->steered.v;
        a *= std::abs(cosine) < kRimReach ? Real(1 / built_->axis[d].cycles_per_sine) : 0;
      }
      for (Index i = 0; i < half; i += N) {
        const P re = load<N>(from + i), im = load<N>(from + half + i);
        store(to + i, load<N>(to + i) + a.real() * re - a.imag() * im);
        store(to + half + i, load<N>(to + half + i) + a.real() * im + a.imag() * re);
      }
    }
  }

  int axes_ = 1;
  Index half_ = 0;
  RealArray<Real> position_, gain_;
  Boxed<Built> built_;
};

}  // namespace hankelbit::detail

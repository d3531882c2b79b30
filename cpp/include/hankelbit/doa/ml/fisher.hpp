// The Cramér-Rao bound over any model, with unknown amplitudes and a known noise level: the inverse
// of the Fisher matrix Jᵀ·diag(information)·J. J is the mean's Jacobian. A row's information is
// 1/s² unquantised, and Σ_cells (φ(a) − φ(b))² / (s²·(Φ(b) − Φ(a))) behind thresholds.
//
// Antenna errors and offsets within the range bin add their priors' information, which makes it the
// hybrid bound (Rockah and Schultheiss, 1987). It is evaluated where they are zero.
#pragma once

#include "hankelbit/array/any_model.hpp"
#include "hankelbit/array/direction_covariance.hpp"
#include "hankelbit/doa/ml/signal_model.hpp"
#include "hankelbit/linalg/normal_equations.hpp"

namespace hankelbit::detail {

/// Fisher information on the mean of a Gaussian that is seen only through sorted thresholds.
inline double cell_information(const std::vector<double>& thresholds, double mean, double std) {
  double information = 0, from = -std::numeric_limits<double>::infinity();
  for (std::size_t k = 0; k <= thresholds.size(); ++k) {
    const double to = k < thresholds.size() ? (thresholds[k] - mean) / (std * std::sqrt(2.0))
                                            : std::numeric_limits<double>::infinity();
    const double mass =
        from > 0 ? std::erfc(from) - std::erfc(to) : std::erfc(-to) - std::erfc(-from);
    const double slope = std::exp(-from * from) - std::exp(-to * to);
    if (mass > 0) information += slope * slope / (kPi * mass);
    from = to;
  }
  return information / (std * std);
}

/// The Fisher information on each row's mean. `mean` is in multiples of `noise_std`, so the complex
/// noise has unit power.
inline RealArray<double> row_information(const Setup& setup, const RealArray<double>& mean,
                                         double noise_std) {
  const Index rows = mean.size();
  RealArray<double> information = RealArray<double>::Constant(rows, 2);
  if (setup.channel.empty()) return information;
  std::vector<std::vector<double>> ladders(rows);
  for (std::size_t k = 0; k < setup.channel.size(); ++k) {
    ladders[setup.channel[k]].push_back(setup.thresholds[k].real() / noise_std);
    ladders[rows / 2 + setup.channel[k]].push_back(setup.thresholds[k].imag() / noise_std);
  }
  for (Index row = 0; row < rows; ++row) {
    std::sort(ladders[row].begin(), ladders[row].end());
    information[row] = cell_information(ladders[row], mean[row], std::sqrt(0.5));
  }
  return information;
}

/// Marginalises errors that each channel has on its own. With the information W of a channel's I
/// and Q and the covariance C that its errors give them, that leaves (W⁻¹ + C)⁻¹ = Uᵀ·D·U. The
/// Jacobian's rows are multiplied by U, and D replaces the information.
inline void allow_for_channel_errors(const Response& response, SignalModel<double>& signal,
                                     int columns, RealArray<double>& information) {
  const auto [gain_std, phase_std] = error_deviations(response);
  const double gain = gain_std * gain_std, phase = phase_std * phase_std;
  constexpr double kNoInformation = 1e-100;
  for (Index i = 0, q = signal.rows() / 2; q < signal.rows(); ++i, ++q) {
    const double re = signal.mean()[i], im = signal.mean()[q];
    const double of_i = 1 / (information[i] + kNoInformation) + gain * re * re + phase * im * im;
    const double of_q = 1 / (information[q] + kNoInformation) + gain * im * im + phase * re * re;
    const double cross = (gain - phase) * re * im;
    information[i] = 1 / of_i, information[q] = 1 / (of_q - cross * cross / of_i);
    for (int j = 0; j < columns; ++j) {
      double* column = signal.storage() + j * signal.rows();
      column[q] -= cross / of_i * column[i];
    }
  }
}

/// Empty if the response has a problem. `sines` has a row per target; so has the result, which
/// holds their smallest standard deviations.
inline RealMatrix<double> sine_deviations(const Setup& setup, const RealMatrix<double>& sines,
                                          const Vector<double>& amplitudes, double noise_std) {
  const AnyModel model(setup);
  const int count = static_cast<int>(sines.rows());
  // Amplitudes are in multiples of the noise, so that the result does not depend on the signal's
  // scale.
  Tones<double> tones(*model, count);
  for (int k = 0; k < count; ++k) {
    const Frequency frequency = model->frequency({sines(k, 0), sines(k, 1)});
    tones.append(frequency, amplitudes[k] * (model->aperture().gain_unit() / noise_std) *
                                model->aperture().centroid_phasor(frequency, frequency));
  }
  SignalModel<double> signal({setup, *model, Aliases::as_given},
                             NormalEquations<double>::columns_for(tones.size()));
  if (signal.manifold().problem() != nullptr) return {};
  signal.evaluate(tones);
  RealArray<double> information = row_information(setup, signal.mean(), noise_std);
  if (setup.response.has_errors() && signal.manifold().errors() == nullptr)
    allow_for_channel_errors(setup.response, signal, tones.size(), information);
  NormalEquations<double> fisher(signal.rows(), tones.full_size());
  signal.form(tones, information, information, fisher);
  SmallCholesky<double> cholesky(tones.full_size());
  cholesky.factor(fisher.hessian, tones.full_size(), 0);
  RealMatrix<double> deviations(count, 2);
  for (int k = 0; k < count; ++k) {
    const Sines errors = model->sine_errors(
        tones.frequency(k), frequency_covariance(cholesky, tones.frequency_index(k), tones.axes()));
    deviations(k, 0) = errors[0], deviations(k, 1) = errors[1];
  }
  return deviations;
}

}  // namespace hankelbit::detail

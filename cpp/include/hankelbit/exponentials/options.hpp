// The options and the result of complete(). This header does not need Eigen.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <vector>

namespace hankelbit {

inline constexpr std::ptrdiff_t kMaxSignalLength = 1 << 20;
inline constexpr int kMaxSignalRank = 128;

struct SignalOptions {
  std::ptrdiff_t across = 1;  // Q, for a plane x[p, q] that is stored at p·Q + q
  bool real = false;          // whether the imaginary parts are to be ignored
  int rank = 0;               // the number of poles, or 0 to estimate it
  bool outliers = false;      // whether some samples may be arbitrarily wrong
};

enum class SignalStatus {
  ok,
  underdetermined,  // other signals of low rank fit the samples as well
  no_low_rank,      // no signal of low rank, or of the given rank, fits the samples
  invalid_input,
  interrupted,
};

inline const char* to_string(SignalStatus status) {
  constexpr const char* names[] = {"ok", "underdetermined", "no_low_rank", "invalid_input",
                                   "interrupted"};
  return names[static_cast<int>(status)];
}

/// signal[p·Q + q] = Σₖ amplitudes[k]·poles[k][0]^p·poles[k][1]^q, strongest first.
struct CompletedSignal {
  SignalStatus status = SignalStatus::invalid_input;
  std::vector<std::complex<double>> signal, amplitudes;
  std::vector<std::array<std::complex<double>, 2>> poles;
  std::vector<int> outliers;  // the indices of the samples that were rejected
  double residual = 0;        // the norm of the residual at the kept samples, relative to theirs
  double error = 0;           // the expected relative error of `signal`, if that residual is noise
};

}  // namespace hankelbit

// The C interface for many snapshots. A program that uses only the estimator links none of this.

#include "setups.hpp"

#include "hankelbit/correlator.hpp"
#include "hankelbit/joint.hpp"

struct hankelbit_correlator {
  explicit hankelbit_correlator(const hankelbit::Setup& given)
      : setup(given), core(given.channels()) {}

  hankelbit::Setup setup;
  hankelbit::Correlator core;
  std::vector<hankelbit_source> sources;
};

namespace {

// `work` returns the problem with the input, if there is one.
template <class Work>
hankelbit_status guarded(const hankelbit_correlator* correlator, const char** problem, Work work) {
  const auto checked = [&] { return correlator == nullptr ? "the correlator is NULL" : work(); };
  const hankelbit_status status = hankelbit::detail::created<hankelbit_correlator>(
      nullptr, problem, "the heap is too small", checked);
  return status == HANKELBIT_INVALID_SETUP && correlator != nullptr ? HANKELBIT_INVALID_INPUT
                                                                    : status;
}

}  // namespace

hankelbit_status hankelbit_correlator_create(const hankelbit_setup* setup,
                                             hankelbit_correlator** correlator,
                                             const char** problem) {
  const auto create = [&]() -> const char* {
    if (setup == nullptr || correlator == nullptr) return "setup and correlator must not be NULL";
    if (const char* found = hankelbit::detail::antenna_problem(*setup)) return found;
    const hankelbit::Setup antennas = hankelbit::detail::antennas_of(*setup);
    if (const char* found = hankelbit::detail::joint::problem_of(antennas)) return found;
    *correlator = new hankelbit_correlator(antennas);
    return nullptr;
  };
  return hankelbit::detail::created(correlator, problem, "the heap is too small", create);
}

hankelbit_status hankelbit_correlate_signs(hankelbit_correlator* correlator, const uint8_t* bits,
                                           size_t snapshots, const char** problem) {
  return guarded(correlator, problem, [&] { return correlator->core.add_signs(bits, snapshots); });
}

hankelbit_status hankelbit_correlate_samples(hankelbit_correlator* correlator, const float* samples,
                                             size_t snapshots, const char** problem) {
  const auto* values = reinterpret_cast<const std::complex<float>*>(samples);
  return guarded(correlator, problem,
                 [&] { return correlator->core.add_samples(values, snapshots); });
}

hankelbit_status hankelbit_covariance(const hankelbit_correlator* correlator, double* matrix,
                                      const char** problem) {
  return guarded(correlator, problem, [&]() -> const char* {
    if (matrix == nullptr) return "the matrix is a null pointer";
    const hankelbit::SampleCovariance covariance = correlator->core.covariance();
    for (const std::complex<double> entry : covariance.matrix)
      *matrix++ = entry.real(), *matrix++ = entry.imag();
    return covariance.snapshots > 0 ? nullptr : "there are no snapshots";
  });
}

hankelbit_status hankelbit_estimate_jointly(hankelbit_correlator* correlator, int n_targets,
                                            hankelbit_sources* result) {
  if (result == nullptr) return HANKELBIT_INVALID_INPUT;
  *result = {};
  hankelbit::JointEstimate found;
  const hankelbit_status status = guarded(correlator, &result->problem, [&] {
    found =
        hankelbit::estimate_jointly(correlator->setup, correlator->core.covariance(), n_targets);
    correlator->sources.clear();
    for (const hankelbit::Source& s : found.sources) {
      correlator->sources.push_back({s.azimuth_deg, s.azimuth_std_deg, s.elevation_deg,
                                     s.elevation_std_deg, s.power, s.power_std});
    }
    return found.problem;
  });
  if (status != HANKELBIT_OK) return status;
  *result = {int(found.sources.size()), correlator->sources.data(), found.noise_std, nullptr};
  return hankelbit::detail::code_of(found.status);
}

void hankelbit_correlator_destroy(hankelbit_correlator* correlator) { delete correlator; }

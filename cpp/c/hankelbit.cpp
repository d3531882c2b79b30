// The estimator's C interface: translates its structs to and from those of Estimator<float>.

#include "setups.hpp"

#include "hankelbit/estimator.hpp"

struct hankelbit_estimator {
  explicit hankelbit_estimator(const hankelbit::Setup& setup)
      : core(setup), delta(float(setup.delta)), targets(core.max_targets()) {}

  hankelbit::Estimator<float> core;
  float delta;
  std::vector<hankelbit_target> targets;
};

namespace {

using hankelbit::detail::copy_if_given;

// What must hold before the arrays can be copied. Setup::problem() checks the rest.
const char* size_problem(const hankelbit_setup& given) {
  if (const char* problem = hankelbit::detail::antenna_problem(given)) return problem;
  if (given.comparisons < 1 || given.comparisons > std::size_t{hankelbit::kMaxComparisons}) {
    return "comparisons must be 1 to 2^26";
  }
  if (given.channel == nullptr && given.comparisons % given.channels != 0) {
    return "comparisons counts those of all channels; unless it is a multiple of channels, give "
           "the channel of each";
  }
  if (!(given.delta > 0 && std::isnormal(given.delta / 2))) {
    return "delta must be positive and finite";
  }
  return nullptr;
}

hankelbit::Setup translated(const hankelbit_setup& given) {
  hankelbit::Setup setup = hankelbit::detail::antennas_of(given);
  copy_if_given(given.channel, given.comparisons, setup.channel);
  if (given.channel == nullptr) {
    setup.channel.resize(given.comparisons);
    const std::size_t each = given.comparisons / given.channels;
    for (std::size_t k = 0; k < given.comparisons; ++k) setup.channel[k] = int(k / each);
  }
  setup.delta = given.delta;
  setup.noise_std = given.noise_std;
  return setup;
}

const char* copy_response(const hankelbit_response& given, std::size_t channels,
                          hankelbit::Response& response) {
  response.carrier_hz = given.carrier_hz, response.bandwidth_hz = given.bandwidth_hz;
  copy_if_given(given.tx_x, channels, response.tx_x);
  copy_if_given(given.tx_z, channels, response.tx_z);
  copy_if_given(given.rx_x, channels, response.rx_x);
  copy_if_given(given.rx_z, channels, response.rx_z);
  response.tx_offset_x_m = given.tx_offset_x_m, response.tx_offset_z_m = given.tx_offset_z_m;
  response.phase_error_deg = given.phase_error_deg, response.gain_error_db = given.gain_error_db;
  return hankelbit::detail::copy_table(given.table, channels, response.table);
}

// Returns the problem, or else sets *estimator.
const char* create(const hankelbit_setup* setup, const hankelbit_response* response,
                   hankelbit_estimator** estimator) {
  if (setup == nullptr || estimator == nullptr) return "setup and estimator must not be NULL";
  if (const char* problem = size_problem(*setup)) return problem;
  hankelbit::Setup core_setup = translated(*setup);
  if (response != nullptr) {
    if (const char* problem = copy_response(*response, setup->channels, core_setup.response))
      return problem;
  }
  auto made = std::make_unique<hankelbit_estimator>(core_setup);
  const char* problem = made->core.problem();
  if (problem == nullptr) *estimator = made.release();
  return problem;
}

}  // namespace

hankelbit_status hankelbit_create(const hankelbit_setup* setup, hankelbit_estimator** estimator,
                                  const char** problem) {
  return hankelbit_create_with_response(setup, nullptr, estimator, problem);
}

hankelbit_status hankelbit_create_with_response(const hankelbit_setup* setup,
                                                const hankelbit_response* response,
                                                hankelbit_estimator** estimator,
                                                const char** problem) {
  return hankelbit::detail::created(estimator, problem,
                                    "the heap is too small; a lower max_targets needs less",
                                    [&] { return create(setup, response, estimator); });
}

hankelbit_status hankelbit_set_range_m(hankelbit_estimator* estimator, double range_m) {
  if (estimator == nullptr) return HANKELBIT_INVALID_SETUP;
  estimator->core.set_range_m(range_m);
  return range_m == 0 || range_m >= estimator->core.min_range_m() ? HANKELBIT_OK
                                                                  : HANKELBIT_INVALID_INPUT;
}

double hankelbit_min_range_m(const hankelbit_estimator* estimator) {
  return estimator == nullptr ? std::numeric_limits<double>::infinity()
                              : estimator->core.min_range_m();
}

hankelbit_status hankelbit_estimate(hankelbit_estimator* estimator, const uint8_t* bits,
                                    size_t bytes, const float* thresholds, int n_targets,
                                    hankelbit_result* result) {
  if (result == nullptr) return HANKELBIT_INVALID_INPUT;
  *result = {};
  if (estimator == nullptr) return HANKELBIT_INVALID_SETUP;
  const auto& found = estimator->core.estimate(
      bits, bytes, reinterpret_cast<const std::complex<float>*>(thresholds), estimator->delta,
      n_targets);
  std::transform(found.targets.begin(), found.targets.end(), estimator->targets.begin(),
                 [](const hankelbit::Target<float>& target) -> hankelbit_target {
                   return {target.azimuth_deg,      target.azimuth_std_deg,
                           target.elevation_deg,    target.elevation_std_deg,
                           target.amplitude.real(), target.amplitude.imag()};
                 });
  *result = {int(found.targets.size()), estimator->targets.data(), found.noise_std,
             found.iterations};
  return hankelbit::detail::code_of(found.status);
}

void hankelbit_destroy(hankelbit_estimator* estimator) { delete estimator; }

int hankelbit_max_targets(const hankelbit_estimator* estimator) {
  return estimator == nullptr ? 0 : estimator->core.max_targets();
}

size_t hankelbit_workspace_bytes(const hankelbit_estimator* estimator) {
  if (estimator == nullptr) return 0;
  return sizeof *estimator + estimator->core.workspace_bytes() +
         hankelbit::detail::heap_bytes(estimator->targets);
}

const char* hankelbit_status_name(hankelbit_status status) {
  for (const auto& [known, code] : hankelbit::detail::kCodes) {
    if (code == status) return hankelbit::to_string(known);
  }
  return status == HANKELBIT_OUT_OF_MEMORY ? "out_of_memory" : "unknown";
}

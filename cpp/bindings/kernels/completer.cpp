// The engine that completes the array, by SVT or IHT.
#include "hankelbit/completer.hpp"

#include <stdexcept>

#include "engine.hpp"
#include "linalg_instances.hpp"

// Compiled in likelihood.cpp.
extern template class hankelbit::detail::Solver<float>;
extern template class hankelbit::detail::Solver<double>;

namespace hankelbit::kernels {

template <class Real>
class CompletionEngine final : public Engine<Real> {
 public:
  using typename Engine<Real>::Outcome;

  CompletionEngine(const Setup& setup, Completion method, bool forward_backward)
      : completer_(setup, method, forward_backward) {}

  std::unique_ptr<Engine<Real>> clone() const override {
    return std::unique_ptr<Engine<Real>>(new CompletionEngine(*this));
  }
  const char* problem() const override { return completer_.problem(); }
  int max_targets() const override { return completer_.max_targets(); }
  Size completed_size() const override { return completer_.length(); }

  Outcome solve(const Snapshot<Real>& given, int n_targets, const Interrupt& interrupt) override {
    if (given.intervals.lower != nullptr) throw std::invalid_argument("intervals need method='ml'");
    completer_.set_noise_std(given.noise_std);
    result_ = given.bits != nullptr
                  ? completer_.estimate(given.bits, given.size, given.thresholds, given.delta,
                                        n_targets, interrupt)
                  : completer_.estimate(given.samples, given.size, n_targets, interrupt);
    return {result_, result_.completed.data(), &result_.residuals};
  }

 private:
  Completer<Real> completer_;
  CompletedEstimate<Real> result_;
};

template <class Real>
std::unique_ptr<Engine<Real>> completion_engine(const Setup& setup, const std::string& method) {
  const Completion kind = method == "svt"            ? Completion::svt
                          : method == "interval_svt" ? Completion::interval_svt
                                                     : Completion::iht;
  return std::unique_ptr<Engine<Real>>(
      new CompletionEngine<Real>(setup, kind, method != "iht_forward"));
}

template std::unique_ptr<Engine<float>> completion_engine(const Setup&, const std::string&);
template std::unique_ptr<Engine<double>> completion_engine(const Setup&, const std::string&);

}  // namespace hankelbit::kernels

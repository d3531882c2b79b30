// Fills the holes of a sum of damped exponentials, x[n] = Σₖ aₖ·zₖⁿ, whose Hankel matrix has a low
// rank. The poles zₖ are fitted directly, which needs fewer samples than iterating on the matrix.
//   1. If outliers are allowed, a robust search finds them, and they are treated as holes.
//   2. A least-squares search finds the poles and the model order.
//   3. The result is checked for aliases, and for how well the samples determine the holes.
#pragma once

#include "hankelbit/compiler/hide_macros.hpp"

#include "hankelbit/exponentials/aliases.hpp"
#include "hankelbit/exponentials/options.hpp"
#include "hankelbit/exponentials/outliers.hpp"
#include "hankelbit/exponentials/pole_search.hpp"

namespace hankelbit {
namespace detail {

class SignalCompleter {
 public:
  using Complex = std::complex<double>;

  /// At least one sample must be present, and both sides of a plane must be longer than 1.
  SignalCompleter(const Complex* signal, Index length, const SignalOptions& options,
                  const Interrupt& interrupt, const CompletionTuning& tuning)
      : signal_(signal),
        options_(options),
        interrupt_(interrupt),
        tuning_(tuning),
        seen_(positions_seen(signal, length)),
        grid_(length / options.across, options.across, options.real, origin()),
        scan_(grid_, tuning) {
    for (const int n : seen_)
      unit_ = std::max({unit_, std::abs(at(n).real()), std::abs(at(n).imag())});
  }

  static std::vector<int> positions_seen(const Complex* signal, Index length) {
    std::vector<int> seen;
    for (int n = 0; n < length; ++n) {
      if (!std::isnan(signal[n].real()) && !std::isnan(signal[n].imag())) seen.push_back(n);
    }
    return seen;
  }

  CompletedSignal run() {
    CompletedSignal result;
    Poles start;
    if (options_.outliers) start = without_outliers(result.outliers);
    const std::vector<int> kept = all_but(result.outliers);
    // The outliers may have set a scale far above that of the signal.
    double peak = 0;
    for (const int n : kept) peak = std::max(peak, std::abs(at(n) / unit_));
    if (peak > 0 && options_.outliers) {
      unit_ *= peak;
      for (Pole& pole : start) pole.amplitude /= peak;
    }
    PoleFit fit = fit_of(kept, false);
    const double power = power_of(fit);
    PoleSearch search(fit, scan_, power, options_.rank, max_rank(), tuning_);
    if (peak > 0) search.run(start);
    PoleSet best = search.chosen();
    const bool aliased = has_alias(fit, best, std::pow(tuning_.rounded, 2) * power, tuning_);
    fit.fit(best, tuning_.final_tolerance);
    const double norm = describe(fit, best.poles, result);

    const int rank = grid_.rank(best.poles), parameters = grid_.parameters(rank);
    const bool whole = Index(kept.size()) == grid_.length();
    const double amplification = whole ? parameters : fit.amplification(best);
    const double freedom = std::max(fit.rows() - parameters, 1.0);
    result.residual = peak > 0 ? std::sqrt(best.variance / power) : 0;
    result.error = rank > 0 ? std::sqrt(best.variance * fit.rows() / freedom * amplification) / norm
                            : result.residual;
    const bool exact = search.rounded(best) && parameters < fit.rows();
    const bool loose = !whole && (search.has_thin_pole(best) || search.overloaded(best));
    const bool few_samples = !exact && (2 * parameters > fit.rows() || loose);
    const bool more_poles =
        options_.rank > 0 ? search.supported() > options_.rank : !exact && rank + 1 >= max_rank();
    const bool poor = result.residual > tuning_.max_residual ||
                      double(result.outliers.size()) > tuning_.max_outliers * double(seen_.size());
    const bool uncertain =
        aliased || amplification > kSingular || !(result.error < tuning_.max_error);
    result.status = SignalStatus::ok;
    if (few_samples || (uncertain && !whole)) result.status = SignalStatus::underdetermined;
    if (more_poles || poor) result.status = SignalStatus::no_low_rank;
    if (search.room() <= tuning_.lookahead && !whole && !exact)
      result.status = SignalStatus::underdetermined;
    if (fit.interrupted() || interrupted_) result.status = SignalStatus::interrupted;
    return result;
  }

 private:
  // A noise amplification above this means that the fit is singular. A parameter that the samples
  // do not determine gets a Cholesky pivot of 16·ε, which gives at least this much.
  static constexpr double kSingular = 1e13;
  // The limit on samples·rank³, which keeps a search to about a minute.
  static constexpr double kMaxWork = 8.0 * (1 << 30);
  // An outlier is clipped to this many units, so that its square stays finite.
  static constexpr double kMaxOutlier = 1e100;

  Complex at(int n) const { return options_.real ? signal_[n].real() : signal_[n]; }

  std::array<Index, 2> origin() const {
    Index column = options_.across;
    for (const int n : seen_) column = std::min(column, n % options_.across);
    return {seen_[0] / options_.across, column};
  }

  int max_rank() const {
    const int affordable = int(std::cbrt(kMaxWork / double(seen_.size())));
    return std::max(std::min(affordable, kMaxSignalRank), options_.rank) + 2;
  }

  std::vector<int> all_but(const std::vector<int>& outliers) const {
    std::vector<int> kept;
    std::set_difference(seen_.begin(), seen_.end(), outliers.begin(), outliers.end(),
                        std::back_inserter(kept));
    return kept;
  }

  PoleFit fit_of(const std::vector<int>& positions, bool robust) const {
    std::vector<Complex> values;
    for (const int n : positions) {
      const Complex value = at(n) / unit_;
      values.emplace_back(std::clamp(value.real(), -kMaxOutlier, kMaxOutlier),
                          std::clamp(value.imag(), -kMaxOutlier, kMaxOutlier));
    }
    return {grid_, positions, std::move(values), robust, interrupt_};
  }

  static double power_of(PoleFit& fit) {
    PoleSet none;
    fit.visit(none);
    return none.variance;
  }

  // Finds the outliers, and returns the poles that fit the other samples. A robust search can
  // mistake the large first samples of a fast decay for outliers, so a least-squares search runs
  // first. Its poles are the answer if they fit exactly, and otherwise a second start for the
  // robust search.
  HANKELBIT_NOINLINE Poles without_outliers(std::vector<int>& outliers) {
    // The unit is taken from the inliers, so that a huge outlier cannot make them look like
    // rounding error.
    std::vector<double> sizes;
    for (const int n : seen_) sizes.push_back(std::abs(at(n) / unit_));
    std::sort(sizes.begin(), sizes.end());
    const double inlier_peak =
        sizes[sizes.size() - 1 - std::size_t(tuning_.max_outliers * double(sizes.size()))];
    if (inlier_peak > 0) unit_ *= inlier_peak;

    PoleFit plain = fit_of(seen_, false), fit = fit_of(seen_, true);
    PoleSearch search(fit, scan_, 1, options_.rank, max_rank(), tuning_);
    PoleSearch other(plain, scan_, power_of(plain), options_.rank, max_rank(), tuning_);
    other.run({});
    if (other.rounded(other.chosen()) && !other.has_thin_pole(other.chosen()))
      return other.chosen().poles;
    search.run({});
    if (!search.rounded(search.chosen()) || search.chosen().poles.empty())
      search.run(other.chosen().poles);
    PoleSet best = search.chosen();
    fit.fit(best, tuning_.final_tolerance);
    interrupted_ = fit.interrupted() || plain.interrupted();
    // The robust weights fit large samples poorly, so the final test for outliers uses a
    // least-squares fit to the inliers.
    fit_of(all_but(outliers_of(fit, best, tuning_)), false).fit(best, tuning_.final_tolerance);
    fit.visit(best);
    outliers = outliers_of(fit, best, tuning_);
    return best.poles;
  }

  // Writes the signal, poles and amplitudes to `result`. Returns the signal's norm, in the units of
  // the fit.
  HANKELBIT_NOINLINE double describe(PoleFit& fit, const Poles& poles,
                                     CompletedSignal& result) const {
    fit.tabulate(poles);
    double squares = 0;
    result.signal.resize(grid_.length());
    for (Index n = 0; n < grid_.length(); ++n) {
      const Complex value = fit.sum(poles, n);
      squares += std::norm(value), result.signal[n] = value * unit_;
    }
    std::vector<std::pair<Complex, std::array<Complex, 2>>> terms;
    for (const Pole& pole : poles) {
      const auto [s, t] = pole.exponent;
      const Complex a = pole.amplitude *
                        std::exp(-s * double(grid_.origin(0)) - t * double(grid_.origin(1))) *
                        unit_;
      const Complex z = std::exp(s), w = std::exp(t);
      if (pole.real) terms.push_back({a.real(), {z.real(), w.real()}});
      if (!grid_.real()) terms.push_back({a, {z, w}});
      if (!grid_.real() || pole.real) continue;
      terms.push_back({a / 2.0, {z, w}});
      terms.push_back({std::conj(a) / 2.0, {std::conj(z), std::conj(w)}});
    }
    std::stable_sort(terms.begin(), terms.end(), [](const auto& a, const auto& b) {
      return std::abs(a.first) > std::abs(b.first);
    });
    for (const auto& [amplitude, pole] : terms)
      result.amplitudes.push_back(amplitude), result.poles.push_back(pole);
    return std::sqrt(squares);
  }

  const Complex* signal_;
  SignalOptions options_;
  const Interrupt& interrupt_;
  CompletionTuning tuning_;
  std::vector<int> seen_;
  SignalGrid grid_;
  DampedScan scan_;
  double unit_ = std::numeric_limits<double>::min();
  bool interrupted_ = false;
};

}  // namespace detail

/// Completes the `length` values of `signal`, in which NaN marks a hole. The result holds the model
/// at every position, including the observed ones. Trust it only if its status is ok.
///
/// The status is invalid_input if there is no sample, a sample is infinite, the length or the rank
/// exceeds its limit, `across` does not divide the length, or a plane has only one row. The
/// function allocates, and may be called from several threads at once.
inline CompletedSignal complete(const std::complex<double>* signal, Index length,
                                const SignalOptions& options = {}, const Interrupt& interrupt = {},
                                const detail::CompletionTuning& tuning = {}) {
  const Index across = options.across;
  if (signal == nullptr || length < 1 || length > kMaxSignalLength || across < 1 ||
      length % across != 0 || (across > 1 && across == length) || options.rank < 0 ||
      options.rank > kMaxSignalRank) {
    return {};
  }
  const std::vector<int> seen = detail::SignalCompleter::positions_seen(signal, length);
  const auto infinite = [&](int n) {
    return std::isinf(signal[n].real()) || std::isinf(signal[n].imag());
  };
  if (seen.empty() || std::any_of(seen.begin(), seen.end(), infinite)) return {};
  return detail::SignalCompleter(signal, length, options, interrupt, tuning).run();
}

}  // namespace hankelbit

#include "hankelbit/compiler/restore_macros.hpp"

// The likelihood of Gaussian values seen through intervals, with its derivatives. A row with mean m
// and variance s² = noise + jitter lies in its interval with probability
//   P = Φ(b) − Φ(a) + outlier_density·h,   a = (lower − m)/s,  b = (upper − m)/s,
// where h is half the interval's width, at most 1. Then
//   ∂ log P/∂m = (φ(a) − φ(b))/(s·P),   2·∂ log P/∂s² = (a·φ(a) − b·φ(b))/(s²·P).
// The sum is taken over log(P/h), which stays finite as an interval shrinks to a sample.
#pragma once

#include "hankelbit/linalg/special_functions.hpp"
#include "hankelbit/measurement/intervals.hpp"

namespace hankelbit::detail {

/// Residuals are formed in Real. Once divided by the standard deviation they need only seven
/// digits, so the normal distribution is evaluated in single precision.
template <class Real>
struct Likelihood {
  double log = 0;
  RealArray<Real> score;      // first derivative by each row's mean
  RealArray<Real> curvature;  // minus the second derivative, raised to 0 if negative
  Real noise_score = 0;       // twice the derivative by the noise variance

  Likelihood() = default;
  explicit Likelihood(Index rows) : score(rows), curvature(rows) {}

  std::size_t bytes() const { return heap_bytes(score, curvature); }

  /// `noise` is the variance of one row.
  HANKELBIT_KERNEL void evaluate(const Intervals<Real>& data, const RealArray<Real>& mean,
                                 Real noise) {
    if (data.exact) {
      const Samples sums = evaluate_samples(data, mean, Wide::Constant(1 / noise));
      const double rows = sums.count.sum(), misfit = sums.squares.sum() / noise;
      log = -(misfit + rows * std::log(kPi / 2 * noise)) / 2;
      noise_score = Real((misfit - rows) / noise);
      return;
    }
    const Sums sums = evaluate_intervals(data, mean, P::Constant(float(noise)), true);
    noise_score = sums.noise_score.sum();
    log = sums.log.sum();
  }

  /// Evaluates several independent problems at once, one in each SIMD lane and each with its own
  /// noise variance. Returns each lane's noise_score. `log` is not computed.
  HANKELBIT_SHARED_KERNEL Pack<float> evaluate_lanes(const Intervals<Real>& data,
                                                     const RealArray<Real>& mean,
                                                     const Pack<float>& noise) {
    constexpr int kWidth = kLanes<float>;
    P wide, parts;
    for (int i = 0; i < N; i += kWidth) store(&wide[i], noise);
    if (data.exact) {
      const P precision = wide.inverse();
      const Samples sums = evaluate_samples(data, mean, precision);
      parts = (sums.squares * precision - sums.count) * precision;
    } else {
      parts = evaluate_intervals(data, mean, wide, false).noise_score;
    }
    Pack<float> sum = load<kWidth>(parts.data());
    for (int i = kWidth; i < N; i += kWidth) sum += load<kWidth>(&parts[i]);
    return sum;
  }

 private:
  static constexpr int N = kPadding;
  using P = Pack<float, N>;
  using Wide = Pack<Real, N>;
  // Interval ends are clamped to this many standard deviations, where the density is close to
  // underflow in single precision.
  static constexpr float kFarTail = 12;
  // Narrower intervals are widened to this half-width, in standard deviations. Φ(b) − Φ(a) then
  // keeps six digits, and the score of a widened sample is within 0.1% of the Gaussian's out to 3σ.
  static constexpr float kMinHalfWidth = 0.15f;

  struct Samples {
    Wide squares, count;
  };

  struct Sums {
    P noise_score = P::Zero(), log = P::Zero();
  };

  // Rows are processed in chunks, by several short passes. A single long pass would stall on its
  // dependency chain, and passes over all rows would overflow the cache.
  static constexpr int kChunk = kLanes<float> > 1 ? 12 * N : 2 * N;

  struct alignas(sizeof(Pack<float>)) Chunk {
    float ends[2 * kChunk], density[2 * kChunk], tail[2 * kChunk];  // lower ends, then upper ends
    float precision[kChunk], span[kChunk];
  };

  HANKELBIT_SHARED_KERNEL Sums evaluate_intervals(const Intervals<Real>& data,
                                                  const RealArray<Real>& mean, const P& noise,
                                                  bool with_log) {
    const P narrowest = kMinHalfWidth * noise.sqrt();
    Sums sums;
    Chunk chunk;
    for (Index first = 0; first < mean.size(); first += kChunk) {
      const Index rows = std::min<Index>(kChunk, mean.size() - first);
      standardise(data, mean, noise, narrowest, first, rows, chunk);
      for (Index i = 0; i < 2 * rows; i += N) {
        const P z = load<N>(chunk.ends + i), at_z = normal_density(z);
        store(chunk.density + i, at_z);
        store(chunk.tail + i, at_z * mills_ratio(P(z.abs())));
      }
      sums.noise_score += differentiate(float(data.outlier_density), first, rows, chunk);
      // One logarithm serves four rows. The outlier density bounds each factor, so the product
      // cannot overflow.
      for (Index i = 0; with_log && i < rows; i += 4 * N) {
        P product = load<N>(chunk.span + i) * load<N>(chunk.span + i + N);
        if (i + 2 * N < rows)
          product *= load<N>(chunk.span + i + 2 * N) * load<N>(chunk.span + i + 3 * N);
        sums.log -= product.log();
      }
    }
    return sums;
  }

  // The Gaussian likelihood of exact samples, which is the limit of P/h without outliers. A row
  // without data is recognised by its open ends.
  Samples evaluate_samples(const Intervals<Real>& data, const RealArray<Real>& mean,
                           const Wide& precision) {
    Wide squares = Wide::Zero(), count = squares;
    for (Index i = 0; i < mean.size(); i += N) {
      const Wide seen = (1 - (load<N>(&data.upper[i]) - load<N>(&data.lower[i]))).max(Real(0));
      const Wide residual = seen * (load<N>(&data.centre[i]) - load<N>(&mean[i]));
      store(&score[i], residual * precision);
      store(&curvature[i], seen * precision);
      squares += residual.square();
      count += seen;
    }
    return {squares, count};
  }

  // Computes a and b. For an interval much narrower than the noise, Φ(b) − Φ(a) would cancel. Such
  // an interval is widened, and the variance that this adds is subtracted from the noise. Exact
  // samples among quantised ones are treated in the same way.
  static void standardise(const Intervals<Real>& data, const RealArray<Real>& mean, const P noise,
                          const P narrowest, Index first, Index rows, Chunk& chunk) {
    const Real *lowers = &data.lower[first], *uppers = &data.upper[first], *means = &mean[first];
    const Real* jitter = &data.jitter[first];
    for (Index i = 0; i < rows; i += N) {
      const P lower = convert<float>((load<N>(lowers + i) - load<N>(means + i)).eval());
      const P upper = convert<float>((load<N>(uppers + i) - load<N>(means + i)).eval());
      const P half = 0.5f * (upper - lower), pad = (narrowest - half).max(0.f);
      const P variance =
          noise + convert<float>(load<N>(jitter + i)) - pad * (2 * half + pad) * (1.f / 3);
      const P precision = variance.rsqrt();
      store(chunk.ends + i, ((lower - pad) * precision).max(-kFarTail).min(kFarTail));
      store(chunk.ends + rows + i, ((upper + pad) * precision).max(-kFarTail).min(kFarTail));
      store(chunk.precision + i, precision);
      store(chunk.span + i, (half + pad).min(1.f));
    }
  }

  // Stores each row's score and curvature, and replaces chunk.span by h/P. Returns the rows' part
  // of noise_score.
  P differentiate(float outlier_density, Index start, Index rows, Chunk& chunk) {
    const auto step = [](const P& z) -> P { return (z * 1e30f).max(0.f).min(1.f); };
    // Densities this small would make denormal products, which are slow.
    const auto flushed = [](const P& density) -> P { return (density - 1e-31f).max(0.f); };
    Real *scores = &score[start], *curvatures = &curvature[start];
    P total = P::Zero();
    for (Index i = 0; i < rows; i += N) {
      const P a = load<N>(chunk.ends + i), b = load<N>(chunk.ends + rows + i);
      const P at_a = flushed(load<N>(chunk.density + i)),
              at_b = flushed(load<N>(chunk.density + rows + i));
      const P past_a = step(a), past_b = step(b);
      const P mass = (past_b - past_a) + ((1 - 2 * past_b) * load<N>(chunk.tail + rows + i) -
                                          (1 - 2 * past_a) * load<N>(chunk.tail + i));
      const P span = load<N>(chunk.span + i), precision = load<N>(chunk.precision + i);
      const P inverse = (mass.max(0.f) + outlier_density * span).inverse();
      const P first = (at_a - at_b) * inverse * precision;
      const P second = (a * at_a - b * at_b) * inverse * precision.square();
      store(scores + i, convert<Real>(first));
      store(curvatures + i, convert<Real>((first.square() - second).max(0.f).eval()));
      store(chunk.span + i, span * inverse);
      total += second;
    }
    return total;
  }
};

}  // namespace hankelbit::detail

// Each fitter's derivatives against central differences, and the driver that the fitters share.
#include <doctest/doctest.h>

#include "built_array.hpp"
#include "hankelbit/array/any_model.hpp"
#include "hankelbit/doa/joint/covariance_fit.hpp"
#include "hankelbit/doa/ml/quick_memory.hpp"
#include "hankelbit/exponentials/pole_fit.hpp"
#include "hankelbit/radar/detection/tone_fit.hpp"
#include "hankelbit/radar/paths/path_fit.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;

namespace {

using Complex = std::complex<double>;
using Values = RealArray<double>;

template <class Real>
Values values_at(const Real* data, Index size) {
  Values values(size);
  std::copy_n(data, size, values.data());
  return values;
}

// The largest error of a derivative, as a share of its largest entry. at(h) evaluates the function
// with one parameter moved by h.
template <class At>
double error_of(const Values& derivative, double step, At at) {
  const Values above = at(step), below = at(-step);
  return ((above - below) / (2 * step) - derivative).abs().maxCoeff() / derivative.abs().maxCoeff();
}

Tones<double> two_tones(const Model& model) {
  Tones<double> tones(model, 2);
  tones.append(model.frequency({0.3, -0.2}), {1, 0.5});
  tones.append(model.frequency({-0.7, 0.4}), {-0.2, 0.8});
  return tones;
}

}  // namespace

TEST_CASE("the signal model's Jacobian is the derivative of its mean") {
  for (const Setup& setup : scene::geometries()) {
    const AnyModel model(setup);
    const Tones<double> tones = two_tones(*model);
    SignalModel<double> exact({setup, *model}, tones.size()), nearby = exact;
    exact.evaluate(tones);
    for (int i = 0; i < tones.size(); ++i) {
      const auto at = [&](double h) {
        std::vector<double> step(tones.size());
        step[i] = h;
        Tones<double> moved = tones;
        moved.assign_sum(tones, step.data());
        nearby.evaluate(moved);
        return nearby.mean();
      };
      CHECK(error_of(values_at(exact.jacobian(i), exact.rows()), 1e-7, at) < 1e-6);
    }
  }
}

TEST_CASE("a built array's Jacobian and normal equations are the derivatives of its mean") {
  for (const int kind : {0, 1, 2, 3}) {
    Setup setup = scene::BuiltArray(kind % 2 == 1).setup;
    setup.range_m = 0.8;
    if (kind >= 2) setup.response.bandwidth_hz = 0;
    const AnyModel model(setup);
    Tones<double> tones = two_tones(*model);
    const int size = tones.full_size();
    // The offsets within the range bin and the antennas' errors are moved away from zero.
    std::vector<double> step(size);
    for (int i = tones.size(); i < size; ++i) step[i] = std::sin(double(i));
    step[tones.offset_index(0)] = 0.4, step[tones.offset_index(1)] = -0.9;
    tones.assign_sum(tones, step.data());
    SignalModel<double> exact({setup, *model}, NormalEquations<double>::columns_for(tones.size()));
    SignalModel<double> nearby = exact;
    exact.evaluate(tones);
    std::vector<Values> columns;
    Values prior_slopes(size);
    for (int i = 0; i < size; ++i) {
      const auto moved = [&](double h) {
        step.assign(size, 0), step[i] = h;
        Tones<double> other = tones;
        other.assign_sum(tones, step.data());
        return other;
      };
      const auto at = [&](double h) { return nearby.evaluate(moved(h)), nearby.mean(); };
      const Values above = at(1e-7), below = at(-1e-7);
      columns.push_back((above - below) / 2e-7);
      prior_slopes[i] = (exact.log_prior(moved(0.5)) - exact.log_prior(moved(-0.5)));
      if (i < tones.size())
        CHECK(error_of(values_at(exact.jacobian(i), exact.rows()), 1e-7, at) < 1e-5);
    }
    Values score(exact.rows()), weight(exact.rows());
    for (Index i = 0; i < score.size(); ++i)
      score[i] = std::cos(double(i * i)), weight[i] = 2 + std::sin(double(i));
    NormalEquations<double> equations(exact.rows(), size);
    exact.form(tones, score, weight, equations);
    for (int i = 0; i < size; ++i) {
      const double norm = std::sqrt(equations.hessian(i, i));
      CHECK(std::abs(equations.gradient[i] - (columns[i] * score).sum() - prior_slopes[i]) <
            1e-5 * norm);
      for (int j = i; j < size; ++j) {
        const bool offset = i == tones.offset_index(0) || i == tones.offset_index(1);
        const double prior = i != j              ? 0
                             : i >= tones.size() ? 1
                             : offset            ? -prior_slopes[i] / tones[i]
                                                 : 0;
        CHECK(std::abs(equations.hessian(i, j) - (columns[i] * weight * columns[j]).sum() - prior) <
              1e-5 * norm * std::sqrt(equations.hessian(j, j)));
      }
    }
    const auto marginal = [&](double h) {
      return exact.manifold().errors()->marginal(1, 0.01 + h);
    };
    CHECK(marginal(1e-7).log - marginal(-1e-7).log ==
          doctest::Approx(1e-7 * marginal(0).noise_score).epsilon(1e-6).scale(0));
  }
}

TEST_CASE_TEMPLATE("the Hann response is smooth through its removable poles", Real, float, double) {
  for (double bins = -3; bins <= 3; bins += 0.5) {
    for (const double nudge : {0.0, 1e-9, -3e-7, 9e-4, -1.1e-3, 0.2}) {
      const auto x = Real(bins + nudge);
      Pack<Real, kPadding> value, slope;
      hann_response(Pack<Real, kPadding>::Constant(x).eval(), value, slope);
      double sum = 0, derivative = 0;
      for (double t = -0.5; t < 0.5; t += 1.0 / 4096) {
        const double window = (1 + std::cos(2 * kPi * t)) / 4096;
        sum += window * std::cos(2 * kPi * t * x);
        derivative -= window * 2 * kPi * t * std::sin(2 * kPi * t * x);
      }
      CHECK(std::abs(value[0] - sum) < (std::is_same_v<Real, float> ? 1e-5 : 1e-10));
      CHECK(std::abs(slope[0] - derivative) < (std::is_same_v<Real, float> ? 5e-3 : 1e-6));
    }
  }
}

TEST_CASE("the lane fit's mean and Jacobian are those of the signal model") {
  for (const Setup& setup : scene::geometries()) {
    const AnyModel model(setup);
    const Tones<double> tones = two_tones(*model);
    SignalModel<double> exact({setup, *model}, tones.size());
    exact.evaluate(tones);
    QuickMemory memory(exact.rows() / 2, QuickSearch(setup, *model, {}, false), {});
    LaneFit fit(model->aperture(), 2, 2, false);
    const auto all = [](double value) { return LaneFit::P::Constant(float(value)).eval(); };
    for (int k = 0; k < 2; ++k) {
      const Frequency f = tones.frequency(k);
      const Complex a = tones.amplitude(k);
      fit.tones[k] = {
          {all(f[0]), all(f[1])}, {all(0), all(0)}, all(a.real()), all(a.imag()), all(1)};
    }
    fit.begin(memory.lend(), all(1));
    fit.newton(2, all(1), all(1));
    const auto agree = [&](const float* found, const double* expected) {
      const Values wanted = values_at(expected, exact.rows());
      return (values_at(found, exact.rows()) - wanted).abs().maxCoeff() <
             1e-4 * wanted.abs().maxCoeff();
    };
    CHECK(agree(memory.mean.data(), exact.mean().data()));
    for (int i = 0; i < tones.size(); ++i) CHECK(agree(fit.jacobian(i), exact.jacobian(i)));
  }
}

TEST_CASE("the likelihood's scores are its derivatives by the mean and by the noise") {
  Intervals<double> data(8);
  data.outlier_density = 2e-4;
  Values mean(data.rows());
  for (Index i = 0; i < data.rows(); ++i) {
    const double low = 0.1 * double(i) - 0.8;
    data.set(i, i == 0 ? -1e9 : low, low + 0.25, 0.25);
    mean[i] = low + 0.3 * std::sin(double(i));
  }
  constexpr double kNoise = 0.04;
  Likelihood<double> exact(data.rows()), nearby = exact;
  exact.evaluate(data, mean, kNoise);
  Values scores(data.rows() + 1);
  scores << exact.score, exact.noise_score / 2 * kNoise;
  const auto at = [&](double h) {
    Values logs(scores.size());
    for (Index i = 0; i < logs.size(); ++i) {
      Values moved = mean;
      if (i < mean.size()) moved[i] += h;
      nearby.evaluate(data, moved, i < mean.size() ? kNoise : kNoise * (1 + h));
      logs[i] = nearby.log;
    }
    return logs;
  };
  // The normal distribution is evaluated in single precision.
  CHECK(error_of(scores, 3e-3, at) < 2e-3);
}

TEST_CASE("the path fit's Jacobian is the derivative of its mean") {
  using namespace radar;
  struct Situation {
    double range, bins_per_wavelength, allowed;
  };
  // By the directions, the Jacobian is that of a far target without range migration. The second
  // situation, 2 m ahead with 1 GHz at 77 GHz, bounds what that leaves out.
  for (const Situation situation : {Situation{INFINITY, 0, 2e-3}, Situation{510, 0.013, 0.03}}) {
    for (const bool planar : {false, true}) {
      Antennas antennas;
      antennas.tx_x = {-4, 0.5, 3.5}, antennas.rx_x = {-2, -1.5, 0.5, 3};
      antennas.tx_z = {0, 1.5 * planar, 0}, antennas.rx_z = {0, 0, -1.0 * planar, 0.5 * planar};
      antennas.transmitter = {0, 1, 2};
      Setup setup;
      for (int c = 0; c < 12; ++c) {
        antennas.chirp.push_back(c / 4), antennas.receiver.push_back(c % 4);
        setup.x_wavelengths.push_back(antennas.tx_x[c / 4] + antennas.rx_x[c % 4]);
        if (planar) setup.z_wavelengths.push_back(antennas.tx_z[c / 4] + antennas.rx_z[c % 4]);
      }
      for (const int looks : {1, kMaxLooks}) {
        PathFit fit(MimoArray(antennas, Aperture(setup)), looks);
        fit.range = situation.range;
        fit.slant = {float(situation.bins_per_wavelength), 0.1f, -0.6f, 0.9f, 0.05f, 0.2f, 0.02f};
        for (int c = 0; c < 12; ++c) fit.gain[c] = std::polar(1 + 0.02f * float(c), float(c));
        Paths paths;
        paths.add({0.3, planar ? -0.2 : 0}), paths.add({-0.5, planar ? 0.1 : 0});
        paths.add(0, 0), paths.add(0, 1);
        paths.path[0] = {0, 0, {0.8f, 0.3f}, 0, 0.2f, -0.1f};
        paths.path[1] = {0, 1, {-0.3f, 0.4f}, 0.7f, -0.3f, 0.25f};
        const auto moved = [&](int parameter, double h) {
          Paths other = paths;
          const auto next = [&] { return parameter-- == 0 ? h : 0; };
          for (int d = 0; d < other.directions; ++d) {
            other.direction[d].u += next();
            if (planar) other.direction[d].v += next();
          }
          for (int k = 0; k < other.count; ++k) {
            Path& path = other.path[k];
            path.amplitude += float(next());
            path.amplitude += Sample(0, float(next()));
            if (looks > 1) path.range += float(next()), path.doppler += float(next());
            if (!path.direct()) path.twist += float(next());
          }
          return other;
        };
        for (int i = 0; i < fit.parameters(paths); ++i) {
          fit.evaluate(paths);
          const Values column = values_at(fit.jacobian(i), fit.rows());
          const auto at = [&](double h) {
            fit.evaluate(moved(i, h));
            return values_at(fit.mean.data(), fit.rows());
          };
          const bool by_direction = i < fit.array().axes * paths.directions;
          CHECK(error_of(column, 1e-3, at) < (by_direction ? situation.allowed : 2e-3));
        }
      }
    }
  }
}

TEST_CASE("the tone fit's responses are the derivatives of its value") {
  using namespace radar;
  const ToneFit fit(64);
  const PatchShape shape = PatchShape::around_peak(64);
  for (const auto part :
       {PatchResponse::by_range, PatchResponse::by_doppler, PatchResponse::by_walk}) {
    const auto respond = [&](double h, PatchResponse::Part wanted) {
      PatchResponse response;
      fit.respond({0.21 + h * (part == PatchResponse::by_doppler),
                   -0.33 + h * (part == PatchResponse::by_range),
                   0.8 + h * (part == PatchResponse::by_walk)},
                  shape, response);
      Values parts(2 * shape.cells());
      for (int i = 0; i < shape.cells(); ++i)
        parts[2 * i] = response.cell[i][wanted].real(),
                  parts[2 * i + 1] = response.cell[i][wanted].imag();
      return parts;
    };
    // The window comes from a table, whose slope is constant over 1/128 of a bin.
    CHECK(error_of(respond(0, part), 0.02,
                   [&](double h) { return respond(h, PatchResponse::value); }) < 0.02);
  }
}

TEST_CASE("the pole fit's gradient is the derivative of its cost") {
  std::mt19937 random(0);
  std::uniform_real_distribution<double> sample(-1, 1);
  const Interrupt never;
  for (const int kind : {0, 1, 2, 3}) {
    const bool real = kind == 1, plane = kind == 2, robust = kind == 3;
    std::vector<int> positions;
    std::vector<Complex> values;
    for (int p = 0; p < 300; p += 1 + p % 3)
      positions.push_back(p), values.push_back({sample(random), real ? 0 : sample(random)});
    const SignalGrid grid(plane ? 30 : 300, plane ? 10 : 1, real, {5, plane ? 2 : 0});
    PoleFit fit(grid, positions, values, robust, never);
    PoleSet set;
    set.poles = {{{Complex(-0.01, 0.7), Complex(-0.02, 0.4) * double(plane)}, {0.5, 0.2}},
                 {{Complex(-0.005, -1.9), Complex(0.01, 2) * double(plane)}, {-0.1, 0.4}}};
    // Each visit takes the robust scale nearer to its best value.
    for (int visit = 0; visit < 3; ++visit) fit.visit(set);
    const Values gradient = -fit.descent(set) / set.variance;
    for (Index i = 0; i < gradient.size(); ++i) {
      const auto at = [&](double h) {
        PoleSet moved = set;
        Pole& pole = moved.poles[i / 2 % 2];
        (i < 4 ? pole.amplitude : pole.exponent[i / 4 - 1]) += i % 2 ? Complex(0, h) : h;
        fit.visit(moved);
        return Values::Constant(1, moved.cost).eval();
      };
      CHECK(error_of(gradient.segment(i, 1), 1e-6, at) < 1e-4);
    }
  }
}

TEST_CASE("the covariance fit's score and Fisher matrix are the derivatives of its objective") {
  using namespace joint;
  for (int kind = 0; kind < 16; ++kind) {
    const bool correlated = kind & 1, signs = kind & 2, errors = kind & 4, large = kind & 8;
    Setup setup;
    setup.positions = {0, 1, 4, 6, 2, 3}, setup.rows = {0, 2, 1, 0, 3, 1};
    // Twelve channels are enough for Woodbury's identity.
    for (int c = 0; c < 6 && large; ++c) setup.positions.push_back(c), setup.rows.push_back(4);
    const Aperture aperture(setup);
    const Index channels = aperture.channels();
    Scene truth;
    truth.append({0.11, -0.2}, 0.5), truth.append({-0.27, 0.05}, 0.3);
    truth.noise = 0.2, truth.correlated = correlated;
    if (correlated) truth.powers(1, 0) = std::conj(truth.powers(0, 1) = {0.1, 0.15});
    const int kinds = !errors ? 0 : signs ? kNoise : kErrorKinds;
    for (int k = 0; k < kinds; ++k) {
      truth.spreads[k] = 0.1;
      for (int c = 0; c < channels; ++c) truth.errors[k].push_back(0.1 * std::sin(c * c + k));
    }
    Observation observed;
    observed.seen.setIdentity(channels, channels), observed.known.setZero(channels, channels);
    observed.snapshots = 100, observed.normalised = signs;
    Manifold<double> manifold(aperture);
    SceneLikelihood likelihood(setup.response, aperture, manifold, observed);
    const Interrupt never;
    CovarianceFit fit(likelihood, never);
    REQUIRE(likelihood.evaluate(truth));
    const int plain = fit.parameters(truth), size = plain + kinds * int(channels);
    const auto moved = [&](int parameter, double h) {
      Scene scene = truth;
      const auto next = [&] { return parameter-- == 0 ? h : 0; };
      for (int k = 0; k < 2; ++k) {
        for (double& frequency : scene.frequencies[k]) frequency += next();
        scene.powers(k, k) += next();
      }
      if (correlated) {
        scene.powers(1, 0) += next();
        scene.powers(1, 0) += Complex(0, next());
        scene.powers(0, 1) = std::conj(scene.powers(1, 0));
      }
      scene.noise += next();
      for (Reals& values : scene.errors) {
        for (double& error : values) error += next();
      }
      return scene;
    };
    const auto scores = [&](Scene scene) {
      fit.prepare_errors(scene);
      Values all(size);
      for (int i = 0; i < size; ++i) all[i] = fit.score(i);
      return all;
    };
    const Dense exact = likelihood.model(likelihood.sources());
    CHECK(error_of(scores(truth), 1e-6, [&](double h) {
            Values objectives(size);
            for (int i = 0; i < size; ++i) {
              Scene scene = moved(i, h);
              likelihood.evaluate(scene);
              objectives[i] = scene.objective;
            }
            return objectives;
          }) < 1e-6);
    // Where the model is exact, the Fisher matrix is minus the derivative of the score. For signs
    // it has a further term that holds the scale still, so only rows without that term are checked.
    observed.seen = exact;
    for (int i = 0; i < size && !(signs && correlated); ++i) {
      if (signs && (i % 3 == 2 || i >= 6) && i < plain) continue;
      scores(truth);
      Values row(size);
      for (int j = 0; j < size; ++j) row[j] = -fit.fisher(i, j);
      CHECK(error_of(row, 1e-6, [&](double h) { return scores(moved(i, h)); }) < 1e-6);
    }
    scores(truth);
    const ErrorScores alone = fit.channel_scores();
    for (int i = plain; i < size; ++i) {
      const Index k = (i - plain) / channels, c = (i - plain) % channels;
      CHECK(alone.information[k][c] + 100 == doctest::Approx(fit.fisher(i, i)));
    }
  }
}

TEST_CASE("Levenberg-Marquardt descends Rosenbrock's valley, and says how it ended") {
  using Optimizer = LevenbergMarquardt<double>;
  const auto run = [](const Optimizer::Options& options, double& x, double& y, int& discarded) {
    const auto cost = [](double a, double b) {
      return (100 * std::pow(b - a * a, 2) + std::pow(1 - a, 2)) / 2;
    };
    double dx = 0, dy = 0;
    const auto solve = [&](double damping) {
      const double gx = -200 * x * (y - x * x) - (1 - x), gy = 100 * (y - x * x);
      const double xx = (400 * x * x + 1) * (1 + damping), xy = -200 * x, yy = 100 * (1 + damping);
      dx = (xy * gy - yy * gx) / (xx * yy - xy * xy),
      dy = (xy * gx - xx * gy) / (xx * yy - xy * xy);
      return -(gx * dx + gy * dy) / 2;
    };
    return Optimizer::minimise(options, solve, [&] {
      const double decrease = cost(x, y) - cost(x + dx, y + dy);
      decrease > 0 ? void((x += dx, y += dy)) : void(++discarded);
      return decrease;
    });
  };
  double x = -1.2, y = 1;
  int discarded = 0;
  const Optimizer::Summary cut_short = run({1, 1e-20}, x, y, discarded);
  CHECK((!cut_short.converged && !cut_short.last_step_kept && discarded == 1 && x == -1.2));
  CHECK(run({200, 1e-20}, x, y, discarded).converged);
  CHECK(std::abs(x - 1) + std::abs(y - 1) < 1e-8);
  x = NAN, discarded = 0;
  CHECK((!run({200, 1e-20}, x, y, discarded).converged && discarded == 0));
}

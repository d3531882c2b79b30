// Runs "ml" over a fixed set of scenes with some tuning constants changed. ml.py drives it.
//
//   tuning                                    lists the constants and their defaults
//   tuning TRIALS [SCENE] [NAME=VALUE ...]
//
// Prints one line a scene: its name, the share of right answers, the share of trials with a wrong
// target, the RMS error of the right ones over their stated deviation and in beamwidths, and the
// mean evaluations.
#include <cstdio>
#include <cstdlib>
#include <map>
#include <random>
#include <string>
#include <variant>

#include "hankelbit/doa/ml/batch_solver.hpp"

using namespace hankelbit;
using Complex = std::complex<double>;
using Places = std::vector<std::pair<int, int>>;

Setup mimo(const Places& tx, const Places& rx, bool planar) {
  Setup setup;
  for (const auto& t : tx) {
    for (const auto& r : rx) {
      setup.positions.push_back(t.first + r.first);
      if (planar) setup.rows.push_back(t.second + r.second);
    }
  }
  return setup;
}

Setup line(const std::vector<int>& tx, const std::vector<int>& rx) {
  Places places[2];
  for (const int p : tx) places[0].emplace_back(p, 0);
  for (const int p : rx) places[1].emplace_back(p, 0);
  return mimo(places[0], places[1], false);
}

struct Scene {
  const char* name;
  Setup setup;
  int targets;
  int comparisons;  // stratified, a channel; 0 for unquantised
  bool given = false;
  double snr_db = 20;
  double separation = 4;  // the least, in beamwidths of 1/M; below 4, the exact one
  double weak_db = 0;     // of all targets but the first
  double width = 1;       // of the dither, over the samples' range
  double flip_rate = 0;
  bool thresholds_known = true;
  double min_azimuth_deg = -90;
  int max_targets = 16;
  bool noise_known = false;
  double mismatch = 0;  // the power of the errors in the channels' gains

  template <class T>
  Scene with(T Scene::* member, typename std::common_type<T>::type value) const {
    Scene changed = *this;
    changed.*member = value;
    return changed;
  }
};

std::vector<Scene> scenes() {
  const Setup paper = line({1, 19, 37, 55, 79, 91}, {12, 22, 25, 39, 58, 62, 70, 73});
  const Setup other = line({0, 13, 21, 40, 46, 63}, {0, 1, 5, 12, 26, 29});
  const Setup plane =
      mimo({{0, 2}, {16, 3}, {15, 0}, {10, 8}, {2, 5}, {10, 4}},
           {{0, 2}, {15, 2}, {9, 0}, {2, 7}, {12, 4}, {12, 3}, {12, 2}, {13, 0}}, true);
  const Setup chip = mimo({{0, 1}, {2, 0}, {4, 1}}, {{0, 0}, {1, 0}, {2, 0}, {3, 0}}, true);
  Setup lobed;  // nearly every position is even, which raises a sidelobe to −0.9 dB
  for (int c = 0; c < 40; ++c) lobed.positions.push_back(2 * c + (c % 20 == 7));
  using S = Scene;
  return {
      S{"noise", paper, 0, 8},
      S{"noise, plane", plane, 0, 8},
      S{"noise, 12 channels", chip, 0, 0},
      S{"2", paper, 2, 8},
      S{"2 given", paper, 2, 8, true},
      S{"2 at 0 dB", paper, 2, 8, false, 0},
      S{"2 at 40 dB", paper, 2, 4, false, 40},
      S{"2, flipped signs", paper, 2, 8}.with(&S::flip_rate, 0.003),
      S{"2, 1 comparison flipped", paper, 2, 1, false, 30}
          .with(&S::flip_rate, 0.01)
          .with(&S::width, 0.5),
      S{"1, high sidelobe", lobed, 1, 8},
      S{"2 given, high sidelobe", lobed, 2, 8, true},
      S{"2, signs alone", paper, 2, 1}.with(&S::width, 1e-3),
      S{"2, half the view", line({0}, {0, 2, 3, 6, 10, 14, 16, 22, 24, 28, 30, 36, 40, 42}), 2, 8,
        false, 10}
          .with(&S::min_azimuth_deg, 0),
      S{"close pair", paper, 2, 44}.with(&S::separation, 1),
      S{"close pair given", paper, 2, 44, true}.with(&S::separation, 1),
      S{"1 and 7 weak", paper, 8, 44, false, 40}.with(&S::weak_db, -22),
      S{"1 and 10 weak", paper, 11, 0, false, 50}.with(&S::weak_db, -22),
      S{"faint", paper, 2, 8, false, 40}.with(&S::weak_db, -26),
      S{"faint, unquantised", paper, 2, 0, false, 20}.with(&S::weak_db, -25),
      S{"very close pair", paper, 2, 44, false, 10}.with(&S::separation, 0.9),
      S{"12, 8 comparisons", paper, 12, 8},
      S{"3, 1 comparison", paper, 3, 1}.with(&S::width, 0.42),
      S{"5 given", paper, 5, 8, true},
      S{"8", paper, 8, 8},
      S{"8 of at most 8", paper, 8, 8}.with(&S::max_targets, 8),
      S{"8 given", paper, 8, 8, true},
      S{"8 given, blind", paper, 8, 44, true}.with(&S::thresholds_known, false),
      S{"12", paper, 12, 44},
      S{"12 given", paper, 12, 44, true},
      S{"24", paper, 24, 8},
      S{"12, noise known", paper, 12, 44}.with(&S::noise_known, true),
      S{"12, 8 comparisons, noise known", paper, 12, 8}.with(&S::noise_known, true),
      S{"12 given, 8 comparisons", paper, 12, 8, true},
      S{"24, noise known", paper, 24, 8}.with(&S::noise_known, true),
      S{"2, mismatch, noise known", paper, 2, 0, false, 30}
          .with(&S::noise_known, true)
          .with(&S::mismatch, 0.0316),
      S{"1 on 4, mismatch, noise known", line({0}, {0, 1, 2, 3}), 1, 0, false, 30}
          .with(&S::noise_known, true)
          .with(&S::mismatch, 0.0316),
      S{"1 on 2, noise known", line({0}, {0, 1}), 1, 0}.with(&S::noise_known, true),
      S{"7 on 36 channels", other, 7, 8},
      S{"2, plane", plane, 2, 8},
      S{"5, plane", plane, 5, 8},
      S{"8, plane", plane, 8, 8},
      S{"2 on 12 channels", chip, 2, 0}.with(&S::separation, 2),
      S{"2 on 8 channels", line({0, 4}, {0, 1, 2, 3}), 2, 0}.with(&S::separation, 2),
      S{"2 given on 4", line({0}, {0, 1, 4, 6}), 2, 0, true, 30}.with(&S::separation, 2),
  };
}

struct Tally {
  double right = 0, wrong = 0, normalised = 0, squares = 0, errors = 0, evaluations = 0;
};

class Trials {
 public:
  Trials(const Scene& scene, const detail::Tuning& tuning)
      : scene_(scene), setup_(with_comparisons(scene)), solver_(setup_, tuning) {}

  void run(int seed, Tally& tally) {
    random_.seed(seed);
    const std::vector<Complex> truth = directions();
    const std::vector<std::complex<float>> x = snapshot(truth);
    const float delta = compare(x);
    const int count = scene_.given ? scene_.targets : kUnknownCount;
    const auto* thresholds = scene_.thresholds_known ? thresholds_.data() : nullptr;
    detail::Snapshot<float> given{bits_.data(), bits_.size(), thresholds, delta};
    if (scene_.comparisons == 0) given = {nullptr, x.size(), nullptr, 0, x.data()};
    given.noise_std = float(setup_.noise_std);
    // The snapshot is solved as a batch of one, because a batch uses the coarser scan.
    solver_.solve(&given, 1, count, [&](int, const Estimate<float>& result) {
      tally.evaluations += result.iterations;
      score(truth, result, tally);
    });
  }

 private:
  static Setup with_comparisons(const Scene& scene) {
    Setup setup = scene.setup;
    setup.delta = 1;
    setup.noise_std = scene.noise_known ? std::pow(10, -scene.snr_db / 20) : 0;
    setup.max_targets = scene.max_targets;
    setup.min_azimuth_deg = scene.min_azimuth_deg;
    for (std::size_t c = 0; c < setup.positions.size(); ++c) {
      setup.channel.insert(setup.channel.end(), scene.comparisons, int(c));
    }
    return setup;
  }

  double uniform() { return std::uniform_real_distribution<double>()(random_); }

  // In multiples of 1/M, on the axis where it is larger. A direction is u + jv.
  double beamwidths(Complex difference) const {
    return std::max(std::abs(difference.real()) * solver_.solver().aperture().axis(0).length,
                    std::abs(difference.imag()) * solver_.solver().aperture().axis(1).length);
  }

  std::vector<Complex> directions() {
    const double low = std::max(-0.85, std::sin(scene_.min_azimuth_deg * kPi / 180));
    std::vector<Complex> truth;
    while (int(truth.size()) < scene_.targets) {
      Complex next(low + (0.85 - low) * uniform(), setup_.planar() ? uniform() - 0.5 : 0);
      if (scene_.separation < 4 && !truth.empty()) {
        const double gap = scene_.separation / solver_.solver().aperture().axis(0).length;
        next.real(truth[0].real() + (truth[0].real() > 0.4 ? -gap : gap));
      }
      const auto near = [&](Complex t) { return beamwidths(next - t) < 0.99 * scene_.separation; };
      if (std::none_of(truth.begin(), truth.end(), near)) truth.push_back(next);
    }
    return truth;
  }

  std::vector<std::complex<float>> snapshot(const std::vector<Complex>& truth) {
    std::normal_distribution<double> noise(0, std::pow(10, -scene_.snr_db / 20) / std::sqrt(2));
    std::vector<Complex> x(setup_.positions.size());
    for (std::size_t k = 0; k < truth.size(); ++k) {
      const double size = k == 0 ? 1 : std::pow(10, scene_.weak_db / 20), phase = 2 * uniform();
      for (std::size_t c = 0; c < x.size(); ++c) {
        const double rise = setup_.planar() ? setup_.rows[c] * truth[k].imag() : 0;
        x[c] += std::polar(size, kPi * (phase + setup_.positions[c] * truth[k].real() + rise));
      }
    }
    std::normal_distribution<double> error(0, 1 / std::sqrt(2));
    for (auto& sample : x) {
      sample *= 1.0 + std::sqrt(scene_.mismatch) * Complex{error(random_), error(random_)};
      sample += Complex{noise(random_), noise(random_)};
    }
    return {x.begin(), x.end()};
  }

  float compare(const std::vector<std::complex<float>>& x) {
    float peak = 0;
    for (const auto v : x) peak = std::max({peak, std::abs(v.real()), std::abs(v.imag())});
    const double delta = 2 * peak * scene_.width;
    bits_.assign((setup_.channel.size() + 3) / 4, 0);
    thresholds_.clear();
    for (const auto sample : x) {
      const Complex offset(uniform(), uniform());
      for (int rung = 0; rung < scene_.comparisons; ++rung) {
        const std::complex<float> level(
            delta *
            ((Complex(rung, rung) + offset) / double(scene_.comparisons) - Complex(.5, .5)));
        const bool i = (sample.real() > level.real()) != (uniform() < scene_.flip_rate);
        const bool q = (sample.imag() > level.imag()) != (uniform() < scene_.flip_rate);
        bits_[thresholds_.size() / 4] |= (i | q << 1) << 2 * (thresholds_.size() % 4);
        thresholds_.push_back(level);
      }
    }
    return float(delta);
  }

  void score(const std::vector<Complex>& truth, const Estimate<float>& result, Tally& tally) const {
    std::vector<bool> taken(truth.size());
    double normalised = 0, squares = 0;
    std::size_t matched = 0;
    for (const Target<float>& target : result.targets) {
      const double elevation = setup_.planar() ? target.elevation_deg * kPi / 180 : 0;
      const Complex found(std::sin(target.azimuth_deg * kPi / 180) * std::cos(elevation),
                          std::sin(elevation));
      for (std::size_t k = 0; k < truth.size(); ++k) {
        const double distance = beamwidths(found - truth[k]);
        if (taken[k] || distance >= std::min(1.0, scene_.separation / 2)) continue;
        const double sine = truth[k].real() / std::sqrt(1 - std::pow(truth[k].imag(), 2));
        const double error = target.azimuth_deg - std::asin(sine) * 180 / kPi;
        normalised += std::pow(error / target.azimuth_std_deg, 2);
        squares += distance * distance;
        taken[k] = true, ++matched;
        break;
      }
    }
    if (result.status == Status::unexplained) return;
    tally.wrong += matched < result.targets.size();
    if (matched < std::max(truth.size(), result.targets.size())) return;
    tally.right += 1;
    tally.normalised += normalised, tally.squares += squares, tally.errors += double(matched);
  }

  const Scene& scene_;
  Setup setup_;
  detail::BatchSolver<float> solver_;
  std::mt19937 random_;
  std::vector<std::uint8_t> bits_;
  std::vector<std::complex<float>> thresholds_;
};

using Constant = std::variant<double*, int*>;

std::map<std::string, Constant> constants(detail::Tuning& tuning) {
#define CONSTANT(name)  \
  {                     \
    #name, &tuning.name \
  }
  return {CONSTANT(scan.phase_step),
          CONSTANT(scan.out_of_view_weight),
          CONSTANT(scan.candidate_share),
          CONSTANT(quick.coarsest),
          CONSTANT(quick.phase_step),
          CONSTANT(quick.candidate_share),
          CONSTANT(quick.crowd_slack),
          CONSTANT(quick.crowd_share),
          CONSTANT(quick.ghost),
          CONSTANT(quick.noise_damping),
          CONSTANT(quick.first_noise),
          CONSTANT(quick.tolerance),
          CONSTANT(quick.evidence),
          CONSTANT(quick.quiet_share),
          CONSTANT(quick.split_share),
          CONSTANT(noise_floor_per_cell),
          CONSTANT(prior_power),
          CONSTANT(flip_density),
          CONSTANT(search_tolerance),
          CONSTANT(final_tolerance),
          CONSTANT(rough_tolerance),
          CONSTANT(spare_tones),
          CONSTANT(min_channel_share),
          CONSTANT(max_inflation_if_given),
          CONSTANT(lookahead),
          CONSTANT(lookahead_share),
          CONSTANT(conclusive_snr),
          CONSTANT(credible_snr),
          CONSTANT(quiet_share),
          CONSTANT(floor_share),
          CONSTANT(restarts_if_given),
          CONSTANT(spread_restarts),
          CONSTANT(mismatch),
          CONSTANT(unexplained_level),
          CONSTANT(unexplained_share),
          CONSTANT(joint_share),
          CONSTANT(restarts_if_unexplained)};
}

int main(int count, char** words) {
  detail::Tuning tuning;
  if (count == 1) {
    for (const auto& [name, constant] : constants(tuning)) {
      const double value = std::visit([](auto* at) { return double(*at); }, constant);
      std::printf("%s\t%g\n", name.c_str(), value);
    }
    return 0;
  }
  std::string only;
  for (int k = 2; k < count; ++k) {
    const std::string word = words[k];
    const std::size_t equals = word.find('=');
    if (equals == std::string::npos) {
      only = word;
      continue;
    }
    std::visit(
        [&](auto* at) { *at = std::decay_t<decltype(*at)>(std::stod(word.substr(equals + 1))); },
        constants(tuning).at(word.substr(0, equals)));
  }
  const int trials = std::atoi(words[1]);
  for (const Scene& scene : scenes()) {
    if (!only.empty() && only != scene.name) continue;
    Trials runner(scene, tuning);
    Tally t;
    for (int seed = 0; seed < trials; ++seed) runner.run(seed, t);
    const double errors = std::max(t.errors, 1.0);
    std::printf("%-32s\t%.4f\t%.4f\t%.2f\t%.4f\t%.1f\n", scene.name, t.right / trials,
                t.wrong / trials, std::sqrt(t.normalised / errors), std::sqrt(t.squares / errors),
                t.evaluations / trials);
  }
}

// The score and the Fisher matrix of the likelihood in likelihood.hpp. With G = W·S·W − W,
//   score_i = N·tr(G·∂_iΣ),     Fisher_ij = N·tr(W·∂_iΣ·W·∂_jΣ).
// Every ∂Σ is a sum of a few basic terms, each of the form x·yᴴ + y·xᴴ:
//   a direction or an entry of P    x and y are columns of A, of A·P, or of A's derivatives;
//   channel c's log amplitude       x = e_c,    y = q_c, which is column c of Q;
//   its phase                       x = j·e_c,  y = q_c;
//   its noise power                 x = e_c/2,  y = e_c.
// For two such terms, tr(W·(x·yᴴ + y·xᴴ)·W·(u·vᴴ + v·uᴴ)) = 2·Re(yᴴWu·vᴴWx + yᴴWv·uᴴWx).
//
// For signs, R = Q + D is scaled to a diagonal of ones, and so each ∂Σ gains
//   −½·(Δ·R + R·Δ),  Δ = diag(∂R),
// which is again a sum of the terms of the amplitudes and of the noise powers.
#pragma once

#include "hankelbit/doa/joint/likelihood.hpp"
#include "hankelbit/linalg/cholesky.hpp"

namespace hankelbit::detail::joint {

/// The parameters are each source's frequencies and power, then the lower triangle of P, then σ²,
/// and last any errors, kind by kind.
class Information {
 public:
  /// Keeps a reference to `at`, and always describes the scene that it evaluated last.
  explicit Information(const SceneLikelihood& at) : at_(at), channels_(at.channels()) {}

  RealArray<double> score;
  Triangle<double> fisher;

  /// Forms both, with the errors' prior, and returns the number of parameters.
  int form(const Scene& scene, bool with_errors) {
    with_errors = with_errors && scene.has_errors();
    by_channel_ = with_errors || at_.observed().normalised;
    list_terms(scene);
    form_basic(scene);
    const Reals scale_changes = list_parameters(scene, with_errors);
    const int size = int(ends_.size()), plain = int(terms_.size()) + 1;
    if (size > score.size()) fisher = Triangle<double>(size), score.resize(size);
    Reals row(basic_score_.size());
    for (int i = 0; i < size; ++i) {
      std::fill(row.begin(), row.end(), 0.0);
      score[i] = 0;
      for (int p = i > 0 ? ends_[i - 1] : 0; p < ends_[i]; ++p) {
        const auto [term, weight] = parts_[p];
        const double* column = column_of(basic_, term);
        for (std::size_t b = 0; b < row.size(); ++b) row[b] += weight * column[b];
        score[i] += weight * basic_score_[term];
      }
      for (int j = i, p = i > 0 ? ends_[i - 1] : 0; j < size; ++j) {
        double sum = 0;
        for (; p < ends_[j]; ++p) sum += parts_[p].weight * row[parts_[p].term];
        fisher(i, j) = sum;
      }
    }
    // This term keeps steps from changing the overall scale, which signs do not fix.
    for (int i = 0; i < plain && at_.observed().normalised; ++i) {
      for (int j = i; j < plain; ++j)
        fisher(i, j) += snapshots() / double(channels_) * scale_changes[i] * scale_changes[j];
    }
    for (int kind = 0, i = plain; kind < kErrorKinds && with_errors; ++kind) {
      const double weight = 1 / std::pow(scene.spreads[kind] + 1e-100, 2);
      for (const double error : scene.errors[kind])
        score[i] -= weight * error, fisher(i, i) += weight, ++i;
    }
    return size;
  }

  /// The scores of each channel's errors, without a prior. This costs far less than form(). Signs
  /// cannot tell more noise from less gain, so they have no errors of the noise.
  ErrorScores channel_scores() const {
    const Dense &a = at_.steering(), &mixed = at_.mixed(), solved = at_.precision().solve(a);
    const Dense through = times(mixed, adjoint_times(a, solved));
    const auto basic = basic_channel_scores(at_.precision().solve(at_.residual(solved)));
    ErrorScores out;
    for (Index c = 0; c < channels_; ++c) {
      const Complex reach = row_product(mixed, solved, c);
      const Block own =
          block(at_.precision().diagonal(c), reach, reach, row_product(through, mixed, c));
      for (int kind = 0; kind < (at_.observed().normalised ? kNoise : kErrorKinds); ++kind) {
        const auto weights = weights_of_error(kind, c);
        double slope = 0, curvature = 0;
        for (int s = 0; s < kErrorKinds; ++s) {
          slope += weights[s] * basic[s][c];
          for (int t = 0; t < kErrorKinds; ++t) curvature += weights[s] * own[s][t] * weights[t];
        }
        out.score[kind].push_back(slope), out.information[kind].push_back(std::max(curvature, 0.0));
      }
    }
    return out;
  }

 private:
  using Triple = std::array<double, kErrorKinds>;
  using Block = std::array<Triple, kErrorKinds>;

  // A source's term. x is `factor` times column `x` of [A, A·P, ∂A], and y is column `y`.
  struct Term {
    int x, y;
    Complex factor;
  };
  struct Part {
    Index term;
    double weight;
  };

  double snapshots() const { return at_.observed().snapshots; }
  Index term_of(int kind, Index c) const { return Index(terms_.size()) + kind * channels_ + c; }

  void list_terms(const Scene& scene) {
    const int order = scene.order(), axes = at_.aperture().axes();
    columns_.resize(channels_, order * (2 + axes));
    set_columns(columns_, 0, at_.steering()), set_columns(columns_, order, at_.mixed());
    set_columns(columns_, 2 * order, at_.slopes(scene));
    terms_.clear();
    for (int k = 0; k < order; ++k) {
      for (int d = 0; d < axes; ++d) terms_.push_back({(2 + d) * order + k, order + k, 1});
      terms_.push_back({k, k, 0.5});
    }
    for (int k = 0; k < order && scene.correlated; ++k) {
      for (int l = 0; l < k; ++l) terms_.push_back({k, l, 1}), terms_.push_back({k, l, {0, 1}});
    }
  }

  // `pull` is G·A.
  std::array<Reals, kErrorKinds> basic_channel_scores(const Dense& pull) const {
    std::array<Reals, kErrorKinds> scores = {Reals(), Reals(), at_.gradient_diagonal()};
    for (Index c = 0; c < channels_; ++c) {
      const Complex value = 2 * snapshots() * row_product(at_.mixed(), pull, c);
      scores[kAmplitude].push_back(value.real()), scores[kPhase].push_back(-value.imag());
      scores[kNoise][c] *= snapshots();
    }
    return scores;
  }

  // The information between the terms of two channels c and d, from W[d, c], (Q·W)[c, d],
  // (Q·W)[d, c] and (Q·W·Q)[c, d].
  Block block(Complex w, Complex there, Complex back, Complex twice) const {
    const double n = 2 * snapshots();
    const Complex like = n * there * back, crossed = n * twice * w;
    const Complex to_noise = n * w * there, from_noise = n * std::conj(w) * back;
    return {{{(like + crossed).real(), (crossed - like).imag(), to_noise.real()},
             {-(like + crossed).imag(), (crossed - like).real(), -to_noise.imag()},
             {from_noise.real(), -from_noise.imag(), n / 2 * std::norm(w)}}};
  }

  // The score and the Fisher matrix of the basic terms. Unless the channels' own terms are needed,
  // a single one for σ² stands in their place.
  void form_basic(const Scene& scene) {
    const Precision& precision = at_.precision();
    const Index count = Index(terms_.size()), size = count + (by_channel_ ? 3 * channels_ : 1);
    const int order = scene.order();
    const double n = 2 * snapshots();
    basic_.setZero(size, size), basic_score_.assign(size, 0);
    const Dense solved = precision.solve(columns_), across = adjoint_of(columns_);
    const Dense gram = times(across, solved), on_sources = copy_columns<double>(solved, 0, order);
    Dense pull = precision.solve(at_.residual(on_sources));
    const auto of_channels = basic_channel_scores(pull);
    const Dense mixed_pull = times(pull, scene.powers);
    resize_columns(pull, 2 * order), set_columns(pull, order, mixed_pull);
    const Dense form = times(across, pull);
    for (Index i = 0; i < count; ++i) {
      const Term& s = terms_[i];
      basic_score_[i] = n * (s.factor * std::conj(form(s.x, s.y))).real();
      for (Index j = i; j < count; ++j) {
        const Term& t = terms_[j];
        const Complex like = t.factor * gram(s.y, t.x) * gram(t.y, s.x);
        const Complex crossed = std::conj(t.factor) * gram(s.y, t.y) * gram(t.x, s.x);
        basic_(i, j) = basic_(j, i) = n * (s.factor * (like + crossed)).real();
      }
    }
    const auto with_noise = [&](const Term& s, Index c) {
      return n * (s.factor * solved(c, s.x) * std::conj(solved(c, s.y))).real();
    };
    if (!by_channel_) {
      const Reals& shape = at_.noise_shape();
      const Reals own = precision.sandwich(shape, scaled_rows(shape, precision.basis()));
      for (Index c = 0; c < channels_; ++c) {
        for (Index i = 0; i < count; ++i)
          basic_(count, i) = basic_(i, count) += shape[c] * with_noise(terms_[i], c);
        basic_(count, count) += n / 2 * shape[c] * own[c];
        basic_score_[count] += shape[c] * of_channels[kNoise][c];
      }
      return;
    }
    const Dense through = times(at_.mixed(), adjoint_times(at_.steering(), solved));
    const Dense w = precision.matrix(), reach = times(at_.mixed(), adjoint_of(on_sources));
    const Dense twice = times(copy_columns<double>(through, 0, order), adjoint_of(at_.mixed()));
    for (Index d = 0; d < channels_; ++d) {
      for (Index i = 0; i < count; ++i) {
        const Term& s = terms_[i];
        const Complex like = n * s.factor * std::conj(solved(d, s.y)) * through(d, s.x);
        const Complex crossed = n * s.factor * std::conj(through(d, s.y)) * solved(d, s.x);
        const Triple values = {(like + crossed).real(), (crossed - like).imag(), with_noise(s, d)};
        for (int t = 0; t < kErrorKinds; ++t)
          basic_(i, term_of(t, d)) = basic_(term_of(t, d), i) = values[t];
      }
      for (Index c = 0; c < channels_; ++c) {
        const Block values = block(std::conj(w(c, d)), reach(c, d), reach(d, c), twice(c, d));
        for (int s = 0; s < kErrorKinds; ++s) {
          for (int t = 0; t < kErrorKinds; ++t) basic_(term_of(s, c), term_of(t, d)) = values[s][t];
        }
      }
      for (int t = 0; t < kErrorKinds; ++t) basic_score_[term_of(t, d)] = of_channels[t][d];
    }
  }

  // The weights of channel c's three terms in the derivative by one of its errors.
  Triple weights_of_error(int kind, Index c) const {
    const double noise = at_.noise()[c];
    if (kind == kPhase) return {0, 1, 0};
    if (kind == kNoise) return {0, 0, 2 * noise};
    return at_.observed().normalised ? Triple{noise, 0, -2 * noise * (1 - noise)} : Triple{1, 0, 0};
  }

  // Writes each parameter as a sum of basic terms. For signs, returns the trace of each one's Δ.
  Reals list_parameters(const Scene& scene, bool with_errors) {
    const Index count = Index(terms_.size());
    Reals traces(count + 1);
    parts_.clear(), ends_.clear();
    const auto add = [&](Index c, const Triple& weights) {
      for (int t = 0; t < kErrorKinds; ++t) {
        if (weights[t] != 0) parts_.push_back({term_of(t, c), weights[t]});
      }
    };
    for (Index i = 0; i <= count; ++i) {
      if (i < count || !by_channel_) parts_.push_back({i, 1});
      for (Index c = 0; c < channels_ && by_channel_; ++c) {
        double delta = at_.noise_shape()[c];
        if (i == count) add(c, {0, 0, delta});
        if (!at_.observed().normalised) continue;
        if (i < count) {
          const Term& t = terms_[i];
          delta = 2 * (t.factor * columns_(c, t.x) * std::conj(columns_(c, t.y))).real();
        }
        add(c, {-delta / 2, 0, -delta * at_.noise()[c]}), traces[i] += delta;
      }
      ends_.push_back(int(parts_.size()));
    }
    for (int kind = 0; kind < kErrorKinds && with_errors; ++kind) {
      for (std::size_t i = 0; i < scene.errors[kind].size(); ++i) {
        for (const int c : at_.errors().members(kind)[i]) add(c, weights_of_error(kind, c));
        ends_.push_back(int(parts_.size()));
      }
    }
    return traces;
  }

  const SceneLikelihood& at_;
  Index channels_;
  bool by_channel_ = false;
  Dense columns_;  // [A, A·P, ∂A]
  std::vector<Term> terms_;
  RealMatrix<double> basic_;
  Reals basic_score_;
  std::vector<Part> parts_;  // of one parameter after another
  std::vector<int> ends_;
};

}  // namespace hankelbit::detail::joint

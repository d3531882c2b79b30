// The tuning constants of complete().
#pragma once

namespace hankelbit::detail {

struct CompletionTuning {
  /// The chance that noise alone yields a pole, or an outlier. The level that follows from it
  /// counts this many looks a position and axis, for the frequencies between the bins and for the
  /// dampings.
  double false_alarm = 0.01;
  double trials_per_position = 12;

  /// The scan tries no damping, then one of this many nepers over the signal, and so on by factors.
  double first_damping = 3;
  double damping_factor = 4;

  /// A peak of this many times the level is a pole at any damping, so that no further one is tried.
  double certain_peak_factor = 2;

  /// A fit ends when a step promises less log-likelihood than this: while the rank is searched for,
  /// and at last.
  double search_tolerance = 0.1;
  double final_tolerance = 1e-3;

  /// From few samples, poles pass their test only together, and wrong ones fade only once the right
  /// ones are in. The search goes on by this many poles, and beyond them while they come within
  /// this many nats of the level (noise stays about 4 below), or while rows·poles³ is below this,
  /// which costs milliseconds.
  int lookahead = 3;
  double crowd_slack = 3;
  double cheap_work = 2e6;

  /// A fit whose weakest pole has this many times the power of the residual needs only one trial.
  double conclusive_snr = 16;

  /// Otherwise the search starts again so many times, if the samples have room for only few poles.
  int restarts = 12;
  int max_rank_to_restart = 16;

  /// The parameters may take this share of the rows. With outliers it is less, since a fit that
  /// passes through half of the samples could call all others outliers.
  double max_parameters = 0.7;
  double max_parameters_if_robust = 0.4;

  /// A pole with its energy in fewer samples than this can fit any of them. In a robust search it
  /// would hide an outlier.
  double min_samples = 2.5;

  /// A robust fit leaves the large residuals larger, and the small ones smaller, than the noise is.
  /// An outlier's square must pass its test by this factor.
  double outlier_margin = 2;

  /// A relative residual below this may be the rounding of stored numbers, which follows their size
  /// and so looks like damped poles. A further pole must then cut it by the factor.
  double rounded = 1e-5;
  double cut_below_rounding = 30;

  /// No low rank fits if the residual is over this share of the samples' norm, or if more than this
  /// share of them are outliers.
  double max_residual = 0.5;
  double max_outliers = 1.0 / 3;

  /// The samples do not determine the signal if its expected relative error is above this, or if
  /// moving a pole to a sidelobe of the sampling loses less log-likelihood than this. Only
  /// sidelobes with this share of the main lobe's power are tried.
  double max_error = 0.15;
  double alias_margin = 5;
  double high_sidelobe = 0.5;
};

}  // namespace hankelbit::detail

// The tuning constants of complete().
#pragma once

namespace hankelbit::detail {

struct CompletionTuning {
  /// The probability that noise alone yields a pole, or an outlier. The detection level assumes
  /// `trials_per_position` independent tests for each position and axis, to account for the
  /// frequencies between bins and for the dampings.
  double false_alarm = 0.01;
  double trials_per_position = 12;

  /// The scan first tries no damping, then a decay of `first_damping` nepers over the whole signal,
  /// and then multiplies the decay by `damping_factor` each time.
  double first_damping = 3;
  double damping_factor = 4;

  /// A peak of this many times the detection level is certainly a pole, so the scan skips the
  /// remaining dampings.
  double certain_peak_factor = 2;

  /// A fit ends when a step's predicted gain in log-likelihood is below the tolerance. The first
  /// applies during the search for the rank, and the second to the final fit.
  double search_tolerance = 0.1;
  double final_tolerance = 1e-3;

  /// With few samples, poles may be significant only together, and wrong poles fade only once the
  /// right ones are in the model. The search therefore continues `lookahead` poles past the best
  /// rank. It continues further while the added poles come within `crowd_slack` nats of the
  /// detection level, where noise stays about 4 below, or while rows·poles³ is below `cheap_work`,
  /// which takes milliseconds.
  int lookahead = 3;
  double crowd_slack = 3;
  double cheap_work = 2e6;

  /// A fit is conclusive if its weakest pole has this many times the power of the residual. The
  /// search then tries only one more pole.
  double conclusive_snr = 16;

  /// An inconclusive search is restarted up to `restarts` times, provided that the samples allow a
  /// rank of at most `max_rank_to_restart`.
  int restarts = 12;
  int max_rank_to_restart = 16;

  /// The number of parameters may reach this fraction of the rows. The limit is lower with
  /// outliers, because a fit through half of the samples could declare all the others outliers.
  double max_parameters = 0.7;
  double max_parameters_if_robust = 0.4;

  /// A pole with its energy in fewer samples than this can fit any of them. In a robust search it
  /// would hide an outlier.
  double min_samples = 2.5;

  /// A robust fit exaggerates the large residuals and shrinks the small ones. To compensate, an
  /// outlier's squared residual must exceed its threshold by this factor.
  double outlier_margin = 2;

  /// A relative residual below `rounded` may be the rounding of the stored samples. Rounding errors
  /// scale with the signal, so they look like damped poles. Further poles are then accepted only if
  /// they divide the residual by `cut_below_rounding`.
  double rounded = 1e-5;
  double cut_below_rounding = 30;

  /// The status is no_low_rank if the residual exceeds `max_residual` of the samples' norm, or if
  /// more than `max_outliers` of the samples are outliers.
  double max_residual = 0.5;
  double max_outliers = 1.0 / 3;

  /// The status is underdetermined if the expected relative error exceeds `max_error`, or if moving
  /// a pole to a sidelobe of the sampling pattern loses less log-likelihood than `alias_margin`. A
  /// sidelobe is tried only if it has `high_sidelobe` of the main lobe's power.
  double max_error = 0.15;
  double alias_margin = 5;
  double high_sidelobe = 0.5;
};

}  // namespace hankelbit::detail

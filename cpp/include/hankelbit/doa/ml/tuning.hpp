// Every tuning constant of "ml". bench/tuning/ml.md shows the effect of moving each one.
#pragma once

#include "hankelbit/array/scan_tuning.hpp"

namespace hankelbit::detail {

/// The constants of quick_search.hpp.
struct QuickTuning {
  /// The quick search is tried if the quantiser's variance is under this share of the power. The
  /// centres of coarser intervals say too little.
  double coarsest = 0.15;

  /// A batch has its own scan, with these two in place of those of ScanTuning. It is coarser, since
  /// peaks that stand out need fewer points than a crowd does. A single call uses the full search's
  /// scan, which saves memory.
  double phase_step = 1.05;
  double candidate_share = 0.5;

  /// Until the tones stand out, a peak is added even if it is this many nats below the level, since
  /// many tones of like strength pass only together.
  double crowd_slack = 4.3;

  /// With more tones than this share of the channels, one sweep of steps leaves ghosts, and each
  /// new tone gets two.
  double crowd_share = 0.125;

  /// A tone with less evidence than this many detection levels is dropped as a wrong pick or noise.
  double ghost = 1.5;

  /// The first noise variance is at least this share of the quantiser's, which smooths the first
  /// step.
  double first_noise = 0.15;

  /// Behind wide intervals the few rows near an end curve the likelihood of the noise more than
  /// Fisher scoring assumes, and its steps swing. They are divided by up to one plus this.
  double noise_damping = 0.8;

  /// The fit ends when a step is predicted to gain less than this, and then takes that step.
  double tolerance = 0.5;

  /// An answer is verified on three conditions. Each tone's evidence is `evidence` times its
  /// penalty. The residual's highest peak earns under `quiet_share` of the next penalty, since a
  /// crowd of weak tones would show no higher. No tone earns `split_share` of that penalty by
  /// splitting in two.
  double evidence = 2;
  double quiet_share = 0.57;
  double split_share = 0.55;
};

struct Tuning {
  ScanTuning scan;
  QuickTuning quick;

  // The objective (newton_fit.hpp)

  /// The floor under the noise's standard deviation, in interval widths. With noise far below the
  /// width, every fit inside the intervals would be equally likely. A floor picks the central one,
  /// and keeps the objective smooth enough for Newton's method; a higher one hides faint targets.
  double noise_floor_per_cell = 0.07;

  /// The variance of the amplitudes' prior, in multiples of the data's power. It stops two tones
  /// from merging into a huge cancelling pair, and fixes the scale where signs alone do not.
  double prior_power = 16;

  /// The likelihood's density for rows that a flipped sign has moved to a wrong interval. It caps
  /// their pull, which otherwise grows with the distance.
  double flip_density = 2e-4;

  /// On an array with antenna errors, the floor under the noise is at least this share of the
  /// variance that one antenna's error gives a row. Real errors also change with the direction.
  /// Without a floor, the errors and a few tones could fit a small array exactly.
  double error_floor = 0.05;

  // The Newton fit

  /// A fit ends when a step is predicted to gain less than this. During the search it need only be
  /// small beside the detection level of about 10. The final fit ends within a quarter of a
  /// standard deviation, and then takes one more step.
  double search_tolerance = 0.5;
  double final_tolerance = 0.03;

  /// The tolerance while most of the signal is still in the residual. An exact fit is then wasted,
  /// and draws the tones toward the sidelobes of those that are missing.
  double rough_tolerance = 4;

  // The order search (order_search.hpp, selection.hpp)

  /// Tones that may be fitted beyond max_targets: those out of view, and trial ones.
  int spare_tones = 6;

  /// Coarse intervals weight the channels unevenly, which leaves fewer degrees of freedom for the
  /// noise. They are counted as at least this share, because an overfitted trial looks most uneven.
  double min_channel_share = 0.6;

  /// Where the caller gave the number of targets, few degrees of freedom raise the penalty by no
  /// more than this factor. Otherwise a tiny array could never confirm what the caller knows.
  double max_inflation_if_given = 2;

  /// How many tones are tried beyond a supported fit that is not credible. A wrong early pick is
  /// often only found out, and dropped, once the next tones are in.
  int lookahead = 2;

  /// Many tones of like strength pass the test only together. The search goes on while the trial
  /// tones have earned this share of their penalties; tones fitted to noise earn about half.
  double lookahead_share = 0.6;

  /// With the number given, the search ends at a fit whose weakest tone has this many times the
  /// residual's power, which leaves no room for a better choice of as many tones.
  double conclusive_snr = 16;

  /// On an array with high sidelobes, ghosts alone can reach this lower ratio. Such a fit ends the
  /// search only if the residual's highest peak earns less than `quiet_share` of its penalty.
  double credible_snr = 4;
  double quiet_share = 0.8;

  /// Takes the place of `quiet_share` when counting, for a residual that is down to the quantiser's
  /// or the known noise.
  double floor_share = 0.55;

  /// With the number of targets given, a fit that falls short is restarted from half of its tones,
  /// up to `restarts_if_given` times. An array too small for the lookahead is instead restarted
  /// from up to `spread_restarts` points all over the scan.
  int restarts_if_given = 2;
  int spread_restarts = 48;

  // With the noise known

  /// The share of the signal's power that a fit may leave beside the noise. Real arrays match their
  /// model to about −15 dB; this is −14 dB.
  double mismatch = 0.04;

  /// A residual is unexplained if its log-likelihood ratio against that noise and mismatch passes
  /// this level. Noise alone does so about once in a thousand snapshots.
  double unexplained_level = 5;

  /// Takes the place of `lookahead_share` while the residual is unexplained.
  double unexplained_share = 0.5;

  /// Enough tones explain anything. If only the known noise or the given number calls for many
  /// tones, they are believed when they earn this share of their penalties. Ghosts in a crowd earn
  /// less.
  double joint_share = 0.8;

  /// How often a crowded fit that leaves more than the noise is restarted from half of its tones.
  int restarts_if_unexplained = 8;
};

}  // namespace hankelbit::detail

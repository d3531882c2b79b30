// Every tuning constant from the range-Doppler map to the points. This header does not need Eigen.
// bench/chain-tuning.md shows the effect of moving each one. Costs and prior penalties are in nats:
// negative natural logarithms of a probability.
#pragma once

namespace hankelbit::detail::radar {

struct ChainTuning {
  // Detection (cell_finder.hpp)

  /// A peak that its neighbours mask from the CFAR must exceed the threshold over the noise floor
  /// by this further factor. Closer to the noise, any peak fits a point target.
  double crowd_margin = 2;

  /// A masked peak must also stand `prominence` times above the valleys on both sides, which a
  /// ripple on a slope does not. Failing that, it must have `point_like` times the power of its
  /// tone's residual. Diffuse clutter has peaks too, and a tone fits the best of them to about 17
  /// dB.
  double prominence = 3;
  double point_like = 100;

  /// A masked peak must lie within this factor of the strongest peak nearby. Below that, a crowd's
  /// double bounces and intermodulation products outnumber the real reflectors.
  double crowd_depth = 1000;

  /// A peak can be phase noise only if an echo at its range is at least this many times stronger.
  double ridge_depth = 100;

  /// A ridge of phase noise rises toward its echo, to about this many times the median of the
  /// training cells.
  double ridge_slope = 4;

  // Slow targets beside static echoes (slow_movers.hpp). Speeds are in Doppler bins.

  /// A slower target cannot be told from a static echo whose gain drifts.
  double slowest = 0.2;

  /// Separating a slower target from a static echo would amplify the noise by over 10 dB.
  double slowest_beside_static = 0.6;

  /// The residual of the target's tone may exceed the noise by this share of the tone's energy.
  double mover_misfit = 0.1;

  /// A static echo that fades or vibrates has Doppler sidebands from its own direction. A slow
  /// target whose snapshot has a coherence above `same_direction` with the static echo's must
  /// therefore pass stricter tests: a lower misfit, a higher speed, and at least `aligned_depth` of
  /// the static echo's power.
  double same_direction = 0.7;
  double aligned_misfit = 0.01;
  double aligned_slowest = 1.2;
  double aligned_depth = 1e-4;

  // The model of a cell (mismatch.hpp)

  /// The prior on the share of an echo that each kind of channel error takes: log-normal, with this
  /// median and deviation. Measured arrays fit their model to between −13 and −27 dB.
  double mismatch_db = -22;
  double mismatch_spread_db = 10;

  /// Misfits far below this share of the faintest reportable target's power favour no hypothesis.
  /// The model's own approximations, above all of a slanted echo, would otherwise decide strong
  /// cells.
  double misfit_floor_share = 0.25;

  /// The degrees of freedom of Student's t, for a variance that is known to about a half.
  double variance_freedom = 8;

  /// The share of cells that fit better or worse than their frame: extended targets, clutter, and
  /// the edge of the antennas' beam.
  double outlier_cell_share = 0.05;

  /// The cells of a frame share their channel errors, so together they count as at most this many
  /// independent measurements of the mismatch.
  double max_independent_cells = 2;

  // The priors of the hypotheses (path_search.hpp, folds.hpp, direct_echoes.hpp, iq_image.hpp)

  /// The prior penalty for each path after the first, and the further penalty for each pair of
  /// indirect paths.
  double path_penalty = 2;
  double pair_penalty = 2;

  /// One end of a pair points at its direct echo with this standard deviation, as an RMS phase
  /// across the array. Noise gives about as much at the threshold of detection.
  double pair_end_error = 0.25;

  /// A pair has at most this many times the power of its direct echo. A perfect mirror gives 2, but
  /// a target can scatter more toward the wall than back.
  double max_pair_gain = 10;

  /// The further prior penalty for a pair whose direct echo the frame lacks.
  double orphan_penalty = 5;

  /// The log odds that a pair gains if the frame also holds its mirror image. A frame seldom has an
  /// echo of the right power in that place by chance.
  double mirror_odds = 3;

  /// The prior penalty for a wave from outside the visible region, which only array errors can
  /// cause.
  double invisible_penalty = 4;

  /// The prior penalty for a velocity beyond the Doppler FFT's span, and the further penalty for a
  /// fold that the array cannot tell from a slower one.
  double fold_penalty = 1.5;
  double blind_fold_penalty = 5;

  /// An echo within about this many Doppler bins of zero is likely to be at rest.
  double rest_bins = 0.1;

  /// A measured range walk has this error, in bins, on top of what its tone's residual shows. A
  /// chirp slope that drifts by 100 ppm during a frame moves an echo at bin 200 this far, and
  /// leaves no residual.
  double walk_error = 0.02;

  /// Receivers suppress their I/Q image by more than this ratio of powers.
  double image_rejection = 30;

  /// The prior log odds that a peak is an I/Q image, given that the mirrored cell is
  /// `image_rejection` times stronger.
  double image_odds = 3;

  // The search (hypothesis_search.hpp, path_search.hpp, pair_scan.hpp)

  /// A hypothesis whose cost is this far above the best is neither kept nor extended.
  double prune_margin = 15;

  /// A fit ends once the predicted decrease of its cost is below `rough_tolerance`, unless its cost
  /// is then within `polish_margin` of the best. Most steps would otherwise refine hypotheses that
  /// cannot win.
  double rough_tolerance = 0.3;
  double polish_margin = 15;

  /// At most this many folds are fitted with more than one path.
  double max_folds = 3;

  /// This many directions are tried as the ends of a pair. They are those where the transmitters'
  /// and the receivers' beams are both strongest.
  double pair_ends = 64;

  // Selecting and reporting (selection.hpp, echo_reporter.hpp)

  /// A point is doubtful if the hypotheses that lack it have more than this probability.
  double doubt_probability = 0.05;

  /// A probability below this is negligible. Indirect paths or an I/Q image replace a target only
  /// if the target's probability is negligible. An unfolded target is doubtful unless the other
  /// folds are negligible too, because a false fast target makes a car brake.
  double negligible_probability = 0.003;

  /// Two directions count as the same if they differ by less than this RMS phase across the array,
  /// which is a fifth of a beamwidth.
  double same_place = 0.4;

  /// A target more than `flank_bins` from its cell's tone is seen only through the flank of its
  /// main lobe, where leakage from other echoes can pass for a target. It is doubtful unless a
  /// single tone fits it with a residual below `flank_misfit` of that tone's energy. Leakage is a
  /// mixture of tones, and seldom fits to better than −20 dB.
  double flank_bins = 1.25;
  double flank_misfit = 0.003;

  /// A target's own tone should have the power that the cell's fit gave its path. If they differ by
  /// more than this factor, and the tone's residual exceeds `flank_misfit`, the echo is a mixture
  /// of tones that cancel, and its range is doubtful.
  double max_tone_ratio = 4;

  /// An echo stands above or below another if they lie within `stack_bins` in range, and within
  /// `stack_width` along the rows, as an RMS phase across the array. A cell reaches that far in
  /// range, and a row of antennas cannot resolve directions that are closer.
  double stack_bins = 1.5;
  double stack_width = 0.8;

  /// A point is doubtful if its cell's paths explain less than this share of the echo.
  double min_explained = 0.6;

  // Warnings about the capture (Python's radar/health)

  /// A channel is suspected to be dead if its power is below `crosstalk` times the echo's, since a
  /// dead antenna still picks up its neighbours, or below `silent_noise` times its own noise.
  double crosstalk = 0.01;
  double silent_noise = 8;

  /// The prior penalty for each dead antenna, which is a probability of about one in ten thousand.
  double dead_penalty = 9;

  /// The standard deviation of an uncalibrated antenna's phase, in radians, and the prior penalty
  /// for fitting one such phase.
  double phase_error = 0.4;
  double phase_penalty = 1.5;

  /// A warning names other settings if they lower the echoes' cost by this much for each chirp of a
  /// loop. On a board that is far from calibrated, the transmitters' phases can favour any firing
  /// order by chance.
  double settings_penalty = 4;
};

}  // namespace hankelbit::detail::radar

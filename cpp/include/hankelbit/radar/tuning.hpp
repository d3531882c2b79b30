// Every tuning constant from the range-Doppler map to the points. Free of Eigen.
// bench/tuning/chain.py moves each one, and bench/tuning/chain.md has the effects.
// Costs and prices are in nats: negative natural logarithms of a probability.
#pragma once

namespace hankelbit::detail::radar {

struct ChainTuning {
  // Detection (cell_finder.hpp)

  /// A peak that its neighbours hide from the CFAR must pass the threshold over the noise floor by
  /// this much more. Nearer the noise, any peak fits a point.
  double crowd_margin = 2;

  /// It must also stand this far above the valleys on both sides, which a ripple on a slope does
  /// not, or else have `point_like` times the power that its tone leaves. Diffuse clutter has peaks
  /// too, and a tone fits the best of them to about 17 dB.
  double prominence = 3;
  double point_like = 100;

  /// Such a peak must lie within this factor of the strongest one nearby. Below, a crowd's own
  /// double bounces and intermodulation outnumber the reflectors.
  double crowd_depth = 1000;

  /// A working oscillator's phase noise lies more than this below its echo.
  double ridge_depth = 100;

  /// A ridge rises toward its echo, to about this many times the median of the training cells.
  double ridge_slope = 4;

  // Slow movers, in Doppler bins and in shares of the mover's power (slow_movers.hpp)

  /// Below this, a mover is like a static echo whose gain drifts.
  double slowest = 0.2;

  /// Below this, splitting a mover from a static echo amplifies the noise by over 10 dB.
  double slowest_beside_static = 0.6;

  /// What the mover's tone may leave beyond the noise.
  double mover_misfit = 0.1;

  /// An echo that fades or shakes has sidebands from its own direction. A mover whose snapshot has
  /// this coherence with the static echo's must therefore be a purer tone, farther off, and neither
  /// much stronger nor faint.
  double same_direction = 0.7;
  double aligned_misfit = 0.01;
  double aligned_slowest = 1.2;
  double aligned_depth = 1e-4;

  // The model of a cell (mismatch.hpp)

  /// The prior on the share of an echo that each kind of channel error takes: log-normal, with this
  /// median and deviation. Measured arrays fit their model to between −13 and −27 dB.
  double mismatch_db = -22;
  double mismatch_spread_db = 10;

  /// Misfits far below this share of the faintest target that is reported decide nothing. The
  /// model's own approximations, of a slanted echo above all, would otherwise decide strong cells.
  double blur_of_range = 0.25;

  /// The degrees of freedom of Student's t, for a variance that is known to about a half.
  double variance_freedom = 8;

  /// The share of cells that fit better or worse than their frame: extended targets, clutter, and
  /// the edge of the antennas' beam.
  double odd_cells = 0.05;

  /// The cells of a frame share their channel errors, so all together count as only this many.
  double frame_worth = 2;

  // The priors of the explanations (path_search.hpp, folds.hpp, iq_image.hpp)

  /// For each path after the first, and on top of that for each pair of indirect ones.
  double path_penalty = 2;
  double pair_penalty = 2;

  /// For a wave from outside the visible region, which only errors can cause.
  double invisible_penalty = 4;

  /// For a target beyond the Doppler FFT's range, and on top of that for a fold that the array
  /// cannot tell from a slower one.
  double fold_penalty = 1.5;
  double blind_fold_penalty = 5;

  /// An echo within about this many Doppler bins of zero is likely to be at rest.
  double rest_bins = 0.1;

  /// The error of a measured range walk, in bins, that the tone's residual does not show.
  double walk_error = 0.1;

  /// Receivers suppress their I/Q image by more than this.
  double image_rejection = 30;

  /// The log odds that a peak is an image, if its mirrored place is that much stronger.
  double image_odds = 3;

  // The search (path_search.hpp, pair_scan.hpp)

  /// An explanation that trails by this is not built on.
  double hopeless = 15;

  /// A fit ends once a step promises less than this, unless it is then within `contending` of the
  /// best. Most steps would otherwise polish explanations that cannot win.
  double rough_tolerance = 0.3;
  double contending = 15;

  /// The most folds that get more than one path.
  double max_folds = 3;

  /// Directions that are tried as the two ends of a pair, of those that both the transmitters' and
  /// the receivers' beams favour.
  double pair_ends = 64;

  // The verdict (contest.hpp)

  /// A point is doubtful if the explanations that lack it have more than this probability.
  double doubt = 0.05;

  /// Indirect paths and images give no point, unless a target has at least this probability. And a
  /// fast target is doubtful until the other folds are this remote: a false one makes a car brake.
  double remote = 0.003;

  /// Two directions this close, as an RMS phase, are the same place: a fifth of a beamwidth.
  double same_place = 0.4;

  /// A target this many bins off its cell's peak is seen only by its flank, and is doubtful.
  double flank_bins = 1.25;

  /// A point is doubtful if its cell's paths explain less than this share of the echo.
  double min_explained = 0.6;

  // Findings (Python's radar/health)

  /// A channel is suspected if it has less than this share of the echo, since a dead antenna still
  /// picks up its neighbours, or less than `silent_noise` times its own noise.
  double crosstalk = 0.01;
  double silent_noise = 8;

  /// For each dead antenna: about one in ten thousand.
  double dead_penalty = 9;

  /// The deviation of an uncalibrated antenna's phase, in radians, and the price of fitting one.
  double phase_error = 0.4;
  double phase_penalty = 1.5;

  /// Other settings are named if they explain the echoes better by this for each chirp of a loop.
  /// Where a board is far from calibrated, each transmitter's phase can favour any order by chance.
  double settings_penalty = 4;
};

}  // namespace hankelbit::detail::radar

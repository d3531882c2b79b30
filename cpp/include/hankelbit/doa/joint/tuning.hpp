// The tuning constants of the estimate from many snapshots.
#pragma once

namespace hankelbit::detail::joint {

/// The diagonal loading, relative to the diagonal's mean. It keeps the likelihood of a singular
/// covariance finite, and exceeds the rounding error of a covariance computed in single precision.
inline constexpr double kMinLoad = 1e-6;

/// The floor on the eigenvalues of the signs' distortion, all of which are π/2 − 1 for weak
/// sources. A strong source concentrates the distortion in its harmonics, but inverting the arcsine
/// law spreads their sampling errors over all beams.
inline constexpr double kMinDistortion = 0.2;

/// The share by which a harmonic of signs may differ from what Gaussian sources give, as it does
/// for sources of constant modulus.
inline constexpr double kHarmonicSpread = 0.5;

/// The largest fraction of the distortion that one harmonic of steady waves can hold. The third
/// harmonic of a sign has 1/9 of the fundamental's power, and all harmonics together have π²/8 − 1.
inline constexpr double kHarmonicShare = 0.3;

/// If steady waves have more than this fraction of a channel's power, the signs no longer respond
/// linearly to them.
inline constexpr double kMaxSteadyShare = 0.3;

/// The variance of a channel's complex gain, equal to 6° of phase error, by which a source may miss
/// its steering vector in ways that no fitted error describes, such as coupling.
inline constexpr double kMismatch = 0.01;

/// Unless the errors are stated, the spread of the channels' phases and log amplitudes is
/// estimated, up to this limit of 7.5° and 1.1 dB. Gain errors can mimic a coherent source, so the
/// limit decides how strong one must be to count on an array that is too small to tell the two
/// apart.
inline constexpr double kOrdinarySpread = 0.13;

/// Fitted errors with a larger RMS than this, which is 20° or 3 dB, give the status "unexplained".
/// Stated errors raise the limit to kStatedMargin times their own size.
inline constexpr double kMaxErrors = 0.35, kStatedMargin = 2;

/// Where the data miss the ideal model, one source with some extent, or with reflections around it,
/// is fitted as a blurred pair. A coherent pair also fits any source whose level slopes along the
/// array, as in the near field. Such sources count only if their error bars, of this many standard
/// deviations, do not overlap.
inline constexpr double kResolvedMargin = 2;

/// Of two fits that are otherwise alike, as with a source and its alias, the one in view is taken.
/// A source out of view must be more likely by this much, in nats.
inline constexpr double kOutOfViewPenalty = 3;

/// A misfit of more than this many standard deviations is attributed to the model, and not to
/// sampling.
inline constexpr double kSignificantMisfit = 3;

/// The gain in log-likelihood that is as significant. Errors that gain less are left out.
inline constexpr double kSignificantErrors = kSignificantMisfit * kSignificantMisfit / 2;

/// A significant misfit gives the status "unexplained" if its norm exceeds this fraction of the
/// norm of the sources' covariance.
inline constexpr double kUnexplainedShare = 0.3;

/// This many peaks of the scan are each tried as the next source. When sources outnumber antennas,
/// the highest peak is often a sum of sidelobes.
inline constexpr int kTriedPeaks = 3;

/// The minimum distance between two such peaks, and the distance between the halves of a split
/// source. Both are RMS phase differences, in radians.
inline constexpr double kPeakDistance = 1.2, kSplitDistance = 0.6;

/// While the misfit is significant, the search tries this many more sources after one has failed
/// its test.
inline constexpr int kLookahead = 2;

/// Correlated sources have a parameter for each pair. Their number is limited by the cost of the
/// fit, and by the snapshots that each source needs for its test to be valid.
inline constexpr int kMaxCorrelated = 16, kSnapshotsPerCorrelated = 4;

}  // namespace hankelbit::detail::joint

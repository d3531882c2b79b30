// The tuning constants of the estimate from many snapshots.
#pragma once

namespace hankelbit::detail::joint {

/// Added to the diagonal, as a share of its mean. It keeps the likelihood of a singular covariance
/// finite, and lies above the rounding of one made in single precision.
inline constexpr double kMinLoad = 1e-6;

/// The least noise that signs count as having in any beam, where weak sources give π/2 − 1 in all.
/// A strong one moves the distortion into its harmonics, but the arcsine law spreads their errors.
inline constexpr double kMinDistortion = 0.2;

/// The share by which a harmonic of signs may differ from what Gaussian sources give, as it does
/// for sources of constant modulus.
inline constexpr double kHarmonicSpread = 0.5;

/// Of the distortion, the most that one harmonic of steady waves holds. The third harmonic of a
/// sign has 1/9 of the power, and all of them together π²/8 − 1.
inline constexpr double kHarmonicShare = 0.3;

/// Steady waves with more than this share of a channel's power are no longer linear in its signs.
inline constexpr double kMaxSteadyShare = 0.3;

/// The variance of a channel's gain that is allowed for: 6° of phase. Enough correlated sources can
/// mimic any such errors.
inline constexpr double kMismatch = 0.01;

/// In standard deviations: a misfit beyond this is the model's, not the sampling's.
inline constexpr double kSignificantMisfit = 3;

/// Such a misfit makes the status "unexplained" if it is this share of the sources' covariance, in
/// norm. Phase errors of 10° leave 0.25.
inline constexpr double kUnexplainedShare = 0.3;

/// Peaks of the scan that are each fitted. Beyond the number of antennas, the highest is often
/// a sidelobe of several sources.
inline constexpr int kTriedPeaks = 3;

/// The RMS phase between two such peaks, and between the halves of a source that is split.
inline constexpr double kPeakDistance = 1.2, kSplitDistance = 0.6;

/// Sources that are tried past one that failed its test, while a misfit remains.
inline constexpr int kLookahead = 2;

/// Correlated sources have a parameter for each pair, which bounds their number by the cost, and
/// by the snapshots that each needs before its test is right.
inline constexpr int kMaxCorrelated = 16, kSnapshotsPerCorrelated = 4;

}  // namespace hankelbit::detail::joint

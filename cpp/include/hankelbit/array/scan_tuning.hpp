// The tuning constants of the search for a next target. bench/tuning/ml.md has their effects.
#pragma once

namespace hankelbit::detail {

struct ScanTuning {
  /// The RMS phase difference, in radians, between the steering vectors of neighbouring scan
  /// points. A peak midway between two points then loses a tenth of its power, which interpolation
  /// restores. On a filled line this is 2.9 points for each beamwidth.
  double phase_step = 0.63;

  /// Tones outside the field of view are fitted too, or their sidelobes would be taken for targets.
  /// Their power is weighted by this factor, because such a peak may be only the grating lobe of a
  /// target in view.
  double out_of_view_weight = 0.7;

  /// Local maxima with at least this fraction of the highest power are interpolated, since any of
  /// them may be the highest peak. It must be below the fraction that sampling can leave of a peak,
  /// which is 0.9 for each axis.
  double candidate_share = 0.7;
};

/// Noise can push a target at the edge of the view just outside. Such a target is kept if it is
/// within this RMS phase of the view, in radians, which is an eighth of a filled line's beamwidth.
inline constexpr double kViewMargin = 0.227;

/// A source in the plane of the array lies on the rim of the visible disc, and errors can move it
/// outside. An array that is a tenth larger than stated moves it to a radius of up to kRimReach.
/// Noise at the detection level moves it by up to kRimMargins times kViewMargin. Within these
/// limits the source is reported on the rim.
inline constexpr double kRimReach = 1.12, kRimMargins = 3;

/// Whether those wider limits apply. The radar chain uses `narrow`, because a radar's antennas do
/// not radiate along their own plane.
enum class Rim { wide, narrow };

}  // namespace hankelbit::detail

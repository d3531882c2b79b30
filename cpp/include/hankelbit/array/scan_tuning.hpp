// The tuning constants of the search for a next target. bench/tuning/ml.md has their effects.
#pragma once

namespace hankelbit::detail {

struct ScanTuning {
  /// The RMS phase, in radians, between the steering vectors of neighbouring scan points. A peak
  /// half-way between two then loses a tenth of its power, which interpolation restores. On a
  /// filled line this is 2.9 points a beamwidth.
  double phase_step = 0.63;

  /// A tone out of view is fitted too, or its sidelobes would pass for targets. Its power is
  /// weighted by this, because it may be no more than the grating lobe of one in view.
  double out_of_view_weight = 0.7;

  /// Scan points with this share of the highest power may hide the highest peak, and are
  /// interpolated. It must be below what sampling can leave of a peak: 0.9 an axis.
  double rival_share = 0.7;
};

/// Noise can push a target at the edge of the view just outside. It is kept within this RMS phase,
/// in radians: an eighth of a filled line's beamwidth.
inline constexpr double kViewMargin = 0.227;

/// A source in an array's own plane lies on the rim of the visible disc. An array that is a tenth
/// larger than it is said to be puts it at up to this radius, or noise at the detection level up
/// to this many margins further. It is then reported on the rim.
inline constexpr double kRimReach = 1.12, kRimMargins = 3;

/// A radar's antennas radiate nothing along their plane, so its chain keeps the rim narrow.
enum class Rim { wide, narrow };

}  // namespace hankelbit::detail

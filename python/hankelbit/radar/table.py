"""A measured steering table in the chain: its checks, and its form for the estimator.

Its rows are range bins of a beat signal, so their phase is +2π·path/λ.
"""

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.geometry import direction_cosines
from hankelbit.radar.hardware.calibration import Calibration, correction
from hankelbit.radar.hardware.sensor import Radar, path_lengths_m
from hankelbit.steering_table import SteeringTable

FAR_M = 1e6  # stands for the far field; double precision still holds such a path to a nanometre
# A mistake is named if undoing it lowers the table's misfit to the ideal array by this factor, from
# a misfit that is large enough to matter.
MISTAKE_FACTOR, MIN_MISFIT = 4, 0.02


def check_table(table: SteeringTable, radar: Radar, calibration: Calibration | None) -> None:
    """Refuses a table that does not follow the chain's conventions. The core checks the rest."""
    check.instance("table", table, SteeringTable)
    _, chirps, receivers, _ = radar.frame_shape
    if table.samples.shape[1] != chirps * receivers:
        raise ValueError(
            f"the table has {table.samples.shape[1]} channels, but the frames have "
            f"{chirps * receivers}: {receivers} receivers for each of {chirps} chirps in a loop"
        )
    ideal = _wavefronts(table, radar, table.range_m or FAR_M)
    rows = table.samples / np.abs(table.samples).max(axis=1, keepdims=True)
    errors, mirrored = rows * ideal.conj(), rows * ideal
    # Comparing each row with the middle one removes the errors that no direction changes.
    if _far_better(*(each * each[len(each) // 2].conj() for each in (mirrored, errors))):
        raise ValueError(
            "the table's phases run against its angles. Give range bins as range_doppler returns "
            "them, without conjugating them, and count azimuths as positive to the radar's right"
        )
    if _far_better(errors * correction(calibration, radar).ravel(), errors):
        what = "the board's signs and phases" if calibration is None else "the calibration's errors"
        raise ValueError(
            f"the table still holds {what}, which the chain removes from the frames. Take its "
            "rows from range_doppler(radar, frame, calibration)"
            + ("" if calibration is None else ", or go without the calibration")
        )


def far_field_table(
    table: SteeringTable, radar: Radar, channels: Array, planar: bool
) -> SteeringTable:
    """The table of these channels for plane waves, whose phases follow `Radar.virtual_array`."""
    samples, azimuth, elevation = table.samples, table.azimuth_deg, table.elevation_deg
    if table.range_m is not None:
        near, far = (_wavefronts(table, radar, range_m) for range_m in (table.range_m, FAR_M))
        samples = samples * far * near.conj()
    if elevation is None or planar:
        return SteeringTable(azimuth, samples[:, channels], elevation)
    # A line sees the cone angle, and takes the cut that is nearest to the horizon.
    cut = elevation == elevation[np.abs(elevation).argmin()]
    cone = np.degrees(np.arcsin(direction_cosines(azimuth[cut], elevation[cut])[0]))
    return SteeringTable(cone, samples[cut][:, channels])


def _wavefronts(table: SteeringTable, radar: Radar, range_m: float) -> Array:
    """``(angles, channels)``: the ideal echoes from the table's directions at this range."""
    elevation = 0 * table.azimuth_deg if table.elevation_deg is None else table.elevation_deg
    u, v = direction_cosines(table.azimuth_deg, elevation)
    toward = np.column_stack([u, np.sqrt(np.maximum(1 - u**2 - v**2, 0)), v])
    paths_m = path_lengths_m(radar, range_m * toward[:, None]) - 2 * range_m
    return np.asarray(np.exp(2j * np.pi * paths_m / radar.wavelength_m)).reshape(len(u), -1)


def _far_better(candidate: Array, given: Array) -> bool:
    """Whether the phases within each row of `candidate` agree far better than those of `given`."""
    misfits = [
        1 - np.abs(rows.sum(axis=1)).sum() / np.abs(rows).sum() for rows in (candidate, given)
    ]
    return bool(misfits[1] > max(MISTAKE_FACTOR * misfits[0], MIN_MISFIT))

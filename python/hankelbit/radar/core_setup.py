"""Describes a radar to the core, as RadarSetup in cpp/include/hankelbit/radar/setup.hpp."""

from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.hardware.calibration import Calibration, correction_ramps
from hankelbit.radar.hardware.sensor import Radar

# These limits are far above a real scene. The memory is reserved, but only touched when needed.
MAX_CELLS, POINTS_PER_CELL = 2**13, 4


def checked_options(**options: Any) -> dict[str, float | bool]:
    """Converts options that `core.RADAR_OPTIONS` names. `core.RadarSetup` checks their limits."""
    return {
        name: bool(value) if type(core.RADAR_OPTIONS[name]) is bool else check.number(name, value)
        for name, value in options.items()
    }


def setup_fields(
    radar: Radar, calibration: Calibration | None, for_angles: Array | None = None
) -> dict[str, Any]:
    """The keywords of RadarSetup. `for_angles` flags the channels for directions, or is None."""
    chirps = radar.waveform
    array, channels = radar.virtual_array(for_angles)
    # The phase of a beat signal grows with the path, unlike that of the steering vector, so the
    # antennas' positions are negated.
    tx, rx = (-group / radar.wavelength_m for group in radar.antennas_m)
    first, turns = correction_ramps(calibration, radar)
    steps = np.resize(array.spacing, 2) * array.on_grid
    cells = min(MAX_CELLS, core.MAX_CELL_VALUES // first.size, chirps.n_loops * chirps.n_samples)
    return {
        "loops": chirps.n_loops,
        "samples": chirps.n_samples,
        "centre_frequency_hz": chirps.centre_frequency_hz,
        "slope_hz_per_s": chirps.slope_hz_per_s,
        "sample_rate_hz": chirps.sample_rate_hz,
        "chirp_period_s": chirps.chirp_period_s,
        "real_samples": bool(chirps.real_samples),
        "image_band": bool(chirps.image_band),
        "tx_x": tx[:, 0],
        "tx_z": tx[:, 2],
        "rx_x": rx[:, 0],
        "rx_z": rx[:, 2],
        "transmitter": np.array(radar.tx_order),
        "grid_x": steps[0],
        "grid_z": steps[1],
        "angle_channels": channels,
        "corrections": first.ravel(),
        "correction_turns": turns.ravel() if turns.any() else None,
        "range_bias_m": calibration.range_bias_m if calibration else 0,
        "tx_offset_m": radar.board.tx_offset_m,
        "max_cells": cells,
        "max_points": POINTS_PER_CELL * cells,
    }

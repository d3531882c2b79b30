"""The ADC samples that point targets give, from the length of each echo's path.

A sample taken at the ramp's frequency f is exp(j·2π·f·path/c), with the path from the transmitter
to the target and back to the receiver at that moment.
"""

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array, Seed
from hankelbit.geometry import direction_cosines
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS
from hankelbit.radar.hardware.sensor import Radar, path_lengths_m
from hankelbit.simulation import complex_noise, noise_std, target_amplitudes


def simulate_frame(
    radar: Radar,
    range_m: ArrayLike,
    velocity_mps: ArrayLike,
    azimuth_deg: ArrayLike,
    snr_db: float | None = None,
    *,
    elevation_deg: ArrayLike = 0,
    amplitudes: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    """One frame of ADC samples from point targets, in white Gaussian noise.

    Parameters
    ----------
    radar
        The board and the waveform. Ranges and angles are from the point midway between the
        transmitters' middle and the receivers', which coincide if the board has no `tx_offset_m`.
    range_m
        ``(targets,)`` or one for all: the range in the middle of the frame.
    velocity_mps
        ``(targets,)`` or one for all: positive away from the radar.
    azimuth_deg
        ``(targets,)`` or one for all: positive to the radar's right.
    snr_db
        Of a target of amplitude 1, in one ADC sample. None gives no noise. The two FFTs add
        ``10·log10(n_loops · n_samples) − 3.5`` dB.
    elevation_deg
        ``(targets,)`` or one for all: positive up.
    amplitudes
        ``(targets,)`` or one for all, complex; 1 by default.
    rng
        A seed or a generator for the noise.

    Returns
    -------
    ndarray
        complex64, ``(loops, chirps, receivers, samples)`` as `Radar.frame_shape`. Its real part,
        as float32, if the waveform has real samples.
    """
    check.instance("radar", radar, Radar)
    given = {
        "range_m": range_m,
        "velocity_mps": velocity_mps,
        "azimuth_deg": azimuth_deg,
        "elevation_deg": elevation_deg,
    }
    columns = [check.real_array(name, values, [0, 1]) for name, values in given.items()]
    if len({column.size for column in columns} - {1}) > 1:
        raise ValueError(f"{', '.join(given)} must have one value per target")
    ranges, velocities, *angles = np.broadcast_arrays(*map(np.atleast_1d, columns))
    u, v = direction_cosines(*angles)
    directions = np.column_stack([u, np.sqrt(np.maximum(1 - u**2 - v**2, 0)), v])
    if ((ranges < 0) | (ranges >= radar.max_range_m)).any():
        raise ValueError(f"range_m must be from 0 to below {radar.max_range_m:.4g} for this radar")
    weights = target_amplitudes(amplitudes, ranges)
    if weights.ndim != 1:
        raise ValueError("amplitudes must be one number per target")

    chirps = radar.waveform
    loops, slots, _, samples = radar.frame_shape
    ramp_s = chirps.adc_start_s + np.arange(samples) / chirps.sample_rate_hz
    chirp_s = chirps.chirp_period_s * np.arange(loops * slots).reshape(loops, slots, 1)
    turns_per_m = (chirps.start_frequency_hz + chirps.slope_hz_per_s * ramp_s) / SPEED_OF_LIGHT_MPS

    frame = np.zeros(radar.frame_shape, np.complex64)
    for distance, velocity, toward, weight in zip(
        ranges, velocities, directions, weights, strict=True
    ):
        at = (distance + velocity * (chirp_s - chirp_s.mean())) * toward
        path_m = path_lengths_m(radar, at)
        turns = (path_m[..., None] + 2 * velocity * (ramp_s - ramp_s.mean())) * turns_per_m
        # Single precision is enough for the fraction of a turn, and is much faster.
        phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        frame += np.complex64(weight) * (np.cos(phase) + 1j * np.sin(phase))
    frame *= (radar.channel_signs * radar.chirp_phasors)[..., None]
    if snr_db is not None and snr_db != np.inf:
        frame += complex_noise(frame.shape, noise_std(snr_db), rng)
    return frame.real.copy() if chirps.real_samples else frame

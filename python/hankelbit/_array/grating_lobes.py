"""Grating lobes: offsets in direction that an array cannot see.

Two directions that differ by d in their cosines have the correlation
``|mean(exp(j·2π·position·d))|²``. A grating lobe is a peak that comes near 1 away from d = 0.
"""

import math

import numpy as np

from hankelbit._array.field_of_view import View, in_view
from hankelbit._beams import beam_power, steering
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, LinearArray

# In ordinary noise, a lobe within half a decibel of the main beam is often the higher of the two.
LOBE_POWER = 0.9
# A grating lobe of the whole array is also one of every subarray, so the search for candidates uses
# only this many channels.
SAMPLED_CHANNELS = 64
# Neighbouring trial offsets differ by this RMS phase, in radians. The trial offset nearest to a
# lobe then shows at least two thirds of the lobe's power.
PHASE_STEP = 0.6
CANDIDATE_POWER = 0.5
# Only the shortest candidates are refined, since a short offset fits into a view most easily.
MAX_CANDIDATES = 256
# At a spacing of half a wavelength, the opposite edges of the full view look alike, which needs no
# warning. Off a grid this lobe moves slightly, so offsets are stretched by this share before the
# test.
EDGE_TOLERANCE = 0.01


class AmbiguityWarning(UserWarning):
    """Several directions in the field of view give the same samples."""


def grating_lobe_warning(array: AntennaArray, view: View) -> str | None:
    """The text of the warning if two directions in the view look alike, and otherwise None."""
    if isinstance(array, LinearArray) and array.on_grid:
        limit = array.unambiguous_field_of_view_deg[1]
        low, high, edge = (math.sin(math.radians(angle)) for angle in (*view, limit))
        if high - low <= 2 * edge + 1e-9:
            return None
        return (
            f"this spacing has grating lobes: angles are unambiguous only within ±{limit:.1f}°, "
            "so the alias nearest the middle of the view is reported; narrow field_of_view_deg"
        )
    stretch = 1 + (1e-6 if array.on_grid else EDGE_TOLERANCE)
    for du, dv in grating_lobes(array):
        if in_view(np.array([du * stretch]), np.array([dv * stretch]), view).item():
            # Name the pair of directions that lies symmetrically about broadside.
            elevation = math.asin(dv / 2)
            azimuth = math.asin(max(-1, min(1, du / 2 / math.cos(elevation))))
            where = f"azimuth {math.degrees(azimuth):.1f}°"
            if not isinstance(array, LinearArray):
                where += f" and elevation {math.degrees(elevation):.1f}°"
            return (
                f"this array has grating lobes: a target at {where} is ambiguous with its mirror "
                "image about broadside, and so is any pair as far apart; narrow field_of_view_deg"
            )
    return None


def grating_lobes(array: AntennaArray) -> Array:
    """``(lobes, 2)``: offsets in u and v of up to 2, shortest first, with v not negative."""
    xz = array.wavelengths.reshape(len(array), -1)
    xz = xz - xz.mean(axis=0)
    # A grid's pattern repeats, so one period holds its shortest lobes.
    periods = 1 / np.atleast_1d(array.spacing) if array.on_grid else np.full(xz.shape[1], np.inf)
    if array.on_grid:
        periods /= np.gcd.reduce(array.offsets, axis=0)
    steps = PHASE_STEP / (2 * np.pi * xz.std(axis=0))
    counts = np.ceil(np.minimum(periods, 2) / steps)
    u, *vertical = (np.arange(-n, n + 1) * step for n, step in zip(counts, steps, strict=True))
    v = vertical[0][vertical[0] >= 0] if vertical else np.zeros(1)

    sample = np.random.default_rng(0).permutation(xz)[:SAMPLED_CHANNELS]
    power = beam_power(sample, np.full(len(sample), 1 / len(sample)), u, v)
    i, j = np.nonzero(power > CANDIDATE_POWER)
    offsets = np.column_stack([u[i], v[j]])[:, : xz.shape[1]]
    # The norm of an offset times this matrix is the offset's RMS phase over the channels.
    to_rms_phase = 2 * np.pi * np.linalg.cholesky(xz.T @ xz / len(xz))
    offsets = offsets[np.linalg.norm(offsets @ to_rms_phase, axis=1) > 1]
    offsets = offsets[np.argsort(np.linalg.norm(offsets, axis=1))[:MAX_CANDIDATES]]

    # Near a lobe the wrapped phases are linear in the position, so a least-squares fit of their
    # slope gives the step to the peak.
    phasors = steering(xz, offsets).T
    offsets -= (np.linalg.pinv(xz) @ np.angle(phasors * phasors.mean(axis=0).conj())).T / (
        2 * np.pi
    )
    found = np.abs(steering(xz, offsets).mean(axis=1)) ** 2 >= LOBE_POWER
    found &= np.linalg.norm(offsets @ to_rms_phase, axis=1) > 1
    lobes = np.pad(offsets[found], ((0, 0), (0, 2 - xz.shape[1]))).round(9)
    lobes[(lobes[:, 1] < 0) | ((lobes[:, 1] == 0) & (lobes[:, 0] < 0))] *= -1
    lobes = np.unique(lobes + 0.0, axis=0)
    return np.asarray(lobes[np.argsort(np.linalg.norm(lobes, axis=1))])

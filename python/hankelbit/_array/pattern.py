"""The beam pattern of an array on a grid, and the part of it that a field of view can meet.

Two directions whose cosines differ by d have the correlation
``B(f) = |mean(exp(j·2π·position·f))|²``, where ``f = spacing·d`` is in cycles per grid step.
B has the period 1, so one period holds the whole pattern.
"""

import itertools
import math

import numpy as np

from hankelbit._array.field_of_view import View, in_view
from hankelbit._beams import beam_power, grid_beam_power
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray

# The pattern is measured with this many samples per lobe. They miss a peak by at most 0.003 dB on a
# line, and 0.08 dB on a plane.
LINE_OVERSAMPLING, PLANE_OVERSAMPLING = 64, 16


def period_in_view(shape: tuple[int, ...], spacing: Array, view: View) -> Array:
    """`in_view` over one period of `shape` samples, in the order of an FFT."""
    f, g = (np.arange(n) / n for n in shape)
    aliases = itertools.product((f, f - 1), (g, g - 1)[: len(g)])
    return np.asarray(
        np.any([in_view(a / spacing[0], b / spacing[1], view) for a, b in aliases], 0)
    )


def neighbourhood_max(values: Array) -> Array:
    """The largest of each sample of a period and the eight around it."""
    for axis in (0, 1):
        values = np.maximum(values, np.maximum(np.roll(values, 1, axis), np.roll(values, -1, axis)))
    return values


def peak_sidelobe_db(array: AntennaArray, view: View) -> float:
    """The level of the highest sidelobe in view, or -inf if there is none.

    Where the edge of the view cuts the flank of a lobe, the level at the edge counts as a peak.
    """
    planar = len(array.grid_shape) == 2
    counts = np.bincount(array.flat_offsets, minlength=math.prod(array.grid_shape))
    counts = counts.reshape(array.grid_shape[0], -1)
    factors = (PLANE_OVERSAMPLING,) * 2 if planar else (LINE_OVERSAMPLING, 1)
    shape = tuple(n * factor for n, factor in zip(counts.shape, factors, strict=True))
    level = np.sqrt(grid_beam_power(counts, shape)) / len(array)
    level *= period_in_view(shape, np.broadcast_to(array.spacing, 2), view)
    peaks = level == neighbourhood_max(level)
    peaks[0, 0] = False
    highest = level[peaks].max(initial=0)
    return 20 * math.log10(highest) if highest > 1e-9 else -math.inf


def beamwidths_deg(array: AntennaArray) -> list[float]:
    """The half-power beamwidth at broadside on each axis; 180 if the power never falls to half."""
    widths = []
    for x in array.wavelengths.reshape(len(array), -1).T:
        # The half-power point lies near d = 0.13 / std(x), so this range covers it.
        d = np.linspace(0, min(1, 0.5 / x.std()), 257)
        power = beam_power(x, np.full(len(x), 1 / len(x)), d)
        k = int(np.argmax(power < 0.5))
        edge = np.interp(0.5, power[[k, k - 1]], d[[k, k - 1]]) if k else 1
        widths.append(2 * math.degrees(math.asin(edge)))
    return widths

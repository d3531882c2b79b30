"""Places the antennas of a MIMO radar, by minimising the peak sidelobe

    max_f |Σ_t exp(j·2π·tx_t·f)|² · |Σ_r exp(j·2π·rx_r·f)|² / channels²

over the offsets f between two directions in view that lie outside the beam. The core anneals a
layout in which TX and RX each keep their extent. The best split of the aperture between them is not
known beforehand, so the search starts from many splits, and the better layouts go on to longer
rounds.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._array import pattern
from hankelbit._array.field_of_view import FieldOfView, View, checked_view, in_view
from hankelbit._backend import core
from hankelbit._checks import Array, Seed

if TYPE_CHECKING:
    from hankelbit._core_baseline import _AnnealedFields

# This limit holds for the transmitters and for the receivers separately.
MAX_ANTENNAS = 64
# On a larger aperture, the default effort makes too few moves to beat a random layout by much.
MAX_POSITIONS = 8192
MAX_EFFORT = 1000

# The beam may be this many times as wide as the filled array's, as judged by the standard deviation
# of the positions. A wider beam allows lower sidelobes. The paper's array has 1.14.
MAX_BROADENING = 1.25
# Sidelobes begin at this multiple of the filled array's first null. From 1.1 to 1.25 the results
# are alike. With a larger radius, a high first sidelobe could pass as part of the beam.
BEAM_RADIUS = 1.1
# The search takes this many samples per lobe, which miss a peak by at most 0.3 dB on each axis.
OVERSAMPLING = 6
# Each round anneals this many layouts. All rounds get the same work, so each of the last few
# layouts gets the most.
ROUNDS = (64, 16, 4)
# At effort 1 the pattern is evaluated at one offset this many times, which takes about two seconds.
WORK = 3e8
# These are the first and the last temperature of the annealing. They are divided by the number of
# antennas, since moving one of many antennas changes the pattern less.
TEMPERATURES = (0.7, 0.15)


def design_mimo(
    n_tx: int,
    n_rx: int,
    aperture: int | tuple[int, int],
    *,
    field_of_view_deg: FieldOfView | None = None,
    spacing: float | tuple[float, float] = 0.5,
    min_gap: int | tuple[int, int] = 1,
    effort: float = 1,
    rng: Seed = None,
) -> tuple[Array, Array]:
    """TX and RX grid positions with low sidelobes, for `LinearArray.mimo` or `PlanarArray.mimo`.

    The beam is held to about 1.25 times the width of the filled array's.

    Parameters
    ----------
    n_tx
        The number of transmitters, up to 64.
    n_rx
        The number of receivers, up to 64.
    aperture
        The grid positions that the virtual array spans, exactly: M, or ``(P, Q)`` for a plane. At
        most 8,192 in all.
    field_of_view_deg
        As in `estimate`. Only the sidelobes between two directions in this view count.
    spacing
        The grid step in wavelengths; for a plane also a horizontal and a vertical one. A step that
        puts grating lobes into the view is refused, since no layout removes them.
    min_gap
        The least distance in grid steps between two transmitters, and between two receivers. A
        transmitter and a receiver are not kept apart: either set can be shifted as a whole. On a
        plane it is the side of an antenna's footprint, or its width and height.
    effort
        Scales the length of the search, which at 1 is a few seconds at any size.
    rng
        A seed or a generator. The same seed gives the same layout.

    Returns
    -------
    tx : ndarray
        ``(n_tx,)``, or ``(n_tx, 2)`` for a plane: positions in grid steps, as sorted integers from
        0.
    rx : ndarray
        ``(n_rx,)`` or ``(n_rx, 2)``, likewise.

    Examples
    --------
    >>> import hankelbit as hb
    >>> tx, rx = design_mimo(3, 4, aperture=24, min_gap=2, effort=0.02, rng=0)
    >>> array = hb.LinearArray.mimo(tx, rx)
    >>> array.n_channels, array.aperture
    (12, 24)
    """
    counts = (
        check.integer("n_tx", n_tx, 1, MAX_ANTENNAS),
        check.integer("n_rx", n_rx, 1, MAX_ANTENNAS),
    )
    planar = check.numeric("aperture", aperture).ndim > 0
    sides = _per_axis("aperture", aperture, planar)
    shape = np.array([*(check.integer("aperture", side, 2) for side in sides), 1][:2])
    if shape.prod() > MAX_POSITIONS:
        raise ValueError(
            f"the aperture has {shape.prod():,} positions; the limit is {MAX_POSITIONS:,}"
        )
    gap = np.resize(
        [check.integer("min_gap", g, 1) for g in _per_axis("min_gap", min_gap, planar)], 2
    )
    steps = np.resize(
        [check.positive("spacing", s) for s in _per_axis("spacing", spacing, planar)], 2
    )
    view = checked_view(field_of_view_deg)
    if len(view) > 2 and not planar:
        raise ValueError("field_of_view_deg limits the elevation, which a linear array cannot tell")
    if check.positive("effort", effort) > MAX_EFFORT:
        raise ValueError(f"effort must be at most {MAX_EFFORT}, got {effort}")
    if math.prod(counts) <= len(sides):
        raise ValueError(
            f"{n_tx} TX and {n_rx} RX cannot span a {'plane' if planar else 'line'}: "
            f"that takes at least {len(sides) + 1} channels"
        )
    _refuse_grating_lobes(steps, view, planar)

    generator = np.random.default_rng(rng)
    starts = [
        (
            _initial_layout(counts[0], span, gap, generator),
            _initial_layout(counts[1], shape - 1 - span, gap, generator),
        )
        for span in _stratified_sample(_tx_spans(counts, shape, gap), ROUNDS[0], generator)
    ]
    best = _search(starts, shape, gap, _sidelobe_offsets(shape, steps, view), effort, generator)
    tx, rx = (np.unique(points.astype(np.int64), axis=0) for points in (best["tx"], best["rx"]))
    return (tx, rx) if planar else (tx[:, 0].copy(), rx[:, 0].copy())


def _per_axis(name: str, value: Any, planar: bool) -> list[Any]:
    shape = check.numeric(name, value).shape
    if shape == ():
        return [value] * (1 + planar)
    if shape == (2,) and planar:
        return list(value)
    allowed = "a number or a pair" if planar else "one number for a linear array"
    raise ValueError(f"{name} must be {allowed}, got shape {shape}")


def _refuse_grating_lobes(steps: Array, view: View, planar: bool) -> None:
    # The opposite edges of the view may look alike, as they do at a spacing of half a wavelength.
    du, dv = np.outer((1 + 1e-6) / steps, [0, 1, -1])
    lobes = in_view(du, dv[: 2 if planar else 1], view)
    if lobes.ravel()[1:].any():
        limits = np.floor(10 * np.degrees(np.arcsin(np.minimum(1, 0.5 / steps)))) / 10
        advice = f"±{limits[0]:g}°" + (f" by ±{limits[1]:g}°" if planar else "")
        raise ValueError(
            "this spacing puts grating lobes into the view, whatever the layout; reduce it, or "
            f"narrow field_of_view_deg to {advice}"
        )


def _tx_spans(counts: tuple[int, int], shape: Array, gap: Array) -> Array:
    """``(n, 2)``: every extent of the transmitters that leaves the receivers room in the rest."""

    def holds(count: int, spans: Array) -> Array:
        if count == 1:
            return np.asarray(~spans.any(axis=1))
        return np.asarray((spans // gap + 1).prod(axis=1) >= count)

    spans = np.argwhere(np.ones(shape))
    spans = spans[holds(counts[0], spans) & holds(counts[1], shape - 1 - spans)]
    if not len(spans):
        need = f"at least {(sum(counts) - 2) * gap[0] + 1}" if shape[1] == 1 else "more"
        sizes = " × ".join(map(str, shape[shape > 1]))
        raise ValueError(
            f"{counts[0]} TX and {counts[1]} RX do not fit into an aperture of {sizes}: with this "
            f"min_gap they need {need} positions"
        )
    return spans


def _stratified_sample(values: Array, count: int, generator: np.random.Generator) -> Array:
    """A stratified sample: one value at random from each of `count` equal parts."""
    places = (np.arange(count) + generator.random(count)) * len(values) / count
    return np.asarray(values[places.astype(int)])


def _initial_layout(count: int, span: Array, gap: Array, generator: np.random.Generator) -> Array:
    """``(count, 2)``: an initial layout, with two opposite corners and random lattice points."""
    lines = span // gap + 1
    cells = np.argwhere(np.ones(lines)) * span // np.maximum(lines - 1, 1)
    points = np.vstack([cells[0], span, generator.permutation(cells[1:-1])])[:count]
    # Use the other diagonal half of the time, since no move of a single antenna leads there.
    if generator.random() < 0.5:
        points[:, 1] = span[1] - points[:, 1]
    return points


def _sidelobe_offsets(shape: Array, steps: Array, view: View) -> Array:
    """``(n, 2)``, in cycles per step: the offsets that are in view and outside the main beam.

    The pattern is symmetric, so half a period is enough.
    """
    samples = tuple(np.where(shape > 1, OVERSAMPLING * shape, 1))
    # The view is widened by one sample, or else a lobe's flank could rise unseen at its edge.
    wanted = pattern.neighbourhood_max(pattern.period_in_view(samples, steps, view))
    offsets = np.argwhere(wanted[: samples[0] // 2 + 1]) / samples
    offsets -= np.rint(offsets)
    return np.asarray(offsets[np.linalg.norm(offsets * shape, axis=1) >= BEAM_RADIUS])


def _search(
    layouts: list[tuple[Array, Array]],
    shape: Array,
    gap: Array,
    offsets: Array,
    effort: float,
    generator: np.random.Generator,
) -> _AnnealedFields:
    first, last = np.divide(TEMPERATURES, sum(map(len, layouts[0])))
    # Neighbouring offsets reject the same moves, so a random order rejects a bad move sooner.
    offsets = generator.permutation(offsets)
    for count in ROUNDS:
        results = [
            core.anneal(
                tx=tx,
                rx=rx,
                gap=gap,
                offsets=offsets,
                spread=np.sqrt((shape**2 - 1) / 12) / MAX_BROADENING,
                first_temperature=first,
                last_temperature=last,
                work=effort * WORK / (len(ROUNDS) * count),
                seed=int(generator.integers(2**63)),
            )
            for tx, rx in layouts[:count]
        ]
        results.sort(key=lambda result: result["cost"])
        layouts = [(result["tx"], result["rx"]) for result in results]
    return results[0]

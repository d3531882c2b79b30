"""The directions in the snapshots of a frame's detections."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hankelbit._checks import Array
from hankelbit.dither import Dither, quantize
from hankelbit.estimation import Method, estimate
from hankelbit.geometry import LinearArray
from hankelbit.onebit import OneBitData
from hankelbit.result import Estimate


class Echoes(NamedTuple):
    """One row per target; several may share a detection."""

    detection: Array
    azimuth_deg: Array
    azimuth_std_deg: Array
    magnitude: Array
    converged: Array


@dataclass(frozen=True)
class AngleFinder:
    array: LinearArray
    dither: Dither | None  # None leaves the snapshots unquantised
    comparisons: int | None
    n_targets: int | None
    method: Method
    view: tuple[float, float]

    def __call__(self, snapshots: Array, rng: np.random.Generator) -> Echoes:
        # Each snapshot gets its own gain, so that one dither width suits them all.
        scale = np.abs(snapshots.view(np.float32)).max(axis=1)
        scale[scale == 0] = 1
        samples = (snapshots.view(np.float32) / scale[:, None]).view(np.complex64)
        data: Array | OneBitData = samples
        if self.dither is not None:
            data = quantize(
                samples, self.array, self.dither, comparisons=self.comparisons, delta=2, rng=rng
            )
        solve = partial(estimate, method=self.method, array=self.array, field_of_view_deg=self.view)
        result = solve(data, self.n_targets)
        echoes = _flattened(result, np.arange(len(scale)), scale)
        # The detector has seen an echo in these, though one snapshot alone does not prove it.
        unproven = np.flatnonzero(result.n_targets == 0)
        if not unproven.size:
            return echoes
        strongest = _flattened(solve(_rows(data, unproven), 1, false_alarm=1), unproven, scale)
        return Echoes(*map(np.concatenate, zip(echoes, strongest, strict=True)))


def _rows(data: Array | OneBitData, rows: Array) -> Array | OneBitData:
    if not isinstance(data, OneBitData):
        return data[rows]
    thresholds = None if data.thresholds is None else data.thresholds[rows]
    return OneBitData.from_packed(
        data.array, data.channel, data.packed[rows], thresholds, data.delta
    )


def _flattened(result: Estimate, detections: Array, scale: Array) -> Echoes:
    row, _ = found = np.nonzero(np.abs(result.amplitudes) > 0)
    status = result.status[row]
    return Echoes(
        detections[row],
        result.azimuth_deg[found],
        result.azimuth_std_deg[found],
        np.abs(result.amplitudes[found]) * scale[detections[row]],
        (status != "not_converged") & (status != "diverged"),
    )

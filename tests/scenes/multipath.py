"""Cells with indirect paths, and how often exactly their direct targets are found."""

from typing import NamedTuple

import numpy as np

import hankelbit as hb
from tests.scenes.line import Array, Rng, random_targets, sine

LAYOUTS = {
    "5 × 9": ([0, 11, 29, 52, 68], [0, 3, 7, 16, 22, 35, 45, 53, 58]),
    "3 × 4": ([0, 4, 8], [0, 1, 2, 3]),
}
SNR_DB = 20


class Cell(NamedTuple):
    direct: int  # targets
    pair: bool  # its one end is the first target's direction, if there is a target

    def draw(self, tx: Array, rx: Array, rng: Rng) -> tuple[Array, Array]:
        """The sines of the direct targets, and the noiseless samples."""
        ends = max(self.direct, 1) + 1 if self.pair else self.direct
        sines = rng.permutation(random_targets(ends)(rng, np.ptp(tx) + np.ptp(rx) + 1)[0])

        def path(out: float, back: float) -> Array:
            return np.exp(1j * np.pi * np.add.outer(tx * out, rx * back)).ravel()

        waves = [path(u, u) for u in sines[: self.direct]]
        if self.pair:
            kept = rng.uniform(0.3, 0.9) if self.direct else 1
            waves.append(kept * (path(sines[0], sines[-1]) + path(sines[-1], sines[0])))
        return np.sort(sines[: self.direct]), np.exp(2j * np.pi * rng.random(len(waves))) @ waves

    def bits(self, trials: int, layout: str = "5 × 9") -> tuple[Array, hb.OneBitData]:
        rng, (tx, rx) = np.random.default_rng(0), map(np.array, LAYOUTS[layout])
        truth, x = map(np.array, zip(*(self.draw(tx, rx, rng) for _ in range(trials)), strict=True))
        x += 10 ** (-SNR_DB / 20) * rng.normal(0, 0.5**0.5, (*x.shape, 2)) @ [1, 1j]
        return truth, hb.quantize(
            x, hb.LinearArray.mimo(tx, rx), "stratified", comparisons=8, rng=rng
        )


def share_right(truth: Array, data: hb.OneBitData, multipath: bool) -> float:
    """The share of trials with the right count, and every target within 1/M."""
    found = hb.estimate(data, multipath=multipath)
    padded = np.hstack([found.azimuth_deg, np.full(truth.shape, np.nan)])
    errors = sine(padded[:, : truth.shape[1]]) - truth
    close = (np.abs(errors) < 1 / (np.ptp(data.array.positions) + 1)).all(axis=1)
    return float(np.mean(close & (found.n_targets == truth.shape[1])))


CELLS = {
    "A pair alone": Cell(0, True),
    "A pair and its direct echo": Cell(1, True),
    "A pair, its direct echo and another target": Cell(2, True),
    "One target": Cell(1, False),
    "Two targets": Cell(2, False),
    "Four targets": Cell(4, False),
}

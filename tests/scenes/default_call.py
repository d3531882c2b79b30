"""The default call against an FFT beamformer: the workloads behind the headline figures."""

from collections.abc import Callable

import numpy as np
from scipy import fft

import hankelbit as hb
from tests.scenes.line import PAPER, Array, random_targets

BATCH = 2000
FFT_POINTS, FFT_BLOCK = 512, 100


def snapshots(targets: int, batch: int = BATCH) -> Array:
    """A complex64 batch at 20 dB, in which each snapshot has its own angles and phases."""
    rng = np.random.default_rng(targets)
    sines = np.array([random_targets(targets)(rng, PAPER.aperture)[0] for _ in range(batch)])
    phases = np.exp(2j * np.pi * rng.random(sines.shape))
    x = hb.simulate(PAPER, np.degrees(np.arcsin(sines)), 20, amplitudes=phases, rng=rng)
    return x.astype(np.complex64)


def eight_thresholds(
    x: Array, delta: str | None = None, array: hb.LinearArray = PAPER
) -> hb.OneBitData:
    return hb.quantize(x, array, "stratified", comparisons=8, delta=delta, shared=True, rng=0)


def one_by_one(bits: hb.OneBitData, count: int) -> list[hb.OneBitData]:
    return [
        hb.OneBitData.from_packed(PAPER, bits.channel, row, bits.thresholds, bits.delta)
        for row in bits.packed[:count]
    ]


def fft_beamformer(x: Array) -> Callable[[], list[Array]]:
    """Finds only the strongest bin, from samples that are unquantised and already zero-filled."""
    full = PAPER.zero_filled(x)

    def strongest(block: Array) -> Array:
        spectrum = fft.fft(block, FFT_POINTS)
        return (spectrum.real**2 + spectrum.imag**2).argmax(axis=1)

    return lambda: [strongest(full[k : k + FFT_BLOCK]) for k in range(0, len(full), FFT_BLOCK)]

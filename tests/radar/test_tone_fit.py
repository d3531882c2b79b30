"""The core's tone fit and noise floor against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from hankelbit._backend import core
from tests.helpers import find_cells
from tests.reference.chain import hann
from tests.scenes.recorder import small_radar

SEEDS, OFFSETS = st.integers(0, 2**32 - 1), st.floats(-0.45, 0.45)


def complex_noise(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


@given(SEEDS, OFFSETS, st.integers(1, 12), st.sampled_from([64, 100, 256]), st.floats(0, 0.5))
def test_a_tone_in_range_is_the_generalised_least_squares_fit(seed, offset, channels, size, noise):
    rng, time = np.random.default_rng(seed), np.arange(size) / size
    peak = rng.integers(size)
    x = np.exp(2j * np.pi * (rng.random((channels, 1)) + (peak + offset) * time))
    x += noise * complex_noise(rng, channels, size)
    # The three windowed bins see the samples only through this subspace.
    basis, _ = np.linalg.qr(
        hann(size)[:, None] * np.exp(2j * np.pi * np.outer(time, peak + np.r_[-1:2]))
    )

    def left(bins):
        tone = np.exp(2j * np.pi * bins * time) @ basis.conj()
        return -np.sum(np.abs(x @ basis.conj() @ tone.conj()) ** 2) / np.sum(np.abs(tone) ** 2)

    best = minimize_scalar(left, bounds=(peak - 1, peak + 1), method="bounded").x
    bins, _, _ = core.fit_tone(np.fft.fft(x * hann(size)).astype(np.complex64), peak)
    # The core stops within a third of the standard deviation.
    assert bins == pytest.approx(best, abs=2e-3 + 0.3 * noise / np.sqrt(size * channels))


@given(SEEDS, OFFSETS, OFFSETS, st.floats(-2, 2), st.sampled_from([16, 24, 64]))
def test_a_walking_tone_gives_its_place_its_walk_and_its_amplitudes(
    seed, down, across, walk, loops
):
    rng, samples = np.random.default_rng(seed), 64
    t, n = np.ix_(np.arange(loops) / loops - 0.5, np.arange(samples) / samples - 0.5)
    amplitudes, doppler, distance = complex_noise(rng, 4), 5 + down, 20 + across
    tone = np.exp(2j * np.pi * (doppler * t + distance * n + walk * t * n))
    x = tone[:, None] * amplitudes[:, None] + 1e-2 * complex_noise(rng, loops, 4, samples)
    cells = find_cells(small_radar(tx_order=[0], n_loops=loops), x[:, None]).strongest(1)
    assert [*cells.doppler, *cells.distance] == pytest.approx([doppler, distance], abs=0.01)
    assert cells.walk == pytest.approx([walk], abs=0.05)
    turned = cells.snapshots[0] * np.exp(-1j * np.angle(np.vdot(amplitudes, cells.snapshots[0])))
    assert turned == pytest.approx(amplitudes, abs=0.01 * np.linalg.norm(amplitudes))


@pytest.mark.parametrize("channels", [1, 4, 192])
def test_the_floor_is_the_mean_of_noise_and_shrugs_off_a_crowd(channels):
    power = np.random.default_rng(0).gamma(channels, 3 / channels, (128, 500))
    assert core.noise_floors(power, channels).mean() == pytest.approx(3, rel=0.05)
    power[::2] *= 1000
    assert core.noise_floors(power, channels).mean() < 3 * (1 + 1.6 / np.sqrt(channels))

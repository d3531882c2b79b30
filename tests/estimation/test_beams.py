"""The beam sum, in its blocks and by FFT, against its definition."""

import numpy as np
import pytest

from hankelbit import _beams


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("batch", [(), (3,)])
def test_the_blocks_add_up_to_the_whole_sum(monkeypatch, axes, batch):
    monkeypatch.setattr(_beams, "CHANNELS_PER_BLOCK", 4)
    monkeypatch.setattr(_beams, "VALUES_PER_BLOCK", 15)
    rng = np.random.default_rng(0)
    xz = rng.uniform(-5, 5, (11, 2)) * [1, axes - 1]
    weights = rng.normal(size=(*batch, 22)).view(complex)
    u, v = np.linspace(-2, 2, 7), np.linspace(0, 1, 5)
    paths = np.add.outer(np.outer(u, xz[:, 0]), 0 * v).swapaxes(1, 2) + np.outer(v, xz[:, 1])
    expected = np.abs(np.einsum("...n,uvn->...uv", weights, np.exp(-2j * np.pi * paths))) ** 2
    positions = xz if axes == 2 else xz[:, 0]
    np.testing.assert_allclose(_beams.beam_power(positions, weights, u, v), expected)
    np.testing.assert_allclose(_beams.beam_power(positions, weights, u), expected[..., 0])


def test_the_fft_gives_the_same_beams_on_a_grid():
    weights = np.random.default_rng(1).normal(size=(4, 6)).view(complex)
    positions = 0.5 * np.argwhere(np.ones(weights.shape))
    u, v = np.fft.fftfreq(16, 0.5), np.fft.fftfreq(8, 0.5)
    np.testing.assert_allclose(
        _beams.grid_beam_power(weights, (16, 8)),
        _beams.beam_power(positions, weights.ravel(), u, v),
    )

import numpy as np
import pytest

import hankelbit as hb
from hankelbit.spectra import esprit, fft_spectrum, music_spectrum


@pytest.mark.parametrize("spacing", [0.3, 0.5, 0.6])
@pytest.mark.parametrize("length", [63, 64])
def test_all_three_find_off_grid_targets(length, spacing):
    angles = [-41.3, 7.77, 33.21]
    x = hb.simulate(hb.LinearArray(range(length), spacing), angles)
    np.testing.assert_allclose(esprit(x, 3, spacing), angles, atol=1e-7)
    np.testing.assert_allclose(music_spectrum(x, 3, spacing).peaks_deg(3), angles, atol=0.02)
    np.testing.assert_allclose(fft_spectrum(x, spacing).peaks_deg(3), angles, atol=0.15)


def test_interpolation_beats_the_grid():
    x = hb.simulate(hb.LinearArray(range(32)), [12.34])
    assert fft_spectrum(x, oversample=4).peaks_deg(1) == pytest.approx([12.34], abs=0.01)


def test_esprit_does_not_invent_tones():
    assert esprit(hb.simulate(hb.LinearArray(range(32)), [10]), 3) == pytest.approx([10])

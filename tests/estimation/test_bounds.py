import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import gaussian, generators
from tests.reference import likelihood
from tests.scenes.line import PAPER, PAPER_ANGLES


@settings(max_examples=settings().max_examples // 4)
@given(generators, st.integers(1, 3), st.floats(-5, 20), st.booleans())
def test_the_bound_is_the_inverse_fisher_information(rng, count, snr_db, quantised):
    positions = np.r_[3, 4, rng.choice(np.arange(5, 60), 14, replace=False)]
    array = hb.LinearArray(positions, 0.4, gains=1 + 0.2 * gaussian(rng, 16))
    angles = np.array([-40, 5, 35])[:count] + rng.uniform(-5, 5, count)
    amplitudes = np.exp(2j * np.pi * rng.random(count)) * rng.uniform(0.5, 1, count)
    known = {}
    if quantised:
        known = {"channel": rng.integers(0, 16, 200), "thresholds": gaussian(rng, 200)}
    sines = np.sin(np.radians(angles))
    expected = likelihood.sine_bound(array, sines, amplitudes, 10 ** (-snr_db / 20), **known)
    bound = hb.cramer_rao_bound_deg(array, angles, snr_db, amplitudes=amplitudes, **known)
    np.testing.assert_allclose(np.radians(bound) * np.cos(np.radians(angles)), expected, rtol=1e-4)


def test_one_target_on_a_uniform_array_has_the_textbook_bound():
    n, snr = 20, 100
    bound = hb.cramer_rao_bound_deg(hb.LinearArray(range(n)), 0, 20)
    assert np.radians(bound) == pytest.approx([np.sqrt(6 / (snr * n * (n * n - 1))) / np.pi])


def test_a_zero_threshold_costs_two_over_pi_at_low_snr():
    free = hb.cramer_rao_bound_deg(PAPER, PAPER_ANGLES, -40)
    signs = hb.cramer_rao_bound_deg(
        PAPER, PAPER_ANGLES, -40, channel=range(48), thresholds=np.zeros(48)
    )
    np.testing.assert_allclose((free / signs) ** 2, 2 / np.pi, rtol=1e-3)

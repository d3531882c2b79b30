import numpy as np
import pytest

import hankelbit as hb
from scenes import PAPER


def test_the_papers_array():
    offsets, counts = np.unique(PAPER.offsets, return_counts=True)
    assert (PAPER.n_channels, offsets.size, PAPER.aperture) == (48, 44, 152)
    assert offsets[counts == 2].tolist() == [46, 64, 100, 136]


def test_mimo_channels_are_tx_major():
    assert hb.LinearArray.mimo([10, 0], [0, 1, 3]).positions.tolist() == [10, 11, 13, 0, 1, 3]


def test_phase_rises_with_position_for_a_positive_azimuth():
    np.testing.assert_allclose(
        hb.simulate(hb.LinearArray([1, 0, 2]), [30]), [1j, 1, -1], atol=1e-15
    )


@pytest.mark.parametrize(
    ("positions", "spacing", "limit"), [([0, 1], 0.5, 90), ([0, 1], 1, 30), ([1, 3, 7], 0.5, 30)]
)
def test_unambiguous_field_of_view(positions, spacing, limit):
    view = hb.LinearArray(positions, spacing).unambiguous_field_of_view_deg
    assert view == pytest.approx((-limit, limit))


def test_zero_filling_averages_repeats_and_removes_gains():
    array = hb.LinearArray([5, 8, 5], gains=[1, 2j, 1])
    np.testing.assert_allclose(array.zero_filled([1, 2j, 3]), [2, 0, 0, 1])


def test_snr_is_per_unit_target_and_channel():
    noise = hb.simulate(PAPER, [], snr_db=20, batch=500, rng=0)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.01, rel=0.03)

"""What crosses the binding: set-ups by keyword, and estimates by name."""

import dataclasses

import numpy as np
import pytest

import hankelbit as hb
from hankelbit._backend import core

PAPER = hb.LinearArray.paper()


def estimate_of(array, azimuth, elevation, amplitudes):
    fields = dict.fromkeys(field.name for field in dataclasses.fields(hb.Estimate))
    known = {"azimuth_deg": azimuth, "elevation_deg": elevation, "amplitudes": amplitudes}
    return hb.Estimate(**fields | {k: np.array(v) for k, v in known.items()} | {"_array": array})


def test_the_released_fields_keep_their_order():
    assert hb.Estimate.__match_args__[:8] == (
        "azimuth_deg", "azimuth_std_deg", "amplitudes", "n_targets", "status", "noise_std",
        "iterations", "residuals",
    )  # fmt: skip


@pytest.mark.parametrize("method", ["ml", "iht"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_line_gives_nan_for_each_targets_elevation(method, dtype):
    x = hb.simulate(PAPER, [-20, 31], snr_db=30, rng=0)
    for data, shape in ((x, (2,)), (np.stack([x, x, x]), (3, 2))):
        result = hb.estimate(data, None, method, array=PAPER, dtype=dtype)
        for values in (result.elevation_deg, result.elevation_std_deg):
            assert (values.shape, values.dtype) == (shape, dtype)
            assert np.isnan(values).all()


def test_a_planar_array_is_completed_by_column_and_then_row():
    array = hb.PlanarArray([(1, 2), (5, 2), (2, 4)])
    result = estimate_of(array, [[30], [np.nan]], [[20], [np.nan]], [[2j], [np.nan]])
    p, q = np.ogrid[1:6, 2:5]
    u, v = np.sin(np.radians(30)) * np.cos(np.radians(20)), np.sin(np.radians(20))
    expected = [2j * np.exp(1j * np.pi * (p * u + q * v)), np.zeros((5, 3))]
    np.testing.assert_allclose(result.completed, expected, atol=1e-12)


def test_nothing_is_completed_off_the_grid():
    array = hb.LinearArray.from_wavelengths([0, 0.5, np.sqrt(2), np.pi])
    with pytest.raises(ValueError, match="completed needs a grid"):
        _ = estimate_of(array, [10], [np.nan], [1j]).completed


def test_a_misspelt_field_of_the_setup_is_refused():
    with pytest.raises(TypeError, match="unexpected keyword 'spaceing'"):
        core.Setup(positions=[0, 1], spaceing=0.5)

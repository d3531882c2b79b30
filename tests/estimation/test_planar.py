"""The default estimator on planes, and on arrays off the grid."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import assert_close, generators
from tests.reference import likelihood
from tests.scenes.planar import DESIGN, SECOND, PlanarExperiment, scattered

TURN = np.exp(2j * np.pi * np.arange(24) / 24)
CIRCLE = hb.PlanarArray.from_wavelengths(1.7 * np.column_stack([TURN.real, TURN.imag]))
FILLED = hb.PlanarArray(np.indices((8, 6)).reshape(2, -1).T)


def assert_directions(result, azimuth, elevation, tolerance):
    assert result.status == "ok"
    np.testing.assert_allclose(result.azimuth_deg, azimuth, atol=tolerance, rtol=0)
    np.testing.assert_allclose(result.elevation_deg, elevation, atol=tolerance, rtol=0)


def random_array(rng, kind):
    gains = rng.uniform(0.5, 2, 40) * np.exp(2j * np.pi * rng.random(40))
    offset = rng.integers(-50, 50, 2)
    if kind == "grid":
        places = np.r_[[(0, 0), (1, 0), (0, 1)], rng.integers(0, (24, 12), (37, 2))]
        return hb.PlanarArray(offset + places, tuple(rng.uniform(0.2, 0.5, 2)), gains)
    places = rng.random((40, 2)) * (12, 5)
    if kind == "slanted":
        places = places @ [[0.8, 0.6], [-0.3, 0.4]]
    return hb.PlanarArray.from_wavelengths(offset + places, gains=gains)


@given(generators, st.integers(1, 3), st.sampled_from(["grid", "scattered", "slanted"]))
def test_noiseless_targets_are_recovered_on_any_plane(rng, count, kind):
    array = random_array(rng, kind)
    azimuth = np.sort(rng.choice(np.arange(-60, 60, 24), count, replace=False)) + rng.random(count)
    elevation = rng.uniform(-50, 50, count)
    amplitudes = rng.uniform(0.5, 1, count) * np.exp(2j * np.pi * rng.random(count))
    x = hb.simulate(array, azimuth, elevation_deg=elevation, amplitudes=amplitudes)
    result = hb.estimate(x, array=array)
    assert_directions(result, azimuth, elevation, 1e-4)
    assert_close(result.amplitudes, amplitudes, 1e-3)


@given(generators, st.integers(1, 3), st.floats(5, 200))
def test_noiseless_targets_are_recovered_on_a_line_off_the_grid(rng, count, length):
    array = hb.LinearArray.from_wavelengths(rng.uniform(-3, length, 40))
    azimuth = np.sort(rng.choice(np.arange(-60, 60, 24), count, replace=False)) + rng.random(count)
    amplitudes = rng.uniform(0.5, 1, count) * np.exp(2j * np.pi * rng.random(count))
    result = hb.estimate(hb.simulate(array, azimuth, amplitudes=amplitudes), array=array)
    np.testing.assert_allclose(result.azimuth_deg, azimuth, atol=1e-4)
    assert_close(result.amplitudes, amplitudes, 1e-3)
    assert np.isnan([result.elevation_deg, result.elevation_std_deg]).all()


@pytest.mark.parametrize("array", [DESIGN, CIRCLE], ids=["grid", "circle"])
def test_exact_path_lengths_give_the_angles_and_their_signs(array):
    # x is horizontal and z vertical, both rising with the positions; a nearer antenna leads.
    az, el = np.radians([40, 30])
    source = 1e7 * np.array([np.sin(az) * np.cos(el), np.cos(az) * np.cos(el), np.sin(el)])
    antennas = np.insert(array.wavelengths, 1, 0, axis=1)
    x = np.exp(-2j * np.pi * np.linalg.norm(source - antennas, axis=1))
    bits = hb.quantize(x, array, "stratified", comparisons=44, rng=0)
    assert_directions(hb.estimate(bits), [40], [30], 0.1)


@pytest.mark.parametrize("quantised", [False, True])
@pytest.mark.parametrize("array", [DESIGN, CIRCLE], ids=["grid", "circle"])
def test_the_bound_is_the_inverse_of_the_fisher_information(array, quantised):
    angles, amplitudes = np.array([[-35.0, 50], [42, -20]]), np.array([1, 0.6j])
    x = hb.simulate(array, angles[0], 10, elevation_deg=angles[1], amplitudes=amplitudes, rng=0)
    bits = hb.quantize(x, array, "uniform", comparisons=3, rng=0)
    known = {"channel": bits.channel, "thresholds": bits.thresholds} if quantised else {}
    bound = hb.cramer_rao_bound_deg(
        array, angles[0], 10, elevation_deg=angles[1], amplitudes=amplitudes, **known
    )
    expected = likelihood.angle_bound(array, angles, amplitudes, 10**-0.5, **known)
    np.testing.assert_allclose(bound, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("array", "count"),
    [(DESIGN, 2), (SECOND, 2), (scattered(0), 3)],
    ids=["design", "second", "off"],
)
def test_errors_reach_the_bound_and_match_the_stated_deviations(array, count):
    outcome = PlanarExperiment(array, count, comparisons=44).run(200)
    assert outcome.right >= 0.96
    assert all(0.9 < ratio < 1.2 for ratio in outcome.over_bound)
    assert all(0.9 <= share <= 0.985 for share in outcome.coverage)


@pytest.mark.parametrize("view", [None, ((-20, 45), (-10, 15))], ids=["whole", "part"])
@pytest.mark.parametrize("array", [DESIGN, CIRCLE, FILLED], ids=["sparse", "circle", "filled"])
def test_noise_alone_raises_false_alarms_at_the_stated_rate(array, view):
    x = hb.simulate(array, [], 0, batch=2000, rng=0)
    result = hb.estimate(x, array=array, false_alarm=0.05, field_of_view_deg=view)
    assert 0.025 < np.mean(result.n_targets > 0) < 0.07


def test_a_field_of_view_limits_both_angles():
    x = hb.simulate(DESIGN, [-50, -10, 20], 30, elevation_deg=[5, 40, -8], rng=0)
    result = hb.estimate(x, array=DESIGN, field_of_view_deg=((-30, 30), (-15, 15)))
    assert_directions(result, [20], [-8], 0.1)
    result = hb.estimate(x, array=DESIGN, field_of_view_deg=(-30, 30))
    assert_directions(result, [-10, 20], [40, -8], 0.1)
    with pytest.raises(ValueError, match="linear array cannot tell"):
        hb.estimate(x, array=hb.LinearArray(range(48)), field_of_view_deg=((-9, 9), (-9, 9)))


@pytest.mark.parametrize("array", [DESIGN, scattered(1)], ids=["grid", "off"])
def test_a_tone_outside_the_visible_disc_is_no_target_and_hides_none(array):
    invisible = 3 * np.exp(2j * np.pi * array.wavelengths @ [0.85, 0.8])
    x = hb.simulate(array, 10, 30, elevation_deg=-20, rng=0) + invisible
    assert_directions(hb.estimate(x, array=array), [10], [-20], 0.1)
    assert hb.estimate(invisible, 1, array=array).status == "fewer_targets"


@pytest.mark.parametrize(("azimuth", "elevation"), [(90, 30), (-90, -50), (25, 90), (0, -90)])
def test_targets_on_the_rim_are_kept_with_honest_deviations(azimuth, elevation):
    array = hb.PlanarArray(FILLED.positions, 0.4)
    x = hb.simulate(array, azimuth, 30, elevation_deg=elevation, batch=50, rng=0)
    result = hb.estimate(x, 1, array=array)
    assert (result.status == "ok").all()
    assert np.mean(np.abs(result.elevation_deg - elevation) < 4 * result.elevation_std_deg) > 0.9
    assert np.mean(np.abs(result.azimuth_deg - azimuth) < 4 * result.azimuth_std_deg) > 0.9


def test_a_nearly_flat_array_keeps_its_target_and_admits_what_it_cannot_tell():
    heights = np.random.default_rng(0).normal(0, 0.015, 32)
    array = hb.PlanarArray.from_wavelengths(np.column_stack([0.4 * np.arange(32), heights]))
    x = hb.simulate(array, 40, 10, elevation_deg=30, batch=200, rng=0)
    result = hb.estimate(x, 1, array=array)
    assert np.mean(result.status == "ok") > 0.97
    assert np.nanmedian(result.elevation_std_deg) > 15
    assert np.mean(np.abs(result.azimuth_deg - 40) < 3 * result.azimuth_std_deg) > 0.85


def test_comparisons_of_one_row_alone_are_refused():
    channel = np.flatnonzero(FILLED.positions[:, 1] == 2)
    with pytest.raises(ValueError, match="lie on a line"):
        hb.estimate(hb.OneBitData(FILLED, channel, np.full(8, 1 + 1j), None, 2))


def test_a_search_grid_past_the_limit_is_refused():
    array = hb.PlanarArray([(0, 0), (1, 0), (0, 1), (60000, 3), (7, 60000)])
    with pytest.raises(ValueError, match=r"search grid would exceed 2\^22 points"):
        hb.estimate(np.ones(5), array=array)
    assert np.isfinite(hb.cramer_rao_bound_deg(array, 0, 20)).all()


def checkerboard(step):
    return hb.PlanarArray([(p, q) for p in range(9) for q in range(9) if (p + q) % 2 == 0], step)


@pytest.mark.parametrize(
    ("array", "words", "safe_view"),
    [
        (hb.PlanarArray(FILLED.positions, (0.5, 1)), "0.0° and elevation 30.0°", (-25, 25)),
        (checkerboard(0.5), "35.3° and elevation 30.0°", (-25, 25)),
        (
            hb.PlanarArray.from_wavelengths(
                FILLED.positions * (0.5, 1) + np.random.default_rng(0).normal(0, 0.01, (48, 2))
            ),
            r"elevation (29|30)\.\d°",
            (-25, 25),
        ),
    ],
    ids=["rows", "diagonal", "nearly a grid"],
)
def test_grating_lobes_warn_until_the_view_is_narrowed(array, words, safe_view):
    x = hb.simulate(array, 55, 30, elevation_deg=20, rng=0)
    with pytest.warns(hb.AmbiguityWarning, match=words):
        hb.estimate(x, array=array)
    result = hb.estimate(x, array=array, field_of_view_deg=((-90, 90), safe_view))
    assert_directions(result, [55], [20], 0.4)


def test_arrays_without_grating_lobes_do_not_warn():
    jitter = np.random.default_rng(0).normal(0, 0.003, 30)
    nearly_uniform = hb.LinearArray.from_wavelengths(np.arange(30) / 2 + jitter)
    hexagonal = checkerboard((0.5 / np.sqrt(3), 0.5))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for array in (nearly_uniform, hexagonal, FILLED, CIRCLE, DESIGN):
            result = hb.estimate(hb.simulate(array, 70, 40, rng=0), 1, array=array)
            np.testing.assert_allclose(result.azimuth_deg, 70, atol=0.3)


def test_batches_threads_and_the_reusable_estimator_agree():
    x = hb.simulate(DESIGN, [-20, 33], 20, elevation_deg=[12, -25], batch=60, rng=0)
    bits = hb.quantize(x, DESIGN, "stratified", comparisons=8, shared=True, rng=1)
    view = ((-60, 60), (-40, 40))
    estimator = hb.Estimator(
        DESIGN, bits.channel, bits.thresholds, bits.delta, field_of_view_deg=view
    )
    batch = hb.estimate(bits, 2, workers=2, field_of_view_deg=view)
    alone = [pickle.loads(pickle.dumps(estimator))(row, 2).elevation_deg for row in bits.packed]
    assert np.mean(np.abs(batch.elevation_deg - alone) < 0.3 * batch.elevation_std_deg) >= 0.99
    np.testing.assert_allclose(batch.elevation_deg - [12, -25], 0, atol=0.6)
    truth = hb.simulate(DESIGN.filled(), [-20, 33], elevation_deg=[12, -25])
    assert_close(batch.completed[0], truth.reshape(DESIGN.aperture), 0.15)


@given(generators, st.integers(3, 10), st.integers(1, 40), st.booleans())
def test_arbitrary_bits_give_finite_results(rng, channels, comparisons, on_grid):
    places = np.r_[[(0, 0), (1, 0), (0, 1)], rng.integers(0, 9, (channels - 3, 2))]
    array = hb.PlanarArray(places)
    if not on_grid:
        array = hb.PlanarArray.from_wavelengths(0.3 * places + 0.1 * rng.random(places.shape))
    channel = np.r_[0, 1, 2, rng.integers(0, channels, comparisons)]
    signs = rng.choice([-1.0, 1.0], 2 * channel.size).view(complex)
    thresholds = rng.integers(-2, 3, 2 * channel.size).astype(float).view(complex)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hb.AmbiguityWarning)
        result = hb.estimate(
            hb.OneBitData(array, channel, signs, thresholds, 2), false_alarm=rng.choice([0.01, 1])
        )
    values = (result.azimuth_deg, result.elevation_deg, result.amplitudes)
    assert np.isfinite([*values, result.azimuth_std_deg, result.elevation_std_deg]).all()

"""The Hankel methods on planar arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import assert_close, generators
from tests.reference import linear
from tests.scenes.planar_completion import ARRAYS, cosines, recovery_error, two_targets

SPARSE = ARRAYS["6 × 8"]
every_method = pytest.mark.parametrize("method", ["iht", "interval_svt", "svt"])


def full(columns, rows, **options):
    return hb.PlanarArray(np.indices((columns, rows)).reshape(2, -1).T, **options)


def snapshot(array, uv, amplitudes=None):
    """Free of noise. Unlike hb.simulate, it also takes tones outside the visible disc."""
    amplitudes = np.exp(1j * np.arange(len(uv)) ** 2) if amplitudes is None else amplitudes
    return array.gains * (np.exp(2j * np.pi * array.wavelengths @ np.transpose(uv)) @ amplitudes)


def assert_directions(result, uv, tolerance):
    assert result.status == "ok"
    found = cosines(result.azimuth_deg, result.elevation_deg)
    assert len(found) == len(uv)
    assert np.abs(found[:, None] - uv).max(axis=2).min(axis=0).max() < tolerance


@pytest.mark.parametrize(
    ("method", "share"), [("iht", 0.95), ("interval_svt", 0.95), ("svt", 0.85)]
)
@pytest.mark.parametrize("name", ARRAYS)
def test_two_targets_from_the_papers_dither(name, method, share):
    outcome = two_targets(ARRAYS[name], method, 40)
    assert outcome.found >= share
    assert outcome.coverage >= 0.9


@pytest.mark.parametrize("n_targets", [None, 5])
@pytest.mark.parametrize("seed", range(4))
def test_exact_recovery_of_rank_five_from_an_eighth_of_the_samples(seed, n_targets):
    assert recovery_error(seed, n_targets) < 1e-5


@every_method
@pytest.mark.parametrize(
    ("size", "uv"),
    [
        ((12, 9), [(0.3, -0.4), (0.3, 0.2)]),
        ((12, 9), [(-0.5, 0.1), (0.4, 0.1)]),
        ((10, 10), [(-0.3, -0.3), (-0.3, 0.3), (0.3, -0.3), (0.3, 0.3)]),
        ((10, 10), [(0.2, 0.5), (0.5, 0.2)]),
        ((16, 2), [(-0.5, 0.3), (0.1, -0.2), (0.6, 0.3)]),
        ((2, 16), [(0.3, -0.5), (-0.2, 0.1), (0.3, 0.6)]),
        ((2, 2), [(0.3, -0.5)]),
    ],
    ids=["same u", "same v", "square", "mirrored", "two rows", "two columns", "four antennas"],
)
def test_angles_are_paired(size, uv, method):
    array = full(*size)
    result = hb.estimate(snapshot(array, uv), len(uv), method, array=array)
    assert_directions(result, uv, 1e-5)


@pytest.mark.parametrize("dtype", ["F", "D"])
def test_gains_spacings_and_origin_reach_the_amplitudes(dtype):
    rng = np.random.default_rng(0)
    gains = 3 * rng.uniform(0.5, 2, 48) * np.exp(2j * np.pi * rng.random(48))
    array = hb.PlanarArray(SPARSE.positions + np.array([5, -7]), (0.5, 0.4), gains=gains)
    uv, amplitudes = [(-0.4, 0.3), (0.2, -0.1)], np.array([2j, 1 - 1j])
    result = hb.estimate(snapshot(array, uv, amplitudes).astype(dtype), 2, "iht", array=array)
    assert_directions(result, uv, 1e-3)
    assert_close(result.amplitudes, amplitudes, 0.02)
    assert_close(result.completed, snapshot(array.filled(), uv, amplitudes).reshape(32, 16), 0.02)


def test_svt_is_the_papers_iteration_on_the_block_hankel_matrix():
    x = hb.simulate(SPARSE, [-30, 25], 20, elevation_deg=[10, -5], rng=0)
    bits = hb.quantize(x, SPARSE, "hankel", rng=1)
    signs, _ = bits.to_matrices()
    tau = 10 * bits.delta / 2 * np.sqrt(signs.size)
    solved = hb.svt(bits.delta / 2 * signs, signs != 0, tau=tau, rank=4)
    expected = linear.block_average(solved.matrix, SPARSE.aperture)
    # The two start their partial SVDs differently, and each shrinkage is right to 1e-4.
    assert_close(hb.estimate(bits, 2, "svt").completed, expected, 1e-4)


@pytest.mark.parametrize(
    ("uv", "view", "seen"),
    [
        ([(0.2, 0.1), (0.85, -0.8)], None, 1),
        ([(0.85, -0.8)], None, 0),
        ([(0.2, 0.1), (-0.7, 0.2)], (-20, 20), 1),
        ([(-0.7, 0.2)], (-20, 20), 0),
    ],
)
def test_the_completed_array_holds_tones_that_are_not_reported(uv, view, seen):
    result = hb.estimate(snapshot(SPARSE, uv), None, "iht", array=SPARSE, field_of_view_deg=view)
    assert result.azimuth_deg.size == seen
    assert_close(result.completed, snapshot(SPARSE.filled(), uv).reshape(32, 16), 1e-4)


def test_a_completion_that_goes_astray_shows_it_in_its_deviations():
    astray = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        truth = rng.permuted([[-50, -25, 0, 20, 45], [-25, -12, 0, 12, 25]], axis=1)
        phases = np.exp(2j * np.pi * rng.random(5))
        x = hb.simulate(SPARSE, truth[0], 30, elevation_deg=truth[1], amplitudes=phases, rng=rng)
        result = hb.estimate(hb.quantize(x, SPARSE, "hankel", rng=rng), 5, "svt")
        error = np.abs(np.c_[result.azimuth_deg, result.elevation_deg][:, None] - truth.T)
        deviation = np.c_[result.azimuth_std_deg, result.elevation_std_deg][:, None]
        astray += np.count_nonzero(error.max(axis=2).min(axis=1) > 3)
        assert (error < 4 * deviation).all(axis=2).any(axis=1).all()
    assert astray >= 3


@every_method
def test_a_batch_equals_its_snapshots(method):
    x = hb.simulate(SPARSE, [-30, 25], 20, elevation_deg=[10, -5], batch=3, rng=0)
    batch = hb.estimate(x, 2, method, array=SPARSE)
    alone = hb.estimate(x[2], 2, method, array=SPARSE)
    assert batch.completed.shape == (3, 32, 16)
    np.testing.assert_array_equal(batch.completed[2], alone.completed)
    np.testing.assert_array_equal(batch.elevation_deg[2], alone.elevation_deg)


@every_method
@pytest.mark.parametrize(
    "array",
    [
        hb.LinearArray.from_wavelengths(np.sqrt([0, 0.3, 2, 3, 7])),
        hb.PlanarArray.from_wavelengths(np.random.default_rng(0).uniform(0, 3, (12, 2))),
    ],
)
def test_off_the_grid_the_error_says_so(array, method):
    with pytest.raises(ValueError, match="needs a grid"):
        hb.estimate(hb.simulate(array, [10]), 1, method, array=array)


@pytest.mark.parametrize(
    ("method", "side", "limit"),
    [("svt", 65, 4096), ("interval_svt", 65, 4096), ("iht", 257, 65536), ("iht", 60000, 65536)],
)
def test_too_large_a_grid_is_refused(method, side, limit):
    array = hb.PlanarArray([(0, 0), (1, 0), (0, 1), (side - 1, side - 1), (side - 1, 0)])
    with pytest.raises(ValueError, match=f"limited to {limit} positions"):
        hb.estimate(np.ones(5), 1, method, array=array)


@settings(max_examples=40)
@given(
    generators,
    st.integers(2, 7),
    st.integers(2, 5),
    st.sampled_from(["iht", "interval_svt", "svt"]),
)
def test_arbitrary_bits_give_finite_results(rng, columns, rows, method):
    array = hb.PlanarArray(
        np.r_[[(0, 0), (1, 0), (0, 1)], rng.integers(0, (columns, rows), (9, 2))]
    )
    channel = np.r_[0:12, rng.integers(0, 12, 30)]
    signs = rng.choice([-1.0, 1.0], 2 * channel.size, p=[p := rng.random(), 1 - p]).view(complex)
    thresholds = rng.integers(-2, 3, 2 * channel.size).astype(float).view(complex)
    bits = hb.OneBitData(array, channel, signs, thresholds, 2)
    result = hb.estimate(bits, None, method, false_alarm=1)
    angles = result.azimuth_deg, result.elevation_deg
    deviations = result.azimuth_std_deg, result.elevation_std_deg
    assert all(np.isfinite(v).all() for v in (*angles, *deviations, result.completed))

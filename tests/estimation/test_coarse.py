"""Intervals, the automatic width, and a known noise level."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import METHODS, generators, scales
from tests.reference import likelihood
from tests.scenes.coarse import comparators, run, signs_with_exact, unquantised
from tests.scenes.line import PAPER, PAPER_ANGLES, paper_bits
from tests.scenes.planar import DESIGN

OPEN = complex(np.inf, np.inf)
X = hb.simulate(PAPER, PAPER_ANGLES, 20, rng=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_intervals_of_comparisons_give_their_estimate(seed):
    bits = paper_bits(seed, dither="stratified", comparisons=8)
    lower, upper = (
        ends.reshape(2, -1).T.copy().view(complex)[:, 0] for ends in likelihood.cells(bits)
    )
    expected, result = hb.estimate(bits, 2), hb.estimate(hb.IntervalData(PAPER, lower, upper), 2)
    assert (
        np.abs(result.azimuth_deg - expected.azimuth_deg) < 0.1 * expected.azimuth_std_deg
    ).all()


@given(generators, scales, st.sampled_from([PAPER, DESIGN]))
def test_exact_and_missing_channels_are_the_samples_of_the_others(rng, scale, array):
    x = scale * hb.simulate(array, [-40, 25], 20, elevation_deg=[10, -15], batch=2, rng=rng)
    missing = rng.random(x.shape) < 0.15
    data = hb.IntervalData(array, np.where(missing, -OPEN, x), np.where(missing, OPEN, x))
    np.testing.assert_array_equal(data.missing, missing)
    result = hb.estimate(data, 2)
    for row, gone in enumerate(missing):
        expected = hb.estimate(x[row, ~gone], 2, array=array.select(np.flatnonzero(~gone)))
        np.testing.assert_allclose(result.azimuth_deg[row], expected.azimuth_deg, atol=2e-3)
        np.testing.assert_allclose(result.azimuth_std_deg[row], expected.azimuth_std_deg, rtol=0.03)
        assert result.noise_std[row] == pytest.approx(expected.noise_std, rel=0.03)


def test_a_snapshot_with_nothing_in_it_has_no_target():
    data = hb.IntervalData(PAPER, [X, np.full(48, -OPEN)], [X, np.full(48, OPEN)])
    assert hb.estimate(data).n_targets.tolist() == [2, 0]
    assert hb.estimate(data, 2).status.tolist() == ["ok", "fewer_targets"]


@pytest.mark.parametrize("batch", [False, True])
def test_missing_channels_that_open_grating_lobes_warn(batch):
    array = hb.LinearArray(range(16))
    x = hb.simulate(array, 10, 20, rng=0)
    lower, upper = x.copy(), x.copy()
    lower[::2], upper[::2] = -OPEN, OPEN
    data = hb.IntervalData(array, *([x, end] if batch else end for end in (lower, upper)))
    with pytest.warns(hb.AmbiguityWarning, match="±30.0°"):
        hb.estimate(data)


@given(generators, st.sampled_from(["F", "D"]))
def test_arbitrary_intervals_give_finite_results(rng, dtype):
    ends = np.sort(rng.choice([-np.inf, -2, -1, 0, 0, 1, 1.5, np.inf], (48, 2, 2)), axis=-1)
    ends[np.isinf(ends).all(axis=-1)] = -np.inf, np.inf
    lower, upper = (ends[..., k].copy().view(complex)[:, 0].astype(dtype) for k in (0, 1))
    noise_std = rng.choice([None, 1e-9, 0.1, 1e9])
    result = hb.estimate(hb.IntervalData(PAPER, lower, upper), false_alarm=0.5, noise_std=noise_std)
    assert np.isfinite([*result.azimuth_deg, *result.azimuth_std_deg, result.noise_std]).all()
    assert result.amplitudes.dtype == dtype


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: hb.IntervalData(PAPER, X + 1j, X), "Q at index 0 has lower above upper"),
        (lambda: hb.IntervalData(PAPER, X, X + complex(np.nan, 0)), "I at index 0 is NaN"),
        (lambda: hb.IntervalData(PAPER, X + OPEN, X + OPEN), "no finite number"),
        (lambda: hb.IntervalData(PAPER, X.real, X), "must be complex"),
        (lambda: hb.IntervalData(PAPER, X, [X, X]), "but upper has"),
        (lambda: hb.IntervalData(PAPER, X[1:], X[1:]), "one value per channel"),
        (
            lambda: hb.estimate(hb.IntervalData(PAPER, X - OPEN, X + OPEN)),
            "every channel is missing",
        ),
        (lambda: hb.estimate(hb.IntervalData(PAPER, X, X), method="svt"), "needs method='ml'"),
        (lambda: hb.estimate(X, array=PAPER, noise_std=0), "noise_std must be positive"),
        (lambda: hb.estimate(X, array=PAPER, noise_std=[1, 2]), "one a snapshot"),
        (lambda: hb.quantize(X, PAPER, delta="best"), "a number or 'auto'"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_the_automatic_width_follows_the_rms_and_not_the_peak():
    spiky = np.r_[np.sqrt(96) + 0j, np.zeros(47)]
    for x in (spiky, np.full(48, 1 + 1j)):
        widths = [
            hb.quantize(x, PAPER, "uniform", comparisons=n, delta="auto").delta for n in (1, 8)
        ]
        assert widths == pytest.approx([2, 3.456], abs=1e-3)
    assert hb.quantize(spiky, PAPER, delta="auto").delta == pytest.approx(2 * np.sqrt(96))


@pytest.mark.parametrize(
    ("targets", "convert"),
    [(3, comparators(1, "auto")), (5, comparators(2, "auto")), (3, signs_with_exact(6))],
    ids=["one comparison", "two", "signs"],
)
def test_very_few_bits_find_several_targets(targets, convert):
    assert run(targets, convert, 200).right >= 0.93


def test_a_known_noise_level_counts_a_crowd_or_admits_it():
    assert run(12, comparators(44), 100, noise_known=True).right >= 0.85
    assert run(24, comparators(8), 40, noise_known=True).unexplained >= 0.9


@pytest.mark.parametrize(
    "array", [PAPER, hb.LinearArray(range(4)), hb.LinearArray([0, 1])], ids=len
)
@pytest.mark.parametrize("snr_db", [20, 50])
def test_mismatch_gives_no_ghosts_and_no_complaint(array, snr_db):
    shares = run(1, unquantised, 300, array, noise_known=True, mismatch_db=-15, snr_db=snr_db)
    assert shares.right >= 0.96


def test_noise_alone_keeps_its_false_alarm_rate_with_the_level_known():
    assert run(0, comparators(8), 600, noise_known=True).right >= 0.98


@pytest.mark.parametrize("method", METHODS)
def test_each_snapshot_can_have_its_own_noise_level(method):
    x = hb.simulate(PAPER, [], 0, batch=2, rng=0)
    result = hb.estimate(x, None, method, array=PAPER, noise_std=[1, 0.1])
    assert result.status.tolist() == ["ok", "unexplained"]
    assert hb.estimate(x, None, method, array=PAPER).status.tolist() == ["ok", "ok"]


def test_the_reusable_estimator_keeps_its_noise_level():
    pair = hb.LinearArray([0, 1])
    bits = hb.quantize(hb.simulate(pair, 20, 20, rng=0), pair, "stratified", comparisons=16, rng=0)
    estimator = hb.Estimator(pair, bits.channel, bits.thresholds, bits.delta, noise_std=0.1)
    result = pickle.loads(pickle.dumps(estimator))(bits.packed)
    assert result.azimuth_deg == pytest.approx([20], abs=5)

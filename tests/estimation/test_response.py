"""Arrays as they are built: steering vectors, estimates and bounds, and what is refused."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import speed_of_light

import hankelbit as hb
from tests.helpers import assert_close, gaussian, generators
from tests.reference.response import echo

CARRIER = 77e9
HALF_WAVE = speed_of_light / CARRIER / 2
PAPER = hb.LinearArray.paper()
LINE = [1, 19, 37, 55, 79, 91], [12, 22, 25, 39, 58, 62, 70, 73]
PLANE = (
    [(0, 2), (16, 3), (15, 0), (10, 8), (2, 5), (10, 4)],
    [(0, 2), (15, 2), (9, 0), (2, 7), (12, 4), (12, 3), (12, 2), (13, 0)],
)


class Built:
    """An array with its response, and the same antennas in metres for the reference."""

    def __init__(self, planar, bandwidth_hz=2e9, offset_m=(0.05, 0.01)):
        antennas, offset = (PLANE, offset_m) if planar else (LINE, (offset_m[0], 0))
        self.planar, self.bandwidth_hz = planar, bandwidth_hz
        self.ideal = (hb.PlanarArray if planar else hb.LinearArray).mimo(*antennas)
        self.array = self.ideal.with_response(
            carrier_hz=CARRIER, bandwidth_hz=bandwidth_hz, tx_offset_m=offset
        )
        steps = [np.array(group) if planar else np.outer(group, [1, 0]) for group in antennas]
        self.metres = [
            (group - group.mean(axis=0)) * HALF_WAVE + side * np.array(offset) / 2
            for group, side in zip(steps, (1, -1), strict=True)
        ]

    def echo(self, azimuth, elevation, range_m, bins_beyond=0.0):
        angles = azimuth, elevation * self.planar
        return echo(*self.metres, angles, range_m, bins_beyond, CARRIER, self.bandwidth_hz)


def noisy(x, rng, snr_db=25):
    return x + 10 ** (-snr_db / 20) / np.sqrt(2) * gaussian(rng, *x.shape)


def bits_of(x, array):
    return hb.quantize(x, array, "stratified", comparisons=8, delta="auto", rng=1)


def codes_of(x, array, step=0.25):
    lower = (np.floor(x.view(float) / step) * step).view(complex)
    return hb.IntervalData(array, lower, lower + step * (1 + 1j))


@settings(max_examples=40)
@given(generators, st.booleans(), st.sampled_from([0, 5e8, 4e9]), st.floats(0.8, 300))
def test_steering_vectors_follow_the_exact_paths(rng, planar, bandwidth_hz, range_m):
    built = Built(planar, bandwidth_hz, rng.uniform(-0.08, 0.08, 2))
    azimuth, elevation = rng.uniform(-80, 80), rng.uniform(-50, 50) * planar
    beyond = rng.uniform(-0.5, 0.5) * (bandwidth_hz > 0)
    expected = built.echo(azimuth, elevation, range_m, beyond)
    found = built.array.steering(azimuth, elevation, range_m=range_m, bin_offset=beyond).ravel()
    # A steering vector is defined up to one complex factor.
    assert_close(found * np.vdot(found, expected) / np.vdot(found, found), expected, 1e-4)


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("measure", [bits_of, codes_of, None])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_each_row_of_a_batch_has_a_range_of_its_own(planar, measure, dtype):
    built, rng = Built(planar), np.random.default_rng(3)
    ranges = np.array([1.5, 40, 1.5, 3, 3, 0.9, 200, 2, 6, 1.1])
    x = np.array([built.echo(-47, 10, r, 0.3) + built.echo(28, -15, r, -0.2) for r in ranges])
    x = noisy(x, rng).astype(dtype)
    data = {"data": x, "array": built.array}
    if measure is not None:
        data = {"data": measure(x.astype(complex) if measure is codes_of else x, built.array)}
    result = hb.estimate(**data, range_m=ranges, false_alarm=1e-4)
    assert list(result.n_targets) == [2] * len(ranges)
    assert (np.abs(result.azimuth_deg[:, :2] - [-47, 28]) < 5 * result.azimuth_std_deg[:, :2]).all()
    assert result.azimuth_std_deg[:, :2].max() < (0.5 if planar else 0.1)


@pytest.mark.parametrize("bandwidth_hz", [0, 2e9])
@pytest.mark.parametrize("pattern", [-1, 0, 1])
def test_the_taper_of_a_near_target_gives_no_ghost(bandwidth_hz, pattern):
    """The antennas' patterns may cancel the taper of the spreading loss, or double it."""
    built, rng = Built(False, bandwidth_hz), np.random.default_rng(11)
    tapers = [np.abs(Built(False, 0).echo(azimuth, 0, 1.5)) for azimuth in (-50, 35)]
    waves = [built.echo(a, 0, 1.5) * t**pattern for a, t in zip((-50, 35), tapers, strict=True)]
    x = noisy(np.exp(2j * np.pi * rng.random((100, 2))) @ waves, rng, 30)
    assert np.mean(hb.estimate(x, array=built.array, range_m=1.5).n_targets == 2) > 0.93


def test_a_result_does_not_depend_on_the_ranges_before_it():
    built, rng = Built(False), np.random.default_rng(4)
    ranges = [2.0, 2.0, 0.6, 2.5, 2.0]
    x = noisy(np.array([built.echo(50, 0, r) + built.echo(-9, 0, r) for r in ranges]), rng)
    forward = hb.estimate(x, array=built.array, range_m=ranges)
    backward = hb.estimate(x[::-1], array=built.array, range_m=ranges[::-1])
    np.testing.assert_array_equal(forward.azimuth_deg, backward.azimuth_deg[::-1])


def test_an_estimator_takes_the_range_with_each_call_and_keeps_its_response_in_a_pickle():
    built, rng = Built(False), np.random.default_rng(5)
    bits = bits_of(noisy(built.echo(55, 0, 1.2), rng), built.array)
    estimator = hb.Estimator(bits.array, bits.channel, bits.thresholds, bits.delta)
    result = pickle.loads(pickle.dumps(estimator))(bits.packed, range_m=1.2)
    np.testing.assert_allclose(result.azimuth_deg, [55], atol=0.1)


def test_a_carrier_alone_changes_nothing_in_the_far_field():
    x = hb.simulate(PAPER, [-57, -34], 20, batch=20, rng=6)
    plain = hb.estimate(x, array=PAPER)
    stated = hb.estimate(x, array=PAPER.with_response(carrier_hz=CARRIER, tx_offset_m=0.05))
    np.testing.assert_array_equal(stated.azimuth_deg, plain.azimuth_deg)


@pytest.mark.parametrize("snr_db", [0, 10, 40])
def test_antenna_errors_give_no_ghosts_and_error_bars_near_the_bound(snr_db):
    array, rng = PAPER.with_response(phase_error_deg=10, gain_error_db=1), np.random.default_rng(7)
    errors = [gaussian(rng, 400, count).view(float).reshape(400, count, 2) for count in (6, 8)]
    tx, rx = (np.exp(e @ [np.log(10) / 20, 1j * np.radians(10)]) for e in errors)
    x = (tx[:, :, None] * rx[:, None]).reshape(400, 48) * PAPER.steering(20).ravel()
    result = hb.estimate(noisy(x, rng, snr_db), array=array)
    alone = result.n_targets == 1
    assert alone.mean() > 0.96
    error = np.sqrt(np.mean((result.azimuth_deg[alone, 0] - 20) ** 2))
    bound = hb.cramer_rao_bound_deg(array, [20], snr_db)[0]
    assert 0.8 * bound < error < 1.25 * bound
    assert 0.8 * error < np.median(result.azimuth_std_deg[alone, 0]) < 1.25 * error


def test_antenna_errors_that_change_a_little_with_the_direction_give_no_ghosts():
    ideal, rng = hb.LinearArray.mimo([0, 4, 8], range(4)), np.random.default_rng(13)

    def errors(size, *shape):
        tx, rx = (np.exp(size * gaussian(rng, *shape, count)) for count in (3, 4))
        return (tx[..., None] * rx[..., None, :]).reshape(*shape, 12)

    waves = ideal.steering([17, -30]) * errors(0.06, 200, 1) * errors(0.01, 200, 2)
    amplitudes = [1, 0.3] * np.exp(2j * np.pi * rng.random((200, 1, 2)))
    x = noisy((amplitudes @ waves)[:, 0], rng, 57)
    result = hb.estimate(x, array=ideal.with_response(phase_error_deg=5, gain_error_db=0.5))
    assert np.mean(result.n_targets == 2) > 0.95


class TestTable:
    AZIMUTH = np.arange(-50, 51, 2.0)

    @staticmethod
    def response(azimuth):
        """The paper's array, with large fixed errors and some that change with the angle."""
        fixed, bend = np.random.default_rng(8).normal(size=(2, 48))
        sine = np.sin(np.radians(np.atleast_1d(azimuth)))[:, None]
        return np.exp(1j * (np.pi * sine * PAPER.positions + 2 * fixed + 0.5 * bend * sine**2))

    def array(self, scale=1):
        table = hb.SteeringTable(self.AZIMUTH, scale * self.response(self.AZIMUTH))
        return PAPER.with_response(table=table)

    def test_targets_between_its_angles_are_found_whatever_the_scale_of_each_row(self):
        rng = np.random.default_rng(9)
        x = noisy(self.response([-31.3, 14.9]).sum(axis=0), rng)
        result = hb.estimate(bits_of(x, self.array(1e3 * gaussian(rng, len(self.AZIMUTH), 1))))
        assert result.status == "ok"
        np.testing.assert_allclose(result.azimuth_deg, [-31.3, 14.9], atol=0.05)

    def test_error_bars_allow_for_its_noise(self):
        rng = np.random.default_rng(12)
        azimuth = rng.uniform(-45, 45, 400)
        table = hb.SteeringTable(self.AZIMUTH, noisy(self.response(self.AZIMUTH), rng, 25))
        x = noisy(self.response(azimuth), rng, 40)
        result = hb.estimate(x, 1, array=PAPER.with_response(table=table))
        errors = (result.azimuth_deg[:, 0] - azimuth) / result.azimuth_std_deg[:, 0]
        assert 0.4 < errors.std() < 1.3

    @pytest.mark.parametrize("azimuth", [-70, 53, 80])
    def test_a_target_beyond_its_angles_is_not_ok(self, azimuth):
        x = noisy(self.response([10, azimuth]).sum(axis=0), np.random.default_rng(10))
        assert hb.estimate(x, array=self.array()).status == "outside_table"

    @pytest.mark.parametrize(
        ("azimuth", "samples", "message"),
        [
            ([0, 10], np.ones((2, 48)), "must be complex"),
            ([0, 10], np.ones((48, 2), complex), "transpose"),
            ([0, 100], np.ones((2, 48), complex), "within ±90"),
            ([5, 5], np.ones((2, 48), complex), "2 times"),
            ([0, 10], np.zeros((2, 48), complex), "all zero"),
            ([0, 10], np.full((2, 48), np.nan * 1j), "NaN|finite"),
            ([0, 10], np.ones((2, 47), complex), "47 channels"),
        ],
    )
    def test_a_bad_one_is_refused_by_name(self, azimuth, samples, message):
        with pytest.raises((ValueError, TypeError), match=message):
            PAPER.with_response(table=hb.SteeringTable(azimuth, samples))


@pytest.mark.parametrize(
    ("response", "message"),
    [
        ({"carrier_hz": 77}, "in Hz"),
        ({"carrier_hz": CARRIER, "bandwidth_hz": 2}, "in Hz"),
        ({"bandwidth_hz": 2e9}, "needs carrier_hz"),
        ({"tx_offset_m": 0.05}, "needs carrier_hz"),
        ({"carrier_hz": CARRIER, "tx_offset_m": (0, 0.01)}, "vertical"),
        ({"carrier_hz": CARRIER, "tx_offset_m": (0, 0, 1)}, "shape"),
        ({"carrier_hz": np.nan}, "carrier_hz"),
        ({"phase_error_deg": 45}, "0 to 30"),
        ({"gain_error_db": -1}, "gain_error_db"),
        ({"table": np.ones((2, 48))}, "SteeringTable"),
    ],
)
def test_a_bad_response_is_refused_by_name(response, message):
    with pytest.raises((ValueError, TypeError), match=message):
        PAPER.with_response(**response)


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        ({}, {"range_m": 3}, "needs the wavelength"),
        ({"carrier_hz": CARRIER}, {"range_m": 0}, "positive"),
        ({"carrier_hz": CARRIER}, {"range_m": np.nan}, "positive|NaN"),
        ({"carrier_hz": CARRIER}, {"range_m": 0.02}, "can search only from"),
        ({"carrier_hz": CARRIER}, {"range_m": [3, 4]}, "one a snapshot"),
        ({"carrier_hz": CARRIER}, {"range_m": 3, "method": "iht"}, "plane waves"),
        ({"phase_error_deg": 5}, {"method": "svt"}, "phase_error_deg"),
        ({"carrier_hz": CARRIER, "bandwidth_hz": 1e9}, {"multipath": True}, "bandwidth_hz"),
    ],
)
def test_what_an_estimate_cannot_take_is_refused_by_name(response, options, message):
    x = hb.simulate(PAPER, [10], 20, rng=0)
    with pytest.raises(ValueError, match=message):
        hb.estimate(x, array=PAPER.with_response(**response), **options)

"""`calibrate_thresholds` on receivers whose true thresholds the simulator knows."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import hankelbit as hb
from tests.scenes.receivers import TRAFFIC, Build, Scene, Unit, circular

BUILDS = {
    "stratified": Build(),
    "one comparison": Build("4 × 10", comparisons=1),
    "uniform": Build("5 × 8", dither="uniform", comparisons=3),
    "one ladder for all": Build(dither="ladder", comparisons=4),
    "unequal gains": Build(gain_db=2),
    "plane": Build("plane"),
    "small": Build("3 × 4", comparisons=16),
}
TRAFFICS = {
    "one target": Scene(),
    "two targets": Scene((0, 0)),
    "varying power": Scene((0, -6), level_db=6),
    "noise": Scene(snr_db=-20),
}


def receiver(build=BUILDS["stratified"], scene=TRAFFIC, snapshots=1000, **changes):
    unit = Unit(replace(build, **changes), np.random.default_rng(100))
    return unit, unit.look(scene, snapshots)[1]


def error(thresholds, unit):
    """In units of the signal's RMS."""
    return np.sqrt(np.mean(np.abs(thresholds - unit.actual) ** 2) / 2)


def relabelled(unit, signs):
    return hb.OneBitData(unit.array, unit.channel, signs, unit.nominal, unit.delta)


@pytest.mark.parametrize("scene", TRAFFICS.values(), ids=TRAFFICS)
@pytest.mark.parametrize("build", BUILDS.values(), ids=BUILDS)
def test_offsets_shrink_and_good_thresholds_stay(build, scene):
    unit, x = receiver(build, scene, 2000, receiver_offset=0.05, comparator_offset=0.02)
    learnt = hb.calibrate_thresholds(unit.bits(x))
    # These snapshots tell a lone comparator to about 0.05, and the offsets are 0.1 or more.
    assert error(learnt.thresholds, unit) < max(0.4 * error(unit.nominal, unit), 0.07)
    assert not learnt.stuck.any()

    unit.actual = unit.nominal
    learnt = hb.calibrate_thresholds(unit.bits(x))
    # A duty cycle of these snapshots alone would be off by 0.03 or more.
    assert error(learnt.thresholds, unit) < 0.012
    assert not learnt.stuck.any()


def test_the_error_keeps_falling_on_traffic_that_is_not_gaussian():
    unit, x = receiver(scene=Scene(), snapshots=20_000, receiver_offset=0.05)
    assert error(hb.calibrate_thresholds(unit.bits(x)).thresholds, unit) < 0.01


@pytest.mark.parametrize(
    "array",
    [
        hb.LinearArray.paper(),
        hb.PlanarArray.mimo([(0, 0), (3, 1), (1, 4)], [(0, 0), (1, 2), (2, 0), (4, 3)]),
    ],
)
def test_the_papers_dither(array):
    rng = np.random.default_rng(1)
    x = np.sqrt(2) * circular(rng, 1000, len(array))
    offsets = 0.3 * circular(rng, len(array))
    bits = hb.quantize(x - offsets, array, shared=True, rng=rng)
    learnt = hb.calibrate_thresholds(bits)
    assert np.std(learnt.thresholds - bits.thresholds - offsets[bits.channel]) < 0.1


def test_one_bad_comparator_is_corrected_and_the_others_stay():
    unit, x = receiver()
    unit.actual[43] += 0.6
    errors = np.abs(hb.calibrate_thresholds(unit.bits(x)).thresholds - unit.actual)
    assert errors[43] < 0.12
    assert np.delete(errors, 43).max() < 0.03


def test_any_unit_order_and_precision():
    unit, x = receiver(receiver_offset=0.05)
    expected = hb.calibrate_thresholds(unit.bits(x)).thresholds
    order = unit.rng.permutation(unit.channel.size)
    nominal = np.tile(1e-6 * unit.nominal[order], (len(x), 1)).astype(np.complex64)
    bits = hb.OneBitData(unit.array, unit.channel[order], unit.signs(x)[:, order], nominal, 4e-6)
    learnt = pickle.loads(pickle.dumps(hb.calibrate_thresholds(bits)))
    assert learnt.thresholds.dtype == np.complex64
    assert learnt.apply(bits).single
    np.testing.assert_allclose(1e6 * learnt.thresholds, expected[order], atol=1e-3)


def test_stated_gains_tell_a_gain_from_an_offset():
    unit, x = receiver(snapshots=4000, comparisons=1, comparator_offset=0.05)
    gains = 10 ** unit.rng.normal(0, 0.15, len(unit.array))
    array = hb.LinearArray(unit.array.positions, gains=gains)
    blind, told = (
        error(hb.calibrate_thresholds(unit.bits(x * gains, a)).thresholds, unit)
        for a in (unit.array, array)
    )
    assert told < 0.7 * blind


def test_stuck_comparators_are_named_and_do_no_harm():
    unit, x = receiver(receiver_offset=0.03)

    def broken(samples):
        signs = unit.signs(samples)
        signs.real[:, [3, 47, 200]], signs.imag[:, [101, 250]] = 1, -1
        signs[:, 80:88] = unit.signs(0 * samples)[:, 80:88]  # Channel 10 is dead.
        return signs

    signs = broken(x)
    signs.real[500, 3] = -1  # A glitch does not clear it.
    learnt = hb.calibrate_thresholds(relabelled(unit, signs))
    assert np.flatnonzero(learnt.stuck).tolist() == [3, 47, *range(80, 88), 101, 200, 250]
    assert "13 stuck: 3, 47, 80" in repr(learnt)

    signs = broken(unit.look(Scene((0, -15)), 200)[1])
    applied = learnt.apply(relabelled(unit, signs))
    np.testing.assert_array_equal(applied.signs, signs[:, ~learnt.stuck])
    kept = hb.OneBitData(unit.array, unit.channel, signs, learnt.thresholds, unit.delta)
    for bits in (applied, kept):
        assert np.mean(hb.estimate(bits).n_targets == 2) > 0.95


def test_a_weak_channel_is_not_stuck():
    unit, x = receiver(scene=Scene(snr_db=40), dither="ladder", comparisons=3, gain_db=2)
    assert not np.ptp(unit.signs(x).real, axis=0).all()
    assert not hb.calibrate_thresholds(unit.bits(x)).stuck.any()


def test_a_faint_static_echo_does_not_become_a_ghost():
    unit, x = receiver(receiver_offset=0.05)
    wave = unit.array.steering(27)
    learnt = hb.calibrate_thresholds(unit.bits(x + 0.12 * wave))
    errors = (learnt.thresholds - unit.actual).reshape(len(wave), -1).mean(axis=1)
    assert abs(np.vdot(wave, errors)) / len(wave) < 0.03


def test_one_moving_target_is_enough():
    unit, x = receiver(scene=Scene(), snapshots=1, receiver_offset=0.05)
    turning = x * np.exp(0.37j * np.arange(1000))[:, None]
    assert error(hb.calibrate_thresholds(unit.bits(turning)).thresholds, unit) < 0.03


@pytest.mark.parametrize("offset", [0, 0.05])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[0], "too few snapshots"),
        (lambda x: x[:50], "too few snapshots"),
        (lambda x: 0 * x, "too little signal"),
        (lambda x: 0.2 * x, "too little signal"),
        (lambda x: x[:1] + 0 * x, "scene is static"),
        (lambda x: x[:1] + 0.1 * x, "scene is static"),
        (lambda x: x[:1] + x, "scene is static"),
        (lambda x: np.repeat(x[:20], 50, axis=0), "nearly static"),
        (lambda x: np.tile(x[:20], (50, 1)), "nearly static"),
        (lambda x: x + 0.4 * hb.LinearArray.paper().steering(27), "static echo at 27°"),
        (lambda x: 200 * x, "too narrow"),
    ],
)
def test_traffic_that_cannot_tell_is_refused(change, message, offset):
    unit, x = receiver(receiver_offset=offset)
    with pytest.raises(ValueError, match=message):
        hb.calibrate_thresholds(unit.bits(change(x)))


def test_a_short_batch_serves_only_for_large_offsets():
    unit, x = receiver(snapshots=120, receiver_offset=0.08)
    learnt = hb.calibrate_thresholds(unit.bits(x))
    assert error(learnt.thresholds, unit) < 0.7 * error(unit.nominal, unit)
    unit.actual = unit.nominal
    with pytest.raises(ValueError, match=r"too few snapshots.*Record \d+"):
        hb.calibrate_thresholds(unit.bits(x))


def test_bits_that_cannot_tell_are_refused():
    unit, x = receiver()
    array, channel, signs = unit.array, unit.channel, unit.signs(x)
    cases = {
        "differ between snapshots": hb.quantize(x, array, "uniform", rng=0),
        "no thresholds": hb.OneBitData(array, channel, signs, None, 1),
        "no dither": hb.OneBitData(array, channel, signs, 0 * unit.nominal, 1),
        "too few comparisons": hb.OneBitData(array, channel[:4], signs[:, :4], unit.nominal[:4], 1),
        "inverted": relabelled(unit, signs.conj()),
        "another order": relabelled(unit, unit.rng.permutation(signs, axis=1)),
    }
    for message, bits in cases.items():
        with pytest.raises(ValueError, match=message):
            hb.calibrate_thresholds(bits)
    with pytest.raises(TypeError, match="OneBitData"):
        hb.calibrate_thresholds(x)


def test_apply_keeps_the_array_and_refuses_other_bits():
    unit, x = receiver(receiver_offset=0.05)
    learnt = hb.calibrate_thresholds(unit.bits(x))
    array = unit.array.with_response(phase_error_deg=5)
    applied = learnt.apply(unit.bits(x[0], array))
    assert applied.array == array
    np.testing.assert_array_equal(applied.signs, unit.signs(x[0]))
    np.testing.assert_array_equal(applied.thresholds, learnt.thresholds)
    with pytest.raises(ValueError, match="calibrated already"):
        learnt.apply(applied)
    with pytest.raises(ValueError, match="other comparisons"):
        learnt.apply(hb.quantize(x[0], array, rng=0))

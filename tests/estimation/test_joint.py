"""One estimate from many snapshots."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import hankelbit as hb
from tests.helpers import generators
from tests.reference import covariance as reference
from tests.scenes import recordings
from tests.scenes.joint import COPRIME, NESTED, UNIFORM, Scene, gaussian, signs_of

both_measures = pytest.mark.parametrize("measure", ["samples", "signs"])


def received(array, azimuth_deg, snapshots=2000, powers=1, rng=0, **elevation):
    rng = np.random.default_rng(rng)
    waves = np.sqrt(powers) * gaussian(rng, snapshots, len(azimuth_deg))
    return waves @ array.steering(azimuth_deg, **elevation) + gaussian(rng, snapshots, len(array))


@settings(max_examples=15)
@given(generators, st.integers(1, 4), st.booleans())
def test_the_fit_and_the_bound_are_those_of_the_gaussian_likelihood(rng, count, on_grid):
    places, gains = np.array([0, 1, 2, 5, 9, 13]), np.exp(0.2 * gaussian(rng, 6))
    array = (
        hb.LinearArray(places, gains=gains)
        if on_grid
        else hb.LinearArray.from_wavelengths(places * 0.43 + 0.1 * rng.random(6), gains=gains)
    )
    angles, powers = np.linspace(-45, 45, count) + rng.normal(size=count), 0.5 + rng.random(count)
    covariance = hb.Covariance.from_snapshots(received(array, angles, 1000, powers, rng), array)
    result, truth = hb.estimate(covariance, false_alarm=1e-6), np.r_[angles, powers, 1]
    best = minimize(lambda p: -reference.objective(array, p, covariance.matrix), truth).x
    ours = np.r_[result.azimuth_deg, result.powers, result.noise_std**2]
    deviations = reference.deviations(array, best, 1000)
    assert np.abs((ours - best) / deviations).max() < 0.1
    # A misfit that is significant by chance widens them.
    ratios = np.r_[result.azimuth_std_deg, result.power_std] / deviations[:-1]
    assert ratios == pytest.approx(np.clip(ratios.mean(), 1, 2), rel=0.02)
    bound = hb.cramer_rao_bound_deg(array, angles, 0, amplitudes=powers**0.5, n_snapshots=1000)
    assert bound == pytest.approx(reference.deviations(array, truth, 1000)[:count], rel=1e-3)


@both_measures
@pytest.mark.parametrize(
    ("scene", "trials"),
    [
        (Scene(), 100),
        (Scene(NESTED, 8, 2000), 15),
        (Scene(COPRIME, 12, 2000), 8),
        (Scene(correlation=1), 60),
        (Scene(correlation=0.6), 60),
        (Scene(sources=1, snr_db=30), 60),
        (Scene(sources=1, snr_db=10, snapshots=5000, constant_modulus=True), 60),
        (Scene(snr_db=20, snapshots=2000, phase_error_deg=3), 50),
        (Scene(snapshots=10000, phase_error_deg=10), 20),
    ],
)
def test_just_the_sources_with_honest_error_bars(scene, trials, measure):
    score = replace(scene, measure=measure).score(trials)
    assert score.right.mean() >= 0.95
    errors = (score.errors / score.deviations)[score.right]
    assert 0.4 < errors.std() < 1.4


@both_measures
@pytest.mark.parametrize("snapshots", [4, 500])
def test_noise_alone_gives_sources_at_no_more_than_the_stated_rate(snapshots, measure):
    scene = Scene(sources=0, snapshots=snapshots, measure=measure)
    data = [scene.draw(seed)[1] for seed in range(300)]
    found = [hb.estimate(x, array=UNIFORM, joint=True, false_alarm=0.2).n_targets for x in data]
    assert (snapshots > 100) * 0.03 <= np.mean(np.array(found) > 0) < 0.2


@pytest.mark.parametrize("snr_db", [0, 20])
@pytest.mark.parametrize(
    ("measure", "dither"),
    [
        ("hankel", {}),
        ("stratified", {"delta": "auto"}),
        ("stratified", {"delta": "auto", "shared": True}),
        ("uniform", {"comparisons": 4}),
    ],
)
def test_dithered_bits(measure, dither, snr_db):
    score = Scene(snapshots=2000, snr_db=snr_db, measure=measure, dither=dither).score(20)
    assert score.right.mean() >= 0.9


@pytest.mark.parametrize("known", [True, False])
def test_dithered_bits_keep_the_powers(known):
    x = 7 * received(UNIFORM, [-20, 30], 5000, [4, 1])
    bits = hb.quantize(x, UNIFORM, "uniform", comparisons=8, rng=0)
    if not known:
        bits = hb.OneBitData.from_packed(UNIFORM, bits.channel, bits.packed, None, bits.delta)
    assert hb.estimate(bits, joint=True).powers == pytest.approx([196, 49], rel=0.12)


def test_signs_of_channels_with_unequal_gains():
    array = hb.LinearArray(range(8), gains=np.exp(0.5 * gaussian(np.random.default_rng(0), 8)))
    result = hb.estimate(signs_of(received(array, [-20, 30], 50000)), array=array, joint=True)
    assert result.azimuth_deg == pytest.approx([-20, 30], abs=0.05)
    assert result.azimuth_std_deg.max() < 0.03


@both_measures
@pytest.mark.parametrize("on_grid", [True, False])
def test_planes(on_grid, measure):
    array = (
        hb.PlanarArray([(p, q) for p in (0, 1, 4, 6) for q in (0, 1, 3)])
        if on_grid
        else hb.PlanarArray.from_wavelengths(np.random.default_rng(0).uniform(0, 4, (14, 2)))
    )
    azimuths, elevations = [-40, -10, 15, 35], [20, -30, 45, 0]
    x = received(array, azimuths, powers=0.3, elevation_deg=elevations)
    result = hb.estimate(x if measure == "samples" else signs_of(x), array=array, joint=True)
    assert result.azimuth_deg == pytest.approx(azimuths, abs=1)
    assert result.elevation_deg == pytest.approx(elevations, abs=1.5)


@pytest.mark.parametrize("correlated", [False, True])
def test_a_pair_within_a_beam(correlated):
    rng = np.random.default_rng(0)
    waves = 10 * gaussian(rng, 2000, 1 if correlated else 2) * [1, 1j]
    x = waves @ UNIFORM.steering([10, 13]) + gaussian(rng, 2000, 8)
    assert hb.estimate(x, array=UNIFORM, joint=True).azimuth_deg == pytest.approx([10, 13], abs=0.5)


def test_an_exact_covariance_without_noise():
    a = UNIFORM.steering([-12, 40]).astype(np.complex64)
    result = hb.estimate(hb.Covariance(UNIFORM, a.T @ a.conj(), 10**6))
    assert result.azimuth_deg == pytest.approx([-12, 40], abs=1e-3)
    assert result.powers == pytest.approx([1, 1], rel=1e-2)


def test_the_number_the_limit_and_the_view():
    covariance = hb.Covariance.from_snapshots(
        received(NESTED, [-30, 5, 40], powers=[1, 3, 2]), NESTED
    )

    def outcome(*number, **options):
        result = hb.estimate(covariance, *number, **options)
        return result.azimuth_deg.round().tolist(), result.status

    assert outcome(2) == ([5, 40], "ok")
    assert outcome(4) == ([-30, 5, 40], "fewer_targets")
    assert outcome(max_targets=1) == ([5], "more_targets")
    assert outcome(field_of_view_deg=(-40, 20)) == ([-30, 5], "ok")


def test_waves_that_are_not_plane_are_unexplained():
    rng = np.random.default_rng(0)
    x = gaussian(rng, 2000, 3) @ gaussian(rng, 3, 8) + gaussian(rng, 2000, 8)
    assert hb.estimate(x, array=UNIFORM, joint=True).status == "unexplained"


@pytest.mark.parametrize("snr_db", [0, 10, 30])
@pytest.mark.parametrize("angles", [[17], [-31, 22]])
def test_steady_waves_work_from_samples_and_are_doubted_from_signs(angles, snr_db):
    x = hb.simulate(UNIFORM, angles, snr_db, batch=1000, rng=0)
    assert hb.estimate(x, array=UNIFORM, joint=True).azimuth_deg == pytest.approx(angles, abs=0.3)
    assert hb.estimate(signs_of(x), array=UNIFORM, joint=True).status == "unexplained"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "iht"}, "takes no method"),
        ({"noise_std": 1}, "takes no method"),
        ({"n_targets": 65}, "the limit is 64"),
        ({"data": np.arange(8) * (1 + 0.3j)}, "at least two snapshots"),
        ({"data": np.empty((0, 8), complex)}, "no snapshots"),
        ({"data": np.full((9, 8), np.nan + 1j)}, "NaN"),
        ({"data": np.ones((8, 20), complex)}, "transpose"),
    ],
)
def test_bad_calls(options, cause):
    with pytest.raises(ValueError, match=cause):
        hb.estimate(**{"data": received(UNIFORM, [0], 20), **options}, array=UNIFORM, joint=True)


@both_measures
@pytest.mark.parametrize("fault", ["zero", "noise"])
def test_a_dead_channel_is_left_out_and_named(fault, measure):
    x = received(UNIFORM, [-20, 30], 5000)
    x[:, 3] = 0 if fault == "zero" else gaussian(np.random.default_rng(1), 5000)
    with pytest.warns(UserWarning, match="dead.*channel 3"):
        result = hb.estimate(x if measure == "samples" else signs_of(x), array=UNIFORM, joint=True)
    assert result.azimuth_deg == pytest.approx([-20, 30], abs=0.3)


@pytest.mark.usefixtures("measured")
def test_the_loops_of_a_measured_range_bin_give_its_two_walkers():
    with pytest.warns(UserWarning, match="saved as unsigned"):
        frame = recordings.single_chip_frame().reshape(128, 8, 128)
    x = np.fft.fft(frame * np.hanning(128))[..., 60]
    result = hb.estimate(x - x.mean(axis=0), array=UNIFORM, joint=True)
    assert result.azimuth_deg == pytest.approx([-12.8, 7.3], abs=1)  # as in their Doppler cells


def test_a_full_coarray_may_hide_more_sources():
    array = hb.LinearArray(range(3))
    x = received(array, [-40, 0, 25], powers=[3, 1, 2])
    assert hb.estimate(x, array=array, joint=True).status == "more_targets"

"""What `estimate` promises for any array and any form of the same data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import METHODS, assert_close, generators, scales
from tests.reference import likelihood
from tests.scenes.line import PAPER, PAPER_ANGLES, paper_bits

TOLERANCE_DEG = {"ml": 0.08, "iht": 0.1, "svt": 0.4, "interval_svt": 0.1}
every_method = pytest.mark.parametrize("method", METHODS)


def assert_angles(result, expected, tolerance):
    assert result.status == "ok"
    np.testing.assert_allclose(result.azimuth_deg, expected, atol=tolerance, rtol=0)


def test_ml_is_the_maximum_of_the_exact_likelihood():
    amplitudes, distances = np.array([1, 0.8j]), []
    for seed in range(16):
        x = hb.simulate(PAPER, PAPER_ANGLES, 12, amplitudes=amplitudes, rng=seed)
        bits = hb.quantize(x, PAPER, rng=seed)
        sines = likelihood.maximise(bits, np.sin(np.radians(PAPER_ANGLES)), amplitudes, 0.2)
        result = hb.estimate(bits, 2)
        distances += [(result.azimuth_deg - np.degrees(np.arcsin(sines))) / result.azimuth_std_deg]
    # The last step is taken at a noise level that is still settling. That adds under 0.1% to the
    # variance.
    assert np.mean(np.square(distances)) < 1e-3
    assert np.abs(distances).max() < 0.1


@given(generators, st.integers(1, 3), st.integers(-500, 500), st.floats(0.2, 0.5), scales)
def test_noiseless_targets_are_recovered_on_any_array(rng, count, offset, spacing, scale):
    positions = offset + rng.permutation(np.r_[0, 63, rng.integers(0, 64, 38)])
    gains = rng.uniform(0.5, 2, 40) * np.exp(2j * np.pi * rng.random(40))
    array = hb.LinearArray(positions, spacing, gains=gains)
    angles = np.sort(rng.choice(np.arange(-60, 60, 20), count, replace=False)) + rng.random(count)
    amplitudes = scale * rng.uniform(0.5, 1, count) * np.exp(2j * np.pi * rng.random(count))
    result = hb.estimate(hb.simulate(array, angles, amplitudes=amplitudes), array=array)
    assert_angles(result, angles, 1e-5)
    assert_close(result.amplitudes, amplitudes, 1e-3)
    assert_close(result.completed, amplitudes @ array.filled().steering(angles), 1e-5)


@every_method
@pytest.mark.parametrize("count", [2, None])
def test_the_papers_scene(method, count):
    result = hb.estimate(paper_bits(), count, method)
    assert_angles(result, PAPER_ANGLES, TOLERANCE_DEG[method])
    truth = hb.simulate(PAPER.filled(), PAPER_ANGLES)
    assert_close(result.completed, truth, 0.4 if method == "svt" else 0.06)
    assert result.n_targets == 2
    if method != "ml":
        assert len(result.residuals) == result.iterations > 0


@every_method
def test_unquantised_snapshots_are_completed(method):
    result = hb.estimate(hb.simulate(PAPER, PAPER_ANGLES, 40, rng=0), 2, method, array=PAPER)
    assert_angles(result, PAPER_ANGLES, 0.05)
    assert_close(result.completed, hb.simulate(PAPER.filled(), PAPER_ANGLES), 0.1)


@every_method
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e12, 1e200])
def test_the_scale_of_the_signal_changes_only_the_amplitudes(method, scale):
    bits = paper_bits()
    scaled = hb.OneBitData(
        PAPER, bits.channel, bits.signs, bits.thresholds * scale, bits.delta * scale
    )
    expected, result = hb.estimate(bits, None, method), hb.estimate(scaled, None, method)
    assert_angles(result, expected.azimuth_deg, 1e-4)
    assert_close(result.amplitudes / scale, expected.amplitudes, 1e-3)


@given(generators)
def test_the_order_of_comparisons_does_not_matter(rng):
    bits = paper_bits(dither="uniform", comparisons=7)
    order = rng.permutation(bits.channel.size)
    mixed = hb.OneBitData(
        PAPER, bits.channel[order], bits.signs[order], bits.thresholds[order], bits.delta
    )
    np.testing.assert_array_equal(hb.estimate(mixed).azimuth_deg, hb.estimate(bits).azimuth_deg)


@every_method
def test_unknown_thresholds(method):
    bits = paper_bits()
    blind = hb.OneBitData(PAPER, bits.channel, bits.signs, None, bits.delta)
    assert_angles(hb.estimate(blind, 2, method), PAPER_ANGLES, 0.4)


@every_method
def test_channel_gains_are_part_of_the_model(method):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0.7, 1.4, 48) * np.exp(2j * np.pi * rng.random(48))
    array = hb.LinearArray(PAPER.positions, gains=gains)
    bits = hb.quantize(hb.simulate(array, PAPER_ANGLES, 20, rng=rng), array, rng=rng)
    assert_angles(hb.estimate(bits, 2, method), PAPER_ANGLES, 2 * TOLERANCE_DEG[method])


def test_clipping_keeps_angles_and_amplitudes():
    with pytest.warns(hb.ClippingWarning):
        bits = paper_bits(delta=1.5)
    result = hb.estimate(bits)
    assert_angles(result, PAPER_ANGLES, 0.1)
    np.testing.assert_allclose(np.abs(result.amplitudes), 1, atol=0.1)


def test_one_comparison_per_channel():
    result = hb.estimate(paper_bits(batch=100, dither="uniform", comparisons=1, shared=False), 2)
    assert np.mean((np.abs(result.azimuth_deg - PAPER_ANGLES) < 0.7).all(axis=1)) > 0.7


@every_method
def test_missing_targets_are_reported_and_not_invented(method):
    result = hb.estimate(paper_bits(), 4, method)
    assert (result.status, result.n_targets) == ("fewer_targets", 2)
    silent = hb.estimate(np.zeros(48), None, method, array=PAPER)
    assert (silent.status, silent.n_targets, silent.completed.any()) == ("ok", 0, False)


def test_targets_beyond_max_targets_are_reported():
    x = hb.simulate(PAPER, [-40, -5, 30], 30, amplitudes=[1, 0.5, 1], rng=0)
    result = hb.estimate(x, array=PAPER, max_targets=2)
    assert result.status == "more_targets"
    np.testing.assert_allclose(result.azimuth_deg, [-40, 30], atol=0.2)


@pytest.mark.parametrize("rate", [0.01, 0.1])
@pytest.mark.parametrize("quantised", [False, True])
def test_noise_alone_raises_false_alarms_at_the_stated_rate(rate, quantised):
    x = hb.simulate(PAPER, [], 0, batch=3000, rng=0)
    data = hb.quantize(x, PAPER, "stratified", comparisons=8, rng=1) if quantised else x
    alarms = np.mean(hb.estimate(data, array=PAPER, false_alarm=rate).n_targets > 0)
    assert rate / 2 < alarms < 1.6 * rate


@every_method
def test_a_field_of_view_hides_what_is_outside(method):
    result = hb.estimate(paper_bits(), None, method, field_of_view_deg=(-45, 45))
    assert_angles(result, [-34], TOLERANCE_DEG[method])


@every_method
def test_grating_lobes_warn_until_the_view_is_narrowed(method):
    array = hb.LinearArray(2 * np.arange(16))
    x = hb.simulate(array, [50], 30, rng=0)
    with pytest.warns(hb.AmbiguityWarning, match="±30.0°"):
        hb.estimate(x, 1, method, array=array)
    assert_angles(hb.estimate(x, 1, method, array=array, field_of_view_deg=(10, 80)), [50], 0.2)


@every_method
def test_complex64_stays_single_precision(method):
    x = hb.simulate(PAPER, PAPER_ANGLES, 20, rng=0).astype(np.complex64)
    bits = hb.quantize(x, PAPER, rng=0)
    single, double = hb.estimate(bits, 2, method), hb.estimate(bits, 2, method, dtype=np.float64)
    assert (single.azimuth_deg.dtype, single.completed.dtype) == (np.float32, np.complex64)
    assert double.completed.dtype == np.complex128
    assert_angles(single, double.azimuth_deg, 2e-3)


@pytest.mark.parametrize("method", ["ml", "iht"])
def test_an_array_far_too_large_for_a_hankel_matrix(method):
    rng = np.random.default_rng(0)
    array = hb.LinearArray(np.r_[0, 65535, rng.choice(65536, 8000, replace=False)])
    x = hb.simulate(array, PAPER_ANGLES, 20, rng=rng)
    bits = hb.quantize(x, array, "uniform", comparisons=4, rng=rng)
    assert_angles(hb.estimate(bits, 2, method), PAPER_ANGLES, 1e-4)


@given(generators, st.integers(2, 12), st.integers(1, 40), st.sampled_from(METHODS), st.booleans())
def test_arbitrary_bits_give_finite_results(rng, channels, comparisons, method, known):
    array = hb.LinearArray(np.r_[0, 1, rng.integers(0, 30, channels - 2)])
    channel = np.r_[0, 1, rng.integers(0, channels, comparisons)]
    signs = rng.choice([-1.0, 1.0], 2 * channel.size, p=[p := rng.random(), 1 - p]).view(complex)
    thresholds = rng.integers(-2, 3, 2 * channel.size).astype(float).view(complex)
    bits = hb.OneBitData(array, channel, signs, thresholds if known else None, 2)
    result = hb.estimate(bits, None, method, false_alarm=rng.choice([0.01, 1]))
    values = (result.azimuth_deg, result.azimuth_std_deg, result.amplitudes, result.completed)
    assert all(np.isfinite(value).all() for value in values)
    assert (np.diff(result.azimuth_deg) >= 0).all()

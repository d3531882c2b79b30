"""The chain's steps in the core, against the NumPy reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hankelbit._backend import core
from hankelbit.radar import Calibration, decode, detect, range_doppler, simulate_frame
from tests.helpers import assert_close, gaussian, generators
from tests.reference import chain
from tests.scenes.frames import one_bit_signs
from tests.scenes.recorder import small_radar

SIZES = st.one_of(st.integers(1, 70), st.sampled_from([127, 128, 255, 256, 500, 512]))


@given(generators, st.tuples(SIZES, st.integers(1, 3), st.integers(1, 5), SIZES), st.booleans())
def test_the_transform_of_any_size(rng, shape, inverse):
    frame = gaussian(rng, *shape).astype(np.complex64)
    expected = (np.fft.ifft2 if inverse else np.fft.fft2)(frame.astype(complex), axes=(0, 3))
    core.frame_fft(frame, inverse)
    assert_close(frame, expected, 2e-6)


@given(generators, SIZES, SIZES.filter(lambda size: size >= 8))
def test_windows_and_calibration(rng, loops, samples):
    radar = small_radar(n_loops=loops, n_samples=samples, chirp_period_s=1e-3)
    frame, gains = gaussian(rng, *radar.frame_shape), np.exp(0.3 * gaussian(rng, 3, 4))
    corrections = np.median(np.abs(gains)) / gains[list(radar.tx_order), :, None]
    spectrum = range_doppler(radar, frame, Calibration(gains))
    assert_close(spectrum, chain.range_doppler(frame, corrections), 3e-6)


@given(generators, st.integers(1, 40), st.integers(7, 60), st.floats(4, 10))
def test_cfar(rng, loops, samples, snr_db):
    power = rng.exponential(size=(loops, samples)) ** 2
    found = detect(power, 1000, false_alarm=0.1, min_snr_db=snr_db)
    expected = chain.cfar(power, 10 ** (snr_db / 10))
    assert sorted(zip(*found[:2], strict=True)) == sorted(zip(*expected, strict=True))


@given(st.integers(1, 64), st.integers(8, 64), st.integers(1, 200), st.floats(-15, -1))
def test_noise_passes_the_threshold_at_the_stated_rate(loops, samples, channels, exponent):
    setup = core.RadarSetup(loops=loops, samples=samples, false_alarm=10**exponent, min_snr_db=-100)
    factor = core.detection_threshold(setup, channels)
    rate = chain.false_alarm(factor, channels, (loops, samples))
    assert rate / 10**exponent == pytest.approx(1, abs=0.02)


@settings(max_examples=15)
@given(generators, st.integers(8, 14), st.integers(16, 24), st.floats(-5, 10), st.booleans())
def test_the_decoder(rng, loops, samples, snr_db, per_chirp):
    radar = small_radar(n_loops=loops, n_samples=samples)
    frame = simulate_frame(radar, rng.uniform(2, 10, 2), [1, -2], [10, -25], snr_db, rng=rng)
    bits = one_bit_signs(frame, 1.5, rng, per_chirp)
    # The core's truncation is good to 2e-3, and its quantiles to three digits.
    assert_close(decode(bits), chain.decode(bits.signs, bits.thresholds), 1e-2)

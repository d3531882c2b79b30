import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from helpers import gaussian, generators
from reference import linear
from scenes import PAPER, paper_bits

PAIR = hb.LinearArray([0, 1])
arrays = st.lists(st.integers(-20, 20), min_size=2, max_size=12).filter(lambda p: len(set(p)) > 1)
within_range = st.floats(-1, 1)


@given(within_range, within_range, st.sampled_from(["uniform", "stratified"]), generators)
def test_dither_is_unbiased(i, q, dither, rng):
    x = np.full((4000, 2), complex(i, q))
    signs = hb.quantize(x, PAIR, dither, comparisons=3, delta=2, rng=rng).signs
    error = signs.mean() - complex(i, q)
    assert max(abs(error.real), abs(error.imag)) < 5 / np.sqrt(signs.size)


@given(st.floats(-50, 50), st.floats(0.1, 10), generators)
def test_multi_bit_quantiser_is_unbiased_and_on_its_levels(value, delta, rng):
    levels = hb.quantize_uniform(np.full(10_000, value * (1 - 1j)), delta, rng=rng)
    assert abs(levels.mean() - value * (1 - 1j)) < 5 * delta / 100
    np.testing.assert_allclose(levels.view(float) / delta % 1, 0.5, atol=1e-9)


def test_multi_bit_quantiser_is_one_bit_within_its_range():
    assert set(hb.quantize_uniform(np.linspace(-0.99, 0.99, 999), 2, rng=0)) == {-1, 1}


@given(arrays, generators)
def test_hankel_dither_is_the_papers_comparison(positions, rng):
    array = hb.LinearArray(positions)
    full = gaussian(rng, array.aperture)
    bits = hb.quantize(full[array.offsets], array, rng=rng)
    signs, dither = bits.to_matrices()
    gap = linear.lift(full) - dither
    expected = (np.sign(gap.real) + 1j * np.sign(gap.imag)) * hb.hankel.mask(array)
    np.testing.assert_array_equal(signs, expected)
    back = hb.OneBitData.from_matrices(array, signs, dither, bits.delta)
    for name in ("channel", "signs", "thresholds", "packed"):
        np.testing.assert_array_equal(getattr(back, name), getattr(bits, name))


def test_stratified_thresholds_are_an_even_ladder():
    bits = paper_bits(dither="stratified", comparisons=5, delta=10)
    np.testing.assert_allclose(np.diff(bits.thresholds.reshape(48, 5)), 2 + 2j)
    assert np.abs(bits.thresholds.view(float)).max() <= 5


def test_thresholds_are_per_snapshot_unless_shared():
    assert paper_bits(batch=3).thresholds.shape == (3, 1943)
    shared = paper_bits(batch=3, shared=True)
    assert (shared.thresholds.shape, shared.signs.shape) == ((1943,), (3, 1943))


def test_delta_comes_from_the_dynamic_range_and_clipping_warns():
    assert hb.quantize([1 - 3j, 2], PAIR).delta == 6
    with pytest.warns(hb.ClippingWarning, match="1 of 4"):
        hb.quantize([1 - 3j, 2], PAIR, delta=5)


def test_data_are_copied_and_pickle():
    bits = paper_bits()
    thresholds = bits.thresholds.copy()
    own = hb.OneBitData(PAPER, bits.channel, bits.signs, thresholds, bits.delta)
    thresholds[:] = 0
    restored = pickle.loads(pickle.dumps(own))
    np.testing.assert_array_equal(restored.thresholds, bits.thresholds)
    np.testing.assert_array_equal(restored.signs, bits.signs)
    assert restored.array == PAPER

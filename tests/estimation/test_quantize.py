import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import gaussian, generators
from tests.reference import linear
from tests.scenes.line import PAPER, paper_bits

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


@given(st.integers(2, 7), st.integers(2, 7), generators)
def test_hankel_dither_on_a_plane_follows_the_block_matrix(width, height, rng):
    corners = [(0, 0), (width - 1, 0), (0, height - 1)]
    offsets = rng.permutation(np.vstack([corners, rng.integers(0, (width, height), (6, 2))]))
    array = hb.PlanarArray(offsets + np.array([5, -3]))
    (r1, c1), (r2, c2) = hb.hankel.shape(width), hb.hankel.shape(height)
    i1, i2, j1, j2 = np.indices((r1, r2, c1, c2)).reshape(4, r1 * r2, c1 * c2)
    position = (i1 + j1) * height + i2 + j2
    flat = offsets @ (height, 1)

    full = gaussian(rng, width * height)
    bits = hb.quantize(full[flat], array, rng=rng)
    signs, dither = bits.to_matrices()
    gap = full[position] - dither
    expected = (np.sign(gap.real) + 1j * np.sign(gap.imag)) * np.isin(position, flat)
    np.testing.assert_array_equal(signs, expected)
    in_order = np.concatenate([dither[position == k] for k in np.unique(flat)])
    np.testing.assert_array_equal(bits.thresholds, in_order)
    back = hb.OneBitData.from_matrices(array, signs, dither, bits.delta)
    for name in ("channel", "thresholds", "packed"):
        np.testing.assert_array_equal(getattr(back, name), getattr(bits, name))


def test_off_the_grid_there_is_no_matrix():
    array = hb.LinearArray.from_wavelengths([0, 0.47, 1.9])
    with pytest.raises(ValueError, match=r'needs a grid.*dither="stratified"'):
        hb.quantize([1, 1, 1], array)
    with pytest.raises(ValueError, match="matrix form needs a grid"):
        hb.quantize([1, 1, 1], array, "stratified").to_matrices()
    with pytest.raises(ValueError, match="matrix form needs a grid"):
        hb.OneBitData.from_matrices(array, np.ones((2, 2)), None, 1)


def test_a_vast_plane_is_refused_before_its_dither_is_drawn():
    array = hb.PlanarArray([(0, 0), (60_000, 0), (30_000, 30_000), (0, 60_000)])
    with pytest.raises(ValueError, match=r"a Hankel dither.*the limit"):
        hb.quantize(np.ones(4), array)


@pytest.mark.parametrize("dtype", ["F", "D"])
@pytest.mark.parametrize("shared", [False, True])
def test_a_large_batch_takes_little_more_memory_than_its_result(dtype, shared):
    array = hb.LinearArray.paper()
    x = hb.simulate(array, [10], 0, batch=4000 if shared else 400, rng=0).astype(dtype)
    tracemalloc.start()
    bits = hb.quantize(x, array, shared=shared, rng=np.random.Generator(np.random.MT19937(0)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * (bits.packed.nbytes + bits.thresholds.nbytes)
    parts = bits.thresholds.view(x.real.dtype)
    assert parts.std() == pytest.approx(bits.delta / np.sqrt(12), rel=0.03)
    np.testing.assert_array_equal(
        bits.signs.imag > 0, x[:, bits.channel].imag > bits.thresholds.imag
    )


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_a_seed_gives_numpys_own_thresholds_in_either_precision(dtype, bits):
    array = hb.LinearArray.paper()
    ours, numpys = (np.random.Generator(bits(7)) for _ in range(2))
    data = hb.quantize(np.ones((41, 48), dtype), array, delta=3.3, rng=ours)
    parts = (numpys.random((41, 2 * data.channel.size)) - 0.5) * 3.3
    np.testing.assert_array_equal(data.thresholds, parts.view(complex).astype(dtype))
    assert ours.random() == numpys.random()

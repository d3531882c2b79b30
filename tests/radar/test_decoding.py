"""The frame kernels against SciPy and NumPy, and the decoder on every kind of interval."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hankelbit._backend import core
from hankelbit.radar import decode, simulate_frame
from tests.reference.chain import range_doppler
from tests.reference.truncation import moments
from tests.scenes import recordings
from tests.scenes.frames import decoded_figures, one_bit_signs
from tests.scenes.recorder import small_radar

ENDS = st.floats(-6, 6, width=32)
INTERVALS = st.one_of(
    st.tuples(ENDS, ENDS).map(sorted),
    ENDS.map(lambda end: (end, end)),
    st.tuples(ENDS, st.floats(0, 0.2)).map(lambda pair: (pair[0], sum(pair))),
    st.tuples(ENDS, st.just(np.inf)),
    st.tuples(st.just(-np.inf), ENDS),
    st.just((-np.inf, np.inf)),
)


@given(
    st.lists(INTERVALS, min_size=1, max_size=6),
    st.integers(1, 300),
    st.floats(-3, 3),
    st.sampled_from([1e-9, 1, 3e4]),
    st.floats(0.5, 4),
)
def test_truncation_matches_scipy(intervals, size, mean, std, weight):
    lower, upper = (std * (np.array(intervals).T + mean)).astype(np.float32)
    shift, share = (np.resize(each, size) for each in moments(lower, upper, std * mean, std))
    prediction = np.full(size, std * mean, np.float32)
    means = core.truncate_normal(
        np.resize(lower, size), np.resize(upper, size), prediction, std, weight
    )
    np.testing.assert_allclose((prediction / std - mean) / weight, shift, atol=2e-3)
    assert means["information"] == pytest.approx(share.mean(), abs=5e-3)
    assert means["squares"] == pytest.approx(np.mean(shift**2), rel=2e-3, abs=2e-3)


@given(st.floats(7, 1e6), st.sampled_from([0, 0.01, 1, np.inf]), st.sampled_from([-1, 1]))
def test_a_prediction_far_outside_lands_on_the_closer_end(distance, width, side):
    lower, upper = np.sort(side * np.float32([[distance], [distance + width]]), axis=0)
    prediction = np.zeros(1, np.float32)
    means = core.truncate_normal(lower, upper, prediction, 1, 1)
    assert -1e-6 * distance <= side * prediction[0] - distance <= 0.15 + 1e-6 * distance
    assert means["information"] > 0.97


def test_the_prediction_is_never_a_copy():
    ends = np.zeros(4, np.float32)
    with pytest.raises(TypeError):
        core.truncate_normal(ends, ends, np.zeros(8, np.float32)[::2], 1, 1)
    with pytest.raises(ValueError, match="sizes"):
        core.truncate_normal(ends, ends, np.zeros(5, np.float32), 1, 1)


@given(st.tuples(st.integers(1, 4), st.integers(1, 3), st.integers(1, 3), st.integers(1, 70)))
def test_survey_matches_numpy(shape):
    parts = np.random.default_rng(shape).normal(size=shape).astype(np.float32)
    before = parts[np.abs(np.arange(len(parts)) - 1)] if len(parts) > 1 else 0
    change, survey = (parts - before) ** 2, core.survey_frame(parts)
    np.testing.assert_array_equal(survey["highest"], parts.max(axis=-1))
    np.testing.assert_array_equal(survey["lowest"], parts.min(axis=-1))
    np.testing.assert_allclose(survey["peak"], change.max(axis=-1), rtol=1e-5)
    np.testing.assert_allclose(survey["energy"], change.sum(axis=-1), rtol=1e-5)


def scene(snr_db):
    return simulate_frame(
        small_radar(), [4, 9], [1, -2], [10, -25], snr_db, amplitudes=[1, 0.3], rng=0
    )


def error_db(estimate, truth):
    return 20 * np.log10(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def test_exact_samples_come_back():
    frame = scene(10)
    assert error_db(core.refill(frame, frame), frame) < -100


def test_a_mixture_of_intervals_is_decoded_within_them():
    frame, rng = scene(30), np.random.default_rng(1)
    parts = frame.view(np.float32)
    bits = one_bit_signs(frame, 1.5, rng)
    level, beyond = bits.thresholds.view(np.float32), bits.signs.view(np.float32) * np.inf
    signs = [np.minimum(level, beyond), np.maximum(level, beyond)]
    kind, code = rng.integers(4, size=parts.shape), np.floor(parts)
    lower = np.choose(kind, [parts, signs[0], code, np.float32(-np.inf)])
    upper = np.choose(kind, [parts, signs[1], code + 1, np.float32(np.inf)])
    ends = lower.view(np.complex64), upper.view(np.complex64)
    decoded = core.refill(*ends)
    # Refilling works through the window, which hides the edges of the frame from the chain too.
    assert error_db(range_doppler(decoded), range_doppler(frame)) < -18
    outside = np.clip(decoded.view(np.float32), lower, upper) - decoded.view(np.float32)
    assert np.abs(outside).max() < 1e-6 * np.abs(decoded).max()


def test_intervals_that_say_nothing_give_zeros():
    upper = np.full((4, 1, 2, 16), complex(np.inf, np.inf), np.complex64)
    assert np.abs(core.refill(-upper, upper)).max() < 1e-12


@pytest.mark.usefixtures("measured")
@pytest.mark.parametrize(
    ("width", "per_chirp", "least_db", "least_true", "most_false"),
    [
        (3, False, 36.5, 14, 1),
        (1.5, False, 39, 16, 2),
        (1.5, True, 37.5, 15, 2),
        (0, False, 35, 12, 3),
    ],
)
def test_one_bit_a_sample_on_the_measured_frame(width, per_chirp, least_db, least_true, most_false):
    with pytest.warns(UserWarning, match="saved as unsigned"):
        frame = recordings.single_chip_frame()
    bits = one_bit_signs(frame, width, np.random.default_rng(0), per_chirp)
    found = decoded_figures(decode(bits), frame)
    assert found.over_floor_db > least_db
    assert found.true_cells >= least_true
    assert found.false_cells <= most_false


@given(st.lists(st.integers(1, 40), min_size=2, max_size=2), st.booleans())
def test_two_lanes_and_mean_power_match_numpy(sizes, swapped):
    words = np.random.default_rng(0).integers(-(2**15), 2**15, (3, 2, *sizes, 2), np.int16)
    groups = words.reshape(-1, 2, 2)[:, :: -1 if swapped else 1]
    parts = core.unpack_two_lanes(words, swapped)
    np.testing.assert_array_equal(parts, groups.swapaxes(1, 2).ravel())
    squares = (words.astype(float) ** 2).sum(axis=-1).mean(axis=(1, 2))
    power = core.mean_power(words.astype(np.float32).view(np.complex64)[..., 0])
    np.testing.assert_allclose(power, squares, rtol=1e-5)


def test_the_shift_of_a_contradicted_prediction_can_be_limited():
    lower, upper = np.array([[5, -np.inf, 0], [np.inf, -5, np.inf]], np.float32)
    prediction = np.zeros(3, np.float32)
    core.truncate_normal(lower, upper, prediction, 1, 1, 2)
    assert prediction == pytest.approx([2, -2, np.sqrt(2 / np.pi)])

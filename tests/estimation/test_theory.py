import numpy as np
import pytest

from hankelbit import theory

DELTA = 2.0


def low_rank(rng):
    matrix = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 30))
    return matrix / np.abs(matrix).max()


def distortions(matrix, samples, trials, rng):
    for _ in range(trials):
        mask = rng.permutation(matrix.size).reshape(matrix.shape) < samples
        signs = np.sign(matrix - rng.uniform(-1, 1, matrix.shape)) * mask
        yield theory.average_distortion(matrix, signs, DELTA)


def test_distortion_by_hand():
    assert theory.average_distortion([[0.5, 9], [-0.25, 0]], [[1, 0], [1, -1]], 2) == 2.75 / 3
    assert theory.average_distortion([0.5 + 0.5j], [1 - 1j], 2) == 1


def test_distortion_has_its_expectation_and_concentrates():
    rng = np.random.default_rng(0)
    matrix = low_rank(rng)
    errors = np.array(list(distortions(matrix, 200, 2000, rng)))
    errors -= theory.expected_distortion(matrix, DELTA)
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(errors.size)
    for probability in (0.1, 0.9):
        epsilon = theory.epsilon_for(probability, 200, DELTA)
        assert theory.success_probability(200, DELTA, epsilon) == pytest.approx(probability)
        assert np.mean(np.abs(errors) < epsilon) >= probability


def farthest_consistent(u, v, dither):
    """The distance to the farthest matrix w·vᵀ within ±1 that has the signs of u·vᵀ."""
    # Each row's factor may move until it meets a threshold, or the limit.
    crossings = dither / v
    below = np.where(crossings < u[:, None], crossings, -1).max(axis=1)
    above = np.where(crossings > u[:, None], crossings, 1).min(axis=1)
    ends = np.clip([below, above], -1, 1)
    w = u + 0.999 * np.where(u - ends[0] > ends[1] - u, ends[0] - u, ends[1] - u)
    assert ((np.outer(w, v) > dither) == (np.outer(u, v) > dither)).all()
    return np.linalg.norm(np.outer(w - u, v))


def test_error_bound_holds_with_a_dither_and_fails_without_one():
    rng = np.random.default_rng(1)
    u, v = rng.uniform(-0.1, 0.1, 120), rng.choice([-1.0, 1.0], 120)
    epsilon = theory.epsilon_for(0.95, u.size * v.size, DELTA)
    bound = theory.error_bound((u.size, v.size), DELTA, epsilon)
    dithered = farthest_consistent(u, v, rng.uniform(-1, 1, (u.size, v.size)))
    assert bound / 100 < dithered <= bound
    # Thresholds that miss the dither's range break the theorem's premise, and then its bound.
    u, v = np.tile(u, 4), np.tile(v, 4)
    epsilon = theory.epsilon_for(0.95, u.size * v.size, DELTA)
    undithered = farthest_consistent(u, v, np.zeros((u.size, v.size)))
    assert undithered > theory.error_bound((u.size, v.size), DELTA, epsilon)


def test_formulas_by_hand():
    assert theory.error_bound((2, 8), delta=4, epsilon=0.25) == 16
    assert theory.sample_count((76, 77), rank=2, epsilon=0.25) == 32 * 2 * 77
    assert theory.success_probability(1, 2, 0.1) == 0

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


def test_error_bound_holds_for_consistent_matrices_and_not_for_all():
    rng = np.random.default_rng(1)
    u, v = rng.choice([-1.0, 1.0], (2, 80))
    truth = 0.9 * np.outer(u, v)
    dither = rng.uniform(-1, 1, truth.shape)
    bound = theory.error_bound(truth.shape, DELTA, theory.epsilon_for(0.95, truth.size, DELTA))
    rivals = [gain * truth for gain in np.linspace(-1, 1, 4001)]
    consistent = np.array([((rival > dither) == (truth > dither)).all() for rival in rivals])
    within = np.array([np.linalg.norm(rival - truth) <= bound for rival in rivals])
    assert consistent.any()
    assert within[consistent].all()
    assert not within.all()


def test_formulas_by_hand():
    assert theory.error_bound((2, 8), delta=4, epsilon=0.25) == 16
    assert theory.sample_count((76, 77), rank=2, epsilon=0.25) == 32 * 2 * 77
    assert theory.success_probability(1, 2, 0.1) == 0

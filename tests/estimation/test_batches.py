import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hankelbit as hb
from tests.helpers import METHODS
from tests.scenes.line import PAPER, PAPER_ANGLES, paper_bits


def mixed_scenes(batch):
    rng = np.random.default_rng(0)
    present = rng.random((batch, 3)) < 0.6
    angles = np.array([-40, 0, 40]) + rng.uniform(-15, 15, (batch, 3))
    return hb.simulate(PAPER, angles, 20, amplitudes=present, rng=rng)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shared", [False, True])
def test_a_batch_equals_its_snapshots_for_any_number_of_workers(method, shared):
    bits = hb.quantize(mixed_scenes(120), PAPER, shared=shared, rng=1)
    batch = hb.estimate(bits, None, method)
    assert batch.azimuth_deg.shape == (120, batch.n_targets.max())
    for workers in (2, 7, -1):
        threaded = hb.estimate(bits, None, method, workers)
        for name in ("azimuth_deg", "azimuth_std_deg", "amplitudes", "status", "completed"):
            assert_array_equal(getattr(threaded, name), getattr(batch, name))
    for row in range(0, 120, 11):
        thresholds = bits.thresholds if shared else bits.thresholds[row]
        one = hb.OneBitData(PAPER, bits.channel, bits.signs[row], thresholds, bits.delta)
        alone = hb.estimate(one, None, method)
        apart = np.abs(batch.azimuth_deg[row, : alone.n_targets] - alone.azimuth_deg)
        assert (apart <= (0.3 * alone.azimuth_std_deg if method == "ml" else 0)).all()
        assert np.isnan(batch.azimuth_deg[row, alone.n_targets :]).all()


@pytest.mark.parametrize("method", METHODS)
def test_one_bad_snapshot_does_not_cost_the_others(method):
    x = hb.simulate(PAPER, PAPER_ANGLES, 20, batch=3, rng=0)
    clean = hb.estimate(x, 2, method, array=PAPER)
    x[1, 5] = np.nan
    with pytest.warns(UserWarning, match="first row 1"):
        result = hb.estimate(x, 2, method, array=PAPER)
    assert result.status.tolist() == ["ok", "invalid_input", "ok"]
    assert_array_equal(result.azimuth_deg[::2], clean.azimuth_deg[::2])


def test_batches_of_none_and_of_one_keep_their_axis():
    assert hb.estimate(np.zeros((0, 48)), 2, array=PAPER).azimuth_deg.shape == (0, 2)
    assert hb.estimate(paper_bits(batch=1), 3).azimuth_deg.shape == (1, 3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_reusable_estimator_equals_estimate_and_pickles(dtype):
    bits = paper_bits(batch=5, shared=True)
    expected = hb.estimate(bits, dtype=dtype).azimuth_deg
    estimator = hb.Estimator(PAPER, bits.channel, bits.thresholds, bits.delta, dtype=dtype)
    for solver in (estimator, pickle.loads(pickle.dumps(estimator))):
        assert_array_equal(solver(bits.packed).azimuth_deg, expected)
        alone = solver(bits.packed[3].tobytes())
        assert (np.abs(alone.azimuth_deg - expected[3]) < 0.3 * alone.azimuth_std_deg).all()
        assert_array_equal(solver(np.asfortranarray(bits.packed)).azimuth_deg, expected)


def test_one_estimator_serves_several_threads():
    bits = hb.quantize(mixed_scenes(400), PAPER, shared=True, rng=1)
    estimator = hb.Estimator(PAPER, bits.channel, bits.thresholds, bits.delta)
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda rows: estimator(rows, 3).azimuth_deg, np.split(bits.packed, 40))
    assert_array_equal(np.vstack(list(parts)), estimator(bits.packed, 3).azimuth_deg)


def test_data_and_results_pickle():
    bits = paper_bits()
    result = pickle.loads(pickle.dumps(hb.estimate(pickle.loads(pickle.dumps(bits)))))
    assert_array_equal(result.completed, hb.estimate(bits).completed)

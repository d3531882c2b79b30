"""Quick versions of bench/accuracy/methods.py, with limits that allow for fewer trials."""

import numpy as np
import pytest

import hankelbit as hb
from tests.scenes import line as scenes
from tests.scenes import recordings
from tests.scenes.line import Experiment, close_pair, random_targets, weak_pair


def test_the_papers_experiment():
    figures = scenes.paper_experiment(200)
    assert figures["within"] >= 0.97
    assert figures["nmse_db"] <= -10
    assert figures["sidelobe_db"] <= figures["zero_filled_sidelobe_db"] - 7


@pytest.mark.parametrize(
    ("experiment", "limit"),
    [
        (Experiment(), 1.75),
        (Experiment(options={"dtype": "float32"}), 1.75),
        (Experiment(dither="stratified", comparisons=44), 1.12),
        (Experiment(dither=None), 1.05),
        (Experiment(method="iht"), 2.2),
    ],
)
def test_error_against_the_bound_and_error_bars(experiment, limit):
    outcome = experiment.run(400)
    assert outcome.found() == 1
    assert 0.85 < outcome.over_bound <= limit
    assert 0.90 <= outcome.coverage <= 0.98


@pytest.mark.parametrize(
    "dither", [{}, {"dither": "stratified", "comparisons": 44}], ids=["paper", "44"]
)
def test_ml_reaches_the_bound_of_its_thresholds(dither):
    # 1,200 errors fix their RMS to 2%.
    outcome = Experiment(**dither).run(600)
    assert outcome.found() == 1
    assert 0.94 < outcome.over_quantised_bound < 1.07


@pytest.mark.parametrize(
    ("experiment", "within", "share"),
    [
        (Experiment(close_pair(1)), 0.5, 0.97),
        (Experiment(weak_pair, snr_db=25), 1, 0.98),
        (Experiment(random_targets(5)), 1, 0.97),
        (Experiment(random_targets(8)), 1, 0.96),
    ],
)
def test_hard_scenes(experiment, within, share):
    assert experiment.run(150).found(within) >= share


@pytest.mark.parametrize("array", [scenes.PAPER, *scenes.OTHER_ARRAYS.values()])
@pytest.mark.parametrize("count", range(5))
def test_counting(array, count):
    assert Experiment(random_targets(count), array).counted_right(80) >= (
        0.9 if count == 4 else 0.95
    )


def test_flipped_signs():
    flipped = Experiment(flip_rate=1e-3).run(200)
    assert flipped.within_deg(0.3) >= 0.99
    assert flipped.rmse <= 2 * Experiment().run(200).rmse


@pytest.mark.usefixtures("measured")
@pytest.mark.parametrize("given", [True, False])
def test_measured_snapshots(given):
    for x, reference in recordings.snapshots().values():
        assert recordings.score(x, reference, 60, given=given)[0] >= 0.95


@pytest.mark.parametrize("noise_std", [None, 10 ** (-15 / 20)])
def test_a_close_pair_brings_no_more_spurious_targets_than_false_alarm_allows(noise_std):
    array = hb.LinearArray.mimo(tx=[0, 8, 19, 29], rx=[0, 16, 23, 32, 36, 38, 41, 50])
    rng = np.random.default_rng(1)
    phases = np.exp(2j * np.pi * rng.random((2000, 3)))
    x = hb.simulate(array, [-20, 43, 45], 15, amplitudes=phases, rng=rng)
    bits = hb.quantize(x, array, "stratified", comparisons=8, delta="auto", shared=True, rng=rng)
    counts = hb.estimate(bits, false_alarm=1e-4, noise_std=noise_std).n_targets
    assert np.sum(counts > 3) <= 2  # 0.2 are expected
    assert np.mean(counts == 3) > 0.99

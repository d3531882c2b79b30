"""How often the chain's points and warnings are wrong, in each situation that has a rule.

Each accepted rate is a little above what the chain gives on other seeds. A count fails only if
that rate would reach it in fewer than one run of a thousand, so a better chain always passes.
bench/tuning/chain.md shows what each rule contributes.
"""

import pytest
from scipy.stats import binom

from tests.scenes.chain_faults import count_faults, draw

FIRST_SEED = 1000  # The constants were tuned on the seeds below 100.
PER_FRAME = ("frames_with_strays", "warnings")  # Other faults are counted for each target.

# The number of frames, and the accepted rate of each fault.
SITUATIONS = {
    "crowd": (10, {"missed": 0.055, "frames_with_strays": 0.02}),
    "dense crowd": (20, {"missed": 0.055, "frames_with_strays": 0.03}),
    "foliage": (60, {"missed": 0.005, "frames_with_strays": 0.005}),
    "shaking": (20, {"missed": 0.005, "frames_with_strays": 0.005}),
    "drift": (100, {"missed": 0.005, "frames_with_strays": 0.003}),
    "ridge": (60, {"missed": 0.18, "frames_with_strays": 0.015}),
    "walker": (60, {"missed": 0.1, "frames_with_strays": 0.005, "warnings": 0.005}),
    "fading": (100, {"missed": 0.03, "frames_with_strays": 0.22}),
    "warming": (40, {"missed": 0.01, "frames_with_strays": 0.02}),
    "images": (60, {"missed": 0.05, "frames_with_strays": 0.005}),
    "one cell": (100, {"missed": 0.08, "frames_with_strays": 0.005, "warnings": 0.003}),
    "neighbour": (40, {"missed": 0.12, "frames_with_strays": 0.005}),
    "cluster": (200, {"missed": 0.5, "frames_with_strays": 0.035}),
    "noisy receiver": (20, {"missed": 0.01, "frames_with_strays": 0.005, "warnings": 0.005}),
    "dead receiver": (30, {"missed": 0.09, "frames_with_strays": 0.005, "warnings": 0.05}),
    "firing order": (100, {"missed": 0.11, "frames_with_strays": 0.015, "warnings": 0.27}),
    "faint street": (60, {"missed": 0.015, "strays": 0.001, "doubtful": 0.085}),
    # The targets of a frame share its phase errors, so these counts scatter more and get more room.
    "20° street": (80, {"missed": 0.08, "strays": 0.018, "doubtful": 0.27}),
    "wall": (40, {"missed": 0.03, "strays": 0.04, "doubtful": 0.11}),
    "road": (16, {"missed": 0.1, "untrusted": 0.3, "strays": 0.022}),
}


def faults_in(scene, frames):
    return count_faults(scene, draw(scene, range(FIRST_SEED, FIRST_SEED + frames)))


def most_by_chance(trials, rate):
    return binom.isf(1e-3, trials, rate)


@pytest.mark.parametrize("scene", SITUATIONS)
def test_faults_stay_within_their_accepted_rates(scene):
    frames, rates = SITUATIONS[scene]
    counts = faults_in(scene, frames)
    assert counts["targets"] > 0
    for fault, rate in rates.items():
        trials = frames if fault in PER_FRAME else counts["targets"]
        assert counts[fault] <= most_by_chance(trials, rate), f"{fault}, of {trials}"


def test_few_scatterers_of_diffuse_clutter_become_trusted_points():
    frames, scatterers = 6, 300
    assert faults_in("clutter", frames)["strays"] <= most_by_chance(frames * scatterers, 0.065)

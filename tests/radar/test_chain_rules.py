"""Each rule of the chain keeps a scene's faults within a bound, which they pass without it."""

from functools import cache

import pytest

from tests.scenes import chain_faults

usual_faults = cache(chain_faults.faults_in)


@pytest.mark.parametrize(
    ("constant", "off", "scene", "fault", "bound"),
    [
        ("crowd_margin", 1e9, "crowd", "missed", 80),
        ("crowd_margin", 0.5, "dead receiver", "strays", 4),
        ("prominence", 1, "clutter", "strays", 900),
        ("point_like", 1e9, "dense crowd", "missed", 150),
        ("mover_misfit", 1, "foliage", "strays", 2),
        ("aligned_depth", 0, "shaking", "strays", 5),
        ("ridge_slope", 1, "drift", "strays", 0),
        ("flank_bins", 100, "dead receiver", "strays", 0),
        ("silent_noise", 0, "noisy receiver", "warnings", 5),
        ("ridge_depth", 1e9, "ridge", "strays", 1),
        ("slowest", 0, "fading", "strays", 21),
        ("same_direction", 1.1, "fading", "strays", 21),
        ("aligned_misfit", 1, "fading", "strays", 21),
        ("aligned_slowest", 0, "fading", "strays", 21),
        ("frame_worth", 0, "faint street", "doubtful", 60),
        ("invisible_penalty", 0, "firing order", "warnings", 8),
        ("blind_fold_penalty", 0, "faint street", "missed", 14),
        ("fold_penalty", 0, "firing order", "missed", 12),
        ("rest_bins", 1e-6, "20° street", "doubtful", 225),
        ("walk_error", 100, "20° street", "missed", 65),
        ("doubt", 0.99, "20° street", "strays", 14),
        ("pair_penalty", -2, "one cell", "missed", 5),
        ("path_penalty", -2, "wall", "doubtful", 47),
        ("remote", 1, "images", "missed", 13),
        ("image_odds", 20, "images", "missed", 13),
        ("crosstalk", 1e-4, "dead receiver", "warnings", 8),
        ("dead_penalty", -20, "one cell", "warnings", 1),
        ("phase_penalty", 100, "firing order", "warnings", 12),
        ("settings_penalty", 0, "walker", "warnings", 1),
    ],
)
def test_a_rule_is_needed(constant, off, scene, fault, bound):
    assert usual_faults(scene)[fault] <= bound
    with chain_faults.moved_to(constant, off):
        assert chain_faults.faults_in(scene)[fault] > bound

"""Which cells are detected, and what is said of each, in scenes made from exact path lengths."""

import numpy as np
import pytest

from hankelbit.radar import Processor, Radar, Waveform, simulate_frame
from tests.helpers import find_cells

SAMPLES = 128


def make_radar(loops=32, board="awr1843", slope=60e12):
    chirps = Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=slope,
        sample_rate_hz=4e6,
        n_samples=SAMPLES,
        n_loops=loops,
        chirp_period_s=47e-6,
    )
    return Radar(board, chirps)


def echoes(radar, targets):
    """Rows of Doppler bin, range bin, azimuth and dB over the noise of a cell."""
    doppler, distance, azimuth, level = np.array(targets, float).T
    velocity = doppler * radar.velocity_bin_mps
    range_m = distance * radar.range_bin_m - velocity * radar.coupling_s
    return simulate_frame(radar, range_m, velocity, azimuth, amplitudes=10 ** (level / 20))


def cells_of(radar, frame, seed=0, moving_only=False):
    """With noise of power 1 in each cell, unless `seed` is None."""
    loops = radar.waveform.n_loops
    if seed is not None:
        gain = SAMPLES / 1.5 * (loops / 1.5 if loops >= 4 else loops)
        parts = np.random.default_rng(seed).normal(size=(2, *frame.shape))
        frame = frame + np.sqrt(gain / 2) * (parts[0] + 1j * parts[1])
    return find_cells(radar, frame, false_alarm=1e-8, moving_only=moving_only)


def matched(cells, targets, bins=0.15):
    """The cells in the order of the targets: one for each, and no other."""
    places = np.column_stack([cells.doppler, cells.distance])
    assert len(places) == len(targets), places
    errors = np.abs(places - np.array(targets)[:, None, :2]).max(axis=-1)
    assert errors.min(axis=1).max() < bins, places
    return cells.select(errors.argmin(axis=1))


def foreign_power(radar, cells, targets):
    """In each snapshot, beside what that target alone would give."""
    powers = []
    for row, target in enumerate(targets):
        (own,) = cells_of(radar, echoes(radar, [target]), None).snapshots
        seen = cells.snapshots[row]
        powers.append(np.mean(np.abs(seen - own * np.vdot(own, seen) / np.vdot(own, own)) ** 2))
    return np.array(powers)


@pytest.mark.parametrize("loops", [8, 32])
@pytest.mark.parametrize("doppler", [1.4, -1.7, 2.0])
@pytest.mark.parametrize("cabinet_db", [60, 30])
def test_a_walker_beside_a_cabinet_has_its_own_velocity_and_snapshot(loops, doppler, cabinet_db):
    radar, targets = make_radar(loops), [(0, 40.2, 10, cabinet_db), (doppler, 40.4, -20, 30)]
    cells = matched(cells_of(radar, echoes(radar, targets)), targets)
    assert foreign_power(radar, cells, targets).max() < 4


def test_walkers_on_both_sides_of_a_cabinet():
    radar, targets = make_radar(), [(0, 40, 10, 70), (1.8, 40.3, -20, 40), (-1.6, 40, 40, 39)]
    matched(cells_of(radar, echoes(radar, targets)), targets)


@pytest.mark.parametrize("moving_only", [False, True])
@pytest.mark.parametrize("level", [25, 80])
def test_a_slow_mover_alone_is_one_cell(moving_only, level):
    radar = make_radar()
    for seed, doppler in enumerate([0.35, -0.5, 0.7, -1, 1.3, -1.5, 2, 2.5]):
        targets = [(doppler, 40 + seed / 8, 15, level)]
        matched(cells_of(radar, echoes(radar, targets), seed, moving_only), targets, 0.06)


@pytest.mark.parametrize("loops", [1, 2, 4, 32])
@pytest.mark.parametrize(("gap", "spread_db"), [(4.05, 20), (3.05, 6)])
def test_every_reflector_of_a_room(loops, gap, spread_db):
    rng, radar = np.random.default_rng(1), make_radar(loops)
    targets = [
        (0, 10 + gap * k, rng.uniform(-40, 40), 50 - rng.uniform(0, spread_db)) for k in range(25)
    ]
    cells = matched(cells_of(radar, echoes(radar, targets)), targets, 0.25)
    stated, true = np.median(cells.noise_power), np.median(foreign_power(radar, cells, targets))
    assert 1 / 4 < stated / true < 4


def test_faint_reflectors_of_a_room():
    radar, targets = make_radar(), [(0, 10 + 4.05 * k, 3 * k - 40, 18) for k in range(25)]
    assert 23 <= len(cells_of(radar, echoes(radar, targets)).snr_db) <= 25


def test_diffuse_clutter_is_not_a_row_of_points():
    radar, rng = make_radar(), np.random.default_rng(0)
    parts = rng.normal(size=(2, *radar.frame_shape[1:]))
    frame = np.broadcast_to(1e3 * (parts[0] + 1j * parts[1]), radar.frame_shape)
    assert not cells_of(radar, frame).snr_db.size


@pytest.mark.parametrize(("level", "seed"), [(60, 0), (90, 1), (60, None)])
def test_sidelobes_are_not_cells(level, seed):
    radar = make_radar()
    targets = [(0, 1.4, 0, level), (0, 60.5, 20, level), (6.5, 30.5, -10, level)]
    matched(cells_of(radar, echoes(radar, targets), seed), targets)


@pytest.mark.parametrize(("loops", "folded"), [(16, 1.3), (32, -1.2), (32, 1.45), (64, 20.3)])
def test_a_target_that_walks_through_bins_is_one_cell(loops, folded):
    radar = make_radar(loops, "cascade", 30e12)
    frame = echoes(radar, [(folded + 5 * loops, 90.9, 20, 60)])
    matched(cells_of(radar, frame), [(folded, 90.9)], 0.1)


@pytest.mark.parametrize("drifts", [False, True])
def test_a_ridge_of_phase_noise_is_not_a_row_of_points(drifts):
    radar, targets = make_radar(64), [(0, 40.3, 0, 80), (5.3, 80.3, 20, 80)]
    clean = echoes(radar, targets)
    for seed in range(4):
        phase = np.random.default_rng(seed).normal(size=(64, 1, 1, 1))
        phase = 0.005 * phase.cumsum(axis=0) if drifts else 0.02 * phase
        matched(cells_of(radar, clean * np.exp(1j * phase), seed), targets)


@pytest.mark.parametrize("loops", [16, 64])
def test_neighbours_in_a_street(loops):
    radar = make_radar(loops)
    targets = [
        (3.6 * i - 3.1, 40 + 3.6 * j, 25 * i - 11 * j, 40 - 2 * j - i)
        for i in range(3)
        for j in range(4)
    ]
    matched(cells_of(radar, echoes(radar, targets)), targets, 0.25)


def test_noise_power_is_the_noise_and_what_leaks_in():
    radar, targets = make_radar(64), [(10, 40.5, 10, 60), (10, 44.2, -30, 45), (-20, 90, 0, 30)]
    cells = matched(cells_of(radar, echoes(radar, targets)), targets, 0.25)
    ratios = cells.noise_power / foreign_power(radar, cells, targets)
    assert np.all((ratios > 0.4) & (ratios < 2.5)), ratios


@pytest.mark.parametrize("loops", [1, 2, 4, 32])
def test_moving_only_leaves_nothing_of_a_static_scene(loops):
    radar = make_radar(loops)
    frame = echoes(radar, [(0, 1.4, 0, 90), (0, 40.5, 10, 80), (0, 44, -10, 40)])
    assert not cells_of(radar, frame, moving_only=True).snr_db.size


def test_moving_only_gives_the_walkers_own_point():
    radar = make_radar()
    frame = echoes(radar, [(0, 40, 10, 60), (1.5, 40.2, -20, 30)])
    (point,) = Processor(radar, moving_only=True, check_health=False)(frame)
    assert point["velocity_mps"] / radar.velocity_bin_mps == pytest.approx(1.5, abs=0.05)
    assert point["azimuth_deg"] == pytest.approx(-20, abs=0.3)

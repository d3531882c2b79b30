"""The chain on radars as they are built: groups that lie apart, a wide band, a measured table."""

import pickle
import re
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import hankelbit as hb
from hankelbit.cli import main
from hankelbit.radar import Board, Calibration, Processor
from tests.scenes import recordings
from tests.scenes.built_radar import (
    Echo,
    Unit,
    aside,
    fast,
    parked,
    radar_with,
    shared_cells,
    tally,
)

SNAPSHOT_BITS = {"quantize": "snapshot", "dither": "stratified", "comparisons": 8, "delta": "auto"}
EVEN = Board(tx=[0, 16, 32, 48], rx=[0, 3, 10, 21, 29, 34, 47, 53])
narrow = partial(radar_with, bandwidth_hz=0.3e9, samples=64)


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def counted(process, unit, draw, rng, snr_db=25, frames=4, degrees=1):
    """The tally of four targets a frame."""
    scenes = [draw(unit.radar, rng) for _ in range(frames)]
    return tally(process, unit, scenes, snr_db, rng, degrees)


def calibrated(unit, radar, rng, range_m=3, **options):
    calibration = unit.calibration(radar, range_m, rng)
    return Processor(radar, calibration=calibration, check_health=False, **options)


@pytest.mark.parametrize(
    ("board", "offset_m", "range_m"),
    [("paper", 0.06, 3), ("paper", -0.14, 2), (EVEN, 0.08, 3), ("cascade", 0.08, 2)],
)
@pytest.mark.parametrize("draw", [parked, fast, shared_cells])
def test_an_offset_that_is_not_stated_gives_no_trusted_wrong_velocity(
    board, offset_m, range_m, draw, rng
):
    unit = Unit(narrow(board), (offset_m, 0), phase_error_deg=40)
    counts = counted(calibrated(unit, unit.radar, rng, range_m), unit, draw, rng, degrees=2)
    # Evenly spaced transmitters cannot tell a fold from a parallax, and give doubtful points.
    undecided = board is EVEN and draw is fast
    assert counts.wrong_and_trusted <= (3 if undecided else 1)
    assert counts.found >= 13 or undecided


def test_a_velocity_that_a_parallax_could_explain_is_doubtful(rng):
    unit = Unit(narrow(EVEN), phase_error_deg=40)
    car = [[Echo(25, 2.6 * unit.radar.max_velocity_mps, azimuth)] for azimuth in (-30, 5, 20)]
    unknown = tally(calibrated(unit, unit.radar, rng), unit, car, 25, rng)
    assert unknown.trusted == unknown.wrong_and_trusted == 0
    assert tally(calibrated(unit, unit.stated(), rng), unit, car, 25, rng) == (3, 3, 0, 0)


def test_the_range_walk_confirms_a_velocity_that_the_array_cannot(rng):
    unit = Unit(radar_with(EVEN, 1e9, loops=32), (0.08, 0), phase_error_deg=40)
    counts = counted(calibrated(unit, unit.radar, rng), unit, fast, rng, degrees=2)
    assert counts.trusted >= 15
    assert counts.wrong_and_trusted == 0


def test_samples_that_were_calibrated_elsewhere_keep_parked_cars_parked(rng):
    unit = Unit(narrow("paper"), (0.06, 0))
    gains, process = unit.calibration(unit.radar, 3, rng).gains, Processor(unit.radar)
    counts = counted(lambda frame: process(frame / gains[..., None]), unit, parked, rng)
    assert counts.found >= 15
    assert counts.wrong_and_trusted == 0


@pytest.mark.parametrize("board", ["paper", "cascade"])
@pytest.mark.parametrize("options", [{}, SNAPSHOT_BITS])
def test_a_stated_offset_gives_exact_paths_in_the_near_field(board, options, rng):
    unit = Unit(radar_with(board, 1e9, loops=4, samples=32), (-0.12, 0.05))
    process = Processor(unit.stated(), check_health=False, **options)
    scenes = [[Echo(0.9, 0, azimuth), Echo(2.2, 0, -azimuth)] for azimuth in (-40, 10, 30)]
    assert tally(process, unit, scenes, 30, rng, 0.3) == (6, 6, 0, 0)


def test_a_cell_that_is_partly_unexplained_confirms_no_fold(rng):
    """An echo at rest whose transmitters' phases ramp, as on a path with several bounces."""
    unit = Unit(narrow("cascade", loops=4))
    process = Processor(unit.stated(), check_health=False)
    ramp = np.exp(2j * np.pi * np.arange(12) / 12)[:, None, None]
    for azimuth in (-20, 0, 30):
        diffuse = 1 + rng.normal(0, 0.35, (12, 16, 1, 2)) @ [1, 1j]
        points = process(unit.frame([Echo(12, 0, azimuth)], 30, rng) * ramp * diffuse)
        assert points.size
        assert not ((points["folds"] != 0) & ~points["doubtful"]).any()


@pytest.mark.parametrize("reflector_range_m", [5, None])
def test_a_measured_room_stays_at_rest(measured, reflector_range_m, rng):
    """One measured loop, repeated. Without its reflector's range, the calibration fits worse."""
    with pytest.warns(UserWarning, match="wrong peak"):
        calibration = hb.io.read_calibration(measured / "cascade_calibration.mat")
    calibration = replace(calibration, reflector_range_m=reflector_range_m)
    radar = hb.radar.Radar("cascade", replace(recordings.ROOM.waveform, n_loops=12))
    frame = recordings.room_frame() + 3 * rng.normal(size=(*radar.frame_shape, 2)) @ [1, 1j]
    points = Processor(radar, calibration=calibration, check_health=False)(frame)
    trusted = points[~points["doubtful"]]
    assert len(trusted) >= 20
    assert not trusted["folds"].any()


@pytest.mark.parametrize(
    ("bandwidth_hz", "loops", "draw", "options"),
    [
        (4e9, 8, aside, {}),
        (6e9, 1, aside, {}),
        (6e9, 8, fast, {}),
        (5e9, 8, partial(shared_cells, weaker_db=12), {}),
        (4e9, 8, aside, SNAPSHOT_BITS),
    ],
)
def test_a_wide_band_gives_each_target_one_point(bandwidth_hz, loops, draw, options, rng):
    unit = Unit(radar_with("paper", bandwidth_hz, loops))
    process = Processor(unit.radar, check_health=False, **options)
    counts = counted(process, unit, draw, rng, 35, degrees=0.3)
    assert counts.trusted >= 15
    assert counts.wrong <= 1


@cache
def turntable(board):
    """A unit that no calibration can mend, and its table."""
    planar = board == "awr1843"
    radar = radar_with(board, 1e9, loops=4, samples=64)
    unit = Unit(radar, (0.03, 0), phase_error_deg=60, ripple_deg=12)
    elevations = np.arange(-12, 13, 6) if planar else None
    return replace(unit, radar=unit.stated()), unit.table(np.arange(-60, 61, 4), elevations)


@pytest.mark.parametrize(
    ("board", "options", "weaker_db"),
    [
        ("paper", {}, 16),
        ("paper", SNAPSHOT_BITS, 6),
        ("paper", {"n_targets": 2}, 16),
        ("awr1843", {}, 6),
        ("awr1843", {"elevation": False, "n_targets": 2}, 6),
    ],
)
def test_a_table_gives_right_angles_and_keeps_weak_targets(board, options, weaker_db, rng):
    unit, table = turntable(board)
    process = Processor(unit.radar, table=table, **options)
    draw = partial(shared_cells, weaker_db=weaker_db)
    counts = counted(process, unit, draw, rng, 40, degrees=0.2 if board == "paper" else 0.8)
    assert counts.found >= 15
    assert counts.wrong <= 1


def test_a_table_holds_what_its_calibration_leaves(rng):
    unit, raw = turntable("paper")
    calibration = unit.calibration(unit.radar, 3, rng)
    table = unit.table(np.arange(-60, 61, 4), calibration=calibration)
    process = Processor(unit.radar, calibration=calibration, table=table)
    assert counted(process, unit, aside, rng, 40, degrees=0.2) == (16, 16, 0, 0)
    with pytest.raises(ValueError, match="still holds the calibration's errors"):
        Processor(unit.radar, calibration=calibration, table=raw)


def test_a_table_serves_a_wide_band(rng):
    unit = Unit(radar_with("paper", 4e9, loops=4), phase_error_deg=60, ripple_deg=12)
    process = Processor(unit.radar, table=unit.table(np.arange(-60, 61, 4)), check_health=False)
    counts = counted(process, unit, aside, rng, 35, degrees=0.2)
    assert counts.trusted >= 15
    assert counts.wrong <= 1


def test_a_table_serves_indirect_paths(rng):
    unit, table = turntable("paper")
    pair = [Echo(7, 0, -20, 0, 0.6, 35), Echo(7, 0, 35, 0, 0.6, -20)]
    frame = unit.frame([Echo(6, 0, -20), *pair], 40, rng)
    assert Processor(unit.radar, table=table)(frame)["azimuth_deg"].round().tolist() == [-20]


def test_a_table_outlives_a_dead_transmitter(rng):
    """The transmitter is the one that gives the elevation, so a line is left."""
    unit, table = turntable("awr1843")
    frame = unit.frame([Echo(3, 0, 25), Echo(6, 0, -40)], 40, rng)
    frame[:, 1] = 0
    with pytest.warns(hb.radar.CaptureWarning):
        points = Processor(unit.radar, table=table)(frame)
    np.testing.assert_allclose(points["azimuth_deg"], [25, -40], atol=0.6)


@pytest.mark.parametrize("options", [{}, SNAPSHOT_BITS])
def test_a_target_beyond_the_table_is_doubtful(options, rng):
    unit, table = turntable("awr1843")
    frame = unit.frame([Echo(2, 0, 70), Echo(4, 0, 50, 5), Echo(6, 0, 0, 25)], 40, rng)
    points = Processor(unit.radar, table=table, **options)(frame)
    assert set(points["range_m"].round()) == {2, 4, 6}
    assert points["range_m"][~points["doubtful"]].round().tolist() == [4]


def test_a_processor_pickles_with_its_table(rng):
    unit, table = turntable("paper")
    process, frame = Processor(unit.radar, table=table), unit.frame([Echo(5, 0, 30)], 30, rng)
    assert pickle.loads(pickle.dumps(process))(frame).tobytes() == process(frame).tobytes()


def test_a_table_that_cannot_be_used_is_refused():
    unit, table = turntable("paper")
    angles, samples = table.azimuth_deg, table.samples
    chip, plane = turntable("awr1843")
    level = plane.elevation_deg == 0
    noise = np.exp(7j * np.random.default_rng(0).random(samples.shape))
    for radar, given, cause in [
        (unit.radar, hb.SteeringTable(angles, samples[:, 1:]), "47 channels, but the frames have"),
        (unit.radar, hb.SteeringTable(angles, noise), "neighbouring directions"),
        (unit.radar, hb.SteeringTable(angles, samples, range_m=0.01), "inside the array"),
        (chip.radar, hb.SteeringTable(angles, plane.samples[level]), "needs elevations"),
        (chip.radar, hb.SteeringTable(angles, plane.samples[level].conj()), "run against"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Processor(radar, table=given)
    with pytest.raises(TypeError, match="table must be"):
        Processor(unit.radar, table=samples)
    with pytest.raises(ValueError, match="'iht' cannot use a steering table"):
        Processor(unit.radar, table=table, method="iht")
    array = unit.radar.array.with_response(table=hb.SteeringTable(angles, samples))
    with pytest.raises(ValueError, match="cannot take this array's table"):
        hb.radar.image(samples, array)


def test_a_small_calibration_is_not_taken_for_a_missing_one(rng):
    unit = Unit(radar_with("awr1642", 1e9, loops=1, samples=64), ripple_deg=10)
    for _ in range(10):
        calibration = Calibration(np.exp(0.1j * rng.normal(size=(2, 4))))
        table = unit.table([-40, -20, 0, 20, 40], calibration=calibration)
        Processor(unit.radar, calibration=calibration, table=table)


class TestCommands:
    FLAGS = (
        "--board paper --tx-offset-m 0.03 --start-ghz 77 --slope-mhz-per-us 31.25 --samples 64 "
        "--sample-rate-ksps 2000 --loops 4 --chirp-period-us 47 --table table.npz"
    )

    @pytest.fixture
    def unit(self, here):
        unit, table = turntable("paper")
        fields = {name: getattr(table, name) for name in ("azimuth_deg", "samples", "range_m")}
        np.savez("table.npz", **fields)
        return unit

    def test_process_reads_a_table(self, unit, rng, capsys):
        np.save("frame.npy", unit.frame([Echo(3, 0, -33), Echo(6, 0, 66)], 40, rng))
        command = ["process", "frame.npy", "--axes", "loop,tx,rx,sample", *self.FLAGS.split()]
        assert main([*command, "--quiet", "-o", "points.npz"]) == 0
        points = np.load("points.npz")
        np.testing.assert_allclose(points["azimuth_deg"][~points["doubtful"]], [-33], atol=0.1)
        assert not capsys.readouterr().err
        assert main([*command, "-o", "table.npz"]) != 0

    def test_the_header_carries_the_offset_and_the_table(self, unit, capsys):
        assert main(["header", *self.FLAGS.split()]) == 0
        text, said = capsys.readouterr()
        assert "hankelbit_processor_create_with_response" in said
        assert ".table = &radar_table," in text

        def numbers(name):
            return np.float64(
                re.search(rf"{name}\[\] = {{([^}}]*)", text)[1].replace("f", "").split(",")
            )

        assert numbers("radar_response_tx_offset_m").tolist() == [0.03, 0]
        samples = turntable("paper")[1].samples
        written = numbers("radar_table_samples").view(complex).reshape(samples.shape)
        np.testing.assert_allclose(written / written[:, :1], samples / samples[:, :1], 1e-5)

"""Point clouds for viewers and ROS, read back by libraries that did not write them."""

import itertools
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from pypcd4 import PointCloud
from rosbags.rosbag2 import Reader

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import Processor, simulate_frame
from tests.scenes.recorder import CFG, mmwave_json, small_radar, studio_log, two_lanes

RADAR = small_radar()
PROCESS = "process adc.bin --config radar.cfg --board awr1843"
SCENE = 100 * simulate_frame(RADAR, [4, 8], [2, 9], [20, -35], 20, elevation_deg=[10, -5], rng=0)
POINTS = Processor(RADAR)(SCENE)
NAMES = ["points.pcd", "points.mcap"]
PATIENCE_S = 60


@pytest.fixture(autouse=True)
def files(here):
    Path("adc.bin").write_bytes(two_lanes([SCENE, 0 * SCENE, SCENE]))
    Path("radar.cfg").write_text(CFG)


def run(command):
    assert main(command.split()) == 0


def messages(name="points.mcap"):
    """rosbags reads the file that mcap wrote, and mcap-ros2-support the messages of rosbags."""
    with open(name, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        decoded = list(reader.iter_decoded_messages())
    with Reader(Path(name)) as bag:
        (topic,) = bag.connections
        assert (topic.topic, topic.msgtype) == ("/radar/points", "sensor_msgs/msg/PointCloud2")
        stored = [(at, bytes(data)) for _, at, data in bag.messages()]
    assert stored == [(record.log_time, record.data) for _, _, record, _ in decoded]
    for _, channel, record, message in decoded:
        assert (channel.message_encoding, *channel.metadata) == ("cdr", "offered_qos_profiles")
        stamp = message.header.stamp
        assert record.log_time == record.publish_time == stamp.sec * 10**9 + stamp.nanosec
        assert (message.height, message.is_bigendian, message.is_dense) == (1, False, True)
        assert len(message.data) == message.row_step == message.width * message.point_step
    return [message for *_, message in decoded]


def stamps_ms():
    """From the default start."""
    return [(m.header.stamp.sec - 1) * 1e3 + m.header.stamp.nanosec / 1e6 for m in messages()]


def rows(message):
    layout = {
        "names": [field.name for field in message.fields],
        "formats": [{5: "<i4", 7: "<f4"}[field.datatype] for field in message.fields],
        "offsets": [field.offset for field in message.fields],
        "itemsize": message.point_step,
    }
    return np.frombuffer(bytes(message.data), layout)


def cloud(name):
    if name.endswith(".pcd"):
        return PointCloud.from_path(name).pc_data
    return np.concatenate([rows(message) for message in messages(name)])


def frame(number):
    points = POINTS.copy()
    points["frame"] = number
    return points


@pytest.mark.parametrize("name", NAMES)
def test_a_target_ahead_left_and_above_is_positive_on_every_axis(name):
    # From path lengths alone, in ROS axes. Who faces the board has the radar's left on their right,
    # so columns rise toward +y, and rows toward -z.
    target = np.array([7.0, 3.0, 2.0])

    def distances(antennas):
        columns, down = RADAR.wavelength_m / 2 * (antennas - np.mean(antennas, axis=0)).T
        return np.linalg.norm(target - np.column_stack([0 * columns, columns, -down]), axis=1)

    tx, rx = [(0, 1), (4, 1), (2, 0)], [(0, 0), (1, 0), (2, 0), (3, 0)]
    hz = 77e9 + 30.5e12 * (6e-6 + np.arange(64) / 2.5e6)
    delay_s = np.add.outer(distances(tx), distances(rx))[..., None] / 299_792_458
    samples = np.broadcast_to(np.exp(2j * np.pi * hz * delay_s), RADAR.frame_shape)
    io.write_points(name, Processor(RADAR)(samples), frame_period_s=0.1)
    found = cloud(name)
    assert found.dtype.descr[:3] == [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]
    assert found[["x", "y", "z"]].item() == pytest.approx(target, abs=0.01)


@pytest.mark.parametrize("name", NAMES)
def test_the_fields_are_the_columns(name):
    run(f"{PROCESS} -o {name} --workers 2")
    run(f"{PROCESS} -o points.npz")
    found, columns = cloud(name), dict(np.load("points.npz"))
    expected = {"x": columns.pop("y_m"), "y": -columns.pop("x_m"), "z": columns.pop("z_m")}
    expected |= {"intensity": columns["power_db"]} | columns
    assert found.dtype.names == tuple(expected)
    assert found["frame"].tolist() == [0, 0, 2, 2]
    for field, values in expected.items():
        np.testing.assert_allclose(found[field], values, rtol=1e-7, err_msg=field)


@pytest.mark.parametrize("name", NAMES)
def test_an_unknown_height_is_drawn_level_and_stays_marked(name):
    run(f"{PROCESS} -o {name} --no-elevation")
    found = cloud(name)
    assert found["z"].tolist() == [0] * 4
    assert np.hypot(found["x"], found["y"]) == pytest.approx([4, 8, 4, 8], abs=0.02)
    assert np.isnan(found["elevation_deg"]).all()


@pytest.mark.parametrize("name", NAMES)
def test_no_points(name):
    Path("adc.bin").write_bytes(two_lanes([0 * SCENE] * 3))
    run(f"{PROCESS} -o {name}")
    assert len(cloud(name)) == 0


def test_no_frames():
    assert [io.write_points(name, [], frame_period_s=1) for name in NAMES] == [0, 0]
    assert (len(cloud("points.pcd")), messages()) == (0, [])


@pytest.mark.parametrize("config", [CFG, mmwave_json(), studio_log()], ids=["cfg", "json", "log"])
def test_every_frame_is_a_message_at_its_time(config):
    Path("radar.cfg").write_text(config)
    run(f"{PROCESS} -o points.mcap")
    assert [(m.width, m.header.frame_id) for m in messages()] == [(n, "radar") for n in (2, 0, 2)]
    assert stamps_ms() == [0, 100, 200]


def test_flags_give_the_period_and_the_coordinate_frame():
    run(f"{PROCESS} -o points.mcap --frame-period-ms 666.5 --frame-id front/radar")
    assert stamps_ms() == [0, 666.5, 1333]
    assert messages()[0].header.frame_id == "front/radar"


@pytest.mark.parametrize(
    ("frames", "numbers", "expected"),
    [
        ([frame(3), frame(40), frame(10**7)], None, [3, 40, 10**7]),
        (np.concatenate([frame(1), frame(2), frame(7)]), None, [1, 2, 7]),
        ([POINTS[:0], frame(1), POINTS[:0], POINTS[:0]], None, [0, 1, 2, 3]),
        ([POINTS[:0], POINTS, POINTS[:0]], itertools.count(10, 5), [10, 15, 20]),
        ([POINTS, POINTS], np.array([4, 9]), [4, 9]),
    ],
)
def test_selected_frames_keep_their_times(frames, numbers, expected):
    io.write_points("points.mcap", frames, frame_period_s=0.05, frame_numbers=numbers)
    assert stamps_ms() == [50 * number for number in expected]
    for message, number in zip(messages(), expected, strict=True):
        assert (rows(message)["frame"] == number).all()


def test_frame_numbers_reach_the_other_formats_but_not_the_callers_points():
    io.write_points("points.npz", [POINTS, POINTS], frame_numbers=[4, 9])
    assert np.load("points.npz")["frame"].tolist() == [4, 4, 9, 9]
    assert POINTS["frame"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("frames", "options", "cause"),
    [
        (POINTS, {"frame_period_s": None}, "needs frame_period_s"),
        (POINTS, {"frame_period_s": 0}, "at least a nanosecond"),
        (POINTS, {"frame_period_s": np.nan}, "frame_period_s"),
        (POINTS, {"frame_id": ""}, "frame ID"),
        (POINTS, {"frame_id": "/radar"}, "leading slash"),
        ([POINTS, POINTS], {}, "frame 0 follows frame 0"),
        ([frame(0), POINTS[:0], frame(10)], {}, "empty one is unknown"),
        ([frame(5), POINTS[:0]], {}, "empty one is unknown"),
        ([POINTS, POINTS], {"frame_numbers": [1]}, "more frames"),
        ([POINTS, POINTS], {"frame_numbers": [1, 1]}, "must rise"),
        (np.concatenate([frame(0), frame(1)]), {"frame_numbers": [0, 1]}, "of one frame"),
        (frame(2**31), {}, "frame numbers up to"),
        (frame(2**30), {"frame_period_s": 2}, "ROS stamp"),
    ],
)
def test_a_bag_with_wrong_times_or_names_is_refused(here, frames, options, cause):
    with pytest.raises(ValueError, match=cause):
        io.write_points("points.mcap", frames, **{"frame_period_s": 0.1} | options)
    assert len(list(here.iterdir())) == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "unknown; give --frame-period-ms"),
        ("--frame-period-ms 0.1", "chirps take 2.256 ms"),
        ("--frame-period-ms -5", "--frame-period-ms must be positive"),
    ],
)
def test_the_period_is_checked_before_the_capture_is_opened(capsys, flags, cause):
    Path("radar.cfg").write_text(CFG.replace("16 3 100 1 0", "16 3 0 1 0"))
    Path("adc.bin").unlink()
    assert main(f"{PROCESS} -o points.mcap {flags}".split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("module", ["mcap.writer", "rosbags.typesys"])
def test_a_missing_extra_is_named_before_the_capture_is_opened(capsys, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    run(f"{PROCESS} -o points.pcd --quiet")
    Path("adc.bin").unlink()
    assert main(f"{PROCESS} -o points.mcap".split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "hankelbit[mcap]" in line


def piped(name):
    command = f"-m hankelbit process - --config radar.cfg --board awr1843 --quiet -o {name}"
    return subprocess.Popen([sys.executable, *command.split()], stdin=subprocess.PIPE)


@pytest.mark.parametrize("name", NAMES)
def test_a_pipe_gives_the_same_file(name):
    run(f"{PROCESS} -o file-{name}")
    with piped(name) as child:
        child.communicate(Path("adc.bin").read_bytes(), PATIENCE_S)
    assert Path(name).read_bytes() == Path(f"file-{name}").read_bytes()


@pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
@pytest.mark.parametrize("name", NAMES)
def test_ctrl_c_leaves_the_earlier_file_or_a_whole_new_one(here, name):
    Path(name).write_text("earlier")
    before, deadline = set(here.iterdir()), time.monotonic() + PATIENCE_S
    # A child inherits an ignored SIGINT, as under a shell's `&`, but not a handler.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with piped(name) as child:
        signal.signal(signal.SIGINT, handler)
        child.stdin.write(two_lanes(SCENE))
        child.stdin.flush()
        while set(here.iterdir()) == before:
            assert child.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.05)
        child.send_signal(signal.SIGINT)
        try:
            child.wait(10)
        except subprocess.TimeoutExpired:
            # Python can miss a signal during an import, or just before it blocks in a read.
            child.send_signal(signal.SIGINT)
        # Python ends by the signal itself if it came during an `exec`. A shell shows 130 for both.
        assert child.wait(PATIENCE_S) in (130, -signal.SIGINT)
    assert set(here.iterdir()) == before
    # The signal may come before or after the frame is finished, and a finished frame is kept.
    if (left := Path(name).read_bytes()) != b"earlier":
        with piped(name) as child:
            child.communicate(two_lanes(SCENE), PATIENCE_S)
        assert (child.returncode, left) == (0, Path(name).read_bytes())


@pytest.mark.parametrize("name", NAMES)
def test_memory_does_not_grow_with_the_frames(name):
    def peak(count):
        frames = (np.tile(frame(k), 200) for k in range(count))
        tracemalloc.start()
        try:
            assert io.write_points(name, frames, frame_period_s=0.1) == 400 * count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # loads what is loaded once
    assert peak(1000) < peak(100) + 200_000  # the further points take 27 MB
    assert len(cloud(name)) == 40_000

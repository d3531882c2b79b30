"""Folders and lists of files with one frame each."""

import pickle

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import simulate_frame
from tests.scenes.recorder import CFG, random_frames, small_radar, two_lanes

RADAR = small_radar()
FRAMES = random_frames(RADAR, 11)


def save(path, frame):
    if path.suffix == ".bin":
        path.write_bytes(two_lanes(frame))
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["adc"] = frame
    elif path.suffix == ".mat":
        savemat(path, {path.stem: frame.T, "rate": 5})
    elif path.suffix == ".npz":
        np.savez(path, adc=frame, time=0.1)
    else:
        np.save(path, frame)


def fill(folder, suffix, frames=FRAMES):
    for k, frame in enumerate(frames):
        save(folder / f"frame{k}{suffix}", frame)
    for name in ("README", "notes.txt", ".DS_Store", f"._frame3{suffix}"):
        (folder / name).write_text("no frame\n")
    (folder / "radar.cfg").write_text(CFG)
    (folder / "labels").mkdir()


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".h5", ".bin"])
def test_frames_come_in_natural_order_and_strays_are_left_out(tmp_path, suffix):
    fill(tmp_path, suffix)
    for given in (tmp_path, sorted(tmp_path.glob(f"*{suffix}"))):
        pickled = pickle.dumps(io.open_capture(given, RADAR, io.Config(RADAR.waveform, 3)))
        assert len(pickled) < 5000
        np.testing.assert_array_equal(list(pickle.loads(pickled)), FRAMES)


def test_real_frames_and_pairs(tmp_path):
    fill(tmp_path, ".npy", (FRAMES.real + 2048).astype("u2"))
    np.testing.assert_array_equal(list(io.open_capture(tmp_path, RADAR)), FRAMES.real + 2048)
    for k, frame in enumerate(FRAMES):
        save(tmp_path / f"frame{k}.npy", np.stack([frame.real, frame.imag], -1))
    np.testing.assert_array_equal(list(io.open_capture(tmp_path, RADAR)), FRAMES)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
@pytest.mark.parametrize("odd", [FRAMES[7, :8], FRAMES[7].real, FRAMES[7].T], ids=["8", "re", "T"])
def test_a_frame_of_another_form_is_named_when_it_is_read(tmp_path, suffix, odd):
    fill(tmp_path, suffix)
    save(tmp_path / f"frame7{suffix}", odd)
    capture = io.open_capture(tmp_path, RADAR)
    np.testing.assert_array_equal(capture[8], FRAMES[8])
    with pytest.raises(ValueError, match=f"frame7{suffix}: it .*shape"):
        capture[7]


@pytest.mark.parametrize(
    ("suffix", "name", "content", "cause"),
    [
        (".npy", "gains.mat", FRAMES[0, 0], r"gains.mat are of different kinds"),
        (".npy", "a.npy", FRAMES[0, 0], r"a.npy: it does not fit"),
        (".npy", "frame0.npy", FRAMES[:2], r"frame0.npy: each .* holds 2 frames"),
        (".bin", "frame7.bin", FRAMES[0, :8], r"frame7.bin has 24576 bytes"),
    ],
    ids=["kinds", "stray", "frames", "size"],
)
def test_what_does_not_belong_is_named(tmp_path, suffix, name, content, cause):
    fill(tmp_path, suffix)
    save(tmp_path / name, content)
    with pytest.raises(ValueError, match=cause):
        io.open_capture(tmp_path, RADAR)


def test_no_frames_and_a_missing_one(tmp_path):
    with pytest.raises(ValueError, match="holds no frames"):
        io.open_capture(tmp_path, RADAR)
    with pytest.raises(ValueError, match="list of files is empty"):
        io.open_capture([], RADAR)
    fill(tmp_path, ".npy")
    with pytest.raises(FileNotFoundError, match="frame99"):
        io.open_capture([tmp_path / "frame0.npy", tmp_path / "frame99.npy"], RADAR)


def test_on_the_command_line(here, capsys):
    ranges = 2 + 0.5 * np.arange(11)
    fill(here, ".npy", [simulate_frame(RADAR, r, 0, 10, 10, rng=0) for r in ranges])
    flags = ["--config", "radar.cfg", "--board", "awr1843"]
    for given in (["."], sorted(file.name for file in here.glob("frame*.npy"))):
        assert main(["process", *given, *flags, "--workers", "2", "-o", "points.csv"]) == 0
        points = np.genfromtxt("points.csv", delimiter=",", names=True)
        np.testing.assert_allclose(points["range_m"], ranges, atol=0.05)
    assert main(["image", ".", *flags, "--frame", "10", "-o", "labels/image.npz"]) == 0
    with np.load("labels/image.npz") as image:
        assert image["range_m"][image["power"].max(axis=1).argmax()] == pytest.approx(7, abs=0.1)
    assert main(["image", *given, "--positions", "0:4", "-o", "labels/image.npz"]) == 2
    assert "one file of snapshots" in capsys.readouterr().err

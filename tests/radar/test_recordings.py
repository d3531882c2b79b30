"""The radar chain and the command line on measured files."""

import json

import numpy as np
import pytest
from scipy.io import loadmat

from hankelbit import io
from hankelbit.cli import main
from hankelbit.io.ti.cascade import read_index
from hankelbit.radar import Processor
from tests.scenes import recordings
from tests.scenes.recorder import write_cascade
from tests.scenes.recordings import azimuth_at


def test_the_command_finds_both_reflectors_in_thinned_one_bit_data(measured, capsys):
    hits = 0
    for seed in range(40):
        keep = ",".join(map(str, recordings.thinning(np.random.default_rng(seed))))
        options = f"--positions 0:86 --keep {keep} --quantize --seed {seed} --targets 2 --json"
        file = str(measured / "cascade_two_reflectors.mat")
        assert main(["estimate", file, "--method", "svt", *options.split()]) == 0
        hits += json.loads(capsys.readouterr().out)["azimuth_deg"] == pytest.approx([0, 7], abs=0.4)
    assert hits >= 0.85 * 40


@pytest.mark.usefixtures("measured")
def test_one_bit_per_adc_sample_keeps_the_two_strongest_targets():
    with pytest.warns(UserWarning, match="saved as unsigned"):
        frame = recordings.single_chip_frame()
    strongest = recordings.strongest_by_cell(Processor(recordings.SINGLE_CHIP)(frame))
    assert list(strongest)[:2] == [(0, 107), (7, 60)]
    # A beamformer gives 2.37° to 2.57°, depending on where in the peak it looks.
    assert strongest[0, 107] == pytest.approx(2.4, abs=0.2)
    assert recordings.one_bit_agreement(frame, 30) >= 0.9


@pytest.mark.parametrize("place", [None, "snapshot"])
def test_calibration_focuses_the_scene_it_was_taken_in(measured, tmp_path, place):
    with pytest.warns(UserWarning, match="4 of 192 channels"):
        calibration = io.read_calibration(measured / "cascade_calibration.mat")
    write_cascade(tmp_path, recordings.room_frame()[None])
    (frame,) = io.open_capture(tmp_path, recordings.ROOM)
    processor = Processor(recordings.ROOM, calibration=calibration, quantize=place)
    points = processor(frame)
    assert azimuth_at(points, 5) == pytest.approx(0, abs=0.1)
    assert azimuth_at(points, 2.67) == pytest.approx(-28.35, abs=0.4)
    assert azimuth_at(points, 6.53) == pytest.approx(9.56, abs=0.4)
    assert abs(azimuth_at(Processor(recordings.ROOM)(frame), 5)) > 1


def test_outlier_channels_get_the_reflectors_own_peak(measured):
    path = measured / "cascade_calibration.mat"
    spectra = loadmat(path, simplify_cells=True)["calibResult"]["Rx_fft"]
    with pytest.warns(UserWarning, match="wrong peak"):
        calibration = io.read_calibration(path)
    np.testing.assert_allclose(abs(calibration.gains), abs(spectra[418:430]).max(axis=0).T)


def test_a_real_cascade_index(measured):
    entries = read_index(measured / "master_0000_idx.bin")
    assert entries["size"].tolist() == [64 * 12 * 4 * 256 * 4] * 8
    assert entries["offset"].tolist() == [k * 3145728 for k in range(8)]


@pytest.mark.parametrize("range_bin", recordings.CELL_REFERENCES)
def test_both_angles_of_the_cascade_cells(measured, range_bin):
    with pytest.warns(UserWarning, match="wrong peak"):
        errors = recordings.cascade_errors(range_bin, 20)
    assert (np.abs(errors) < [0.5, 1.5]).all()


@pytest.mark.usefixtures("measured")
def test_the_single_chip_frame_keeps_its_points_and_none_is_unfolded():
    with pytest.warns(UserWarning, match="saved as unsigned"):
        frame = recordings.single_chip_frame()
    points = Processor(recordings.SINGLE_CHIP)(frame)
    strong = points[points["snr_db"] > 25]
    assert sorted(strong[["range_bin", "doppler_bin"]].tolist()) == [
        (59, 120), (60, 7), (60, 118), (61, 122), (62, 120), (64, 5), (64, 8)
    ]  # fmt: skip
    assert not strong["doubtful"].any()
    assert 22 <= len(points) <= 28  # some lie at the threshold
    assert not points["folds"].any()

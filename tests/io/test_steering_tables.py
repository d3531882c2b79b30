"""Steering tables, as turntables' scripts save them."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import hankelbit as hb
from hankelbit.io import read_steering_table

AZIMUTH, ELEVATION = np.arange(-60.0, 61, 5), np.array([-10.0, -5, 0, 5, 10])
N = 12


def measured(azimuth=AZIMUTH, channels=N, seed=0):
    """Snapshots with a gain for each channel, a ripple, and any scale for each row."""
    rng = np.random.default_rng(seed)
    shape = (*np.shape(azimuth), channels)
    ideal = np.exp(1j * np.pi * np.sin(np.radians(azimuth))[..., None] * np.arange(channels))
    gains = np.exp(rng.normal(size=(channels, 2)) @ [0.2, 0.3j])
    scales = np.exp(rng.normal(size=(*shape[:-1], 1, 2)) @ [0.3, 3j])
    return ideal * gains * scales * np.exp(rng.normal(size=(*shape, 2)) @ [0.05, 0.05j])


SAMPLES = measured()
TABLE = hb.SteeringTable(AZIMUTH, SAMPLES)
AZ, EL = np.meshgrid(AZIMUTH, ELEVATION)
GRID = measured(AZ)


def pairs(first, second):
    return np.stack([first, second], axis=-1).reshape(len(first), -1)


def names(*stems):
    return ",".join(stem.format(k) for k in range(N) for stem in stems)


@pytest.fixture(params=["npz", "mat"])
def saved(request, tmp_path):
    def save(**variables):
        path = tmp_path / f"table.{request.param}"
        if request.param == "npz":
            np.savez(path, **variables)
        else:
            savemat(path, variables, oned_as="column")
        return path

    return save


@pytest.fixture
def text(tmp_path):
    def save(*columns, header=""):
        path = tmp_path / "table.csv"
        np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
        return path

    return save


@pytest.mark.parametrize(
    "variables",
    [
        {"azimuth_deg": AZIMUTH, "samples": SAMPLES},
        {"angles": AZIMUTH[::-1], "A": SAMPLES[::-1].T, "fc": 77e9, "gains": SAMPLES[0]},
        {"theta": AZIMUTH % 360, "I": SAMPLES.real, "Q": SAMPLES.imag},
        {"azRad": np.radians(AZIMUTH), "el": 0, "data": SAMPLES[:, None]},
        {"az_grid": np.radians(AZIMUTH), "unit": "radians", "data": SAMPLES},
    ],
)
def test_a_line_from_variables(saved, variables):
    assert read_steering_table(saved(**variables)) == TABLE


@pytest.mark.parametrize(
    "variables",
    [
        {"az": AZIMUTH, "el": ELEVATION, "s": GRID},
        {"az": AZIMUTH, "el": ELEVATION, "s": GRID.T},
        {"az": AZIMUTH, "el": ELEVATION, "s": GRID.transpose(1, 0, 2)},
        {"AZ": AZ, "EL": EL, "s": GRID.transpose(2, 0, 1)},
        {"azimuth": AZ.ravel(), "elevation": EL.ravel(), "s": GRID.reshape(-1, N).T},
    ],
)
def test_a_grid_from_variables(saved, variables):
    assert read_steering_table(saved(**variables), N) == hb.SteeringTable(AZ, GRID, EL)


def test_a_struct_with_its_range(tmp_path):
    savemat(tmp_path / "t.mat", {"cal": {"angle": AZIMUTH, "resp": SAMPLES.T, "range_m": 3.0}})
    assert read_steering_table(tmp_path / "t.mat") == hb.SteeringTable(AZIMUTH, SAMPLES, range_m=3)
    assert read_steering_table(tmp_path / "t.mat", range_m=2).range_m == 2


def test_a_range_in_another_unit(saved, text):
    near = hb.SteeringTable(AZIMUTH, SAMPLES, range_m=3)
    assert read_steering_table(saved(az=AZIMUTH, s=SAMPLES, distanceCm=300, range_bin=7)) == near
    header = "az,Range (mm)," + names("ch{}")
    assert read_steering_table(text(AZIMUTH, np.full(25, 3000), SAMPLES, header=header)) == near


def test_options_decide_what_is_ambiguous(saved):
    square = measured(channels=len(AZIMUTH))
    for variables, option, expected in [
        ({"az": AZIMUTH, "s": square.T}, {"axes": "ch,az"}, hb.SteeringTable(AZIMUTH, square)),
        ({"az": np.radians(AZIMUTH), "s": SAMPLES}, {"angle_unit": "rad"}, TABLE),
        ({"az": AZIMUTH, "raw": 1j * SAMPLES, "s": SAMPLES}, {"variable": "s"}, TABLE),
        (
            {"az": AZIMUTH[:5], "el": ELEVATION, "s": GRID[:, :5]},
            {"axes": "elevation,azimuth,channel"},
            hb.SteeringTable(AZ[:, :5], GRID[:, :5], EL[:, :5]),
        ),
    ]:
        with pytest.raises(ValueError, match=next(iter(option))):
            read_steering_table(saved(**variables))
        assert read_steering_table(saved(**variables), **option) == expected


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"az": AZIMUTH, "mag": abs(SAMPLES), "phase": np.angle(SAMPLES)}, "magnitude and phase"),
        ({"theta": AZ, "phi": EL, "s": GRID}, "theta, phi"),
        ({"az": AZIMUTH, "s": SAMPLES, "range": 300}, "'range' has no unit"),
        ({"x": AZIMUTH, "s": SAMPLES}, "azimuth_deg"),
        ({"s": SAMPLES}, "not a list of distinct angles"),
        ({"az": AZIMUTH[1:], "s": SAMPLES}, "do not fit"),
        ({"az": AZIMUTH, "s": SAMPLES.reshape(-1, 3, 4)}, "one for all the channels"),
        ({"az": AZIMUTH + 90, "s": SAMPLES}, "from broadside"),
        ({"az": AZIMUTH, "s": SAMPLES[:, 1:]}, "11 channels, but the array has 12"),
        ({"az_deg": AZIMUTH, "unit": "rad", "s": SAMPLES}, "is in deg, not in rad"),
    ],
)
def test_variables_that_are_refused(saved, variables, cause):
    with pytest.raises(ValueError, match=rf"table\.(npz|mat): .*{cause}"):
        read_steering_table(saved(**variables), N)


@pytest.mark.parametrize(
    ("columns", "header"),
    [
        ((AZIMUTH, SAMPLES), ""),
        ((AZIMUTH, SAMPLES), "# angle," + names("ch{}")),
        ((AZIMUTH, SAMPLES[:, ::-1]), "angle," + ",".join(names("ch{}").split(",")[::-1])),
        ((np.vstack([AZIMUTH, SAMPLES.T]),), ""),
        ((AZIMUTH, SAMPLES.real, SAMPLES.imag), f"angle,{names('re{}')},{names('im{}')}"),
        ((AZIMUTH, pairs(SAMPLES.imag, SAMPLES.real)), "Azimuth (°)," + names("Q{}", "I{}")),
        ((AZIMUTH, pairs(SAMPLES.imag, SAMPLES.real)), "," + names("im_ch{}", "re_ch{}")),
        (
            (np.arange(25), np.radians(AZIMUTH), pairs(SAMPLES.real, SAMPLES.imag)),
            f",az,{names('rx{}_re', 'rx{}_im')}\n,rad,{names('V', 'V')}",
        ),
        (
            (np.tile(AZIMUTH, N), np.repeat(range(N), 25), SAMPLES.T.ravel()),
            "azimuth,channel,sample",
        ),
    ],
)
def test_a_line_from_text(text, columns, header):
    assert read_steering_table(text(*columns, header=header)) == TABLE


def test_a_channel_without_values_is_not_dropped(tmp_path):
    (tmp_path / "t.csv").write_text("az,ch0,ch1,ch2\n-10,1+1j,,2j\n10,1-1j,,3j\n")
    with pytest.raises(ValueError, match="'ch1' holds no numbers"):
        read_steering_table(tmp_path / "t.csv")


def test_matlab_v73(tmp_path):
    path = tmp_path / "t.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["cal/az"], file["cal/el"] = np.radians(AZIMUTH)[:, None], np.radians([ELEVATION]).T
        file["cal/s"] = np.rec.fromarrays([GRID.T.real, GRID.T.imag], names="real,imag")
        file["cal/unit"] = np.array([[ord(letter)] for letter in "rad"], np.uint16)
        file["cal/unit"].attrs["MATLAB_class"] = b"char"
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")
    assert read_steering_table(path, N) == hb.SteeringTable(AZ, GRID, EL)


def test_a_grid_from_text_needs_a_header(text):
    columns = EL.ravel(), AZ.ravel(), GRID.reshape(-1, N)
    table = read_steering_table(text(*columns, header="el,az," + names("ch{}")))
    assert table == hb.SteeringTable(AZ, GRID, EL)
    with pytest.raises(ValueError, match="elevation_deg"):
        read_steering_table(text(*columns))


@pytest.mark.parametrize(
    ("columns", "header", "cause"),
    [
        ((AZIMUTH, pairs(SAMPLES.real, SAMPLES.imag)), "az," + names("mag{}", "ph{}"), "magnitude"),
        ((np.radians(AZIMUTH), SAMPLES), "", "radians"),
        ((np.arange(25), SAMPLES), "", "not a list of distinct angles"),
        ((AZIMUTH, SAMPLES), "time," + names("ch{}"), "'time' is not named as an angle"),
        ((AZIMUTH, SAMPLES), "angle," + names("{}"), "if that is the header"),
        (([0, 0, 10], [1, 2, 3], [4, 5, 6]), "az_deg,I,Q", "named 'channel'"),
        ((SAMPLES,), "", "not a list of distinct angles"),
        ((AZIMUTH, pairs(SAMPLES.real, SAMPLES.imag)), "", "could be I and Q, or magnitude"),
        (([0, 0, 10], [0, 1, 0], [1j, 1j, 1j]), "az_deg,ch,s", "each of its 2 channels once"),
    ],
)
def test_texts_that_are_refused(text, columns, header, cause):
    with pytest.raises(ValueError, match=cause):
        read_steering_table(text(*columns, header=header))

"""`estimate(multipath=True)`: echoes that leave in one direction and return from another."""

import json
import pickle

import numpy as np
import pytest

import hankelbit as hb
from hankelbit.cli import main
from tests.scenes.multipath import CELLS, LAYOUTS, share_right

TX, RX = map(np.array, LAYOUTS["5 × 9"])
LINE = hb.LinearArray.mimo(TX, RX)


def by_way_of_a_wall(tx, rx, target, image, noise=0.03, kept=0.7):
    """The direct echo and both single bounces. Antennas and directions are rows of x and z."""

    def path(out, back):
        return np.exp(1j * np.pi * np.add.outer(np.dot(tx, out), np.dot(rx, back))).ravel()

    x = 2j * (
        path(target, target) + kept * np.exp(1j) * (path(target, image) + path(image, target))
    )
    return x + noise * np.random.default_rng(0).normal(size=(x.size, 2)) @ [1, 1j]


SAMPLES = by_way_of_a_wall(TX, RX, 0.5, -0.2)


def has_just_the_target(result):
    return result.status == "ok" and result.azimuth_deg == pytest.approx([30], abs=0.1)


@pytest.mark.parametrize("name", CELLS)
def test_just_the_direct_targets(name):
    truth, bits = CELLS[name].bits(100)
    plain = share_right(truth, bits, False)
    assert share_right(truth, bits, True) >= (0.95 if CELLS[name].pair else plain - 0.02)
    assert plain < 0.9 if CELLS[name].pair else plain > 0.95


def test_two_targets_on_the_transmitters_grating_lobes_are_not_silenced():
    assert share_right(*CELLS["Two targets"].bits(200, "3 × 4"), True) > 0.95


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_the_target_keeps_its_amplitude_and_an_honest_deviation(dtype):
    rng, clean = np.random.default_rng(1), by_way_of_a_wall(TX, RX, 0.5, -0.2, 0)
    x = clean + 0.2 * rng.normal(size=(300, len(LINE), 2)) @ [1, 1j]
    bits = hb.quantize(x.astype(dtype), LINE, "stratified", comparisons=8, rng=0)
    for data in (x.astype(dtype), bits):
        result = hb.estimate(data, array=LINE, multipath=True)
        lone = result.n_targets == 1
        assert lone.mean() > 0.95
        assert (result.n_waves[lone] == 3).mean() > 0.95
        assert result.amplitudes[lone, 0].mean() == pytest.approx(2j, abs=0.1)
        scores = (result.azimuth_deg[lone, 0] - 30) / result.azimuth_std_deg[lone, 0]
        assert scores.std() == pytest.approx(1, abs=0.25)


def test_a_plane():
    tx = [(0, 0), (5, 1), (11, 4), (2, 7), (14, 9)]
    rx = [(0, 0), (1, 0), (3, 1), (4, 3), (7, 2), (0, 5), (9, 6), (6, 8)]
    x = by_way_of_a_wall(tx, rx, (0.48, 0.28), (0.45, -0.35))
    plane = hb.PlanarArray.mimo(tx, rx)
    result = hb.estimate(x, array=plane, multipath=True)
    assert has_just_the_target(result)
    assert result.elevation_deg == pytest.approx([16.26], abs=0.1)
    assert not has_just_the_target(hb.estimate(x, array=plane, noise_std=0.05))


def test_gains_another_spacing_and_left_out_channels():
    gains = np.random.default_rng(0).normal(1, 0.2, (len(LINE), 2)) @ [1, 1j]
    array, kept = hb.LinearArray.mimo(TX, RX, 0.4, gains=gains), np.arange(44, 4, -1)
    x = by_way_of_a_wall(0.8 * TX, 0.8 * RX, 0.5, -0.2) * gains
    assert has_just_the_target(hb.estimate(x[kept], array=array.select(kept), multipath=True))


def test_a_given_number_counts_direct_targets():
    assert has_just_the_target(hb.estimate(SAMPLES, 1, array=LINE, multipath=True))
    result = hb.estimate(SAMPLES, 2, array=LINE, multipath=True)
    assert (result.n_targets, result.status) == (1, "fewer_targets")


def test_rows_depend_neither_on_each_other_nor_on_the_workers():
    batch = np.array([SAMPLES, np.full_like(SAMPLES, np.nan), 0 * SAMPLES, SAMPLES] * 20)
    with pytest.warns(UserWarning, match="hold NaN"):
        one, two = (hb.estimate(batch, array=LINE, multipath=True, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one.azimuth_deg, two.azimuth_deg)
    assert list(one.status[:4]) == ["ok", "invalid_input", "ok", "ok"]
    assert list(one.n_targets[:4]) == [1, 0, 0, 1]
    assert len(set(one.azimuth_deg[::4, 0]) | set(one.azimuth_deg[3::4, 0])) == 1


def test_files_and_pickles_keep_the_transmitters(here):
    bits = hb.quantize(SAMPLES, LINE, "stratified", comparisons=16, rng=0)
    bits.save("bits.npz")
    for again in (hb.OneBitData.load("bits.npz"), pickle.loads(pickle.dumps(bits))):
        assert has_just_the_target(hb.estimate(again, multipath=True))


def test_the_command(here, capsys):
    np.save("x.npy", SAMPLES)
    np.savez("array.npz", tx=TX, rx=RX)
    lists = ["--tx", ",".join(map(str, TX)), "--rx", ",".join(map(str, RX))]
    for array in (lists, ["--array", "array.npz"]):
        assert main(["estimate", "x.npy", *array, "--multipath", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["azimuth_deg"] == pytest.approx([30], abs=0.1)
    assert main(["estimate", "x.npy", "--positions", "0:45", "--multipath"]) == 2
    assert "transmitters and the receivers" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("array", "method", "message"),
    [
        (hb.LinearArray(LINE.positions), "ml", r"make it with LinearArray\.mimo"),
        (
            hb.LinearArray.from_wavelengths([0, 0.4, 1.1, 2.3]),
            "ml",
            "transmitters and the receivers",
        ),
        (hb.LinearArray.mimo([0], range(8)), "ml", "at least two transmitters"),
        (hb.LinearArray.mimo(range(8), [3]), "ml", "two receivers"),
        (LINE, "iht", "needs method='ml'"),
    ],
)
def test_what_cannot_tell_indirect_paths_is_refused(array, method, message):
    hb.estimate(SAMPLES, array=LINE, multipath=True)  # an equal array's plan must not be reused
    with pytest.raises(ValueError, match=message):
        hb.estimate(np.ones(len(array), complex), 1, method, array=array, multipath=True)

"""An array's response survives files, pickles and copies, or is refused by name."""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import hankelbit as hb
from tests.helpers import gaussian

pytestmark = pytest.mark.usefixtures("here")

LINE = hb.LinearArray.mimo([0, 4, 9], [0, 1, 2, 3])
PLANE = hb.PlanarArray.mimo([(0, 0), (4, 0), (2, 1)], [(0, 0), (1, 0), (2, 0), (3, 0)])
SCATTERED = hb.LinearArray.from_wavelengths(0.4 * np.arange(12) ** 1.1)
AZIMUTH = np.arange(-60.0, 61, 10)


def table(array, *angles, range_m=None):
    ideal = array.steering(*angles)
    samples = ideal * np.exp(0.1 * gaussian(np.random.default_rng(0), *ideal.shape))
    return hb.SteeringTable(angles[0], samples, *angles[1:], range_m=range_m)


PARTS = {
    "carrier_hz": 77e9,
    "bandwidth_hz": 2e9,
    "tx_offset_m": 0.02,
    "phase_error_deg": 5,
    "gain_error_db": 0.5,
    "table": table(LINE, AZIMUTH, range_m=3),
}
BUILT = LINE.with_response(**PARTS)
ARRAYS = {
    "line": BUILT,
    "some channels, out of order": BUILT.select([7, 0, 1, 2, 4, 5]),
    "a carrier alone": LINE.with_response(carrier_hz=24e9),
    "errors of each channel": hb.LinearArray(LINE.positions).with_response(phase_error_deg=5),
    "off the grid": SCATTERED.with_response(table=table(SCATTERED, AZIMUTH)),
    "plane": PLANE.with_response(
        carrier_hz=77e9,
        tx_offset_m=(0.02, -0.01),
        table=table(PLANE, AZIMUTH, np.array([[-20], [0], [30]])),
    ),
}


def bits_of(array):
    x = hb.simulate(array, [20], 30, rng=0)
    return hb.quantize(x, array, "stratified", comparisons=8, rng=1)


def members(array):
    bits_of(array).save("bits.npz")
    with np.load("bits.npz") as archive:
        return dict(archive)


def through_a_file(bits):
    bits.save("bits.npz")
    return hb.OneBitData.load("bits.npz")


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize(
    "route", [through_a_file, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_the_whole_response_comes_back(name, route):
    array = ARRAYS[name]
    back = route(bits_of(array)).array
    assert (back, hash(back), repr(back)) == (array, hash(array), repr(array))
    # A near target shows the origin and the groups of antennas, and a draw shows whose errors.
    near = {"range_m": 1} if "carrier_hz" in repr(array) else {}
    first, second = (hb.simulate(a, [33], rng=2, **near) for a in (array, back))
    np.testing.assert_array_equal(first, second)


def test_each_part_of_a_response_tells_arrays_apart():
    others = {name: value * 1.01 for name, value in PARTS.items() if name != "table"}
    arrays = [
        LINE,
        BUILT,
        BUILT.with_response(table=table(LINE, AZIMUTH)),
        BUILT.with_response(table=table(LINE, AZIMUTH + 1, range_m=3)),
        *(BUILT.with_response(**{name: value}) for name, value in others.items()),
        LINE.with_response(phase_error_deg=5),
        ARRAYS["errors of each channel"],
    ]
    assert len({*arrays, LINE.with_response(**PARTS), LINE.with_response()}) == len(arrays)
    assert all(name in repr(BUILT) for name in PARTS)


def test_plain_data_are_written_as_the_last_release_wrote_them():
    folder = Path(__file__).parents[1] / "compatibility" / "released" / "d9fae24"
    for name in ("line", "line_off_grid", "plane_off_grid"):
        hb.OneBitData.load(folder / f"onebit_v2_{name}.npz").save("again.npz")
        with np.load(folder / f"onebit_v2_{name}.npz") as old, np.load("again.npz") as new:
            assert old.files == new.files
            for member in old.files:
                np.testing.assert_array_equal(new[member], old[member], strict=True)
    assert members(LINE)["hankelbit_onebit_version"] == 2
    assert members(BUILT)["hankelbit_onebit_version"] == 3


def test_no_member_can_be_lost_unnoticed():
    whole = members(BUILT)
    for lost in whole.keys() - {"hankelbit_onebit_version"}:
        np.savez("damaged.npz", **{name: whole[name] for name in whole if name != lost})
        with pytest.raises(ValueError, match=rf"damaged\.npz: .*'{lost}'"):
            hb.OneBitData.load("damaged.npz")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"hankelbit_onebit_version": 2}, "holds a response"),
        ({"hankelbit_onebit_version": [3, 3]}, "format version"),
        ({"carrier_hz": 0}, "needs carrier_hz"),
        ({"bandwidth_hz": np.nan}, "bandwidth_hz must be finite"),
        ({"phase_error_deg": [1, 2]}, "phase_error_deg must be a real number"),
        ({"gain_error_db": 40}, "gain_error_db"),
        ({"tx_middle": [np.inf, 0]}, "tx_middle"),
        ({"rx_middle": 1.0}, "rx_middle"),
        ({"errors_per_antenna": False}, "tx_positions"),
        ({"table_samples": np.empty(0)}, "table is damaged"),
        ({"table_azimuth_deg": AZIMUTH[1:]}, "table is damaged"),
        ({"table_samples": PARTS["table"].samples[:, 1:]}, "11 channels"),
        ({"table_range_m": -1}, "table is damaged"),
    ],
)
def test_a_damaged_response_is_named(change, cause):
    np.savez("damaged.npz", **members(BUILT) | change)
    with pytest.raises(ValueError, match=rf"damaged\.npz: .*{cause}"):
        hb.OneBitData.load("damaged.npz")


def test_an_array_read_from_saved_bits_has_their_response():
    bits_of(BUILT).save("bits.npz")
    assert hb.io.read_array("bits.npz") == BUILT
    with pytest.raises(ValueError, match="has a response"):
        hb.io.read_array("bits.npz", spacing=0.4)


@pytest.mark.parametrize("key", ["bandwidth_hz", "tx_offset_m", "phase_error_deg", "gain_error_db"])
@pytest.mark.parametrize(
    "text", ['{"tx": [0, 4], "rx": [0, 1], "KEY": 2}', "tx = 0, 4\nrx = 0, 1\nKEY = 2"]
)
def test_an_array_file_says_that_it_gives_no_response(key, text):
    Path("array.txt").write_text(text.replace("KEY", key))
    with pytest.warns(UserWarning, match=f"'{key}' was ignored.*with_response") as caught:
        assert hb.io.read_array("array.txt") == hb.LinearArray([0, 1, 4, 5])
    assert caught[0].filename == __file__


@pytest.mark.parametrize("shift", [0, 0.25])
def test_transmitters_given_as_lengths_keep_their_own_errors(shift):
    tx, rx = np.array([0, 2, 4.5]) + shift, np.arange(4) / 2 - shift
    np.savez("array.npz", tx_wavelengths=tx, rx_wavelengths=rx)
    parts = {"carrier_hz": 77e9, "phase_error_deg": 5}
    read, made = (a.with_response(**parts) for a in (hb.io.read_array("array.npz"), LINE))
    np.testing.assert_allclose(*(hb.simulate(a, [33], rng=2, range_m=0.5) for a in (read, made)))


def test_bits_keep_their_transmitters_after_those_of_an_equal_array():
    bits_of(hb.LinearArray(LINE.positions))
    assert "tx_positions" in members(LINE)
    assert "tx_positions" not in members(hb.LinearArray(LINE.positions))


def test_other_forms_of_the_data_keep_the_response():
    x = hb.simulate(BUILT, [20], 30, rng=0)
    bits = hb.quantize(x, BUILT, rng=1)
    assert hb.OneBitData.from_matrices(BUILT, *bits.to_matrices(), bits.delta).array == BUILT
    assert pickle.loads(pickle.dumps(hb.IntervalData(BUILT, x, x))).array == BUILT
    estimator = hb.Estimator(BUILT, bits.channel, bits.thresholds, bits.delta)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(estimator))(bits.packed, range_m=2).azimuth_deg,
        hb.estimate(bits, range_m=2).azimuth_deg,
    )
    with pytest.raises(ValueError, match="array differs"):
        hb.estimate(bits, array=LINE)


@pytest.mark.parametrize("part", ["bandwidth_hz", "phase_error_deg", "gain_error_db", "table"])
def test_what_assumes_an_ideal_array_names_what_it_cannot_take(part):
    array = LINE.with_response(carrier_hz=77e9, **{part: PARTS[part]})
    x = array.steering([20])
    for method in ("iht", "svt", "interval_svt"):
        with pytest.raises(ValueError, match=f"'{method}'.*{part}"):
            hb.estimate(hb.quantize(x, array, rng=0), 1, method)
    with pytest.raises(ValueError, match=f"'iht'.*{part}"):
        hb.estimate(x, 1, "iht", array=array, forward_backward=False)
    with pytest.raises(ValueError, match=f"multipath.*{part}"):
        hb.estimate(x, array=array, multipath=True)
    for method in ("fft", "ml"):
        with pytest.raises(ValueError, match=f"an image.*{part}"):
            hb.radar.image(x, array, method)


def test_a_carrier_and_an_offset_leave_the_far_field_to_the_hankel_methods():
    array, x = LINE.with_response(carrier_hz=77e9, tx_offset_m=0.05), LINE.steering(20)
    assert hb.estimate(x, 1, "iht", array=array).azimuth_deg == pytest.approx([20], abs=0.1)
    with pytest.raises(ValueError, match=r"Hankel methods.*range_m"):
        hb.estimate(x, 1, "iht", array=array, range_m=2)


def test_a_snapshot_is_not_zero_filled_without_its_table():
    with pytest.raises(ValueError, match=re.escape("zero_filled()") + ".*table"):
        BUILT.zero_filled(BUILT.steering(20))

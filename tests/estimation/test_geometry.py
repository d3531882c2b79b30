import pickle

import numpy as np
import pytest

import hankelbit as hb
from tests.scenes.line import PAPER


def test_the_papers_array():
    offsets, counts = np.unique(PAPER.offsets, return_counts=True)
    assert (PAPER.n_channels, offsets.size, PAPER.aperture) == (48, 44, 152)
    assert offsets[counts == 2].tolist() == [46, 64, 100, 136]


def test_mimo_channels_are_tx_major():
    assert hb.LinearArray.mimo([10, 0], [0, 1, 3]).positions.tolist() == [10, 11, 13, 0, 1, 3]


def test_phase_rises_with_position_for_a_positive_azimuth():
    np.testing.assert_allclose(
        hb.simulate(hb.LinearArray([1, 0, 2]), [30]), [1j, 1, -1], atol=1e-15
    )


@pytest.mark.parametrize(
    ("positions", "spacing", "limit"), [([0, 1], 0.5, 90), ([0, 1], 1, 30), ([1, 3, 7], 0.5, 30)]
)
def test_unambiguous_field_of_view(positions, spacing, limit):
    view = hb.LinearArray(positions, spacing).unambiguous_field_of_view_deg
    assert view == pytest.approx((-limit, limit))


def test_zero_filling_averages_repeats_and_removes_gains():
    array = hb.LinearArray([5, 8, 5], gains=[1, 2j, 1])
    np.testing.assert_allclose(array.zero_filled([1, 2j, 3]), [2, 0, 0, 1])


def test_snr_is_per_unit_target_and_channel():
    noise = hb.simulate(PAPER, [], snr_db=20, batch=500, rng=0)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.01, rel=0.03)


CORNER = hb.PlanarArray([(2, -1), (3, -1), (2, 1), (2, -1)], (0.5, 0.25), [1, 1, 2j, 1])
SCATTERED = np.random.default_rng(0).uniform(0, [20, 7], (40, 2))
EVERY_KIND = [
    PAPER,
    CORNER,
    hb.LinearArray.from_wavelengths(SCATTERED[:, 0]),
    hb.PlanarArray.from_wavelengths(SCATTERED, gains=np.exp(1j * np.arange(40))),
]


@pytest.mark.parametrize("array", EVERY_KIND, ids=repr)
def test_every_array_follows_one_phase_convention(array):
    azimuth, elevation = np.radians([[40, -10], [30, -55]])
    x, z = array.wavelengths.T if array.wavelengths.ndim == 2 else (array.wavelengths, 0)
    expected = sum(
        weight * array.gains * np.exp(2j * np.pi * (x * np.sin(a) * np.cos(e) + z * np.sin(e)))
        for weight, a, e in zip([1, 2j], azimuth, elevation, strict=True)
    )
    snapshot = hb.simulate(array, [40, -10], elevation_deg=[30, -55], amplitudes=[1, 2j])
    np.testing.assert_allclose(snapshot, expected, atol=1e-11)


@pytest.mark.parametrize("array", EVERY_KIND, ids=repr)
def test_every_array_pickles_hashes_and_selects(array):
    copy = pickle.loads(pickle.dumps(array))
    assert (copy, hash(copy), copy.on_grid) == (array, hash(array), array.on_grid)
    assert EVERY_KIND.count(array) == 1
    assert not copy.positions.flags.writeable
    part = array.select([2, 0, 1])
    np.testing.assert_allclose(part.steering(20, 10), array.steering(20, 10)[[2, 0, 1]])


def test_a_plane_is_filled_in_c_order():
    assert CORNER.aperture == (2, 3)
    assert CORNER.filled().positions.tolist() == [[2, -1], [2, 0], [2, 1], [3, -1], [3, 0], [3, 1]]
    np.testing.assert_allclose(CORNER.zero_filled([[1, 5, 2j, 3]]), [[[2, 0, 1], [5, 0, 0]]])


def test_planar_mimo_channels_are_tx_major():
    array = hb.PlanarArray.mimo([(10, 1), (0, 0)], [(0, 0), (1, 2)])
    assert array.positions.tolist() == [[10, 1], [11, 3], [0, 0], [1, 2]]


@pytest.mark.parametrize("seed", range(20))
def test_a_grid_is_recognised(seed):
    rng = np.random.default_rng(seed)
    positions = rng.integers(-60, 60, (14, 2))
    array = hb.PlanarArray.from_wavelengths(positions * rng.uniform(0.25, 2, 2))
    assert array.on_grid
    np.testing.assert_array_equal(array.positions, positions)


@pytest.mark.parametrize(
    "array", [PAPER, hb.LinearArray([1, 3, 7]), hb.LinearArray([0, 1, 2, 4], 0.1)], ids=repr
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_grid_is_recognised_through_rounding(array, dtype):
    millimetres = (array.wavelengths * 3.8934).astype(dtype)
    assert hb.LinearArray.from_wavelengths(millimetres / dtype(3.8934)) == array


@pytest.mark.parametrize(
    "x", [[0.1, 0.6, 1.6], [-0.75, -0.25, 0.25, 0.75], [0, 0.47, 1.9], [0, 0.5, 1.0005], [0, 1e-4]]
)
def test_positions_are_never_moved_onto_a_grid(x):
    array = hb.LinearArray.from_wavelengths(x)
    assert (array.on_grid, array.positions.tolist(), array.spacing) == (False, x, 1)


def test_a_grid_that_misses_the_origin_keeps_its_grating_lobes():
    array = hb.LinearArray.from_wavelengths([0.1, 1.1, 3.1])
    assert array.unambiguous_field_of_view_deg == pytest.approx((-30, 30))
    with pytest.raises(ValueError, match="subtract one antenna's position"):
        array.filled()


@pytest.mark.parametrize("array", EVERY_KIND[2:], ids=repr)
def test_what_needs_a_grid_says_so(array):
    for use in (
        lambda: array.offsets,
        lambda: array.aperture,
        array.filled,
        lambda: array.zero_filled(np.ones(40)),
    ):
        with pytest.raises(ValueError, match="needs a grid"):
            use()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hb.PlanarArray([(0, 0), (1, 2), (3, 6)]), "lie on a line.*LinearArray"),
        (lambda: hb.PlanarArray.from_wavelengths([(0, 0), (1, 0.01), (2.3, 0)]), "on a line"),
        (lambda: hb.PlanarArray([(0, 1, 2), (0, 1, 0)]), r"\(n, 2\).*transpose"),
        (lambda: hb.PlanarArray([0, 1, 2]), r"shape \(n, 2\)"),
        (lambda: hb.PlanarArray([(0, 0), (1, 0), (0, 0.5)]), "PlanarArray.from_wavelengths"),
        (lambda: hb.PlanarArray(CORNER.positions, (1, 2, 3)), "a number or a pair"),
        (lambda: hb.PlanarArray(CORNER.positions, (1, 0)), "spacing must be positive"),
        (lambda: hb.PlanarArray([(0, 0), (1, 0), (0, 65536)]), "limit is 65,536"),
        (lambda: hb.PlanarArray(np.broadcast_to(0, (65537, 2))), "limit is 65,536"),
        (lambda: hb.PlanarArray([(0, 0), (60000, 0), (0, 60000)]).filled(), "the limit"),
        (lambda: hb.PlanarArray([(0, 0), (60000, 0), (0, 60000)]).zero_filled([1] * 3), "limit"),
        (lambda: hb.LinearArray.from_wavelengths([0, 1e5]), "at most 32,768 wavelengths"),
        (lambda: hb.LinearArray.from_wavelengths([0, np.nan]), "NaN"),
        (lambda: hb.LinearArray.from_wavelengths([]), "two distinct"),
        (lambda: hb.simulate(CORNER, [0], elevation_deg=91), "elevation_deg must be within"),
        (lambda: hb.simulate(CORNER, [0], elevation_deg=[1, 2]), "does not fit"),
    ],
)
def test_bad_geometry_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()

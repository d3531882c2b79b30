"""Input that is not what the caller thinks, and the edges of the view."""

import numpy as np
import pytest

import hankelbit as hb
from tests.helpers import METHODS, gaussian
from tests.scenes.joint import UNIFORM, signs_of
from tests.scenes.line import PAPER

X = hb.simulate(PAPER, [-20, 33], 20, amplitudes=gaussian(np.random.default_rng(0), 300, 2), rng=0)


def two_bits(x, codes):
    return np.array(codes, float)[np.digitize(x.view(float), [-1.5, 0, 1.5])].view(complex)


@pytest.mark.parametrize("rows", [0, slice(None)], ids=["one", "batch"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (signs_of(X), "are signs.*joint=True"),
        (signs_of(X).astype(np.complex64) / np.sqrt(2), "are signs"),
        ((signs_of(X) + 1 + 1j) / 2, "only 2 levels"),
        (two_bits(X, [-3, -1, 1, 3]), "levels.*IntervalData"),
        (two_bits(X, [-3.336, -1, 1, 3.336]), "levels"),
        (two_bits(X, range(4)), "levels"),
        (X.real, "real.*hilbert"),
        (X.real + 0j, "real"),
        (np.sign(X.real).astype(np.int8), "real"),
    ],
)
def test_one_warning_names_the_cause(data, cause, rows):
    with pytest.warns(UserWarning, match=cause) as caught:
        hb.estimate(data[rows], array=PAPER)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    ("data", "cause"),
    [(X.T @ X.conj() / 300, "hb.Covariance"), (X.real, "real"), (two_bits(X, range(4)), "levels")],
)
def test_a_joint_estimate_warns_alike(data, cause, joint):
    with pytest.warns(UserWarning, match=cause) as caught:
        hb.estimate(data, array=PAPER, joint=joint)
    assert len(caught) == 1


def test_healthy_input_stays_quiet():
    exact = [np.ones(48), *(np.round(100 * PAPER.steering(angle)) for angle in (0, 30))]
    steady = np.round(100 + 0.3 * gaussian(np.random.default_rng(0), 48))
    for data in (X[:48], X.T.copy().T, np.round(4 * X), np.zeros(48), steady, *exact):
        assert np.all(hb.estimate(data, array=PAPER).status != "invalid_input")
    tiny = hb.LinearArray(range(4))
    for x in np.round(hb.simulate(tiny, [10], 10, amplitudes=1, batch=200, rng=0) * 3):
        hb.estimate(x, array=tiny)


@pytest.mark.parametrize("joint", [False, True])
def test_real_samples_are_right_on_one_side(joint):
    result = hb.estimate(X.real, array=PAPER, field_of_view_deg=(0, 90), joint=joint)
    assert np.atleast_2d(result.azimuth_deg)[0, :2] == pytest.approx([20, 33], abs=0.1)


def circle(count, radius):
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    return radius * np.column_stack([turns.real, turns.imag])


@pytest.mark.parametrize(("count", "radius"), [(8, 0.5), (16, 1.2), (64, 5)])
@pytest.mark.parametrize(("size", "snr_db"), [(1, 10), (1.1, 10), (1.1, 40), (1.02, 40)])
def test_a_source_in_the_plane_of_a_circle_has_its_bearing(count, radius, size, snr_db):
    places, noise = circle(count, radius), 10 ** (-snr_db / 20)
    x = np.exp(2j * np.pi * size * circle(72, 1) @ places.T)
    x += noise * gaussian(np.random.default_rng(0), 72, count) / np.sqrt(2)
    result = hb.estimate(x, 1, array=hb.PlanarArray.from_wavelengths(places))
    errors = (result.bearing_deg[:, 0] - 5 * np.arange(72) + 180) % 360 - 180
    # At 10 dB, the smallest circle now and then finds no wave at all.
    assert (result.n_targets >= np.minimum(result.n_waves, 1)).all()
    assert result.n_targets.mean() > 0.95
    assert np.nanstd(errors) < 1.3 * np.degrees(noise / (2 * np.pi * radius * np.sqrt(count)))


@pytest.mark.parametrize(
    "array",
    [UNIFORM, hb.LinearArray.from_wavelengths(np.arange(8) / 2 + 0.002 * np.cos(np.arange(8)))],
)
@pytest.mark.parametrize("angle", [-90, 88, 82])
def test_the_wrong_side_of_endfire_is_never_trusted(array, angle):
    result = hb.estimate(hb.simulate(array, [angle], 20, batch=200, rng=0), 1, array=array)
    wrong = result.azimuth_deg[:, 0] * angle < 0
    assert wrong.any() or angle == 82
    assert set(result.status[wrong]) <= {"ambiguous"}
    assert (result.azimuth_std_deg[result.status == "ambiguous"] == 90).all()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_says_so(method):
    bits = hb.quantize(hb.simulate(PAPER, [90], 20, rng=0), PAPER, rng=0)
    assert hb.estimate(bits, 1, method).status == "ambiguous"


def test_endfire_is_no_doubt_on_one_side_or_at_a_finer_spacing():
    x, finer = hb.simulate(UNIFORM, [89], 30, rng=0), hb.LinearArray(range(8), 0.45)
    assert hb.estimate(x, array=UNIFORM, field_of_view_deg=(0, 90)).status == "ok"
    assert hb.estimate(hb.simulate(finer, [89], 30, rng=0), array=finer).status == "ok"
    assert hb.estimate(hb.simulate(UNIFORM, [70], 30, rng=0), array=UNIFORM).status == "ok"

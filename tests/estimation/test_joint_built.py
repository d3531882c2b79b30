"""The joint estimate and its bound on arrays with errors, aliases and a response."""

import numpy as np
import pytest

import hankelbit as hb
from tests.reference import covariance as reference
from tests.scenes import receivers, recordings
from tests.scenes.joint import (
    UNIFORM,
    array_at,
    gain_errors,
    gaussian,
    plane_waves,
    ring,
    sampled,
    signs_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::hankelbit.AmbiguityWarning")

PLACES = {
    "line of 3": np.arange(3) * 0.45,
    "line of 5": np.arange(5) * 0.35 + 0.2,
    "line of 12": np.arange(12) * 0.5,
    "triangle": ring(3, 0.22),
    "square": np.array([(x, z) for x in (-0.2, 0.2) for z in (-0.2, 0.2)]),
    "ring of 7": ring(7, 0.45),
}


def estimate(places, rng, waves, noise_std=0.1, snapshots=1000):
    matrix = sampled(rng, waves, noise_std, snapshots)
    return hb.estimate(hb.Covariance(array_at(places), matrix, snapshots))


def cosines_of(result):
    elevation = np.radians(np.nan_to_num(result.elevation_deg))
    u = np.sin(np.radians(result.azimuth_deg)) * np.cos(elevation)
    return np.column_stack([u, np.sin(elevation)])


@pytest.mark.parametrize("radius", [0.5, 0.8, 0.97])
@pytest.mark.parametrize("spacing", [0.3, 0.4, 0.45])
def test_a_source_is_not_lost_to_its_alias(spacing, radius):
    rng, places = np.random.default_rng(1), PLACES["square"] * spacing / 0.4
    for toward in ring(12, radius):
        result = estimate(places, rng, plane_waves(places, [toward]))
        assert cosines_of(result)[result.powers.argmax()] == pytest.approx(toward, abs=0.02)


@pytest.mark.parametrize("name", PLACES)
def test_gain_errors_neither_erase_a_source_nor_split_it(name):
    rng, places, counts = np.random.default_rng(2), PLACES[name], []
    for noise_std, snapshots in [(1, 300), (0.1, 12), (0.1, 2000), (0.01, 10**6), (3, 10**7)] * 10:
        gains = gain_errors(rng, len(places))
        waves = gains[:, None] * plane_waves(places, [rng.uniform(-0.55, 0.55, 2)])
        # The errors may arise before the noise is added, or after.
        noise = noise_std * np.abs(gains) ** rng.integers(2)
        counts.append(estimate(places, rng, waves, noise, snapshots).n_targets)
    assert min(counts) == 1
    assert counts.count(1) >= 47


def test_nor_do_they_in_signs():
    rng, places, counts = np.random.default_rng(3), PLACES["line of 5"], []
    for noise_std in [1, 0.1] * 10:
        wave = gain_errors(rng, 5) * plane_waves(places, [rng.uniform(-0.7, 0.7, 2)])[:, 0]
        x = signs_of(gaussian(rng, 5000, 1) * wave + noise_std * gaussian(rng, 5000, 5))
        counts.append(hb.estimate(x, array=array_at(places), joint=True).n_targets)
    assert counts.count(1) >= 18


@pytest.mark.parametrize("name", ["line of 5", "line of 12", "ring of 7"])
@pytest.mark.parametrize(
    ("apart", "mixing"),
    [(0.6, [[1, 0], [0, 0.05]]), (0.08, [[1, 0], [0, 1]]), (0.8, [[1], [0.7j]])],
    ids=["26 dB weaker", "within a beam", "coherent"],
)
def test_real_pairs_survive_gain_errors(apart, mixing, name):
    rng, places, hits = np.random.default_rng(4), PLACES[name], 0
    for _ in range(10):
        truth = rng.uniform(-0.5, -0.1, 2) + np.array([[0, 0], [apart, 0]])
        waves = gain_errors(rng, len(places))[:, None] * plane_waves(places, truth) @ mixing
        found = cosines_of(estimate(places, rng, waves))[:, 0]
        hits += len(found) == 2 and np.abs(found - truth[:, 0]).max() < 0.12
    assert hits >= 8


def test_errors_that_change_with_the_direction_make_no_coherent_copies():
    rng, places, counts = np.random.default_rng(5), np.arange(8) / 2, []
    for _ in range(12):
        waves = plane_waves(places, [[-0.3, 0], [0.35, 0]]) * (1 + 0.05 * gaussian(rng, 8, 2))
        counts.append(estimate(places, rng, gain_errors(rng, 8)[:, None] * waves).n_targets)
    assert counts.count(2) >= 10


def test_unequal_noise_hides_no_weak_source():
    rng, places = np.random.default_rng(6), np.arange(6) / 2
    noise = 10 ** (rng.normal(0, 2, 6) / 20)
    result = estimate(places, rng, 0.1 * plane_waves(places, [[0.5, 0]]), noise, 10**6)
    assert (result.azimuth_deg, result.status) == (pytest.approx([30], abs=1), "ok")


@pytest.mark.parametrize("name", PLACES)
def test_a_strong_covariance_is_never_ok_without_a_source(name):
    rng, places = np.random.default_rng(7), PLACES[name]
    size = len(places)
    for waves in [
        *(gaussian(rng, size, rank) for rank in (1, 1, 1, 2, 2)),
        np.eye(size, 1),
        plane_waves(places, [[1.35, 0.3]]),  # from no real direction
    ]:
        result = estimate(places, rng, waves)
        assert result.n_targets > 0 or result.status != "ok"


def test_many_channels_give_the_bound():
    rng, array, angles = np.random.default_rng(8), hb.LinearArray(range(200)), [-20, 31]
    result = hb.estimate(hb.Covariance(array, sampled(rng, array.steering(angles).T, 1, 500), 500))
    bound = hb.cramer_rao_bound_deg(array, angles, 0, n_snapshots=500)
    assert bound == pytest.approx(
        reference.deviations(array, np.r_[angles, 1, 1, 1], 500)[:2], 1e-3
    )
    assert result.azimuth_std_deg == pytest.approx(bound, rel=0.1)
    assert np.abs((result.azimuth_deg - angles) / bound).max() < 4


@pytest.mark.parametrize(
    "mixing",
    [np.ones((1, 1)), np.diag([1, 1, 0.01]), [[1], [0.3j]]],
    ids=["one", "weak", "coherent"],
)
def test_many_channels_with_gain_errors(mixing):
    rng, places = np.random.default_rng(12), np.arange(48) / 2
    truth = np.array([[-0.5, 0], [0.1, 0], [0.6, 0]])[: len(mixing)]
    waves = gain_errors(rng, 48)[:, None] * plane_waves(places, truth) @ mixing
    result = estimate(places, rng, waves)
    assert (cosines_of(result), result.status) == (pytest.approx(truth, abs=0.005), "ok")


@pytest.mark.usefixtures("measured")
def test_a_measured_talker_is_found_in_every_frequency_bin():
    saved, misses = np.load(recordings.FOLDER / "signals/talker.npz"), []
    for matrix, hz, count in zip(
        saved["covariance"], saved["frequency_hz"], saved["n_snapshots"], strict=True
    ):
        result = hb.estimate(hb.Covariance(array_at(saved["xy_m"] * hz / 343), matrix, count))
        misses.append(abs(result.bearing_deg[result.powers.argmax()] - 180))
    assert max(misses) < 30
    assert np.median(misses) < 4


def recorded(unit, array, azimuths, elevations=0, range_m=receivers.FAR_M, sizes=1, snapshots=500):
    echoes = unit.echoes(receivers.toward(np.array(azimuths), elevations), range_m)
    return hb.Covariance(array, sampled(unit.rng, echoes.T * sizes, 0.1, snapshots), snapshots)


@pytest.mark.parametrize(("layout", "elevations"), [("paper", [0, 0]), ("plane", [12, -20])])
def test_the_near_field_and_the_offset(layout, elevations):
    unit = receivers.Unit(receivers.Build(layout, tx_offset_m=(0.05, 0)), np.random.default_rng(9))
    result = hb.estimate(recorded(unit, unit.stated(), [-35, 20], elevations, 1.5), range_m=1.5)
    assert (result.azimuth_deg, result.status) == (pytest.approx([-35, 20], abs=0.03), "ok")


@pytest.fixture(scope="module")
def coupled():
    build = receivers.Build("3 × 4", phase_deg=25, gain_db=2, coupling_db=-10, ripple=0.1)
    unit = receivers.Unit(build, np.random.default_rng(10))
    table = unit.turntable(receivers.FAR_M, snr_db=60)
    return unit, unit.array.with_response(carrier_hz=receivers.CARRIER_HZ, table=table)


def test_a_table_corrects_the_angles(coupled):
    unit, array = coupled
    result = hb.estimate(recorded(unit, array, [-41.3, 12.6], sizes=[1, 0.3]))
    assert (result.azimuth_deg, result.status) == (pytest.approx([-41.3, 12.6], abs=0.1), "ok")


@pytest.mark.parametrize("view", [None, (-60, 60)])
def test_a_source_beyond_the_table_is_not_ok(coupled, view):
    result = hb.estimate(recorded(*coupled, [10, 76]), field_of_view_deg=view)
    assert result.status == "outside_table"


def test_the_bound_follows_the_table(coupled):
    array, angles = coupled[1], [-41.3, 12.6]
    bound = hb.cramer_rao_bound_deg(array, angles, 0, n_snapshots=100)
    assert bound == pytest.approx(
        reference.deviations(array, np.r_[angles, 1, 1, 1], 100)[:2], 1e-3
    )


def test_stated_errors_give_error_bars_and_a_bound_that_hold():
    rng, errors, bars = np.random.default_rng(11), [], []
    for _ in range(60):
        unit = receivers.Unit(receivers.Build("3 × 4", phase_deg=15, gain_db=2), rng)
        result = hb.estimate(recorded(unit, unit.stated(), [20]))
        if result.n_targets == 1 and result.status == "ok":
            errors.append(result.azimuth_deg[0] - 20), bars.append(result.azimuth_std_deg[0])
    bound = hb.cramer_rao_bound_deg(unit.stated(), [20], 20, n_snapshots=500)[0]
    assert len(errors) >= 56
    assert np.median(bars) == pytest.approx(bound, rel=0.05)
    assert np.std(errors) == pytest.approx(bound, rel=0.3)


def test_what_cannot_be_modelled_is_refused():
    x, near = gaussian(np.random.default_rng(0), 20, 8), UNIFORM.with_response(carrier_hz=77e9)
    wide = near.with_response(bandwidth_hz=1e9)
    with pytest.raises(ValueError, match="bandwidth_hz"):
        hb.estimate(x, array=wide, joint=True)
    with pytest.raises(ValueError, match="bandwidth_hz"):
        hb.cramer_rao_bound_deg(wide, [0], 0, n_snapshots=20)
    with pytest.raises(ValueError, match="range_m is shorter"):
        hb.cramer_rao_bound_deg(near, [0], 0, n_snapshots=20, range_m=1e-3)
    for array, range_m, cause in [
        (UNIFORM, 2, "carrier"),
        (near, [2] * 20, "one number"),
        (near, 1e-3, "range_m is shorter"),
    ]:
        with pytest.raises(ValueError, match=cause):
            hb.estimate(x, array=array, joint=True, range_m=range_m)


def test_the_dtype_is_checked():
    x = gaussian(np.random.default_rng(0), 20, 8)
    hb.estimate(x, array=UNIFORM, joint=True, dtype=np.float64)
    with pytest.warns(UserWarning, match="double precision"):
        hb.estimate(x, array=UNIFORM, joint=True, dtype=np.float32)
    with pytest.raises((TypeError, ValueError), match="dtype"):
        hb.estimate(x, array=UNIFORM, joint=True, dtype=np.int8)

"""Range-azimuth images, from Python and from the command line."""

import numpy as np
import pytest

import hankelbit as hb
from hankelbit.cli import image_plot, main
from hankelbit.radar import Radar, Waveform, image, simulate_frame
from tests.scenes.images import SCENES, errors_db
from tests.scenes.recordings import FULL, thinning

KEEP = thinning(np.random.default_rng(0))
THINNED = FULL.select(KEEP)
_rng = np.random.default_rng(1)
ARRAYS = {
    "paper": hb.LinearArray.paper(),
    "gains": hb.LinearArray(KEEP[::-1] + 7, gains=_rng.uniform(2, 4, 36) * 1j ** _rng.random(36)),
    "off the grid": hb.LinearArray.from_wavelengths(_rng.uniform(3, 33, 30)),
    "dense": hb.LinearArray(KEEP, 0.3),
    "wide": hb.LinearArray(KEEP, 0.52),
    "four": hb.LinearArray([0, 1, 4, 6]),
    "two": hb.LinearArray([0, 1]),
}
RADAR = Radar(
    hb.radar.Board([0, 4, 8], range(4)),
    Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=50e12,
        sample_rate_hz=4e6,
        n_samples=64,
        n_loops=32,
        chirp_period_s=50e-6,
    ),
)
CAPTURE = (
    "frame.npy --tx 0,4,8 --rx 0:4 --start-ghz 77 --slope-mhz-per-us 50 --sample-rate-ksps 4000 "
    "--samples 64 --loops 32 --chirp-period-us 50"
)


def peaks_deg(picture):
    return picture.azimuth_deg[picture.power.argmax(axis=1)]


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("method", ["ml", "iht", "svt", "fft"])
def test_a_target_peaks_at_its_angle_and_power(name, method):
    array, angles, amplitudes = ARRAYS[name], [-41.3, 0.4, 27.0], np.array([1e-6, 1, 3e5j])
    x = amplitudes[:, None] * array.steering(angles)
    if method in ("iht", "svt") and not array.on_grid:
        with pytest.raises(ValueError, match="off the grid; use 'ml' or 'fft'"):
            image(x, array, method)
        return
    if (name, method) == ("four", "svt"):
        pytest.skip("with so few entries, the least nuclear norm is not that of the target")
    for comparisons in (None, 16) if len(array) > 4 else (None,):
        picture = image(x, array, method, comparisons, rng=0)
        assert peaks_deg(picture) == pytest.approx(angles, abs=0.3)
        assert picture.power.max(axis=1) / np.abs(amplitudes) ** 2 == pytest.approx(1, abs=0.15)


def test_the_plain_beamformer_is_the_sum_over_the_channels():
    x = hb.simulate(THINNED, [-10, 25], snr_db=0, rng=0)[None]
    picture = image(x, THINNED, "fft", taper=False)
    expected = np.abs(x @ THINNED.steering(picture.azimuth_deg).conj().T / 36) ** 2
    np.testing.assert_allclose(picture.power, expected, atol=1e-12)


@pytest.mark.parametrize("name", ["paper", "gains", "off the grid"])
def test_completion_removes_the_sidelobes(name):
    array = ARRAYS[name]
    x = hb.simulate(array, [-20, 30], snr_db=30, rng=0)[None]
    completed, plain = (image(x, array, method, 8, rng=0) for method in ("ml", "fft"))
    away = np.abs(np.abs(completed.azimuth_deg - 5) - 25) > 5
    assert completed.power[0, away].max() < 2e-3
    assert plain.power[0, away].max() > 5e-2


def test_a_full_array_has_nothing_to_complete():
    x = SCENES["3 extended targets"](np.random.default_rng(0))[:5]
    ours, plain = (np.sqrt(image(x, FULL, method).power) for method in ("ml", "fft"))
    assert np.linalg.norm(ours - plain) < 0.02 * np.linalg.norm(plain)


def test_noise_keeps_its_level_and_makes_fewer_spots_than_the_full_array():
    x = np.random.default_rng(0).normal(size=(100, 86, 2)) @ [1, 1j]
    full, ours = image(x, FULL, "fft").power, image(x[:, KEEP], THINNED, comparisons=8, rng=0).power
    assert 0.5 < ours.mean() / full.mean() < 1.2
    assert np.mean(ours > 5 * full.mean()) < np.mean(full > 5 * full.mean())


def test_only_the_bits_and_the_gain_are_seen():
    x = hb.simulate(THINNED, [12], snr_db=10, rng=0)[None]
    turned = x * np.exp(1e-6j)  # the same power, and the same side of every threshold
    first, second, other = (
        image(y, THINNED, comparisons=2, rng=seed).power
        for y, seed in ((x, 0), (turned, 0), (x, 1))
    )
    np.testing.assert_allclose(first, second, rtol=1e-6)
    assert not np.allclose(first, other, rtol=0.05)
    turned = x * np.exp(1e-6j * np.arange(36))
    np.testing.assert_allclose(image(turned, THINNED, comparisons=2, rng=0).power, first, rtol=1e-6)
    assert not np.allclose(image(turned, THINNED).power, image(x, THINNED).power, 1e-6, 0)


def test_too_few_bits_give_an_arc_and_not_an_empty_range_bin():
    array = ARRAYS["four"]
    power = image(array.steering(np.linspace(-50, 50, 40)), array, comparisons=1, rng=0).power
    assert power.max(axis=1).min() > 0.05


def test_empty_range_bins_are_black():
    x = np.array([[0], [1]]) * THINNED.steering(5)
    assert image(x, THINNED, comparisons=4, rng=0).power.any(axis=1).tolist() == [False, True]
    assert image(x[:0], THINNED).power.shape == (0, 513)


@pytest.mark.parametrize(("scene", "limit"), [("1 to 5 points", -18), ("3 extended targets", -12)])
def test_simulated_scenes(scene, limit):
    assert errors_db(SCENES[scene], "ml", 8, 1)[0, 0] < limit


def test_the_measured_room(measured):
    room = np.load(measured / "cascade_room_ula86.npz")["snapshots"]
    assert (errors_db(lambda rng: room, "ml", 8, 2) < [-8, -7, -11]).all()


def test_grating_lobes_warn():
    array = hb.LinearArray(range(0, 16, 2))
    with pytest.warns(hb.AmbiguityWarning, match="within ±30.0°"):
        image(array.steering([10]), array, "fft")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"snapshots": np.ones(36)}, "must be 2-D"),
        ({"snapshots": np.ones((36, 3))}, "transpose it"),
        ({"snapshots": np.full((2, 36), np.nan)}, "NaN"),
        ({"snapshots": np.full((2, 36), 1e200)}, "does not fit"),
        ({"method": "music"}, "method must be one of"),
        ({"comparisons": 0}, "comparisons must be from 1"),
        ({"array": hb.PlanarArray([(0, 0), (1, 0), (0, 1)])}, "one row of channels"),
        ({"array": hb.LinearArray([*range(35), 60_000])}, "the limit is"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        image(**{"snapshots": np.ones((2, 36)), "array": THINNED} | change)


def test_the_figure_puts_a_target_where_it_is():
    ranges = np.linspace(1, 10, 91)
    x = np.outer(np.isclose(ranges, 8), FULL.steering(30))
    figure = image_plot.draw({"": image(x, FULL, "fft")}, ranges, "m", 40)
    shown = figure.axes[0].images[0]
    level, (left, right, _, far) = shown.get_array(), shown.get_extent()
    row, column = np.divide(np.unravel_index(level.argmax(), level.shape), level.shape)
    assert (left + column * (right - left), row * far) == pytest.approx((4, 6.93), abs=0.1)


def test_command_on_snapshots(here):
    x = FULL.steering(np.linspace(-40, 40, 9))
    np.savez("x.npz", snapshots=x, range_m=np.arange(1.0, 10))
    flags = f"--keep {','.join(map(str, KEEP))} --comparisons 8 --seed 3 --range-m 2,7 --compare"
    assert main(f"image x.npz --positions 0:86 {flags} -o out.npz --plot out.png".split()) == 0
    saved = np.load("out.npz")
    assert saved["range_m"].tolist() == [2, 3, 4, 5, 6, 7]
    for name, expected in {
        "power": image(x[1:7, KEEP], THINNED, "ml", 8, 3),
        "fft_power": image(x[1:7, KEEP], THINNED, "fft", 8, 3),
        "reference_power": image(x[1:7], FULL, "fft"),
    }.items():
        np.testing.assert_allclose(saved[name], expected.power)
    assert (here / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("scene", ["all", "static", "moving"])
def test_command_on_a_capture_places_what_moves(here, scene):
    """The third target is beyond the Doppler FFT's limit, and shares the first one's range."""
    ranges, angles = np.array([20, 40, 20]) * RADAR.range_bin_m, [-30, 10, 40]
    velocities = np.array([0, 12, -22]) * RADAR.velocity_bin_mps
    np.save("frame.npy", simulate_frame(RADAR, ranges, velocities, angles, 10, rng=0))
    assert main(f"image {CAPTURE} --scene {scene} -o out.npz".split()) == 0
    saved = np.load("out.npz")
    for distance, angle, velocity in zip(ranges, angles, velocities, strict=True):
        row = saved["power"][np.abs(saved["range_m"] - distance).argmin()]
        near = np.abs(saved["azimuth_deg"] - angle) < 5
        if scene == ("static" if velocity else "moving"):
            assert row[near].max() < 0.01
        else:
            assert row[near].max() == pytest.approx(1, abs=0.15)
            assert saved["azimuth_deg"][near][row[near].argmax()] == pytest.approx(angle, abs=0.7)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("x.npy --positions 0:4", "say where the image goes"),
        ("x.npy --positions 0:4 -o out.csv", "must end in .png"),
        ("x.npy --positions 0:4 -o out.png --plot out.svg", "must end in .npz"),
        ("x.npy --positions 0:4 -o out.npz --keep 0,1,1", "twice"),
        ("x.npy --positions 0:4 -o out.npz --range-m 1,2", "need --range-bin-m"),
        ("x.npy --positions 0:4 -o out.npz --range-bin-m 1 --range-m 9,20", "two range bins"),
        ("x.npy --positions 0:4 -o out.npz --scene moving", "give one kind"),
        ("x.npy --positions 0,1,0,1 --positions-z 0,0,1,1 -o out.npz", "one row"),
        ("one.npy --positions 0:4 -o out.npz", "holds one snapshot"),
        ("falling.npz --positions 0:4 -o out.npz", "rising ranges"),
        (f"{CAPTURE} --frame 1 -o out.npz", "last is 0"),
    ],
)
def test_command_refuses(here, capsys, words, message):
    np.save("x.npy", np.full((3, 4), 1j))
    np.save("one.npy", np.full(4, 1j))
    np.savez("falling.npz", x=np.full((3, 4), 1j), range_m=[3, 2, 1])
    np.save("frame.npy", simulate_frame(RADAR, 3, 0, 0))
    assert main(["image", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(here.glob("out.*"))

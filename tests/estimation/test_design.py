"""design_mimo and `hankelbit design`, against patterns that are summed here term by term."""

import itertools
import json
import signal
import time

import numpy as np
import pytest

import hankelbit as hb
from hankelbit._array import field_of_view, pattern
from hankelbit.cli import main

QUICK = {"effort": 0.01, "rng": 0}


def virtual(tx, rx, spacing=0.5):
    return (hb.LinearArray if np.ndim(tx) == 1 else hb.PlanarArray).mimo(tx, rx, spacing)


def line_figures(array, reach=1.0):
    """The highest level beyond the first minimum in dB, and the half-power offset."""
    d = np.linspace(0, reach, 40 * array.aperture)
    power = np.abs(np.exp(2j * np.pi * np.outer(d, array.wavelengths)).mean(axis=1)) ** 2
    return 10 * np.log10(power[np.argmax(np.diff(power) > 0) :].max()), d[np.argmax(power < 0.5)]


def plane_sidelobe_db(array):
    """At half a wavelength, over a whole period, outside twice the filled array's beam."""
    d = np.linspace(-1, 1, 401)
    across, up = (np.exp(2j * np.pi * np.outer(d, x)) for x in array.wavelengths.T)
    outside = np.hypot(d[:, None] * array.aperture[0], d * array.aperture[1]) > 2.5
    return 20 * np.log10(np.abs(across @ up.T)[outside].max() / len(array))


def test_the_papers_sizes_get_lower_sidelobes_and_nearly_its_beam():
    array = virtual(*hb.design_mimo(6, 8, aperture=152, effort=0.25, rng=0))
    sidelobe, width = line_figures(array)
    assert (len(array), array.aperture) == (48, 152)
    assert sidelobe < -12.5
    assert width < 1.15 * line_figures(hb.LinearArray.paper())[1]


def test_a_plane_gets_low_sidelobes():
    array = virtual(*hb.design_mimo(6, 8, (16, 8), effort=0.05, rng=0))
    assert plane_sidelobe_db(array) < -10
    assert pattern.peak_sidelobe_db(array, (-90, 90)) == pytest.approx(
        plane_sidelobe_db(array), abs=0.1
    )


@pytest.mark.parametrize(("view", "spacing"), [((-8, 8), 0.5), ((20, 38), 0.7)])
def test_a_narrow_view_buys_lower_sidelobes_within_it(view, spacing):
    reach = np.ptp(np.sin(np.radians(view)))
    narrow = hb.design_mimo(4, 6, 100, field_of_view_deg=view, spacing=spacing, **QUICK)
    ours, full = (virtual(*pair, spacing) for pair in (narrow, hb.design_mimo(4, 6, 100, **QUICK)))
    sidelobe = line_figures(ours, reach)[0]
    assert sidelobe < line_figures(full, reach)[0] - 1.5
    assert pattern.peak_sidelobe_db(ours, view) == pytest.approx(sidelobe, abs=0.1)


def test_the_offsets_in_view_are_the_differences_of_its_directions():
    azimuth, elevation = np.radians(np.meshgrid(np.linspace(10, 70, 30), np.linspace(-5, 50, 30)))
    u, v = (np.sin(azimuth) * np.cos(elevation)).ravel(), np.sin(elevation).ravel()
    edges = np.linspace(-1, 1, 41)
    met = np.histogram2d((u[:, None] - u).ravel(), (v[:, None] - v).ravel(), edges)[0] > 0
    centres = edges[1:] - 0.025
    seen = field_of_view.in_view(centres, centres, (10, 70, -5, 50))
    assert not (seen & ~met).any()
    assert not (met & ~pattern.neighbourhood_max(seen)).any()


@pytest.mark.parametrize(
    ("n_tx", "n_rx", "aperture", "gap"),
    [
        (1, 2, 2, 1),
        (5, 1, 20, 2),
        (6, 8, 49, 4),  # no room to spare
        (6, 8, 152, 7),
        (64, 64, 1024, 1),
        (1, 3, (2, 2), 1),
        (2, 2, (5, 9), 1),
        (4, 6, (12, 10), (2, 4)),
        (4, 4, (40, 2), 3),
    ],
)
def test_a_layout_spans_its_aperture_and_keeps_its_gap(n_tx, n_rx, aperture, gap):
    tx, rx = hb.design_mimo(n_tx, n_rx, aperture, min_gap=gap, **QUICK)
    assert (len(tx), len(rx), virtual(tx, rx).aperture) == (n_tx, n_rx, aperture)
    for points in (tx, rx):
        assert points.dtype == np.int64
        assert not points.min(axis=0).any()
        assert all(np.any(np.abs(a - b) >= gap) for a, b in itertools.combinations(points, 2))


def test_the_seed_decides_the_layout():
    first, again, other = (
        np.concatenate(hb.design_mimo(6, 8, 152, effort=0.005, rng=rng))
        for rng in (3, np.random.default_rng(3), 4)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ((0, 8, 152), {}, "n_tx must be from 1 to 64"),
        ((6, 65, 152), {}, "n_rx must be from 1 to 64"),
        ((6, 8, 152.5), {}, "aperture must be an integer"),
        ((6, 8, (32, 1)), {}, "aperture must be from 2"),
        ((6, 8, (4, 4, 4)), {}, "a number or a pair"),
        ((6, 8, (128, 65)), {}, "the limit is 8,192"),
        ((6, 8, 12), {}, "at least 13 positions"),
        ((6, 8, 48), {"min_gap": 4}, "at least 49 positions"),
        ((6, 8, (6, 6)), {"min_gap": 3}, "do not fit into an aperture of 6 × 6"),
        ((1, 1, 9), {}, "cannot span a line"),
        ((1, 2, (9, 9)), {}, "cannot span a plane"),
        ((6, 8, 152), {"min_gap": 0}, "min_gap must be from 1"),
        ((6, 8, 152), {"spacing": (0.5, 0.5)}, "one number for a linear array"),
        ((6, 8, 152), {"spacing": 0.7}, "grating lobes.*±45.5°"),
        ((6, 8, (32, 16)), {"spacing": (0.5, 1)}, "grating lobes"),
        ((6, 8, 152), {"field_of_view_deg": ((-9, 9), (-9, 9))}, "limits the elevation"),
        ((6, 8, 152), {"effort": 1e4}, "effort must be at most"),
    ],
)
def test_an_impossible_request_is_refused(sizes, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hb.design_mimo(*sizes, **options)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_ends_the_search():
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            hb.design_mimo(6, 8, 152, effort=1000)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert time.process_time() - start < 1


def test_the_command_reports_what_the_pattern_shows(capsys):
    assert main(["design", "--effort", "0.01", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    ours = virtual(printed["tx"], printed["rx"])
    assert ours == virtual(*hb.design_mimo(6, 8, 152, **QUICK))
    for array, figures in ((ours, printed), (hb.LinearArray.paper(), printed["paper"])):
        sidelobe, half_width = line_figures(array)
        assert figures["peak_sidelobe_db"] == pytest.approx(sidelobe, abs=0.02)
        assert figures["beamwidth_deg"] == pytest.approx(2 * np.degrees(half_width), rel=0.03)


@pytest.mark.parametrize(
    "flags",
    [
        "--tx 1 --rx 2 --aperture 2",
        "--tx 3 --rx 4 --aperture 30 --spacing 0.6 --field-of-view -40,40",
        "--tx 2 --rx 2 --aperture 3,3",
        "--tx 1 --rx 6 --aperture 8x6 --spacing 0.5,0.8 --field-of-view -60,60,-20,20",
    ],
)
def test_the_written_file_is_the_printed_array(flags, here, capsys):
    assert main(["design", *flags.split(), "--effort", "0.002", "--json", "-o", "a.json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert hb.io.read_array("a.json") == virtual(printed["tx"], printed["rx"], printed["spacing"])


@pytest.mark.parametrize("aperture", ["40", "12,8"])
def test_the_command_draws(aperture, here):
    pytest.importorskip("matplotlib")
    assert main(["design", "--aperture", aperture, "--effort", "0.002", "--plot", "b.svg"]) == 0
    assert "The paper's: sidelobe -6.3 dB" in (here / "b.svg").read_text("utf-8")


@pytest.mark.parametrize("flags", ["-o a.csv", "-o no/a.json", "--plot a.txt", "--aperture 1,2,3"])
def test_the_command_fails_before_the_search(flags, here, capsys):
    assert main(["design", "--effort", "1000", *flags.split()]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert not list(here.iterdir())

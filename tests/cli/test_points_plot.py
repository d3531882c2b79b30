"""What the figure of `hankelbit process` shows."""

import numpy as np
import pytest

from hankelbit.cli import points_plot
from hankelbit.radar import Processor, simulate_frame
from tests.scenes.recorder import small_radar

FIRST = "First frame, with its detections"


def panels(radar, frame):
    processor = Processor(radar)
    figure = points_plot.draw(radar, processor.power_map(frame), processor(frame))
    figure.draw_without_rendering()
    return {axes.get_title(): axes for axes in figure.axes if axes.get_title()}


@pytest.mark.parametrize("tx_order", [(0, 2, 1), (0, 2)])
def test_height_is_shown_only_where_the_board_tells_it(tx_order):
    radar = small_radar(tx_order=tx_order)
    drawn = panels(radar, simulate_frame(radar, 8, 1, 0, 20, elevation_deg=30, rng=0))
    if len(tx_order) == 2:
        assert list(drawn) == [FIRST, "Bird's-eye view"]
    else:
        (dot,) = drawn["Side view"].collections[0].get_offsets().tolist()
        assert dot == pytest.approx([6.93, 4], abs=0.05)


def test_one_loop_gets_a_range_profile():
    radar = small_radar(n_loops=1)
    axes = panels(radar, simulate_frame(radar, 8, 0, 10, 20, rng=0))[FIRST]
    profile, circles = (line.get_xydata() for line in axes.lines)
    assert not axes.collections
    assert profile[profile[:, 1].argmax()] == pytest.approx(circles[0], abs=radar.range_bin_m / 2)
    assert circles[0, 0] == pytest.approx(8, abs=0.02)


def test_an_unfolded_target_is_circled_on_its_peak():
    radar = small_radar()
    axes = panels(radar, simulate_frame(radar, 8, 10, 10, 20, rng=0))[FIRST]
    (mesh,), ((range_m, velocity),) = axes.collections, axes.lines[0].get_xydata()
    row, column = np.unravel_index(mesh.get_array().argmax(), (16, 64))
    low, high = mesh.get_coordinates()[[row, row + 1], [column, column + 1]]
    assert low[0] < range_m < high[0]
    assert low[1] < velocity < high[1]


@pytest.mark.parametrize("n_loops", [1, 16])
def test_no_points(n_loops):
    radar = small_radar(n_loops=n_loops)
    drawn = panels(radar, np.zeros(radar.frame_shape, complex))
    assert drawn["Bird's-eye view"].get_ylim() == (0, radar.max_range_m)

"""Whether another firing order, another board or no calibration explains the echoes far better.

Each candidate is scored by the contest of explanations, with one target in each strong cell. An
uncalibrated unit's phase errors are common to all cells, so they can excuse the misfit in one
direction, but not in several: each candidate may take them out, at a price.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.cells import Cells
from hankelbit.radar.contest import HypothesisSelector
from hankelbit.radar.hardware.boards import BOARDS, Board
from hankelbit.radar.hardware.calibration import Calibration, correction
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.tuning import TUNING

# These bound the work: cells, chirps whose every order is tried, and fits of the phase errors.
MAX_CELLS, MAX_PERMUTED, ROUNDS = 12, 4, 2
FEWEST_PRICED = 3  # chirps: with fewer, the receivers' errors outweigh the transmitters'
# The bands at 60 and 77 GHz each span less than this share, and lie twice as far apart.
SAME_BAND = 0.1

Settings = tuple[Radar, Calibration | None]


def preset_name(board: Board) -> str | None:
    return next((name for name in reversed(list(BOARDS)) if BOARDS[name] == board), None)


def better_settings(
    radar: Radar, calibration: Calibration | None, cells: Cells, live: Array | None
) -> list[Settings]:
    """Those that fit far better than the given ones and about as well as each other, best first."""
    cells = cells.strongest(MAX_CELLS)
    if not cells.snr_db.size:
        return []
    cells = cells._replace(mirrors=np.zeros_like(cells.mirrors))  # no I/Q image competes
    recorded = cells.snapshots / _applied(radar, calibration)
    axes = radar.virtual_array(live)[0].wavelengths.ndim

    def cost(settings: Settings) -> float:
        contest = HypothesisSelector(settings[0], None, live, multipath=False, max_paths=1)
        # A further dimension would fit anything better.
        if contest.array.wavelengths.ndim > axes:
            raise ValueError
        factors = _applied(*settings)
        seen = cells.with_snapshots(recorded * factors).on(contest.channels)
        # Of the recorded values, so that a calibration's gains do not change the scale.
        scale = 2 * len(recorded) * np.log(abs(factors[contest.channels])).sum()
        return float(_self_calibrated_cost(contest, seen, radar.frame_shape[2]) - scale)

    given, found = cost((radar, calibration)), []
    for rival in _candidates(radar, calibration):
        try:
            lead = given - cost(rival)
        except ValueError:  # its working antennas give no azimuth
            continue
        if lead > TUNING.settings_penalty * max(len(radar.tx_order), FEWEST_PRICED):
            found.append((lead, rival))
    found.sort(key=lambda pair: -pair[0])
    return [rival for lead, rival in found if lead > found[0][0] + np.log(TUNING.doubt)]


def _self_calibrated_cost(contest: HypothesisSelector, cells: Cells, receivers: int) -> float:
    """The least, with and without the antennas' phase errors that the cells have in common."""
    verdict = contest(cells)
    least, places = verdict.costs.sum(), contest.array.wavelengths.reshape(len(contest.array), -1)
    phases = np.zeros(contest.channels.size)
    for _ in range(ROUNDS):
        echoes, price = verdict.echoes, 0.0
        sines = np.column_stack([echoes.u, echoes.v])[:, : places.shape[1]]
        errors = (cells.snapshots * verdict.focus)[echoes.cell]
        errors *= np.exp(-2j * np.pi * sines @ places.T)
        # Each cell counts alike, and about its own phase.
        errors *= np.exp(-1j * np.angle((errors * np.exp(-1j * phases)).sum(axis=1, keepdims=True)))
        mean = (errors / echoes.magnitude[:, None]).sum(axis=0)
        phases = np.zeros_like(phases)
        for antenna in np.divmod(contest.channels, receivers):
            members = antenna == np.unique(antenna)[:, None]
            own = np.angle(members @ (mean * np.exp(-1j * phases)))
            phases += own @ members
            price += (own.size - 1) * TUNING.phase_penalty + (own**2).sum() / (
                2 * TUNING.phase_error**2
            )
        verdict = contest(cells.with_snapshots(cells.snapshots * np.exp(-1j * phases)))
        least = min(least, verdict.costs.sum() + price)
    return float(least)


def _candidates(radar: Radar, calibration: Calibration | None) -> list[Settings]:
    order, board = tuple(radar.tx_order), radar.board
    rising = tuple(sorted(order))
    orders = {order[::-1], rising, rising[::-1], order[1:] + order[:1], order[-1:] + order[:-1]}
    if len(order) <= MAX_PERMUTED:
        orders = set(permutations(order))
    settings = [(board, other) for other in sorted(orders - {order})]
    # A calibration, or antennas given one by one, show that the user knows the board.
    if calibration is None and preset_name(board):
        # Of presets with the same antennas the last stays, which is the one made for this band.
        centre_hz = radar.waveform.centre_frequency_hz
        presets = {
            _antennas(other): other
            for other in BOARDS.values()
            if abs((other.design_frequency_hz or centre_hz) / centre_hz - 1) < SAME_BAND
        }
        presets.pop(_antennas(board), None)
        size = len(board.tx), len(board.rx)
        settings += [(b, order) for b in presets.values() if (len(b.tx), len(b.rx)) == size]
    rivals: list[Settings] = [] if calibration is None else [(radar, None)]
    for antennas, fired in settings:
        try:
            rivals.append((Radar(antennas, replace(radar.waveform, tx_order=fired)), calibration))
        except ValueError:  # its enabled antennas give no azimuth
            continue
    return rivals


def _antennas(board: Board) -> tuple[bytes, ...]:
    """Without the step, which no fit can tell."""
    return board.tx_grid.tobytes(), board.rx_grid.tobytes(), board.channel_signs.tobytes()


def _applied(radar: Radar, calibration: Calibration | None) -> Array:
    """What the transform multiplies each channel by, in the middle of a chirp."""
    return correction(calibration, radar).ravel()

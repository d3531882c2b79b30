"""Whether another firing order, another board or less calibration explains the echoes far better.

Each candidate is scored by hypothesis selection, with one target in each strong cell. An
uncalibrated unit has the same phase errors in all cells, so they can account for the misfit in one
direction, but not in several. Each candidate may therefore fit those errors, for a prior penalty.

The chain fits no such errors. So a calibration is also compared with its phases alone, and with
none, just as each would be used.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations

import numpy as np

from hankelbit._backend import core
from hankelbit._beams import steering
from hankelbit._checks import Array
from hankelbit.radar.hardware.boards import BOARDS, Board
from hankelbit.radar.hardware.calibration import Calibration, correction
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.scoring import Scorer
from hankelbit.radar.tuning import TUNING

# These bound the work: the cells that are scored, the most chirps in a loop for which every firing
# order is tried, and the rounds in which the phase errors are fitted.
MAX_CELLS, MAX_PERMUTED, ROUNDS = 12, 4, 2
# The margin that a candidate needs grows with the chirps in a loop, counted as at least this many.
# With fewer, the receivers' errors outweigh the transmitters'.
MIN_PENALISED_CHIRPS = 3
# The bands at 60 and 77 GHz each span less than this share, and lie twice as far apart.
SAME_BAND = 0.1

Settings = tuple[Radar, Calibration | None]


def preset_name(board: Board) -> str | None:
    plain = replace(board, tx_offset_m=None)
    return next((name for name in reversed(list(BOARDS)) if BOARDS[name] == plain), None)


def better_settings(
    radar: Radar, calibration: Calibration | None, cells: core.Cells, live: Array | None
) -> list[Settings]:
    """The settings that fit far better than the given ones, and nearly as well as the best.

    The best comes first.
    """
    cells = cells.strongest(MAX_CELLS)
    if not cells.snr_db.size:
        return []
    recorded = cells.snapshots / _applied(radar, calibration)
    axes = radar.virtual_array(live)[0].wavelengths.ndim

    needed = TUNING.settings_penalty * max(len(radar.tx_order), MIN_PENALISED_CHIRPS)

    def cost(settings: Settings, rounds: int = ROUNDS) -> float:
        scorer = Scorer(settings[0], live, multipath=False, max_paths=1)
        # A planar array would always fit better than a linear one, so the two are not compared.
        if scorer.positions.shape[1] > axes:
            raise ValueError
        factors = _applied(*settings)[scorer.channels]
        snapshots = recorded[:, scorer.channels] * factors
        # This Jacobian refers the cost to the recorded values, whatever a calibration's gains are.
        scale = 2 * len(recorded) * np.log(abs(factors)).sum()
        receivers = radar.frame_shape[2]
        return float(_self_calibrated_cost(scorer, cells, snapshots, receivers, rounds) - scale)

    given, found = cost((radar, calibration)), []
    candidates = _candidates(radar, calibration)
    if calibration is not None:
        chosen = _best_part(calibration, lambda part: cost((radar, part), rounds=0), needed)
        if chosen is not calibration:
            candidates.append((radar, chosen))
    for candidate in candidates:
        try:
            lead = given - cost(candidate)
        except ValueError:  # its working antennas give no azimuth
            continue
        if lead > needed:
            found.append((lead, candidate))
    found.sort(key=lambda pair: -pair[0])
    return [
        candidate
        for lead, candidate in found
        if lead > found[0][0] + np.log(TUNING.doubt_probability)
    ]


def _best_part(
    calibration: Calibration, cost: Callable[[Calibration | None], float], needed: float
) -> Calibration | None:
    """The calibration, its phases alone, or None. Each must beat the fuller ones by `needed`."""
    phases = calibration.phases_only()
    of_whole, of_phases = cost(calibration), cost(phases)
    if cost(None) < min(of_whole, of_phases) - needed:
        return None
    return phases if of_phases < of_whole - needed else calibration


def _self_calibrated_cost(
    scorer: Scorer, cells: core.Cells, snapshots: Array, receivers: int, rounds: int
) -> float:
    """The lowest cost, with or without fitting a phase error to each antenna across all cells."""
    score = scorer(cells, snapshots, cells.noise_power)
    lowest, phases = score.cost, np.zeros(scorer.channels.size)
    for _ in range(rounds):
        waves = score.magnitude[:, None] * steering(scorer.positions, score.cosines)
        errors = snapshots[score.cell] * score.focus / waves
        # Each cell's own phase is removed, so that the cells' errors add up with equal weights.
        errors *= np.exp(-1j * np.angle((errors * np.exp(-1j * phases)).sum(axis=1, keepdims=True)))
        total, phases, penalty = errors.sum(axis=0), np.zeros_like(phases), 0.0
        for antenna in np.divmod(scorer.channels, receivers):
            members = antenna == np.unique(antenna)[:, None]
            own = np.angle(members @ (total * np.exp(-1j * phases)))
            phases += own @ members
            penalty += (own.size - 1) * TUNING.phase_penalty
            penalty += (own**2).sum() / (2 * TUNING.phase_error**2)
        score = scorer(cells, snapshots * np.exp(-1j * phases), cells.noise_power)
        lowest = min(lowest, score.cost + penalty)
    return float(lowest)


def _candidates(radar: Radar, calibration: Calibration | None) -> list[Settings]:
    order, board = tuple(radar.tx_order), radar.board
    rising = tuple(sorted(order))
    orders = {order[::-1], rising, rising[::-1], order[1:] + order[:1], order[-1:] + order[:-1]}
    if len(order) <= MAX_PERMUTED:
        orders = set(permutations(order))
    settings = [(board, other) for other in sorted(orders - {order})]
    # A calibration, or antennas given one by one, show that the user knows the board.
    if calibration is None and preset_name(board):
        # Only presets made for this band are tried, and only one of those with the same antennas.
        centre_hz = radar.waveform.centre_frequency_hz
        presets = {
            _antennas(other): replace(other, tx_offset_m=board.tx_offset_m)
            for other in BOARDS.values()
            if abs((other.design_frequency_hz or centre_hz) / centre_hz - 1) < SAME_BAND
        }
        presets.pop(_antennas(board), None)
        size = len(board.tx), len(board.rx)
        settings += [(b, order) for b in presets.values() if (len(b.tx), len(b.rx)) == size]
    candidates: list[Settings] = []
    for antennas, fired in settings:
        try:
            candidates.append(
                (Radar(antennas, replace(radar.waveform, tx_order=fired)), calibration)
            )
        except ValueError:  # its enabled antennas give no azimuth
            continue
    return candidates


def _antennas(board: Board) -> tuple[bytes, ...]:
    """A key for the layout. It leaves out the grid step, which a fit of directions cannot tell."""
    return board.tx_grid.tobytes(), board.rx_grid.tobytes(), board.channel_signs.tobytes()


def _applied(radar: Radar, calibration: Calibration | None) -> Array:
    """What the transform multiplies each channel by, in the middle of a chirp."""
    return correction(calibration, radar).ravel()

"""Finds and names the channels that do not work.

A stuck channel shows in the samples. A channel that gives only noise shows in the strong cells,
where it alone sees no echo. Targets that share a cell can cancel on a channel too, so two
hypotheses are scored: targets on all channels, or targets on the others and noise on that one.
Only cells with different snapshots count as further evidence.
"""

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.scoring import Scorer
from hankelbit.radar.tuning import TUNING

# Cells this close to zero range hold offsets and leakage, which even a dead channel has.
OFFSET_BINS = 3
MAX_CELLS = 16  # only the strongest cells are scored, which bounds the work
# Snapshots that share this much of their power come from the same targets, as along a wall or in
# a vibration's sidebands. A null that they share is one coincidence, so only the first is scored.
SAME_SNAPSHOT = 0.9
# Two equal targets cancel to −20 dB on one channel in 16. In more distinct cells than this, that
# does not happen even to one of 192 channels, so the suspects need not be scored one by one.
MAX_CANCELLING_CELLS = 3
# Some channels take no part in the fit, or the fit cannot do without them. Their silence in one
# cell is likelier a null than a fault, so it must show in this many.
MIN_UNTESTED_CELLS = 2


def stuck_channels(samples: Array) -> Array:
    """``(chirps in a loop, receivers)``: the channels that are constant in each chirp."""
    middle = samples[len(samples) // 2]
    stuck = np.asarray(middle[..., 0] == middle[..., -1])
    if stuck.any():
        suspects = samples[:, stuck]
        stuck[stuck.copy()] = (suspects == suspects[..., :1]).all(axis=(0, 2))
        # Faint signals round to a constant on some channels, and toggle by a step on the rest.
        if stuck.any() and np.unique(middle[~stuck]).size <= 9:
            stuck[:] = False
    return stuck


def silent_channels(radar: Radar, spectrum: Array, cells: core.Cells, live: Array | None) -> Array:
    """``(chirps in a loop, receivers)``: the `live` channels that miss the others' echoes."""
    loops, slots, receivers, length = spectrum.shape
    none = np.zeros((slots, receivers), bool)
    alive = ~none.ravel() if live is None else live.ravel()
    power = np.abs(cells.snapshots) ** 2
    echo = _echo_power(power, alive)
    strong = TUNING.crosstalk * echo[:, 0] > cells.noise_power
    strong &= _clear_of_offsets(cells.range_bin, length)
    rows = np.flatnonzero(strong)[np.argsort(-cells.snr_db[strong])[:MAX_CELLS]]
    # Loud noise can reach the echo's power, but not stay near it in all cells.
    if not rows.size or not (alive & (power[rows] < echo[rows] / 4).all(axis=0)).any():
        return none

    cells = cells.select(rows)
    power = _peak_power(radar, spectrum, cells)
    echo = _echo_power(power, alive)
    fastest = np.abs(spectrum[loops // 2].reshape(-1, length).T) ** 2
    floor = core.noise_floors(fastest.astype(float), 1)
    level = np.maximum(TUNING.silent_noise * floor, TUNING.crosstalk * echo)
    # The test is on the mean over the cells, since noise would exceed the level in some of them.
    quiet = alive & ((power / level).mean(axis=0) < 1)
    # An exact zero that `stuck_channels` let pass is an echo too faint for the converter.
    if not quiet.any() or (quiet == alive).all() or not power[:, alive].any(axis=0).all():
        return none
    return _dead_among(radar, cells, alive, quiet).reshape(slots, receivers)


def _echo_power(power: Array, alive: Array) -> Array:
    """``(cells, 1)``: the upper quartile, which is a working channel's even if most are dead."""
    return np.sort(power[:, alive])[:, 3 * np.count_nonzero(alive) // 4, None]


def _clear_of_offsets(range_bin: Array, length: int) -> Array:
    return np.asarray(np.minimum(range_bin, length - range_bin) >= OFFSET_BINS)


def _peak_power(radar: Radar, spectrum: Array, cells: core.Cells) -> Array:
    """``(cells, channels)``: the highest power in any range bin where a channel may see the echo.

    Across a long array, an echo from the side migrates through several bins of a wide band.
    """
    power = np.abs(cells.snapshots) ** 2
    aperture_m = np.linalg.norm(sum(np.ptp(group, axis=0) for group in radar.antennas_m))
    reach = round(float(aperture_m) / (2 * radar.range_bin_m))
    if not reach:
        return np.asarray(power)
    loops, length = len(spectrum), spectrum.shape[-1]
    rows = np.rint(cells.doppler).astype(int)[:, None] % loops
    bins = (cells.range_bin[:, None] + np.arange(-reach, reach + 1)) % length
    around = np.abs(spectrum.reshape(loops, -1, length)[rows, :, bins]) ** 2
    return np.asarray(
        np.maximum(power, (around * _clear_of_offsets(bins, length)[..., None]).max(axis=1))
    )


def _dead_among(radar: Radar, cells: core.Cells, alive: Array, quiet: Array) -> Array:
    """The `quiet` channels whose silence is not that of targets which cancel there."""
    untested = quiet & (cells.snr_db.size >= MIN_UNTESTED_CELLS)
    located = np.isin(np.arange(alive.size), radar.virtual_array(alive)[1])
    evidence = _Evidence(radar, cells.select(_distinct(cells.snapshots[:, alive])), alive)
    suspects, shape = quiet & located, radar.frame_shape[1:3]
    faults = _masks(suspects.reshape(shape), ~located.reshape(shape))
    try:
        if len(faults) > 1 and evidence.n_cells <= MAX_CANCELLING_CELLS:
            # The targets' nulls may lie beside a true fault, so each suspect must show on its own.
            # None can if all together fall short of one fault's penalty, which spares the fits.
            any_shows, others = evidence.shows([suspects], alive), alive & ~suspects
            faults = [
                each for each in faults if any_shows and evidence.shows([each], others | each)
            ]
        dead = np.any(faults, axis=0) if faults and evidence.shows(faults, alive) else False
    except ValueError:  # the remaining channels give no azimuth, and the chain will report that
        return np.asarray(untested)
    return np.asarray(dead | (untested & ~located))


class _Evidence:
    """Scores these cells with and without the channels of some faults."""

    def __init__(self, radar: Radar, cells: core.Cells, alive: Array) -> None:
        self._radar, self._cells, self._costs = radar, cells, dict[tuple[bytes, bool], float]()
        self._power = np.abs(cells.snapshots) ** 2
        # Both hypotheses get a noise power as high as the crosstalk that a dead channel picks up.
        self._noise = TUNING.crosstalk * _echo_power(self._power, alive)[:, 0].astype(float)
        self.n_cells = len(self._power)

    def shows(self, faults: list[Array], among: Array) -> bool:
        """Whether noise on the faults' channels explains the cells far better than targets do."""
        dead = np.any(faults, axis=0)
        count, energy = np.count_nonzero(dead), self._power[:, dead].sum(axis=1)
        variance = np.maximum(energy / count, self._noise)
        as_noise = np.sum(count * np.log(np.pi * variance) + energy / variance)
        if_dead = self._cost(among & ~dead, True) + as_noise + TUNING.dead_penalty * len(faults)
        # A search with indirect paths can settle on a pair of them, and miss two direct targets.
        return all(if_dead < self._cost(among, multipath) for multipath in (True, False))

    def _cost(self, live: Array, multipath: bool) -> float:
        if (key := (live.tobytes(), multipath)) not in self._costs:
            scorer = Scorer(self._radar, live, multipath=multipath)
            snapshots = self._cells.snapshots[:, scorer.channels]
            self._costs[key] = scorer(self._cells, snapshots, self._noise).cost
        return self._costs[key]


def _distinct(snapshots: Array) -> Array:
    """The indices of the snapshots that repeat no earlier one."""
    units = snapshots / np.linalg.norm(snapshots.astype(complex), axis=1, keepdims=True)
    alike = np.abs(units @ units.conj().T) ** 2 > SAME_SNAPSHOT
    return np.flatnonzero(~np.tril(alike, -1).any(axis=1))


def _masks(quiet: Array, unused: Array) -> list[Array]:
    """``(channels,)`` for each fault that would silence the `quiet` channels.

    An antenna counts as a whole if all its channels are quiet or `unused`.
    """
    whole_rx, whole_tx, others = _faults(quiet | unused)
    tx, rx = np.indices(quiet.shape)
    masks = [rx == r for r in np.flatnonzero(whole_rx)]
    masks += [tx == t for t in np.flatnonzero(whole_tx)]
    masks += [(tx == t) & (rx == r) for t, r in np.argwhere(others)]
    return [(mask & quiet).ravel() for mask in masks if (mask & quiet).any()]


def _faults(dead: Array) -> tuple[Array, Array, Array]:
    """Splits the dead channels into whole receivers, whole chirps, and single channels."""
    whole_rx, whole_tx = np.asarray(dead.all(axis=0)), np.asarray(dead.all(axis=1))
    return whole_rx, whole_tx, dead & ~whole_rx & ~whole_tx[:, None]


def dead_channel_findings(radar: Radar, dead: Array) -> dict[str, str]:
    """One warning, under a key of its own for each set of channels."""
    if not dead.any():
        return {}
    tx, rx = np.array(radar.tx_order), np.array(radar.rx_enabled)
    whole_rx, whole_tx, others = _faults(dead)
    names = [f"receiver RX{k + 1} ({k} counted from 0)" for k in rx[whole_rx]]
    names += [f"transmitter TX{k + 1} ({k} counted from 0)" for k in np.unique(tx[whole_tx])]
    names += [
        f"the channel from TX{tx[t] + 1} to RX{rx[r] + 1} ({tx[t]} and {rx[r]} counted from 0)"
        for t, r in np.argwhere(others)
    ]
    return {
        f"dead channels {np.flatnonzero(dead).tolist()}": (
            f"no signal from {', '.join(names)}: left out, which makes the angles less certain. "
            "Check the antennas, and that the configuration enables them"
        )
    }

"""Finds and names the channels that do not work.

A stuck channel shows in the samples. A channel that gives only noise shows in the strong cells,
where it alone sees no echo. Targets that share a cell can cancel on a channel too, so two
hypotheses are scored: targets on all channels, or targets on the others and noise on that one.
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
    # The echo's power is the upper quartile, which is a working channel's even if most are dead.
    echo = np.sort(power[:, alive])[:, 3 * np.count_nonzero(alive) // 4]
    strong = TUNING.crosstalk * echo > cells.noise_power
    strong &= np.minimum(cells.range_bin, length - cells.range_bin) >= OFFSET_BINS
    rows = np.flatnonzero(strong)[np.argsort(-cells.snr_db[strong])[:MAX_CELLS]]
    power, echo = power[rows], echo[rows, None]
    # Loud noise can reach the echo's power, but not stay near it in all cells.
    if not rows.size or not (alive & (power < echo / 4).all(axis=0)).any():
        return none

    fastest = np.abs(spectrum[loops // 2].reshape(-1, length).T) ** 2
    floor = core.noise_floors(fastest.astype(float), 1)
    level = np.maximum(TUNING.silent_noise * floor, TUNING.crosstalk * echo)
    # The test is on the mean over the cells, since noise would exceed the level in some of them.
    quiet = alive & ((power / level).mean(axis=0) < 1)
    # An exact zero that `stuck_channels` let pass is an echo too faint for the converter.
    if not quiet.any() or (quiet == alive).all() or not power[:, alive].any(axis=0).all():
        return none
    silent: Array = quiet.reshape(slots, receivers)
    # Both hypotheses get a noise power as high as the crosstalk that a dead channel may pick up.
    cells, noise = cells.select(rows), TUNING.crosstalk * echo[:, 0].astype(float)
    try:
        lead = _cost(radar, cells, noise, alive) - _cost(radar, cells, noise, alive & ~quiet)
    except ValueError:  # the remaining channels give no azimuth, and the chain will report that
        return silent
    # The second hypothesis must also pay for the silent channels' values, as Gaussian noise.
    used = np.intersect1d(radar.virtual_array(alive)[1], np.flatnonzero(quiet))
    variance = np.maximum(power[:, used].sum(axis=1) / max(used.size, 1), noise)
    own = used.size * np.log(np.pi * variance) + power[:, used].sum(axis=1) / variance
    lead -= own.sum()
    faults = sum(np.count_nonzero(each) for each in _faults(silent))
    return silent if lead > TUNING.dead_penalty * faults or not used.size else none


def _cost(radar: Radar, cells: core.Cells, noise_power: Array, live: Array) -> float:
    scorer = Scorer(radar, live)
    return scorer(cells, cells.snapshots[:, scorer.channels], noise_power).cost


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

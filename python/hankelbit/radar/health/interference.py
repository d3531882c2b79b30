"""Finds the bursts that another radar leaves when its ramp crosses ours.

Echoes are sparse in range and Doppler, and bursts in time. With x the tapered frame, these two
steps take turns, starting with no sample lost:

1. p = the strong cells of x, after the lost samples have been moved close to the last p.
2. A sample is lost if |x − p|², averaged over the receivers and its neighbours, is more than noise
   explains.

So a burst is found even beneath echoes that are far stronger. Two cheap tests come first, and spare
a healthy frame this work.
"""

from functools import lru_cache

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.transforms import mean_power

# The first test looks at the change from loop to loop. Noise reaches a squared crest factor of 40
# in one value of 4·10⁹, and a chirp of 32 samples has three times the mean energy more rarely yet.
MAX_CREST, MAX_ENERGY_RATIO = 40, 3
# The second test looks at the kurtosis of a few samples of each chirp, with their Doppler lines
# removed. Complex noise has a mean fourth power of twice its squared variance.
PROBED_VALUES, MIN_PROBED_LOOPS = 2**12, 16
MAX_KURTOSIS = 3.5
LINE_OVER_QUIET = 2  # a Doppler bin this many times above the lower quartile holds an echo

PASSES = 8
# The level of a strong cell, as in strong_level.hpp. It is high, because taking a burst for an echo
# does more harm than the reverse.
ECHO_QUARTILES = 5
# The strong cells spread their share of the bursts over all samples. The margin allows for that
# spread being uneven: it gathers in the chirps and at the times of the bursts.
SPREAD_MARGIN = 30
SIDELOBE_MARGIN = 10
NEIGHBOURS = 3  # samples averaged; a steep ramp crosses the band within a few
FALSE_ALARM = 1e-6
# Noise is read from this quantile, so bursts may cover up to nearly all the rest.
QUIET_SHARE = 0.2
# Phase noise and drift leave this share of an echo's power unexplained.
ECHO_RESIDUE = 1e-5
# The taper's squared height below which the prediction's error outweighs the noise.
MIN_WEIGHT = 0.1
# The share of a chirp in which synthesiser and filters may still be settling.
SETTLING_SHARE = 1 / 16
# Bursts that add less than this to the noise's energy, 1 dB, are left alone.
MIN_HARM = 0.25


def may_hold_bursts(samples: Array, peak: Array, energy: Array, live: Array) -> bool:
    """`peak` and `energy` are those of each chirp's change from the loop before."""
    if (peak * (2 * samples.shape[-1] / MAX_CREST) > energy).any():
        return True
    if (energy.max(axis=0) * (len(energy) / MAX_ENERGY_RATIO) > energy.sum(axis=0)).any():
        return True
    return len(samples) >= MIN_PROBED_LOOPS and _is_impulsive(samples, live)


def find_bursts(samples: Array, refilled: Array | None = None) -> Array | None:
    """The lost samples, ``(loops, chirps, 1, samples)``: a burst reaches all receivers at once.

    Samples that are flagged as `refilled`, in that shape, hold neither noise nor bursts.
    """
    from scipy import ndimage

    taper = _taper(samples.shape)
    tapered = samples * taper
    weight = taper**2
    rounding, threshold = _rounding_power(samples), _threshold(samples.shape[2])
    filled = tapered.copy()
    for _ in range(PASSES):
        core.frame_fft(filled, inverse=False)
        power = mean_power(filled)
        strong = _echo_cells(power)
        filled *= strong[:, None, None]
        core.frame_fft(filled, inverse=True)
        error, echo = _local_power(tapered - filled), _local_power(filled)
        measured = error
        if refilled is not None:
            measured, error = np.where(refilled, np.inf, error), np.where(refilled, 0, error)
        noise = np.maximum(_noise_power(measured, weight, samples.shape[2]), rounding)
        # The strong cells hold their share of the bursts too, and spread it over all samples.
        spread = SPREAD_MARGIN * strong.sum() * np.median(power) / power.size**2
        natural = noise * weight + ECHO_RESIDUE * echo
        allowed = natural + MIN_WEIGHT * noise + spread
        # A transient at the start of every chirp is the radar's own settling, and not a burst.
        start = np.s_[..., : int(np.ceil(SETTLING_SHARE * samples.shape[-1]))]
        allowed[start] *= np.maximum(np.median((error / allowed)[start], axis=(0, 1)), 1)
        hit = error > threshold * allowed
        if error.sum(where=hit, dtype=float) <= MIN_HARM * natural.sum(dtype=float):
            return None
        # Limiting the error, rather than dropping it, lets a wrong guess recover.
        kept = np.sqrt(np.where(hit, allowed, 1) / np.where(hit, error, 1)).astype(np.float32)
        filled += kept * (tapered - filled)
    # A burst runs on where the taper is too low to be sure of it, and its edges fade away.
    along = np.zeros((3, 3, 3, 3), bool)
    along[1, 1, 1] = True
    runs, count = ndimage.label(error > threshold * (natural + spread), along)
    is_burst = np.bincount(runs[hit], minlength=count + 1) > 0
    return np.asarray(ndimage.maximum_filter1d(is_burst[runs], NEIGHBOURS, axis=-1))


def _taper(shape: tuple[int, ...]) -> Array:
    """The decoder's Hann window, without zeros: ``(loops, 1, 1, samples)``."""
    sides = (
        np.sin(np.pi * (np.arange(n) + 0.5) / n) ** (2 * (n > 3)) for n in (shape[0], shape[3])
    )
    return np.outer(*sides).astype(np.float32)[:, None, None]


def _echo_cells(power: Array) -> Array:
    level = core.strong_level(power.T, ECHO_QUARTILES)
    if len(power) < MIN_PROBED_LOOPS:
        return power > level
    # A slow crossing fills a few range bins, but at every Doppler.
    ranked = np.sort(power, axis=0)
    floor = ranked[len(power) // 4]
    # An echo's Doppler sidelobes do too. They are 1/(πk³) at k bins, and the lower quartile lies
    # 3/8 of the loops from the peak.
    sidelobes = SIDELOBE_MARGIN * ranked[-1] / (np.pi * (3 * len(power) / 8) ** 3) ** 2
    return np.asarray(power > np.where(floor > sidelobes, level * _over_median(floor), level))


def _over_median(values: Array) -> Array:
    return np.asarray(np.maximum(values / max(np.median(values), np.finfo(np.float32).tiny), 1))


def _is_impulsive(samples: Array, live: Array) -> bool:
    """The second test. Bursts too weak for the first harm only if many, so a subset shows them."""
    from scipy import fft

    loops, slots, _, length = samples.shape
    stride = min(max(loops * slots * length // PROBED_VALUES, 1), length // 2)
    first = max(stride // 2, int(SETTLING_SHARE * length) + 1)
    probe = samples[:, :, live.sum(axis=0).argmax(), first::stride].reshape(loops, -1)
    window = _probe_window(loops)
    spectrum = fft.fft(np.multiply(probe, window, order="C"), axis=0, overwrite_x=True)
    parts = spectrum.view(np.float32)
    lines = np.square(parts, dtype=float).sum(axis=1)
    quiet = np.sort(lines)[loops // 4]
    if quiet <= ECHO_RESIDUE**2 * lines.max():
        return False
    spectrum[lines > LINE_OVER_QUIET * quiet] = 0
    middle = slice(loops // 4, -(loops // 4))
    rest = np.abs(fft.ifft(spectrum, axis=0, overwrite_x=True)[middle]) / window[middle]
    rest = np.square(rest, dtype=float).ravel()
    return bool(rest.size * (rest @ rest) > MAX_KURTOSIS * rest.sum() ** 2)


@lru_cache(maxsize=2)
def _probe_window(loops: int) -> Array:
    return np.hanning(loops + 2)[1:-1, None].astype(np.float32)


def _local_power(values: Array) -> Array:
    from scipy import ndimage

    parts = values.view(np.float32)
    squares = np.einsum("lcrs,lcrs->lcs", parts, parts)[:, :, None]
    power = (squares[..., ::2] + squares[..., 1::2]) / values.shape[2]
    return np.asarray(ndimage.correlate1d(power, np.full(NEIGHBOURS, 1 / NEIGHBOURS), axis=-1))


def _noise_power(error: Array, weight: Array, receivers: int) -> Array:
    """The noise power of an untapered sample, for each chirp of a loop."""
    from scipy import special

    central = weight[:, 0, 0] >= weight.max() / 4
    ratios = np.moveaxis(error[:, :, 0], 1, 0)[:, central] / weight[:, 0, 0][central]
    terms = NEIGHBOURS * receivers
    expected = float(special.gammaincinv(terms, QUIET_SHARE)) / terms
    return np.asarray(np.sort(ratios)[:, int(QUIET_SHARE * ratios.shape[1]), None, None] / expected)


def _threshold(receivers: int) -> float:
    """The threshold of a burst. Receivers can share their noise, so they count as two at most."""
    from scipy import special

    terms = NEIGHBOURS * min(receivers, 2)
    return float(special.gammainccinv(terms, FALSE_ALARM)) / terms


def _rounding_power(samples: Array) -> float:
    """A floor for the noise, so that the rare steps of coarse words do not pass for bursts."""
    chirps = samples[:, 0, :, samples.shape[-1] // 2 :]
    steps = np.diff(np.unique(chirps[:: -(-len(chirps) // 8)].real))
    return float(steps.min()) ** 2 / 2 if steps.size else 0.0

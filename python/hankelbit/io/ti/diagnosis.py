"""Tests whether the first words of a raw capture fit other settings far better.

Echoes are tones. A wrong layout splits each tone into several, which flattens the chirps' spectrum.
Noise that the receivers share sharpens the spectrum of a layout that mixes them, so that is allowed
for. The layout is tested first, since the chirps' length and number show only in the right layout.
"""

import functools
import itertools
import warnings
from collections.abc import Callable

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit.io.ti.layout import streams_of
from hankelbit.io.ti.periods import chirp_length, chirps_per_loop, mean_spectrum
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.zeros import unpadded_length
from hankelbit.radar.processor import CaptureWarning
from hankelbit.radar.real_samples import copied_q_findings

# Half a megabyte holds 512 usual chirps, and bounds the work for any size of frame.
MAX_WORDS = 2**18
# Fewer chirps, or shorter ones, give a spectrum that is too rough to compare.
MIN_CHIRPS, MIN_SAMPLES = 16, 32
# Segments no longer than this stay within a chirp even if the given length is far too long.
MAX_SEGMENT = 256
# Another layout must raise the spectral concentration by the sum of three margins: one in nats per
# sample, one as a share of the given layout's concentration, and one in units of 1 / chirps, which
# is about the concentration of noise alone.
MIN_GAIN, MIN_SHARE, MIN_OVER_NOISE = 0.01, 0.04, 4
# A word above this multiple of the median magnitude is interference, since neither noise nor a sum
# of tones reaches it.
BURST = 8
# This many words on each side of a burst are dropped too: four samples of each of four interleaved
# receivers.
FLANK = 32
# A range-Doppler cell above this multiple of the lower quartile is an echo. Noise passes it in
# 1% of the cells, even if all receivers have the same.
ECHO = 16

Reader = Callable[[Array, int, bool], Array]  # from words, lanes and interleaving to streams


def warn_of_misreading(
    path: PathLike, words: Array, radar: Radar, lanes: int | None, interleaved: bool
) -> bool:
    """Warns if other settings fit far better, and returns whether it warned.

    `words` are signed, and begin at the start of a frame. For a cascade, `lanes` is None.
    """
    if remedy := _remedy(words[:MAX_WORDS].astype(np.float32), radar, lanes, interleaved):
        warnings.warn(f"{path}: {remedy}", CaptureWarning, stacklevel=2)
    return remedy is not None


def too_few(words: Array, samples: int) -> bool:
    """Whether the words are too few, or the chirps too short, to judge the settings by."""
    few = samples < MIN_SAMPLES or min(words.size, MAX_WORDS) < 2 * MIN_CHIRPS * samples
    return few or not words[:MAX_WORDS].any()


def _remedy(words: Array, radar: Radar, lanes: int | None, interleaved: bool) -> str | None:
    _, slots, receivers, samples = radar.frame_shape
    if lanes is None:
        receivers = 4
    if too_few(words, samples):
        return None
    given, real = (lanes or 1, interleaved), radar.waveform.real_samples
    rows = streams_of(words, *given, receivers, real)
    rows = rows[:, : rows.shape[1] // samples * samples].reshape(-1, samples)
    # Zero padding jumps as a chirp's start does, and a Q that copies I mirrors every echo, so both
    # would mislead the tests below. Neither shows under wrong settings, and the chain warns of
    # both.
    if unpadded_length(rows) < samples or copied_q_findings(rows[:, None]):
        return None
    words = _without_bursts(words)

    def streams(layout: tuple[int, bool]) -> Array:
        return streams_of(words, *layout, receivers, real)

    # If the receivers are evenly spaced, an echo has the same phase step from each one to the next.
    even = not np.diff(radar.board.rx_grid[radar.rx_enabled], 2, axis=0).any()

    @functools.cache
    def length_in(layout: tuple[int, bool]) -> int | None:
        alike = receivers if even and not layout[1] else 1
        return chirp_length(streams(layout), samples, alike)

    # Two lanes cannot carry three receivers, and lanes do not change the order of real words.
    counts = [given[0]] if real else [1, 4] if receivers == 3 else [1, 2, 4]
    layout = given if lanes is None else _best_layout(words, radar, given, counts, length_in)
    length = length_in(layout) or samples
    flags, arguments = [], []
    if layout != given:
        flags.append(f"--lanes {layout[0]} --{'' if layout[1] else 'no-'}interleaved")
        arguments.append(f"lanes={layout[0]}, interleaved={layout[1]} in open_capture")
    if length != samples:
        flags.append(f"--samples {length}")
        arguments.append(f"n_samples={length} in Waveform")
    if flags:
        reason = (
            "its words fit another layout far better"
            if layout != given
            else f"its chirps seem to have {length} samples, not the configuration's {samples}"
        )
        advice = f"give {' '.join(flags)} ({'; '.join(arguments)})"
        # Real samples that are paired as I and Q also form tones, so both explanations can fit.
        if lanes and not real:
            as_real = streams_of(words, *given, receivers, real=True)
            if chirp_length(as_real, samples, 1) == samples:
                advice += "; or if its samples are real, --real-samples (real_samples= in Waveform)"
        return f"{reason}, so the points are wrong: {advice}"
    return _loop_remedy(streams(layout), radar, 1 if interleaved else receivers, slots, samples)


def _loop_remedy(streams: Array, radar: Radar, rows: int, slots: int, samples: int) -> str | None:
    """The advice if the chirps repeat with another number of receivers or transmitters, or None.

    Each transmitted chirp takes up `rows` consecutive chirps of a stream.
    """
    hypotheses = {
        count * slots: f"{count} receivers, not {rows}: name them with --rx-enabled (rx_enabled="
        for count in (1, 2, 4)
        if rows > 1 and count <= len(radar.board.rx)
    } | {
        count * rows: f"{count} chirps a loop, not {slots}: name their transmitters, as fired, "
        "with --tx-order (tx_order="
        for count in range(1, len(radar.board.tx) + 1)
    }
    found = chirps_per_loop(streams, samples, slots * rows, sorted(hypotheses))
    if found == slots * rows:
        return None
    return f"its chirps repeat far better with {hypotheses[found]} in Waveform)"


def _without_bursts(words: Array) -> Array:
    """The words with bursts set to zero, since each layout would window a burst differently."""
    loud = np.abs(words) > BURST * np.median(np.abs(words[words != 0]))
    return np.where(np.convolve(loud, np.ones(2 * FLANK + 1), "same") > 0, 0, words)


def _noise_of(
    words: Array, read: Reader, layout: tuple[int, bool], receivers: int, samples: int
) -> Array:
    """The words without the echoes that this layout finds in range and Doppler."""

    def cube(values: Array) -> Array:
        streams = read(values, *layout)
        each = 1 if layout[1] else min(receivers, streams.size // samples)
        whole = streams[:, : streams.shape[1] // (each * samples) * each * samples]
        return whole.reshape(len(streams), -1, each, samples)

    given, places = cube(words), cube(np.arange(words.size))
    window = np.outer(*(np.hanning(given.shape[axis] + 2)[1:-1] for axis in (1, 3)))
    spectra = np.fft.fft2(given * window[:, None], axes=(1, 3))
    power = np.mean(np.abs(spectra) ** 2, axis=(0, 2), keepdims=True)
    kept = np.fft.ifft2(spectra * (power < ECHO * np.quantile(power, 0.25)), axes=(1, 3))
    noise = np.zeros_like(words)
    noise[places.real.astype(int)] = kept.real
    if np.iscomplexobj(places):
        noise[places.imag.astype(int)] = kept.imag
    return noise


def _best_layout(
    words: Array,
    radar: Radar,
    given: tuple[int, bool],
    lanes: list[int],
    length_in: Callable[[tuple[int, bool]], int | None],
) -> tuple[int, bool]:
    receivers, samples = radar.frame_shape[2:]
    read = functools.partial(streams_of, receivers=receivers, real=radar.waveform.real_samples)

    def concentration(values: Array, layout: tuple[int, bool]) -> float:
        """Minus the logarithm of the spectral flatness: 0 for white noise."""
        power = mean_spectrum(read(values, *layout), samples, MAX_SEGMENT)
        return float(np.log(power.mean()) - np.log(power).mean())

    scores = {each: concentration(words, each) for each in itertools.product(lanes, (False, True))}
    noise = MIN_OVER_NOISE * samples / read(words, *given).size

    def better(own: tuple[int, bool], interleaved: bool) -> tuple[int, bool]:
        best = max((each for each in scores if each[1] == interleaved), key=scores.__getitem__)
        needed = MIN_GAIN + MIN_SHARE * scores[own] + noise
        if scores[best] <= scores[own] + needed:
            return own
        alone = _noise_of(words, read, own, receivers, samples)
        needed += max(concentration(alone, best) - concentration(alone, own), 0)
        return best if scores[best] > scores[own] + needed else own

    kept = better(given, given[1])
    other = better(kept, not given[1])
    if other == kept:
        return kept
    # Interleaved and sequential values also differ as longer and shorter chirps do. Choose the
    # layout whose measured chirp length is nearer to the given one.
    own, other_length = length_in(kept), length_in(other)
    if other_length is None:
        # If interleaved values are read in sequence, any signal from one direction looks like a
        # tone, so a sharper spectrum alone does not speak for the sequential order.
        return kept if given[1] or own == samples else other
    if own is None:
        return other if other_length == samples else kept
    return (
        other
        if max(other_length / samples, samples / other_length) < max(own / samples, samples / own)
        else kept
    )

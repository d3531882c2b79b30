"""How long the chirps in a stream of samples are, and after how many they repeat.

Within a chirp, tones can be predicted from the samples before; at its start they jump. A loop
later, each tone is the same but for one Doppler phase.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hankelbit._checks import Array

SHORTEST, LONGEST = 32, 2048  # chirps that are looked for, in samples
# The predictor's order, and the samples that it is fitted to.
ORDER, FITTED = 16, 2**13
# A start is where the error of AFTER samples is JUMP times that of the BEFORE samples before them.
# Noise does that at one place in 50, so a length needs many such starts, and a large share.
AFTER, BEFORE, JUMP = 2, 8, 4
FEWEST_STARTS, MIN_JUMPING = 12, 0.5
# A given start is none if its error grows by less than SMOOTH where true ones grow by ABRUPT.
SMOOTH, ABRUPT = 1.5, 10
# The one start within a chirp stands out by this from the highest jump elsewhere.
LEAD = 2
# An echo stands this far above the spectrum's median, and its ends can jump only above the noise.
PEAK_OVER_FLOOR, MAX_PEAKS = 10, 16
# A loop's length is far better for an echo if it leaves this many times less, and this much less.
FAR_BETTER, MIN_DIFFERENCE = 4, 0.05
# Two velocities at one range can repeat by chance, but not at several ranges.
FEWEST_VOTES, MIN_VOTING = 2, 0.4
FEWEST_LOOPS = 4


def mean_spectrum(streams: Array, samples: int, longest: int) -> Array:
    """The power of the first `longest` samples of each chirp, never quite zero."""
    power = np.mean(np.abs(_spectra(streams, samples, longest)) ** 2, axis=(0, 1), dtype=float)
    return np.asarray(power + 1e-12 * power.max() + 1e-30)


def chirp_length(streams: Array, given: int, alike: int) -> int | None:
    """The length that clearly holds, if any. Within `alike` chirps, an echo jumps alike."""
    errors = _prediction_errors(streams)
    total = np.concatenate([[0], np.cumsum(errors)])
    at = np.arange(BEFORE, errors.size - AFTER)
    after, before = np.zeros((2, errors.size))
    after[at] = (total[at + AFTER] - total[at]) / AFTER
    before[at] = (total[at] - total[at - BEFORE]) / BEFORE
    jumps = after > JUMP * before

    def holds(length: int) -> bool:
        starts = jumps[length::length]
        if np.count_nonzero(starts) <= MIN_JUMPING * starts.size:
            return False
        # Half of the starts of half a length are true, so test the others by themselves.
        return bool(starts[::2].mean() > MIN_JUMPING)

    lengths = range(SHORTEST, min(LONGEST, errors.size // FEWEST_STARTS) + 1)
    length = next(filter(holds, lengths), None)
    if length is None or length == given or length % given:
        return length
    # The given starts may be true as well, and only smooth by the chance of one echo's phase.
    factor = length // given
    inner = np.setdiff1d(np.arange(given, errors.size, given), np.arange(0, errors.size, length))
    smooth = after[inner].mean() < SMOOTH * before[inner].mean()
    abrupt = after[length::length].mean() > ABRUPT * before[length::length].mean()
    power = mean_spectrum(streams, given, given)
    echoes = np.count_nonzero(power[_peaks(power)] > given * np.median(power))
    needed = 1 if factor % alike else 3
    return length if smooth and abrupt and echoes >= needed else None


def chirp_start(streams: Array, samples: int) -> int | None:
    """The sample at which the first whole chirp starts, if that is clear."""
    errors = _prediction_errors(streams)[samples:]  # nothing foretells the stream's own start
    chirps = errors.size // samples
    if chirps < FEWEST_STARTS:
        return None
    # A median, since bursts and gaps jump too.
    usual = np.median(errors[: chirps * samples].reshape(chirps, samples), axis=0)
    usual += 1e-12 * usual.max() + 1e-30
    at = np.arange(samples)[:, None]
    after = usual[(at + np.arange(AFTER)) % samples].mean(axis=1)
    growth = after / usual[(at - 1 - np.arange(BEFORE)) % samples].mean(axis=1)
    # The sample before a start has its jump among the errors after it too.
    own = np.where(usual * AFTER > after / JUMP, growth, 0)
    start = int(own.argmax())
    if growth[0] > JUMP:
        return 0 if own[0] else None  # a sample late, or a receiver that is slow to settle
    # Receivers that are wrongly taken as interleaved jump several times in a chirp.
    others = np.roll(growth, -start)[ORDER:-BEFORE].max()
    return start if own[start] > max(JUMP * max(growth[0], 1), LEAD * others) else None


def loop_errors(streams: Array, samples: int, per_loop: int) -> Array:
    """For each chirp, the power of its echoes that those a loop before do not foretell."""
    spectra = _spectra(streams, samples, samples)
    echoes = spectra[..., _peaks(np.mean(np.abs(spectra) ** 2, axis=(0, 1)))].astype(complex)
    early, late = echoes[:, :-per_loop], echoes[:, per_loop:]
    turn = np.exp(1j * np.angle(np.sum(late * early.conj(), axis=(0, 1))))
    errors = np.ones(spectra.shape[1])
    errors[per_loop:] += np.sum(np.abs(late - turn * early) ** 2, axis=(0, 2))
    return errors


def chirps_per_loop(streams: Array, samples: int, given: int, rivals: Sequence[int]) -> int:
    """`given`, unless the echoes repeat far better after one of the rising `rivals`."""
    spectra = _spectra(streams, samples, samples)
    chirps = spectra.shape[1]
    if chirps < FEWEST_LOOPS * given:
        return given
    echoes = spectra[..., _peaks(np.mean(np.abs(spectra) ** 2, axis=(0, 1)))].astype(complex)

    def change(lag: int) -> Array:
        early, late = echoes[:, :-lag], echoes[:, lag:]
        power = np.sum(np.abs(early) ** 2 + np.abs(late) ** 2, axis=(0, 1)) / 2
        return np.asarray(1 - np.abs(np.sum(late * early.conj(), axis=(0, 1))) / power)

    own, found = change(given), {}
    for rival in (r for r in rivals if FEWEST_LOOPS * r <= chirps and r != given):
        other = change(rival)
        votes = np.count_nonzero(own > FAR_BETTER * other + MIN_DIFFERENCE)
        against = np.any(other > FAR_BETTER * own + MIN_DIFFERENCE)
        if votes >= max(FEWEST_VOTES, MIN_VOTING * own.size) and not against:
            found[rival] = other.mean()
    # Whatever repeats after one number does so after its multiples too, so take the first.
    least = min(found.values(), default=0)
    return next((rival for rival, left in found.items() if left <= 2 * least), given)


def _spectra(streams: Array, samples: int, longest: int) -> Array:
    """``(streams, chirps, bins)``."""
    chirps = streams.shape[1] // samples
    rows = streams[:, : chirps * samples].reshape(len(streams), chirps, samples)[..., :longest]
    return np.fft.fft(rows * np.hanning(rows.shape[-1] + 1)[:-1].astype(np.float32))


def _peaks(power: Array) -> Array:
    """The bins of the strongest echoes."""
    summits = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    bins = np.flatnonzero(summits & (power > PEAK_OVER_FLOOR * np.median(power)))
    return bins[np.argsort(-power[bins])[:MAX_PEAKS]]


def _prediction_errors(streams: Array) -> Array:
    """The power, summed over the streams, that the ORDER samples before do not foretell."""
    rows = sliding_window_view(streams[:, : FITTED // len(streams)], ORDER + 1, axis=1)
    rows = rows.reshape(-1, ORDER + 1).astype(complex)
    # The jumps themselves spoil the first fit, so the second leaves out its worst rows.
    for _ in range(2):
        gram = rows.conj().T @ rows
        weights = np.append(-np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-12)[0], 1)
        sizes = np.abs(rows @ weights)
        rows = rows[sizes <= JUMP * np.median(sizes)]
    errors = (np.convolve(stream, weights[::-1])[: stream.size] for stream in streams)
    return np.asarray(sum(np.abs(each) ** 2 for each in errors))

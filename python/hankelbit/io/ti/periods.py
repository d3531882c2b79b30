"""Measures the length of the chirps in a stream of samples, and the number of chirps in a loop.

Within a chirp, a linear predictor foretells a sum of tones from the samples before. At a chirp's
start its error jumps. One loop later, each tone repeats, apart from its Doppler phase.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hankelbit._checks import Array

# Chirp lengths in this range of samples are tried.
MIN_LENGTH, MAX_LENGTH = 32, 2048
# These are the linear predictor's order, and the number of samples that it is fitted to.
ORDER, FITTED_SAMPLES = 16, 2**13
# A chirp starts where the mean prediction error of the next AFTER samples is JUMP times that of the
# previous BEFORE samples. Noise does so at one place in 50, so a length is accepted only if it has
# many starts, and a large share of them jump.
AFTER, BEFORE, JUMP = 2, 8, 4
MIN_STARTS, MIN_JUMPING = 12, 0.5
# The configured starts are false if the error grows there by less than SMOOTH, while it grows by
# more than ABRUPT at the starts of the longer chirps.
SMOOTH, ABRUPT = 1.5, 10
# The jump at a chirp's start must be this many times the highest jump elsewhere in the chirp.
MIN_PROMINENCE = 2
# A peak is an echo if its power is this many times the spectrum's median. Only the strongest peaks
# are used.
PEAK_OVER_FLOOR, MAX_PEAKS = 10, 16
# An echo votes for another loop length if its mismatch at the given length exceeds FAR_BETTER times
# that at the other length, plus MIN_DIFFERENCE.
FAR_BETTER, MIN_DIFFERENCE = 4, 0.05
# Two targets of different velocity at one range can repeat by chance, so several echoes, and this
# share of them, must vote.
MIN_VOTES, MIN_VOTING = 2, 0.4
MIN_LOOPS = 4


def mean_spectrum(streams: Array, samples: int, longest: int) -> Array:
    """The mean power spectrum of the first `longest` samples of each chirp, kept above zero."""
    power = np.mean(np.abs(_spectra(streams, samples, longest)) ** 2, axis=(0, 1), dtype=float)
    return np.asarray(power + 1e-12 * power.max() + 1e-30)


def chirp_length(streams: Array, given: int, alike: int) -> int | None:
    """The chirps' length in samples, or None if the evidence is not clear.

    `alike` is the number of consecutive chirps, one for each receiver, between which an echo has
    the same phase step.
    """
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
        # For half the true length, every second start is a true one, so the other starts are tested
        # by themselves.
        return bool(starts[::2].mean() > MIN_JUMPING)

    lengths = range(MIN_LENGTH, min(MAX_LENGTH, errors.size // MIN_STARTS) + 1)
    length = next(filter(holds, lengths), None)
    if length is None or length == given or length % given:
        return length
    # The configured starts may be true as well, and look smooth only because one echo's phase
    # happens to continue across them.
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
    # The first chirp is left out, because the predictor has no history at the stream's start.
    errors = _prediction_errors(streams)[samples:]
    chirps = errors.size // samples
    if chirps < MIN_STARTS:
        return None
    # The median over the chirps ignores the jumps that bursts and gaps cause.
    usual = np.median(errors[: chirps * samples].reshape(chirps, samples), axis=0)
    usual += 1e-12 * usual.max() + 1e-30
    at = np.arange(samples)[:, None]
    after = usual[(at + np.arange(AFTER)) % samples].mean(axis=1)
    growth = after / usual[(at - 1 - np.arange(BEFORE)) % samples].mean(axis=1)
    # The window after the sample just before a start also contains the jump. So a start must have a
    # large error in its own sample too.
    own = np.where(usual * AFTER > after / JUMP, growth, 0)
    start = int(own.argmax())
    if growth[0] > JUMP:
        # If sample 0 itself is smooth, the start may be one sample late, or the receiver slow to
        # settle.
        return 0 if own[0] else None
    # Receivers that are wrongly taken as interleaved jump several times in a chirp.
    others = np.roll(growth, -start)[ORDER:-BEFORE].max()
    return start if own[start] > max(JUMP * max(growth[0], 1), MIN_PROMINENCE * others) else None


def loop_errors(streams: Array, samples: int, per_loop: int) -> Array:
    """For each chirp, the squared error in predicting its echoes from those a loop earlier."""
    spectra = _spectra(streams, samples, samples)
    echoes = spectra[..., _peaks(np.mean(np.abs(spectra) ** 2, axis=(0, 1)))].astype(complex)
    early, late = echoes[:, :-per_loop], echoes[:, per_loop:]
    turn = np.exp(1j * np.angle(np.sum(late * early.conj(), axis=(0, 1))))
    errors = np.ones(spectra.shape[1])
    errors[per_loop:] += np.sum(np.abs(late - turn * early) ** 2, axis=(0, 2))
    return errors


def chirps_per_loop(streams: Array, samples: int, given: int, candidates: Sequence[int]) -> int:
    """`given`, unless the echoes repeat far better after one of the ascending `candidates`."""
    spectra = _spectra(streams, samples, samples)
    chirps = spectra.shape[1]
    if chirps < MIN_LOOPS * given:
        return given
    echoes = spectra[..., _peaks(np.mean(np.abs(spectra) ** 2, axis=(0, 1)))].astype(complex)

    def change(lag: int) -> Array:
        early, late = echoes[:, :-lag], echoes[:, lag:]
        power = np.sum(np.abs(early) ** 2 + np.abs(late) ** 2, axis=(0, 1)) / 2
        return np.asarray(1 - np.abs(np.sum(late * early.conj(), axis=(0, 1))) / power)

    own, found = change(given), {}
    for candidate in (r for r in candidates if MIN_LOOPS * r <= chirps and r != given):
        other = change(candidate)
        votes = np.count_nonzero(own > FAR_BETTER * other + MIN_DIFFERENCE)
        against = np.any(other > FAR_BETTER * own + MIN_DIFFERENCE)
        if votes >= max(MIN_VOTES, MIN_VOTING * own.size) and not against:
            found[candidate] = other.mean()
    # A signal that repeats after some number of chirps also repeats after its multiples, so take
    # the smallest number that fits nearly as well as the best.
    min_mismatch = min(found.values(), default=0)
    return next((candidate for candidate, left in found.items() if left <= 2 * min_mismatch), given)


def _spectra(streams: Array, samples: int, longest: int) -> Array:
    """``(streams, chirps, bins)``: Hann-windowed FFTs of each chirp's first `longest` samples."""
    chirps = streams.shape[1] // samples
    rows = streams[:, : chirps * samples].reshape(len(streams), chirps, samples)[..., :longest]
    return np.fft.fft(rows * np.hanning(rows.shape[-1] + 1)[:-1].astype(np.float32))


def _peaks(power: Array) -> Array:
    """The bins of the strongest echoes."""
    is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
    bins = np.flatnonzero(is_peak & (power > PEAK_OVER_FLOOR * np.median(power)))
    return bins[np.argsort(-power[bins])[:MAX_PEAKS]]


def _prediction_errors(streams: Array) -> Array:
    """The squared error of the linear predictor at each sample, summed over the streams."""
    rows = sliding_window_view(streams[:, : FITTED_SAMPLES // len(streams)], ORDER + 1, axis=1)
    rows = rows.reshape(-1, ORDER + 1).astype(complex)
    # The jumps themselves spoil the first fit, so the second leaves out its worst rows.
    for _ in range(2):
        gram = rows.conj().T @ rows
        weights = np.append(-np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-12)[0], 1)
        sizes = np.abs(rows @ weights)
        rows = rows[sizes <= JUMP * np.median(sizes)]
    errors = (np.convolve(stream, weights[::-1])[: stream.size] for stream in streams)
    return np.asarray(sum(np.abs(each) ** 2 for each in errors))

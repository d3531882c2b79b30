"""Zeros that no converter gave: lost packets that a recorder filled in, and padded chirps."""

import numpy as np

from hankelbit._checks import Array

# A DCA1000's packet holds at least 91 samples of one receiver. Even if the end of a chirp splits
# them, this many stay in one run.
SHORTEST_GAP = 45
# Faint signals round to zero by themselves. On a channel with fewer zeros than this share, chance
# gives half a gap in a row once in 10¹³ samples.
MAX_ZEROS = 0.25
SHORTEST_CHIRP = 8  # as in `Waveform`


def unpadded_length(samples: Array) -> int:
    """The number of samples in a chirp before the zeros in which all chirps end."""
    length: int = samples.shape[-1]
    if samples[len(samples) // 2, ..., -1].any() or samples[..., -1].any():
        return length
    used = np.flatnonzero(samples.reshape(-1, length).any(axis=0))
    # Chirps that also start with a zero have been windowed.
    if used.size < SHORTEST_CHIRP or used[0] > 0:
        return length
    kept = int(used[-1]) + 1
    if samples[..., kept:].size < SHORTEST_GAP // 2:
        return length
    return kept if _seldom_zero(samples[..., :kept] == 0, axis=None) else length


def padding_findings(kept: int, length: int) -> dict[str, str]:
    return {
        f"padding {kept}": (
            f"each chirp is padded with zeros, from {kept} samples to {length}. The zeros were "
            f"left out, so the ranges are right, but only as finely resolved as {kept} allow"
        )
    }


def lost_samples(samples: Array) -> Array | None:
    """The long runs of zeros in a contiguous frame, as a mask; None if there is none."""
    flat, half = samples.reshape(-1), np.arange(SHORTEST_GAP // 2)
    # A gap covers one of these probes, with half of its length before or after it.
    probes = SHORTEST_GAP * np.flatnonzero(flat[::SHORTEST_GAP] == 0)[:, None]
    if all(flat.take(probes + side * half, mode="clip").any(axis=1).all() for side in (1, -1)):
        return None
    zero = samples == 0
    # A sample that is zero in every loop was blanked or belongs to a dead channel, and is not lost.
    usable = _seldom_zero(zero, axis=(0, 1, 3))[:, None]
    suspect = zero & usable & (~zero.all(axis=0) if len(zero) > 1 else True)
    # A packet runs on into the next receiver, or if they are interleaved, into the next chirp.
    lost = _long_runs(suspect) | _long_runs(suspect.transpose(2, 0, 1, 3)).transpose(1, 2, 0, 3)
    if len(zero) == 1 and (lost.any(axis=-1) == lost.all(axis=-1)).all():
        return None  # in a single loop, whole chirps of zeros are dead channels
    return lost if lost.any() else None


def _seldom_zero(zero: Array, axis: tuple[int, ...] | None) -> Array:
    """Whether zeros are rare. Only those right after a nonzero sample count, so a gap is one."""
    before = ~zero[..., :-1]
    return np.asarray((before & zero[..., 1:]).sum(axis) < MAX_ZEROS * before.sum(axis))


def _long_runs(flags: Array) -> Array:
    flat = flags.ravel()
    edges = np.flatnonzero(np.diff(flat, prepend=~flat[0], append=~flat[-1]))
    lengths = np.diff(edges)
    return np.asarray(np.repeat(lengths >= SHORTEST_GAP, lengths) & flat).reshape(flags.shape)

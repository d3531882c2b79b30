"""Refuses a reflector's capture that would give a wrong calibration, and names the remedy."""

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.hardware.calibration import channel_names
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.real_samples import is_real

MIN_SNR_DB = 20  # this leaves 4° of noise in a channel's phase
MIN_LEAD_DB = 6  # the reflector must exceed the next echo by this, or either could be meant
# A channel this far below the others is dead. Working channels differ by up to about 10 dB.
DEAD_DB = 20
MAX_MISFIT = 0.03  # the share of the echo's power that one tone may leave unexplained
# A channel clips if this share of its values lie at its extreme. An unclipped chirp has one or two.
CLIPPED_SHARE = 0.02
FULL_SCALES = (2**11, 2**13, 2**15)  # of converters with 12, 14 and 16 bits


def check_clipping(radar: Radar, samples: Array) -> None:
    parts = samples.view(np.float32)
    if is_real(samples) and parts.min() >= 0:
        # Unsigned words have their rails at 0 and at the top, so they are made signed.
        parts = parts - 2 ** np.ceil(np.log2(parts.max() + 1) - 1)
    parts = np.abs(parts)
    top = parts.max(axis=(0, 3))
    whole = top % 1 == 0
    # An integer word's positive full scale is one step smaller than its negative one.
    at_top = parts >= (top - whole)[..., None]
    count = at_top.sum(axis=(0, 3)) / len(parts)
    flat = count > max(CLIPPED_SHARE * parts.shape[-1], 4)
    at_rail = np.isin(top, FULL_SCALES) | np.isin(top + 1, FULL_SCALES)
    # Small integers repeat by chance, so they count as clipped only near a full scale.
    clipped = (flat & (~whole | (top >= FULL_SCALES[0] - 1))) | (
        at_rail & ((count > 1) | (top >= FULL_SCALES[-1] - 1))
    )
    if clipped.any():
        raise ValueError(
            f"the samples of {_names(radar, clipped)} are clipped; "
            "lower the receivers' gain, or move the reflector further away"
        )


def check_channels(radar: Radar, power: Array, noise: Array, seen_m: float) -> None:
    # One channel may fall a little short of the SNR that the mean of all had to reach.
    dead = power < noise * 10 ** ((MIN_SNR_DB - MIN_LEAD_DB) / 10)
    dead |= power < np.quantile(power, 0.75) * 10 ** (-DEAD_DB / 10)
    if dead.any():
        raise ValueError(
            f"the reflector at {seen_m:.2f} m does not show in {_names(radar, dead)}, "
            "which is dead or too weak; record without it, or use a larger reflector"
        )


def check_shape(power: Array, excess: Array, seen_m: float) -> None:
    """A second echo within the main lobe would pass into the gains."""
    if excess.sum() > MAX_MISFIT * power.sum():
        raise ValueError(
            f"there is no clear reflector: the echo at {seen_m:.2f} m is wider than that of one; "
            "move the reflector away from other things at its range"
        )


def _names(radar: Radar, flagged: Array) -> str:
    """Names the channels of a mask in firing order, or an antenna if all its channels are set."""
    mask = np.zeros(radar.board.channel_signs.shape, bool)
    mask[np.ix_(radar.tx_order, radar.rx_enabled)] = flagged
    if flagged.all():
        return "every channel"
    mask[np.array(radar.tx_order)[flagged.all(axis=1)]] = True
    mask[:, np.array(radar.rx_enabled)[flagged.all(axis=0)]] = True
    return channel_names(mask)

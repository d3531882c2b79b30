"""Measures a calibration from the echo of one reflector at rest.

A channel's samples are gain · exp(j·2π·f·(path/c + delay)) at the ramp's frequency f. Dividing by
the known paths leaves a slow tone, whose frequency is the delay and whose amplitude is the gain.
"""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import direction_cosines
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS
from hankelbit.radar.hardware.calibration import Calibration, channel_names, sampled_hz
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.real_samples import as_complex, is_real, radar_for
from hankelbit.radar.transforms import checked_frame

MAX_FRAMES = 32  # by then the room limits the accuracy, not the noise
PADDING = 8  # points a range bin, in the search for the reflector
LEAKAGE_BINS, LEAKAGE_M = 3, 0.5  # nearer echoes may be the board's own, or its cover's
MAX_BIAS_M = 0.4  # boards read up to some 0.2 m long
LOBE_BINS = 2  # half the Hann window's main lobe; a channel's peak is sought this far out
MIN_SNR_DB = 20  # leaves 4° of noise in a channel's phase
MIN_LEAD_DB = 6  # over the next echo, or it is unclear which one is meant
DEAD_DB = 20  # below the other channels; working ones differ by up to some 10 dB
MAX_MOTION = 0.03  # of the echo's power; that is a phase which wanders by 10°
MAX_MISFIT = 0.03  # of the echo's power, left around its peak by one tone
DELAY_STD_BINS = 0.48  # of a Hann-windowed peak, times the root of its SNR
CLIPPED_SHARE = 0.02  # of a channel's values at its extreme; an unclipped chirp has one or two
FULL_SCALES = (2**11, 2**13, 2**15)  # of 12, 14 and 16 bits


class Measurement(NamedTuple):
    calibration: Calibration
    range_m: float  # as the uncalibrated radar reads it
    snr_db: float  # of the weakest channel
    n_frames: int


def calibrate(
    radar: Radar,
    frames: Iterable[ArrayLike] | ArrayLike,
    *,
    range_m: float | None = None,
    azimuth_deg: float = 0,
    elevation_deg: float = 0,
) -> Calibration:
    """Measure a calibration from a capture of one strong reflector at rest, in a known direction.

    Parameters
    ----------
    radar
        The board and the waveform of the capture.
    frames
        A capture, several frames or one, each ``(loops, chirps, receivers, samples)``. The first 32
        are averaged.
    range_m
        The reflector's true range, which picks it among other echoes and gives the range bias.
        Without it, the reflector must be the strongest echo beyond 0.5 m, by 6 dB.
    azimuth_deg
        The reflector's true azimuth, positive to the radar's right.
    elevation_deg
        Its true elevation, positive up.

    Returns
    -------
    Calibration
        For the channels that the capture uses.

    Raises
    ------
    ValueError
        If there is no clear reflector at rest, or a channel is dead or clipped.
    """
    return measure(radar, frames, range_m, azimuth_deg, elevation_deg).calibration


def measure(
    radar: Radar,
    frames: Iterable[ArrayLike] | ArrayLike,
    range_m: float | None,
    azimuth_deg: float,
    elevation_deg: float,
) -> Measurement:
    check.instance("radar", radar, Radar)
    u, v = direction_cosines(
        check.number("azimuth_deg", azimuth_deg), check.number("elevation_deg", elevation_deg)
    )
    toward = np.array([u, np.sqrt(max(1 - u**2 - v**2, 0)), v])
    radar, still, restless = _split(radar, frames)
    if range_m is not None and check.positive("range_m", range_m) >= radar.max_range_m:
        raise ValueError(f"range_m must be below {radar.max_range_m:.4g} for this radar")
    seen_m = _find(radar, np.mean(np.abs(_spectrum(still, PADDING)) ** 2, (0, 1, 2)), range_m)
    chirp = _average(still, restless, round(seen_m / radar.range_bin_m), seen_m)
    noise = _noise_floors(np.abs(_spectrum(chirp)) ** 2)

    hz, true_m = sampled_hz(radar), seen_m if range_m is None else range_m
    tx_m, rx_m = (np.linalg.norm(true_m * toward - at, axis=1) for at in radar.antennas_m)
    turns = (tx_m[:, None] + rx_m)[..., None] * hz + 2 * (seen_m - true_m) * (hz - hz[0])
    tones = chirp * np.exp(-2j * np.pi * turns / SPEED_OF_LIGHT_MPS)
    offsets, power, misfit = _fitted_tones(tones)
    # Samples without any noise still have their rounding.
    noise = np.maximum(noise, np.finfo(np.float32).eps ** 2 * power.max())
    _check_channels(radar, power, noise, seen_m)
    _check_shape(power, misfit - noise, seen_m)
    common = float(np.median(offsets))
    offsets = _supported(offsets - common, DELAY_STD_BINS * np.sqrt(noise / power))
    gains = _spectrum(_shifted(tones, common + offsets))[..., 0]
    seen_m += common * radar.range_bin_m

    calibration = _for_board(
        radar,
        gains / (gains[0, 0] / abs(gains[0, 0]) * np.median(np.abs(gains))),
        2 * offsets * radar.range_bin_m / SPEED_OF_LIGHT_MPS,
        0 if range_m is None else seen_m - range_m,
    )
    return Measurement(calibration, seen_m, 10 * np.log10((power / noise).min()), len(still))


def _spectrum(samples: Array, padding: int = 1) -> Array:
    """Over range. A tone keeps its amplitude, and its phase at the first sample."""
    window = np.hanning(samples.shape[-1] + 1)[:-1]
    return np.fft.fft(samples * (window / window.sum()), padding * window.size)


def _shifted(tones: Array, bins: Array) -> Array:
    """Each channel, moved down in range by so many bins."""
    turns = bins[..., None] * np.arange(tones.shape[-1]) / tones.shape[-1]
    return np.asarray(tones * np.exp(-2j * np.pi * turns))


def _split(radar: Radar, frames: Iterable[ArrayLike] | ArrayLike) -> tuple[Radar, Array, Array]:
    """The radar of such samples, each frame's mean loop, and the rest's power by range bin."""
    if isinstance(frames, np.ndarray) and frames.size == np.prod(radar.frame_shape):
        frames = [frames[0] if frames.ndim > len(radar.frame_shape) else frames]
    if not isinstance(frames, Iterable):
        raise TypeError(f"frames must be a capture or frames, got {type(frames).__name__}")
    still, restless = [], []
    for frame in islice(frames, MAX_FRAMES):
        samples = check.finite("frame", checked_frame(radar, frame))
        radar = radar_for(radar, samples)
        _check_clipping(radar, samples)
        if is_real(samples):
            samples = as_complex(samples)
        mean = samples.mean(axis=0, dtype=complex)
        still.append(mean / radar.chirp_phasors[..., None])
        restless.append(
            np.mean([np.mean(np.abs(_spectrum(loop - mean)) ** 2, (0, 1)) for loop in samples], 0)
        )
    if not still:
        raise ValueError("there is no frame to calibrate from")
    return radar, np.array(still), np.mean(restless, axis=0)


def _check_clipping(radar: Radar, samples: Array) -> None:
    parts = samples.view(np.float32)
    if is_real(samples) and parts.min() >= 0:
        # Unsigned words have their rails at 0 and at the top, so they are made signed.
        parts = parts - 2 ** np.ceil(np.log2(parts.max() + 1) - 1)
    parts = np.abs(parts)
    top = parts.max(axis=(0, 3))
    whole = top % 1 == 0
    # A word reaches one step less upward than downward.
    at_top = parts >= (top - whole)[..., None]
    count = at_top.sum(axis=(0, 3)) / len(parts)
    flat = count > max(CLIPPED_SHARE * parts.shape[-1], 4)
    at_rail = np.isin(top, FULL_SCALES) | np.isin(top + 1, FULL_SCALES)
    # Small words repeat by chance.
    clipped = (flat & (~whole | (top >= FULL_SCALES[0] - 1))) | (
        at_rail & ((count > 1) | (top >= FULL_SCALES[-1] - 1))
    )
    if clipped.any():
        raise ValueError(
            f"the samples of {_names(radar, clipped)} are clipped; "
            "lower the receivers' gain, or move the reflector further away"
        )


def _find(radar: Radar, power: Array, range_m: float | None) -> float:
    """The range of the one echo that can be meant, from the padded profile of all channels."""
    bins = np.arange(power.size) / PADDING
    at_m = bins * radar.range_bin_m
    allowed = (bins >= LEAKAGE_BINS) & (at_m < radar.max_range_m - LEAKAGE_BINS * radar.range_bin_m)
    if range_m is None:
        allowed &= at_m >= LEAKAGE_M
        where = f"beyond {max(LEAKAGE_M, LEAKAGE_BINS * radar.range_bin_m):.2g} m"
    else:
        reach_m = max(MAX_BIAS_M, radar.range_bin_m)
        allowed &= np.abs(at_m - range_m) <= reach_m
        where = f"within {reach_m:.2g} m of {range_m:g} m"
    peaks = np.flatnonzero(allowed & (power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    peaks = peaks[np.argsort(-power[peaks])]
    if peaks.size:
        apart = np.abs(bins - bins[peaks[0]])
        apart = np.minimum(apart, radar.waveform.n_samples - apart)
        far = apart > LOBE_BINS + 1
        # The envelope of the Hann window's sidelobes, by which other echoes reach this one.
        spill = power[far] / (np.pi * apart[far] * (apart[far] ** 2 - 1)) ** 2
        floor = max(np.median(power), spill.max(initial=0))
    if not peaks.size or power[peaks[0]] < floor * 10 ** (MIN_SNR_DB / 10):
        raise ValueError(
            f"there is no clear reflector at rest {where}: no echo stands {MIN_SNR_DB} dB above "
            "the noise and the sidelobes of others; use a larger reflector, or more loops"
        )
    if peaks.size > 1 and power[peaks[0]] < power[peaks[1]] * 10 ** (MIN_LEAD_DB / 10):
        remedy = "give its range (--range-m)" if range_m is None else "move it away from the other"
        raise ValueError(
            f"there is no clear reflector: the echoes at {at_m[peaks[0]]:.2f} m and "
            f"{at_m[peaks[1]]:.2f} m are within {MIN_LEAD_DB} dB; {remedy}"
        )
    return float(at_m[peaks[0]])


def _average(still: Array, restless: Array, cell: int, seen_m: float) -> Array:
    """The frames' mean, each turned to the first's phase, since that may drift between frames."""
    spectra = _spectrum(still)
    echoes = spectra[..., cell]
    turn = np.exp(-1j * np.angle(np.sum(echoes * echoes[0].conj(), axis=(1, 2))))
    aligned = spectra * turn[:, None, None, None]
    steady = np.mean(np.abs(aligned.mean(axis=0)[..., cell]) ** 2)
    within = restless[cell] - 2 * np.median(restless)  # twice, to leave the noise some scatter
    between = echoes * turn[:, None, None]
    if max(within, between.var(axis=0).mean()) > MAX_MOTION * steady:
        raise ValueError(
            f"the echo at {seen_m:.2f} m is not at rest; keep the reflector, the radar "
            "and everything else at that range still"
        )
    return np.asarray(np.mean(still * turn[:, None, None, None], axis=0))


def _noise_floors(power: Array) -> Array:
    """Of each channel's range profile."""
    return core.noise_floors(power.reshape(-1, power.shape[-1]).T, 1).reshape(power.shape[:-1])


def _fitted_tones(tones: Array) -> Array:
    """Of each channel's peak near zero: its place in bins, its power, and its misfit in a bin."""
    spectra = _spectrum(tones).reshape(-1, 1, tones.shape[-1])
    near = np.arange(-LOBE_BINS, LOBE_BINS + 1)
    peaks = near[np.abs(spectra[:, 0, near]).argmax(axis=1)]
    unit = np.abs(spectra).max()  # the fit is in single precision
    fits = [
        core.fit_tone(np.roll(spectrum / unit, LOBE_BINS, 1).astype("F"), peak + LOBE_BINS)
        for spectrum, peak in zip(spectra, peaks.tolist(), strict=True)
    ]
    found = (np.array(fits) - [LOBE_BINS, 0, 0]) * [1, unit**2, unit**2]
    return np.asarray(found.T.reshape(3, *tones.shape[:-1]))


def _check_channels(radar: Radar, power: Array, noise: Array, seen_m: float) -> None:
    # A channel may fall a little short of what their mean had to reach.
    dead = power < noise * 10 ** ((MIN_SNR_DB - MIN_LEAD_DB) / 10)
    dead |= power < np.quantile(power, 0.75) * 10 ** (-DEAD_DB / 10)
    if dead.any():
        raise ValueError(
            f"the reflector at {seen_m:.2f} m does not show in {_names(radar, dead)}, "
            "which is dead or too weak; record without it, or use a larger reflector"
        )


def _check_shape(power: Array, excess: Array, seen_m: float) -> None:
    """A second echo within the main lobe would pass into the gains."""
    if excess.sum() > MAX_MISFIT * power.sum():
        raise ValueError(
            f"there is no clear reflector: the echo at {seen_m:.2f} m is wider than that of one; "
            "move the reflector away from other things at its range"
        )


def _supported(offsets: Array, std: Array) -> Array:
    """All if they scatter twice as much as noise would, or else only those that stand out."""
    score = np.abs(offsets) / std
    return offsets if np.sqrt(np.mean(score**2)) > 2 else np.where(score > 4, offsets, 0)


def _for_board(radar: Radar, gains: Array, delays_s: Array, range_bias_m: float) -> Calibration:
    """From firing order to the board's. A transmitter that fires twice counts the last time."""
    shape, used = radar.board.channel_signs.shape, np.ix_(radar.tx_order, radar.rx_enabled)
    all_gains, all_delays, measured = np.ones(shape, complex), np.zeros(shape), np.zeros(shape)
    all_gains[used], all_delays[used], measured[used] = gains, delays_s, 1
    low, high = sampled_hz(radar)[[0, -1]]
    return Calibration(
        all_gains, all_delays, range_bias_m=range_bias_m, measured=measured, band_hz=(low, high)
    )


def _names(radar: Radar, flagged: Array) -> str:
    """Of a mask in firing order. An antenna counts as a whole if all its recorded channels do."""
    mask = np.zeros(radar.board.channel_signs.shape, bool)
    mask[np.ix_(radar.tx_order, radar.rx_enabled)] = flagged
    if flagged.all():
        return "every channel"
    mask[np.array(radar.tx_order)[flagged.all(axis=1)]] = True
    mask[:, np.array(radar.rx_enabled)[flagged.all(axis=0)]] = True
    return channel_names(mask)

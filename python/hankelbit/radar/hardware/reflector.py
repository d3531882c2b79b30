"""Measures a calibration from the echo of one reflector at rest.

A channel's samples are gain · exp(j·2π·f·(path/c + delay)) at the ramp's frequency f. Dividing by
the known paths leaves a slow tone, whose frequency is the delay and whose amplitude is the gain.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import direction_cosines
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS, checked_tx_offset
from hankelbit.radar.hardware.calibration import Calibration, sampled_hz
from hankelbit.radar.hardware.reflector_bits import as_samples, check_harmonics, saturates
from hankelbit.radar.hardware.reflector_checks import (
    MIN_LEAD_DB,
    MIN_SNR_DB,
    check_channels,
    check_clipping,
    check_shape,
)
from hankelbit.radar.hardware.sensor import Radar, path_lengths_m
from hankelbit.radar.onebit_frame import OneBitFrame
from hankelbit.radar.real_samples import as_complex, is_real, radar_for
from hankelbit.radar.streaming import Capture
from hankelbit.radar.transforms import checked_frame

MAX_FRAMES = 32  # by then the room limits the accuracy, not the noise
PADDING = 8  # the zero padding of the range FFT in the search for the reflector
LEAKAGE_BINS, LEAKAGE_M = 3, 0.5  # nearer echoes may be the board's own, or its cover's
MAX_BIAS_M = 0.4  # the boards' range biases are up to about 0.2 m
LOBE_BINS = 2  # half the Hann window's main lobe; a channel's peak is sought this far out
MAX_MOTION = 0.03  # the share of the echo's power that may vary, as when its phase wanders by 10°
DELAY_STD_BINS = 0.48  # a Hann-windowed peak's deviation is this over the root of its SNR

Frames = Iterable[ArrayLike | OneBitFrame] | ArrayLike | OneBitFrame


class Measurement(NamedTuple):
    calibration: Calibration
    range_m: float  # as the uncalibrated radar reads it
    snr_db: float  # of the weakest channel
    n_frames: int
    saturated: bool  # the echo saturated a one-bit radar, so only phases and delays were measured


class _Parts(NamedTuple):
    radar: Radar  # with half the range if the samples are real
    static: Array  # the mean loop of each frame
    moving: Array  # the power in each range bin of what moves
    saturated: bool


def calibrate(
    radar: Radar,
    frames: Iterable[ArrayLike | OneBitFrame] | ArrayLike | OneBitFrame,
    *,
    range_m: float | None = None,
    azimuth_deg: float = 0,
    elevation_deg: float = 0,
    tx_offset_m: ArrayLike | None = None,
) -> Calibration:
    """Measure a calibration from a capture of one strong reflector at rest, in a known direction.

    Parameters
    ----------
    radar
        The board and the waveform of the capture.
    frames
        A capture, several frames or one, each ``(loops, chirps, receivers, samples)``. The first 32
        are averaged. They may be `OneBitFrame`s. If an echo saturates the comparators, as without a
        dither it does from 7 dB over one sample's noise, every gain gets the magnitude 1.
    range_m
        The reflector's true range, which picks it among other echoes and gives the range bias.
        Without it, the reflector must be the strongest echo beyond 0.5 m, by 6 dB.
    azimuth_deg
        The reflector's true azimuth, positive to the radar's right.
    elevation_deg
        Its true elevation, positive up.
    tx_offset_m
        As in `Board`, in place of the board's own. Where neither states it, the gains keep the
        parallax with which the two groups of antennas see a near reflector.

    Returns
    -------
    Calibration
        For the channels that the capture uses.

    Raises
    ------
    ValueError
        If there is no clear reflector at rest, or a channel is dead or clipped. Also if a
        saturating reflector stands at a range where its own harmonics fall on it.
    """
    check.instance("radar", radar, Radar)
    if tx_offset_m is not None:
        board = replace(radar.board, tx_offset_m=checked_tx_offset(tx_offset_m))
        radar = Radar(board, radar.waveform)
    return measure(radar, frames, range_m, azimuth_deg, elevation_deg).calibration


def measure(
    radar: Radar,
    frames: Frames,
    range_m: float | None,
    azimuth_deg: float,
    elevation_deg: float,
) -> Measurement:
    u, v = direction_cosines(
        check.number("azimuth_deg", azimuth_deg), check.number("elevation_deg", elevation_deg)
    )
    toward = np.array([u, np.sqrt(max(1 - u**2 - v**2, 0)), v])
    radar, static, moving, saturated = _split(radar, frames)
    if range_m is not None and check.positive("range_m", range_m) >= radar.max_range_m:
        raise ValueError(f"range_m must be below {radar.max_range_m:.4g} for this radar")
    seen_m = _find(radar, np.mean(np.abs(_spectrum(static, PADDING)) ** 2, (0, 1, 2)), range_m)
    chirp = _average(static, moving, round(seen_m / radar.range_bin_m), seen_m)
    noise = _noise_floors(np.abs(_spectrum(chirp)) ** 2)

    hz, true_m = sampled_hz(radar), seen_m if range_m is None else range_m
    path_m = path_lengths_m(radar, true_m * toward)
    turns = path_m[..., None] * hz + 2 * (seen_m - true_m) * (hz - hz[0])
    tones = chirp * np.exp(-2j * np.pi * turns / SPEED_OF_LIGHT_MPS)
    offsets, power, misfit = _fitted_tones(tones)
    # Samples without any noise still have their rounding.
    noise = np.maximum(noise, np.finfo(np.float32).eps ** 2 * power.max())
    check_channels(radar, power, noise, seen_m)
    check_shape(power, misfit - noise, seen_m)
    common = float(np.median(offsets))
    offsets = _supported(offsets - common, DELAY_STD_BINS * np.sqrt(noise / power))
    gains = _spectrum(_shifted(tones, common + offsets))[..., 0]
    seen_m += common * radar.range_bin_m
    if saturated:
        check_harmonics(radar, power, seen_m)
        gains /= np.abs(gains)

    calibration = _for_board(
        radar,
        gains / (gains[0, 0] / abs(gains[0, 0]) * np.median(np.abs(gains))),
        2 * offsets * radar.range_bin_m / SPEED_OF_LIGHT_MPS,
        0 if range_m is None else seen_m - range_m,
    )
    return Measurement(
        calibration, seen_m, 10 * np.log10((power / noise).min()), len(static), saturated
    )


def _spectrum(samples: Array, padding: int = 1) -> Array:
    """The range FFT. A tone keeps its amplitude, and its phase at the first sample."""
    window = np.hanning(samples.shape[-1] + 1)[:-1]
    return np.fft.fft(samples * (window / window.sum()), padding * window.size)


def _shifted(tones: Array, bins: Array) -> Array:
    """Each channel, moved down in range by so many bins."""
    turns = bins[..., None] * np.arange(tones.shape[-1]) / tones.shape[-1]
    return np.asarray(tones * np.exp(-2j * np.pi * turns))


def _each_frame(radar: Radar, frames: Frames) -> Iterable[ArrayLike | OneBitFrame]:
    if isinstance(frames, OneBitFrame):
        return [frames]
    if isinstance(frames, Capture):
        return map(frames.raw, range(len(frames)))
    if isinstance(frames, np.ndarray) and frames.size == np.prod(radar.frame_shape):
        return [frames[0] if frames.ndim > len(radar.frame_shape) else frames]
    if not isinstance(frames, Iterable):
        raise TypeError(f"frames must be a capture or frames, got {type(frames).__name__}")
    return frames


def _split(radar: Radar, frames: Frames) -> _Parts:
    """Separates what is static from what moves."""
    static: list[Array] = []
    moving, one_bit, saturated = [], False, False
    for frame in islice(_each_frame(radar, frames), MAX_FRAMES):
        if static and isinstance(frame, OneBitFrame) != one_bit:
            raise TypeError("frames must be all one-bit frames, or all samples")
        if isinstance(frame, OneBitFrame):
            one_bit, saturated = True, saturated if static else saturates(radar, frame)
            samples = as_samples(radar, frame, saturated)
        else:
            samples = check.finite("frame", checked_frame(radar, frame))
            radar = radar_for(radar, samples)
            check_clipping(radar, samples)
        if is_real(samples):
            samples = as_complex(samples)
        mean = samples.mean(axis=0, dtype=complex)
        static.append(mean / radar.chirp_phasors[..., None])
        moving.append(_turning_power(samples, mean) if one_bit else _varying_power(samples, mean))
    if not static:
        raise ValueError("there is no frame to calibrate from")
    return _Parts(radar, np.array(static), np.mean(moving, axis=0), saturated)


def _varying_power(samples: Array, mean: Array) -> Array:
    """The power in each range bin of what differs from the mean loop."""
    powers = [np.mean(np.abs(_spectrum(loop - mean)) ** 2, (0, 1)) for loop in samples]
    return np.asarray(np.mean(powers, axis=0))


def _turning_power(samples: Array, mean: Array) -> Array:
    """The part of that power which turns all channels' phases alike, as a motion does.

    Thresholds that change from chirp to chirp vary an echo too, but not in this way.
    """
    steady = _spectrum(mean)
    turns = [np.mean(_spectrum(loop - mean) * steady.conj(), (0, 1)).imag for loop in samples]
    power = np.maximum(np.mean(np.abs(steady) ** 2, (0, 1)), np.finfo(float).tiny)
    return np.asarray(np.mean(np.square(turns), axis=0) / power)


def _find(radar: Radar, power: Array, range_m: float | None) -> float:
    """The reflector's range, from the zero-padded range profile. It must be the only candidate."""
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


def _average(static: Array, moving: Array, cell: int, seen_m: float) -> Array:
    """The mean of the frames, after aligning the echo's phase, which may drift between frames."""
    spectra = _spectrum(static)
    echoes = spectra[..., cell]
    turn = np.exp(-1j * np.angle(np.sum(echoes * echoes[0].conj(), axis=(1, 2))))
    aligned = spectra * turn[:, None, None, None]
    steady = np.mean(np.abs(aligned.mean(axis=0)[..., cell]) ** 2)
    within = moving[cell] - 2 * np.median(moving)  # twice, to leave the noise some scatter
    between = echoes * turn[:, None, None]
    if max(within, between.var(axis=0).mean()) > MAX_MOTION * steady:
        raise ValueError(
            f"the echo at {seen_m:.2f} m is not at rest; keep the reflector, the radar "
            "and everything else at that range still"
        )
    return np.asarray(np.mean(static * turn[:, None, None, None], axis=0))


def _noise_floors(power: Array) -> Array:
    """The noise floor of each channel's range profile."""
    return core.noise_floors(power.reshape(-1, power.shape[-1]).T, 1).reshape(power.shape[:-1])


def _fitted_tones(tones: Array) -> Array:
    """Fits each channel's peak near zero. Returns its frequency in bins, its power and misfit."""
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


def _supported(offsets: Array, std: Array) -> Array:
    """Keeps all offsets if they scatter twice as much as noise would, or else only outliers."""
    score = np.abs(offsets) / std
    return offsets if np.sqrt(np.mean(score**2)) > 2 else np.where(score > 4, offsets, 0)


def _for_board(radar: Radar, gains: Array, delays_s: Array, range_bias_m: float) -> Calibration:
    """Reorders from firing order to the board's. A repeated transmitter's last chirp is used."""
    shape, used = radar.board.channel_signs.shape, np.ix_(radar.tx_order, radar.rx_enabled)
    all_gains, all_delays, measured = np.ones(shape, complex), np.zeros(shape), np.zeros(shape)
    all_gains[used], all_delays[used], measured[used] = gains, delays_s, 1
    low, high = sampled_hz(radar)[[0, -1]]
    return Calibration(
        all_gains,
        all_delays,
        range_bias_m=range_bias_m,
        measured=measured,
        band_hz=(low, high),
        tx_offset_m=radar.board.tx_offset_m,
    )

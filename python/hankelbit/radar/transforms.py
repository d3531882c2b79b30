"""The range and Doppler FFTs."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.core_setup import setup_fields
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.real_samples import holds_wrapped_words, is_real, radar_for, single_precision


def range_doppler(radar: Radar, frame: ArrayLike, calibration: Calibration | None = None) -> Array:
    """The Hann-windowed range-Doppler spectrum of each channel.

    Parameters
    ----------
    radar
        The board and the waveform.
    frame
        ``(loops, chirps, receivers, samples)``, or with the middle two axes merged. A real dtype
        means real samples, whose offset is removed.
    calibration
        The unit's channel errors, which are removed.

    Returns
    -------
    ndarray
        complex64, ``(Doppler bins, chirps, receivers, range bins)``, with Doppler in FFT order. A
        target in the centre of a cell keeps its amplitude. For real samples, the upper half of the
        range bins mirrors the lower.
    """
    spectrum = transform(radar, checked_frame(radar, frame), calibration)
    if not np.isfinite(spectrum).all():
        explain_not_finite()
    return spectrum


def checked_frame(radar: Radar, frame: ArrayLike) -> Array:
    """The frame, contiguous and in the radar's shape: complex64, or float32 for real samples."""
    check.instance("radar", radar, Radar)
    samples = check.numeric("frame", frame)
    shape = check_frame_shape(radar, samples.shape)
    if samples.dtype.kind == "b":
        raise TypeError("frame must hold samples, got bool; give one-bit data as a OneBitFrame")
    real, first_chirp = is_real(samples), samples.reshape(shape)[0, 0]
    if radar.waveform.real_samples and not real:
        raise TypeError(f"the waveform has real samples, but the frame is {samples.dtype}")
    if (
        holds_wrapped_words(first_chirp)
        if real
        else holds_unsigned_words(np.array([first_chirp.real, first_chirp.imag]))
    ):
        raise ValueError(
            "frame holds unsigned 16-bit words, not signed samples; "
            "hankelbit.io.open_capture converts them"
        )
    if real:
        return single_precision(samples.reshape(shape))
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(samples, np.complex64).reshape(shape)


def check_frame_shape(radar: Radar, given: tuple[int, ...]) -> tuple[int, int, int, int]:
    """Returns the radar's frame shape. `given` may also have the chirps and receivers merged."""
    loops, slots, receivers, length = shape = radar.frame_shape
    if given not in (shape, (loops, slots * receivers, length)):
        raise ValueError(
            f"frame must have shape {shape}: loops, chirps, receivers, samples; got {given}"
        )
    return shape


def holds_unsigned_words(parts: Array, bits: int = 16) -> bool:
    """Whether these look like signed words of so many bits that were read as unsigned."""
    in_range = parts.min() >= 0 and 2 ** (bits - 1) <= parts.max() < 2**16
    return bool(in_range and not (parts % 1).any())


def transform(radar: Radar, samples: Array, calibration: Calibration | None) -> Array:
    setup = _setup(radar_for(radar, samples), calibration)
    return core.range_doppler(setup, samples.view(np.float32)).reshape(samples.shape)


def mean_power(spectrum: Array) -> Array:
    """The power averaged over the channels, as ``(Doppler, range)``."""
    return core.mean_power(np.ascontiguousarray(spectrum, np.complex64))


def explain_not_finite() -> None:
    raise ValueError("the frame holds NaN, inf or values too large for single precision")


@lru_cache(maxsize=2)
def _setup(radar: Radar, calibration: Calibration | None) -> core.RadarSetup:
    return core.RadarSetup(**setup_fields(radar, calibration))

"""Angle spectra of a uniform array, such as `Estimate.completed`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit import hankel
from hankelbit._backend import core
from hankelbit._beams import grid_beam_power
from hankelbit._checks import Array

__all__ = ["Spectrum", "esprit", "fft_spectrum", "music_spectrum"]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power against azimuth.

    Attributes
    ----------
    azimuth_deg
        ``(angles,)``, ascending and evenly spaced in the sine.
    power_db
        ``(angles,)``, with the highest point at 0 dB.
    """

    azimuth_deg: Array
    power_db: Array
    _periodic: bool = False

    def peaks_deg(self, count: int) -> Array:
        """The azimuths of the highest peaks, interpolated between the samples.

        Parameters
        ----------
        count
            How many to give, if there are as many.

        Returns
        -------
        ndarray
            ``(peaks,)``, in degrees and ascending.
        """
        top = self.power_db
        left, right = np.roll(top, 1), np.roll(top, -1)
        is_peak = (top > left) & (top >= right)
        if not self._periodic:
            is_peak[[0, -1]] = False
        at = np.flatnonzero(is_peak)
        shift = (right - left)[at] / (2 * (2 * top - left - right)[at])
        height = top[at] + (right - left)[at] * shift / 4
        sines = np.sin(np.radians(self.azimuth_deg))
        refined = sines[at] + shift * (sines[1] - sines[0])
        best = refined[np.argsort(-height)[: check.integer("count", count, 0)]]
        return np.sort(np.degrees(np.arcsin(np.clip(best, -1, 1))))


def fft_spectrum(x: ArrayLike, spacing: float = 0.5, *, oversample: int = 16) -> Spectrum:
    """The unwindowed beamformer.

    Parameters
    ----------
    x
        ``(M,)``: the complex samples of a uniform array. For a sparse one, pass
        ``array.zero_filled(snapshot)``.
    spacing
        The grid step in wavelengths.
    oversample
        From 2 to 256. The FFT has this many times M points, rounded up to a power of two.

    Returns
    -------
    Spectrum
        Over the directions that this spacing can tell apart.

    Examples
    --------
    >>> x = np.exp(1j * np.pi * np.arange(32) * np.sin(np.radians(20)))
    >>> fft_spectrum(x).peaks_deg(1).round(2)
    array([20.])
    """
    samples = _uniform(x)
    return _spectrum(grid_beam_power(samples, (_points(samples, oversample),)), spacing)


def music_spectrum(
    x: ArrayLike, n_targets: int, spacing: float = 0.5, *, oversample: int = 64
) -> Spectrum:
    """The single-snapshot MUSIC pseudo-spectrum, from the Hankel matrix's signal subspace.

    Parameters
    ----------
    x
        ``(M,)``: the complex samples of a uniform array.
    n_targets
        The dimension of that subspace.
    spacing
        The grid step in wavelengths.
    oversample
        From 2 to 256. The FFT has this many times M points, rounded up to a power of two.

    Returns
    -------
    Spectrum
        Its peaks mark the targets, but their heights are not powers.
    """
    samples = _uniform(x)
    points = _points(samples, oversample)
    subspace = _subspace(samples, n_targets)
    within = sum((grid_beam_power(v, (points,)) for v in subspace.T), np.zeros(points))
    return _spectrum(1 / np.maximum(1 - within / len(subspace), 1e-15), spacing)


def esprit(x: ArrayLike, n_targets: int, spacing: float = 0.5) -> Array:
    """The targets' azimuths by ESPRIT on the Hankel matrix, off any grid of angles.

    Parameters
    ----------
    x
        ``(M,)``: the complex samples of a uniform array.
    n_targets
        How many to look for.
    spacing
        The grid step in wavelengths.

    Returns
    -------
    ndarray
        ``(targets,)``, in degrees and ascending. Fewer than `n_targets` if `x` has lower rank.

    Examples
    --------
    >>> x = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(np.radians([-5, 3])))).sum(axis=1)
    >>> esprit(x, 2).round(6)
    array([-5.,  3.])
    """
    sines = core.esprit(_subspace(_uniform(x), n_targets)) / check.positive("spacing", spacing)
    return np.sort(np.degrees(np.arcsin(np.clip(sines, -1, 1))))


def _uniform(x: ArrayLike) -> Array:
    samples = check.complex_array("x", x, [1]).astype(np.complex128)
    if samples.size < 2 or not samples.any():
        raise ValueError("x must hold at least two samples, and not only zeros")
    check.within_limit("x", samples.size, core.MAX_APERTURE)
    return np.asarray(samples / np.abs(samples).max())


def _points(samples: Array, oversample: int) -> int:
    return 1 << (samples.size * check.integer("oversample", oversample, 2, 256) - 1).bit_length()


def _subspace(samples: Array, n_targets: int) -> Array:
    limit = min(hankel.shape(samples.size)[1] - 1, core.MAX_TARGETS)
    return core.signal_subspace(samples, check.integer("n_targets", n_targets, 1, limit))


def _spectrum(power: Array, spacing: float) -> Spectrum:
    sines = np.fft.fftshift(np.fft.fftfreq(power.size)) / check.positive("spacing", spacing)
    visible = np.abs(sines) <= 1
    if np.count_nonzero(visible) < 3:
        raise ValueError(f"spacing {spacing:g} is too small for this array to form a spectrum")
    shown = np.maximum(np.fft.fftshift(power)[visible], 1e-30 * power.max())
    azimuth = np.degrees(np.arcsin(sines[visible]))
    return Spectrum(azimuth, 10 * np.log10(shown / shown.max()), bool(visible.all()))

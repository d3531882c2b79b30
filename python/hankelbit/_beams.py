"""The plane-wave steering vector, and the delay-and-sum beamformer that is built on it.

A channel at the position p, in wavelengths, sees a plane wave with the direction cosines d as

    a(d) = exp(+j·2π·p·d),

and a beam steered to d has the power |Σₙ wₙ·conj(aₙ(d))|², where w holds the weighted samples.
"""

import math

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array

# A beam sum runs in blocks, so that its temporary arrays stay within tens of megabytes.
CHANNELS_PER_BLOCK = 512
VALUES_PER_BLOCK = 2**20


def steering(positions_in_wavelengths: Array, direction_cosines: Array) -> Array:
    """``(..., channels)``: the core's steering vectors of plane waves, for channels of unit gain.

    Positions of shape ``(channels,)`` go with cosines of any shape ``(...)``, and positions of
    shape ``(channels, axes)`` go with cosines of shape ``(..., axes)``. The cosines may lie
    beyond ±1, as the difference between two directions does.
    """
    positions = np.asarray(positions_in_wavelengths, np.float64)
    cosines = np.asarray(direction_cosines, np.float64)
    axes, shape = (
        (1, cosines.shape) if positions.ndim == 1 else (positions.shape[1], cosines.shape[:-1])
    )
    waves = core.plane_waves(positions.reshape(-1, axes).T, cosines.reshape(-1, axes).T)
    return waves.T.reshape(*shape, len(positions))


def beam_power(
    positions_in_wavelengths: Array, weights: Array, u: Array, v: Array | None = None
) -> Array:
    """The power of the beams steered to each cosine in `u`, or to each pair from `u` and `v`.

    The positions are ``(channels,)`` or ``(channels, axes)``, and a line lies at z = 0. `weights`
    is ``(..., channels)``: the samples, already multiplied by any taper and conjugate gains. The
    result is ``(..., len(u))`` without `v`, and ``(..., len(u), len(v))`` with it.
    """
    x, *z = positions_in_wavelengths.reshape(len(positions_in_wavelengths), -1).T
    heights = z[0] if z else np.zeros_like(x)
    batch, columns = weights.shape[:-1], () if v is None else v.shape
    power = np.empty((*batch, len(u), *columns))
    values_per_u = max(min(len(x), CHANNELS_PER_BLOCK), math.prod(batch), *columns)
    step = max(VALUES_PER_BLOCK // values_per_u, 1)
    for first_u in range(0, len(u), step):
        rows = slice(first_u, first_u + step)
        block = power[..., rows] if v is None else power[..., rows, :]
        total = np.zeros(block.shape, complex)
        for first in range(0, len(x), CHANNELS_PER_BLOCK):
            channels = slice(first, first + CHANNELS_PER_BLOCK)
            horizontal, w = steering(x[channels], -u[rows]), weights[..., channels]
            if v is None:
                total += w @ horizontal.T
            else:
                # A plane wave factors into a horizontal and a vertical part.
                total += horizontal @ (w[..., None] * steering(heights[channels], -v).T)
        block[...] = total.real**2 + total.imag**2
    return power


def grid_beam_power(weights: Array, points: tuple[int, ...]) -> Array:
    """`beam_power` by an FFT, for `weights` that fill a uniform grid on their last axes.

    The result has `points` samples along those axes. They cover one period of the pattern, in the
    order of `numpy.fft.fftfreq`.
    """
    return np.asarray(np.abs(np.fft.fftn(weights, points, range(-len(points), 0))) ** 2)

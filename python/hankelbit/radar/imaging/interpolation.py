"""What the full array would have seen, given a few of its channels and the waves fitted to them.

A scene is more than its significant targets: walls, clutter and noise stay in the residual. So the
field y along the array is taken for a Gaussian process around the fitted waves c,

    y ~ N((1 − ρ)·c, C),    spectrum of C = ρ·|beam of c|² + |beam of the residual|² + floor,

where the doubt ρ in the fit grows with the share that it leaves unexplained. The channels z, with
the noise variances D, then give each beam b = wᴴy a Gaussian posterior,

    E b = wᴴ(E y + C_yz·(C_zz + D)⁻¹·(z − E z)),    var b = wᴴ(C − C_yz·(C_zz + D)⁻¹·C_zy)·w,

and the image shows its expected magnitude, the mean of a Rice distribution. What the channels
cannot place thus becomes a smooth floor, and not a spot. A quantised channel is an interval, and
enters as the Gaussian that has the same effect on the fit's prediction.
"""

from dataclasses import dataclass

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array

# ρ is this many times the unexplained share of the power. A fit that leaves a tenth unexplained
# then only shapes the spectrum.
DOUBT = 10
# The share of the residual's power that keeps its directions. The rest is spread evenly, because
# the sidelobes of a sparse array make those directions uncertain.
DIRECTED = 0.5
# Clutter is patchy, so most beams hold less of it than a Gaussian floor of the same power would.
# This is the ratio of the squared mean magnitudes if the local power is χ² with one degree.
PATCHY = 2 / np.pi
# The share of the residual taken for each channel's own, so that close channels may disagree.
OWN_NOISE = 0.05
# A fit to bits and its noise must together account for this share of the known power. It is less
# than 1, since a few channels beyond the dither's range can hold much of the power.
MIN_POWER = 0.5
MIN_NOISE = 1e-6  # of the power; keeps the covariance invertible for a perfect fit
# The share of the prior variance that an interval leaves is kept below 1, which it would reach if
# the interval told nothing at all.
MAX_VARIANCE_LEFT = 1 - 1e-3
BLOCK_VALUES = 2**19  # in the tables of the range bins that are worked on together


@dataclass(frozen=True, eq=False)
class Interpolator:
    """The directions of the spectrum are evenly spaced over one period of the full array."""

    to_channels: Array  # (directions, channels): the steering vectors, with the gains
    to_full: Array  # (directions, positions)
    taper: Array  # (positions,)
    beams: Array  # (positions, angles): the weights of the image

    def power(
        self, lower: Array, upper: Array, fit: Array, fit_full: Array, noise_power: Array
    ) -> Array:
        """``(bins, angles)``: the squared expected magnitude of each beam.

        `lower` and `upper` are ``(bins, channels)`` bounds on I and Q, equal if exact, for samples
        whose mean power is 1. The fitted waves are `fit` there and `fit_full` on the full array.
        """
        rows = max(1, BLOCK_VALUES // (self.beams.shape[1] * fit.shape[1]))
        patterns = np.abs(self.to_full @ self.beams) ** 2
        power = np.empty((len(fit), self.beams.shape[1]))
        for first in range(0, len(fit), rows):
            block = slice(first, first + rows)
            columns = (column[block] for column in (lower, upper, fit, fit_full, noise_power))
            power[block] = _rice_mean(*self._posterior(patterns, *columns)) ** 2
        return power

    def _posterior(
        self,
        patterns: Array,
        lower: Array,
        upper: Array,
        fit: Array,
        fit_full: Array,
        noise_power: Array,
    ) -> tuple[Array, Array]:
        """The mean and the variance of each beam."""
        steering = self.to_channels
        noise = noise_power[:, None]
        if not np.array_equal(lower, upper):
            # Few bits leave the scale of a fit loose, but the gain control has fixed the power.
            explained = np.mean(np.abs(fit) ** 2, axis=1, keepdims=True)
            noise = np.maximum(noise, MIN_POWER - explained)
            excess = np.maximum(explained + noise, 1)
            fit, fit_full, noise = fit / np.sqrt(excess), fit_full / np.sqrt(excess), noise / excess
        noise = np.clip(noise, MIN_NOISE, 1)
        doubt = np.minimum(DOUBT * noise, 1)
        samples, errors, expected = _as_gaussian(lower, upper, fit, noise)
        waves = np.abs((fit_full * self.taper) @ self.to_full.conj().T) ** 2
        waves /= len(steering) * np.sum(self.taper**2)
        residual = np.abs((expected - fit) @ steering.conj().T) ** 2 + MIN_NOISE * noise
        residual *= DIRECTED / residual.sum(axis=1, keepdims=True)
        spectrum = doubt * waves + noise * (residual + (1 - DIRECTED) / len(steering))

        weighted = spectrum[:, :, None] * steering.conj()
        diagonal = (errors + OWN_NOISE * noise)[:, None] * np.eye(fit.shape[1])
        inverse = np.linalg.inv(steering.T @ weighted + diagonal)
        pull = inverse @ (samples - (1 - doubt) * fit)[:, :, None]
        cross = self.beams.T @ (self.to_full.T @ weighted)
        mean = ((1 - doubt) * fit_full) @ self.beams + (cross @ pull)[:, :, 0]
        known = np.einsum("ban,ban->ba", cross @ inverse, cross.conj()).real
        return mean, PATCHY * (spectrum @ patterns - known)


def _as_gaussian(
    lower: Array, upper: Array, mean: Array, variance: Array
) -> tuple[Array, Array, Array]:
    """The Gaussian measurement that updates a prediction just as its interval does.

    Returns that measurement's value and error variance, and the updated prediction.
    """
    if np.array_equal(lower, upper):
        return lower, np.zeros(lower.shape), lower
    std = np.sqrt(variance / 2)
    (shift_i, left_i), (shift_q, left_q) = (
        core.truncated_moments(*((part(end - mean) / std).astype("f") for end in (lower, upper)))
        for part in (np.real, np.imag)
    )
    shift = std * (shift_i + 1j * shift_q)
    left = np.clip((left_i + left_q.astype(float)) / 2, 0, MAX_VARIANCE_LEFT)
    return mean + shift / (1 - left), 2 * std**2 * left / (1 - left), mean + shift


def _rice_mean(mean: Array, variance: Array) -> Array:
    """E|b| of a circular Gaussian."""
    from scipy.special import i0e, i1e

    variance = np.maximum(variance, MIN_NOISE**3)
    ratio = np.abs(mean) ** 2 / variance
    laguerre = (1 + ratio) * i0e(ratio / 2) + ratio * i1e(ratio / 2)
    return np.asarray(np.sqrt(np.pi * variance) / 2 * laguerre)

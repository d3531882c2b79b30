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

from hankelbit._checks import Array

# The doubt per unexplained share: a fit that leaves a tenth serves only to shape the spectrum.
DOUBT = 10
# The share of the residual's power that keeps its directions. The rest is spread evenly, because
# the sidelobes of a sparse array make those directions uncertain.
DIRECTED = 0.5
# Clutter is patchy, so most beams hold less of it than a Gaussian floor of the same power would.
# This is the ratio of the squared mean magnitudes if the local power is χ² with one degree.
PATCHY = 2 / np.pi
# The share of the residual taken for each channel's own, so that close channels may disagree.
OWN_NOISE = 0.05
# The share of the known power that a fit to bits must account for. Not all of it, since a few
# channels beyond the dither can hold much.
MIN_POWER = 0.5
MIN_NOISE = 1e-6  # of the power; keeps the covariance invertible for a perfect fit
FAR, NARROW = 40, 1e-4  # in standard deviations: as good as infinite, and as good as a point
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
    """The sample and error variance that move a prediction as its interval does, and where to."""
    if np.array_equal(lower, upper):
        return lower, np.zeros(lower.shape), lower
    std = np.sqrt(variance / 2)
    (shift_i, left_i), (shift_q, left_q) = (
        _truncated((part(lower) - part(mean)) / std, (part(upper) - part(mean)) / std)
        for part in (np.real, np.imag)
    )
    shift = std * (shift_i + 1j * shift_q)
    left = np.clip((left_i + left_q) / 2, 0, 1 - 1e-3)  # an interval may tell nothing at all
    return mean + shift / (1 - left), 2 * std**2 * left / (1 - left), mean + shift


def _truncated(low: Array, high: Array) -> tuple[Array, Array]:
    """The mean and variance of a standard normal variable between two bounds."""
    from scipy.special import log_ndtr

    # Mirrored into the lower tail, where the distribution function keeps its digits.
    sign = np.where(low > -high, -1, 1)
    low, high = np.sort([sign * low, sign * high], axis=0)
    high = np.minimum(high, FAR)
    low = np.clip(low, np.minimum(high, 0) - FAR, high - NARROW)
    below_high = log_ndtr(high)
    log_mass = below_high + np.log(-np.expm1(log_ndtr(low) - below_high))
    at_low, at_high = (np.exp(-(end**2) / 2 - log_mass) / np.sqrt(2 * np.pi) for end in (low, high))
    mean = at_low - at_high
    return sign * mean, 1 + low * at_low - high * at_high - mean**2


def _rice_mean(mean: Array, variance: Array) -> Array:
    """E|b| of a circular Gaussian."""
    from scipy.special import i0e, i1e

    variance = np.maximum(variance, MIN_NOISE**3)
    ratio = np.abs(mean) ** 2 / variance
    laguerre = (1 + ratio) * i0e(ratio / 2) + ratio * i1e(ratio / 2)
    return np.asarray(np.sqrt(np.pi * variance) / 2 * laguerre)

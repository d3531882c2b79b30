import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr


def mean(array, sines, amplitudes):
    turns = array.spacing * np.outer(array.positions, sines)
    return array.gains * (np.exp(2j * np.pi * turns) @ amplitudes)


def cells(bits):
    """The lower and upper end for each channel's I, then each channel's Q."""
    n = bits.array.n_channels
    lower, upper = np.full(2 * n, -np.inf), np.full(2 * n, np.inf)
    for first, part in ((0, np.real), (n, np.imag)):
        above = part(bits.signs) > 0
        np.maximum.at(lower, first + bits.channel[above], part(bits.thresholds)[above])
        np.minimum.at(upper, first + bits.channel[~above], part(bits.thresholds)[~above])
    return lower, upper


def cell_probability(lower, upper, x, std):
    parts = np.concatenate([x.real, x.imag])
    return ndtr((upper - parts) / std) - ndtr((lower - parts) / std)


def maximise(bits, sines, amplitudes, noise_std):
    """The sines at the maximum of the exact likelihood that is nearest to the start."""
    lower, upper = cells(bits)
    scale = 100 * bits.array.aperture

    def cost(p):
        s, re, im = p[:-1].reshape(3, -1)
        x = mean(bits.array, s / scale, (re + 1j * im) / 100)
        return -np.log(cell_probability(lower, upper, x, np.exp(p[-1])) + 1e-300).sum()

    start = [*sines * scale, *amplitudes.real * 100, *amplitudes.imag * 100, np.log(noise_std)]
    return minimize(cost, start, method="BFGS").x[: len(sines)] / scale


def _bound(signal, point, noise_std, channel, thresholds):
    """The Cramér-Rao bound from the definition of Fisher information, by central differences."""
    std = noise_std / np.sqrt(2)

    def outcomes(p):
        x = signal(p)
        if channel is None:
            return np.concatenate([x.real, x.imag]) / std
        masses = []
        for c in np.unique(channel):
            for part in (np.real, np.imag):
                edges = np.r_[-np.inf, np.sort(part(thresholds[channel == c])), np.inf]
                masses.append(np.diff(ndtr((edges - part(x[c])) / std)))
        return 2 * np.sqrt(np.concatenate(masses))

    h = 1e-6
    slopes = np.array([outcomes(point + d) - outcomes(point - d) for d in h * np.eye(point.size)])
    return np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T / (2 * h) ** 2)))


def sine_bound(array, sines, amplitudes, noise_std, channel=None, thresholds=None):
    def signal(p):
        s, re, im = p.reshape(3, -1)
        return mean(array, s, re + 1j * im)

    point = np.concatenate([sines, amplitudes.real, amplitudes.imag])
    return _bound(signal, point, noise_std, channel, thresholds)[: len(sines)]


def angle_bound(array, angles_deg, amplitudes, noise_std, channel=None, thresholds=None):
    """The bound for a planar array, with the azimuths and elevations as the parameters."""

    def signal(p):
        az, el, re, im = p.reshape(4, -1)
        turns = array.wavelengths @ [np.sin(az) * np.cos(el), np.sin(el)]
        return array.gains * (np.exp(2j * np.pi * turns) @ (re + 1j * im))

    point = np.concatenate([*np.radians(angles_deg), amplitudes.real, amplitudes.imag])
    return np.degrees(_bound(signal, point, noise_std, channel, thresholds).reshape(4, -1)[:2])

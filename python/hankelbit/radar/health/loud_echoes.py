"""The few echoes that drive a converter into its rails, fitted to the values that did not clip.

Such an echo can stand 110 dB over the noise, where its sidelobes fill much of the range-Doppler
map, and the decoder's grid is a poor model of it. Within one chirp it is simply

    x[n] = exp(j·2π·f·n) · Σ_d c_d·L_d(n),

with Legendre polynomials L_d for the error in f and the walk in range. Each chirp of each receiver
gets its own c, by least squares. The f are taken one by one from the peaks of what is left.
"""

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array

# Polynomials of this degree follow a tone that is 0.3 bins off, with an error of −70 dB.
DEGREE = 4
MAX_ECHOES = 6
SAMPLES_PER_TERM = 8  # with fewer samples for each coefficient, the fit would follow the noise
# An echo is fitted if it is this many times above one chirp's noise floor. The decoder takes the
# weaker ones.
LOUD = 100
SEARCHED_ROWS = 48
# A clipped value's weight. It holds the fit near the rail where a long gap leaves it free.
CLIPPED_WEIGHT = 1e-5
VALUES_AT_ONCE = 2**14


def loud_echoes(samples: Array, known: Array) -> Array:
    """The sum of the loud echoes, as a frame. `known` flags each I and Q that is exact."""
    from scipy import fft

    length = samples.shape[-1]
    rows = samples.view(np.float32).reshape(-1, 2 * length)
    known = known.reshape(rows.shape)
    # Steps of the golden ratio fall evenly on loops and channels.
    searched = np.unique((np.arange(SEARCHED_ROWS) * (5**0.5 - 1) / 2 % 1 * len(rows)).astype(int))
    some, mask = rows[searched].astype(float), known[searched]
    frequencies: list[float] = []
    rest = some
    for _ in range(min(MAX_ECHOES, length // (SAMPLES_PER_TERM * (DEGREE + 1)))):
        spectrum = fft.fft(rest.view(complex) * np.hanning(length + 1)[:-1])
        power = np.mean(np.abs(spectrum) ** 2, axis=0)
        if power.max() <= LOUD * core.noise_floors(power[:, None], len(some))[0]:
            break
        bins, _, _ = core.fit_tone(
            (spectrum / np.sqrt(power.max())).astype("F"), int(power.argmax())
        )
        frequencies.append(bins / length)
        rest = (some - _fit(some, mask, _basis(frequencies, length))) * mask

    fitted = np.zeros_like(rows)
    if frequencies:
        basis, step = _basis(frequencies, length), max(VALUES_AT_ONCE // rows.shape[1], 1)
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            fitted[block] = _fit(rows[block], known[block], basis)
    return fitted.view(np.complex64).reshape(samples.shape)


def _basis(frequencies: list[float], length: int) -> Array:
    """An orthonormal basis of the echoes, as ``(I and Q of each sample, terms)``."""
    envelopes = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), DEGREE).T
    tones = np.exp(2j * np.pi * np.outer(frequencies, np.arange(length)))
    terms = (tones[:, None] * envelopes).reshape(-1, length)
    real_terms = np.ascontiguousarray(np.concatenate([terms, 1j * terms])).view(float)
    return np.asarray(np.linalg.qr(real_terms.T)[0])


def _fit(rows: Array, known: Array, basis: Array) -> Array:
    weighted = basis.T * np.where(known, 1, CLIPPED_WEIGHT)[:, None]
    coefficients = np.linalg.solve(weighted @ basis, weighted @ rows[..., None])
    return np.asarray(coefficients[..., 0] @ basis.T)

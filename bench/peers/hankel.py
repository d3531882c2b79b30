"""FIHT and HSNLD in NumPy, on FFTs alone. Both are told the rank, and HSNLD the share of outliers.

FIHT: Cai, Wang and Wei, arXiv:1606.01567. HSNLD: Cai, Huang, Lu and You, arXiv:2406.07409.
"""

import numpy as np
from scipy import fft, linalg

from tests.scenes.signals import Array

TOLERANCE = 1e-4  # of the residual, which leaves an error below 1e-3
STALLED = 1e-7  # a relative change that shows a wrong fixed point


class Hankel:
    """Products with the Hankel matrix of a line, from the spectra of the factors."""

    def __init__(self, length: int) -> None:
        self.length, self.rows = length, (length + 1) // 2
        self.cols, self.size = length + 1 - self.rows, fft.next_fast_len(length)
        self.entries = np.convolve(np.ones(self.rows), np.ones(self.cols))

    def spectra(self, vectors: Array) -> Array:
        return fft.fft(vectors, self.size)

    def times(self, signal: Array, right: Array) -> Array:
        """H·V, from the spectra of the signal and of conj(V). Vectors are rows."""
        return fft.ifft(signal * right.conj(), overwrite_x=True)[:, : self.rows]

    def adjoint_times(self, signal: Array, left: Array) -> Array:
        return fft.ifft(signal * left.conj(), overwrite_x=True)[:, : self.cols].conj()

    def means(self, left: Array, right: Array) -> Array:
        return fft.ifft(np.einsum("kn,kn->n", left, right))[: self.length] / self.entries

    def leading(self, x: Array, rank: int) -> tuple[Array, Array, Array]:
        """The leading singular triplets, by randomised subspace iteration.

        This is quicker than PROPACK, and gives as good a starting point.
        """
        signal = self.spectra(x)
        v = (
            np.random.default_rng(0)
            .normal(size=(min(rank + 6, self.rows), self.cols))
            .astype(x.dtype)
        )
        for _ in range(3):
            u = linalg.qr(self.times(signal, self.spectra(v.conj())).T, mode="economic")[0].T
            v = self.adjoint_times(signal, self.spectra(u))
        right, values, turn = linalg.svd(v.T, full_matrices=False)
        return (turn.conj() @ u)[:rank], values[:rank], right.T[:rank]


def _split(basis: Array, product: Array) -> tuple[Array, Array, Array]:
    """The product's coefficients in the basis, and the QR factors of its orthogonal part."""
    inside = basis.conj() @ product.T
    q, r = linalg.qr((product - inside.T @ basis).T, mode="economic", check_finite=False)
    return inside, q.T, r


def fiht(holed: Array, rank: int, step: float = 1, iterations: int = 1000) -> Array:
    seen = ~np.isnan(holed)
    y, hankel, share = np.where(seen, holed, 0), Hankel(holed.size), float(seen.mean())
    u, values, v = hankel.leading(y / share, rank)
    x = np.zeros_like(y)
    for _ in range(iterations):
        left, right = hankel.spectra(u), hankel.spectra(v.conj())
        before, x = x, hankel.means(values[:, None] * left, right).astype(y.dtype)
        if _ended(y, seen, x, before):
            break
        signal = hankel.spectra(x + step / share * seen * (y - x))
        core, q_left, r_left = _split(u, hankel.times(signal, right))
        _, q_right, r_right = _split(v, hankel.adjoint_times(signal, left))
        middle = np.block([[core, r_right.conj().T], [r_left, np.zeros_like(core)]])
        a, values, b = np.linalg.svd(middle)
        u, values = a.T[:rank] @ np.vstack([u, q_left]), values[:rank]
        v = b[:rank].conj() @ np.vstack([v, q_right])
    return x


def hsnld(
    holed: Array, rank: int, step: float = 0.5, iterations: int = 1000, outlier_share: float = 0
) -> Array:
    seen = ~np.isnan(holed)
    y, hankel, share = np.where(seen, holed, 0), Hankel(holed.size), float(seen.mean())

    def trusted(residual: Array, margin: float) -> Array:
        count, kept = int(np.ceil(margin * outlier_share * seen.sum())), seen.copy()
        if count:
            kept[np.argpartition(np.abs(residual * seen), -count)[-count:]] = False
        return kept

    u, values, v = hankel.leading(y * trusted(y, 1) / share, rank)
    u, v, x = np.sqrt(values)[:, None] * u, np.sqrt(values)[:, None] * v, np.zeros_like(y)
    for k in range(iterations):
        left, right = hankel.spectra(u), hankel.spectra(v.conj())
        before, x = x, hankel.means(left, right).astype(y.dtype)
        kept = trusted(y - x, 1.05 + 0.45 * 0.95**k)
        if _ended(y * kept, kept, x, before):
            break
        signal = hankel.spectra(x + kept * (y - x) / share)
        u, v = (
            (1 - step) * u + step * np.linalg.inv(v @ v.conj().T) @ hankel.times(signal, right),
            (1 - step) * v
            + step * np.linalg.inv(u @ u.conj().T) @ hankel.adjoint_times(signal, left),
        )
    return x


def _ended(y: Array, seen: Array, x: Array, before: Array) -> bool:
    residual = np.linalg.norm(y - seen * x) / np.linalg.norm(y)
    stalled = np.linalg.norm(x - before) < STALLED * np.linalg.norm(x)
    return bool(stalled or not TOLERANCE < residual < 1e3)

import numpy as np


def lift(x):
    m = len(x)
    rows = (m + 1) // 2 if m % 2 else m // 2
    return np.asarray(x)[np.add.outer(np.arange(rows), np.arange(m + 1 - rows))]


def block_lift(x):
    """A Hankel matrix whose blocks are the Hankel matrices of the rows of x."""
    return np.block([[lift(x[p]) for p in row] for row in lift(np.arange(len(x)))])


def block_average(matrix, shape):
    position = block_lift(np.arange(np.prod(shape)).reshape(shape))
    return np.reshape([matrix[position == n].mean() for n in range(np.prod(shape))], shape)


def antidiagonals(matrix):
    flipped = matrix[::-1]
    return [flipped.diagonal(k) for k in range(1 - matrix.shape[0], matrix.shape[1])]


def average(matrix):
    return np.array([line.mean() for line in antidiagonals(matrix)])


def shrink(matrix, tau):
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    return (u * np.maximum(s - tau, 0)) @ vh


def svt_iterates(observed, mask, tau, steps):
    y = np.zeros_like(observed)
    for step in steps:
        x = shrink(y, tau)
        y = y + step * mask * (observed - x)
        yield x


def svt_within(lower, upper, tau, step, iterations):
    """Interval SVT on a plane. A hole is an unbounded interval, and a line is one column."""
    ends = [block_lift(end) for end in (lower.real, upper.real, lower.imag, upper.imag)]
    x = y = np.zeros(ends[0].shape, complex)
    for _ in range(iterations):
        x = shrink(y, tau)
        y = y + step * (x.real.clip(*ends[:2]) + 1j * x.imag.clip(*ends[2:]) - x)
    return block_average(x, lower.shape)


def hard_threshold(x, rank, forward_backward):
    """The plane's Hankel matrix, projected on its leading singular vectors and averaged."""
    matrix = block_lift(x)
    both = np.hstack([matrix, matrix[::-1, ::-1].conj()]) if forward_backward else matrix
    u = np.linalg.svd(both, full_matrices=False)[0][:, :rank]
    return block_average(u @ (u.conj().T @ matrix), x.shape)

"""The Gaussian likelihood of uncorrelated sources on a line, and its Fisher matrix."""

import numpy as np


def model(array, parameters):
    """The covariance, from the azimuths in degrees, the sources' powers and the noise power."""
    angles, powers = np.split(parameters[:-1], 2)
    a = array.steering(angles).T
    return (a * powers) @ a.conj().T + parameters[-1] * np.eye(len(array))


def objective(array, parameters, matrix):
    sigma = model(array, parameters)
    return -np.linalg.slogdet(sigma)[1] - np.trace(np.linalg.solve(sigma, matrix)).real


def deviations(array, parameters, snapshots):
    steps, inverse = 1e-5 * np.eye(len(parameters)), np.linalg.inv(model(array, parameters))
    slopes = [
        inverse @ (model(array, parameters + step) - model(array, parameters - step)) / 2e-5
        for step in steps
    ]
    fisher = snapshots * np.einsum("aij,bji->ab", slopes, slopes).real
    return np.sqrt(np.linalg.inv(fisher).diagonal())

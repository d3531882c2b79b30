import numpy as np
from scipy.stats import norm, truncnorm


def moments(lower, upper, mean, std):
    """The shift of the mean in deviations, and the share of the variance that is lost."""
    a, b = ((np.asarray(end, float) - mean) / std for end in (lower, upper))
    # SciPy's variance suffers cancellation in a narrow interval, where the distribution is uniform
    # to second order.
    with np.errstate(invalid="ignore"):
        narrow, middle = b - a < 1e-3, (a + b) / 2
    shift, variance = truncnorm.stats(np.where(narrow, 0, a), np.where(narrow, 1, b), moments="mv")
    return np.where(narrow, middle, shift), np.where(narrow, 1, 1 - variance)


def one_sided_moments(side, level, mean, std):
    """The same for values on one side of a level, by the inverse Mills ratio, which is faster."""
    margin = side * (mean - level) / std
    ratio = np.exp(norm.logpdf(margin) - norm.logcdf(margin))
    return side * ratio, ratio * (ratio + margin)

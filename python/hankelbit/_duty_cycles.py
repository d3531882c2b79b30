"""Finds comparators' offsets from the share of snapshots in which each is high.

An echo's phase is uniform, so the I and Q of all channels follow one symmetric distribution, apart
from each channel's gain g. A comparator with the duty cycle d and the threshold t then has

    Q(z) = t / g + sampling error,   z = Φ⁻¹(1 − d),   t = nominal + shared offset + own offset.

Q is odd and rising, and a straight line only for Gaussian traffic. It is fitted so that the Q(z) of
all comparators are distributed as their t / g should be. The gains, the offset that the comparators
of one I or Q share, and their own offsets are the random effects of a linear mixed model (Robinson,
"That BLUP is a good thing", 1991). Their variances are learnt too, so an effect that the data do
not show is shrunk to zero. The sampling error along one I or Q is a Brownian bridge in d.

Arrays are ``(channels, 2, rungs)``, with I and Q on the middle axis, and are padded to the channel
with the most comparisons. Thresholds are in units of the largest nominal one.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from hankelbit._checks import Array

# A comparator is measured if it shows its rarer output this often. Below that, the count is too far
# from Gaussian, and only bounds the threshold.
MIN_COUNT = 8
# The bridge's first sine terms hold nine tenths of its variance. The rest counts as independent.
BRIDGE_TERMS = 5
# The logarithm of Q's slope is linear between knots that are this far apart in z.
KNOT_STEP = 0.4
# The prior deviation of its second differences. A lone target's arcsine law has about 0.3.
BEND_STD = 0.3
# The share of a threshold by which the one distribution may miss a channel's own: where the
# comparators are measured, and in the tails beyond.
SHAPE_ERROR, TAIL_ERROR = 0.005, 0.05
# An effect of this many standard deviations is a fault of its own, and is not shrunk with the rest.
OUTLIER_SIGMAS = 4.5
# A comparator is stuck if a sound one would change as seldom with less than this probability.
STUCK_CHANCE = 1e-5
# A weak channel misses its outer thresholds too. Before they are called stuck, its gain may differ
# by this share, as far as its other comparators allow.
WIDE_GAIN_STD = 0.4
# Q and the variances are fitted in turn. More rounds or steps change the result by under its error.
ROUNDS, VARIANCE_STEPS = 6, 4
# The variances start above any that a working receiver has, since they fall faster than they rise.
START_STD = 0.15
# The estimator starts from the middles of the intervals, which a far threshold would pull away.
MAX_REACH = 2

GAIN, SHARED, OWN = range(3)


class Fit(NamedTuple):
    offsets: Array  # of each comparator
    shared: Array  # (channels, 2): the part that the comparators of one I or Q have in common
    stuck: Array
    reach: Array  # (channels, 1, 1): the level that the traffic passes about once in the batch
    signal_rms: float  # of I and Q
    sampling_error: float  # of a well placed threshold, if taken from its duty cycle alone


class Quantiles:
    """Q, as a table over z ≥ 0."""

    def __init__(self, largest_z: float, slope: float) -> None:
        self.z = np.linspace(0, largest_z, 129)
        knots = np.arange(0, largest_z + KNOT_STEP, KNOT_STEP)
        middles = (self.z[1:] + self.z[:-1]) / 2
        self.hats = np.maximum(0, 1 - np.abs(middles[:, None] - knots) / KNOT_STEP)
        # The slope is even in z, which gives the first knot a second difference too.
        self.bends = np.diff(np.eye(knots.size)[np.r_[1, : knots.size]], 2, axis=0) / BEND_STD
        self._set(np.full(knots.size, np.log(slope)))

    def _set(self, log_slopes: Array) -> None:
        self.log_slopes = log_slopes
        self.rises = np.exp(self.hats @ log_slopes) * self.z[1]
        self.levels = np.r_[0, np.cumsum(self.rises)]

    def level(self, z: Array) -> Array:
        return np.asarray(np.sign(z) * np.interp(np.abs(z), self.z, self.levels))

    def slope(self, z: Array) -> Array:
        return np.asarray(np.interp(np.abs(z), self.z[1:] - self.z[1] / 2, self.rises / self.z[1]))

    def tail(self, levels: Array) -> Array:
        """The chance that a sample lies above each level."""
        z = np.interp(np.abs(levels), self.levels, self.z, right=np.inf)
        return np.asarray(special.ndtr(-np.copysign(z, levels)))

    def fit(self, z: Array, levels: Array, stds: Array) -> None:
        """Takes Gauss-Newton steps toward Q(z) = levels, for z ≥ 0."""
        nearest = np.rint(z / self.z[1]).astype(int)
        weights = np.bincount(nearest, stds**-2.0, self.z.size)
        for _ in range(4):
            misfit = np.bincount(nearest, (levels - self.level(z)) / stds**2, self.z.size)
            jacobian = np.cumsum(self.hats * self.rises[:, None], axis=0)
            prior = self.bends.T @ self.bends
            step = np.linalg.solve(
                jacobian.T * weights[1:] @ jacobian + prior,
                jacobian.T @ misfit[1:] - prior @ self.log_slopes,
            )
            self._set(self.log_slopes + step / max(1, np.abs(step).max()))


class OffsetModel:
    """`high` counts each comparator's high outputs, `present` is False on the padding, and `gains`
    are the channels' stated magnitudes. Only `independent` of the `snapshots` count as such.
    """

    def __init__(
        self,
        nominal: Array,
        high: Array,
        present: Array,
        gains: Array,
        snapshots: int,
        independent: float,
    ) -> None:
        self.nominal, self.present, self.independent = nominal, present, independent
        self.rare = np.minimum(high, snapshots - high) * independent / snapshots
        self.measured = present & (self.rare >= MIN_COUNT)
        self.stuck = np.zeros_like(present)
        duty = np.clip(high / snapshots, 0.5 / independent, 1 - 0.5 / independent)
        self.z = -special.ndtri(duty)

        # These are errors of z. Q's slope turns them into errors of a threshold.
        per_duty = np.sqrt(2 * np.pi / independent) * np.exp(self.z**2 / 2)
        terms = np.pi * np.arange(1, BRIDGE_TERMS + 1)
        self.bridge = np.sqrt(2) * np.sin(duty[..., None] * terms) / terms * per_duty[..., None]
        self.z_variance = duty * (1 - duty) * per_duty**2
        self.z_remainder = self.z_variance - np.sum(self.bridge**2, axis=-1)

        self.stated = (np.median(gains) / gains)[:, None, None]
        self.scale = self.stated  # 1 / g
        self.gain_information = np.zeros_like(self.scale)  # from the channel's own comparators
        slope = np.std((nominal * self.scale)[self.measured]) / np.std(self.z[self.measured])
        self.quantiles = Quantiles(-special.ndtri(0.5 / independent), max(slope, 1e-3))

        shapes = (len(nominal), 1, 1), (len(nominal), 2, 1), nominal.shape
        self.variances = np.full(3, START_STD**2)
        self.excess = [np.zeros(shape) for shape in shapes]  # the further variance of outliers
        self.effects = [np.zeros(shape) for shape in shapes]
        self.doubts = [np.zeros(shape) for shape in shapes]  # the effects' posterior variances

    def fit(self) -> Fit:
        for done in range(ROUNDS):
            for _ in range(VARIANCE_STEPS):
                self._update_effects(outliers=done >= 2)
            self._bound_the_unmeasured()
            self._tell_weak_channels_from_dead_ones()
            if done < ROUNDS - 1:
                self._update_quantiles()
        quantiles, errors = self.quantiles, np.sqrt(self._sampling_variance()) / self.scale
        normal = special.ndtri((np.arange(200) + 0.5) / 200)
        return Fit(
            offsets=self.effects[SHARED] + self.effects[OWN],
            shared=self.effects[SHARED][..., 0],
            stuck=self.stuck,
            reach=np.minimum(quantiles.levels[-1] / self.scale, MAX_REACH),
            signal_rms=float(np.std(quantiles.level(normal))),
            sampling_error=float(np.quantile(errors[self.measured], 0.25)),
        )

    def _prior(self, effect: int) -> Array:
        return np.asarray(self.variances[effect] + self.excess[effect])

    def _sampling_variance(self) -> Array:
        return np.asarray(self.quantiles.slope(self.z) ** 2 * self.z_variance)

    def _update_effects(self, outliers: bool) -> None:
        """Estimates the effects under the present variances, and then the variances."""
        channels, _, rungs = self.nominal.shape
        slope, levels = self.quantiles.slope(self.z), self.quantiles.level(self.z)
        # The columns are a channel's gain, its two shared offsets and its two bridges.
        columns: Array = np.zeros((channels, 2, rungs, 3 + 2 * BRIDGE_TERMS))
        columns[..., 0] = self.nominal * self.stated
        for part, terms in enumerate(np.split(columns[..., 3:], 2, axis=-1)):
            columns[:, part, :, 1 + part] = self.scale[:, 0]
            terms[:, part] = self.bridge[:, part] * slope[:, part, :, None]
        columns = columns.reshape(channels, 2 * rungs, -1)
        priors = np.ones((channels, columns.shape[-1]))
        priors[:, :1], priors[:, 1:3] = self._prior(GAIN)[..., 0], self._prior(SHARED)[..., 0]
        independent = slope**2 * self.z_remainder + (SHAPE_ERROR * levels) ** 2
        weights = self.measured / (independent + self.scale**2 * self._prior(OWN))
        weights = weights.reshape(channels, -1, 1)
        residual = (levels - self.nominal * self.stated).reshape(channels, -1, 1)

        # Woodbury's identity gives each effect's score aᵀC⁻¹r and its information aᵀC⁻¹a.
        weighted = weights * columns
        gram = weighted.swapaxes(1, 2) @ columns
        spread = weighted @ np.linalg.inv(gram + np.eye(priors.shape[1]) / priors[:, None])
        whitened = weights * residual - spread @ (weighted.swapaxes(1, 2) @ residual)
        scores = np.sum(columns[..., :3] * whitened, axis=1)[..., None]
        information = (np.sum(spread * columns, axis=1) / priors)[:, :3, None]
        diagonal = weights[..., 0] - np.sum(spread * weighted, axis=-1)
        own_score = self.scale * whitened.reshape(levels.shape)
        own_information = self.scale**2 * diagonal.reshape(levels.shape)
        shrunk = np.maximum(1 - self._prior(GAIN) * information[:, :1], 1e-9)
        self.gain_information = information[:, :1] / shrunk
        self._update_effect(GAIN, scores[:, :1], information[:, :1], outliers)
        self._update_effect(SHARED, scores[:, 1:], information[:, 1:], outliers)
        self._update_effect(OWN, own_score, own_information, outliers)
        self.scale = self.stated * np.maximum(1 + self.effects[GAIN], 0.1)

    def _update_effect(self, effect: int, score: Array, information: Array, outliers: bool) -> None:
        prior, excess = self._prior(effect), self.excess[effect]
        self.effects[effect] = prior * score
        self.doubts[effect] = np.maximum(prior - prior**2 * information, 0)
        if outliers:
            # An effect is judged as if it had no excess of its own (Tipping and Faul, 2003).
            alone = np.maximum(1 - excess * information, 1e-9)
            score, information = score / alone, np.maximum(information / alone, 1e-9)
            outlier = score**2 > OUTLIER_SIGMAS**2 * information
            self.excess[effect] = outlier * (score**2 - information) / information**2
        # This is MacKay's fixed point. An outlier counts as if it lay on the limit.
        squares = np.minimum(score**2, OUTLIER_SIGMAS**2 * information) if outliers else score**2
        ratio = squares.sum() / max(information.sum(), 1e-9)
        self.variances[effect] = np.clip(self.variances[effect] * ratio, 1e-10, 4)

    def _update_quantiles(self) -> None:
        """Gives the k-th smallest |z| the k-th smallest |t / g| that the model expects.

        A regression of the nominal thresholds on z would shrink the outer ones, and could not use
        the comparators that never change.
        """
        sound = self.present & ~self.stuck
        common = np.mean(1 + self.effects[GAIN][self.measured.any(axis=(1, 2))])
        centres = (self.nominal * self.scale / common)[sound]
        variances = (
            self.scale**2 * (self._prior(SHARED) + self._prior(OWN))
            + (self.nominal * self.stated) ** 2 * self.doubts[GAIN]
        )
        edge = -special.ndtri(MIN_COUNT / self.independent)
        sampling = self._sampling_variance()
        at_edge = sampling[self.measured][np.abs(self.z[self.measured]).argmax()]
        variances = variances + np.where(np.abs(self.z) <= edge, sampling, at_edge)
        stds = np.sqrt(variances[sound] + (SHAPE_ERROR * centres) ** 2)
        draws = special.ndtri((np.arange(15) + 0.5) / 15)
        expected = np.abs(centres[:, None] + stds[:, None] * draws / draws.std())
        expected = np.sort(expected, axis=None).reshape(expected.shape).mean(axis=1)
        z = np.abs(self.z[sound])
        order = np.argsort(z)[: np.count_nonzero(self.rare[sound])]
        self.quantiles.fit(z[order], expected[: order.size], stds[order])

    def _bound_the_unmeasured(self) -> None:
        """Weighs each threshold that such a comparator might have by the chance of its count."""
        unmeasured = self.present & ~self.measured

        def chosen(values: Array) -> Array:
            return np.asarray(np.broadcast_to(values, unmeasured.shape)[unmeasured][:, None])

        own = chosen(self._prior(OWN) + self.doubts[SHARED])
        centres = chosen(self.nominal + self.effects[SHARED])
        gain_variance = 1 / (self.gain_information + WIDE_GAIN_STD**-2)
        variance = own + centres**2 * chosen(gain_variance + TAIL_ERROR**2)
        steps = np.linspace(-6, 6, 49)
        levels = (centres + np.sqrt(variance) * steps) * chosen(self.scale * np.sign(self.z))
        expected = self.independent * self.quantiles.tail(levels)
        chances = special.gammaincc(chosen(self.rare) + 1, expected) * np.exp(-(steps**2) / 2)
        total = chances.sum(axis=1) + 1e-300
        self.stuck[unmeasured] = total < STUCK_CHANCE * np.exp(-(steps**2) / 2).sum()
        shift = (own / np.sqrt(variance))[:, 0] * (chances @ steps) / total
        self.effects[OWN][unmeasured] = shift

    def _tell_weak_channels_from_dead_ones(self) -> None:
        """A channel that misses its outer thresholds on both sides is weak, and they are sound."""
        places = self.nominal + self.effects[SHARED]
        reached = np.max(np.abs(places) * self.measured, axis=(1, 2), keepdims=True)
        missed = self.present & ~self.measured & (places * self.z > 0) & (np.abs(places) > reached)
        sides = [missed & (places > 0), missed & (places < 0), self.measured]
        self.stuck &= ~(missed & np.all([s.any(axis=(1, 2), keepdims=True) for s in sides], axis=0))
        # Where nothing changes in an I or a Q, one stuck comparator shows that it is dead.
        dead = self.stuck.any(axis=-1) & ~self.measured.any(axis=-1)
        self.stuck[dead] = self.present[dead]

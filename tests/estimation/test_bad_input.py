"""Bad input is refused by its cause, and awkward input just works."""

import numpy as np
import pytest

import hankelbit as hb
from tests.scenes.line import PAPER, PAPER_ANGLES, paper_bits

X = hb.simulate(PAPER, PAPER_ANGLES, 20, rng=0)
BITS = paper_bits()
SMALL = hb.LinearArray([0, 1, 4, 6])
ONES = np.ones((3, 3))


def spoiled(values, value):
    copy = np.array(values)
    copy.flat[2] = value
    return copy


def data(**changes):
    names = ("array", "channel", "signs", "thresholds", "delta")
    return hb.OneBitData(**{name: getattr(BITS, name) for name in names} | changes)


WRONG_VALUES = [
    ("off the grid", lambda: hb.LinearArray([0, 1.5, 3])),
    ("NaN or inf", lambda: hb.LinearArray([0, np.nan])),
    ("two distinct", lambda: hb.LinearArray([3, 3])),
    ("1-D", lambda: hb.LinearArray([[0, 1], [2, 3]])),
    ("limit is 65,536", lambda: hb.LinearArray([0, 10**9])),
    ("limit is 65,536", lambda: hb.LinearArray.mimo(range(5000), range(5000))),
    ("spacing must be positive", lambda: hb.LinearArray([0, 1], 0)),
    ("non-zero", lambda: hb.LinearArray([0, 1], gains=[1, 0])),
    ("within -90 to 90", lambda: hb.simulate(PAPER, [120])),
    ("snr_db must be finite", lambda: hb.simulate(PAPER, [0], np.nan)),
    ("limit", lambda: hb.simulate(PAPER, [0], batch=10**9)),
    ("NaN or inf, first at index 2", lambda: hb.quantize(spoiled(X, np.inf), PAPER)),
    (r"per channel \(48\)", lambda: hb.quantize(X[:44], PAPER)),
    ("transpose", lambda: hb.quantize(np.ones((48, 3)), PAPER)),
    ("delta must be positive", lambda: hb.quantize(X, PAPER, delta=0)),
    ("no dynamic range", lambda: hb.quantize(0 * X, PAPER)),
    ("dither must be one of", lambda: hb.quantize(X, PAPER, "gaussian")),
    ("limit", lambda: hb.quantize(X, PAPER, "uniform", comparisons=10**9)),
    ("limit", lambda: hb.quantize(np.ones(60000), hb.LinearArray(range(60000)))),
    ("delta must be positive", lambda: data(delta=-1)),
    ("±1±1j, got .* at index 2", lambda: data(signs=spoiled(BITS.signs, 1))),
    ("±1±1j", lambda: data(signs=BITS.signs.real)),
    ("per comparison", lambda: data(signs=BITS.signs[1:])),
    ("thresholds holds NaN", lambda: data(thresholds=spoiled(BITS.thresholds, np.nan))),
    ("thresholds must have shape", lambda: data(thresholds=BITS.thresholds[1:])),
    ("from 0 to 47, got 48", lambda: data(channel=spoiled(BITS.channel, 48))),
    ("two distinct", lambda: hb.estimate(data(channel=0 * BITS.channel))),
    ("at most 22 targets", lambda: hb.estimate(BITS, 23)),
    ("at most 2 targets", lambda: hb.estimate(np.ones(4), 3, array=SMALL)),
    ("n_targets must be from 0", lambda: hb.estimate(BITS, -1)),
    ("method must be one of", lambda: hb.estimate(BITS, 2, "music")),
    ("workers", lambda: hb.estimate(BITS, workers=0)),
    ("false_alarm", lambda: hb.estimate(BITS, false_alarm=0)),
    ("field_of_view_deg", lambda: hb.estimate(BITS, field_of_view_deg=(30, -30))),
    ("array differs", lambda: hb.estimate(BITS, array=SMALL)),
    ("NaN or inf", lambda: hb.estimate(spoiled(X, np.nan), array=PAPER)),
    ("masked", lambda: hb.estimate(np.ma.masked_less(X.real, 0), array=PAPER)),
    ("single precision", lambda: hb.estimate(1e60 * X, array=PAPER, dtype="float32")),
    ("4096", lambda: hb.estimate([1, 1, 1], 1, "svt", array=hb.LinearArray([0, 1, 5000]))),
    ("per four comparisons", lambda: hb.Estimator(PAPER, BITS.channel, None, 1)(b"\0")),
    ("NaN or inf", lambda: hb.shrink(spoiled(ONES, np.nan), 1)),
    ("tau must be positive", lambda: hb.shrink(ONES, -1)),
    ("limit", lambda: hb.shrink(np.broadcast_to(1.0, (5000, 5000)), 1)),
    ("NaN or inf", lambda: hb.svt(spoiled(ONES, np.inf), ONES)),
    ("mask has shape", lambda: hb.svt(ONES, ONES[1:])),
    ("mask is empty", lambda: hb.svt(ONES, 0 * ONES)),
    ("step must be positive", lambda: hb.svt(ONES, ONES, step=[1, 0])),
    ("needs rank", lambda: hb.svt(ONES, ONES, stop="rank")),
    ("share an azimuth", lambda: hb.cramer_rao_bound_deg(PAPER, [1, 1], 20)),
]
WRONG_TYPES = [
    ("must hold numbers", lambda: hb.LinearArray("0,1,4")),
    ("booleans", lambda: hb.LinearArray([True, False, True])),
    ("must be a LinearArray", lambda: hb.simulate([0, 1, 4], [0])),
    ("array=", lambda: hb.estimate(X)),
    ("array=", lambda: hb.estimate(X, PAPER)),
    ("n_targets must be an integer", lambda: hb.estimate(BITS, 2.5)),
    ("delta must be a real number", lambda: data(delta=None)),
]


@pytest.mark.parametrize(
    ("kind", "cause", "call"),
    [(ValueError, *case) for case in WRONG_VALUES] + [(TypeError, *case) for case in WRONG_TYPES],
)
def test_the_error_names_the_cause(kind, cause, call):
    with pytest.raises(kind, match=cause):
        call()


FORMS = {
    "list": lambda a: a.tolist(),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "read-only": lambda a: np.broadcast_to(a, a.shape),
    "fortran": np.asfortranarray,
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_an_array_gives_the_same_result(form):
    x = hb.simulate(PAPER, PAPER_ANGLES, 20, batch=3, rng=0)
    bits = hb.quantize(x, PAPER, rng=0)
    matrix = hb.hankel.lift(x[0])

    def results(f):
        array = hb.LinearArray(f(PAPER.positions))
        rebuilt = hb.OneBitData(
            array, f(bits.channel), f(bits.signs), f(bits.thresholds), bits.delta
        )
        return [
            hb.quantize(f(x), array, rng=0).packed,
            hb.estimate(f(x), array=array).azimuth_deg,
            hb.estimate(rebuilt).azimuth_deg,
            hb.shrink(f(matrix), 5),
            hb.svt(f(matrix), f(matrix.real > 0), max_iter=40).matrix,
            hb.HankelOperator(f(x[0])) @ f(matrix.T),
        ]

    for actual, expected in zip(results(form), results(np.array), strict=True):
        np.testing.assert_array_equal(actual, expected)

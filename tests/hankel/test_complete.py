"""`hb.complete` and its command."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.optimize import least_squares

import hankelbit as hb
from hankelbit.cli import main
from tests.helpers import assert_close, gaussian, generators, scales
from tests.reference import linear
from tests.scenes.signals import Signal, waves

N = np.arange(200.0)
SEEN = np.random.default_rng(0).random(200) < 0.4
TWO = np.exp((-0.01 + 0.7j) * N) + 0.5 * np.exp((-0.004 - 2j) * N)
P, Q = np.indices((20, 12))
PLANE = np.exp((0.5j - 0.02) * P + 1j * Q) + np.exp(0.5j * P - 0.7j * Q)


def holed(x, seen=SEEN):
    return np.where(seen, x, np.nan)


def noise(seed=0):
    return gaussian(np.random.default_rng(seed), 200)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hb.CompletionWarning)
        return hb.complete(*arguments, **options)


def apart(rng, shape, rank, real):
    """Exponents and amplitudes, with frequencies in cells of their own along the first axis."""
    frequencies = rng.random((rank, len(shape)))
    frequencies[:, 0] = (np.arange(rank) + rng.uniform(0.3, 0.7, rank)) / rank / (1 + real)
    dampings = rng.uniform(0, 2, frequencies.shape) / shape
    amplitudes = rng.uniform(1, 3, rank) * np.exp(2j * np.pi * rng.random(rank))
    return 2j * np.pi * frequencies - dampings, amplitudes


shapes = st.one_of(
    st.tuples(st.integers(120, 400)), st.tuples(st.integers(14, 24), st.integers(9, 16))
)


@given(generators, shapes, st.integers(1, 4), st.booleans(), st.booleans(), scales)
def test_an_exact_signal_is_recovered_with_its_poles(rng, shape, count, real, told, scale):
    exponents, amplitudes = apart(rng, shape, count, real)
    truth = (scale * waves(shape, exponents)[0] @ amplitudes).reshape(shape)
    truth = truth.real if real else truth
    rank = count * (1 + real)
    result = hb.complete(holed(truth, rng.random(shape) < 0.6), rank if told else None)
    assert (result.status, result.rank, result.signal.dtype) == ("ok", rank, truth.dtype)
    assert_close(result.signal, truth, 1e-8)
    assert result.residual < 1e-9
    assert not result.outliers.any()
    summed = waves(shape, np.log(result.poles).reshape(rank, -1))[0] @ result.amplitudes
    assert_close(summed.reshape(shape), truth, 1e-8)
    matrix = linear.block_lift(result.signal.reshape(shape[0], -1) / scale)
    assert np.linalg.matrix_rank(matrix, 1e-7) == rank


@settings(max_examples=25)
@given(generators, shapes, st.integers(1, 3), st.booleans())
def test_with_noise_it_is_the_least_squares_fit(rng, shape, count, real):
    exponents, amplitudes = apart(rng, shape, count, real)

    def model(parameters):
        both = parameters.view(complex).reshape(count, -1)
        x = waves(shape, both[:, 1:])[0] @ both[:, 0]
        return x.real if real else x

    start = np.c_[amplitudes, exponents].view(float).ravel()
    added = 0.03 * gaussian(rng, np.prod(shape))
    samples, seen = model(start) + (added.real if real else added), rng.random(added.size) < 0.6
    fit = least_squares(lambda p: (model(p) - samples)[seen].view(float), start, method="lm")
    result = hb.complete(holed(samples, seen).reshape(shape), count * (1 + real))
    assert_close(
        result.signal.ravel(), model(fit.x), 0.05, np.linalg.norm(model(fit.x) - model(start))
    )
    assert result.residual == pytest.approx(
        np.linalg.norm(fit.fun) / np.linalg.norm(samples[seen]), 1e-3
    )


@pytest.mark.parametrize(
    ("signal", "least"),
    [
        (Signal((127,), 6, 32), 39),
        (Signal((255,), 5, 60, True), 39),
        (Signal((255,), 5, 25, True), 28),
        (Signal((255,), 5, 80, True, outlier_share=0.1), 39),
        (Signal((255,), 6, 60, True, real=True), 39),
        (Signal((32, 16), 5, 100, True, outlier_share=0.1), 39),
    ],
    ids=repr,
)
def test_recovery_from_few_samples(signal, least):
    draws = map(signal.draw, range(40))
    results = ((d, quietly(d.holed, outliers=signal.outlier_share > 0)) for d in draws)
    assert (
        sum(d.error(r.signal) < 1e-3 and (r.outliers == d.outliers).all() for d, r in results)
        >= least
    )


def test_a_wrong_fit_to_few_samples_is_seldom_ok():
    results = [(d, quietly(d.holed)) for d in map(Signal((255,), 5, 25, True).draw, range(100))]
    assert sum(r.status == "ok" and d.error(r.signal) > 0.2 for d, r in results) <= 1


def test_a_crowd_passes_its_test_together():
    draw = Signal((1023,), 36, 260).draw(0)
    assert draw.error(hb.complete(draw.holed).signal) < 1e-6


@pytest.mark.parametrize("share", [0, 0.1])
def test_the_error_is_at_the_bound_and_as_stated(share):
    draws = list(map(Signal((255,), 5, 80, True, outlier_share=share, snr_db=30).draw, range(40)))
    results = [hb.complete(draw.holed, outliers=share > 0) for draw in draws]
    errors = np.array([draw.error(r.signal) for draw, r in zip(draws, results, strict=True)])
    for scale in ([draw.bound() for draw in draws], [result.error for result in results]):
        assert 0.85 < np.sqrt(np.mean((errors / scale) ** 2)) < 1.15


def test_noise_seldom_adds_a_pole_or_an_outlier():
    results = [hb.complete(holed(TWO + 0.03 * noise(k)), outliers=True) for k in range(100)]
    assert sum(result.rank != 2 for result in results) <= 4
    assert sum(result.outliers.any() for result in results) <= 4


@pytest.mark.parametrize(
    ("truth", "rank"),
    [
        (0 * N, 0),
        (0 * N + 3, 1),
        (N, 2),
        (np.exp(-N / 20) + np.exp(-N / 70), 2),
        ((-1) ** N + np.cos(0.01 * N), 3),
        (1.03**N * np.cos(N), 2),
        (np.cos(P) * np.cos(0.3 * Q), 4),
        (1e300 * TWO, 2),
        (1e-300 * TWO, 2),
    ],
    ids=["zero", "constant", "ramp", "decays", "edges", "growing", "product", "huge", "tiny"],
)
@pytest.mark.parametrize("outliers", [False, True])
def test_plain_signals(truth, rank, outliers):
    result = hb.complete(holed(truth, np.resize(SEEN, truth.shape)), outliers=outliers)
    assert (result.status, result.rank, result.outliers.sum()) == ("ok", rank, 0)
    assert np.abs(result.signal - truth).max() <= 1e-6 * np.abs(truth).max()


def test_printed_digits_are_not_taken_for_poles():
    truth = np.exp((-0.06 + 0.7j) * N) + 0.5 * np.exp((-0.04 - 2j) * N)
    for k in range(20):
        printed = np.array([complex(f"{x:.6g}") for x in truth * np.exp(1j * k)])
        assert hb.complete(holed(printed)).rank == 2


@pytest.mark.parametrize("size", [3, 1e12, 1e200])
def test_outliers_of_any_size_and_at_the_first_sample(size):
    x, wrong = holed(TWO, SEEN & (N > 4)), np.flatnonzero(SEEN & (N > 4))[[0, 5, 20]]
    x[wrong] = size
    result = hb.complete(x, outliers=True)
    assert (result.rank, np.flatnonzero(result.outliers).tolist()) == (2, wrong.tolist())
    assert_close(result.signal, TWO, 1e-9)


@pytest.mark.parametrize("level", [0, 1e-3])
def test_the_start_of_a_fast_decay_is_no_outlier(level):
    truth = np.exp((-0.2 + 1j) * N) + np.exp((-0.1 - 1j) * N) + np.exp((-0.3 + 2j) * N)
    result = hb.complete(truth + level * noise(), outliers=True)
    assert (result.status, result.rank, result.outliers.sum()) == ("ok", 3, 0)


@pytest.mark.parametrize(
    ("signal", "options", "status"),
    [
        (holed(TWO, N % 2 == 0), {}, "underdetermined"),
        (holed(TWO.real + 1, N % 3 == 1), {}, "underdetermined"),
        (holed(TWO + 0.2 * noise(), (N % 2 == 0) | (N == 191)), {}, "underdetermined"),
        (holed(TWO + 0.05 * noise(), N < 20), {}, "underdetermined"),
        (holed(TWO, np.isin(N, [3, 50, 77])), {}, "underdetermined"),
        (holed(TWO, np.isin(N, [3, 50, 77, 78])), {"rank": 2}, "underdetermined"),
        (holed(TWO + 1e-3 * noise(), N % 9 < 1) + 0 * N, {"rank": 8}, "underdetermined"),
        (holed(PLANE, P == 3), {}, "underdetermined"),
        (holed(PLANE, P == Q), {}, "underdetermined"),
        (holed(PLANE, (P + Q) % 2 == 0), {}, "underdetermined"),
        (holed(noise()), {}, "no_low_rank"),
        (holed(noise().real), {"outliers": True}, "no_low_rank"),
        (holed(np.exp(1j * N**2 / 100)), {}, "no_low_rank"),
        (holed(TWO + 0.1 * np.exp(1j * N)), {"rank": 2}, "no_low_rank"),
        (holed(TWO + (N % 5 < 2) * 9 * noise()), {"outliers": True}, "no_low_rank"),
    ],
)
def test_a_doubt_is_said(signal, options, status):
    with pytest.warns(hb.CompletionWarning):
        assert hb.complete(signal, **options).status == status


@pytest.mark.parametrize(
    ("truth", "seen"),
    [
        (TWO, (N % 2 == 0) | (N == 51)),
        (TWO, N < 40),
        (TWO, N > 150),
        (TWO, (N < 15) | (N > 185)),
        (PLANE, np.isin(Q, [0, 1, 4, 9, 11])),
    ],
    ids=["one odd sample", "head", "tail", "ends", "traces"],
)
def test_patterns_that_do_determine_the_signal(truth, seen):
    assert_close(hb.complete(holed(truth, seen)).signal, truth, 1e-9)


def test_a_given_rank_is_used_in_full_unless_fewer_are_exact():
    assert hb.complete(holed(TWO), 5).rank == 2
    assert hb.complete(holed(TWO + 0.01 * noise()), 5).rank == 5


@pytest.mark.parametrize("dtype", "efdgFDG")
@pytest.mark.parametrize("shape", [(200,), (1, 200), (200, 1)])
def test_the_shape_and_the_dtype_are_kept(dtype, shape):
    truth = (TWO if dtype.isupper() else TWO.real).reshape(shape)
    given = holed(truth, SEEN.reshape(shape)).astype(dtype)
    before = given.copy()
    result = hb.complete(given)
    assert result.signal.dtype == dtype
    assert_close(result.signal.astype(complex), truth, max(10 * np.finfo(dtype).eps, 1e-12))
    np.testing.assert_array_equal(given, before)
    summed = waves(shape, np.log(result.poles).reshape(result.rank, -1))[0] @ result.amplitudes
    assert_close(summed.reshape(shape), truth, 1e-2)


def test_a_mask_marks_holes_and_integers_become_floats():
    result = hb.complete(np.ma.array([1, 2, 4, -7, 16, 32, 64], mask=np.arange(7) == 3))
    assert_close(result.signal, 2.0 ** np.arange(7), 1e-12)
    assert_close(hb.complete(np.asfortranarray(holed(PLANE, (P * Q) % 5 > 1))).signal, PLANE, 1e-9)


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        ([], {}, "no samples"),
        ([np.nan] * 4, {}, "every value is NaN"),
        ([1, np.inf, 3], {}, "infinite at index 1"),
        ([1, complex(np.nan, np.inf), 3], {}, "infinite at index 1"),
        (np.ones((2, 2, 2)), {}, "1-D or 2-D"),
        (["a"], {}, "must hold numbers"),
        (np.ones(9), {"rank": 6}, "rank 5 at most"),
        (np.ones(9), {"rank": 0}, "from 1 to 128"),
        (np.ones(9), {"rank": 1.5}, "integer"),
        (np.ones(9), {"outliers": 0.1}, "outliers must be a bool"),
        (np.broadcast_to(1.0, 2**20 + 1), {}, "limit is 1,048,576"),
    ],
)
def test_bad_input(signal, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hb.complete(signal, **options)


@given(
    generators,
    st.integers(1, 14),
    st.integers(1, 4),
    st.booleans(),
    st.booleans(),
    st.integers(0, 3),
)
def test_any_small_input_gives_finite_numbers(rng, rows, columns, real, outliers, rank):
    x = gaussian(rng, rows, columns).round() * 10.0 ** rng.integers(-3, 3, (rows, columns))
    seen = rng.random(x.shape) < rng.random()
    seen.flat[rng.integers(x.size)] = True
    rank = min(rank, hb.hankel.shape(x.shape)[0]) or None
    result = quietly(holed(x.real if real else x, seen), rank, outliers)
    assert all(np.isfinite(v).all() for v in (result.signal, result.poles, result.amplitudes))
    assert np.isfinite(result.residual)
    assert not np.isnan(result.error)


def rows_of(*columns, header="", nan="nan"):
    lines = (",".join(map(str, row)).replace("nan", nan) for row in zip(*columns, strict=True))
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


X, INDEX = holed(TWO, SEEN & (N > 0) & (N < 199)), range(200)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        (rows_of(X.real), TWO.real),
        (rows_of(X.real, header="x", nan='""'), TWO.real),
        (rows_of(X), TWO),
        (rows_of(X.real, X.imag, header="I,Q"), TWO),
        (rows_of(INDEX, X.real, header=",x", nan=""), TWO.real),
        (rows_of((N / 30).round(3), X.real), TWO.real),
        (rows_of(N / 8, X.real, X.imag, header="time (s),re,im", nan=""), TWO),
        ("n,x\n0,1\n1,0.5\n2,nan\n3,0.125\n4,0.0625\n", 0.5 ** N[:5]),
        (",".join(map(str, X.real)), TWO.real),
        (rows_of(*holed(PLANE.real, (P * Q % 5 > 0) | (P == 3)).T), PLANE.real),
    ],
    ids=["column", "pandas", "complex", "IQ", "index", "time", "named", "0,1", "row", "plane"],
)
def test_the_command_reads_text(here, text, truth):
    Path("x.csv").write_text(text)
    assert main(["complete", "x.csv", "-o", "y.npy"]) == 0
    assert_close(np.load("y.npy"), truth, 1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n\n8\n16\n", "line 3 is empty"),
        ("I,Q\n,\n1,2\n3,4\n", "line 2 is empty"),
        (rows_of(X.real, X.imag), "head them I and Q"),
        (rows_of(N[SEEN], TWO.real[SEEN], header="n,x"), "does not rise evenly"),
        ("1,,3,5\n7,,2,1\n4,,4,2\n", "every row has an empty cell"),
        ("t,mag,phase\n0,1,2\n1,3,2\n2,1,1\n", "magnitude and phase"),
        ("0\n0.5\n0.75\n0.875\n", "first row could be samples"),
        ("0,1\n1,0.5\n2,0.25\n", "first row could be samples"),
        ("n,x\n0,nan\n1,nan\n", "x.csv: signal has no samples"),
    ],
)
def test_the_command_refuses_text_that_could_be_misread(here, capsys, text, message):
    Path("x.csv").write_text(text)
    assert main(["complete", "x.csv", "-o", "y.npy"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("y.npy").exists()


@pytest.mark.parametrize("output", ["y.csv", "y.txt"])
def test_the_command_reports_and_writes_what_it_can_read(here, capsys, output):
    x = holed(TWO, SEEN | (N == 9))
    x[9] = 40
    savemat("x.mat", {"fid": x, "rate": 1e3})
    assert main(["complete", "x.mat", "--outliers", "--json", "-o", output]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["status"], record["rank"], record["outliers"]) == ("ok", 2, [9])
    assert record["frequency"] == pytest.approx(np.array([0.7, -2]) / (2 * np.pi))
    assert record["damping"] == pytest.approx([0.01, 0.004])
    assert main(["complete", output, "--rank", "1", "-o", "z.npy"]) == 0
    assert "warning: no signal of low rank" in capsys.readouterr().err
    assert main(["complete", output, "-o", "z.npy"]) == 0
    assert_close(np.load("z.npy"), TWO, 1e-9)


def test_the_command_prints_rank_zero_and_planes(here, capsys):
    for signal, shown in ((np.zeros(9), "rank 0"), (PLANE, "frequency_1")):
        np.save("x.npy", signal)
        assert main(["complete", "x.npy"]) == 0
        assert shown in capsys.readouterr().out

"""Accumulating a covariance, and reading one."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from hankelbit.cli import main
from tests.helpers import assert_close, gaussian, generators
from tests.scenes.joint import UNIFORM, Scene, signs_of

ANGLES, X = Scene().draw(0)
MATRIX = X.T @ X.conj() / len(X)


@given(
    generators, st.integers(2, 70), st.integers(1, 9000), st.sampled_from(["c8", "c16", "signs"])
)
def test_blocks_of_any_size_give_numpys_product(rng, channels, count, kind):
    array, x = hb.LinearArray(range(channels)), gaussian(rng, count // channels * 5 + 3, channels)
    x = signs_of(x) if kind == "signs" else x.astype(kind)
    blocks = np.split(x, np.sort(rng.integers(0, len(x), 3)))
    covariance = hb.Covariance.from_snapshots(iter(blocks), array)
    assert (covariance.n_snapshots, covariance.signs) == (len(x), kind == "signs")
    assert_close(covariance.matrix, x.T.astype(complex) @ x.conj() / len(x), 1e-12)


@given(generators, st.integers(2, 12))
def test_packed_signs_in_any_order_of_the_channels(rng, compared):
    array, channel = hb.LinearArray(range(12)), rng.permutation(12)[:compared]
    signs = signs_of(gaussian(rng, 5000, compared))
    bits = hb.OneBitData(array, channel, signs, np.zeros(compared), 1)
    covariance, ordered = (
        hb.Covariance.from_snapshots(bits, progress=True),
        signs[:, channel.argsort()],
    )
    assert covariance.array == array.select(np.sort(channel))
    assert_close(covariance.matrix, ordered.T @ ordered.conj() / 5000, 1e-12)


def test_dithered_bits_give_the_same_in_blocks():
    bits = hb.quantize(X, UNIFORM, "stratified", comparisons=3, rng=0)
    blocks = [
        hb.OneBitData.from_packed(
            UNIFORM, bits.channel, bits.packed[r], bits.thresholds[r], bits.delta
        )
        for r in (0, slice(1, 300), slice(300, None))
    ]
    whole, pieced = (hb.Covariance.from_snapshots(given).matrix for given in (bits, blocks))
    assert_close(pieced, whole, 1e-12)


def test_a_pickle_and_a_matrix_of_signs_give_the_same_estimate():
    covariance = hb.Covariance.from_snapshots(signs_of(X), UNIFORM)
    rebuilt = hb.Covariance(UNIFORM, covariance.matrix, 500, signs=True)
    results = [
        hb.estimate(c).azimuth_deg for c in (pickle.loads(pickle.dumps(covariance)), rebuilt)
    ]
    np.testing.assert_array_equal(*results)
    with pytest.warns(UserWarning, match="signs=True"):
        hb.Covariance(UNIFORM, covariance.matrix, 500)


def test_signs_that_the_user_has_corrected_may_be_slightly_indefinite():
    angles, signs = Scene(sources=1, snr_db=30, measure="signs").draw(0)
    matrix = np.sin(np.pi / 4 * (signs.T @ signs.conj() / 500).view(float)).view(complex)
    assert np.linalg.eigvalsh(matrix)[0] < 0
    result = hb.estimate(hb.Covariance(UNIFORM, matrix, 500))
    assert result.azimuth_deg == pytest.approx(angles, abs=0.2)


@pytest.mark.parametrize(
    ("matrix", "count", "cause"),
    [
        (X, 500, "square"),
        (MATRIX[:7, :7], 500, "8 channels"),
        (np.triu(MATRIX), 500, "Hermitian"),
        (X.T @ X / 500, 500, "Hermitian"),
        (MATRIX * np.nan, 500, "NaN"),
        (-MATRIX, 500, "semi-definite"),
        (MATRIX - np.diag(MATRIX.diagonal()), 500, "semi-definite"),
        (MATRIX - 2 * np.eye(8), 500, "semi-definite"),
        (MATRIX, 0, "n_snapshots"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, count, cause):
    with pytest.raises(ValueError, match=cause):
        hb.Covariance(UNIFORM, matrix, count)


def test_blocks_of_two_kinds_are_refused():
    with pytest.raises(ValueError, match="a later one is not"):
        hb.Covariance.from_snapshots([signs_of(X), X], UNIFORM)
    with pytest.raises(ValueError, match="same comparisons"):
        hb.Covariance.from_snapshots([X, hb.quantize(X, UNIFORM, rng=0)], UNIFORM)


@pytest.mark.parametrize(
    "flags",
    [
        "x.npy --joint",
        "across.npy --joint",
        "x.npz --joint --keep 0:6",
        "bits.npz --joint",
        "r.npy --covariance 500",
        "r.npy --covariance 500 --keep 1:8 --plot r.png",
    ],
)
def test_the_command(flags, here, capsys):
    for name, values in {"x": signs_of(X), "across": X.T.copy(), "r": MATRIX}.items():
        np.save(name, values)
    np.savez("x", X)
    hb.quantize(X, UNIFORM, rng=0).save("bits.npz")
    assert main(["estimate", *flags.split(), "--positions", "0:8", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["azimuth_deg"] == pytest.approx(ANGLES, abs=1.2)
    assert len(found["power"]) == len(found["power_std"]) == 2


def test_the_command_holds_no_more_of_a_longer_recording(here):
    def peak(repeats):
        np.save("x", np.tile(X.astype(np.complex64), (repeats, 1)))
        tracemalloc.start()
        assert main(["estimate", "x.npy", "--joint", "--positions", "0:8"]) == 0
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(3000) < 1.1 * peak(1000)

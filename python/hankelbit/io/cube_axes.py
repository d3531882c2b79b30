"""Works out from the shape of a stored cube which of its axes is which."""

import itertools
import math
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.hardware.sensor import Radar

# Each layout lists its axes in the order of a capture. A chirp axis joins loop and tx, and a
# channel axis joins tx and rx.
LAYOUTS = (
    ("frame", "loop", "tx", "rx", "sample", "iq"),
    ("frame", "loop", "channel", "sample", "iq"),
    ("frame", "chirp", "rx", "sample", "iq"),
)
# This maps each possible naming of the stored axes to the transposition into a capture's order.
Readings = dict[tuple[str, ...], tuple[int, ...]]


def holds_real_samples(cube: Array, radar: Radar, axes: Sequence[str] | None) -> bool:
    """Whether the cube holds real samples, as opposed to I and Q.

    Unless the user says otherwise, real numbers are taken as I and Q if any axis fits that.
    """
    if radar.waveform.real_samples:
        if np.iscomplexobj(cube):
            raise ValueError(
                "it holds complex samples, but the configuration has real ones; "
                "give --no-real-samples"
            )
        return True
    if cube.dtype.kind in "cb":
        return False
    if axes is not None:
        return "iq" not in axes
    if _readings(cube, radar.frame_shape, paired=True):
        return False
    readings = _readings(cube, radar.frame_shape, paired=False)
    # If the configured number of antennas is wrong, an axis of I and Q can pass for two antennas.
    if readings and cube.shape[-1] == 2:
        raise ValueError(
            f"its shape {cube.shape} ends like I and Q, but fits only real samples on the axes "
            f"{_listed(readings)}; give --real-samples if it holds those"
        )
    return bool(readings)


def axis_order(
    path: Path,
    cube: Array,
    shape: tuple[int, int, int, int],
    axes: Sequence[str] | None,
    paired: bool,
) -> tuple[int, ...]:
    """The transposition into the order of a capture."""
    readings = _readings(cube, shape, paired)
    long_axes = [k for k, length in enumerate(cube.shape) if length != 1]
    if axes is not None:
        if len(axes) != cube.ndim:
            raise ValueError(f"it has shape {cube.shape}, but {len(axes)} axes were named")
        names = tuple(axes[k] for k in long_axes)
        if readings and names not in readings:
            raise ValueError(f"its shape {cube.shape} fits only the axes {_listed(readings)}")
        readings = {names: readings[names]} if readings else {}
    if not readings:
        raise ValueError(
            f"it does not fit the configuration: expected frames of shape {shape} "
            f"(loop, tx, rx, sample), found {cube.dtype} of shape {cube.shape}"
        )
    orders = set(readings.values())
    as_stored = tuple(long_axes)
    if len(orders) > 1:
        # MATLAB has no customary order, but NumPy's is that of the capture.
        if as_stored not in orders or path.suffix.lower() not in (".npy", ".npz"):
            raise ValueError(
                f"its shape {cube.shape} fits the axes {_listed(readings)}; choose with --axes"
            )
        warnings.warn(
            f"{path}: its shape {cube.shape} fits the axes {_listed(readings)}; the order of a "
            f"capture, {_listed({n: o for n, o in readings.items() if o == as_stored})}, is taken "
            "unless --axes names another",
            stacklevel=2,
        )
        orders = {as_stored}
    return (*orders.pop(), *(k for k in range(cube.ndim) if k not in long_axes))


def _readings(cube: Array, shape: tuple[int, int, int, int], paired: bool) -> Readings:
    """Each naming of the axes longer than 1 that fits. If `paired`, one of them holds I and Q."""
    loops, tx, rx, samples = shape
    iq, readings = 1 + paired, {}
    lengths = {"frame": cube.size // (math.prod(shape) * iq), "loop": loops, "tx": tx, "rx": rx}
    lengths |= {"sample": samples, "channel": tx * rx, "chirp": loops * tx, "iq": iq}
    long_axes = [k for k, length in enumerate(cube.shape) if length != 1]
    for layout in LAYOUTS if cube.size else ():
        names = [name for name in layout if lengths[name] != 1]
        for order in itertools.permutations(long_axes) if len(names) == len(long_axes) else ():
            if all(cube.shape[k] == lengths[name] for k, name in zip(order, names, strict=True)):
                readings[tuple(names[order.index(k)] for k in long_axes)] = order
    return readings


def _listed(readings: Readings) -> str:
    return " or ".join(",".join(names) for names in itertools.islice(readings, 6))

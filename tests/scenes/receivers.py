"""Receivers as they are built, simulated without hankelbit's array model.

Each echo is an FMCW beat signal over the exact path from a transmitter to the target and back to a
receiver. A snapshot is one bin of its Hann-windowed range FFT, conjugated as `estimate` needs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import hankelbit as hb
from tests.scenes.line import Array, Rng

LIGHT, CARRIER_HZ, CHIRP_S = 299_792_458.0, 77e9, 40e-6
WAVELENGTH_M = LIGHT / CARRIER_HZ
FAR_M = 1e5
# A far range bin aliases onto one of these few, which changes nothing for a lone cell.
CHIRP_SAMPLES = 16
MAX_AZIMUTH_DEG, MAX_ELEVATION_DEG = 60, 25
# What docs/response.md advises to state beside a table.
TABLE_MISSES = {"phase_error_deg": 2, "gain_error_db": 0.3}

# The transmitters and the receivers, in half wavelengths.
Antennas = tuple[Sequence[Any], Sequence[Any]]
LAYOUTS: dict[str, Antennas] = {
    "paper": ([1, 19, 37, 55, 79, 91], [12, 22, 25, 39, 58, 62, 70, 73]),
    "5 × 8": ([0, 9, 31, 58, 70], [0, 3, 7, 19, 24, 36, 42, 52]),
    "4 × 10": ([0, 37, 92, 141], [0, 2, 9, 15, 20, 32, 46, 49, 57, 73]),
    "3 × 4": ([0, 4, 8], [0, 1, 2, 3]),
    "plane": (
        [(0, 2), (16, 3), (15, 0), (10, 8), (2, 5), (10, 4)],
        [(0, 2), (15, 2), (9, 0), (2, 7), (12, 4), (12, 3), (12, 2), (13, 0)],
    ),
}


@dataclass(frozen=True)
class Build:
    """What the units of one product share. Errors are standard deviations, drawn for each unit."""

    layout: str = "paper"
    bandwidth_hz: float = 0
    tx_offset_m: tuple[float, float] = (0, 0)
    phase_deg: float = 0  # of each antenna
    gain_db: float = 0
    coupling_db: float = -np.inf  # between a group's closest antennas; it falls with distance
    ripple: float = 0  # of each antenna's pattern over the angle, in nepers and radians
    table_range_m: float | None = None  # of the reflector, if each unit goes on a turntable
    table_step_deg: float = 1  # on a line
    dither: str = (
        "stratified"  # or "uniform", "hankel", or "ladder" for one that all channels share
    )
    comparisons: int = 8
    receiver_offset: float = 0  # of each receiver's I and Q, as a share of the dither's width
    comparator_offset: float = 0  # of each single comparator, likewise


@dataclass(frozen=True)
class Scene:
    powers_db: tuple[float, ...] = (0,)
    snr_db: float = 30
    range_m: float = FAR_M
    level_db: float = 0  # how much the level varies between snapshots after the gain control


def circular(rng: Rng, *shape: int) -> Array:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def toward(azimuth_deg: Array, elevation_deg: Array) -> Array:
    """Unit vectors, with x, z and the distance ahead on a new last axis."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    flat = np.cos(elevation)
    return np.stack([np.sin(azimuth) * flat, np.sin(elevation), np.cos(azimuth) * flat], axis=-1)


class Group:
    """The transmitting or the receiving antennas of one unit."""

    def __init__(self, positions: Sequence[Any], middle_m: Array, build: Build, rng: Rng) -> None:
        count = len(positions)
        grid = np.reshape(positions, (count, -1))
        self.places_m = np.zeros((count, 3))
        self.places_m[:, : grid.shape[1]] = (grid - grid.mean(axis=0)) * WAVELENGTH_M / 2
        self.places_m[:, :2] += middle_m
        gain_db, phase_deg = rng.normal(0, [build.gain_db, build.phase_deg], (count, 2)).T
        self.gains = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
        apart = np.linalg.norm(grid[:, None] - grid, axis=-1)
        np.fill_diagonal(apart, np.inf)
        turns = rng.random((count, count))
        leaks = apart.min() / apart * np.exp(2j * np.pi * (turns + turns.T))
        self.coupling = np.eye(count) + 10 ** (build.coupling_db / 20) * leaks
        # A radome gives each pattern a ripple of up to about one period across the view.
        self.ripple = build.ripple * np.sqrt(2) * circular(rng, count)
        self.ripple_rates = rng.uniform(-4, 4, (2, count))
        self.ripple_phases = rng.uniform(0, 2 * np.pi, count)

    def paths_m(self, targets_m: Array) -> Array:
        return np.linalg.norm(targets_m[..., None, :] - self.places_m, axis=-1)

    def patterns(self, directions: Array) -> Array:
        wave = np.sin(directions[..., :2] @ self.ripple_rates + self.ripple_phases)
        return np.exp(np.sqrt(2) * self.ripple * wave)


class Unit:
    """One receiver. Its gain control brings I and Q to an RMS of 1."""

    def __init__(self, build: Build, rng: Rng) -> None:
        self.build, self.rng = build, rng
        tx, rx = LAYOUTS[build.layout]
        self.planar = np.ndim(tx) == 2
        self.array = (hb.PlanarArray if self.planar else hb.LinearArray).mimo(tx, rx)
        self.aperture = np.ptp(self.array.positions, axis=0) + 1
        half = np.divide(build.tx_offset_m, 2)
        self.tx, self.rx = Group(tx, half, build, rng), Group(rx, -half, build, rng)
        self.channel, self.delta, self.nominal = self._dither()
        # Each receiver serves every transmitter in turn, and so brings its offset to them all.
        shared = build.receiver_offset * circular(rng, len(rx))[self.channel % len(rx)]
        own = build.comparator_offset * circular(rng, self.channel.size)
        self.actual = self.nominal + np.sqrt(2) * self.delta * (shared + own)

    def _dither(self) -> tuple[Array, float, Array]:
        channels, count = len(self.array), self.build.comparisons
        if self.build.dither == "hankel":
            channel, delta = hb.quantize(np.ones(channels), self.array).channel, 7.0
        else:
            channel, delta = np.repeat(np.arange(channels), count), 2 + 0.7 * np.log(count)
        shares = self.rng.random((channel.size, 2))
        if self.build.dither in ("stratified", "ladder"):
            start = shares[:channels][channel] if self.build.dither == "stratified" else [0.5, 0.5]
            shares = (np.tile(np.arange(count), channels)[:, None] + start) / count
        return channel, delta, delta * (shares - 0.5) @ [1, 1j]

    def bin_middle_m(self, range_m: float) -> float:
        if not self.build.bandwidth_hz:
            return range_m
        step = LIGHT / (2 * self.build.bandwidth_hz)
        return round(range_m / step) * step

    def echoes(self, directions: Array, range_m: float, bins_beyond: Any = 0.0) -> Array:
        """``(..., channels)``: the range bin nearest `range_m`, for targets of amplitude 1."""
        bandwidth = self.build.bandwidth_hz
        step = LIGHT / (2 * bandwidth) if bandwidth else 0
        distance = self.bin_middle_m(range_m) + step * np.asarray(bins_beyond)
        targets = directions * distance[..., None]
        out, back = self.tx.paths_m(targets), self.rx.paths_m(targets)
        delay = (out[..., None] + back[..., None, :]) / LIGHT
        if bandwidth:
            sweep = np.arange(CHIRP_SAMPLES) / CHIRP_SAMPLES - 0.5
            turns = delay[..., None] * (CARRIER_HZ + bandwidth * sweep)
            turns -= bandwidth / CHIRP_S * delay[..., None] ** 2 / 2
            window = np.cos(np.pi * sweep) ** 2
            spectrum = np.fft.fft(np.exp(2j * np.pi * turns) * window) / window.sum()
            beat = spectrum[..., round(range_m / step) % CHIRP_SAMPLES]
        else:
            beat = np.exp(2j * np.pi * CARRIER_HZ * delay)
        pairs = beat.conj() * distance[..., None, None] ** 2 / (out[..., None] * back[..., None, :])
        pairs *= (
            self.tx.patterns(directions)[..., None] * self.rx.patterns(directions)[..., None, :]
        )
        pairs = self.tx.coupling @ pairs @ self.rx.coupling * np.outer(self.tx.gains, self.rx.gains)
        return pairs.reshape(*pairs.shape[:-2], -1)

    def turntable(self, range_m: float, snr_db: float = 40) -> hb.SteeringTable:
        """A plane is turned in steps of 4°. Each look has a gain and a phase of its own."""
        if self.planar:
            azimuth, elevation = np.mgrid[-68:69:4, -32:33:4].reshape(2, -1)
        else:
            azimuth, elevation = np.arange(-70, 70.1, self.build.table_step_deg), None
        directions = toward(azimuth, 0 if elevation is None else elevation)
        samples = self.echoes(directions, range_m)
        samples += 10 ** (-snr_db / 20) * circular(self.rng, *samples.shape)
        samples *= circular(self.rng, len(samples), 1)
        return hb.SteeringTable(
            azimuth, samples, elevation, range_m=range_m if range_m < FAR_M else None
        )

    def look(self, scene: Scene, snapshots: int) -> tuple[Array, Array]:
        """The directions ``(snapshots, targets, 3)``, and the samples ``(snapshots, channels)``."""
        rng, shape = self.rng, (snapshots, len(scene.powers_db))
        directions = self._directions(*shape)
        sizes = rng.permuted(np.broadcast_to(10 ** np.divide(scene.powers_db, 20), shape), axis=1)
        amplitudes = sizes * np.exp(2j * np.pi * rng.random(shape))
        echoes = self.echoes(directions, scene.range_m, rng.uniform(-0.5, 0.5, shape))
        x = np.einsum("st,stc->sc", amplitudes, echoes)
        x += 10 ** (-scene.snr_db / 20) * circular(rng, *x.shape)
        levels = 10 ** (rng.normal(0, scene.level_db, (snapshots, 1)) / 20)
        return directions, x * levels / np.sqrt(np.mean(np.abs(x) ** 2, axis=1, keepdims=True) / 2)

    def _directions(self, snapshots: int, targets: int) -> Array:
        """Random, and at least 4/M apart along x."""
        gaps = 4 / np.ravel(self.aperture)[0] * np.arange(targets)
        v = np.sin(np.radians(MAX_ELEVATION_DEG)) * self.planar
        edge = np.sin(np.radians(MAX_AZIMUTH_DEG)) * np.sqrt(1 - v**2)
        u = np.sort(self.rng.uniform(-edge, edge - gaps[-1], (snapshots, targets))) + gaps
        v = self.rng.uniform(-v, v, u.shape)
        return np.stack([u, v, np.sqrt(1 - u**2 - v**2)], axis=-1)

    def signs(self, x: Array) -> Array:
        excess = x[..., self.channel] - self.actual
        return np.where(excess.real > 0, 1, -1) + np.where(excess.imag > 0, 1j, -1j)

    def bits(self, x: Array, array: Any = None) -> hb.OneBitData:
        """The comparators' outputs, labelled with the nominal thresholds."""
        array = self.array if array is None else array
        return hb.OneBitData(array, self.channel, self.signs(x), self.nominal, self.delta)

    def stated(self) -> Any:
        """The array with all that its maker knows: the data sheet, and any turntable's table."""
        build = self.build
        array = self.array.with_response(
            carrier_hz=CARRIER_HZ, bandwidth_hz=build.bandwidth_hz, tx_offset_m=build.tx_offset_m
        )
        if build.table_range_m is None:
            return array.with_response(phase_error_deg=build.phase_deg, gain_error_db=build.gain_db)
        return array.with_response(table=self.turntable(build.table_range_m), **TABLE_MISSES)


def four_bit_codes(x: Array, array: Any) -> hb.IntervalData:
    edges = np.r_[-np.inf, 0.335 * np.arange(-7, 8), np.inf]
    codes = np.searchsorted(edges, x.view(float))
    return hb.IntervalData(array, edges[codes - 1].view(complex), edges[codes].view(complex))


Solver = Callable[[Unit, Array, Scene], hb.Estimate]
TRAFFIC = Scene((0, -3, -6), snr_db=20)


def solver(data: str = "bits", stated: bool = True) -> Solver:
    """Estimates from "bits", "intervals" or "samples", with or without all that can be stated."""

    def solve(unit: Unit, x: Array, scene: Scene) -> hb.Estimate:
        array = unit.stated() if stated else unit.array
        range_m = unit.bin_middle_m(scene.range_m) if stated and scene.range_m < FAR_M else None
        if data == "samples":
            return hb.estimate(x, array=array, range_m=range_m)
        if data == "intervals":
            return hb.estimate(four_bit_codes(x, array), range_m=range_m)
        bits = unit.bits(x, array)
        if stated and (unit.build.receiver_offset or unit.build.comparator_offset):
            bits = hb.calibrate_thresholds(unit.bits(unit.look(TRAFFIC, 1000)[1])).apply(bits)
        return hb.estimate(bits, range_m=range_m)

    return solve


class Shares(NamedTuple):
    right: float  # status "ok", and just the true targets, each within 1/M on each axis
    wrong: float  # status "ok", and anything else
    coverage: float  # of the right trials' angles, those within ±2σ; NaN if there are none


def run(
    build: Build, scene: Scene, solve: Solver, units: int, snapshots: int = 5, seed: int = 0
) -> Shares:
    """Scores `snapshots` of each of `units` receivers. The number of targets is not given."""
    rng = np.random.default_rng(seed)
    right, wrong, covered = [], [], []
    for unit in (Unit(build, rng) for _ in range(units)):
        directions, x = unit.look(scene, snapshots)
        result = solve(unit, x, scene)
        for row, truth in enumerate(directions):
            sigmas = _errors_in_sigmas(unit, result, row, truth)
            ok = result.status[row] == "ok"
            right.append(ok and sigmas is not None)
            wrong.append(ok and sigmas is None)
            if right[-1]:
                covered.extend(sigmas < 2)
    return Shares(np.mean(right), np.mean(wrong), np.mean(covered) if covered else np.nan)


def _errors_in_sigmas(unit: Unit, result: hb.Estimate, row: int, truth: Array) -> Array | None:
    """None unless just the true targets were found."""
    count, axes = len(truth), 1 + unit.planar
    if result.n_targets[row] != count:
        return None
    angles = np.array([result.azimuth_deg, result.elevation_deg])[:, row, :count]
    stds = np.array([result.azimuth_std_deg, result.elevation_std_deg])[:, row, :count]
    found = toward(*np.nan_to_num(angles))
    order = np.argsort(found[:, 0])
    if (np.abs(found[order] - truth)[:, :axes] * unit.aperture >= 1).any():
        return None
    true_angles = np.degrees([np.arctan2(truth[:, 0], truth[:, 2]), np.arcsin(truth[:, 1])])
    return (np.abs(angles[:, order] - true_angles) / stds[:, order])[:axes].ravel()


_WIDE: dict[str, Any] = {"bandwidth_hz": 2e9}
_APART: dict[str, Any] = {"tx_offset_m": (0.05, 0)}
_ERRORS: dict[str, Any] = {"phase_deg": 10, "gain_db": 1}
_COUPLED: dict[str, Any] = {"phase_deg": 5, "gain_db": 0.5, "coupling_db": -15, "ripple": 0.08}
_OFFSETS: dict[str, Any] = {"receiver_offset": 0.05, "comparator_offset": 0.01}
PAIR = (0, -10)
CASES = {
    "Ideal": (Build(), Scene(PAIR)),
    "Bandwidth": (Build(**_WIDE), Scene(PAIR, range_m=10)),
    "Near field": (Build(**_APART), Scene(PAIR, range_m=2)),
    "Antenna errors": (Build(**_ERRORS), Scene(PAIR)),
    "Coupling": (Build(**_COUPLED, table_range_m=FAR_M), Scene(PAIR)),
    "Comparators": (Build(**_OFFSETS), Scene(PAIR)),
    "All but coupling": (Build(**_WIDE, **_APART, **_ERRORS, **_OFFSETS), Scene(PAIR, range_m=2)),
    "All": (
        Build(**_WIDE, **_APART, **_COUPLED, **_OFFSETS, table_range_m=3),
        Scene(PAIR, range_m=2),
    ),
}

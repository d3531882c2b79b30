"""Frames of a radar as it is built, from exact path lengths and errors drawn for each antenna.

It shares no code with the package's simulator or with its array model.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hankelbit import SteeringTable
from hankelbit.radar import Calibration, Radar, Waveform, calibrate, range_doppler
from tests.scenes.line import Array

LIGHT_MPS = 299_792_458.0


class Echo(NamedTuple):
    range_m: float
    velocity_mps: float
    azimuth_deg: float
    elevation_deg: float = 0
    amplitude: complex = 1
    returns_from_deg: float | None = None  # the azimuth of arrival, if the path is indirect


def radar_with(board, bandwidth_hz=0.5e9, loops=8, samples=128, **changes) -> Radar:
    waveform = Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=bandwidth_hz / 32e-6,
        sample_rate_hz=samples / 32e-6,
        n_samples=samples,
        n_loops=loops,
        chirp_period_s=47e-6,
        **changes,
    )
    return Radar(board, waveform)


@dataclass
class Unit:
    """One unit of a radar. Its board's own `tx_offset_m` is ignored."""

    radar: Radar
    offset_m: tuple[float, float] = (0, 0)
    phase_error_deg: float = 0  # of each antenna, toward every direction
    ripple_deg: float = 0  # of each antenna's phase, and as much in gain, against the direction
    seed: int = 0

    def stated(self) -> Radar:
        return Radar(replace(self.radar.board, tx_offset_m=self.offset_m), self.radar.waveform)

    def frame(self, echoes: list[Echo], snr_db: float, rng: np.random.Generator) -> Array:
        """`snr_db` is that of an echo of amplitude 1, in one channel of its cell."""
        loops, chirps, receivers, samples = shape = self.radar.frame_shape
        ramp = self.radar.waveform
        ramp_s = np.arange(samples) / ramp.sample_rate_hz
        hz = ramp.start_frequency_hz + ramp.slope_hz_per_s * (ramp.adc_start_s + ramp_s)
        time_s = np.arange(loops * chirps).reshape(loops, chirps, 1) * ramp.chirp_period_s
        time_s -= time_s.mean()
        half = np.insert(np.array(self.offset_m, float), 1, 0) / 2
        tx, rx = self.radar.antennas_m
        scale = np.sqrt(loops * samples / 4.5) * 10 ** (-snr_db / 20)
        frame = scale * (rng.normal(size=(*shape, 2)) @ [1, 1j])
        for echo in echoes:
            arrival = echo.azimuth_deg if echo.returns_from_deg is None else echo.returns_from_deg
            out, back = (_toward(each, echo.elevation_deg) for each in (echo.azimuth_deg, arrival))
            range_m = echo.range_m + echo.velocity_mps * time_s
            path_m = np.linalg.norm(range_m * out - (tx + half), axis=-1)[..., None]
            path_m = path_m + np.linalg.norm((range_m * back)[:, :, None] - (rx - half), axis=-1)
            path_m = path_m[..., None] + 2 * echo.velocity_mps * (ramp_s - ramp_s.mean())
            gains = np.outer(self._pattern(0, chirps, out), self._pattern(1, receivers, back))
            turns = hz * path_m / LIGHT_MPS
            frame += echo.amplitude * gains[..., None] * np.exp(2j * np.pi * turns)
        return frame.astype(np.complex64)

    def calibration(self, radar: Radar, range_m: float, rng: np.random.Generator) -> Calibration:
        return calibrate(radar, self.frame([Echo(range_m, 0, 0)], 60, rng), range_m=range_m)

    def table(self, azimuths, elevations=None, range_m=4.0, calibration=None) -> SteeringTable:
        """From a turntable, with the reflector in the middle of the range bin nearest `range_m`."""
        rng, cell = np.random.default_rng(self.seed), round(range_m / self.radar.range_bin_m)
        once = replace(self, radar=Radar(self.radar.board, replace(self.radar.waveform, n_loops=1)))
        range_m = cell * self.radar.range_bin_m
        grid = np.reshape(np.meshgrid(azimuths, 0 if elevations is None else elevations), (2, -1))
        frames = (
            once.frame([Echo(range_m, 0, *angles, np.exp(7j * rng.random()))], 50, rng)
            for angles in grid.T
        )
        rows = [range_doppler(once.radar, f, calibration)[0, ..., cell].ravel() for f in frames]
        return SteeringTable(
            grid[0], rows, None if elevations is None else grid[1], range_m=range_m
        )

    def _pattern(self, group: int, count: int, toward: Array) -> Array:
        rng = np.random.default_rng([self.seed, group])
        fixed = 1j * np.radians(self.phase_error_deg) * rng.normal(size=count)
        waves = np.cos(
            rng.normal(0, 3, (count, 4, 2)) @ toward[[0, 2]] + 7 * rng.random((count, 4))
        )
        ripple = (waves * (rng.normal(size=(count, 4, 2)) @ [1, 1j])).sum(axis=1) / np.sqrt(2)
        return np.exp(fixed + np.radians(self.ripple_deg) * ripple)


def _toward(azimuth_deg: float, elevation_deg: float) -> Array:
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    across = np.cos(elevation)
    return np.array([np.sin(azimuth) * across, np.cos(azimuth) * across, np.sin(elevation)])


class Tally(NamedTuple):
    found: int  # targets with a right point
    trusted: int  # of those, the ones whose point is not doubtful
    wrong: int  # other points
    wrong_and_trusted: int


def tally(process, unit: Unit, scenes, snr_db, rng, degrees=0.5) -> Tally:
    """Counts the points of these scenes, each a list of echoes."""
    counts = np.zeros(4, int)
    for echoes in scenes:
        points = process(unit.frame(echoes, snr_db, rng))
        right = np.zeros(len(points), bool)
        for echo in (each for each in echoes if each.returns_from_deg is None):
            matches = (
                (np.abs(points["range_m"] - echo.range_m) < unit.radar.range_bin_m)
                & (np.abs(points["velocity_mps"] - echo.velocity_mps) < 0.5)
                & (np.abs(points["azimuth_deg"] - echo.azimuth_deg) < degrees)
                & ~(np.abs(points["elevation_deg"] - echo.elevation_deg) > 2 * degrees)
            )
            right[np.flatnonzero(matches)[:1]] = True
        trusted = ~points["doubtful"]
        counts += np.sum([right, right & trusted, ~right, ~right & trusted], axis=1)
    return Tally(*counts.tolist())


def parked(radar: Radar, rng: np.random.Generator) -> list[Echo]:
    """Four targets at rest, within ±40°."""
    return [Echo(range_m, 0, rng.uniform(-40, 40)) for range_m in _ranges(radar, rng)]


def fast(radar: Radar, rng: np.random.Generator) -> list[Echo]:
    """Four targets beyond the Doppler FFT's limit, and within what four chirps can unfold."""
    speeds = rng.choice([-1, 1], 4) * rng.uniform(1.1, 3.9, 4) * radar.max_velocity_mps
    return [e._replace(velocity_mps=v) for e, v in zip(parked(radar, rng), speeds, strict=True)]


def aside(radar: Radar, rng: np.random.Generator) -> list[Echo]:
    """Four targets at rest, 35° to 58° to either side."""
    azimuths = rng.choice([-1, 1], 4) * rng.uniform(35, 58, 4)
    return [Echo(r, 0, azimuth) for r, azimuth in zip(_ranges(radar, rng), azimuths, strict=True)]


def shared_cells(radar: Radar, rng: np.random.Generator, weaker_db: float = 3) -> list[Echo]:
    """Two cells, each with a target at rest on either side."""
    return [
        Echo(range_m, 0, side * rng.uniform(8, 55), 0, size * np.exp(2j * np.pi * rng.random()))
        for range_m in _ranges(radar, rng)[1::2]
        for side, size in zip(rng.permutation([-1, 1]), (1, 10 ** (-weaker_db / 20)), strict=True)
    ]


def _ranges(radar: Radar, rng: np.random.Generator) -> Array:
    return (np.array([0.2, 0.4, 0.6, 0.8]) + rng.uniform(0, 0.05, 4)) * radar.max_range_m

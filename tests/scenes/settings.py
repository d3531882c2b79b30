"""Frames that are read with the right settings, or with a user's usual mistakes."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product
from pathlib import Path

import numpy as np

from hankelbit.io import open_capture
from hankelbit.radar import BOARDS, Processor, Radar, simulate_frame
from tests.scenes.line import Array, Rng
from tests.scenes.street import CHIRPS

LAYOUTS = list(product((1, 2, 4), (False, True)))
FLAGS = ("--iq-order", "--tx-order", "--board", "--lanes", "--samples", "--rx-enabled")
SMALL = replace(CHIRPS, n_loops=16, n_samples=128, sample_rate_hz=4e6)
INDOORS = replace(SMALL, start_frequency_hz=60e9, slope_hz_per_s=60e12, tx_order=(0, 1, 2))
RADARS = [
    Radar("awr1843", SMALL),
    Radar("awr1843", replace(SMALL, tx_order=(0, 2))),
    Radar("awr1642", replace(SMALL, tx_order=(0, 1))),
    Radar("awr1843aop", replace(SMALL, tx_order=(0, 1, 2))),
    *(Radar(board, INDOORS) for board in ("iwr6843isk", "iwr6843ods", "iwr6843aop")),
    Radar("cascade", replace(SMALL, n_loops=8, tx_order=range(11, -1, -1))),
]


@dataclass
class Trial:
    """A frame as it was recorded, with the settings that the user gives for it."""

    frame: Array
    radar: Radar
    stored: tuple[int, bool] = (2, False)
    read: tuple[int, bool] = (2, False)

    def warnings(self) -> list[str]:
        """The warnings that name a setting. A cascade's frame is not written to a file first."""
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            frames = [self.frame]
            if self.frame.shape[2] <= 4:
                path = Path(folder, "adc.bin")
                # The frame is written twice, so the file also fills a frame that is too long.
                path.write_bytes(2 * words(self.frame, *self.stored))
                lanes, interleaved = self.read
                frames = open_capture(path, self.radar, lanes=lanes, interleaved=interleaved)
            # No range is kept, since only the warnings count.
            next(Processor(self.radar, range_limits_m=(-2, -1)).stream(frames, in_flight=1))
        texts = [str(each.message) for each in said]
        return [text for text in texts if any(flag in text for flag in FLAGS)]


def words(frame: Array, lanes: int, interleaved: bool) -> bytes:
    groups = (frame.swapaxes(2, 3) if interleaved else frame).reshape(-1, lanes)
    parts = np.hstack([groups.real, groups.imag])
    return np.clip(parts.round(), -32768, 32767).astype("<i2").tobytes()


def changed(radar: Radar, **fields: object) -> Radar:
    """Changes fields of the waveform, and samples fast enough for a longer chirp to fit."""
    return Radar(radar.board, replace(radar.waveform, **{"sample_rate_hz": 8e6} | fields))


def scene(radar: Radar, kind: str, rng: Rng, phase_error_deg: float = 0) -> Array:
    """A room has leakage and slow, near targets. A street has none, and any range and speed."""
    count = {"room": rng.integers(4, 13), "street": rng.integers(3, 9), "pairs": 4}.get(kind, 1)
    _, slots, receivers, _ = radar.frame_shape
    ranges = rng.uniform(0.05, 0.6 if kind == "room" else 0.99, count) * radar.max_range_m
    speed = 1.5 if kind == "room" else slots * radar.max_velocity_mps
    speeds = rng.uniform(-speed, speed, count) * (rng.random(count) > 1 / 3)
    if kind == "pairs":
        ranges, speeds = ranges[[0, 0, 2, 2]], speeds[[0, 0, 2, 2]]
    sizes = 10 ** rng.uniform(*((1.3, 2.5) if kind == "room" else (0.3, 2)), count)
    frame = simulate_frame(
        radar,
        ranges,
        speeds,
        rng.uniform(-55, 55, count),
        -20,
        elevation_deg=rng.uniform(-15, 15, count),
        amplitudes=sizes * np.exp(2j * np.pi * rng.random(count)) * (kind != "noise"),
        rng=rng,
    )
    if kind == "room":
        frame += 1000 * simulate_frame(radar, rng.uniform(0.3, 1.5) * radar.range_bin_m, 0, 0)
    tx, rx = (rng.normal(0, np.radians(phase_error_deg), n) for n in (slots, receivers))
    return frame * np.exp(1j * np.add.outer(tx, rx))[..., None]


def interfered(frame: Array, rng: Rng) -> Array:
    """Half of the chirps are crossed by another radar's."""
    lag = np.arange(frame.shape[3]) - rng.integers(frame.shape[3], size=(*frame.shape[:2], 1, 1))
    hit = (rng.random((*frame.shape[:2], 1, 1)) < 0.5) & (np.abs(lag) < 5)
    return frame + 3000 * hit * np.exp(0.3j * lag**2 - 2j * np.arange(frame.shape[2])[:, None])


def healthy(radar: Radar, rng: Rng) -> Iterator[tuple[str, Array]]:
    yield "Room", scene(radar, "room", rng)
    yield "Street", scene(radar, "street", rng)
    yield "Room, 20° phase errors", scene(radar, "room", rng, 20)
    yield "Street, 20° phase errors", scene(radar, "street", rng, 20)
    yield "Two targets in each cell", scene(radar, "pairs", rng)
    yield "One target at any range", scene(radar, "one", rng, rng.choice([0, 20]))
    yield "Noise", scene(radar, "noise", rng)
    yield "Clipped room", 40 * scene(radar, "room", rng)
    yield "Street with interference", interfered(scene(radar, "street", rng), rng)


def mistakes(frame: Array, radar: Radar, rng: Rng) -> Iterator[tuple[str, Trial, str]]:
    """Yields each mistake's name, its trial, and the words that its warning must contain."""
    order, samples = radar.tx_order, radar.waveform.n_samples
    yield "I and Q swapped", Trial(1j * frame.conj(), radar), "--iq-order"
    others = list(permutations(order))[1:] if len(order) < 4 else [order[::-1]]
    wrong = Radar(radar.board, replace(radar.waveform, tx_order=others[rng.integers(len(others))]))
    spelled = f"--tx-order {','.join(map(str, order))} "
    yield f"Firing order of {len(order)}", Trial(frame, wrong), spelled
    if len(order) > 4:
        return
    for name in ("iwr6843ods", "iwr6843aop"):
        if radar.board == BOARDS[name]:
            yield "ODS or AOP as ISK", Trial(frame, Radar("iwr6843isk", radar.waveform)), name
    stored, read = (LAYOUTS[k] for k in rng.choice(len(LAYOUTS), 2, replace=False))
    flags = f"--lanes {stored[0]} --{'' if stored[1] else 'no-'}interleaved ("
    yield "Word layout", Trial(frame, radar, stored, read), flags
    wrong = changed(radar, n_samples=int(samples * rng.choice([0.5, 0.75, 0.875, 1.25, 2])))
    yield "Chirp length", Trial(frame, wrong, stored, stored), f"give --samples {samples} "
    if len(order) == 3:
        wrong = Radar(radar.board, replace(radar.waveform, tx_order=order[:2]))
        yield "Chirps a loop", Trial(frame, wrong), "3 chirps a loop"

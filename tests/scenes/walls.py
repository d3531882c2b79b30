"""A wall along the boresight, or the road, and the three further paths of each target."""

from typing import NamedTuple

import numpy as np

from hankelbit.radar import Radar
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS
from hankelbit.radar.hardware.calibration import sampled_hz
from tests.scenes.line import Array, Rng

CLEARANCE_M = 0.5  # between a target and the wall


def toward(targets: Array) -> Array:
    """``(targets, 3)`` unit vectors, from rows of range, velocity, azimuth and elevation."""
    azimuth, elevation = np.radians(targets[2:])
    flat = np.cos(elevation)
    return np.column_stack([np.sin(azimuth) * flat, np.cos(azimuth) * flat, np.sin(elevation)])


class Wall(NamedTuple):
    x_m: float
    gain: float  # of one bounce
    normal: tuple[int, int, int] = (1, 0, 0)  # along which x_m is measured

    def mirrored(self, points: Array) -> Array:
        return points + 2 * (self.x_m - points @ self.normal)[..., None] * self.normal

    def in_front(self, targets: Array, rng: Rng) -> Array:
        """Draws the azimuth again for any target behind the wall."""
        targets = targets.copy()
        while True:
            x_m = targets[0] * toward(targets)[:, 0] * np.sign(self.x_m)
            if not (behind := x_m > abs(self.x_m) - CLEARANCE_M).any():
                return targets
            targets[2, behind] = rng.uniform(-55, 55, np.count_nonzero(behind))

    def images(self, targets: Array) -> Array:
        x, y, z = at = self.mirrored(targets[0, :, None] * toward(targets)).T
        range_m = np.linalg.norm(at, axis=0)
        velocity = (
            targets[1]
            * np.sum(self._replace(x_m=0).mirrored(toward(targets)) * at.T, axis=1)
            / range_m
        )
        return np.array(
            [range_m, velocity, *np.degrees([np.arctan2(x, y), np.arcsin(z / range_m)])]
        )

    def echoes(self, radar: Radar, targets: Array, amplitudes: Array) -> Array:
        """The echoes by way of the wall, from exact path lengths. The direct echo is left out."""
        loops, slots, _, samples = radar.frame_shape
        chirp_s = radar.waveform.chirp_period_s * np.arange(loops * slots).reshape(loops, slots, 1)
        ramp_s = (np.arange(samples) - (samples - 1) / 2) / radar.waveform.sample_rate_hz
        tx, rx = radar.antennas_m
        frame = np.zeros(radar.frame_shape, np.complex64)
        for (range_m, velocity), way, size in zip(
            targets[:2].T, toward(targets), amplitudes, strict=True
        ):
            at = (range_m + velocity * (chirp_s - chirp_s.mean())) * way
            image = self.mirrored(at)
            for out, back, bounces in ((at, image, 1), (image, at, 1), (image, image, 2)):
                path_m = np.linalg.norm(out - tx, axis=-1)[..., None]
                path_m = path_m + np.linalg.norm(back[:, :, None] - rx, axis=-1)
                if path_m.mean() > 2 * radar.max_range_m:
                    continue  # the receiver's filter stops it
                rate = (path_m[-1] - path_m[0]).mean() / (chirp_s[-1, 0] - chirp_s[0, 0])
                turns = (path_m[..., None] + rate * ramp_s) * sampled_hz(radar) / SPEED_OF_LIGHT_MPS
                phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
                frame += np.complex64(size * self.gain**bounces) * (
                    np.cos(phase) + 1j * np.sin(phase)
                )
        return frame * (radar.channel_signs * radar.chirp_phasors)[..., None].astype(np.complex64)

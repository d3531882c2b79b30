"""Random street scenes from exact path lengths, and how many of their points come out right."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hankelbit.radar import Processor, Radar, Waveform, simulate_frame
from tests.scenes.line import Array
from tests.scenes.walls import Wall

CHIRPS = Waveform(
    start_frequency_hz=77e9,
    slope_hz_per_s=30e12,
    sample_rate_hz=8e6,
    n_samples=256,
    n_loops=64,
    chirp_period_s=47e-6,
    adc_start_s=6e-6,
    tx_order=(0, 2, 1),
)
MEASURED = ("range_m", "velocity_mps", "azimuth_deg", "elevation_deg")


@dataclass
class Street:
    radar: Radar
    tolerance: tuple[float, float, float, float]  # of each of MEASURED
    phase_error_deg: float = 0  # the standard deviation of each antenna's, left uncalibrated
    lowest_snr_db: float = 15
    wall: bool = False
    road: bool = False  # half a metre below the radar; the targets are then 0 to 4° above it

    def draw(self, seed: int) -> tuple[Array, Array, Array]:
        """``(4, targets)`` as in MEASURED, the same of their mirror images, and the frame.

        A third of the targets stand still.
        """
        rng = np.random.default_rng(seed)
        count = rng.integers(3, 9)
        loops, slots, receivers, samples = self.radar.frame_shape
        truth = rng.uniform(-1, 1, (4, count)) * [[16], [0.98 * slots], [55], [15]] + [
            [20],
            [0],
            [0],
            [0],
        ]
        truth[1] *= self.radar.max_velocity_mps * (rng.random(count) > 1 / 3)
        sizes = 10 ** rng.uniform(0, 1, count) * np.exp(2j * np.pi * rng.random(count))
        snr_db = self.lowest_snr_db - (10 * np.log10(loops * samples) - 3.5)
        images = truth[:, :0]
        if self.wall:
            wall = Wall(rng.choice([-1, 1]) * rng.uniform(2, 8), -rng.uniform(0.3, 0.9))
            truth = wall.in_front(truth, rng)
        if self.road:
            wall = Wall(-0.5, -rng.uniform(0.3, 0.9), (0, 0, 1))
            truth[3] = rng.uniform(0, 4, count)
        if self.wall or self.road:
            images = wall.images(truth)
        frame = simulate_frame(
            self.radar, *truth[:3], snr_db, elevation_deg=truth[3], amplitudes=sizes, rng=rng
        )
        if self.wall or self.road:
            frame += wall.echoes(self.radar, truth, sizes)
        tx, rx = (rng.normal(0, np.radians(self.phase_error_deg), n) for n in (slots, receivers))
        return truth, images, frame * np.exp(1j * np.add.outer(tx, rx)).astype("F")[..., None]

    def run(self, scenes: int) -> Counter:
        return self.score(map(self.draw, range(scenes)))

    def score(self, drawn: Iterable[tuple[Array, Array, Array]]) -> Counter:
        processor, tally = Processor(self.radar), Counter()
        for truth, images, frame in drawn:
            points = processor(frame)
            found = np.array([points[name] for name in MEASURED]).T[:, None]
            errors = found - truth.T
            matches = (np.abs(errors) < self.tolerance).all(axis=-1)
            # A second point on a target is a wrong one.
            right = np.zeros(len(points), bool)
            right[[column.argmax() for column in matches.T if column.any()]] = True
            mirrored = (np.abs(found - images.T) < self.tolerance).all(axis=-1) & ~right[:, None]
            wrong = ~right
            wrong[[column.argmax() for column in mirrored.T if column.any()]] = False
            own = errors[right, matches[right].argmax(axis=1), 2:]
            stated = np.column_stack([points["azimuth_std_deg"], points["elevation_std_deg"]])[
                right
            ]
            tally.update(
                targets=truth.shape[1],
                found=matches.any(axis=0).sum(),
                trusted=matches[~points["doubtful"]].any(axis=0).sum(),
                points=len(points),
                wrong=wrong.sum(),
                unflagged=(wrong & ~points["doubtful"]).sum(),
                flagged=points["doubtful"].sum(),
                right=right.sum(),
                azimuth_covered=(np.abs(own) < 2 * stated)[:, 0].sum(),
                elevation_covered=(np.abs(own) < 2 * stated)[:, 1].sum(),
                azimuth_squares=(own[:, 0] ** 2).sum(),
                stated_squares=(stated[:, 0] ** 2).sum(),
            )
        return tally


SINGLE_CHIP = Street(Radar("awr1843", CHIRPS), (0.1, 0.25, 3, 6))
CASCADE = Street(
    Radar("cascade", replace(CHIRPS, n_loops=16, tx_order=range(11, -1, -1))), (0.1, 0.25, 0.5, 1.5)
)

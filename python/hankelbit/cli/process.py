"""Turn a raw capture into a point cloud."""

import argparse
import itertools
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np

from hankelbit import _checks as check
from hankelbit import io
from hankelbit._checks import Array
from hankelbit._doa.inputs import checked_workers
from hankelbit.cli import (
    board_options,
    capture_options,
    chain_options,
    options,
    plots,
    points_plot,
    radar_options,
)
from hankelbit.cli.cluster import dask_executor
from hankelbit.cli.stopping import EarlyEnd, handling_signals
from hankelbit.geometry import LinearArray
from hankelbit.io.points import checked_suffix, write_csv
from hankelbit.io.ros_bag import FRAME_ID, START_TIME_S
from hankelbit.radar import Processor, Radar
from hankelbit.radar.points import POINT
from hankelbit.radar.real_samples import radar_for

MAX_DRAWN_POINTS = 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s capture --config FILE --board NAME [-o FILE] [options]"
    parser.epilog = "After Ctrl-C, SIGTERM or a failing pipe, the output holds the finished frames."
    capture_options.add_arguments(parser, pipes=True)
    chain_options.add_table(parser)
    chain_options.add_arguments(parser)
    _add_output(parser)
    add = parser.add_argument_group("execution").add_mutually_exclusive_group().add_argument
    text = "threads that process frames; -1 for every core (default: 1)"
    add("--workers", type=int, default=1, metavar="N", help=text)
    add("--dask", metavar="ADDRESS", help="a Dask scheduler, whose workers see the same files")


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=".csv, .npz, .pcd, or .mcap for a ROS 2 bag (default: CSV on standard output)",
    )
    add(
        "--frame-period-ms",
        type=float,
        metavar="T",
        help="from one frame to the next, for the stamps of a .mcap (default: as in --config)",
    )
    text = "the stamp of frame 0 in a .mcap, such as the Unix time of the recording (default: 1)"
    add("--start-time-s", type=float, default=START_TIME_S, metavar="T", help=text)
    add(
        "--frame-id",
        default=FRAME_ID,
        metavar="NAME",
        help=f"the ROS coordinate frame of a .mcap (default: {FRAME_ID})",
    )
    text = "draw the first frame's range-Doppler map and the points, to a .png, .pdf, .svg or .jpg"
    add("--plot", metavar="FILE", help=text)
    add("--quiet", action="store_true", help="no progress bar and no summary")


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    inputs = [*arguments.capture, arguments.config, arguments.calibration, arguments.table]
    options.check_outputs([arguments.output, arguments.plot], inputs)
    is_bag = arguments.output is not None and checked_suffix(arguments.output) == ".mcap"
    if arguments.plot is not None:
        plots.check_ready(arguments.plot)
    radar, config = radar_options.radar_and_config(arguments)
    period_s = _frame_period_s(arguments, radar) if is_bag else None
    capture = capture_options.open_frames(arguments, radar, config)
    calibration = board_options.calibration(arguments, radar, config)
    table = chain_options.table(arguments, radar)
    processor = Processor(
        radar, calibration=calibration, table=table, **chain_options.processor_options(arguments)
    )
    if isinstance(capture, io.Capture):
        length, opening = len(capture), capture.raw(0)
    else:
        # Read here, so that a pipe of the wrong kind is refused before anything is written.
        rest = iter(capture)
        length, opening = None, next(rest)
        capture = itertools.chain([opening], rest)
    radar = radar_for(radar, opening)
    drawn = _Sample(MAX_DRAWN_POINTS if arguments.plot else 0)
    silent = arguments.quiet or (arguments.output is None and sys.stdout.isatty())
    # A failing pipe cannot be read again, so its finished frames are kept. A failing file can, so
    # any earlier output is left as it was.
    end = EarlyEnd((ValueError, OSError) if length is None else ())
    with (
        handling_signals(end.on_signal),
        _executor(arguments) as (executor, workers),
        closing(processor.stream(capture, executor, in_flight=4 * workers)) as frames,
        tqdm(frames, total=length, unit="frame", leave=False, disable=silent or None) as bar,
    ):
        if arguments.output is None:
            total = write_csv(sys.stdout.buffer, _flushing(drawn.watch(end.watch(bar))))
        else:
            total = io.write_points(
                arguments.output,
                drawn.watch(end.watch(bar)),
                frame_period_s=period_s,
                frame_id=arguments.frame_id,
                start_time_s=arguments.start_time_s,
            )
    end.report(arguments.output or "standard output")
    if arguments.plot is not None:
        figure = points_plot.draw(radar, processor.power_map(opening), drawn.points)
        plots.save(figure, arguments.plot)
    if not arguments.quiet:
        count = drawn.n_frames
        print(
            f"{total:,} points in {count:,} frame{'s' * (count > 1)}; {_limits(processor, radar)}",
            file=sys.stderr,
        )


def _frame_period_s(arguments: argparse.Namespace, radar: Radar) -> float:
    period_s = radar.waveform.frame_period_s
    if arguments.frame_period_ms is not None:
        period_s = check.positive("--frame-period-ms", arguments.frame_period_ms) / 1e3
    if period_s is None:
        raise ValueError(
            "a .mcap stamps each frame with its time, but the frame period is unknown; "
            "give --frame-period-ms"
        )
    loops, slots, _, _ = radar.frame_shape
    chirps_s = loops * slots * radar.waveform.chirp_period_s
    if 1.001 * period_s < chirps_s:
        raise ValueError(
            f"the frame period is {period_s * 1e3:g} ms, but a frame's chirps take "
            f"{chirps_s * 1e3:g} ms; give the right --frame-period-ms"
        )
    return period_s


def _limits(processor: Processor, radar: Radar) -> str:
    loops, slots, _, _ = radar.frame_shape
    text = f"unambiguous to {radar.max_range_m:.4g} m and ±{radar.max_velocity_mps:.3g} m/s"
    if processor.unfold_velocity and loops > 1 and slots > 1:
        text += f", unfolded to ±{slots * radar.max_velocity_mps:.3g} m/s on clear evidence"
    if not processor.elevation or isinstance(radar.virtual_array()[0], LinearArray):
        text += "; with one row of antennas, the azimuth is the cone angle"
    elif processor.calibration is None and processor.table is None:
        text += "; without --calibration, elevations can be off by more than they state"
    return text


def _flushing(frames: Iterable[Array]) -> Iterator[Array]:
    """Flushes standard output after each frame, when the writer comes back for the next one."""
    for points in frames:
        yield points
        sys.stdout.buffer.flush()


class _Sample:
    """The points of the first frame and of evenly spaced later ones, up to about a limit."""

    def __init__(self, limit: int) -> None:
        self.points = np.empty(0, POINT)
        self.n_frames = 0
        self._limit, self._stride = limit, 1

    def watch(self, frames: Iterable[Array]) -> Iterator[Array]:
        for index, points in enumerate(frames):
            if self._limit and index % self._stride == 0:
                self.points = np.concatenate([self.points, points])
                if len(self.points) > self._limit:
                    self._stride *= 2
                    self.points = self.points[self.points["frame"] % self._stride == 0]
            self.n_frames += 1
            yield points


@contextmanager
def _executor(arguments: argparse.Namespace) -> Iterator[tuple[Executor | None, int]]:
    if arguments.dask is not None:
        with dask_executor(arguments.dask) as cluster:
            yield cluster
    elif (workers := checked_workers(arguments.workers)) > 1:
        with ThreadPoolExecutor(workers) as pool:
            yield pool, workers
    else:
        yield None, 1

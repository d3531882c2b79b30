"""Assigns a frame number to each array of points. An empty array has no row that states it."""

from collections.abc import Iterable, Iterator

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array

Numbered = tuple[int, Array]
REMEDY = "give each array's number in frame_numbers"


def as_given(frames: Iterable[Array], numbers: Iterable[int]) -> Iterator[Numbered]:
    """Yields copies with `numbers` in their `frame` column. Surplus numbers are not consumed."""
    remaining, last = iter(numbers), -1
    for count, points in enumerate(frames):
        if (given := next(remaining, None)) is None:
            raise ValueError(f"frame_numbers has {count} numbers, but there are more frames")
        number = check.integer("each of frame_numbers", given, 0, 2**62)
        if number <= last:
            raise ValueError(f"frame_numbers must rise, but {number} follows {last}")
        if np.unique(points["frame"]).size > 1:
            raise ValueError("with frame_numbers, each array must hold the points of one frame")
        points = points.copy()
        points["frame"] = last = number
        yield number, points


def from_column(frames: Iterable[Array]) -> Iterator[Numbered]:
    """Splits arrays that hold several frames, and takes an empty one for the next frame.

    Once frames are skipped, an empty array's number would be a guess, so that is an error.
    """
    last, skipped, guessed = -1, False, False
    for points in frames:
        for run in np.split(points, 1 + np.flatnonzero(np.diff(points["frame"]))):
            number = int(run["frame"][0]) if len(run) else last + 1
            if number <= last:
                raise ValueError(
                    f"frame {number} follows frame {last}, but time must advance; "
                    f"pass the Processor each frame's index, or {REMEDY}"
                )
            skipped, guessed = skipped or number > last + 1, guessed or not len(run)
            if skipped and guessed:
                raise ValueError(
                    f"frames are skipped, so the time of an empty one is unknown; {REMEDY}"
                )
            last = number
            yield number, run

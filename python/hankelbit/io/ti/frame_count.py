"""Checks the size of a capture against its configuration."""

import math
import warnings

from hankelbit._checks import PathLike

# A complex sample has a 16-bit word each for I and Q.
BYTES_PER_SAMPLE = 4


def bytes_in_frame(shape: tuple[int, ...], sample_bytes: int = BYTES_PER_SAMPLE) -> int:
    return sample_bytes * math.prod(shape)


def describe_frame(shape: tuple[int, ...], sample_bytes: int = BYTES_PER_SAMPLE) -> str:
    return "{} loops × {} chirps × {} RX × {} samples × {} bytes".format(*shape, sample_bytes)


def whole_frames(
    path: PathLike,
    size: int,
    shape: tuple[int, int, int, int],
    n_frames: int | None,
    sample_bytes: int = BYTES_PER_SAMPLE,
    hint: str = "",
) -> int:
    """The number of whole frames in `size` bytes, where `shape` is that of a stored frame.

    A capture that is cut short gives a warning, which ends with `hint`. One that is too long, or
    has no whole frame, is an error.
    """
    frame_bytes, layout = bytes_in_frame(shape, sample_bytes), describe_frame(shape, sample_bytes)
    whole, rest = divmod(size, frame_bytes)
    expected = (n_frames or whole + (rest > 0) or 1) * frame_bytes
    sizes = (
        f"expected {expected} bytes ({expected // frame_bytes} × {frame_bytes} a frame: {layout}), "
        f"found {size}"
    )
    if whole == 0 or size > expected:
        raise ValueError(f"it does not fit the configuration: {sizes}")
    if size < expected:
        warnings.warn(
            f"{path} is cut short, or was recorded with other settings: {sizes}; "
            f"reading its {whole} whole frame{'s' * (whole > 1)}{hint}",
            stacklevel=2,
        )
    return whole


def frames_after_skip(
    n_frames: int | None, skipped: int, size: int, frame_bytes: int
) -> int | None:
    """The number of frames to expect in the `size` bytes that follow the skipped ones.

    The skipped bytes count as part of the configured frames, unless the rest holds all of those.
    """
    if not n_frames or size >= n_frames * frame_bytes:
        return n_frames
    return max(n_frames - math.ceil(skipped / frame_bytes), math.ceil(size / frame_bytes))

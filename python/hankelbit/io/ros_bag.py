"""Writes a ROS 2 bag in one MCAP file: rosbags serialises the messages, and mcap stores them."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np

from hankelbit import _checks as check
from hankelbit.io.cloud import CLOUD, in_ros_axes
from hankelbit.io.frame_numbers import Numbered

TOPIC = "/radar/points"
FRAME_ID = "radar"
START_TIME_S = 1.0  # tf2 takes a stamp of 0 to mean "the latest"
MESSAGE = "sensor_msgs/msg/PointCloud2"
# These are PointField's codes for INT32 and FLOAT32.
DATATYPES = {"i": 5, "f": 7}
NS_PER_S = 10**9
# A ROS stamp holds its seconds in 32 signed bits.
LAST_SECOND = 2**31 - 1


def require_libraries() -> None:
    try:
        import_module("mcap.writer")
        import_module("rosbags.typesys")
    except ImportError as error:
        raise ImportError(
            f"writing .mcap needs the mcap extra: pip install 'hankelbit[mcap]' ({error})"
        ) from None


def write_bag(
    file: BinaryIO,
    frames: Iterable[Numbered],
    frame_period_s: float | None,
    frame_id: str,
    start_s: float,
) -> int:
    """Writes one message a frame, stamped with the start time plus its number times the period."""
    from mcap.writer import CompressionType, Writer
    from rosbags.typesys import Stores, get_typestore

    period_s = _checked_period(frame_period_s)
    _check_frame_id(frame_id)
    seconds, fraction = divmod(check.positive("start_time_s", start_s, or_zero=True), 1)
    # Later releases of ROS 2 have the same layout of this message.
    store = get_typestore(Stores.ROS2_HUMBLE)
    types: dict[str, Any] = dict(store.types)
    fields = [
        types["sensor_msgs/msg/PointField"](name, offset, DATATYPES[kind.kind], 1)
        for name, (kind, offset, *_) in (CLOUD.fields or {}).items()
    ]
    # The bag is uncompressed, as `ros2 bag record` writes it by default.
    writer = Writer(file, compression=CompressionType.NONE)
    writer.start(profile="ros2")
    definition, _ = store.generate_msgdef(MESSAGE, ros_version=2)
    schema = writer.register_schema(MESSAGE, "ros2msg", definition.encode())
    # The ros2 profile requires this key. If it is empty, a player uses its default quality of
    # service.
    channel = writer.register_channel(TOPIC, "cdr", schema, {"offered_qos_profiles": ""})
    total = 0
    for number, points in frames:
        time_ns = int(seconds) * NS_PER_S + round((fraction + number * period_s) * NS_PER_S)
        if time_ns // NS_PER_S > LAST_SECOND:
            raise ValueError(f"frame {number} lies beyond the {LAST_SECOND:,} s of a ROS stamp")
        stamp = types["builtin_interfaces/msg/Time"](*divmod(time_ns, NS_PER_S))
        cloud = in_ros_axes(points)
        message = types[MESSAGE](
            header=types["std_msgs/msg/Header"](stamp, frame_id),
            height=1,
            width=len(cloud),
            fields=fields,
            is_bigendian=False,
            point_step=CLOUD.itemsize,
            row_step=cloud.nbytes,
            data=cloud.view(np.uint8),
            is_dense=True,
        )
        data = bytes(store.serialize_cdr(message, MESSAGE, little_endian=True))
        writer.add_message(channel, time_ns, data, time_ns, sequence=number % 2**32)
        total += len(cloud)
    writer.finish()  # type: ignore[no-untyped-call]
    return total


def _checked_period(frame_period_s: float | None) -> float:
    if frame_period_s is None:
        raise ValueError(
            "a .mcap stamps each frame with its time, so it needs frame_period_s; "
            "a configuration that states it gives config.waveform.frame_period_s"
        )
    period_s = check.number("frame_period_s", frame_period_s)
    if period_s * NS_PER_S < 1:
        raise ValueError(f"frame_period_s must be at least a nanosecond, got {period_s:g}")
    return period_s


def _check_frame_id(frame_id: str) -> None:
    check.instance("frame_id", frame_id, str)
    if not frame_id or frame_id[0] == "/" or " " in frame_id or not frame_id.isprintable():
        raise ValueError(
            f"the frame ID must be a name without spaces or a leading slash, got {frame_id!r}"
        )

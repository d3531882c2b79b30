"""Writes all bytes to an open stream, or fails once and names it."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO


class WholeWriter(io.RawIOBase):
    """Wraps a stream, and repeats each write until the stream has taken all of the bytes.

    An unbuffered stream may take only some bytes, and reports that only in what `write` returns.
    Closing the wrapper leaves the stream open.
    """

    def __init__(self, stream: BinaryIO, name: object = None) -> None:
        self._stream, self.failed = stream, False
        self._name = name or getattr(stream, "name", "the stream")

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    def write(self, data: Any) -> int:
        rest = bytes(data)
        size = len(rest)
        with self._naming():
            while rest:
                count: int | None = self._stream.write(rest)
                if count is None and not isinstance(self._stream, io.RawIOBase):
                    # A file-like object of the caller's own need not return a count.
                    break
                if not count:
                    raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
                rest = rest[count:]
        return size

    def flush(self) -> None:
        if not self.failed and not getattr(self._stream, "closed", False):
            with self._naming():
                self._stream.flush()

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failed = True
            if error.errno is not None and error.filename is None:
                error.filename = self._name
            raise

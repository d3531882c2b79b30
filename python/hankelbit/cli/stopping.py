"""Lets Ctrl-C, SIGTERM or a failing pipe end a command without losing what it has done."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NoReturn, TypeVar

T = TypeVar("T")


class Terminated(KeyboardInterrupt):
    """Raised on SIGTERM, so that partial files are removed as they are after Ctrl-C."""


def interrupt(number: int, _: object = None) -> NoReturn:
    raise Terminated("terminated") if number == signal.SIGTERM else KeyboardInterrupt("interrupted")


@contextmanager
def handling_signals(handler: Callable[[int, object], None]) -> Iterator[None]:
    """Installs `handler` for SIGINT and SIGTERM while the block runs.

    Only the main thread can install handlers. A signal that the caller ignores stays ignored.
    """
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    ours = threading.current_thread() is threading.main_thread()
    numbers = [n for n, old in before.items() if ours and old not in (signal.SIG_IGN, None)]
    for number in numbers:
        signal.signal(number, handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, before[number])


class EarlyEnd:
    """Ends the stream of frames cleanly on an interruption, so that the writer completes its file.

    `failures` are the types of error from the source that also end the stream in this way.
    """

    def __init__(self, failures: tuple[type[Exception], ...]) -> None:
        self._endings: tuple[type[BaseException], ...] = (KeyboardInterrupt, *failures)
        self._count = 0
        self._cause: BaseException | None = None
        self._writing = False

    def on_signal(self, number: int, _: object) -> None:
        """Defers a first signal until the frame is written. A second one interrupts at once."""
        try:
            interrupt(number)
        except KeyboardInterrupt as cause:
            if not self._writing or isinstance(self._cause, KeyboardInterrupt):
                raise
            self._cause = self._cause or cause

    def watch(self, frames: Iterable[T]) -> Iterator[T]:
        try:
            for frame in frames:
                self._writing = True
                self._count += 1
                yield frame
                if self._cause is not None:
                    return
                self._writing = False
        except self._endings as cause:
            if not self._count:
                raise
            self._cause = cause
        finally:
            self._writing = True

    def report(self, destination: str) -> None:
        """Raises the error that ended the stream early, if there was one."""
        if (cause := self._cause) is not None:
            kind = type(cause) if isinstance(cause, KeyboardInterrupt) else ValueError
            frames = f"{self._count:,} finished frame{'s' * (self._count > 1)}"
            raise kind(f"{str(cause) or 'interrupted'}; kept {frames} in {destination}")

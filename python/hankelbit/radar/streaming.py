"""Runs frames in order, here or on an executor, with a bounded number in flight."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from queue import SimpleQueue
from typing import Generic, TypeVar

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.radar.onebit_frame import OneBitFrame

Result = TypeVar("Result")
FIRST_JOBS = 2  # only so many jobs run until the first result, so that it arrives soon


class Capture(ABC):
    """Frames on disk, read one at a time. `hankelbit.io.open_capture` makes one.

    ``len(capture)`` counts the frames. ``capture[k]`` and iteration give each as a new complex64
    array, ``(loops, chirps in a loop, receivers, samples)``. Real samples are float32. There are no
    slices. It pickles as a reference to its files.
    """

    misread = False  # whether opening it warned that other settings read its words far better

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _read(self, index: int) -> Array:
        """A new complex64 or float32 array of the radar's frame shape."""

    def __getitem__(self, index: int) -> Array:
        return self._read(self._checked(index))

    def raw(self, index: int) -> "Array | OneBitFrame":
        """The frame as the radar delivered it: its samples, or its bits.

        Parameters
        ----------
        index
            From 0, or negative from the end.

        Returns
        -------
        ndarray or OneBitFrame
            The bits of a file of one-bit frames, undecoded. Otherwise ``capture[index]``.
        """
        return self[index]

    def _checked(self, index: int) -> int:
        if not -len(self) <= check.integer("index", index, -(2**62), 2**62) < len(self):
            raise IndexError(f"the capture has {len(self)} frames, so there is no frame {index}")
        return index % len(self)

    def __iter__(self) -> Iterator[Array]:
        return map(self._read, range(len(self)))


def in_order(
    jobs: Iterable[Callable[[], Result]], executor: Executor | None, in_flight: int
) -> Generator[Result, None, None]:
    """The jobs' results in order. Unlike Executor.map, it submits only `in_flight` at a time."""
    if executor is None:
        yield from (job() for job in jobs)
        return
    first_jobs = min(FIRST_JOBS, in_flight)
    feeder = _Feeder(jobs, executor, first_jobs)
    try:
        room = 1 + in_flight - first_jobs
        while (future := feeder.next()) is not None:
            yield future.result()
            feeder.allow(room)
            room = 1
    finally:
        feeder.close()


class _Feeder(Generic[Result]):
    """Submits from a thread, so that waiting for a live source holds back no finished result."""

    def __init__(self, jobs: Iterable[Callable[[], Result]], executor: Executor, room: int) -> None:
        self._submitted: SimpleQueue[Future[Result] | BaseException | None] = SimpleQueue()
        self._room, self._lock = threading.Semaphore(room), threading.Lock()
        self._closed = False
        self._current: Future[Result] | None = None
        # A daemon, because nothing can wake a source that never sends again.
        threading.Thread(target=self._feed, args=(iter(jobs), executor), daemon=True).start()

    def next(self) -> "Future[Result] | None":
        item = self._submitted.get()
        if isinstance(item, BaseException):
            raise item
        self._current = item
        return item

    def allow(self, count: int) -> None:
        self._room.release(count)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._room.release()
        self._submitted.put(self._current)
        while not self._submitted.empty():
            item = self._submitted.get()
            if item is not None and not isinstance(item, BaseException):
                item.cancel()

    def _feed(self, jobs: Iterator[Callable[[], Result]], executor: Executor) -> None:
        try:
            while self._room.acquire() and not self._closed and (job := next(jobs, None)):
                with self._lock:
                    if not self._closed:
                        self._submitted.put(executor.submit(job))
        except BaseException as error:  # raised again in the consumer, after the earlier results
            self._submitted.put(error)
        else:
            self._submitted.put(None)

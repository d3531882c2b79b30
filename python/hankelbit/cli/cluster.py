"""Runs frames on a Dask cluster, and says in one line what goes wrong there."""

import importlib.util
import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

POLL_S = 1


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """Yields the cluster's executor, and the number of frames that it can work on at once."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ImportError("--dask needs Dask: pip install 'dask[distributed]'") from None
    done = threading.Event()
    with _without_logs(), Client(address) as client:
        try:
            _require_package(client)
            threads = sum(client.nthreads().values())
            threading.Thread(target=_watch, args=(client, address, done), daemon=True).start()
            yield client.get_executor(pure=False), max(8, threads)
        except KilledWorker as error:
            raise OSError(
                f"the Dask worker at {error.last_worker.address} died while processing a frame, "
                "as did those that tried it before; see its log, and its memory limit"
            ) from None
        except Exception as error:
            # Dask reports a closed scheduler by half a dozen types of exception.
            if not isinstance(error, CancelledError) and client.status == "running":
                raise
            raise OSError(f"the Dask scheduler at {address} has closed") from None
        finally:
            done.set()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Turns logging off, because Dask logs a traceback for each failure that it also raises."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _require_package(client: Any) -> None:
    find = importlib.util.find_spec
    found = {"scheduler": client.run_on_scheduler(find, "hankelbit")}
    found |= {f"worker at {at}": spec for at, spec in client.run(find, "hankelbit").items()}
    for name, spec in found.items():
        if spec is None:
            raise ImportError(f"the Dask {name} cannot import hankelbit; install it there")


def _watch(client: Any, address: str, done: threading.Event) -> None:
    """Warns if the cluster has no workers. It is no error, as a job queue may yet start some."""
    # The main thread reports a lost scheduler.
    with suppress(Exception):
        while client.nthreads():
            if done.wait(POLL_S):
                return
        warnings.warn(
            f"the Dask scheduler at {address} has no workers, or they died; waiting for one",
            stacklevel=1,
        )

"""Processes for a build's steps, which never outlive it and never run the user's script again."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import Any, Self

from pynma.report.figures.sharing import process_count

_MOST_WORKERS = 8  # each fit runs its chains on cores of their own


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return 1 if multiprocessing.current_process().daemon else min(cores, _MOST_WORKERS)


class Workers:
    """With one core the work is done in this process, as it is submitted."""

    def __init__(self) -> None:
        self.count = core_count()
        self._pool: ProcessPoolExecutor | None = None
        self._others = set(multiprocessing.active_children())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self._pool:
            for process in set(multiprocessing.active_children()) - self._others if error else ():
                process.kill()
            self._pool.shutdown(cancel_futures=True)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self.count == 1:
            done: Future[Any] = Future()
            try:
                done.set_result(function(*arguments))
            except Exception as error:
                done.set_exception(error)
            return done
        if not self._pool:
            # A fork has the imports for nothing, and shares their memory.
            context = multiprocessing.get_context("fork" if process_count() > 1 else "spawn")
            self._pool = ProcessPoolExecutor(self.count, context, _follow_parent)
        with _main_hidden(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # it counts idle native threads
            return self._pool.submit(function, *arguments)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned process imports the main module, which an unguarded script would not survive."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the build ends its workers itself

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()

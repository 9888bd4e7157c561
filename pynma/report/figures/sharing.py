"""Sharing work with copies of this process, where making a copy is safe."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar

_MOST_PROCESSES = 4
_Result = TypeVar("_Result")


def process_count() -> int:
    """Only a fork shares the posterior and the imports for nothing, and never runs the user's
    script again. It is unsafe off Linux, or beside another thread, as in a notebook."""
    if sys.platform != "linux" or multiprocessing.parent_process():
        return 1
    # A progress bar leaves a thread asleep, which holds nothing that a copy needs.
    threads = [t for t in threading.enumerate() if not type(t).__module__.startswith("tqdm")]
    return min(len(os.sched_getaffinity(0)), _MOST_PROCESSES) if len(threads) == 1 else 1


def shared_out(tasks: Sequence[Callable[[], _Result]], costs: Sequence[float]) -> list[_Result]:
    """Each task's result. What a copy fails to do is done here, so its error is raised here."""
    shares: list[list[int]] = [[] for _ in range(max(1, min(process_count(), len(tasks))))]
    for number in sorted(range(len(tasks)), key=lambda number: -costs[number]):
        min(shares, key=lambda share: sum(costs[n] for n in share)).append(number)
    copies = []
    try:
        for share in shares[1:]:
            with suppress(OSError):  # no memory for a copy
                copies.append(_start({number: tasks[number] for number in share}))
        results = {number: tasks[number]() for number in shares[0]}
        for _, pipe in copies:
            with suppress(EOFError, OSError):
                theirs, messages = pipe.recv()
                results |= theirs
                for text, category in messages:
                    warnings.warn(text, category, stacklevel=2)
    finally:
        for process, pipe in copies:
            process.kill()
            process.join()
            pipe.close()
    return [results[n] if n in results else task() for n, task in enumerate(tasks)]


def _start(
    tasks: dict[int, Callable[[], _Result]],
) -> tuple[multiprocessing.process.BaseProcess, Connection]:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        receiver.close()
        with suppress(BaseException), warnings.catch_warnings(record=True) as caught:
            results = {number: task() for number, task in tasks.items()}
            sender.send((results, [(str(found.message), found.category) for found in caught]))

    process = context.Process(target=work, daemon=True)
    with sender, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # it counts idle native threads too
        process.start()
    return process, receiver

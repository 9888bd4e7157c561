"""What a Stan engine must do."""

import io
import re
import threading
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pynma.arrays import Floats
from pynma.resources import resource

MAX_TREE_DEPTH = 10
Progress = Callable[[int, int], None]  # a chain, from 1, and the iterations that it has done


@dataclass(frozen=True)
class Run:
    """The settings of one run of NUTS."""

    seed: int
    warmup: int
    draws: int  # kept, in each chain
    target_accept: float
    thin: int = 1

    @property
    def iterations(self) -> int:
        return self.warmup + self.draws * self.thin


@dataclass(frozen=True, eq=False)
class Chains:
    values: Floats  # chains × draws × parameters, in the program's order
    divergent: NDArray[np.bool_]  # chains × draws
    tree_depth: Floats


class Engine(Protocol):
    def version(self) -> Mapping[str, str]: ...

    def sample(
        self,
        code: str,
        data: Mapping[str, Any],
        starts: list[dict[str, Floats]],
        run: Run,
        progress: Progress | None,
    ) -> Chains:
        """Run one chain from each set of starting values, in parallel."""


def printed_progress(progress: Progress | None) -> AbstractContextManager[object]:
    """Both engines report progress only by printing it. This reads that, and shows none of it."""
    return redirect_stdout(_ProgressReader(progress)) if progress else nullcontext()


class _ProgressReader(io.StringIO):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self.progress, self.lock = progress, threading.Lock()

    def write(self, text: str) -> int:
        if match := re.match(r"Chain \[(\d+)\] Iteration:\s*(\d+)", text):
            with self.lock:  # cmdstanpy prints from a thread for each chain
                self.progress(int(match[1]), int(match[2]))
        return len(text)


def stan_program(name: str) -> str:
    return resource("stan", f"{name}.stan").read_text(encoding="utf-8")

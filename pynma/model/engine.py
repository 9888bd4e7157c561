"""What a Stan engine must do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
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
        data: Mapping[str, Any],
        starts: list[dict[str, Floats]],
        run: Run,
        progress: Progress | None,
    ) -> Chains:
        """Run one chain from each set of starting values, in parallel."""


def program_path() -> Path:
    return resource("stan", "mspline_nma.stan")


def open_engine(name: str) -> Engine:
    if name == "cmdstan":
        from pynma.model.engine_cmdstan import CmdStanEngine

        return CmdStanEngine()
    from pynma.model.engine_embedded import EmbeddedEngine

    return EmbeddedEngine()

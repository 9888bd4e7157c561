"""stanli: Stan's own compiler and NUTS in a wheel, with no C++ toolchain."""

import sys
import threading
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.errors import InputError
from pynma.sampling.engine import MAX_TREE_DEPTH, Chains, Progress, Run, printed_progress

_BUILDING = threading.Lock()


class EmbeddedEngine:
    def version(self) -> Mapping[str, str]:
        return {"stanli": version("stanli")}

    def sample(
        self,
        code: str,
        data: Mapping[str, Any],
        starts: list[dict[str, Floats]],
        run: Run,
        progress: Progress | None,
    ) -> Chains:
        model = _build(code, data)
        try:
            with printed_progress(progress):
                result = model.sample(
                    chains=len(starts),
                    inits=np.array([np.concatenate(list(start.values())) for start in starts]),
                    seed=run.seed,
                    warmup=run.warmup,
                    samples=run.draws * run.thin,
                    thin=run.thin,
                    delta=run.target_accept,
                    max_depth=MAX_TREE_DEPTH,
                    refresh=50 if progress else 0,
                )
        except RuntimeError as error:
            raise InputError(
                f"Stan could not sample this model ({error}). Try a simpler model (for a spline, "
                "fewer --n-knots) or tighter priors (--prior)."
            ) from error
        shape = (len(starts), run.draws)
        return Chains(
            result.draws(),
            result["divergent__"].reshape(shape) > 0,
            result["treedepth__"].reshape(shape),
        )


def log_density(code: str, data: Mapping[str, Any]) -> Callable[[Floats], tuple[float, Floats]]:
    """The program's log density and its gradient; minus infinity where it cannot be evaluated."""
    model = _build(code, data)

    def evaluate(point: Floats) -> tuple[float, Floats]:
        try:
            value, gradient = model.log_prob_grad(point)
        except RuntimeError:
            return -np.inf, np.zeros(len(point))
        return (value, gradient) if np.isfinite(gradient.sum()) else (-np.inf, np.zeros(len(point)))

    return evaluate


def _build(code: str, data: Mapping[str, Any]) -> Any:
    with _BUILDING:
        return _stanli().Model(mir=_compiled(code), data=dict(data))


@cache
def _compiled(code: str) -> str:
    try:
        return str(_stanli().stan_to_mir(code))
    except (RuntimeError, OSError) as error:
        # On Windows the compiler is a program of its own, which policy or antivirus can block.
        raise InputError(
            f"The Stan compiler did not run ({str(error).strip()}). {_unblock()}"
        ) from error


def _stanli() -> ModuleType:
    try:
        return import_module("stanli")
    except (ImportError, OSError) as error:
        raise InputError(f"The Stan engine did not load ({error}). {_unblock()}") from error


def _unblock() -> str:
    return (
        f"If this computer blocks unknown programs, ask for those of the package stanli, under "
        f"{sys.prefix}, to be allowed. Windows on ARM needs the x64 Python. Otherwise install "
        f"pynma again. Then check with: pynma doctor"
    )

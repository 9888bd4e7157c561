"""Running NUTS on a program, with another try where the diagnostics ask for one."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pynma.arrays import Floats
from pynma.effects.blocks import Draws
from pynma.effects.spec import SamplerSpec
from pynma.sampling.diagnostics import Diagnostics, diagnose, diverges, mixes_slowly
from pynma.sampling.embedded import EmbeddedEngine, log_density
from pynma.sampling.engine import MAX_TREE_DEPTH, Engine, Run
from pynma.sampling.progress import progress_bar

WARMUP = 300
QUADRATURE_TOLERANCE = 0.02
TARGET_ACCEPTS = (0.9, 0.98, 0.998)
_THINNING = 4
# Past this mean tree depth, a fit that has converged is not run again just to lose a caution.
_COSTLY_DEPTH = 5.5
# With fewer draws than this, slow mixing is the user's choice and not worth a second run.
_FULL_RUN = 2000


@dataclass(frozen=True, eq=False)
class Program:
    """A Stan program whose parameters are unconstrained vectors, named ``raw_*``."""

    code: str
    data: Mapping[str, Any]
    centre: Mapping[str, Floats]  # of each parameter's posterior, in the program's order
    width: Mapping[str, float]  # chains start up to this far from it, which is wider than that
    decode: Callable[[Floats], Draws]  # from draws × all those parameters
    named: Callable[[Draws], Mapping[str, Floats]]  # what summaries list
    watched: Callable[[Draws], Mapping[str, Floats]] = lambda draws: {}  # what else must converge


@dataclass(frozen=True)
class LikelihoodChecks:
    """How far each approximation moves the log-likelihood; None where nothing was measured."""

    quadrature_nodes: int | None = None  # None: the draws come from the exact likelihood
    quadrature_error: float | None = None
    integration_error: float | None = None
    at_mode: float | None = None  # the log-likelihood itself there, where AIC can count parameters


@dataclass(frozen=True, eq=False)
class Sample:
    run: Run  # as it was run, after any tuning
    draws: Draws
    diagnostics: Diagnostics
    mixing: Mapping[str, list[float]]  # R-hat, bulk ESS and tail ESS by parameter
    checks: LikelihoodChecks = field(default_factory=LikelihoodChecks)


def open_engine(name: str) -> Engine:
    if name == "cmdstan":
        from pynma.sampling.cmdstan import CmdStanEngine

        return CmdStanEngine()
    return EmbeddedEngine()


def run_chains(program: Program, sampler: SamplerSpec, progress: bool) -> Sample:
    engine, starts = open_engine(sampler.engine), _starting_values(program, sampler)
    warmup = WARMUP if sampler.warmup is None else sampler.warmup
    run = Run(sampler.seed, warmup, sampler.draws, sampler.target_accept or TARGET_ACCEPTS[0])
    while True:
        with progress_bar(run, sampler.chains, progress) as advance:
            chains = engine.sample(program.code, program.data, starts, run, advance)
        draws = program.decode(chains.values.reshape(sampler.chains * run.draws, -1))
        diagnostics, mixing = diagnose(program.named(draws), program.watched(draws), chains)
        following = _more_careful(run, diagnostics, chains.tree_depth.mean(), sampler)
        if following == run:
            return Sample(run, draws, diagnostics, mixing)
        say(progress, "The chains struggled; sampling again with more care.")
        run = following


def say(progress: bool, message: str) -> None:
    if progress:
        print(message, file=sys.stderr)


def _starting_values(program: Program, sampler: SamplerSpec) -> list[dict[str, Floats]]:
    """Spread wider than the posterior, so that R-hat can tell if the chains fail to meet."""
    generator, density = (
        np.random.default_rng(sampler.seed),
        log_density(program.code, program.data),
    )
    sizes = [len(values) for values in program.centre.values()]
    centre = np.concatenate(list(program.centre.values()))
    width = np.repeat([program.width[name] for name in program.centre], sizes)
    # A flat posterior can end in a wall, and a chain that starts high on it never leaves.
    lowest = density(centre)[0] - 10 * len(centre)
    starts = []
    for _ in range(sampler.chains):
        offset = width * generator.uniform(-1, 1, len(centre))
        for _ in range(30):
            if density(centre + offset)[0] > lowest:
                break
            offset /= 2
        parts = np.split(centre + offset, np.cumsum(sizes)[:-1])
        starts.append(dict(zip(program.centre, parts, strict=True)))
    return starts


def _more_careful(run: Run, diagnostics: Diagnostics, depth: float, sampler: SamplerSpec) -> Run:
    """Smaller steps after divergences and a longer run after slow mixing, unless set by hand."""
    if sampler.warmup is not None or sampler.target_accept is not None:
        return run
    if depth > (_COSTLY_DEPTH if diagnostics.converged else MAX_TREE_DEPTH - 0.5):
        return run
    if diverges(diagnostics) and run.target_accept < TARGET_ACCEPTS[-1]:
        accept = TARGET_ACCEPTS[TARGET_ACCEPTS.index(run.target_accept) + 1]
        return replace(run, target_accept=accept, warmup=2 * WARMUP)
    if mixes_slowly(diagnostics) and diagnostics.draws >= _FULL_RUN:
        return replace(run, thin=_THINNING, warmup=max(run.warmup, 3 * WARMUP))
    return run

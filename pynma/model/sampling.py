"""Fitting a design: pilot, NUTS, checks, and another try where the checks ask for one."""

import platform
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from pynma import __version__
from pynma.arrays import Floats
from pynma.model import approximation_checks as checks
from pynma.model.design import Design
from pynma.model.diagnostics import Diagnostics, diagnose
from pynma.model.draws import Draws
from pynma.model.engine import MAX_TREE_DEPTH, Engine, Run, open_engine
from pynma.model.engine_embedded import log_density
from pynma.model.likelihood_data import LikelihoodData
from pynma.model.observations import gather_observations
from pynma.model.pilot import anchored_transport, tuned_transport
from pynma.model.pointwise import cross_validate
from pynma.model.posterior import LikelihoodChecks, Posterior
from pynma.model.progress import progress_bar
from pynma.model.spec import SamplerSpec
from pynma.model.stan_data import model_data
from pynma.model.transport import Transport

QUADRATURE_NODES = (4, 6, 9, 14)
WARMUP = 300
TARGET_ACCEPTS = (0.9, 0.98, 0.998)
_PILOT_DRAWS = 30
_THINNING = 4
# Past this mean tree depth, a fit that has converged is not run again just to lose a caution.
_COSTLY_DEPTH = 5.5
# With fewer draws than this, slow mixing is the user's choice and not worth a second run.
_FULL_RUN = 2000


@dataclass(frozen=True, eq=False)
class _Sample:
    run: Run
    draws: Draws
    diagnostics: Diagnostics
    mixing: Mapping[str, list[float]]


def sample_posterior(
    design: Design, sampler: SamplerSpec, warnings: Sequence[str] = (), progress: bool = False
) -> Posterior:
    engine = open_engine(sampler.engine)
    # The matrices are small, and more threads would change the rounding and so the draws.
    with threadpool_limits(1):
        observations = gather_observations(design)
        transport, raw_scale = pilot(LikelihoodData(design, observations, QUADRATURE_NODES[0]))
        nodes = None if sampler.exact_likelihood else _enough_nodes(transport, raw_scale)
        data = replace(transport.data, nodes=nodes)
        sample = _sample(data, transport, raw_scale, sampler, engine, progress)
        error = None if nodes is None else checks.quadrature_error(data, sample.draws)
        if error is not None and not error <= checks.QUADRATURE_TOLERANCE:
            _say(progress, f"The quadrature was off by {error:.2g}; sampling again without it.")
            data = replace(data, nodes=None)
            sample = _sample(data, transport, raw_scale, sampler, engine, progress)
        integration = checks.integration_error(data, sample.draws) if design.points else None
        pointwise = cross_validate(design, sample.draws, observations)
    if integration is not None and integration > checks.INTEGRATION_TOLERANCE:
        count = design.spec.integration_points
        warnings = [
            *warnings,
            f"{count} integration points are too few: more could move the estimates by up to "
            f"{integration:.2f} posterior SD. Try --integration-points {4 * count}.",
        ]
    versions = {
        "pynma": __version__,
        **engine.version(),
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
    }
    return Posterior(
        design,
        sampler,
        sample.run,
        sample.draws,
        sample.diagnostics,
        sample.mixing,
        pointwise,
        LikelihoodChecks(data.nodes, error, integration),
        tuple(warnings),
        versions,
    )


def pilot(data: LikelihoodData) -> tuple[Transport, Floats]:
    """The change of variables, and a typical ``raw_scale``."""
    start = anchored_transport(data)
    transport, raw_scale = tuned_transport(start, log_density(model_data(data) | start.stan_data()))
    if data.design.spec.cure and data.typical is None:
        return pilot(replace(data, typical=transport.decode(transport.point(raw_scale)[None])))
    return transport, raw_scale


def _enough_nodes(transport: Transport, raw_scale: Floats) -> int | None:
    """The smallest quadrature that should pass its check, judged on draws from the pilot."""
    centre = transport.point(raw_scale)
    noise = np.random.default_rng(0).standard_normal((_PILOT_DRAWS, len(centre)))
    noise[:, : len(raw_scale)] *= 0.3
    draws = transport.decode(centre + noise)
    for nodes in QUADRATURE_NODES:
        error = checks.quadrature_error(replace(transport.data, nodes=nodes), draws)
        if error < checks.QUADRATURE_TOLERANCE / 4:
            return nodes
    return None


def _sample(
    data: LikelihoodData,
    transport: Transport,
    raw_scale: Floats,
    sampler: SamplerSpec,
    engine: Engine,
    progress: bool,
) -> _Sample:
    stan_data = model_data(data) | transport.stan_data()
    starts = _starting_values(stan_data, transport, raw_scale, sampler)
    warmup = WARMUP if sampler.warmup is None else sampler.warmup
    run = Run(sampler.seed, warmup, sampler.draws, sampler.target_accept or TARGET_ACCEPTS[0])
    while True:
        with progress_bar(run, sampler.chains, progress) as advance:
            chains = engine.sample(stan_data, starts, run, advance)
        draws = transport.decode(chains.values.reshape(sampler.chains * run.draws, -1))
        diagnostics, mixing = diagnose(data.design, draws, chains)
        following = _more_careful(run, diagnostics, chains.tree_depth.mean(), sampler)
        if following == run:
            return _Sample(run, draws, diagnostics, mixing)
        _say(progress, "The chains struggled; sampling again with more care.")
        run = following


def _starting_values(
    stan_data: Mapping[str, Any], transport: Transport, raw_scale: Floats, sampler: SamplerSpec
) -> list[dict[str, Floats]]:
    """Spread wider than the posterior, so that R-hat can tell if the chains fail to meet."""
    generator, density = np.random.default_rng(sampler.seed), log_density(stan_data)
    sizes = transport.sizes
    centre = transport.point(raw_scale)
    width = np.where(np.arange(len(centre)) < len(raw_scale), 0.7, 2.0)
    # A flat posterior can end in a wall, and a chain that starts high on it never leaves.
    lowest = density(centre)[0] - 10 * len(centre)
    starts = []
    for _ in range(sampler.chains):
        offset = width * generator.uniform(-1, 1, len(centre))
        for _ in range(10):
            if density(centre + offset)[0] > lowest:
                break
            offset /= 2
        parts = np.split(centre + offset, np.cumsum(list(sizes.values()))[:-1])
        starts.append(dict(zip(sizes, parts, strict=True)))
    return starts


def _more_careful(run: Run, diagnostics: Diagnostics, depth: float, sampler: SamplerSpec) -> Run:
    """Smaller steps after divergences and a longer run after slow mixing, unless set by hand."""
    if sampler.warmup is not None or sampler.target_accept is not None:
        return run
    if depth > (_COSTLY_DEPTH if diagnostics.converged else MAX_TREE_DEPTH - 0.5):
        return run
    if diagnostics._diverges(level=0) and run.target_accept < TARGET_ACCEPTS[-1]:
        accept = TARGET_ACCEPTS[TARGET_ACCEPTS.index(run.target_accept) + 1]
        return replace(run, target_accept=accept, warmup=2 * WARMUP)
    if diagnostics._mixes_slowly(level=0) and diagnostics.draws >= _FULL_RUN:
        return replace(run, thin=_THINNING, warmup=max(run.warmup, 3 * WARMUP))
    return run


def _say(progress: bool, message: str) -> None:
    if progress:
        print(message, file=sys.stderr)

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
from pynma.model.engine import Engine, Run, open_engine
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

QUADRATURE_NODES = 5
WARMUP = 300
TARGET_ACCEPTS = (0.9, 0.98, 0.998)
_THINNING = 4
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
        nodes = None if sampler.exact_likelihood else QUADRATURE_NODES
        data = LikelihoodData(design, observations, nodes)
        sample = _sample(data, sampler, engine, progress)
        error = None if nodes is None else checks.quadrature_error(data, sample.draws)
        if error is not None and not error <= checks.QUADRATURE_TOLERANCE:
            _say(progress, f"The quadrature was off by {error:.2g}; sampling again without it.")
            data = replace(data, nodes=None)
            sample = _sample(data, sampler, engine, progress)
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


def prepare(data: LikelihoodData) -> tuple[dict[str, Any], Transport, Floats]:
    """Stan's data, the change of variables in it, and a typical ``raw_scale``."""
    common, start = model_data(data), anchored_transport(data)
    transport, raw_scale = tuned_transport(start, log_density(common | start.stan_data()))
    if data.design.spec.cure and data.typical is None:
        centre = np.pad(raw_scale, (0, sum(transport.sizes.values()) - len(raw_scale)))
        return prepare(replace(data, typical=transport.decode(centre[None])))
    return common | transport.stan_data(), transport, raw_scale


def _sample(data: LikelihoodData, sampler: SamplerSpec, engine: Engine, progress: bool) -> _Sample:
    stan_data, transport, raw_scale = prepare(data)
    starts = _starting_values(stan_data, transport, raw_scale, sampler)
    warmup = WARMUP if sampler.warmup is None else sampler.warmup
    run = Run(sampler.seed, warmup, sampler.draws, sampler.target_accept or TARGET_ACCEPTS[0])
    while True:
        with progress_bar(run, sampler.chains, progress) as advance:
            chains = engine.sample(stan_data, starts, run, advance)
        draws = transport.decode(chains.values.reshape(sampler.chains * run.draws, -1))
        diagnostics, mixing = diagnose(data.design, draws, chains)
        following = _more_careful(run, diagnostics, sampler)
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
    centre = np.pad(raw_scale, (0, sum(sizes.values()) - len(raw_scale)))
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


def _more_careful(run: Run, diagnostics: Diagnostics, sampler: SamplerSpec) -> Run:
    """Smaller steps after divergences and a longer run after slow mixing, unless set by hand."""
    if sampler.warmup is not None or sampler.target_accept is not None:
        return run
    if diagnostics.max_treedepth_hits > diagnostics.draws / 4:
        return run  # already as slow as it gets
    if diagnostics._diverges(level=0) and run.target_accept < TARGET_ACCEPTS[-1]:
        accept = TARGET_ACCEPTS[TARGET_ACCEPTS.index(run.target_accept) + 1]
        return replace(run, target_accept=accept, warmup=2 * WARMUP)
    if diagnostics._mixes_slowly(level=0) and diagnostics.draws >= _FULL_RUN:
        return replace(run, thin=_THINNING, warmup=max(run.warmup, 3 * WARMUP))
    return run


def _say(progress: bool, message: str) -> None:
    if progress:
        print(message, file=sys.stderr)

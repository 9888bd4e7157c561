"""Fitting one model, or many."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import fields
from typing import Any

import pandas as pd

from pynma.data.network import Network
from pynma.errors import InputError, require_one_of, warn
from pynma.inference.fit import Fit
from pynma.inference.loo import pareto_warnings
from pynma.inference.misfit import with_misfits
from pynma.model.design import Design
from pynma.model.evidence import gather_evidence
from pynma.model.planning import plan
from pynma.model.posterior import Posterior
from pynma.model.sampling import sample_posterior
from pynma.model.spec import SIDE_TABLES, ModelSpec, SamplerSpec

Job = tuple[Design, SamplerSpec, list[str]]


def fit(network: Network, *, progress: bool = True, **options: Any) -> Fit:
    """Fit the M-spline network meta-analysis.

    The options are the flags of ``pynma fit``, with underscores, as in
    ``fit(network, hazards="ph", effects="random", priors={"tau": "half_normal(0.5)"})``.

    - Model: ``hazards``, ``effects``, ``reference``, ``degree``, ``n_knots``, ``knot_rule``,
      ``knots``, ``priors``, ``random_departures``, ``ume``, ``split``.
    - Covariates: ``prognostic``, ``modifiers``, ``shared_modifiers``, ``shape_covariates``,
      ``shape_modifiers``, ``stratify_by``, ``summaries``, ``marginals``, ``integration_points``.
    - Long term: ``external``, ``background``, ``demographics``, ``cure``.
    - Sampler: ``seed``, ``chains``, ``warmup``, ``draws``, ``target_accept``, ``engine``,
      ``exact_likelihood``.

    Tables are paths or frames. A poor fit is returned with a ``PynmaWarning``.
    """
    return run_job(plan_job(network, options), progress)


def fit_many(
    network: Network,
    models: Mapping[str, Mapping[str, Any]],
    *,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> dict[str, Fit]:
    """Fit several named models. Each one's options override the common ``options``.

    With an ``executor`` (a process pool, or ``dask.distributed.Client().get_executor()``) the
    fits run on it, and give the same results.
    """
    jobs = {name: plan_job(network, {**options, **own}) for name, own in models.items()}
    if executor is None:
        posteriors = {name: _sample(job, progress) for name, job in jobs.items()}
    else:
        futures = {name: executor.submit(_sample, job, False) for name, job in jobs.items()}
        try:
            posteriors = {name: future.result() for name, future in futures.items()}
        finally:
            for future in futures.values():
                future.cancel()
    fits = {name: Fit(posterior) for name, posterior in posteriors.items()}
    for name, each in fits.items():
        for message in fit_warnings(each):
            if message not in jobs[name][2]:
                warn(f"{name}: {message}")
    return fits


def plan_job(network: Network, options: Mapping[str, Any]) -> Job:
    """Everything before sampling: all bad input is refused here."""
    if not isinstance(network, Network):
        hint = "pynma.Network(frame)" if isinstance(network, pd.DataFrame) else "pynma.read_network"
        raise InputError(f"The data to fit must be a Network. Make one with {hint}.")
    groups = [[field.name for field in fields(kind)] for kind in (ModelSpec, SamplerSpec)]
    for name in options:
        require_one_of("option", name, [*groups[0], *groups[1], *SIDE_TABLES])
    model, sampler, tables = (
        {name: options[name] for name in names if options.get(name) is not None}
        for names in (*groups, SIDE_TABLES)
    )
    spec, sampler_spec = ModelSpec(**model), SamplerSpec(**sampler)
    design, cautions = plan(gather_evidence(network, **tables), spec)
    for message in cautions:
        warn(message)
    return design, sampler_spec, cautions


def run_job(job: Job, progress: bool) -> Fit:
    result = Fit(_sample(job, progress))
    for message in fit_warnings(result):
        if message not in job[2]:
            warn(message)
    return result


def fit_warnings(result: Fit) -> list[str]:
    """What every output of this fit should say."""
    posterior = result._posterior
    poor = [] if posterior.diagnostics._clean else [posterior.diagnostics.message]
    return [*posterior.warnings, *(posterior.misfits or ()), *pareto_warnings(posterior), *poor]


def _sample(job: Job, progress: bool) -> Posterior:
    return with_misfits(sample_posterior(*job, progress=progress))

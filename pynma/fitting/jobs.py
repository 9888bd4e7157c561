"""Fitting one model, or many. Each is planned first, so bad input stops them all from running."""

import platform
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from threadpoolctl import threadpool_limits

from pynma import __version__
from pynma.data.network import Network, with_settings
from pynma.effects.evidence import Evidence, gather_evidence, populations
from pynma.effects.evidence_checks import evidence_cautions
from pynma.effects.integration import INTEGRATION_TOLERANCE
from pynma.effects.observations import gather_observations
from pynma.effects.planning import plan
from pynma.effects.spec import ModelSpec, SamplerSpec
from pynma.errors import InputError, PynmaWarning, require_one_of, warn
from pynma.families.average import AverageModel
from pynma.families.likelihood import unit_log_likelihoods
from pynma.families.model import Model
from pynma.families.ratios_only import without_curves
from pynma.families.registry import FAMILIES, model_class
from pynma.fitting.averaging import averaged
from pynma.fitting.description import labels_of
from pynma.fitting.misfit import with_misfits
from pynma.fitting.posterior import Posterior
from pynma.notices import Notice, Weight, said_once
from pynma.sampling.loo import cross_validate
from pynma.sampling.nuts import open_engine
from pynma.settings.model import FITTING, MODEL, SAMPLER, SIDE_TABLES


@dataclass(frozen=True, eq=False)
class Job:
    model: Model
    sampler: SamplerSpec
    cautions: tuple[Notice, ...]  # already given as warnings


def plan_job(network: Network, options: Mapping[str, Any]) -> Job:
    """Everything before sampling. An option that is None keeps its default."""
    if not isinstance(network, Network):
        hint = "pynma.Network(frame)" if isinstance(network, pd.DataFrame) else "pynma.read_network"
        raise InputError(f"The data to fit must be a Network. Make one with {hint}.")
    for name in options:
        require_one_of("option", name, FITTING)
    labels = labels_of(network).changed(options.get("endpoint"), options.get("title"))
    if labels != labels_of(network):
        network = with_settings(network, **asdict(labels))
    spec, sampler, tables = (
        {name: options[name] for name in names if options.get(name) is not None}
        for names in (MODEL, SAMPLER, SIDE_TABLES)
    )
    if spec.get("family") == "royston-parmar":
        spec.setdefault("n_knots", 2)
    model_spec, sampler_spec = ModelSpec(**spec), SamplerSpec(**sampler)
    require_one_of("--family", model_spec.family, FAMILIES)
    model_spec, unused = (
        (model_spec, []) if populations(network) else without_curves(model_spec, tables)
    )
    return job_for(gather_evidence(network, **tables), model_spec, sampler_spec, unused)


def job_for(
    evidence: Evidence, spec: ModelSpec, sampler: SamplerSpec, unused: Sequence[Notice] = ()
) -> Job:
    design, shared = plan(evidence, spec)
    model, own = model_class(design).plan(design)
    cautions = (*unused, *shared, *evidence_cautions(model, model.constant_ratios), *own)
    for message in cautions:
        warn(message)
    return Job(model, sampler, cautions)


def refitted(
    fit: Posterior, evidence: Evidence, changes: Mapping[str, Any] | None = None
) -> Posterior:
    """The same model or average, but for ``changes``, on other evidence. It gives no warnings."""
    if isinstance(fit.model, AverageModel):
        members = {
            name: refitted(member, evidence, changes) for name, member in fit.members.items()
        }
        return averaged(members, np.array(list(fit.model.weights.values())), fit.model.method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PynmaWarning)
        spec = replace(fit.spec, **changes or {})
        return sample_posterior(job_for(evidence, spec, fit.sampler), False)


def run_jobs(
    jobs: Mapping[str, Job],
    executor: Executor | None = None,
    progress: bool = False,
    quiet: bool = False,
) -> dict[str, Posterior]:
    """Each fit's warnings are given under its name, if it has one, or if ``quiet`` only logged."""
    if executor is None:
        fits = {name: sample_posterior(job, progress) for name, job in jobs.items()}
    else:
        futures = {
            name: executor.submit(sample_posterior, job, False) for name, job in jobs.items()
        }
        try:
            fits = {name: future.result() for name, future in futures.items()}
        finally:
            for future in futures.values():
                future.cancel()
    for notice in said_once(
        notice.of(name)
        for name, fit in fits.items()
        for notice in fit.notices
        if notice not in jobs[name].cautions
    ):
        warn(notice.changed(weight=Weight.NOTE) if quiet else notice)
    return fits


def sample_posterior(job: Job, progress: bool) -> Posterior:
    model, cautions = job.model, list(job.cautions)
    versions = {"pynma": __version__, **open_engine(job.sampler.engine).version()}
    versions |= {
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
    }
    # The matrices are small, and more threads would change the rounding and so the draws.
    with threadpool_limits(1):
        seen = gather_observations(model, model.constant_ratios)
        found = model.sample(seen, job.sampler, progress)
        each = unit_log_likelihoods(model, found.draws, seen)
        pointwise = cross_validate(each, seen, len(found.draws))
    if (error := found.checks.integration_error or 0) > INTEGRATION_TOLERANCE:
        count = model.spec.integration_points
        cautions.append(
            Notice(
                "integration",
                f"{count} integration points are too few: more could move the estimates by up to "
                f"{error:.2f} posterior SD.",
                f"Try --integration-points {4 * count}.",
                setting="integration_points",
            )
        )
    cautions += model.cautions(found.draws)
    sampled = found.run, found.draws, found.diagnostics, found.mixing, found.checks
    return with_misfits(
        Posterior(model, job.sampler, *sampled, pointwise, tuple(cautions), versions)
    )

"""Fitting models, and comparing them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import pandas as pd

from pynma.api.fit import Fit, posterior_of
from pynma.api.keywords import spelt_out
from pynma.data.network import Network
from pynma.errors import numbered, warn
from pynma.fitting import averaging, comparison
from pynma.fitting.inconsistency import Inconsistency, fit_inconsistency_models
from pynma.fitting.jobs import plan_job, run_jobs
from pynma.settings.model import FITTING


@spelt_out(FITTING)
def fit(network: Network, *, progress: bool = True, **options: Any) -> Fit:
    """Fit the network meta-analysis.

    The keywords are the flags of ``pynma fit``, and docs/model.md says what to choose. Tables are
    paths or frames. A poor fit is returned with a ``PynmaWarning``.

    >>> proportional = pynma.fit(network, hazards="ph", priors={"d": "normal(0, 2)"})
    >>> list(proportional.summary().columns[:5])
    ['mean', 'sd', 'q2.5', 'q50', 'q97.5']
    """
    return Fit(run_jobs({"": plan_job(network, options)}, progress=progress)[""])


@spelt_out(FITTING)
def fit_many(
    network: Network,
    models: Mapping[str, Mapping[str, Any]],
    *,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> dict[str, Fit]:
    """Fit several named models. Each one's keywords override the common ones.

    With an ``executor`` (a process pool, or ``dask.distributed.Client().get_executor()``) the
    fits run on it, and give the same results.

    >>> models = {"few": {"n_knots": 3}, "more": {"n_knots": 5}}
    >>> list(pynma.fit_many(network, models, hazards="ph"))
    ['few', 'more']
    """
    jobs = {name: plan_job(network, {**options, **own}) for name, own in models.items()}
    return {name: Fit(each) for name, each in run_jobs(jobs, executor, progress).items()}


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> pd.DataFrame:
    """LOOIC by model, best first, in total and in a column ``looic[STUDY]`` for each study.

    ``difference`` is the LOOIC above the best model's, and ``difference_se`` its standard error,
    from the patients' paired differences.

    >>> table = pynma.compare({"nph": fit, "ph": pynma.fit(network, hazards="ph")})
    >>> table.index[0]
    'nph'
    """
    named = fits if isinstance(fits, Mapping) else {f"model {i}": f for i, f in enumerate(fits, 1)}
    posteriors = {name: posterior_of(fit) for name, fit in named.items()}
    table = comparison.compare(posteriors)
    for notice in comparison.loo_warnings(posteriors):
        warn(notice)
    return table


def average(
    fits: Mapping[str, Fit] | Sequence[Fit], weights: str | Sequence[float] = "stacking"
) -> Fit:
    """Combine fits of the same patients into one, which works wherever a fit does.

    ``weights`` are ``stacking``, ``equal``, or one for each fit, adding up to 1. Stacking judges
    only the fit to the data, so give weights where you know more of the long term.

    >>> both = pynma.average([fit, pynma.fit(network, family="weibull")], [0.75, 0.25])
    >>> both.summary()["mean"].tolist()
    [0.75, 0.25]
    """
    each = list(map(posterior_of, fits.values() if isinstance(fits, Mapping) else fits))
    names = (
        list(map(str, fits))
        if isinstance(fits, Mapping)
        else numbered([f.provenance.name for f in each])
    )
    members = dict(zip(names, each, strict=True))
    result = averaging.average(members, weights)
    if isinstance(weights, str) and weights == "stacking":
        for notice in comparison.loo_warnings(members):
            warn(notice)
    return Fit(result)


@spelt_out(FITTING)
def inconsistency(
    network: Network,
    *,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> Inconsistency[Fit]:
    """Fit the consistency model, unrelated mean effects and every node-split, and compare them.

    Non-proportional effects are also compared with the stratified model, study by study.
    ``executor`` is as in ``pynma.fit_many``.

    >>> list(pynma.inconsistency(network, hazards="ph").fits)[:2]
    ['consistency', 'unrelated mean effects']
    """
    found: Any = fit_inconsistency_models(network, options, executor, progress)
    return replace(found, fits={name: Fit(each) for name, each in found.fits.items()})

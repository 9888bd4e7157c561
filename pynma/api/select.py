"""Fitting every family, and ranking them."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, as_completed
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from pynma.api import keywords
from pynma.data.network import Network
from pynma.effects.evidence import populations
from pynma.errors import InputError, warn
from pynma.files import PathLike, check_writable, write_files
from pynma.fitting.candidates import candidates, saved_fit
from pynma.fitting.comparison import loo_warnings
from pynma.fitting.jobs import Job, plan_job
from pynma.fitting.population_choice import PopulationChoice
from pynma.fitting.populations import longest_study
from pynma.fitting.storage import load_posterior
from pynma.notices import Notice
from pynma.report.choice import Standing, ranking, ranking_csv
from pynma.report.results import parse_horizon
from pynma.report.write import FORMATS, render_reports
from pynma.settings.model import FITTING
from pynma.settings.population import LONG_TERM, POPULATION


@keywords.spelt_out(FITTING | POPULATION | LONG_TERM)
def select(
    network: Network,
    out: PathLike,
    *,
    horizon: str | float = "40y",
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Fit 68 models of every family, save each as ``out/NAME.pynma``, and rank them by LOOIC.

    A fit that is already saved is not repeated, and one that fails is named in a warning. The
    folder also gets the table, and a report on the best of each family. ``family`` keeps to one
    family. ``executor`` is as in ``pynma.fit_many``.

    Returns:
        A row for each model, best first, with its ``looic``, ``aic``, ``bic`` and ``dic``; each
        treatment's ``life_years`` up to ``horizon``; and its ``warnings``.

    >>> pynma.select(network, "models", family="weibull", wane="5y,10y").index.tolist()
    ['weibull-nph', 'weibull-ph']
    """
    folder, end = Path(out), parse_horizon(horizon, network.time_unit)
    model, choice = keywords.model_and_population(options)
    check_writable(folder / "selection.csv")
    if not populations(network):
        raise InputError(
            "Hazard ratios alone have no curve, so no family to choose. Use pynma run."
        )
    jobs, failures = {}, dict[str, str]()
    for name, own in candidates(model, len(network.arms) == 1).items():
        try:
            jobs[name] = plan_job(network, own)
        except InputError as error:
            failures[name] = str(error)
    if not jobs:
        plan_job(network, model)
        raise InputError(next(iter(failures.values())))
    design = next(iter(jobs.values())).model
    choice = replace(choice, population=choice.population[:1] or [longest_study(design)])
    choice.check(design)

    standings = {}
    tasks = {name: (job, folder / f"{name}.pynma", choice, end) for name, job in jobs.items()}
    with tqdm(total=len(tasks), desc="Fitting", unit="model", disable=not progress) as bar:
        for name, outcome in _outcomes(tasks, executor):
            if isinstance(outcome, str):
                failures[name] = outcome
            else:
                standings[name] = outcome
            bar.update()
    for reason in dict.fromkeys(failures.values()):
        models = ", ".join(name for name in failures if failures[name] == reason)
        warn(Notice("left-out", f"Left out {models}.", reason))
    if not standings:
        raise InputError("No model could be fitted. The warnings say why.")
    table = ranking(standings)
    write_files(
        {
            folder / name: content
            for name, content in _documents(table, folder, choice, horizon).items()
        }
    )
    table.attrs["failures"] = failures
    return table


def _outcomes(
    tasks: Mapping[str, tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[str, Standing | str]]:
    if executor is None:
        yield from ((name, _standing(*task)) for name, task in tasks.items())
        return
    futures = {executor.submit(_standing, *task): name for name, task in tasks.items()}
    try:
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _standing(job: Job, path: Path, choice: PopulationChoice, horizon: float) -> Standing | str:
    """Or why the model failed."""
    try:
        return Standing.in_population(saved_fit(job, path), choice, horizon)
    except (InputError, ArithmeticError, RuntimeError, ValueError) as error:
        return str(error)


def _documents(
    table: pd.DataFrame, folder: Path, choice: PopulationChoice, horizon: str | float
) -> dict[str, bytes]:
    # A stratified model cannot predict every treatment, so it does not stand for its family.
    best = table[table["hazards"] != "stratified"].drop_duplicates("family")
    fits = {
        str(model): load_posterior(folder / f"{name}.pynma")
        for name, model in best["model"].items()
    }
    for notice in loo_warnings(fits):
        warn(notice)
    reports = render_reports(
        fits, FORMATS, populations=choice.reported(next(iter(fits.values()))), horizon=horizon
    )
    files = {f"report.{kind}": content for kind, content in reports.documents.items()}
    return files | {"selection.csv": ranking_csv(table)}

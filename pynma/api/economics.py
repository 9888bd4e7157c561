"""The economic model."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from pynma.api.curves import Curves, curve_sets
from pynma.api.keywords import spelt_out, split
from pynma.data.options import parse_columns
from pynma.data.tables.declaration import choosing
from pynma.data.tables.sources import Source
from pynma.economics import results
from pynma.economics.appraisal import Appraisal
from pynma.economics.cautions import cautions, fit_cautions, placeholders
from pynma.economics.decision import conclusion, results_table
from pynma.economics.severity import shortfalls
from pynma.economics.uncertainty import Information, convergence
from pynma.errors import warn
from pynma.excel.economic_model.assemble import model_bytes
from pynma.excel.economic_model.planning import ModelOptions, appraise
from pynma.excel.export import check_destination
from pynma.excel.options import ExportOptions
from pynma.files import PathLike, write_files
from pynma.notices import Notice, said_once
from pynma.settings.declaration import chosen
from pynma.settings.evidence import READING
from pynma.settings.model import LABELS
from pynma.settings.outputs import ECONOMICS, ENDPOINTS, WORKBOOK
from pynma.settings.population import COHORT, POPULATION, TABLE_CURE

_Endpoint = Curves | Sequence[Curves] | Source
_KEYWORDS = (
    chosen(ENDPOINTS, "tot")
    | ECONOMICS
    | COHORT
    | TABLE_CURE
    | chosen(READING | LABELS | POPULATION, "columns", "title", "treatments", "comparator")
    | chosen(WORKBOOK, "horizon", "cycle", "iterations", "approximation", "plain")
)


class CostEffectiveness:
    """A partitioned-survival model and its analyses. Get one from ``pynma.cost_effectiveness``.

    Tables are frames. They are for iteration 0, unless they say otherwise.

    >>> curves = fit.population(fit.studies[0])
    >>> model = pynma.cost_effectiveness(curves, curves, cycle="6m", iterations=20)
    >>> list(model.evppi().columns)
    ['group', 'evppi']
    """

    def __init__(self, appraisal: Appraisal) -> None:
        self._appraisal, self._model = appraisal, appraisal.model

    def __repr__(self) -> str:
        return " ".join([conclusion(self._model), *placeholders(self._model)])

    @property
    def placeholders(self) -> list[tuple[str, str]]:
        """Each input that still has no source, with its treatment."""
        return self._model.placeholders

    def incremental(self, probabilistic: bool = False) -> pd.DataFrame:
        """The fully incremental analysis. The one of the PSA's means is what to decide on."""
        return results_table(self._model, probabilistic)

    def pairwise(self, probabilistic: bool = False) -> pd.DataFrame:
        """Each treatment against the comparator, without and with the severity weight."""
        return results.pairwise_table(self._model, probabilistic)

    def severity(self, probabilistic: bool = False) -> pd.DataFrame:
        """The QALY shortfall and its weight, as if each treatment were the standard of care."""
        return shortfalls(self._model, probabilistic)

    def breakdown(self) -> pd.DataFrame:
        """Costs, QALYs and life-years by state, and costs by kind."""
        return results.breakdown(self._model)

    def prices(self, probabilistic: bool = False) -> pd.DataFrame:
        """The price, and the share of list price, at which each treatment meets the threshold.

        A treatment that is costed by its doses has a row for each ``drug``.
        """
        return results.prices(self._model, probabilistic)

    def one_way(self) -> pd.DataFrame:
        """For each intervention, the ICER (``result``) and net benefit at each parameter's low
        and high. An endpoint's curves go to the draws at the 95% limits of that net benefit.
        """
        return self._appraisal.one_way.copy()

    def scenarios(self, probabilistic: bool = False) -> pd.DataFrame:
        """Each treatment against the comparator, in each scenario, or in its whole PSA."""
        return self._appraisal.scenario_table(probabilistic)

    def psa(self) -> pd.DataFrame:
        """Each iteration's cost, QALYs and life-years, for each treatment."""
        model, totals = self._model, self._model.iterations.totals
        index = pd.MultiIndex.from_product(
            [range(1, model.count + 1), model.treatments], names=["iteration", "treatment"]
        )
        columns = {
            "cost": "costs",
            "qalys": "qalys",
            "life_years": "life_years",
            "progression_free_years": "years_free",
        }
        return pd.DataFrame(
            {name: totals[own].ravel() for name, own in columns.items()}, index
        ).reset_index()

    def evppi(self) -> pd.DataFrame:
        """The value of knowing each group of parameters, for each patient, at the threshold."""
        return Information(self._model).table

    def convergence(self) -> pd.DataFrame:
        """The running mean of the intervention's incremental net benefit over the PSA."""
        return convergence(self._model, self._appraisal.intervention)

    def tests(self) -> pd.DataFrame:
        """The black-box tests."""
        return self._appraisal.tests.copy()

    def to_excel(self, path: PathLike, template: PathLike | None = None) -> None:
        """An ``.xlsx`` has analyses stored by Python. An ``.xlsm`` also has macros to rerun
        them.
        """
        write_outputs(self._appraisal, path, template=template)

    def write_report(self, path: PathLike, figures: PathLike | None = None) -> None:
        """As HTML or Word. ``figures`` is a folder for each figure and table."""
        write_outputs(self._appraisal, report=path, figures=figures)


@spelt_out(_KEYWORDS)
def cost_effectiveness(pfs: _Endpoint, os: _Endpoint, **options: Any) -> CostEffectiveness:
    """Build a partitioned-survival model, for the treatments that both endpoints have.

    The keywords are the flags of ``pynma cea``, and docs/cea.md has the tables' layouts.

    Args:
        pfs, os, tot: Each endpoint's curves, under its own scenario. A list offers several fits of
            one population, and the base case is the first. A table gives fixed curves instead.
        inputs: Costs, utilities and settings, to replace the placeholders.
        cure_at, life_table, smr: A cure of the progression-free, where PFS and OS are tables.
        horizon: By default 40 years, or as far as any tables of curves go.

    >>> curves = fit.population(fit.studies[0])
    >>> model = pynma.cost_effectiveness(curves, curves, cycle="6m", iterations=20, currency="€")
    >>> bool(model.tests()["passed"].all())
    True
    """
    return CostEffectiveness(_appraisal(pfs, os, options))


@spelt_out(_KEYWORDS)
def cea(
    pfs: _Endpoint,
    os: _Endpoint,
    path: PathLike,
    *,
    template: PathLike | None = None,
    probabilistic: bool = False,
    report: PathLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Write the workbook of ``cost_effectiveness``, and any ``report``.

    Returns:
        The fully incremental analysis, with every parameter at its mean. With ``probabilistic`` it
        is that of the PSA's means, which is what to decide on.

    >>> curves = fit.population(fit.studies[0])
    >>> list(pynma.cea(curves, curves, "cea.xlsx", cycle="6m", iterations=20).columns[:3])
    ['treatment', 'life_years', 'cost']
    """
    check_outputs(path, template, report, None)
    appraisal = _appraisal(pfs, os, options)
    write_outputs(appraisal, path, template, report)
    return results_table(appraisal.model, probabilistic)


def _appraisal(pfs: _Endpoint, os: _Endpoint, options: Mapping[str, Any]) -> Appraisal:
    (given,) = split(options, _KEYWORDS)
    endpoints: dict[str, Any] = {"PFS": pfs, "OS": os} | (
        {"TOT": given.pop("tot")} if "tot" in given else {}
    )
    sources = {
        name: x if isinstance(x, str | Path | pd.DataFrame) else curve_sets(x)
        for name, x in endpoints.items()
    }
    return appraisal_of(sources, given)


def appraisal_of(sources: Mapping[str, Any], options: Mapping[str, Any]) -> Appraisal:
    """``sources`` has, for PFS, OS and any TOT, a table or a list of curves."""
    export, settings, columns = model_options(options)
    if options.get("cycle") is None and (
        settings.schedule is not None or not all(isinstance(x, list) for x in sources.values())
    ):
        warn(
            Notice(
                "time-unit",
                "Any cycles in the tables were taken to be months.",
                "If they are not, give --cycle.",
                setting="cycle",
            )
        )
    with choosing(columns):
        appraisal = appraise(sources, export, settings)
    for notice in said_once([*fit_cautions(appraisal.model), *cautions(appraisal.model)]):
        warn(notice)
    return appraisal


def model_options(options: Mapping[str, Any]) -> tuple[ExportOptions, ModelOptions, dict[str, str]]:
    """With the columns that the user chose for the tables."""
    (given,) = split(options, _KEYWORDS)
    settings = {x.name: given.pop(x.name) for x in fields(ModelOptions) if x.name in given}
    columns = parse_columns(given.pop("columns", None))
    given.setdefault("horizon", "")
    return ExportOptions(**given), ModelOptions(**settings), columns


def check_outputs(
    book: PathLike | None,
    template: PathLike | None,
    report: PathLike | None,
    figures: PathLike | None,
) -> bool:
    """Whether the workbook has macros."""
    if report is not None:
        from pynma.report.write import check_outputs as check_report

        check_report(report, figures)
    return book is not None and check_destination(book, False, template)


def write_outputs(
    appraisal: Appraisal,
    book: PathLike | None = None,
    template: PathLike | None = None,
    report: PathLike | None = None,
    figures: PathLike | None = None,
) -> None:
    macros = check_outputs(book, template, report, figures)
    files = {} if book is None else {Path(book): model_bytes(appraisal, macros, template)}
    if report is not None:
        from pynma.report.economic.compose import report_files

        files |= report_files(appraisal, [report], figures)
    write_files(files)

"""The economic model and the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pynma.api.curves import Curves, curve_sets
from pynma.api.fit import Fit, posterior_of
from pynma.excel.options import ExportOptions
from pynma.files import PathLike


def cea(
    pfs: Curves | Sequence[Curves],
    os: Curves | Sequence[Curves],
    path: PathLike,
    *,
    inputs: PathLike | pd.DataFrame | None = None,
    horizon: str | float = ExportOptions.horizon,
    cycle: str | float = ExportOptions.cycle,
    iterations: int = ExportOptions.iterations,
    approximation: str = ExportOptions.approximation,
    template: PathLike | None = None,
    probabilistic: bool = False,
) -> pd.DataFrame:
    """Write a partitioned-survival cost-effectiveness model, for the treatments that both have.

    Args:
        pfs, os: The curves of each endpoint, each under its own scenario. A list offers several
            fits of one population, and the results are for the first.
        path: An ``.xlsx`` has a PSA stored by Python. An ``.xlsm`` also has a macro to rerun it.
        inputs: Costs and utilities to replace the placeholders: a table with the columns
            ``parameter, treatment, mean, se, distribution``.
        probabilistic: Return the analysis of the PSA's means, which is what to decide on.

    The other options are those of ``to_excel``.

    Returns:
        The fully incremental analysis, by default with every parameter at its mean.

    >>> curves = fit.population(fit.studies[0])
    >>> list(pynma.cea(curves, curves, "cea.xlsx", cycle="3m", iterations=50).columns[:3])
    ['treatment', 'life_years', 'cost']
    """
    from pynma.economics.decision import results_table
    from pynma.excel.economic_model.export import write_model

    options = ExportOptions(horizon, cycle, iterations, approximation, template=template)
    model = write_model(curve_sets(pfs), curve_sets(os), path, options, inputs)
    return results_table(model, probabilistic)


def write_report(
    fits: Fit | Sequence[Fit] | Mapping[str, Fit],
    path: PathLike,
    *,
    populations: Curves | Sequence[Curves] | None = None,
    horizon: str | float = "40y",
    figures: PathLike | None = None,
    backtest: str | float | None = None,
) -> None:
    """Write the report as HTML or Word, as ``path`` ends in .html or .docx.

    Args:
        fits: The main fit, or several fits of the same patients with the main one first. The
            others are compared with it. A mapping gives them names.
        populations: Curves from the main fit, with any scenario. The first is reported in full.
            The default is the population of the study with the longest follow-up.
        horizon: How far to extrapolate, in the data's unit or with a suffix.
        figures: A folder for each figure as SVG and PNG, and each table as CSV.
        backtest: Also fit again with follow-up cut at this time, as ``pynma.backtest`` does.

    The warnings of the report's first page are also raised, as ``PynmaWarning``.

    >>> pynma.write_report(fit, "report.html", horizon="20y")
    """
    from pynma.report.analysis import named_fits
    from pynma.report.write import check_outputs, render_reports, save_reports

    if isinstance(fits, Mapping):
        named = {str(name): posterior_of(fit) for name, fit in fits.items()}
    else:
        named = named_fits(
            list(map(posterior_of, [fits] if isinstance(fits, Fit | str | Path) else fits))
        )
    chosen = curve_sets(populations or ())
    kind = check_outputs(path, figures)
    reports = render_reports(
        named,
        [kind],
        populations=chosen,
        horizon=horizon,
        with_figures=figures is not None,
        backtest=backtest,
    )
    save_reports(reports, path, figures)

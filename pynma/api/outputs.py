"""The report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pynma.api.curves import Curves, curve_sets
from pynma.api.fit import Fit, posterior_of
from pynma.files import PathLike


def write_report(
    fits: Fit | Sequence[Fit] | Mapping[str, Fit],
    path: PathLike,
    *,
    populations: Curves | Sequence[Curves] | None = None,
    horizon: str | float = "40y",
    figures: PathLike | None = None,
    backtest: str | float | None = None,
    endpoint: str | None = None,
    title: str | None = None,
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
        endpoint, title: In place of those that the main fit was given.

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
        endpoint=endpoint,
        title=title,
    )
    save_reports(reports, path, figures)

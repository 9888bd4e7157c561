"""Testing extrapolations on the user's own trials."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pynma.api.keywords import spelt_out
from pynma.curves.scenario_options import make_scenario
from pynma.data.network import Network
from pynma.errors import InputError, warn
from pynma.files import PathLike, check_writable, write_files
from pynma.fitting.backtest import Backtest, Hidden
from pynma.fitting.candidates import options_of_family
from pynma.fitting.jobs import plan_job, run_jobs
from pynma.notices import Notice
from pynma.report.content import Document
from pynma.report.html import as_html
from pynma.report.saving import as_csv, separate_files
from pynma.report.sections.tails import add_backtest
from pynma.settings.model import FITTING
from pynma.settings.population import EXTRAPOLATIONS


@dataclass(frozen=True, eq=False)
class BacktestScores:
    cut: float
    summary: pd.DataFrame  # a row for each model and extrapolation, best first
    scores: pd.DataFrame  # and for each of their predictions


@spelt_out(FITTING)
def backtest(
    network: Network,
    cut: str | float,
    *,
    families: str | Sequence[str] = (),
    cut_study: str | Sequence[str] = (),
    extrapolation: str | None = None,
    learned: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> BacktestScores:
    """Shorten follow-up to ``cut``, fit again, and score the predictions against the rest.

    Args:
        families: Several to compare. The default is the one that ``family`` names.
        cut_study: Cut only these, and leave the others whole to be borrowed from.
        extrapolation: Only this one. The default is both, and ``learned`` sets that one's
        constants.
        out: A folder for the tables, the figure, and a page with both.

    Returns:
        The ``summary`` of each model and extrapolation, best first, and all their ``scores``.

    >>> found = pynma.backtest(network, "18m", families=["weibull"], hazards="ph")
    >>> sorted(found.summary["extrapolation"])
    ['constant', 'learned']
    """
    hidden = Hidden.of(network, cut, _several(cut_study))
    rules = {
        name: make_scenario(
            network.time_unit,
            extrapolation=name,
            learned=learned if name == (extrapolation or "learned") else None,
        )
        for name in ([extrapolation] if extrapolation else EXTRAPOLATIONS)
    }
    model: dict[str, Any] = dict(options)
    if model.get("ume") or model.get("split"):
        raise InputError(
            "An inconsistency model has no curves to test. Leave out --ume and --split."
        )
    if model.pop("expert", None) is not None:
        warn(
            Notice(
                "left-out",
                "The backtest leaves out the experts' opinions, since they may have seen what it "
                "hides.",
            )
        )
    if out is not None:
        check_writable(Path(out, "backtest.html"))
    chosen = [options_of_family(model, name) for name in _several(families)] or [model]
    jobs = {own.get("family") or "mspline": plan_job(hidden.shown, own) for own in chosen}
    found = Backtest(hidden, run_jobs(jobs, executor, progress), rules)
    if out is not None:
        document = Document("Backtest", next(iter(found.fits.values())).provenance.data, True)
        add_backtest(document, found)
        document.draw_figures()
        files = {
            name.replace("-01-backtest", ""): content
            for name, content in separate_files(document).items()
        }
        files |= {"backtest.html": as_html(document), "scores.csv": as_csv(found.scores)}
        write_files({Path(out, name): content for name, content in files.items()})
    return BacktestScores(hidden.cut, found.summary, found.scores)


def _several(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)

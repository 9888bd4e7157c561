"""A fitted model, as users hold it."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

from pynma.api.curves import Curves
from pynma.data.network import Network, separate
from pynma.data.tables.sources import Source
from pynma.errors import InputError, warn
from pynma.files import PathLike, write_bytes
from pynma.fitting.description import meaning_of_d
from pynma.fitting.populations import longest_study, population_curves
from pynma.fitting.posterior import Posterior
from pynma.fitting.storage import load_posterior, posterior_bytes
from pynma.sampling.diagnostics import Diagnostics
from pynma.sampling.loo import Loo


class Fit:
    """A fitted network meta-analysis. Get one from ``pynma.fit`` or ``pynma.load_fit``.

    >>> fit.reference, fit.diagnostics.converged
    ('Chemo', True)
    """

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @property
    def network(self) -> Network:
        return separate(self._posterior.network)

    @property
    def studies(self) -> tuple[str, ...]:
        """Those that are populations, which a study of hazard ratios is not."""
        return tuple(self._posterior.model.populations)

    @property
    def treatments(self) -> tuple[str, ...]:
        """The reference first."""
        return self._posterior.model.treatments

    @property
    def reference(self) -> str:
        return self.treatments[0]

    @property
    def knots(self) -> dict[str, list[float]]:
        """Each study's knots, boundaries included."""
        knots = self._posterior.model.describe().knots
        return {
            name: list(knots[j])
            for name, j in self._posterior.model.populations.items()
            if j in knots
        }

    @property
    def diagnostics(self) -> Diagnostics:
        """R-hat, effective sample sizes and divergences, with ``converged`` and a ``message``."""
        return self._posterior.diagnostics

    @property
    def loo(self) -> Loo:
        """``looic`` with its ``se``, ``p_loo``, ``dic``, and the LOOIC ``by_study``."""
        return self._posterior.loo

    def summary(self) -> pd.DataFrame:
        """Each parameter's ``mean, sd, q2.5, q50, q97.5, rhat, ess_bulk, ess_tail``."""
        return self._posterior.summary()

    def draws(self) -> pd.DataFrame:
        """The parameters' posterior draws, after the columns ``chain`` and ``draw``."""
        return self._posterior.table_of_draws()

    def population(
        self,
        study: str | None = None,
        *,
        treatments: Sequence[str] | None = None,
        comparator: str | None = None,
        profile: Mapping[str, object] | None = None,
        target_patients: Source | None = None,
        target_summaries: Source | None = None,
        predictive: bool = False,
    ) -> Curves:
        """Every treatment's curve on a study's baseline hazard.

        The default is a baseline study, or else the longest. Hazard ratios alone need none, and
        give only ``hr``, and ``rank`` and ``league`` by it.

        With covariates the curves are marginal, over the study's own patients unless
        ``target_patients`` or ``target_summaries`` describe others; ``profile`` gives conditional
        curves for one set of values. ``predictive`` adds the heterogeneity of a new study.

        >>> fit.population(fit.studies[0], treatments=fit.treatments[1:3]).comparator
        'Chemo'
        """
        return Curves(
            population_curves(
                self._posterior,
                longest_study(self._posterior.model) if study is None else study,
                treatments,
                comparator,
                (profile, target_patients, target_summaries),
                predictive,
            )
        )

    def save(self, path: PathLike) -> None:
        """Write the fit, with its data, as one file. By convention its name ends in .pynma."""
        write_bytes(path, posterior_bytes(self._posterior))

    def __repr__(self) -> str:
        table = self.summary().drop(columns=["q50", "ess_tail"]).rename_axis(None)
        formats = {"ess_bulk": "{:.0f}".format}
        body = table.to_string(float_format="{:.3f}".format, formatters=formats)
        above, below = self._notes()
        return "\n".join([*above, "", body, "", *below])

    def _repr_html_(self) -> str:
        above, below = ("<p>" + "<br>".join(map(escape, part)) + "</p>" for part in self._notes())
        return above + self.summary().to_html(float_format="{:.3f}".format) + below

    def _notes(self) -> tuple[list[str], list[str]]:
        loo, about = self.loo, self._posterior.provenance
        by_study = ", ".join(f"{study} {value:.1f}" for study, value in loo.by_study.items())
        return [f"Data: {about.data}", f"Model: {about.model}", about.convergence], [
            meaning_of_d(self._posterior.model),
            f"LOOIC {loo.looic:.1f} (SE {loo.se:.1f}, p_loo {loo.p_loo:.1f})"
            + ("" if self._posterior.members else f"; DIC {loo.dic:.1f}"),
            f"LOOIC by study: {by_study}",
        ]


def load_fit(path: PathLike) -> Fit:
    """Open a fit that ``Fit.save`` or the command line wrote.

    >>> fit.save("example.pynma")
    >>> pynma.load_fit("example.pynma").summary().equals(fit.summary())
    True
    """
    posterior = load_posterior(path)
    for notice in posterior.cautions:
        if notice.kind == "refit":
            warn(notice)
    return Fit(posterior)


def posterior_of(fit: Fit) -> Posterior:
    """What the public fit wraps."""
    if not isinstance(fit, Fit):
        raise InputError(
            f"A fit is needed, not {type(fit).__name__}. Open a saved one with pynma.load_fit."
        )
    return fit._posterior

"""A fitted model, as users hold it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from pynma.data.network import Network
from pynma.files import PathLike, write_bytes
from pynma.inference.curves import Curves
from pynma.inference.description import meaning_of_d, provenance_of
from pynma.inference.loo import Loo, loo_of
from pynma.inference.misfit import with_misfits
from pynma.inference.populations import population_curves
from pynma.inference.provenance import Provenance
from pynma.inference.requests import predictable
from pynma.inference.summaries import summarise
from pynma.model.design import Design
from pynma.model.diagnostics import Diagnostics
from pynma.model.evidence import Table
from pynma.model.posterior import Posterior
from pynma.model.storage import load_posterior, posterior_bytes


class Fit:
    """A fitted network meta-analysis. Get one from ``pynma.fit`` or ``pynma.load_fit``."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior

    @property
    def network(self) -> Network:
        return self._design.evidence.network

    @property
    def studies(self) -> tuple[str, ...]:
        return self._design.studies

    @property
    def treatments(self) -> tuple[str, ...]:
        """The reference first."""
        return self._design.treatments

    @property
    def reference(self) -> str:
        return self.treatments[0]

    @property
    def knots(self) -> dict[str, list[float]]:
        """Each study's knots, boundaries included."""
        return {study: list(self._design.knots[study]) for study in self.studies}

    @property
    def diagnostics(self) -> Diagnostics:
        return self._posterior.diagnostics

    @cached_property
    def loo(self) -> Loo:
        return loo_of(self._posterior)

    def summary(self) -> pd.DataFrame:
        """Each parameter's ``mean, sd, q2.5, q50, q97.5, rhat, ess_bulk, ess_tail``."""
        named = self._posterior.draws.named(self._design)
        table = pd.DataFrame(summarise(np.column_stack(list(named.values()))), index=list(named))
        table[["rhat", "ess_bulk", "ess_tail"]] = [self._posterior.mixing[name] for name in named]
        return table.rename_axis("parameter")

    def draws(self) -> pd.DataFrame:
        """The parameters' posterior draws, after the columns ``chain`` and ``draw``."""
        chain, draw = np.divmod(np.arange(len(self._posterior.draws)), self._posterior.run.draws)
        named = self._posterior.draws.named(self._design)
        return pd.DataFrame({"chain": chain + 1, "draw": draw + 1, **named})

    def population(
        self,
        study: str,
        *,
        treatments: Sequence[str] | None = None,
        comparator: str | None = None,
        profile: Mapping[str, object] | None = None,
        target_patients: Table | None = None,
        target_summaries: Table | None = None,
        predictive: bool = False,
    ) -> Curves:
        """Every treatment's curve on a study's baseline hazard.

        With covariates the curves are marginal, over the study's own patients unless
        ``target_patients`` or ``target_summaries`` describe others; ``profile`` gives conditional
        curves for one set of values. ``predictive`` adds the heterogeneity of a new study.
        """
        return Curves(
            population_curves(
                self._posterior,
                study,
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
        loo, about = self.loo, self._provenance
        by_study = ", ".join(f"{study} {value:.1f}" for study, value in loo.by_study.items())
        return [f"Data: {about.data}", f"Model: {about.model}", about.convergence], [
            meaning_of_d(self._design),
            f"LOOIC {loo.looic:.1f} (SE {loo.se:.1f}, p_loo {loo.p_loo:.1f}); DIC {loo.dic:.1f}",
            f"LOOIC by study: {by_study}",
        ]

    @property
    def _design(self) -> Design:
        return self._posterior.design

    @cached_property
    def _provenance(self) -> Provenance:
        return provenance_of(self._posterior)

    def _predictable(self, study: str) -> Sequence[str]:
        return predictable(self._design, study)


def load_fit(path: PathLike) -> Fit:
    """Open a fit that ``Fit.save`` or the command line wrote."""
    return Fit(with_misfits(load_posterior(path)))

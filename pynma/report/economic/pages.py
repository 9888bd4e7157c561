"""Adding tables and figures, each marked while any input is a placeholder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pynma.economics.appraisal import Appraisal
from pynma.economics.frontier import FRONTIER
from pynma.economics.model import EconomicModel
from pynma.economics.quantities import DISCOUNTS, is_money
from pynma.economics.results import SAVING, icer_or_verdict
from pynma.money import money
from pynma.report.content import Document
from pynma.report.figures.layout import Plot
from pynma.report.wording import fixed

Column = (
    tuple[str, Callable[[Any], str]] | Callable[[Mapping[Any, Any]], str]
)  # or of the whole row


@dataclass(frozen=True)
class Pages:
    document: Document
    appraisal: Appraisal

    @property
    def model(self) -> EconomicModel:
        return self.appraisal.model

    @property
    def comparator(self) -> str:
        return self.model.treatments[self.model.comparator]

    @property
    def intervention(self) -> str:
        return self.model.treatments[self.appraisal.intervention]

    def money(self, value: float) -> str:
        return "–" if pd.isna(value) else money(value, self.model.currency)

    def whole_money(self, value: float) -> str:
        return self.money(round(value))

    def frontier_icer(self, icer: float, status: str) -> str:
        return self.money(icer) if status == FRONTIER else status.lower()

    def icer(self, cost: float, gain: float) -> str:
        found = "" if pd.isna(cost) else icer_or_verdict(cost, gain)
        return (
            found or "–"
            if isinstance(found, str)
            else self.money(found) + f" {SAVING}" * bool(gain < 0)
        )

    def value(self, name: str, value: float) -> str:
        """Of an input."""
        if name in DISCOUNTS or name.endswith(("discount", "_curves")):
            return f"{100 * value:.4g}%"
        return self.money(value) if is_money(name) else f"{value:.4g}".replace("-", "−")

    def table(
        self,
        name: str,
        caption: str,
        data: pd.DataFrame,
        columns: Mapping[str, Column],
        **options: Any,
    ) -> None:
        rows = [
            [each(row) if callable(each) else each[1](row[each[0]]) for each in columns.values()]
            for row in data.to_dict("records")
        ]
        if self.model.placeholders:
            data = data.assign(placeholder_inputs=len(self.model.placeholders))
        self.document.table(name, self._marked(caption), list(columns), rows, data=data, **options)

    def figure(self, name: str, caption: str, alt: str, plot: Plot) -> None:
        self.document.figure(name, self._marked(caption), alt, plot)

    def _marked(self, caption: str) -> str:
        return caption + " SOME INPUTS ARE PLACEHOLDERS." * bool(self.model.placeholders)


def qalys(value: float) -> str:
    return fixed(value, 3)


def share(value: float) -> str:
    return "–" if pd.isna(value) else f"{fixed(100 * value, 1)}%"


def text(value: object) -> str:
    return "–" if value is None or value != value else str(value)

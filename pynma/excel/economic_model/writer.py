"""What the economic model's sheets share."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pynma.economics.appraisal import Appraisal, Varied
from pynma.economics.black_box import BlackBox
from pynma.economics.model import Change, EconomicModel
from pynma.economics.quantities import Economics, Key
from pynma.excel.steps_in_force import StepsInForce
from pynma.excel.toolkit.book import Book
from pynma.excel.toolkit.charts import Plotted
from pynma.excel.toolkit.ranges import Range
from pynma.excel.toolkit.sheet import Sheet
from pynma.excel.toolkit.styles import Role
from pynma.excel.workbook_data import WorkbookData
from pynma.money import with_space

YEARS, SHARE, PERCENT = "0.000", "0.0000", "0.0%"
TOP = 6  # the row of time 0, on every sheet that has a row for each
COMPARATOR, INTERVENTION = "cea_comparator_number", "cea_intervention_number"
THRESHOLD = "cea_threshold_in_use"
WIDTHS = [30, 14, 14, 15, 15, 16, 18, 20, 15, 15]
CHART_ROWS = 23
_LINKS_ROW = 3
_AS_PFS = {"time_on_treatment": "progression", "treatment_hr": 1, "past_progression": 1}


@dataclass
class ModelWriter:
    """Sheets are filled in the order of calculation, and each leaves its ranges here."""

    book: Book
    appraisal: Appraisal[WorkbookData]
    macros: bool
    sheets: dict[str, Sheet] = field(default_factory=dict)
    endpoints: dict[str, dict[str, Range]] = field(default_factory=dict)  # their defined names
    curves: dict[str, list[Range]] = field(default_factory=dict)  # by endpoint, then treatment
    rows: dict[str, Range] = field(default_factory=dict)  # each input's whole rows on Inputs
    row_of: dict[Key, Range] = field(default_factory=dict)
    inputs: dict[str, Range] = field(default_factory=dict)  # their values in use
    tables: dict[str, Range] = field(default_factory=dict)  # what can be pasted on Tables
    totals: dict[str, Range] = field(default_factory=dict)  # rows, with a column a treatment
    links: dict[str, int] = field(default_factory=dict)  # how many each sheet has
    curves_known: Range | None = None  # where an endpoint's survival is itself an array formula
    placeholders: Plotted = field(init=False)  # the sentence that names them

    @property
    def model(self) -> EconomicModel[WorkbookData]:
        return self.appraisal.model

    @property
    def money(self) -> str:
        return f'"{with_space(self.model.currency)}"#,##0'

    @property
    def workings(self) -> Sheet:
        return self.sheets["Workings"]

    @cached_property
    def steps(self) -> dict[str, StepsInForce]:
        """Of each endpoint's working. A plain book has those of the user's own scenarios too."""
        given = [self.appraisal.under[name] for name in self.appraisal.given_scenarios]
        return {
            name: StepsInForce.of(
                [data.scenario_with(x.curve_changes.get(name, {})) for x in (self.model, *given)],
                data.options.plain,
            )
            for name, data in self.model.fitted.items()
        }

    @cached_property
    def omitted(self) -> Collection[str]:
        """A plain book has no inputs for time on treatment, where that is simply PFS."""
        model, given = self.model, self.appraisal.given_scenarios
        changed = {change.name for name in given for change in self.appraisal.scenarios[name]}
        ratios = [model.economics["treatment_hr", k] for k in model.treatments]
        is_pfs = (model.means("time_on_treatment") == 1).all() and "TOT" not in model.endpoints
        is_pfs &= all(ratio.ends == (1, 1) for ratio in ratios) and changed.isdisjoint(_AS_PFS)
        return _AS_PFS if is_pfs and any(x.options.plain for x in model.fitted.values()) else ()

    @cached_property
    def economics(self) -> Economics:
        """The inputs that the book has."""
        return {key: x for key, x in self.model.economics.items() if key[0] not in self.omitted}

    @property
    def varied(self) -> list[Varied]:
        return [varied for varied in self.appraisal.varied if varied.parameter not in self.omitted]

    def of_curves(self, formula: str) -> str:
        """For one that reads survival, and nothing else that follows the curves' parameters.

        LibreOffice passes no change on through an array formula until it has first been read.
        """
        return f"IF({self.curves_known},{formula})" if self.curves_known else formula

    def followed(self, changes: Iterable[Change]) -> tuple[Change, ...] | None:
        """Those that the book has cells for; or None, if they need a step that it lacks."""
        changes = tuple(changes)
        if any(x.name in self.omitted and x.value != _AS_PFS[x.name] for x in changes):
            return None
        changes = tuple(change for change in changes if change.name not in self.omitted)
        cells = self.model.changed(changes).curve_changes
        for name, data in self.model.fitted.items():
            if not self.steps[name].covers(data.scenario_with(cells.get(name, {}))):
                return None
        return tuple(
            change
            for change in changes
            for name, is_curve, cell in [change.name.partition("_nma_")]
            if not is_curve or self.steps[name].has_input(f"nma_{cell}")
        )

    @cached_property
    def scenarios(self) -> dict[str, tuple[Change, ...]]:
        found = {name: self.followed(changes) for name, changes in self.appraisal.scenarios.items()}
        return {name: changes for name, changes in found.items() if changes is not None}

    @cached_property
    def black_boxes(self) -> dict[BlackBox, tuple[Change, ...]]:
        found = {
            test: self.followed(Change(*change) for change in test.changes.items())
            for test in self.appraisal.black_boxes
        }
        return {test: changes for test, changes in found.items() if changes is not None}

    @property
    def tests(self) -> pd.DataFrame:
        return self.appraisal.tests[
            [test in self.black_boxes for test in self.appraisal.black_boxes]
        ]

    def define(self, name: str, cells: Range) -> Range:
        self.book.define(name, cells)
        return cells

    def step(self, title: str, note: str = "") -> int:
        """Head the next part of Workings. Returns its first free row."""
        row = max(self.workings.last_row, _LINKS_ROW) + 2
        self.workings.banner(row, 1, 8, title)
        self.signpost(self.workings.at(row, 1), title)
        if note:
            self.workings.put(self.workings.last_row + 1, 1, note, "note")
        return self.workings.last_row + 1

    def signpost(self, place: Range, title: str) -> None:
        """A link to it, at the top of its sheet."""
        self.links[place.sheet] = column = self.links.get(place.sheet, 0) + 1
        self.sheets[place.sheet].link(_LINKS_ROW, column, place, title, wrap=True, align="center")

    def line(self, label: str, value: Any, formula: str | None, style: str | None = None) -> Range:
        """One labelled cell on Workings."""
        row = self.workings.put(self.workings.last_row + 1, 1, label, wrap=True).top
        role: Role = "calculation" if formula else "stored"
        return self.workings.put(
            row, 2, blanked([value]), role, style, formula=formula, align="right"
        )


def table_below(sheet: Sheet, title: str, formula: str | None = None) -> "Columns":
    """The next table of a sheet of results."""
    sheet.paragraph(sheet.last_row + 2, 1, len(WIDTHS), title, "section", formula=formula)
    return Columns(sheet, sheet.last_row + 1)


def verdict(cost: str, gain: str) -> str:
    """The formula of ``icer_or_verdict``."""
    c, q = (f"ROUND({x},9)" for x in (cost, gain))
    return (
        f'IF(AND({c}=0,{q}=0),"",IF(AND({c}<=0,{q}>=0),"dominant",'
        f'IF(AND({c}>=0,{q}<=0),"dominated",{cost}/{gain})))'
    )


def same_inputs(fingerprint: Range, earlier: object) -> str:
    return f"ABS({fingerprint}-{earlier})<1E-9"


def constants(values: Sequence[str]) -> str:
    return "{" + ",".join(f'"{value}"' for value in values) + "}"


class Columns:
    """Columns added from left to right, under a row of headings."""

    def __init__(self, sheet: Sheet, heading_row: int, left: int = 1) -> None:
        self.sheet, self.top, self.next = sheet, heading_row + 1, left

    def add(
        self,
        heading: str,
        values: Any,
        formula: str | None = None,
        number_format: str | None = None,
        role: Role = "calculation",
        align: str = "right",
    ) -> Range:
        """NaN stands for the empty text of a formula that has nothing to show."""
        if heading:
            self.sheet.put(self.top - 1, self.next, heading, "heading", align=align)
        self.next += 1
        return self.sheet.put_column(
            self.top,
            self.next - 1,
            blanked(values),
            role,
            number_format,
            formula=formula,
            align=align,
            wrap=align == "left",
        )


def blanked(values: Any) -> Any:
    table = np.array(values, dtype=object)
    table[table != table] = ""
    return table


def headed_block(
    sheet: Sheet, row: int, title: str, headings: Sequence[Any], number_format: str | None = None
) -> int:
    """Head the next block on the right, with its headings in ``row``. Returns its first column."""
    left = sheet.last_column + 2
    sheet.widths(left - 1, [2, *[max(13, 30 / len(headings))] * len(headings)])
    sheet.keep_together(left, len(headings))
    sheet.paragraph(row - 1, left, len(headings), title, "section")
    sheet.put(row, left, headings, "heading", number_format)
    return left


def row_number(sheet: Sheet, top: int) -> str:
    """1 in the top row, and so on down. ROW() would be an array of one inside SUMPRODUCT."""
    return f"ROWS({running(sheet.at(top, 1))})"


def running(column: Range) -> str:
    """The cells above each row, from the heading down."""
    heading = column[0].shifted(rows=-1)
    return f"{heading}:{heading.address}"

"""What shapes a workbook, a report and the economic model."""

from dataclasses import dataclass
from typing import Any

from pynma.settings.declaration import Form, choice, declared, setting, switch

APPROXIMATIONS = ("anchored", "joint", "separate")


@dataclass(frozen=True)
class WorkbookSettings:
    horizon: str | float = setting(
        Form.TIME, "how far to extrapolate, with a suffix d, w, m or y", default="40y"
    )
    cycle: str | float = setting(Form.TIME, "the length of a cycle", default="1m")
    iterations: int = setting(Form.WHOLE, "probabilistic draws to store", default=1000)
    approximation: str = choice("the normal approximation", APPROXIMATIONS)
    prefix: str | None = setting(Form.TEXT, "put before sheets and names, as in PFS", "WORD")
    template: Any = setting(Form.FILE, "a house-style copy of the template")
    lambdas: bool = switch("add the curve functions as LAMBDAs (Excel 365)")
    lean: bool = switch("four sheets and no charts, for import into a model")
    plain: bool = switch("write only the steps in force, with no switch for the others")


@dataclass(frozen=True)
class _Report:
    compare: bool = switch("also fit the paper's other models and the inconsistency models")
    backtest: Any = setting(
        Form.TIME, "also refit on follow-up cut here, and score the rest", "CUT"
    )
    figures: Any = setting(Form.TEXT, "also save figures as SVG and PNG, and tables as CSV", "DIR")


@dataclass(frozen=True)
class EconomicSettings:
    inputs: Any = setting(Form.FILE, "costs, utilities and settings, to replace the placeholders")
    schedule: Any = setting(Form.FILE, "costs that change by cycle")
    dosing: Any = setting(Form.FILE, "each regimen's drugs, doses and intervals; needs the prices")
    prices: Any = setting(Form.FILE, "each drug's vials or packs, with list prices and a discount")
    adverse_events: Any = setting(
        Form.FILE, "incidences, with each event's cost and disutility", repeats=True
    )
    later_treatments: Any = setting(Form.FILE, "the mix of treatments that follows each first one")
    utility_norms: Any = setting(
        Form.FILE, "utilities by age and sex; needs the cohort's age and share of men"
    )
    norms_column: str | None = setting(Form.TEXT, "which column of the norms", "NAME")
    scenarios: Any = setting(Form.FILE, "your own scenarios, beside the usual ones")
    endpoint_correlation: float = setting(
        Form.NUMBER, "a rank correlation between the endpoints, for the PSA (default: 0)", "R", 0.0
    )
    intervention: str | None = setting(
        Form.TEXT, "whose tornado and scenarios to show (default: the most cost-effective)", "NAME"
    )
    currency: str = setting(Form.TEXT, "a sign or a code", "SIGN", "£")


def _endpoint(name: str) -> Any:
    purpose = f"one or more fits of {name}, or a table of its curves"
    return setting(Form.FILE, purpose, "FIT", count="+")


@dataclass(frozen=True)
class _Endpoints:
    pfs: Any = _endpoint("progression-free survival")
    os: Any = _endpoint("overall survival")
    tot: Any = _endpoint("time on treatment")
    os_population: str | None = setting(
        Form.TEXT, "the baseline of OS, if it is not the population", "STUDY"
    )
    tot_population: str | None = setting(
        Form.TEXT, "the baseline of time on treatment, if it is not the population", "STUDY"
    )


WORKBOOK = declared("workbook", WorkbookSettings)
REPORT = declared("report", _Report)
ECONOMICS = declared("economic model", EconomicSettings)
ENDPOINTS = declared("endpoints", _Endpoints)
ECONOMIC_TABLES = tuple(name for name, setting in ECONOMICS.items() if setting.form is Form.FILE)

"""Bayesian M-spline network meta-analysis of survival data, with live curves in Excel.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pynma.errors import InputError, PynmaWarning

if TYPE_CHECKING:
    from pynma import plots
    from pynma.api.backtest import backtest
    from pynma.api.curves import Curves, to_excel
    from pynma.api.economics import CostEffectiveness, cea, cost_effectiveness
    from pynma.api.fit import Fit, load_fit
    from pynma.api.fitting import average, compare, fit, fit_many, inconsistency
    from pynma.api.matching import Matching, match
    from pynma.api.outputs import write_report
    from pynma.api.reconstruction import Reconstruction, reconstruct
    from pynma.api.select import select
    from pynma.data.example import example_network
    from pynma.data.network import Network
    from pynma.data.read import read_network
    from pynma.families.mspline.prior_predictive import prior_hazards
    from pynma.project.build import Build, build
    from pynma.project.run import run

__version__ = "0.3.0"

# Imported on first use, so that `pynma --help` does not wait for pandas.
_HOMES = {
    "api.backtest": ("backtest",),
    "api.curves": ("Curves", "to_excel"),
    "api.fit": ("Fit", "load_fit"),
    "api.fitting": ("average", "compare", "fit", "fit_many", "inconsistency"),
    "api.economics": ("CostEffectiveness", "cea", "cost_effectiveness"),
    "api.matching": ("Matching", "match"),
    "api.outputs": ("write_report",),
    "api.reconstruction": ("Reconstruction", "reconstruct"),
    "api.select": ("select",),
    "data.example": ("example_network",),
    "data.network": ("Network",),
    "data.read": ("read_network",),
    "families.mspline.prior_predictive": ("prior_hazards",),
    "project.build": ("Build", "build"),
    "project.run": ("run",),
}

__all__ = [
    "Build",
    "CostEffectiveness",
    "Curves",
    "Fit",
    "InputError",
    "Matching",
    "Network",
    "PynmaWarning",
    "Reconstruction",
    "average",
    "backtest",
    "build",
    "cea",
    "compare",
    "cost_effectiveness",
    "example_network",
    "fit",
    "fit_many",
    "inconsistency",
    "load_fit",
    "match",
    "plots",
    "prior_hazards",
    "read_network",
    "reconstruct",
    "run",
    "select",
    "to_excel",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("pynma.plots")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pynma.{home}"), name)
    raise AttributeError(f"module 'pynma' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

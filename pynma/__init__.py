"""Bayesian M-spline network meta-analysis of survival data, with live curves in Excel.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pynma.errors import InputError, PynmaWarning

if TYPE_CHECKING:
    from pynma import plots
    from pynma.data.digitised.reconstruction import Reconstruction, reconstruct
    from pynma.data.example import example_network
    from pynma.data.network import Network
    from pynma.data.read import read_network
    from pynma.excel.cea.export import cea
    from pynma.excel.export import to_excel
    from pynma.inference.comparison import compare
    from pynma.inference.curves import Curves
    from pynma.inference.fit import Fit, load_fit
    from pynma.inference.fitting import fit, fit_many
    from pynma.inference.inconsistency import inconsistency
    from pynma.inference.prior_predictive import prior_hazards
    from pynma.report.write import write_report

__version__ = "0.2.0"

# Imported on first use, so that `pynma --help` does not wait for pandas.
_HOMES = {
    "cea": "pynma.excel.cea.export",
    "write_report": "pynma.report.write",
    "Fit": "pynma.inference.fit",
    "load_fit": "pynma.inference.fit",
    "fit": "pynma.inference.fitting",
    "fit_many": "pynma.inference.fitting",
    "compare": "pynma.inference.comparison",
    "inconsistency": "pynma.inference.inconsistency",
    "prior_hazards": "pynma.inference.prior_predictive",
    "Curves": "pynma.inference.curves",
    "Network": "pynma.data.network",
    "example_network": "pynma.data.example",
    "read_network": "pynma.data.read",
    "reconstruct": "pynma.data.digitised.reconstruction",
    "Reconstruction": "pynma.data.digitised.reconstruction",
    "to_excel": "pynma.excel.export",
}

__all__ = [
    "Curves",
    "Fit",
    "InputError",
    "Network",
    "PynmaWarning",
    "Reconstruction",
    "cea",
    "compare",
    "example_network",
    "fit",
    "fit_many",
    "inconsistency",
    "load_fit",
    "plots",
    "prior_hazards",
    "read_network",
    "reconstruct",
    "to_excel",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("pynma.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'pynma' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)

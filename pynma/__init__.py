"""Bayesian M-spline network meta-analysis of survival data, with live curves in Excel.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pynma.errors import InputError, PynmaWarning

if TYPE_CHECKING:
    from pynma.data.example import example_network
    from pynma.data.network import Network
    from pynma.data.read import read_network
    from pynma.inference.curves import Curves

__version__ = "0.1.0"

# Imported on first use, so that `pynma --help` does not wait for pandas.
_HOMES = {
    "Curves": "pynma.inference.curves",
    "Network": "pynma.data.network",
    "example_network": "pynma.data.example",
    "read_network": "pynma.data.read",
}

__all__ = [
    "Curves",
    "InputError",
    "Network",
    "PynmaWarning",
    "example_network",
    "read_network",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pynma' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)

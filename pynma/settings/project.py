"""What only a project has, and every key that its file may hold."""

from dataclasses import dataclass
from typing import Any

from pynma.settings.declaration import Form, declared, setting
from pynma.settings.evidence import DIGITISED, MATCHING, READING, SOURCES
from pynma.settings.model import FAMILY_NAMES, FITTING
from pynma.settings.outputs import ECONOMICS, ENDPOINTS, REPORT, WORKBOOK
from pynma.settings.population import LONG_TERM, POPULATION

SELECT = "select"


@dataclass(frozen=True)
class _Models:
    models: Any = setting(
        Form.NAMES,
        "the first is the base case, and the rest are scenarios; select tries 68, and takes the "
        "best fit",
        suggestions=(*FAMILY_NAMES, "mspline-ph", SELECT),
    )
    weights: Any = setting(
        Form.TEXT,
        "make the base case an average of the models: stacking, equal, or a weight for each",
        "W,W",
        suggestions=("stacking", "equal"),
    )
    inconsistency: bool = setting(
        Form.SWITCH, "test each loop of the network for inconsistency", default=True
    )


MODELS = declared("models", _Models)
CLINICAL = (
    SOURCES | READING | DIGITISED | MODELS | FITTING | POPULATION | LONG_TERM | WORKBOOK | REPORT
)
PROJECT = CLINICAL | MATCHING | ECONOMICS | ENDPOINTS

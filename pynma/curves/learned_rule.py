"""The constants of the learned rule and the plateau. Light to import: ``--help`` reads them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from pynma.errors import InputError, require_one_of

MONTHS_SEEN = (2, 96)  # the follow-up of the trials that the drift was learned from
SETTLING = 0.2  # the pooled hazard reaches its recent mean this share of follow-up past its end
PLATEAUS = {"no": 0.0, "possible": 0.4}  # chances, from ``benchmarks.extrapolation long``
PLATEAU_YEARS = 3  # in a plateau, the hazard above the general population's falls by e in this time
# The windows set a workbook's key times, so only an export can change those.
CONSTANTS_IN_CELLS = ("drift", "drift_by_time", "level_sd", "drift_sd", "effect_kept", "effect_sd")
_LIMITS = {
    "window": (0, 0.95),
    "drift": (-2, 2),
    "drift_by_time": (-1, 1),
    "level_sd": (0, 3),
    "drift_sd": (0, 3),
    "effect_window": (0, 0.95),
    "effect_kept": (0, 1),
    "effect_sd": (0, 3),
}


@dataclass(frozen=True)
class LearnedRule:
    """Checked by ``python -m benchmarks.extrapolation short``. docs/extrapolation.md has each."""

    window: float = 0.7
    drift: float = -0.08
    drift_by_time: float = -0.2
    level_sd: float = 0.44
    drift_sd: float = 0.4
    effect_window: float = 0.0
    effect_kept: float = 0.1
    effect_sd: float = 0.5

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        values = {}
        for name, text in given.items():
            require_one_of("constant in --learned:", name, _LIMITS)
            try:
                values[name] = float(text)
            except (TypeError, ValueError):
                values[name] = math.nan
            if not _LIMITS[name][0] <= values[name] <= _LIMITS[name][1]:
                raise InputError(
                    f"--learned {name} must be a number from "
                    f"{' to '.join(map(str, _LIMITS[name]))}, not '{text}'."
                )
        return cls(**values)

    @staticmethod
    def limits(name: str) -> tuple[float, float]:
        return _LIMITS[name]

    def slope(self, months: Any) -> Any:
        """Of the log hazard in log time, where all evidence ends at this many months."""
        import numpy as np

        return self.drift + self.drift_by_time * np.log(np.clip(months, *MONTHS_SEEN) / 12)

    def describe(self) -> str:
        own = [
            f"{f.name}={getattr(self, f.name):g}"
            for f in fields(self)
            if getattr(self, f.name) != f.default
        ]
        return "learned extrapolation" + (f" ({', '.join(own)})" if own else "")

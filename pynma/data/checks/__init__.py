"""What would spoil an analysis. A certain fault is refused; a likely one is a warning."""

import pandas as pd

from pynma.arrays import Ints
from pynma.data.checks import contents, overlap, plausibility, structure
from pynma.data.selection import Part


def check_parts(parts: list[Part]) -> None:
    """Checks of the tables as they were written."""
    contents.refuse_several_endpoints(parts)
    for part in parts:
        contents.check_weights(part)


def check_patients(
    patients: pd.DataFrame, origin: Ints, sources: list[str], time_unit: str, coded_as_r: bool
) -> list[str]:
    """Checks of the whole network, whose row ``i`` came from ``sources[origin[i]]``."""
    warnings = structure.check_names(patients)
    warnings += structure.check_design(patients)
    arms = structure.split_arms(patients)
    warnings += overlap.check_sources(arms, origin, sources)
    warnings += plausibility.check_events(arms)
    # Overlapping subgroups explain repeated outcomes, and have a better remedy.
    warnings += overlap.subgroups(patients, arms) or overlap.repeated_patients(arms)
    warnings += plausibility.mixed_units(arms, time_unit)
    warnings += plausibility.reversed_status(arms, coded_as_r)
    return warnings

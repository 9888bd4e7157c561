"""What would spoil an analysis. A certain fault is refused; a likely one is a warning."""

import pandas as pd

from pynma.arrays import Ints
from pynma.data.checks import contents, mixed, other_columns, overlap, plausibility, structure
from pynma.data.graph import arms_compared, designs
from pynma.data.kinds import PATIENTS
from pynma.data.options import Options
from pynma.data.selection import Part
from pynma.data.unanchored import check_groups, groups_of, with_groups_joined
from pynma.errors import InputError
from pynma.notices import Notice


def check_parts(parts: list[Part], weighted: bool) -> None:
    """Checks of the tables as they were written."""
    contents.refuse_several_endpoints(parts)
    own = [part for part in parts if part.kind == PATIENTS]
    if weighted and not any("weight" in part.roles for part in own):
        raise InputError(
            "--weighted needs patients with a column 'weight'. If it has another name, give "
            "--columns weight=NAME."
        )
    for part in [] if weighted else own:
        contents.check_weights(part)
    for part in own:
        other_columns.check_other_columns(part)


def check_network(
    parts: list[Part],
    patients: pd.DataFrame,
    counts: pd.DataFrame,
    contrasts: pd.DataFrame,
    options: Options,
) -> list[Notice]:
    """Checks of all the evidence together."""
    mixed.refuse_study_given_twice(parts)
    rows = pd.concat([patients, counts, arms_compared(contrasts)], join="inner")
    warnings = structure.check_names(rows, patients)
    cohorts, studies = options.baseline_study, designs(rows)
    groups = groups_of(options.unanchored, studies)
    check_groups(groups, studies, {*cohorts, *contrasts["study"]}, set(counts["study"]))
    warnings += structure.check_design(with_groups_joined(rows, groups), patients, cohorts)
    return warnings + mixed.check_follow_up(patients, counts, contrasts, cohorts)


def check_patients(
    patients: pd.DataFrame, origin: Ints, sources: list[str], time_unit: str, coded_as_r: bool
) -> list[Notice]:
    """Checks of all the patients, whose row ``i`` came from ``sources[origin[i]]``."""
    arms = structure.split_arms(patients)
    warnings = overlap.check_sources(arms, origin, sources)
    warnings += structure.stray_arms(arms)
    warnings += plausibility.check_events(arms)
    # Overlapping subgroups explain repeated outcomes, and have a better remedy.
    warnings += overlap.subgroups(patients, arms) or overlap.repeated_patients(arms)
    warnings += plausibility.mixed_units(arms, time_unit)
    warnings += plausibility.reversed_status(arms, coded_as_r)
    return warnings

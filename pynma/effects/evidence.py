"""Everything that a model is fitted to: the network and its side tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from pynma.data.expert import as_counts, read_expert
from pynma.data.kinds import CONTRASTS
from pynma.data.network import Network, joined, separate, settings_of, unanchored_groups
from pynma.data.options import parse_columns
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.side.classes import read_classes
from pynma.data.side.covariate_table import read_demographics
from pynma.data.side.external import read_external
from pynma.data.side.life_table import LifeTable
from pynma.data.tables.declaration import choosing
from pynma.data.tables.sources import Source
from pynma.data.unanchored import joined_name, with_groups_joined
from pynma.errors import InputError, listed, require_one_of

Demographics = Source | tuple[float, float]  # or one age and share of men for every study


@dataclass(frozen=True, eq=False)
class Evidence:
    network: Network
    summaries: pd.DataFrame | None = None
    external: pd.DataFrame | None = None
    background: Mapping[str, PiecewiseHazard] = field(default_factory=dict)  # by study
    # The flags that would read the side tables again, keyed as in analysis.toml.
    settings: Mapping[str, Any] = field(default_factory=dict)
    # Where the background came from a life table: that, and each study's age and share of men.
    life_table: LifeTable | None = None
    demographics: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    classes: Mapping[str, str] = field(default_factory=dict)  # by treatment
    expert: pd.DataFrame | None = None

    @cached_property
    def outside(self) -> pd.DataFrame | None:
        """The external counts, and the opinions as counts. ``flag`` says which each row is."""
        opinions = None if self.expert is None else as_counts(self.expert)
        tables = {"--external": self.external, "--expert": opinions}
        given = [table.assign(flag=flag) for flag, table in tables.items() if table is not None]
        return pd.concat(given, ignore_index=True) if given else None

    @property
    def outside_flags(self) -> str:
        return "" if self.outside is None else " or ".join(self.outside["flag"].unique())


def populations(network: Network) -> tuple[str, ...]:
    """The studies that have a baseline hazard."""
    return tuple(study for study, kind in network.evidence.items() if kind != CONTRASTS)


def gather_evidence(
    network: Network,
    summaries: Source | None = None,
    external: Source | None = None,
    background: Source | list[Source] | None = None,
    demographics: Demographics | None = None,
    classes: Source | None = None,
    expert: Source | None = None,
) -> Evidence:
    """Read the side tables and check them against the network, which is then ``joined``."""
    network = separate(network)
    sources = {
        "summaries": summaries,
        "external": external,
        "background": background,
        "demographics": demographics,
        "classes": classes,
        "expert": expert,
    }
    if demographics is not None and background is None:
        raise InputError("--demographics is read with a life table. Give one with --background.")
    settings: dict[str, Any] = {
        flag: _recorded(flag, source)
        for flag, source in sources.items()
        if source is not None and not isinstance(source, tuple)
    }
    if isinstance(demographics, tuple):
        settings |= dict(zip(("age", "male_share"), demographics, strict=True))
    with choosing(parse_columns(settings_of(network).get("columns"))):
        evidence = Evidence(
            network,
            None if summaries is None else _summaries(network, summaries),
            None if external is None else _external(network, external),
            settings=settings,
            classes={} if classes is None else read_classes(classes, network.treatments),
            expert=None if expert is None else read_expert(expert, network),
        )
        if background is not None:
            evidence = _with_background(evidence, background, demographics)
    return _joined(evidence) if unanchored_groups(network) else evidence


def _joined(evidence: Evidence) -> Evidence:
    network, summaries = evidence.network, evidence.summaries
    groups = unanchored_groups(network)
    if summaries is not None and "treatment" not in summaries:
        summaries = summaries.merge(network.arms[["study", "treatment"]], "left", on="study")
    tables = {"summaries": summaries, "external": evidence.external, "expert": evidence.expert}
    changes: dict[str, Any] = {
        name: with_groups_joined(table, groups)
        for name, table in tables.items()
        if table is not None
    }
    for name in ("background", "demographics"):
        changes[name] = by_study = dict(getattr(evidence, name))
        for group in groups if by_study else ():
            first, *others = map(by_study.pop, group)
            if any(other != first for other in others):
                raise InputError(
                    f"{listed(group)} are compared as one study, which has one background "
                    "mortality. Give them the same rows in --demographics or --background."
                )
            by_study[joined_name(group)] = first
    return replace(evidence, network=joined(network), **changes)


def _summaries(network: Network, source: Source) -> pd.DataFrame:
    from pynma.data.side.summaries import read_summaries

    summaries = read_summaries(source)
    if "study" not in summaries:
        raise InputError("--summaries needs a 'study' column, to say whom each row describes.")
    return summaries.sort_values([key for key in ("study", "treatment") if key in summaries])


def _external(network: Network, source: Source) -> pd.DataFrame:
    external = read_external(source, network.time_unit)
    for study in external["study"].unique():
        require_one_of("study in --external:", study, network.studies)
    for treatment in external["treatment"].unique():
        require_one_of("treatment in --external:", treatment, network.treatments)
    return external


def _recorded(flag: str, source: Any) -> str | list[str]:
    paths = [
        f"{flag}.csv" if isinstance(each, pd.DataFrame) else str(each)
        for each in (source if isinstance(source, list) else [source])
    ]
    return paths[0] if len(paths) == 1 else paths


def _with_background(
    evidence: Evidence, source: Source | list[Source], demographics: Demographics | None
) -> Evidence:
    from pynma.data.side.background import read_background

    network = evidence.network
    given = read_background(source, network.time_unit, network.studies)
    if not isinstance(given, Mapping):
        cohorts = _demographics(network, demographics)
        hazards = {j: given.cohort_hazard(*cohorts[j], network.time_unit) for j in cohorts}
        return replace(evidence, background=hazards, life_table=given, demographics=cohorts)
    if demographics is not None and not isinstance(demographics, tuple):
        raise InputError("--background holds hazards, not a life table. Leave out --demographics.")
    for study in populations(network):
        if study not in given and None not in given:
            raise InputError(f"--background has no rows for study '{study}'. Add them.")
    hazards = {study: given[study if study in given else None] for study in populations(network)}
    return replace(evidence, background=hazards)


def _demographics(network: Network, source: Demographics | None) -> dict[str, tuple[float, float]]:
    if source is None:
        raise InputError(
            "--background is a life table, which needs each study's age and sex. Give "
            "--demographics, a table with the columns study, age and male_share; or --age and "
            "--male-share for all the studies."
        )
    people = {"": source} if isinstance(source, tuple) else read_demographics(source)
    for study in populations(network):
        if study not in people and "" not in people:
            raise InputError(f"--demographics needs exactly one full row for study '{study}'.")
    return {study: people[study if study in people else ""] for study in populations(network)}

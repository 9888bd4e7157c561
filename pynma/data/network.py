"""A validated network of trials."""

import hashlib
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from pynma.data import display
from pynma.data.assemble import Tables, assemble, in_order, no_rows
from pynma.data.cox import Cox
from pynma.data.graph import alphabetical, arms_compared, direct_comparisons
from pynma.data.kinds import (
    CONTRAST_COLUMNS,
    CONTRASTS,
    COUNT_COLUMNS,
    COUNTS,
    PATIENTS,
    WEIGHT,
    WEIGHTED,
)
from pynma.data.options import Names, Options, Pairs
from pynma.data.published.contrasts import RATIO_TABLE
from pynma.data.published.counts import COUNT_TABLE, as_patients
from pynma.data.roles import recognise
from pynma.data.status import CENSORED, CORE_COLUMNS
from pynma.data.tables.sources import FileFlags, Source, read_tables
from pynma.data.tables.table import Table
from pynma.data.unanchored import (
    Group,
    Origins,
    groups_of,
    joined_name,
    unanchored_pairs,
    with_groups_joined,
    with_origins,
)
from pynma.data.weights import weights_of
from pynma.errors import InputError, warn
from pynma.notices import Notice

Sources = Source | Sequence[Source]
_COX_STEPS = 32
_Z = 1.959963984540054


class Network:
    """The evidence of a connected network of trials.

    Args:
        frame: One row a patient, with columns for the study, treatment, time and status under
            any of their usual names. It is not changed.
        counts: Events by interval or at a landmark, as a frame or a path: ``study, treatment,
            start, end, at_risk, events``.
        contrasts: Published hazard ratios, likewise: ``study, treatment, comparator``, and then
            ``hr, lower, upper`` or ``log_hr, se``.
        baseline_study: Single-arm cohorts, which become populations and move no effect.
        weighted: Use the patients' column ``weight``.
        unanchored: Studies that share no arm, to compare as if they were arms of one.
        time_unit: The unit of the times; months unless a header says otherwise. Times whose
            header states another unit are converted to this one.
        columns: The column for a role, as in ``{"time": "V1", "censored": "V2"}``.
        status_codes: What the status values mean, as in ``{1: "event", 2: "censored"}``.
        where: The rows to keep, as in ``{"outcome": "PFS"}``. A list allows several values,
            and the key ``"Birch:marker"`` chooses for one study.
        exclude_study: Studies to leave out.
        rename: New names for studies or treatments, as in ``{"placebo": "Placebo"}``.

    Attributes:
        patients: One row a patient: ``study``, ``treatment``, ``time``, ``status``, ``time2``
            (NaN unless interval-censored), ``entry`` (0 unless delayed), then any other columns,
            each numeric (float, NaN where missing) or text. Rows are sorted, so nothing that
            follows depends on the order in the file. Weighted patients end with ``case_weight``.
        counts: Their rows, sorted. ``lost`` is what censoring, if given, took from ``at_risk``.
        contrasts: ``study, treatment, comparator, log_hr, se, follow_up`` for every pair of a
            study's arms. ``derived`` is 1 where a pair follows from the others.
        baseline_studies: The names of the single-arm cohorts.
        time_unit: ``months``, ``days``, ``weeks`` or ``years``.
        notes: How the columns, the status and the time unit were read.
        warnings: What may spoil the analysis.

    Example:
        >>> frame = pynma.example_network().patients
        >>> pynma.Network(frame, exclude_study="SIM-5").studies
        ('SIM-1', 'SIM-2', 'SIM-3', 'SIM-4')
    """

    patients: pd.DataFrame
    counts: pd.DataFrame
    contrasts: pd.DataFrame
    baseline_studies: tuple[str, ...]
    time_unit: str
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]
    # The data flags that would read this network again, keyed as in analysis.toml.
    _settings: dict[str, Any]
    _origins: Origins = MappingProxyType({})  # only once it is ``joined``

    def __init__(
        self,
        frame: pd.DataFrame | None = None,
        *,
        counts: Source | None = None,
        contrasts: Source | None = None,
        baseline_study: Names = None,
        weighted: bool = False,
        unanchored: Names = None,
        time_unit: str | None = None,
        columns: Pairs = None,
        status_codes: Pairs = None,
        where: Pairs = None,
        exclude_study: Names = None,
        rename: Pairs = None,
    ) -> None:
        published = published_tables(counts, contrasts)
        if not (isinstance(frame, pd.DataFrame) or (frame is None and published)):
            raise InputError("Network takes a pandas DataFrame. For a file, use read_network.")
        options = Options.parse(
            time_unit,
            columns,
            status_codes,
            where,
            exclude_study,
            rename,
            None,
            None,
            baseline_study,
            weighted,
            unanchored,
        )
        self._read(
            {PATIENTS: [] if frame is None else read_tables(frame, recognise), **published}, options
        )

    def _read(self, tables: Tables, options: Options) -> None:
        read = assemble(tables, options)
        self.patients, self.counts, self.contrasts = read.patients, read.counts, read.contrasts
        self.baseline_studies, self.time_unit = alphabetical(options.baseline_study), read.time_unit
        self.notes, self.warnings = tuple(read.notes), tuple(read.warnings)
        self._settings = {"time_unit": read.time_unit, **options.settings()}
        for flag, kind in (("counts", COUNTS), ("contrasts", CONTRASTS)):
            if kind in tables:
                self._settings[flag] = [_path(table, flag) for table in tables[kind]]
        for message in self.warnings:
            warn(message)

    @cached_property
    def studies(self) -> tuple[str, ...]:
        return alphabetical(self.arms["study"].unique())

    @cached_property
    def treatments(self) -> tuple[str, ...]:
        return alphabetical(self.arms["treatment"].unique())

    @cached_property
    def arms(self) -> pd.DataFrame:
        """``study, treatment, patients, events, follow_up``: one row an arm, NaN where unknown.

        With weighted patients there is also their ``effective_size``.
        """
        keys = ["study", "treatment"]
        rows = self.patients.assign(
            event=self.patients["status"] != CENSORED,
            last=np.fmax(self.patients["time"], self.patients["time2"]),
        )
        sizes = {"effective_size": (WEIGHT, "sum")} if WEIGHT in rows else {}
        counts = self.counts.assign(at_risk=self.counts["at_risk"] + self.counts.get("lost", 0))
        tables = [
            rows.groupby(keys, as_index=False).agg(
                patients=("event", "size"),
                events=("event", "sum"),
                follow_up=("last", "max"),
                **sizes,
            ),
            counts.groupby(keys, as_index=False).agg(
                patients=("at_risk", "max"), events=("events", "sum"), follow_up=("end", "max")
            ),
            arms_compared(self.contrasts),
        ]
        arms = pd.concat([table for table in tables if len(table)])
        return arms.reindex(columns=tables[0].columns).sort_values(keys, ignore_index=True)

    @cached_property
    def evidence(self) -> dict[str, str]:
        """For each study: ``patients``, ``weighted patients``, ``counts`` or ``hazard ratios``."""
        weighted = self.patients[weights_of(self.patients) != 1]
        tables = {WEIGHTED: weighted, COUNTS: self.counts, CONTRASTS: self.contrasts}
        kinds = {study: kind for kind, rows in tables.items() for study in rows["study"].unique()}
        return {study: kinds.get(study, PATIENTS) for study in self.studies}

    def hazard_ratios(self) -> pd.DataFrame:
        """Each study's hazard ratio for every pair of its arms, in the form of ``contrasts=``.

        They are from a Cox model, or as published. A study with an arm of no events has none.

        >>> pynma.example_network().hazard_ratios().iloc[0, :3].tolist()
        ['SIM-1', 'Immuno', 'Chemo']
        """
        use = self.arms["treatment"].value_counts()
        order = sorted(self.treatments, key=lambda name: -use[name])
        ends = self.arms.groupby("study")["follow_up"].max()
        rows = [
            (study, *pair, ends[study])
            for study, own in outcomes_of(self, _COX_STEPS).groupby("study")
            if (cox := Cox.of(own)).finite
            for pair in cox.pairs(order)
        ]
        table = pd.DataFrame(
            rows + self.contrasts.to_numpy()[:, :-1].tolist(), columns=list(CONTRAST_COLUMNS[:-1])
        )
        for place, (name, z) in enumerate((("hr", 0), ("lower", -_Z), ("upper", _Z)), 3):
            table.insert(place, name, np.exp((table["log_hr"] + z * table["se"]).astype(float)))
        return table.sort_values("study", kind="stable", ignore_index=True)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the studies, treatments and outcomes, whatever the file's form or order."""
        outcomes = self.patients[list(CORE_COLUMNS)]
        digest = hashlib.sha256(
            "\0".join(outcomes["study"] + "\0" + outcomes["treatment"]).encode()
        )
        digest.update(outcomes[list(CORE_COLUMNS[2:])].fillna(-1).to_numpy("<f8").tobytes())
        for table in (self.patients.filter([WEIGHT]), self.counts, self.contrasts):
            if table.size:
                digest.update(
                    table.to_csv(index=False, float_format="%.12g", lineterminator="\0").encode()
                )
        digest.update("\0".join(self.baseline_studies).encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        rows = arm_table(self)
        return f"{headline_of(self)}\n\n{display.as_text(rows, rows[0].index('Patients'))}"

    def _repr_html_(self) -> str:
        return display.as_html(headline_of(self), arm_table(self), self.warnings)


def outcomes_of(network: Network, steps: int = 0) -> pd.DataFrame:
    """The patients, and stand-ins for the counts (see ``as_patients``), for curves and knots."""
    if not len(network.counts):
        return network.patients
    stand_ins = as_patients(network.counts, steps)
    if not len(network.patients):
        return stand_ins
    return pd.concat([network.patients, stand_ins], ignore_index=True).fillna({WEIGHT: 1.0})


def arms_with_ends(network: Network) -> pd.DataFrame:
    """``Network.arms``, and whether each has ``ended``: nobody was event-free at its last time."""
    keys, patients = ["study", "treatment"], network.patients
    last = patients[patients["time"] == patients.groupby(keys)["time"].transform("max")]
    ended = (last["status"] != CENSORED).groupby([last[key] for key in keys]).all()
    places = pd.MultiIndex.from_frame(network.arms[keys])
    return network.arms.assign(ended=ended.reindex(places, fill_value=False).to_numpy())


def kinds_of(network: Network) -> dict[str, str]:
    """``Network.evidence``, with the baseline studies and the unanchored ones marked."""
    marks = {study: ", unanchored" for group in unanchored_groups(network) for study in group}
    marks |= dict.fromkeys(network.baseline_studies, ", baseline only")
    return {study: kind + marks.get(study, "") for study, kind in network.evidence.items()}


def comparisons_of(network: Network) -> dict[tuple[str, str], list[str]]:
    """What each direct comparison rests on, in words."""
    apart = separate(network)
    found = {
        pair: [f"{study} ({apart.evidence[study]})" for study in studies]
        for pair, studies in direct_comparisons(apart.arms).items()
    }
    for pair, name in unanchored_pairs(origins_of(joined(network))).items():
        found.setdefault(pair, []).append(f"{name}, not randomised")
    return dict(sorted(found.items()))


def has_only_patients(network: Network) -> bool:
    return set(kinds_of(separate(network)).values()) == {PATIENTS}


def headline_of(network: Network) -> str:
    groups = unanchored_groups(network)
    return display.headline(network.arms, joined(network).arms, groups, network.time_unit)


def arm_medians(network: Network) -> list[float | None]:
    return display.median_times(network.arms, outcomes_of(network, _COX_STEPS))


def arm_table(network: Network) -> list[list[str]]:
    kinds = None if has_only_patients(network) else kinds_of(network)
    return display.arm_rows(network.arms, arm_medians(network), kinds)


def published_tables(
    counts: Any, contrasts: Any, flags: FileFlags | None = None
) -> dict[str, list[Table]]:
    found: dict[str, list[Table]] = {}
    for kind, sources, declared in (
        (COUNTS, counts, COUNT_TABLE),
        (CONTRASTS, contrasts, RATIO_TABLE),
    ):
        for source in (
            [] if sources is None else sources if isinstance(sources, list | tuple) else [sources]
        ):
            found.setdefault(kind, []).extend(read_tables(source, declared.recognises, flags))
    return found


def _path(table: Table, flag: str) -> str:
    """A frame is recorded as the file that it would have to be saved as."""
    return f"{table.file}#{table.sheet}" if table.sheet else table.file or f"{flag}.csv"


def network_of(tables: Tables, options: Options, **settings: Any) -> Network:
    """From tables that have been read, with the flags that read them."""
    network = Network.__new__(Network)
    network._read(tables, options)
    network._settings |= {flag: value for flag, value in settings.items() if value}
    return network


def restored_network(
    patients: pd.DataFrame,
    time_unit: str,
    notes: Sequence[str],
    warnings: Sequence[Notice],
    settings: Mapping[str, Any],
    counts: pd.DataFrame | None = None,
    contrasts: pd.DataFrame | None = None,
    origins: Sequence[Sequence[str]] = (),
) -> Network:
    """One that was checked before, as in a fit file: later checks must not lock it out."""
    network = Network.__new__(Network)
    network.patients, network.time_unit = patients, time_unit
    network.notes, network.warnings = tuple(notes), tuple(warnings)
    network.counts = no_rows(COUNT_COLUMNS) if counts is None else counts
    network.contrasts = no_rows(CONTRAST_COLUMNS) if contrasts is None else contrasts
    network.baseline_studies = alphabetical(settings.get("baseline_study", ()))
    network._settings = dict(settings)
    network._origins = {(name, treatment): study for name, treatment, study in origins}
    return network


def with_rows(
    network: Network,
    patients: pd.DataFrame,
    counts: pd.DataFrame | None = None,
    contrasts: pd.DataFrame | None = None,
) -> Network:
    """The same but for these, which are put in order and are not checked."""
    counts = network.counts if counts is None else counts
    changed = restored_network(
        in_order(patients),
        network.time_unit,
        network.notes,
        network.warnings,
        network._settings,
        counts.sort_values(list(COUNT_COLUMNS[:3]), ignore_index=True),
        network.contrasts if contrasts is None else contrasts,
    )
    changed._origins = dict(network._origins)
    return changed


def origins_of(network: Network) -> Origins:
    return network._origins


def unanchored_groups(network: Network) -> tuple[Group, ...]:
    """None once they are joined."""
    given = () if network._origins else network._settings.get("unanchored", ())
    return groups_of(given, network.studies) if given else ()


def joined(network: Network) -> Network:
    """As a model sees it, with each group of unanchored studies as one."""
    if not (groups := unanchored_groups(network)):
        return network
    tables = (with_groups_joined(table, groups) for table in (network.patients, network.counts))
    changed = with_rows(network, *tables)
    changed._origins = {
        (joined_name(group), treatment): study
        for study, treatment in network.arms[["study", "treatment"]].to_numpy()
        for group in groups
        if study in group
    }
    return changed


def separate(network: Network) -> Network:
    """As it was given, before it was ``joined``."""
    if not network._origins:
        return network
    tables = (with_origins(table, network._origins) for table in (network.patients, network.counts))
    changed = with_rows(network, *tables)
    changed._origins = {}
    return changed


def with_settings(network: Network, **settings: Any) -> Network:
    """A copy that records more settings. An empty one is taken out."""
    changed = copy(network)
    changed._settings = {name: x for name, x in (network._settings | settings).items() if x}
    return changed


def settings_of(network: Network) -> dict[str, Any]:
    return dict(network._settings)

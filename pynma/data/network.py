"""A validated network of trials."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pynma.data import display
from pynma.data.assemble import assemble
from pynma.data.graph import alphabetical
from pynma.data.options import Names, Options, Pairs
from pynma.data.roles import recognise
from pynma.data.status import CENSORED, CORE_COLUMNS
from pynma.data.tables.sources import read_tables
from pynma.data.tables.table import Table
from pynma.errors import InputError, warn


class Network:
    """The patients of a connected network of trials.

    Args:
        frame: One row a patient, with columns for the study, treatment, time and status under
            any of their usual names. It is not changed.
        time_unit: The unit of the times; months unless a header says otherwise. Times whose
            header states another unit are converted to this one.
        columns: The column for a role, as in ``{"time": "V1", "censored": "V2"}``.
        status_codes: What the status values mean, as in ``{1: "event", 2: "censored"}``.
        where: The rows to keep, as in ``{"outcome": "PFS"}``. A list allows several values.
        exclude_study: Studies to leave out.
        rename: New names for studies or treatments, as in ``{"placebo": "Placebo"}``.

    Attributes:
        patients: One row a patient: ``study``, ``treatment``, ``time``, ``status``, ``time2``
            (NaN unless interval-censored), ``entry`` (0 unless delayed), then any other columns,
            each numeric (float, NaN where missing) or text. Rows are sorted, so nothing that
            follows depends on the order in the file.
        time_unit: ``months``, ``days``, ``weeks`` or ``years``.
        notes: How the columns, the status and the time unit were read.
        warnings: What may spoil the analysis.

    Example:
        >>> frame = pynma.example_network().patients
        >>> pynma.Network(frame, exclude_study="SIM-5").studies
        ('SIM-1', 'SIM-2', 'SIM-3', 'SIM-4')
    """

    patients: pd.DataFrame
    time_unit: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    # The data flags that would read this network again, keyed as in analysis.toml.
    _settings: dict[str, Any]

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        time_unit: str | None = None,
        columns: Pairs = None,
        status_codes: Pairs = None,
        where: Pairs = None,
        exclude_study: Names = None,
        rename: Pairs = None,
    ) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError("Network takes a pandas DataFrame. For a file, use read_network.")
        options = Options.parse(
            time_unit, columns, status_codes, where, exclude_study, rename, None, None
        )
        self._read(read_tables(frame, recognise), options)

    def _read(self, tables: list[Table], options: Options) -> None:
        read = assemble(tables, options)
        self.patients, self.time_unit = read.patients, read.time_unit
        self.notes, self.warnings = tuple(read.notes), tuple(read.warnings)
        self._settings = {"time_unit": read.time_unit, **options.settings()}
        for message in self.warnings:
            warn(message)

    @cached_property
    def studies(self) -> tuple[str, ...]:
        return alphabetical(self.patients["study"].unique())

    @cached_property
    def treatments(self) -> tuple[str, ...]:
        return alphabetical(self.patients["treatment"].unique())

    @cached_property
    def arms(self) -> pd.DataFrame:
        """``study, treatment, patients, events, follow_up``: one row an arm."""
        rows = self.patients.assign(
            event=self.patients["status"] != CENSORED,
            last=np.fmax(self.patients["time"], self.patients["time2"]),
        )
        return rows.groupby(["study", "treatment"], as_index=False).agg(
            patients=("event", "size"), events=("event", "sum"), follow_up=("last", "max")
        )

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the studies, treatments and outcomes, whatever the file's form or order."""
        outcomes = self.patients[list(CORE_COLUMNS)]
        digest = hashlib.sha256(
            "\0".join(outcomes["study"] + "\0" + outcomes["treatment"]).encode()
        )
        digest.update(outcomes[list(CORE_COLUMNS[2:])].fillna(-1).to_numpy("<f8").tobytes())
        return digest.hexdigest()

    def __repr__(self) -> str:
        table = display.as_text(display.arm_rows(self.arms, display.median_times(self.patients)))
        return f"{display.headline(self.arms, self.time_unit)}\n\n{table}"

    def _repr_html_(self) -> str:
        rows = display.arm_rows(self.arms, display.median_times(self.patients))
        return display.as_html(display.headline(self.arms, self.time_unit), rows, self.warnings)


def network_of(tables: list[Table], options: Options, **settings: Any) -> Network:
    """From tables that have been read, with the flags that read them."""
    network = Network.__new__(Network)
    network._read(tables, options)
    network._settings |= {flag: value for flag, value in settings.items() if value}
    return network


def restored_network(
    patients: pd.DataFrame,
    time_unit: str,
    notes: Sequence[str],
    warnings: Sequence[str],
    settings: Mapping[str, Any],
) -> Network:
    """One that was checked before, as in a fit file: later checks must not lock it out."""
    network = Network.__new__(Network)
    network.patients, network.time_unit = patients, time_unit
    network.notes, network.warnings = tuple(notes), tuple(warnings)
    network._settings = dict(settings)
    return network


def settings_of(network: Network) -> dict[str, Any]:
    return dict(network._settings)

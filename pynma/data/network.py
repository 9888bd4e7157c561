"""A validated network of trials."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pynma.data.status import CENSORED

CORE_COLUMNS = ("study", "treatment", "time", "status", "time2", "entry")


class Network:
    """The patients of a connected network of trials.

    Attributes:
        patients: One row a patient: ``study``, ``treatment``, ``time``, ``status``, ``time2``
            (NaN unless interval-censored), ``entry`` (0 unless delayed), then any other columns,
            each numeric (float, NaN where missing) or text. Rows are sorted, so nothing that
            follows depends on the order in the file.
        time_unit: ``months``, ``days``, ``weeks`` or ``years``.
        notes: How the columns, the status and the time unit were read.
        warnings: What may spoil the analysis.
    """

    def __init__(self, frame: pd.DataFrame, *, time_unit: str | None = None) -> None:
        patients = frame.assign(time2=frame.get("time2", np.nan), entry=frame.get("entry", 0.0))
        others = [column for column in patients if column not in CORE_COLUMNS]
        patients = patients[[*CORE_COLUMNS, *others]]
        self.patients = patients.sort_values(list(patients.columns), ignore_index=True)
        self.time_unit = time_unit or "months"
        self.notes: tuple[str, ...] = ()
        self.warnings: tuple[str, ...] = ()
        # The data flags that would read this network again, keyed as in analysis.toml.
        self._settings: dict[str, Any] = {}

    @classmethod
    def _restore(
        cls,
        patients: pd.DataFrame,
        time_unit: str,
        notes: Sequence[str],
        warnings: Sequence[str],
        settings: Mapping[str, Any],
    ) -> "Network":
        """A network from a fit file, not checked again: later checks must not lock it out."""
        network = cls.__new__(cls)
        network.patients, network.time_unit = patients, time_unit
        network.notes, network.warnings = tuple(notes), tuple(warnings)
        network._settings = dict(settings)
        return network

    @cached_property
    def studies(self) -> tuple[str, ...]:
        return _alphabetical(self.patients["study"])

    @cached_property
    def treatments(self) -> tuple[str, ...]:
        return _alphabetical(self.patients["treatment"])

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


def _alphabetical(names: pd.Series) -> tuple[str, ...]:
    return tuple(sorted(names.unique(), key=lambda name: (name.casefold(), name)))

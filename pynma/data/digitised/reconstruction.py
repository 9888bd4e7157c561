"""Patients from published Kaplan-Meier curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.data.digitised.arm import RebuiltArm, rebuild
from pynma.data.digitised.cleaning import clean_curve
from pynma.data.digitised.layouts import AT_RISK, SURVIVAL, Points, recognise, split_series
from pynma.data.digitised.risk import Totals, pair_up, risk_table, totals_for
from pynma.data.headers import convert
from pynma.data.options import Names, names
from pynma.data.tables.limits import check_shape
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.words import fold
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.units import TIME_UNITS

Sources = Source | Sequence[Source]


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """See ``pynma.Reconstruction``."""

    arms: Sequence[RebuiltArm]
    unit: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def patients(self) -> pd.DataFrame:
        rows = (
            pd.DataFrame(
                {"study": a.study, "treatment": a.treatment, "time": a.time, "status": a.status}
            )
            for a in self.arms
        )
        patients = pd.concat(rows, ignore_index=True)
        return patients.assign(time_unit=self.unit) if self.unit else patients

    @property
    def errors(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "study": arm.study,
                "treatment": arm.treatment,
                "patients": len(arm.time),
                "events": int(arm.status.sum()),
                "max_error": np.abs(arm.gaps).max(),
                "rms_error": np.sqrt(np.mean(arm.gaps**2)),
                "at_risk_error": int(np.abs(arm.at_risk - arm.published_at_risk).max()),
            }
            for arm in self.arms
        )


def rebuild_curves(
    curve: Sources,
    at_risk: Sources | None,
    patients: Totals,
    events: Totals,
    study: str | None,
    treatment: Names,
    exclude_curve: Names,
    time_unit: str | None,
    incidence: bool,
) -> Rebuilt:
    if time_unit is not None:
        require_one_of("time unit", time_unit, TIME_UNITS)
    notes: list[str] = []
    curves = _read(curve, SURVIVAL, "survival", notes)
    tables = _read([] if at_risk is None else at_risk, AT_RISK, "number at risk", notes)
    keys = _name_curves(curves, study, names(treatment), notes)
    treatments = [name for _, name in keys]
    excluded = names(exclude_curve)
    for name in excluded:
        require_one_of("curve in --exclude-curve:", name, treatments)
        notes.append(f"Left out the curve '{name}'.")
    unit = time_unit or next(filter(None, (series.unit for series in curves + tables)), None)
    if unit:
        notes += dict.fromkeys(
            f"{series.table.source}: times were converted from {series.unit} to {unit}."
            for series in curves + tables
            if series.unit not in (None, unit)
        )
    arms: list[RebuiltArm] = []
    warnings: list[str] = []
    for key, series, table, size, total in zip(
        keys,
        curves,
        pair_up(curves, tables, treatments),
        totals_for(patients, keys, "--patients"),
        totals_for(events, keys, "--events"),
        strict=True,
    ):
        if key[1] in excluded:
            continue
        label = f"The curve '{key[1]}'" + (f" of '{key[0]}'" if series.study else "")
        risk_time, numbers = risk_table(table, size, unit, label)
        check_shape("The reconstruction", numbers[0] + sum(len(arm.time) for arm in arms), 1)
        if total is not None and total > numbers[0]:
            raise InputError(
                f"{label} has {total} events but {numbers[0]} patients. Check --events."
            )
        trace = clean_curve(*_points(series, unit, label), label, int(numbers[0]), incidence)
        arm, cautions = rebuild(*key, label, trace, risk_time, numbers, total)
        arms.append(arm)
        how = [f"numbers at risk from {table.table.source}"] if table else []
        notes.append(f"{label}: {'; '.join(how + trace.notes) or 'read as given'}.")
        warnings += trace.warnings + cautions
    if not arms:
        raise InputError("--exclude-curve leaves no curve. Exclude fewer.")
    for message in warnings:
        warn(message)
    return Rebuilt(arms, unit, tuple(notes), tuple(warnings))


def _read(sources: Sources, values: tuple[str, ...], what: str, notes: list[str]) -> list[Points]:
    found = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        table = read_table(source, recognise(values))  # type: ignore[arg-type]
        found += split_series(table, values, what)
        notes += table.notes
    return found


def _name_curves(
    curves: list[Points], study: str | None, treatments: list[str], notes: list[str]
) -> list[tuple[str, str]]:
    if not curves:
        raise InputError("There is no curve. Give a file of digitised points with --curve.")
    unnamed = sum(series.name is None for series in curves)
    if len(treatments) not in (0, unnamed) or "" in treatments:
        raise InputError(
            f"--treatment gives {len(treatments)} names, but {unnamed} of the curves lack one. "
            "Give one for each file with no 'curve' column, in order."
        )
    study = "".join(names(study))
    if study and all(series.study for series in curves):
        raise InputError("The curves have a 'study' column. Leave out --study, or that column.")
    if not study and not all(series.study for series in curves):
        study = curves[0].fallback_name if curves[0].table.file else "Study"
        notes.append(f"The study is called '{study}'. Name it with --study.")
    given = iter(treatments)
    keys = [(s.study or study, s.name or next(given, s.fallback_name)) for s in curves]
    folded = [(fold(one), fold(name)) for one, name in keys]
    if alike := [key[1] for key, same in zip(keys, folded, strict=True) if folded.count(same) > 1]:
        raise InputError(
            f"Two curves of one study have the same name: {listed(alike)}. Give each curve once, "
            "spell its name one way, or name them with --treatment."
        )
    return keys


def _points(series: Points, unit: str | None, label: str) -> tuple[np.ndarray, np.ndarray]:
    if len(series.table) < 2:
        raise InputError(f"{label} has fewer than two points. Digitise it from start to end.")
    series.table.without_percent_signs(series.value)
    time = series.times()
    if unit and series.unit:
        time = convert(time, series.unit, unit)
    return time, series.table.numbers(series.value, "survival")

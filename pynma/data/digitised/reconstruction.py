"""Patients from published Kaplan-Meier curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pynma.data.digitised.arm import RebuiltArm, rebuild
from pynma.data.digitised.cleaning import clean_curve
from pynma.data.digitised.exports import printed_risk_table, stacked_curves
from pynma.data.digitised.layouts import AT_RISK, SURVIVAL, Points, recognise, split_series
from pynma.data.digitised.risk import Totals, check_units, pair_up, risk_table, totals_for
from pynma.data.digitised.step_table import with_own_risk_table
from pynma.data.options import Names, names
from pynma.data.tables.columns import convert
from pynma.data.tables.limits import check_shape
from pynma.data.tables.sources import Source, read_table
from pynma.data.tables.words import fold
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.notices import Notice
from pynma.units import TIME_UNITS

Sources = Source | Sequence[Source]


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """See ``pynma.Reconstruction``."""

    arms: Sequence[RebuiltArm]
    unit: str | None
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]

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
    warnings: list[Notice] = []
    paired = pair_up(curves, tables, treatments)
    for at, series in enumerate(curves):
        if paired[at] is None:
            curves[at], paired[at] = with_own_risk_table(series)
    for key, series, table, size, total in zip(
        keys,
        curves,
        paired,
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
        time, values = _points(series, unit, label)
        in_percent = _in_percent(series, values, int(numbers[0]), incidence)
        trace = clean_curve(time, values, label, int(numbers[0]), incidence, in_percent)
        if table and not (table.unit and series.unit):
            warnings += check_units(trace, risk_time, numbers, label)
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
    found, unusual = [], printed_risk_table if values is AT_RISK else stacked_curves
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        table = read_table(source, recognise(values), unusual)  # type: ignore[arg-type]
        found += split_series(table, values, what)
        notes += table.notes
    return found


def _name_curves(
    curves: list[Points], study: str | None, treatments: list[str], notes: list[str]
) -> list[tuple[str, str]]:
    if not curves:
        raise InputError("There is no curve. Give a file of digitised points with --curve.")
    nameless = [series.name is None for series in curves]
    if len(treatments) > sum(nameless):
        nameless = [series.is_unnamed for series in curves]
    unnamed = sum(nameless)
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
    keys = [
        (s.study or study, next(given, s.fallback_name) if lacks else s.name or "")
        for s, lacks in zip(curves, nameless, strict=True)
    ]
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
    if series.table.without_percent_signs(series.value):
        series.table.units[series.value], series.table.may_hide_percent = "%", False
    time = series.times()
    if unit and series.unit:
        time = convert(time, series.unit, unit)
    in_percent = series.table.scale(series.value) == 0.01
    return time, series.table.numbers(series.value, "survival", any_scale=in_percent)


def _in_percent(series: Points, values: np.ndarray, patients: int, incidence: bool) -> bool:
    """Survival starts at 1 or at 100, but an incidence shows its scale only if it passes 1."""
    table, column = series.table, series.value
    if not incidence or values.max() > 20:
        return bool(np.quantile(values, 0.9, method="lower") > 1.5 or values.max() > 20)
    if table.scale(column, titled=True) != 0.01:
        return bool(np.quantile(values, 0.9, method="lower") > 1.1)
    table.refuse_hidden_percent(column, values)
    if 0 < values.max() <= 1 and values.max() / 100 * patients < 1.5:
        raise InputError(
            f"{table.source}: '{column}' is in per cent, and {values.max():g}% of {patients} "
            "patients is hardly one. If the values are shares of 1, take the % out."
        )
    return True

"""The people of a target population: a study's own, one profile, patient rows or summaries."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pynma.data.network import origins_of
from pynma.data.tables.sources import Source
from pynma.data.unanchored import with_origins
from pynma.effects.design import Design
from pynma.effects.integration import copula_correlation, integration_points
from pynma.errors import InputError, listed, require_one_of, warn
from pynma.notices import Notice

_TARGET_POINTS = 512


def target_people(
    design: Design,
    study: str,
    profile: Mapping[str, object] | None,
    patients: Source | None,
    summaries: Source | None,
) -> tuple[pd.DataFrame, str]:
    """The target's columns with a ``weight__``, and what to add to the study's name for it."""
    given = [target for target in (profile, patients, summaries) if target is not None]
    if not given:
        return of_population(design, design.people, study), ""
    if len(given) > 1:
        raise InputError("Give one of --profile, --target-patients and --target-summaries.")
    if not design.covariates:
        raise InputError(
            "This fit has no covariates, so it cannot adjust to a target population. Fit it again "
            "with --prognostic or --modifiers."
        )
    if profile is not None:
        for_life_table = ("age", "male") if design.evidence.life_table else ()
        for name in profile:
            known = dict.fromkeys((*design.spec.covariates, *for_life_table))
            require_one_of("covariate in --profile:", name, known)
        people = _checked(design, pd.DataFrame([profile]), "--profile")
        label = ", ".join(f"{name}={value}" for name, value in profile.items())
    elif patients is not None:
        from pynma.data.side.covariate_table import read_covariates

        people = _checked(design, read_covariates(patients), "--target-patients")
        label = _name(patients)
    else:
        assert summaries is not None
        people, label = _from_summaries(design, summaries), _name(summaries)
    _warn_outside_data(design, people)
    return people, f" ({label})"


def of_population(design: Design, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Only covariates tell apart the populations of unanchored studies."""
    is_own = rows["study"] == design.populations.get(name, name)
    if design.covariates and name not in design.studies:
        is_own &= with_origins(rows, origins_of(design.network))["study"] == name
    return rows[is_own]


def _name(source: Source) -> str:
    return "target population" if isinstance(source, pd.DataFrame) else Path(source).stem


def _checked(design: Design, table: pd.DataFrame, place: str) -> pd.DataFrame:
    if missing := [name for name in design.spec.covariates if name not in table]:
        raise InputError(f"{place} gives no {listed(missing)}. The model needs every covariate.")
    if table.empty:
        raise InputError(f"{place} has no rows. Give one for each patient.")
    columns = {c.name: c.checked(table[c.name], place) for c in design.covariates}
    return table.assign(**columns, weight__=1.0)


def _from_summaries(design: Design, source: Source) -> pd.DataFrame:
    from pynma.data.side.summaries import read_summaries

    table = read_summaries(source)
    sizes = table.get("sample_size", pd.Series(1.0 if len(table) == 1 else None, index=table.index))
    if table.empty or sizes.isna().any():
        raise InputError(
            "--target-summaries needs one row, or several that each have a sample_size to pool by."
        )
    patients = design.network.patients
    patients = patients.reindex(columns=["study", *design.spec.covariates])
    correlation = copula_correlation(patients, design.covariates)
    return pd.concat(
        integration_points(
            row,
            design.covariates,
            design.spec.marginals,
            correlation,
            _TARGET_POINTS,
            f"Row {number} of --target-summaries",
        ).assign(weight__=size, **_unmodelled(design, row))
        for number, (row, size) in enumerate(zip(table.to_dict("records"), sizes, strict=True), 1)
    )


def _unmodelled(design: Design, summary: Mapping[Any, Any]) -> dict[str, Any]:
    """An age or a share of men that only the background mortality needs."""
    names = {"age_mean": "age", "male": "male", "female": "female"}
    given = {names.get(str(column).casefold()): value for column, value in summary.items()}
    modelled = {name.casefold() for name in design.spec.covariates}
    return {name: value for name, value in given.items() if name and name not in modelled}


def _warn_outside_data(design: Design, people: pd.DataFrame) -> None:
    for covariate in design.covariates:
        if not covariate.levels:
            seen, mean = design.people[covariate.name], people[covariate.name].mean()
            if not seen.min() <= mean <= seen.max():
                warn(
                    Notice(
                        "population",
                        f"The target's {covariate.name} ({mean:.4g}) is outside the data "
                        f"({seen.min():.4g} to {seen.max():.4g}), so its curves extrapolate.",
                        "Check its unit.",
                    )
                )

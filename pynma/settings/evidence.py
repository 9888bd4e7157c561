"""Where a network is, and how to read it."""

from dataclasses import dataclass
from typing import Any

from pynma.settings.declaration import Form, choice, declared, setting, switch
from pynma.units import TIME_UNITS


def _texts(purpose: str, value: str) -> Any:
    return setting(Form.TEXT, purpose, value, repeats=True)


def _files(purpose: str, value: str = "", **more: Any) -> Any:
    return setting(Form.FILE, purpose, value, repeats=True, **more)


@dataclass(frozen=True)
class _Patients:
    data: Any = _files("tables with one row a patient: text, Excel, SAS, Stata, SPSS or R", "DATA")
    example: bool = switch("use the bundled simulated network")


@dataclass(frozen=True)
class _HowToRead:
    time_unit: str | None = choice(
        "the unit of time (default: the header's, or months)", TIME_UNITS, None
    )
    sheet: Any = _texts("a sheet to read from each workbook, or 'all'", "NAME")
    columns: Any = _texts(
        "which column is the study, treatment, time, status (1 = event), censored (1 = censored), "
        "time2, entry or unit, as in time=V1,status=V2; for a side table, as in expert:sd=Spread",
        "ROLE=NAME,...",
    )
    status_codes: Any = _texts(
        "which status values mean event, censored, left or interval, as in 1=event,2=censored",
        "VALUE=MEANING,...",
    )
    where: Any = _texts(
        "keep only the rows with one of these values, as in outcome=PFS; for one study, "
        "STUDY:COLUMN=VALUE",
        "COLUMN=VALUE,...",
    )
    exclude_study: Any = _texts("leave a study out", "NAME")
    rename: Any = _texts("rename a treatment or a study, or merge two spellings", "OLD=NEW")
    study: Any = _texts(
        "the study of files with no such column: once for all, or once for each", "NAME"
    )
    treatment: Any = _texts(
        "the treatment of files with no such column; {file} and {sheet} stand for those names",
        "NAME",
    )
    encoding: str | None = setting(Form.TEXT, "the code page of text, such as cp1250", "NAME")
    decimal: str | None = choice(
        "the decimal mark, where 1,234 is ambiguous", ("point", "comma"), None
    )


@dataclass(frozen=True)
class _OtherEvidence:
    contrasts: Any = _files("published hazard ratios, with or without patients")
    counts: Any = _files("events by interval or at a landmark, with or without patients")
    baseline_study: Any = _texts("a single-arm cohort to give every curve to", "NAME")
    weighted: bool = switch("use the patients' column 'weight'")
    unanchored: Any = _texts(
        "compare these studies, which share no arm, as if they were arms of one", "STUDY,STUDY"
    )


@dataclass(frozen=True)
class _Matching:
    to: str | None = setting(Form.TEXT, "weight the patients to this study's summaries", "STUDY")
    covariates: Any = setting(
        Form.NAMES, "to match on; a name, or one of its statistics, as in age_median"
    )


@dataclass(frozen=True)
class _Digitised:
    curve: Any = _files("digitised points: curve, time, survival", count="+")
    at_risk: Any = _files("numbers at risk: curve, time, n_risk", count="+")
    patients: Any = _texts(
        "the number of patients, if there is no risk table; just N for one curve", "CURVE=N,..."
    )
    events: Any = _texts("the published number of events; just N for one curve", "CURVE=N,...")
    exclude_curve: Any = _texts("leave a curve out", "NAME")
    incidence: bool = switch("the curves show 1 minus survival")


SOURCES = declared("data", _Patients)
PATIENT_READING = declared("data", _HowToRead)
READING = PATIENT_READING | declared("other evidence", _OtherEvidence)
MATCHING = declared("matching", _Matching)
DIGITISED = declared("digitised curves", _Digitised)

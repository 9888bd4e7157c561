"""The fit file: a zip of one JSON manifest and plain NumPy arrays. docs/cli.md has the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pynma import __version__
from pynma.data.life_table import LifeTable
from pynma.data.network import Network
from pynma.data.piecewise import PiecewiseHazard
from pynma.errors import InputError
from pynma.files import PathLike
from pynma.model.covariates import Covariate, Term
from pynma.model.design import Design
from pynma.model.diagnostics import Diagnostics
from pynma.model.draws import Draws
from pynma.model.engine import Run
from pynma.model.evidence import Evidence
from pynma.model.pointwise import Pointwise
from pynma.model.posterior import LikelihoodChecks, Posterior
from pynma.model.spec import ModelSpec, SamplerSpec

FORMAT = 2
_ABSENT_FROM_FORMAT_1: dict[str, Any] = {"life_table": None, "demographics": {}, "misfits": None}
_KIND = "pynma fit"
_MANIFEST = "manifest.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    OSError,
)


def posterior_bytes(posterior: Posterior) -> bytes:
    arrays = {f"draws/{name}": values for name, values in posterior.draws.arrays().items()}
    arrays |= {
        f"pointwise/{f.name}": getattr(posterior.pointwise, f.name) for f in fields(Pointwise)
    }
    content = io.BytesIO()
    # ZipInfo's fixed date makes the same fit the same bytes.
    with zipfile.ZipFile(content, "w") as archive:
        manifest = json.dumps(_manifest(posterior))
        archive.writestr(zipfile.ZipInfo(_MANIFEST), manifest, zipfile.ZIP_DEFLATED)
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    return content.getvalue()


def load_posterior(path: PathLike) -> Posterior:
    if not Path(path).is_file():
        raise InputError(f"There is no fit file at {path}. Make one with: pynma fit DATA --out FIT")
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["kind"] != _KIND:
                raise ValueError(manifest["kind"])
            if manifest["format"] == 1:
                manifest |= _ABSENT_FROM_FORMAT_1
            if manifest["format"] <= FORMAT:
                return _posterior(manifest, archive)
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a pynma fit file, or it is damaged. Copy it again, or fit the model "
            "again with: pynma fit DATA --out FIT"
        ) from error
    raise InputError(
        f"{path} was written by a later pynma ({manifest.get('written_by')}, format "
        f"{manifest['format']}) than this one ({__version__}). Upgrade pynma to open it."
    )


def _manifest(posterior: Posterior) -> dict[str, Any]:
    design, evidence = posterior.design, posterior.design.evidence
    network = evidence.network
    return {
        "kind": _KIND,
        "format": FORMAT,
        "written_by": __version__,
        "network": {
            "patients": _table_to_json(network.patients),
            "time_unit": network.time_unit,
            "notes": network.notes,
            "warnings": network.warnings,
            "settings": network._settings,
        },
        "summaries": _table_to_json(evidence.summaries),
        "external": _table_to_json(evidence.external),
        "background": {study: asdict(known) for study, known in evidence.background.items()},
        "evidence_settings": evidence.settings,
        "life_table": evidence.life_table and asdict(evidence.life_table),
        "demographics": evidence.demographics,
        "model": asdict(design.spec),
        "knots": design.knots,
        "covariates": [asdict(covariate) for covariate in design.covariates],
        "points": [[*arm, _table_to_json(rows)] for arm, rows in design.points.items()],
        "rate_terms": [_term_to_json(term) for term in design.rate_terms],
        "shape_terms": [_term_to_json(term) for term in design.shape_terms],
        "axes": _axes(design),
        "sampler": asdict(posterior.sampler),
        "run": asdict(posterior.run),
        "diagnostics": asdict(posterior.diagnostics),
        "mixing": posterior.mixing,
        "checks": asdict(posterior.checks),
        "warnings": posterior.warnings,
        "versions": posterior.versions,
        "misfits": posterior.misfits,
    }


def _posterior(manifest: Mapping[str, Any], archive: zipfile.ZipFile) -> Posterior:
    def arrays(folder: str, kind: Any) -> Any:
        members = {f.name: archive.read(f"{folder}/{f.name}.npy") for f in fields(kind)}
        return kind(**{k: np.load(io.BytesIO(v), allow_pickle=False) for k, v in members.items()})

    design, draws = _design(manifest), arrays("draws", Draws)
    sampler, axes = SamplerSpec(**manifest["sampler"]), _axes(design)
    shapes = {name: values.shape[:2] for name, values in draws.arrays().items()}
    expected = {name: (sampler.chains * sampler.draws, len(axis)) for name, axis in axes.items()}
    if axes != manifest["axes"] or shapes != expected:
        raise ValueError("the draws do not belong to the model")
    return Posterior(
        design,
        sampler,
        Run(**manifest["run"]),
        draws,
        Diagnostics(**manifest["diagnostics"]),
        manifest["mixing"],
        arrays("pointwise", Pointwise),
        LikelihoodChecks(**manifest["checks"]),
        tuple(manifest["warnings"]),
        manifest["versions"],
        _tuples(manifest)["misfits"],
    )


def _design(manifest: Mapping[str, Any]) -> Design:
    stored = manifest["network"]
    network = Network._restore(**stored | {"patients": _table(stored["patients"])})
    evidence = Evidence(
        network,
        manifest["summaries"] and _table(manifest["summaries"]),
        manifest["external"] and _table(manifest["external"]),
        {study: PiecewiseHazard(**_tuples(x)) for study, x in manifest["background"].items()},
        manifest["evidence_settings"],
        manifest["life_table"] and LifeTable(**_tuples(manifest["life_table"])),
        _tuples(manifest["demographics"]),
    )
    covariates = {each["name"]: Covariate(**_tuples(each)) for each in manifest["covariates"]}

    def terms(key: str) -> tuple[Term, ...]:
        return tuple(
            replace(Term(**_tuples(each)), covariate=covariates[each["covariate"]])
            for each in manifest[key]
        )

    return Design(
        ModelSpec(**manifest["model"]),
        evidence,
        _tuples(manifest["knots"]),
        tuple(covariates.values()),
        {(study, treatment): _table(rows) for study, treatment, rows in manifest["points"]},
        terms("rate_terms"),
        terms("shape_terms"),
    )


def _axes(design: Design) -> dict[str, list[Any]]:
    """What the second axis of each array of draws runs over."""
    return {
        "fixed": design.fixed_names,
        "scales": design.scale_names,
        "baselines": [list(key) for key in design.baselines],
        "walks": design.walk_names,
        "arm_effects": [list(arm) for arm in design.arms],
    }


def _term_to_json(term: Term) -> dict[str, Any]:
    return asdict(term) | {"covariate": term.covariate.name}


def _tuples(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(x) if isinstance(x, list) else x for key, x in stored.items()}


def _table_to_json(table: pd.DataFrame | None) -> list[dict[str, Any]] | None:
    if table is None:
        return None
    return [
        {
            "name": str(name),
            "type": {"i": "integer", "f": "number"}.get(column.dtype.kind, "text"),
            "values": column.astype(object).where(column.notna(), None).tolist(),
        }
        for name, column in table.items()
    ]


def _table(columns: list[dict[str, Any]]) -> pd.DataFrame:
    types = {"integer": np.int64, "number": float, "text": None}
    return pd.DataFrame(
        {c["name"]: pd.Series(c["values"], dtype=types[c["type"]]) for c in columns}
    )

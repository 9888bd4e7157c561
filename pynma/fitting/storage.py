"""The fit file: a zip of one JSON manifest and plain NumPy arrays. docs/cli.md has the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pynma import __version__
from pynma.arrays import Floats
from pynma.data.network import Network, origins_of, restored_network, settings_of
from pynma.data.piecewise import PiecewiseHazard
from pynma.data.side.life_table import LifeTable
from pynma.effects.blocks import Draws
from pynma.effects.covariates import Covariate, Term
from pynma.effects.design import Design
from pynma.effects.evidence import Evidence
from pynma.effects.evidence_checks import uncentred_cautions
from pynma.effects.spec import ModelSpec, SamplerSpec
from pynma.errors import InputError
from pynma.families.average import AverageModel
from pynma.families.model import Model
from pynma.families.registry import FAMILIES, model_class
from pynma.files import PathLike
from pynma.fitting.averaging import averaged
from pynma.fitting.misfit import with_misfits
from pynma.fitting.posterior import Posterior
from pynma.notices import Notice
from pynma.sampling.diagnostics import Diagnostics
from pynma.sampling.engine import Run
from pynma.sampling.loo import Pointwise
from pynma.sampling.nuts import LikelihoodChecks

FORMAT = 4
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


class _LaterError(Exception):
    """Apart from InputError, which a damaged file's settings can raise too."""


def posterior_bytes(posterior: Posterior) -> bytes:
    if isinstance(posterior.model, AverageModel):
        return _average_bytes(posterior, posterior.model)
    arrays = {f"draws/{name}": posterior.draws[name] for name in _labels(posterior.model)}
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


def _average_bytes(posterior: Posterior, model: AverageModel) -> bytes:
    """An average is its members' own files, and their weights."""
    content, own = io.BytesIO(), {"weights": model.weights, "method": model.method}
    with zipfile.ZipFile(content, "w") as archive:
        manifest = {"kind": _KIND, "format": FORMAT, "written_by": __version__, "average": own}
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest))
        for number, member in enumerate(posterior.members.values(), 1):
            archive.writestr(zipfile.ZipInfo(f"members/{number}.pynma"), posterior_bytes(member))
    return content.getvalue()


def load_posterior(path: PathLike) -> Posterior:
    if not Path(path).is_file():
        raise InputError(f"There is no fit file at {path}. Make one with: pynma fit DATA --out FIT")
    try:
        return _read(path, path)
    except _LaterError as error:
        raise InputError(str(error)) from None
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a pynma fit file, or it is damaged. Copy it again, or fit the model "
            "again with: pynma fit DATA --out FIT"
        ) from error


def posterior_from(content: bytes) -> Posterior:
    """Of bytes that are known to be whole."""
    try:
        return _read(io.BytesIO(content), "A saved fit")
    except _LaterError as error:
        raise InputError(str(error)) from None


def _read(source: PathLike | io.BytesIO, path: PathLike) -> Posterior:
    with zipfile.ZipFile(source) as archive:
        manifest = json.loads(archive.read(_MANIFEST))
        if manifest["kind"] != _KIND:
            raise ValueError(manifest["kind"])
        if manifest["format"] <= FORMAT:
            if own := manifest.get("average"):
                members = {
                    name: _read(io.BytesIO(archive.read(f"members/{number}.pynma")), path)
                    for number, name in enumerate(own["weights"], 1)
                }
                return averaged(members, np.array(list(own["weights"].values())), own["method"])
            if manifest["model"].get("family", "mspline") in FAMILIES:
                return with_misfits(_posterior(manifest, archive))
    raise _LaterError(
        f"{path} was written by a later pynma ({manifest.get('written_by')}, format "
        f"{manifest['format']}) than this one ({__version__}). Upgrade pynma to open it."
    )


def same_analysis(fit: Posterior, model: Model, sampler: SamplerSpec) -> bool:
    """Whether fitting this model would only repeat that fit."""
    analyses = _analysis(fit.model, fit.sampler), _analysis(model, sampler)
    return len({json.dumps(each, sort_keys=True) for each in analyses}) == 1 and not fit.members


def evidence_record(evidence: Evidence) -> dict[str, Any]:
    """The numbers that a model is fitted to, whatever files they came from."""
    network = evidence.network
    tables = {name: getattr(network, name) for name in ("patients", "counts", "contrasts")}
    record = {name: _table_to_json(table) for name, table in tables.items()}
    said = {
        "time_unit": network.time_unit,
        "baseline_studies": network.baseline_studies,
        "origins": _origins(network),
    }
    return {name: x for name, x in (record | said | _side_tables(evidence)).items() if x}


def _origins(network: Network) -> list[list[str]]:
    return [[*arm, study] for arm, study in sorted(origins_of(network).items())]


def _side_tables(evidence: Evidence) -> dict[str, Any]:
    return {
        "summaries": _table_to_json(evidence.summaries),
        "external": _table_to_json(evidence.external),
        "expert": _table_to_json(evidence.expert),
        "background": {study: asdict(known) for study, known in evidence.background.items()},
        "life_table": evidence.life_table and asdict(evidence.life_table),
        "demographics": evidence.demographics,
        "classes": evidence.classes,
    }


def _analysis(design: Model, sampler: SamplerSpec) -> dict[str, Any]:
    evidence, network = design.evidence, design.network
    return {
        "kind": _KIND,
        "format": FORMAT,
        "written_by": __version__,
        "network": {
            "patients": _table_to_json(network.patients),
            "counts": _table_to_json(network.counts),
            "contrasts": _table_to_json(network.contrasts),
            "time_unit": network.time_unit,
            "notes": network.notes,
            "warnings": _records(network.warnings),
            "settings": settings_of(network),
            **({"origins": origins} if (origins := _origins(network)) else {}),
        },
        **_side_tables(evidence),
        "evidence_settings": evidence.settings,
        "hosts": design.hosts,
        "alike": design.alike,
        "centred": design.centred,
        "model": asdict(design.spec),
        "family": design.stored(),
        "covariates": [asdict(covariate) for covariate in design.covariates],
        "points": [[*arm, _table_to_json(rows)] for arm, rows in design.points.items()],
        "rate_terms": [_term_to_json(term) for term in design.rate_terms],
        "shape_terms": [_term_to_json(term) for term in design.shape_terms],
        "labels": _labels(design),
        "sampler": asdict(sampler),
    }


def _manifest(posterior: Posterior) -> dict[str, Any]:
    return _analysis(posterior.model, posterior.sampler) | {
        "run": asdict(posterior.run),
        "diagnostics": asdict(posterior.diagnostics),
        "mixing": posterior.mixing,
        "checks": asdict(posterior.checks),
        "warnings": _records(posterior.cautions),
        "versions": posterior.versions,
        "misfits": posterior.misfits and _records(posterior.misfits),
    }


def _posterior(manifest: Mapping[str, Any], archive: zipfile.ZipFile) -> Posterior:
    def array(name: str) -> Floats:
        return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

    old = manifest["format"] == 1
    if old:
        absent: dict[str, Any] = {"life_table": None, "demographics": {}}
        manifest = {**manifest, **absent, "family": {"knots": manifest["knots"]}}
    design, sampler = _design(manifest), SamplerSpec(**manifest["sampler"])
    model = model_class(design).restored(design, manifest["family"])
    cautions, misfits = _notices(manifest["warnings"]), None
    if manifest["format"] < 4:
        # Its check against Kaplan-Meier, if it had one, was blind to scans, and so is done again.
        cautions = (*uncentred_cautions(model), *cautions)
    elif manifest["misfits"] is not None:
        misfits = _notices(manifest["misfits"])
    labels = _labels(model)
    if old:
        draws = _format_1_draws(model, manifest["axes"], array)
    else:
        draws = {name: array(f"draws/{name}") for name in labels if manifest["labels"] == labels}
    expected = {name: (sampler.chains * sampler.draws, len(each)) for name, each in labels.items()}
    if {name: values.shape[:2] for name, values in draws.items()} != expected:
        raise ValueError("the draws do not belong to the model")
    return Posterior(
        model,
        sampler,
        Run(**manifest["run"]),
        Draws(draws),
        Diagnostics(**manifest["diagnostics"]),
        manifest["mixing"],
        LikelihoodChecks(**manifest["checks"]),
        Pointwise(*(array(f"pointwise/{each.name}") for each in fields(Pointwise))),
        cautions,
        manifest["versions"],
        misfits,
    )


def _format_1_draws(
    model: Model, axes: Mapping[str, list[Any]], array: Callable[[str], Floats]
) -> dict[str, Floats]:
    """It had every parameter in two arrays, ``fixed`` and ``scales``."""
    names, values = (
        axes["fixed"] + axes["scales"],
        np.hstack([array("draws/fixed"), array("draws/scales")]),
    )
    named = model.parameters.split(values[:, list(map(names.index, model.parameters.names))])
    return named | {block: array(f"draws/{block}") for block in model.latent}


def _design(manifest: Mapping[str, Any]) -> Design:
    stored = manifest["network"]
    network = restored_network(
        **stored
        | {"warnings": _notices(stored["warnings"])}
        | {
            name: _table(stored[name])
            for name in ("patients", "counts", "contrasts")
            if name in stored
        }
    )
    evidence = Evidence(
        network,
        manifest["summaries"] and _table(manifest["summaries"]),
        manifest["external"] and _table(manifest["external"]),
        {study: PiecewiseHazard(**_tuples(x)) for study, x in manifest["background"].items()},
        manifest["evidence_settings"],
        manifest["life_table"] and LifeTable(**_tuples(manifest["life_table"])),
        _tuples(manifest["demographics"]),
        manifest.get("classes", {}),  # this and the other evidence came with format 3
        manifest.get("expert") and _table(manifest["expert"]),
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
        tuple(covariates.values()),
        {(study, treatment): _table(rows) for study, treatment, rows in manifest["points"]},
        terms("rate_terms"),
        terms("shape_terms"),
        hosts=manifest.get("hosts", {}),
        alike=manifest.get("alike", {}),
        centred=manifest.get("centred", False),
    )


def _labels(model: Model) -> dict[str, list[str]]:
    """What the second axis of each block of draws runs over."""
    return {
        block: list(each) for block, each in {**model.parameters.labels, **model.latent}.items()
    }


def _term_to_json(term: Term) -> dict[str, Any]:
    return asdict(term) | {"covariate": term.covariate.name}


def _records(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    return [notice.record() for notice in notices]


def _notices(stored: Iterable[str | Mapping[str, Any]]) -> tuple[Notice, ...]:
    return tuple(map(Notice.restored, stored))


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
        {
            c["name"]: pd.Series(
                c["values"], dtype=types[c["type"]] if c["values"] else types[c["type"]] or str
            )
            for c in columns
        }
    )

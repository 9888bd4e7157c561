"""From evidence and a specification to a design, refusing what cannot be fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import orth

from pynma.arrays import Floats
from pynma.data.network import Network
from pynma.effects.arm_covariates import arm_covariates
from pynma.effects.borrowing import choose_hosts, tie_shapes
from pynma.effects.covariates import MOST_LEVELS, Term, interaction_terms, main_terms
from pynma.effects.design import Design
from pynma.effects.evidence import Evidence
from pynma.effects.evidence_checks import refuse_for_evidence
from pynma.effects.spec import ModelSpec
from pynma.effects.splits import splittable_pairs
from pynma.effects.unanchored import unanchored_cautions
from pynma.effects.unit_checks import unit_cautions
from pynma.errors import InputError, listed, require_one_of
from pynma.notices import Notice

# Fractional polynomials of counts are published with vague priors.
_AS_PUBLISHED = dict.fromkeys(("shape", "shape_effect"), "normal(0, 10)")


def plan(evidence: Evidence, spec: ModelSpec) -> tuple[Design, list[Notice]]:
    """The design, and warnings about it."""
    network = evidence.network
    spec = replace(spec, reference=spec.reference or default_reference(network))
    if spec.family == "fp" and len(network.counts) and not len(network.patients):
        spec = replace(spec, priors={**_AS_PUBLISHED, **spec.priors})
    require_one_of("reference treatment", spec.reference, network.treatments)
    _refuse_unfit_evidence(evidence, spec)
    refuse_for_evidence(evidence, spec)
    units, arms = unit_cautions(evidence), arm_covariates(evidence, spec)
    design = Design(spec, evidence, arms.covariates, arms.points, (), ())
    _refuse_unfit_design(design)
    design, simpler = _with_borrowing(design)
    rate, rate_notes = _identified_terms(design, spec.prognostic, spec.modifiers, "the log rate")
    shape, shape_notes = _identified_terms(
        design, spec.shape_covariates, spec.shape_modifiers, "the spline coefficients"
    )
    design = replace(design, rate_terms=rate, shape_terms=shape)
    notices = units + simpler + rate_notes + shape_notes + _cautions(design)
    return design, unanchored_cautions(design) + notices


def _with_borrowing(design: Design) -> tuple[Design, list[Notice]]:
    spec, network = design.spec, design.network
    design = replace(design, hosts=choose_hosts(network))
    if not (spec.hazards == "nph" or spec.cure):
        return design, []
    # Only the spline's prior on shapes is learnt from the other treatments.
    learnt = spec.family == "mspline" and not spec.cure
    free = set(network.contrasts.dropna()["study"] if learnt else ())
    common = design.classes.values() if spec.class_effects == "common" else ()
    design = replace(design, alike=tie_shapes(network, design.treatments, common, free))
    if len(design.shaped) > 1 or spec.hazards != "nph" or spec.shape_modifiers:
        return replace(design, centred=learnt and design.needs_centring), []
    simpler = replace(spec, hazards="ph", random_departures=False)
    design = replace(design, spec=simpler, alike=design.alike if spec.cure else {})
    if len(design.treatments) == 1:
        return design, []
    return design, [
        Notice(
            "assumption",
            "Nothing here can show how the effects change with time, so they are constant.",
            "The model is that of --hazards ph.",
        )
    ]


def default_reference(network: Network) -> str:
    """The treatment in most studies; then with most patients; then first in the alphabet."""
    arms = network.arms[~network.arms["study"].isin(network.baseline_studies)]
    use = arms.groupby("treatment")["patients"].agg(["size", "sum"])
    return max(network.treatments, key=lambda name: tuple(use.loc[name]))


def _refuse_unfit_evidence(evidence: Evidence, spec: ModelSpec) -> None:
    network = evidence.network
    if spec.split:
        for name in spec.split:
            require_one_of("treatment in --split:", name, network.treatments)
        pairs = splittable_pairs(network, network.treatments)
        if set(spec.split) not in map(set, pairs):
            options = listed(" and ".join(pair) for pair in pairs) or "none in this network"
            raise InputError(
                f"{' and '.join(spec.split)} cannot be split: that needs both direct evidence and "
                f"an indirect route through other studies. Comparisons with both: {options}."
            )
    if evidence.outside is not None and spec.covariates:
        raise InputError(
            "External counts and opinions carry no covariates, so a model with covariates cannot "
            f"say whose survival they describe. Leave out {evidence.outside_flags} or the "
            f"covariates."
        )
    if spec.effects == "random" and len(network.studies) - len(network.baseline_studies) == 1:
        raise InputError(
            "Random effects describe differences between studies, and there is only one. "
            "Use --effects fixed."
        )


def _refuse_unfit_design(design: Design) -> None:
    spec, network = design.spec, design.evidence.network
    if len(design.arms) > len(network.arms) and (
        spec.hazards == "stratified" or not spec.is_consistency_model
    ):
        raise InputError(
            f"{design.evidence.outside_flags} has rows for a treatment that its study did not "
            f"include, and this model has no curve for such an arm. Use a consistency model with "
            f"--hazards nph or ph."
        )
    for name in spec.stratify_by:
        if (count := design.people[name].nunique()) > MOST_LEVELS:
            raise InputError(
                f"--stratify-by needs a discrete covariate, and '{name}' has {count} values. "
                "Group it, or use --shape-covariates."
            )
    late = network.patients[network.patients["entry"] > 0]
    if spec.cure and set(zip(late["study"], late["treatment"], strict=True)) & set(design.points):
        raise InputError(
            "A cure model cannot take delayed entry in an arm that has only covariate summaries. "
            "Leave out --cure, or that study."
        )


def _identified_terms(
    design: Design, mains: Sequence[str], modifiers: Sequence[str], target: str
) -> tuple[tuple[Term, ...], list[Notice]]:
    """The terms that were asked for, less main effects of modifiers that the studies absorb."""
    by_name = {covariate.name: covariate for covariate in design.covariates}
    terms = main_terms([by_name[name] for name in dict.fromkeys([*mains, *modifiers])])
    terms += interaction_terms(
        [by_name[name] for name in modifiers], design.treatments[1:], design.spec.shared_modifiers
    )
    if not terms:
        return (), []
    terms += [
        replace(t, study=study) for study in design.cohorts for t in terms if not t.treatments
    ]
    arm_of, columns = _informative_rows(design, terms)
    span = orth(design.fixed.matrix(design.arm_columns)[arm_of])
    kept, notes, lost = [], [], []
    for term, column in zip(terms, columns.T, strict=True):
        residual = column - span @ (span.T @ column)
        if np.linalg.norm(residual) > 1e-7 * np.linalg.norm(column) and _varies(design, term):
            span = np.column_stack([span, residual / np.linalg.norm(residual)])
            kept.append(term)
        elif term.study:
            notes.append(
                Notice(
                    "assumption",
                    f"The baseline study '{term.study}' cannot show the effect of {term.label}, "
                    "so its own curve does not depend on that.",
                )
            )
        elif term.treatments is None and term.covariate.name in modifiers:
            notes.append(
                Notice(
                    "method",
                    f"The main effect of {term.label} on {target} cannot be told from the study "
                    "baselines, so they absorb it. Its interactions with treatment are fitted.",
                )
            )
        else:
            lost.append(term.label)
    if lost:
        raise InputError(
            f"The data cannot identify the effect of {listed(lost)} on {target}: it does not vary "
            "apart from the studies, the treatments and the other covariates. Remove the "
            "covariate or, for an interaction, share it between treatments with --shared-modifiers."
        )
    return tuple(kept), notes


def _varies(design: Design, term: Term) -> bool:
    return design.people[term.covariate.name].nunique() > 1


def _informative_rows(design: Design, terms: Sequence[Term]) -> tuple[np.ndarray, Floats]:
    """Each patient's terms, but only the mean of an arm with summaries: its spread says nothing."""
    arm_of = design.arm_of(design.people)
    columns = replace(design, rate_terms=tuple(terms)).rate_design(design.people)
    for arm in design.points:
        rows = arm_of == design.arms[arm]
        columns[rows] = columns[rows].mean(axis=0)
    distinct = pd.DataFrame(np.column_stack([arm_of, columns])).drop_duplicates().to_numpy()
    return distinct[:, 0].astype(int), distinct[:, 1:]


def _cautions(design: Design) -> list[Notice]:
    spec = design.spec
    cautions = [
        Notice(
            "assumption",
            f"Baselines are stratified by '{name}', but its strata share one cumulative hazard at "
            "the last knot.",
            f"To free that too, add --prognostic {name}.",
            setting="prognostic",
        )
        for name in spec.stratify_by
        if name not in (*spec.prognostic, *spec.modifiers)
    ]
    cautions += [
        Notice(
            "assumption",
            f"'{name}' changes the shape of the hazard but not its total up to the last knot.",
            f"To free that too, add --prognostic {name}.",
            setting="prognostic",
        )
        for name in spec.shape_covariates
        if name not in (*spec.prognostic, *spec.modifiers)
    ]
    effects = sum(columns.shape[1] for columns in design.effect_columns.values())
    effects = (
        max(effects, len(design.treatments) - 1) if "class_sd" in design.heterogeneity else effects
    )
    if spec.effects == "random" and len(design.arms) - len(design.network.studies) <= effects:
        cautions.append(
            Notice(
                "prior",
                "No comparison is made twice, so the data say nothing about heterogeneity: its "
                "estimate is only the prior.",
                "Choose that prior with care (--prior), or use --effects fixed.",
                setting="priors",
            )
        )
    return cautions

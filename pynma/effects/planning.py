"""From evidence and a specification to a design, refusing what cannot be fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import orth

from pynma.arrays import Floats
from pynma.data.network import Network
from pynma.effects.arm_covariates import arm_covariates
from pynma.effects.covariates import MOST_LEVELS, Term, interaction_terms, main_terms, term_matrix
from pynma.effects.design import Design
from pynma.effects.evidence import Evidence
from pynma.effects.spec import ModelSpec
from pynma.effects.splits import splittable_pairs
from pynma.effects.unit_checks import unit_cautions
from pynma.errors import InputError, listed, require_one_of


def plan(evidence: Evidence, spec: ModelSpec) -> tuple[Design, list[str]]:
    """The design, and warnings about it."""
    network = evidence.network
    spec = replace(spec, reference=spec.reference or default_reference(network))
    require_one_of("reference treatment", spec.reference, network.treatments)
    _refuse_unfit_evidence(evidence, spec)
    units, arms = unit_cautions(evidence), arm_covariates(evidence, spec)
    design = Design(spec, evidence, arms.covariates, arms.points, (), ())
    _refuse_unfit_design(design)
    rate, rate_notes = _identified_terms(design, spec.prognostic, spec.modifiers, "the log rate")
    shape, shape_notes = _identified_terms(
        design, spec.shape_covariates, spec.shape_modifiers, "the spline coefficients"
    )
    design = replace(design, rate_terms=rate, shape_terms=shape)
    return design, units + rate_notes + shape_notes + _cautions(design)


def default_reference(network: Network) -> str:
    """The treatment in most studies; then with most patients; then first in the alphabet."""
    use = network.arms.groupby("treatment")["patients"].agg(["size", "sum"])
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
    if evidence.external is not None and spec.covariates:
        raise InputError(
            "External counts carry no covariates, so a model with covariates cannot say whose "
            "survival they describe. Leave out --external or the covariates."
        )
    if spec.effects == "random" and len(network.studies) == 1:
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
            "--external has counts for a treatment that its study did not include, and this "
            "model has no curve for such an arm. Use a consistency model with --hazards nph or ph."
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
) -> tuple[tuple[Term, ...], list[str]]:
    """The terms that were asked for, less main effects of modifiers that the studies absorb."""
    by_name = {covariate.name: covariate for covariate in design.covariates}
    terms = main_terms([by_name[name] for name in dict.fromkeys([*mains, *modifiers])])
    terms += interaction_terms(
        [by_name[name] for name in modifiers], design.treatments[1:], design.spec.shared_modifiers
    )
    if not terms:
        return (), []
    arm_of, columns = _informative_rows(design, terms)
    span = orth(design.fixed.matrix(design.arm_columns)[arm_of])
    kept, notes, lost = [], [], []
    for term, column in zip(terms, columns.T, strict=True):
        residual = column - span @ (span.T @ column)
        if np.linalg.norm(residual) > 1e-7 * np.linalg.norm(column) and _varies(design, term):
            span = np.column_stack([span, residual / np.linalg.norm(residual)])
            kept.append(term)
        elif term.treatments is None and term.covariate.name in modifiers:
            notes.append(
                f"The main effect of {term.label} on {target} cannot be told from the study "
                "baselines, so they absorb it. Its interactions with treatment are fitted."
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
    columns = term_matrix(terms, design.people)
    for arm in design.points:
        rows = arm_of == design.arms[arm]
        columns[rows] = columns[rows].mean(axis=0)
    distinct = pd.DataFrame(np.column_stack([arm_of, columns])).drop_duplicates().to_numpy()
    return distinct[:, 0].astype(int), distinct[:, 1:]


def _cautions(design: Design) -> list[str]:
    spec = design.spec
    cautions = [
        f"Baselines are stratified by '{name}', but its strata share one cumulative hazard at the "
        f"last knot. To free that too, add --prognostic {name}."
        for name in spec.stratify_by
        if name not in (*spec.prognostic, *spec.modifiers)
    ]
    cautions += [
        f"'{name}' changes the shape of the hazard but not its total up to the last knot. To free "
        f"that too, add --prognostic {name}."
        for name in spec.shape_covariates
        if name not in (*spec.prognostic, *spec.modifiers)
    ]
    effects = sum(columns.shape[1] for columns in design.effect_columns.values())
    if spec.effects == "random" and len(design.arms) - len(design.studies) <= effects:
        cautions.append(
            "No comparison is made twice, so the data say nothing about heterogeneity: tau is its "
            "prior. Choose that prior with care (--prior), or use --effects fixed."
        )
    return cautions

"""Whether direct and indirect evidence agree."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from pynma.curves.summaries import summarise
from pynma.data.network import Network
from pynma.effects.design import Design
from pynma.effects.splits import splittable_pairs
from pynma.errors import InputError, counted
from pynma.fitting.comparison import compare, looic_gains
from pynma.fitting.jobs import plan_job, run_jobs
from pynma.fitting.posterior import Posterior
from pynma.sampling.loo import standard_error

CONSISTENCY, UME, STRATIFIED = "consistency", "unrelated mean effects", "stratified"
SIGNIFICANT = 0.05
_SAME_BUT_FOR_SHAPE = (
    "family",
    "powers",
    "effects",
    "ume",
    "split",
    "prognostic",
    "modifiers",
    "cure",
)
ESTIMATES = ("omega", "direct", "indirect", "network")
FIGURES = ("mean", "sd", "q2.5", "q50", "q97.5")
AnyFit = TypeVar("AnyFit")


@dataclass(frozen=True, eq=False, repr=False)
class Inconsistency(Generic[AnyFit]):
    """The inconsistency models beside the consistency model.

    Attributes:
        fits: Every model that was fitted, by name.
        models: Their LOOICs, as from ``pynma.compare``, with ``tau`` under random effects.
        splits: For each comparison that can be split: ``first``, ``second``, ``p_value``, and
            summaries (``omega_mean``, ``direct_q2.5``, ...) of ω and of the ``direct``,
            ``indirect`` and ``network`` estimates of d for the second treatment against the first.
        by_study: For non-proportional effects, each study's LOOIC under the consistency and the
            stratified model, their ``difference`` (positive favours stratified) and its ``se``.
        findings: The results in words.
        concerns: Those of them that point to inconsistency.
    """

    fits: Mapping[str, AnyFit]
    models: pd.DataFrame
    splits: pd.DataFrame
    by_study: pd.DataFrame | None
    findings: tuple[str, ...]
    concerns: tuple[str, ...]

    def __repr__(self) -> str:
        wanted = ["looic", "p_loo", "difference", "difference_se", "tau", "converged"]
        blocks = ["\n".join(self.findings), _text(self.models.filter(wanted).reset_index())]
        if len(self.splits):
            shown = ["first", "second", *(f"{name}_mean" for name in ESTIMATES[1:])]
            blocks.append(_text(self.splits[[*shown, "omega_mean", "omega_sd", "p_value"]]))
        if self.by_study is not None:
            blocks.append(_text(self.by_study.reset_index()))
        return "\n\n".join(blocks)


def fit_inconsistency_models(
    network: Network, options: Mapping[str, Any], executor: Executor | None, progress: bool
) -> Inconsistency[Posterior]:
    jobs = {CONSISTENCY: plan_job(network, options)}
    design = jobs[CONSISTENCY].model
    if not design.spec.is_consistency_model:
        raise InputError("This command fits the inconsistency models. Leave out --ume and --split.")
    models = inconsistency_models(design)
    if design.spec.hazards == "nph" and not (design.spec.shape_modifiers or design.hosts):
        models[STRATIFIED] = {"hazards": "stratified", "random_departures": False}
    jobs |= {name: plan_job(network, {**options, **own}) for name, own in models.items()}
    return inconsistency_among(list(run_jobs(jobs, executor, progress).values()))


def inconsistency_models(design: Design) -> dict[str, dict[str, Any]]:
    """Unrelated mean effects and each node-split, as changes to a model's options."""
    pairs = splittable_pairs(design.network, design.treatments)
    splits = {split_name(pair): {"split": pair} for pair in pairs}
    return {UME: {"ume": True}, **splits} if pairs else {}


def inconsistency_among(candidates: Sequence[Posterior]) -> Inconsistency[Posterior]:
    """What the other fits say of the first, a consistency model. Unrelated fits are ignored."""
    design = candidates[0].model
    fits, pairs = {CONSISTENCY: candidates[0]}, []
    for fit in candidates[1:]:
        spec = fit.spec
        if replace(spec, ume=False, split=None) == design.spec and not spec.is_consistency_model:
            if spec.split:
                first, second = sorted(spec.split, key=design.treatments.index)
                pairs.append((first, second))
            fits[split_name(pairs[-1]) if spec.split else UME] = fit
        elif (design.spec.hazards, spec.hazards) == ("nph", "stratified") and all(
            getattr(spec, name) == getattr(design.spec, name) for name in _SAME_BUT_FOR_SHAPE
        ):
            fits[STRATIFIED] = fit
    table = compare(fits)
    if design.spec.effects == "random":
        table["tau"] = [fits[name].table_of_draws()["tau"].median() for name in table.index]
    columns = [f"{name}_{figure}" for name in ESTIMATES for figure in FIGURES]
    splits = pd.DataFrame(
        [split_row(pair, fits[split_name(pair)], fits[CONSISTENCY]) for pair in pairs],
        columns=["first", "second", "p_value", *columns],
    )
    by_study = _by_study(fits[CONSISTENCY], fits[STRATIFIED]) if STRATIFIED in fits else None
    findings = _findings(fits, splits, by_study)
    concerns = tuple(text for text, concerning in findings if concerning)
    return Inconsistency(fits, table, splits, by_study, tuple(t for t, _ in findings), concerns)


def split_name(pair: tuple[str, str]) -> str:
    return f"split {pair[1]} vs. {pair[0]}"


def split_row(pair: tuple[str, str], split: Posterior, consistency: Posterior) -> dict[str, Any]:
    def effect(fit: Posterior) -> np.ndarray:
        draws = fit.table_of_draws()
        return np.asarray(draws.get(f"d[{pair[1]}]", 0.0) - draws.get(f"d[{pair[0]}]", 0.0))

    omega, indirect = split.table_of_draws()["omega"].to_numpy(), effect(split)
    row: dict[str, Any] = {"first": pair[0], "second": pair[1]}
    row["p_value"] = 2 * min((omega > 0).mean(), (omega < 0).mean())
    estimates = (omega, indirect + omega, indirect, effect(consistency))
    for name, draws in zip(ESTIMATES, estimates, strict=True):
        row |= {f"{name}_{figure}": float(value) for figure, value in summarise(draws).items()}
    return row


def _by_study(consistency: Posterior, stratified: Posterior) -> pd.DataFrame:
    gains, study = looic_gains(consistency, stratified), consistency.unit_studies
    table = pd.DataFrame(
        {CONSISTENCY: consistency.loo.by_study, STRATIFIED: stratified.loo.by_study}
    )
    table["difference"] = table[CONSISTENCY] - table[STRATIFIED]
    table["se"] = [standard_error(gains[study == name]) for name in table.index]
    return table.rename_axis("study")


def clear_gain(gain: Any, se: Any) -> Any:
    """A fall in LOOIC that is neither small nor within its own noise."""
    return (gain > 4) & (gain > 2 * se)


def _findings(
    fits: Mapping[str, Posterior], splits: pd.DataFrame, by_study: pd.DataFrame | None
) -> list[tuple[str, bool]]:
    findings = []
    if UME in fits:
        gains = looic_gains(fits[CONSISTENCY], fits[UME])
        gain, se = gains.sum(), standard_error(gains)
        better = bool(clear_gain(gain, se))
        verdict = "fits clearly better than" if better else "does not fit clearly better than"
        text = f"The unrelated mean effects model {verdict} the consistency model"
        findings.append((f"{text}: LOOIC changes by {-gain:+.1f} (SE {se:.1f}).", better))
    if len(splits):
        low = splits[splits["p_value"] < SIGNIFICANT]
        where = "; ".join(
            f"{r.second} vs. {r.first}, p = {r.p_value:.3f}" for r in low.itertuples()
        )
        text = (
            f"Direct and indirect evidence disagree (p < {SIGNIFICANT}) in {len(low)} of "
            f"{counted(len(splits), 'split comparison')}"
        )
        findings.append((f"{text}: {where}." if where else f"{text}.", bool(where)))
    network = fits[CONSISTENCY].network
    if not splittable_pairs(network, network.treatments):
        text = (
            "The network has no loops of evidence between studies, so no comparison has both "
            "direct and indirect evidence and the consistency of the effects cannot be tested."
        )
        findings.append((text, False))
    elif not findings:
        text = "The network has loops of evidence, but no inconsistency model was fitted."
        findings.append((text, False))
    if by_study is not None:
        better_in = by_study.index[clear_gain(by_study["difference"], by_study["se"])]
        text = (
            f"The stratified model fits clearly better in {', '.join(better_in)}: the "
            "non-proportional effects there differ from the rest of the network."
            if len(better_in)
            else "In no study does the stratified model fit clearly better than the shared "
            "non-proportional effects (by more than 4 and by more than 2 standard errors)."
        )
        findings.append((text, bool(len(better_in))))
    return findings


def _text(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format="{:.3f}".format)

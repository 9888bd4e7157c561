"""Combining fits of the same patients."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from pynma.arrays import Floats
from pynma.effects.blocks import Draws
from pynma.effects.design import Design
from pynma.errors import InputError
from pynma.families.average import AverageModel
from pynma.fitting.comparison import require_same_data
from pynma.fitting.posterior import Posterior
from pynma.notices import said_once
from pynma.sampling.loo import Pointwise
from pynma.sampling.nuts import LikelihoodChecks

Weights = str | Sequence[float]


def average(fits: Mapping[str, Posterior], weights: Weights = "stacking") -> Posterior:
    require_same_data(fits)
    _refuse_unlike(fits)
    method = weights if isinstance(weights, str) and weights in ("stacking", "equal") else "given"
    if method == "stacking":
        shares = _stacked(np.array([fit.pointwise.elpd for fit in fits.values()]))
    else:
        shares = (
            np.full(len(fits), 1 / len(fits))
            if method == "equal"
            else given_shares(weights, len(fits))
        )
    return averaged(fits, shares, method)


def averaged(fits: Mapping[str, Posterior], shares: Floats, method: str) -> Posterior:
    """The same for the same fits and shares, so a file need hold only those."""
    members = list(fits.values())
    first, shortest = members[0], min(members, key=lambda fit: len(fit.draws))
    total, generator = len(shortest.draws), np.random.default_rng(first.sampler.seed)
    counts = np.diff(np.rint(np.cumsum([0, *shares]) * total)).astype(int)
    draw = np.concatenate(
        [generator.permutation(len(fit.draws))[:n] for fit, n in zip(members, counts, strict=True)]
    )
    order = generator.permutation(total)
    draws = Draws(
        {
            "member": np.repeat(np.arange(len(members)), counts)[order, None] * 1.0,
            "draw": draw[order, None] * 1.0,
        }
    )

    narrowest = next((fit for fit in members if fit.spec.hazards == "stratified"), first).model
    design: dict[str, Any] = {each.name: getattr(narrowest, each.name) for each in fields(Design)}
    design["spec"] = replace(narrowest.spec, reference=first.spec.reference, cure=False)
    model = AverageModel(
        **design, weights=dict(zip(fits, shares.tolist(), strict=True)), method=method
    )
    used = {name: fit for (name, fit), count in zip(fits.items(), counts, strict=True) if count}
    worst = max(
        used.values(),
        key=lambda fit: (
            not fit.diagnostics.converged,
            not fit.diagnostics.clean,
            fit.diagnostics.max_rhat,
        ),
    )

    def mixed(each: Sequence[Floats]) -> Floats:
        return logsumexp(each, axis=0, b=shares[:, None])

    elpd = mixed([fit.pointwise.elpd for fit in members])
    lppd = mixed([fit.pointwise.elpd + fit.pointwise.p_loo for fit in members])
    pareto_k = np.fmax.reduce([fit.pointwise.pareto_k for fit in used.values()])
    mixing = {
        f"weight[{name}]": [
            fit.diagnostics.max_rhat,
            fit.diagnostics.min_ess_bulk,
            fit.diagnostics.min_ess_tail,
        ]
        for name, fit in fits.items()
    }
    return Posterior(
        model,
        shortest.sampler,
        shortest.run,
        draws,
        worst.diagnostics,
        mixing,
        LikelihoodChecks(),
        Pointwise(elpd, lppd - elpd, pareto_k, np.full(1, np.nan), np.full(1, np.nan)),
        tuple(
            said_once(
                notice.of(name)
                for name, fit in used.items()
                for notice in (*fit.cautions, *(fit.misfits or ()))
            )
        ),
        first.versions,
        misfits=(),
        members=dict(fits),
    )


def _refuse_unlike(fits: Mapping[str, Posterior]) -> None:
    (first, one), *others = fits.items()
    if not others:
        raise InputError("Give at least two fits to average.")
    for name, fit in fits.items():
        if not fit.spec.is_consistency_model:
            raise InputError(
                f"{name} is an inconsistency model, which has no curves. Leave it out."
            )
        differences = {
            "background mortality": fit.model.evidence.background != one.model.evidence.background,
            "covariates": set(fit.spec.covariates) != set(one.spec.covariates),
            "external counts or opinions": _outside(fit) != _outside(one),
        }
        for what, differs in differences.items():
            if differs:
                raise InputError(
                    f"{first} and {name} have different {what}. Fit them with the same, to average "
                    f"them."
                )


def _outside(fit: Posterior) -> str:
    counts = fit.model.evidence.outside
    return "" if counts is None else str(counts.to_csv(index=False, float_format="%.12g"))


def given_shares(weights: Weights, count: int) -> Floats:
    try:
        shares = np.array(weights.split(",") if isinstance(weights, str) else weights, dtype=float)
    except ValueError:
        shares = np.zeros(0)
    if shares.shape != (count,) or not (shares.min() >= 0 and abs(shares.sum() - 1) < 0.02):
        raise InputError(
            f"Cannot use the weights '{weights}'. Give stacking, equal, or one for each of the "
            f"{count} fits, adding up to 1, as in --weights 0.7,0.3."
        )
    return shares / shares.sum()


def _stacked(elpd: Floats) -> Floats:
    """``elpd`` is models × patients. The log score is concave, so its maximum is the only one."""
    densities = np.exp(elpd - elpd.max(axis=0))

    def loss(shares: Floats) -> tuple[float, Floats]:
        mixture = shares @ densities + 1e-300
        return -np.log(mixture).sum(), -densities @ (1 / mixture)

    start, whole = (
        np.full(len(elpd), 1 / len(elpd)),
        {"type": "eq", "fun": lambda shares: shares.sum() - 1},
    )
    found = minimize(
        loss,
        start,
        jac=True,
        bounds=[(0, 1)] * len(elpd),
        constraints=whole,
        tol=1e-9,
        options={"maxiter": 1000},
    )
    shares = np.where(found.x > 1e-6, found.x, 0)
    return shares / shares.sum()

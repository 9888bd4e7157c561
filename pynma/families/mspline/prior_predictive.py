"""The baseline hazards that a prior on the spline coefficients implies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from pynma.arrays import Floats
from pynma.curves.summaries import summarise
from pynma.effects.priors import DEFAULT_PRIORS, Prior, parse_prior
from pynma.effects.spec import ModelSpec
from pynma.errors import require_one_of
from pynma.families.mspline.basis import SplineBasis

PRIOR_KINDS = ("weighted-walk", "unweighted-walk", "random-effect", "dirichlet")


def prior_hazards(
    knots: Sequence[float],
    times: Sequence[float] | None = None,
    *,
    kind: str = "weighted-walk",
    degree: int = 3,
    sigma: str = DEFAULT_PRIORS["sigma"],
    draws: int = 4000,
    seed: int = 1,
    per_draw: bool = False,
) -> pd.DataFrame:
    """The prior of the baseline hazard, as a multiple of its mean between the boundary knots.

    ``kind`` is pynma's ``weighted-walk``, or one of the priors that the paper compares it with:
    ``unweighted-walk``, ``random-effect`` (logistic, as in Jackson 2023) or ``dirichlet``.
    The frame has ``time`` and ``mean, sd, q2.5, q10, q25, q50, q75, q90, q97.5``; or, with
    ``per_draw``, ``draw, time, value``.

    >>> prior = pynma.prior_hazards([0, 3, 9, 24], times=[1, 12])
    >>> prior["mean"].round().tolist()
    [1.0, 1.0]
    """
    require_one_of("kind of prior", kind, PRIOR_KINDS)
    spec = ModelSpec(knots=tuple(knots), degree=degree)
    basis, generator = SplineBasis(spec.knots or (), degree), np.random.default_rng(seed)
    at = np.linspace(basis.lower, basis.upper, 101) if times is None else np.asarray(times, float)
    if kind == "dirichlet":
        alpha = generator.dirichlet(np.ones(basis.size), draws)
    else:
        scale = draw_scales(parse_prior("sigma", sigma), generator, draws)[:, None]
        shape = (draws, basis.size - 1)
        if kind == "random-effect":
            noise = generator.logistic(size=shape)
        else:
            weights = basis.walk_weights if kind == "weighted-walk" else 1.0
            noise = np.cumsum(generator.standard_normal(shape) * np.sqrt(weights), axis=1)
        alpha = np.exp(
            log_softmax(np.pad(basis.prior_mean + scale * noise, [(0, 0), (1, 0)]), axis=-1)
        )
    hazards = alpha @ basis.m(at).T * (basis.upper - basis.lower)
    if per_draw:
        draw = np.repeat(np.arange(1, draws + 1), len(at))
        return pd.DataFrame({"draw": draw, "time": np.tile(at, draws), "value": hazards.ravel()})
    inner = {f"q{share}": np.percentile(hazards, share, axis=0) for share in (10, 25, 75, 90)}
    table = pd.DataFrame({"time": at, **summarise(hazards), **inner})
    return table[["time", "mean", "sd", "q2.5", "q10", "q25", "q50", "q75", "q90", "q97.5"]]


def draw_scales(prior: Prior, generator: np.random.Generator, count: int) -> Floats:
    general = prior.general_form()
    first, *_, last = general.arguments
    if general.distribution == "normal":
        return np.abs(generator.normal(0, last, count))
    if general.distribution == "student_t":
        return np.abs(last * generator.standard_t(first, count))
    if general.distribution == "gamma":
        return generator.gamma(first, 1 / last, count)
    return getattr(generator, general.distribution)(first, last, count)

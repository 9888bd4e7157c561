"""Data on which the generalised gamma may not converge, however long it is sampled."""

from dataclasses import replace

from pynma.effects.spec import SamplerSpec
from pynma.effects.visits import visit_schedules
from pynma.errors import InputError, listed
from pynma.families.parametric.design import ParametricDesign
from pynma.sampling.diagnostics import diverges
from pynma.sampling.nuts import TARGET_ACCEPTS, Program, Sample, run_chains

_HOPELESS_SHARE = 0.02  # of transitions that diverge: twice what a converged fit may have


def obstacle(model: ParametricDesign) -> str | None:
    """What in the data hinders this family, and the remedy."""
    if model.spec.family != "gengamma":
        return None
    arms = model.network.arms.query("events == 0")
    if len(arms):
        places = "; ".join(arms["treatment"].head(4) + " in " + arms["study"].head(4))
        return (
            f"There are no events for {places}, so nothing there can place its three parameters. "
            "Use a simpler family, such as --family weibull."
        )
    if not model.spec.visits and (tied := visit_schedules(model.network.patients)):
        return (
            f"The events of {listed(dict.fromkeys(study for study, _ in tied), 4)} lie on a few "
            "times, and it piles its density on the first of them. Fit with --visits."
        )
    return None


def run_or_give_up(
    model: ParametricDesign, program: Program, sampler: SamplerSpec, progress: bool
) -> Sample:
    """Against an obstacle, ever more careful runs take minutes and fail. So a short trial decides
    whether to make one run. A sampler that is set by hand is run as it is."""
    reason = obstacle(model)
    if reason is None or sampler.warmup is not None or sampler.target_accept is not None:
        return run_chains(program, sampler, progress)
    once = replace(sampler, target_accept=TARGET_ACCEPTS[0])
    trial = run_chains(program, replace(once, chains=2, warmup=150, draws=150), False).diagnostics
    if trial.divergences + trial.max_treedepth_hits <= _HOPELESS_SHARE * trial.draws:
        found = run_chains(program, once, progress)
        if not diverges(found.diagnostics, level=1):
            return found
    raise InputError(
        f"The generalised gamma does not converge here, so it was given up. {reason} To sample "
        "it anyway, which can take minutes, give --target-accept 0.99."
    )

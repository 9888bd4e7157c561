"""An endpoint's models: which are to be fitted next, and what each is for once it is."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Self

from pynma import __version__
from pynma.data.network import Network, settings_of
from pynma.effects.evidence import Evidence, populations
from pynma.errors import InputError, require_one_of, warn
from pynma.fitting.averaging import average, given_shares
from pynma.fitting.candidates import candidates
from pynma.fitting.comparison import papers_models
from pynma.fitting.inconsistency import inconsistency_models
from pynma.fitting.jobs import Job, plan_job, sample_posterior
from pynma.fitting.posterior import Posterior, enough_draws
from pynma.fitting.storage import evidence_record, posterior_bytes, posterior_from
from pynma.notices import Notice, Weight
from pynma.project.definition.entries import InForce, folder_name
from pynma.project.definition.places import PlacedError, placing
from pynma.project.work.saved_work import SavedWork, saved_file
from pynma.project.work.steps import Product, Step, digest, gathered
from pynma.report.analysis import named_fits
from pynma.settings.declaration import keywords_of
from pynma.settings.model import FAMILY_NAMES, FITTING, MODEL, SAMPLER
from pynma.settings.project import SELECT

MOST_DRAWS = 8000  # in a chain, where a build chooses them
_FIT = "fit.pynma"
# An endpoint's setting goes to the first of these families that is among its models.
_FOR_FAMILIES = {
    **dict.fromkeys(("degree", "knot_rule"), ("mspline",)),
    **dict.fromkeys(("n_knots", "knots"), ("mspline", "royston-parmar")),
    **dict.fromkeys(("powers", "intervals", "interval_time"), ("fp",)),
}


@dataclass(frozen=True, eq=False)
class SavedFit:
    key: str
    digest: str  # of its draws
    evidence: Evidence  # as read now: the same numbers, but perhaps other names of files

    def load(self) -> Posterior:
        fit = posterior_from(saved_file(self.key, _FIT))
        return replace(fit, model=replace(fit.model, evidence=self.evidence))

    @property
    def description(self) -> str:
        network = self.evidence.network
        said = network.notes, network.warnings, settings_of(network), self.evidence.settings
        return digest(said)


@dataclass(frozen=True, eq=False)
class EndpointFits:
    """What an endpoint's outputs are made from."""

    models: dict[str, SavedFit]  # the base case, or its members, and then the rivals
    checks: dict[str, SavedFit]  # which only the report compares
    tried: Mapping[str, SavedFit]  # by select
    weights: str | None

    def load(self) -> list[Posterior]:
        """The base case first."""
        fits = [saved.load() for saved in self.models.values()]
        return [average(named_fits(fits), self.weights), *fits] if self.weights else fits

    def inputs(self, with_checks: bool) -> dict[str, Any]:
        fits = {**self.models, **(self.checks if with_checks else {})}
        return {
            "the list of models": [*fits, self.weights],
            "a fit": [fit.digest for fit in fits.values()],
            "a label, or how a table was read": [fit.description for fit in fits.values()],
        }


@dataclass(frozen=True, eq=False)
class ModelPlan:
    endpoint: str
    section: InForce
    options: Mapping[str, Mapping[str, Any]]  # of each model
    jobs: Mapping[str, Job]
    selects: bool
    rank: int
    # ``progress`` is asked after every step, so what it works out is kept.
    _known_steps: dict[str, Step] = field(default_factory=dict)
    _known_checks: dict[str, dict[str, Step]] = field(default_factory=dict)
    _evidence: dict[str, Evidence] = field(default_factory=dict)  # by a step's key

    @classmethod
    def of(
        cls, endpoint: str, section: InForce, network: Network, shared: Mapping[str, Any], rank: int
    ) -> Self:
        values = section.values
        asked = [
            item
            for given in values.get("models", [shared.get("family", FAMILY_NAMES[0])])
            for item in (map(str.strip, given.split(",")) if isinstance(given, str) else [given])
        ]
        selects, jobs = SELECT in asked, {}
        with placing(section, "models"):
            _check(asked, values, network)
            options = (
                candidates(shared, len(network.arms) == 1) if selects else _named(asked, shared)
            )
            for name, model in options.items():
                try:
                    with gathered():  # the fit keeps these, and the report gives those that matter
                        jobs[name] = plan_job(network, model)
                except InputError as error:
                    if not selects:
                        raise
                    warn(_left_out(name, str(error)))
            if not jobs:
                plan_job(network, next(iter(options.values())))
            if values.get("weights", "equal") not in ("stacking", "equal"):
                given_shares(values["weights"], len(jobs))
        return cls(endpoint, section, options, jobs, selects, rank)

    @property
    def first(self) -> Job:
        """The base case; or under select, until that is known, the default."""
        return self.jobs.get("mspline-nph" * self.selects) or next(iter(self.jobs.values()))

    def progress(self, saved: SavedWork) -> tuple[list[Step], EndpointFits | None, bool]:
        """The steps that are known to be needed; the fits, once those that have curves are done;
        and whether the checks are done too."""
        steps = {name: self._step(name, job) for name, job in self.jobs.items()}
        every, tried, names = list(steps.values()), {}, list(self.jobs)
        if self.selects:
            results = {name: saved.result(step.key) for name, step in steps.items()}
            if not all(results.values()):
                return every, None, False
            tried = self._saved(steps, saved)
            names = self._best_of_each_family({name: results[name] or {} for name in tried})
        weights, steps = self.section.values.get("weights"), {name: steps[name] for name in names}
        for name in names if weights else names[:1]:
            every += (longer := self._longer(name, saved))
            steps[name] = [steps[name], *longer][-1]
        checks = {} if weights else self._checks(names[0])
        every += checks.values()
        if not all(saved.result(step.key) for step in steps.values()):
            return every, None, False
        fitted = EndpointFits(self._saved(steps, saved), self._saved(checks, saved), tried, weights)
        return every, fitted, all(saved.result(step.key) for step in checks.values())

    def _best_of_each_family(self, results: Mapping[str, Mapping[str, Any]]) -> list[str]:
        best: dict[str, str] = {}
        for name in sorted(
            results, key=lambda n: (not results[n]["converged"], results[n]["looic"])
        ):
            # A stratified model cannot predict every treatment.
            if (spec := self.jobs[name].model.spec).hazards != "stratified":
                best.setdefault(spec.family, name)
        if not best:
            raise PlacedError(f"{self.section.place}: no model of {self.endpoint} could be fitted.")
        return list(best.values())

    def _longer(self, name: str, saved: SavedWork) -> list[Step]:
        """More draws, again and again, while the last fit was not precise enough."""
        job, steps = self.jobs[name], []
        step = self._step(name, job)
        while "draws" not in self.section.values:
            draws = min((saved.result(step.key) or {}).get("draws_needed", 0), MOST_DRAWS)
            if draws <= job.sampler.draws:
                break
            job = replace(job, sampler=replace(job.sampler, draws=draws))
            steps.append(step := self._step(f"{name}, with {draws:,} draws", job))
        return steps

    def _checks(self, base: str) -> dict[str, Step]:
        if base not in self._known_checks:
            values = self.section.values
            with gathered():
                jobs = comparisons(
                    self.jobs[base],
                    self.options[base],
                    papers=values.get("compare", False),
                    inconsistency=values.get("inconsistency", True) or values.get("compare", False),
                )
            self._known_checks[base] = {
                name: replace(self._step(name, job, True), rank=self.rank - 2)
                for name, job in jobs.items()
            }
        return self._known_checks[base]

    def _step(self, name: str, job: Job, may_fail: bool = False) -> Step:
        if name not in self._known_steps:
            evidence = job.model.evidence
            settings = asdict(job.model.spec) | asdict(job.sampler)
            # Only what is not a default, so that a later release's new settings refit nothing.
            inputs = {k: x for k, x in settings.items() if x != (MODEL | SAMPLER)[k].default}
            inputs["the evidence"] = digest(evidence_record(evidence))
            work, title = partial(_fit, job, may_fail or self.selects), f"fit of {name}"
            step = Step(f"{self.endpoint}: {title}", inputs, work, self.section, True, self.rank)
            self._known_steps[name], self._evidence[step.key] = step, evidence
        return self._known_steps[name]

    def _saved(self, steps: Mapping[str, Step], saved: SavedWork) -> dict[str, SavedFit]:
        return {
            name: SavedFit(step.key, digest([step.key, result["digest"]]), self._evidence[step.key])
            for name, step in steps.items()
            if "digest" in (result := saved.result(step.key) or {})
        }


def comparisons(
    main: Job, options: Mapping[str, Any], *, papers: bool, inconsistency: bool
) -> dict[str, Job]:
    """The models that only a report sets beside the main one."""
    jobs, rivals = {}, papers_models(main.model.spec) if papers and main.model.studies else {}
    checks = inconsistency_models(main.model) if inconsistency else {}
    for name, changes in (rivals | checks).items():
        try:
            jobs[name] = plan_job(main.model.network, {**options, **changes})
        except InputError as error:
            warn(Notice("left-out", f"The comparison leaves out '{name}'.", str(error)))
    return jobs


def draws_for(values: Mapping[str, Any]) -> int | None:
    """Enough for each iteration of a PSA to have a draw of its own."""
    chains = values.get("chains", SAMPLER["chains"].default)
    needed = math.ceil(values.get("iterations", 0) / max(chains, 1))
    return values.get("draws", needed if needed > SAMPLER["draws"].default else None)


def _check(asked: Sequence[Any], values: Mapping[str, Any], network: Network) -> None:
    if "models" in values and "family" in values and asked != [SELECT]:
        raise InputError("--models and --family both name the model. Keep --models.")
    if SELECT in asked and asked[1:]:
        raise InputError("select tries every family. Give it alone in --models.")
    if SELECT in asked and not populations(network):
        raise InputError("Hazard ratios alone have no curve to select. Leave out --models.")
    if "weights" in values and not (asked[1:] and SELECT not in asked):
        raise InputError("--weights averages the models. Name two or more in --models.")


def _named(asked: Iterable[Any], shared: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    known = {family: {"family": family} for family in FAMILY_NAMES} | candidates({})
    models: dict[str, dict[str, Any]] = {}
    for item in asked:
        if isinstance(item, str):
            if item not in known:
                require_one_of("model in --models:", item, [*FAMILY_NAMES, "mspline-ph", SELECT])
            name, settings = item, known[item]
        else:
            settings = {"family": FAMILY_NAMES[0], **keywords_of(item, FITTING)}
            words = (key if x is True else str(x) for key, x in settings.items())
            name = folder_name(" ".join(words))[:60]
        if name in models:
            raise InputError(f"--models has '{name}' twice. Give each once.")
        models[name] = settings
    families = [settings["family"] for settings in models.values()]
    owners = {
        key: next((family for family in able if family in families), families[0])
        for key, able in _FOR_FAMILIES.items()
    }
    return {
        name: {k: x for k, x in shared.items() if owners.get(k, own["family"]) == own["family"]}
        | own
        for name, own in models.items()
    }


def _left_out(name: str, reason: str) -> Notice:
    return Notice("left-out", f"The model {name} was left out.", reason, Weight.NOTE)


def _fit(job: Job, may_fail: bool) -> Product:
    try:
        fit = sample_posterior(job, False)
    except (InputError, ArithmeticError, RuntimeError, ValueError) as error:
        if not may_fail:
            raise
        return Product({}, {"failure": str(error)})
    result = {
        "pynma": __version__,
        "digest": digest(fit.pointwise.elpd.tobytes()),
        "converged": bool(fit.diagnostics.converged),
        "draws_needed": enough_draws(fit).needed,
        "looic": float(fit.loo.looic),
    }
    return Product({_FIT: posterior_bytes(fit)}, result)

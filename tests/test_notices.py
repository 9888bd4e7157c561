"""Each kind of fault is planted and found, and what is said of it suits its reader."""

import ast
import pickle
import re
import warnings
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.cli.output import print_csv
from pynma.curves.scenario import Floor, Scenario
from pynma.economics.cautions import cautions, fit_cautions
from pynma.economics.uncertainty import enough_iterations
from pynma.effects.blocks import Draws
from pynma.errors import warn, warning_once
from pynma.fitting.jobs import plan_job
from pynma.fitting.misfit import with_misfits
from pynma.fitting.posterior import enough_draws
from pynma.notices import KINDS, Notice, Weight
from pynma.psa.endpoint import Endpoint
from pynma.report.plausibility import Extrapolation
from pynma.report.results import Results
from pynma.settings.declaration import Setting
from tests import simulate as sim
from tests.economics.made_model import made
from tests.excel.made_curves import LIFE_TABLE, made_curves, public

ROOT = Path(__file__).parents[1]
FORMATS = ROOT / "tests/fitting/formats"
PATIENTS = sim.simulate(sim.humped, size=60)
FIRST_ARM = (PATIENTS["study"] == "S1") & (PATIENTS["treatment"] == "A")
SETTINGS = [
    import_module(f"pynma.settings.{x}") for x in ("evidence", "model", "outputs", "population")
]
QUICK = {"chains": 2, "draws": 150, "progress": False}
# A flag, a cell's name, a column's or a keyword.
JARGON = re.compile(r"--[a-z]|\b[a-z]+_[a-z]+|`|[Ii]teration 0")


def raised(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [x.message.args[0] for x in caught if x.category is pynma.PynmaWarning]


def read(patients=PATIENTS, **options):
    return raised(lambda: pynma.Network(patients, **options))


def planned(patients=PATIENTS, contrasts=None, **options):
    return plan_job(pynma.Network(patients, contrasts=contrasts), options).cautions


@cache
def weibull():
    return pynma.fit(pynma.Network(PATIENTS), family="weibull", **QUICK)._posterior


def diagnosed(**figures):
    clean = {"max_rhat": 1.0, "min_ess_bulk": 2000, "divergences": 0}
    return replace(weibull(), diagnostics=replace(weibull().diagnostics, **clean | figures))


def with_doubtful_loo():
    pointwise = weibull().pointwise
    doubtful = np.where(np.arange(len(pointwise.elpd)) == 3, 0.9, np.nan)
    return replace(diagnosed(), pointwise=replace(pointwise, pareto_k=doubtful))


def with_tripled_hazards():
    model = weibull().model
    draws = {name: weibull().draws[name] for name in (*model.parameters.labels, *model.latent)}
    draws["mu"] = draws["mu"] + np.log(3)
    return with_misfits(replace(weibull(), draws=Draws(draws), misfits=None)).warnings


def fitted(hazard, **options):
    patients = sim.simulate(hazard, {"S1": ["A", "B"]}, 300)
    return raised(lambda: pynma.fit(pynma.Network(patients), hazards="ph", **QUICK, **options))


def coarsely_integrated():
    def hazard(t, study, k, x):
        return 0.08 * np.exp(0.1 * (x["age"] - 60) + 1.5 * x["male"])

    frame = sim.simulate(hazard, {"S1": ["A", "B"], "S2": ["A", "C"]}, 400, covariates=sim.people)
    mixed, summaries = sim.only_summaries(frame.round({"age": 0}), ["S2"])
    options = {"hazards": "ph", "n_knots": 1, "prognostic": "age,male", "summaries": summaries}
    return raised(lambda: pynma.fit(pynma.Network(mixed), integration_points=8, **options, **QUICK))


def ratios(log_hr):
    rows = {"study": ["H1", "H2", "H3"], "treatment": list("BCC"), "comparator": list("AAB")}
    return pd.DataFrame({**rows, "log_hr": log_hr, "se": 0.1, "follow_up": 24})


def with_a_broken_loop(folder):
    network = pynma.Network(contrasts=ratios([0, 0, 1.5]))
    return raised(lambda: pynma.run(network, folder, compare=True, iterations=50, **QUICK))


def with_theta(curves, change):
    return replace(curves, fitted=replace(curves.fitted, theta=change(curves.fitted.theta)))


def extrapolated(change, floor=None):
    curves = with_theta(made_curves(), change)
    return Extrapolation(Results(curves, 480), floor).warnings()


def with_a_vague_tail(theta):
    theta = theta - 1.5
    theta[..., -1] += np.random.default_rng(0).normal(0, 3, (len(theta), 1))
    return theta


def skewed(theta):
    return theta + np.log(np.random.default_rng(0).gamma(0.1, size=(200, 3, 1)))


def exported(curves, cycle=6):
    return Endpoint([curves], np.arange(0, 61.0, cycle), 60, "anchored", 200, 0).cautions


def economic_model(pfs=None, os=None, **options):
    pfs, os = pfs or made("pfs", 1, knots=(0, 4, 15)), os or made("os", 2)
    options = {"horizon": "5y", "cycle": "6m", "iterations": 20} | options
    return pynma.cost_effectiveness(public(pfs), public(os), **options)._model


def without_placeholders(cost, iterations=20):
    """B gains no QALYs. A costs £50,000, and B's cost has an SD of £10,000."""
    curves = made("os", 2, treatments=("A", "B"))
    same = with_theta(curves, lambda theta: theta[:, [0, 0]])
    usual = economic_model(same, same)
    rows = {(name, None): 0.5 if "utility" in name else 0 for name, _ in usual.placeholders}
    rows |= {("threshold", None): 30_000, ("months_treated", None): 1}
    rows.pop(("cost_once", None))
    table = [(*key, mean, None) for key, mean in rows.items()]
    table += [("cost_once", "A", 50_000, None), ("cost_once", "B", cost, 10_000)]
    inputs = pd.DataFrame(table, columns=["parameter", "treatment", "mean", "se"])
    return economic_model(same, same, inputs=inputs, iterations=iterations)


def with_a_skewed_benefit():
    """At its mean parameters B is a little worse than A, and over its draws it is far better."""
    noise = np.random.default_rng(0).normal(0, 2, (200, 1))
    curves = with_theta(
        made("os", 2, treatments=("A", "B")),
        lambda theta: np.stack([theta[:, 0] + 1, theta[:, 0] + 1.1 + noise - noise.mean()], 1),
    )
    free = [(name, 0) for name in ("cost_treatment", "cost_once")]
    inputs = pd.DataFrame(free, columns=["parameter", "mean"])
    return cautions(economic_model(curves, curves, inputs=inputs, iterations=100))


CURVE = pd.DataFrame({"time": np.arange(20.0), "survival": 0.9 ** np.arange(20)})
NORMS = pd.DataFrame({"age": np.arange(60, 100), "sex": "male", "utility": 0.8})
OLD_FLOOR = Floor(LIFE_TABLE, 80, 0.5, 1)
PLANTED = {
    "not-converged": lambda _: diagnosed(max_rhat=1.2).warnings,
    "refit": lambda _: raised(lambda: pynma.load_fit(FORMATS / "format3-all-evidence.pynma")),
    "placeholders": lambda _: raised(economic_model),
    "unanchored": lambda _: (
        plan_job(
            pynma.Network(PATIENTS.assign(study=PATIENTS["treatment"]), unanchored="A,B,C"), {}
        ).cautions
    ),
    "imprecise": lambda _: diagnosed(min_ess_bulk=200).warnings,
    "integration": lambda _: coarsely_integrated(),
    "misfit": lambda _: with_tripled_hazards(),
    "inconsistency": with_a_broken_loop,
    "reading": lambda _: read(PATIENTS.rename(columns={"status": "censored"})),
    "data": lambda _: read(PATIENTS.assign(status=PATIENTS["status"].mask(FIRST_ARM, 0))),
    "time-unit": lambda _: read(
        PATIENTS.assign(time=PATIENTS["time"] * np.where(PATIENTS["study"] == "S2", 30, 1))
    ),
    "counted-twice": lambda _: read(pd.concat([PATIENTS, PATIENTS[FIRST_ARM]])),
    "reconstruction": lambda _: raised(lambda: pynma.reconstruct(CURVE, patients=100)),
    "weights": lambda _: read(
        PATIENTS.assign(weight=np.where(PATIENTS.index == 0, 500, 1)), weighted=True
    ),
    "prior": lambda _: planned(PATIENTS.query("study in ('S1', 'S2')"), effects="random"),
    "assumption": lambda _: planned(PATIENTS.assign(entry=PATIENTS["time"].min() / 2)),
    "endpoints": lambda _: cautions(economic_model(made("os", 2))),
    "capping": lambda _: cautions(economic_model(os=made("os", 2, knots=(0, 2, 6)))),
    "analyses-disagree": lambda _: with_a_skewed_benefit(),
    "monte-carlo": lambda _: cautions(without_placeholders(cost=50_000)),
    "workbook-error": lambda _: exported(made_curves().under(Scenario((1, 25))), cycle=30),
    "severity": lambda _: cautions(economic_model(utility_norms=NORMS, age=60, male_share=1)),
    "extrapolation": lambda _: raised(lambda: public(made_curves()).survival("20y")),
    "immortal": lambda _: fitted(lambda t, *_: 0.2 * np.exp(-0.2 * t), family="gompertz"),
    "cut-off": lambda _: fitted(lambda t, *_: 0.01 * np.exp(0.2 * t), family="fp", powers="1"),
    "survivors": lambda _: extrapolated(lambda theta: theta - 3),
    "below-population": lambda _: extrapolated(lambda theta: theta - 3, OLD_FLOOR),
    "lasting-effect": lambda _: extrapolated(lambda theta: theta - np.array([[0], [2], [2]])),
    "vague": lambda _: extrapolated(with_a_vague_tail),
    "population": lambda _: raised(
        lambda: public(replace(made_curves(), target_age=50).under(Scenario(floor=OLD_FLOOR))).rmst(
            6
        )
    ),
    "left-out": lambda _: read(PATIENTS.assign(line=PATIENTS["study"] == "S2"), where="line=False"),
    "output": lambda _: raised(lambda: print_csv(pd.DataFrame({"treatment": ["=A1"]}))),
    "no-effect": lambda _: planned(visits=True),
    "method": lambda _: planned(contrasts=ratios([-0.5, 0.3, 0.8])),
    "loo": lambda _: with_doubtful_loo().notices,
    "normal-approximation": lambda _: exported(with_theta(made_curves(), skewed)),
    "earlier": lambda _: pynma.load_fit(FORMATS / "format3-all-evidence.pynma")._posterior.warnings,
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_fault_is_found(kind, tmp_path):
    notices = PLANTED[kind](tmp_path)
    assert (kind, KINDS[kind].weight) in [(notice.kind, notice.weight) for notice in notices]
    assert not [x.fact for x in notices if x.kind != "earlier" and JARGON.search(x.fact)]


def test_the_same_analyses_without_their_faults_are_quiet():
    assert read() == [] and planned() == ()
    assert [x.kind for x in diagnosed().warnings if x.kind != "misfit"] == []
    assert "monte-carlo" not in [x.kind for x in cautions(without_placeholders(cost=90_000))]


def test_the_docs_list_every_kind_with_its_weight():
    text = (ROOT / "docs/notices.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `([a-z-]+)` \| (grave|warning|note) \|", text, re.MULTILINE))
    assert listed == {name: kind.weight.name.lower() for name, kind in KINDS.items()}


def test_no_fact_in_the_source_has_a_flag_and_every_setting_exists():
    groups = [x for module in SETTINGS for x in vars(module).values() if isinstance(x, dict)]
    settings = {name for group in groups for name, x in group.items() if isinstance(x, Setting)}
    calls = [
        node
        for path in (ROOT / "pynma").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice" and node.args[1:]
    ]
    assert len(calls) > 100
    for call in calls:
        words = [
            x.value
            for x in getattr(call.args[1], "values", call.args[1:2])
            if isinstance(x, ast.Constant)
        ]
        assert not JARGON.search(" ".join(words)), words
        for keyword in call.keywords:
            if keyword.arg == "setting" and isinstance(keyword.value, ast.Constant):
                assert keyword.value.value in settings | {"at_risk", "events"}, words


def test_a_warning_crosses_processes_with_its_record():
    notice = Notice("prior", "A fact.", "A remedy.", Weight.GRAVE, ["OS"], "priors")
    with pytest.warns(pynma.PynmaWarning, match="OS: A fact. A remedy.") as caught:
        warn(notice)
    assert pickle.loads(pickle.dumps(caught[0].message)).args[0].record() == notice.record()
    assert Notice.restored(notice.record()).record() == notice.record()


def test_warnings_are_said_once_and_gravest_first_even_before_an_error():
    def work():
        with pytest.raises(pynma.InputError), warning_once():
            for endpoint in ("PFS", "OS", "OS"):
                warn(Notice("data", "Odd.").of(endpoint))
            warn(Notice("method", "Only a note."))
            warn(Notice("refit", "Wrong."))
            raise pynma.InputError

    assert raised(work) == ["Wrong.", "PFS; OS: Odd."]


def test_an_older_fit_keeps_its_warnings_and_a_new_file_keeps_their_records(tmp_path):
    fit = pynma.load_fit(FORMATS / "format3-all-evidence.pynma")
    notices = fit._posterior.provenance.notices
    assert (notices[0].kind, notices[0].weight) == ("not-converged", Weight.GRAVE)
    assert any(x.startswith("Counts at one landmark ('N2')") for x in fit._posterior.warnings)
    fit.save(tmp_path / "again.pynma")
    again = pynma.load_fit(tmp_path / "again.pynma")._posterior.provenance.notices
    assert [x.record() for x in again] == [x.record() for x in notices]
    advised = Notice.restored("It is far. It is stiff. Place --knots there. Or not.")
    assert (advised.fact, advised.remedy) == (
        "It is far. It is stiff.",
        "Place --knots there. Or not.",
    )


def test_a_doubt_about_looic_is_a_warning_only_when_models_are_compared():
    doubtful = with_doubtful_loo()
    assert "loo" not in [notice.kind for notice in doubtful.warnings]
    (notice,) = raised(lambda: pynma.compare({name: pynma.Fit(doubtful) for name in "ab"}))
    assert (notice.kind, notice.subjects) == ("loo", ("a", "b"))


def test_a_rival_fit_warns_only_if_it_cannot_be_relied_on():
    def having(curves, *kinds):
        notices = tuple(Notice(kind, f"{kind}.") for kind in kinds)
        return replace(curves, provenance=replace(curves.provenance, notices=notices))

    rival = having(made("os", 3, model="Rival"), "misfit", "not-converged")
    model = economic_model(having(made("pfs", 1), "prior"), [having(made("os", 2), "prior"), rival])
    assert {x.kind: (x.weight, x.subjects) for x in fit_cautions(model)} == {
        "prior": (Weight.WARNING, ("PFS", "OS")),
        "not-converged": (Weight.WARNING, ("OS, in the scenario with Rival",)),
        "misfit": (Weight.NOTE, ("OS, in the scenario with Rival",)),
    }


def test_more_draws_are_asked_for_only_where_they_would_help():
    assert enough_draws(diagnosed()) == (True, 150)
    assert enough_draws(diagnosed(divergences=30)) == (False, 150)
    enough, needed = enough_draws(diagnosed(min_ess_bulk=100))
    assert not enough and 400 <= 100 * needed / 150 < 1000


def test_iterations_are_judged_by_the_decision():
    # With an SD of £10,000, a tie is settled to £300 by (1.96 × 10,000 / 300)² = 4,268 iterations.
    enough, needed = enough_iterations(without_placeholders(cost=50_000, iterations=100))
    assert not enough and 300 < needed < 3 * 4268
    assert enough_iterations(without_placeholders(cost=50_000, iterations=5000)) == (True, 5000)
    # Here the EVPI is 0, so no number of iterations would give it to within a share of itself.
    assert enough_iterations(without_placeholders(cost=90_000)) == (True, 20)

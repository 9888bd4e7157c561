"""Every kind of evidence, from the command line to the recalculated workbook and the report."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import pynma
from pynma.fitting.pairwise import pairwise
from tests.cli.command import pynma_command
from tests.excel.reading import Cached, stale_cells
from tests.families.mspline.kinds import CLASSES, CONTRASTS, COUNTS, EVERY_KIND
from tests.families.test_evidence import LOOPED

SMALL = ["--horizon", "5y", "--cycle", "3m", "--iterations", "20", "--draws", "250"]


def command(*arguments):
    result = pynma_command(*map(str, arguments))
    assert result.status in (0, 3), result.err
    return result


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence")
    tables = {
        "p": EVERY_KIND,
        "n": COUNTS,
        "h": CONTRASTS,
        "c": CLASSES,
        "alone": LOOPED.replace("G", "=G"),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.parametrize("family", ["mspline", "fp"])
def test_every_kind_at_once(folder, family, libreoffice):
    out = folder / family
    files = [
        x
        for flag, name in (("counts", "n"), ("contrasts", "h"), ("classes", "c"))
        for x in (f"--{flag}", folder / f"{name}.csv")
    ]
    command(
        "run",
        folder / "p.csv",
        *files,
        "--weighted",
        "--baseline-study",
        "Registry",
        "--family",
        family,
        "--out",
        out,
        *SMALL,
    )
    command("fit", "--config", out / "analysis.toml", "--out", out / "again.pynma")
    fit, again = (pynma.load_fit(out / name) for name in ("fit.pynma", "again.pynma"))
    pd.testing.assert_frame_equal(fit.draws(), again.draws())
    fit.save(out / "copy.pynma")
    assert (out / "copy.pynma").read_bytes() == (out / "fit.pynma").read_bytes()
    assert set(fit.network.studies) - set(fit.studies) == {"H1", "H2"}
    assert (
        "not a population"
        in pynma_command("predict", str(out / "fit.pynma"), "--population", "H1").err
    )
    for text in (
        Cached(out / "model.xlsx").text("About"),
        (out / "report.html").read_text("utf-8"),
    ):
        for words in (
            "H1 (hazard ratios)",
            "N1 (counts)",
            "S1 (weighted patients)",
            "event-weighted",
            "effective sample size",
        ):
            assert words in text
    with libreoffice.open(out / "model.xlsx") as book:
        assert book.value("nma_population") == "Registry"
        assert stale_cells(out / "model.xlsx", book) == []
        book.set("nma_iteration", 3)
        for study in ("Registry", "N1", "N2"):
            book.set("nma_population", study)
            book.calculate()
            draws = (
                fit.population(study)
                .survival([9, 48], per_draw=True)["value"]
                .to_numpy()
                .reshape(1000, -1)
            )
            assert (
                np.abs(draws - book.numbers("nma_survival")[[3, 16]].T.ravel()).max(axis=1).min()
                < 1e-9
            )
            assert book.value("nma_checks_pass") == 1


def test_hazard_ratios_alone(folder, libreoffice):
    out, data = folder / "alone", ["--contrasts", folder / "alone.csv", "--effects", "random"]
    command("run", *data, "--compare", "--wane", "1y,3y", "--prefix", "OS", "--out", out, *SMALL)
    path, fit = out / "model.xlsx", pynma.load_fit(out / "fit.pynma")
    ranks = pd.read_csv(io.StringIO(command("rank", out / "fit.pynma").out))
    assert set(ranks["treatment"]) == set(fit.treatments)
    for refused in (["predict", "--what", "survival"], ["rank", "--by", "rmst", "--time", "9"]):
        assert (
            "needs a baseline hazard"
            in pynma_command(refused[0], str(out / "fit.pynma"), *refused[1:]).err
        )
    assert "ume" in json.loads(command("inconsistency", *data, "--json").out)
    report = (out / "report.html").read_text("utf-8")
    assert all(words in report for words in ("League table", "I²", "τ", "Inconsistency", "SUCRA"))

    times = np.arange(0, 61, 3.0)
    with libreoffice.open(path) as book:
        assert stale_cells(path, book) == []
        book.set("OS_nma_own_curve", np.exp(-((times[:, None] / 20) ** 1.3)))
        book.set("OS_nma_comparator", "=G")
        book.set("OS_nma_iteration", 7)
        book.calculate()
        curves = fit.population(comparator="=G").scenario(wane="1y,3y")
        hazard = curves._curves.hazards.hazard
        ratios, middles = (
            hazard(at) / hazard(at)[:, [curves.treatments.index("=G")]]
            for at in (times, times[1:] - 1.5)
        )
        draw = np.abs(ratios - book.numbers("OS_nma_hr").T).max(axis=(1, 2)).argmin()
        np.testing.assert_allclose(book.numbers("OS_nma_hr").T, ratios[draw], rtol=1e-9)
        survival = np.exp(-np.cumsum(middles[draw] * np.diff((times / 20) ** 1.3), axis=1))
        np.testing.assert_allclose(book.numbers("OS_nma_survival")[1:].T, survival, atol=1e-9)
        years = np.trapezoid(book.numbers("OS_nma_survival"), times / 12, axis=0)
        np.testing.assert_allclose(book.numbers("OS_nma_life_years")[0], years)
        assert book.value("OS_nma_checks_pass") == 1
        book.set("OS_nma_sampling", "normal")
        book.calculate()
        assert book.value("OS_nma_checks_pass") == 1
        book.set("OS_nma_mean", 3.0)
        book.calculate()
        assert book.value("OS_nma_checks_pass") == 0


def test_check_writes_hazard_ratios_that_it_can_read(folder):
    path = folder / "cox.csv"
    command("check", "--example", "--time-unit", "weeks", "--write-contrasts", path)
    described = json.loads(
        command("check", "--contrasts", path, "--json", "--out", folder / "plots").out
    )
    assert (described["time_unit"], set(described["evidence"].values())) == (
        "weeks",
        {"hazard ratios"},
    )


def test_heterogeneity_of_one_comparison():
    table = pd.DataFrame(
        {
            "study": list("PQR"),
            "treatment": list("BBA"),
            "comparator": list("AAB"),
            "log_hr": [-0.6, 0, -0.3],
            "se": 0.2,
        }
    )
    [found] = pairwise(pynma.Network(contrasts=table), ("A", "B"))
    # With equal errors all is in closed form: the values −0.6, 0 and 0.3 have a variance of 0.21.
    assert (found.q, found.i_squared, found.tau**2) == pytest.approx((10.5, 1 - 2 / 10.5, 0.17))
    assert found.p_value == pytest.approx(np.exp(-5.25))
    assert found.random == pytest.approx((-0.1, 4.302653 * np.sqrt(0.07)))

"""Run PSA, in LibreOffice."""

import numpy as np
import openpyxl
import pytest

from pynma.curves.integrals import restricted_mean
from pynma.excel.vba import edit_parts
from tests.excel.macros import quick_copy, saved, with_addin, workbook
from tests.excel.reading import stored_draws

NAMES = {
    "PFS_nma_iteration": "Model!$A$1",
    "PFS_nma_iterations": "Model!$B$1",
    "OS_nma_iteration": "Model!$A$2",
    "OS_nma_iterations": "Model!$B$2",
    "nma_psa_outputs": "Model!$A$3:$B$4,Model!$A$5",
}
ROWS = [[3, 25], ["=A1+1", 20], ["=A1", "=A2^2"], ["=A1/7", "=A1+A2"], ["=-A2"], ["=1/(A1-2)"]]
STEPS = np.arange(1, 21.0)


@pytest.fixture
def model(libreoffice, tmp_path):
    def open_model(change=str, **names):
        defined = {name: target for name, target in (NAMES | names).items() if target}
        xlsx = saved(workbook({"Model": ROWS}, defined))
        return libreoffice.open(with_addin(xlsx, tmp_path / "model.xlsm", change))

    return open_model


def assert_restored(book, state):
    assert book.formulas("Model!A1:A2") == [["3"], ["=A1+1"]]
    assert book.value("Model!B3") == 16
    assert book.run("ExcelState") == state


def test_every_counter_is_stepped_and_the_model_is_left_as_it_was(model):
    with model() as book:
        state = book.run("ExcelState")
        assert book.run("CallPsa") == "20 iterations are on the sheet 'PSA run 1'."
        expected = np.column_stack([STEPS, STEPS, STEPS**2, STEPS / 7, 2 * STEPS, -STEPS])
        np.testing.assert_allclose(book.numbers("PSA run 1!A7:F26"), expected, rtol=1e-14)
        assert book.values("PSA run 1!B1:F1") == [
            [f"Model!{c}" for c in ("A3", "B3", "A4", "B4", "A5")]
        ]
        summaries = [10.5, STEPS.std(ddof=1), *np.quantile(STEPS, [0.025, 0.975])]
        np.testing.assert_allclose(book.numbers("PSA run 1!B2:B5")[:, 0], summaries)
        assert_restored(book, state)

        book.run("CalculateManually")
        manual = book.run("ExcelState")
        book.run("NMA_RUN_PSA")
        assert book.numbers("PSA run 2!C26") == 400
        assert manual != state
        assert_restored(book, manual)


def test_an_output_that_is_an_error_never_becomes_a_number(model):
    with model(nma_psa_outputs="Model!$A$6") as book:
        assert "1 of the results are not numbers" in book.run("CallPsa")
        assert book.values("PSA run 1!B7:B9") == [[-1], [None], [1]]
        assert book.value("PSA run 1!B2") is None


def test_results_go_where_the_workbook_wants_them(model):
    with model(nma_psa_outputs="Model!$B$3", nma_psa_results="Model!$E$1:$E$20") as book:
        book.run("CallPsa")
        assert book.sheets() == ["Model"]
        assert book.numbers("nma_psa_results")[:, 0].tolist() == (STEPS**2).tolist()


@pytest.mark.parametrize(
    ("fault", "words"),
    [("Err.Raise 18", "You pressed Esc"), ("faults = 1 / (at - 9)", "Division by zero")],
)
def test_the_model_is_restored_after_esc_or_an_error(model, fault, words):
    step = "results(at) = row"
    with model(lambda source: source.replace(step, f"If at = 9 Then {fault}\r\n{step}")) as book:
        state = book.run("ExcelState")
        assert book.run("CallPsa").startswith(f"The PSA stopped. {words}")
        assert book.sheets() == ["Model"]
        assert_restored(book, state)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"PFS_nma_iteration": None, "OS_nma_iteration": None}, "Import pynma curves first"),
        ({"OS_nma_iterations": None}, "no name OS_nma_iterations"),
        ({"OS_nma_iterations": "Model!$Z$1"}, "must hold the number"),
        ({"nma_psa_results": "Model!$E$1:$E$20"}, "must have 20 rows and 5 columns"),
    ],
)
def test_a_model_that_cannot_be_run_says_why(model, names, words):
    with model(**names) as book:
        assert words in book.run("CallPsa")


def test_a_psa_over_the_vba_functions_gives_the_posteriors_life_years(
    example_fit, libreoffice, tmp_path
):
    curves, path = example_fit.population("SIM-1").scenario(wane="3y,6y"), tmp_path / "a.xlsm"
    curves.to_excel(path, horizon="7y", iterations=12)
    # Choosing the outputs takes a dialog. All that it does is to define this name.
    cells = openpyxl.load_workbook(path, read_only=True).defined_names["nma_discounted_life_years"]
    outputs = f'<definedName name="nma_psa_outputs">{cells.value}</definedName></definedNames>'
    naming = {"xl/workbook.xml": lambda xml: xml.replace(b"</definedNames>", outputs.encode())}
    path.write_bytes(edit_parts(path.read_bytes(), naming))
    with libreoffice.open(quick_copy(path)) as book:
        book.run("NMA_RUN_PSA")
        runs = book.numbers("PSA run 1!B7:E18")
    exact = (
        restricted_mean(curves._curves.hazards, np.array([84.0]), np.log(1.035) / 12)[..., 0] / 12
    )
    # The workbook integrates by the trapezoid rule, in months.
    np.testing.assert_allclose(runs, exact[stored_draws(path, 1000)], atol=0.002)

"""The spreadsheet functions, as VBA and as LAMBDAs, held to the Python formulas."""

import re
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula
from pyopenvba.apps.excel import ExcelApplication
from scipy import integrate, optimize, special

from pynma.excel.lambdas import lambda_names
from pynma.excel.vba import add_macros
from pynma.families.mspline.basis import SplineBasis
from pynma.families.mspline.hazards import SplineHazards
from pynma.families.parametric.design import KINDS
from pynma.families.parametric.polynomials import Intervals
from tests.excel.macros import saved, with_addin

VALUE, NUM = "#VALUE!", "#NUM!"
BLANK = [[None]]
ENTER_AGAIN = """
Sub EnterAgain(place)
    Range(place).FormulaArray = Range(place).FormulaArray
End Sub
"""


@dataclass
class Call:
    function: str
    arguments: list  # arrays go into cells; a text is written into the formula as it is
    expected: object
    tolerance: float = 1e-9


def column(values):
    return np.reshape(values, (-1, 1))


def curve_calls(seed, degree, intervals, level=1.0):
    rng = np.random.default_rng(seed)
    knots = np.cumsum([0.7 * (seed % 2), *rng.uniform(0.3, 12, intervals)])
    basis = SplineBasis(tuple(knots), degree)
    theta = rng.normal(0, 1.2, basis.size) + np.log(level / basis.size)
    hazards = SplineHazards(theta[None, None], basis)
    times = np.sort([0, *knots, *rng.uniform(0, knots[-1], 3), 1.7 * knots[-1]])
    coef = theta[1:] - theta[0]
    curve = [
        BLANK if not len(coef) else column(coef) if seed % 3 else coef,
        special.logsumexp(theta),
    ]
    cumhaz = hazards.cumhaz(times)[0, 0]
    optional = [] if degree == 3 else [degree]

    def at(t):
        return hazards.cumhaz(np.array([t])).item()

    def rmst(end, rate):
        points = knots[knots < end]
        return integrate.quad(lambda t: np.exp(-at(t) - rate * t), 0, end, points=points)[0]

    shares = [0.02, 0.5, 0.999]
    quantiles = [optimize.brentq(lambda t, p=p: at(t) + np.log1p(-p), 0, 1e7) for p in shares]
    ibasis, end = basis.i(times), 0.8 * knots[-1]
    return [
        Call("IBASIS", [column(times), knots, *optional], ibasis),
        Call("MBASIS", [times, column(knots), *optional], basis.m(times)),
        Call("CUMHAZ", [*curve, ibasis], column(cumhaz)),
        Call("SURVIVAL", [*curve, ibasis], column(np.exp(-cumhaz))),
        Call("SURVIVAL", [*curve, ibasis[3]], np.exp(-cumhaz[3])),
        Call("HAZARD", [*curve, basis.m(times)], column(hazards.hazard(times))),
        Call("TRANSITION", [*curve, ibasis], column(-np.expm1(-np.diff(cumhaz, prepend=0)))),
        Call("RMST", [*curve, knots, end, *[0, degree] * (degree != 3)], rmst(end, 0), 1e-6),
        Call("RMST", [*curve, knots, 3 * end, 0.003, *optional], rmst(3 * end, 0.003), 1e-6),
        Call("QUANTILE", [shares, *curve, knots, *optional], quantiles, 1e-6),
    ]


def sampling_calls():
    rng = np.random.default_rng(1)
    factor = np.tril(rng.normal(size=(5, 5)))
    factor *= np.sign(np.diag(factor))
    singular = factor * [1, 1, 0, 1, 0]
    mean, z = rng.normal(size=(2, 5))
    return [
        Call("CHOLESKY", [factor @ factor.T], factor),
        Call("CHOLESKY", [singular @ singular.T], singular),
        Call("MVN", [column(mean), factor, z], column(mean + factor @ z)),
        Call("MVN", [mean, factor, column(z)], mean + factor @ z),
        Call("CHOLESKY", [[[1, 2], [2, 1]]], NUM),
        Call("CHOLESKY", [[[1, 0.5], [0.2, 1]]], NUM),
        Call("CHOLESKY", [[1, 0]], VALUE),
        Call("MVN", [mean, factor.T, z], NUM),
        Call("MVN", [mean, factor, z[:4]], VALUE),
    ]


def family_calls():
    """Against Python's curves, from the usual parameters that a workbook shows."""
    times, intervals = (
        np.array([0.3, 2.0, 17.5, 140.0]),
        Intervals((0.0, 1.0, 2.0, 5.0, 30.0, 200.0), False),
    )
    table = np.column_stack([intervals.starts, intervals.times])
    for family, theta, own, more in [
        ("exponential", [-3], {}, []),
        *((name, [-3, -0.1], {}, []) for name in ("weibull", "gompertz")),
        *(
            (name, [1.5, 0.3], {}, [])
            for name in ("weibull-aft", "lognormal", "loglogistic", "gamma")
        ),
        *(("gengamma", [2.5, -0.2, q], {}, []) for q in (-1.2, -0.004, 0.0, 0.05, 0.9)),
        ("fp", [-3, 0.4], {"powers": (0,), "intervals": intervals}, [0, table]),
        (
            "fp",
            [-3, 0.4, -0.3],
            {"powers": (-0.5, -0.5), "intervals": intervals},
            [[-0.5, -0.5], table],
        ),
        ("royston-parmar", [-3, 0.3, -0.5, 0.1], {"knots": (1, 4, 9, 30)}, [np.log([1, 4, 9, 30])]),
    ]:
        hazards = KINDS[family](np.array([[theta]], float), months=1, end=30, **own)
        usual = [values.item() for _, values in hazards.usual().values()][: len(theta)]
        for quantity in ("survival", "cumhaz", "hazard"):
            at = times if quantity == "hazard" else np.append(0, times)
            expected = getattr(hazards, quantity)(at)[0, 0]
            yield Call(
                f"FAMILY_{quantity.upper()}",
                [f'"{family}"', usual, column(at), *more],
                column(expected),
            )
    yield Call("FAMILY_SURVIVAL", ['"wiebull"', [1, 1], 2], VALUE)
    yield Call("FAMILY_SURVIVAL", ['"gamma"', [1, 1, 1], 2], VALUE)
    yield Call("FAMILY_SURVIVAL", ['"fp"', [1, 1], 2], VALUE)
    yield Call("FAMILY_SURVIVAL", ['"weibull"', [1, -1], 2], NUM)
    yield Call("FAMILY_CUMHAZ", ['"weibull"', [1, 1], -2], NUM)
    yield Call("FAMILY_HAZARD", ['"weibull"', [1, 0.5], 0], NUM)


COEF, ROW, KNOTS = [0.1, -0.2], [0.5, 0.2, 0.0], [0, 4, 10]
CURVES = [
    *(call for seed in range(4) for call in curve_calls(seed, degree=seed, intervals=3)),
    *curve_calls(8, 0, 1),
    *curve_calls(9, 3, 1),
    *curve_calls(10, 3, 3, level=300),
]
OTHERS = [
    Call("SOFTMAX", [COEF], special.softmax([0, *COEF])),
    Call("SOFTMAX", [column([800, 799])], column(special.softmax([0, 800, 799]))),
    Call("CUMHAZ", ["{0;0}", "0", "{0.3,0.6,0.9}"], 0.6),
    Call("CUMHAZ", ["0", "LN(2)", "{1,2;3,4}"], column([3, 7])),
    Call("RMST", [BLANK, 0, [0, 1], [0, 2], 0, 0], [0, 1 - np.exp(-2)]),
    Call("SURVIVAL", [[0.1], 0, ROW], VALUE),
    Call("SURVIVAL", [[0.1, 0.2, 0.3], 0, ROW], VALUE),
    Call("SURVIVAL", [[COEF, COEF], 0, [*ROW, 0, 0]], VALUE),
    Call("SURVIVAL", [[0.1, None], 0, ROW], VALUE),
    Call("SURVIVAL", [[0.1, "0.2"], 0, ROW], VALUE),
    Call("SURVIVAL", [BLANK, 0, ROW], VALUE),
    Call("SURVIVAL", [COEF, BLANK, ROW], VALUE),
    Call("SURVIVAL", [COEF, '"0"', ROW], VALUE),
    Call("SURVIVAL", [COEF, [0, 0], ROW], VALUE),
    Call("SURVIVAL", [COEF, 0, column(ROW)], VALUE),
    Call("HAZARD", [COEF, 0, [ROW, [0.5, None, 0]]], VALUE),
    Call("HAZARD", [COEF, 0, [ROW, [0.5, "x", 0]]], VALUE),
    Call("HAZARD", [COEF, 1000, ROW], NUM),
    Call("TRANSITION", [COEF, 0, [ROW, [0, 0, 0]]], NUM),
    Call("IBASIS", [BLANK, KNOTS], VALUE),
    Call("IBASIS", [1, [0, None, 10]], VALUE),
    Call("IBASIS", [1, KNOTS, BLANK], VALUE),
    Call("IBASIS", [1, [5]], VALUE),
    Call("IBASIS", [1, [0, 4, 4, 10]], NUM),
    Call("MBASIS", [1, [0, 10, 4]], NUM),
    Call("MBASIS", [1, KNOTS, 1.5], NUM),
    Call("MBASIS", [1, KNOTS, -1], NUM),
    Call("RMST", [COEF, 0, KNOTS, 5], VALUE),
    Call("RMST", [COEF, 0, KNOTS, BLANK, 0, 1], VALUE),
    Call("RMST", [COEF, 0, KNOTS, 5, BLANK, 1], VALUE),
    Call("RMST", [COEF, 0, KNOTS, -5, 0, 1], NUM),
    Call("QUANTILE", [0, COEF, 0, KNOTS, 1], NUM),
    Call("QUANTILE", [1, COEF, 0, KNOTS, 1], NUM),
    Call("QUANTILE", [[["half"]], COEF, 0, KNOTS, 1], VALUE),
]


def lay_out(calls, prefix):
    """A workbook with every call as an array formula, and the cells that each one fills."""
    book = openpyxl.Workbook()
    sheet, top, places = book.active, 1, []

    def claim(rows, columns):
        nonlocal top
        top += rows
        return f"A{top - rows}:{get_column_letter(columns)}{top - 1}"

    def put(argument):
        grid = np.atleast_2d(np.array(argument, dtype=object))
        for (row, col), value in np.ndenumerate(grid):
            sheet.cell(top + row, 1 + col, value)
        return claim(*grid.shape)

    for call in calls:
        arguments = ",".join(a if isinstance(a, str) else put(a) for a in call.arguments)
        places.append(claim(*np.atleast_2d(call.expected).shape))
        formula = f"={prefix}{call.function}({arguments})"
        sheet[places[-1].split(":")[0]] = ArrayFormula(places[-1], formula)
    return book, places


def assert_answers(calls, results):
    for call, result in zip(calls, results, strict=True):
        if isinstance(call.expected, str):
            assert result == [[call.expected]], call
        else:
            expected = np.atleast_2d(call.expected)
            assert all(isinstance(value, int | float) for value in result[0]), (call, result)
            np.testing.assert_allclose(result, expected, 0, call.tolerance, err_msg=str(call))


def as_excel_shows(value):
    """Both engines give a VBA error value as a text."""
    return {"Error 2015": VALUE, "Error 2036": NUM}.get(value, value)


def test_vba_matches_python_in_libreoffice(libreoffice, tmp_path):
    skipped_rate = Call("RMST", [BLANK, 0, [0, 1], 2, "", 0], 1 - np.exp(-2))
    calls = [*CURVES, *OTHERS, *sampling_calls(), *family_calls(), skipped_rate]
    book, places = lay_out(calls, "NMA_")
    (tmp_path / "calls.xlsm").write_bytes(add_macros(saved(book)))
    with libreoffice.open(tmp_path / "calls.xlsm") as live:
        live.calculate()
        results = [live.values(f"Sheet!{place}") for place in places]
    assert_answers(calls, [[list(map(as_excel_shows, row)) for row in rows] for rows in results])


def test_aliases_work_where_defined_names_hide_the_functions(libreoffice, tmp_path):
    hidden = {"SURVIVAL", "HAZARD", "TRANSITION", "IBASIS", "MBASIS"}
    calls = [call for call in CURVES[20:40] if call.function in hidden]
    book, places = lay_out(calls, "PYNMA_")
    for name in hidden:
        book.defined_names.add(DefinedName(f"nma_{name.lower()}", attr_text="Sheet!$A$1"))
    (tmp_path / "calls.xlsm").write_bytes(add_macros(saved(book)))
    with libreoffice.open(tmp_path / "calls.xlsm") as live:
        live.calculate()
        assert_answers(calls, [live.values(f"Sheet!{place}") for place in places])


@pytest.mark.parametrize(
    "calls",
    [CURVES, OTHERS, list(family_calls())],
    ids=["curves", "shapes and refusals", "families"],
)
def test_lambdas_match_python_in_pyopenvba(calls, tmp_path):
    book, places = lay_out(calls, "NMA.")
    for name, formula in lambda_names().items():
        book.defined_names.add(DefinedName(name, attr_text=formula))
    book.save(tmp_path / "calls.xlsx")
    excel = ExcelApplication.open(tmp_path / "calls.xlsx", with_vba=False)
    # It takes loaded array formulas as calculated, so each is entered again.
    excel.add_module(ENTER_AGAIN)
    for place in places:
        excel.run("EnterAgain", place)
    sheet = excel.sheet(1)

    def read(cell):
        value = sheet.value(cell.coordinate)
        return value if isinstance(value, int | float) else as_excel_shows(str(value))

    assert_answers(calls, [[list(map(read, row)) for row in book.active[p]] for p in places])


def test_selftest_passes_and_notices_a_broken_function(libreoffice, tmp_path):
    def report(name, change=str):
        path = with_addin(saved(openpyxl.Workbook()), tmp_path / name, change)
        with libreoffice.open(path) as live:
            return live.run("SelfTestReport")

    assert re.fullmatch(r"All \d\d checks passed.", report("sound.xlsm"))
    broken = report("broken.xlsm", lambda source: source.replace("1 - Exp(-rise)", "rise"))
    assert broken.split()[-2:] == ["failed:", "NMA_TRANSITION"]


def test_lambda_variables_are_names_that_excel_allows():
    for formula in lambda_names().values():
        assert len(formula) < 8192
        for variable in re.findall(r"_xl(?:pm|op)\.(\w+)", formula):
            assert not re.fullmatch(r"[rc]|rc|[a-z]{1,3}\d+", variable)

"""Tests: each is a run whose totals are compared with what the curves alone imply."""

from pynma.economics.black_box import RATE, TOLERANCE, BlackBox
from pynma.economics.quantities import SCHEDULED
from pynma.excel.economic_model.changes import RunNumbers
from pynma.excel.economic_model.inputs import write_status
from pynma.excel.economic_model.sensitivity import StoredRuns, write_runs_status
from pynma.excel.economic_model.trace import States
from pynma.excel.economic_model.writer import Columns, ModelWriter
from pynma.excel.toolkit.ranges import Range

_WIDTHS = [7, 78, 14, 14]
_PASS, _FAIL, _STALE = "pass", "FAIL", "out of date"
_HOW = (
    "To see a test for yourself, give its number as Run on Inputs. Its changes are on Tables, and "
    "its expected values on Workings."
)


def write_expected(writer: ModelWriter, runs: RunNumbers, trace: States) -> Range:
    """Returns each test's gap, which is blank unless it is in force."""
    sheet, treatments = writer.workings, writer.model.treatments
    top = (
        writer.step(
            "What each test expects, while it is in force",
            "These read the curves, and none of the totals.",
        )
        + 1
    )
    sheet.put(top - 1, 1, ["Test", "Gap", *treatments], "heading")
    for row, (number, test) in enumerate(zip(runs.tests, writer.black_boxes, strict=True), top):
        sheet.put(row, 1, test.text, wrap=True)
        formulas = [
            f'IF(cea_run={number},{_expected(writer, test, trace, k)},"")'
            for k in range(len(treatments))
        ]
        expected = sheet.put(row, 3, [""] * len(treatments), "calculation", formula=formulas)
        formula = (
            f"SUMPRODUCT(ABS({writer.totals[test.total]}-{expected}))"
            f"/(1+SUMPRODUCT(ABS({expected})))"
        )
        sheet.put(
            row, 2, "", "calculation", "0.0E+00", formula=f'IF(cea_run={number},{formula},"")'
        )
    return sheet.at(top, 2, len(runs.tests))


def write(writer: ModelWriter, runs: RunNumbers, gaps: Range, stored: StoredRuns) -> None:
    sheet, found = writer.sheets["Tests"], writer.tests
    sheet.widths(1, _WIDTHS)
    sheet.print_across(1, portrait=True)
    write_status(writer, sheet, 3, 1, len(_WIDTHS))
    write_runs_status(writer, sheet, stored.current)
    sheet.paragraph(5, 1, len(_WIDTHS), _HOW, "note")

    apart = "+".join(
        f"SUMPRODUCT(ABS(cea_{name}-{own[0]}))/(1+SUMPRODUCT(ABS({own[0]})))"
        for name, own in (("costs", stored.costs), ("qalys", stored.qalys))
    )
    same = f'IF({stored.current},IF({apart}<1E-8,"{_PASS}","{_FAIL}"),"{_STALE}")'
    sheet.put(8, 1, ["Run", "Test"], "heading", align="left")
    sheet.put(8, 3, ["Gap", "Result"], "heading")
    sheet.put(9, 1, 0, "calculation", align="center")
    sheet.put(
        9,
        2,
        "The base case gives what it gave when the tests were run, so no formula has changed",
        wrap=True,
    )
    unchanged = sheet.put(
        9,
        4,
        _PASS,
        "result",
        formula=f'IF(AND(cea_run=0,nma_iteration=0),{same},"not now")',
        align="right",
    )

    table = Columns(sheet, 9)
    run = table.add("", list(runs.tests), align="center").cell
    table.add("", found["test"], align="left")
    gap = table.add(
        "",
        found["gap"],
        f"IF(cea_run={run},{gaps.cell},{stored.gaps[runs.tests[0]].cell})",
        "0.0E+00",
    ).cell
    formula = f'IF(ISNUMBER({gap}),IF({gap}<{TOLERANCE:G},"{_PASS}","{_FAIL}"),"{_FAIL}")'
    formula = (
        f'IF(OR(cea_run={run},{unchanged}="{_PASS}"),{formula},'
        f'IF(cea_run+nma_iteration=0,"{_STALE}","not now"))'
    )
    table.add(
        "", [_PASS if passed else _FAIL for passed in found["passed"]], formula, None, "result"
    )
    results = sheet.at(9, 4, len(found) + 1)
    sheet.highlight(results, f'{results.cell}="{_PASS}"', "good")
    sheet.highlight(results, f'OR({results.cell}="{_FAIL}",{results.cell}="{_STALE}")', "warning")
    writer.define("cea_tests", sheet.at(9, 1, results.height, 4))
    sheet.put(6, 2, "Every test passes (cea_tests_pass)", "label")
    cell = sheet.put(
        6,
        4,
        bool(found["passed"].all()),
        "good",
        formula=f'COUNTIF({results},"{_PASS}")={results.height}',
        align="right",
    )
    sheet.highlight(writer.define("cea_tests_pass", cell), f"NOT({cell.cell})", "warning")


def _expected(writer: ModelWriter, test: BlackBox, trace: States, k: int) -> str:
    def state(rows: slice) -> str:
        pfs, os = (writer.curves[name][k][rows] for name in ("PFS", "OS"))
        lower = writer.curves["TOT"][k][rows] if test.state == "tot" else pfs
        capped = f"(({lower}+{os}-ABS({lower}-{os}))/2)"
        return {
            "os": str(os),
            "progressed": f"({os}-{capped})",
            "squared": f"({capped}*{capped})",
        }.get(test.state, capped)

    if test.rule == "equal":
        return f"MAX({writer.totals[test.total]})"
    starts, ends, cycle = state(slice(-1)), state(slice(1, None)), trace.years[1]
    middles = f"({starts}+{ends})/2"
    if test.rule in SCHEDULED:
        return f"SUMPRODUCT({middles},{writer.tables[test.rule][:, k]})"
    rules = {
        "constant": "1",
        "area": f"{cycle}*SUMPRODUCT({middles})",
        "discounted": f"{cycle}*SUMPRODUCT({middles}/{1 + RATE}^({trace.years[1:]}-{cycle}/2))",
        "aged": f"{cycle}*SUMPRODUCT({middles},{trace.age_factor})",
        "ends": f"{cycle}*SUMPRODUCT({ends})",
        "first": f"{cycle}*({state(slice(1))}+{state(slice(1, 2))})/2",
        "fall": f"({state(slice(1))}-{state(slice(-1, None))})",
    }
    return f"{test.scale}*{rules[test.rule]}"

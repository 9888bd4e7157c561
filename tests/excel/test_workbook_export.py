"""Options, templates, refusals and what a reader sees without recalculating."""

import re
import zipfile
from bisect import bisect
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font, PatternFill

import pynma
from pynma import InputError, PynmaWarning
from pynma.curves.mixture import MixtureHazards
from pynma.curves.scenario import Scenario
from pynma.excel import limits, template
from pynma.excel.curves.assemble import add_curves
from pynma.excel.options import ExportOptions
from pynma.excel.toolkit.book import Book
from pynma.excel.workbook_data import WorkbookData
from pynma.resources import resource
from tests.excel.audit import package_faults
from tests.excel.made_curves import PROVENANCE, made_curves, public
from tests.excel.reading import Cached

SMALL = {"horizon": "4y", "cycle": "6m", "iterations": 10}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "model.xlsx"
    poor = replace(PROVENANCE, converged=False, convergence="R-hat is 1.4. Try more draws.")
    public(made_curves(provenance=poor)).to_excel(path, **SMALL)
    return path


def test_names_have_the_documented_shapes_and_cached_values(path):
    book = Cached(path)
    shapes = {"time": (9, 1), "coef": (3, 6), "eta": (3, 1), "knots": (1, 5)}
    shapes |= dict.fromkeys(("survival", "hazard", "hr", "transition"), (9, 3))
    shapes |= {"ibasis": (9, 7), "mbasis": (9, 7), "mean": (21, 1), "z": (21, 1)}
    shapes |= {"cov": (21, 21), "chol": (21, 21)}
    for name, shape in shapes.items():
        values = book.numbers(f"nma_{name}")
        assert values.shape == shape and np.isfinite(values).all(), name
    assert book.values("nma_treatments") == [["A", "B", "C"]]
    scalars = [book.value(f"nma_{n}") for n in ("iteration", "iterations", "sampling")]
    assert scalars == [0, 10, "posterior"]
    assert book.value("nma_checks_pass") is True


def test_a_poor_fit_says_so_on_the_front_sheet(path):
    book = Cached(path)
    assert book.book.sheetnames[0] == "About"
    assert re.search(r"POOR FIT.*R-hat is 1\.4\. Try more draws", book.text("About"))


def test_charts_carry_their_values(path):
    with zipfile.ZipFile(path) as package:
        chart = package.read("xl/charts/chart1.xml").decode()
    # Three curves, their limits, and two Kaplan-Meier curves.
    assert len(re.findall("<(?:c:)?ser>", chart)) == 11
    assert len(re.findall("<(?:c:)?numCache>", chart)) == 22
    assert f">{Cached(path).numbers('nma_survival')[1, 0]:.6g}<" in chart


def test_a_large_error_of_the_normal_approximation_is_noted(tmp_path, caplog):
    curves = made_curves()
    skewed = np.log(np.random.default_rng(0).gamma(0.1, size=(200, 3, 1)))
    curves = replace(curves, fitted=replace(curves.fitted, theta=curves.fitted.theta + skewed))
    with caplog.at_level("INFO", "pynma"):
        result = public(curves).to_excel(tmp_path / "model.xlsx", **SMALL | {"iterations": 200})
    book = Cached(tmp_path / "model.xlsx")
    assert "normal approximation is poor for 'Trial'" in caplog.text
    assert "normal approximation is poor" in book.text("About")
    assert f"{result.errors[0].normal.limits:.15g}" in book.text("Checks")


def test_a_marginal_curve_is_exported_with_its_measured_error(tmp_path):
    curves = made_curves(draws=20)
    spline, frailty = curves.fitted, np.array([-1.0, 0.0, 1.0])[:, None]

    def members(draws):
        theta = spline.theta[draws][:, :, None] + frailty
        each = replace(spline, theta=theta.reshape(len(draws), 9, -1))
        return each, np.full(theta.shape[:3], -np.log(3))

    mixture = MixtureHazards(members, np.arange(20), members(np.arange(1))[0], 3)
    options = SMALL | {"horizon": "20y", "iterations": 20}
    result = public(replace(curves, fitted=mixture)).to_excel(tmp_path / "model.xlsx", **options)
    book = Cached(tmp_path / "model.xlsx")
    rows = list(book.book["Stored"].iter_rows(values_only=True))
    top = [row[0] for row in rows].index("Population number") + 1
    rows = np.array(rows[top : top + 20])
    draws = (10 * rows[:, 2] + rows[:, 3] - 11).astype(int)
    exported = np.exp(-np.exp(rows[:, 4:]).reshape(20, 3, -1) @ book.numbers("nma_ibasis").T)
    cumhaz = spline.cumhaz(book.numbers("nma_time")[:, 0])[draws]
    exact = np.mean([np.exp(-cumhaz * np.exp(shift)) for shift in frailty], axis=0)
    assert np.abs(exported - exact).max() == pytest.approx(result.projection_error, rel=0.1)
    assert ("marginal curve as one spline" in book.text("About")) == (
        result.projection_error > 0.005
    )
    assert f"{result.projection_error:.15g}" in book.text("Checks")


def test_two_endpoints_share_a_book_under_prefixes(tmp_path):
    book = Book()
    for seed, prefix in enumerate(("PFS", "OS")):
        add_curves(
            book, WorkbookData([made_curves(seed=seed)], ExportOptions(**SMALL, lean=True)), prefix
        )
    (tmp_path / "both.xlsx").write_bytes(book.to_bytes())
    assert package_faults(tmp_path / "both.xlsx") == []
    read = Cached(tmp_path / "both.xlsx", formulas=True)
    assert {"PFS Curves", "OS Curves"} <= set(read.book.sheetnames)
    assert all(name.startswith(("PFS_nma_", "OS_nma_")) for name in read.book.defined_names)
    assert "OS Working" in read.values("OS_nma_survival")[1][0]


def test_the_shipped_template_is_the_one_that_the_script_makes(tmp_path):
    (tmp_path / "made.xlsx").write_bytes(template.build())

    def looks(path):
        sheets = openpyxl.load_workbook(path)
        cells = [cell for sheet in sheets for row in sheet.iter_rows() for cell in row]
        return [repr((c.value, c.font, c.fill, c.border, c.alignment)) for c in cells]

    assert looks(tmp_path / "made.xlsx") == looks(resource("templates", "model.xlsx"))


def test_a_house_style_is_followed(tmp_path):
    house = openpyxl.load_workbook(resource("templates", "model.xlsx"))
    samples = {row[0].value: row[1] for row in house["House style"].iter_rows()}
    samples["input"].fill = PatternFill("solid", fgColor="FF123456")
    samples["heading"].font = Font("Georgia")
    house["About"]["A1"], house["About"]["B3"] = "Our consultancy", "Confidential"
    house["About"].oddHeader.center.text = "Draft"
    house.create_sheet("Disclaimer", 0)["A1"] = "No warranty"
    house.save(tmp_path / "house.xlsx")

    public(made_curves()).to_excel(
        tmp_path / "model.xlsx", template=tmp_path / "house.xlsx", **SMALL
    )
    assert package_faults(tmp_path / "model.xlsx") == []
    read = Cached(tmp_path / "model.xlsx")
    assert read.text("About").startswith("Our consultancy\nConfidential\n")
    assert read.text("Disclaimer") == "No warranty"
    assert read.book["Inputs"]["B5"].fill.fgColor.rgb == "FF123456"
    assert read.book["Curves"]["A5"].font.name == "Georgia"
    assert read.book["Curves"].oddHeader.center.text == "Draft"
    assert "House style" not in read.book


def test_a_template_that_is_not_ours_is_refused(tmp_path):
    openpyxl.Workbook().save(tmp_path / "plain.xlsx")
    (tmp_path / "text.xlsx").write_text("not a workbook")
    clash = openpyxl.load_workbook(resource("templates", "model.xlsx"))
    clash.create_sheet("results")
    clash.save(tmp_path / "clash.xlsx")
    for name, message in {
        "plain": "no sheet 'House style'",
        "text": "not an .xlsx workbook",
        "absent": "Cannot read the template",
        "clash": "Rename the sheet",
    }.items():
        with pytest.raises(InputError, match=message):
            public(made_curves()).to_excel(
                tmp_path / "a.xlsx", template=tmp_path / f"{name}.xlsx", **SMALL
            )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xlsx", {"cycle": "0.01d"}, "1,461,000 rows.*Lengthen --cycle"),
        ("a.xlsx", {"cycle": "0.02d"}, "too large.*Lengthen --cycle"),
        ("a.xlsx", {"iterations": 2_000_000}, "--iterations must be"),
        ("a.xlsx", {"iterations": 1_000_000}, "too large.*Lower --iterations"),
        ("a.xlsx", {"iterations": 0}, "--iterations must be"),
        ("a.xlsx", {"cycle": 0}, "longer than 0"),
        ("a.xlsx", {"horizon": "1w"}, "no longer than the horizon"),
        ("a.xlsx", {"horizon": "soon"}, "Cannot read the horizon"),
        ("a.xlsx", {"approximation": "anchor"}, "Did you mean 'anchored'"),
        ("a.xlsx", {"prefix": "my os"}, "prefix 'my os'"),
        ("a.xlsx", {"prefix": "R1"}, "prefix 'R1'"),
        ("a.xlsm", {"lambdas": True}, "--lambdas is for an .xlsx"),
        ("a.csv", {}, "must end in .xlsx or .xlsm"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_lost(name, options, message, tmp_path):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match=message):
        public(made_curves()).to_excel(tmp_path / name, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_too_many_columns_are_refused_before_any_fit():
    with pytest.raises(InputError, match="16,384 columns"):
        limits.check_export(ExportOptions(), "months", treatments=600, basis_size=30)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (made_curves(), "given twice"),
        (made_curves("B", provenance=replace(PROVENANCE, seed=2)), "the same populations"),
        (made_curves("B").under(Scenario(wane=(1, 2))), "the same scenario"),
    ],
)
def test_populations_that_cannot_share_a_book_are_refused(other, message, tmp_path):
    with pytest.raises(InputError, match=message):
        pynma.to_excel(public([made_curves(), other]), tmp_path / "model.xlsx", **SMALL)


def test_a_huge_network_keeps_its_largest_studies_by_default():
    populations = [made_curves(name) for name in "XYZ"]
    populations[1] = replace(populations[1], observed=populations[1].observed[:5])
    assert limits.populations_that_fit(populations, ExportOptions()) == populations
    with pytest.warns(PynmaWarning, match="has only 'X', 'Z'"):
        kept = limits.populations_that_fit(populations, ExportOptions(iterations=50_000))
    assert kept == populations[::2]


@pytest.mark.parametrize(("lean", "sheets"), [(False, 10), (True, 4)])
def test_there_are_few_sheets_none_hidden_and_every_link_leads_to_its_heading(
    tmp_path, lean, sheets
):
    public(made_curves()).to_excel(tmp_path / "model.xlsx", prefix="OS", lean=lean, **SMALL)
    book = Cached(tmp_path / "model.xlsx").book
    assert [sheet.sheet_state for sheet in book] == ["visible"] * sheets
    cells = [cell for sheet in book for row in sheet.iter_rows(max_row=80) for cell in row]
    links = [cell for cell in cells if cell.style == "pynma link"]
    assert len(links) > 10
    for cell in links:
        sheet, _, place = cell.hyperlink.location.rpartition("!")
        assert book[sheet.strip("'")][place].value.replace(":", "") == cell.value.replace(":", "")


def test_each_step_of_the_working_reads_only_earlier_ones(tmp_path):
    curves = [made_curves(name, cure=True, seed=n) for n, name in enumerate("XY")]
    pynma.to_excel(public(curves), tmp_path / "model.xlsx", **SMALL)
    sheet = Cached(tmp_path / "model.xlsx", formulas=True).book["Working"]
    starts = [int(cell.hyperlink.location.rpartition("A")[2]) for cell in sheet[3] if cell.value]
    ahead = set()
    for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
        own = re.sub(r"('[^']*'|\w+)![\w$:]+", "", getattr(cell.value, "text", cell.value))
        rows = map(int, re.findall(r"\b[A-Z]{1,2}\$?(\d+)\b", own))
        if any(bisect(starts, row) > bisect(starts, cell.row) for row in rows):
            ahead.add(sheet.cell(cell.row, 1).value)
    assert ahead == {"nma_z, below, is overwritten", "nma_tail_z, below, is overwritten"}

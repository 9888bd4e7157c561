"""The two files, and the figures and tables beside them, for a network with awkward names."""

import shutil
from io import BytesIO

import pandas as pd
import pytest
from lxml import etree
from openxml_audit import OpenXmlValidator, ValidationSeverity
from PIL import Image

import pynma
from pynma.cli.main import main
from pynma.cli.options.config import read_settings
from pynma.report.write import render_reports
from tests.report.browser import chromium
from tests.report.conftest import AWKWARD
from tests.report.reading import Page, word_grids, word_of


@pytest.fixture(scope="module")
def reports(awkward_fit):
    return render_reports({"<i>": awkward_fit._posterior}, ["html", "docx"], with_figures=True)


@pytest.fixture(scope="module")
def page(reports):
    return Page(reports.documents["html"])


@pytest.fixture(scope="module")
def word(reports):
    return word_of(reports.documents["docx"])


def test_names_stay_text(page, word):
    assert set(page.table("findings")) == set(AWKWARD.values())
    assert "$\\no$ <b>" in page.table("looic")
    assert not page.tree.xpath("//script | //i")
    assert any(AWKWARD["A"] in paragraph.text for paragraph in word.paragraphs)


def test_word_has_the_same_tables_headings_and_figures(page, word):
    assert word_grids(word) == page.grids
    styled = [(p.style.name, p.text) for p in word.paragraphs]
    headings = [(style[-1], text) for style, text in styled if style.startswith("Heading")]
    assert headings == [
        (str(int(heading.tag[1]) - 1), heading.text.lstrip("0123456789. "))
        for heading in page.tree.xpath("//main/h2 | //main/h3")
    ]
    captions = [text for style, text in styled if style == "Caption"]
    assert len(captions) == len(page.grids) + len(word.inline_shapes)
    assert word.element.xpath("//wp:docPr/@descr") == page.tree.xpath("//img/@alt")


def test_word_file_is_valid_and_uses_only_styles_that_it_defines(reports, word, tmp_path):
    path = tmp_path / "report.docx"
    path.write_bytes(reports.documents["docx"])
    errors = OpenXmlValidator().validate(path).errors
    assert [str(error) for error in errors if error.severity == ValidationSeverity.ERROR] == []
    used = word.element.xpath("//w:pStyle/@w:val | //w:rStyle/@w:val | //w:tblStyle/@w:val")
    assert set(used) <= {style.style_id for style in word.styles}
    links = word.element.xpath("//w:hyperlink/@w:anchor")
    assert links == word.element.xpath("//w:bookmarkStart/@w:name") != []


def test_html_has_a_contents_list_and_alt_text(page):
    targets = [link[1:] for link in page.tree.xpath("//nav//a/@href")]
    assert targets == page.tree.xpath("//main/h2/@id | //main/h3/@id") != []
    assert all(len(image.get("alt")) > 30 for image in page.tree.iter("img"))


def test_a_browser_makes_no_request_and_logs_no_error(reports, tmp_path):
    report, broken = tmp_path / "report.html", tmp_path / "broken.html"
    report.write_bytes(reports.documents["html"])
    broken.write_text("<!DOCTYPE html><img src='missing.png'>")
    with chromium(tmp_path / "profile") as browser:
        assert all(browser.visit(broken))  # the probe does see both faults
        assert browser.visit(report) == ([], [])
        assert browser.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert AWKWARD["A"] in browser.evaluate("document.body.innerText")
        # At the width of a printed page, nothing may need scrolling sideways.
        browser.call("Emulation.setEmulatedMedia", media="print")
        size = {"width": 605, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.call("Emulation.setDeviceMetricsOverride", **size)
        assert browser.evaluate("document.documentElement.scrollWidth") <= 605


def test_every_kind_of_figure_is_saved_as_svg_and_png(reports):
    stems = {name[:-4] for name in reports.figures if name.startswith("figure")}
    assert {stem.split("-", 2)[2].rstrip("-23") for stem in stems} == {
        *(
            "network",
            "kaplan-meier",
            "log-log",
            "knots",
            "pairwise",
            "fitted-survival",
            "fitted-hazards",
        ),
        *("survival", "survival-by-treatment", "hazard-ratios", "forest", "ranks", "scenarios"),
        *("prior-hazards", "traces"),
    }
    for stem in stems:
        assert etree.fromstring(reports.figures[f"{stem}.svg"]).tag.endswith("svg")
        darkest, lightest = Image.open(BytesIO(reports.figures[f"{stem}.png"])).getextrema()[0]
        assert darkest < 100 < lightest


def test_csv_tables_are_unrounded_and_hold_no_formula(reports, page, awkward_fit):
    tables = [name for name in reports.figures if name.endswith(".csv")]
    assert [name[9:-4] for name in tables] == list(dict.fromkeys(page.table_names))
    saved = pd.read_csv(BytesIO(reports.figures["table-01-findings.csv"]))
    medians = saved[saved["quantity"] == "median"]
    expected = awkward_fit.population(saved["population"][0]).quantile()
    assert list(medians["q50"]) == pytest.approx(list(expected["q50"]), rel=1e-12)
    assert f"'{AWKWARD['C']}" in set(saved["treatment"])


def test_the_settings_in_the_report_can_be_read_back(page, awkward_fit, tmp_path):
    path = tmp_path / "analysis.toml"
    path.write_text(page.tree.find(".//pre").text, encoding="utf-8")
    settings, checksum = read_settings(path)
    assert (settings["hazards"], settings["n_knots"], settings["draws"]) == ("ph", 2, 200)
    assert checksum == awkward_fit.network.checksum


@pytest.mark.usefixtures("text_only")
def test_write_report_names_a_list_of_fits(example_fit, example_ph_fit, tmp_path):
    out = tmp_path / "new" / "report.DOCX"
    with pytest.warns(pynma.PynmaWarning, match="No population was chosen"):
        pynma.write_report([example_fit, example_ph_fit], out, figures=tmp_path / "beside")
    assert ["Study", "Non-proportional", "Proportional"] in [
        grid[0] for grid in word_grids(word_of(out.read_bytes()))
    ]
    assert (tmp_path / "beside" / "table-01-findings.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "report.pdf"], ".html or .docx"),
        (["--horizon", "0"], "longer than 0"),
        (["--horizon", "soon"], "Cannot read the horizon"),
        (["--population", "SIM-9"], "Unknown population"),
        (["--figures", "fit.pynma"], "takes a folder"),
        (["--figures", "fit.pynma/inside"], "not a folder"),
    ],
)
def test_bad_input_leaves_an_earlier_report(
    example_fit, flags, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(example_fit.path, "fit.pynma")
    (tmp_path / "report.html").write_text("earlier")
    assert main(["report", "fit.pynma", "--out", "report.html", *flags]) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit.pynma", "report.html"]
    assert (tmp_path / "report.html").read_text() == "earlier"


def test_fits_and_curves_must_belong_together(example_fit, example_ph_fit, awkward_fit, tmp_path):
    out = tmp_path / "report.html"
    with pytest.raises(pynma.InputError, match="different patients"):
        pynma.write_report([example_fit, awkward_fit], out)
    with pytest.raises(pynma.InputError, match="not from the report's main fit"):
        pynma.write_report(example_fit, out, populations=[example_ph_fit.population("SIM-1")])
    with pytest.raises(pynma.InputError, match="load_fit"):
        pynma.write_report(str(example_fit.path), out)

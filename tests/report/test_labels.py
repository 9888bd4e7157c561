"""The endpoint and the title in every output, the Word report's pages, and what a report cites."""

import re
import shutil
import subprocess
import zipfile
from io import BytesIO

import openpyxl
import pytest

import pynma
from pynma.cli.main import main
from pynma.fitting.analysis_file import analysis_text
from pynma.report.content import Contents, Document
from pynma.report.word import as_word
from tests.report.reading import Page, page_of

ENDPOINT, TITLE = "Progression-free survival", "=1+1 <b> & more"


@pytest.fixture(scope="module")
def labelled(fit_once):
    options = {"family": "weibull", "draws": 200, "endpoint": ENDPOINT, "title": TITLE}
    return fit_once("example", pynma.example_network, **options)


@pytest.mark.usefixtures("text_only")
def test_the_report_names_the_endpoint_in_every_caption(labelled, tmp_path):
    page = page_of(labelled)
    assert page.tree.findtext(".//h1") == TITLE
    assert ENDPOINT in page.tree.find(".//header").text_content()
    captions = [each.text_content() for each in page.tree.iter("caption")]
    assert all(ENDPOINT in text or "(continued)" in text for text in captions) and captions
    assert f'endpoint = "{ENDPOINT}"' in analysis_text(labelled._posterior)
    out = tmp_path / "a.html"
    main(
        ["report", str(labelled.path), "--out", str(out), "--endpoint=Time to relapse", "--title="]
    )
    assert Page(out.read_bytes()).tree.findtext(".//h1") == "Time to relapse: network meta-analysis"


def test_axes_and_workbooks_name_it(labelled, tmp_path):
    for figure in (pynma.plots.survival(labelled), pynma.plots.kaplan_meier(labelled)):
        assert {"".join(axes.get_ylabel().split()) for axes in figure.axes} == {
            ENDPOINT.replace(" ", "")
        }
    curves = labelled.population("SIM-1")
    curves.to_excel(tmp_path / "a.xlsx", horizon="2y", iterations=5)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert (book["About"]["A1"].value, book["About"]["A1"].data_type) == (TITLE, "s")
    assert book["Curves"]["A2"].value.startswith(ENDPOINT)
    assert book["Results"]._charts[0].y_axis.title.tx.rich.p[0].r[0].t == ENDPOINT
    with pytest.warns(pynma.PynmaWarning, match="given as OS is of 'Progression-free"):
        pynma.cost_effectiveness(curves, curves, cycle="1y", iterations=5)
    with pytest.raises(pynma.InputError, match="over 60 characters"):
        pynma.fit(labelled.network, endpoint="x" * 61)


@pytest.mark.usefixtures("text_only")
def test_every_citation_has_its_reference_and_the_checklist_points_at_what_is_there(labelled):
    page = page_of(labelled)
    body, _, listed = page.text.rpartition("References")
    cited = re.findall(
        r"([A-Z][\w-]+)(?:, \w+)?(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)\b", body
    )
    assert len(set(cited)) > 10
    assert [
        each for each in cited if not re.search(rf"{each[0]} [A-Z][^(]*\({each[1]}\)", listed)
    ] == []
    items = page.table("prisma-nma")
    assert items["S5"]["Where"] == "Not in this report"
    assert f"{items['S1']['Where'].removeprefix('Section ')} The network" in page.text


@pytest.mark.parametrize("font", ["Carlito", "DejaVu Sans"])
def test_words_are_whole_headings_are_followed_and_the_contents_are_right(tmp_path, font):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("needs LibreOffice and poppler-utils")
    header = ["Treatment", *["Pembrolizumab", "Heterogeneity", "Nonproportional"] * 2]
    document = Document("Title")
    document.blocks.append(Contents())
    for number in range(14):
        document.section(f"Part {number}")
        document.say("Introduction.")
        document.table("t", "Caption.", header, [["Row", *["1.0"] * 6]] * (3 + number))
    path = tmp_path / "a.docx"
    with zipfile.ZipFile(BytesIO(as_word(document))) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"Calibri", font.encode()))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path, path]
    subprocess.run(command, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "a.pdf", "-"], text=True)
    assert all(text.count(word) == 28 for word in header[1:])
    pages = text.split("\f")
    shown = re.findall(r"Part (\d+) ?\.+ ?(\d+)", text)
    assert len(shown) == 14
    for number, page in shown:
        assert re.search(rf"Part {number}\s+Introduction\.\s+Table", pages[int(page) - 1])

"""A project's identifier, in every report and workbook."""

import pytest

import pynma
from pynma import stamp
from tests.excel.made_curves import made_curves, public
from tests.excel.reading import Cached
from tests.report.reading import Page, word_of

IDENTIFIER = "=3f9a<b>"


@pytest.mark.usefixtures("text_only")
def test_every_output_carries_the_identifier_only_while_it_is_set(example_ph_fit, tmp_path):
    curves, small = public(made_curves()), {"cycle": "1y", "horizon": "5y", "iterations": 20}
    model = pynma.cost_effectiveness(curves, curves, **small)
    with stamp.stamped(IDENTIFIER):
        pynma.to_excel(curves, tmp_path / "curves.xlsx", prefix="OS", **small)
        model.to_excel(tmp_path / "model.xlsx")
        for kind in ("html", "docx"):
            pynma.write_report(example_ph_fit, tmp_path / f"clinical.{kind}", horizon="5y")
            model.write_report(tmp_path / f"economic.{kind}")
    assert Cached(tmp_path / "curves.xlsx").value("OS_nma_analysis") == IDENTIFIER
    assert Cached(tmp_path / "model.xlsx").value("nma_analysis") == IDENTIFIER
    for name in ("clinical", "economic"):
        page = Page((tmp_path / f"{name}.html").read_bytes())
        assert IDENTIFIER in page.tree.find(".//header").text_content()
        assert "pynma build in the project's folder repeats it" in page.text
        word = word_of((tmp_path / f"{name}.docx").read_bytes())
        assert IDENTIFIER in word.paragraphs[2].text
        assert IDENTIFIER in word.sections[0].footer.paragraphs[0].text

    model.to_excel(tmp_path / "model.xlsx")
    assert "nma_analysis" not in Cached(tmp_path / "model.xlsx").book.defined_names

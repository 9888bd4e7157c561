"""Build and Refresh curves, from the ribbon's callbacks through Python's processes and back."""

import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pyopenvba.apps.excel import _model

import pynma
from pynma.cli.ribbon import project
from pynma.excel import vba
from tests.cli.command import pynma_command
from tests.excel.excel_model import Excel
from tests.excel.macros import saved, workbook
from tests.project.made_project import PATIENTS

OK, CANCEL, YES = 1, 2, 6
# The model of Excel has no files. LibreOffice runs the real module, below.
FILES = """Attribute VB_Name = "NmaFiles"
Public Function ScratchFolder() As String
    ScratchFolder = Application.Scratch
End Function
Public Function FirstLine(ByVal path As String) As String
    FirstLine = Application.ReadFile(path)
End Function
Public Sub DeleteFile(ByVal path As String)
    Application.RemoveFile path
End Sub
"""


class Desktop(Excel):
    """Its Python is real, and its timers ring."""

    def __init__(self, monkeypatch, path, scratch):
        super().__init__(monkeypatch, path, lambda x: FILES if '"NmaFiles"' in x else x)
        monkeypatch.setenv("BROWSER", "true")
        self.timers, self.shown = [], []

        def read(_, name):
            return Path(name).read_text() if Path(name).exists() else ""

        for name, action in {
            "Scratch": lambda _: f"{scratch}/",
            "ReadFile": read,
            "RemoveFile": lambda _, name: Path(name).unlink(missing_ok=True),
            "OnTime": lambda _, when, macro: self.timers.append(macro.rpartition("!")[2]),
        }.items():
            self.give(_model.Application, name, action)

    def start(self, callback, *answers):
        message = self.press(callback, *answers)
        while self.model.console:
            exec(self.model.console.pop())
        return message

    def wait(self, *answers):
        self.model.answer_dialogs(*answers)
        while self.timers:
            time.sleep(0.5)
            self.model.run(self.timers.pop())
            self.shown.append(self.ask("Application.StatusBar"))
        return self.model.dialogs[-1][1]

    def choose(self, path):
        self.give(_model.Application, "GetOpenFilename", lambda _: str(path))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("buttons") / "it's a pröject"
    pynma_command("init", folder, "--workbook")
    book = openpyxl.load_workbook(folder / "analysis.xlsx")
    for row in PATIENTS.query("study == 'S1'").to_numpy().tolist():
        book["os-patients"].append(row)
    for _, _, _, key, value, _ in book["Project"].iter_rows(min_row=6):
        if key.value in ("models", "horizon", "extrapolation"):
            value.value = None
    settings = {"models": "exponential", "horizon": "3m", "iterations": 4, "lean": True}
    for key, value in settings.items():
        book["Project"].append([None, None, None, key, value])
    book.save(folder / "analysis.xlsx")
    return folder


def test_a_workbook_is_built_and_a_model_takes_its_curves(folder, monkeypatch, tmp_path):
    excel = Desktop(monkeypatch, folder / "analysis.xlsx", tmp_path)
    excel.do('Range("Project!E7").Value = "S11"')
    assert excel.start("NmaOnBuild") is None
    assert "sheet 'Project', cell E7" in excel.wait()

    excel.do('Range("Project!E7").Value = "S1"')
    excel.start("NmaOnBuild")
    excel.start("NmaOnBuild", YES)
    assert excel.wait().startswith("The build was stopped.")
    excel.start("NmaOnBuild")
    assert not (folder / "outputs/index.html").exists(), "Excel must not wait for the build"
    message = excel.wait()
    (analysis,) = pynma.build(folder, check=True).analyses
    assert message.startswith(f"Built analysis {analysis['identifier']}.")
    assert "pynma: [2/2] os: workbook and report (new)" in excel.shown
    assert excel.shown[-1] is False and list(tmp_path.iterdir()) == []

    workbook({"Model": [[0]]}, {}).save(folder / "model.xlsx")
    excel = Desktop(monkeypatch, folder / "model.xlsx", tmp_path)
    excel.choose(folder / "gone.xlsx")
    excel.start("NmaOnRefresh", OK)
    assert "gone.xlsx is not there" in excel.wait()
    excel.choose(folder / "analysis.xlsx")
    excel.start("NmaOnRefresh", OK)
    assert excel.wait(OK).startswith("Imported 4 sheets.")
    assert excel.ask('ActiveWorkbook.Names("PynmaProject").RefersTo') == '="analysis.xlsx"'
    assert excel.values("OS_nma_analysis") == [analysis["identifier"]]
    assert excel.values("OS_nma_checks_pass") == [True]
    excel.start("NmaOnRefresh")
    assert "already" in excel.wait()

    excel.do('Range("Model!C1").Formula = "=SUM(OS_nma_survival)"')
    chosen = excel.ask('Range("Model!C1")')
    excel.give(
        _model.Application, "InputBox", lambda *_: chosen, parameters=("Prompt", "Title", "Type")
    )
    excel.press("NmaOnChooseOutputs")
    assert excel.press("NmaOnRunPsa") == "4 iterations are on the sheet 'PSA run 1'."
    curves = pynma.load_fit(folder / "outputs/fits/os-exponential.pynma").population("S1")
    draws = curves.survival([0, 1, 2, 3], per_draw=True).groupby(["chain", "draw"])["value"].sum()
    gaps = np.abs(np.subtract.outer(excel.values("'PSA run 1'!B7:B10"), draws.to_numpy()))
    assert (gaps.min(axis=1) < 1e-9).all() and len(set(gaps.argmin(axis=1))) == 4

    def reply(*imported):
        request = ["refresh", str(tmp_path / "reply"), str(folder), "analysis.xlsx", *imported]
        project.answer("\t".join(request).encode("utf-16-be").hex())
        return bytes.fromhex((tmp_path / "reply").read_text()).decode("utf-16-be").split("\t")

    assert reply("OS_=AAAA")[::3] == ["curves", str(folder / "outputs/os-curves.xlsx")]
    assert "'Old', which the project no longer has" in reply("OS_=AAAA (Old)")[2]
    assert "No endpoint" in reply("OS_=AAAA", "PFS_=AAAA")[2]
    with (folder / "outputs/os-curves.xlsx").open("ab") as file:
        file.write(b" ")
    assert "was edited" in reply("OS_=AAAA")[2]
    book = openpyxl.load_workbook(folder / "analysis.xlsx")
    book["os-patients"].append(["S1", "A", 3, 1])
    book.save(folder / "analysis.xlsx")
    assert "out of date" in reply("OS_=AAAA")[2]


def test_excel_stops_waiting_for_a_python_that_never_answers(folder, monkeypatch, tmp_path):
    excel = Desktop(monkeypatch, folder / "analysis.xlsx", tmp_path)
    excel.press("NmaOnBuild")
    monkeypatch.setattr(time, "sleep", lambda _: None)
    assert "did not answer" in excel.wait() and excel.shown[-1] is False


def test_the_reply_is_read_and_removed(libreoffice, tmp_path):
    modules = {"NmaFiles": vba.module_source("NmaFiles")}
    (tmp_path / "a.xlsm").write_bytes(vba.add_modules(saved(workbook({"A": []}, {})), modules))
    reply = tmp_path / "reply.txt"
    with libreoffice.open(tmp_path / "a.xlsm") as book:
        assert book.run("FirstLine", str(reply)) == ""
        reply.write_text("0064" * 1500)
        assert book.run("FirstLine", str(reply)) == "0064" * 1500
        book.run("DeleteFile", str(reply))
    assert not reply.exists()

"""The add-in file: what can be checked without Excel, and installing it."""

import re
import subprocess
import sys
import zipfile
from contextlib import nullcontext

import openpyxl
import pytest
from lxml import etree
from openpyxl.packaging.relationship import Relationship
from openpyxl.workbook.external_link.external import ExternalBook, ExternalLink, ExternalSheetNames
from pyopenvba import ExcelFile
from pyvbaanalysis import analyze_office_file

from pynma.cli.main import main
from pynma.errors import InputError
from pynma.excel.addin import install as installer
from pynma.excel.addin.build import ADDIN_MODULES, interpreter_of
from pynma.excel.vba import add_macros, module_source
from pynma.resources import resource
from tests.excel.audit import audit
from tests.excel.macros import quick_copy, saved, workbook
from tests.excel.made_curves import made_curves, public

OURS = "\n".join(map(module_source, ADDIN_MODULES))


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "pynma.xlam"
    assert main(["addin", "build", "--out", str(path)]) == 0
    return path


def test_the_package_is_sound_and_holds_every_module(addin):
    assert audit(addin) == []
    assert {path.stem for path in resource("addin").glob("*.bas")} == set(ADDIN_MODULES)
    with ExcelFile(addin) as file:
        assert file.validate() == []
        assert all(file.get_module(name) == module_source(name) for name in ADDIN_MODULES)
        assert 'PROJECT_NAME As String = "pynma"' in file.get_module("xlwings")
    with zipfile.ZipFile(addin) as package:
        assert not any(sys.executable.encode() in package.read(n) for n in package.namelist())


def test_static_analysis_finds_nothing_in_our_modules(addin, tmp_path):
    (tmp_path / "a.xlsm").write_bytes(add_macros(saved(workbook({"A": []}, {}))))
    for path in (addin, tmp_path / "a.xlsm"):
        found = analyze_office_file(path)
        assert [p.message for name in ADDIN_MODULES for p in found.get(name, [])] == []
        assert [p for ps in found.values() for p in ps if p.severity.value == "error"] == []


def test_our_vba_needs_nothing_that_only_windows_has():
    assert not re.search(r"\b(Declare|CreateObject|GetObject|Scripting|Shell)\b", OURS)


def test_every_ribbon_callback_exists(addin):
    with zipfile.ZipFile(addin) as package:
        assert b"customUI/customUI14.xml" in package.read("_rels/.rels")
        ribbon = etree.fromstring(package.read("customUI/customUI14.xml"))
    called = {button.get("onAction") for button in ribbon.iter("{*}button")}
    assert called == set(re.findall(r"Public Sub (\w+)\(control As Object\)", OURS))
    assert ribbon.xpath("//@tag") == ["check", "fit", "export", "report", "send"]
    assert len(set(ribbon.xpath("//@id"))) == len(ribbon.xpath("//@id"))


def test_the_wizard_describes_every_function_and_argument():
    functions = re.findall(r"Public Function ((?:PY)?NMA_\w+)\(([^)]*)\)", OURS)
    assert len(functions) == 23
    for name, signature in functions:
        arguments = re.findall(r"(\w+) As Variant", signature)
        assert re.search(rf'Attribute {name}\.VB_Description = "[^"]{{10,255}}"', OURS)
        assert f'"{" ".join([name, *arguments])}"' in OURS
        assert all(f'Case "{argument}": Meaning' in OURS for argument in arguments)


class Registry(dict):
    """The part of winreg that installing uses, for one key."""

    HKEY_CURRENT_USER, REG_SZ = "user", 1

    def CreateKey(self, root, path):
        assert (root, path) == ("user", r"Software\Microsoft\Office\16.0\Excel\Options")
        return nullcontext()

    def QueryValueEx(self, key, name):
        if name not in self:
            raise FileNotFoundError(name)
        return self[name], self.REG_SZ

    def SetValueEx(self, key, name, reserved, kind, value):
        self[name] = value

    def DeleteValue(self, key, name):
        del self[name]


def test_windows_install_and_remove_leave_other_addins_listed(tmp_path, monkeypatch):
    others = {"OPEN": '/R "SOLVER.XLAM"', "OPEN1": r'"C:\notpynma.xlam"', "Font": "Arial"}
    registry = Registry(others)
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setenv("APPDATA", str(tmp_path))
    installer.install("win32")
    path = installer.install("win32")
    assert path == tmp_path / "Microsoft" / "AddIns" / "pynma.xlam"
    assert registry == others | {"OPEN2": f'/R "{path}"'}
    with zipfile.ZipFile(path) as package:
        assert any(sys.executable.encode() in package.read(n) for n in package.namelist())

    registry["OPEN3"] = '"later.xlam"'
    assert installer.remove("win32") == path
    assert registry == others | {"OPEN2": '"later.xlam"'}
    assert not path.exists()
    assert installer.remove("win32") is None


def test_macos_install_and_remove(tmp_path, monkeypatch):
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    path = installer.install("darwin")
    assert path.parent.parts[-2:] == ("Startup.localized", "Excel")
    with ExcelFile(path) as file:
        [version] = re.findall(r'XLWINGS_VERSION As String = "(.+)"', file.get_module("xlwings"))
    scripts = tmp_path / "Library" / "Application Scripts" / "com.microsoft.Excel"
    assert (scripts / f"xlwings-{version}.applescript").exists()
    assert installer.remove("darwin") == path
    assert not path.exists()


def test_refusals(tmp_path, capsys):
    with pytest.raises(InputError, match="only on Windows and macOS"):
        installer.install("linux")
    assert main(["addin", "build", "--out", str(tmp_path / "pynma.xlsx")]) == 2
    assert "must end in .xlam" in capsys.readouterr().err
    assert main(["addin", "remove", "--out", "pynma.xlam"]) == 2


def test_the_stores_python_is_refused_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setenv("APPDATA", str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\PythonSoftware.3.12")
    with pytest.raises(InputError, match="Microsoft Store"):
        installer.install("win32")
    assert not list(tmp_path.iterdir())


def test_a_macs_shell_can_start_a_python_with_a_space_in_its_path(tmp_path, monkeypatch):
    python = tmp_path / "Ann's tools" / "python"
    python.parent.mkdir()
    python.symlink_to(sys.executable)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr(sys, "executable", str(python))
    command = f"{interpreter_of(installer.install('darwin'))} -c 'print(6 * 7)'"
    assert subprocess.run(command, shell=True, capture_output=True).stdout == b"42\n"
    assert "up to date" in installer.check_installed("darwin")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "an other"))
    with pytest.raises(InputError, match="tied to another Python"):
        installer.check_installed("darwin")


def test_the_doctor_finds_an_addin_that_is_unlisted_or_old(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "winreg", registry := Registry())
    monkeypatch.setenv("APPDATA", str(tmp_path))
    assert "not installed" in installer.check_installed("win32")
    installer.install("win32")
    assert "up to date" in installer.check_installed("win32")
    registry.clear()
    with pytest.raises(InputError, match="not in Excel's list"):
        installer.check_installed("win32")
    monkeypatch.setattr("pynma.excel.addin.build.version", lambda _: "9.9")
    with pytest.raises(InputError, match="another version"):
        installer.check_installed("win32")


def test_the_doctor_says_what_to_mend(capsys, monkeypatch):
    monkeypatch.setattr("importlib.metadata.requires", lambda _: ["numpy<1", "absent-library"])
    assert main(["doctor"]) == 1
    said = capsys.readouterr().out
    assert re.search(
        r'MEND  Libraries: numpy is 2.*absent-library is missing.*install "numpy<1"', said
    )
    assert re.search("ok +Fitting and writing.*1 to mend", said, re.DOTALL)


def linked_model(path, formulas):
    """As Excel saves a model that calls the add-in, which is the first of its two links."""
    book = workbook({"Model": [[formula] for formula in formulas]}, {"mine": "[1]!NMA_CHOLESKY(9)"})
    for target in ("file:///C:/Users/a/AppData/Roaming/Microsoft/AddIns/pynma.xlam", "costs.xlsx"):
        link = ExternalLink(externalBook=ExternalBook(ExternalSheetNames(["Costs"]), id="rId1"))
        link.file_link = Relationship(type="externalLinkPath", Target=target, TargetMode="External")
        book._external_links.append(link)
    book.save(path)
    return str(path)


def test_a_model_to_send_needs_no_addin(libreoffice, tmp_path, capsys):
    formulas = [
        "=[1]!NMA_CHOLESKY(4)+1",
        "='C:\\a b\\pynma.xlam'!NMA_CHOLESKY(16)",
        '="[1]![2]"',
    ]
    model = linked_model(tmp_path / "m.xlsx", [*formulas, "=IF(1,7,[2]Costs!A1)"])
    assert main(["addin", "embed", model]) == 0
    sent, again = tmp_path / "m to send.xlsm", tmp_path / "again.xlsm"
    assert main(["addin", "embed", str(sent), "--out", str(again)]) == 0
    book = openpyxl.load_workbook(again)
    assert [link.file_link.Target for link in book._external_links] == ["costs.xlsx"]
    assert book["Model"]["A4"].value == "=IF(1,7,[1]Costs!A1)"
    assert book.defined_names["mine"].attr_text == "NMA_CHOLESKY(9)"
    with libreoffice.open(again) as live:
        live.calculate()
        assert live.values("Model!A1:A4") == [[3], [4], ["[1]![2]"], [7]]
    assert main(["addin", "embed", linked_model(tmp_path / "p.xlsx", ['=[1]!NMA_LOOIC("a")'])]) == 2
    assert "A1 calls NMA_LOOIC, which needs Python" in capsys.readouterr().err


def test_about_says_when_macros_are_blocked(libreoffice, tmp_path):
    public(made_curves()).to_excel(path := tmp_path / "a.xlsm", horizon=6, iterations=4)
    with libreoffice.open(quick_copy(path), macros=False) as book:
        book.calculate()
        about = dict(book.values("About!A1:B40")[::-1])
    assert about["Checks"].startswith("MACROS ARE OFF")
    assert "tick Unblock" in about["Macros"]

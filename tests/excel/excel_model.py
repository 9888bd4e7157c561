"""The add-in's own VBA on pyOpenVBA's model of Excel, which has spills and array formulas.

The few members that the model lacks are added here, and only record or answer.
"""

import re

from pyopenvba.apps.excel import ExcelApplication, _model, _validation
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member
from pyopenvba.interpreter._values import error

from pynma.excel.addin.build import ADDIN_MODULES
from pynma.excel.vba import module_source

# What xlwings' module gives the add-in.
_XLWINGS = """Attribute VB_Name = "xlwings"
Public Sub RunPython(command As String)
    Debug.Print command
End Sub
Public Function XLPy() As Object
    Set XLPy = Application.PythonServer
End Function
"""


class Control(VBAObject):
    def __init__(self, tag=""):
        self.tag = tag

    @member
    def Tag(self):
        return self.tag


class Excel:
    def __init__(self, monkeypatch, path, change=str):
        self._patch = monkeypatch
        self.model = ExcelApplication.open(path, with_vba=False)
        self.cancel_keys = []
        self.give(
            _model.Application, "EnableCancelKey", None, lambda _, key: self.cancel_keys.append(key)
        )
        for kind, name in ((_model.Sheets, "Copy"), (_model.Worksheet, "ChartObjects")):
            self.give(kind, name, _not_there)
        self.give(_model.Workbooks, "Open", lambda books, path, *_: books.Open(path))
        self.give(_validation.Validation, "Add", _add_list)
        for name in ADDIN_MODULES:
            self.model.add_module(re.sub(r"Attribute \w+\.VB_.*", "", change(module_source(name))))
        self.model.add_module(_XLWINGS)
        self._scripts = 0

    def give(self, kind, name, getter, setter=None, parameters=()):
        spec = MemberSpec(
            name,
            "method" if getter else "property",
            getter,
            setter,
            parameters=parameters,
            varargs=not parameters,
        )
        self._patch.setitem(kind._vba_members, name.lower(), spec)

    def do(self, *lines):
        self._scripts += 1
        self.model.add_module(
            "\n".join([f"Sub Script{self._scripts}()", *lines, "End Sub"]), name=f"M{self._scripts}"
        )
        self.model.run(f"Script{self._scripts}")

    def press(self, callback, *answers, tag=""):
        """The last message that the button shows."""
        self.model.dialogs.clear()
        self.model.answer_dialogs(*answers)
        self.model.run(callback, Control(tag))
        return self.model.dialogs[-1][1] if self.model.dialogs else None

    def import_curves(self, path, *answers):
        self.give(_model.Application, "GetOpenFilename", lambda _: str(path))
        return self.press("NmaOnImport", *answers)

    def ask(self, expression):
        return self.model.evaluate(expression)

    def values(self, name):
        count = self.ask(f'Range("{name}").Cells.Count')
        return [self.ask(f'Range("{name}").Cells({at}).Value') for at in range(1, count + 1)]


def _add_list(rule, *arguments):
    if "!" not in arguments[-1]:  # the model has no lists from another sheet
        rule.Add(*arguments)


def _not_there(*_):
    raise error(438)

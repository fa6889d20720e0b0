"""Runs the VBA of the built add-in in pyopenvba's Excel, with XLPy leading to xlwings' real CallUDF.

Only WcvarFiles is replaced, as the interpreter has no file I/O. The DLL, and the members of Excel that the
interpreter lacks, are supplied here.
"""

import re
from collections import defaultdict
from functools import cache

from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook, Worksheet
from pyopenvba.apps.excel._model import Workbooks
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._parse import parse_module
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._runtime import ModuleRuntime
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue, error

from tests.excel.charts_stand_in import chart_objects
from tests.excel.com_stand_in import Record, to_python, to_vba

ADDIN = r"C:\Users\analyst\AppData\Roaming\Microsoft\Excel\XLSTART\wcvar_xl.xlam"
PYTHON = r"C:\work\.venv\Scripts\python.exe"

OUTSIDE = """
Public Outside As Object
Function SettingsText(): SettingsText = Outside.SettingsText(): End Function
Sub CreateCancelFile(): Outside.CreateCancelFile: End Sub
Function Environ(key): Environ = Outside.Environ(key): End Function
Function StrPtr(text): StrPtr = text: End Function
Function LoadLibraryW(path): LoadLibraryW = Outside.LoadLibrary(path): End Function
Function AppleScriptTask(a, b, c): AppleScriptTask = Outside.AppleScriptTask(a, b, c): End Function
Function DoEvents(): Outside.DoEvents: End Function
Function XLPyDLLActivateAuto(result, command, mode)
    result = Outside.Start(command)
    XLPyDLLActivateAuto = Len(result)
    If result = "" Then Set result = Outside.Server
End Function
"""


@cache
def _parsed(name, source, mac):
    # The interpreter has no events of other objects; tests call the handlers.
    source = strip_directives(source, constants={"Mac": mac}).replace("WithEvents ", "")
    source = re.sub(r"(?m)^(Attribute|(Public|Private) Declare) .*$", "", source)
    return parse_module(source, name=name, kind="document" if name == "ThisWorkbook" else "standard")


_value2 = Range._vba_members["value2"].getter


def _every_value(block):
    """The interpreter's own Value2 stops at the last used cell, which would hide a fault in the trimming."""
    height, width = (block.vba_get(side).vba_get("Count") for side in ("Rows", "Columns"))
    assert height * width < 10_000
    cells = [
        block.vba_get("Cells", [row + 1, column + 1]) for column in range(width) for row in range(height)
    ]
    values = list(map(_value2, cells))
    return values[0] if len(values) == 1 else VBAArray([(1, height), (1, width)], items=values)


class Excel:
    def __init__(self, modules, server, monkeypatch, mac=False):
        self.settings = f'"INTERPRETER_WIN","{PYTHON}"\n'
        self.dll_folders = [r"C:\work\.venv"]
        self.start_failure = ""
        self.caller = VBAErrorValue(2023)
        self.in_wizard = self.has_macros = False
        self.save_as = False
        self.links = []
        self.on_events = self.on_cancel_file = lambda: None
        self.on_script = None
        self.recalculate = self.save_copy = None
        self.commands, self.calls, self.descriptions, self.opened = [], [], [], []
        self.charts = defaultdict(list)
        self._server = server
        self._mac = mac

        self.app = ExcelApplication()
        self.addin = self.app.add_workbook()
        self.app.application._this_workbook = self.addin
        self.book = self.app.add_workbook()
        self.app.application.workbooks_.books.remove(self.addin)
        self._add_members(monkeypatch)
        self._load(modules)

    def run(self, macro, *args):
        return self.app.interpreter.run(macro, list(map(to_vba, args)))

    def call(self, name, *args, cell="Z1"):
        """A formula's result, with Excel's error numbers as VBAErrorValue. `...` is an omitted argument."""
        self.caller = self.range(cell)
        try:
            result = self.run(name, *(MISSING if argument is ... else argument for argument in args))
        finally:
            self.caller = VBAErrorValue(2023)
        return result if isinstance(result, VBAErrorValue) else to_python(result)

    def press(self, button, tag=""):
        self.run(button, Record(Tag=tag))
        return self.messages[-1] if self.messages else None

    @property
    def messages(self):
        return [dialog[1] for dialog in self.app.dialogs]

    def sheet(self, name=None):
        if name is None:
            return self.book.sheets_[0]
        if not any(sheet.name == name for sheet in self.book.sheets_):
            added = self.book.vba_get("Worksheets").vba_get("Add", [], {"After": self.book.sheets_[-1]})
            added.vba_set("Name", name)
        return self.book.vba_get("Worksheets", [name])

    def range(self, address, rows=None, sheet=None):
        block = self.sheet(sheet).vba_get("Range", [address])
        if rows is not None:
            block = block.vba_get("Resize", [len(rows), len(rows[0])])
            block.vba_set("Value", to_vba(rows))
        return block

    def _load(self, modules):
        interpreter = self.app.interpreter
        for name, source in (modules | {"WcvarFiles": OUTSIDE}).items():
            interpreter.modules[name.lower()] = ModuleRuntime(_parsed(name, source, self._mac), interpreter)
        interpreter.bind_document("ThisWorkbook", self.addin)
        interpreter.initialise()
        interpreter.module("WcvarFiles").variables["outside"].value = Record(
            SettingsText=lambda: self.settings,
            CreateCancelFile=lambda: self.on_cancel_file(),
            Environ={"USERPROFILE": r"C:\Users\analyst", "HOME": "/container"}.get,
            LoadLibrary=lambda path: int(path.rpartition("\\")[0] in self.dll_folders),
            AppleScriptTask=lambda *args: self.on_script(*args),
            DoEvents=lambda: self.on_events(),
            Start=lambda command: self.commands.append(command) or self.start_failure,
            Server=Record(CallUDF=self._call_udf),
        )

    def _call_udf(self, *args):
        self.calls.append(args)
        return to_vba(self._server.CallUDF(*map(to_python, args)))

    def _add_members(self, monkeypatch):
        def add(owner, name, getter, *parameters, setter=None):
            kind = "method" if parameters or name in ("ChartObjects", "Calculate") else "property"
            member = MemberSpec(name, kind, getter, setter, parameters=parameters)
            monkeypatch.setitem(owner._vba_members, name.lower(), member)

        def toolbar(_, name):
            return Record(Controls=lambda index: Record(Enabled=not self.in_wizard))

        full_name = Workbook._vba_members["fullname"].getter
        add(Application, "Caller", lambda _: self.caller)
        add(Application, "Hwnd", lambda _: 1)
        add(Application, "CommandBars", toolbar, "Index")
        add(Application, "EnableCancelKey", lambda _: 1, setter=lambda _, value: None)
        add(Application, "GetSaveAsFilename", lambda *_: self.save_as, "InitialFilename", "FileFilter")
        add(
            Application,
            "MacroOptions",
            self._describe,
            "Macro",
            "Description",
            "Category",
            "ArgumentDescriptions",
        )
        add(Workbook, "FullName", lambda book: ADDIN if book is self.addin else full_name(book))
        add(Workbook, "IsAddin", lambda book: book is self.addin)
        add(Workbook, "HasVBProject", lambda _: self.has_macros)
        add(Workbook, "LinkSources", lambda *_: to_vba(self.links) if self.links else EMPTY, "Type")
        add(Workbook, "ChangeLink", self._change_link, "Name", "NewName", "Type")
        add(Workbook, "SaveCopyAs", lambda _, path: self.save_copy(path), "Filename")
        add(Workbooks, "Open", self._open, "Filename", "UpdateLinks")
        add(Worksheet, "ChartObjects", lambda sheet: chart_objects(self.charts[sheet.name]))
        add(Range, "Calculate", lambda _: self.recalculate and self.recalculate())
        add(Range, "Value2", _every_value)
        add(Application, "Visible", lambda _: True)

    def _open(self, _, path, update_links):
        self.opened.append(path)
        return self.app.add_workbook()

    def _describe(self, _, macro, description, category, arguments):
        if self.app.application.active_book is None:
            raise error(1004, "Cannot edit a macro on a hidden workbook.")
        self.descriptions.append((macro.rpartition("!")[2], description, to_python(arguments)))

    def _change_link(self, book, old, new, kind):
        if any(sheet.vba_get("ProtectContents") for sheet in book.sheets_):
            raise error(1004)
        self.links[self.links.index(old)] = new

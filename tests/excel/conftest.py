import pytest
from pyopenvba import ExcelFile

from tests.excel.excel_stand_in import Excel
from tests.excel.pywin32_stand_in import windows_xlwings
from wcvar_xl.excel.build import addin_bytes


@pytest.fixture(scope="session")
def addin_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "wcvar_xl.xlam"
    path.write_bytes(addin_bytes())
    return path


@pytest.fixture(scope="session")
def modules(addin_file):
    with ExcelFile(addin_file) as addin:
        return addin.vba_modules()


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's home folder, for this process and those that it starts."""
    folder = tmp_path / "home"
    folder.mkdir()
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    monkeypatch.setenv("APPDATA", str(folder / "AppData" / "Roaming"))
    return folder


@pytest.fixture
def xlwings():
    with windows_xlwings() as module:
        yield module


@pytest.fixture
def excel(modules, xlwings, monkeypatch, home):
    return Excel(modules, xlwings.com_server.XLPython(), monkeypatch)


@pytest.fixture
def mac_excel(modules, monkeypatch, home):
    return Excel(modules, None, monkeypatch, mac=True)

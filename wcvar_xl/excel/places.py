"""Where the add-in's files live on this machine."""

import os
import sys
from dataclasses import dataclass, field
from importlib.metadata import distribution, version
from pathlib import Path

ADDIN_NAME = "wcvar_xl.xlam"


@dataclass(frozen=True)
class Machine:
    """The system, the user and the Python that runs this."""

    platform: str = sys.platform
    home: Path = field(default_factory=Path.home)
    app_data: str = field(default_factory=lambda: os.environ.get("APPDATA", ""))
    # Not resolved: a virtual environment's python is a link to one that lacks its packages.
    interpreter: Path = Path(sys.executable)

    @property
    def is_windows(self) -> bool:
        return self.platform == "win32"

    @property
    def is_mac(self) -> bool:
        return self.platform == "darwin"

    @property
    def user_folder(self) -> Path:
        """The folder of UserFile in the VBA. On a Mac it is the one inside Excel's sandbox."""
        if self.is_mac:
            return self.home / "Library/Containers/com.microsoft.Excel/Data"
        return self.home / ".wcvar_xl"

    @property
    def settings(self) -> Path:
        return self.user_folder / "wcvar_xl.conf"

    @property
    def snapshot(self) -> Path:
        return self.user_folder / "wcvar_xl_snapshot.xlsx"

    @property
    def cancel_file(self) -> Path:
        return self.user_folder / "wcvar_xl.cancel"

    @property
    def addin(self) -> Path:
        """The add-in in the folder that Excel opens at start-up."""
        if self.is_mac:
            office = self.home / "Library/Group Containers/UBF8T346G9.Office"
            return office / "User Content.localized/Startup.localized/Excel" / ADDIN_NAME
        return Path(self.app_data or self.home / "AppData/Roaming", "Microsoft/Excel/XLSTART", ADDIN_NAME)

    @property
    def script(self) -> Path:
        """On a Mac, the AppleScript through which the add-in starts Python."""
        return self.home / "Library/Application Scripts/com.microsoft.Excel/wcvar_xl.applescript"

    @property
    def runpython_script(self) -> Path:
        """On a Mac, the AppleScript behind xlwings' RunPython."""
        return self.script.with_name(f"xlwings-{version('xlwings')}.applescript")

    def has_excel(self) -> bool:
        if self.is_mac:
            # Excel makes this folder when it first starts.
            return self.user_folder.is_dir()
        return self.is_windows and _excel_is_registered()


def _excel_is_registered() -> bool:
    if sys.platform == "win32":
        import winreg

        try:
            winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, "Excel.Application").Close()
        except OSError:
            return False
        return True
    return False


def xlwings_file(name: str) -> Path:
    """A file inside the xlwings package, found without the second that importing it takes."""
    return Path(str(distribution("xlwings").locate_file(f"xlwings/{name}")))


def dll_names() -> list[str]:
    """Excel loads the DLL of its own width, whatever that of Python is."""
    return [f"xlwings{bits}-{version('xlwings')}.dll" for bits in (64, 32)]


def installed_dll_folder() -> Path | None:
    """Where the installer put xlwings' DLLs."""
    for file in distribution("xlwings").files or ():
        if file.name in dll_names():
            return Path(os.path.abspath(file.locate())).parent
    return None

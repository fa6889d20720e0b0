"""The user's settings file: one `"KEY","value"` on each line, in the encoding that VBA reads."""

import locale
from pathlib import Path

from wcvar_xl.core.errors import BadInputError
from wcvar_xl.excel.places import Machine, dll_names


def interpreter_key(machine: Machine) -> str:
    return "INTERPRETER_MAC" if machine.is_mac else "INTERPRETER_WIN"


def _encoding(machine: Machine) -> str:
    return "ascii" if machine.is_mac else locale.getencoding()


def read_settings(machine: Machine) -> dict[str, str]:
    """What Setting in the VBA finds: other lines are skipped, and the first of a key counts."""
    if not machine.settings.is_file():
        return {}
    settings: dict[str, str] = {}
    for line in machine.settings.read_text(_encoding(machine), errors="replace").splitlines():
        fields = line.split('"')
        if len(fields) == 5:
            settings.setdefault(fields[1].upper(), fields[3])
    return settings


def settings_bytes(machine: Machine, paths: dict[str, Path]) -> bytes:
    ending = "\n" if machine.is_mac else "\r\n"
    for path in paths.values():
        _require_readable(str(path), _encoding(machine))
    return "".join(f'"{key}","{path}"{ending}' for key, path in paths.items()).encode(_encoding(machine))


def _require_readable(path: str, encoding: str) -> None:
    # xlwings' DLL expands $(...) in the command that it starts.
    if '"' in path or "$(" in path or path.encode(encoding, "replace").decode(encoding) != path:
        raise BadInputError(
            f"Excel cannot start a program from {path} because of a character in that path; "
            "create the Python environment in a folder named with plain letters and digits."
        )


def folder_with_dlls(interpreter: Path, configured: str | Path | None = None) -> Path | None:
    """The folder that LoadDll in the VBA ends up with."""
    folders = [Path(configured)] if configured and Path(configured).is_absolute() else []
    for folder in [*folders, interpreter.parent, interpreter.parent.parent]:
        if all((folder / name).is_file() for name in dll_names()):
            return folder
    return None

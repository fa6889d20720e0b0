"""Checks each link from Excel to the solver, and names the remedy for a broken one."""

import json
import math
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wcvar_xl.excel import install, settings
from wcvar_xl.excel.places import Machine, dll_names

OK, FAIL, SKIP = "ok", "FAIL", "skip"
REINSTALL = "run 'wcvar-xl addin install'."
PROBE_SECONDS = 180

# One asset with a mean of 1% and a volatility of 20%.
TEST_CALL = "WCVAR(1,0.01,0.04,,0.05"
TEST_VALUE = math.sqrt(19) * 0.2 - 0.01


class Finding(NamedTuple):
    verdict: str
    subject: str
    detail: str


def findings(machine: Machine) -> Iterator[Finding]:
    if not machine.has_excel():
        yield from check_python(machine.interpreter)
        verdict = FAIL if machine.addin.exists() else SKIP
        yield Finding(verdict, "Excel", f"not found, so there is no add-in to check; {install.WITHOUT_EXCEL}")
        return
    healthy = True
    for finding in _installation(machine):
        healthy &= finding.verdict != FAIL
        yield finding
    if machine.is_mac:
        yield Finding(SKIP, "Excel", "Excel for Mac cannot calculate the formulas; use 'wcvar-xl calc BOOK'.")
    elif healthy:
        yield check_excel(machine.addin)
    else:
        yield Finding(SKIP, "Excel", "mend the failures above first.")


def _installation(machine: Machine) -> Iterator[Finding]:
    configured = settings.read_settings(machine)
    key = settings.interpreter_key(machine)
    interpreter = Path(configured.get(key, ""))
    if not interpreter.is_absolute():
        yield Finding(FAIL, "Settings", f"{machine.settings} gives no full path for {key}; {REINSTALL}")
        interpreter = machine.interpreter
    elif interpreter != machine.interpreter:
        detail = f"{machine.settings} names another Python than this one; to use this one, {REINSTALL}"
        yield Finding(OK, "Settings", detail)
    else:
        yield Finding(OK, "Settings", str(machine.settings))
    yield from check_python(interpreter)
    if machine.is_windows:
        yield _check_dll(interpreter, configured.get("DLL_FOLDER"))
    for path, content in install.program_files(machine).items():
        yield _check_file(path, content)


def check_python(interpreter: Path) -> Iterator[Finding]:
    """Start the interpreter with the flags that the add-in uses."""
    command = [str(interpreter), "-E", "-P", "-m", "wcvar_xl.excel.probe"]
    remedy = f"install wcvar-xl into a working Python 3.11 or later, then {REINSTALL}"
    try:
        probe = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=PROBE_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        yield Finding(FAIL, "Interpreter", f"{interpreter} does not start ({error}); {remedy}")
        return
    try:
        report = json.loads(_last_line(probe.stdout))
    except ValueError:
        yield Finding(FAIL, "Interpreter", f"{interpreter} failed ({_last_line(probe.stderr)}); {remedy}")
        return
    yield Finding(OK, "Interpreter", str(interpreter))
    for subject, (works, detail) in report.items():
        broken = f"{detail}; install wcvar-xl into a new virtual environment."
        yield Finding(OK, subject, detail) if works else Finding(FAIL, subject, broken)


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def _check_dll(interpreter: Path, configured: str | None) -> Finding:
    folder = settings.folder_with_dlls(interpreter, configured)
    if folder:
        return Finding(OK, "DLL", str(folder / dll_names()[0]))
    detail = f"{dll_names()[0]} is neither beside {interpreter} nor one folder up; {install.dll_remedy()}"
    return Finding(FAIL, "DLL", detail)


def _check_file(path: Path, content: bytes) -> Finding:
    subject = "Add-in" if path.suffix == ".xlam" else "Script"
    if install.holds(path, content):
        return Finding(OK, subject, str(path))
    state = "is from another version, or was changed" if path.exists() else "is missing"
    return Finding(FAIL, subject, f"{path} {state}; close Excel and {REINSTALL}")


def check_excel(addin: Path) -> Finding:
    """Calculate one formula in a hidden Excel of our own."""
    try:
        value, status = _calculate_in_excel(addin)
    except Exception as error:
        return Finding(FAIL, "Excel", f"{error}; check that Excel 2021 or later starts without a question.")
    if isinstance(value, float) and math.isclose(value, TEST_VALUE, rel_tol=1e-6):
        return Finding(OK, "Excel", f"={TEST_CALL}) gives {value:.6f}")
    if isinstance(status, str) and not status.startswith("OK"):
        return Finding(FAIL, "Excel", status)
    return Finding(
        FAIL,
        "Excel",
        f"={TEST_CALL}) does not give {TEST_VALUE:.6f}; in File > Options > Trust Center, "
        f"allow add-ins and make {addin.parent} a trusted location.",
    )


def _calculate_in_excel(addin: Path) -> list[object]:
    import xlwings

    with xlwings.App(visible=False, add_book=True) as app:
        cells = app.books[0].sheets[0].range("A1:A2")
        # An Excel started by a program does not open its start-up folder.
        app.api.Workbooks.Open(str(addin))
        cells[0].formula2 = f"={TEST_CALL})"
        cells[1].formula2 = f'={TEST_CALL},"show","status")'
        app.calculate()
        return cells.value

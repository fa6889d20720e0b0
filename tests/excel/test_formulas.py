"""From the VBA in the built file, through xlwings' CallUDF, into the solver and back."""

import datetime
import math

import numpy as np
import pytest
from pyopenvba.interpreter._values import VBAErrorValue

from tests.excel.com_stand_in import to_python
from tests.excel.excel_stand_in import PYTHON
from wcvar_xl.udfs import FORMULAS

KAPPA = math.sqrt(19)
VALUE, DIV0, NUM, NA = map(VBAErrorValue, (2015, 2007, 2036, 2042))
COV = [[0.01, 0.0], [0.0, 0.04]]


def sent(excel):
    """The arguments of the last formula, as Python got them."""
    return to_python(excel.calls[-1][2])[1]


def why(excel, name, *args):
    cell = excel.range("Z1")
    cell.vba_set("Formula", "=NA()")
    cell.vba_get("Select")
    excel.recalculate = lambda: excel.call(name, *args)
    return excel.press("WcvarOnWhy")


def test_a_number_comes_back(excel):
    assert excel.call("KAPPA", 0.05) == pytest.approx(KAPPA)
    assert excel.call("KAPPA", 0.05, "gaussian") == pytest.approx(1.6448536)


@pytest.mark.parametrize("seed", range(4))
def test_var_is_the_closed_form(excel, seed):
    random = np.random.default_rng(seed)
    n = seed + 2
    root, weights, mean = random.normal(size=(n, n)) / 10, random.normal(size=n), random.normal(size=n) / 100
    cov = root @ root.T
    ranges = excel.range("A1", [weights.tolist()]), excel.range("A3", mean[:, None].tolist())
    found = excel.call("WCVAR", *ranges, excel.range("C3", cov.tolist()), ..., 0.01)
    assert found == pytest.approx(math.sqrt(99 * weights @ cov @ weights) - mean @ weights)


def test_weights_spill_as_a_column_with_their_names(excel):
    mean = excel.range("A1", [["Ørsted", 0.0], ["トヨタ", 0.0]])
    first, second = excel.call("ROBUSTWEIGHTS", mean, excel.range("D1", COV))
    assert first == ("Ørsted", pytest.approx(0.8, abs=1e-4))
    assert second == ("トヨタ", pytest.approx(0.2, abs=1e-4))


def test_an_omitted_argument_is_not_zero(excel):
    found = excel.call("WCVAR", 1.0, 0.0, 0.04, ..., ..., "cov_error", 0.21)
    assert found == pytest.approx(KAPPA * 0.22)


def test_a_computed_row_has_one_dimension_in_vba(excel):
    assert excel.call("WCVAR", [1.0, 0.0], [0.01, 0.02], COV) == pytest.approx(KAPPA * 0.1 - 0.01)


def test_currency_cells_are_not_rounded(excel):
    variance = excel.range("A1", [[0.00004321]])
    variance.vba_set("NumberFormat", "$#,##0.00")
    assert float(variance.vba_get("Value")) == 0
    assert excel.call("WCVAR", 1.0, 0.0, variance) == pytest.approx(KAPPA * math.sqrt(0.00004321))


@pytest.mark.parametrize("name", FORMULAS)
def test_every_wrapper_passes_its_arguments_in_order(excel, name):
    numbers = tuple(float(i) for i in range(len(FORMULAS[name].arguments)))
    assert excel.call(name, *numbers) == VALUE
    assert sent(excel) == numbers


def test_failures_are_real_error_values(excel):
    assert excel.call("KAPPA", 0.95) == VALUE
    assert excel.call("WCVAR") == VALUE
    assert excel.call("ROBUSTWEIGHTS", [[0.0], [0.0]], COV, ..., ..., ..., "max_weight", 0.3) == NUM


@pytest.mark.parametrize(("formula", "expected"), [("=NA()", NA), ("=1/0", DIV0)])
def test_an_error_cell_is_passed_on(excel, formula, expected):
    mean = excel.range("A1", [[0.01], [0.02]])
    excel.range("A2").vba_set("Formula", formula)
    assert excel.call("WCVAR", [[0.5], [0.5]], mean, COV) == expected


def test_a_status_is_text_even_for_a_failure(excel):
    assert excel.call("WCVAR", 1.0, 0.0, 0.04, ..., ..., "show", "status") == "OK"
    assert "5%" in excel.call("WCVAR", 1.0, 0.0, 0.04, ..., 0.95, "show", "status")


def test_a_report_has_no_empty_cell_for_excel_to_show_as_zero(excel):
    report = excel.call("WCVAR", 1.0, 0.0, 0.04, ..., ..., "show", "report")
    assert report[0][1] == pytest.approx(KAPPA * 0.2)
    assert None not in [cell for row in report for cell in row]


def test_several_areas_are_refused_by_name(excel):
    split = excel.range("A1:A2,C1:C2")
    assert excel.call("WCVAR", 1.0, split, 0.04) == VALUE
    assert why(excel, "WCVAR", 1.0, split, 0.04).startswith("mean: the range has 2 separate areas")
    assert not excel.calls


def test_whole_columns_keep_their_rows(excel):
    excel.range("B3", [[0.25], [0.75]])
    excel.range("A1", [["Mean"], [None], [0.01], [0.02]], sheet="Other")
    found = excel.call("WCVAR", excel.range("B:B"), excel.range("A:A", sheet="Other"), COV)
    assert sent(excel)[0] == ((None,), (None,), (0.25,), (0.75,))
    assert len(sent(excel)[1]) == 4
    assert found == pytest.approx(KAPPA * math.sqrt(0.25**2 * 0.01 + 0.75**2 * 0.04) - 0.0175)


@pytest.mark.parametrize(
    ("address", "shape"),
    [("2:3", (2, 2)), ("B2:B1048576", (3, 1)), ("B3:B9", (7, 1)), ("B9:C1048576", (1, 2))],
)
def test_only_a_range_that_reaches_the_edge_is_trimmed(excel, address, shape):
    excel.range("B3", [[0.25], [0.75]])
    excel.call("WCVAR", excel.range(address))
    assert np.shape(sent(excel)[0]) == shape


def test_a_huge_range_is_refused_before_it_is_read(excel):
    assert "cov_low: A1:Z200000 has more than" in why(excel, "WCVAR", 1.0, 0.0, excel.range("A1:Z200000"))
    assert not excel.calls


def test_nothing_is_solved_in_the_wizard(excel):
    excel.in_wizard = True
    assert excel.call("KAPPA", 0.05) == NA
    assert not excel.calls
    assert excel.run("KAPPA", 0.05) == pytest.approx(KAPPA)  # a macro's call is never the wizard's


def test_why_gives_the_message_of_the_present_inputs(excel):
    assert "5%" in why(excel, "KAPPA", 0.95)
    assert why(excel, "KAPPA", 0.05).startswith("No wcvar_xl formula failed")


def test_why_ignores_failures_of_other_cells(excel):
    why(excel, "KAPPA", 0.05)
    excel.recalculate = lambda: excel.call("KAPPA", 0.95, cell="Z2")
    assert excel.press("WcvarOnWhy").startswith("No wcvar_xl formula failed")


@pytest.mark.parametrize(("formula", "advice"), [("=NOSUCH(1)", "Fix links"), ("=1", "no error")])
def test_why_on_other_cells(excel, formula, advice):
    excel.range("A1").vba_set("Formula", formula)
    assert advice in excel.press("WcvarOnWhy")


def test_a_workbook_cannot_choose_what_runs(excel):
    for name in ("wcvar_xl.conf", "xlwings.conf", "myaddin.conf"):
        excel.range("A1", [["INTERPRETER_WIN", r"C:\other\python.exe"], ["PYTHONPATH", r"C:\other"]], name)
    excel.sheet("code.py")
    excel.call("KAPPA", 0.05)
    assert excel.commands == [f'"{PYTHON}" -E -P -m wcvar_xl.excel.bridge $(CLSID)']
    assert len(excel.calls[0]) == 3  # no workbook, whose sheets xlwings would search for code


@pytest.mark.parametrize("path", [None, "", "python", r"..\python.exe", "C:python.exe", r"\python.exe"])
def test_an_interpreter_needs_its_full_path(excel, path):
    excel.settings = "" if path is None else f'"INTERPRETER_WIN","{path}"'
    assert excel.call("KAPPA", 0.05) == VALUE
    assert "addin install" in excel.call("WCVAR", 1.0, 0.0, 0.04, ..., ..., "show", "status")
    assert not excel.commands


@pytest.mark.parametrize(
    ("folder", "setting", "found"),
    [
        (r"C:\work\.venv\Scripts", "", True),
        (r"C:\work\.venv", "", True),
        (r"D:\dlls", r'"dll_folder","D:\dlls"', True),
        (r"D:\dlls", "", False),
        (".", '"DLL_FOLDER","."', False),
        ("", "", False),
    ],
)
def test_where_the_dll_may_be(excel, folder, setting, found):
    excel.dll_folders = [folder]
    excel.settings += setting
    assert (excel.call("KAPPA", 0.05) != VALUE) == found
    assert bool(excel.commands) == found


def test_a_failed_start_is_not_repeated_for_each_cell(excel):
    excel.app.freeze_clock(datetime.datetime(2030, 1, 1, 9, 0, 0))
    excel.start_failure = "Python process exited."
    assert [excel.call("KAPPA", 0.05) for _ in range(3)] == [VALUE] * 3
    assert "wcvar-xl doctor" in why(excel, "KAPPA", 0.05)
    assert len(excel.commands) == 1
    excel.start_failure = ""
    excel.app.freeze_clock(datetime.datetime(2030, 1, 1, 9, 0, 11))
    assert excel.call("KAPPA", 0.05) == pytest.approx(KAPPA)


def test_on_a_mac_a_formula_says_what_to_use(mac_excel):
    assert mac_excel.call("KAPPA", 0.05) == NA
    assert "wcvar-xl calc" in why(mac_excel, "KAPPA", 0.05)


def test_help_is_registered_once_a_workbook_is_visible(excel):
    book = excel.book
    excel.app.application.active_book = None
    excel.run("ThisWorkbook.Workbook_Open")
    assert not excel.descriptions
    excel.app.activate_workbook(book)
    for _ in range(2):
        excel.run("ThisWorkbook.App_WorkbookActivate", book)
    assert [name for name, _, _ in excel.descriptions] == list(FORMULAS)
    for name, summary, texts in excel.descriptions:
        assert summary == FORMULAS[name].help
        assert all(text.endswith(a.help) for text, a in zip(texts, FORMULAS[name].arguments, strict=True))

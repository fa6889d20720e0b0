"""What xlwings has no common call for. Its `api` is COM on Windows and AppleScript on a Mac."""

import sys
from typing import Any


def _on_mac() -> bool:
    return sys.platform == "darwin"


def as_cells(value: Any) -> Any:
    """Excel passes a computed row, such as {1,2,3}, with one dimension."""
    if isinstance(value, tuple | list) and value and not isinstance(value[0], tuple | list):
        return [value]
    return value


def exact_values(block: Any) -> Any:
    """The cells as a formula gets them. xlwings' `value` rounds currency and reads an error as a blank."""
    if not _on_mac():
        return block.api.Value2
    rows = _mac_rows(block.api.value2.get(), block.shape)
    if not all(_is_plain(cell) for row in rows for cell in row):
        shown = _mac_rows(block.api.string_value.get(), block.shape)
        rows = [list(map(_mac_cell, *pair)) for pair in zip(rows, shown, strict=True)]
    rows = [[None if cell == "" else cell for cell in row] for row in rows]
    return rows[0][0] if block.shape == (1, 1) else rows


def _mac_rows(value: Any, shape: tuple[int, int]) -> list[list[Any]]:
    flat = [cell for row in as_cells(value) for cell in row] if isinstance(value, list) else [value]
    height, width = shape
    return [flat[row * width : (row + 1) * width] for row in range(height)]


def _is_plain(cell: object) -> bool:
    return isinstance(cell, str | int | float)


def _mac_cell(cell: object, shown: object = "") -> object:
    """AppleScript gives `missing value` for an error; the formulas also accept an error's name as text."""
    if _is_plain(cell):
        return cell
    return shown if isinstance(shown, str) and shown.startswith("#") and shown[1:2].isalpha() else "#N/A"


def evaluate(book: Any, formula: str) -> Any:
    """The value of a name that is not a range, such as =0.05."""
    if not _on_mac():
        return as_cells(book.sheets[0].api.Evaluate(formula))
    book.activate()
    value = as_cells(book.app.api.evaluate(name=formula))
    return [list(map(_mac_cell, row)) for row in value] if isinstance(value, list) else _mac_cell(value)


def tab_names(book: Any) -> list[str]:
    """Chart sheets too, which xlwings leaves out."""
    return book.api.sheets.name.get() if _on_mac() else [tab.Name for tab in book.api.Sheets]


def set_series_formula(series: Any, formula: str) -> None:
    if _on_mac():
        series.api.formula.set(formula)
    else:
        series.api.Formula = formula


def freeze_panes_at_selection(app: Any) -> None:
    for frozen in (False, True):
        if _on_mac():
            app.api.active_window.freeze_panes.set(frozen)
        else:
            app.api.ActiveWindow.FreezePanes = frozen

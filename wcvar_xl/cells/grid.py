"""A range as it arrives, sorted in bulk into numbers, blanks, texts and errors."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wcvar_xl.cells.failures import FIRST_COM_ERROR, OMITTED, ErrorCellError, error_name, shorten
from wcvar_xl.cells.numbers import AmbiguousNumberError, parse_number, plain_spelling
from wcvar_xl.core.arrays import Array, Indices, Mask
from wcvar_xl.core.errors import BadInputError

MAX_CELLS = 5_000_000
# Products of several such numbers still fit in a float.
LARGEST = 1e50

# UNKNOWN is `?`. UNCLEAR is meant as a number but is not one: 1,234, NaN, or too large.
NUMBER, BLANK, TEXT, UNKNOWN, UNCLEAR, LOGICAL, ERROR = range(7)
Kinds = NDArray[np.uint8]
Rows = Sequence[Sequence[Any]]

_NARROW = 8
_REMEMBERED = 4096


@dataclass(frozen=True)
class Grid:
    """The cells of one argument, without the blank rows and columns after the last filled one.

    `numbers` is NaN wherever `kinds` is not NUMBER. `selected` is the shape before trimming.
    """

    name: str
    numbers: Array
    kinds: Kinds
    selected: tuple[int, int]
    source: Rows
    source_rows: Indices
    source_columns: Indices
    turned: bool = False

    @property
    def height(self) -> int:
        return self.kinds.shape[0]

    @property
    def width(self) -> int:
        return self.kinds.shape[1]

    @property
    def is_empty(self) -> bool:
        return self.kinds.size == 0

    @property
    def filled(self) -> Mask:
        return np.not_equal(self.kinds, BLANK)

    @property
    def filled_rows(self) -> Mask:
        return np.asarray(self.filled.any(axis=1))

    @property
    def filled_columns(self) -> Mask:
        return np.asarray(self.filled.any(axis=0))

    @property
    def numeric(self) -> Mask:
        """Cells that stand for a number, readable or not."""
        return (self.kinds == NUMBER) | (self.kinds == UNKNOWN) | (self.kinds == UNCLEAR)

    def cell(self, row: int, column: int) -> Any:
        row, column = self._origin(row, column)
        return self.source[row][column]

    def row(self, row: int) -> list[Any]:
        return self.transposed().column(row)

    def column(self, column: int) -> list[Any]:
        across, down = int(self.source_columns[column]), self.source_rows.tolist()
        if self.turned:
            return [self.source[across][index] for index in down]
        return [self.source[index][across] for index in down]

    def part(
        self, rows: slice | Indices | Mask = slice(None), columns: slice | Indices | Mask = slice(None)
    ) -> "Grid":
        return Grid(
            self.name,
            self.numbers[rows][:, columns],
            self.kinds[rows][:, columns],
            self.selected,
            self.source,
            self.source_rows[rows],
            self.source_columns[columns],
            self.turned,
        )

    def transposed(self) -> "Grid":
        return Grid(
            self.name,
            self.numbers.T,
            self.kinds.T,
            self.selected[::-1],
            self.source,
            self.source_columns,
            self.source_rows,
            not self.turned,
        )

    def compact(self) -> "Grid":
        """Without any blank row or column."""
        return self.part(kept(self.filled_rows), kept(self.filled_columns))

    def position(self, row: int, column: int) -> str:
        """Counted from the top left of the range as the user selected it."""
        row, column = self._origin(row, column)
        return f"row {row + 1}" if len(self.source[0]) == 1 else f"row {row + 1}, column {column + 1}"

    def refusal(self, row: int, column: int, place: str | None = None) -> BadInputError:
        """Why this cell is no number. `place` names it; its position does by default."""
        return cell_refusal(self.name, self.cell(row, column), place or self.position(row, column))

    def refuse_errors(self) -> "Grid":
        """Pass on the first error cell, wherever it is: even a broken title may be a broken label."""
        errors = self.kinds == ERROR
        if errors.any():
            row, column = first_cell(errors)
            position, names = self.position(row, column), self._names_beside(row, column)
            raise self.refusal(row, column, f"{names} ({position})" if names else position)
        return self

    def _names_beside(self, row: int, column: int) -> str:
        left = np.flatnonzero(self._name_like(np.s_[row, :column]))[:1]
        above = np.flatnonzero(self._name_like(np.s_[:row, column]))[-1:]
        cells = [self.cell(row, index) for index in left] + [self.cell(index, column) for index in above]
        return ", ".join(shorten(cell_text(cell)) for cell in cells) if column else ""

    def _name_like(self, index: Any) -> Mask:
        numbers = self.numbers[index]
        return (self.kinds[index] == TEXT) | ((numbers > 1) & (numbers == np.floor(numbers)))

    def _origin(self, row: int, column: int) -> tuple[int, int]:
        down, across = int(self.source_rows[row]), int(self.source_columns[column])
        return (across, down) if self.turned else (down, across)


def read_grid(name: str, value: object) -> Grid:
    """Any argument as a grid. Error cells are only marked; see `Grid.refuse_errors`."""
    if isinstance(value, Grid):
        return replace(value, name=name)
    rows = as_rows(value)
    selected = (len(rows), len(rows[0]) if rows else 0)
    rows = _rectangular(name, rows[: _used_height(rows)])
    numbers, kinds = _classify_all(rows)
    filled = kinds != BLANK
    height, width = (_extent(filled.any(axis=axis)) for axis in (1, 0))
    return Grid(
        name,
        numbers[:height, :width],
        kinds[:height, :width],
        selected,
        rows,
        np.arange(height),
        np.arange(width),
    )


def is_range(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_rows(value: Any) -> Rows:
    """A scalar is one cell, and a flat sequence is one row, as VBA passes {1,2,3}."""
    if not is_range(value):
        return [[value]]
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    return rows if not rows or is_range(rows[0]) else [rows]


def classify(cell: object) -> tuple[int, float]:
    """The kind of one cell, and its number or NaN."""
    if cell is None:
        return BLANK, math.nan
    if isinstance(cell, str):
        return _classify_text(cell)
    if isinstance(cell, bool | np.bool_):
        return LOGICAL, math.nan
    if not isinstance(cell, float | int | Real | Decimal):
        return TEXT, math.nan
    try:
        number = float(cell)
    except (OverflowError, ValueError):
        return UNCLEAR, math.nan
    if number == OMITTED:
        return BLANK, math.nan
    if error_name(number):
        return ERROR, math.nan
    return (NUMBER, number) if abs(number) <= LARGEST else (UNCLEAR, math.nan)


def cell_text(cell: object) -> str:
    """A cell as the user sees it: 7203.0 is 7203."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, int) and abs(cell) > LARGEST:
        return "a huge number"
    return "" if cell is None else str(cell)


def cell_refusal(name: str, cell: object, place: str = "the value") -> BadInputError:
    kind, _ = classify(cell)
    if kind == ERROR:
        error = error_name(cell if isinstance(cell, str) else float(cell)) or "#VALUE!"  # type: ignore[arg-type]
        return ErrorCellError(f"{name}: {place} holds the error {error}; mend that cell first.", error)
    if kind == BLANK:
        return BadInputError(f"{name}: {place} is blank; enter a number.")
    if kind == UNCLEAR:
        try:
            parse_number(cell_text(cell))
        except AmbiguousNumberError as ambiguity:
            return BadInputError(f"{name}: {place} is ambiguous, as {ambiguity}.")
        return BadInputError(f"{name}: {place} is not a finite number below {LARGEST:g}; enter one.")
    return BadInputError(f'{name}: {place} is "{shorten(cell_text(cell))}"; enter a number.')


def first_cell(mask: Mask) -> tuple[int, int]:
    return divmod(int(mask.argmax()), mask.shape[1])


def kept(mask: Mask) -> slice | Indices:
    """An index for the true entries; a slice where one will do, since that copies nothing."""
    found = np.flatnonzero(mask)
    if len(found) and found[-1] - found[0] + 1 == len(found):
        return slice(int(found[0]), int(found[-1]) + 1)
    return found


def _classify_text(text: str) -> tuple[int, float]:
    if text[:1].isalpha():
        return TEXT, math.nan
    plain = plain_spelling(text).strip()
    if not plain:
        return BLANK, math.nan
    if plain == "?":
        return UNKNOWN, math.nan
    if plain[0] == "#":
        return ERROR if error_name(text) else TEXT, math.nan
    try:
        number = parse_number(plain)
    except AmbiguousNumberError:
        return UNCLEAR, math.nan
    return (TEXT, math.nan) if number is None else classify(number)


def _extent(filled: Any) -> int:
    return int(np.flatnonzero(filled)[-1]) + 1 if filled.any() else 0


def _used_height(rows: Rows) -> int:
    """Whole-column references end in up to a million empty rows, which count against no limit."""
    blank: object = object()
    for height in range(len(rows), 0, -1):
        row = rows[height - 1]
        if row is not blank:
            if not is_range(row) or any(cell is not None for cell in row):
                return height
            blank = row
    return 0


def _rectangular(name: str, rows: Rows) -> Rows:
    if rows and is_range(rows[0]):
        _check_size(name, len(rows) * len(rows[0]))
    if not set(map(type, rows)) <= {list, tuple}:
        rows = [list(row) if is_range(row) else [row] for row in rows]
    widths = set(map(len, rows))
    if len(widths) <= 1:
        return rows
    width = max(widths)
    _check_size(name, len(rows) * width)
    return [[*row, *[None] * (width - len(row))] for row in rows]


def _check_size(name: str, n_cells: int) -> None:
    if n_cells > MAX_CELLS:
        raise BadInputError(
            f"{name}: {n_cells:,} cells are more than the limit of {MAX_CELLS:,}; select only the data."
        )


def _classify_all(rows: Rows) -> tuple[Array, Kinds]:
    if not rows or not rows[0]:
        return np.empty((0, 0)), np.empty((0, 0), np.uint8)
    width = len(rows[0])
    if width < min(_NARROW, len(rows)):
        numbers, kinds = _classify_lines([[row[column] for row in rows] for column in range(width)])
        return numbers.T, kinds.T
    return _classify_lines(rows)


def _classify_lines(lines: Rows) -> tuple[Array, Kinds]:
    """Packs a line of numbers in one call. Its first cell goes apart, being so often a label."""
    length = len(lines[0])
    numbers, kinds = np.empty((len(lines), length)), np.zeros((len(lines), length), np.uint8)
    pack, memory = struct.Struct(f"{length - 1}d").pack_into, numbers.data
    seen: dict[str | None, tuple[int, float]] = {}
    _sort_cells([line[0] for line in lines], numbers[:, 0], kinds[:, 0], seen)
    for index, line in enumerate(lines):
        try:
            pack(memory, 8 * (index * length + 1), *line[1:])
        except (struct.error, TypeError, ValueError, OverflowError):
            _sort_cells(line, numbers[index], kinds[index], seen)
    _recheck(lines, numbers, kinds)
    return numbers, kinds


def _sort_cells(
    cells: Sequence[Any], numbers: Array, kinds: Kinds, seen: dict[Any, tuple[int, float]]
) -> None:
    values, codes = list(cells), bytearray(len(cells))
    for index in [index for index, cell in enumerate(cells) if type(cell) is not float]:
        cell = cells[index]
        if cell is not None and type(cell) is not str:
            found = classify(cell)
        elif cell in seen:
            found = seen[cell]
        else:
            found = classify(cell)
            if len(seen) < _REMEMBERED:
                seen[cell] = found
        codes[index], values[index] = found
    numbers[:], kinds[:] = values, np.frombuffer(codes, np.uint8)


def _recheck(lines: Rows, numbers: Array, kinds: Kinds) -> None:
    """Packing takes TRUE for 1, and an error code or NaN for a number, so look again at such values."""
    binary = (numbers == 0) | (numbers == 1)
    for index in np.flatnonzero(binary.any(axis=1)).tolist():
        if not {bool, np.bool_}.isdisjoint(map(type, lines[index])):
            _sort_cells(lines[index], numbers[index], kinds[index], {})
    large = ~(np.abs(numbers) < -FIRST_COM_ERROR - 100) & (kinds == NUMBER)
    if not large.any():
        return
    values = numbers[large]
    found = np.where(np.abs(values) <= LARGEST, NUMBER, UNCLEAR)
    found[values == OMITTED] = BLANK
    found[np.isin(values, FIRST_COM_ERROR + np.arange(51))] = ERROR
    kinds[large], numbers[large] = found, np.where(found == NUMBER, values, math.nan)

"""Ranges with a row for each asset, or a column for each: which way round a range is to be read."""

from contextlib import suppress

import numpy as np

from wcvar_xl.cells import headings
from wcvar_xl.cells.axis import Axis, Table
from wcvar_xl.cells.columns import Reading, Shape, TwoReadingsError, read_down
from wcvar_xl.cells.grid import Grid, first_cell
from wcvar_xl.core.errors import BadInputError


def read_vectors(grid: Grid, axis: Axis, shape: Shape, notes: list[str]) -> Table:
    """A row for each member of `axis`, however the range holds them."""
    if grid.is_empty:
        raise BadInputError(f"{grid.name} is blank; select the range that holds its numbers.")
    if not grid.numeric.any():
        raise _no_numbers(grid)
    reading = _choose(grid, axis, shape)
    notes.extend(reading.notes)
    return reading.table


def _choose(grid: Grid, axis: Axis, shape: Shape) -> Reading:
    try:
        down = read_down(grid, axis, shape)
    except TwoReadingsError:
        raise
    except BadInputError as fault:
        try:
            return _read_across(grid, axis, shape)
        except BadInputError as other:
            raise (other if _lies_across(grid, axis, shape) else fault) from None
    height, width = down.table.values.shape
    if height <= width + 1 and not _is_named(down, axis, shape):
        across = None
        with suppress(BadInputError):
            across = _read_across(grid, axis, shape)
        if across is not None:
            return _likelier(down, across, axis, shape)
    return down


def _read_across(grid: Grid, axis: Axis, shape: Shape) -> Reading:
    reading = read_down(_below_titles(grid, axis).transposed(), axis, shape)
    table = reading.table
    height, width = table.values.shape
    if shape.bounds and (height, width) == (1, 2) and table.headers is None and table.labels is None:
        # More likely two assets than the bounds of one.
        raise axis.size_error(grid.name, 2)
    if shape.across is not None and width > 1 and not (table.headers and shape.across.labels):
        raise BadInputError(f"{grid.name}: {shape.expectation}, and a row for each asset.")
    return reading


def _below_titles(grid: Grid, axis: Axis) -> Grid:
    """Titles go, as they would turn into columns. A row of names stays."""
    first = first_cell(grid.numeric)[0]
    filled = grid.filled
    for row in np.flatnonzero(filled[:first].any(axis=1))[-1:].tolist():
        columns = np.flatnonzero(filled[row])
        over_all = (grid.numeric.any(axis=0) == filled[row]).all()
        if len(columns) > 1 or over_all or axis.knows(grid.cell(row, columns[0])):
            return grid.part(np.r_[row, first : grid.height])
    return grid.part(slice(first, None))


def _is_named(reading: Reading, axis: Axis, shape: Shape) -> bool:
    """Whether its labels are text that could not just as well be headers."""
    labels = reading.table.labels
    if labels is None or reading.coded:
        return False
    if any(map(axis.knows, labels)):
        return True
    if shape.across is not None and reading.table.headers is None and all(map(shape.across.knows, labels)):
        return False
    if len(labels) == 1:
        return not headings.is_only_heading(labels[0])
    return not (headings.is_low_and_high(labels) and all(map(headings.is_only_heading, labels)))


def _likelier(down: Reading, across: Reading, axis: Axis, shape: Shape) -> Reading:
    first, second = down.table, across.table
    if first.labels is not None and not down.coded:
        return across
    if first.labels is None and not across.coded and not _is_named(across, axis, shape):
        return down
    if shape.across is not None or not axis.count:
        return down
    if first.labels is None and len(second.values) == axis.count:
        reversed_bounds = first.values.shape[1] == 2 and (first.values[:, 0] > first.values[:, 1]).any()
        if axis.labels is not None or axis.count == 1 or (shape.bounds and reversed_bounds):
            return across
    if second.labels is None and len(first.values) == axis.count:
        return down
    if first.labels == second.labels and np.array_equal(first.values, second.values):
        return down
    raise TwoReadingsError(
        f"{first.name} could be read two ways, with the {axis.noun}s down the side or across the top; "
        "put their names in the first column, under a header row such as Name, Low, High or Name, Weight."
    )


def _lies_across(grid: Grid, axis: Axis, shape: Shape) -> bool:
    """Which reading's complaint to pass on, when both fail."""
    body = _below_titles(grid, axis).compact()
    across, down = (sum(map(axis.knows, cells[:50])) for cells in (body.row(0), body.column(0)))
    if across != down:
        return across > down
    height, width = (np.count_nonzero(body.numeric.any(axis=along)) for along in (1, 0))
    widest = max(shape.widths, default=width)
    return bool(shape.across is None and width > max(height, widest) and height <= widest + 1)


def _no_numbers(grid: Grid) -> BadInputError:
    body = grid.compact()
    if body.kinds.size == 1:
        return body.refusal(0, 0, "the value")
    return BadInputError(f"{grid.name} holds no numbers; select the range that does.")

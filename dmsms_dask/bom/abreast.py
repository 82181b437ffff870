"""Tables that stand side by side, each with its own names and quantities."""

from collections.abc import Sequence
from dataclasses import replace

from dmsms_dask.bom.columns import Column, Layout, role_name
from dmsms_dask.bom.grid import Grid, Hints, Row, letter, runs, some
from dmsms_dask.bom.headers import find_header
from dmsms_dask.bom.numbers import roughly

_MOST_TABLES = 5


def tables_abreast(grid: Grid, layout: Layout, hints: Hints) -> list[Grid]:
    """A grid for each, with the other columns emptied; or else the one grid as it is."""
    header = None if "quantity" in hints.columns else find_header(grid.rows, layout, hints)
    counts = [c for c in header.columns if role_name(layout, c) == "quantity"] if header else []
    if not header or not 1 < len(counts) <= _MOST_TABLES:
        return [grid]
    rows = grid.rows[header.start :]
    filled = {index for row in rows for index, cell in enumerate(row.cells) if cell}
    blocks = [block for block in runs(filled) if any(c.index in block for c in counts)]
    if len(blocks) < len(counts) or any(_follows(counts[0], c, rows) for c in counts[1:]):
        return [grid]
    tables = [_within(grid, block) for block in blocks]
    if not all(find_header(table.rows, layout, hints) for table in tables):
        return [grid]
    tables[0].notes += [
        *grid.notes,
        f"Columns {some([table.block for table in tables])} were read as tables side by side. If "
        f"each row is one line, set {hints.set_role('quantity', counts[0].index)}.",
    ]
    return tables


def _follows(first: Column, other: Column, rows: Sequence[Row]) -> bool:
    """A seller's quantities end where the lines' do, or are seldom short of them."""
    own, theirs = (
        {row.number: count for row in rows if (count := roughly(row.cell(column.index)))}
        for column in (first, other)
    )
    both = own.keys() & theirs.keys()
    short = sum(theirs[row] < own[row] for row in both)
    return short <= len(both) / 5 or max(own) == max(theirs)


def _within(grid: Grid, block: range) -> Grid:
    rows = [
        Row(row.number, [""] * block.start + cells)
        for row in grid.rows
        if any(cells := row.cells[block.start : block.stop])
    ]
    return replace(grid, rows=rows, notes=[], block=f"{letter(block[0])}-{letter(block[-1])}")

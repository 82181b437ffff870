"""The rows that the user leaves out or keeps, written as messages write them: "7-9, Frame!12"."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple, get_args

from dmsms_dask.bom.grid import Grid, Hints, Row, RowKey, in_rows, runs, shorten, some
from dmsms_dask.errors import InputError

# A sheet's name may hold commas and figures, so it is tried last.
_RANGE = re.compile(r" *(?:([^!]{1,60})!)??(\d{1,7})(?: ?[-–] ?(\d{1,7}))? *(?:,|$)")
_MOST_RANGES = 1000
_MOST_SHOWN = 30


class _Range(NamedTuple):
    table: str  # a sheet, a table beside others, or both; empty if there is only one
    rows: range
    text: str


def mark_chosen_rows(place: str, grids: Sequence[Grid], hints: Hints) -> None:
    """Give each grid the rows that `hints` name in it. A range that names none is refused."""
    for key in get_args(RowKey):
        texts = getattr(hints, key)
        where = f"{place}: {hints.called(key)}"
        filled = [{row.number for row in grid.rows} for grid in grids] if texts else []
        for span in _ranges(texts, where):
            if not span.table and len(hints.sheets) > 1:
                example = f"{grids[0].sheet}!{span.text}"
                raise InputError(f'{where} must say which sheet is meant, as in "{example}".')
            if not any(_is_called(grid, span.table) for grid in grids):
                names = some([f'"{grid.name(hints)}"' for grid in grids])
                remedy = f"Those read are {names}" if len(grids) > 1 else "Give the rows alone"
                problem = f'"{span.table}" names no table that is read'
                raise InputError(f"{where}: {problem}. {remedy}.")
            found = [
                (grid, rows)
                for grid, numbers in zip(grids, filled, strict=True)
                if _is_called(grid, span.table) and (rows := _among(span.rows, numbers))
            ]
            if not found:
                raise InputError(
                    f'{where} has "{span.text}", but no row with cells is read there. '
                    "`dmsms parts` without it shows the rows."
                )
            for grid, rows in found:
                setattr(grid, key, getattr(grid, key) | rows)
    for grid in grids:
        if both := grid.skip_rows & grid.keep_rows:
            raise InputError(
                f"{grid.place}: {hints.called('skip_rows')} and {hints.called('keep_rows')} both "
                f"have {in_rows(both)}. Remove one."
            )


def _ranges(texts: Iterable[str], where: str) -> list[_Range]:
    found: list[_Range] = []
    for text in texts:
        at, table = 0, ""
        while at < len(text.rstrip()) or not at:
            match = _RANGE.match(text, at)
            if match is None or int(match[3] or match[2]) < int(match[2]):
                raise InputError(
                    f'{where} takes rows such as "7-9, 12" or "Frame!7", not "{shorten(text)}".'
                )
            at, table = match.end(), (match[1] or table).strip()
            rows = range(int(match[2]), int(match[3] or match[2]) + 1)
            found.append(_Range(table, rows, match[0].strip(", ")))
            if len(found) > _MOST_RANGES:
                raise InputError(
                    f"{where} has more than {_MOST_RANGES:,} ranges, which is the limit. Mark the "
                    "rows in a column DNP instead."
                )
    return found


def _among(rows: range, numbers: set[int]) -> set[int]:
    return (
        numbers.intersection(rows) if len(rows) < len(numbers) else {*filter(rows.count, numbers)}
    )


def _is_called(grid: Grid, table: str) -> bool:
    names = ("", grid.sheet, grid.block, f"{grid.sheet} {grid.block}")
    return any(table.casefold() in (name, f"'{name}'") for name in map(str.casefold, names))


def choosing(key: RowKey, rows: Collection[int], grid: Grid, hints: Hints) -> str:
    """The sentence that tells how to leave these rows out, or to keep them."""
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(rows)]
    table = grid.name(hints)
    listed = f"{table}!" * bool(table) + ",".join(spans) if len(spans) <= _MOST_SHOWN else "ROWS"
    verb = "leave them out" if key == "skip_rows" else "count them"
    return f"To {verb}, {hints.add_rows(key, listed)}."


def chosen_rows_notes(grid: Grid, hints: Hints) -> list[str]:
    """With their words, since a new export may have other lines in those rows."""
    notes = []
    for key in get_args(RowKey):
        if not (rows := getattr(grid, key)):
            continue
        named = [f"{row.number} ({_words(row)})" for row in grid.rows if row.number in rows]
        notes.append(
            f"{hints.called(key)} applies to row{'s' * (len(named) > 1)} "
            f"{some(named, _MOST_SHOWN)}. Check that whenever the file changes."
        )
    return notes


def _words(row: Row) -> str:
    """The first may be only the assembly's name, which its neighbours share."""
    words = [shorten(cell, 25) for cell in row.cells if any(map(str.isalpha, cell))]
    return ", ".join(words[:3]) or row.gist

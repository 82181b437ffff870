"""A file as records whose cells are known by their roles."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from dmsms_dask.bom.assigning import assign, hints_for, no_such_column
from dmsms_dask.bom.chosen_rows import choosing, chosen_rows_notes
from dmsms_dask.bom.columns import Column, Layout, Settle, in_letters, is_letter, role_name
from dmsms_dask.bom.files import read_grids
from dmsms_dask.bom.grid import (
    HEADER_SEARCH,
    MAX_ROWS,
    Grid,
    Hints,
    Row,
    RowKey,
    UnsettledError,
    Unstored,
    in_rows,
    letter,
    shorten,
    some,
    too_large,
)
from dmsms_dask.bom.headers import (
    Header,
    find_header,
    has_number,
    header_at,
    likeliest_row,
)
from dmsms_dask.bom.words import is_blank
from dmsms_dask.errors import InputError

_MOST_NOTES = 20
_MOST_TITLES = 4  # rows with a number, above the header
_MOST_UNTITLED = 50  # columns of a sheet that count, though its header ends before them
_COUNTED_ONCE = ("quantity", "total_quantity", "demand", "line_total")


class Skipped(NamedTuple):
    row: int
    reason: str


class Record(NamedTuple):
    row: Row
    columns: dict[str, Column]  # of the header above it
    headers: list[Column]  # all of that header
    section: int  # how many headers came before it

    def cell(self, role: str) -> str:
        column = self.columns.get(role)
        cells = self.row.cells
        return cells[column.index] if column and column.index < len(cells) else ""

    def cells(self, role: str) -> list[str]:
        """For a role that several columns may have: "status", "status 2" and so on."""
        cells = [self.cell(role)] if role in self.columns else []
        while (further := f"{role} {len(cells) + 1}") in self.columns:
            cells.append(self.cell(further))
        return cells


@dataclass
class SourceTable:
    grid: Grid
    hints: Hints
    columns: dict[str, Column]  # of the first header
    titles: list[Row]
    records: list[Record]
    skipped: list[Skipped]
    notes: list[str]
    # A note and the key that settles it → the rows it is about.
    remarks: dict[tuple[str, RowKey | None], set[int]] = field(default_factory=dict)
    headers: list[Column] = field(default_factory=list)  # all columns of the first header
    assemblies: dict[str, Record] = field(default_factory=dict)  # those that have a row
    continued: set[int] = field(default_factory=set)  # rows in a merged line, after its first
    currencies: dict[str, int] = field(default_factory=dict)  # sign → the first row with it

    def remark(self, text: str, record: Record, settled_by: RowKey | None = None) -> None:
        """Rows that the user keeps are in no doubt as to whether they are parts."""
        if settled_by and record.row.number in self.grid.keep_rows:
            return
        count = record.cell("quantity")
        if settled_by == "keep_rows" and not (is_blank(count) or re.search("[1-9]", count)):
            settled_by = None  # keeping it would not help
        self.remarks.setdefault((text, settled_by), set()).add(record.row.number)

    def all_notes(self) -> list[str]:
        remarks = [
            f"{text} ({in_rows(rows)})."
            + (f" {choosing(key, rows, self.grid, self.hints)}" if key else "")
            for (text, key), rows in self.remarks.items()
        ]
        return _the_first(list(dict.fromkeys(self.notes))) + _the_first(remarks)

    def place(self, record: Record, role: str) -> str:
        return f"{self.grid.place}, row {record.row.number}, column {record.columns[role]}"

    def bad_cell(self, record: Record, role: str, problem: str) -> InputError:
        return InputError(f'{self.place(record, role)}: "{shorten(record.cell(role))}" {problem}')

    def leave_out(self, row: Row, reason: str) -> None:
        self.skipped.append(Skipped(row.number, f"{reason}: {row.gist}"))

    def nothing_found(self, what: str) -> InputError:
        reasons = [f"row {row} ({reason})" for row, reason in sorted(self.skipped)]
        detail = f" Left out: {some(reasons, 5)}." if reasons else " Export the file again."
        return InputError(f"{self.grid.place}: there are no {what} below the header.{detail}")

    def check_intact(self, record: Record, roles: Sequence[str]) -> None:
        """Refuse a record whose cells have slipped, or that holds formulas for values."""
        spills = self.grid.separator and any(record.row.cells[len(record.headers) :])
        if spills and _only_text_spills(record):
            self.remark("Cells beyond the last header were taken for more of its text", record)
        elif spills:
            raise InputError(
                f"{self.grid.place}, row {record.row.number}: there are more cells than the header "
                f"has ({len(record.headers)}), so they may be in the wrong columns. Put quotes "
                f"around a cell that holds {self.grid.separator!r}, or give every column a header."
            )
        for role in roles if self.grid.separator is None else ():
            if isinstance(record.cell(role), Unstored):
                raise self.bad_cell(
                    record,
                    role,
                    "is a formula without a stored value. Open the workbook in a spreadsheet "
                    "program, recalculate and save it, or paste the values.",
                )


def _the_first(notes: list[str]) -> list[str]:
    more = len(notes) - _MOST_NOTES
    return notes[:_MOST_NOTES] + [f"There are {more:,} more notes."] * (more > 0)


def _only_text_spills(record: Record) -> bool:
    """As when a last column of notes holds commas: the amounts are in place, and text follows."""
    amounts = [
        c.index for role, c in record.columns.items() if role in (*_COUNTED_ONCE, "unit_cost")
    ]
    last = len(record.headers) - 1
    in_place = all(has_number(Row(0, [record.row.cell(index) or "0"])) for index in amounts)
    after = record.row.cell(max(amounts, default=last) + 1)
    return bool(amounts) and in_place and max(amounts) < last and not after.isdigit()


def grids_with(layout: Layout, path: Path, hints: Hints) -> list[Grid]:
    """The file's sheet that has such a table, or the sheets that `hints` name."""
    _check_roles(layout, hints, path)
    # Every sheet has a column G, so a letter must not make a table of them all.
    titled = {role: wanted for role, wanted in hints.columns.items() if not is_letter(wanted)}
    by_headers = replace(hints, columns=titled)

    def score(rows: Sequence[Row]) -> int:
        if header := find_header(rows, layout, by_headers):
            return len(header.roles)
        return int(by_headers != hints and bool(find_header(rows, layout, hints)))

    return read_grids(path, hints, score)


def table_in(
    grid: Grid, layout: Layout, hints: Hints, settle: Settle = lambda *_: []
) -> SourceTable:
    if not grid.rows:
        raise InputError(f"{grid.place}: there are no cells with values. Export it again.")
    notes = chosen_rows_notes(grid, hints) + grid.notes
    unwanted = [row for row in grid.rows if row.number in grid.skip_rows]
    rows = [row for row in grid.rows if row.number not in grid.skip_rows]
    if not rows:
        remedy = "Name the other table's quantity column instead" if grid.block else "Name fewer"
        raise InputError(f"{grid.place}: {hints.called('skip_rows')} leaves no row. {remedy}.")
    grid = replace(grid, rows=rows)
    first = find_header(rows, layout, hints) or _unrecognised(grid, layout, hints, settle)
    if len(rows) - first.stop > MAX_ROWS:
        raise too_large(grid.place, f"{MAX_ROWS:,} rows")
    table = SourceTable(grid, hints, {}, rows[: first.start], [], [], notes)
    for row in table.titles:
        table.leave_out(row, "above the header")
    counted = [row.number for row in table.titles if _has_a_count(row)]
    if len(counted) > _MOST_TITLES:
        table.notes.append(
            f"The header is in row {rows[first.start].number}, so {in_rows(counted)} were left "
            "out. If they are parts, give them a header too."
        )
    sections = list(_sections(table, first, layout))
    below: dict[tuple[Column, ...], list[Row]] = {}  # a header that repeats keeps its roles
    width = 0 if grid.separator else min(max(len(row.cells) for row in rows), _MOST_UNTITLED)
    for header, body in sections:
        header.columns.extend(Column(index, "") for index in range(len(header.columns), width))
        below.setdefault(tuple(header.columns), []).extend(body)
    roles = {}
    for section, (header, body) in enumerate(sections):
        if (same := tuple(header.columns)) not in roles:
            own = hints_for(same, hints)
            roles[same], notes = assign(layout, same, below[same], own, grid.place, settle)
            table.notes += notes
            if section == 0:
                table.columns, table.headers = roles[same], header.columns
            elif roles[same] != table.columns:
                taken = in_letters(roles[same])
                table.notes.append(f"Row {rows[header.start].number} is a new header: {taken}.")
        table.records += [Record(row, roles[same], header.columns, section) for row in body]
    if unwanted:
        _put_back(table, unwanted)
    _spread_merged_cells(table)
    return table


def _put_back(table: SourceTable, unwanted: list[Row]) -> None:
    """Skipped rows have no say in the header, but may be assemblies or begin a merged cell."""
    numbers = [record.row.number for record in table.records]
    header = table.grid.rows[len(table.titles)]
    for row in unwanted:
        table.leave_out(row, f"named by {table.hints.called('skip_rows')}")
        if numbers and row.number > header.number and row.cells != header.cells:
            beside = table.records[min(bisect(numbers, row.number), len(numbers) - 1)]
            table.records.append(beside._replace(row=row))
    table.records.sort(key=lambda record: record.row.number)


def check_named_columns(tables: Sequence[SourceTable]) -> None:
    """A column that the user names applies under each header that has it; one of them must."""
    first = tables[0]
    if not first.hints.columns:
        return
    headers = {id(r.headers): r.headers for table in tables for r in table.records}.values()
    found = {role for columns in headers for role in hints_for(columns, first.hints).columns}
    for role, wanted in first.hints.columns.items():
        if headers and role not in found:
            raise no_such_column(wanted, first.headers, first.grid.place)


def _has_a_count(row: Row) -> bool:
    """But not as "Revision: 3" has."""
    filled = [cell for cell in row.cells if cell]
    counts = (cell[0].isdigit() and len(cell) < 6 for cell in filled)
    return len(filled) > 1 and any(counts) and not any(cell.endswith(":") for cell in filled)


def _spread_merged_cells(table: SourceTable) -> None:
    """A cell merged over several rows holds for each; but a sum, or a part's count, only once."""
    records = {record.row.number: record for record in table.records} if table.grid.merged else {}
    spans: dict[tuple[int, int], list[int]] = {}
    for (top, left), (bottom, _) in table.grid.merged[:MAX_ROWS]:
        if top + 1 in records and records[top + 1].row.cell(left):
            spans.setdefault((top + 1, bottom + 1), []).append(left)
    for (top, bottom), indices in spans.items():
        first = records[top]
        summed = [c.index for role, c in first.columns.items() if role in _COUNTED_ONCE]
        once = summed if len(indices) > 2 else []  # as one line with several sources has
        if (total := first.columns.get("line_total")) and total.index in indices:
            once = [*summed, first.columns.get("unit_cost", total).index]  # the price of a kit
        merged = {role for role, column in first.columns.items() if column.index in indices}
        one_line = once and "quantity" in merged and merged & {"label", "description", "value"}
        counted = top not in table.grid.skip_rows  # or else the next row that is read has the count
        for record in takewhile(bool, map(records.get, range(top + 1, bottom + 1))):
            assert record is not None
            spread = set(indices) - set(once if counted else ())
            if one_line and counted:
                table.continued.add(record.row.number)
            counted |= record.row.number not in table.grid.skip_rows
            for index in spread:
                cells = record.row.cells
                cells += [""] * (index + 1 - len(cells))
                cells[index] = cells[index] or first.row.cells[index]
                if index in summed and index not in once:
                    table.remark("A merged amount was taken for each of its rows", record)


def _sections(
    table: SourceTable, header: Header, layout: Layout
) -> Iterator[tuple[Header, list[Row]]]:
    """Each header with the rows below it."""
    rows, at = table.grid.rows, header.stop
    body: list[Row] = []
    while at < len(rows):
        again = None
        if rows[at].cells in [row.cells for row in rows[header.start : header.stop]]:
            again, stop = header, at + 1
        elif not has_number(rows[at]) and (again := _new_header(rows, at, layout, table.hints)):
            stop = at + again.stop
            again = again._replace(start=at, stop=stop)
        elif _repeats(rows[at], header, layout):
            again, stop = header, at + 1
        if again is None:
            body.append(rows[at])
            at += 1
            continue
        for row in rows[at:stop]:
            table.leave_out(row, "repeated header")
        if body:
            yield header, body
        header, body, at = again, [], stop
    yield header, body


def _repeats(row: Row, header: Header, layout: Layout) -> bool:
    """As "Motors, Qty" repeats "Frame, Qty"."""
    same = [c for c in header.columns if row.cell(c.index) == c.header != ""]
    counts = any(role_name(layout, column) == "quantity" for column in same)
    return counts and (len(same) > 2 or not has_number(row))


def _new_header(rows: Sequence[Row], at: int, layout: Layout, hints: Hints) -> Header | None:
    """Only a row that is a header by itself counts: the one before it may be data."""
    alone = header_at(rows[at : at + 1], 0, layout, Hints())
    return header_at(rows[at : at + 2], 0, layout, hints) if alone and len(alone.sure) > 1 else None


def _check_roles(layout: Layout, hints: Hints, path: Path) -> None:
    for role in hints.columns:
        if role not in layout.settable:
            near = "".join(
                f' Did you mean "{n}"?' for n in get_close_matches(role, layout.settable, 1)
            )
            raise InputError(
                f'{path}: "{role}" in {hints.remedy(f"columns.{role}", hints.columns[role])} is '
                f"not a column's role.{near} The roles are {', '.join(layout.settable)}."
            )


def _only_names(
    grid: Grid, header: Header, taken: dict[str, Column], layout: Layout, hints: Hints
) -> bool:
    """Most rows have a name, and no other column has numbers that may be their quantities."""
    rows, used = grid.rows[header.stop :][:HEADER_SEARCH], {c.index for c in taken.values()}
    names = [column.index for role, column in taken.items() if role in layout.names]
    counts = Counter(at for row in rows for at, cell in enumerate(row.cells) if cell[:1].isdigit())
    in_turn = [str(number) for number in range(1, len(rows) + 1)]
    used |= {at for at in counts if len(rows) > 5 and [row.cell(at) for row in rows] == in_turn}
    spare = any(count > len(rows) / 2 for at, count in counts.items() if at not in used)
    named = sum(any(map(row.cell, names)) for row in rows) > len(rows) / 2
    return named and (not spare or hints.columns.get("quantity") == "")


def _unrecognised(grid: Grid, layout: Layout, hints: Hints, settle: Settle) -> Header:
    header = likeliest_row(grid.rows, layout, hints)
    found, _ = assign(layout, header.columns, grid.rows[header.stop :], hints, grid.place, settle)
    if layout.complete(found) or ("quantity" in found and header.roles):
        return header
    if not header.sure.isdisjoint(layout.names) and _only_names(grid, header, found, layout, hints):
        return header
    lacking = layout.example(found)
    row = grid.rows[header.start]
    cells = [f'{letter(i)} "{shorten(cell, 30)}"' for i, cell in enumerate(row.cells) if cell]
    raise UnsettledError(
        f"{grid.place}: no header was recognised with {layout.needs}. Row {row.number} has "
        f"{some(cells, 15)}, and none is known as the {lacking}. Add that column, or name it by "
        f"header or letter: {hints.remedy(f'columns.{lacking}', 'HEADER')}."
    )

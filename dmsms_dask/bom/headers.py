"""Finding a header of one or two rows."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from dmsms_dask.bom.columns import (
    LOOSE,
    Column,
    Layout,
    is_letter,
    is_unit,
    named_by,
    role_name,
    role_of,
)
from dmsms_dask.bom.grid import HEADER_SEARCH, Hints, Row
from dmsms_dask.bom.words import key

_NUMBER = re.compile(r"[$€£¥ ]{0,3}\d[\d.,/ -]*[$€£¥]?")
_NO_HEADER = re.compile(r"\d|[A-Z]{1,2}\d{1,3}$|https?:")
_FEWEST_LINES = 3


class Header(NamedTuple):
    start: int  # positions in the list of rows
    stop: int
    columns: list[Column]
    roles: set[str]
    sure: set[str]  # without those that a header only mentions


def has_number(row: Row) -> bool:
    return any(map(_NUMBER.fullmatch, row.cells))


def find_header(rows: Sequence[Row], layout: Layout, hints: Hints) -> Header | None:
    """The first row that names enough columns; one without numbers if there is one.

    Failing that, the row that mentions the most.
    """
    vague: list[Header] = []
    for at in sorted(range(min(len(rows), HEADER_SEARCH)), key=lambda at: has_number(rows[at])):
        if header := header_at(rows, at, layout, hints):
            # The first line under a vague header must not pass for its second row.
            joins = has_number(rows[at]) and any(other.start == header.start for other in vague)
            if layout.complete(header.sure) and not joins and not _is_a_form(header, rows, layout):
                # A vague header with lines of its own begins a first table.
                above = rows[: max(header.start - _FEWEST_LINES, 0)]
                earlier = [h for h in vague if h.stop <= len(above)] + [
                    _header(n, n + 1, _columns(row), layout, hints)
                    for n, row in enumerate(above)
                    if not has_number(row)
                ]
                return next((h for h in earlier if _is_over_counts(h, rows, layout)), header)
            vague += [header] * (not has_number(rows[at]))
    return max(vague, key=lambda header: len(header.roles), default=None)


def _is_a_form(header: Header, rows: Sequence[Row], layout: Layout) -> bool:
    """The product's own number and status, on one row under their labels, above its table."""
    below = [row.number for row in rows[header.stop : header.stop + 2]]
    if "quantity" in header.roles or len(below) < 2 or below[1] == below[0] + 1:
        return False
    later = (_columns(row) for row in rows[header.stop : HEADER_SEARCH] if not has_number(row))
    return any(role_of(layout, c) == ("quantity", 1) for columns in later for c in columns)


def _is_over_counts(header: Header, rows: Sequence[Row], layout: Layout) -> bool:
    below = rows[header.stop :][:_FEWEST_LINES]
    counts = (c for c in header.columns if role_name(layout, c) == "quantity")
    return any(all(row.cell(c.index)[:1].isdigit() for row in below) for c in counts)


def header_at(rows: Sequence[Row], at: int, layout: Layout, hints: Hints) -> Header | None:
    row = rows[at]
    if sum(map(bool, row.cells)) < 2:
        return None
    header = _header(at, at + 1, _columns(row), layout, hints)
    if not header.roles:
        return None
    if at + 1 < len(rows) and _could_join(row, rows[at + 1], rows[at + 1]):
        lower = _header(at, at + 2, _under_groups(row, rows[at + 1]), layout, hints)
        upper = _header(at, at + 2, _over_details(row, rows[at + 1]), layout, hints)
        better = len(lower.sure) >= len(upper.sure) or _splits_groups(row, rows[at + 1])
        if better and layout.complete(lower.sure):
            return lower
        if layout.complete(upper.roles) and _continues(rows[at + 1], upper, layout):
            return upper
    if at and _could_join(rows[at - 1], row, rows[at - 1]) and _is_group_row(rows[at - 1]):
        grouped = _header(at - 1, at + 1, _under_groups(rows[at - 1], row), layout, hints)
        header = grouped if layout.complete(grouped.sure) else header
    return header if layout.complete(header.roles) else None


def likeliest_row(rows: Sequence[Row], layout: Layout, hints: Hints) -> Header:
    """For want of a complete header: the best known, else the fullest row without numbers."""
    head = rows[:HEADER_SEARCH]
    headers = [_header(at, at + 1, _columns(row), layout, hints) for at, row in enumerate(head)]
    widths = [sum(map(bool, row.cells)) for row in head]
    known = [
        h for h in headers if 2 * widths[h.start] > median(widths) and not has_number(head[h.start])
    ]
    if any(header.sure for header in known):
        return max(known, key=lambda header: len(header.sure))
    at = widths.index(max(widths))
    if has_number(rows[at]):
        first = next(at for at, row in enumerate(rows) if has_number(row))
    elif median(widths) > 1 and _names_a_piece(rows[at]):
        first = next(at for at, row in enumerate(rows) if _names_a_piece(row))
    else:
        return headers[at]
    columns = [Column(index, "") for index in range(len(rows[at].cells))]
    return Header(first, first, columns, set(), set())


def _names_a_piece(row: Row) -> bool:
    """By a rating, a designator or a link, which no header has."""
    return sum(map(bool, row.cells)) > 1 and any(map(_NO_HEADER.match, row.cells))


def _header(start: int, stop: int, columns: list[Column], layout: Layout, hints: Hints) -> Header:
    found = [found for column in columns if (found := role_of(layout, column))]
    given = {role: wanted for role, wanted in hints.columns.items() if wanted}
    sure = {role for role, rank in found if rank != LOOSE}
    sure |= {role for role, wanted in given.items() if named_by(wanted, columns)}
    if sure:
        sure |= {role for role, wanted in given.items() if is_letter(wanted)}
    return Header(start, stop, columns, sure | {role for role, _ in found}, sure)


def _columns(row: Row) -> list[Column]:
    return [Column(index, cell) for index, cell in enumerate(row.cells)]


def _could_join(upper: Row, lower: Row, other: Row) -> bool:
    return lower.number == upper.number + 1 and not has_number(other)


def _is_group_row(row: Row) -> bool:
    """Not a title in the first cell, nor "Exported: by whom"."""
    return any(row.cells[2:]) and not any(cell.endswith(":") for cell in row.cells)


def _splits_groups(groups: Row, names: Row) -> bool:
    """The lower row is empty under the first header, and fills several gaps of the upper one."""
    filled = [index for index, cell in enumerate(groups.cells) if cell]
    gaps = sum(bool(names.cell(at)) for at in range(filled[-1]) if not groups.cells[at])
    return not any(names.cells[: filled[0] + 1]) and gaps > 1


def _under_groups(groups: Row, names: Row) -> list[Column]:
    """A group's name stands over the first of its columns."""
    columns, group = [], ""
    for index in range(max(len(groups.cells), len(names.cells))):
        group = groups.cell(index) or group
        name = names.cell(index)
        if name:
            columns.append(Column(index, name, group, f"{group} {name}".strip()))
        else:
            columns.append(Column(index, groups.cell(index)))
    # A header over a row of data must not pass for groups over a header.
    return columns if any(names.cells[1:]) else []


def _over_details(names: Row, details: Row) -> list[Column]:
    columns = []
    for index in range(max(len(names.cells), len(details.cells))):
        name, detail = names.cell(index), details.cell(index)
        columns.append(Column(index, name, detail, f"{name} {detail}".strip() if detail else ""))
    return columns


def _continues(row: Row, header: Header, layout: Layout) -> bool:
    """Is this row part of the header above it: units, suppliers, or the ends of names?"""
    details = [column for column in header.columns if column.extra]
    if all(is_unit(column.extra) or not key(column.extra) for column in details):
        return True
    if any(key(c.phrase) in layout.by_key and key(c.extra) and c.header for c in details):
        return True
    counts = Counter(column.header for column in header.columns)
    return all(counts[column.header] > 1 for column in details)

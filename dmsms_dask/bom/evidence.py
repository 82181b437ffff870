"""Roles that the cells show, where the headers mislead or say nothing."""

import re
from collections.abc import Iterator, Sequence
from itertools import filterfalse

from dmsms_dask.bom.columns import Column, role_name
from dmsms_dask.bom.factors import find_factors
from dmsms_dask.bom.fitting import fitted_or_not
from dmsms_dask.bom.grid import Hints, Row, in_long_blocks, letter
from dmsms_dask.bom.layout import (
    AMOUNTS,
    LAYOUT,
    NAME_ROLES,
    counts_designators,
    is_another_measure,
    is_loose,
    only_counts_lines,
)
from dmsms_dask.bom.numbers import roughly, take_apart
from dmsms_dask.bom.parents import fill_from_twins, find_parent
from dmsms_dask.bom.row_kinds import COUNTER, are_codes, designators, pieces_named
from dmsms_dask.bom.words import is_blank, is_link, key, yes_or_no

_SAMPLE = 100  # rows
_USUAL_DESIGNATOR = re.compile(r"([RCLDUQJPYXFSTK]|IC|SW|LED|JP|TP|FB|CN|RV|BT)\d{1,4}")
# Both 59 and 60 come as 28 February.
_DAY_OF_1900 = re.compile(r"1900-(?!02-28)(?:0[1-9]|1[0-2])-[0-3]\d")
_MONTHS_OF_1900 = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30)  # as spreadsheets count them
_A_COUNT = re.compile(r"\d{1,4}(?: ?(?:x|pcs?|packs?))?")
_A_MINIMUM = re.compile(r"\b(?:minimum|min order|moq)\b")
_ONE_SIDE = re.compile("(?:top|bottom) designators?|designators? (?:top|bottom)")
_EAGLE = ["Part", "Value", "Device", "Package"]


def settle_by_cells(
    columns: dict[str, Column], headers: Sequence[Column], rows: Sequence[Row], hints: Hints
) -> list[str]:
    """Change `columns` where the cells say so, and return notes."""
    before = dict(columns)
    sample = _without_headings(rows[:_SAMPLE])
    notes = _undate(columns.get("quantity"), rows)
    if {"parent", "assembly", "level"}.isdisjoint({*columns, *hints.columns}):
        find_parent(columns, headers, rows)
    for role in {"parent", "child"}.intersection(columns):
        fill_from_twins(role, columns[role], headers, rows)
    # A "Placed" that is no on every line is a checklist.
    mark = None if "fitted" in hints.columns or len(rows) < 2 else columns.get("fitted")
    if mark and all(yes_or_no(row.cell(mark.index)) is False for row in rows):
        del columns["fitted"]
    _join_sides(headers, rows)
    spread = _without_headings(rows[:: len(rows) // _SAMPLE + 1])  # a sorted list begins with C1
    place = columns.get("designator")
    if not (place and any(designators(row.cell(place.index)) for row in spread)):
        _find_designators(columns, headers, spread)
    _doubt_designators(columns, spread)
    _find_part_numbers(columns, rows)
    _doubt_quantity(columns, sample, hints)
    _doubt_total(columns, sample, hints)
    _drop_summaries(columns, sample, hints)
    find_factors(columns, headers, sample, hints)
    evidence = {
        role: "one word of its header" if column == before.get(role) else _by_product(columns)
        for role in ("quantity", "total_quantity", "unit_cost")
        if (column := columns.get(role)) and role not in hints.columns
        if column != before.get(role) or is_loose(column)
        if role != "total_quantity" or "quantity" not in columns
    }
    if columns.keys() & NAME_ROLES == {"label"} and is_loose(columns["label"]):
        evidence["label"] = "one word of its header"
    if "parent" in columns and "parent" not in before:
        evidence["parent"] = "its cells"
    for role, column in _find_the_missing(columns, headers, sample, hints):
        if columns.get("position") == column:
            del columns["position"]
        columns[role], evidence[role] = column, "its cells"
    if "quantity" in evidence and "unit_cost" not in columns:
        find_factors(columns, headers, sample, hints)
        if "unit_cost" in columns:
            evidence["unit_cost"] = _by_product(columns)
    return notes + [_taken(role, columns[role], how, hints) for role, how in evidence.items()]


def _undate(column: Column | None, rows: Sequence[Row]) -> list[str]:
    """A count in a cell formatted as a date shows as a day of 1900."""
    if column is None:
        return []
    dated = [row for row in rows if _DAY_OF_1900.fullmatch(row.cell(column.index))]
    for row in dated:
        month, day = map(int, row.cells[column.index].split("-")[1:])
        row.cells[column.index] = str(sum(_MONTHS_OF_1900[: month - 1]) + day)
    return [f"Column {column} is formatted as dates; 1900-01-02 was read as 2."] * bool(dated)


def _join_sides(headers: Sequence[Column], rows: Sequence[Row]) -> None:
    """A board's top and bottom may each have a column of designators."""
    sides = [column.index for column in headers[:50] if _ONE_SIDE.fullmatch(column.words)]
    for row in rows if len(sides) == 2 else ():
        if not is_blank(row.cell(sides[1])):
            row.cells[sides[0]] = ",".join(filterfalse(is_blank, map(row.cell, sides)))
            row.cells[sides[1]] = ""


def _taken(role: str, column: Column, how: str, hints: Hints) -> str:
    if role == "label":  # a part cannot do without a name
        role, remedy = "name", f"name another: {hints.remedy('columns.name', 'HEADER')}"
    else:
        remedy = f"name another, or none: {hints.set_role(role)}"
    return (
        f"Column {column} was taken for the {role.replace('_', ' ')} by {how}. If that is wrong, "
        f"{remedy}."
    )


def _without_headings(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if sum(map(bool, row.cells)) > 1]


def _doubt_designators(columns: dict[str, Column], rows: Sequence[Row]) -> None:
    """Where it alone names the lines, "Parts" or "Reference" may hold plain names."""
    if columns.keys() & {*NAME_ROLES, "footprint"} == {"designator"}:
        cells = [cell for row in rows if (cell := row.cell(columns["designator"].index))]
        places = sum(bool(pieces_named(c) or _USUAL_DESIGNATOR.match(c)) for c in cells)
        if cells and 2 * places <= len(cells):
            columns["label"] = columns.pop("designator")


def _find_part_numbers(columns: dict[str, Column], rows: Sequence[Row]) -> None:
    """An "Item" or a "Component" of codes is a part number; on a board it may be a value."""
    role = next((role for role in NAME_ROLES if role in columns), None)  # that names the lines
    if role in ("label", "line") and columns.keys().isdisjoint(["value", "footprint"]):
        cells = [cell for row in rows if (cell := row.cell(columns[role].index))]
        if are_codes(cells) and not _names_no_parts(cells):
            columns["number"] = columns.pop(role)


def _doubt_quantity(columns: dict[str, Column], rows: Sequence[Row], hints: Hints) -> None:
    """A "Number of positions" that few lines with designators fill in counts something else."""
    count, place = columns.get("quantity"), columns.get("designator")
    if count and place and "quantity" not in hints.columns and is_loose(count):
        placed = [row for row in rows if designators(row.cell(place.index))]
        if 2 * sum(bool(row.cell(count.index)) for row in placed) < len(placed):
            del columns["quantity"]


def _doubt_total(columns: dict[str, Column], rows: Sequence[Row], hints: Hints) -> None:
    """A bare "Total" of small whole numbers, with nothing to multiply, counts pieces."""
    total = columns.get("line_total")
    if total and key(total.title) == "total" and "line_total" not in hints.columns:
        cells = {total: [row.cell(total.index) for row in rows]}
        if {*columns, *hints.columns}.isdisjoint(AMOUNTS) and _find_counts(columns, cells, rows):
            del columns["line_total"]


def _drop_summaries(columns: dict[str, Column], rows: Sequence[Row], hints: Hints) -> None:
    """A "Total" beside the first few lines alone sums up the table, and is none of its columns."""
    if (price := columns.get("unit_cost")) is None:
        return
    priced = [row for row in rows if roughly(row.cell(price.index))]
    for role in {"line_total", "total_quantity"}.intersection(columns).difference(hints.columns):
        filled = [at for at, row in enumerate(priced) if row.cell(columns[role].index)]
        if filled and filled[0] == 0 and len(filled) <= len(priced) / 5:
            del columns[role]


def _by_product(columns: dict[str, Column]) -> str:
    return f"its product with another, which is column {letter(columns['line_total'].index)}"


def _find_the_missing(
    columns: dict[str, Column], headers: Sequence[Column], rows: Sequence[Row], hints: Hints
) -> Iterator[tuple[str, Column]]:
    """A quantity, a name and marks such as P and NP, where no header gives them."""
    settled = {*columns, *hints.columns}
    taken = {column.index for role, column in columns.items() if role != "position"}  # "#", "No"
    untitled = (Column(index, "") for index in range(len(headers), 50))
    free = {
        column: [row.cell(column.index) for row in rows]
        for column in (*headers[:50], *untitled)
        if column.index not in taken
    }
    if settled.isdisjoint(AMOUNTS[:-1]) and (counts := _find_counts(columns, free, rows)):
        del free[counts]
        yield "quantity", counts
    if settled.isdisjoint(["unit_cost", "line_total"]):
        priced = [column for column, cells in free.items() if _is_money(cells)]
        if len(priced) == 1 and not any(column.title for column in headers):
            del free[priced[0]]
            yield "unit_cost", priced[0]
    for column, cells in free.items() if "fitted" not in settled else ():
        marks = [fitted_or_not(cell) for cell in cells if cell]
        if {True, False} <= set(marks) and marks.count(None) < 0.2 * len(marks):
            yield "fitted", column
    naming = settled.intersection(NAME_ROLES) - {"designator"}
    for role in naming.intersection(["label", "line"], columns):
        if _names_no_parts([cell for row in rows if (cell := row.cell(columns[role].index))]):
            naming.remove(role)
    if not naming and columns.keys() & {*AMOUNTS, "designator"} and (names := _find_names(free)):
        yield "label", names


def _names_no_parts(cells: list[str]) -> bool:
    """It counts the lines, or repeats a product's name down long blocks of them."""
    return only_counts_lines("label", set(cells)) or in_long_blocks(cells)


def _is_money(cells: list[str]) -> bool:
    """Mostly numbers, and many with a currency sign or cents."""
    written = [w for cell in cells if (w := take_apart(cell)) and not w.unit]
    cents = sum(bool(w.currency or roughly(w.figures[0]) % 1) for w in written)
    return len(written) > len(cells) / 2 and cents > len(cells) / 4


def _find_counts(
    columns: dict[str, Column], free: dict[Column, list[str]], rows: Sequence[Row]
) -> Column | None:
    """The numbers of the designators; or without those, the only whole numbers with many ones."""
    whole = [
        column
        for column, cells in free.items()
        if not (is_another_measure(column) or _A_MINIMUM.search(column.words))
        for needed in [0.3 if key(column.title) in ("number", "nombre") else 0.8]
        if sum(1 for _ in filter(_A_COUNT.fullmatch, cells)) > max(needed * len(cells), 2)
    ]
    if "designator" in columns:
        found = [column for column in whole if counts_designators(column, columns, rows)]
    else:
        found = [c for c in whole if free[c].count("1") > max(1, len(rows) / 5 * bool(c.title))]
    return found[0] if len(found) == 1 else None


def _find_names(free: dict[Column, list[str]]) -> Column | None:
    """Of the columns that are mostly filled, but not with counts or links, the most varied."""
    variety = {}
    for column, cells in free.items():
        names = [c for c in cells if c and not COUNTER.fullmatch(c) and not is_link(c)]
        if len(names) > 0.8 * len(cells) and len(set(names)) > 2:
            variety[column] = len(set(names))
    return max(variety, key=variety.__getitem__, default=None)


def _find_designators(
    columns: dict[str, Column], headers: Sequence[Column], rows: Sequence[Row]
) -> None:
    """C1, C2 and R1, under any header. Eagle's is "Part"."""
    roles = {column.index: role for role, column in columns.items()}
    names = sum(role_name(LAYOUT, column) in NAME_ROLES for column in headers)
    may_move = ["label", "line", "position"] * (names > 1)
    for column in headers[:50]:
        cells = [cell for row in rows if (cell := row.cell(column.index))]
        role = roles.get(column.index)
        # R1001 may be a part number, but hardly beside "R1, R2", or in a list without amounts.
        lists = any("," in cell and designators(cell) for cell in cells)
        no_number = names > 1 and (lists or columns.keys().isdisjoint(AMOUNTS))
        if role in (None, *may_move) or (role == "number" and no_number):
            firsts = [_USUAL_DESIGNATOR.fullmatch(d) for c in cells for d in designators(c)[:1]]
            letters = [first[1] for first in firsts if first]
            # Where nothing counts the pieces, each has a row, and many may be named by words.
            uncounted = columns.keys().isdisjoint(AMOUNTS[:-1]) and "footprint" in columns
            each = role and uncounted and len(set(cells)) == len(rows)
            needed = (0.2 if each else 0.5) * max(len(cells), 0.5 * len(rows))
            usual = len(letters) > needed and len(set(letters)) > 1
            eagle = each and [c.header for c in headers[column.index :][:4]] == _EAGLE
            if eagle or (usual and len(set(cells)) > len(cells) / 4):  # not C0603 again and again
                columns.pop(role or "", None)
                columns["designator"] = column
                return

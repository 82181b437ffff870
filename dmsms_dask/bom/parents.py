"""The column that names each line's assembly, where no header says so."""

import re
from collections.abc import Sequence
from itertools import groupby, permutations

from dmsms_dask.bom.columns import Column, role_name
from dmsms_dask.bom.grid import Row, in_long_blocks
from dmsms_dask.bom.layout import LAYOUT, NAME_ROLES
from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.row_kinds import COUNTER, are_codes

_PRODUCT = re.compile(
    r"(?:product|finished (?:goods?|product)|fg|end item)(?: (?:id|code|name|no|number|sku))?"
)
_IDENTIFIERS = ("number", "label", "line")


def find_parent(columns: dict[str, Column], headers: Sequence[Column], rows: Sequence[Row]) -> None:
    """A column that repeats itself: a product's or a child's neighbour, or one that names parts."""
    roles = {column: role_name(LAYOUT, column) for column in headers[:20]}
    names = [
        column for column in roles if roles[column] in (*_IDENTIFIERS, "child", "maker_number")
    ]
    variety = {column: len({row.cell(column.index) for row in rows}) for column in roles}
    wholes = [
        column
        for column in roles
        if _PRODUCT.fullmatch(column.words) and variety[column] <= len(rows) / 2
    ] or [column for column in names[:1] if _heads_blocks(column, roles, rows)]
    if not wholes and "child" in columns:
        beside = [columns[role] for role in _IDENTIFIERS if columns.get(role) in roles]
        wholes = [column for column in beside if _is_parent_of(columns["child"], column, rows)][:1]
    parts = [column for column in names if column not in wholes]
    if not (wholes and parts):
        free = [c for c in roles if c in names or c not in columns.values()]
        cells = {column: [row.cell(column.index) for row in rows] for column in free[:10]}
        pairs = ((a, b) for a, b in permutations(cells, 2) if _holds(cells[a], cells[b]))
        if (pair := next(pairs, None)) is None:
            return
        wholes, parts = [pair[0]], [pair[1], *names]
        roles[pair[1]] = "child"
    # A column that changes only with the parent describes the parent.
    for column in names if variety[wholes[0]] > 1 else ():
        both = {(row.cell(wholes[0].index), row.cell(column.index)) for row in rows}
        wholes += [column] * (len(both) == variety[column] == variety[wholes[0]])
    for role in [role for role in NAME_ROLES[1:] if columns.get(role) in wholes]:
        del columns[role]
    for column in parts:
        if column not in (*columns.values(), *wholes):
            columns.setdefault(roles[column], column)
    columns["parent"] = wholes[0]


def _is_parent_of(child: Column, column: Column, rows: Sequence[Row]) -> bool:
    """It repeats itself; but words after the child's column are the child's own name."""
    cells = [row.cell(column.index) for row in rows]
    repeats = len(list(groupby(cells))) < 0.8 * len(rows) or len(set(cells)) <= len(rows) / 2
    return repeats and (column.index < child.index or are_codes(cells))


def _heads_blocks(column: Column, roles: dict[Column, str], rows: Sequence[Row]) -> bool:
    """As SAP's "Material" does before its "Component": one code down each block of other codes."""
    cells = [row.cell(column.index) for row in rows]
    if roles[column] not in _IDENTIFIERS or not (in_long_blocks(cells) and are_codes(cells)):
        return False
    others = ({row.cell(c.index) for row in rows} for c in roles if roles[c] in _IDENTIFIERS)
    return any(len(codes) > len(set(cells)) and are_codes(codes) for codes in others)


def fill_from_twins(role: str, own: Column, headers: Sequence[Column], rows: Sequence[Row]) -> None:
    """Products and subassemblies may each have a column, of which a line fills in one."""
    for twin in (column for column in headers[:20] if role_name(LAYOUT, column) == role):
        if not any(row.cell(own.index) and row.cell(twin.index) for row in rows):
            for row in (row for row in rows if own.index < len(row.cells)):
                row.cells[own.index] = row.cells[own.index] or row.cell(twin.index)


def _holds(above: list[str], own: list[str]) -> bool:
    """Does one column repeat itself, with numbers that the other has on other rows?"""
    if above.count("") > 1 or len(set(above)) > len(above) / 2 or any(map(str.__eq__, above, own)):
        return False
    shared = set(own).intersection(above)
    return any(re.search(r"\d", c) and not (COUNTER.fullmatch(c) or roughly(c) % 1) for c in shared)

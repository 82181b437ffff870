"""Which column gets each role, where the user names one or several could have it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dmsms_dask.bom.columns import (
    LOOSE,
    NUMBERED,
    PER_WHOLE,
    Column,
    Layout,
    Settle,
    by_both_rows,
    is_unit,
    named_by,
    role_of,
)
from dmsms_dask.bom.grid import Hints, Row, UnsettledError, letter, some
from dmsms_dask.bom.money import currency_in
from dmsms_dask.bom.words import BRACKETS, is_blank, key
from dmsms_dask.errors import InputError

_PREFERRED = re.compile(r"lowest|cheapest|best price", re.IGNORECASE)
_FOR_ONE = re.compile(r"@ ?1\b(?![.,]\d| ?k)", re.IGNORECASE)
_OF_THE_ORDER = re.compile(r"order|buy|bought|purchas|bestell|command", re.IGNORECASE)
_FOR_A_BATCH = re.compile(r"\b(?!1 )\d+ (?:units|boards|systems|sets|kits)", re.IGNORECASE)
_NUMBERED_ROLES = ("status", "level")  # a column for each source, or for each level
# Alone this is a unit price, as in Odoo. Beside another price it is SAP's "per 100".
_PRICE_UNIT = re.compile(r"price[ _]?(?:unit|per)", re.IGNORECASE)


def assign(
    layout: Layout,
    columns: Sequence[Column],
    rows: Sequence[Row],
    hints: Hints,
    place: str,
    settle: Settle,
) -> tuple[dict[str, Column], list[str]]:
    """Role → column, and notes: the user's choice, else the surest header over a filled column."""
    chosen = {
        role: _given(wanted, role, columns, hints, place)
        for role, wanted in hints.columns.items()
        if wanted
    }
    taken = {column for role, column in chosen.items() if role != "group"}
    candidates: dict[str, list[tuple[tuple[bool, int, int, int], Column]]] = {}
    roles = {column: role_of(layout, column) or ("", 0) for column in columns}
    prices = [
        c
        for c in columns
        if (roles[c][0] == "unit_cost" and roles[c][1] != LOOSE) or c == chosen.get("unit_cost")
    ]
    if not all(_PRICE_UNIT.fullmatch(column.header) for column in prices):
        roles |= {c: ("price_unit", 0) for c in prices if _PRICE_UNIT.fullmatch(c.header)}
    notes = _lines_under_parents(roles, hints)
    for column, (role, rank) in roles.items():
        if role and role not in hints.columns and column not in taken:
            cells = [c for c in {row.cell(column.index) for row in rows} if not is_blank(c)]
            if layout.suits(role, rank, cells):
                # An empty "Unit price" still shows that the "Price" beside it is a line total.
                empty = (not cells and role != "unit_cost") or layout.only_counts(role, cells)
                merit = (empty, rank, _standing(role, column), _number(column))
                candidates.setdefault(role, []).append((merit, column))
    doubts = {}
    for role, found in candidates.items():
        best = min(merit for merit, _ in found)
        tied = [column for merit, column in found if merit == best]
        if (
            len(tied) > 1
            and best[1] != LOOSE
            and role not in (*layout.first_wins, *layout.all_count)
        ):
            tied = _distinct(tied, rows)
            if len(tied) > 1 and not _leads_repeated_blocks(tied, columns):
                doubts[role] = tied
        chosen[role] = tied[0]
        further = [
            column
            for _, column in found
            if column != tied[0]
            and (role in layout.all_count or (role in _NUMBERED_ROLES and _number(column)))
        ]
        chosen |= {f"{role} {number}": column for number, column in enumerate(further, start=2)}
    chosen = {role: _without_banner(layout, column) for role, column in chosen.items()}
    settled = dict(chosen)
    evidence = settle(settled, columns, rows, hints)
    for role, confirms in layout.confirmed.items():
        ranked = [_without_banner(layout, c) for _, c in sorted(candidates.get(role, []))]
        sure = next((column for column in ranked if confirms(column, settled, rows)), None)
        if sure and (doubts.pop(role, None) or sure != chosen[role]):
            others = [column for column in ranked if column != sure]
            notes.append(
                f"Column {sure} was taken, as other columns confirm it, and not {some(others)}. "
                f"To choose, set {hints.set_role(role, others[0].index)} or name the first."
            )
            if sure != settled.get(role):  # the other roles were judged by the wrong column
                settled = chosen | {role: sure}
                evidence = settle(settled, columns, rows, hints.naming(role, sure.index))
    for role, tied in doubts.items():
        explained = {column.index for column in settled.values()} >= {c.index for c in tied}
        if not explained and len({currency_in(c.title) for c in tied} - {""}) < len(tied):
            raise _ambiguous(role, tied, hints, place)
    return settled, notes + evidence


def _lines_under_parents(roles: dict[Column, tuple[str, int]], hints: Hints) -> list[str]:
    """An ERP may give the product's "Item" and "Qty", and then its lines' under one suffix."""
    suffixes = {column: "".join(BRACKETS.findall(column.header)[-1:]) for column in roles}
    counts = sorted(suffixes[column] for column, (role, _) in roles.items() if role == "quantity")
    if len(counts) != 2 or counts[0] or not counts[1] or [*suffixes.values()].count(counts[1]) < 3:
        return []
    above = [column for column in roles if suffixes[column] != counts[1]]
    parent = next((column for column in above if roles[column][0] in ("number", "label")), None)
    if parent is None:
        return []
    roles |= {column: ("", 0) for column in above if roles[column][0] != "currency"}
    roles[parent] = ("parent", 0)
    note = (
        f'The columns marked "{counts[1]}" were taken for the lines, and {parent} for their '
        f"product. One of each product makes the system; to choose, delete the others' rows."
    )
    return [note] * ("parent" not in hints.columns)


def may_not_count_one_system(layout: Layout, column: Column) -> bool:
    """ "Qty (10 units)" does not, and "Qty per leg" is written like "Qty per robot"."""
    unknown = key(column.header) not in layout.by_key
    return bool(_FOR_A_BATCH.search(column.title) or (unknown and PER_WHOLE.match(column.header)))


def _standing(role: str, column: Column) -> int:
    """Within a rank: the lowest price, then that of one piece; and the order's quantity last."""
    if role == "quantity":
        return bool(_OF_THE_ORDER.search(column.title)) + bool(_FOR_A_BATCH.search(column.title))
    return 0 if _PREFERRED.search(column.title) else 1 if _FOR_ONE.search(column.title) else 2


def _number(column: Column) -> int:
    numbered = NUMBERED.fullmatch(column.header)
    return int(numbered[2]) if numbered else 0


def _without_banner(layout: Layout, column: Column) -> Column:
    """A "Monthly report" over "Demand" must not pass for its unit."""
    if is_unit(column.extra) or by_both_rows(layout, column):
        return column
    return column._replace(phrase="")


def hints_for(columns: Sequence[Column], hints: Hints) -> Hints:
    """Without those for columns that this header lacks."""
    kept = {role: c for role, c in hints.columns.items() if not c or _meant_by(c, columns)}
    return replace(hints, columns=kept)


def no_such_column(wanted: str, columns: Sequence[Column], place: str) -> InputError:
    titled = [column for column in columns if column.title]
    return InputError(f'{place}: there is no column "{wanted}". It has {some(titled, 30)}.')


def _meant_by(wanted: str, columns: Sequence[Column]) -> list[Column]:
    return named_by(wanted, columns) or [c for c in columns if letter(c.index) == wanted]


def _given(wanted: str, role: str, columns: Sequence[Column], hints: Hints, place: str) -> Column:
    matches = _meant_by(wanted, columns)
    if len(matches) > 1:
        raise _ambiguous(role, matches, hints, place)
    if not matches:
        raise no_such_column(wanted, columns, place)
    return matches[0]


def _distinct(tied: list[Column], rows: Sequence[Row]) -> list[Column]:
    """Without the columns that are empty or copy an earlier one."""
    contents: dict[tuple[str, ...], Column] = {}
    for column in tied:
        cells = (row.cell(column.index) for row in rows)
        contents.setdefault(tuple("" if is_blank(cell) else cell for cell in cells), column)
    return [column for cells, column in contents.items() if any(cells)] or tied[:1]


def _leads_repeated_blocks(tied: list[Column], columns: Sequence[Column]) -> bool:
    """Is the first the table's own column, and each other one part of a supplier's block?"""
    first, *others = tied
    if any(column.header != first.header for column in others) or first.extra != columns[0].extra:
        return False
    if all(column.extra != first.extra for column in others):
        return True
    headers = [column.header for column in columns if column.header not in ("", first.header)]
    return len(set(headers)) < len(headers)


def _ambiguous(role: str, tied: list[Column], hints: Hints, place: str) -> UnsettledError:
    return UnsettledError(
        f"{place}: {role} is ambiguous: it could be any of the columns {some(tied)}. Choose one by "
        f"its header or letter, such as {hints.set_role(role, tied[0].index)}."
    )

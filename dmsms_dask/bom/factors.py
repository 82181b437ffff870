"""The columns for which quantity × price is the line's total, whatever their headers."""

import re
from collections.abc import Sequence
from itertools import product
from math import ceil, isclose

from dmsms_dask.bom.columns import Column, role_name
from dmsms_dask.bom.grid import Hints, Row
from dmsms_dask.bom.layout import LAYOUT, is_another_measure, is_loose, is_vague_price
from dmsms_dask.bom.numbers import roughly

_MOST_NUMERIC = 12  # columns that are tried against each other
_NEEDED = re.compile(r"\b(?:need|requ[ie]r|requis|richiest|necess|benotigt)")
_FACTORS = ("quantity", "unit_cost", "line_total")


def find_factors(
    columns: dict[str, Column], headers: Sequence[Column], rows: Sequence[Row], hints: Hints
) -> None:
    """Fill in or correct the three columns for which quantity × price is the line's total."""
    # A role is open if nothing has it, or only a header that does not vouch for it.
    known = {role: columns[role] for role in _FACTORS if role in columns}
    fixed = {
        role: column
        for role, column in known.items()
        if role in hints.columns
        or not (is_loose(column) or is_vague_price(column))
        or (role == "quantity" and _NEEDED.search(column.words))  # the totals may be the order's
    }
    total = None if "line_total" in hints.columns else fixed.get("line_total")
    if total and not any(row.cell(total.index) for row in rows):
        del fixed["line_total"]  # it labels a sum beside the header
    if "pack" in columns and {"quantity", "unit_cost"} <= known.keys():
        return _find_totals_of_packs(columns, headers, rows, hints)
    if {"pack", "total_quantity"} <= columns.keys():
        return  # the number of packs would pass for the quantity
    if not known or any(hints.columns.get(role) == "" for role in _FACTORS):
        return
    taken = {c.index for role, c in columns.items() if role in fixed or role not in known}
    numbers = {c: _numbers(c, rows) for c in headers[:100]}
    taken |= {c.index for c in numbers if c not in known.values() and is_another_measure(c)}
    free = [c for c in numbers if c.index not in taken and any(numbers[c])][:_MOST_NUMERIC]
    numbers |= {c: _numbers(c, rows) for c in known.values()}
    threes = list(product(*([fixed[role]] if role in fixed else free for role in _FACTORS)))
    if fixed.keys() == known.keys() == {*_FACTORS[:2]} and "unit_cost" not in hints.columns:
        # The price may be the total of another.
        rivals = (column for column in free if role_name(LAYOUT, column) == "unit_cost")
        threes += [(fixed["quantity"], rival, fixed["unit_cost"]) for rival in rivals]
    found = [
        dict(zip(_FACTORS, three, strict=True))
        for three in threes
        if len({column.index for column in three}) == 3
        and ("quantity" in known or all(n % 1 == 0 for n in numbers[three[0]]))
        and not any(_counts_pieces(column) for column in three[1:])
        and is_product(*(numbers[column] for column in three))
    ]

    def agreement(three: dict[str, Column]) -> tuple[int, int]:
        same = sum(role in known and known[role].index == c.index for role, c in three.items())
        return same, len({c.index for c in known.values()} & {c.index for c in three.values()})

    best = max(found, key=agreement, default=None)
    if best and agreement(best)[0]:
        same = {role for role in known if known[role].index == best[role].index}
        columns |= {role: column for role, column in best.items() if role not in same}
    elif len(known) == 3 and "pack" not in hints.columns:
        quantities, prices, totals = (numbers[known[role]] for role in _FACTORS)
        for pack in free:
            if pack not in known.values() and _are_packs(numbers[pack], quantities, prices, totals):
                columns["pack"] = pack


def _counts_pieces(column: Column) -> bool:
    """Quantity × assemblies is a total too."""
    return role_name(LAYOUT, column) in ("quantity", "total_quantity")


def _find_totals_of_packs(
    columns: dict[str, Column], headers: Sequence[Column], rows: Sequence[Row], hints: Hints
) -> None:
    """Quantity × price ÷ pack shows that the prices are for packs."""
    if "line_total" in columns or "line_total" in hints.columns:
        return
    quantities, prices, packs = (_numbers(columns[role], rows) for role in (*_FACTORS[:2], "pack"))
    for column in (column for column in headers[:100] if column not in columns.values()):
        if _are_packs(packs, quantities, prices, _numbers(column, rows)):
            columns["line_total"] = column


def _are_packs(
    packs: list[float], quantities: list[float], prices: list[float], totals: list[float]
) -> bool:
    """The totals are for the lines' shares of packs, or for the whole packs that hold them."""
    lines = list(zip(packs, quantities, prices, totals, strict=True))
    if is_product(packs, totals, [quantity * price for _, quantity, price, _ in lines]):
        return True
    bought = [(ceil(q / pack), total / p) for pack, q, p, total in lines if min(pack, q) > 1 and p]
    agreeing = [count for count, paid in bought if isclose(count, paid, rel_tol=0.02)]
    # Any large number, such as a stock, would hold each quantity once.
    return len(agreeing) > max(0.8 * len(bought), 2) and max(agreeing) > 1


def _numbers(column: Column, rows: Sequence[Row]) -> list[float]:
    return [roughly(row.cell(column.index)) for row in rows]


def is_product(quantities: list[float], prices: list[float], totals: list[float]) -> bool:
    """On most of the lines that can tell."""
    lines = zip(quantities, prices, totals, strict=True)
    telling = [
        (q * p, total) for q, p, total in lines if q not in (0, 1) and p not in (0, 1) and total
    ]
    agreeing = sum(isclose(a, b, rel_tol=0.02) for a, b in telling)
    return agreeing > 0.6 * len(telling)

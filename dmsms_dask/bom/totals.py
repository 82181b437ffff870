"""Checking what was read against the file's own totals, labelled or not."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise, product
from math import fsum, gcd, isclose

from dmsms_dask.bom.grid import HEADER_SEARCH
from dmsms_dask.bom.layout import is_vague_price
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.measures import Measures
from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.prices import Prices
from dmsms_dask.bom.sifting import Sifter
from dmsms_dask.bom.table import Record
from dmsms_dask.bom.words import is_link

Stated = list[tuple[float, int]]  # totals, with their rows
_SEVERAL = re.compile(r"[,;&+~÷]\s*\w|\.\.|\d ?- ?\D{0,3}\d+$|\d \D+\d")  # designators unread
_LABEL = re.compile(r"(?:grand )?(?:sum|total)(?: cost| price)?:?", re.IGNORECASE)


def settle_line_totals(sifter: Sifter, prices: Prices, lines: Sequence[Line]) -> None:
    """A bare "Cost" that the file adds up without quantities holds line totals: divide them."""
    table, measures = sifter.table, prices.measures
    column = table.columns.get("unit_cost")
    several = [line for line in lines if line.unit_cost and line.quantity not in (None, 1)]
    if (
        not column
        or not several
        or "price_unit" in table.columns
        or table.hints.columns.get("unit_cost")
        or any(line.record.cell("line_total") for line in several)
    ):
        return
    stated = _stated(sifter, measures)
    others = _other_amounts(sifter, measures, stated)
    if _matching(stated, _spend(lines, prices), others):
        return
    row = _matching(stated, fsum(line.unit_cost or 0 for line in lines), others)
    vague, odds = is_vague_price(column), _odds_of_multiples(several)
    suspect = stated or len(several) > 2 or re.search("cost|kost|co[uû]t|custo", column.title, re.I)
    if row and vague:
        for line in lines:
            if line.unit_cost and line.quantity and "unit_cost" in line.record.columns:
                line.unit_cost /= prices.pieces_paid_for(line.record, "unit_cost", line.quantity)
        table.notes.append(
            f"Row {row} adds up column {column} without quantities, so it was taken for line "
            f"totals. If it holds unit prices, set "
            f"{table.hints.set_role('unit_cost', column.index)}."
        )
    elif row or odds > 100 or (vague and (odds > 1 or suspect)):
        table.notes.append(
            f"Column {column} was taken for unit prices. If it holds line totals, set "
            f"{table.hints.set_role('line_total', column.index)}."
        )


def count_rows_as_pieces(sifter: Sifter, prices: Prices, lines: Sequence[Line]) -> None:
    """Without a quantity column, the rest of the file may show that each row is one piece."""
    table, measures = sifter.table, prices.measures
    roles = {"quantity", "total_quantity", "demand"}
    listed = [line for line in lines if not line.may_be_a_heading]
    bare = [x for x in listed if not x.is_counted and roles.isdisjoint(x.record.columns)]
    if not bare or table.hints.gives_quantity:
        return
    ones = sum(line.quantity == 1 for line in listed)
    one_each = fsum((line.quantity or 1) * (line.unit_cost or 0) for line in listed)
    if ones > max(0.9 * (len(listed) - len(bare)), len(bare)):
        why = "nearly all others have one designator"
    elif one_each and (row := _matching(_stated(sifter, measures), one_each, [0])):
        why = f"the total in row {row} has one of each"
    elif 2 * sum(map(_is_shopped_for, bare)) > len(listed):
        why = "they have a price and a link, but no quantity"
    elif "line_total" in table.columns and "unit_cost" not in table.columns:
        why = "the file gives only their total prices"
    else:
        return
    for line in bare:
        if not _SEVERAL.search(line.record.cell("designator")):
            line.quantity = 1.0
            if line.unit_cost is None:
                line.unit_cost = prices.unit_cost(line.record, 1.0)
            note = f"Lines count as one piece, since {why}. A study takes bom.quantity if it is set"
            table.remark(note, line.record)


def _is_shopped_for(line: Line) -> bool:
    """Unlike a line of a price list or of a lifecycle report, which says nothing of how many."""
    cells = line.record.row.cells
    counts = sum(map(str.isdecimal, cells[1:])) > line.record.cell("unit_cost").isdecimal()
    return bool(line.unit_cost and not (counts or line.status) and any(map(is_link, cells)))


def _odds_of_multiples(lines: Sequence[Line]) -> int:
    """The odds against each price being a multiple of its quantity by chance; 0 if one is not."""
    odds = 1
    for quantity, price in {(round(x.quantity or 1), x.unit_cost or 0) for x in lines[:100]}:
        factor = quantity // gcd(quantity, 10**9) or 1  # any decimal divides by 2 and by 5
        if round(price * 10**5) % factor:
            return 0
        odds *= factor
    return odds


def check_totals(sifter: Sifter, prices: Prices, *readings: Sequence[Line]) -> None:
    """Say so if no total in the file is the sum of any of `readings`. The first one counts."""
    if not (stated := _stated(sifter, prices.measures)):
        return
    others = _other_amounts(sifter, prices.measures, stated)
    spends = [_spend(lines, prices) for lines in readings]
    last = max(row for _, row in stated)
    above = [line for line in readings[0] if line.row < last]
    if above and len(above) < len(readings[0]) and _matching(stated, _spend(above, prices), others):
        for line in (line for line in readings[0] if line.row > last):
            note = (
                f"Lines below the total in row {last} were counted too, though it leaves them out"
            )
            sifter.table.remark(note, line.record, "skip_rows")
    elif spends[0] and not any(_matching(stated, spend, others) for spend in spends):
        value, row = max(stated)
        sifter.table.notes.append(
            f"Row {row} has a total of {value:,.2f}, but quantity × price comes to "
            f"{spends[0]:,.2f}. Check what the prices are for, and the rows left out."
        )


def _spend(lines: Sequence[Line], prices: Prices) -> float:
    return fsum(prices.ordered.get(x.row, x.quantity or 0) * (x.unit_cost or 0) for x in lines)


def _stated(sifter: Sifter, measures: Measures) -> Stated:
    """The amounts under the prices, or else those labelled above or beside the table; with rows."""
    below = [
        (value, record.row.number)
        for record in sifter.totals
        for role in ("line_total", "unit_cost")
        if (value := measures.if_a_number(record, role))
    ]
    return below or [
        (value, row.number)
        for row in sifter.table.grid.rows[:HEADER_SEARCH]
        for label, cell in [*pairwise(row.cells[:100]), *_split_labels(row.cells[:100])]
        if _LABEL.fullmatch(label) and (value := roughly(cell))
    ]


def _split_labels(cells: list[str]) -> list[tuple[str, str]]:
    """ "Total: $12.50" in one cell."""
    return [(label, rest.strip()) for label, _, rest in (c.partition(":") for c in cells) if rest]


def _other_amounts(sifter: Sifter, measures: Measures, stated: Stated) -> set[float]:
    """What a total may have beside the lines, or lack of them: charges, rows left out or kept."""

    def sums(records: Sequence[Record]) -> set[float]:
        """With the prices as line totals, and as unit prices."""
        roles = ("line_total", "unit_cost", "quantity")
        figures = [[measures.if_a_number(r, role) or 0 for role in roles] for r in records]
        as_totals = fsum(total or price for total, price, _ in figures)
        return {0, as_totals, fsum(total or price * count for total, price, count in figures)}

    records, totals = sifter.table.records, {row for _, row in stated}
    out = [r for r in records if r.row.number in sifter.not_fitted and r.row.number not in totals]
    last = max(totals, default=0)
    above = [record for record in out if record.row.number < last]
    kept = [record for record in records if record.row.number in sifter.table.grid.keep_rows]
    choices = product(sums(sifter.charges), sums(out) | sums(above), sums(kept))
    return {charges + left_out - added for charges, left_out, added in choices}


def _matching(stated: Stated, spend: float, others: Collection[float]) -> int | None:
    """The row of a total, or of the last of the subtotals, that comes to `spend`."""
    subtotals = [(fsum(value for value, _ in stated), stated[-1][1])] if stated else []
    for value, row in stated + subtotals:
        if any(isclose(value, spend + more, rel_tol=0.002, abs_tol=0.011) for more in others):
            return row
    return None

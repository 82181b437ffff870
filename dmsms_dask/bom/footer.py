"""Sums and signatures below a table, whose cells fall into its columns."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count
from math import inf

from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.row_kinds import Name, designators
from dmsms_dask.bom.table import Record
from dmsms_dask.bom.words import is_blank, is_link

_FEWEST_LINES = 5  # that show what a line looks like
_FEWEST_HEADERS = 6


def footer_rows(
    parts: Sequence[tuple[Record, Name]], totals: Sequence[Record], filled: Collection[int]
) -> Iterator[int]:
    """A sum of the pieces, and rows after the last sound line. `filled` rows are not empty."""
    sound = [at for at, part in enumerate(parts) if _is_sound(*part)]
    if len(sound) < _FEWEST_LINES:
        return
    pieces = 0.0
    for at, (record, name) in enumerate(parts):
        quantity = roughly(record.cell("quantity"))
        if quantity == pieces > 0 and at >= _FEWEST_LINES and not _is_sound(record, name):
            yield record.row.number
        elif at <= sound[-1]:
            pieces += quantity
    last = parts[sound[-1]][0].row.number
    total = min((r.row.number for r in totals if r.row.number > last), default=inf)
    last_total = max((r.row.number for r in totals), default=0)
    gap = next(row for row in count(last) if row not in filled)
    other_table = False
    for record, name in parts[sound[-1] + 1 :]:
        row = record.row.number
        other_table |= row > gap and _heads_another_table(record)
        priced = roughly(record.cell("unit_cost")) or roughly(record.cell("line_total"))
        counted = priced or record.cell("quantity") or any(map(is_link, record.row.cells))
        legend = not counted and not any(map(str.isdigit, "".join(record.row.cells)))
        summed = priced and roughly(record.cell("quantity")) and row < last_total
        labelled = row > gap and not summed and (name.role == "designator" or legend)
        if labelled or other_table or (row > total and not priced):
            yield row


def _heads_another_table(record: Record) -> bool:
    """Many cells, all words, also where the quantity belongs."""
    cells = [cell for cell in record.row.cells if cell]
    words = not any(any(map(str.isdigit, cell)) or is_link(cell) for cell in cells)
    return words and len(cells) >= _FEWEST_HEADERS and not is_blank(record.cell("quantity"))


def _is_sound(record: Record, name: Name) -> bool:
    """It has a quantity, and a name where a part has one."""
    named = name.role != "makeshift" and (name.role != "designator" or designators(name.text))
    return bool(named and roughly(record.cell("quantity")))

"""What the reading did not account for. These checks change nothing: they only give notes."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import gcd

from dmsms_dask.bom.assigning import may_not_count_one_system
from dmsms_dask.bom.columns import Column, role_name
from dmsms_dask.bom.fitting import NOT_FITTED_HINT, pieces_not_fitted
from dmsms_dask.bom.layout import LAYOUT
from dmsms_dask.bom.lifecycle import meaning_of
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.numbers import roughly, take_apart
from dmsms_dask.bom.row_kinds import PART_NUMBERS, designators
from dmsms_dask.bom.table import SourceTable
from dmsms_dask.bom.vocabulary import OTHER_NUMBER
from dmsms_dask.bom.words import is_blank, is_link, yes_or_no

_SAMPLE = 200  # lines, and columns
_FEWEST_LINES = _SMALLEST_BATCH = 5
_OBSOLESCENCE = re.compile(r"\b(?:eol|ltb)\b|obsole|life ?cycle|end of life|last time")
_FITTING = re.compile(r"\b(?:not|don ?t|omit\w*|skip\w*|optional|unused|ignore\w*|exclu\w*|remove)")
_INCLUDING = re.compile(
    r"\b(?:assembl|fit|popul|mount|stuff|install|inclu|use|load|need|requir|bom)"
)
_DENIAL = re.compile(
    r"^(?:do(?: ?not|n'?t)|not|no longer|nicht|ne pas|non) "
    r"(?!compl|rohs|spec|rated|found|list|in stock|for new)[^\W\d]+(?: \S+){0,2}$",
    re.IGNORECASE | re.MULTILINE,
)
_VALID_TO = re.compile(
    r"^(?:valid|eff\w*|gultig) (?:to|until|thru|through|end|out|bis)(?: date)?$|^失效日期$"
)
_A_YEAR = re.compile(r"(?<!\d)(?:19[7-9]|20[0-8])\d")  # not the 2099 or 9999 of "for ever"
_PASSIVE = re.compile(r"[RC]\d")
_A_SHORT_WORD = re.compile("[A-Z]{2,4}")
_A_PACK = re.compile(
    r"\b(?:(?:pack|box|bag|set|lot) of ?|(?=\d+[ -]?(?:pcs|pieces|pk|pack)\b))(?:[2-9]|\d\d)", re.I
)


def unexplained_columns(table: SourceTable, lines: Sequence[Line]) -> list[str]:
    """Columns without a role that look like one which the reading lacks."""
    first = lines[0].record
    has = {*first.columns, *table.hints.columns}
    if any(line.status or line.end_date or line.years_left for line in lines):
        has.add("status")
    if not has.isdisjoint(["total_quantity", "demand"]):
        has.add("quantity")
    if "unit_cost" not in table.hints.columns:
        has.discard("unit_cost")  # its column may be empty
    if 2 * sum(line.unit_cost is not None for line in lines) >= len(lines):
        has.add("unit_cost")
    if any(line.path for line in lines):
        has.add("level")
    rows = [line.record.row for line in lines[:_SAMPLE] if line.record.columns is first.columns]
    taken = {column.index for column in first.columns.values()}
    found: dict[str, list[Column]] = {}
    for column in (c for c in first.headers[:_SAMPLE] if c.index not in taken):
        cells = [cell for row in rows if not is_blank(cell := row.cell(column.index))]
        for role in _looks_like(column.words, cells, len(rows)):
            if role not in has:
                found.setdefault(role, []).append(column)
                break
    return [
        f"Column {column} is not used. If it is the {role.replace('_', ' ')} column, set "
        f"{table.hints.set_role(role, column.index)}; if none is, {table.hints.set_role(role)}."
        for role, columns in found.items()
        for column in columns[:2]
    ]


def _looks_like(header: str, cells: list[str], lines: int) -> Iterator[str]:
    leaving = sum(meaning_of(cell, {}) in ("nrnd", "last_time_buy", "obsolete") for cell in cells)
    if cells and (leaving or _OBSOLESCENCE.search(header)):
        yield "status"
    counts = any(cell.isdecimal() and yes_or_no(cell) is None for cell in cells)
    answers = set() if counts else set(map(yes_or_no, cells))
    if _FITTING.search(header) and True in answers:
        yield "not_fitted"
    if _INCLUDING.search(header) and False in answers:
        yield "fitted"
    written = [w for cell in cells if (w := take_apart(cell)) and (w.currency or not w.unit)]
    if len(written) <= max(len(cells) / 2, lines / 4) or OTHER_NUMBER.search(header):
        return
    numbers = [roughly(cell) for cell in cells]
    steps = {b - a for a, b in pairwise(numbers)}
    if any(w.currency for w in written) or any(number % 1 for number in numbers):
        yield "unit_cost"
    elif steps and min(steps) > 0:
        return  # it numbers the lines
    elif len(numbers) > 5 and numbers[0] == min(numbers) < 2 and max(steps) == 1 > min(steps) + 1:
        yield from ("quantity", "level")
    elif (middle := sorted(numbers)[len(numbers) // 2]) < 10_000:  # more is an order code
        yield "quantity"
        if middle > 10 and len(steps) > 1 and not re.search("qty|quant", header):
            yield "unit_cost"


def rival_columns(table: SourceTable, lines: Sequence[Line]) -> Iterator[str]:
    """A second quantity or price that says otherwise, where nothing confirms the one taken."""
    first = lines[0].record
    records = [line.record for line in lines[:_SAMPLE] if line.record.columns is first.columns]
    taken = {column.index for column in first.columns.values()}
    for role, witness in (("quantity", "designator"), ("unit_cost", "line_total")):
        if role not in first.columns or role in table.hints.columns:
            continue
        for column in first.headers[:_SAMPLE]:
            if column.index in taken or role_name(LAYOUT, column) != role:
                continue
            # The same header again may be that of a second table beside the first.
            if witness in first.columns and column.title != first.columns[role].title:
                continue
            pairs = ((roughly(r.row.cell(column.index)), roughly(r.cell(role))) for r in records)
            if any(other and other != own for other, own in pairs):
                yield (
                    f"Column {first.columns[role]} was taken, and not {column}. To choose, set "
                    f"{table.hints.set_role(role, column.index)} or name the first."
                )
                break


def check_packs(table: SourceTable, lines: Sequence[Line]) -> None:
    """A pack that only a line's words name, where no total shows what the price is for."""
    if not {"pack", "price_unit"}.isdisjoint({*table.columns, *table.hints.columns}):
        return
    note = (
        "Lines name a pack, but the price was taken as for one of the quantity. Give the pack a "
        f"column, or set {table.hints.set_role('pack')}"
    )
    for line in lines:
        record = line.record
        if line.unit_cost and (line.quantity or 0) > 1 and not record.cell("line_total"):
            words = (cell for cell in record.row.cells if not is_link(cell))
            if any(_A_PACK.search(cell) for cell in words if cell != record.cell("quantity")):
                table.remark(note, record)


def check_denials(table: SourceTable, lines: Sequence[Line]) -> None:
    """No list has every way to say "not fitted", but most are short and begin alike."""
    if "not_fitted" in table.hints.columns:
        return
    note = (
        'Lines with a remark such as "Not ..." or "Do not ..." were kept. If they are fitted, '
        f"set {table.hints.set_role('not_fitted')}"
    )
    for record in (line.record for line in lines):
        for said in _DENIAL.findall("\n".join(record.row.cells)):
            if not (is_blank(said) or meaning_of(said, {}) or NOT_FITTED_HINT.search(said)):
                table.remark(note, record, "skip_rows")


def check_validity(table: SourceTable, lines: Sequence[Line]) -> None:
    """An ERP keeps a replaced line, with the day on which it ceased to apply."""
    if "not_fitted" in table.hints.columns:
        return
    for column in (c for c in table.headers[:_SAMPLE] if _VALID_TO.search(c.words)):
        note = (
            f"Lines that end on a date in column {column} were counted. Unless others replace "
            f"them, set {table.hints.set_role('not_fitted')}"
        )
        for record in (line.record for line in lines):
            if _A_YEAR.search(record.row.cell(column.index)):
                table.remark(note, record, "skip_rows")


def check_pieces(table: SourceTable, lines: Sequence[Line]) -> None:
    """Schematics give designators to symbols and empty places too."""
    if "not_fitted" in table.hints.columns or not any(x.record.cell("footprint") for x in lines):
        return
    note = (
        "Lines with no package, or with a word for a rating, may be symbols or empty places. If "
        f"they are parts, set {table.hints.set_role('not_fitted')}"
    )
    for record in (x.record for x in lines if x.name.role not in PART_NUMBERS and not x.unit_cost):
        place = record.cell("designator")
        rating = record.cell("value") or record.cell("description")
        unrated = _PASSIVE.match(place) and _A_SHORT_WORD.fullmatch(rating)
        if unrated or (designators(place) and not record.cell("footprint")):
            table.remark(note, record, "skip_rows")


def check_places(table: SourceTable, lines: Sequence[Line]) -> None:
    """A place holds one piece, so lines that share one may be variants or choices."""
    if "alternate" in table.hints.columns:
        return
    note = (
        "Lines repeat designators from above, and were counted too, as on another board. A "
        "variant or a choice should not be"
    )
    first_in: dict[tuple[object, ...], int] = {}
    for line in lines:
        for place in designators(line.record.cell("designator")):
            if first_in.setdefault((line.path, place), line.row) != line.row:
                table.remark(note, line.record, "skip_rows")
                break


def check_slips(table: SourceTable, lines: Sequence[Line]) -> None:
    """An unquoted separator pushes cells to the right, unseen if the last of them is empty."""
    records = [line.record for line in lines] if table.grid.separator in (",", ";") else []
    long = [record for record in records if len(record.row.cells) > len(record.headers)]
    note = (
        "Lines have more cells than the others, so they may be in the wrong columns. Put quotes "
        f"around a cell that holds {table.grid.separator!r}"
    )
    for record in long if 2 * len(long) < len(records) else ():
        if not any(record.row.cells[len(record.headers) :]):  # else `check_intact` has spoken
            table.remark(note, record)


def _common_factor(lines: Sequence[Line]) -> int:
    """A seller's cart for 1,000 boards has 1,000 times each quantity. 0 if it looks like none."""
    counts = [line.quantity for line in lines if line.quantity]
    if len(counts) < _FEWEST_LINES or any(count % 1 for count in counts):
        return 0
    factor = gcd(*map(int, counts))
    return factor if factor >= _SMALLEST_BATCH else 0


def check_counts(table: SourceTable, lines: Sequence[Line]) -> None:
    """Designators count the pieces a second time."""
    for record in (x.record for x in lines if x.quantity and not x.record.cell("quantity")):
        if (record.cells("quantity") or record.cells("total_quantity")) == [""]:
            table.remark("Lines without a quantity got that of their designators", record)
    role = "quantity" if "quantity" in table.columns else "total_quantity"
    if role in table.hints.columns or role not in table.columns:
        return
    batch = _common_factor(lines)
    if may_not_count_one_system(LAYOUT, column := table.columns[role]) or batch:
        though = f", though all its numbers are multiples of {batch:,}" * bool(batch)
        table.notes.append(
            f"Column {column} was taken as for one whole system{though}. If it is not, correct it "
            f"or name another; to confirm it, set {table.hints.set_role(role, column.index)}."
        )
    note = (
        f"Column {column} is not the number of designators. To count those "
        f"instead, set {table.hints.set_role(role)}"
    )
    for line in lines:
        pieces = len(designators(line.record.cell("designator")))
        differs = pieces and line.quantity not in (None, pieces)
        if differs and line.quantity != pieces - pieces_not_fitted(line.record):
            table.remark(note, line.record)

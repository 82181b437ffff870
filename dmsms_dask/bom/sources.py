"""Second sources: further lines, or columns, for a place that one line already fills."""

import re
from collections.abc import Sequence

from dmsms_dask.bom.identity import unlike_in_words
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.row_kinds import COUNTER, PART_NUMBERS, designators
from dmsms_dask.bom.sifting import Sifter
from dmsms_dask.bom.table import Record
from dmsms_dask.bom.words import BRACKETS, is_blank, yes_or_no

_DESCRIBING = ("value", "description", "label")
_OF_NO_LINE = "a second source of a line that is not fitted"
_ALTERNATE = re.compile(
    r"\W?(?:or|alt|alternate|alternative|substitute|second source|2nd source)\W?(?:$|[:(])", re.I
)
_STANDS_FOR = re.compile(
    r"(?:^|\()(?:alt\.?|alternat(?:e|ive)|substitute|replacement) (?:for|to) (.+?)(?:\.?$|\)| - )",
    re.I | re.M,
)
_A_CHOICE = re.compile(
    r"\balternat(?:e|ive|iv)\b(?! [A-Z]*\d)|\binstead of\b|\b(?:choose|pick|only) one\b|二选一|"
    r"\boption [a-c1-3]\b|\b(?:two|three) options\b",
    re.I,
)


def join_second_sources(sifter: Sifter, lines: Sequence[Line]) -> list[Line]:
    """Without the lines that only give another source for a line above them."""
    table = sifter.table
    if table.hints.columns.get("alternate") == "":
        return list(lines)
    note = (
        "Second sources of a line above were counted once, and last as long as the last of "
        f"them. If they are parts of their own, set {table.hints.set_role('alternate')}"
    )
    if lines and yes_or_no(lines[0].record.cell("alternate")):
        table.columns.pop("alternate", None)  # so a yes says that a part has a second source
    kept: list[Line] = []
    named: dict[str, Line] = {}
    unfitted = [record for record in table.records if record.row.number in sifter.not_fitted]
    unfitted.reverse()
    gone = None  # a line that is not fitted, below the last that is
    for line in lines:
        while unfitted and unfitted[-1].row.number < line.row:
            record = unfitted.pop()
            gone = gone if kept and _is_a_source_of(kept[-1].record, record) else record
        if gone and line.row not in table.grid.keep_rows and _only_supplies(gone, line):
            table.leave_out(line.record.row, _OF_NO_LINE)
            table.remark(f"Left out as {_OF_NO_LINE}", line.record, "keep_rows")
            continue
        text = "\n".join(line.record.row.cells)
        first = None
        if said := _STANDS_FOR.search(text):
            first = (
                kept[-1] if kept and said[1] in kept[-1].record.row.cells else named.get(said[1])
            )
        continues = kept and line.row in table.continued and _is_another_number(kept[-1], line)
        if first is None and kept and (continues or _is_second_source(kept[-1], line)):
            first = kept[-1] if not gone or _in_one_place(kept[-1].record, line.record) else None
        if first is None or line.row in table.grid.keep_rows:
            kept.append(line)
            gone = None
            named[line.name.text] = named[line.record.cell("designator")] = line
            if said or _A_CHOICE.search(text):
                doubt = "Lines that mention an alternative were counted too"
                table.remark(doubt, line.record, "skip_rows")
            continue
        first.second_sources += line.sources
        table.remark(note, line.record)
        replaces = first.status == "obsolete" != line.status and len(first.second_sources) == 1
        if line.unit_cost is not None and (first.unit_cost is None or replaces):
            first.unit_cost = line.unit_cost  # the price of what can still be bought
    return kept


def _is_second_source(first: Line, line: Line) -> bool:
    above, record = first.record, line.record
    if above.section != record.section:
        return False
    for role in ("assembly", "parent", "level"):
        if record.cell(role) not in ("", above.cell(role)):
            return False
    if _is_marked(record):
        return True
    rival = line.name == first.name or record.cell("designator") == above.cell("designator") != ""
    if rival and _A_CHOICE.search("\n".join(record.row.cells)):
        return True
    counted = record.cell("quantity") or "quantity" not in record.columns  # not by its designators
    quantity = line.quantity if counted else None
    if quantity not in (None, first.quantity) or line.demand not in (None, first.demand):
        return False
    theirs, ours = _place(above), _place(record)
    if not theirs or any(theirs.get(what) != cell for what, cell in ours.items()):
        return False
    # A socket shares its designator with the chip in it, but not its description.
    unlike = any(unlike_in_words(above.cell(role), record.cell(role), 0.5) for role in _DESCRIBING)
    numbered = line.name.role in PART_NUMBERS
    other = line.name.text.casefold() != first.name.text.casefold()
    if "number" in ours:
        return other or len(ours) > 1
    if ours:
        return numbered and not unlike and (other or "designator" in ours)
    return _is_only_a_number(above, line) and first.quantity is not None


def _is_another_number(first: Line, line: Line) -> bool:
    """Unlike the nut and the washer under one merged "Fasteners"."""
    own = line.unit_cost not in (None, first.unit_cost) or line.record.cell("designator")
    return not own and " " not in line.name.text and any(map(str.isdigit, line.name.text))


def _is_marked(record: Record) -> bool:
    marks = [record.cell(role) for role in ("alternate", "position", "line", "label", "designator")]
    return yes_or_no(marks[0]) or any(_ALTERNATE.match(mark) for mark in marks if mark)


def _is_only_a_number(above: Record, line: Line) -> bool:
    record = line.record
    described = any(record.cell(role) for role in _DESCRIBING)
    alike = record.cell("footprint") in ("", above.cell("footprint"))
    return line.name.role in PART_NUMBERS and line.quantity is None and alike and not described


def _in_one_place(above: Record, record: Record) -> bool:
    return bool(ours := _place(record)) and ours.items() <= _place(above).items()


def _is_a_source_of(above: Record, record: Record) -> bool:
    bare = not (_place(record) or any(map(record.cell, (*_DESCRIBING, "quantity"))))
    return bare or _is_marked(record) or _in_one_place(above, record)


def _only_supplies(above: Record, line: Line) -> bool:
    """With a quantity of its own, an alternate may be fitted instead."""
    if line.record.cell("quantity") or line.demand or not above.cell("quantity"):
        return False
    if _is_marked(line.record):
        return True
    placed = _in_one_place(above, line.record) if _place(line.record) else _place(above)
    return bool(placed) and _is_only_a_number(above, line)


def _place(record: Record) -> dict[str, str]:
    """What tells one place in the product from another."""
    place = {
        role: cell
        for role in ("position", "line", "label")
        if COUNTER.fullmatch(cell := record.cell(role))
    }
    if designators(cell := BRACKETS.sub("", record.cell("designator")).strip()):  # "R1 (EU)"
        place["designator"] = cell
    number = record.cell("number") or ("" if "line" in place else record.cell("line"))
    if "maker_number" in record.columns and not is_blank(number):
        place["number"] = number  # the owner's number, beside the makers'
    return {
        what: cell for what, cell in place.items() if what != "number" or re.search(r"\d", cell)
    }

"""How deep each row of a multi-level list lies: by a level, an outline number or an indent."""

import re
from collections.abc import Sequence
from itertools import pairwise

from dmsms_dask.bom.columns import Column
from dmsms_dask.bom.layout import NUMBERS
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.row_kinds import COUNTER
from dmsms_dask.bom.table import Record, SourceTable

Depths = dict[int, int]  # a row's number → its depth
_NUMBERED = re.compile(r"(?:[\W_]*|(?:l|lvl|level) ?)(\d{1,2})(?:\.0+)?[\W_]*", re.IGNORECASE)
_OUTLINE = re.compile(r"\d{1,4}(?:[.,-]\d{1,4})+\.?")
_MENTIONS_LEVELS = re.compile(
    r"^(?!.*\b(?:rev\w*|moist\w*|msl|risk|stock|skill|qual\w*|crit\w*|prio\w*|maint\w*)\b).*"
    r"(?:\b(?:level|lvl|hierarchy)\b|stufe|[层層階][级級次层層])"
)
_MOST_COLUMNS = 50
_SAMPLE = 1000  # lines


def find_levels(
    table: SourceTable, lines: Sequence[Line], name_roles: Sequence[str]
) -> tuple[Column, Depths] | None:
    """The column that shows the levels, and the depths; None for a flat list."""
    if table.hints.columns.get("level") == "":
        return None
    if column := table.columns.get("level"):
        depths = _stated(table, lines)
        deep = len(set(depths.values())) > 1
        return (column, depths) if deep and not _parents_object(table, depths, name_roles) else None
    counters = [table.columns.get(role) for role in ("position", "line", "label")]
    numbers = [table.columns.get(role) for role in (*NUMBERS, "line_total", "value")]
    for column in (*counters, *table.headers[:1]):
        if column and column not in numbers and (depths := _outlined(table.records, column, lines)):
            return column, depths
    taken = {column.index for column in table.columns.values()}
    for column in (c for c in table.headers[:_MOST_COLUMNS] if c.index not in taken):
        # 1.1 may be a length, but not 1.1.1.
        deep = any(x.record.row.cell(column.index).count(".") > 1 for x in lines[:_SAMPLE])
        depths = _outlined(table.records, column, lines) if deep else {}
        if depths := depths or _stepped(table.records, column, lines):
            return column, depths
    for role in name_roles:
        if role in ("maker_number", "seller_number") and not all(
            x.record.cell(role) for x in lines
        ):
            continue  # pasted from a shop, with stray tabs
        if role in table.columns and (depths := _indented(_without_strays(table, role), role)):
            return table.columns[role], depths
    indented = [x for x in lines if getattr(x.record.cell(x.name.role), "indent", 0) > 1]
    if 2 < len(indented) < len(lines) and "designator" not in table.columns:
        note = "Indents were too irregular to be taken for levels. Add a level column, or set "
        for line in indented:
            table.remark(note + table.hints.set_role("level"), line.record)
    return None


def _parents_object(table: SourceTable, depths: Depths, name_roles: Sequence[str]) -> bool:
    """Rows that are sorted by level, or by anything else, do not stand below their parents."""
    if "parent" not in table.columns:
        return False
    records = {record.row.number: record for record in table.records}
    names = {record.cell(role) for record in table.records for role in name_roles} - {""}
    last_at: dict[int, Record] = {}
    for number, depth in depths.items():
        parent, holder = records[number].cell("parent"), last_at.get(depth - 1)
        if holder and parent in names and parent not in holder.row.cells:
            return True
        last_at[depth] = records[number]
    return [*depths.values()] == sorted(depths.values())


def _stated(table: SourceTable, lines: Sequence[Line]) -> Depths:
    cells = {record.row.number: record.cells("level") for record in table.records}
    if any(len(row) > 1 for row in cells.values()):  # a column for each level
        return {n: list(map(bool, row)).index(True) for n, row in cells.items() if any(row)}
    filled = {number: row[0] for number, row in cells.items() if any(row)}
    outline = any(_OUTLINE.fullmatch(c) and not _NUMBERED.fullmatch(c) for c in filled.values())
    found = {number: _depth(cell) for number, cell in filled.items()}
    if outline:
        numbered = {
            n: c for n, c in filled.items() if _OUTLINE.fullmatch(c) or COUNTER.fullmatch(c)
        }
        ordered = _depths_in_outline({n: _steps(c) * (c != "0") for n, c in numbered.items()})
        found = {**ordered} if len(ordered) == len(found) else found | ordered
    for line in lines:
        if line.row in found and found[line.row] is None:
            raise table.bad_cell(
                line.record,
                "level",
                "is not a level such as 2, ..2, B or 1.2. Correct it, or ignore the column with "
                f"{table.hints.set_role('level')}.",
            )
    return {number: depth for number, depth in found.items() if depth is not None}


def _depth(cell: str) -> int | None:
    if match := _NUMBERED.fullmatch(cell):
        return int(match[1])
    if match := re.fullmatch(r"[. ]*([A-Z])", cell):
        return ord(match[1]) - ord("A")
    marks = cell.replace("…", "...").replace(" ", "")
    return len(marks) if re.fullmatch(r"[.*+>•·-]+", marks) else None


def _steps(outline: str) -> tuple[str, ...]:
    """ "2.1" → ("2", "1"), and "2.0" → ("2",)."""
    return tuple(re.split(r"[.,-]", re.sub(r"(?:\.0)*\.?$", "", outline, count=1)))


def _outlined(records: Sequence[Record], column: Column, lines: Sequence[Line]) -> Depths:
    """Only if 1.1 follows 1 throughout; or mostly, where a 2.3.1 rules out decimals."""
    if not all(COUNTER.fullmatch(x.record.row.cell(column.index) or "0") for x in lines):
        return {}
    cells = {r.row.number: r.row.cell(column.index) for r in records}
    steps = {number: _steps(cell) for number, cell in cells.items() if COUNTER.fullmatch(cell)}
    depths = _depths_in_outline(steps)
    orphans = sum(depths[number] < len(own) for number, own in steps.items())
    allowed = len(steps) / 5 if max(depths.values(), default=0) > 2 else 0
    return depths if len(set(depths.values())) > 1 and orphans <= allowed else {}


def _depths_in_outline(steps: dict[int, tuple[str, ...]]) -> Depths:
    """In the outline's order. If 2 is missing, 2.1 does not lie below 1."""
    known = set(steps.values())
    whole = all(len(own) < 2 or _before(own) in known for own in known)
    if whole and len(known) == len(steps):  # so the rows may have been sorted by something else
        steps = dict(sorted(steps.items(), key=lambda row: list(map(int, row[1]))))
    depths: Depths = {}
    branch: list[tuple[str, ...]] = []
    for number, own in steps.items():
        while branch and not _holds(branch[-1], own):
            branch.pop()
        branch.append(own)
        depths[number] = len(branch)
    return depths


def _before(own: tuple[str, ...]) -> tuple[str, ...]:
    """2.3 follows 2.2, and 2.1 follows 2."""
    return own[:-1] + (str(int(own[-1]) - 1),) * (int(own[-1]) > 1)


def _holds(above: tuple[str, ...], own: tuple[str, ...]) -> bool:
    """A spreadsheet takes 1.10 for a number and shows 1.1, but leaves 1.10.1 alone."""
    holder = own[: len(above)]
    shown = (holder[0], holder[1].rstrip("0")) if len(holder) == 2 else holder
    return len(own) > len(above) and above in (holder, shown)


def _stepped(records: Sequence[Record], column: Column, lines: Sequence[Line]) -> Depths:
    """Levels under an unknown header: ..2, or 2 if it mentions them, one deeper at a time."""
    if not all(_NUMBERED.fullmatch(line.record.row.cell(column.index)) for line in lines):
        return {}
    cells = {record.row.number: record.row.cell(column.index) for record in records}
    depths = {n: int(match[1]) for n, cell in cells.items() if (match := _NUMBERED.fullmatch(cell))}
    dotted = any(cell.startswith("..") for cell in cells.values())
    steps = {b - a for a, b in pairwise(depths.values())}
    tops = next(iter(depths.values()), 0) == min(depths.values(), default=0)
    named = dotted or _MENTIONS_LEVELS.search(column.words)
    returns = dotted or min(steps, default=0) < 0  # a list sorted by deck does not
    return depths if named and tops and returns and max(steps, default=0) == 1 else {}


def _without_strays(table: SourceTable, role: str) -> list[Record]:
    """A skipped "Page 2" holds no parts, in a list whose assemblies have quantities."""
    if not (skipped := table.grid.skip_rows):
        return table.records
    rest = [r for r in table.records if r.row.number in skipped or r.cell(role)]
    indents = [getattr(record.cell(role), "indent", 0) for record in rest]
    holders = [r for r, a, b in zip(rest, indents, indents[1:], strict=False) if a < b]
    counted = {r.row.number for r in table.records if roughly(r.cell("quantity"))}
    if not (others := {r.row.number for r in holders} - skipped) or not others <= counted:
        return table.records
    return [r for r in table.records if r.row.number in counted or r.row.number not in skipped]


def _indented(records: Sequence[Record], role: str) -> Depths:
    """Only if the indents are regular, and more than a slip of the space bar."""
    indents = {r.row.number: getattr(c, "indent", 0) for r in records if (c := r.cell(role))}
    margin = next(iter(indents.values()), 0)
    deeper = [indent - margin for indent in indents.values() if indent != margin]
    if len(deeper) < 2 or (step := min(deeper)) < 2 or any(indent % step for indent in deeper):
        return {}
    depths = {number: (indent - margin) // step for number, indent in indents.items()}
    steps = {a: depths[b] - depths[a] for a, b in pairwise(depths)}
    holders = (record for record in records if steps.get(record.row.number) == 1)
    placed = all(record.cell("designator") for record in holders)  # as R1 is, which holds nothing
    return {} if placed or max(steps.values()) > 1 else depths

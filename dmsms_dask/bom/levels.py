"""How deep each row of a multi-level list lies: by a level, an outline number or an indent."""

import re
from collections.abc import Sequence
from itertools import pairwise

from dmsms_dask.bom.columns import Column
from dmsms_dask.bom.layout import NUMBERS
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.row_kinds import COUNTER
from dmsms_dask.bom.table import Record, SourceTable

Depths = dict[int, int]  # a row's number → its depth
_NUMBERED = re.compile(r"(?:[\W_]*|(?:l|lvl|level) ?)(\d{1,2})(?:\.0+)?[\W_]*", re.IGNORECASE)
_OUTLINE = re.compile(r"\d{1,4}(?:[.,-]\d{1,4})+\.?")


def find_levels(
    table: SourceTable, lines: Sequence[Line], name_roles: Sequence[str]
) -> tuple[Column, Depths] | None:
    """The column that shows the levels, and the depths; None for a flat list."""
    if table.hints.columns.get("level") == "":
        return None
    if column := table.columns.get("level"):
        depths = _stated(table, lines)
        # Rows sorted by level do not stand below their assemblies.
        by_level = "parent" in table.columns and [*depths.values()] == sorted(depths.values())
        return (column, depths) if len(set(depths.values())) > 1 and not by_level else None
    numbers = [table.columns.get(role) for role in (*NUMBERS, "line_total", "value")]
    counters = [table.columns.get(role) for role in ("position", "line", "label")]
    for column in (*counters, *table.headers[:1]):
        if column and column not in numbers and (depths := _outlined(table.records, column, lines)):
            return column, depths
    for role in name_roles:
        if role in ("maker_number", "seller_number") and not all(
            x.record.cell(role) for x in lines
        ):
            continue  # pasted from a shop, with stray tabs
        if role in table.columns and (depths := _indented(table.records, role)):
            return table.columns[role], depths
    indented = [x for x in lines if getattr(x.record.cell(x.name.role), "indent", 0) > 1]
    if 2 < len(indented) < len(lines) and "designator" not in table.columns:
        note = "Indents were too irregular to be taken for levels. Add a level column, or set "
        for line in indented:
            table.remark(note + table.hints.set_role("level"), line.record)
    return None


def _stated(table: SourceTable, lines: Sequence[Line]) -> Depths:
    cells = {record.row.number: record.cells("level") for record in table.records}
    if any(len(row) > 1 for row in cells.values()):  # a column for each level
        return {n: list(map(bool, row)).index(True) for n, row in cells.items() if any(row)}
    filled = {number: row[0] for number, row in cells.items() if any(row)}
    outline = any(_OUTLINE.fullmatch(c) and not _NUMBERED.fullmatch(c) for c in filled.values())
    found = {number: _depth(cell, outline) for number, cell in filled.items()}
    for line in lines:
        if line.row in found and found[line.row] is None:
            raise table.bad_cell(
                line.record,
                "level",
                "is not a level such as 2, ..2, B or 1.2. Correct it, or ignore the column with "
                f"{table.hints.set_role('level')}.",
            )
    return {number: depth for number, depth in found.items() if depth is not None}


def _depth(cell: str, outline: bool) -> int | None:
    if outline and (_OUTLINE.fullmatch(cell) or COUNTER.fullmatch(cell)):
        return len(_steps(cell)) if cell != "0" else 0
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
    """Only if 1.1 follows 1, and 2.3.1 follows 2.3, throughout."""
    cells = (line.record.row.cell(column.index) for line in lines)
    if not all(COUNTER.fullmatch(cell) for cell in cells if cell):
        return {}
    depths: Depths = {}
    above: tuple[str, ...] = ()
    for record in records:
        if COUNTER.fullmatch(cell := record.row.cell(column.index)):
            steps = _steps(cell)
            if steps[:-1] != above[: len(steps) - 1]:
                return {}
            depths[record.row.number], above = len(steps), steps
    return depths if len(set(depths.values())) > 1 else {}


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

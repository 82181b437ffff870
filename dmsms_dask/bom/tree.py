"""Multi-level lists: assemblies are no parts, and their quantities are multiplied down."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import fsum, isclose, log

from dmsms_dask.bom import row_kinds
from dmsms_dask.bom.grid import MAX_ROWS, shorten, too_large
from dmsms_dask.bom.levels import Depths, find_levels
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.measures import Measures
from dmsms_dask.bom.numbers import LARGEST
from dmsms_dask.bom.sifting import Sifter
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.words import is_blank, key, keys
from dmsms_dask.errors import InputError

MAX_DEPTH = 50
_SURE_ODDS = 10_000
_ASSEMBLY = keys("assembly, subassembly, assy")
_MADE = _ASSEMBLY | keys("phantom, finished good, semi-finished, output")


@dataclass(eq=False, slots=True)
class Node:
    name: str
    line: Line | None = None  # None for a heading, or an assembly that has no row
    fitted: bool = True
    children: list["Node"] = field(default_factory=list)

    @property
    def is_assembly(self) -> bool:
        """Rows without a quantity, such as drawings, do not make a part an assembly."""
        lines = [child.line for child in self.children if child.line]
        if self.line is None or self.line.quantity is None:
            return bool(lines) or any(child.children for child in self.children)
        counted = any(x.quantity or x.demand for x in lines)
        return counted or any(child.children and child.fitted for child in self.children)


def parts_of_one_system(sifter: Sifter, measures: Measures, lines: list[Line]) -> list[Line]:
    """The lines that are parts, each with its path and its quantity in one system."""
    table = sifter.table
    if levels := find_levels(table, lines, sifter.name_roles):
        table.columns["level"], role = levels[0], "level"
        roots = _by_levels(sifter, lines, levels[1])
    elif role := next((role for role in ("parent", "assembly") if role in table.columns), ""):
        roots = _by_parents(sifter, lines, role)
    else:
        return _flat(table, lines)
    uses = _uses(table, roots)
    assemblies = {node for node, _, _ in uses if node.children and node.is_assembly}
    multiply = _quantities_are_per_assembly(table, assemblies)
    shares: Counter[Node] = Counter()
    for node, _, count in uses:
        shares[node] += count  # type: ignore[assignment]  # a Counter of floats
    note = (
        f"By column {table.columns[role]} these are assemblies, so their parts count instead. "
        f"If the list is flat, set {table.hints.set_role(role)}"
    )
    parts, seen = [], set()
    for node, path, count in uses:
        line, again = node.line, node in seen
        seen.add(node)
        if line is None or (again and (node in assemblies or not multiply or not count)):
            continue
        if node in assemblies:
            table.leave_out(line.record.row, "an assembly")
            table.assemblies.setdefault(node.name, line.record)
            if not (table.hints.lists_assemblies or table.hints.columns.get(role)):
                table.remark(note, line.record)
        elif not shares[node]:
            sifter.leave_out(line.record, "in an assembly that is not fitted")
        elif count:
            quantity = line.quantity and line.quantity * (count if multiply else 1)
            demand = line.demand and line.demand * (count / shares[node] if multiply else 1)
            parts.append(replace(line, path=path, quantity=quantity, demand=demand))
            if count == shares[node]:
                _check_total_quantity(table, measures, parts[-1])
    if lost := {x.row for x in lines} - {node.line.row for node in seen if node.line}:
        raise _circular(table, f"row {min(lost)}", role)
    return sorted(parts, key=lambda line: line.row)


def _flat(table: SourceTable, lines: list[Line]) -> list[Line]:
    if {"parent", "level"}.isdisjoint(table.hints.columns):
        for line in (line for line in lines if _may_be_an_assembly(line)):
            table.remark(
                "Lines called assemblies were counted as parts, since no column gives levels. "
                f"Name one, or none: {table.hints.set_role('parent')}",
                line.record,
                "skip_rows",
            )
    return lines


def _may_be_an_assembly(line: Line) -> bool:
    """But a cable assembly with a price or a maker is bought whole."""
    bought = line.unit_cost or line.name.role in ("maker_number", "seller_number")
    last_word = line.name.text.replace("_", " ").rpartition(" ")[2]
    return key(line.type) in _MADE or (key(last_word) in _ASSEMBLY and not bought)


def _by_levels(sifter: Sifter, lines: Sequence[Line], depths: Depths) -> list[Node]:
    by_row = {line.row: line for line in lines}
    top = Node("")
    branch = [(-1, top)]
    closed: dict[str, Node] = {}  # the assemblies whose parts have all been listed
    repeats: list[tuple[Node, Node]] = []
    records = sifter.table.records
    if list(depths) != sorted(depths):  # outline numbers give the order
        by_number = {record.row.number: record for record in records}
        records = [by_number[number] for number in depths | by_row]
    for record in records:
        line, depth = by_row.get(record.row.number), depths.get(record.row.number)
        if line is None and depth is None:
            continue
        if depth is None:
            sifter.table.remark("Lines without a level were put beside the line above", record)
            depth = max(branch[-1][0], 0)
        while branch[-1][0] >= depth:
            if (done := branch.pop()[1]).line and done.is_assembly:
                closed[done.name] = done
        node = Node(_title(sifter, record), line, record.row.number not in sifter.not_fitted)
        branch[-1][1].children.append(node)
        branch.append((depth, node))
        if node.name in closed:
            repeats.append((node, closed[node.name]))
    for node, whole in repeats:  # an assembly that is used again may list its parts only once
        node.children = node.children or whole.children
    return top.children


def _by_parents(sifter: Sifter, lines: Sequence[Line], role: str) -> list[Node]:
    """An assembly may be used in several others; its parts are listed once."""
    records = sifter.table.records
    stated = Counter(cell for record in records if not is_blank(cell := record.cell(role)))
    # Each is named on its first line alone. A top assembly, which has no parent, comes first.
    runs_on = max(stated.values(), default=0) == 1 and (role == "assembly" or records[0].cell(role))
    by_row = {line.row: line for line in lines}
    holders: dict[str, Node] = {}
    named: list[tuple[Node, Record, str]] = []
    parent = ""
    for record in records:
        if not is_blank(cell := record.cell(role)) or not runs_on:
            parent = "" if is_blank(cell) else str(cell)
        number = record.row.number
        if number in by_row or number in sifter.not_fitted:
            node = Node(_title(sifter, record), by_row.get(number), number in by_row)
            holders.setdefault(parent.casefold(), Node(parent)).children.append(node)
            named.append((node, record, parent.casefold()))
    # Under a vague header, a group "Motor" is not the part "Motor" of another group.
    naming = sifter.name_roles if role == "parent" else row_kinds.PART_NUMBERS
    inner = {""}
    for node, record, parent in named:
        for name in {record.cell(role).casefold() for role in naming} - {"", parent}:
            if name in holders:
                node.name, node.children = holders[name].name, holders[name].children
                inner.add(name)
    loose = holders[""].children if "" in holders else []
    return loose + [holder for name, holder in holders.items() if name not in inner]


def _title(sifter: Sifter, record: Record) -> str:
    name = row_kinds.name_of(record, sifter.name_roles)
    return name.text if name else f"row {record.row.number}"


def _uses(table: SourceTable, roots: list[Node]) -> list[tuple[Node, tuple[str, ...], float]]:
    """Each node in each of its places: the assemblies above it, and how many of those there are."""
    uses: list[tuple[Node, tuple[str, ...], float]] = [(root, (), 1.0) for root in roots]
    for node, path, count in uses:  # which grows
        if not node.children:
            continue
        if len(path) > MAX_DEPTH:
            raise _circular(table, f'"{shorten(node.name)}"', "parent")
        if node.is_assembly:
            own = node.line.quantity if node.line and node.line.quantity is not None else 1.0
            path, count = (*path, node.name), count * own * node.fitted
        uses += [(child, path, count) for child in node.children]
        if len(uses) > 2 * MAX_ROWS or count > LARGEST:
            raise too_large(
                table.grid.place, f"{MAX_ROWS:,} rows, or {LARGEST:g} pieces, in all levels"
            )
    return uses


def _quantities_are_per_assembly(table: SourceTable, assemblies: set[Node]) -> bool:
    """Or are they totals already? The assemblies' own prices may show it."""
    if "quantity" not in table.columns:
        return "total_quantity" not in table.columns
    several = [
        (n.line, n.children) for n in assemblies if n.line and n.line.quantity not in (None, 1)
    ]
    if not several or table.hints.columns.get("quantity"):
        return True
    per_assembly = totals = 0
    for line, children in several:
        inside = fsum((x.quantity or 0) * (x.unit_cost or 0) for c in children if (x := c.line))
        if line.unit_cost and line.quantity:
            per_assembly += isclose(inside, line.unit_cost, rel_tol=0.005)
            totals += isclose(inside, line.unit_cost * line.quantity, rel_tol=0.005)
    column = table.columns["quantity"]
    if totals > per_assembly or (not per_assembly and _are_multiples(several)):
        table.notes.append(
            f"The assemblies' {'prices' if totals else 'quantities'} show that column {column} "
            f"holds totals, so it was not "
            f"multiplied down. If it counts for one assembly, set "
            f"{table.hints.set_role('quantity', column.index)}."
        )
        return False
    table.notes.append(
        f"Column {column} was multiplied down the levels. To confirm that, set "
        f"{table.hints.set_role('quantity', column.index)}; if it holds the totals for one "
        f"system already, {table.hints.set_role('total_quantity', column.index)}."
    )
    return True


def _are_multiples(several: Sequence[tuple[Line, list[Node]]]) -> bool:
    """Every quantity is a multiple of its assembly's, in more ways than chance would give."""
    pairs = {
        (line.row, line.quantity, child.line.quantity)
        for line, children in several
        for child in children
        if child.line and child.line.quantity and line.quantity
    }
    if any(own % above or above % 1 for _, above, own in pairs):
        return False
    return fsum(log(above) for _, above, _ in pairs) > log(_SURE_ODDS)


def _check_total_quantity(table: SourceTable, measures: Measures, line: Line) -> None:
    stated = measures.if_a_number(line.record, "total_quantity")
    if stated and line.quantity and not isclose(stated, line.quantity, rel_tol=0.005):
        column = line.record.columns["total_quantity"]
        table.remark(
            f"Column {column} differs from the quantity in one system that the levels give. To "
            f"take it instead, set {table.hints.set_role('quantity')}",
            line.record,
        )


def _circular(table: SourceTable, what: str, role: str) -> InputError:
    role = next(r for r in (role, "level", "assembly") if r in table.columns)
    return InputError(
        f"{table.grid.place}: {what} lies in an assembly that contains itself, or more than "
        f"{MAX_DEPTH} levels deep. Correct column {table.columns[role]}, or ignore it with "
        f"{table.hints.set_role(role)}."
    )

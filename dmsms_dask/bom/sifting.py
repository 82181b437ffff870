"""Sorting a table's rows into parts and rows left out, each of those with its reason."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, pairwise

from dmsms_dask.bom import row_kinds
from dmsms_dask.bom.fitting import flagged_not_fitted
from dmsms_dask.bom.footer import footer_rows
from dmsms_dask.bom.grid import RowKey
from dmsms_dask.bom.headers import has_number
from dmsms_dask.bom.headings import Headings
from dmsms_dask.bom.layout import AMOUNTS, NAME_ROLES, only_counts_lines
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.row_kinds import COUNTER, Name, designators
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.errors import InputError

_COMMENT = re.compile(r"(?:#+|//) \D")  # but "# 4 screw" is a part
_TOTAL, _NAMELESS = "total", "no part number or name, perhaps a total"
_CHARGE = "a charge or a remark, not a part"
_DOCUMENT = "a document, not a part"
_SYMBOL = "a frame, a supply symbol or a logo"
_SHARE = "a material's share in %"
_HEADING = "a heading or a note, with no quantity or price"
_COMMENTED, _NOT_FITTED = "commented out", "not fitted"
_GUESSES = (_NAMELESS, _CHARGE, _DOCUMENT, _SYMBOL, _SHARE, _HEADING, _COMMENTED, _NOT_FITTED)
_BEARS_ON_LINES = re.compile(
    r"\b(?:[x×] ?[2-9]|[2-9] ?[x×]|dn[pfi]|do not|not \w+ed|option\w*|alternat\w*|either|"
    r"variants?)\b",
    re.I,
)
_QUALIFIED = re.compile(r"(\w.*?)(?: [-–—] |: | \()\w")  # "Display - LCD", "Display (OLED)"


class Sifter:
    """`values` are the roles of the columns that say something about a part."""

    def __init__(self, table: SourceTable, roles: set[str], values: Sequence[str]):
        self.table = table
        self.values = values
        self.totals: list[Record] = []
        self.charges: list[Record] = []
        self._skipped, self._kept = table.grid.skip_rows, table.grid.keep_rows
        self.not_fitted = set(self._skipped)
        names = [role for role in NAME_ROLES if role in roles]
        self.counters = list(filter(self._only_counts_lines, names))
        self.name_roles = sorted(names, key=self.counters.__contains__)
        self._first_heading_on: dict[str, int] = {}  # a subject → its row
        self._filled = {record.row.number for record in table.records}
        records = self._without_continuations(table.records)
        self.headings = Headings(records, self.name_roles, values)
        self.headings.likely_parts -= self._kept
        parts = [(record, name) for record in records if (name := self._name_if_part(record))]
        self.parts = self._without_repeated_table(self._without_footer(parts))

    def leave_out(self, record: Record, reason: str) -> None:
        """A row with a quantity or a price never goes without a note."""
        self.table.leave_out(record.row, reason)
        # A lone sum of money may be a total, which is checked against the lines instead.
        roles = AMOUNTS[:-1] if reason == _NAMELESS else (*AMOUNTS, "line_total")
        key: RowKey | None = "keep_rows" if reason in _GUESSES else None
        if reason == _SYMBOL:
            self.table.remark(f"Left out as {reason}", record, key)
        elif reason != _TOTAL and any(re.search("[1-9]", record.cell(role)) for role in roles):
            note = f"Left out, though it has a quantity or a price: {reason}"
            self.table.remark(note, record, key)
        elif reason in (_HEADING, _NAMELESS) and self._bears_on_lines(record):
            self.table.remark(
                "A heading or a note was not applied to any line. If it rules lines out, name them "
                f"in {self.table.hints.called('skip_rows')}",
                record,
            )
        elif reason in (_HEADING, _NAMELESS):
            words = sum(any(map(str.isalpha, cell)) for cell in record.row.cells)
            doubtful = self.table.grid.typed or not self.headings.is_plainly_a_heading(record)
            if words > 2 or (reason == _HEADING and doubtful):
                self.table.remark(f"Left out, though it may be a part: {reason}", record, key)
        if reason.startswith(_NOT_FITTED):
            self.not_fitted.add(record.row.number)

    def _bears_on_lines(self, record: Record) -> bool:
        """By its words; or as a second heading on one subject, which may begin a variant."""
        text = " ".join(filter(None, record.row.cells))
        if found := _QUALIFIED.match(text):
            first = self._first_heading_on.setdefault(found[1].casefold(), record.row.number)
            if first != record.row.number:
                return True
        return bool(_BEARS_ON_LINES.search(text))

    def check_kept(self, lines: Sequence[Line]) -> None:
        if lost := self._kept and self._kept - {line.row for line in lines}:
            reason = dict(self.table.skipped).get(row := min(lost), "the header")
            raise InputError(
                f"{self.table.grid.place}, row {row}: it cannot be a part ({reason}). Correct the "
                f"row, or remove it from {self.table.hints.called('keep_rows')}."
            )

    def _without_footer(self, parts: list[tuple[Record, Name]]) -> list[tuple[Record, Name]]:
        footer = set(footer_rows(parts, self.totals, self._filled)) - self._kept
        for record, _ in parts if footer else ():
            if record.row.number in footer:
                self.table.leave_out(record.row, "a footer")
                note = "Rows below the last line were taken for a footer"
                self.table.remark(note, record, "keep_rows")
        return [part for part in parts if part[0].row.number not in footer]

    def _only_counts_lines(self, role: str) -> bool:
        cells = {cell for record in self.table.records if (cell := record.cell(role))}
        return only_counts_lines(role, cells)

    def _without_continuations(self, records: list[Record]) -> list[Record]:
        """A long list of designators runs on into rows that hold nothing else."""
        kept: list[Record] = []
        below = _designators_below(records)
        for record in records:
            more, column = record.cell("designator"), record.columns.get("designator")
            above = kept[-1].cell("designator") if kept else ""
            alone = column and above and more and sum(map(bool, record.row.cells)) == 1
            if record.row.number in self._kept or record.row.number in self._skipped:
                kept.append(record)
            elif column and alone and (above.endswith(",") or _counts_more(kept[-1], more)):
                if len(above) < 10_000:
                    kept[-1].row.cells[kept[-1].columns["designator"].index] = f"{above} {more}"
                self.leave_out(record, "continues the designators above")
            elif record.row.number in below:
                self.leave_out(record, "the designators of the line above")
            else:
                kept.append(record)
        return kept

    def _without_repeated_table(
        self, parts: list[tuple[Record, Name]]
    ) -> list[tuple[Record, Name]]:
        """Some list every piece, and then the same again in groups, or from other sellers."""
        if self.table.hints.columns.get("alternate") == "":
            return parts
        note = (
            "Two tables list the same pieces, so one was left out. If both count, set "
            + self.table.hints.set_role("alternate")
        )
        tables = [list(group) for _, group in groupby(parts, lambda part: part[0].section)]
        for table, following in pairwise(tables):
            pieces, again = _pieces(table), _pieces(following)
            if len(pieces) > 1 and len(pieces & again) > 0.8 * len(pieces | again):
                repeat = min(following, table, key=_detail)
                for record, _ in repeat:
                    if record.row.number not in self._kept:
                        self.table.leave_out(record.row, "listed in another table too")
                        self.table.remark(note, record)
                repeat[:] = [part for part in repeat if part[0].row.number in self._kept]
        return [part for table in tables for part in table]

    def _name_if_part(self, record: Record) -> Name | None:
        name = row_kinds.name_of(record, self.name_roles)
        kept = record.row.number in self._kept
        if name is None or self._is_only_a_counter(name):
            counted = re.match("[0.,]*[1-9]", record.cell("quantity"))
            name = row_kinds.makeshift_name(record) if counted else None
            name = name or (Name(record.row.gist, "makeshift") if kept else None)
        if record.row.number in self._skipped:  # a total still shows what prices are for
            if row_kinds.is_total(record, whole=False) or (not name and has_number(record.row)):
                self.totals.append(record)
            return None
        reason = None if kept else self._why_left_out(record, name)
        if reason is None and name:
            if name.role == "makeshift":
                self.table.remark(
                    "Lines without a name were named by another of their cells", record
                )
            self.table.check_intact(record, [name.role, *self.values, "price_unit"])
            return name
        assert reason is not None
        self.leave_out(record, reason)
        if reason in (_TOTAL, _CHARGE) or (reason == _NAMELESS and has_number(record.row)):
            (self.charges if reason == _CHARGE else self.totals).append(record)
        return None

    def _why_left_out(self, record: Record, name: Name | None) -> str | None:
        filled = [role for role in self.values if record.cell(role)]
        amounts = [role in filled for role in AMOUNTS if role in record.columns]
        whole = len(amounts) > 1 and all(amounts)
        placed = bool(designators(record.cell("designator")))  # so it is on a board
        if not placed and row_kinds.is_total(record, whole):
            return _TOTAL
        if name is None:
            return _NAMELESS
        if self.table.grid.separator and _COMMENT.match(record.row.cell(0)):
            return _COMMENTED
        described = placed or any(record.cell(role) for role in ("footprint", "maker"))
        # A "Carriage" that is counted but not priced is a part.
        priced = record.cell("unit_cost") or record.cell("line_total") or not filled
        if not described and (
            (priced and row_kinds.is_charge(name.text)) or (not whole and name.text[-1] == ":")
        ):
            return _CHARGE
        if not filled and next(filter(None, record.row.cells)).endswith(":"):
            return _CHARGE
        if record.row.number not in self.headings.parts:
            likely = record.row.number in self.headings.likely_parts
            if not likely or roughly(record.cell("line_total")):
                return _HEADING
            self.table.remark(
                "Rows with a name but no amounts look like parts. A study leaves them out until "
                "they have a quantity",
                record,
                "keep_rows",
            )
        if record.cell("unit") == "%" and self._has_pieces:
            return _SHARE
        if row_kinds.is_document(record):
            self.table.remark("Documents, such as drawings, were left out", record, "keep_rows")
            return _DOCUMENT
        if row_kinds.is_symbol(record):
            return _SYMBOL
        self.table.check_intact(record, ("fitted", "not_fitted"))
        return _NOT_FITTED if flagged_not_fitted(self.table, record) else None

    @cached_property
    def _has_pieces(self) -> bool:
        return any(record.cell("unit") not in ("", "%") for record in self.table.records)

    def _is_only_a_counter(self, name: Name) -> bool:
        others = len(self.name_roles) > len(self.counters)
        return others and name.role in self.counters and bool(COUNTER.fullmatch(name.text))


def _designators_below(records: Sequence[Record]) -> set[int]:
    """An ERP's report may print them on a row of their own, where they match the quantity."""
    rows, matches = set(), 0
    for above, record in pairwise(records):
        filled = [cell for cell in record.row.cells if cell]
        if (
            len(filled) == 1
            and not record.cell("designator")
            and (listed := designators(filled[0]))
        ):
            rows.add(record.row.number)
            matches += len(listed) > 1 and above.cell("quantity") == str(len(listed))
    return rows if matches > 1 else set()


def _counts_more(record: Record, more: str) -> bool:
    """Does the record's quantity leave room for `more` designators?"""
    quantity, listed = record.cell("quantity"), designators(f"{record.cell('designator')} {more}")
    return quantity.isdecimal() and 0 < len(listed) <= float(quantity)


def _pieces(table: list[tuple[Record, Name]]) -> set[tuple[str, str]]:
    return {
        (designator, record.cell("value") or name.text)
        for record, name in table
        for designator in designators(record.cell("designator")) or [record.cell("quantity")]
    }


def _detail(table: list[tuple[Record, Name]]) -> tuple[bool, int]:
    """The table with quantities, and the fewer lines, is the one to keep."""
    return any(record.cell("quantity") for record, _ in table), -len(table)

"""Is a row without amounts a heading, or a part whose numbers are missing?

One that is plainly a part stops a study rather than vanish. A likely one only gives a note.
"""

import re
from collections.abc import Sequence

from dmsms_dask.bom.grid import runs
from dmsms_dask.bom.row_kinds import COUNTER, PART_NUMBERS, Name, designators, name_of
from dmsms_dask.bom.table import Record
from dmsms_dask.bom.words import is_blank, is_link

_SAMPLE = 200  # lines
_LONGEST_NAME = 8  # words; more is a remark
_PART_NUMBER = re.compile(r"(?=.*\d)\S{4,}")


class Headings:
    """Compares such a row with the file's lines, and with its other headings."""

    def __init__(self, records: Sequence[Record], name_roles: Sequence[str], values: Sequence[str]):
        self._name_roles = name_roles
        self._rows = {r.row.number for r in records if "".join(r.row.cells).strip("0")}
        lines: list[Record] = []
        bare: list[Record] = []
        for record in records:
            (lines if _is_a_line(record, values) else bare).append(record)
        cells = {found for record in lines[:_SAMPLE] for found in enumerate(record.row.cells)}
        self._cells_of_lines = {(index, cell) for index, cell in cells if _is_wordy(cell)}
        self._columns_of_lines = {index for index, _ in self._cells_of_lines}
        self.parts = {r.row.number for r in (*lines, *filter(self._is_described, bare))}
        bare = [record for record in bare if record.row.number not in self.parts]
        self.likely_parts = self._names_among_lines(bare)

    def is_plainly_a_heading(self, record: Record) -> bool:
        """It follows a gap or the header, or stands outside the columns that name parts."""
        if record.columns.keys().isdisjoint(["quantity", "total_quantity", "demand", "designator"]):
            return False
        return record.row.number - 1 not in self._rows or not self._name(record)

    def _name(self, record: Record) -> Name | None:
        name = name_of(record, self._name_roles)
        return name if name and name.role != "designator" and _is_wordy(name.text) else None

    def _is_described(self, record: Record) -> bool:
        """A heading has no part number, no link, nor the seller or type of the lines around it."""
        if (name := name_of(record, self._name_roles)) is None or is_link(name.text):
            return False
        if name.role != "line" and _PART_NUMBER.fullmatch(name.text):
            return True
        if name.role in PART_NUMBERS and record.cell("maker"):
            return True
        names = [record.cell(role) for role in self._name_roles]
        if sum(bool(cell) and not COUNTER.fullmatch(cell) for cell in names) > 1:
            return True
        if name.role == "designator":
            return bool(record.cell("footprint"))
        return any(
            is_link(cell) or (index, cell) in self._cells_of_lines
            for index, cell in enumerate(record.row.cells)
            if cell != name.text
        )

    def _names_among_lines(self, bare: Sequence[Record]) -> set[int]:
        """Names that stand where those of lines do, and where no heading of this file would."""
        names = {record.row.number: record for record in bare if self._is_named_as_a_line(record)}
        lone = {row for row, record in names.items() if sum(map(_is_wordy, record.row.cells)) < 2}
        first = min(self._rows, default=0)
        heads = {row for row in lone - {first} if row + 1 in self.parts}
        after_gaps = {r.row.number for r in bare if r.row.number - 1 not in self._rows} - {first}
        # Where headings follow gaps, or stand in another column, a name among lines is none.
        spaced = 2 * sum(row + 1 in self._rows for row in after_gaps) > len(heads - after_gaps)
        spaced |= first not in self.parts and first not in names
        found = set()
        for rows in runs(self._rows):
            if self._columns_of_lines and self.parts.isdisjoint(rows):
                continue  # a legend, or closing remarks
            opens = rows[0] in lone or rows[0] + 1 in self.parts
            for row in names.keys() & rows[opens:]:
                in_a_run = row + 1 in names or (row - 1 in names and first not in lone)
                numbered = names[row].cell("position").isdecimal()
                if row not in lone or spaced or in_a_run or numbered:
                    found.add(row)
        return found

    def _is_named_as_a_line(self, record: Record) -> bool:
        if (name := self._name(record)) is None or is_link(name.text):
            return False
        column = record.columns[name.role].index
        in_place = column in self._columns_of_lines or not self._columns_of_lines
        styled = name.text[0] in "#*" or (name.text.isupper() and len(name.text) > 3)
        return in_place and not styled and len(name.text.split()) <= _LONGEST_NAME


def _is_a_line(record: Record, values: Sequence[str]) -> bool:
    if any(map(record.cell, values)) or designators(record.cell("designator")):
        return True
    only_names = record.columns.keys().isdisjoint([*values, "designator"])
    return only_names and sum(map(bool, record.row.cells)) > 1


def _is_wordy(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_blank(cell)

"""One system in several tables: on sheets, each of which is an assembly, or side by side."""

from dataclasses import replace
from itertools import combinations, product

from dmsms_dask.bom.columns import in_letters
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.money import meanings
from dmsms_dask.bom.table import Skipped, SourceTable
from dmsms_dask.errors import InputError

_ROWS_OF_A_SHEET = 2**32


class SheetRow(int):
    """A row's number that is unique in the workbook, and is written as "Frame!7"."""

    sheet: str

    @classmethod
    def on(cls, sheet: str, position: int, number: int) -> "SheetRow":
        # Uses of one line share its second sources, so `number` may be a SheetRow already.
        row = cls(position * _ROWS_OF_A_SHEET + number % _ROWS_OF_A_SHEET)
        row.sheet = sheet
        return row

    def __str__(self) -> str:
        return f"{self.sheet}!{self % _ROWS_OF_A_SHEET}"

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


def title_of(table: SourceTable) -> str:
    """'Sheet "Frame"', 'Table G-H', or both."""
    sheet, block = f'Sheet "{table.grid.sheet}"', table.grid.block
    if len(table.hints.sheets) > 1:
        return f"{sheet}, table {block}" if block else sheet
    return f"Table {block}"


def join_sheets(place: str, sheets: list[tuple[SourceTable, list[Line]]]) -> SourceTable:
    """One table for them all. The lines get their sheet as their top assembly and in their rows."""
    _check_currencies(place, [table for table, _ in sheets])
    first = sheets[0][0]
    grid = replace(first.grid, place=place)
    whole = SourceTable(grid, first.hints, {}, [], [], [], [], headers=first.headers)
    for index, (table, lines) in enumerate(sheets):
        sheet = (table.grid.sheet,) * (len(table.hints.sheets) > 1)
        name, title = table.grid.name(table.hints), title_of(table)
        whole.notes += [f"{title}: {note}" for note in table.all_notes()]
        if table.columns != first.columns:
            whole.notes.append(f"{title} has other columns: {in_letters(table.columns)}.")
        whole.columns |= {r: c for r, c in table.columns.items() if r not in whole.columns}
        whole.skipped += [Skipped(SheetRow.on(name, index, n), why) for n, why in table.skipped]
        for line in lines:
            line.path = (*sheet, *line.path)
            for source in line.sources:
                row = source.record.row._replace(number=SheetRow.on(name, index, source.row))
                source.record = source.record._replace(row=row)
    return whole


def _check_currencies(place: str, tables: list[SourceTable]) -> None:
    for one, other in combinations(tables, 2):
        for sign, other_sign in product(one.currencies, other.currencies):
            if not meanings(sign) & meanings(other_sign):
                raise InputError(
                    f"{place}: mixed currencies. {title_of(one)} has {sign}, and {title_of(other)} "
                    f"has {other_sign}. Convert the prices to one currency."
                )

"""The lines of a parts file that are parts: nothing merged, nothing filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from dmsms_dask.bom import row_kinds, vocabulary
from dmsms_dask.bom.abreast import tables_abreast
from dmsms_dask.bom.chosen_rows import mark_chosen_rows
from dmsms_dask.bom.columns import Column
from dmsms_dask.bom.dates import DateReader
from dmsms_dask.bom.doubts import (
    check_counts,
    check_denials,
    check_packs,
    check_pieces,
    check_places,
    check_slips,
    check_validity,
    rival_columns,
    unexplained_columns,
)
from dmsms_dask.bom.evidence import settle_by_cells
from dmsms_dask.bom.fitting import pieces_not_fitted
from dmsms_dask.bom.grid import MAX_ROWS, Hints, UnsettledError, shorten, too_large
from dmsms_dask.bom.identity import number_the_parts
from dmsms_dask.bom.layout import DATES, FORECASTS, LAYOUT, NUMBERS, VALUES
from dmsms_dask.bom.lifecycle import meaning_of, worst
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.measures import Measures, Span
from dmsms_dask.bom.part_keys import Offer, named_keys, offered_keys, read_keys, refresh_costs
from dmsms_dask.bom.prices import Prices
from dmsms_dask.bom.row_kinds import Name
from dmsms_dask.bom.sheets import join_sheets, title_of
from dmsms_dask.bom.sifting import Sifter
from dmsms_dask.bom.sources import join_second_sources
from dmsms_dask.bom.table import (
    Record,
    Skipped,
    SourceTable,
    check_named_columns,
    grids_with,
    table_in,
)
from dmsms_dask.bom.totals import check_totals, count_rows_as_pieces, settle_line_totals
from dmsms_dask.bom.tree import parts_of_one_system
from dmsms_dask.bom.twins import check_twins
from dmsms_dask.bom.words import key, yes_or_no
from dmsms_dask.bom.workbook import SeveralSheetsError
from dmsms_dask.progress import tracked, working


@dataclass
class PartsFile:
    place: str
    columns: dict[str, Column]
    unused: list[Column]
    lines: list[Line]
    skipped: list[Skipped]
    notes: list[str]
    offered: dict[str, Offer]
    refresh_costs: dict[str, float]  # of the assemblies whose rows give one


def read_lines(
    path: Path, hints: Hints, status_words: Mapping[str, str] | None = None
) -> PartsFile:
    task = f"Reading {path.name}"
    with working(task):
        try:
            grids = grids_with(LAYOUT, path, hints)
        except SeveralSheetsError as error:
            together = hints.set_sheets(error.sheets[:3])
            text = f"{error} If they are sections of one system, name each, as in {together}."
            raise UnsettledError(text) from None
        grids = [part for grid in grids for part in tables_abreast(grid, LAYOUT, hints)]
        mark_chosen_rows(str(path), grids, hints)
        tables = [table_in(grid, LAYOUT, hints, settle_by_cells) for grid in grids]
        if len(hints.sheets) > 1 and sum(len(table.records) for table in tables) > MAX_ROWS:
            raise too_large(f"{path}, the sheets together", f"{MAX_ROWS:,} rows")
        check_named_columns(tables)
    sheets = [_read_sheet(table, status_words or {}, task) for table in tables]
    table, lines, name_roles = sheets[0]
    costs = {name: cost for sheet in sheets for name, cost in refresh_costs(sheet.table).items()}
    offered = offered_keys(table)
    if len(sheets) > 1:
        table = join_sheets(str(path), [(sheet.table, sheet.lines) for sheet in sheets])
        lines = [line for sheet in sheets for line in sheet.lines]
    number_the_parts(table, lines)
    check_twins(table, lines)
    notes = table.all_notes()
    for sheet in sheets:
        where = f"{title_of(sheet.table)}: " * (len(sheets) > 1)
        for check in (unexplained_columns, rival_columns):
            notes += [where + note for note in check(sheet.table, sheet.lines)]
    columns = _columns_read(table, name_roles)
    used = {column.index for column in columns.values()}
    unused = [column for column in table.headers if column.title and column.index not in used]
    skipped = sorted(table.skipped)
    return PartsFile(table.grid.place, columns, unused, lines, skipped, notes, offered, costs)


def for_a_study(file: PartsFile) -> PartsFile:
    """Without the lines that may be headings, since a wrong guess must not stop a study."""
    doubtful = [Skipped(x.row, "a name with no amounts") for x in file.lines if x.may_be_a_heading]
    lines = [line for line in file.lines if not line.may_be_a_heading]
    return replace(file, lines=lines, skipped=sorted(file.skipped + doubtful))


class _Sheet(NamedTuple):
    table: SourceTable
    lines: list[Line]
    name_roles: list[str]


def _read_sheet(table: SourceTable, status_words: Mapping[str, str], task: str) -> _Sheet:
    with working(task):
        roles = {role for record in table.records for role in record.columns}
        values = [role for role in VALUES if role in roles]
        sifter = Sifter(table, roles, values if "unit_cost" in roles else [*values, "line_total"])
        reader = _LineReader(sifter, roles, status_words)
    found = tracked(task, sifter.parts)
    listed = [line for record, name in found if (line := reader.line(record, name))]
    listed = join_second_sources(sifter, listed)
    check_counts(table, listed)
    check_pieces(table, listed)
    check_packs(table, listed)
    check_slips(table, listed)
    check_denials(table, listed)
    check_validity(table, listed)
    count_rows_as_pieces(sifter, reader.prices, listed)
    settle_line_totals(sifter, reader.prices, listed)
    lines = parts_of_one_system(sifter, reader.measures, listed)
    check_places(table, lines)
    sifter.check_kept(lines)
    if all(line.may_be_a_heading for line in lines):
        raise table.nothing_found("parts")
    check_totals(sifter, reader.prices, lines, listed)
    return _Sheet(table, lines, sifter.name_roles)


def _columns_read(table: SourceTable, name_roles: list[str]) -> dict[str, Column]:
    off = set(vocabulary.PART_KEYS) - set(named_keys(table))
    return {
        role: column
        for wanted in (*name_roles, *LAYOUT.settable)
        for role, column in table.columns.items()
        if role.split()[0] == wanted and role not in off
    }


class _LineReader:
    def __init__(self, sifter: Sifter, roles: set[str], status_words: Mapping[str, str]):
        self.sifter, self.table = sifter, sifter.table
        self.status_words = {key(word): meaning for word, meaning in status_words.items()}
        self.keys = named_keys(self.table)
        records = [record for record, _ in sifter.parts]
        numbers = [r for r in (*NUMBERS, "price_unit", "pack", "line_total") if r in roles]
        self.measures = Measures(self.table, records, numbers + self.keys)
        self.prices = Prices(self.table, self.measures)
        self.dates = DateReader(self.table, records, [role for role in DATES if role in roles])

    def line(self, record: Record, name: Name) -> Line | None:
        measures = self.measures
        quantity, demand = self._quantity(record), measures.demand(record)
        kept = record.row.number in self.table.grid.keep_rows
        if quantity and not kept and (unfitted := pieces_not_fitted(record)):
            # The quantity may leave them out already.
            quantity = min(
                quantity, len(row_kinds.designators(record.cell("designator"))) - unfitted
            )
            self.table.remark(
                "Designators that a cell marks as not fitted were not counted", record
            )
        if quantity == 0 and not demand:
            self.sifter.leave_out(record, "not fitted (quantity 0)")
            return None
        if row_kinds.is_mangled(name.text):
            text = "A spreadsheet has rounded names to 1.2E+11, or spoilt them; they are not merged"
            self.table.remark(text, record)
        lifetime, age = measures.years(record, "lifetime"), measures.years(record, "age")
        if lifetime and lifetime.mean == 0:
            problem = 'is no lifetime. For a part that is gone, use the status "Obsolete".'
            raise self.table.bad_cell(record, "lifetime", problem)
        (last_buy, said), (end, also_said) = (self._end(record, role) for role in DATES[:2])
        status = self._status(record, record.cell("status"))
        if status == "active" and worst([status, said, also_said]) != status:
            text = "The status is active, but another column says otherwise; the worse was taken"
            self.table.remark(text, record)
        line = Line(
            record=record,
            name=name,
            quantity=quantity,
            demand=demand,
            unit_cost=self.prices.unit_cost(record, quantity),
            lifetime=lifetime.mean if lifetime else None,
            status=worst([status, said, also_said]),
            end_date=last_buy or end,
            years_left=self._years_left(record),
            age=age.mean if age else None,
            introduced=self.dates.read(record, "introduced"),
            keys=read_keys(measures, record, self.keys) if self.keys else {},
            may_be_a_heading=record.row.number in self.sifter.headings.likely_parts,
        )
        line.second_sources = [
            replace(line, status=other, end_date=None, years_left=None, second_sources=[])
            for cell in record.cells("status")[1:]
            if (other := worst([self._status(record, cell)]))
        ]
        return line

    def _quantity(self, record: Record) -> float | None:
        for role in ("quantity", "total_quantity"):
            if role in record.columns:
                listed = not record.cell(role) and row_kinds.designators(record.cell("designator"))
                if not listed or record.cell("demand"):
                    return self.measures.count(record, role)
                return float(len(listed))
        if pieces := row_kinds.pieces_named(record.cell("designator")):
            self.table.remark("There is no quantity column, so designators were counted", record)
        if all(map(row_kinds.designators, pieces)) and len(set(pieces)) < len(pieces):
            self.table.remark("A designator that a line repeats was counted once", record)
            return float(len(set(pieces)))
        return float(len(pieces)) or None  # R? and REF** stand for a piece each time

    def _end(self, record: Record, role: str) -> tuple[date | None, str | None]:
        """A date, or a status: a column "Obsolete" may hold yes and no, "EOL date" words."""
        cell = record.cell(role)
        if not cell:
            return None, None
        if (answer := yes_or_no(cell)) is False:
            return None, None
        if not any(map(str.isdigit, cell)) or answer:
            meaning = meaning_of(record.columns[role].header if answer else cell, self.status_words)
            if meaning:
                return None, meaning
        return self.dates.read(record, role), None

    def _status(self, record: Record, cell: str) -> str | None:
        meaning = meaning_of(cell, self.status_words)
        if meaning is None:
            text = f'The status "{shorten(cell, 40)}" is not known, and has no effect'
            self.table.remark(f"{text} unless bom.status_words explains it", record)
        return meaning

    def _years_left(self, record: Record) -> Span | None:
        low, likely, high = (self.measures.years(record, role) for role in FORECASTS)
        if not (low and high):
            return likely or low or (high and Span(0.0, None, high.high))
        middle = likely.mean if likely else None
        if not low.low <= (low.low if middle is None else middle) <= high.high:
            raise self.table.bad_cell(
                record,
                "min_years_to_eol",
                "is out of order: the minimum, the estimate and the maximum must not decrease.",
            )
        return Span(low.low, middle, high.high)

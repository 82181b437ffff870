"""The lines of a parts file, as it states them: nothing merged, nothing filled in."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from dmsms_dask.errors import InputError
from dmsms_dask.scenario.parts import row_kinds, vocabulary
from dmsms_dask.scenario.parts.columns import Column, Layout
from dmsms_dask.scenario.parts.dates import DateReader
from dmsms_dask.scenario.parts.grid import Hints, in_rows, some
from dmsms_dask.scenario.parts.lifecycle import STATUSES, meaning_of
from dmsms_dask.scenario.parts.measures import Measures, Span
from dmsms_dask.scenario.parts.row_kinds import Name
from dmsms_dask.scenario.parts.table import Record, Skipped, SourceTable, read_table
from dmsms_dask.scenario.parts.words import is_blank, key

NAME_ROLES = ["name", *vocabulary.NAMES]
_AMOUNTS = ["quantity", "demand", "unit_cost"]
_FORECASTS = ["min_years_to_eol", "years_to_eol", "max_years_to_eol"]
_NUMBERS = [*_AMOUNTS, "lifetime", *_FORECASTS, "age"]
_DATES = ["last_buy_date", "eol_date", "introduced"]
_VALUES = [*_NUMBERS, *_DATES, "status"]


@dataclass(slots=True)
class Line:
    row: int
    name: Name
    quantity: float | None
    demand: float | None  # per year
    unit_cost: float | None
    lifetime: float | None  # the mean, in years
    status: str | None
    end_date: date | None  # the last day to buy
    years_left: Span | None
    age: float | None
    introduced: date | None


@dataclass
class PartsFile:
    place: str
    columns: dict[str, Column]
    lines: list[Line]
    skipped: list[Skipped]
    notes: list[str]


def _complete(roles: Collection[str]) -> bool:
    names = sum(role in roles for role in NAME_ROLES)
    has_values = any(role in roles for role in (*_VALUES, "line_total"))
    return (names > 0 and has_values) or (names > 1 and "designator" in roles)


def _suits(role: str, rank: int, cells: list[str]) -> bool:
    """A vague header needs cells that fit: "Item" may be 1, 2, 3, and "Status" "Approved"."""
    if role == "status" and rank:
        return any(meaning_of(cell, {}) for cell in set(cells))
    if role in (*_DATES, "line_total", "age") or (role == "demand" and rank):
        return not cells or any(re.search(r"[\d=]", cell) for cell in cells)
    return True


LAYOUT = Layout(
    headers=vocabulary.PARTS,
    settable=["name", *_VALUES, "line_total", "currency", "fitted", "not_fitted"],
    complete=_complete,
    needs="a part's name and its quantity, demand or price",
    example="name",
    first_wins=[*NAME_ROLES, "footprint", "line_total", "currency"],
    suits=_suits,
)


def read_lines(
    path: Path, hints: Hints, status_words: Mapping[str, str] | None = None
) -> PartsFile:
    table = read_table(path, LAYOUT, hints)
    reader = _LineReader(table, status_words or {})
    lines = reader.lines()
    table.skipped.sort()
    if not lines:
        reasons = [f"row {row} ({reason})" for row, reason in table.skipped]
        detail = f" Left out: {some(reasons, 5)}." if reasons else ""
        raise InputError(f"{table.grid.place}: there are no parts below the header.{detail}")
    columns = {role: table.columns[role] for role in reader.name_roles if role in table.columns}
    columns |= {role: table.columns[role] for role in LAYOUT.settable if role in table.columns}
    return PartsFile(table.grid.place, columns, lines, table.skipped, table.notes)


class _LineReader:
    def __init__(self, table: SourceTable, status_words: Mapping[str, str]):
        self.table = table
        self.status_words = {key(word): meaning for word, meaning in status_words.items()}
        self.remarks: dict[str, list[int]] = defaultdict(list)  # note → the rows it is about
        self.roles = {role for record in table.records for role in record.columns}
        names = [role for role in NAME_ROLES if role in self.roles]
        self.name_roles = sorted(names, key=self._only_counts_lines)
        self.values = [role for role in _VALUES if role in self.roles]
        if "line_total" in self.roles and "unit_cost" not in self.roles:
            self.values.append("line_total")
        self.named = [(r, name) for r in table.records if (name := self._name_if_part(r))]
        records = [record for record, _ in self.named]
        numbers = [role for role in (*_NUMBERS, "line_total") if role in self.roles]
        self.measures = Measures(table, records, numbers)
        self.dates = DateReader(table, records, [role for role in _DATES if role in self.roles])

    def lines(self) -> list[Line]:
        lines = [line for record, name in self.named if (line := self._line(record, name))]
        if rows := self.measures.lower_bounds:
            self.remarks['A time such as ">8" was taken as 8'] = list(rows)
        self.table.notes += [f"{text} ({in_rows(rows)})." for text, rows in self.remarks.items()]
        self.table.notes += _batch_notes(self.table)
        return lines

    def _only_counts_lines(self, role: str) -> bool:
        """An "Item" of 1, 2, 3 names a part only where nothing else does."""
        cells = [cell for record in self.table.records if (cell := record.cell(role))]
        counters = sum(bool(re.fullmatch(r"\d{1,4}(?:\.\d{1,3})*\.?", cell)) for cell in cells)
        return role == "label" and counters > len(cells) / 2

    def _name_if_part(self, record: Record) -> Name | None:
        self.table.check_intact(record, ())
        name = row_kinds.name_of(record, self.name_roles)
        reason = self._why_left_out(record, name)
        if reason:
            self.table.leave_out(record.row, reason)
            return None
        assert name is not None
        self.table.check_intact(record, [name.role, *self.values])
        return name

    def _why_left_out(self, record: Record, name: Name | None) -> str | None:
        filled = [role for role in self.values if record.cell(role)]
        amounts = [role for role in _AMOUNTS if role in record.columns]
        whole = len(amounts) > 1 and all(role in filled for role in amounts)
        if row_kinds.is_total(record, whole):
            return "total"
        if name is None:
            if sum(role in filled for role in amounts) > 1:
                self.remarks["Lines with numbers but no name were left out"].append(
                    record.row.number
                )
            return "no part number or name, perhaps a total"
        if not whole and row_kinds.is_remark(name.text):
            return "a charge or a remark, not a part"
        if row_kinds.mentions_not_fitted(record):
            if row_kinds.marked_not_fitted(record):
                return "not fitted"
            text = 'Lines that only mention "DNP" or the like within other text were kept'
            self.remarks[text].append(record.row.number)
        self.table.check_intact(record, ("fitted", "not_fitted"))
        if row_kinds.flagged_not_fitted(self.table, record):
            return "not fitted"
        if not filled and not self._is_bare_part(record, name):
            return "a heading or a note, with no quantity or price"
        return None

    def _is_bare_part(self, record: Record, name: Name) -> bool:
        """A part whose numbers are all missing, which must stop a run rather than vanish."""
        numbered = name.role in row_kinds.PART_NUMBERS
        if numbered and re.fullmatch(r"\S*\d\S*", name.text[:100]):
            return True
        return sum(bool(record.cell(role)) for role in self.name_roles) > 1

    def _line(self, record: Record, name: Name) -> Line | None:
        row, measures = record.row.number, self.measures
        quantity, demand = measures.quantity(record), measures.demand(record)
        if "quantity" not in record.columns and "designator" in record.columns:
            quantity = row_kinds.count_designators(record.cell("designator"))
            self.remarks["There is no quantity column, so designators were counted"].append(row)
        if quantity == 0 and not demand:
            self.table.leave_out(record.row, "not fitted (quantity 0)")
            return None
        if row_kinds.is_mangled(name.text):
            text = "A spreadsheet has rounded part numbers to the form 1.2E+11; they are not merged"
            self.remarks[text].append(row)
        lifetime, age = measures.years(record, "lifetime"), measures.years(record, "age")
        if lifetime and lifetime.mean == 0:
            raise self.table.bad_cell(
                record,
                "lifetime",
                'is no lifetime. For a part that is gone, use the status "Obsolete".',
            )
        last_buy, end_of_life, introduced = (self.dates.read(record, role) for role in _DATES)
        return Line(
            row=row,
            name=name,
            quantity=quantity,
            demand=demand,
            unit_cost=self._unit_cost(record, quantity),
            lifetime=lifetime.mean if lifetime else None,
            status=self._status(record),
            end_date=last_buy or end_of_life,
            years_left=self._years_left(record),
            age=age.mean if age else None,
            introduced=introduced,
        )

    def _unit_cost(self, record: Record, quantity: float | None) -> float | None:
        if "unit_cost" in record.columns:
            price = self.measures.price(record, "unit_cost")
            if price and quantity and self._total_disagrees(record, price, quantity):
                text = "The line total is not quantity × unit price; the unit price was taken"
                self.remarks[text].append(record.row.number)
            return price
        total = self.measures.price(record, "line_total")
        if total is None or not quantity:
            return None
        text = "There is no unit price column, so line totals were divided by quantities"
        self.remarks[text].append(record.row.number)
        return total / quantity

    def _total_disagrees(self, record: Record, price: float, quantity: float) -> bool:
        try:
            total = self.measures.numbers.read(record, "line_total")
        except InputError:
            return False  # the column is only a cross-check
        slack = 0.005 * (quantity + 1) + 0.01 * price * quantity  # both may be rounded
        return total is not None and abs(total.values[0] - price * quantity) > slack

    def _status(self, record: Record) -> str | None:
        cell = record.cell("status")
        meaning = meaning_of(cell, self.status_words) if not is_blank(cell) else "unknown"
        if meaning is None:
            text = f'The status "{cell[:40]}" is not known and has no effect; bom.status_words can say what it means'
            self.remarks[text].append(record.row.number)
        return meaning if meaning in STATUSES else None

    def _years_left(self, record: Record) -> Span | None:
        low, likely, high = (self.measures.years(record, role) for role in _FORECASTS)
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


def _batch_notes(table: SourceTable) -> list[str]:
    """A "Board Qty: 50" above the header means that quantities may be for 50 boards."""
    pattern = r"(?:board|build|batch|production) (?:qty|quantity|size):? (\d+)"
    return [
        f'Row {row.number} says "{match[0]}". If the quantities are for {match[1]} units, '
        f"bom.demand_per_unit counts batches of {match[1]} a year."
        for row in table.titles
        if (match := re.search(pattern, " ".join(filter(None, row.cells)), re.IGNORECASE))
        and match[1].lstrip("0") not in ("", "1")
    ]

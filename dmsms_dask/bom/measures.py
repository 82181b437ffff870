"""What a numeric cell means in its column: counts, prices and times, with their units."""

import re
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from dmsms_dask.bom.factors import is_product
from dmsms_dask.bom.grid import Numeric, shorten
from dmsms_dask.bom.money import currency_in, meanings
from dmsms_dask.bom.numbers import NumberReader, Reading, Written, roughly, take_apart
from dmsms_dask.bom.row_kinds import designators
from dmsms_dask.bom.scales import (
    UnclearHeaderError,
    demand_period,
    mentions_a_multiple,
    multiple_in,
    price_scale,
)
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.units import MEASURES, PACKS, PIECES, SETS
from dmsms_dask.bom.words import (
    HOURS,
    YEARS_PER_UNIT,
    is_blank,
    key,
    keys,
    split_words,
    unit_in,
)
from dmsms_dask.errors import InputError

LONGEST_LIFE = 200  # years; more is surely hours or days
_MANY = 5
_MAY_HAVE_GAPS = ("quantity", "total_quantity", "unit_cost", "line_total")
_FAULTY = re.compile(r"[#=]|[^\w(]{0,4}[-−(]\W{0,4}\d[^*+=]*$")  # an error, a formula, or negative
_COUNTED_IN = PIECES.union(MEASURES, SETS, PACKS)
# "2 (one spare)", "9.95 + shipping", "4 plates"
_WITH_A_REMARK = re.compile(r"([$€£]?\d[^()+]{0,20}?) ?(?:\([^()]*\)|\+ ?[^\W\d]{3,}\D*)")
_OF_THINGS = re.compile(r"(\d{1,4}) (?!doz|hund|thous|mill|gross|year|month|week)([a-z]{4,})")
_PASSED_OVER = "Words after a number were passed over"
_UNPRICED = keys("included, incl, owned, already owned, already have, have, on hand, varies")
_PER_PIECES = re.compile(r"([^/]*[.,$€£][^/]*?) ?(?:/|per|for) ?([1-9]\d{0,5})(?: ?pcs?)?")
_RATES = {
    piece + per + word: years
    for piece in ("", "pcs", "units", "ea")
    for per in ("", "per")
    for word, years in YEARS_PER_UNIT.items()
    if len(word) > 1 or piece or per  # "5M" is no rate
}


class Span(NamedTuple):
    """A time in years: one value, a range, or a value within a range."""

    low: float
    likely: float | None
    high: float

    @property
    def mean(self) -> float:
        if self.likely is None:
            return (self.low + self.high) / 2
        return self.likely if self.low == self.high else (self.low + self.likely + self.high) / 3


class Price(NamedTuple):
    """`amount` is for `pieces` of `unit`, which is a measure or ""."""

    amount: float
    pieces: int
    unit: str


class Measures:
    def __init__(self, table: SourceTable, records: Sequence[Record], roles: Sequence[str]):
        self.table = table
        self.numbers = NumberReader(table, records, roles)
        plain = filter(_has_a_plain_amount, records)
        self.has_many_amounts = len(list(islice(plain, _MANY))) == _MANY

    def _is_gap(self, record: Record, role: str, text: str) -> bool:
        """Among many amounts, "a few" or "$5-8" is a gap; among few, the columns may be wrong."""
        if not self.has_many_amounts or role not in _MAY_HAVE_GAPS:
            return False
        if is_blank(text) or _FAULTY.match(text) or _is_one_number(text):
            return False
        what = "quantity" if role.endswith("quantity") else "price"
        self.table.remark(f"A {what} that is not one number counts as missing", record)
        return True

    def _without_remark(self, record: Record, cell: str) -> str | None:
        remarked = _WITH_A_REMARK.fullmatch(cell)
        if remarked and _is_one_number(remarked[1]):
            self.table.remark(_PASSED_OVER, record)
            return remarked[1]
        return None

    def count(self, record: Record, role: str) -> float | None:
        cell = record.cell(role)
        bare = self._without_remark(record, cell)
        things = _OF_THINGS.fullmatch(cell) if self.has_many_amounts else None
        if things and things[2] not in _COUNTED_IN:
            self.table.remark(_PASSED_OVER, record)
            bare = things[1]
        if self._is_gap(record, role, bare or cell):
            return None
        reading = self.single(record, role, bare)
        if reading is None:
            return None
        if reading.written.unit not in _COUNTED_IN:
            raise self._strange_unit(record, role)
        if mentions_a_multiple(record.columns[role].title):
            error = UnclearHeaderError(
                "the header may mean thousands of pieces, or the pieces for a batch. Give the "
                'pieces in one system, under a header such as "Qty"'
            )
            raise self._unclear(record, role, error)
        return reading.values[0]

    def unit_of_quantity(self, record: Record) -> str:
        written = take_apart(record.cell("quantity"))
        unit = record.cell("unit")
        return (written and written.unit) or ("" if is_blank(unit) else key(unit))

    def fraction(self, record: Record, role: str) -> float:
        """ "0.05", "5%" or "-2%"; a rate is per year."""
        cell, title = record.cell(role), record.columns[role].title
        if _header_in_hours(title) or re.search(r"\b(?:FITs?|FPMH|MTBF)\b", title):
            error = UnclearHeaderError(
                "the header is not that of a yearly rate. Convert the column"
            )
            raise self._unclear(record, role, error)
        bare = cell.removeprefix("-").removesuffix("%").strip()
        reading = self.numbers.read(
            record, role, Numeric(bare) if isinstance(cell, Numeric) else bare
        )
        if reading is None or reading.written != Written(reading.written.figures[:1], currency=""):
            raise self._strange_unit(record, role)
        percent = cell.endswith("%") or ("%" in title and not getattr(cell, "percent", False))
        years = (_header_unit(title) or 1.0) if role == "failure_rate" else 1.0
        return reading.values[0] * (-1 if cell[0] == "-" else 1) / (100 if percent else 1) / years

    def if_a_number(self, record: Record, role: str) -> float | None:
        """For a cell that is only a cross-check."""
        try:
            reading = self.numbers.read(record, role)
        except InputError:
            return None
        return reading.values[0] if reading else None

    def demand(self, record: Record) -> float | None:
        """Units per year."""
        reading = self.single(record, "demand") if "demand" in record.columns else None
        if reading is None:
            return None
        unit = reading.written.unit
        if unit not in PIECES and unit not in _RATES:
            raise self._strange_unit(record, "demand")
        title = record.columns["demand"].title
        try:
            period, is_span = (_RATES[unit], False) if unit in _RATES else demand_period(title)
        except UnclearHeaderError as error:
            raise self._unclear(record, "demand", error) from None
        if is_span and period != 1:
            text = f'"{shorten(title)}" was taken as a total, spread evenly over {period:g} years'
            self.table.remark(text, record)
        return reading.values[0] * multiple_in(title) / period

    def price(self, record: Record, role: str) -> Price | None:
        cell = record.cell(role)
        if cell[:1].isalpha() and key(cell) in (*_UNPRICED, "free"):
            return Price(0.0, 1, "") if key(cell) == "free" else None
        bare = None
        if per := _PER_PIECES.fullmatch(cell):
            bare = per[1]
        elif not re.search(r"\(.*\d", cell):  # figures in brackets may be the price's pack
            bare = self._without_remark(record, cell)
        if self._is_gap(record, role, bare or cell):
            return None
        reading = self.single(record, role, bare)
        if reading is None:
            return None
        unit = reading.written.unit.removeprefix("per") if "/" in cell or " per " in cell else ""
        if reading.written.unit not in PIECES and unit not in MEASURES:
            raise self._strange_unit(record, role)
        title = record.columns[role].title
        for sign in (
            reading.written.currency,
            _stated_currency(record.cell("currency")),
            currency_in(record.cell("price_unit")),
            _header_currency(title),
        ):
            if sign and sign not in self.table.currencies:
                self._add_currency(sign, record, role)
        try:
            multiple, subunits, pieces = price_scale(title, "pack" in record.columns)
        except UnclearHeaderError as error:
            if role != "unit_cost" or not self._totals_confirm_prices:
                raise self._unclear(record, role, error) from None
            multiple, subunits, pieces = 1, 1, 1
        if "¢" in record.cell(role):
            subunits = 100
        elif subunits > 1 and reading.written.currency:
            problem = "has a currency sign under a header in cents. Remove the one that is wrong."
            raise self.table.bad_cell(record, role, problem)
        by = unit if unit in MEASURES else _header_measure(title)
        return Price(reading.values[0] * multiple / subunits, int(per[2]) if per else pieces, by)

    @cached_property
    def _totals_confirm_prices(self) -> bool:
        """Then a price is for one of the quantity, whatever its header leaves open."""
        roles, records = ("quantity", "unit_cost", "line_total"), self.table.records[:100]
        return is_product(*([roughly(record.cell(role)) for record in records] for role in roles))

    def years(self, record: Record, role: str) -> Span | None:
        """ "<2" is 0 to 2. ">8" is 8, the only figure that it vouches for."""
        reading = self.numbers.read(record, role) if role in record.columns else None
        if reading is None:
            return None
        title, written = record.columns[role].title, reading.written
        remedy = f"ignore the column with {self.table.hints.set_role(role)}"
        if written.unit in HOURS or _header_in_hours(title):
            raise self.table.bad_cell(
                record, role, f"is a service life, not a time on the market: {remedy}."
            )
        if written.currency or (written.unit and written.unit not in YEARS_PER_UNIT):
            raise self._strange_unit(record, role)
        unit = YEARS_PER_UNIT.get(written.unit) or _header_unit(title) or 1.0
        low, high = min(reading.values) * unit, max(reading.values) * unit
        if high > LONGEST_LIFE:
            raise self.table.bad_cell(
                record,
                role,
                f'would be {high:g} years. Put the unit in the header, as in "Life (months)", or '
                f"{remedy}.",
            )
        if written.bound == ">":
            self.table.remark('A time such as ">8" was taken as its bound', record)
        low = 0.0 if written.bound == "<" else low
        return Span(low, low if low == high else None, high)

    def single(self, record: Record, role: str, instead: str | None = None) -> Reading | None:
        reading = self.numbers.read(record, role, instead)
        if reading and (len(reading.values) > 1 or reading.written.bound):
            raise self.table.bad_cell(record, role, "is a range or a bound. Write one number.")
        if reading and reading.written.currency and role in ("quantity", "demand"):
            raise self.table.bad_cell(record, role, f"is money, not a {role}. Check the columns.")
        return reading

    def _unclear(self, record: Record, role: str, error: UnclearHeaderError) -> InputError:
        return InputError(
            f"{self.table.grid.place}, column {record.columns[role]}: {error}, or ignore the "
            f"column with {self.table.hints.set_role(role)}."
        )

    def _strange_unit(self, record: Record, role: str) -> InputError:
        return self.table.bad_cell(
            record, role, f"has a unit that is not known for the {role}. Write a plain number."
        )

    def _add_currency(self, sign: str, record: Record, role: str) -> None:
        for other, row in self.table.currencies.items():
            if not meanings(sign) & meanings(other):
                raise InputError(
                    f"{self.table.place(record, role)}: mixed currencies, {sign} here and {other} "
                    f"in row {row} or its header. Convert the prices to one currency."
                )
        self.table.currencies[sign] = record.row.number


def _has_a_plain_amount(record: Record) -> bool:
    """A quantity; or without a column for that, designators or a price."""
    if _is_one_number(record.cell("quantity") or record.cell("total_quantity")):
        return True
    if "quantity" in record.columns:
        return False
    return bool(designators(record.cell("designator"))) or _is_one_number(record.cell("unit_cost"))


def _is_one_number(cell: str) -> bool:
    if isinstance(cell, Numeric):
        return True
    written = take_apart(cell)
    if written is None or len(written.figures) > 1 or written.bound:
        return False
    return written.unit in _COUNTED_IN or written.unit.removeprefix("per") in MEASURES


_header_unit = lru_cache(maxsize=256)(unit_in)


@lru_cache(maxsize=256)
def _stated_currency(cell: str) -> str:
    return "" if is_blank(cell) else currency_in(cell) or shorten(cell)


@lru_cache(maxsize=256)
def _header_measure(title: str) -> str:
    """The m of "Price per m"."""
    unit = re.search(r"(?:\bper |/ ?)([a-z]+)\b", title)
    return unit[1] if unit and unit[1] in MEASURES else ""


@lru_cache(maxsize=256)
def _header_in_hours(title: str) -> bool:
    return not HOURS.isdisjoint(split_words(title))


@lru_cache(maxsize=256)
def _header_currency(title: str) -> str:
    # The $ of "Unit$" is short for "price", in any currency, and the RS of "RS price" a supplier.
    return currency_in(re.sub(r"(?<=[a-z])\$$|\b(?:RS|FR|TL)\b", "", title))

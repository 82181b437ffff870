"""What a numeric cell means in its column: counts, prices and times, with their units."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from dmsms_dask.errors import InputError
from dmsms_dask.scenario.parts.columns import PRICE_BASIS
from dmsms_dask.scenario.parts.grid import shorten
from dmsms_dask.scenario.parts.money import currency_in, meanings
from dmsms_dask.scenario.parts.numbers import NumberReader, Reading
from dmsms_dask.scenario.parts.table import Record, SourceTable
from dmsms_dask.scenario.parts.words import (
    HOURS,
    YEARS_PER_UNIT,
    is_blank,
    keys,
    split_words,
    unit_in,
)

LONGEST_LIFE = 200  # years; more is surely hours or days
_PIECES = keys(
    "x, pc, pcs, piece, pieces, ea, each, unit, units, off, St, Stk, Stück, pz, pzas, ud, uds, шт, "
    "个, 個, 件, 只, 개, per unit, per piece"
) | {""}
_MATERIAL = keys("m, cm, mm, ft, in, g, kg, lb, oz, l, ml, set, sets, pair, pairs, roll, rolls")
_SCALES = {
    10**3: r"(?<!per )(?<!/)\b(?:k|thousands|000s?|kEUR|TEUR|kUSD)\b",
    10**6: r"[$€£] ?M\b|\bM ?[$€£]|\bmillions\b",
}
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


class Measures:
    def __init__(self, table: SourceTable, records: Sequence[Record], roles: Sequence[str]):
        self.table = table
        self.numbers = NumberReader(table, records, roles)
        self.currencies: dict[str, int] = {}  # sign → the first row with it

    def quantity(self, record: Record) -> float | None:
        reading = self._single(record, "quantity")
        if (
            reading
            and reading.written.unit not in _PIECES
            and reading.written.unit not in _MATERIAL
        ):
            raise self._strange_unit(record, "quantity")
        return reading.values[0] if reading else None

    def demand(self, record: Record) -> float | None:
        """Units per year."""
        reading = self._single(record, "demand")
        if reading is None:
            return None
        unit = reading.written.unit
        if unit not in _PIECES and unit not in _RATES:
            raise self._strange_unit(record, "demand")
        title = record.columns["demand"].title
        period = _RATES.get(unit) or _header_unit(title) or 1.0
        return reading.values[0] * _header_scale(title) / period

    def price(self, record: Record, role: str) -> float | None:
        reading = self._single(record, role)
        if reading is None:
            return None
        if reading.written.unit not in _PIECES:
            raise self._strange_unit(record, role)
        title = record.columns[role].title
        in_header, basis = _price_header(title)
        for sign in (
            reading.written.currency,
            _stated_currency(record.cell("currency")),
            in_header,
        ):
            if sign and sign not in self.currencies:
                self._add_currency(sign, record, role)
        return reading.values[0] * _header_scale(title) / basis

    def years(self, record: Record, role: str) -> Span | None:
        """ "<2" is 0 to 2. ">8" is 8, the only figure that it vouches for."""
        reading = self.numbers.read(record, role)
        if reading is None:
            return None
        title, written = record.columns[role].title, reading.written
        remedy = f"ignore the column with {self.table.hints.remedy(f'columns.{role}', '')}"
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

    def _single(self, record: Record, role: str) -> Reading | None:
        reading = self.numbers.read(record, role)
        if reading and (len(reading.values) > 1 or reading.written.bound):
            raise self.table.bad_cell(record, role, "is a range or a bound. Write one number.")
        if reading and reading.written.currency and role in ("quantity", "demand"):
            raise self.table.bad_cell(record, role, f"is money, not a {role}. Check the columns.")
        return reading

    def _strange_unit(self, record: Record, role: str) -> InputError:
        return self.table.bad_cell(
            record, role, f"has a unit that is not known for the {role}. Write a plain number."
        )

    def _add_currency(self, sign: str, record: Record, role: str) -> None:
        for other, row in self.currencies.items():
            if not meanings(sign) & meanings(other):
                raise InputError(
                    f"{self.table.place(record, role)}: mixed currencies, {sign} here and {other} "
                    f"in row {row} or its header. Convert the prices to one currency."
                )
        self.currencies[sign] = record.row.number


_header_unit = lru_cache(maxsize=256)(unit_in)


@lru_cache(maxsize=256)
def _header_scale(title: str) -> int:
    """1000 for "Cost ($K)" or "Demand (thousands)"."""
    return next((scale for scale, sign in _SCALES.items() if re.search(sign, title, re.I)), 1)


@lru_cache(maxsize=256)
def _stated_currency(cell: str) -> str:
    return "" if is_blank(cell) else currency_in(cell) or shorten(cell)


@lru_cache(maxsize=256)
def _header_in_hours(title: str) -> bool:
    return not HOURS.isdisjoint(split_words(title))


@lru_cache(maxsize=256)
def _price_header(title: str) -> tuple[str, int]:
    """The currency, and the number of pieces that a price is for ("per 100")."""
    basis = PRICE_BASIS.search(title)
    # The $ of "Unit$" is short for "price", in any currency, and the RS of "RS price" a supplier.
    sign = currency_in(re.sub(r"(?<=[a-z])\$$|\b(?:RS|FR|TL)\b", "", title))
    return sign, int(basis[1]) if basis else 1

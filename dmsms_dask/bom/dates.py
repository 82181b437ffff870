"""Dates as people write them. The order of day and month is inferred, never assumed."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

from dmsms_dask.bom.grid import UnsettledError, shorten
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.words import is_blank, key, keys

DAYS_PER_YEAR = 365.25
_MONTHS = (
    "January, Januar, Jänner, janvier, enero, gennaio, janeiro, januari, января",
    "February, Februar, février, febrero, febbraio, fevereiro, februari, февраля",
    "March, März, Mrz, mars, marzo, março, maart, mrt, марта",
    "April, avril, abril, aprile, апреля",
    "May, Mai, mayo, maggio, maio, mei, maj, мая, май",
    "June, Juni, juin, junio, giugno, junho, июня, июнь",
    "July, Juli, juillet, julio, luglio, julho, июля, июль",
    "August, août, agosto, augustus, augusti, августа",
    "September, septembre, septiembre, settembre, setembro, сентября",
    "October, Oktober, octobre, octubre, ottobre, outubro, октября",
    "November, novembre, noviembre, novembro, ноября",
    "December, Dezember, décembre, diciembre, dicembre, dezembro, декабря",
)
_MONTH_NAMES = {name: month for month, names in enumerate(_MONTHS, 1) for name in keys(names)}
_IGNORED = keys(
    "st, nd, rd, th, er, of, de, г, 年, 月, 日, 년, 월, 일, Mon, Tue, Wed, Thu, Fri, Sat, Sun, "
    "Monday, Tuesday, Wednesday, Thursday, Friday, Saturday, Sunday"
)
_TIME = re.compile(
    r"[T ]\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|[A-Z]{1,3}T)?"
    r"(?:[+-]\d\d:?\d\d)?$",
    re.I,
)
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
# What programs write for "no date": their day zero, or a day that never comes.
_NEVER = 2999
_LAST_DAY_ZERO = 1904
_PLACEHOLDERS = {date(1969, 12, 31), date(1970, 1, 1), date(2099, 12, 31)}
_ZERO = re.compile(
    r"[0 ./:-]+|12:00:00 AM|(?:0?1[./-]00?|00?[./-]0?1)[./-]00|"
    r"(?:000[01]|1601|1753|1800|1899|1900)(?:\d{4}|[./-]\w{1,3}[./-]\d\d?)|"
    r"\w{1,3}[./ -]\w{1,3}[./ -](?:0001|1601|1753|1800|1899|1900)"
)


def years_between(first: date, second: date) -> float:
    return (second - first).days / DAYS_PER_YEAR


class DateReader:
    """Reads the date columns of a table together, since they share their order."""

    def __init__(self, table: SourceTable, records: Sequence[Record], roles: Sequence[str]):
        self.table = table
        self.shown: dict[str, tuple[Record, str]] = {}
        self.serials_seen = False
        for record in records:
            for role in roles:
                if (cell := record.cell(role)) and len(found := _readings(cell)) == 1:
                    self.shown.setdefault(next(iter(found)), (record, role))
        self.shown.pop("", None)

    def read(self, record: Record, role: str) -> date | None:
        """None for a blank or a placeholder."""
        cell = record.cell(role)
        if is_blank(cell):
            return None
        day = None if _ZERO.fullmatch(_TIME.sub("", cell)) else self._date(cell, record, role)
        if day and _LAST_DAY_ZERO < day.year < _NEVER and day not in _PLACEHOLDERS:
            return day
        self.table.remark(f'The placeholder "{shorten(cell, 30)}" was taken as no date', record)
        return None

    def _date(self, cell: str, record: Record, role: str) -> date:
        if _SERIAL.fullmatch(cell):
            return self._serial(cell, record)
        found = _readings(cell)
        order = "" if "" in found or not found else self._order(found, record, role)
        if order not in found:
            remedy = self.table.hints.set_role(role)
            raise self.table.bad_cell(
                record,
                role,
                f"is not a date{f' in the order {order}' if order else ''}. Write it as "
                f"2031-12-31, or if this column does not hold that date, set {remedy}.",
            )
        return found[order]

    def _serial(self, cell: str, record: Record) -> date:
        day = self.table.grid.day_zero + timedelta(days=int(cell[:5]))
        if not self.serials_seen:
            self.serials_seen = True
            self.table.notes.append(
                f'Dates are spreadsheet day numbers: "{cell}" in row {record.row.number} is {day}.'
            )
        return day

    def _order(self, found: dict[str, date], record: Record, role: str) -> str:
        hints = self.table.hints
        if hints.date_order:
            return hints.date_order
        if {"dmy", "mdy"} <= self.shown.keys():
            other, other_role = self.shown["mdy"]
            raise self.table.bad_cell(
                *self.shown["dmy"],
                f'has the day first, but "{other.cell(other_role)}" in row {other.row.number} has '
                "the month first. Write them all one way, best as 2031-12-31.",
            )
        possible = [order for order in found if order in self.shown] or list(found)
        if len(possible) > 1 and "dmy" in possible and "." in record.cell(role)[:3]:
            return "dmy"  # no country puts the month first with dots
        if len({found[order] for order in possible}) == 1:
            return possible[0]
        choices = [f"{hints.remedy('date_order', order)} for {found[order]}" for order in possible]
        raise UnsettledError(
            f'{self.table.place(record, role)}: the date "{record.cell(role)}" is ambiguous, and '
            f"no other date shows the order of day and month. Set {', or '.join(choices)}."
        )


@lru_cache(maxsize=2**14)
def _readings(cell: str) -> dict[str, date]:
    """Order → date, for each order that gives one; the order is "" where it plays no part.

    A year, quarter or month stands for its middle.
    """
    if len(cell) > 60 or cell.startswith(("-", "<", ">")):
        return {}
    text = _TIME.sub("", unicodedata.normalize("NFKC", cell))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(r"^(\d{4})\.0$", r"\1", text))
    tokens = [t for t in map(key, re.findall(r"\d+|[^\W\d_]+", text)) if t not in _IGNORED]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    triples = _with_word(words, numbers, tokens) if words else _in_figures(numbers)
    found = {}
    for order, (year, month, day) in triples.items():
        full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
        if len(year) in (2, 4) and full >= 1900:
            try:
                found[order] = date(full, int(month), int(day))
            except (ValueError, OverflowError):
                continue
    return found


def _in_figures(numbers: list[str]) -> dict[str, tuple[str, str, str]]:
    match numbers:
        case [year] if len(year) == 4:
            return {"": (year, "7", "1")}
        case [year, month] if len(year) == 4:
            return {"": (year, month, "15")}
        case [month, year] if len(year) == 4:
            return {"": (year, month, "15")}
        case [year, month, day] if len(year) == 4:
            return {"": (year, month, day)}
        case [first, second, year]:
            return {"dmy": (year, second, first), "mdy": (year, first, second)}
    return {}


def _with_word(
    words: list[str], numbers: list[str], tokens: list[str]
) -> dict[str, tuple[str, str, str]]:
    if words == ["q"] and len(numbers) == 2:
        quarter, year = sorted(numbers, key=len)
        return {"": (year, str(3 * int(quarter) - 1), "15")}
    months = {month for name, month in _MONTH_NAMES.items() if name.startswith(words[0])}
    if len(words) > 1 or len(words[0]) < 3 or len(months) != 1:
        return {}
    month = str(months.pop())
    match numbers:
        case [year] if len(year) == 4 or tokens[0] in words:  # "Mar-29", as Excel shows a month
            return {"": (year, month, "15")}
        case [year, day] if len(year) == 4:
            return {"": (year, month, day)}
        case [day, year]:
            return {"": (year, month, day)}
    return {}

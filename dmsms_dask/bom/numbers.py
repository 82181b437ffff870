"""Numbers as people write them. A decimal mark is inferred from the file, never assumed."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import inf
from typing import NamedTuple

from dmsms_dask.bom.grid import Numeric, UnsettledError
from dmsms_dask.bom.money import CURRENCY, currency_in
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.words import is_blank, key

LARGEST = 1e15
_FIGURE = r"(?:\d[\d.,' ]*\d|\d|[.,]\d+)(?:[eE][+-]?\d{1,3})?"
_PLAIN = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_CELL = re.compile(rf"([<>≥≤~≈]?)=? ?({_FIGURE})(?: ?(?:-|–|\.\.|to) ?({_FIGURE}))?(\+?)(\D*)")
_SPELLINGS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:(?:[{other}' ]\d{{3}})+|(?:{re.escape(other)}\d\d)+"
        rf"{re.escape(other)}\d{{3}}))(?:{re.escape(mark)}\d+)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Written(NamedTuple):
    """A cell taken apart: "> 8 years", "3-5", "$1,200.50"."""

    figures: tuple[str, ...]  # two for a range
    bound: str = ""  # "<", ">" or ""
    unit: str = ""  # as a key
    currency: str = ""


class Reading(NamedTuple):
    values: tuple[float, ...]
    written: Written


class NumberReader:
    """Reads the numeric columns of a table together, since they share their decimal mark."""

    def __init__(self, table: SourceTable, records: Sequence[Record], roles: Sequence[str]):
        self.table = table
        self.evidence: dict[str, dict[str, Record]] = {role: {} for role in roles}
        for record in records:
            for role in roles:
                cell = record.cell(role)
                if cell and not isinstance(cell, Numeric) and (mark := _mark_shown(cell)):
                    self.evidence[role].setdefault(mark, record)
        self.in_file = {mark for marks in self.evidence.values() for mark in marks}
        if not self.in_file and not table.hints.decimal and table.grid.separator == ",":
            self._take_points_as_decimal(records, roles)

    def _take_points_as_decimal(self, records: Sequence[Record], roles: Sequence[str]) -> None:
        """Where commas separate the columns, a program did not write 1.234 for a thousand."""
        for record, role in product(records, roles):
            if re.search(r"\d\.\d{3}", cell := record.cell(role)):
                self.in_file.add(".")
                self.table.notes.append(
                    f'"{cell}" in row {record.row.number} was read with a decimal point, since '
                    "commas separate the columns. If it marks thousands, set "
                    f"{self.table.hints.remedy('decimal', ',')}."
                )
                return

    def read(self, record: Record, role: str, instead: str | None = None) -> Reading | None:
        """None for a blank. `instead` is the cell without signs that the caller reads itself."""
        cell = instead or record.cell(role)
        if is_blank(cell):
            return None
        if len(cell) < 15 and cell.isdecimal() and not getattr(cell, "currency", ""):
            return Reading((float(cell),), Written((cell,)))  # most cells; a short cut
        if isinstance(cell, Numeric):
            reading = Reading((float(cell),), Written((cell,), currency=cell.currency))
        elif written := take_apart(cell):
            values = tuple(self._value(figure, record, role) for figure in written.figures)
            reading = Reading(values, written)
        else:
            raise self.table.bad_cell(record, role, self._why_not(cell, role))
        if not all(0 <= value <= LARGEST for value in reading.values):
            raise self.table.bad_cell(record, role, "is negative or too large. Correct the cell.")
        return reading

    def _why_not(self, cell: str, role: str) -> str:
        if cell.startswith("#"):
            return "is a spreadsheet error. Correct the formula, or empty the cell."
        if cell.startswith("="):
            return "is a formula without a stored value. Export the values instead."
        if re.match(r"\D{0,4}[-−(]\D{0,4}\d", cell):
            return "is negative. Correct the cell, or remove the row."
        return (
            "is not a number. Correct the cell, or if this column is not the "
            f"{role}, set {self.table.hints.set_role(role)}."
        )

    def _value(self, figure: str, record: Record, role: str) -> float:
        if figure.isdigit():
            return float(figure)
        values = _values(figure)
        given = self.table.hints.decimal
        if not values or (given and given not in values):
            problem = f'with the decimal mark "{given}"' if values else "in any usual spelling"
            raise self.table.bad_cell(record, role, f"is not a number {problem}. Correct the cell.")
        if given:
            return values[given]
        shown = self.evidence[role]
        if len(shown) > 1:
            raise self.table.bad_cell(
                shown[","],
                role,
                f'has a decimal comma, but "{shown["."].cell(role)}" in row '
                f"{shown['.'].row.number} has a decimal point. Write them all one way.",
            )
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        return values[self._mark(values, figure, record, role)]

    def _mark(self, values: dict[str, float], figure: str, record: Record, role: str) -> str:
        """The mark for 1,234 or 1.234."""
        marks = set(self.evidence[role]) or self.in_file
        if len(marks) == 1:
            return next(iter(marks))
        remedy = self.table.hints.remedy
        raise UnsettledError(
            f'{self.table.place(record, role)}: "{figure}" is ambiguous, and no other number '
            f"settles the decimal mark. Set {remedy('decimal', '.')} to read it as "
            f"{values['.']:g}, or {remedy('decimal', ',')} to read it as {values[',']:g}."
        )


@lru_cache(maxsize=2**14)
def take_apart(cell: str) -> Written | None:
    if len(cell) > 60:
        return None
    if _PLAIN.fullmatch(cell):
        return Written((cell,))
    text = unicodedata.normalize("NFKC", cell).replace("’", "'").lstrip("'+xX×")
    currency = currency_in(text)
    if currency:
        text = re.sub(rf"{CURRENCY.pattern}(?:(?<=[^\W\d])\.)?", " ", text, flags=re.I).strip()
    match = _CELL.fullmatch(text.removesuffix(",-").removesuffix(".-"))
    if match is None or re.search(r"[%-]", match[5]):
        return None
    bound = {"≥": ">", "≤": "<", "~": "", "≈": ""}.get(match[1], match[1]) or (">" * bool(match[4]))
    return Written(tuple(filter(None, match.group(2, 3))), bound, key(match[5]), currency)


@lru_cache(maxsize=2**14)
def _values(figure: str) -> dict[str, float]:
    """Decimal mark → value, for each mark under which the figure is well formed."""
    if _PLAIN.fullmatch(figure) and figure[-4:-3] != "." and "." in figure:
        return {".": float(figure)}  # most prices; a short cut past the patterns
    return {
        mark: float(re.sub(rf"[^\deE+{mark}-]", "", figure).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(figure)
    }


def roughly(cell: str) -> float:
    """A cell's number under either decimal mark, or 0: enough to see how columns relate."""
    written = take_apart(cell)
    number = next(iter(_values(written.figures[0]).values()), 0.0) if written else 0.0
    return number if number < inf else 0.0


def _mark_shown(cell: str) -> str | None:
    if "." not in cell and "," not in cell and cell.isascii():
        return None
    written = take_apart(cell)
    for figure in written.figures if written else ():
        if len(values := _values(figure)) == 1:
            return next(iter(values))
        if "," in figure and cell[0] in "$£¥":  # nobody writes $1,200 for a dollar twenty
            return "."
    return None

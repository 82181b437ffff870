"""A file as rows of text, the limits on its size, and what the user can say about reading it."""

import json
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import groupby
from typing import Literal, NamedTuple

from dmsms_dask.errors import InputError
from dmsms_dask.shell import quoted as for_a_shell

MAX_ROWS = 100_000
MAX_COLUMNS = 16_384  # as in a workbook
MAX_CELLS = 10_000_000
MAX_FILE_BYTES = 100 * 10**6
MAX_UNPACKED_BYTES = 250 * 10**6
HEADER_SEARCH = 100  # the header is among this many rows that are not empty
_SHORTEST_BLOCK = 5  # lines, on average

INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")


class Indented(str):
    """Text that stands `indent` spaces from the left edge of its cell."""

    indent = 0


class Numeric(Indented):
    """A workbook's number, spelled as Python does, with the currency that its format shows."""

    currency = ""
    percent = False  # shown as a percentage, so its value is a fraction


class Unstored(str):
    """A formula whose result the workbook does not hold."""


class Row(NamedTuple):
    number: int  # as a spreadsheet program shows it
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def gist(self) -> str:
        """The first cell that is more than a count."""
        filled = [cell for cell in self.cells if cell]
        return shorten(next((c for c in filled if not c.strip(".").isdigit()), filled[0]), 40)


RowKey = Literal["skip_rows", "keep_rows"]
Score = Callable[[Sequence[Row]], int]
"""How many columns of the wanted table are recognised in a file's first rows.

0 for no table, and 1 for one that only the user's column letters make.
"""


@dataclass
class Grid:
    place: str  # the file, and its sheet, for messages
    rows: list[Row]  # those that are not empty
    separator: str | None = None  # None for a workbook
    day_zero: date = date(1899, 12, 30)  # of dates written as serial numbers
    notes: list[str] = field(default_factory=list)
    typed: bool = False  # lines of text, under a header that is not in the file
    sheet: str = ""
    block: str = ""  # the columns of one of several tables side by side, such as "G-H"
    # The first and last (row, column) of each merged cell, counted from 0.
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    skip_rows: frozenset[int] = frozenset()  # as the user says
    keep_rows: frozenset[int] = frozenset()

    def name(self, hints: "Hints") -> str:
        """What stands before the "!" of its rows; empty if it is the only table."""
        return f"{self.sheet * (len(hints.sheets) > 1)} {self.block}".strip()


class UnsettledError(InputError):
    """The file is readable, but the user has to say how: a flag or a [bom] key settles it."""


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    sheets: tuple[str, ...] = ()  # several are read as one system
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    skip_rows: tuple[str, ...] = ()  # each such as "7-9, 12"
    keep_rows: tuple[str, ...] = ()
    from_flags: bool = False
    gives_quantity: bool = False  # the scenario has one for the lines without
    lists_assemblies: bool = False  # the scenario does, so the user knows that the file has them

    def set_sheets(self, names: Sequence[str]) -> str:
        if self.from_flags or len(names) == 1:
            return " ".join(self.remedy("sheet", name) for name in names)
        return f"bom.sheet = {json.dumps(list(names), ensure_ascii=False)}"

    def remedy(self, key: str, value: str) -> str:
        """How to give a hint, the way this user gives them: a flag or a scenario key."""
        role = key.partition(".")[2]
        quoted = json.dumps(value, ensure_ascii=False)
        if not self.from_flags:
            return f"{self.called(key)} = {quoted}"
        return f"--column {role}={quoted}" if role else f"{self.called(key)} {quoted}"

    def called(self, key: str) -> str:
        return f"--{key.replace('_', '-')}" if self.from_flags else f"bom.{key}"

    def add_rows(self, key: RowKey, rows: str) -> str:
        if self.from_flags:  # in double quotes, a shell would act on the "!"
            return f"add {self.called(key)} {for_a_shell(rows)}"
        return f"set bom.{key} = {json.dumps([*getattr(self, key), rows], ensure_ascii=False)}"

    def naming(self, role: str, index: int) -> "Hints":
        return replace(self, columns={**self.columns, role: letter(index)})

    def set_role(self, role: str, index: int | None = None) -> str:
        """How to give a role to the column at `index`, or to none."""
        return self.remedy(f"columns.{role}", "" if index is None else letter(index))


def clean(text: str) -> str:
    """One line, composed accents, single spaces and nothing invisible."""
    if text.isascii() and text.isprintable() and "  " not in text:
        return text.strip()
    return _BLANKS.sub(" ", INVISIBLE.sub("", unicodedata.normalize("NFC", text))).strip()


def with_indent(text: str, indent: int = 0) -> str:
    """Cleaned, but remembering its indent, which may be a line's level."""
    cell = clean(text)
    if cell and (indent or text[0].isspace()):
        cell, margin = Indented(cell), text[: -len(text.lstrip())]
        cell.indent = indent + len(re.split("[\r\n]", margin)[0].expandtabs(4))
    return cell


def runs(numbers: Iterable[int]) -> Iterator[range]:
    """1, 2, 3, 7 → 1 to 3, and 7: the rows or columns between empty ones."""
    for _, run in groupby(enumerate(sorted(numbers)), lambda at: at[1] - at[0]):
        found = [number for _, number in run]
        yield range(found[0], found[-1] + 1)


def in_long_blocks(cells: Sequence[str]) -> bool:
    """All are filled, and each text stands in one block: they sort lines rather than name them."""
    blocks = [cell for cell, _ in groupby(cells)]
    return all(blocks) and len(set(blocks)) == len(blocks) <= len(cells) / _SHORTEST_BLOCK


def letter(index: int) -> str:
    """0 → A, 26 → AA."""
    return (letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def shorten(text: str, limit: int = 60) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "…"


def some(items: Sequence[object], limit: int = 10) -> str:
    """ "3, 4, 9 and 20 more"."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(str, items[:limit])) + more


def in_rows(numbers: Collection[int]) -> str:
    rows = sorted(set(numbers))  # an assembly in several places has its rows in each
    return f"row{'s' * (len(rows) > 1)} {some(rows)}"


def too_large(place: str, limit: str) -> InputError:
    return InputError(
        f"{place}: more than {limit}, which is the limit. Keep only the rows and columns needed."
    )


def check_size(place: str, rows: int, cells: int) -> None:
    """Stop a reader as soon as no table within the limits can come of it."""
    if rows > MAX_ROWS + HEADER_SEARCH:
        raise too_large(place, f"{MAX_ROWS:,} rows")
    if cells > MAX_CELLS:
        raise too_large(place, f"{MAX_CELLS:,} cells")

"""CSV and TSV, and text in aligned columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, islice

from dmsms_dask.bom.aligned import aligned_rows
from dmsms_dask.bom.decoding import decode
from dmsms_dask.bom.grid import (
    HEADER_SEARCH,
    MAX_COLUMNS,
    Grid,
    Hints,
    Row,
    Score,
    check_size,
    clean,
    too_large,
    with_indent,
)
from dmsms_dask.bom.typed import typed_rows
from dmsms_dask.errors import InputError

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_SPACES = " "  # in place of a separator, for aligned columns
_SAMPLE = 300_000


def read_delimited(data: bytes, place: str, hints: Hints, score: Score) -> Grid:
    text, notes = decode(data, place, hints, lambda sample: _best_separator(sample, score)[0])
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if not text.strip(_SEPARATORS + ' "\r\n'):
        return Grid(place, [])
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        known, separator = _best_separator(text, score)
        if not known and (typed := typed_rows(text, place)):
            note = "The file is no table: each line was read as a name with its count or places."
            return Grid(place, typed, ",", notes=[*notes, note], typed=True)
    check_size(place, rows=0, cells=0 if separator == _SPACES else text.count(separator))
    rows: list[Row] = []
    cells = 0
    try:
        for row in _rows(text, separator):
            rows.append(row)
            cells += len(row.cells) - 1
            check_size(place, len(rows), cells)
            if len(row.cells) > MAX_COLUMNS:
                raise too_large(place, f"{MAX_COLUMNS:,} columns")
    except csv.Error as error:
        raise InputError(
            f'{place}, row {error}: a cell opens a quotation mark (") that is not closed, or is '
            "far too long. Correct it, or export the file again."
        ) from None
    if separator == "\t" and _are_padded(rows):
        rows = [Row(row.number, [clean(cell) for cell in row.cells if cell]) for row in rows]
        notes.append("Several tabs in a row were taken for one, since they only pad the columns.")
    if separator != _SPACES:
        rows = _unquoted(rows, separator)
    return Grid(place, rows, separator, notes=notes)


def _unquoted(rows: list[Row], separator: str) -> list[Row]:
    """A spreadsheet that opened the file as one column saves each line with quotes as one cell."""
    width = len(rows[0].cells) if rows else 0
    found = list(rows)
    for at, row in enumerate(rows):
        if len(row.cells) == 1 < width and f'{separator}"' in f"{separator}{row.cells[0]}":
            with suppress(csv.Error, StopIteration):
                if len(cells := next(_rows(row.cells[0], separator)).cells) >= width:
                    found[at] = Row(row.number, cells)
    return found


def _are_padded(rows: list[Row]) -> bool:
    """Each row has as many filled cells as the header, but in other places."""
    table = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if not table or all(table[0].cells):
        return False
    places = {tuple(at for at, cell in enumerate(row.cells) if cell) for row in table}
    return len(places) > 2 and len(set(map(len, places))) == 1


def _tabs_line_up(text: str) -> bool:
    """The header is padded with tabs, and a screen shows most rows' cells under its own."""
    lines = [line for line in text.splitlines() if "\t" in line.strip()][:HEADER_SEARCH]
    if not lines or len(re.findall(r"\t\t(?=\S)", lines[0].strip())) < 2:
        return False
    header, *rows = (
        set(accumulate(len(cell.expandtabs()) for cell in re.findall(r"[^\t]*\t+", line.rstrip())))
        for line in lines
    )
    return sum(starts <= header for starts in rows) > max(len(rows) / 2, 2)


def _best_separator(text: str, score: Score) -> tuple[int, str]:
    """The one that shows most known headers, or else the most even rows, with its score."""
    merits = {}
    for separator in _SEPARATORS + _SPACES:
        head: list[Row] = []
        try:
            for row in islice(_rows(text[:_SAMPLE], separator), HEADER_SEARCH):
                head.append(row)
        except csv.Error:
            pass  # the rows before it will do; reading the whole file reports a real fault
        split = sum(len(row.cells) > 1 for row in head)
        widths = Counter(len(row.cells) for row in head if len(row.cells) > 1)
        even = max(widths.values(), default=0)  # as tabs that only pad the cells are not
        merits[separator] = score(head), split, even, sum(len(row.cells) for row in head)
    known, split, even, _ = merits["\t"]
    tabbed = known and even >= merits[_SPACES][1]  # its rows line up by chance
    if 0 < known <= merits[_SPACES][0] and even < 0.8 * split and _tabs_line_up(text[:_SAMPLE]):
        return merits[_SPACES][0], _SPACES
    if tabbed or merits[_SPACES][0] <= max(merits[separator][0] for separator in _SEPARATORS):
        del merits[_SPACES]  # only a better known header vouches for aligned columns
    best = max(merits, key=merits.__getitem__)
    return merits[best][0], best


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Raises csv.Error with the row's number."""
    if separator == _SPACES:
        yield from aligned_rows(text)
        return
    lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            lines.append(line)
            yield line

    # Spaces before a cell are its indent, unless they stand before its quotation mark.
    skip = bool(re.search(rf'(?:^|{re.escape(separator)}) +"', text, re.MULTILINE))
    number = 1
    try:
        for cells in csv.reader(remembered(), delimiter=separator, skipinitialspace=skip):
            if len(lines) > 1:  # a line break in a cell, or a stray quote that swallows rows
                tidy = [re.sub(r'" +', '"', line) for line in lines]
                list(csv.reader(tidy, delimiter=separator, skipinitialspace=True, strict=True))
            lines.clear()
            if any(cells) and any(cleaned := [_unwrap(with_indent(cell)) for cell in cells]):
                yield Row(number, cleaned)
            number += 1
    except (csv.Error, ValueError):
        raise csv.Error(number) from None


def _unwrap(cell: str) -> str:
    """Exports write ="00123" to keep a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell

"""Tell a file's format from its first bytes, whatever its name, and read it."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from dmsms_dask.bom.delimited import read_delimited
from dmsms_dask.bom.grid import MAX_FILE_BYTES, Grid, Hints, Score, too_large
from dmsms_dask.bom.workbook import read_workbook
from dmsms_dask.errors import InputError

_OTHER_FORMATS = {
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "a rich-text document",
    b"<?xml": "an XML document",
    b"<html": "a web page",
    b"<table": "a web page",
    b"<!doctype": "a web page",
    b"version https://git-lfs": "a Git LFS pointer, not the file itself",
}


def read_grids(path: Path, hints: Hints, score: Score) -> list[Grid]:
    """One, unless `hints` name several sheets.

    `score` picks the sheet, the separator and the encoding that give a table.
    """
    data = _read_bytes(path)
    start = data[:200].removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    for magic, kind in _OTHER_FORMATS.items():
        if start.startswith(magic.lower()):
            raise InputError(f"{path}: this is {kind}. Save the table as .xlsx or .csv.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        return [_split(grid, hints, score) for grid in read_workbook(data, str(path), hints, score)]
    if hints.sheets:
        raise InputError(
            f"{path}: a text file has no sheets. Remove {hints.set_sheets(hints.sheets)}."
        )
    return [read_delimited(data, str(path), hints, score)]


def _split(grid: Grid, hints: Hints, score: Score) -> Grid:
    """A CSV file that was opened with the wrong separator has each line in one cell."""
    if not grid.rows or any(len(row.cells) > 1 for row in grid.rows):
        return grid
    numbers = [0, *(row.number for row in grid.rows)]
    gaps = (following - number for number, following in pairwise(numbers))
    text = "".join("\n" * gap + row.cells[0] for gap, row in zip(gaps, grid.rows, strict=True))
    split = read_delimited(text[1:].encode(), grid.place, replace(hints, encoding=None), score)
    return replace(split, notes=grid.notes, sheet=grid.sheet) if score(split.rows) else grid


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a text file or a workbook.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: the file cannot be read ({error}).") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large(str(path), f"{MAX_FILE_BYTES // 10**6} MB")
    if not data.strip():
        raise InputError(f"{path}: the file is empty. Export it again.")
    return data

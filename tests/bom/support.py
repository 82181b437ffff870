"""Small parts files, written on the spot."""

from datetime import date
from pathlib import Path

import openpyxl

from dmsms_dask.bom.grid import Hints
from dmsms_dask.bom.lines import read_lines
from dmsms_dask.bom.merging import merge

AS_OF = date(2030, 1, 1)
CASES = Path(__file__).parent / "cases"


def write(folder, content, name="parts.csv"):
    """Text or bytes as they are; a list of rows as a workbook."""
    if isinstance(content, list):
        return workbook(folder, Parts=content)
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(folder, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(folder / "parts.xlsx")
    return folder / "parts.xlsx"


def summary(file):
    """(name, quantity, unit cost) of each merged part."""
    return [(part.name, part.quantity, part.unit_cost) for part in merge(file.lines, AS_OF)[0]]


def counts(file):
    """(name, quantity) of each merged part."""
    return [part[:2] for part in summary(file)]


def read_path(path, **hints):
    return read_lines(path, Hints(**hints))


def skip(row):
    """How a note ends that doubts whether a row is a part."""
    return f' To leave them out, set bom.skip_rows = ["{row}"].'

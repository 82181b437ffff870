"""Workbooks: .xlsx, .xls, .xlsb and .ods."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from dmsms_dask.bom.grid import (
    HEADER_SEARCH,
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    Grid,
    Hints,
    Numeric,
    Row,
    Score,
    UnsettledError,
    check_size,
    clean,
    some,
    too_large,
    with_indent,
)
from dmsms_dask.bom.sheet_values import read_sheets
from dmsms_dask.bom.words import key
from dmsms_dask.bom.xlsx_details import Place, Style, XlsxDetails
from dmsms_dask.errors import InputError

Sheet = dict[str, Any]
# What the sheet with the whole list is called, from the surest name to the vaguest.
_THE_LIST = (
    re.compile("bom|billofmaterials?|parts?list|stuckliste"),
    re.compile(
        "(?:total|overall|overview|full|complete|master|combined|consolidated|all|detail(?:ed)?)"
        "(?:bom|billofmaterials?|parts|components|list|partslist|device|system|assembly)?"
    ),
)
_ARCHIVES = {"word/document.xml": "a Word document", "Index/Document.iwa": "an Apple iWork file"}
_FEW_ROWS = 10  # as a cover sheet has
_PLAIN = Style()
_ENTRY = 128  # bytes for each stream in the directory of an .xls file


class SeveralSheetsError(UnsettledError):
    def __init__(self, message: str, sheets: Sequence[str] = ()):
        super().__init__(message)
        self.sheets = sheets


def read_workbook(data: bytes, place: str, hints: Hints, score: Score) -> list[Grid]:
    """The sheets that `hints` name, or else the one with the table."""
    try:
        return _read(data, place, hints, score)
    except InputError:
        raise
    except Exception as error:  # damage surfaces as almost any exception, from zip to XML
        raise InputError(
            f"{place}: the workbook is damaged, protected by a password, or of an unusual kind "
            f"({clean(str(error))[:200]}). Open it in a spreadsheet program and save it as .xlsx "
            "or .csv."
        ) from None


def _read(data: bytes, place: str, hints: Hints, score: Score) -> list[Grid]:
    wanted = [name.strip().casefold() for name in hints.sheets]
    if len(set(wanted)) < len(wanted):
        raise InputError(f"{place}: a sheet is named twice, so it would count twice. Name it once.")
    details = _checked_archive(data, place) if data.startswith(b"PK") else None
    data = (details and details.mended()) or _relinked(data)
    sheets = read_sheets(data, wanted, MAX_ROWS + HEADER_SEARCH, MAX_CELLS)
    for sheet in sheets:
        sheet["place"] = f'{place}, sheet "{sheet["name"]}"' if len(sheets) > 1 else place
        if sheet.get("rows", ()) is None:
            raise too_large(f'{place}, sheet "{sheet["name"]}"', f"{MAX_CELLS:,} cells")
    chosen = [_named(name, sheets, place) for name in hints.sheets]
    chosen = chosen or [_choose_sheet(sheets, place, hints, score)]
    values = [cells for sheet in chosen for _, cells in sheet["rows"]]
    titles = sum(min(len(sheet["rows"]), HEADER_SEARCH) for sheet in chosen[1:])  # at the most
    together = f"{place}, sheets {_titles(chosen)}" if len(chosen) > 1 else chosen[0]["place"]
    check_size(together, len(values) - titles, sum(map(len, values)))
    grids = [_grid(sheet, details) for sheet in chosen]
    if not hints.sheets:
        grids[0].notes += _unread(sheets, chosen[0], hints)
    return grids


def _named(name: str, sheets: list[Sheet], place: str) -> Sheet:
    for sheet in sheets:
        if sheet["name"].strip().casefold() == name.strip().casefold():
            return sheet
    raise InputError(f'{place}: there is no sheet "{name}". It has {_titles(sheets)}.')


def _unread(sheets: list[Sheet], read: Sheet, hints: Hints) -> list[str]:
    few = min(len(read["rows"]) / 2, _FEW_ROWS)
    large = [other for other in sheets if len(other.get("rows", ())) > few or other.get("table")]
    return [
        f'Sheet "{name}" was not read. If the parts are there, set {hints.remedy("sheet", name)}.'
        for name in [other["name"] for other in large if other is not read][:3]
    ]


def _grid(sheet: Sheet, details: XlsxDetails | None) -> Grid:
    values = sheet["rows"]
    grid = Grid(sheet["place"], [], sheet=clean(sheet["name"]), merged=sheet["merged"])
    if details is None:
        return replace(grid, rows=_rows(values, {}, {}))
    if numbers := details.row_numbers.get(sheet["name"]):
        values = [(numbers[number - 1], cells) for number, cells in values]
    rows = _rows(values, *details.cells(sheet["name"]))
    return replace(grid, rows=rows, day_zero=details.day_zero)


def _relinked(data: bytes) -> bytes:
    """Some programs list an .xls file's streams out of order, which calamine refuses.

    Only the stream "Workbook" is needed, so make it the only child of the directory's root.
    """
    if data.startswith(b"PK"):
        return data
    size = 2 ** data[30]  # of a sector
    root = (int.from_bytes(data[48:52], "little") + 1) * size
    at = data.find("Workbook\0".encode("utf-16-le"), root, root + size)
    if at < 0 or (at - root) % _ENTRY:
        return data
    mended = bytearray(data)
    mended[root + 76 : root + 80] = ((at - root) // _ENTRY).to_bytes(4, "little")
    mended[at + 68 : at + 76] = b"\xff" * 8  # no siblings
    return bytes(mended)


def _checked_archive(data: bytes, place: str) -> XlsxDetails | None:
    """Refuse what is too large before any XML is parsed."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = set(archive.namelist())
    if names.isdisjoint(["xl/workbook.xml", "xl/workbook.bin", "content.xml"]):
        kind = next((kind for name, kind in _ARCHIVES.items() if name in names), "a zip archive")
        raise InputError(f"{place}: this is {kind}. Save the table as .xlsx or .csv.")
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise too_large(place, f"{MAX_UNPACKED_BYTES // 10**6} MB when unpacked")
    return XlsxDetails(archive) if "xl/workbook.xml" in names else None


def _choose_sheet(sheets: list[Sheet], place: str, hints: Hints, score: Score) -> Sheet:
    shown = [sheet for sheet in sheets if "rows" in sheet]
    if not shown:
        raise InputError(f"{place}: the workbook has no sheet with cells. Export it again.")
    filled = [sheet for sheet in shown if sheet["rows"]] or shown[:1]
    for sheet in filled:
        sheet["table"] = score(_rows(sheet["rows"][:HEADER_SEARCH], {}, {}))
    tables = [sheet for sheet in filled if sheet["table"]] or filled
    for name in _THE_LIST:
        if len(titled := [sheet for sheet in tables if name.fullmatch(key(sheet["name"]))]) == 1:
            return titled[0]
    tables = [sheet for sheet in tables if sheet["table"] > 1] or tables
    if len(tables) > 1:
        raise SeveralSheetsError(
            f"{place}: the table could be on any of the sheets {_titles(tables)}. "
            f"Choose one, such as {hints.remedy('sheet', tables[0]['name'])}.",
            [sheet["name"] for sheet in tables],
        )
    return tables[0]


def _titles(sheets: list[Sheet]) -> str:
    return some([f'"{sheet["name"]}"' for sheet in sheets])


def _rows(
    values: list[tuple[int, list[Any]]], styles: dict[Place, Style], texts: dict[Place, str]
) -> list[Row]:
    rows = {
        number: [
            "" if value == "" else _text(value, styles.get((number, index), _PLAIN))
            for index, value in enumerate(cells)
        ]
        for number, cells in values
    }
    for (number, index), text in texts.items():
        cells = rows.setdefault(number, [])
        cells += [""] * (index + 1 - len(cells))
        cells[index] = text
    return [Row(number, cells) for number, cells in sorted(rows.items()) if any(cells)]


def _text(value: Any, style: Style) -> str:
    if isinstance(value, str):
        return with_indent(value, 2 * style.indent)
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    whole = abs(value) < 1e21 and value == int(value)
    number = Numeric(f"{int(value):0{style.digits}d}" if whole else repr(value))
    if style is not _PLAIN:
        number.currency, number.percent = style.currency, style.percent
        number.indent = 2 * style.indent
    return number

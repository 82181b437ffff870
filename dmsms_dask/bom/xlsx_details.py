"""What an .xlsx file holds beside its values: formats, indents, errors and unstored formulas."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple
from xml.etree import ElementTree

from dmsms_dask.bom.grid import MAX_ROWS, Unstored, clean
from dmsms_dask.bom.money import currency_in

_BUILT_IN = dict.fromkeys(["5", "6", "7", "8", "42", "44"], "$") | {"9": "%", "10": "%"}
_CELL = re.compile(rb"<c( [^<>]{0,200}?)(?<!/)>(<f\b[^<>]{0,200}>([^<]*)(?:</f>)?)?(?:<v>([^<]*))?")
_PLACE = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"')
_STYLE = re.compile(rb' s="(\d{1,6})"')
_WHOLE_ROWS = re.compile(rb'<dimension ref="\d+:\d+" ?/>')  # of LibreOffice 4; calamine refuses it
_ROW_NUMBER = re.compile(rb'(<(?:row|c) (?:[^<>]{0,200}? )?r="[A-Z]{0,3})(\d{1,7})"')


class Style(NamedTuple):
    digits: int = 1  # to which a format such as 00000 pads
    currency: str = ""
    indent: int = 0
    percent: bool = False


Place = tuple[int, int]  # a row's number and a column's index


class XlsxDetails:
    def __init__(self, archive: zipfile.ZipFile):
        self.archive = archive
        book = self._xml("xl/workbook.xml")
        targets = {
            r.get("Id"): r.get("Target", "") for r in self._xml("xl/_rels/workbook.xml.rels")
        }
        self.members = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets[value]))[1:]
            for sheet in book.iterfind(".//{*}sheet")
            for name, value in sheet.items()
            if name.endswith("}id") and value in targets
        }
        is_mac = any(p.get("date1904") in ("1", "true") for p in book.iterfind("{*}workbookPr"))
        self.day_zero = date(1904, 1, 1) if is_mac else date(1899, 12, 30)
        self.row_numbers: dict[str | None, list[int]] = {}  # of the sheets that were closed up

    def mended(self) -> bytes | None:
        """Without its empty rows, if a stray cell lies far below a table, and a bad dimension."""
        changed = {}
        for sheet, member in self.members.items():
            xml = self._read(member)
            if _WHOLE_ROWS.search(xml, 0, 10_000):
                xml = changed[member] = _WHOLE_ROWS.sub(b"", xml, count=1)
            last = _ROW_NUMBER.match(xml, max(0, xml.rfind(b"<row ")))
            if last and int(last[2]) > max(MAX_ROWS, 2 * xml.count(b"<row ")):
                numbers = sorted({int(match[2]) for match in _ROW_NUMBER.finditer(xml)})
                changed[member], self.row_numbers[sheet] = _renumbered(xml, numbers), numbers
        if not changed:
            return None
        with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
            for name in set(self.archive.namelist()):
                copy.writestr(name, changed.get(name) or self.archive.read(name))
        return file.getvalue()

    def cells(self, sheet: str) -> tuple[dict[Place, Style], dict[Place, str]]:
        """The styles that matter, and the text of the cells that have no value to read."""
        xml = self._read(self.members.get(sheet, ""))
        known = {b"%d" % at: style for at, style in enumerate(self._styles()) if style != Style()}
        styles: dict[Place, Style] = {}
        texts: dict[Place, str] = {}
        zeros: dict[Place, str] = {}
        calculated = False
        matters = known or b"<f" in xml or b't="e"' in xml
        for attributes, has_formula, formula, value in _CELL.findall(xml) if matters else ():
            style = known.get(found[1]) if (found := _STYLE.search(attributes)) else None
            is_error = b't="e"' in attributes
            if not (style or has_formula or is_error) or not (at := _PLACE.search(attributes)):
                continue
            place = int(at[2]), _index(at[1])
            if style:
                styles[place] = style
            if is_error:
                texts[place] = clean(value.decode(errors="replace"))
            elif has_formula and (value.strip(b"0") or (not value and b't="str"' in attributes)):
                calculated = True
            elif has_formula:
                text = Unstored("=" + clean(html.unescape(formula.decode(errors="replace"))))
                (zeros if value else texts)[place] = text
        # Libraries that cannot calculate store 0 for every formula.
        return styles, texts if calculated else texts | zeros

    def _styles(self) -> Iterator[Style]:
        styles = self._xml("xl/styles.xml")
        codes = {f.get("numFmtId"): f.get("formatCode") for f in styles.iterfind(".//{*}numFmt")}
        for style in styles.iterfind("{*}cellXfs/{*}xf"):
            number = style.get("numFmtId", "")
            code = codes.get(number) or _BUILT_IN.get(number, "")
            shown = re.sub(r"\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|_.|\*.", r" \1 ", code.split(";")[0])
            indents = [a.get("indent", "") for a in style if a.get("horizontal") != "right"]
            yield Style(
                len(code) if set(code) == {"0"} else 1,
                currency_in(shown.replace("\\", "")),
                sum(int(indent) for indent in indents if indent.isdecimal()),
                "%" in code,
            )

    def _read(self, member: str) -> bytes:
        return self.archive.read(member) if member in self.archive.NameToInfo else b""

    def _xml(self, member: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(member) or b"<none/>")


def _renumbered(xml: bytes, numbers: list[int]) -> bytes:
    new = {number: at for at, number in enumerate(numbers, start=1)}
    return _ROW_NUMBER.sub(lambda match: b'%s%d"' % (match[1], new[int(match[2])]), xml)


def _index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1

"""A list typed as lines of text, each with a count or designators: "4x Screw", "R1, R2: 10k"."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from dmsms_dask.bom.grid import HEADER_SEARCH, Row, check_size, clean

_BULLET = re.compile(r"^(?:[-*• ]{1,4}|\d{1,3}[.)] )")
_PIECES = r"(?:pcs?|pieces?|Stk|Stück)\.?"
_PLACE = r"[A-Z]{1,3}\d{1,3}"
_PLACES = rf"(?P<places>(?-i:{_PLACE}(?:(?:, ?|[-÷]|\.\.){_PLACE})*))"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<count>\d{{1,4}}) ?(?:[x×]|{_PIECES}) [-– ]*(?P<name>[\w(].*)",
        rf"(?P<name>\w.*?)(?: [-–]|:) (?P<count>\d{{1,3}})(?: ?[x×]| ?{_PIECES})?(?: \(.*\))?",
        r"(?P<name>\w.*?[^\d ]) \(?[x×] ?(?P<count>\d{1,3})\)?",
        rf"(?P<name>\w.*?) \((?P<count>\d{{1,3}}) ?(?:[x×]|{_PIECES})\)",
        rf"{_PLACES}(?: [-–=]|:) (?P<name>\w.*)",
    )
]
# "10 uF capacitor" and a numbered line look like this too.
_BARE_COUNT = re.compile(r"(?P<count>\d{1,2}) (?:[-–] )?(?!.*,\d+(?:,|$))(?P<name>\w.*)")
_LAST_COUNT = re.compile(r"(?P<name>\w.*?) (?P<count>\d{1,3})[x×]")  # or "Objective 40x"
_A_RATING = re.compile(r"\d+ [pnuµmck]?(?:[fhvawmkΩ]|ohms?|hz|inch)\s", re.IGNORECASE)
_A_NUMBER = re.compile(r"\W?\d[\d.,]* ?(?:\W|x|pcs?)?")
_LINKED = re.compile(r"(.*[^-–:,;| ])[-–: ]* (https?://\S+)")
_CELL_BREAK = re.compile(r"[\t;|]|,\S|  ")
_LONGEST = 300  # characters


class _Cells(NamedTuple):
    pieces: str = ""
    name: str = ""
    places: str = ""
    link: str = ""


def typed_rows(text: str, place: str) -> list[Row]:
    """Under the header that the lines imply; none for any other text."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), start=1) if line.strip()]
    forms = _forms_in([line for _, line in lines[:HEADER_SEARCH]])
    head = [_cells(line, forms) for _, line in lines[:HEADER_SEARCH]]
    counted = sum(bool(cells.pieces or cells.places) for cells in head)
    linked = sum(bool(cells.link) for cells in head)
    if max(counted, linked) <= max(0.3 * len(head), 1):
        return []
    check_size(place, len(lines), cells=0)
    header = ["Quantity", "Name", "Designator" * any(cells.places for cells in head)]
    # Among counted lines, a link alone may be to a guide.
    header += ["Link"] * (linked > 2 * counted)
    rows = [Row(number, list(_cells(line, forms)[: len(header)])) for number, line in lines]
    return [Row(0, header), *(row for row in rows if any(row.cells))]


def _forms_in(lines: Sequence[str]) -> list[re.Pattern[str]]:
    """The commonest first: "R17: 320" is a resistor among others, and "M3: 20" a count."""
    texts = list(map(_bare, lines))
    forms = sorted(_FORMS, key=lambda form: -sum(1 for _ in filter(form.fullmatch, texts)))
    counts = [int(found["count"]) for found in filter(None, map(_BARE_COUNT.fullmatch, texts))]
    numbered = 2 * sum(b == a + 1 for a, b in pairwise(counts)) > len(counts)
    counted = 2 * len(counts) > len(texts) and counts.count(1) > 1
    forms += [_BARE_COUNT] * (counted and not numbered and not any(map(_A_RATING.match, texts)))
    unlinked = [_split_off_link(text)[0] for text in texts]
    last = [found["count"] for found in filter(None, map(_LAST_COUNT.fullmatch, unlinked))]
    return forms + [_LAST_COUNT] * (2 * len(last) > len(texts) and "1" in last)


def _bare(line: str) -> str:
    """Without its bullet; empty for a table's row, which has a number in a cell of its own."""
    cells = re.split(r"[\t;|]", line.strip())
    if len(line) > _LONGEST or (cells[1:] and any(_A_NUMBER.fullmatch(c.strip()) for c in cells)):
        return ""
    return _BULLET.sub("", clean(line))


def _split_off_link(text: str) -> tuple[str, str]:
    linked = _LINKED.fullmatch(text)
    return (linked[1], linked[2]) if linked else (text, "")


def _cells(line: str, forms: Sequence[re.Pattern[str]]) -> _Cells:
    """The whole line is tried first, and then what stands before its link."""
    text = _bare(line)
    if whole := _by_form(text, forms):
        return whole
    words, link = _split_off_link(text)
    if link and (before := _by_form(words, forms)):
        return before._replace(link=link)
    if link and not _CELL_BREAK.search(line.strip().removesuffix(link).rstrip(" ")):
        return _Cells(name=words, link=link)
    return _Cells(name=clean(line))


def _by_form(text: str, forms: Sequence[re.Pattern[str]]) -> _Cells | None:
    for found in filter(None, (form.fullmatch(text) for form in forms)):
        said = found.groupdict()
        return _Cells(said.get("count", ""), said["name"], said.get("places", ""))
    return None

"""A list typed as lines of text, each with a count or designators: "4x Screw", "R1, R2: 10k"."""

import re

from dmsms_dask.bom.grid import HEADER_SEARCH, Row, check_size, clean

_BULLET = re.compile(r"^(?:[-*• ]{1,4}|\d{1,3}[.)] )")
_PIECES = r"(?:pcs?|pieces?|Stk|Stück)\.?"
_PLACE = r"[A-Z]{1,3}\d{1,3}"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<count>\d{{1,4}}) ?(?:[x×]|{_PIECES}) (?P<name>\w.*)",
        rf"(?P<name>\w.*?)(?: [-–]|:) (?P<count>\d{{1,3}})(?: ?[x×]| ?{_PIECES})?(?: \(.*\))?",
        r"(?P<name>\w.*?[^\d ]) \(?[x×] ?(?P<count>\d{1,3})\)?",
        rf"(?P<places>(?-i:{_PLACE}(?:(?:, ?|-){_PLACE})*))(?: [-–=]|:) (?P<name>\w.*)",
    )
]
_LONGEST = 300  # characters


def typed_rows(text: str, place: str) -> list[Row]:
    """Under the header that the lines imply; none for any other text."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), start=1) if line.strip()]
    head = [_cells(line) for _, line in lines[:HEADER_SEARCH]]
    if sum(bool(cells[0] or cells[2]) for cells in head) <= max(0.3 * len(head), 2):
        return []
    check_size(place, len(lines), cells=0)
    header = ["Quantity", "Name", "Designator"][: 2 + any(cells[2] for cells in head)]
    rows = [Row(number, _cells(line)) for number, line in lines]
    return [Row(0, header), *(row for row in rows if any(row.cells))]


def _cells(line: str) -> list[str]:
    """Its count, its name and its designators."""
    text = _BULLET.sub("", clean(line))
    if len(text) <= _LONGEST and not re.search(r"[\t;|]", line.strip()):
        for found in filter(None, (form.fullmatch(text) for form in _FORMS)):
            return [found.groupdict().get(cell, "") for cell in ("count", "name", "places")]
    return ["", clean(line), ""]

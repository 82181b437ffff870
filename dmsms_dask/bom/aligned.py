"""Text whose columns are lined up with spaces, as Eagle and others print their lists."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from dmsms_dask.bom.grid import HEADER_SEARCH, INVISIBLE, Row, with_indent

_RULE = re.compile(r"[-=_+ ]*")
_WIDEST = 2000  # characters
_FEWEST_COLUMNS = 3


def aligned_rows(text: str) -> Iterator[Row]:
    """Nothing unless some line of words starts columns that the lines below it keep to."""
    text = INVISIBLE.sub("", text).replace("\xa0", " ")
    lines = (
        (number, line.expandtabs().rstrip())
        for number, line in enumerate(text.splitlines(), start=1)
        if not _RULE.fullmatch(line)
    )
    head = list(islice(lines, HEADER_SEARCH))
    for at, (_, header) in enumerate(head[:20]):
        if edges := _edges(header, [line for _, line in head[at + 1 :]]):
            yield from (_cut(number, line, []) for number, line in head[:at])
            for rest in (head[at:], lines):
                yield from (_cut(number, line, edges) for number, line in rest if line)
            return


def _edges(header: str, below: list[str]) -> list[int]:
    """Where a word of the header begins, and most lines have a gap before it, and one a cell."""
    if len(below) < 2 or len(header) > _WIDEST or "  " not in header.strip():
        return []
    edges = []
    for gap in re.finditer(r"(?<=\S) +(?=\S)", header):
        edge = gap.end()
        crossing = sum(_crosses(line, edge) for line in below)
        starts = any(re.fullmatch(r" \S", line[edge - 1 : edge + 1]) for line in below)
        if crossing <= 0.1 * len(below) and (len(gap[0]) > 1 or starts):
            edges.append(edge)
        elif len(gap[0]) > 1 and len(edges) + 1 < _FEWEST_COLUMNS:
            return []  # a title; but a table's last columns may be ragged
    return edges if len(edges) + 1 >= _FEWEST_COLUMNS else []


def _crosses(line: str, edge: int) -> bool:
    return edge < len(line) and " " not in line[edge - 1 : edge + 1]


def _cut(number: int, line: str, edges: list[int]) -> Row:
    """A cell that is too long pushes the others on. A closing remark stays in one cell."""
    if (crossed := next((edge for edge in edges if _crosses(line, edge)), None)) is not None:
        push = (line + " ").index(" ", crossed) + 1 - crossed
        edges = [edge + push * (edge >= crossed) for edge in edges]
        fits = not any(_crosses(line, edge) for edge in edges) and crossed > edges[0]
        edges = edges if fits and "  " in line[:crossed].strip() else []
    cells = [line[start:stop] for start, stop in pairwise([0, *edges, len(line)])]
    return Row(number, [with_indent(cells[0]), *(with_indent(cell.strip()) for cell in cells[1:])])

"""The values of a workbook's sheets, read by calamine in a process of its own.

A damaged or very sparse workbook can make that library exhaust memory or abort, and Ctrl-C cannot
stop it. This file is also the child's script, so it imports nothing from the package.
"""

import contextlib
import pickle
import subprocess
import sys
from typing import Any

_MEMORY = 2 * 2**30


def read_sheets(data: bytes, wanted: list[str], rows: int, cells: int) -> list[dict[str, Any]]:
    """Each worksheet's name; for the `wanted` ones, or else the visible ones, also their values.

    `wanted` names are stripped and in lower case.

    `rows` holds (number, values) for the rows that are not blank, and stops just past the limit.
    It is None for a sheet that spans more than `cells`. Raises ValueError with the cause.
    """
    request = pickle.dumps((data, wanted, rows, cells, sys.path))
    done = subprocess.run([sys.executable, "-IS", __file__], input=request, capture_output=True)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        causes = [line for line in lines if not line.startswith("note:")] or ["the reader stopped"]
        raise ValueError(causes[-1].split(": ", 1)[-1])
    return pickle.loads(done.stdout)


def _sheets(data: bytes, wanted: list[str], rows: int, cells: int) -> list[dict[str, Any]]:
    import io

    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if wanted:
        chosen = [s for s in sheets if s.name.strip().casefold() in wanted]
    else:
        chosen = [s for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible] or sheets
    found: dict[str, dict[str, Any]] = {sheet.name: {"name": sheet.name} for sheet in sheets}
    for name in (sheet.name for sheet in chosen):
        try:
            sheet = book.get_sheet_by_name(name)
        except calamine.CalamineError as error:
            if "limit exceeded" not in str(error):
                raise
            found[name]["rows"] = None
            continue
        fits = sheet.height * sheet.width <= 3 * cells  # a rectangle, so mostly empty cells
        found[name]["rows"] = _filled_rows(sheet, rows) if fits else None
        found[name]["merged"] = sheet.merged_cell_ranges or []
    return list(found.values())


def _filled_rows(sheet: Any, limit: int) -> list[tuple[int, list[Any]]]:
    if sheet.start is None:
        return []
    rows = []
    for number, values in enumerate(sheet.iter_rows(), start=1):
        if values.count("") == len(values):
            continue
        while values and isinstance(values[-1], str) and not values[-1].strip():
            values.pop()
        if values:
            rows.append((number, [""] * sheet.start[1] + values))
        if len(rows) > limit:
            break
    return rows


if __name__ == "__main__":
    *arguments, sys.path[:] = pickle.load(sys.stdin.buffer)
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has the limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    pickle.dump(_sheets(*arguments), sys.stdout.buffer)

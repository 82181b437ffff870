"""`dmsms parts`: show how a parts file is read."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmsms_dask.cli import table_options as flags
from dmsms_dask.cli.options import Json
from dmsms_dask.cli.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from dmsms_dask.bom.lines import PartsFile

_TEXTS = ("name", "status", "type", "assemblies", "rows")

AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="Count dates from this day.  [default: today]")
]


def parts(
    file: flags.TableFile,
    column: flags.Columns = None,
    sheet: flags.Sheets = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
    skip_rows: flags.SkipRows = None,
    keep_rows: flags.KeepRows = None,
    as_of: AsOf = None,
    as_json: Json = False,
) -> None:
    """Show how a parts file is read: its columns, its parts and the rows left out."""
    from dmsms_dask.bom.assemblies import top_assemblies
    from dmsms_dask.bom.lines import for_a_study, read_lines
    from dmsms_dask.bom.merging import merge
    from dmsms_dask.bom.part_keys import FLAGS, unused_keys_note

    day = flags.day_from(as_of)
    hints = flags.hints_from(column, sheet, encoding, decimal, date_order, skip_rows, keep_rows)
    read = read_lines(file, hints)
    merged, conflicts = merge(read.lines, day)
    found = [
        {
            "name": part.name,
            "quantity": part.quantity,
            "demand": part.demand,
            "unit_cost": part.unit_cost,
            "status": part.status,
            "lifetime": part.lifetime,
            "remaining_life": None,
            "age": None,
            "type": next((line.type for line in part.lines if line.type), None),
            "assemblies": list(dict.fromkeys(line.path[-1] for line in part.lines if line.path)),
            "rows": list(map(flags.row_json, part.rows)),
        }
        | {key: bool(value) if key in FLAGS else value for key, value in part.keys.items()}
        | part.life_today()
        for part in merged
    ]
    assemblies = list(top_assemblies(read.lines))
    if as_json:
        reading = flags.reading_json(read.columns, read.skipped)
        print_json({"parts": found, "assemblies": assemblies} | reading)
    else:
        _show(read, found, assemblies)
    notes = read.notes + conflicts + unused_keys_note(read.offered, hints)
    for note in notes + _study_notes(for_a_study(read), None if as_of else day):
        warn(f"Note: {note}")


def _study_notes(read: "PartsFile", today: date | None) -> list[str]:
    from dmsms_dask.bom.grid import in_rows

    notes = []
    if today and any(line.has_dates for line in read.lines):
        notes.append(f"Dates are counted from today, {today}; a study uses bom.as_of.")
    if unpriced := [line.row for line in read.lines if line.unit_cost is None]:
        notes.append(f"There is no price in {in_rows(unpriced)}; a study needs bom.unit_cost.")
    if uncounted := {line.row for line in read.lines if not line.is_counted}:
        rows = in_rows(uncounted)
        notes.append(f"There is no quantity or demand in {rows}; a study needs bom.quantity.")
    return notes


def _show(read: "PartsFile", found: list[dict[str, Any]], assemblies: list[str]) -> None:
    from dmsms_dask.bom.grid import some

    say(f"{read.place}\n")
    flags.print_columns(read.columns)
    if read.unused:
        say(f"Not used: {some(read.unused, 12)}")
    filled = {key for part in found for key, value in part.items() if value not in (None, [])}
    shown = [key for key in dict.fromkeys(key for part in found for key in part) if key in filled]
    cells = ([_cell(part.get(key)) for key in shown] for part in found)
    align = "".join("<" if key in _TEXTS else ">" for key in shown)
    say()
    print_table([key.replace("_", " ") for key in shown], cells, align)
    flags.print_skipped(read.skipped)
    counts = f"Parts: {len(found):,}. Lines: {len(read.lines):,}."
    say(f"\n{counts} Rows left out: {len(read.skipped):,}.")
    if assemblies:
        say(f"Assemblies ({len(assemblies):,}): {some(assemblies, 20)}")
    for key in ("quantity", "demand"):
        pairs = [(part[key], part["unit_cost"]) for part in found]
        if products := [units * price for units, price in pairs if None not in (units, price)]:
            say(f"Sum of {key} × unit cost: {_cell(sum(products))}")


def _cell(value: Any) -> str:
    from dmsms_dask.bom.grid import some

    if isinstance(value, list):
        return some(value, 4) or "-"
    if isinstance(value, dict):
        return f"{_cell(value['low'])} to {_cell(value['high'])}"
    if isinstance(value, float):
        return f"{value:,.{4 if value >= 1 else 6}f}".rstrip("0").rstrip(".")
    return "-" if value is None else str(value)

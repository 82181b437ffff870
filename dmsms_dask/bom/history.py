"""Lifetimes from dates of introduction and discontinuance, for `dmsms fit`."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from dmsms_dask.bom import vocabulary
from dmsms_dask.bom.columns import Layout
from dmsms_dask.bom.dates import DateReader, years_between
from dmsms_dask.bom.grid import Hints
from dmsms_dask.bom.lifecycle import meaning_of
from dmsms_dask.bom.row_kinds import is_total
from dmsms_dask.bom.table import Record, SourceTable, check_named_columns, grids_with, table_in
from dmsms_dask.bom.words import key, keys, yes_or_no

_DATES = ["introduced", "discontinued"]
_STILL_SOLD = keys("still sold, still available, on sale, present, ongoing, now, today")

LAYOUT = Layout(
    headers=vocabulary.HISTORY,
    settable=[*_DATES, "status", "group"],
    complete=lambda roles: all(role in roles for role in _DATES),
    needs="dates of introduction and of discontinuance",
    example=lambda roles: "discontinued" if "introduced" in roles else "introduced",
    first_wins=["status"],
)


@dataclass
class Lifetimes:
    """In years."""

    ended: list[float] = field(default_factory=list)
    ongoing: list[float] = field(default_factory=list)  # the ages of items still sold


def read_history(
    path: Path, hints: Hints, as_of: date, by: str | None = None
) -> tuple[dict[str | None, Lifetimes], SourceTable]:
    """The lifetimes as known on `as_of`, by the values of the column `by` (or all under None)."""
    if by is not None:
        hints = replace(hints, columns={**hints.columns, "group": by})
    table = table_in(grids_with(LAYOUT, path, hints)[0], LAYOUT, hints)
    check_named_columns([table])
    records = [record for record in table.records if _is_item(table, record)]
    dates = DateReader(table, records, _DATES)
    groups: dict[str | None, Lifetimes] = {}
    spellings: dict[str, str] = {}
    for record in records:
        start = dates.read(record, "introduced")
        end = None if _says_in_words(record) else dates.read(record, "discontinued")
        if start and end and end < start:
            raise table.bad_cell(
                record,
                "discontinued",
                f"is before the introduction on {start}. Correct the dates, or swap the columns "
                f"with {hints.remedy('columns.introduced', record.columns['discontinued'].header)}"
                f" {hints.remedy('columns.discontinued', record.columns['introduced'].header)}.",
            )
        if reason := _why_left_out(record, start, end, as_of):
            table.leave_out(record.row, reason)
            continue
        assert start is not None
        name = str(record.cell("group"))
        group = spellings.setdefault(name.casefold(), name) if "group" in table.columns else None
        lifetimes = groups.setdefault(group, Lifetimes())
        if end and end <= as_of:
            lifetimes.ended.append(years_between(start, end))
        else:
            lifetimes.ongoing.append(years_between(start, as_of))
            if end:
                table.remark(f"Ends after {as_of} count as still sold", record)
    table.skipped.sort()
    if not groups:
        raise table.nothing_found("dated items")
    return groups, table


def _is_item(table: SourceTable, record: Record) -> bool:
    if is_total(record, whole=all(map(record.cell, _DATES))):
        table.leave_out(record.row, "total")
        return False
    table.check_intact(record, list(record.columns))
    return True


def _says_in_words(record: Record) -> bool:
    """ "still sold" or "Obsolete" where a date belongs."""
    cell = record.cell("discontinued")
    if yes_or_no(cell) is not None or key(cell) in _STILL_SOLD:
        return True
    return not any(map(str.isdigit, cell)) and meaning_of(cell, {}) is not None


def _why_left_out(record: Record, start: date | None, end: date | None, as_of: date) -> str | None:
    if start is None:
        return "no date of introduction"
    if start > as_of:
        return f"introduced after {as_of}"
    if end == start:
        return "introduced and discontinued on the same date"
    cell = record.cell("discontinued")
    gone = "obsolete" in (meaning_of(cell, {}), meaning_of(record.cell("status"), {}))
    if end is None and (gone or yes_or_no(cell) or key(cell) == "unknown"):
        return "discontinued, but on no known date"
    return None

"""What `dmsms parts` and `dmsms fit` share: how to read a table, and showing how it was read."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmsms_dask.cli.output import print_table, say
from dmsms_dask.errors import InputError

if TYPE_CHECKING:
    from dmsms_dask.bom.columns import Column
    from dmsms_dask.bom.grid import Hints
    from dmsms_dask.bom.table import Skipped

TableFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A CSV or TSV file, or a workbook.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=HEADER",
        help="Take this column (a header or a letter; nothing for none) for a role; repeatable.",
    ),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")]
Sheets = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="The workbook's sheet; repeat it to read several as one."),
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text's encoding, such as cp1252 or gbk.")
]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help='The decimal mark, "." or ",".')]
DateOrder = Annotated[
    str | None, typer.Option(metavar="ORDER", help="dmy or mdy, for dates such as 01/02/2030.")
]
SkipRows = Annotated[
    list[str] | None,
    typer.Option(metavar="ROWS", help="Leave out these rows, such as 7-9,12; repeatable."),
]
KeepRows = Annotated[
    list[str] | None,
    typer.Option(metavar="ROWS", help="Count these rows as parts, whatever they say; repeatable."),
]


def hints_from(
    columns: list[str] | None,
    sheets: list[str] | None,
    encoding: str | None,
    decimal: str | None,
    date_order: str | None,
    skip_rows: list[str] | None = None,
    keep_rows: list[str] | None = None,
) -> "Hints":
    from dmsms_dask.bom.grid import Hints

    if decimal not in (None, ".", ","):
        raise InputError(f'--decimal is "." or ",", not "{decimal}".')
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f'--date-order is dmy (day first) or mdy, not "{date_order}".')
    roles = {}
    for text in columns or []:
        role, equals, header = text.partition("=")
        if not equals:
            raise InputError(f'--column takes ROLE=HEADER, such as quantity=Qty, not "{text}".')
        roles[role.strip()] = header.strip()
    rows = tuple(skip_rows or ()), tuple(keep_rows or ())
    return Hints(tuple(sheets or ()), encoding, decimal, date_order, roles, *rows, from_flags=True)


def day_from(as_of: str | None) -> date:
    try:
        return date.today() if as_of is None else date.fromisoformat(as_of)
    except ValueError:
        raise InputError(f'--as-of takes a date such as 2031-12-31, not "{as_of}".') from None


def reading_json(columns: Mapping[str, "Column"], skipped: Sequence["Skipped"]) -> dict[str, Any]:
    from dmsms_dask.bom.grid import letter

    taken = [
        {"role": role, "column": letter(column.index), "header": column.title}
        for role, column in _with_public_roles(columns)
    ]
    return {
        "skipped": [{"row": row_json(row), "reason": why} for row, why in skipped],
        "columns": taken,
    }


def row_json(row: int) -> int | str:
    """A row of one of several sheets is text, such as "Frame!7"."""
    return row if type(row) is int else str(row)


def print_columns(columns: Mapping[str, "Column"]) -> None:
    rows, previous = [], None
    for role, column in _with_public_roles(columns):
        rows.append(["or else" if role == previous else role, column])
        previous = role
    print_table(["role", "column"], rows, "<<")


def print_skipped(skipped: Sequence["Skipped"]) -> None:
    if skipped:
        say()
        print_table(["row", "left out"], skipped, "><")


def _with_public_roles(columns: Mapping[str, "Column"]) -> list[tuple[str, "Column"]]:
    """Users know all the kinds of name as "name"; they come in order of preference."""
    from dmsms_dask.bom.vocabulary import NAMES

    return [
        ("name" if role in NAMES else role.split()[0], column) for role, column in columns.items()
    ]

"""`dmsms init`: a commented scenario to start from."""

import os
from pathlib import Path
from typing import Annotated

import typer

from dmsms_dask.cli import table_options as flags
from dmsms_dask.cli.options import Json
from dmsms_dask.cli.output import print_json, say, warn
from dmsms_dask.errors import InputError
from dmsms_dask.shell import quoted


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where to write scenario.toml.")
    ] = Path(),
    parts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the parts from this CSV file or workbook."),
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Copy a shipped study, such as published-table2."),
    ] = None,
    column: flags.Columns = None,
    sheet: flags.Sheets = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
    skip_rows: flags.SkipRows = None,
    keep_rows: flags.KeepRows = None,
    as_json: Json = False,
) -> None:
    """Write a commented scenario to start from. Nothing is overwritten."""
    from dmsms_dask.scenario.starter import example_files, starter_around, starter_text

    if parts is not None and example is not None:
        raise InputError("an example has its own parts; give --parts or --example, not both")
    reading = column, sheet, encoding, decimal, date_order, skip_rows, keep_rows
    if parts is None and any(reading):
        raise InputError(
            "--column, --sheet, --encoding, --decimal, --date-order, --skip-rows and --keep-rows "
            "say how to read a parts file; name it with --parts FILE"
        )
    if folder.suffix.lower() == ".toml" and not os.path.isdir(folder):
        raise InputError(f"{folder}: name a folder; the file in it is called scenario.toml")
    if os.path.isfile(folder):
        raise InputError(
            f"{folder} is a file, not a folder; "
            f"to start from a parts file, use `dmsms init --parts {quoted(folder)}`"
        )
    file = folder / "scenario.toml"
    if example is not None:
        texts = example_files(example)
    elif parts is not None:
        hints = flags.hints_from(*reading)
        texts = {file.name: starter_around(folder, parts, hints)}
    else:
        texts = {file.name: starter_text()}
    for path in (folder / name for name in texts):
        if os.path.lexists(path):
            raise InputError(f"{path} exists and is left as it is; name another folder, or move it")
    for name, text in texts.items():
        _write_new(folder / name, text)

    problem = _still_needed(file) if parts is not None else None
    if as_json:
        print_json({"scenario": str(file), "problem": problem})
        return
    say(f"Wrote {' and '.join(str(folder / name) for name in texts)}.")
    if parts is not None:
        say("Values marked ASSUMED are not from your file: replace them.")
    if problem:
        say(f"Before it can run: {problem}")
    say(f"Next: dmsms check {quoted(file)}")
    say(f"Then: dmsms run {quoted(file)} --store {quoted(folder / 'study.zarr')}")


def _write_new(file: Path, text: str) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        stream = file.open("x", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}; name another folder") from None
    try:
        with stream:
            stream.write(text)
    except OSError as error:
        file.unlink()  # half a scenario would block the next attempt
        raise InputError(f"cannot write {file}: {error.strerror}; name another folder") from None


def _still_needed(file: Path) -> str | None:
    """What the parts file leaves open, such as a missing price, which is never made up."""
    from dmsms_dask.scenario.load import load_with_notes

    try:
        _, notes = load_with_notes(file)
    except InputError as error:
        return str(error)
    for note in notes:
        warn(f"Note: {note}")
    return None

"""From the scenario's [bom] table to the [[parts]] entries that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import fmean
from typing import Any

from pydantic import ValidationError

from dmsms_dask.bom.assemblies import OTHER_PARTS, assembly_of, top_assemblies
from dmsms_dask.bom.grid import clean, in_rows, shorten, some
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.lines import PartsFile, for_a_study, read_lines
from dmsms_dask.bom.merging import merge
from dmsms_dask.bom.part_keys import unused_keys_note
from dmsms_dask.errors import InputError
from dmsms_dask.progress import tracked
from dmsms_dask.scenario.bom_entries import Entry, entries_of
from dmsms_dask.scenario.bom_keys import Bom
from dmsms_dask.scenario.costs import Fleet
from dmsms_dask.scenario.distributions import Distribution
from dmsms_dask.scenario.keys import ScenarioKeys
from dmsms_dask.scenario.known_keys import nearest
from dmsms_dask.scenario.problems import first_problem

__all__ = ["Bom", "bom_parts"]


def bom_parts(
    table: Mapping[str, Any],
    folder: Path,
    source: str,
    start_year: int | None,
    rest: ScenarioKeys | None = None,
) -> tuple[list[Entry], list[str]]:
    """The raw [bom] table → raw [[parts]] entries, and notes for the user.

    `folder` and `source` are the scenario file's, and `rest` has its assemblies and its fleet.
    The result never depends on today's date.
    """
    bom = _validated(table, source)
    fleet = rest.fleet if rest and bom.demand_per_unit is None else None
    listed = {clean(its.name).casefold(): its.name for its in rest.assemblies} if rest else {}
    hints = replace(bom.hints, lists_assemblies=bool(listed), gives_quantity=bool(bom.quantity))
    file = for_a_study(read_lines(folder / Path(bom.file).expanduser(), hints, bom.status_words))
    as_of = _as_of(bom, start_year, file, source)
    notes = list(file.notes)
    by_type = _lifetimes_by_type(file, bom, source, notes)
    notes += _fill_in_quantities(file.lines, bom)
    _check_complete(file, bom, by_type, fleet, source)
    notes += _check_assemblies(file, listed, source) + _fill_in_prices(file.lines, bom)
    rate = 1.0 if fleet else bom.demand_per_unit
    parts, conflicts = merge(file.lines, as_of, fmean(rate) if isinstance(rate, tuple) else rate)
    entries = []
    for part in tracked(f"Reading {bom.file}", parts):
        by_assembly: dict[str | None, list[Line]] = {}
        for line in part.lines:
            by_assembly.setdefault(assembly_of(line, listed), []).append(line)
        lifetime = by_type.get(part.lines[0].part, bom.lifetime)
        entries += entries_of(part, by_assembly, lifetime, bom, fleet, rest.years if rest else 1)
    if left_out := [row for row, reason in file.skipped if not reason.startswith("an assembly")]:
        notes.append(f"Left out: {in_rows(left_out)}. `dmsms parts` gives the reasons.")
    notes += unused_keys_note(file.offered, bom.hints)
    return entries, [f"{bom.file}: {note}" for note in notes + conflicts]


def _validated(table: Mapping[str, Any], source: str) -> Bom:
    try:
        return Bom.model_validate(table)
    except ValidationError as error:
        problem = first_problem(error, Bom, table)
        key = ".".join(map(str, ("bom", *problem.key)))
        raise InputError(f"{source}: {key}: {problem.text}") from None


def _as_of(bom: Bom, start_year: int | None, file: PartsFile, source: str) -> date | None:
    if bom.as_of:
        return bom.as_of
    if isinstance(start_year, int) and date.min.year <= start_year <= date.max.year:
        return date(start_year, 1, 1)
    if dated := [line.row for line in file.lines if line.has_dates]:
        raise InputError(
            f"{source}: {file.place} has dates ({in_rows(dated)}), but nothing says when the study "
            f"starts. Set bom.as_of = {date.today()}, or start_year."
        )
    return None


def _lifetimes_by_type(
    file: PartsFile, bom: Bom, source: str, notes: list[str]
) -> dict[int, Distribution]:
    """For each part whose type is in bom.lifetimes."""
    if not bom.lifetimes:
        return {}
    if "type" not in file.columns:
        raise InputError(
            f"{source}: bom.lifetimes is by part type, but no column of {file.place} is known as "
            'the type. Name it, such as bom.columns.type = "Family".'
        )
    known = {clean(name).casefold(): lifetime for name, lifetime in bom.lifetimes.items()}
    types = {line.type.casefold(): line.type for line in file.lines if line.type}
    if bom.lifetime and (others := [name for key, name in types.items() if key not in known]):
        notes.append(f"bom.lifetime applies to the types that bom.lifetimes lacks: {some(others)}.")
    return {
        x.part: known[x.type.casefold()] for x in file.lines[::-1] if x.type.casefold() in known
    }


def _check_assemblies(file: PartsFile, listed: dict[str, str], source: str) -> list[str]:
    """Refuse a line that is in none of the scenario's assemblies; otherwise give the notes."""
    if not listed:
        found = list(top_assemblies(file.lines))
        text = "are planned as one, since the scenario lists none. `dmsms init --parts` lists them"
        return [f"Its assemblies ({some(found, 5)}) {text}."] if found else []
    if lost := [line for line in file.lines if assembly_of(line, listed) is None]:
        name = lost[0].path[-1] if lost[0].path else OTHER_PARTS
        if not any(line.path for line in file.lines):
            remedy = 'Name the column that gives the assembly, as in bom.columns.assembly = "Card"'
        elif close := nearest(name, list(listed), cutoff=0.8):
            remedy = f'The file has "{name}", and the scenario "{listed[close]}": spell them alike'
        else:
            remedy = f'Add {{ name = "{name}" }} to assemblies'
        raise InputError(
            f"{source}: no assembly of the scenario holds {_listed(lost, len(file.lines))} of "
            f"{file.place}. {remedy}."
        )
    rest = listed.get(OTHER_PARTS.casefold())
    moved = [x.row for x in file.lines if rest and x.path and assembly_of(x, listed) == rest]
    return (
        [f'"{rest}" takes the assemblies that are not listed: {in_rows(moved)}.'] if moved else []
    )


def _check_complete(
    file: PartsFile, bom: Bom, by_type: Mapping[int, object], fleet: Fleet | None, source: str
) -> None:
    """Name everything that is missing at once."""
    lines = file.lines
    with_lifetime = {line.part for line in lines if line.lifetime} | by_type.keys()
    counted = [line for line in lines if line.demand is None and line.quantity is not None]
    in_service = fleet and fleet.size and fleet.failure_rate is None
    gaps = [
        (
            "price",
            [line for line in lines if line.unit_cost is None and bom.unit_cost is None],
            "Fill them in, or set a default with bom.unit_cost.",
        ),
        (
            "lifetime",
            [x for x in lines if x.part not in with_lifetime and bom.lifetime is None],
            'Set a default, such as bom.lifetime = { dist = "weibull", shape = 2, scale = 9 }.',
        ),
        (
            "demand",
            counted if bom.demand_per_unit is None and not fleet else [],
            "Set bom.demand_per_unit: the annual demand is the quantity times it. Or add [fleet].",
        ),
        (
            "failure rate",
            [line for line in counted if in_service and "failure_rate" not in line.keys],
            "Set fleet.failure_rate, or name a column with bom.columns.failure_rate.",
        ),
        (
            "quantity or demand",
            [line for line in lines if not line.is_counted],
            "Fill them in, name the column with bom.columns.quantity or bom.columns.demand, or set "
            "a default with bom.quantity.",
        ),
    ]
    problems = [
        f"no {what} in {_listed(found, len(lines))}. {remedy}"
        for what, found, remedy in gaps
        if found
    ]
    if problems:
        raise InputError(f"{source}: {file.place} has " + "\nIt also has ".join(problems))
    if bom.columns.get("failure_rate") and not fleet:
        raise InputError(
            f"{source}: bom.columns.failure_rate has no effect unless demand comes from a fleet. "
            "Add [fleet] with builds and size, and remove bom.demand_per_unit."
        )


def _listed(lines: Sequence[Line], total: int) -> str:
    rows = some([f"{line.row} ({shorten(line.name.text, 30)})" for line in lines])
    count = f"{len(lines):,} of its {total:,} lines"
    return f"{count}: row{'s' * (len(lines) > 1)} {rows}"


def _fill_in_quantities(lines: list[Line], bom: Bom) -> list[str]:
    uncounted = [line for line in lines if bom.quantity and not line.is_counted]
    for line in uncounted:
        line.quantity = bom.quantity
    rows = {line.row for line in uncounted}
    return [f"bom.quantity is the quantity in {in_rows(rows)}."] if rows else []


def _fill_in_prices(lines: list[Line], bom: Bom) -> list[str]:
    unpriced = [line for line in lines if line.unit_cost is None]
    for line in unpriced:
        line.unit_cost = bom.unit_cost
    rows = [line.row for line in unpriced]
    return [f"bom.unit_cost is the price in {in_rows(rows)}."] if rows else []

"""What `dmsms init --parts FILE` writes for that file: its assemblies and its [bom] table."""

import json
import textwrap
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from dmsms_dask.bom.assemblies import top_assemblies
from dmsms_dask.bom.grid import Hints, UnsettledError, clean, in_rows, letter
from dmsms_dask.bom.lines import PartsFile, for_a_study, read_lines
from dmsms_dask.scenario.keys import MAX_ASSEMBLIES

_DEMAND = """\
# ASSUMED: replace it. A part's annual demand is its quantity in the file times this.
# For demand from builds and failures, remove it and add a [fleet] table.
demand_per_unit = 100"""
_FLEET = """
# A part's annual demand is its quantity times (builds + size * failure rate).
[fleet]
builds = 0                # ASSUMED: systems built in a year; or a list, one value per year
size = 100                # ASSUMED: systems in service; or a list
failure_rate = 0.02       # ASSUMED: of one fitted part in a year, where the file gives none"""
_WEIBULL = '{ dist = "weibull", shape = 2, scale = 9 }'
_LIFETIME = f"""\
# ASSUMED: replace it. Years on the market, where the file gives none; see `dmsms fit`.
lifetime = {_WEIBULL}"""
_STATUS = """\
# Years left on the market by status, where the file has no forecast. These are the defaults.
# remaining_life = { nrnd = 2, last_time_buy = 0.5, obsolete = 0 }"""
_COLUMNS = """
# A role's column, by header or letter, or "" for none. `dmsms parts` shows those it takes.
[bom.columns]
# quantity = "Qty\""""
_ASSEMBLIES = """\
# The assemblies in the parts file; each gets its own schedule. Remove the list to plan the system
# as one, or name deeper assemblies: a line goes to the nearest one above it. refresh_cost is the
# cost of redesigning one, and lead_time may be added. [refresh] cost is shared by each date.
assemblies = ["""
_MOST_TYPES = 30


class Template(NamedTuple):
    assemblies: str  # for the top of the scenario
    tables: str  # for its end


def bom_template(file: Path, relative_name: str, hints: Hints) -> Template:
    """Commented TOML with the keys that this file needs. No price is ever made up."""
    head = "\n".join(["[bom]", f"file = {quoted(relative_name)}", *_spellings(hints)])
    columns = [_COLUMNS, *(f"{role} = {quoted(title)}" for role, title in hints.columns.items())]
    hints = replace(hints, from_flags=False, lists_assemblies=True)
    try:
        read = for_a_study(read_lines(file, hints))
    except UnsettledError as error:  # a key settles it, and keys go into this very table
        blocks = [head, _comment(f"TO SETTLE FIRST: {error}"), _DEMAND, _LIFETIME, _as_of()]
        return Template("", "\n".join([*blocks, *columns, ""]))
    keys = {role: offer.sure for role, offer in read.offered.items()}
    counted = any(line.demand is None for line in read.lines)
    rated = keys.get("failure_rate") or hints.columns.get("failure_rate")
    from_fleet = keys["failure_rate"] = counted and bool(rated)
    blocks = [head, *(_comment(note) for note in read.notes)]
    blocks += [_DEMAND] * (counted and not from_fleet) + _needed(read) + _types(read) + columns
    for role, (column, _) in read.offered.items():
        unique = sum(other.title == column.title for other in read.unused) == 1
        line = f"{role} = {quoted(column.title if unique else letter(column.index))}"
        blocks.append(line if keys[role] else f"# {line}  # only if it is yours, not a seller's")
    return Template(_assemblies(read), "\n".join(blocks + [_FLEET] * from_fleet) + "\n")


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _spellings(hints: Hints) -> list[str]:
    """The keys for the flags that were given."""
    given = {"encoding": hints.encoding, "decimal": hints.decimal, "date_order": hints.date_order}
    lines = [f"{key} = {quoted(value)}" for key, value in given.items() if value]
    if sheets := ", ".join(map(quoted, hints.sheets)):
        lines.append(f"sheet = [{sheets}]" if len(hints.sheets) > 1 else f"sheet = {sheets}")
    for key, rows in (("skip_rows", hints.skip_rows), ("keep_rows", hints.keep_rows)):
        lines += [f"{key} = [{', '.join(map(quoted, rows))}]"] * bool(rows)
    return lines


def _assemblies(file: PartsFile) -> str:
    found = top_assemblies(file.lines)
    if not 0 < len(found) <= MAX_ASSEMBLIES:
        return ""
    entries = []
    for name, count in found.items():
        cost = file.refresh_costs.get(name)
        stated, source = (
            ("50_000", "ASSUMED cost") if cost is None else (f"{cost:_.15g}", "from the file")
        )
        lines = f"{count:,} line{'s' * (count > 1)}"
        entries.append(
            f"  {{ name = {quoted(name)}, refresh_cost = {stated} }},  # {source}; {lines}"
        )
    return "\n".join(["", _ASSEMBLIES, *entries, "]", ""])


def _needed(file: PartsFile) -> list[str]:
    lines = file.lines
    blocks = [_LIFETIME] * any(line.lifetime is None for line in lines)
    if unpriced := [line.row for line in lines if line.unit_cost is None]:
        text = f"NEEDED: there is no price in {in_rows(unpriced)}. Fill it in, or set a default:"
        blocks += [_comment(text), "# unit_cost = 1.00"]
    if uncounted := {line.row for line in lines if not line.is_counted}:
        text = f"NEEDED: a quantity for {in_rows(uncounted)}. Fill it in, or set a default:"
        blocks += [_comment(text), "# quantity = 1"]
    if any(line.has_dates for line in lines):
        blocks.append(_as_of())
    if any(line.status for line in lines):
        blocks.append(_STATUS)
    return blocks


def _types(file: PartsFile) -> list[str]:
    types = Counter(line.type for line in file.lines if line.type and line.lifetime is None)
    entries = [f"# {quoted(name)} = {_WEIBULL}" for name, _ in types.most_common(_MOST_TYPES)]
    head = "\n# Lifetimes by part type, as `dmsms fit --by` prints them.\n[bom.lifetimes]"
    return [head, *entries] if entries else []


def _as_of() -> str:
    return f"# The file's dates are counted from this day.\nas_of = {date.today()}"


def _comment(text: str) -> str:
    plain = clean(text.encode(errors="replace").decode())
    return textwrap.fill(plain, 98, initial_indent="# ", subsequent_indent="# ")

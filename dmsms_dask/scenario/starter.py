"""The text of a new scenario: the commented starter, or one of the shipped examples."""

import os
from importlib import resources
from pathlib import Path

from dmsms_dask.bom.grid import Hints
from dmsms_dask.errors import InputError
from dmsms_dask.scenario.known_keys import nearest

_SETTINGS = """\
# Times are years, unless text gives a unit: "18 months". Money is in one currency, whichever.
# Values marked ASSUMED only make this file run: replace them with your own.
name = {name}
horizon = 10              # ASSUMED: years to plan for
discount_rate = 0.05      # ASSUMED: continuous, per year; 0.05 is 5%
# start_year = 2030       # labels tables and figures with calendar years
# step = "6 months"       # time between decisions; one year if left out
{assemblies}
[refresh]
cost = 20_000             # ASSUMED: one refresh; or a list, one value per decision
scope = "obsolete"        # a refresh keeps the parts that are still sold; "all" replaces every one
# lookahead = 1           # also replace those that will go within this many years
# lead_time = 1           # years of work before a refresh is fielded
# at_horizon = true       # also pay for a refresh at the horizon

[buy]
routine_purchases = true  # parts cost money while they are on the market too

# [budget]
# yearly = 250_000        # a cap on each year's spend; or a list, one value per year
# yearly_penalty = 2      # each unit of money above it counts this much more

[selection]
# The tournament picks within delta of the best strategy that it simulates, with probability
# 1 - alpha0 - alpha1. Its proof needs mean costs that are close to normal; leave out n0, and
# the first stage is sized for that. Halving delta takes about four times the replications.
procedure = "tournament"
delta = 2_000             # ASSUMED: the smallest difference in expected cost that matters
alpha0 = 0.05
alpha1 = 0.05
seed = 1

[constraints]
# Simulate only the strategies that could be the best. The result says whether that was proved
# for all the others, or gives the gap that is left.
shortlist = "auto"
# min_gap = 2             # years between two refreshes
# max_gap = 6             # longest time without one, from today to the horizon
# min_refreshes = 1
# max_refreshes = 4
# required = [5]          # years after the start
# forbidden = [1, 9]

"""
_PARTS = """\
# One table for each part; these three are made up. `dmsms init --parts FILE` starts from a
# spreadsheet instead. A lifetime is how long a new part stays on the market: exponential (mean),
# weibull (shape, scale), lognormal, gamma or normal (mean, sd), uniform (low, high),
# triangular (low, mode, high), fixed (value) or empirical (values).
[[parts]]
name = "processor"
demand = 200              # units per year; or a list, one value per year
unit_cost = 85            # or a list, one value per year
lifetime = { dist = "weibull", shape = 2, scale = 6 }
age = 2                   # optional: today's part has been on the market this long

[[parts]]
name = "memory"
demand = 800
unit_cost = 12
lifetime = { dist = "exponential", mean = "48 months" }

[[parts]]
name = "display"
demand = 100
unit_cost = 140
lifetime = { dist = "triangular", low = 3, mode = 5, high = 9 }
remaining_life = 1.5      # optional, instead of age: a time or a distribution; 0 is obsolete now
stock = 40                # optional: units of today's part on hand
"""


def starter_text() -> str:
    """A scenario with made-up parts."""
    return _SETTINGS.format(name='"My system"', assemblies="") + _PARTS


def starter_around(folder: Path, parts_file: Path, hints: Hints) -> str:
    """A scenario for a parts file, to be saved in `folder`."""
    from dmsms_dask.scenario.bom_template import bom_template, quoted

    path = _path_from(folder, parts_file)
    if path != path.encode(errors="replace").decode():
        raise InputError(
            f"{path.encode(errors='backslashreplace').decode()}: this name is not in UTF-8, so a "
            "scenario cannot hold it; rename the file or its folder"
        )
    assemblies, tables = bom_template(parts_file, path, hints)
    return _SETTINGS.format(name=quoted(parts_file.stem), assemblies=assemblies) + tables


def example_files(name: str) -> dict[str, str]:
    """File name → text: the scenario, and the parts file if it has one."""
    shipped = {f.name: f for f in resources.files("dmsms_dask").joinpath("examples").iterdir()}
    examples = [file.removesuffix(".toml") for file in shipped if file.endswith(".toml")]
    if (stem := name.removesuffix(".toml")) in examples:
        copies = {"scenario.toml": f"{stem}.toml", f"{stem}.csv": f"{stem}.csv"}
        return {
            to: shipped[f].read_text(encoding="utf-8") for to, f in copies.items() if f in shipped
        }
    match = nearest(name, examples)
    guess = f"did you mean {match}? The" if match else "the"
    raise InputError(
        f'no example is called "{name}"; {guess} examples are {", ".join(sorted(examples))}'
    )


def _path_from(folder: Path, file: Path) -> str:
    """Relative, so that the two can move together, unless they have no folder in common."""
    target, start = file.parent.resolve() / file.name, folder.resolve()
    if target.parts[:2] != start.parts[:2]:
        return target.as_posix()
    return Path(os.path.relpath(target, start)).as_posix()

"""`dmsms fit`: lifetime distributions from dates of introduction and discontinuance."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmsms_dask.cli import table_options as flags
from dmsms_dask.cli.options import Json
from dmsms_dask.cli.output import print_json, print_table, say, warn
from dmsms_dask.errors import InputError

if TYPE_CHECKING:
    from dmsms_dask.bom.history import Lifetimes

_FEW = 10

By = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="Fit each value of this column by itself.")
]
AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="The day when items without an end were still sold.  [default: today]"
    ),
]


def fit(
    file: flags.TableFile,
    by: By = None,
    as_of: AsOf = None,
    column: flags.Columns = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    date_order: flags.DateOrder = None,
    as_json: Json = False,
) -> None:
    """Fit lifetime distributions to dates of introduction and discontinuance."""
    from dmsms_dask.bom.history import read_history

    day = flags.day_from(as_of)
    hints = flags.hints_from(column, None if sheet is None else [sheet], encoding, None, date_order)
    lifetimes, table = read_history(file, hints, day, by)
    groups = [_fitted(name, group) for name, group in lifetimes.items()]
    if not any(group["fits"] for group in groups):
        most = max(groups, key=lambda group: group["items"] - group["still_sold"])
        where = f' even in the group "{most["group"]}"' if by else ""
        remedy = "Add items, or leave out --by." if by else "Add items that were discontinued."
        raise InputError(f"{table.grid.place}: too few data{where}. {most['note']} {remedy}")
    by_type = {"lifetimes": _table_by_type(groups)} if by else {}
    if as_json:
        reading = flags.reading_json(table.columns, table.skipped)
        print_json({"as_of": day.isoformat(), "groups": groups} | by_type | reading)
    else:
        say(f"{table.grid.place}, as of {day}. Times are in years.\n")
        flags.print_columns(table.columns)
        flags.print_skipped(table.skipped)
        for group in groups:
            _show(group)
        if by:
            say(f"\nThe best of each, for a parts file's types:\n\n{by_type['lifetimes']}")
    if as_of is None and any(group["still_sold"] for group in groups):
        warn(f"Note: Items without an end count as still sold today, {day}; see --as-of.")
    for note in table.all_notes():
        warn(f"Note: {note}")


def _fitted(name: str | None, lifetimes: "Lifetimes") -> dict[str, Any]:
    from dmsms_dask.model.fitting import MIN_ENDED, fit_lifetimes

    ended, ongoing = lifetimes.ended, lifetimes.ongoing
    fits = fit_lifetimes(ended, ongoing) if len(ended) >= MIN_ENDED else []
    note = None
    if not fits:
        note = f"A fit needs {MIN_ENDED} discontinued items, and there are {len(ended)}."
    elif len(fits) == 1:
        note = "The lifetimes are all alike, so only the exponential can be fitted; consider fixed."
    elif len(ended) < _FEW:
        note = f"With only {len(ended)} discontinued items, the fit is rough."
    return {
        "group": name,
        "items": len(ended) + len(ongoing),
        "still_sold": len(ongoing),
        "note": note,
        "fits": [
            {"dist": one.dist, "mean": one.mean, **one.parameters}
            | {
                "log_likelihood": one.log_likelihood,
                "aic": one.aic,
                "line": _line(one.dist, one.parameters),
            }
            for one in fits
        ],
    }


def _line(dist: str, parameters: dict[str, float]) -> str:
    values = ", ".join(f"{name} = {value:.4g}" for name, value in parameters.items())
    return f'lifetime = {{ dist = "{dist}", {values} }}'


def _table_by_type(groups: list[dict[str, Any]]) -> str:
    from dmsms_dask.scenario.bom_template import quoted

    entries = [
        quoted(group["group"]) + group["fits"][0]["line"].removeprefix("lifetime")
        for group in groups
        if group["fits"] and group["group"]
    ]
    return "\n".join(["[bom.lifetimes]", *entries])


def _show(group: dict[str, Any]) -> None:
    name = "All" if group["group"] is None else group["group"] or "(blank)"
    count = f"{group['items']:,} item{'s' * (group['items'] > 1)}"
    say(f"\n{name}: {count}, {group['still_sold']:,} still sold")
    if fits := group["fits"]:
        rows = [
            [f"{f['aic']:.1f}", f"{f['aic'] - fits[0]['aic']:.1f}", f"{f['mean']:.2f}", f["line"]]
            for f in fits
        ]
        print_table(["AIC", "behind", "mean", "to paste, the best first"], rows, ">>><")
    if group["note"]:
        say(group["note"])

"""The report as one HTML page that needs no other file."""

from base64 import b64encode
from dataclasses import replace
from functools import partial
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from dmsms_dask.report import prose, tables
from dmsms_dask.report.assumptions import assumptions, commands, inputs, scenario_file
from dmsms_dask.report.figures import KINDS, why_not
from dmsms_dask.report.findings import Findings
from dmsms_dask.report.map_data import map_data
from dmsms_dask.report.svg import to_svg
from dmsms_dask.report.text import percent, title_of
from dmsms_dask.version import __version__

_SECTIONS = {
    "What to expect": ("spend", "distribution", "parts", "timeline"),
    "Why this choice": ("calendar", "decisions", "ranking", "map"),
}
_STRATEGIES_LISTED, _PARTS_LISTED = 15, 25
_LONGEST_BIT_STRING = 14
_LONGEST_SCENARIO = 1_000_000  # characters


def page(findings: Findings) -> bytes:
    script, zooms = _template("map.js"), findings.has_schedules and findings.study.k > 1
    scenario = scenario_file(findings.scenario) if findings.has_schedules else ""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    html = environment.from_string(_template("page.html")).render(
        title=title_of(findings.study),
        headline=prose.headline(findings),
        figures=[(name, findings.money(amount)) for name, amount in prose.key_figures(findings)],
        paragraphs=prose.recommendation(findings),
        warnings=findings.study.warnings,
        sections={title: _figures(findings, kinds) for title, kinds in _SECTIONS.items()},
        map=map_data(findings) if zooms else None,
        tables=_tables(findings),
        assumptions=assumptions(findings),
        inputs=inputs(findings, _PARTS_LISTED) if findings.has_parts else None,
        commands=commands(findings),
        scenario=scenario if len(scenario) <= _LONGEST_SCENARIO else "",
        cell=partial(_cell, findings),
        version=__version__,
        style=Markup(_template("page.css")),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )
    return html.encode(errors="replace")


def _template(name: str) -> str:
    return (files("dmsms_dask.report") / "templates" / name).read_text(encoding="utf-8")


def _figures(findings: Findings, kinds: tuple[str, ...]) -> list[dict[str, Any]]:
    figures, captions = [], prose.captions(findings)
    for kind in kinds:
        compares = kind in _SECTIONS["Why this choice"]
        said_by_calendar = kind == "ranking" and findings.has_schedules
        if why_not(findings, kind) or said_by_calendar or (compares and findings.study.k == 1):
            continue
        figure = {"kind": kind, "caption": captions[kind], "title": "Strategy map", "svg": None}
        if not (kind == "map" and findings.has_schedules):  # the script draws that one
            chart = KINDS[kind][0](findings)
            figure |= {"title": chart.title, "svg": Markup(to_svg(chart))}
        figures.append(figure)
    return figures


def _tables(findings: Findings) -> list[tables.Table]:
    ranked = tables.strategies(findings, _STRATEGIES_LISTED)
    long = findings.has_schedules and not 0 < len(findings.pick) <= _LONGEST_BIT_STRING
    left_out = {"survivor", "strategy"} if long else {"survivor"}
    shown = [replace(ranked, columns=[c for c in ranked.columns if c.key not in left_out])]
    if findings.has_parts:
        shown += [tables.spend(findings), tables.parts(findings, _PARTS_LISTED)]
    return shown


def _cell(findings: Findings, value: Any, kind: tables.Kind) -> str:
    if value is None or isinstance(value, str):
        return "–" if value is None else value
    if kind in ("money", "share"):
        return findings.money(value) if kind == "money" else percent(value, 1)
    return format(value, {"count": ",.0f", "time": ".1f", "year": ".12g"}.get(kind, ",.10g"))

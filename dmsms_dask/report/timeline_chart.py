"""The timeline (the paper's Figures 1 and 2): one replication of each strategy, side by side."""

from collections.abc import Iterable, Iterator

import numpy as np

from dmsms_dask.errors import InputError
from dmsms_dask.model.plan import plan
from dmsms_dask.model.timeline import Life, Timeline, timeline
from dmsms_dask.report import chart
from dmsms_dask.report.chart import Axis, Boxes, Chart, Lines, Note
from dmsms_dask.report.findings import Findings
from dmsms_dask.report.schedule_charts import ROW
from dmsms_dask.report.text import counted, label

_MOST_STRATEGIES, _MOST_PARTS = 3, 10
_CANDIDATES = 31  # replications, of which the one of median cost is drawn
_GAP = 0.09  # between panels, as a share of one
_COLOURS = {"buy": chart.ORANGE, "substitute": chart.GREEN, "reengineering": chart.SKY}
_NAMES = {
    chart.ORANGE: "Covered by a lifetime buy",
    chart.GREEN: "By a substitute",
    chart.SKY: "By re-engineering",
    chart.INK: "On the market",
    chart.RED: "Refresh",
}


def timelines(
    findings: Findings, strategies: Iterable[str] | None = None, replication: int | None = None
) -> Chart:
    """By default the pick beside never refreshing, each in a replication of typical cost."""
    scenario = findings.scenario
    named = _compared(findings) if strategies is None else _checked(strategies)
    shown = np.argsort(-findings.plan.parts.cost, kind="stable")[:_MOST_PARTS].tolist()
    y = chart.rows([label(scenario.parts[i].name) for i in shown], headroom=1.6)
    time, stride = chart.years(scenario, 12 // len(named) + 2), scenario.horizon * (1 + _GAP)
    shapes: list[Lines | Boxes] = []
    notes, ticks = [], []
    for panel, strategy in enumerate(named):
        number = _typical(findings, strategy) if replication is None else replication
        events, left = timeline(scenario, strategy, number), panel * stride
        shapes += _panel(events, shown, left, y)
        ticks += [(left + at, text) for at, text in time.ticks or []]
        heading = label(_heading(findings, events), 96 // len(named))
        cost = f"Replication {number}: cost {findings.money(events.cost)}"
        notes.append(Note(left, y.end, heading, align="left", lift=-9, bold=True))
        notes.append(Note(left, y.end, cost, chart.MUTED, "left", lift=-25))
    title = "One possible future, part by part"
    if len(shown) < len(scenario.parts):
        title += f" (the {len(shown)} costliest of {len(scenario.parts):,})"
    x = Axis(time.title, -0.01 * stride, (len(named) - _GAP + 0.02) * stride, ticks)
    return Chart(title, x, y, chart.by_colour(shapes, _NAMES), notes, (ROW + 2) * (len(shown) + 2))


def _compared(findings: Findings) -> list[str]:
    if "1" in findings.pick:
        return [findings.pick, "0" * len(findings.pick)]
    return list(dict.fromkeys([findings.pick, *findings.cheapest]))[:2]


def _checked(strategies: Iterable[str]) -> list[str]:
    is_list = isinstance(strategies, Iterable) and not isinstance(strategies, str)
    named: list = list(strategies) if is_list else [strategies]
    if not 1 <= len(named) <= _MOST_STRATEGIES:
        raise InputError(
            f"a timeline shows 1 to {_MOST_STRATEGIES} strategies side by side, not {len(named)}; "
            "draw several figures for more"
        )
    return named


def _typical(findings: Findings, strategy: str) -> int:
    costs = plan(findings.scenario, strategy, _CANDIDATES).samples
    return int(np.argsort(costs, kind="stable")[_CANDIDATES // 2])


def _heading(findings: Findings, events: Timeline) -> str:
    count = len(events.refresh_years)
    text = f"refresh in {findings.name_of(events.strategy)}" if count else "never refresh"
    text = counted(count, "refresh", "refreshes") if len(text) > 36 else text
    return f"The pick: {text}" if events.strategy == findings.pick else text.capitalize()


def _panel(events: Timeline, shown: list[int], left: float, y: Axis) -> list[Lines | Boxes]:
    refreshes, top = left + np.array(events.refresh_years), -0.6
    shapes: list[Lines | Boxes] = [
        Boxes(left, y.start, left + events.horizon, top, chart.PALE),
        Lines(refreshes, y.start, refreshes, top, chart.RED, style="dashed"),
    ]
    for row, part in enumerate(shown):
        shapes += [shape for life in events.parts[part].lives for shape in _life(life, left, row)]
    return shapes


def _life(life: Life, left: float, row: int) -> Iterator[Lines | Boxes]:
    """An arrow until the part is obsolete or replaced, and a box over any shortage."""
    start, end = left + life.start, left + life.end
    obsolete = min(left + life.obsolete, end)
    if obsolete > start:
        yield Lines(start, row, obsolete, row, chart.INK, style="arrow")
    if life.mitigation:
        yield Boxes(obsolete, row - 0.3, end, row + 0.3, _COLOURS[life.mitigation])

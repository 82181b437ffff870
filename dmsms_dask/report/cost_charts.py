"""Figures of the pick's cost: by year, its distribution, and by part."""

from dataclasses import replace

import numpy as np

from dmsms_dask.report import chart
from dmsms_dask.report.chart import Axis, Boxes, Chart, Dots, Lines, Note, Shape
from dmsms_dask.report.findings import Findings
from dmsms_dask.report.schedule_charts import ROW
from dmsms_dask.report.text import counted, label, percent

_PARTS_SHOWN = 12
_BINS = 49


def spend(findings: Findings) -> Chart:
    years = findings.plan.years
    at, size = np.arange(len(years.year)), float(np.clip(330 / len(years.year), 4, 9))
    bought = (
        "Buys and other remedies"
        if findings.plan.parts.mitigation_chance.any()
        else "Lifetime buys"
    )
    left, right, base = at - 0.36, at + 0.36, years.refreshes
    shapes: list[Shape] = [
        Boxes(left, 0, right, base, chart.BLUE, "Refreshes, mean"),
        Boxes(left, base, right, base + years.buys, chart.ORANGE, f"{bought}, mean"),
        Lines(at, years.p50, at, years.p95, chart.INK, width=1),
        Dots(at, years.p50, chart.INK, "50th percentile", size, "ring"),
        Dots(at, years.p80, chart.INK, "80th", size, "diamond"),
        Dots(at, years.p95, chart.INK, "95th", size + 3, "dash"),
    ]
    time = chart.years(findings.scenario)
    ticks = [(year, text) for year, text in time.ticks or [] if year in at]
    x = replace(time, start=-0.7, end=len(at) - 0.3, ticks=ticks)
    y = chart.amounts("Spend, undiscounted (currency)", years.p95, years.p50, years.mean, zero=True)
    return Chart("Spend by year", x, y, shapes, height=280)


def distribution(findings: Findings) -> Chart:
    samples = findings.samples
    assert samples is not None
    budget = findings.plan.budget if findings.has_parts else None
    quantity = "discounted cost (currency)" if findings.has_parts else findings.axis_quantity
    span = chart.amounts("", samples, headroom=0.06)
    edges = np.linspace(span.start, span.end, _BINS + 1)
    share = np.histogram(samples, edges)[0] / len(samples)
    x = chart.amounts(quantity.capitalize(), samples, [] if budget is None else budget)
    top, gap = share.max() * 1.36, (edges[1] - edges[0]) * 0.05
    shapes: list[Shape] = [Boxes(edges[:-1] + gap, 0, edges[1:] - gap, share, chart.SKY)]
    notes = []
    for step, level in enumerate((95, 80, 50)):
        value, height = float(np.percentile(samples, level)), top * (0.78 + 0.085 * step)
        shapes.append(Lines(value, 0, value, height, chart.INK, width=1))
        side, text = x.end - value > 0.2 * (x.end - x.start), f"{level}th: {findings.money(value)}"
        notes.append(Note(value, height, f"\xa0{text}\xa0", align="left" if side else "right"))
    mean = float(samples.mean())
    shapes.append(Dots(mean, top * 0.025, chart.RED, "Their mean", 12, "diamond"))
    if budget is not None:
        name = f"Budget, exceeded in {percent(float(np.mean(samples > budget)))}"
        shapes.append(Lines(budget, 0, budget, share.max(), chart.RED, name, style="dashed"))
    ticks = [(at, f"{100 * at:.3g}%") for at in chart.round_values(0, min(top, 1), 5).tolist()]
    if findings.has_parts:
        source = counted(len(samples), "fresh replication")
    else:
        batched = findings.study.selection.batch_size > 1
        source = "the study's " + counted(len(samples), "batch mean" if batched else "sample")
    y = Axis("Share of outcomes", 0, top, ticks)
    return Chart(f"The pick's outcomes and their percentiles ({source})", x, y, shapes, notes, 240)


def parts(findings: Findings) -> Chart:
    table = findings.plan.parts
    order = np.argsort(-table.cost, kind="stable")[:_PARTS_SHOWN]
    row, cost = np.arange(len(order)), table.cost[order]
    title = "The parts that drive the cost"
    if len(order) < len(table.name):
        share = percent(table.share[order].sum())
        title = f"The {len(order)} costliest of {len(table.name):,} parts: {share} of their total"
    return Chart(
        title,
        chart.amounts("Mean discounted cost, without refreshes (currency)", cost, zero=True),
        chart.rows([label(table.name[i]) for i in order]),
        [Boxes(0, row - 0.34, cost, row + 0.34, chart.ORANGE)],
        height=ROW * len(order) + 6,
        right=[
            (at, f"Share {percent(table.share[i])}; chance of a buy {percent(chance)}")
            for at, (i, chance) in enumerate(zip(order, table.buy_chance[order], strict=True))
        ],
    )

"""A chart on Matplotlib axes. Everything is set on the artists, never in rcParams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import Formatter, MaxNLocator

from dmsms_dask.report import chart as charts
from dmsms_dask.report.chart import Axis, Boxes, Chart, Dots, Shape, coordinates

_POINTS = 0.72  # to a pixel
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # "$" in a name is only "$"
_FONT = 9
_MARGINS = 122  # pixels above and below the plotting area
_MARKERS = {"disc": "o", "ring": "o", "diamond": "D", "dash": "_"}
_MOST_VECTOR_DOTS = 5000


def new_axes(chart: Chart) -> Axes:
    """Through pyplot, so that a notebook or `plt.show()` shows the figure."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=_inches([chart]), layout="constrained")[1]


def figure_of(stacked: Sequence[Chart]) -> Figure:
    """For a file: needs no backend, and pyplot never hears of it."""
    figure = Figure(figsize=_inches(stacked), layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.12))
    heights = [chart.height for chart in stacked]
    grid = figure.subfigures(len(stacked), squeeze=False, height_ratios=np.add(heights, _MARGINS))
    for chart, panel in zip(stacked, grid[:, 0], strict=True):
        draw(chart, panel.subplots())
    return figure


def draw(chart: Chart, ax: Axes) -> Axes:
    artists = [_add(ax, shape, 2 + order / 100) for order, shape in enumerate(chart.drawn)]
    for note in chart.notes:
        ax.annotate(
            note.text,
            (note.x, note.y),
            (0, note.lift * _POINTS),
            textcoords="offset points",
            ha=note.align,
            va="center",
            color=note.colour,
            fontsize=_FONT - 0.5,
            weight="bold" if note.bold else "normal",
            **_LITERAL,
        ).set_in_layout(False)
    _set_axis(ax.xaxis, chart.x)
    _set_axis(ax.yaxis, chart.y)
    ax.set(xlim=(chart.x.start, chart.x.end), ylim=(chart.y.start, chart.y.end), axisbelow=True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(charts.MUTED)
    ax.tick_params(axis="y", length=0)
    for y, text in chart.right:
        where = (1, y), (6, 0), ax.get_yaxis_transform(), "offset points"
        ax.annotate(text, *where, va="center", color=charts.MUTED, size=_FONT, **_LITERAL)
    legend_rows = _legend(ax, artists, [shape.name for shape in chart.drawn])
    heading = {"color": charts.INK, "fontsize": _FONT + 2, "fontweight": "bold"}
    ax.set_title(chart.title, heading, "left", pad=8 + 15 * legend_rows, **_LITERAL)
    return ax


def _inches(stacked: Sequence[Chart]) -> tuple[float, float]:
    return charts.WIDTH / 100, sum(chart.height + _MARGINS for chart in stacked) / 100


def _add(ax: Axes, shape: Shape, order: float) -> Artist:
    common: dict[str, Any] = {"label": shape.name or None, "zorder": order, "color": shape.colour}
    if isinstance(shape, Dots):
        x, y = coordinates(shape)
        edge = {"ring": 1.2, "dash": 1.5}.get(shape.shape, 0)
        size = shape.size * _POINTS * (0.72 if shape.shape == "diamond" else 1) - edge
        face = "white" if shape.shape == "ring" else shape.colour
        dense = len(x) > _MOST_VECTOR_DOTS
        marker = _MARKERS[shape.shape]
        return ax.plot(x, y, marker, ms=size, mew=edge, mfc=face, rasterized=dense, **common)[0]
    x0, y0, x1, y1 = coordinates(shape)
    if isinstance(shape, Boxes):
        corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
        return ax.add_collection(PolyCollection(list(corners), linewidth=0, **common))
    ends = np.array([[x0, y0], [x1, y1]]).transpose(2, 0, 1)
    common |= {"linestyle": "--" if shape.style == "dashed" else "-", "lw": shape.width * _POINTS}
    if shape.style == "arrow":
        head = [(0, 0), (-2, 1), (-2, -1), (0, 0)]
        ax.plot(x1, y1, ls="", marker=head, ms=11, mew=0, color=shape.colour, zorder=order)
    return ax.add_collection(LineCollection(list(ends), **common))


def _set_axis(target: Any, axis: Axis) -> None:
    target.set_label_text(axis.title, color=charts.INK, fontsize=_FONT, **_LITERAL)
    target.set_tick_params(colors=charts.MUTED, labelsize=_FONT)
    if axis.ticks is None:
        target.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        target.set_major_formatter(_Amounts())
        target.grid(True, color=charts.GRID, linewidth=0.7)
    else:
        target.set_ticks([at for at, _ in axis.ticks], [text for _, text in axis.ticks], **_LITERAL)
        target.grid(False)


def _legend(ax: Axes, artists: list[Artist], names: list[str]) -> int:
    """Put the keys above the axes, and say in how many rows."""
    named = [artist for artist, name in zip(artists, names, strict=True) if name]
    if not named:
        return 0
    letters = ax.bbox.width / ax.figure.dpi * 17  # that fit across
    in_one_row = sum(len(name) + 6 for name in names if name) <= letters
    columns = len(named) if in_one_row else max(1, int(letters / (max(map(len, names)) + 6)))
    ax.legend(
        handles=named,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=_FONT - 0.5,
        labelcolor=charts.MUTED,
        borderpad=0,
        borderaxespad=0.4,
        handletextpad=0.4,
        columnspacing=1.2,
    )
    return -(-len(named) // columns)


class _Amounts(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.10g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return charts.amount_labels(values)

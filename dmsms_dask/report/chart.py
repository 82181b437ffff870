"""A figure as plain data, so that it is described once and drawn by Matplotlib or as SVG.

Positions are in the axes' units; sizes and offsets are pixels of a figure `WIDTH` wide.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dmsms_dask.arrays import FloatArray
from dmsms_dask.report.text import money
from dmsms_dask.scenario.schema import Scenario

WIDTH = 880

# The hues are Okabe and Ito's, which people with any common colour blindness can tell apart.
# The pick is a darker red than theirs, to stand off from the orange.
RED, BLUE, ORANGE, GREEN, SKY = "#c8200f", "#0072b2", "#e69f00", "#009e73", "#56b4e9"
INK, MUTED, GREY, GRID, PALE = "#1f2933", "#5c6773", "#b3bac3", "#e3e7eb", "#f1f4f7"

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Dots:
    x: ArrayLike
    y: ArrayLike
    colour: str
    name: str = ""  # in the legend
    size: float = 6
    shape: Literal["disc", "ring", "diamond", "dash"] = "disc"


@dataclass(frozen=True)
class Lines:
    """Separate strokes, from (x0, y0) to (x1, y1)."""

    x0: ArrayLike
    y0: ArrayLike
    x1: ArrayLike
    y1: ArrayLike
    colour: str
    name: str = ""
    width: float = 1.4
    style: Literal["solid", "dashed", "arrow"] = "solid"  # arrows point right


@dataclass(frozen=True)
class Boxes:
    x0: ArrayLike
    y0: ArrayLike
    x1: ArrayLike
    y1: ArrayLike
    colour: str
    name: str = ""


@dataclass(frozen=True)
class Note:
    x: float
    y: float
    text: str
    colour: str = INK
    align: Literal["left", "center", "right"] = "center"
    lift: float = 0  # of the text's middle above the point
    bold: bool = False


Shape = Dots | Lines | Boxes


@dataclass(frozen=True)
class Axis:
    """Without `ticks` it shows amounts, with a grid. `start` > `end` lists rows from the top."""

    title: str
    start: float
    end: float
    ticks: Ticks | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    shapes: Sequence[Shape]  # back to front
    notes: Sequence[Note] = ()
    height: int = 300  # of the plotting area
    right: Sequence[tuple[float, str]] = ()  # more labels for the rows

    @property
    def drawn(self) -> list[Shape]:
        return [shape for shape in self.shapes if coordinates(shape).size]


def coordinates(shape: Shape) -> FloatArray:
    """Rows x, y for dots and x0, y0, x1, y1 for the others; a single number stands for all."""
    is_dots = isinstance(shape, Dots)
    values = (
        getattr(shape, name) for name in (("x", "y") if is_dots else ("x0", "y0", "x1", "y1"))
    )
    return np.array(np.broadcast_arrays(*map(np.atleast_1d, values)), dtype=float)


def by_colour(shapes: Sequence[Lines | Boxes], names: dict[str, str]) -> list[Shape]:
    """Join the shapes of each colour into one; the unnamed go behind, the rest in order."""
    joined: list[Shape] = []
    for colour in [*dict.fromkeys(s.colour for s in shapes if s.colour not in names), *names]:
        if alike := [shape for shape in shapes if shape.colour == colour]:
            x0, y0, x1, y1 = np.hstack([coordinates(shape) for shape in alike])
            joined.append(replace(alike[0], x0=x0, y0=y0, x1=x1, y1=y1, name=names.get(colour, "")))
    return joined


def round_values(low: float, high: float, most: int = 7, least_step: float = 0) -> FloatArray:
    """The multiples in [low, high] of a step of 1, 2 or 5 times a power of ten."""
    rough = max((high - low) / most, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * 0.999)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return np.arange(first, last + 1, dtype=np.float64) * step


def amount_labels(values: Sequence[float]) -> list[str]:
    """Evenly spaced amounts: 250,000, or 2.5M and 3.0M, with the places that tell them apart."""
    step = abs(values[1] - values[0]) if len(values) > 1 else 1.0
    unit, suffix = (1e9, "bn") if step >= 1e8 else (1e6, "M") if step >= 2e5 else (1.0, "")
    places = max(0, -math.floor(math.log10(step / unit) + 1e-3))
    return [money(value / unit, places) + suffix if value else "0" for value in values]


def amounts(title: str, *values: ArrayLike, zero: bool = False, headroom: float = 0.06) -> Axis:
    """An axis that holds all the finite `values`."""
    every = np.concatenate([np.ravel(value) for value in values] + [np.zeros(int(zero))])
    low, high = float(every[np.isfinite(every)].min()), float(every[np.isfinite(every)].max())
    if high - low <= 1e-12 * abs(high):
        margin = abs(high) * 0.01 or 1.0
        low, high = low - margin * (not zero), high + margin
    span = high - low
    return Axis(title, low if zero and low == 0 else low - 0.06 * span, high + headroom * span)


def rows(names: Sequence[str], title: str = "", headroom: float = 0) -> Axis:
    return Axis(title, len(names) - 0.4, -0.6 - headroom, list(enumerate(names)))


def years(scenario: Scenario, most: int = 16) -> Axis:
    """Years after the start, labelled by the calendar where the scenario has one."""
    first, horizon = scenario.start_year or 0, scenario.horizon
    marked = round_values(first, first + horizon, most, least_step=1 if horizon >= 1 else 0)
    title = "Year" if first else "Years from the start"
    return Axis(title, 0, horizon, [(year - first, f"{year:.6g}") for year in marked.tolist()])

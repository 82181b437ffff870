"""A chart as inline SVG. The page uses this, since importing Matplotlib would double its time."""

from collections.abc import Iterator
from html import escape

import numpy as np

from dmsms_dask.arrays import FloatArray
from dmsms_dask.report import chart as charts
from dmsms_dask.report.chart import Axis, Boxes, Chart, Dots, Lines, Shape, Ticks, coordinates

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_LETTER = 6.8  # a generous mean width, since the reader's font is unknown
_LEGEND_ROW = 20


def to_svg(chart: Chart) -> str:
    x_ticks, y_ticks = _ticks(chart.x), _ticks(chart.y)
    left = _widest(y_ticks) + (36 if chart.y.title else 14)
    right = charts.WIDTH - max(_widest(list(chart.right)) + 12, 26)
    legend, top = _legend(chart, left)
    bottom = top + chart.height

    def across(x: FloatArray | float) -> FloatArray | float:
        return left + (x - chart.x.start) / (chart.x.end - chart.x.start) * (right - left)

    def down(y: FloatArray | float) -> FloatArray | float:
        return bottom - (y - chart.y.start) / (chart.y.end - chart.y.start) * chart.height

    rules = [f"M{left:.1f} {down(y):.1f}H{right:.1f}" for y, _ in y_ticks if not chart.y.ticks]
    rules += [f"M{across(x):.1f} {top}V{bottom}" for x, _ in x_ticks if chart.x.ticks is None]
    parts = [legend, f'<path d="{"".join(rules)}" stroke="{charts.GRID}"/>']
    for shape in chart.drawn:
        pixels = coordinates(shape)
        pixels[0::2], pixels[1::2] = across(pixels[0::2]), down(pixels[1::2])
        parts.append(_shape(shape, pixels))
    marks = "".join(f"M{across(x):.1f} {bottom}v4" for x, _ in x_ticks)
    parts.append(f'<path d="M{left:.1f} {bottom}H{right:.1f}{marks}" stroke="{charts.MUTED}"/>')
    parts += [_text(across(x), bottom + 15, text, "center") for x, text in x_ticks]
    parts += [_text(left - 8, down(y), text, "right") for y, text in y_ticks]
    parts += [_text(right + 8, down(y), text, "left") for y, text in chart.right]
    parts += [
        _text(across(n.x), down(n.y) - n.lift, n.text, n.align, n.colour, n.bold)
        for n in chart.notes
    ]
    parts.append(_text((left + right) / 2, bottom + 36, chart.x.title, "center", charts.INK))
    upright = _text(-(top + bottom) / 2, 9, chart.y.title, "center", charts.INK)
    parts.append(f'<g transform="rotate(-90)">{upright}</g>')
    return (
        f'<svg viewBox="0 0 {charts.WIDTH} {bottom + 48}" role="img" '
        f'aria-label="{escape(chart.title)}">{"".join(parts)}</svg>'
    )


def _ticks(axis: Axis) -> Ticks:
    if axis.ticks is not None:
        return axis.ticks
    values = charts.round_values(axis.start, axis.end).tolist()
    return list(zip(values, charts.amount_labels(values), strict=True))


def _widest(ticks: Ticks) -> float:
    widths = (sum(_width(letter) for letter in text) for _, text in ticks)
    return max(widths, default=0)


def _width(letter: str) -> float:
    return _LETTER * (1.8 if letter >= "\u2e80" else 1.25 if letter.isupper() else 1)


def _legend(chart: Chart, left: float) -> tuple[str, int]:
    """The keys in rows above the plot, and where the plot may start."""
    parts, x, y = [], left, 10
    for shape in (shape for shape in chart.drawn if shape.name):
        width = 42 + 6.2 * len(shape.name)
        if x + width > charts.WIDTH + 18:
            x, y = left, y + _LEGEND_ROW
        half = 5 * isinstance(shape, Boxes)
        key = [x + 12, y] if isinstance(shape, Dots) else [x, y - half, x + 20, y + half]
        parts += [_shape(shape, np.array(key)[:, None]), _text(x + 26, y, shape.name, "left")]
        x += width
    return "".join(parts), y + _LEGEND_ROW * bool(parts)


def _shape(shape: Shape, pixels: FloatArray) -> str:
    points = np.unique(pixels.round(1), axis=1).T.tolist()
    if isinstance(shape, Boxes):
        path = "".join(f"M{x0} {y0}H{x1}V{y1}H{x0}z" for x0, y0, x1, y1 in points)
        return f'<path d="{path}" fill="{shape.colour}"/>'
    if isinstance(shape, Lines):
        return "".join(_lines(shape, points))
    size, half = shape.size, shape.size / 2
    if shape.shape == "diamond":
        outline = f"m{-half} 0l{half} {half} {half} {-half} {-half} {-half}z"
        return (
            f'<path d="{"".join(f"M{x} {y}{outline}" for x, y in points)}" fill="{shape.colour}"/>'
        )
    if shape.shape == "dash":
        return _stroke("".join(f"M{x} {y}m{-half} 0h{size}" for x, y in points), shape.colour, 2)
    path = "".join(f"M{x} {y}h0" for x, y in points)
    inks = [(shape.colour, size), ("#fff", size - 3.4)][: 2 if shape.shape == "ring" else 1]
    return "".join(_stroke(path, *ink, ' stroke-linecap="round"') for ink in inks)


def _lines(lines: Lines, points: list[list[float]]) -> Iterator[str]:
    path = "".join(f"M{x0} {y0}L{x1} {y1}" for x0, y0, x1, y1 in points)
    dashes = ' stroke-dasharray="6 4"' * (lines.style == "dashed")
    yield _stroke(path, lines.colour, lines.width, dashes)
    if lines.style == "arrow":
        heads = "".join(f"M{x} {y}m1 0l-8 -4v8z" for *_, x, y in points)
        yield f'<path d="{heads}" fill="{lines.colour}"/>'


def _stroke(path: str, colour: str, width: float, more: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}"{more}/>'


def _text(
    x: FloatArray | float,
    y: FloatArray | float,
    text: str,
    align: str,
    colour: str = charts.MUTED,
    bold: bool = False,
) -> str:
    style = f'text-anchor="{_ANCHORS[align]}" fill="{colour}"' + ' font-weight="600"' * bold
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" {style}>{escape(text)}</text>'

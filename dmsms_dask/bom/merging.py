"""Lines of one part go obsolete together, so they become one part."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import fsum, inf
from typing import Any

from dmsms_dask.bom.dates import years_between
from dmsms_dask.bom.grid import in_rows, some
from dmsms_dask.bom.lifecycle import YEARS_LEFT, worst
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.measures import Span


@dataclass(slots=True)
class MergedPart:
    name: str
    lines: list[Line]
    quantity: float | None
    demand: float | None
    unit_cost: float | None
    lifetime: float | None
    status: str | None
    forecast: Span | None  # years left on the market
    age: float | None
    keys: dict[str, float]

    @property
    def rows(self) -> list[int]:
        return sorted({source.row for line in self.lines for source in line.sources})

    def life_today(self, by_status: Mapping[str, Any] = YEARS_LEFT) -> dict[str, Any]:
        """`remaining_life` or `age`, or neither. The first that applies:

        the status obsolete; a forecast; the rule for its status; its age.
        """
        if self.forecast and self.status != "obsolete":
            low, likely, high = self.forecast
            if low == high:
                return {"remaining_life": low}
            shape = (
                {"dist": "uniform"} if likely is None else {"dist": "triangular", "mode": likely}
            )
            return {"remaining_life": shape | {"low": low, "high": high}}
        if (rule := by_status.get(self.status or "")) is not None:
            return {"remaining_life": rule}
        return {"age": self.age} if self.age else {}


def merge(
    lines: Sequence[Line], as_of: date | None, demand_per_unit: float | None = None
) -> tuple[list[MergedPart], list[str]]:
    """Parts with unique names, in the file's order, and notes. Dates need `as_of`.

    A line that lacks a number stays apart from the lines that have it: merging would either
    invent that number or spoil the others.
    """
    groups: dict[tuple[object, ...], list[Line]] = {}
    for line in lines:
        gaps = (line.is_counted, line.unit_cost is None)
        groups.setdefault((line.part, gaps), []).append(line)
    parts = [_merged(group, as_of, demand_per_unit) for group in groups.values()]
    _make_names_unique(parts)
    return parts, _disagreements(parts) + (_contradictions(lines, as_of) if as_of else [])


def _disagreements(parts: Sequence[MergedPart]) -> list[str]:
    found: dict[str, list[str]] = {}
    for part in (part for part in parts if len(part.lines) > 1):
        said = [{"status": x.status, "lifetime": x.lifetime} | x.keys for x in part.lines]
        for what in ("status", "lifetime", *part.keys):
            if what != "failure_rate" and len({one.get(what) for one in said} - {None}) > 1:
                found.setdefault(what, []).append(f"{part.name} ({in_rows(part.rows)})")
    rules = {"status": "worst", "lifetime": "shortest", "purchasable": "worst"}
    return [
        f"Lines differ in {what}, and the {rules.get(what, 'largest')} was taken: {some(where, 5)}."
        for what, where in found.items()
    ]


def _contradictions(lines: Sequence[Line], as_of: date) -> list[str]:
    found: dict[str, list[int]] = {}
    for line in lines:
        left = _forecast(line, as_of)
        if left is None or line.status is None:
            continue
        if line.status == "obsolete" and left.low > 0:
            text = "The status is obsolete, but the date or forecast lies ahead; the status counts"
        elif line.status != "obsolete" and left.high == 0:
            text = (
                f"The status says still sold, but by the date or forecast sales ended by {as_of}; "
                "the part counts as obsolete"
            )
        else:
            continue
        found.setdefault(text, []).append(line.row)
    return [f"{text} ({in_rows(rows)})." for text, rows in found.items()]


def _merged(lines: list[Line], as_of: date | None, demand_per_unit: float | None) -> MergedPart:
    lasting = [_last_source(line, as_of) if line.second_sources else line for line in lines]
    status = worst([line.status for line in lasting])
    # The forecast of a line marked active must not hide another line's last-time buy.
    forecasts = [s for x in lasting if x.status in (status, None) and (s := _forecast(x, as_of))]
    keys: dict[str, float] = {}
    for line in lines:
        for key, value in line.keys.items():
            keys[key] = (min if key == "purchasable" else max)(value, keys.get(key, value))
    return MergedPart(
        name=lines[0].name.text,
        lines=lines,
        quantity=_total(line.quantity for line in lines),
        demand=_total(line.demand for line in lines),
        unit_cost=_mean_price(lines, demand_per_unit),
        lifetime=min((life for line in lines if (life := _longest_lifetime(line))), default=None),
        status=status,
        forecast=min(forecasts, key=lambda span: span.mean, default=None),
        age=max((age for line in lasting if (age := _age(line, as_of))), default=None),
        keys=keys,
    )


def _last_source(line: Line, as_of: date | None) -> Line:
    def years_left(source: Line) -> float:
        forecast = None if source.status == "obsolete" else _forecast(source, as_of)
        return forecast.mean if forecast else YEARS_LEFT.get(source.status or "", inf)

    return max(line.sources, key=years_left)


def _longest_lifetime(line: Line) -> float:
    return max(source.lifetime or 0.0 for source in line.sources)


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fsum(known) if known else None


def _mean_price(lines: list[Line], demand_per_unit: float | None) -> float | None:
    """Weighted by demand where it is known, else by quantity, so that Σ units × price is kept."""
    prices = [line.unit_cost for line in lines if line.unit_cost is not None]
    if len(set(prices)) <= 1:
        return prices[0] if prices else None
    if demand_per_unit is None and any(line.demand is None for line in lines):
        weights = [line.quantity or 0.0 for line in lines]
    else:
        rate = demand_per_unit or 0.0
        weights = [(x.quantity or 0.0) * rate if x.demand is None else x.demand for x in lines]
    if not any(weights):
        return fsum(prices) / len(prices)
    return fsum(w * price for w, price in zip(weights, prices, strict=True)) / fsum(weights)


def _forecast(line: Line, as_of: date | None) -> Span | None:
    if line.end_date is None or as_of is None:
        return line.years_left
    years = max(0.0, years_between(as_of, line.end_date))
    return Span(years, years, years)


def _age(line: Line, as_of: date | None) -> float | None:
    if line.age is not None or line.introduced is None or as_of is None:
        return line.age
    return max(0.0, years_between(line.introduced, as_of))


def _make_names_unique(parts: list[MergedPart]) -> None:
    taken = {part.name for part in parts}
    seen = set()
    for part in parts:
        if part.name in seen:
            value = part.lines[0].record.cell("value")
            if value.casefold() not in part.name.casefold():
                part.name += f" ({value})" if f"{part.name} ({value})" not in taken else ""
            while part.name in taken:
                part.name += f" (row {part.rows[0]})"
            taken.add(part.name)
        seen.add(part.name)

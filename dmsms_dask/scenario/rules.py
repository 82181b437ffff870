"""The rules that tie a scenario's tables together. Each raises `BadKey`."""

from typing import TYPE_CHECKING

from dmsms_dask.scenario.distributions import can_outlive
from dmsms_dask.scenario.fields import GRID_TOLERANCE, BadKey, Key

if TYPE_CHECKING:
    from dmsms_dask.scenario.schema import Scenario

_MAX_HORIZON = 600  # years; exp(rate × horizon) stays finite
_MAX_LOG_GROWTH = 50


def check_grid(scenario: "Scenario", max_steps: int) -> None:
    horizon, step = scenario.horizon, scenario.step
    if horizon > _MAX_HORIZON:
        raise BadKey(
            f"{horizon:g} years is past the limit of {_MAX_HORIZON}; "
            "write the length of the study in years, not the year in which it ends",
            "horizon",
        )
    steps = horizon / step
    if scenario.steps > max_steps:
        raise BadKey(
            f"{horizon:g} years in steps of {step:g} are {scenario.steps:,} steps, past the limit "
            f"of {max_steps}; use a longer step or a shorter horizon",
            "step",
        )
    if scenario.steps == 0 or abs(steps - scenario.steps) > GRID_TOLERANCE:
        raise BadKey(
            f"{horizon:.10g} years is not a whole number of steps (step = {step:.10g} years); use "
            f"a horizon of {max(scenario.steps, 1) * step:.10g}, or a step that divides it, "
            'written with its unit, such as step = "1 month"',
            "horizon",
        )


def check_constraint_times(scenario: "Scenario") -> None:
    for key in ("required", "forbidden"):
        for position, years in enumerate(getattr(scenario.constraints, key)):
            if problem := _off_the_grid(scenario, years):
                raise BadKey(problem, "constraints", key, position)


def _off_the_grid(scenario: "Scenario", years: float) -> str | None:
    point, start = scenario.point(years), scenario.start_year
    if start is not None and start <= years <= start + scenario.horizon:
        return f"times are years after the start; for {years:g} write {years - start:g}"
    if scenario.decisions == 0:
        return "a horizon of one step has no decision; remove this key, or use a shorter step"
    if not 1 <= point <= scenario.decisions:
        remedy = (
            "to pay for a refresh at the horizon, use refresh.at_horizon"
            if point == scenario.steps
            else "use a time in that range"
        )
        return (
            f"there is no decision at {years:g}: they run from {scenario.time(1):g} to "
            f"{scenario.time(scenario.decisions):g} years after the start; {remedy}"
        )
    if abs(years / scenario.horizon * scenario.steps - point) > GRID_TOLERANCE:
        return (
            f"there is no decision at {years:.10g} years (step = {scenario.step:g} years); "
            f"use the nearest, {scenario.time(point):.10g}, or a shorter step"
        )
    return None


def check_refresh_costs(scenario: "Scenario") -> None:
    costs, at_horizon = scenario.refresh.cost, scenario.refresh.at_horizon
    needed = scenario.decisions + at_horizon
    if not isinstance(costs, tuple) or len(costs) == needed:
        return
    message = f"the list has length {len(costs)}, but needs {needed}: one cost for each decision"
    if at_horizon:
        message += ", and since at_horizon = true, a last one for the refresh at the horizon"
    else:
        message += " (there is none today, and none at the horizon unless at_horizon = true)"
    raise BadKey(f"{message}; or give one number for all", "refresh", "cost")


def check_parts(scenario: "Scenario") -> None:
    years = scenario.years
    names = set()
    for position, part in enumerate(scenario.parts):
        name = part.name.strip()
        if not name:
            raise BadKey("the name is empty; give the part one", "parts", position, "name")
        if name in names:
            problem = "an earlier part has this name; rename one, or merge them and add the demands"
            raise BadKey(problem, "parts", position, "name")
        names.add(name)
        for key, values in (("demand", part.demand), ("unit_cost", part.unit_cost)):
            if isinstance(values, tuple) and len(values) != years:
                problem = (
                    f"the list has length {len(values)}, but needs {years}: one value for each "
                    "year up to the horizon; or give one number for all"
                )
                raise BadKey(problem, "parts", position, key)
        if part.age and not can_outlive(part.lifetime, part.age):
            problem = (
                f"this lifetime does not last beyond an age of {part.age:g} years; lengthen it, or "
                "replace age by remaining_life (0 for a part that is obsolete now)"
            )
            raise BadKey(problem, "parts", position, "age")


def check_growth(scenario: "Scenario") -> None:
    """Compounding over a long horizon must not overflow a cost or its variance."""
    rates: list[tuple[Key, float | None]] = [
        (("refresh", "escalation"), scenario.refresh.escalation)
    ]
    buys = [(("parts", i, "buy"), part.buy) for i, part in enumerate(scenario.parts) if part.buy]
    for table, buy in [(("buy",), scenario.buy), *buys]:
        rates += [((*table, key), getattr(buy, key)) for key in ("escalation", "demand_growth")]
    for key, rate in rates:
        if rate and rate * scenario.horizon > _MAX_LOG_GROWTH:
            raise BadKey(
                f"{rate:g} a year for {scenario.horizon:g} years is beyond any real growth; "
                f"keep rate × horizon within {_MAX_LOG_GROWTH} (3% a year is 0.03)",
                *key,
            )

"""The base of every scenario table, and the kinds of number in them."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# A time within this many steps of a decision point is that point.
GRID_TOLERANCE = 1e-6

_YEARS_PER_UNIT = {
    "year": 1.0,
    "quarter": 1 / 4,
    "month": 1 / 12,
    "week": 7 / 365.25,
    "day": 1 / 365.25,
}


class Table(BaseModel):
    """A TOML table: no unknown key, no NaN or infinity, never changed once read."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def to_years(value: Any) -> Any:
    """Turn "24 months" into 2.0; numbers are years already."""
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*([a-z]+?)s?\s*", value.lower())
    if match is None or match[2] not in _YEARS_PER_UNIT:
        raise ValueError(
            f'"{value}" is not a time; write a number of years, or text such as "24 months" '
            "(years, quarters, months, weeks or days)"
        )
    return float(match[1]) * _YEARS_PER_UNIT[match[2]]


Number = Annotated[float, Field(strict=True)]
Amount = Annotated[float, Field(strict=True, ge=0)]
Positive = Annotated[float, Field(strict=True, gt=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
Flag = Annotated[bool, Field(strict=True)]
Time = Annotated[Amount, BeforeValidator(to_years)]
Duration = Annotated[Positive, BeforeValidator(to_years)]

"""The keys of the scenario's [bom] table."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dmsms_dask.bom.grid import Hints
from dmsms_dask.bom.lifecycle import YEARS_LEFT, Status
from dmsms_dask.scenario.distributions import Distribution
from dmsms_dask.scenario.fields import Amount, Table, Time


class RemainingLife(Table):
    """Years left on the market, by status. An active part draws from its lifetime by default."""

    active: Time | Distribution | None = None
    nrnd: Time | Distribution = YEARS_LEFT["nrnd"]
    last_time_buy: Time | Distribution = YEARS_LEFT["last_time_buy"]
    obsolete: Time | Distribution = YEARS_LEFT["obsolete"]


def _to_date(value: Any) -> date:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        raise ValueError(f"{value} is not a date; write it as 2031-12-31") from None


def _to_texts(value: Any) -> tuple[str, ...]:
    rows = value if isinstance(value, list | tuple) else [value]
    if not all(type(row) in (str, int) for row in rows):
        raise ValueError('write rows as "7-9, 12", or as a list such as ["7-9", 12]')
    return tuple(map(str, rows))


Rows = Annotated[tuple[str, ...], BeforeValidator(_to_texts)]


class Bom(Table):
    file: str = Field(min_length=1)
    demand_per_unit: Amount | Annotated[tuple[Amount, ...], Field(min_length=1)] | None = None
    quantity: Annotated[Amount, Field(gt=0)] | None = None
    unit_cost: Amount | None = None
    lifetime: Distribution | None = None
    lifetimes: dict[str, Distribution] = Field(default_factory=dict)  # by a part's type
    remaining_life: RemainingLife = RemainingLife()
    status_words: dict[str, Status | Literal["unknown"]] = Field(default_factory=dict)
    as_of: Annotated[date, BeforeValidator(_to_date)] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    skip_rows: Rows = ()
    keep_rows: Rows = ()

    @property
    def hints(self) -> Hints:
        sheets = (self.sheet,) if isinstance(self.sheet, str) else self.sheet or ()
        rows = self.skip_rows, self.keep_rows
        return Hints(sheets, self.encoding, self.decimal, self.date_order, self.columns, *rows)

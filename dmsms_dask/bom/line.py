"""One line of a parts file."""

from dataclasses import dataclass, field
from datetime import date

from dmsms_dask.bom.measures import Span
from dmsms_dask.bom.row_kinds import Name
from dmsms_dask.bom.table import Record


@dataclass(slots=True)
class Line:
    record: Record
    name: Name
    quantity: float | None  # in one system, once the levels are multiplied down
    demand: float | None  # per year
    unit_cost: float | None
    lifetime: float | None  # the mean, in years
    status: str | None
    end_date: date | None  # the last day to buy
    years_left: Span | None
    age: float | None
    introduced: date | None
    keys: dict[str, float]  # further keys of a part, such as its stock
    second_sources: list["Line"] = field(default_factory=list)
    path: tuple[str, ...] = ()  # the assemblies that hold it, from the top
    part: int = 0  # equal for the lines of one part
    may_be_a_heading: bool = False  # it has a name and no amounts

    @property
    def row(self) -> int:
        return self.record.row.number

    @property
    def type(self) -> str:
        return str(self.record.cell("type"))

    @property
    def is_counted(self) -> bool:
        return self.quantity is not None or self.demand is not None

    @property
    def has_dates(self) -> bool:
        return any(source.end_date or source.introduced for source in self.sources)

    @property
    def sources(self) -> list["Line"]:
        return [self, *self.second_sources]

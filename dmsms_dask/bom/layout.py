"""The roles of a parts file's columns, and the cells that each role needs."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from dmsms_dask.bom import vocabulary
from dmsms_dask.bom.columns import LOOSE, Column, Layout, role_of
from dmsms_dask.bom.fitting import fitted_or_not
from dmsms_dask.bom.grid import Row
from dmsms_dask.bom.lifecycle import BAD_NEWS, meaning_of
from dmsms_dask.bom.row_kinds import COUNTER, designators
from dmsms_dask.bom.words import is_link, key, keys, yes_or_no

NAME_ROLES = ["name", *vocabulary.NAMES]
AMOUNTS = ["quantity", "total_quantity", "demand", "unit_cost"]
FORECASTS = ["min_years_to_eol", "years_to_eol", "max_years_to_eol"]
NUMBERS = [*AMOUNTS, "lifetime", *FORECASTS, "age"]
DATES = ["last_buy_date", "eol_date", "introduced"]
VALUES = [*NUMBERS, *DATES, "status"]
_TRAITS = ["maker", "cage", "footprint", "type", "variant"]
_MARKS = ["fitted", "not_fitted"]
_STRUCTURE = ["level", "assembly", "parent", "alternate"]
_BASIS = ["price_unit", "pack", "unit", "line_total", "currency"]
_SAMPLE = 200  # rows
_NUMERIC = re.compile(r"\D{0,4}[\d=]")
_CHIP_SIZE = re.compile("0?(?:201|402|603|805)|1206|1210|2512")
_VAGUE_AMOUNTS = [("demand", 1), ("quantity", 2)]
_BARE_PRICE = len(vocabulary.PARTS["unit_cost"]) - 1
# A column "Assembly" or "Board" may say how a part is mounted, not where.
_MOUNTING = keys("SMD, SMT, THT, TH, PTH, top, bottom, hand, manual, machine, DNP, JLC, JLCPCB")


def _complete(roles: Collection[str]) -> bool:
    names = sum(role in roles for role in NAME_ROLES)
    has_values = any(role in roles for role in (*VALUES, "line_total"))
    lists_pieces = "designator" in roles or ("footprint" in roles and "value" in roles)
    return (names > 0 and has_values) or (names > 1 and lists_pieces)


def _suits(role: str, rank: int, cells: list[str]) -> bool:
    """A vague header needs cells that fit: "Status" may be "Approved", and "Mount" "SMD"."""
    numeric = sum(1 for _ in filter(_NUMERIC.match, cells))
    if rank == LOOSE and role in (*NAME_ROLES, "parent"):
        counts = sum(role == "label" and cell.isdecimal() for cell in cells)
        return sum(map(is_link, cells)) + counts < len(cells) / 2
    if role == "maker" and cells:
        return any(yes_or_no(cell) is None for cell in cells)  # a flag says that it has one
    if role == "pack" and any(map(_CHIP_SIZE.fullmatch, cells)):
        return False  # "Package Size"
    if rank == LOOSE or role == "pack":
        return numeric >= max(len(cells) / 2, 1)
    if (role, rank) in _VAGUE_AMOUNTS:
        return numeric >= len(cells) / 2
    if role == "status" and rank:
        return any(meaning_of(cell, {}) or BAD_NEWS.search(cell) for cell in cells)
    if role == "price_unit":
        return any(cell[0].isdigit() for cell in cells) if rank else bool(cells)
    if role == "fitted" and rank:
        return any({fitted_or_not(cell), yes_or_no(cell)} != {None} for cell in cells)
    if role == "assembly":
        return any(yes_or_no(cell) is None and key(cell) not in _MOUNTING for cell in cells)
    if role == "unit":
        return 2 * sum(not any(map(str.isalpha, cell)) for cell in cells) < len(cells)
    if role in ("line_total", "age", "introduced"):
        return not cells or any(re.search(r"[\d=]", cell) for cell in cells)
    return True


def counts_designators(column: Column, columns: Mapping[str, Column], rows: Sequence[Row]) -> bool:
    if (place := columns.get("designator")) is None:
        return False
    sample = rows[:: len(rows) // _SAMPLE + 1]
    placed = [(row, n) for row in sample if (n := len(designators(row.cell(place.index))))]
    same = sum(row.cell(column.index) == str(pieces) for row, pieces in placed)
    return same > 0.8 * max(len(placed), len(sample) / 2)


def only_counts_lines(role: str, cells: Collection[str]) -> bool:
    """An "Item" of 1, 2, 3 names a part only where nothing else does."""
    if role not in NAME_ROLES or role in ("name", "value"):
        return False
    counts = sum(bool(COUNTER.fullmatch(cell)) for cell in cells) > len(cells) / 2
    return counts and (role == "label" or {"1", "2"} <= set(cells))


LAYOUT = Layout(
    headers=vocabulary.PARTS,
    settable=["name", *VALUES, *_BASIS, *_MARKS, *_STRUCTURE, *_TRAITS, *vocabulary.PART_KEYS],
    complete=_complete,
    needs="a part's name and its quantity, demand or price",
    example=lambda roles: "quantity" if any(role in roles for role in NAME_ROLES) else "name",
    first_wins=vocabulary.PARTS.keys() - {*VALUES, "price_unit"} | {"total_quantity"},
    all_count=_MARKS,
    loose=vocabulary.LOOSE_PARTS,
    names=NAME_ROLES,
    only_counts=only_counts_lines,
    confirmed={"quantity": counts_designators},
    suits=_suits,
)


def is_another_measure(column: Column) -> bool:
    """A weight or a page: neither money nor pieces, though it may multiply like them."""
    return bool(vocabulary.OTHER_NUMBER.search(column.words))


def is_loose(column: Column) -> bool:
    """Its header only mentions a role."""
    return (role_of(LAYOUT, column) or ("", 0))[1] == LOOSE


@lru_cache(maxsize=256)
def is_vague_price(column: Column) -> bool:
    """ "Price" or "Cost", which does not say what it is for."""
    role, rank = role_of(LAYOUT, column) or ("", 0)
    return role == "unit_cost" and rank >= _BARE_PRICE and not re.search(r"/|per|@", column.title)

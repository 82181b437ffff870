"""The price of one unit of the quantity, whatever the file's price is for."""

import re
from math import ceil

from dmsms_dask.bom.columns import Column, role_name
from dmsms_dask.bom.grid import UnsettledError
from dmsms_dask.bom.layout import LAYOUT, is_vague_price
from dmsms_dask.bom.measures import Measures
from dmsms_dask.bom.money import CURRENCY
from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.scales import PER_PACK
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.units import BULK, MEASURES, PACKS, PIECES
from dmsms_dask.bom.words import is_blank, key

_PACK_OF = re.compile(
    r"([1-9]\d{1,4}) ?(?:cnt|ct|count|pcs|[/-]? ?(?:pk|pack))|(?:pk|pack|box|bag)(?:/|"
    r" of )([1-9]\d{0,4})",
    re.IGNORECASE,
)
_OF_AN_ORDER = re.compile(
    r"^(?!.*\b(?:re|back|last|life\w*) ).*\b(?:order(?:ed)?|bought|purchased)\b"
)
_OF_ONE_SYSTEM = re.compile(r"\b(?:per|board|pcb|unit|system|product|assembly|kit|one)\b")
_SMALL = 0.03  # of a metre, kilogram or litre: few sell by less


class Prices:
    def __init__(self, table: SourceTable, measures: Measures):
        self.table = table
        self.measures = measures
        self.hints = table.hints
        self._order_columns: dict[tuple[int, str], Column | None] = {}
        self.ordered: dict[int, float] = {}  # row → the pieces that its total is for
        packed = table.records if "pack" in table.columns else ()
        self.buys_whole_packs = sum(map(self._for_whole_packs, packed)) > 1
        self.totals_show_packs = self.buys_whole_packs or any(map(self._shows_pack, packed))

    def unit_cost(self, record: Record, quantity: float | None) -> float | None:
        if "unit_cost" not in record.columns:
            return self._from_total(record, quantity)
        stated = self.measures.price(record, "unit_cost")
        total = self.measures.if_a_number(record, "line_total") if quantity else None
        if stated is None:
            return self._from_total(record, quantity) if total else None
        by_the_pack = "price_unit" not in record.columns and _PACK_OF.fullmatch(record.cell("unit"))
        if by_the_pack and total and quantity and _agrees(total, stated.amount, quantity):
            return stated.amount  # the total shows that the quantity counts packs
        pieces, unit = self._price_unit(record, stated.pieces, stated.unit)
        price = stated.amount / pieces
        if self.buys_whole_packs and pieces == quantity == 1:  # its total cannot tell
            return self._out_of_its_pack(record, price)
        if not price or (total and quantity and _agrees(total, price, quantity)):
            return price  # the line's own total settles what its price is for
        if total == price and not unit and self.measures.unit_of_quantity(record) in MEASURES:
            return self._from_total(record, quantity)  # "500 ml" at one price for the bottle
        price = self._in_the_quantity_s_unit(record, price, unit)
        if pieces == 1:
            price = self._out_of_its_pack(record, price)
        if total is not None and quantity and not _agrees(total, price, quantity):
            text = "The line total is not quantity × unit price; the unit price was taken"
            self.table.remark(text, record)
        return price

    def _from_total(self, record: Record, quantity: float | None) -> float | None:
        total = self.measures.price(record, "line_total")
        if total is None or not quantity:
            return None
        text = "There is no unit price, so line totals were divided by quantities"
        self.table.remark(text, record)
        return total.amount / total.pieces / self.pieces_paid_for(record, "line_total", quantity)

    def pieces_paid_for(self, record: Record, role: str, quantity: float) -> float:
        """By the line total in `role`: the order's quantity, if that stands nearer to it."""
        if "price_unit" in self.hints.columns or "quantity" not in record.columns:
            return quantity
        if (known := (record.section, role)) not in self._order_columns:
            self._order_columns[known] = _order_beside(record.columns[role], record)
        column = self._order_columns[known]
        if not column or (ordered := roughly(record.row.cell(column.index))) in (0, quantity):
            return quantity
        self.table.remark(
            f"Line totals were taken as for the order's quantity in column {column}. If they are "
            f"for one system, set {self.hints.set_role('price_unit')}",
            record,
        )
        self.ordered[record.row.number] = ordered
        return ordered

    def _price_unit(self, record: Record, in_header: int, unit: str) -> tuple[float, str]:
        """How many of what a line's price is for."""
        if "price_unit" not in record.columns:
            if in_header == 1 and (pack := _PACK_OF.fullmatch(record.cell("unit"))):
                self.table.remark(
                    f"Prices were divided by the pack in column {record.columns['unit']}. If the "
                    f"quantities count packs, set {self.hints.set_role('unit')}",
                    record,
                )
                return int(pack[1] or pack[2]), unit
            return in_header, unit
        cell = record.cell("price_unit")
        if is_blank(cell) or CURRENCY.fullmatch(cell):
            if in_header == 1:
                self.table.remark("Prices without a price unit were taken as for one piece", record)
            return in_header, unit
        pieces, unit = 1.0, key(cell)
        if cell[0].isdigit() and (reading := self.measures.single(record, "price_unit")):
            pieces, unit = reading.values[0] * (not reading.written.currency), reading.written.unit
        elif unit in BULK:
            pieces, unit = BULK[unit], ""
        remedy = f"ignore the column with {self.hints.set_role('price_unit')}"
        # The trade writes M for a thousand, and others for a metre.
        unclear = cell == "M" and self.measures.unit_of_quantity(record) not in MEASURES
        known = unit in PIECES or unit in MEASURES or unit == self.measures.unit_of_quantity(record)
        if pieces < 1 or pieces % 1 or unclear or not known:
            problem = "is not the number of pieces that the price is for. Write one such as 100"
            raise self.table.bad_cell(record, "price_unit", f"{problem}, or {remedy}.")
        if in_header not in (1, pieces):
            problem = f"contradicts the price's header, which says per {in_header}. Correct one"
            raise self.table.bad_cell(record, "price_unit", f"{problem}, or {remedy}.")
        if pieces > 1:
            text = f"Prices were divided by the price unit in column {record.columns['price_unit']}"
            self.table.remark(text, record)
        return pieces, unit

    def _in_the_quantity_s_unit(self, record: Record, price: float, priced_by: str) -> float:
        counted_in = self.measures.unit_of_quantity(record)
        if counted_in in PIECES and priced_by in PIECES:
            return price
        (kind, size), (priced_kind, priced_size) = (
            MEASURES.get(unit, ("", 1.0)) for unit in (counted_in, priced_by)
        )
        if kind and kind == priced_kind:
            if size != priced_size:
                text = f"Prices per {priced_by} were converted to the quantity's {counted_in}"
                self.table.remark(text, record)
            return price * size / priced_size
        if counted_in in BULK and "price_unit" not in record.columns:
            self.table.remark(
                f"The unit {counted_in.upper()} is {BULK[counted_in]:,} pieces: the price was "
                "divided by that, and the quantity taken as pieces. If the quantity is in that "
                f"unit too, set {self.hints.set_role('unit')}",
                record,
            )
            return price / BULK[counted_in]
        if (priced_kind and counted_in) or size < _SMALL or counted_in in PACKS:
            self.table.remark(
                f'The price was taken as for one "{counted_in}" of the quantity. If it is not, '
                f"name its unit's column with {self.hints.remedy('columns.price_unit', 'HEADER')}",
                record,
            )
        return price

    def _shows_pack(self, record: Record) -> bool:
        total, price, pack, quantity = self._figures(record)
        return pack > 1 and total * quantity > 0 and _agrees(total, price / pack, quantity)

    def _for_whole_packs(self, record: Record) -> int:
        """1 if the total is for the packs that hold the line, -1 if for its pieces, else 0."""
        total, price, pack, quantity = self._figures(record)
        if pack <= 1 or not total * quantity:
            return 0
        return _agrees(total, price, ceil(quantity / pack)) - _agrees(total, price, quantity)

    def _figures(self, record: Record) -> list[float]:
        roles = ("line_total", "unit_cost", "pack", "quantity")
        return [self.measures.if_a_number(record, role) or 0 for role in roles]

    def _out_of_its_pack(self, record: Record, price: float) -> float:
        pack = self.measures.if_a_number(record, "pack")
        if not pack or pack <= 1:
            return price
        column, priced = record.columns["pack"], record.columns["unit_cost"]
        if re.search(PER_PACK, priced.title, re.IGNORECASE) or self.totals_show_packs:
            self.table.remark(f"Prices were divided by the pack in column {column}", record)
            return price / pack
        choice = (
            f"If it is for a pack, set {self.hints.set_role('price_unit', column.index)}; "
            f"if for one of the quantity, {self.hints.set_role('pack')}"
        )
        if is_vague_price(priced):
            raise UnsettledError(
                f"{self.table.place(record, 'unit_cost')}: the price may be for one piece, or for "
                f"the pack of {pack:g} in column {column}. {choice}."
            )
        self.table.remark(
            f"Beside the pack in column {column}, the price was kept. {choice}", record
        )
        return price


def _order_beside(total: Column, record: Record) -> Column | None:
    used = {column.index for column in record.columns.values()}
    counts = [
        column
        for column in record.headers
        if column.index not in used and role_name(LAYOUT, column) == "quantity"
        if _OF_AN_ORDER.search(column.words) or key(column.title) in ("qty", "quantity")
    ]
    nearest = min([record.columns["quantity"], *counts], key=lambda c: abs(c.index - total.index))
    return nearest if nearest in counts and not _OF_ONE_SYSTEM.search(total.words) else None


def _agrees(total: float, price: float, quantity: float) -> bool:
    rounding = min(0.005 * quantity, 0.5 * price * quantity) + 0.005  # both may be rounded
    return abs(total - price * quantity) <= rounding + 0.01 * price * quantity

"""Which rows of a parts list are parts, and what they are called."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from dmsms_dask.bom.table import Record
from dmsms_dask.bom.words import BRACKETS, is_blank, key, keys, split_words, yes_or_no

_TOTALS = keys(
    "total, totals, subtotal, grand total, sum, summary, Summe, Zwischensumme, Gesamt, "
    "Gesamtsumme, Gesamtkosten, Gesamtpreis, sous-total, totale, totaal, totalt, summa, suma, "
    "razem, toplam, итого, всего, 合计, 总计, 小计, 合計, 總計, 小計, 総計, 합계, 소계, 총계"
)
_MAY_BE_TOTAL = re.compile("|".join(sorted(_TOTALS)))
_CHARGES = keys(
    "shipping, freight, postage, delivery, carriage, handling, shipping and handling, S&H, P&P, "
    "shipping & handling, tax, taxes, sales tax, VAT, GST, customs, duty, import duty, tariff, "
    "labor, labour, tooling, assembly fee, setup fee, "
    "discount, MwSt, USt, Mehrwertsteuer, Versand, Versandkosten, Porto, Fracht, Zoll, Rabatt, "
    "TVA, frais de port, livraison, remise, IVA, envío, gastos de envío, descuento, spedizione, "
    "sconto, frete, desconto, доставка, НДС, скидка, 运费, 運費, 税费, 送料, 消費税, 배송비, 부가세"
)
# "VAT 19%" and "Shipping costs" are charges, but VAT-3 and TAX200 are part numbers.
_AFTER_A_CHARGE = re.compile(
    r"(?: (?:costs?|fees?|charges?)(?: per \w+)?)?(?: ?@? ?[\d.,]{1,6} ?%| [\d.,]{1,5})?$", re.I
)
_DOCUMENT = re.compile(r"\b(?:document|drawing|specification|schematic|procedure)s?$", re.I)
_SYMBOLS = [  # the designators and the value of a supply symbol, of a frame and of a logo
    (re.compile(places), re.compile(value))
    for places, value in (
        (
            r"(?:(?:SUPPLY|[AD]?GND|P[+-]|#PWR|#FLG)\d+[, ]*)+",
            r"(?:[ADP]?GND\w?|V[CDES]{2}|V[+-]|[+-]\d+V\d?|3V3|PWR_FLAG)?",
        ),
        (r"(?:FRAME\d+[, ]*)+", r"(?:(?:FRAME[-_]|(?:DIN)?A[0-5]|LETTER)\S*)?"),
        (r".+", r"(?i)(?:\S*[-_])?logo(?:[-_]\S*)?"),
    )
]
_UNDECIDED = keys("TBD, TBA, TBC, unknown")
_NO_NUMBER = re.compile("generic|any|various|custom|misc|seenotes|seedescription|[a-z]?00+|0|xxx+")
# But 100NF is a rating, and M3X8 a size.
_CODE = re.compile(r"(?![\d.]+[A-Z]{1,3}\d?$|M[\d.]+X)(?=.*\d)[A-Z\d][A-Z\d._/-]{3,}")
_MANGLED = re.compile(r"\d[.,]\d+E\+\d\d|#[A-Z/0]+[!?]|Err:5\d\d")
_DESIGNATOR = re.compile(r"([A-Za-z][A-Za-z_$]{0,11})(\d{1,6})(?:-\1?(\d{1,6})|[A-Z]|[_.]\w{1,4})?")
_ONE_PIECE = re.compile(
    r"(?!.*\d(?:[-~–]|\.\.)[A-Za-z]{0,3}\d)[\w*?$+#/.-]+"
)  # "MOTOR-", "CF-CARD"
_SPACED = re.compile(r"(?:[RCLDQUJ]|IC|SW|LED) (?:\d{1,3}|[A-Za-z]{2,8})")  # "C In"
_LONGEST_RANGE = 1000
_MOST_COLUMNS = 50
_LOOKALIKES = str.maketrans("АВСЕНКМОРТХ", "ABCEHKMOPTX")  # Cyrillic capitals

COUNTER = re.compile(r"\d{1,4}(?:\.\d{1,3})*\.?")
PART_NUMBERS = ("name", "child", "maker_number", "number", "seller_number")


class Name(NamedTuple):
    text: str
    role: str


def name_of(record: Record, roles: Sequence[str]) -> Name | None:
    """From the first of `roles` that is filled in."""
    for role in roles:
        text = record.cell(role)
        if not is_blank(text) and not (
            role in PART_NUMBERS[1:] and _NO_NUMBER.fullmatch(key(text))
        ):
            return Name(str(text), role)
    return None


def makeshift_name(record: Record) -> Name | None:
    """For a row without a name: some part number, else its first text."""
    telling = ("footprint", "type", "maker")
    others = {column.index for role, column in record.columns.items() if role not in telling}
    for column in record.headers[:_MOST_COLUMNS]:
        numbers = key(column.title).endswith(("partnumber", "partno"))
        if numbers and column.index not in others and not is_blank(record.row.cell(column.index)):
            return Name(str(record.row.cell(column.index)), "makeshift")
    for index, cell in enumerate(record.row.cells):
        letters = sum(map(str.isalpha, cell[:100])) + cell.count("Ω")
        wordy = letters > 1 and not cell.startswith(("http", "="))
        if wordy and index not in others and not is_blank(cell) and yes_or_no(cell) is None:
            return Name(str(cell), "makeshift")
    undecided = (cell for role in PART_NUMBERS if key(cell := record.cell(role)) in _UNDECIDED)
    return next((Name(str(cell), "makeshift") for cell in undecided), None)


def are_codes(cells: Iterable[str]) -> bool:
    """Nearly all look like an ERP's item numbers: capitals and figures, without spaces."""
    filled = set(cells) - {""}
    return sum(1 for _ in filter(_CODE.fullmatch, filled)) > 0.8 * len(filled)


def is_mangled(part_number: str) -> bool:
    """8.85012E+11 or #NAME?: a spreadsheet has spoilt it, so equal text is not the same part."""
    return bool(_MANGLED.fullmatch(part_number))


def is_total(record: Record, whole: bool) -> bool:
    """A `whole` record has all that a part needs; then only a bare "Total" marks it."""
    texts = (c for c in record.row.cells if any(map(str.isalpha, c)))
    label = next((cell for cell in texts if len(cell) > 1), "")  # a section may have a letter
    count = record.cell("quantity")
    if count[:1].isalpha() and key(count[:20].split()[0]) in _TOTALS:
        label, whole = count, False  # beside a footnote
    if not _MAY_BE_TOTAL.search(key(label[:100])):
        return False
    names = PART_NUMBERS + ("label",) * whole
    others = "".join(c for role in names if (c := record.cell(role)) != label)
    if any(map(str.isalpha, others)):
        return False
    if key(BRACKETS.sub("", label)) in _TOTALS:
        return True
    words = [] if whole else split_words(label)
    inner = [] if count else words  # "Estimated total cost"
    return not _TOTALS.isdisjoint({*words[:1], *words[-1:], "".join(words[:2]), *inner} - {"sum"})


def is_document(record: Record) -> bool:
    """By its type; or by its words, if it has no quantity either."""
    if record.cell("unit_cost").strip("0.,") or record.cell("designator"):
        return False
    if "quantity" in record.columns and is_blank(record.cell("quantity")):
        return any(_DOCUMENT.search(record.cell(role)) for role in ("type", "description"))
    return key(record.cell("type")).endswith("document")  # a "Drawing" may be made to one


def is_symbol(record: Record) -> bool:
    """A schematic's frame, a supply symbol or a logo, which has a designator all the same."""
    place, value = record.cell("designator"), record.cell("value")
    if not place or "value" not in record.columns:
        return False
    if not any(places.fullmatch(place) and values.fullmatch(value) for places, values in _SYMBOLS):
        return False
    footprint = record.cell("footprint")
    has_pins = not is_blank(footprint) and "logo" not in footprint.lower()  # as a test point has
    priced = re.search("[1-9]", record.cell("unit_cost") + record.cell("line_total"))
    named = name_of(record, (*PART_NUMBERS, *(() if value else ("label", "description"))))
    return not (has_pins or priced or named)


def is_charge(name: str) -> bool:
    """ "Shipping", "VAT (19%)", "Postage - Acme"."""
    label = re.split(r" [-–] | from |: ", BRACKETS.sub("", name[:100]))[0]
    bare = _AFTER_A_CHARGE.sub("", label.strip(" :"), count=1)
    return key(bare) in _CHARGES or key(label) in _CHARGES


@lru_cache(maxsize=64)
def designators(cell: str) -> tuple[str, ...]:
    """ "R1, R4-R6" → R1, R4, R5 and R6; none for anything else."""
    if cell.isalnum() and _DESIGNATOR.fullmatch(cell):
        return (cell,)  # most cells; a short cut
    found: list[str] = []
    letters = ""
    text = re.sub(r" ?(?:[-–~÷…]|\.\.+) ?", "-", cell.translate(_LOOKALIKES)).strip(",;> ")
    for item in re.split(r"[,;/ ]+", text):
        item = letters + item if item[:1].isdigit() and "," in text else item  # "C1,2,3"
        match = _DESIGNATOR.fullmatch(item)
        if match is None or not 0 <= int(match[3] or match[2]) - int(match[2]) < _LONGEST_RANGE:
            return ()
        if len(found) > 10 * _LONGEST_RANGE:
            return ()
        letters, numbers = match[1], range(int(match[2]), int(match[3] or 0) + 1)
        found += [f"{letters}{number}" for number in numbers] if match[3] else [item]
    return tuple(found)


def pieces_named(cell: str) -> Sequence[str]:
    """Designators may be words too, such as POWER; but not a sentence, nor a range unread."""
    words = [] if is_blank(cell) else re.split(r" ?[,;] ?", cell.strip(",; "))
    plain = all(_ONE_PIECE.fullmatch(word) or _SPACED.fullmatch(word) for word in words)
    return designators(cell) or (words if plain else [])

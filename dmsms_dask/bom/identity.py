"""Which lines are one part: those of one name, if nothing in them says that they differ."""

import re
from collections.abc import Collection, Sequence
from functools import cache, partial
from itertools import filterfalse

from dmsms_dask.bom.columns import Column
from dmsms_dask.bom.grid import in_long_blocks
from dmsms_dask.bom.layout import NAME_ROLES
from dmsms_dask.bom.line import Line
from dmsms_dask.bom.row_kinds import COUNTER, PART_NUMBERS, is_mangled
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.words import folded, is_blank, key, split_words

_MOST_COMPARED = 30  # parts of one name that a line is compared with; the rest stay apart
_MOST_COLUMNS = 200
_BETWEEN_LETTER_AND_DIGIT = re.compile(r"(?<=[A-Za-z])[- ](?=\d)")
_PRICE_RATIO = 10  # more than any price break
_DESCRIBING = {*NAME_ROLES, "maker", "cage", "footprint", "type"} - {"designator"}
# Columns without a role that tell where a piece is, or how many there are, and not what it is.
_NOT_OF_THE_PART = re.compile(
    r"\b(?:[xy]|rot\w*|angle|side|layer|sheet|uuid|tstamp|qty|quantity|total|price|cost)\b"
    r"|^(?:parent|product name)\b",
    re.I,
)
# "(10.2 -4) MR90", as Eagle writes them; but "Vertical" is of the part.
_PLACED = re.compile(r"position \w+ orientation|orientation")
_POINT_AND_ANGLE = re.compile(r"(?:\([-\d. ]+\) ?)?(?:[MS]{0,2}R?-?[\d.]+)?")
_PLAIN_WORDS = re.compile(r"(?=.*[a-z]{3})\D+|\D\D?")  # or a mark, such as "x"
_A_STANDARD = re.compile(r"(?:DIN ?|GB(?:/T)? ?|(?:ISO|ANSI|ASME|JIS) )[A-Z]? ?[\d.-]+")  # any size
_LIKE_A_NUMBER = re.compile(r"(?=.*\d)(?=.*[A-Z])[A-Z\d][A-Z\d./-]{6,}")
_AN_ORDER_CODE = re.compile(r"(?=.*[1-9])[\w#./-]{5,}")
_RATING = re.compile(
    r"(\d{0,6}\.\d{1,6}|\d{1,6}) ?([pnuµμmkPNUKMRr]?)(\d{0,3}) ?(?i:[FHRΩ]|ohms?)?"
)
_POWERS = {"pP": -12, "nN": -9, "uUµμ": -6, "m": -3, "kK": 3, "M": 6}
_PREFIXES = {letter: 10.0**power for letters, power in _POWERS.items() for letter in letters}
_KIND = re.compile(r"[RCLDF](?=\d)")  # of designator: C4 is no L1, but J1 may be the same as P1


def number_the_parts(table: SourceTable, lines: Sequence[Line]) -> None:
    """Give the lines of one part the same `part`."""
    first_of: dict[
        tuple[str, str], list[Line]
    ] = {}  # name and variant → the first line of each part
    known: dict[int, dict[str, str]] = {}  # part → all that its lines have said
    passed_over = cache(partial(_telling_nothing, table, lines))
    for number, line in enumerate(lines):
        line.part = number
        role, text = line.name.role, line.name.text
        name = _plain_name(line)
        no_name = is_blank(text) or is_mangled(text) or (role == "line" and COUNTER.fullmatch(text))
        if no_name or not name:
            continue
        firsts = first_of.setdefault((name, line.record.cell("variant")), [])
        traits = traits_of(line, passed_over()) if firsts else {}
        cause = None
        for first in firsts[-_MOST_COMPARED:]:
            said = known.get(first.part) or known.setdefault(first.part, traits_of(first))
            if (cause := _difference(first, said, line, traits)) is None:
                line.part = first.part
                known[first.part] = traits | said
                _doubt_merging(table, first, line)
                break
        else:
            firsts.append(line)
            if cause and role in PART_NUMBERS:
                note = f"Lines repeat a part number with another {cause}, and stay apart"
                table.remark(note, line.record)


def _plain_name(line: Line) -> str:
    """ERJ-3EK is ERJ3EK, and on a board 1u is 1uF."""
    text = line.name.text
    if line.name.role == "designator":  # the package alone does not make two lines one part
        cells = (line.record.row.cell(column.index) for column in _other_columns(line.record))
        said, footprint = next(filterfalse(is_blank, cells), ""), line.record.cell("footprint")
        return said and footprint and f"{footprint}\n{said}"
    if order_code := _order_code(line):
        return order_code.casefold()
    if line.name.role == "maker_number":
        return _BETWEEN_LETTER_AND_DIGIT.sub("", text).casefold()
    placed = line.record.cell("designator") or line.record.cell("footprint")
    on_a_board = line.name.role not in PART_NUMBERS and placed
    return (on_a_board and _rating(text)) or folded(text)


def _order_code(line: Line) -> str:
    """On a board it says more than a name, which may be only a function such as "RESET"."""
    code = line.record.cell("seller_number")
    placed = line.name.role == "label" and line.record.cell("designator")
    return code if placed and _AN_ORDER_CODE.fullmatch(code) else ""


def _telling_nothing(table: SourceTable, lines: Sequence[Line]) -> set[int]:
    """Columns that sort the lines into long blocks, so say where a part is and not what it is."""
    record = lines[0].record
    if "variant" in table.hints.columns:
        return {column.index for column in _other_columns(record)}
    return {
        column.index
        for column in _other_columns(record)
        if in_long_blocks([line.record.row.cell(column.index) for line in lines])
    }


def _doubt_merging(table: SourceTable, first: Line, line: Line) -> None:
    """Say so if lines that merge are not alike in all that describes a part."""
    record, numbered = line.record, is_numbered(line)
    settled = line.name.role in ("name", "maker_number") or first.path != line.path
    if "variant" in table.hints.columns or (numbered and settled):
        return
    columns = [column for role, column in record.columns.items() if role in _DESCRIBING]
    for column in (
        columns + _other_columns(record) if first.record.columns is record.columns else ()
    ):
        one, other = (x.record.row.cell(column.index) for x in (first, line))
        alike = value_key(one) == value_key(other)
        counters = COUNTER.fullmatch(one) and COUNTER.fullmatch(other)
        if not (alike or counters or (numbered and (is_blank(one) or is_blank(other)))):
            note = (
                f"Lines of one name were merged, though they differ in column {column}. To keep "
                f"them apart, set {table.hints.set_role('variant', column.index)}"
            )
            table.remark(note, record)
            return


def unlike_in_words(one: str, other: str, share: float = 0.0) -> bool:
    """Both are filled in, and no more than a `share` of their words are common to them."""
    if is_blank(one) or is_blank(other):
        return False
    words, others = set(split_words(one)), set(split_words(other))
    return len(words & others) <= share * len(words | others)


def _difference(
    first: Line, said: dict[str, str], line: Line, traits: dict[str, str]
) -> str | None:
    low, high = sorted([first.unit_cost or 0.0, line.unit_cost or 0.0])
    if 0 < low * _PRICE_RATIO < high:
        return "price"
    numbered = is_numbered(first) and is_numbered(line)
    for trait in sorted(said.keys() & traits.keys()):
        one, other = said[trait], traits[trait]
        if one == other:
            continue
        if trait == "maker":
            differs = not _one_maker(one, other)
        elif trait in ("value", "label", "description") and _rating(one) and _rating(other):
            differs = _rating(one) != _rating(other)
        elif trait == "value" and all(map(_LIKE_A_NUMBER.fullmatch, (one, other))):
            differs = not numbered or one[:3] != other[:3]  # two chips under one number
        elif not numbered or trait == "cage":
            differs = folded(one) != folded(other)
        elif trait not in ("description", "label") or 0 < low == high:
            differs = False  # one switch may have the value RESET here and BOOT there
        elif low:  # another price and other words
            differs = unlike_in_words(one, other, 0.75)
        else:  # a maker's number settles it, but a bare number may be anyone's
            bare = line.name.role == "number" and "maker" not in said.keys() & traits.keys()
            differs = bare and unlike_in_words(one, other, 0.25)
        if differs:
            return trait
    return None


def is_numbered(line: Line) -> bool:
    """ "Ceramic capacitor" is no part number, whatever its column, but a maker's SKRPACE010 is."""
    if _order_code(line):
        return True
    if line.name.role == "label" and line.record.cell("maker"):
        return bool(_LIKE_A_NUMBER.fullmatch(line.name.text))
    if line.name.role == "seller_number" and line.name.text.isalpha():
        return False  # "EBAY"
    if key(line.record.cell("maker")) == "generic" and " " in line.name.text:
        return False  # "Resistor (10k)"
    general = _PLAIN_WORDS.fullmatch(line.name.text) or _A_STANDARD.fullmatch(line.name.text)
    return line.name.role in PART_NUMBERS and not general


def traits_of(line: Line, passed_over: Collection[int] = ()) -> dict[str, str]:
    record = line.record
    traits = {role: record.cell(role) for role in _DESCRIBING}
    traits["footprint"] = without_library(traits["footprint"])
    for role in ("line", "label"):
        if COUNTER.fullmatch(traits[role]) and role != line.name.role:
            del traits[role]
    if kind := _KIND.match(record.cell("designator")):
        traits["designator"] = kind[0]
    if _rating(value := traits["value"] or line.name.text) and value[-1] in "FfHh":
        traits["unit"] = value[-1].upper()
    if not is_numbered(line):
        if kind and "value" in record.columns and not traits["value"]:
            traits["value"] = "left open"  # so a resistor without a value joins none with one
        others = (c for c in _other_columns(record) if c.index not in passed_over)
        traits |= {f"column {c}": record.row.cell(c.index) for c in others}
    return {trait: cell for trait, cell in traits.items() if not is_blank(cell)}


def _other_columns(record: Record) -> list[Column]:
    used = {column.index for column in record.columns.values()}
    return [
        column
        for column in record.headers[:_MOST_COLUMNS]
        if column.index not in used
        and not _NOT_OF_THE_PART.search(column.words)
        and not (
            _PLACED.fullmatch(column.words)
            and _POINT_AND_ANGLE.fullmatch(record.row.cell(column.index))
        )
        and (column.index or not COUNTER.fullmatch(record.row.cell(0)))
    ]


def _one_maker(one: str, other: str) -> bool:
    """ "TI", "Texas Instruments" and "Texas Instruments Inc." are one."""
    short, long = sorted([one, other], key=len)
    words = split_words(long)
    initials = "".join(word[:1] for word in words)
    return (
        key(short) in key(long)
        or initials.startswith(key(short))
        or words[:1] == split_words(short)[:1]
    )


def without_library(footprint: str) -> str:
    """KiCad writes "Package_SO:SOIC-8"."""
    return footprint.rpartition(":")[2]


def value_key(value: str) -> str:
    """The same for two spellings of one rating, or of other text."""
    return _rating(value) or key(value)


def _rating(value: str) -> str | None:
    """ "0.1u" and "100nF" alike, and "4k7" and "4.7k"; None for other text."""
    match = _RATING.fullmatch(value)
    if match is None or (match[3] and ("." in match[1] or not match[2])):
        return None
    number = float(f"{match[1]}.{match[3]}" if match[3] else match[1])
    return f"{number * _PREFIXES.get(match[2], 1):.6g}"

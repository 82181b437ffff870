"""Which column plays which role."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import NamedTuple

from dmsms_dask.bom.grid import Hints, Row, UnsettledError, letter, shorten, some
from dmsms_dask.bom.money import CURRENCY, currency_in
from dmsms_dask.bom.scales import without_scale, without_span
from dmsms_dask.bom.words import (
    BRACKETS,
    HOURS,
    YEARS_PER_UNIT,
    is_blank,
    key,
    keys,
    split_words,
)
from dmsms_dask.errors import InputError

LOOSE = 9  # the rank of a header that only mentions its role
_FILLER = keys("in, per, pro, par, por, en, of, pcs, each, net")
_LINKS = keys("du, de, del, des, di")  # "Référence du fabricant"
_SCALED = ("unit_cost", "line_total", "demand")
_TIMES = YEARS_PER_UNIT.keys() | HOURS
_TIMED = re.compile("demand|lifetime|age$|.*years")  # the roles whose header may name a time
# "Price (total)" is no unit price, "Qty (in stock)" no quantity, "Status (RoHS)" no lifecycle.
_OTHER_MEANING = re.compile(
    r"\b(?:total|extended|ext|gesamt|stock|available|rohs|reach|min|max)\b", re.IGNORECASE
)
_UNITS = keys("pcs, ea, each, Stk, units, per year, per month, pcs/year, units/year") | _TIMES
_PREFERRED = re.compile(r"lowest|cheapest|best price", re.IGNORECASE)
_FOR_ONE = re.compile(r"@ ?1\b(?![.,]\d| ?k)", re.IGNORECASE)
_OF_THE_ORDER = re.compile(r"order|buy|bought|purchas|bestell|command", re.IGNORECASE)
_FOR_A_BATCH = re.compile(r"\b(?!1 )\d+ (?:units|boards|systems|sets|kits)", re.IGNORECASE)
_OFTEN_MISSPELT = (
    *("quantity", "component", "description", "designator", "footprint", "manufacturer"),
    *("partnumber", "reference"),
)
_NUMBERED = re.compile(r"(.*[^\d\s_#.,])[ _#]{0,2}(\d)")  # "Quantity 1", "Lifecycle 2"
# "Qty per robot" is for one system, whatever that is called; "Qty per reel" is not.
_PER_WHOLE = re.compile(
    r"(qty|quantity)\.? ?(?:per |/ ?)(?!pa?c?k|bag|box|reel|tray|tube|lot|set|order|batch|purch|"
    rf"case|sheet|roll|(?:{'|'.join(_TIMES)})$)[a-z]{{3,}}",
    re.IGNORECASE,
)
_NUMBERED_ROLES = ("status", "level")  # a column for each source, or for each level
# Alone this is a unit price, as in Odoo. Beside another price it is SAP's "per 100".
_PRICE_UNIT = re.compile(r"price[ _]?(?:unit|per)", re.IGNORECASE)


class Column(NamedTuple):
    index: int  # type: ignore[assignment]  # hides tuple.index
    header: str
    extra: str = ""  # from a second header row: a group, a unit, or the rest of the name
    phrase: str = ""  # both rows, in reading order

    @property
    def title(self) -> str:
        return self.phrase or self.header

    def __str__(self) -> str:
        title = f' "{shorten(self.title, 90)}"' if self.title else ""
        return f"{letter(self.index)}{title}"


# Corrects the roles by the cells below a header, and returns notes.
Settle = Callable[[dict[str, Column], Sequence[Column], Sequence[Row], Hints], list[str]]


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table: its roles, and how to tell its header."""

    headers: Mapping[str, tuple[str, ...]]  # role → lists of headers, the surest first
    settable: Sequence[str]  # the roles that a user may assign
    complete: Callable[[Collection[str]], bool]  # do these roles make a table?
    needs: str  # the same in words
    example: Callable[[Collection[str]], str]  # a role that would complete these
    first_wins: Collection[str] = ()  # roles for which two candidates are no ambiguity
    all_count: Collection[str] = ()  # roles for which every candidate is taken
    loose: Mapping[str, str] = field(default_factory=dict)  # role → a pattern, as a last resort
    names: Collection[str] = ()  # roles that make a table alone, if no column holds numbers
    only_counts: Callable[[str, list[str]], bool] = lambda role, cells: False
    # Do other columns confirm the one that a role has?
    vouches: Callable[[str, Mapping[str, Column], Sequence[Row]], bool] = lambda *_: False
    suits: Callable[[str, int, list[str]], bool] = lambda role, rank, cells: True

    @cached_property
    def by_key(self) -> dict[str, tuple[str, int]]:
        found: dict[str, tuple[str, int]] = {}
        for role, ranks in self.headers.items():
            for rank, words in enumerate(ranks):
                found = dict.fromkeys(keys(words), (role, rank)) | found
        return found


@lru_cache(maxsize=2**14)
def recognise(layout: Layout, header: str) -> tuple[str, int] | None:
    """A header's role and its rank in it. Units, currencies and remarks in brackets are ignored."""
    if not header or len(header) > 200:
        return None
    header = unicodedata.normalize("NFKC", header)
    if found := _by_header(layout, header):
        return found
    found = _by_header(layout, numbered[1]) if (numbered := _NUMBERED.fullmatch(header)) else None
    if found and found[0] != "price_unit":  # "Price Qty 1" is the price at the first break
        return None if _TIMED.match(found[0]) else found
    written = split_words(header)
    spelt = list(map(_corrected, written)) if len(written) < 4 else written
    words = " ".join(spelt)
    if spelt != written and (found := layout.by_key.get(key(words))):
        return (found[0], LOOSE) if found[0] == "quantity" else found
    return next(((r, LOOSE) for r, word in layout.loose.items() if re.search(word, words)), None)


def _corrected(word: str) -> str:
    """ "quentity" → "quantity", but "quality" stays."""
    near = [known for known in _OFTEN_MISSPELT if known[0] == word[:1] and len(word) > 6]
    return next(iter(get_close_matches(word, near, 1, 0.84)), word) if near else word


def _by_header(layout: Layout, header: str) -> tuple[str, int] | None:
    if found := layout.by_key.get(key(header.replace("$", " price "))):
        return found
    if found := layout.by_key.get(key(header)):
        return found
    if _OTHER_MEANING.search(header):
        return layout.by_key.get(key(CURRENCY.sub(" ", BRACKETS.sub(_keep_meaning, header))))
    bare = BRACKETS.sub(" ", header).partition("@")[0].replace("_", " ")
    if found := _by_words(layout, bare):
        return found
    if (whole := _PER_WHOLE.fullmatch(bare.strip())) and _by_words(layout, whole[1]):
        return layout.by_key.get(key(f"{whole[1]} per system"))
    if (found := _by_words(layout, without_scale(bare))) and found[0] in _SCALED:
        return found
    found = _by_words(layout, without_span(bare))
    return found if found and found[0] == "demand" else None


def _by_words(layout: Layout, bare: str) -> tuple[str, int] | None:
    words = split_words(CURRENCY.sub(" ", bare))
    timed = False
    while words:
        terse = "".join(word for word in words if word not in _LINKS or word == words[-1])
        if found := layout.by_key.get("".join(words)) or layout.by_key.get(terse):
            return found if not timed or _TIMED.match(found[0]) else None
        last = words.pop()
        timed |= last in _TIMES
        if last not in _FILLER and last not in _TIMES:
            break
    return None


def _keep_meaning(remark: re.Match[str]) -> str:
    return remark[0] if _OTHER_MEANING.search(remark[0]) else " "


def role_of(layout: Layout, column: Column) -> tuple[str, int] | None:
    both = _by_both_rows(layout, column)
    if both or _OTHER_MEANING.fullmatch(column.extra):
        return both
    return recognise(layout, column.header)


def role_name(layout: Layout, column: Column) -> str:
    """Empty if the header has no role."""
    return (role_of(layout, column) or ("", 0))[0]


def _by_both_rows(layout: Layout, column: Column) -> tuple[str, int] | None:
    found = recognise(layout, column.phrase)
    return found if found and found[1] != LOOSE else None


def in_letters(columns: Mapping[str, Column]) -> str:
    """ "label A, quantity C"."""
    return ", ".join(f"{role} {letter(column.index)}" for role, column in columns.items())


def named_by(wanted: str, columns: Sequence[Column]) -> list[Column]:
    """The columns that a user means by a header, spelled exactly or loosely."""
    for same in (str.strip, key):
        matches = [c for c in columns if same(wanted) in {same(c.header), same(c.title)} - {""}]
        if matches:
            return matches
    return []


def is_letter(wanted: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{1,2}", wanted))


def assign(
    layout: Layout,
    columns: Sequence[Column],
    rows: Sequence[Row],
    hints: Hints,
    place: str,
    settle: Settle,
) -> tuple[dict[str, Column], list[str]]:
    """Role → column, and notes: the user's choice, else the surest header over a filled column."""
    chosen = {
        role: _given(wanted, role, columns, hints, place)
        for role, wanted in hints.columns.items()
        if wanted
    }
    taken = {column for role, column in chosen.items() if role != "group"}
    candidates: dict[str, list[tuple[tuple[bool, int, int, int], Column]]] = {}
    roles = {column: role_of(layout, column) or ("", 0) for column in columns}
    prices = [
        c
        for c in columns
        if (roles[c][0] == "unit_cost" and roles[c][1] != LOOSE) or c == chosen.get("unit_cost")
    ]
    if not all(_PRICE_UNIT.fullmatch(column.header) for column in prices):
        roles |= {c: ("price_unit", 0) for c in prices if _PRICE_UNIT.fullmatch(c.header)}
    notes = _lines_under_parents(roles, hints)
    for column, (role, rank) in roles.items():
        if role and role not in hints.columns and column not in taken:
            cells = [c for c in {row.cell(column.index) for row in rows} if not is_blank(c)]
            if layout.suits(role, rank, cells):
                # An empty "Unit price" still shows that the "Price" beside it is a line total.
                empty = (not cells and role != "unit_cost") or layout.only_counts(role, cells)
                merit = (empty, rank, _standing(role, column), _number(column))
                candidates.setdefault(role, []).append((merit, column))
    doubts = {}
    for role, found in candidates.items():
        best = min(merit for merit, _ in found)
        tied = [column for merit, column in found if merit == best]
        if (
            len(tied) > 1
            and best[1] != LOOSE
            and role not in (*layout.first_wins, *layout.all_count)
        ):
            tied = _distinct(tied, rows)
            if len(tied) > 1 and not _leads_repeated_blocks(tied, columns):
                doubts[role] = tied
        chosen[role] = tied[0]
        further = [
            column
            for _, column in found
            if column != tied[0]
            and (role in layout.all_count or (role in _NUMBERED_ROLES and _number(column)))
        ]
        chosen |= {f"{role} {number}": column for number, column in enumerate(further, start=2)}
    chosen = {role: _without_banner(layout, column) for role, column in chosen.items()}
    notes += settle(chosen, columns, rows, hints)
    for role, tied in doubts.items():
        explained = {column.index for column in chosen.values()} >= {c.index for c in tied}
        if explained or len({currency_in(c.title) for c in tied} - {""}) == len(tied):
            continue
        if not layout.vouches(role, chosen, rows):
            raise _ambiguous(role, tied, hints, place)
        notes.append(
            f"Column {tied[0]} was taken, as other columns confirm it, and not {some(tied[1:])}. "
            f"To choose, set {hints.set_role(role, tied[1].index)} or name the first."
        )
    return chosen, notes


def _lines_under_parents(roles: dict[Column, tuple[str, int]], hints: Hints) -> list[str]:
    """An ERP may give the product's "Item" and "Qty", and then its lines' under one suffix."""
    suffixes = {column: "".join(BRACKETS.findall(column.header)[-1:]) for column in roles}
    counts = [suffixes[column] for column, (role, _) in roles.items() if role == "quantity"]
    if len(counts) != 2 or counts[0] or not counts[1] or [*suffixes.values()].count(counts[1]) < 3:
        return []
    above = [column for column in roles if suffixes[column] != counts[1]]
    parent = next((column for column in above if roles[column][0] in ("number", "label")), None)
    if parent is None:
        return []
    roles |= {column: ("", 0) for column in above if roles[column][0] != "currency"}
    roles[parent] = ("parent", 0)
    note = (
        f'The columns marked "{counts[1]}" were taken for the lines, and {parent} for their '
        f"product. One of each product makes the system; to choose, delete the others' rows."
    )
    return [note] * ("parent" not in hints.columns)


def may_not_count_one_system(layout: Layout, column: Column) -> bool:
    """ "Qty (10 units)" does not, and "Qty per leg" is written like "Qty per robot"."""
    unknown = key(column.header) not in layout.by_key
    return bool(_FOR_A_BATCH.search(column.title) or (unknown and _PER_WHOLE.match(column.header)))


def _standing(role: str, column: Column) -> int:
    """Within a rank: the lowest price, then that of one piece; and the order's quantity last."""
    if role == "quantity":
        return bool(_OF_THE_ORDER.search(column.title)) + bool(_FOR_A_BATCH.search(column.title))
    return 0 if _PREFERRED.search(column.title) else 1 if _FOR_ONE.search(column.title) else 2


def _number(column: Column) -> int:
    numbered = _NUMBERED.fullmatch(column.header)
    return int(numbered[2]) if numbered else 0


def _without_banner(layout: Layout, column: Column) -> Column:
    """A "Monthly report" over "Demand" must not pass for its unit."""
    if is_unit(column.extra) or _by_both_rows(layout, column):
        return column
    return column._replace(phrase="")


def is_unit(text: str) -> bool:
    return bool(BRACKETS.fullmatch(text) or CURRENCY.fullmatch(text)) or key(text) in _UNITS


def hints_for(columns: Sequence[Column], hints: Hints) -> Hints:
    """Without those for columns that this header lacks."""
    kept = {role: c for role, c in hints.columns.items() if not c or _meant_by(c, columns)}
    return replace(hints, columns=kept)


def no_such_column(wanted: str, columns: Sequence[Column], place: str) -> InputError:
    titled = [column for column in columns if column.title]
    return InputError(f'{place}: there is no column "{wanted}". It has {some(titled, 30)}.')


def _meant_by(wanted: str, columns: Sequence[Column]) -> list[Column]:
    return named_by(wanted, columns) or [c for c in columns if letter(c.index) == wanted]


def _given(wanted: str, role: str, columns: Sequence[Column], hints: Hints, place: str) -> Column:
    matches = _meant_by(wanted, columns)
    if len(matches) > 1:
        raise _ambiguous(role, matches, hints, place)
    if not matches:
        raise no_such_column(wanted, columns, place)
    return matches[0]


def _distinct(tied: list[Column], rows: Sequence[Row]) -> list[Column]:
    """Without the columns that are empty or copy an earlier one."""
    contents: dict[tuple[str, ...], Column] = {}
    for column in tied:
        cells = (row.cell(column.index) for row in rows)
        contents.setdefault(tuple("" if is_blank(cell) else cell for cell in cells), column)
    return [column for cells, column in contents.items() if any(cells)] or tied[:1]


def _leads_repeated_blocks(tied: list[Column], columns: Sequence[Column]) -> bool:
    """Is the first the table's own column, and each other one part of a supplier's block?"""
    first, *others = tied
    if any(column.header != first.header for column in others) or first.extra != columns[0].extra:
        return False
    if all(column.extra != first.extra for column in others):
        return True
    headers = [column.header for column in columns if column.header not in ("", first.header)]
    return len(set(headers)) < len(headers)


def _ambiguous(role: str, tied: list[Column], hints: Hints, place: str) -> UnsettledError:
    return UnsettledError(
        f"{place}: {role} is ambiguous: it could be any of the columns {some(tied)}. Choose one by "
        f"its header or letter, such as {hints.set_role(role, tied[0].index)}."
    )

"""Columns, and the roles that their headers name."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import NamedTuple

from dmsms_dask.bom.grid import Hints, Row, letter, shorten
from dmsms_dask.bom.money import CURRENCY
from dmsms_dask.bom.scales import without_scale, without_span
from dmsms_dask.bom.units import PIECES
from dmsms_dask.bom.words import BRACKETS, HOURS, YEARS_PER_UNIT, key, keys, split_words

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
_OFTEN_MISSPELT = (
    *("quantity", "component", "description", "designator", "footprint", "manufacturer"),
    *("partnumber", "reference"),
)
_RATE = re.compile(rf"{CURRENCY.pattern} ?(?:/|p(?:er|ro|ar|or) ) ?(\w+)\W*", re.I)  # "€/pcs"
NUMBERED = re.compile(r"(.*[^\d\s_#.,])[ _#]{0,2}(\d)")  # "Quantity 1", "Lifecycle 2"
# "Qty per robot" is for one system, whatever that is called; "Qty per reel" is not.
PER_WHOLE = re.compile(
    r"(qty|quantity)\.? ?(?:per |/ ?)(?!pa?c?k|bag|box|reel|tray|tube|lot|set|order|batch|purch|"
    rf"case|sheet|roll|(?:{'|'.join(_TIMES)})$)[a-z]{{3,}}",
    re.IGNORECASE,
)


class Column(NamedTuple):
    index: int  # type: ignore[assignment]  # hides tuple.index
    header: str
    extra: str = ""  # from a second header row: a group, a unit, or the rest of the name
    phrase: str = ""  # both rows, in reading order

    @property
    def title(self) -> str:
        return self.phrase or self.header

    @property
    def words(self) -> str:
        """Of the title, for patterns to search: "UnitPrice (EUR)" → "unit price eur"."""
        return _words(self.title)

    def __str__(self) -> str:
        title = f' "{shorten(self.title, 90)}"' if self.title else ""
        return f"{letter(self.index)}{title}"


@lru_cache(maxsize=2**14)
def _words(title: str) -> str:
    return " ".join(split_words(title))


# Corrects the roles by the cells below a header, and returns notes.
Settle = Callable[[dict[str, Column], Sequence[Column], Sequence[Row], Hints], list[str]]
# Do the columns that have roles confirm this one?
Confirm = Callable[[Column, Mapping[str, Column], Sequence[Row]], bool]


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
    confirmed: Mapping[str, Confirm] = field(default_factory=dict)  # role → what breaks a tie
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
    rate = _RATE.fullmatch(BRACKETS.sub(_keep_meaning, header))
    if rate and key(rate[1]) in PIECES:
        return ("unit_cost", 1) if "unit_cost" in layout.headers else None
    if found := _by_header(layout, header):
        return found
    found = _by_header(layout, numbered[1]) if (numbered := NUMBERED.fullmatch(header)) else None
    if found and found[0] != "price_unit":  # "Price Qty 1" is the price at the first break
        return None if _TIMED.match(found[0]) else found
    written = split_words(re.sub(r"[$€£](?= ?(?:/|per\b))", "price ", header))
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
    if whole := PER_WHOLE.fullmatch(bare.strip()):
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
    both = by_both_rows(layout, column)
    if both or _OTHER_MEANING.fullmatch(column.extra):
        return both
    return recognise(layout, column.header)


def role_name(layout: Layout, column: Column) -> str:
    """Empty if the header has no role."""
    return (role_of(layout, column) or ("", 0))[0]


def by_both_rows(layout: Layout, column: Column) -> tuple[str, int] | None:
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


def is_unit(text: str) -> bool:
    return bool(BRACKETS.fullmatch(text) or CURRENCY.fullmatch(text)) or key(text) in _UNITS

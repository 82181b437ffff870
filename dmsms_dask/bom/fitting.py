"""The ways to say that a line, or some of its pieces, is not fitted."""

import re

from dmsms_dask.bom.numbers import roughly
from dmsms_dask.bom.row_kinds import designators
from dmsms_dask.bom.table import Record, SourceTable
from dmsms_dask.bom.words import folded, is_blank, key, keys, yes_or_no

_NOT_FITTED = (
    r"DN[PFIMLS]|do(?:[ _-]?not|n'?t)[ _-]?"
    r"(?:populate|place|fit|install|mount|stuff|load|solder|assemble)"
    r"|no[ _-]?(?:stuff|pop|populate|fit|load|mount|place)|un(?:fitted|populated|stuffed|mounted)"
    r"|not[ _-]?(?:fitted|populated|placed|installed|mou?nted|stuffed|loaded|assembled|soldered)"
    r"|nicht bestück(?:t|en)|unbestückt|non monté|no montar|no montado|не устанавливать|不贴|不焊|"
    r"未実装"
)
# Elsewhere than in a value, NC is "normally closed" and nF a unit. "n.b." is "nicht bestückt".
_SHORT = r"(?:N[./]?[CFPMI]|(?i:n[./] ?[bcfpm]))\.?"
_MENTION = re.compile(rf"(?<![^\W_])(?:{_NOT_FITTED})(?![^\W_])", re.IGNORECASE)
NOT_FITTED_HINT = re.compile(
    rf"(?<![^\W_])(?:(?i:{_NOT_FITTED}|not (?:used|needed|required)|unused|omit(?:ted)?|"
    rf"leave (?:open|empty|off|out))|(?<![-/])N[./]?[CPMU]\.?(?![-/]))(?![^\W_])"
)
_MARK = re.compile(rf"(?:^\W?|[(\[]|[,;/] ?)(?:{_NOT_FITTED})(?:\W?$|[:,;/)\]]| [-–(])", re.I)
_SHORT_MARK = re.compile(rf"(?:^|[(\[]|(?<=[\dkKRF])(?:[,;/_] ?| (?=N\.))){_SHORT}(?:$|[)\]]|/\d)")
# On a board: "DNP Resistor", but not "DNP if unused", "DNP or 0R", "DNP R4" or "DNP pin 3".
_LEADING_MARK = re.compile(
    r"(?:DN[PFI]|do not populate) (?:or (?:buy|order|purchase)|"
    r"(?!(?:if|when|unless|for|on|in|or|with|except)\b)[a-z ,]+$)",
    re.IGNORECASE,
)
_NOT_ASSEMBLED = re.compile(r"N[ASU][(/]\w\w")  # "NA(10k)"
_BEFORE_A_RATING = re.compile(r"DN[PFI] (?:\d|[A-Z]{2,}\d{3})\S*")  # or a chip's number
_EMPTY_PLACE = keys("open, unassembled, unplaced")  # but "Kit (unassembled)" is a part
_TRAILING_MARK = re.compile(r"[-_ /]NC$")  # "R0402-NC"; on a switch it is "normally closed"
_SOME_PIECES = re.compile(rf"(?<![^\W_])(?:(?i:{_NOT_FITTED})|N[FCP])(?![^\W_])")
_UNUSED = keys("not used, not needed, not required, unused, omit, omitted, NU")  # as a whole cell
_FITTED = keys(
    "fitted, fit, populate, populated, mount, mounted, install, installed, place, placed, stuff, "
    "bestückt, P"
)


def fitted_or_not(cell: str) -> bool | None:
    """What a word says by itself, under any header; None for a bare yes or no, or another word."""
    if key(cell) in _FITTED:
        return True
    out = (
        _MENTION.search(folded(cell))
        or re.fullmatch(_SHORT, cell.upper())
        or key(cell).startswith("exclude")
    )
    return False if out else None


def flagged_not_fitted(table: SourceTable, record: Record) -> bool:
    """By a cell that says so, or by any of the columns such as "Fitted" and "DNP"."""
    hinted = NOT_FITTED_HINT.search("\n".join(record.row.cells))
    if _SHORT_MARK.search(record.cell("value")):
        return True
    if hinted and pieces_not_fitted(record):
        return False
    if record.cell("designator") and _is_marked_on_a_board(record, bool(hinted)):
        return True
    if hinted and any(_MARK.search(cell) or key(cell) in _UNUSED for cell in record.row.cells):
        return True
    # "10k-DNP" may be a choice left open, which the buyer still pays for.
    if hinted:
        table.remark('Lines that only mention "DNP" or the like were kept', record, "skip_rows")
    for role, out in (("fitted", False), ("not_fitted", True)):
        for number, cell in enumerate(record.cells(role), start=1):
            if yes_or_no(cell) is out or fitted_or_not(cell) is False:
                return True
            unclear = not is_blank(cell) and yes_or_no(cell) is None and not fitted_or_not(cell)
            if unclear and roughly(record.cell("quantity") or "1"):  # else it may be a footnote
                remedy = table.hints.set_role(role)
                raise table.bad_cell(
                    record,
                    f"{role} {number}" if number > 1 else role,
                    f"is neither yes nor no. Correct it, or ignore the column: {remedy}.",
                )
    return False


def _is_marked_on_a_board(record: Record, hinted: bool) -> bool:
    value, place = record.cell("value") or record.cell("label"), record.cell("designator")
    passive = re.match(r"[RCL]\d", place)
    return bool(
        key(value) in _EMPTY_PLACE
        or _NOT_ASSEMBLED.match(value)
        or _BEFORE_A_RATING.fullmatch(value)
        or (hinted and any(map(_LEADING_MARK.match, record.row.cells)))
        or (passive and _TRAILING_MARK.search(value))
        or (hinted and _MENTION.search(place))
    )


def pieces_not_fitted(record: Record) -> int:
    """How many of a line's own designators another cell marks, as "DNP: R4, R7" does."""
    if "," in record.cell("fitted"):  # Altium's "Fitted, Not Fitted, Fitted"
        marks = [fitted_or_not(mark.strip()) for mark in record.cell("fitted").split(",")]
        pieces = designators(record.cell("designator"))
        if set(marks) == {True, False} and len(marks) == len(pieces):
            return marks.count(False)
    for cell in filter(_SOME_PIECES.search, record.row.cells) if record.cell("designator") else ():
        own = set(designators(record.cell("designator")))
        named = set(designators(re.sub(r"[():]", " ", _SOME_PIECES.sub(" ", cell)).strip(" .")))
        if named and named <= own and cell != record.cell("designator"):
            return len(named)
    return 0

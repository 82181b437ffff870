"""What a header says about the size of its numbers: "(cents)", "per 100", "k$", "(5 years)"."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from dmsms_dask.bom.words import HOURS, YEARS_PER_UNIT, key, split_words, unit_in


class UnclearHeaderError(ValueError):
    """A header that can be read in two ways. The text gives the cause and the remedy."""


def _word(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d])(?:{choices})(?![^\W\d])", re.IGNORECASE)


_COUNTS = {
    word: count
    for count, words in {
        **dict(enumerate(["one", "two", "three", "four", "five", "six", "seven", "eight"], 1)),
        9: "nine",
        10: "ten",
        12: "twelve dozen doz dutzend douzaine docena",
        15: "fifteen",
        20: "twenty",
        100: "hundred hundert cent cien ciento cento 百",
        1000: "thousand tausend mille mil k 千",
        10**4: "万",
        10**6: "million",
    }.items()
    for word in words.split()
}
_FIGURE = r"[1-9]\d{0,2}(?:[.,' ]000)+|[1-9]\d{0,8}"
_PIECE = r"pcs?|pieces?|units?|ea|st[üu]ck|stk|st|pi[èe]ces|uds|unidades|pezzi|шт|[个個件只개]"
_PER = r"(?:\b(?:per|pro|je|par|pour|les?|por|cada|за)(?![^\W\d])|(?<!\d)/|每)"
_COUNT = rf"(?:{_FIGURE})(?: ?k)?|{'|'.join(sorted(_COUNTS, key=len, reverse=True))}"
_BASIS = re.compile(
    rf"{_PER} ?({_COUNT})(?: ?(?:{_PIECE}))?(?![a-z\d+]|[.,]\d)"
    rf"|({_COUNT}) ?(?:[個개] ?(?:あたり|当たり|당))",
    re.IGNORECASE,
)
_CENTS = re.compile(
    _word(
        r"(?:euro|US)?[ -]?cents?|cts?|centimes?|c[ée]ntimos|centavos|centesimi|pence|GBX|"
        r"(?-i:GBp)|Rappen|Rp(?=\.)|[öø]re|коп|копеек|копейках|分|セント|센트"
    ).pattern
    + r"|¢|(?<=[(\[])p(?=[)\]])",
    re.IGNORECASE,
)
_CODE = "(?:EUR|USD|GBP|CHF|SEK)"
_MULTIPLES = {
    10**6: _word(
        rf"[$€£] ?(?:MM?|mn)|(?:MM?|mn) ?[$€£]|M{_CODE}|{_CODE} ?m|millions?|Mio|Millionen|"
        r"millones|milioni|млн|百万[元円]?|백만 ?원?"
    ),
    10**4: _word("[万萬][元円个個件]?|만 ?원"),
    10**3: _word(
        rf"k|thousands?|(?<![\d.,])000'?s?|1[.,]?000'?s|(?:[x×*]|in) ?1[.,]?000(?![.,]?\d)|"
        rf"1[.,]?000 ?(?:[$€£]|{_CODE})|[kT]{_CODE}|T€|Tsd|Tausend|milliers|(?:en )miles|"
        r"migliaia|milhares|тыс|千[元円个個件]?|천 ?[원개]"
    ),
}
_PACK = "pack|package|pkg|pk|box|bag|reel|tray|tube|VPE|Packung"
PER_PACK = rf"{_PER} ?(?:{_PACK})\b|\b(?:{_PACK})[ _](?:price|cost)"
# A price for 100 pieces, or for one of 100 ordered? Is M a thousand, a million or a metre?
_UNCLEAR_PRICE = re.compile(
    rf"[(\[] ?(?:10+|1[.,]000|\d+ ?k|c|m|mills?|lakhs?) ?[)\]]"
    rf"|(?<![\d.,])(?!1 ?[^\d.,k])(?:{_COUNT}) ?(?:{_PIECE})(?![a-z])"
    rf"|{_PER} ?(?:c|(?-i:M)|lot|batch)\b|{PER_PACK}",
    re.IGNORECASE,
)
_PRICE_BREAK = re.compile(
    rf"(?:@|\b(?:at|qty|MOQ|from|assum\w+|ab|bei)\b)\W*(?:{_COUNT})", re.IGNORECASE
)
# "Price 5k" is a price break too, but "in 1k", "$1k" and "1 k€" are units of money.
_THOUSANDS_ORDERED = re.compile(
    rf"(?<!in )(?<![$€£\d])(?!1 ?k ?(?:[$€£]|{_CODE}))\d+ ?k\b", re.IGNORECASE
)
_SPAN = re.compile(
    rf"(?<![\d.,a-z])(\d{{1,3}}(?:[.,]\d+)?|{'|'.join(_COUNTS)})[ _-]?([^\W\d_]+)", re.IGNORECASE
)
_NO_PERIOD = _word(
    r"life(?:[ -]?(?:time|cycle))?|total|overall|cumulative|cum|program(?:me)?|horizon|LTB|EOL|"
    r"remaining|all[ -]time|until|through|gesamt|kumuliert|Lebensdauer|Laufzeit|vie|vida|vita|"
    r"totale|cumul[ée]e?|acumulad[ao]|всего|累计|累計|总计|生命周期|生涯|누적|"
    r"(?:FY ?\d\d|(?:FY ?)?\d{4}) ?(?:-|–|to|bis) ?(?:FY ?)?\d{2,4}"
)
_PART_OF_A_PERIOD = _word(
    r"YTD|to date|half|(?:semi|bi)-?(?:annual|monthly|weekly)|Halbjahr|semestre|Q[1-4]|H[12]|"
    r"decade|\d{1,2} ?(?:-|–|to) ?\d{1,2} ?(?:years|yrs|months)|years? \d+ ?(?:-|–|to) ?\d+"
)
_AVERAGE = _word(r"avg|average|mean|Ø|Durchschnitt|moyenne|promedio|media|平均")
_YEARLY = re.compile(
    r"\bEAU\b|\bp\.a\b|jahres|jährlich|an+ual|annuel|annu[ao]|годов|^年|연간", re.I
)


class Scale(NamedTuple):
    """A price in the cell × `multiple` / `subunits` is the price of `pieces` pieces."""

    multiple: int
    subunits: int
    pieces: int


def without_scale(header: str) -> str:
    header = _plain(header)
    for pattern in (_BASIS, _CENTS, *_MULTIPLES.values()):
        header = pattern.sub(" ", header)
    return header


def without_span(header: str) -> str:
    return _SPAN.sub(lambda span: " " if _years(span) else span[0], header)


@lru_cache(maxsize=256)
def multiple_in(title: str) -> int:
    """1000 for "Cost ($K)" or "Demand (thousands)"."""
    text = _PRICE_BREAK.sub(" ", _BASIS.sub(" ", _plain(title)))
    return next((multiple for multiple, sign in _MULTIPLES.items() if sign.search(text)), 1)


@lru_cache(maxsize=256)
def mentions_a_multiple(title: str) -> bool:
    return any(sign.search(_plain(title)) for sign in _MULTIPLES.values())


@lru_cache(maxsize=256)
def price_scale(title: str, pack_is_known: bool) -> Scale:
    title = re.sub(PER_PACK, " ", title, flags=re.IGNORECASE) if pack_is_known else title
    basis = _BASIS.search(_plain(title))
    rest = _PRICE_BREAK.sub(" ", _BASIS.sub(" ", _plain(title)))
    if unclear := _UNCLEAR_PRICE.search(rest):
        raise UnclearHeaderError(
            f'"{unclear[0]}" leaves open what a price is for. Change the header to "Unit Price" '
            'if it is for one piece, or to one such as "Price per 100" or "Price (cents)"'
        )
    pieces = _count(basis[1] or basis[2]) if basis else 1
    multiple = multiple_in(_THOUSANDS_ORDERED.sub(" ", title))
    return Scale(multiple, 100 if _CENTS.search(rest) else 1, pieces)


@lru_cache(maxsize=256)
def demand_period(title: str) -> tuple[float, bool]:
    """The years that a demand is for, and whether they are a span such as "5 years"."""
    text = _plain(title)
    spans = {years for span in _SPAN.finditer(text) if (years := _years(span))}
    rest = without_span(text)
    rate = unit_in(rest) or (1.0 if _YEARLY.search(rest) else None)
    if _PART_OF_A_PERIOD.search(text) or not HOURS.isdisjoint(split_words(text)):
        unclear = not _YEARLY.search(rest) or "annual" in "".join(_PART_OF_A_PERIOD.findall(text))
    elif rate:  # "Annual demand (5-year average)"
        unclear = False
    elif spans:
        unclear = len(spans) > 1 or bool(_AVERAGE.search(rest))
    else:
        unclear = bool(_NO_PERIOD.search(rest))
    if unclear:
        raise UnclearHeaderError(
            "the header does not say how long a time the demand is for. Change it to one such as "
            '"Annual Demand" or "Demand (10 years)"'
        )
    return (spans.pop(), True) if spans and not rate else (rate or 1.0, False)


def _plain(title: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", title)
    return unicodedata.normalize("NFKC", spaced)


def _count(text: str) -> int:
    if text.lower() in _COUNTS:
        return _COUNTS[text.lower()]
    return int(re.sub(r"\D", "", text) or 1) * (1000 if text[-1] in "kK" else 1)


def _years(span: re.Match[str]) -> float:
    """0 for "100 pcs", and for "k a" or "3月", which is March."""
    unit = YEARS_PER_UNIT.get(key(span[2]).removesuffix("間").removesuffix("分"), 0.0)
    if span[1][0].isdigit():
        return 0.0 if span[2] == "月" else float(span[1].replace(",", ".")) * unit
    count = _COUNTS.get(span[1].lower(), 0)
    return count * unit if count <= 20 and len(span[2]) > 1 else 0.0

"""Currency signs and codes. Nothing is converted: they only show that a file keeps to one."""

import re

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP"
_SIGNS = {
    "US$": "USD",
    "CA$": "CAD",
    "C$": "CAD",
    "AU$": "AUD",
    "A$": "AUD",
    "NZ$": "NZD",
    "HK$": "HKD",
    "NT$": "TWD",
    "S$": "SGD",
    "R$": "BRL",
    "$": _DOLLARS,
    "DOLLAR": _DOLLARS,
    "DOLLARS": _DOLLARS,
    "€": "EUR",
    "EURO": "EUR",
    "EUROS": "EUR",
    "£": "GBP",
    "¥": "JPY CNY",
    "円": "JPY",
    "元": "CNY TWD",
    "RMB": "CNY",
    "₩": "KRW",
    "원": "KRW",
    "₹": "INR",
    "RS": "INR",
    "₽": "RUB",
    "РУБ": "RUB",
    "₴": "UAH",
    "₺": "TRY",
    "TL": "TRY",
    "₪": "ILS",
    "฿": "THB",
    "₫": "VND",
    "R": "ZAR",
    "KR": "SEK NOK DKK",
    "ZŁ": "PLN",
    "KČ": "CZK",
    "FR": "CHF",
}
_CODES = {code for codes in _SIGNS.values() for code in codes.split()} | {"HUF", "ZAR", "AED"}
_WORDS = sorted({*_SIGNS, *_CODES} - {"R"}, key=lambda sign: (-len(sign), sign))
_ANY = "|".join(map(re.escape, _WORDS))
_RAND = r"(?-i:^R(?= ?[\d ,]+\.\d\d$))"  # without cents it is a resistor
CURRENCY = re.compile(rf"(?:(?<![^\W\d_])(?:{_ANY})(?![^\W\d_])|[$€£¥₩₹₽]|{_RAND})", re.I)


def currency_in(text: str) -> str:
    """The most exact sign or code in a text, or ""."""
    return min(CURRENCY.findall(text), key=lambda sign: len(meanings(sign)), default="")


def meanings(sign: str) -> frozenset[str]:
    """The codes that a sign may stand for: "$" goes with USD, but not with EUR."""
    return frozenset(_SIGNS.get(sign.upper(), sign.upper()).split())

"""The markets, by the codes and names that publishers give them."""

import re
from difflib import get_close_matches
from functools import lru_cache

from chxoffice.tables.reading import key
from matching.securities.models import ListingMarket

KNOWN = frozenset(ListingMarket.values)
TAPE_CODES = {
    "A": "AMEX",
    "N": "NYSE",
    "P": "ARCA",
    "Z": "BZX",
    "V": "IEX",
    "M": "CHX",
    "F": "TXSE",
    "Q": "NASDAQ",
    "T": "NASDAQ",  # T is Nasdaq on the tape of other markets' stocks
}
OTHER_NAMES = {
    "NYSE": ["XNYS", "NYQ", "New York Stock Exchange", "New York Stock Exchange Inc."],
    "AMEX": ["XASE", "NYSE American", "NYSE Amex", "NYSE MKT", "NYSE MKT LLC"],
    "NASDAQ": [
        *("XNAS", "NMS", "NGS", "NGM", "NCM", "NSDQ", "Nasdaq Stock Market"),
        *(f"Nasdaq {tier}" for tier in ("GS", "GM", "CM", "Global Select")),
        *(f"Nasdaq {tier} Market" for tier in ("Global Select", "Global", "Capital")),
    ],
    "ARCA": ["ARCX"],
    "BZX": ["BATS", "Cboe BZX formerly known as BATS"],
    "IEX": ["IEXG", "Investors Exchange"],
    "CHX": ["XCHI", "NYSE Chicago", "NYSE Texas", "Chicago Stock Exchange"],
    "TXSE": ["Texas Stock Exchange"],
}
MARKETS = {
    **{key(str(name)): code for code, label in ListingMarket.choices for name in (code, label)},
    **{key(name): code for code, names in OTHER_NAMES.items() for name in names},
    **{key(letter): code for letter, code in TAPE_CODES.items()},
}


def market(name: str) -> str:
    if key(name) not in MARKETS:
        raise ValueError(f"“{name}” is not a market; there are {', '.join(ListingMarket.values)}")
    return MARKETS[key(name)]


@lru_cache(maxsize=2**8)
def known_or_new(name: str) -> str | None:
    """Markets open from time to time, so a code is kept unless it is a slip for a known one."""
    if key(name) in ("", "nan", "null", "none", "na", "nil", "unknown"):
        return None
    if key(name) in MARKETS or not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,9}", name):
        return market(name)
    usual = ["NYSE", "NASDAQ", "AMEX", "ARCA"]
    if close := get_close_matches(name.upper(), usual, 1, 0.75):
        raise ValueError(f"“{name}” is not a market, and is close to {close[0]}")
    return name.upper()

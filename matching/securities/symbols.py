"""One spelling for each symbol: that of Nasdaq Trader's directory files."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

SUFFIXES = {"WS": ".W", "WT": ".W", "UN": ".U", "RT": ".R", "PR": "$"}
ROOT = re.compile(r"[A-Z0-9]*")
TAPE_SUFFIXES = {"p": "$", "r": ".R", "rw": ".V"}  # the consolidated tape's, in lower case
# What follows the root in each publisher's spelling, and what it may mean, the likeliest first.
MEANINGS = [
    (re.compile(pattern), meanings)
    for pattern, *meanings in (
        (r"[.-]W[ST]?|\+", ".W"),
        (r"(?:[.-]W[ST]\.?|\.W\.|\+)([A-Z])", r".\1"),
        (r"[.-]UN|=", ".U"),
        (r"[.-]R[TI]", ".R"),
        (r"\$#", ".V"),
        (r"\.PR|-", "$"),
        (r"-P", "$", "$P"),
        (r"(?:[.-]PR|\$)[.-]?([A-Z])(?:\.CL)?", r"$\1"),
        (r"[.-]P([A-Z])|-([A-Z])\*", r"$\1\2"),
        (r"-([A-Z])", r".\1", r"$\1"),  # a class to the SEC, and a preferred share to Nasdaq
    )
]


class Ambiguous(ValueError):
    pass


def canonical(symbol: str) -> str:
    """BRK/B and BRK-B are BRK.B; ABR^D, ABRpD and ABR-PD are ABR$D; EVE.WS and EVE+ are EVE.W."""
    return meanings(symbol)[0]


@lru_cache(maxsize=2**15)
def meanings(symbol: str) -> tuple[str, ...]:
    spelt = tidy(symbol)
    root = root_of(spelt)
    if symbol.strip() == f"{root}^":  # the screener's preferred share, or Nasdaq's right
        return spelt, f"{root}.R"
    for pattern, suffixes in MEANINGS if root else ():
        if found := pattern.fullmatch(spelt, len(root)):
            return tuple(root + found.expand(suffix) for suffix in suffixes)
    return (spelt,)


@lru_cache(maxsize=2**15)
def tidy(symbol: str) -> str:
    """In the characters that a stored symbol can have. It may be stored in just this spelling."""
    if tape := re.fullmatch(r"([A-Z]+)(?:p([A-Z](?:\.CL)?)|(p|r|rw))", symbol.strip()):
        return tape[1] + (f"${tape[2]}" if tape[2] else TAPE_SUFFIXES[tape[3]])
    root, *rest = re.split(r"[\s/]+", symbol.strip().upper().replace("^", "$"))
    for part in rest:
        preferred = part.startswith("PR") and len(part) == 3
        root += f"${part[2]}" if preferred else SUFFIXES.get(part, f".{part}")
    return root


def root_of(symbol: str) -> str:
    return symbol[: next(ROOT.finditer(symbol)).end()]


class Directory:
    """Some securities, by any spelling. Each has its own, even one that now means another."""

    def __init__(self, symbols: Iterable[str] = ()) -> None:
        self.symbols: set[str] = set()
        self._others: defaultdict[str, list[str]] = defaultdict(list)
        for symbol in symbols:
            self.add(symbol)

    def add(self, symbol: str) -> None:
        if symbol not in self.symbols and (usual := canonical(symbol)) != symbol:
            self._others[usual].append(symbol)
        self.symbols.add(symbol)

    def find(self, spelling: str) -> str | None:
        """Raises Ambiguous."""
        for own in (spelling, tidy(spelling)):
            if own in self.symbols:
                return own
        found = [
            symbol
            for meaning in meanings(spelling)
            for symbol in ([meaning] if meaning in self.symbols else self._others.get(meaning, []))
        ]
        if len(found) > 1:
            raise Ambiguous(f"{spelling} may be {' or '.join(sorted(found))}: write which")
        return found[0] if found else None

    def settle(self, spellings: Iterable[str]) -> dict[str, str | Ambiguous]:
        """The security that each of a file's spellings means. Those not yet here are added."""
        given = dict.fromkeys(spellings)
        # Whoever writes a preferred share as ABR-PD means a class by BRK-B.
        classes = any(re.search(r"-P[A-Z]$", spelling) for spelling in given)
        settled: dict[str, str | Ambiguous] = {}
        for spelling in sorted(given, key=lambda spelling: len(meanings(spelling))):
            usual, plain = canonical(spelling), classes and tidy(spelling) not in self.symbols
            try:
                self.add(symbol := self.find(usual if plain else spelling) or usual)
                settled[spelling] = symbol
            except Ambiguous as doubt:
                settled[spelling] = doubt
        return settled

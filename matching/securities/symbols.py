"""One spelling for each symbol: that of Nasdaq Trader's directory files."""

import re
from functools import lru_cache

SUFFIXES = {"WS": ".W", "WT": ".W", "UN": ".U", "RT": ".R", "PR": "$"}


@lru_cache(maxsize=2**15)
def canonical(symbol: str) -> str:
    """BRK/B and "BRK B" are BRK.B; ABR^D, ABRpD and "ABR PRD" are ABR$D; "EVE WS" is EVE.W."""
    symbol = re.sub(r"^([A-Z]+)p([A-Z])$", r"\1$\2", symbol.strip()).upper().replace("^", "$")
    root, *rest = re.split(r"[\s/]+", symbol)
    for part in rest:
        preferred = part.startswith("PR") and len(part) == 3
        root += f"${part[2]}" if preferred else SUFFIXES.get(part, f".{part}")
    return root

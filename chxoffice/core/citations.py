"""Where a cited rule's page is. Anything may cite a rule, so this is below the rulebook."""

import re
from datetime import date, datetime
from functools import lru_cache

from chxoffice.core.calendar import CHICAGO

ARTICLE = "Article "  # how a citation of a whole article begins


@lru_cache(maxsize=1024)
def anchor(citation: str) -> str:
    return re.sub(r"\W+", "-", citation).strip("-").lower()


def rule_url(citation: str, when: date | None = None) -> str:
    """The address of a rule as it stood then; with no date, as it stands."""
    day = when.astimezone(CHICAGO).date() if isinstance(when, datetime) else when
    query = f"?as_of={day}" if day else ""
    if citation.startswith(ARTICLE):
        return f"/rules/{query}#{anchor(citation)}"
    return f"/rules/{anchor(citation)}/{query}"

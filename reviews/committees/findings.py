"""A committee's findings, from the reasons that its majority gave with their votes."""

import re
from collections.abc import Iterable

from chxoffice.members.models import User

ASSENT = (
    r"(?:(?:I|we) )?(?:(?:also|fully) )?"
    r"(?:agreed?|concur(?:red)?|ditto|likewise|(?:the )?same(?: reasons?)?|(?:as|see) above|\+1)"
)
COLLEAGUES = ["the above", "above", "the chair", "the majority", "the others", "my colleagues"]


def of(reasons: Iterable[str], panel: Iterable[User]) -> list[str]:
    """Each point once. Words that only side with a colleague are no finding, and are left out."""
    names = {n for u in panel for n in (u.username, u.first_name, u.last_name, u.get_full_name())}
    one = "|".join(map(re.escape, sorted({*names, *COLLEAGUES} - {""}, key=len, reverse=True)))
    whom = rf"(?:{one})(?:(?:,| and|, and) (?:{one}))*(?:['’]s reasons?)?"  # noqa: RUF001
    siding = rf"(?:{ASSENT}(?: (?:with|as) {whom})?|(?:as|see|per) {whom}(?: said| says)?)"
    assent = re.compile(rf"(?:^|(?<=[.!?]\s)){siding}(?:[.!:;,]+(?:\s+|$)| that |$)(\w?)", re.I)
    points: dict[str, str] = {}
    for text in reasons:
        if point := assent.sub(lambda found: found[1].upper(), text.strip()).strip():
            points.setdefault(" ".join(point.casefold().rstrip(".").split()), point)
    return list(points.values())

"""A committee's findings, from the reasons that its majority gave with their votes."""

import re
from collections.abc import Iterable

from chxoffice.members.models import User

COLLEAGUE = "another member"
# A sentence with one of the first words, and otherwise only these and names, gives no reason.
ASSENT = frozenset(
    {
        *("agree", "agreed", "agreeing", "concur", "concurred", "ditto", "likewise", "same"),
        *("yes", "ok", "okay", "seconded", "1", "above", "see", "per", "as", "what", "for"),
    }
)
FILLERS = ASSENT | {
    *("said", "says", "gives", "gave", "given", "stated", "wrote", "reason", "reasons"),
    *("reasoning", "view", "views", "points", "also", "too", "fully", "entirely", "completely"),
    *("i", "we", "my", "the", "with", "w", "and", "by", "of", "s", "here"),
    *("chair", "majority", "others", "colleague", "colleagues", *COLLEAGUE.split()),
}
OPENING = re.compile(r"(?s)(.*?\w)(?:[:;] +|, +(?!but |and |though |except )| that )(.*)")


def of(reasons: Iterable[str], panel: Iterable[User]) -> list[str]:
    """Each point once. Words that only side with a colleague are no finding, and are left out."""
    anyone = re.compile(_any(_names(panel)), re.I)

    def is_assent(text: str) -> bool:
        words = set(re.findall(r"\w+", anyone.sub("", text).lower()))
        return bool(words & ASSENT) and words <= FILLERS

    def own(sentence: str) -> str:
        opening = OPENING.match(sentence)
        if opening and re.search("(?i)agree|concur", opening[1]) and is_assent(opening[1]):
            sentence = opening[2][:1].upper() + opening[2][1:]
        return "" if is_assent(sentence) and sentence.strip() != "1." else sentence

    points: dict[str, str] = {}
    for text in reasons:
        if point := "".join(map(own, re.split(r"(?<=[.!?]\s)", text.strip()))).strip():
            points.setdefault(" ".join(point.casefold().rstrip(".").split()), point)
    return list(points.values())


def without_names(text: str, colleagues: Iterable[User]) -> str:
    """Since "Price" may be a surname, a single word is a name only where it is agreed with."""
    names = _names(colleagues)
    one, plainly = _any(names), _any(name for name in names if not name.isalpha())
    first = rf"{plainly}|(?:(?<=agree with )|(?<=concur with )){one}"
    text = re.sub(rf"(?i)(?:{first})(?:(?:,| and|, and) {one})*", COLLEAGUE, text)
    return re.sub(rf"(?:^|(?<=[.!?]\s)){COLLEAGUE}", COLLEAGUE.capitalize(), text)


def _names(users: Iterable[User]) -> set[str]:
    return {
        n for u in users for n in (u.username, u.first_name, u.last_name, u.get_full_name()) if n
    }


def _any(names: Iterable[str]) -> str:
    longest_first = sorted(names, key=len, reverse=True)
    return rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first)) or '(?!)'})(?!\w)"

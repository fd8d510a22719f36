"""Telling every member of a filing."""

from matching.securities import announcements
from reviews.filings.models import Filing

NEWS = {  # by step
    "filed": "is filed",
    "amended": "is amended",
    "published": "is open for comment",
    "approved": "is approved",
    "disapproved": "is disapproved",
    "withdrawn": "is withdrawn",
    "waived": "becomes operative sooner",
    "abrogated": "is abrogated",
    "pilot_extended": "has a longer pilot",
    "made_permanent": "is made permanent",
}


def announce(filing: Filing, step: str) -> None:
    """Any step that sets the day of effect is here, and that day is always still ahead."""
    if step not in NEWS or filing.filed_on is None:
        return
    facts = [("Rules", ", ".join(filing.citations) or "none"), *filing.standing]
    body = "\n".join([filing.description, "", *(f"{name}: {value}" for name, value in facts)])
    subject = f"Rule change {filing.number} {NEWS[step]}"
    announcements.to_members(subject, body, filing.public_url)

"""Which stored security a spelling means. Whatever takes a symbol from outside asks here."""

from collections.abc import Collection

from django.db.models import Q

from matching.journal import intake
from matching.securities import symbols
from matching.securities.models import Security

LONGEST = Security._meta.get_field("symbol").max_length or 0


def stored(spelling: str) -> str:
    """Its symbol as stored. If it means no security, or two, a spelling that none has."""
    own = symbols.tidy(spelling)
    root = symbols.root_of(own)
    if own == root or intake.has_seen(own):  # nearly every order, and with no query
        return own
    if len(root) > LONGEST:
        return own
    kin = Q(*(("pk__startswith", root + mark) for mark in ".$+=-"), _connector=Q.OR)
    directory = symbols.Directory(Security.objects.filter(kin).values_list("pk", flat=True))
    try:
        return directory.find(spelling) or symbols.canonical(spelling)
    except symbols.Ambiguous:
        return own


def partitions(symbols: Collection[str]) -> dict[str, int]:
    """For the journal: where the commands of each of these go, if it is a security."""
    return dict(Security.objects.filter(pk__in=symbols).values_list("pk", "partition"))

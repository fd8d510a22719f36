"""What a new exchange still lacks. Each step reads the state, so none is ticked by hand."""

from typing import Any, NamedTuple

from django.conf import settings

from chxoffice.core import clock
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, Token, User
from chxoffice.notices import mail
from chxoffice.rulebook import versions
from chxoffice.rulebook.models import Enactment
from chxoffice.site import founding
from chxoffice.ui.backoffice import address
from matching.files.models import Upload
from matching.securities.models import Security
from reviews.committees.models import Committee, Seat
from reviews.erroneous import officers
from reviews.erroneous.models import Designation


class Step(NamedTuple):
    title: str
    lacks: str = ""  # empty: it is done
    role: Role | None = None  # whose move it is
    actions: tuple[tuple[str, str], ...] = ()


def steps() -> list[Step]:
    """Nothing once all is done, or in a sandbox."""
    if clock.is_sandbox():
        return []
    users = list(User.objects.filter(is_active=True))
    found = [_securities(), _members(users), _seats(users), _officer(users), _feed(users), _mail()]
    return [_rules(), *found] if any(step.lacks for step in found) else []


def _nobody(title: str, role: Role, why: str) -> Step:
    add = ("Add the user", f"{address(User, 'add')}?roles={role.value}")
    return Step(title, f"No user has the role {role.label}, {why}.", Role.OPERATOR, (add,))


def _holders(users: list[Any], role: Role) -> list[Any]:
    return [user for user in users if user.has_role(role)]


def _rules() -> Step:
    """It may be left undone."""
    if not founding.is_open():
        return Step("The rules")
    lacks = "They are those of 2000 to 2006, unless you choose today's before the first order."
    choose = ("Choose the rules", address(Enactment, "choose_rules"))
    return Step("The rules", lacks, Role.OPERATOR, (choose,))


def _securities() -> Step:
    if Security.objects.exists():
        return Step("Securities")
    add = ("Add a security", address(Security, "add"))
    upload = ("Import a directory", f"{address(Upload, 'upload')}?kind=securities")
    return Step("Securities", "Nothing is listed yet.", Role.OPERATOR, (add, upload))


def _members(users: list[User]) -> Step:
    if not Member.objects.filter(kind__in=[Member.Kind.FLOOR, Member.Kind.OFF_FLOOR]).exists():
        add = ("Add a member", address(Member, "add"))
        upload = ("Import a list", f"{address(Upload, 'upload')}?kind=members")
        return Step("Members", "There is no member firm yet.", Role.OPERATOR, (add, upload))
    if not _holders(users, Role.TRADER):
        return _nobody("Members", Role.TRADER, "who sends a firm's orders")
    return Step("Members")


def _seats(users: list[User]) -> Step:
    title, today = "Committee seats", clock.today()
    empty = [committee for committee in Committee if not Seat.held(committee, today).exists()]
    if not empty:
        return Step(title)
    if not _holders(users, Role.SECRETARY):
        return _nobody(title, Role.SECRETARY, "who fills the seats")
    if not _holders(users, Role.COMMITTEE):
        return _nobody(title, Role.COMMITTEE, "which a seat needs")
    fill = ("Fill a seat", f"{address(Seat, 'appoint')}?committee={empty[0].value}")
    names = "; ".join(f"the {committee.label}" for committee in empty)
    return Step(title, f"Nobody sits on {names}.", Role.SECRETARY, (fill,))


def _officer(users: list[User]) -> Step:
    title = "A designated officer"
    if officers.designated():
        return Step(title)
    if not _holders(users, Role.OFFICER):
        return _nobody(title, Role.OFFICER, "who decides trade reviews")
    if not _holders(users, Role.CEO):
        return _nobody(title, Role.CEO, "who designates the officer")
    designate = ("Designate an officer", address(Designation, "designate"))
    return Step(title, "Nobody can decide a trade review.", Role.CEO, (designate,))


def _feed(users: list[User]) -> Step:
    title, feeds = "A market data feed", _holders(users, Role.FEED)
    if not feeds and versions.parameters(clock.today())["opening"] == "auction":
        return Step("A market data feed, which auctions make optional")
    if not feeds:
        return _nobody(title, Role.FEED, "which opens each security every day")
    if Token.objects.filter(user__in=feeds, revoked_at=None).exists():
        return Step(title)
    issue = ("Issue a token", address(feeds[0], "issue_token"))
    return Step(title, f"{feeds[0]} has no token with which to send.", Role.OPERATOR, (issue,))


def _mail() -> Step:
    if settings.MAIL_IS_SET_UP and mail.failing() and not mail.has_gone():
        return Step("Mail", "The mail server is taking no messages. Check EMAIL_URL, and restart.")
    lacks = "Mail is written to files, and reaches nobody. Set EMAIL_URL, and restart."
    return Step("Mail", "" if settings.MAIL_IS_SET_UP else lacks)

"""The sandbox's members, accounts and securities. All of them are fictitious."""

import json
import secrets
from datetime import date, time
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.db import transaction

from chxoffice.core import calendar, clock, sandbox
from chxoffice.core.models import SandboxClock
from chxoffice.core.roles import FIRM, OFFICE, Role
from chxoffice.members import services as members
from chxoffice.members.models import Member, User
from chxoffice.runtime.home import open_home, write_private
from chxoffice.site import founding
from matching.engine.prices import Price
from matching.gateway.fix import services as fix
from matching.gateway.models import FixSession
from matching.securities import services as securities
from matching.securities.models import Security
from reviews.committees import seats
from reviews.committees.models import Committee
from reviews.erroneous import officers
from reviews.options import services as options

Accounts = dict[str, dict[str, str]]

BARE_DAY, START_TIME = date(2026, 12, 21), time(9)
MEMBERS = {
    "ALFA": ("Alfa Securities", Member.Kind.FLOOR),
    "BRVO": ("Bravo Brokerage", Member.Kind.FLOOR),
    "CHRL": ("Charlie Capital", Member.Kind.OFF_FLOOR),
    "NYSE": ("New York Stock Exchange", Member.Kind.ITS),
    "DLTA": ("Delta ECN", Member.Kind.NASD),
}
SEATS = {
    Committee.FLOOR: ("floor1", "floor2", "floor3", "floor4", "floor5"),
    Committee.FLOOR_SUB: ("floor1", "floor2", "floor3"),
    Committee.EXECUTIVE: ("exec1", "exec2", "exec3"),
    Committee.RULES: ("exec1", "exec2", "exec3"),
    Committee.ASSIGNMENT: ("assign1", "assign2", "assign3"),
}
USERS: dict[str, tuple[Role, str | None]] = {
    "alfa": (Role.TRADER, "ALFA"),
    "bravo": (Role.TRADER, "BRVO"),
    "charlie": (Role.TRADER, "CHRL"),
    **{role.value: (role, None) for role in (*OFFICE, Role.FEED)},
    **{name: (Role.COMMITTEE, None) for names in SEATS.values() for name in names},
}
# The name, the listing market, and the price in cents around which the simulation wanders.
SECURITIES = {
    "AAA": ("Example Industrials", "NYSE", 4800),
    "BBB": ("Example Mining", "AMEX", 1250),
    "NNN": ("Example Networks", "NASDAQ", 2000),
    "GRN": ("Example Grain Elevators", "NYSE", 3175),
    "LKE": ("Example Lake Shipping", "CHX", 840),
    "MSX": ("Example Machine Tools", "NYSE", 2760),
    "SPC": ("Example Spice Traders", "NYSE", 3520),
    "ZED": ("Example Software", "NASDAQ", 11420),
}
SERIES = {"AAA991217C50": ("", "CBOE", 410), "AAA991217P45": ("", "CBOE", 265)}
BARE_SYMBOLS = ("AAA", "BBB", "NNN")
SIMULATED = ("SIMA", "SIMB", "SIMC")  # each has one user, named as its firm in lower case


def ensure(bare: bool, edition: str | None = None) -> Accounts:
    """Seed the database unless that is done, and return each account's password and token."""
    existing = SandboxClock.objects.first()
    if existing is None and User.objects.exists():
        raise CommandError("This database is a real exchange's. Give the demo another --home.")
    if existing and bare != (existing.running_since is None):
        made = "without" if bare else "with"
        raise CommandError(f"This demo was made {made} --bare. Do the same, or use another --home.")
    if existing and edition and edition != founding.chosen():
        raise CommandError(
            f"This demo was made with --rules {founding.chosen()}. Use another --home."
        )

    path = open_home(settings.HOME) / "demo-accounts.json"
    if existing and not FixSession.objects.exists():  # it is from an earlier release
        _fix_sessions(User.objects.get(username="operator"), bare)
    if existing and not User.objects.filter(username="analyst").exists():  # likewise
        _add_user(User.objects.get(username="operator"), "analyst", Role.ANALYST)
    accounts: Accounts = json.loads(path.read_text()) if existing and path.exists() else {}
    with transaction.atomic():
        if existing is None:
            populate(bare, edition or "filed")
        users = User.objects.filter(username__in=[*USERS, *map(str.lower, SIMULATED)])
        accounts |= {u.username: _new_secrets(u) for u in users if u.username not in accounts}
        write_private(path, json.dumps(accounts))
    return accounts


@transaction.atomic
def populate(bare: bool, edition: str = "filed") -> None:
    days, day = calendar.TradingCalendar(), clock.today()
    day = day if days.is_trading_day(day) else days.next_trading_day(day)
    # A lively demo begins two days before, which its scenario then lives through.
    first = BARE_DAY if bare else days.add_trading_days(day, -2)
    sandbox.start(calendar.at(first, START_TIME), running=not bare)

    # Services need an actor, so the first operator is made by hand.
    operator = User.objects.create_user("operator", roles=[Role.OPERATOR], is_staff=True)
    if edition != "filed":
        founding.choose(operator, edition=edition)
    firms, users = dict(MEMBERS), dict(USERS)
    for code in () if bare else SIMULATED:
        firms[code] = (f"Simulated Trading {code[-1]}", Member.Kind.FLOOR)
        users[code.lower()] = (Role.TRADER, code)
    for code, (name, kind) in firms.items():
        members.add_member(operator, code=code, name=name, kind=kind)
    for username, (role, member) in users.items():
        if username != operator.username:
            _add_user(operator, username, role, member)

    people = User.objects.in_bulk(field_name="username")
    for committee, names in SEATS.items():
        for name in names:
            seats.appoint(
                people["secretary"], committee=committee, user=people[name], starts=date(2000, 1, 1)
            )
    officers.designate(people["ceo"], officer=people["officer"])

    callers = Member.objects.filter(kind=Member.Kind.NASD)
    for symbol in BARE_SYMBOLS if bare else SECURITIES:
        name, market, _ = SECURITIES[symbol]
        security = securities.add_security(
            operator,
            symbol=symbol,
            name=name,
            listing_market=market,
            nasd_participants=callers if market == "NASDAQ" else (),
        )
        securities.open_security(operator, security)
    if not bare:
        _other_models(operator)
    _fix_sessions(operator, bare)


def _add_user(operator: User, username: str, role: Role, member: str | None = None) -> User:
    return members.add_user(
        operator,
        username=username,
        password=None,
        email=f"{username}@example.org",
        member_id=member,
        roles=list(FIRM) if member else [role],
    )


def _fix_sessions(operator: User, bare: bool) -> None:
    traders = {
        user.member_id: user
        for user in User.objects.filter(username__in=USERS).exclude(member=None)
    }
    for code, user in traders.items():
        fix.add(operator, comp_id=code or "", user=user)
    fix.add(operator, comp_id="ALFADC", user=traders["ALFA"], is_drop_copy=True)
    if bare:
        fix.add(operator, comp_id="TW42", user=traders["CHRL"], is_for_tests=True)


def _other_models(operator: User) -> None:
    """MSX is in the Matching System, ALFA is the specialist in SPC, and AAA has options."""
    listed, firms = Security.objects.in_bulk(), Member.objects.in_bulk()
    securities.change_security(operator, listed["MSX"], model="matching_system")
    securities.set_specialist(spice := listed["SPC"], firms["ALFA"])
    spice.auto_execution, spice.auto_acceptance, spice.supermax = 1099, 2099, True
    spice.improvement = [{"up_to": 500, "amount": "0.01"}]
    securities.save(operator, spice)
    option_class = options.add_class(operator, root="AAA", underlying=listed["AAA"])
    for code, role in (("SIMA", "dpm"), ("SIMB", "edpm"), ("BRVO", "market_maker")):
        options.appoint(operator, option_class, member=firms[code], role=role)
    for right, strike in (("call", "50"), ("put", "45")):
        terms: Any = {"expires": date(2099, 12, 17), "right": right, "strike": Price.parse(strike)}
        securities.open_security(operator, options.add_series(operator, option_class, **terms))


def _new_secrets(user: User) -> dict[str, str]:
    password = "-".join(secrets.token_hex(3) for _ in range(3))
    members.set_password(user, user, password=password)
    return {"password": password, "token": members.issue_token(user, user, name="Demo")}

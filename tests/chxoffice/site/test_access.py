"""Every page and route against every role, and lists whose queries do not grow with their rows."""

import re
from datetime import date

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver

from chxoffice.core import clock
from chxoffice.core.models import Closure
from chxoffice.members.models import Member
from chxoffice.rulebook import services as rulebook
from chxoffice.runtime import schedule
from chxoffice.ui import backoffice
from matching.files.models import Halt, Upload
from matching.securities import services as securities
from matching.trading.models import Order, Trade
from reviews.cases import papers
from reviews.cases.models import Case as CaseRow
from reviews.cases.procedure import PROCEDURES
from reviews.eligibility import services as eligibility
from reviews.erroneous import requests
from reviews.filings.models import WhatIf
from reviews.options import services as options
from reviews.registrations.models import QuotingDay, Registration
from reviews.surveillance import inquiries, scans
from reviews.surveillance.models import Alert
from tests.reviews.erroneous.test_erroneous import disruption, unwind, void_all
from tests.reviews.filings.test_filings import Filing
from tests.reviews.helpers import Case, ask_review, register, trade
from tests.reviews.surveillance.helpers import layer, scan

pytestmark = pytest.mark.sqlite_only

OVERSIGHT = {"secretary", "counsel", "ceo"}
OFFICE = OVERSIGHT | {"operator", "officer", "analyst"}
WATCHERS = OFFICE - {"operator"}
STAFF = OFFICE | {"floor1", "exec1", "assign1"}
FIRMS = {"alfa", "bravo", "charlie"}
USERS = STAFF | FIRMS | {"feed"}
ANYONE = USERS | {None}

READERS = {  # of the cases that `world` makes. Charlie is party to none
    "market-maker-applications": OVERSIGHT | {"alfa", "floor1"},
    **dict.fromkeys(["proceedings", "fines", "inquiries"], WATCHERS | {"alfa"}),
    "eligibility-requests": OVERSIGHT | {"alfa", "operator", "assign1"},
    "erroneous-reviews": OFFICE | {"alfa", "bravo"},
    "disruptions": OFFICE | {"alfa", "bravo"},
    "unwinds": OFFICE | {"alfa", "bravo"},
    "filings": OVERSIGHT,
    "improvement-schedules": OFFICE | {"alfa"},
    "supermax-removals": STAFF,
}
DESKS = {  # who sees each list; any not named here is the office's
    **dict.fromkeys(["user", "token", "upload", "fixsession"], {"operator"}),
    **dict.fromkeys(["security", "closure", "seat", "deadline", "review", "removal"], STAFF),
    **dict.fromkeys(["filing", "whatif"], OVERSIGHT),
    **dict.fromkeys(["registration", "quotingday"], OVERSIGHT | {"officer"}),
    **dict.fromkeys(["proceeding", "fine"], STAFF - {"operator"}),
    "application": STAFF - {"operator", "officer", "analyst"},
    "eligibilityrequest": STAFF - {"officer", "analyst"},
    **dict.fromkeys(["alert", "inquiry", "scan", "trial"], WATCHERS),
    "email": {"operator", "secretary"},
}


def populate(office, symbol, day):
    """One of everything, with ALFA as the member."""
    operator, alfa = office.user("operator"), Member.objects.get(pk="ALFA")
    spare = securities.add_security(operator, symbol=f"{symbol}X", name="X", listing_market="NYSE")
    registration = register(office, symbols=[symbol])
    office.set_clock(f"{day} 09:00")  # the day after the approval
    office.open(symbol, "NNN")
    number = trade(office)
    requests.record_call(operator, member=alfa, trade=number, at=clock.now(), caller="Desk")
    cases = {"erroneous-reviews": ask_review(office, number), "unwinds": unwind(office, number)}
    cases["disruptions"] = disruption(office, starts=f"{day}T09:00")
    void_all(cases["disruptions"])
    cases["eligibility-requests"] = Case(
        office, "eligibility-requests", "alfa", symbol=symbol, reasons="x"
    )
    layer(office)
    analyst, today = office.user("analyst"), clock.today()
    scan(office)
    scans.try_threshold(analyst, threshold="wash_times", value=1, first_day=today, last_day=today)
    alert = Alert.objects.get(day=today, kind="layering")
    inquiries.ask(analyst, alert, questions="Why?")
    cases["inquiries"] = Case.existing(office, "inquiries", "alfa")
    tomorrow = date.fromordinal(clock.today().toordinal() + 1)
    eligibility.assign(operator, symbol=spare, specialist=alfa, effective_on=tomorrow, reason="x")
    office.set_clock(f"{tomorrow} 00:00")
    breach = QuotingDay.objects.filter(registration=registration).first().pk
    cases |= {
        "fines": Case(office, "fines", "officer", breach=breach),
        "proceedings": Case(
            office, "proceedings", "officer", registration=registration, grounds="x"
        ),
        "filings": Filing(office, filed=None),
        "improvement-schedules": Case(office, "improvement-schedules", "alfa", symbol=spare.pk),
        "supermax-removals": Case(office, "supermax-removals", "floor1", reasons="x"),
    }
    cases["filings"].do("counsel", "what-if", days=[day])
    rulebook.reword(operator, citation="XXA 8", text=symbol)
    options.add_class(operator, root=symbol, underlying=spare)
    Closure.objects.create(date=date(2030, 1, 2), reason="x")
    Halt.objects.create(security=spare, starts=clock.now(), state="over")
    Upload.objects.create(kind="members", name="x", data=b"code,name", at=clock.now())
    schedule.sweep()
    ids = {route: case.id for route, case in cases.items()}
    ids["market-maker-applications"] = Registration.objects.get(pk=registration).application_id
    return ids, registration


@pytest.fixture
def world(office):
    return populate(office, "AAA", "2026-12-22")


def admitted(office, address, users=ANYONE):
    """Who gets the page. Nobody gets an error."""
    found = set()
    for user in users:
        if address.startswith("/api/"):
            response = office.api(user).call("get", address.removeprefix("/api/v1/"))
        else:
            response = office.browser(user).get(address)
        assert response.status_code in (200, 302, 401, 403, 404), (address, user)
        if (
            response.status_code == 200
            or "/change/" in response.get("Location", "").partition("?")[0]
        ):
            found.add(user)
    return found


def routes(patterns=None, prefix="/"):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if not isinstance(pattern, URLResolver):
            yield prefix + str(pattern.pattern)
        elif pattern.app_name != "admin":
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))


def test_every_page_and_route_against_every_role(office, world):
    ids, registration = world
    order, replay = Order.objects.filter(member="ALFA").first(), WhatIf.objects.get()
    public = "/market/ /market/AAA/ /rules/ /rules/xxa-1/ /sign-in/ /api/v1/docs/ /api/v1/schema/"
    public += " /filings/ /filings/models/ /filings/feed.atom /search/?q=a /password/forgotten/"
    public += " /healthz /readyz /api/v1/ping/"
    public += " /api/v1/securities/ /api/v1/securities/AAA/ /api/v1/securities/AAA/book/"
    public += " /api/v1/securities/AAA/trades/ /api/v1/clock/"
    firms = "/orders/ /trades/ /cases/ /market-making/ /firm/ /firm/do/limits/ /firm/users/do/add/"
    firms += " /cases/new/unwinds/create/ /api/v1/orders/ /api/v1/trades/ /api/v1/events/"
    firms += " /api/v1/positions/"
    own = f"/orders/{order.pk}/ /market-making/{registration}/ /console/ /console/tickets/"
    own += f" /firm/users/{office.user('alfa').pk}/ /firm/users/{office.user('alfa').pk}/do/edit/"
    every_desk = " cases/ cases/?export=csv search/?q=alfa calendar/ calendar.ics"
    exports = "trading/order trading/trade core/auditentry"
    expected = {
        **dict.fromkeys([*public.split(), "/api/v1/rules/", "/api/v1/parameters/"], ANYONE),
        **dict.fromkeys(["/tokens/", "/password/", "/inbox/", "/api/v1/notices/"], USERS),
        **dict.fromkeys([f"/api/v1/{route}/" for route in PROCEDURES], USERS),
        **dict.fromkeys([*firms.split(), "/api/v1/registrations/", "/api/v1/controls/"], FIRMS),
        **dict.fromkeys(own.split(), {"alfa"}),
        **dict.fromkeys(["/reports/?report=trades", "/api/v1/reports/orders.csv"], OFFICE | FIRMS),
        "/api/v1/specialist/queue/": FIRMS,
        **{f"/firm/fix/ALFA/{page}": {"alfa", "operator"} for page in ("", "log.csv", "do/reset/")},
        "/api/v1/orders/t/?date=2026-12-22": {"alfa", "bravo"},
        "/api/v1/sandbox/clock/": {"operator"},
        f"/trades/{Trade.objects.first().pk}/": {"alfa", "bravo"},
        **dict.fromkeys(["/orders/?export=csv", "/trades/?export=xlsx"], FIRMS),
        **dict.fromkeys([f"/admin/{page}" for page in every_desk.split(" ")], STAFF),
        **dict.fromkeys([f"/admin/{page}/?export=csv" for page in exports.split()], OFFICE),
        "/two-step/": USERS,
        f"/filings/{ids['filings']}/form/": OVERSIGHT,
        f"/filings/{ids['filings']}/what-if/{replay.pk}.csv": OVERSIGHT,
    }
    gap = f"/market-making/{registration}/2026-12-22/32400000-36000000/"
    for user in USERS:
        answer = office.browser(user).get(gap, follow=True)
        assert (answer.status_code == 200) == (user in OVERSIGHT | {"officer", "alfa"}), user
    expected[office.browser("alfa").get(gap)["Location"]] = {"alfa"}
    expected["/admin/surveillance/alert/?export=csv"] = WATCHERS
    for route, readers in READERS.items():
        case = CaseRow.objects.get(pk=ids[route])
        paper = papers.store(case, "a.txt", b"x", "", member=None, shared=True).pk
        pages = [
            "",
            "archive/",
            f"papers/{paper}/",
            *(f"decisions/{d.pk}/" for d in case.decisions.all()),
        ]
        expected |= {f"/cases/{case.pk}/{page}": readers for page in pages}
        expected |= {
            f"/api/v1/{route}/{case.pk}/{p}": readers
            for p in ("", "archive/", f"documents/{paper}/")
        }
        decided = readers if case.decisions.exists() else set()
        expected[f"/api/v1/{route}/{case.pk}/decisions/1.pdf"] = decided
        expected[f"/cases/{case.pk}/decisions/1.pdf"] = decided
        listed = {u for u in USERS if office.api(u).get(f"{route}/")["results"]}
        assert listed == readers, route
    for address, users in expected.items():
        assert admitted(office, address) == users, address

    # What is not read above takes only a POST, which the next test and each feature's own cover.
    client = office.api("alfa").client
    for route in routes():
        pattern = re.sub(r"<[^>]+>", "[^?]+", route) + r"(\?.*)?"
        if not any(re.fullmatch(pattern, address) for address in expected) and "/api/v1/" in route:
            assert (
                route == "/api/v1/" or client.get(re.sub(r"<[^>]+>", "1", route)).status_code == 405
            ), route


def test_no_operation_is_open_to_the_wrong_role(office, world):
    ids, _ = world
    for route, kind in PROCEDURES.items():
        for name, operation in kind.operations().items():
            base = f"{route}/" if operation.on_list else f"{route}/{ids[route]}/"
            address = base if name == "create" else f"{base}{name.replace('_', '-')}/"
            for user in ANYONE:
                entitled = user and office.user(user).has_role(*operation.roles)
                if not (entitled and (operation.on_list or user in READERS[route])):
                    assert office.api(user).call("post", address, {}).status_code in (
                        401,
                        403,
                        404,
                    ), (address, user)


@pytest.mark.parametrize(
    ("name", "entitled"),
    [("withdraw", {"secretary", "counsel", "officer"}), ("refunds", {"secretary"})],
)
def test_who_withdraws_a_case_and_who_refunds(office, world, name, entitled):
    for route in ("proceedings", "fines"):
        address = f"{route}/{world[0][route]}/{name}/"
        answers = {user: office.api(user).call("post", address, {}).status_code for user in ANYONE}
        assert {user for user, status in answers.items() if status == 400} == entitled


def test_every_desk_against_every_role(office, world):
    for model, desk in admin.site._registry.items():
        readers = DESKS.get(model._meta.model_name, OFFICE)
        assert admitted(office, backoffice.address(model)) == readers, model
        subject, reader = (
            model._default_manager.first(),
            "operator" if len(readers) < 3 else "secretary",
        )
        assert admitted(office, backoffice.address(subject), {reader, "alfa", "feed", None}) == {
            reader
        }
        for name, operation in desk.performer().operations().items():
            address = backoffice.address(model if operation.on_list else subject, name)
            for user in STAFF:
                entitled = office.user(user).has_role(*operation.roles)
                response = office.browser(user).generic("GET" if entitled else "POST", address)
                assert response.status_code in ((200, 302, 403, 404) if entitled else (403, 404)), (
                    address,
                    user,
                )


def test_lists_make_a_fixed_number_of_queries(office, world):
    pages = [
        (
            "operator" if len(DESKS.get(m._meta.model_name, OFFICE)) < 3 else "secretary",
            backoffice.address(m),
        )
        for m in admin.site._registry
    ]
    pages += [(user, "/admin/") for user in ("secretary", "assign1")]
    pages += [("secretary", f"/admin/{page}") for page in ("cases/", "calendar/", "search/?q=alfa")]
    pages += [("secretary", "/admin/members/member/ALFA/change/")]
    pages += [
        ("alfa", f"/{page}/")
        for page in ("market", "orders", "trades", "cases", "market-making", "inbox", "console")
    ]
    lists = [
        "orders",
        "trades",
        "events",
        "securities",
        "notices",
        "registrations",
        "erroneous-reviews",
    ]

    def count():
        counts = {}
        calls = [(page, office.browser(user).get, page) for user, page in pages]
        for name, get, address in calls + [
            (route, office.api("alfa").get, f"{route}/") for route in lists
        ]:
            get(address)
            with CaptureQueriesContext(connection) as queries:
                get(address)
            counts[name, len(counts)] = len(queries)
        return counts

    before = count()
    populate(office, "BBB", "2026-12-28")
    assert count() == before

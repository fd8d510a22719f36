from datetime import date

import pytest

from matching.controls import services as controls
from matching.securities import services as securities
from matching.securities.models import Security
from reviews.eligibility import services as eligibility
from reviews.eligibility.models import Change
from reviews.registrations.models import QuotingDay, Registration
from tests.reviews.helpers import FACTORS, Case, apply, register, register_for_today, subjects

FLOOR = "floor1 floor2 floor3"


def standing(office, account="alfa"):
    return [
        (r["symbol"], r["status"], r["exempt_credit"])
        for r in office.api(account).get("registrations/")["results"]
    ]


def test_who_may_apply_and_for_what(office, alfa):
    def answer(api, **changes):
        response = api.call(
            "post", "market-maker-applications/", FACTORS | {"symbols": ["AAA"]} | changes
        )
        return response.json().get("reason") or next(iter(response.json()))

    assert answer(office.api("charlie")) == "not_floor_member"
    for symbols in ([], ["NOPE"], "AAA", [1], ["A\x00"]):
        assert answer(alfa, symbols=symbols) == "symbols"
    assert answer(alfa, personnel=["x"]) == answer(alfa, personnel=" ") == "personnel"
    case = apply(office)
    assert answer(alfa) == "already_applied"
    case.vote("approve", FLOOR)
    assert answer(alfa) == "already_registered"
    assert standing(office) == [("AAA", "active", True)]


def test_a_disapproval_needs_reasons_and_has_one_review(office):
    case = apply(office)
    assert list(case.attempt("floor1", "votes", vote="disapprove").json()) == ["reasons"]
    assert case.refused("alfa", "review", reasons="Early") == "wrong_stage"
    case.vote("disapprove", FLOOR)
    assert "So says floor2." in case.read()["decisions"][0]["reasons"]
    assert case.do("alfa", "review", reasons="Look again")["status"] == "under_review"
    assert case.attempt("floor1", "votes", vote="approve").status_code == 403
    case.vote("disapprove", "exec1 exec2")
    assert case.refused("alfa", "review", reasons="And again") == "final"


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("notified", "closure", "last_day", "next_day"),
    [
        ("2027-01-06", None, "2027-01-13", "2027-01-14"),  # a weekend
        ("2026-12-21", None, "2026-12-29", "2026-12-30"),  # and Christmas
        ("2027-01-06", date(2027, 1, 12), "2027-01-14", "2027-01-15"),  # closed after the notice
    ],
)
def test_five_business_days(office, operator, notified, closure, last_day, next_day, late):
    office.set_clock(f"{notified} 10:00")
    case = apply(office)
    case.vote("disapprove", FLOOR)
    if closure:
        securities.add_closure(operator, date=closure, reason="Snow")
    assert case.read()["review_due"] == f"{last_day}T23:59:59-06:00"
    office.set_clock(f"{next_day} 00:00" if late else f"{last_day} 23:59:59")
    response = case.attempt("alfa", "review", reasons="Look again")
    assert (response.status_code, response.json().get("reason")) == (
        (422, "too_late") if late else (201, None)
    )


def test_quoting_is_measured_over_open_unhalted_time(office, operator, alfa, bravo):
    register_for_today(office)
    aaa = Security.objects.get(pk="AAA")
    steps = {
        "09:00": lambda: alfa.order("bid", symbol="AAA"),
        "09:30": lambda: alfa.order("ask", "sell", price="21", symbol="AAA"),
        "11:00": lambda: bravo.order("lift", price="21", symbol="AAA"),
        "11:10": lambda: securities.halt(operator, aaa, reason="News"),
        "12:10": lambda: securities.resume(operator, aaa),
        "12:20": lambda: alfa.order("again", "sell", price="21", symbol="AAA"),
    }
    for time, step in steps.items():
        office.set_clock(f"2026-12-22 {time}")
        step()
    registration = Registration.objects.get()
    assert "so far" in office.browser("alfa").get(f"/market-making/{registration.pk}/?today").text
    office.set_clock("2026-12-23 09:00")
    day = QuotingDay.objects.get()
    gaps = [("09:00:00", "09:30:00"), ("11:00:00", "11:10:00"), ("12:10:00", "12:20:00")]
    assert [gap.times for gap in day.record.gaps] == gaps
    assert (day.record.percent, day.breach) == ("84.8%", True)  # 280 of 330 minutes


def breach_on(office, day):
    office.set_clock(f"{day} 09:00")
    office.open("AAA")
    office.set_clock(f"{day} 16:00")
    return QuotingDay.objects.get(day=day).pk


def test_fines_escalate_within_twelve_months_and_can_be_contested(office):
    register(office)

    def fine(day):
        return Case(office, "fines", "officer", breach=breach_on(office, day))

    first, second = fine("2026-12-22"), fine("2026-12-23")
    assert [case.read("alfa")["dollars"] for case in (first, second)] == [100, 500]
    assert first.read("alfa")["documents"][0]["name"] == "quoting-2026-12-22.csv"
    second.do("alfa", "contest", reasons="Our line was down")
    second.vote("dismiss", FLOOR)
    later = [fine(day) for day in ("2026-12-24", "2026-12-28", "2026-12-29", "2027-12-28")]
    assert [case.read()["dollars"] for case in later] == [500, 1000, 1000, 500]
    assert first.refused("alfa", "contest", reasons="Late") == "too_late"


def test_fines_escalate_in_whatever_order_they_are_imposed(office):
    register(office)
    breaches = [breach_on(office, f"2026-12-{day}") for day in (22, 23, 24)]
    fines = [Case(office, "fines", "officer", breach=breach) for breach in reversed(breaches)]
    assert [fine.read()["dollars"] for fine in fines] == [100, 500, 1000]


def test_a_scheduled_assignment_can_be_called_off(office):
    register(office)
    operator = office.browser("operator")
    terms = {"symbol": "AAA", "specialist": "BRVO", "effective_on": "2026-12-22", "reason": "Typo"}
    operator.post("/admin/eligibility/change/do/assign/", terms)
    change = Change.objects.get()
    operator.post(f"/admin/eligibility/change/{change.pk}/do/call_off/", {"reasons": "A slip"})
    office.set_clock("2026-12-22 09:00")
    assert Security.objects.get(pk="AAA").has_open_book
    assert "AAA stays in the Electronic Book" in subjects(office, "alfa")


def hear(office, case, day):
    case.do("secretary", "hearing-time", at=f"{day}T10:00:00")
    assert case.refused("secretary", "hearings", record="Heard") == "too_early"
    office.set_clock(f"{day} 10:00")
    case.do("secretary", "hearings", record="Heard")


def test_suspension_reinstatement_and_termination(office, alfa):
    registration = register(office)
    charge = {"registration": registration, "grounds": "No quotes"}
    case = Case(office, "proceedings", "counsel", breach=breach_on(office, "2026-12-22"), **charge)
    assert alfa.call("post", f"registrations/{registration}/withdraw/").status_code == 422
    assert case.refused("secretary", "hearings", record="Heard") == "wrong_stage"
    case.do("alfa", "answer", answer="We deny it")
    assert case.refused("secretary", "hearing-time", at="2026-12-23T10:00:00") == "short_notice"
    hear(office, case, "2026-12-28")
    case.vote("suspend", FLOOR)
    assert standing(office) == [("AAA", "suspended", False)]

    case.route = f"proceedings/{alfa.post('proceedings/reinstatement/', charge)['id']}/"
    hear(office, case, "2027-01-04")
    case.vote("reinstate", FLOOR)
    assert standing(office) == [("AAA", "active", True)]

    case = Case(office, "proceedings", "counsel", **charge)
    office.set_clock("2027-02-01 09:00")
    assert (case.status, case.refused("alfa", "answer", answer="Late")) == (
        "unanswered",
        "too_late",
    )
    hear(office, case, "2027-02-08")
    case.vote("terminate", FLOOR)
    assert standing(office) == [("AAA", "terminated", False)]


def test_a_withdrawn_registration_owes_nothing_more(office, alfa):
    registration = register_for_today(office)
    office.set_clock("2026-12-22 09:00:30")
    assert (
        office.api("bravo").call("post", f"registrations/{registration}/withdraw/").status_code
        == 404
    )
    assert alfa.post(f"registrations/{registration}/withdraw/")["status"] == "withdrawn"
    office.set_clock("2026-12-23 16:00")
    assert [day.record.owed for day in QuotingDay.objects.all()] == [30_000]


def test_a_specialist_takes_a_security_out_from_the_next_day(office, operator, alfa):
    register(office, symbols=["AAA", "BBB"])
    case = Case(office, "eligibility-requests", "bravo", symbol="AAA", reasons="It is active")
    case.vote("approve", "assign1 assign2")
    assert alfa.order("a", symbol="AAA").status_code == 201
    office.set_clock("2026-12-22 09:00")
    office.open("AAA")
    assert alfa.order("a", symbol="AAA").json()["reason"] == "account_type_required"
    assert sorted(standing(office)) == [("AAA", "ended", False), ("BBB", "active", True)]
    assert "AAA leaves the Electronic Book on 2026-12-22" in subjects(office, "alfa")

    aaa = Security.objects.get(pk="AAA")
    eligibility.end_assignment(
        operator, symbol=aaa, effective_on=date(2026, 12, 23), reason="Resigned"
    )
    office.set_clock("2026-12-23 09:00")
    office.open("AAA")
    assert alfa.order("a", symbol="AAA").status_code == 201
    office.verify()


def test_the_rules_subcommittee_designates_a_primary_market(office, alfa):
    fields = {"symbol": "AAA", "market": "CHX", "reasons": "Most of its volume is here"}
    number = office.api("secretary").post("eligibility-requests/primary-market/", fields)["id"]
    for voter in ("exec1", "exec2"):
        office.api(voter).post(f"eligibility-requests/{number}/votes/", {"vote": "approve"})
    assert alfa.get("securities/AAA/")["primary_market"] == "NYSE"
    office.set_clock("2026-12-22 00:00")
    assert alfa.get("securities/AAA/")["primary_market"] == "CHX"


@pytest.mark.parametrize("partitions", [2])
def test_suspending_a_member_cancels_and_blocks(office, operator, alfa):
    member = office.user("alfa").member
    for symbol in ("AAA", "BBB", "NNN"):
        alfa.order(symbol, symbol=symbol)
    controls.set_suspended(operator, member, suspended=True, reason="Unpaid dues")
    assert {order["reason"] for order in alfa.get("orders/")["results"]} == {"suspended"}
    assert alfa.order("a").json()["reason"] == "suspended"
    controls.set_suspended(operator, member, suspended=False, reason="Paid")
    assert alfa.order("b").status_code == 201
    office.verify()


@pytest.mark.parametrize(
    ("at", "reason"),
    [
        ("2027-12-24T10:00", "not_business_hours"),  # Christmas, observed
        ("2027-01-09T10:00", "not_business_hours"),  # a Saturday
        ("2027-01-11T03:00", "not_business_hours"),
        ("2027-01-11T17:00:01", "not_business_hours"),
        ("2027-01-11T17:00", None),
    ],
)
def test_a_hearing_is_on_a_business_day_in_business_hours(office, at, reason):
    case = Case(office, "proceedings", "counsel", registration=register(office), grounds="x")
    case.do("alfa", "answer", answer="No")
    assert case.attempt("secretary", "hearing-time", at=at).json().get("reason") == reason


def test_a_closure_postpones_a_hearing(office, operator):
    case = Case(office, "proceedings", "counsel", registration=register(office), grounds="x")
    case.do("alfa", "answer", answer="No")
    case.do("secretary", "hearing-time", at="2027-01-11T10:00")
    securities.add_closure(operator, date=date(2027, 1, 11), reason="Snow")
    assert (case.status, case.read()["hearing_at"]) == ("answered", None)
    assert f"Case {case.id}: a hearing is postponed" in subjects(office, "alfa")

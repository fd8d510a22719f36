"""The terms of a ruling: checked, built on those in force, shown first, and stated truly."""

import re
from datetime import date

import pytest

from chxoffice.core import clock
from matching.engine.prices import Price
from matching.securities import services as securities
from matching.securities.models import Security
from matching.trading.models import Trade
from reviews.committees.models import Vote
from reviews.erroneous.evidence import Evidence
from reviews.options import services as options
from tests.reviews.erroneous.test_erroneous import (
    FULL,
    SUB,
    decide,
    disruption,
    terms,
    unwind,
    void_all,
)
from tests.reviews.helpers import Case, ask_review, trade
from tests.support.tabs import Tab

REASONS = {"reasons": "An obvious error"}


def sale(office, price, symbol="NNN"):
    printed = {"type": "print", "symbol": symbol, "price": price, "quantity": 100}
    office.api("feed").post("batch/", [printed])


def latest_notice(office, account="bravo"):
    return office.api(account).get("notices/")["results"][0]["body"]


def list_option(office):
    operator = office.user("operator")
    listed = options.add_class(operator, root="AAA", underlying=Security.objects.get(pk="AAA"))
    series = options.add_series(
        operator, listed, expires=date(2027, 1, 15), right="call", strike=Price.parse("50")
    )
    securities.open_security(operator, series)
    return series.pk


@pytest.mark.parametrize(
    ("previous", "change", "doubted"),
    [
        ("20.00", {"price": "2008"}, True),
        ("20.00", {"price": "20.08"}, False),
        ("20.00", {"price": "23.00"}, False),  # outside the guide, but nearer than the trade was
        ("20.00", {"price": "24.01"}, True),
        ("20.00", {"price": "2.08"}, True),
        (None, {"price": "21.61"}, False),
        (None, {"price": "20.08"}, True),
        ("20.00", {"quantity": 1000}, False),
        ("20.00", {"quantity": 1001}, True),
        ("20.00", {"symbol": "AAA"}, True),
    ],
)
def test_far_off_terms_need_confirming(office, previous, change, doubted):
    if previous:
        sale(office, previous)
    case = ask_review(office, trade(office, price="24.00", quantity=500))
    fields = {"outcome": "modify", **REASONS, **change}
    if doubted:
        assert case.refused("officer", "decision", **fields) == "confirm_terms"
        assert (terms(office)[0], case.status) == ("executed", "pending")
    case.do("officer", "decision", **fields, confirmed=doubted)
    assert terms(office)[0] == "modified"


def test_votes_and_disruptions_are_checked_too(office):
    review = ask_review(office)
    outage = disruption(office)
    finding = {"outcome": "modify", "finding": "investors", **REASONS}
    assert outage.refused("ceo", "decision", price="2008", **finding) == "confirm_terms"
    decide(review)
    review.do("bravo", "appeals", **REASONS)
    motion = {"vote": "modify", **REASONS}
    assert review.refused("floor1", "votes", price="2008", **motion) == "confirm_terms"
    assert review.attempt("floor1", "votes", price="19.123", **motion).status_code == 400
    review.vote("modify", SUB, price="2008", confirmed=True)
    assert terms(office)[2] == "2008.00"


def test_new_terms_must_be_tradable_however_firmly_they_are_confirmed(office):
    option, case = list_option(office), ask_review(office)
    for change in ({"symbol": option}, {"price": "19.123457"}, {"price": "20.00"}):
        fields = {"outcome": "modify", "confirmed": True, **REASONS, **change}
        assert list(case.attempt("officer", "decision", **fields).json()) == list(change)


def test_what_an_appeal_leaves_unsaid_stays(office):
    case = ask_review(office, trade(office, quantity=500))
    decide(case, "modify", price="19.50")
    case.do("bravo", "appeals", **REASONS)
    case.vote("modify", "floor1", quantity=200)
    case.vote("modify", "floor2", quantity=200, price="19.50")  # the same, in other words
    assert terms(office) == ("modified", "NNN", "19.50", 200)
    assert "In force now: 200 NNN at $19.50." in latest_notice(office)
    case.do("alfa", "appeals", **REASONS)
    case.vote("modify", FULL, price="20.00")
    assert terms(office) == ("modified", "NNN", "20.00", 200)
    office.verify()


def test_an_appeal_on_the_size_does_not_undo_a_later_cases_price(office):
    case = ask_review(office, trade(office, quantity=500))
    decide(case, "modify", price="19.50")
    finding = {"outcome": "modify", "finding": "investors", **REASONS}
    disruption(office).do("ceo", "decision", price="19.00", **finding)
    case.do("bravo", "appeals", **REASONS)
    case.vote("modify", SUB, quantity=200)
    assert terms(office) == ("modified", "NNN", "19.00", 200)
    assert "the trade is 200 NNN at $19.00" in case.read()["decisions"][-1]["summary"]


def test_a_letter_never_says_that_a_void_trade_stands(office):
    case = ask_review(office)
    void_all(disruption(office))
    summary = decide(case, "stands")["decisions"][0]["summary"]
    for letter in (summary, latest_notice(office)):
        assert "void" in letter and "stands" not in letter


def test_an_early_decision_is_warned_of_and_recorded(office):
    case = ask_review(office)
    case.do("alfa", "nothing-further")
    form = office.browser("officer").get(f"/admin/erroneous/review/{case.id}/do/decision/").text
    assert "BRVO still has until 2026-12-21 09:30:00" in form and "ALFA still" not in form
    decide(case)
    assert "before every party's time to send papers had run out" in latest_notice(office)
    assert "BRVO had until 2026-12-21 09:30:00" in case.page("bravo")

    patient = ask_review(office, trade(office, "u"))
    office.set_clock("2026-12-21 09:30:01")
    decide(patient)
    assert "had run out" not in latest_notice(office)


class Desk:
    """A ruling's form, as a browser sends it."""

    def __init__(self, office, case, step="decision", account="officer", model="review"):
        self.client = office.browser(account)
        self.address = f"/admin/erroneous/{model}/{case.id}/do/{step}/"
        self.page = self.client.get(self.address).text

    def press(self, **fields):
        seen = re.search(r'name="seen"\s+value="([^"]*)"', self.page)[1]
        response = self.client.post(self.address, {"seen": seen, **REASONS, **fields})
        self.page = response.text
        return response.status_code == 302


def test_the_form_shows_the_trade_and_the_dollars_before_it_commits(office):
    sale(office, "20.00")
    case = ask_review(office, trade(office, price="24.00", quantity=5000))
    desk = Desk(office, case)
    assert "5,000 NNN at $24.00" in desk.page and "+20.00%" in desk.page
    assert not desk.press(outcome="modify", price="2008", confirmed="on")
    for fact in ("pays $120,000.00", "pays $10,040,000.00", "+$9,920,000.00", "-$9,920,000.00"):
        assert fact in desk.page
    assert not desk.press(outcome="modify", price="2008")
    assert not desk.press(outcome="modify", price="20.08")  # other terms are shown afresh
    assert "receives $100,400.00" in desk.page and case.status == "pending"
    assert desk.press(outcome="modify", price="20.08")
    assert terms(office)[2] == "20.08"


def test_a_preview_that_another_case_has_overtaken_is_shown_again(office):
    number = trade(office, symbol=list_option(office), price="4.13")
    case, agreed = ask_review(office, number), unwind(office, number)
    agreed.do("bravo", "response", response="agree")
    review, unwinding = Desk(office, case), Desk(office, agreed, model="unwind")
    assert not review.press(outcome="modify", price="4.00")
    assert "pays $41,300.00" in unwinding.page
    assert unwinding.press(outcome="approve")
    assert not review.press(outcome="modify", price="4.00")
    assert "the trade is void" in review.page


def test_an_officer_corrects_a_slip_until_someone_appeals(office):
    case = ask_review(office, trade(office, quantity=500))
    slip = {"outcome": "modify", "price": "19.50", "reasons": "A slip of the hand"}
    assert case.refused("officer", "correction", **slip) == "wrong_stage"
    decide(case, "modify", price="19.05", quantity=400)
    office.set_clock("2026-12-21 09:45")
    assert case.read()["closed_at"]
    assert case.attempt("ceo", "correction", **slip).status_code == 403
    corrected = case.do("officer", "correction", **slip)
    assert case.attempt("officer", "correction", **slip).status_code == 400
    assert terms(office) == ("modified", "NNN", "19.50", 400)
    assert len(corrected["decisions"]) == 2 and not corrected["closed_at"]
    assert corrected["appeal_due"] == "2026-12-21T10:15:00-06:00"
    assert "A slip of the hand" in latest_notice(office)

    case.do("bravo", "appeals", **REASONS)
    assert case.refused("officer", "correction", outcome="void", **REASONS) == "already_appealed"
    case.vote("reverse", SUB)
    assert terms(office)[0] == "executed"
    office.verify()


def test_a_correction_takes_no_time_to_appeal_away(office):
    office.set_clock("2026-12-21 15:10")
    case = ask_review(office)
    decide(case)
    office.set_clock("2026-12-22 07:00")
    corrected = case.do("officer", "correction", outcome="stands", **REASONS)
    assert corrected["appeal_due"] == "2026-12-22T08:30:00-06:00"


def test_a_disruption_is_corrected_too_but_never_past_its_last_hour(office):
    trade(office)
    case = disruption(office)
    void_all(case)
    case.do("ceo", "correction", outcome="modify", price="19.90", **REASONS)
    assert terms(office)[::2] == ("modified", "19.90")
    office.set_clock("2026-12-22 14:00:01")
    assert case.refused("ceo", "correction", outcome="stands", **REASONS) == "too_late"


def test_a_second_partys_timely_appeal_from_a_disruption_is_heard(office):
    trade(office)
    case = disruption(office)
    void_all(case)
    case.do("alfa", "appeals", **REASONS)
    appeal = Case.existing(office, "erroneous-reviews", "alfa")
    appeal.vote("affirm", SUB)
    case.do("bravo", "appeals", **REASONS)
    assert appeal.status == "before_committee"
    appeal.vote("reverse", FULL)
    assert terms(office)[0] == "executed"


def test_an_appeal_that_can_no_longer_be_heard_is_refused(office):
    trade(office)
    case = disruption(office)
    void_all(case)
    case.do("alfa", "appeals", **REASONS)
    appeal = Case.existing(office, "erroneous-reviews", "alfa")
    appeal.vote("affirm", SUB)
    appeal.do("alfa", "appeals", **REASONS)
    appeal.vote("affirm", FULL)
    assert case.refused("bravo", "appeals", **REASONS) == "final"


def test_a_timely_fax_is_heard_though_the_subcommittee_has_ruled(office):
    case = ask_review(office)
    decide(case)
    fax = {"received_at": clock.now().isoformat(), **REASONS}
    case.do("alfa", "appeals", **REASONS)
    office.set_clock("2026-12-21 09:10")
    case.vote("affirm", SUB)
    assert case.refused("secretary", "received-appeals", member="ALFA", **fax) == "already_appealed"
    recorded = case.do("secretary", "received-appeals", member="BRVO", **fax)
    assert recorded["status"] == "before_committee"


def test_a_substitute_on_the_subcommittee_sits_on_its_committee(office):
    case = ask_review(office)
    decide(case)
    case.do("bravo", "appeals", **REASONS)
    case.vote("recuse", SUB)
    again = {"substitutes": ["floor4", "exec1"], **REASONS}
    assert case.refused("secretary", "vote-again", **again) == "not_seated"
    case.do("secretary", "vote-again", substitutes=["floor4", "floor5"], **REASONS)
    case.vote("reverse", "floor3 floor4 floor5")
    assert terms(office)[0] == "executed"


def test_an_order_shows_that_its_trade_was_voided(office, alfa, bravo):
    decide(ask_review(office))
    for api in (alfa, bravo):
        events = api.get("orders/t/")["events"]
        assert [event["event"] for event in events] == ["accepted", "trade", "corrected"]
        assert (events[-1]["status"], events[-1]["trade"]) == ("void", 1)


def test_the_chart_covers_what_it_says(office, monkeypatch):
    quote = {"type": "quote", "symbol": "NNN", "bid": "19.90", "ask": "20.10"}
    office.api("feed").post("batch/", [quote])
    office.set_clock("2026-12-21 10:00")
    case = ask_review(office)
    office.set_clock("2026-12-21 10:02")
    sale(office, "20.01")
    assert "Around the trade <small>09:55:00 to 10:02:00" in case.page("officer")

    office.set_clock("2026-12-21 10:06")
    sale(office, "25.00")
    chart = Evidence(Trade.objects.get()).chart
    assert [label for _, label in chart.ticks][::2] == ["09:55:00", "10:00:00", "10:05:00"]
    bid = dict(chart.lines)["buy"].split()
    assert (bid[0][:3], bid[-1][:4]) == ("70,", "696,")  # the whole width
    assert "25.00" not in dict(chart.levels).values()
    assert "Five minutes either side" in case.page("officer")

    monkeypatch.setattr("reviews.erroneous.evidence.MOST_COMMANDS", 1)
    assert "Around the trade <small>09:55:00 to 10:02:00" in case.page("officer")


def appealed(office, **first):
    sale(office, "20.00")
    case = ask_review(office, trade(office, quantity=500))
    decide(case, **first)
    case.do("bravo", "appeals", **REASONS)
    return case


def test_terms_that_are_only_carried_are_confirmed_when_they_become_far_off(office):
    case = appealed(office, outcome="modify", symbol="AAA", price="480", confirmed=True)
    assert (
        case.refused("floor1", "votes", vote="modify", symbol="NNN", **REASONS) == "confirm_terms"
    )


def test_a_far_off_price_does_not_come_back_from_a_void_unconfirmed(office):
    case = appealed(office, outcome="modify", price="2008", confirmed=True)
    case.vote("modify", SUB, outcome="void")
    case.do("bravo", "appeals", **REASONS)
    assert (
        case.refused("floor1", "votes", vote="modify", quantity=400, **REASONS) == "confirm_terms"
    )


@pytest.mark.parametrize("change", [{"quantity": 200}, {"price": "19.60"}])
def test_a_reversal_goes_back_to_what_held_with_another_cases_ruling(office, change):
    case = appealed(office, outcome="modify", price="19.50")
    fields = {"outcome": "modify", "price": "19.00", "finding": "orderly_market", **REASONS}
    disruption(office).do("ceo", "decision", **fields)
    case.vote("modify", SUB, **change)
    case.do("bravo", "appeals", **REASONS)
    case.vote("reverse", FULL)
    assert terms(office) == ("modified", "NNN", "19.00", 500)


def test_a_disruption_is_corrected_within_its_own_times_and_keeps_its_finding(office):
    trade(office)
    case = disruption(office)
    void_all(case)
    office.set_clock("2026-12-21 09:30:01")
    fields = {"outcome": "modify", "price": "19.99", **REASONS}
    assert case.refused("ceo", "correction", **fields) == "too_late"
    _, second = case.do("ceo", "correction", extraordinary="A fire", **fields)["decisions"]
    assert second["reasons"].startswith("Finding: A fair") and "A fire" in second["reasons"]
    letters = re.findall(r'href="([^"]+)">Written decision', case.page("alfa"))
    replaced = ["later decision" in office.browser("alfa").get(url).text for url in letters]
    assert replaced == [False, True]


def test_the_reasons_for_an_appeal_from_a_disruption_are_the_appellants_own(office):
    trade(office)
    case = disruption(office)
    void_all(case)
    case.do("alfa", "appeals", reasons="Our hedge")
    appeal = Case.existing(office, "erroneous-reviews", "alfa")
    assert [appeal.read(who)["reason"] for who in ("alfa", "bravo")] == ["Our hedge", ""]


def test_an_old_tab_neither_votes_in_another_ballot_nor_misses_a_warning(office):
    case = ask_review(office)
    for party in ("alfa", "bravo"):
        case.do(party, "nothing-further")
    tab = Tab(office, "officer", f"/admin/erroneous/review/{case.id}/do/decision/")
    case.do("secretary", "staff-requests", member="BRVO", wanted="The ticket")
    assert "BRVO still has until" in tab.send(outcome="void", **REASONS).text
    assert case.status == "pending"

    decide(case)
    case.do("bravo", "appeals", **REASONS)
    tab = Tab(office, "floor3", f"/admin/erroneous/review/{case.id}/do/votes/")
    case.vote("affirm", SUB)
    case.do("bravo", "appeals", **REASONS)
    assert "has changed since you saw it" in tab.send(vote="reverse", **REASONS).text
    assert not Vote.objects.filter(choice="reverse")

import itertools
import re

import pytest

from chxoffice.rulebook import filed
from chxoffice.rulebook import services as rulebook
from reviews.filings import proposals
from tests.reviews.helpers import Case, apply

TODAY = "2026-12-21"
numbers = itertools.count(1)


class Filing(Case):
    def __init__(self, office, path="19(b)(3)(A)", filed=TODAY, **fields):
        fields = {"changes": {"protect_unlisted": True}, "description": "Protect Nasdaq"} | fields
        super().__init__(
            office, "filings", "counsel", number=f"SR-CHX-2026-{next(numbers)}", path=path, **fields
        )
        for step in ("board_approved", "filed") if filed else ():
            self.step(step, filed)

    def step(self, step, date=TODAY, **more):
        return self.do("counsel", "steps", step=step, date=date, **more)

    def why_not(self, step, date=TODAY, **more):
        return self.refused("counsel", "steps", step=step, date=date, **more)


def protected(office, day):
    """What the engine does on that day, which the rulebook must agree with."""
    office.set_clock(f"{day} 10:00")
    office.open("NNN")
    office.api("feed").post("batch/", [{"type": "quote", "symbol": "NNN", "ask": "20.00"}])
    cancelled = office.api("alfa").order(f"probe{next(numbers)}").json()["status"] == "cancelled"
    assert office.api(None).get(f"parameters/?as_of={day}")["protect_unlisted"] == cancelled
    return cancelled


@pytest.mark.parametrize(
    ("published", "abbreviated", "comments_due"),
    [
        ("2004-04-21", False, "2004-05-12"),
        ("2005-06-08", False, "2005-06-29"),
        ("2000-11-29", True, "2000-12-14"),
    ],
)
def test_the_real_comment_deadlines(office, published, abbreviated, comments_due):
    filing = Filing(office, "19(b)(2)", filed="2000-01-03")
    assert (
        filing.step("published", published, abbreviated=abbreviated)["comments_due"] == comments_due
    )


def test_the_commissions_clock(office):
    filing = Filing(office, "19(b)(2)", filed="2026-11-02")
    assert filing.why_not("approved") == "too_early"
    assert filing.step("published", "2026-11-22")["action_due"] == "2026-12-27"
    assert "The Commission&#x27;s action" in office.browser("counsel").get("/admin/").text
    assert filing.why_not("approved", "2026-12-21") == "too_early"  # the 29th day
    assert filing.why_not("extended", until="2027-02-21") == "needs_consent"
    assert filing.step("extended")["action_due"] == "2027-02-20"
    assert filing.why_not("abrogated") == "wrong_stage"
    assert not protected(office, "2026-12-22")
    assert filing.step("approved", "2026-12-22")["operative_on"] == "2026-12-22"
    assert [protected(office, day) for day in ("2026-12-22", "2026-12-23")] == [False, True]
    office.verify()


def test_an_accelerated_approval_states_its_cause(office):
    filing = Filing(office, "19(b)(2)")
    response = filing.attempt("counsel", "steps", step="approved", date=TODAY, accelerated=True)
    assert list(response.json()) == ["good_cause"]
    assert (
        filing.step("approved", accelerated=True, good_cause="Nothing novel")["status"]
        == "approved"
    )


def test_abrogation_restores_the_rule_from_then_on(office):
    filing = Filing(office, filed="2026-10-22")
    assert protected(office, "2026-12-22")
    assert filing.why_not("abrogated", "2026-12-22") == "too_late"  # the 61st day
    filing.step("amended", "2026-12-22", note="A correction")
    filing.step("abrogated", "2026-12-22")
    assert [protected(office, day) for day in ("2026-12-22", "2026-12-23")] == [True, False]
    assert office.api(None).get("parameters/?as_of=2026-12-22")["protect_unlisted"]
    office.verify()


def test_an_amendment_does_not_undo_a_later_filing(office):
    def in_force(day):
        values = office.api(None).get(f"parameters/?as_of={day}")
        return values["cross_with_size_minimum"], values["answer_days"], values["protect_unlisted"]

    changes = {"cross_with_size_minimum": 30000, "answer_days": 7}
    first = Filing(office, changes=changes | {"protect_unlisted": True})
    Filing(office, changes={"cross_with_size_minimum": 50000}, pilot_expires="2027-01-04")
    office.set_clock("2026-12-22 09:00")
    first.do("counsel", "rule-text", citation="XXA 1", text="New words")
    first.step("amended", "2026-12-22", changes=changes | {"answer_days": 8})
    assert in_force("2026-12-22") == (50000, 7, True)
    assert in_force("2026-12-23") == (50000, 8, False)
    assert in_force("2027-01-05") == (30000, 8, False)


def test_an_amendment_waits_again_and_cannot_change_a_settled_filing(office):
    filing = Filing(office, "19b-4(f)(6)", filed="2026-12-01")
    filing.step("amended", changes={"answer_days": 7})
    assert filing.read()["operative_on"] == "2027-01-20"
    office.set_clock("2027-04-05 09:00")
    assert filing.why_not("amended", "2027-04-05", changes={"answer_days": 8}) == "too_late"


def test_the_dpm_pilot_does_not_override_a_filing(office):
    Filing(office, changes={"preferred_dpm": False})
    answer = office.api("counsel").call("post", "filings/dpm-pilot/", {"until": "2027-06-01"})
    assert answer.json()["reason"] == "wrong_stage"


def test_a_number_too_long_for_any_filing_is_not_found(office):
    number = "9" * 25
    assert office.api("counsel").call("get", f"filings/{number}/").status_code == 404
    for path in (f"/filings/{number}/form/", f"/admin/filings/filing/{number}/change/"):
        assert office.browser("counsel").get(path).status_code == 404


def test_the_thirty_day_wait_and_its_waiver(office):
    filing = Filing(office, "19b-4(f)(6)")
    assert filing.read()["operative_on"] == "2027-01-20"
    assert not protected(office, "2026-12-22")
    filing.step("waived", "2026-12-22")
    assert protected(office, "2026-12-23")


def test_a_filing_withdrawn_in_its_wait_never_takes_effect(office):
    Filing(office, "19b-4(f)(6)").step("withdrawn")
    assert not protected(office, "2027-01-25")


def test_a_pilot_lapses_unless_extended(office):
    filing = Filing(office, pilot_expires="2026-12-22")
    assert protected(office, "2026-12-22")
    filing.step("pilot_extended", "2026-12-22", until="2026-12-23")
    assert [protected(office, day) for day in ("2026-12-23", "2026-12-24")] == [True, False]
    assert filing.status == "lapsed"
    assert filing.why_not("made_permanent", "2026-12-24") == "wrong_stage"


def test_a_lapsed_pilot_does_not_undo_a_later_filing(office):
    Filing(office, pilot_expires="2026-12-22", changes={"cross_with_size_minimum": 100})
    Filing(office, changes={"cross_with_size_minimum": 200})
    assert office.api(None).get("parameters/?as_of=2027-01-04")["cross_with_size_minimum"] == 200


def test_the_dpm_pilot_ends_like_any_other(office):
    office.api("counsel").post("filings/dpm-pilot/", {"until": "2026-12-23"})
    values = [
        office.api(None).get(f"parameters/?as_of=2026-12-{d}")["preferred_dpm"]
        for d in (21, 23, 24)
    ]
    assert values == [True, True, False]


def test_a_case_keeps_the_periods_under_which_it_began(office):
    Filing(office, changes={"registration_review_days": 1})
    old = apply(office)
    office.set_clock("2026-12-22 09:00")
    new = apply(office, "bravo")
    for case in (old, new):
        case.vote("disapprove", "floor1 floor2 floor3")
    assert [case.read()["review_due"][:10] for case in (old, new)] == ["2026-12-30", "2026-12-23"]


def test_no_filing_can_stop_the_engine(office):
    fields = {"number": "SR-CHX-1", "description": "x", "path": "19(b)(2)"}
    for changes in (
        *({"close_time": value} for value in ("00:00", "25:00", 3, None)),
        *({"price_increment": value} for value in (0, "-1", "100", "x")),
        {"protect_unlisted": "yes"},
        {"cross_with_size_minimum": 10**30},
        {"circuit_breakers": [{"fall": 0}]},
        {"minor_fines": {"XXA 6(b)": []}},
        {"comment_days": 1},
        {"nonsense": 1},
        {"revision": 1},
        [],
    ):
        response = office.api("counsel").call("post", "filings/", fields | {"changes": changes})
        assert (response.status_code, list(response.json())) == (400, ["changes"]), changes
    assert proposals.TYPES.keys() | proposals.STATUTORY == filed.parameters().keys()


def test_two_pending_filings_on_one_rule_are_flagged(office):
    first = Filing(office, filed=None)
    second = Filing(office, filed=None, changes={}, texts={"XXA 4(c)(4)": "Only <b>inside</b>."})
    Filing(office, filed=None, changes={"close_time": "15:00"})
    assert first.read()["overlaps"] == [second.read()["number"]]
    second.step("board_approved")
    second.step("filed")
    second.do(
        "counsel", "letters", commenter="A firm", date=TODAY, position="opposes", summary="No"
    )
    form = office.browser("counsel").get(f"/filings/{second.id}/form/").text
    assert re.findall(r"<h2>(\d)\.", form) == list("123456789")
    assert "&lt;b&gt;inside&lt;/b&gt;.</ins>" in form and "A firm" in form


def test_the_rulebook_is_dated_searchable_and_linked(office, operator, alfa):
    Filing(office, texts={"XXA 4(c)(4)": "Every security is protected."})
    rulebook.reword(operator, citation="XXA 2(e)", text="Our own zebra words.")
    public, pages = office.api(None), office.browser(None)
    assert [rule["citation"] for rule in public.get("rules/?q=zebra")["results"]] == ["XXA 2(e)"]
    assert public.get("rules/?q=zebra&as_of=2026-12-20")["results"] == []
    cabinet = [
        public.get(f"rules/?q=XX+11+cabinet+securities&as_of={day}")["results"]
        for day in ("2004-01-02", TODAY)
    ]
    assert [
        next(r["reserved"] for r in rules if r["citation"] == "XX 11") for rules in cabinet
    ] == [False, True]
    assert "<del>off</del><ins>on</ins>" in pages.get("/rules/xxa-4-c-4/?as_of=2026-12-22").text
    assert "Every security is protected" not in pages.get("/rules/xxa-4-c-4/").text
    link = alfa.order("b", quantity=1).json()["rule_url"]
    assert link.endswith(TODAY) and "Round-lot limit orders only" in pages.get(link).text

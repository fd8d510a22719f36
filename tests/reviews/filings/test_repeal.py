"""Filings add, repeal and reinstate rules, and text and behaviour never disagree."""

import pytest

from chxoffice.rulebook import filed
from chxoffice.runtime import schedule
from reviews.cases.procedure import PROCEDURES
from reviews.filings.models import WhatIf
from reviews.registrations.models import QuotingDay
from tests.reviews.filings.test_filings import Filing, numbers
from tests.reviews.helpers import ask_review, register, trade
from tests.support.tabs import Tab, words

FOK = "XXA 2(b)(2)"
NEW = {"citation": "XXA 9", "title": "Badges", "text": "Wear one.", "article": "XXA"}


def rule(office, citation, day=""):
    rules = office.api(None).get(f"rules/?as_of={day}" if day else "rules/")["results"]
    return next((rule for rule in rules if rule["citation"] == citation), None)


def takes_fok(office, day):
    """What the engine does, which the rule's text, its switch and the ticket must all match."""
    office.set_clock(f"{day} 10:00")
    office.open("NNN")
    answer = office.api("alfa").order(f"f{next(numbers)}", tif="fok").json()
    taken, shown = answer["status"] != "rejected", rule(office, FOK)
    assert taken or (answer["reason"], answer["rule"]) == ("not_supported", FOK)
    assert taken == shown["parameters"]["fill_or_kill"] != shown["reserved"]
    assert taken == (shown["text"] != "Reserved.")
    assert taken == ("Fill or kill" in office.browser("alfa").get("/market/NNN/").text)
    return taken


@pytest.mark.parametrize(
    ("away", "back"),
    [
        ({"repeals": [FOK]}, {"texts": {FOK: "All of it at once, or none."}}),
        ({"texts": {FOK: "Reserved."}}, {"changes": {"fill_or_kill": True}}),
        ({"changes": {"fill_or_kill": False}}, {"changes": {"fill_or_kill": True}}),
    ],
)
def test_a_repeal_however_it_is_written_and_a_reinstatement(office, away, back):
    Filing(office, **{"changes": {}} | away)
    assert [takes_fok(office, day) for day in ("2026-12-21", "2026-12-22")] == [True, False]
    Filing(office, filed="2026-12-22", **{"changes": {}} | back)
    assert takes_fok(office, "2026-12-23")
    assert rule(office, FOK, "2026-12-22")["reserved"]
    office.verify()


def test_an_abrogated_repeal_is_undone_and_an_old_ticket_is_told_the_rule(office):
    repeal = Filing(office, changes={}, repeals=[FOK])
    old = Tab(office, "alfa", "/market/NNN/")
    assert not takes_fok(office, "2026-12-22")
    assert "do not now allow fill-or-kill" in old.send(quantity=100, price="20", tif="fok").text
    repeal.step("abrogated", "2026-12-22")
    assert takes_fok(office, "2026-12-23")


def test_what_if_tries_a_repeal(office):
    assert takes_fok(office, "2026-12-21")
    office.set_clock("2026-12-22 09:00")
    Filing(office, filed=None, changes={}, repeals=[FOK]).do(
        "counsel", "what-if", days=["2026-12-21"]
    )
    schedule.sweep()
    replay = WhatIf.objects.get()
    assert replay.changes == {"fill_or_kill": False}
    assert (
        "not supported"
        in office.browser("counsel").get(f"/admin/filings/whatif/{replay.pk}/change/").text
    )


def test_what_cannot_be_filed(office):
    def answer(**fields):
        head = {"number": "SR-CHX-2026-0", "description": "x", "path": "19(b)(2)"}
        return office.api("counsel").call("post", "filings/", head | fields)

    for fields in (
        {"repeals": ["XXA 4(b)(1)"]},
        {"texts": {"IV 3": "[Reserved]"}},
        {"repeals": ["XXA"]},
    ):
        assert answer(**fields).json()["reason"] == "essential_rule"
    for name, fields in [
        ("repeals", {"repeals": ["XXA 99"]}),
        ("repeals", {"repeals": ["Act 19(b)(2)"]}),
        ("repeals", {"repeals": [FOK], "texts": {FOK: "Still here."}}),
        ("changes", {"repeals": [FOK], "changes": {"fill_or_kill": True}}),
        ("adds", {"adds": [NEW, NEW]}),
        ("adds", {"adds": [NEW | {"citation": "xxa 2 (a)"}]}),
        ("adds", {"adds": [NEW | {"text": " "}]}),
        ("adds", {"adds": [NEW | {"parameters": {}}]}),
        ("adds", {"adds": ["XXA 9"]}),
    ]:
        assert (answer(**fields).status_code, list(answer(**fields).json())) == (400, [name]), (
            fields
        )
    reword = Tab(office, "operator", "/admin/rulebook/enactment/do/reword/")
    assert "Only a filing repeals" in reword.send(citation=FOK, text="Reserved").text


def test_an_added_rule_is_amended_and_repealed_like_any_other(office):
    Filing(
        office, changes={}, adds=[NEW, {**NEW, "citation": "L 1", "article": "Article L: Dress"}]
    )
    assert rule(office, "XXA 9") is None
    assert "not in the rulebook on 21 December" in words(
        office.browser(None).get("/rules/xxa-9/").text
    )
    office.set_clock("2026-12-22 09:00")
    citations = [each["citation"] for each in office.api(None).get("rules/")["results"]]
    assert (citations[citations.index("XXA 8") + 1], citations[-1]) == ("XXA 9", "L 1")
    assert rule(office, "XXA 9")["enforced_by"] == "staff"
    Filing(office, filed="2026-12-22", changes={}, texts={"XXA 9": "Wear two."}, repeals=["L"])
    office.set_clock("2026-12-23 09:00")
    assert (rule(office, "XXA 9")["text"], rule(office, "L 1")["reserved"]) == ("Wear two.", True)
    assert "<ins>two.</ins>" in office.browser(None).get("/rules/xxa-9/").text


def test_counsel_does_it_all_on_the_pages(office):
    filing = Filing(office, filed=None, changes={})

    def do(name, **fields):
        return Tab(office, "counsel", f"/admin/filings/filing/{filing.id}/do/{name}/").send(
            **fields
        )

    do("added_rule", **NEW)
    do("repealed_rule", citation="XX 10")
    assert "cannot run without" in do("repealed_rule", citation="XXA 4(c)(1)").text
    for step in ("board_approved", "filed"):
        filing.step(step)
    do("repealed_rule", citation=FOK)
    do("dropped_rule", citation="XX 10")
    form = office.browser("counsel").get(f"/filings/{filing.id}/form/").text
    assert "<ins>Wear one.</ins>" in form and "<ins>Reserved.</ins>" in form
    assert not takes_fok(office, "2026-12-22")
    assert rule(office, "XXA 9")["text"] == "Wear one." and not rule(office, "XX 10")["reserved"]


def test_a_repealed_procedure_takes_no_new_case_and_finishes_its_old_ones(office):
    repealable = {citation for citation, rule in filed.rules().items() if rule.repealable}
    watched = {"XXA 6(b)", "MS 2", "MS 3", "MS 4", "MS 5", "MS 6"}
    assert repealable == {kind.rests_on for kind in PROCEDURES.values()} - {""} | watched
    register(office)
    review = ask_review(office)
    Filing(office, changes={}, repeals=sorted(repealable))
    office.set_clock("2026-12-22 09:00")
    office.open("AAA", "NNN")
    body = {"trade": trade(office, "later"), "reason": "x"}
    for route in ("erroneous-reviews", "unwinds"):
        refusal = office.api("alfa").call("post", f"{route}/", body).json()
        assert (refusal["reason"], refusal["rule"]) == ("not_supported", PROCEDURES[route].rests_on)
    page = office.browser("alfa").get("/cases/").text
    assert "Rule XXA 5 has been repealed." in page and "/unwinds/create/" not in page
    review.do("officer", "decision", outcome="stands", reasons="x")
    assert review.do("alfa", "appeals", reasons="x")["status"] == "under_appeal"
    office.set_clock("2026-12-23 09:00")
    assert not QuotingDay.objects.exists()

"""Filings that meet each other, the operator's wording and the calendar."""

import pytest

from chxoffice.rulebook import repeal, services
from tests.reviews.filings.test_editor import FOK, MINIMUM, SIZE, draft, editor, proposal
from tests.reviews.filings.test_filings import Filing
from tests.reviews.filings.test_repeal import NEW, rule, takes_fok
from tests.reviews.helpers import subjects
from tests.support.tabs import Tab, words


def enact(office, day, **fields):
    office.set_clock(f"2026-12-{day} 09:00")
    return Filing(office, filed=f"2026-12-{day}", **{"changes": {}} | fields)


def test_nothing_unsettles_a_settled_filing(office):
    filing = Filing(office)
    office.set_clock("2027-03-15 09:00")
    editor(office, filing, "XXA 8").send()
    assert filing.read()["abrogable_until"] == "2027-02-19"
    filing.step("amended", "2027-03-15", note="A note")
    assert "settled since 2027-02-19" in editor(office, filing, "XXA 8").send(text="New").text


def test_a_switch_brings_back_the_text_that_its_filing_shows(office, operator):
    enact(office, 21, texts={FOK: "Amended words."})
    office.set_clock("2026-12-22 09:00")
    services.reword(operator, citation=FOK, text="The operator's.")
    enact(office, 22, repeals=[FOK])
    back = enact(office, 23, changes={"fill_or_kill": True})
    assert "<ins>Amended words.</ins>" in back.page("counsel")
    assert rule(office, FOK, "2026-12-24")["text"] == "Amended words."


def test_a_rewording_ends_with_the_pilot_that_it_rewords(office, operator):
    enact(office, 21, repeals=[FOK])
    texts = {FOK: "On trial.", "XXA 8": "On trial."}
    number = enact(office, 22, texts=texts, adds=[NEW], pilot_expires="2026-12-23").read()["number"]
    office.set_clock("2026-12-23 09:00")
    for citation in (*texts, "XXA 9"):
        services.reword(operator, citation=citation, text="Ours.")
    assert not takes_fok(office, "2026-12-24")
    assert rule(office, "XXA 9")["text"] == "Reserved."
    assert rule(office, "XXA 8") == rule(office, "XXA 8", "2026-12-21") | {"since": "2026-12-24"}
    assert f"Rule change {number} was a pilot, and has lapsed" in subjects(office, "alfa")


def test_a_rule_that_is_off_has_no_live_text(office):
    enact(
        office,
        21,
        texts={FOK: "Better words."},
        changes={"fill_or_kill": False, "midpoint_cross": False},
    )
    assert not takes_fok(office, "2026-12-22") and rule(office, "20 8(e)(4)")["text"] == "Reserved."
    tab = editor(office, draft(office), "XXA 2(b)(1)")
    assert "has no text" in tab.send(text="Better.", **{"set-immediate_or_cancel": "off"}).text


def test_the_editor_keeps_what_counsel_set(office):
    enact(office, 21, repeals=["20 4(b)"], changes={MINIMUM[4:]: 10000}, pilot_expires="2027-06-01")
    office.set_clock("2026-12-22 09:00")
    filing = draft(office)
    editor(office, filing, "20 4(b)").send(
        text="Undisplayed only.", **{"set-undisplayed_orders": "on"}
    )
    tab = editor(office, filing, SIZE)
    assert "25,000 shares" in tab.page
    tab.send(keep="on")
    assert proposal(filing)["changes"] == {"reserve_orders": False, MINIMUM[4:]: 10000}


def test_a_filing_in_its_wait_is_flagged_too(office):
    waiting = Filing(office, "19b-4(f)(6)", changes={}, texts={FOK: "A typo is mended."})
    assert draft(office, repeals=[FOK]).read()["overlaps"] == [waiting.read()["number"]]


def test_an_amendment_that_ends_a_procedure_waits_and_says_so(office):
    filing = Filing(office, "19b-4(f)(6)", filed="2026-11-16")
    office.set_clock("2026-12-22 09:00")
    filing.do("counsel", "repealed-rule", citation="XXA 7(b)(1)")
    assert [rule(office, "XXA 7(b)(1)", f"2027-01-{d}")["reserved"] for d in (21, 22)] == [
        False,
        True,
    ]
    assert (
        "As amended, from: 2027-01-22" in office.api("alfa").get("notices/")["results"][0]["body"]
    )


def test_one_citation_is_added_once_and_not_before_its_day(office):
    first, second = (Filing(office, "19(b)(2)", changes={}, adds=[NEW]) for _ in range(2))
    at_once = {"step": "approved", "date": "2026-12-21", "accelerated": True, "good_cause": "Soon"}
    first.do("counsel", "steps", **at_once)
    assert list(second.attempt("counsel", "steps", **at_once).json()) == ["adds"]
    Filing(office, "19b-4(f)(6)", changes={}, adds=[NEW | {"citation": "XXA 2(b)(5)"}])
    Filing(office, changes={}, texts={"XXA 2(b)(5)": "Too soon."})
    assert rule(office, "XXA 2(b)(5)", "2026-12-22") is None
    book = [r["citation"] for r in office.api(None).get("rules/?as_of=2027-02-01")["results"]]
    assert book[book.index("XXA 2(b)(4)") + 1] == "XXA 2(b)(5)"


def test_a_withdrawn_filing_keeps_its_redline_and_its_paragraphs(office):
    texts = {"XXA 8": "(a) First.\n\n(b) Second."}
    withdrawn = Filing(office, "19(b)(2)", changes={}, texts=texts)
    number = withdrawn.step("withdrawn")["number"]
    Filing(office, changes={}, texts=texts)
    office.set_clock("2026-12-23 09:00")
    assert (
        "<ins>(a) First.\n(b) Second.</ins>" in office.browser(None).get(f"/filings/{number}/").text
    )


def test_a_change_of_value_does_not_claim_our_words(office):
    number = Filing(office, changes={"answer_days": 7}).read()["number"]
    assert rule(office, "XVII", "2026-12-22")["wording"].startswith("Undated")
    assert f"parameters from {number}" in words(office.browser(None).get("/rules/xvii/").text)


@pytest.mark.parametrize(
    "text", ["Reserved for future use.", "(1) Reserved.", "RULE 6. [Repealed]"]
)
def test_the_ways_of_writing_reserved(text):
    assert repeal.is_reserved(text) and not repeal.is_reserved(f"A seat is {text}")


def test_an_amendment_starts_from_what_later_filings_have_made(office):
    first = Filing(office, changes={MINIMUM[4:]: 500})
    enact(office, 22, texts={SIZE: "Big ones.", "XXA 8": "Later words."}, repeals=[FOK])
    office.set_clock("2026-12-28 09:00")
    assert editor(office, first, SIZE).fields["text"] == ["Big ones."]
    assert "This reinstates" in editor(office, first, FOK).send(text="Back.", preview=1).text
    editor(office, first, FOK).send(text="Back.")
    editor(office, first, "XXA 8").send(text="Later words. More.")
    assert "Fill-or-kill orders: on" in office.api("alfa").get("notices/")["results"][0]["body"]
    office.set_clock("2026-12-30 09:00")
    page = first.page("counsel")
    assert "<span>Later words.</span> <ins>More.</ins>" in page and "<del>25,000 shares" in page


@pytest.mark.parametrize(
    ("name", "fields"),
    [("repealed-rule", {"citation": "XXA 5"}), ("added-rule", NEW)],
)
def test_the_same_change_again_is_no_amendment(office, name, fields):
    filing = Filing(office, repeals=["XXA 5"], adds=[NEW, NEW | {"citation": "XXA 10"}])
    office.set_clock("2026-12-28 09:00")
    assert filing.do("counsel", name, **fields)["abrogable_until"] == "2027-02-19"
    assert not any("amended" in subject for subject in subjects(office, "alfa"))


def test_an_added_rule_joins_the_article_of_its_kin(office):
    articles = {"XL 1": "Article XL: Conduct", "XL 2": "", "XL 3": "XL", "CBOE 9": ""}
    adds = [NEW | {"citation": c, "article": article} for c, article in articles.items()]
    assert [added["article"] for added in draft(office, adds=adds).read()["adds"]] == [
        *["Article XL: Conduct"] * 3,
        rule(office, "CBOE 8.7")["article"],
    ]


def test_a_withdrawn_filing_promises_nothing(office):
    filing = Filing(office, "19b-4(f)(6)")
    assert filing.step("published")["in_force_from"] == "2027-01-21"
    assert filing.step("withdrawn")["in_force_from"] is None
    assert "In the engine from" not in filing.page("counsel")
    assert "Open until" not in office.browser(None).get("/filings/").text
    assert "Comments due" not in office.api("alfa").get("notices/")["results"][0]["body"]


def test_members_hear_of_a_repeal_and_of_a_pilot_when_it_is_filed(office):
    Filing(office, "19(b)(2)", repeals=["XXA 5"], adds=[NEW], pilot_expires="2027-06-01")
    body = office.api("alfa").get("notices/")["results"][0]["body"]
    assert "Rules: XXA 4(c)(4), XXA 5 (to repeal), XXA 9 (to add)" in body
    assert "Pilot's last day: 2027-06-01" in body


def test_a_refusal_on_a_page_names_nothing_internal(office):
    filing = draft(office, adds=[NEW], changes={"fill_or_kill": True})
    address = f"/admin/filings/filing/{filing.id}/do"
    page = Tab(office, "counsel", f"{address}/repealed_rule/").send(citation=FOK).text
    assert "Fill-or-kill orders: It goes off" in page
    filing.step("board_approved")
    Filing(office, adds=[NEW])
    page = Tab(office, "counsel", f"{address}/steps/").send(step="filed").text
    assert "There is a Rule XXA 9 already" in page and "Hidden field" not in page


def test_a_draft_whose_citations_are_taken_can_be_mended(office):
    adds = [NEW, NEW | {"citation": "XXA 10"}]
    late = draft(office, adds=adds, changes={"dpm_rates": [50]})
    Filing(office, adds=adds)
    refusal = late.attempt("counsel", "steps", step="board_approved", date="2026-12-21")
    assert list(refusal.json()) == ["adds"]
    for added in adds:
        late.do("counsel", "dropped-rule", citation=added["citation"])
    assert late.step("board_approved")["adds"] == []

"""Counsel's editor, and Form 19b-4."""

import re
from urllib.parse import urlencode

from chxoffice.rulebook import filed
from chxoffice.runtime import schedule
from reviews.filings import proposals
from reviews.filings.models import WhatIf
from tests.chxoffice.rulebook.test_dates_and_words import read_pdf
from tests.reviews.filings.test_filings import Filing
from tests.support.tabs import Tab, words

FOK, SIZE = "XXA 2(b)(2)", "XXA 2(b)(4)"
MINIMUM = "set-cross_with_size_minimum"


def editor(office, filing, citation):
    query = urlencode({"citation": citation})
    return Tab(office, "counsel", f"/admin/filings/filing/{filing.id}/do/rule_text/?{query}")


def draft(office, **fields):
    return Filing(office, filed=None, **{"changes": {}} | fields)


def proposal(filing):
    read = filing.read()
    return {name: read[name] for name in ("changes", "texts", "repeals") if read[name]}


def test_any_rule_sent_back_untouched_changes_nothing(office):
    filing = draft(office)
    owners = {filed.owners()[name] for name in proposals.TYPES}
    for citation in (each for each in owners if not filed.rules()[each].adopted):
        tab = editor(office, filing, citation)
        assert tab.fields["text"] == [filed.rules()[citation].text]
        assert "Nothing needed changing" in tab.send().text, citation
    assert proposal(filing) == {}


def test_a_change_is_previewed_saved_and_taken_back(office):
    filing = draft(office)
    tab = editor(office, filing, SIZE)
    assert "From 1 to 100,000,000." in tab.page and "shares" in tab.page
    preview = tab.send(preview=1, **{MINIMUM: "10,000"}).text
    assert "<del>25,000 shares</del><ins>10,000 shares</ins>" in preview
    assert "greater than or equal to 1" in tab.send(**{MINIMUM: "0"}).text
    assert "Fill this in" in tab.send(**{MINIMUM: ""}).text
    assert proposal(filing) == {}
    tab.send(text="Big ones.", **{MINIMUM: "10,000"})
    assert proposal(filing) == {"changes": {MINIMUM[4:]: 10000}, "texts": {SIZE: "Big ones."}}
    editor(office, filing, SIZE).send(text=filed.rules()[SIZE].text, **{MINIMUM: "25000"})
    assert proposal(filing) == {}


def test_rows_are_added_removed_and_put_in_order(office):
    def cells(name, **values):
        return {f"set-{name}-{key[1:].replace('_', '-', 1)}": v for key, v in values.items()}

    filing = draft(office)
    bands = editor(office, filing, "XXA 7(a)")
    assert "Fill this in" in bands.send(**cells("erroneous_bands", r4_up_to="5")).text
    bands.send(
        **cells("erroneous_bands", r4_up_to="$5", r4_percent="20", r2_up_to="", r2_percent="")
    )
    editor(office, filing, "XII 9").send(**{"set-minor_fines-quoting-4": "2,500"})
    editor(office, filing, "IX 10A").send(
        **cells("circuit_breakers", r8_fall=10, r8_before="9:30", r8_minutes=90)
    )
    changes = proposal(filing)["changes"]
    assert [(row["up_to"], row["percent"]) for row in changes["erroneous_bands"]] == [
        ("5.00", 20),
        ("25.00", 10),
        (None, 3),
    ]
    assert changes["minor_fines"] == {"XXA 6(b)": [100, 500, 1000, 2500]}
    assert changes["circuit_breakers"][0] == {"fall": 10, "before": "09:30", "minutes": 90}
    share = editor(office, filing, "CBOE 8.87(b)(4)").send(**{"set-preferred_share-numerator": 4})
    assert "at most the whole" in share.text


def test_text_and_switch_follow_each_other(office):
    filing = draft(office)
    editor(office, filing, FOK).send(**{"set-fill_or_kill": "off"})
    tab = editor(office, filing, FOK)
    assert tab.fields["text"] == ["Reserved."] and "This repeals the rule" in tab.page
    tab.send(text="All or nothing.")
    assert proposal(filing) == {"texts": {FOK: "All or nothing."}}
    repeal = draft(office, repeals=[FOK])
    editor(office, repeal, FOK).send(**{"set-fill_or_kill": "on"})
    assert proposal(repeal) == {}
    assert "cannot run without" in editor(office, filing, "XXA 2(a)").send(text="Reserved").text


def test_two_tabs_keep_each_others_work(office):
    filing = draft(office, changes={"protect_unlisted": True})
    first, second, third = (editor(office, filing, SIZE) for _ in range(3))
    revision = Tab(office, "counsel", f"/admin/filings/filing/{filing.id}/do/revision/")
    first.send(**{MINIMUM: "500"})
    second.send(text="New words.")
    revision.send(purpose="A purpose")
    assert "is now: 500" in third.send(**{MINIMUM: "600"}).text
    changes = {"protect_unlisted": True, MINIMUM[4:]: 500}
    assert proposal(filing) == {"changes": changes, "texts": {SIZE: "New words."}}


def test_it_starts_from_the_rules_page(office):
    page = office.browser("counsel").get("/rules/xxa-2-b-4/").text
    [address] = re.findall(r'href="([^"]*)"\s*>Draft a change', page)
    tab = Tab(office, "counsel", address)
    assert "Least size" in tab.send(number="SR-CHX-1", description="Smaller", path="19(b)(2)").text
    assert "Change it in SR-CHX-1" in office.browser("counsel").get("/rules/xxa-1/").text
    assert "SR-CHX-1" not in office.browser("operator").get("/rules/xxa-1/").text


def test_no_page_shows_json(office):
    changes = {
        name: value for name, value in filed.parameters().items() if isinstance(value, list | dict)
    }
    changes |= {
        "minor_fines": {"XXA 6(b)": [7]},
        "circuit_breakers": [{"fall": 7}],
        "answer_days": 1,
    }
    filing = Filing(office, changes=changes, texts={"XXA 8": "<i>New</i> words"})
    filing.do("counsel", "what-if")
    schedule.sweep()
    office.set_clock("2026-12-22 09:00")
    for address in [
        *["/rules/", "/rules/ix-10a/", "/rules/xii-9/", "/inbox/", f"/filings/{filing.id}/form/"],
        *[f"/filings/{filing.read()['number']}/", f"/cases/{filing.id}/"],
        *(f"/admin/filings/filing/{filing.id}/do/{name}/" for name in ("steps", "what_if")),
        f"/admin/filings/whatif/{WhatIf.objects.get().pk}/change/",
        f"/admin/rulebook/enactment/{WhatIf.objects.get().filing.enactment_id}/change/",
    ]:
        page = office.browser("counsel").get(address, follow=True)
        assert page.status_code == 200 and not re.search(r"[][{}]|\btrue\b", words(page.text)), (
            address
        )
    form = read_pdf(office.browser("counsel").get(f"/filings/{filing.id}/form.pdf"))
    assert re.findall(r"(?<= )([1-9])\. [A-Z]", form) == list("123456789")
    assert "<i>New</i> words" in form and "[10 business days] 1 business day" in form
    assert office.browser("alfa").get(f"/filings/{filing.id}/form.pdf").status_code == 404


def test_a_span_of_hours_cannot_end_before_it_begins(office):
    filing = draft(office)
    assert (
        "wrong order" in editor(office, filing, "XXA 3(a)").send(**{"set-open_time": "20:30"}).text
    )
    tab, late = editor(office, filing, "XVII"), {"set-hearing_earliest_time": "18:00"}
    assert "wrong order" in tab.send(**late).text and proposal(filing) == {}
    tab.send(**late, **{"set-hearing_latest_time": "19:00"})
    assert len(proposal(filing)["changes"]) == 2

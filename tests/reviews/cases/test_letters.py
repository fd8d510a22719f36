import io
import zipfile

import pytest
from pypdf import PdfReader

from chxoffice.members.models import Member, User
from reviews.cases.models import Decision
from reviews.committees import findings
from tests.reviews.erroneous.test_erroneous import disruption, void_all
from tests.reviews.helpers import apply, ask_review, subjects, trade
from tests.support.tabs import Tab, words


def text_of(content):
    return " ".join(
        " ".join(p.extract_text() for p in PdfReader(io.BytesIO(content)).pages).split()
    )


def fetch(case, account, rest="1.pdf"):
    route = f"{case.route}decisions/{rest}"
    return case.office.api(account).call("get", route, Accept="application/pdf")


def letter(case, account="alfa", rest="1.pdf"):
    response = fetch(case, account, rest)
    assert response["Content-Type"] == "application/pdf"
    return text_of(response.getvalue())


def test_a_committees_letter_reads_as_a_decision(office, settings):
    settings.EXCHANGE_NAME, settings.EXCHANGE_ADDRESS = "Lakeside Exchange", ["1 Pier", "Chicago"]
    Member.objects.filter(pk="ALFA").update(name="Łukasz Ωμέγα & Жуков <b>")
    case = apply(office)
    assert fetch(case, "alfa").status_code == 404
    case.do("floor4", "votes", vote="approve", reasons="A dissent.")
    case.do("floor1", "votes", vote="disapprove", reasons="Its capital is thin.")
    case.do("floor2", "votes", vote="disapprove", reasons="Agree with floor1.")
    case.do("floor3", "votes", vote="disapprove", reasons="I agree with floor1: it has one clerk.")
    decision = Decision.objects.get()
    page = words(office.browser("alfa").get(decision.get_absolute_url()).text)
    archive = zipfile.ZipFile(
        io.BytesIO(office.api("alfa").call("get", f"{case.route}archive/").getvalue())
    )
    download = office.browser("alfa").get(f"/cases/{case.id}/decisions/1.pdf").getvalue()
    for text in (letter(case), page, text_of(archive.read("decisions/1.pdf")), text_of(download)):
        for part in (
            *(
                "Lakeside Exchange",
                "1 Pier · Chicago 21 December 2026",
                "Łukasz Ωμέγα & Жуков <b> (ALFA)",
            ),
            *("decided by 3 votes to 1.", "Its capital is thin.", "It has one clerk."),
            *(
                "Rule XXA 6(a): Registering as a market maker",
                "Executive Committee until 2026-12-29",
            ),
            "Secretary By order of the Committee on Floor Procedure",
        ):
            assert part in text
        assert "floor1" not in text and "dissent" not in text
    assert [fetch(case, "alfa", f"{n}.pdf").status_code for n in (0, 2, 10**30)] == [404] * 3
    assert [fetch(case, who).status_code for who in ("bravo", "officer", None)] == [404, 403, 401]

    # The first release stored the votes' own words.
    Decision._base_manager.update(reasons="Its capital is thin.\n\nAgree with floor1.")
    assert "1. Its capital is thin. The rule" in letter(case)


@pytest.mark.parametrize(
    ("said", "found"),
    [
        (["Thin.", "thin", "", "Agreed", "Ditto.", "Same as Ann Lee", "+1"], ["Thin."]),
        (["I concur with ann and bob. Also, it is new."], ["Also, it is new."]),
        (["Agree with ann that it is new."], ["It is new."]),
        (["It is new. Agree with ann."], ["It is new."]),
        (["I agree with ann's reasoning.", "What bob said.", "Agree w/ ann", "OK", "New"], ["New"]),
        (
            ["I agree with Ann, but not on staff."],
            ["I agree with another member, but not on staff."],
        ),
        (["Ann Lee is wrong. It is thin."], ["Another member is wrong. It is thin."]),
        (["1. Its clerk, Lee, left.\n2. It is thin."], None),
        (["Agree with the officer.", "Same price as before.", "Agreed terms were kept."], None),
    ],
)
def test_only_assent_is_left_out_of_the_findings(said, found):
    panel = [User(username="ann", first_name="Ann", last_name="Lee"), User(username="bob")]
    assert findings.of([findings.without_names(text, panel) for text in said], panel) == (
        found or said
    )


def test_the_secretary_adds_a_statement_and_no_clock_moves(office):
    case = apply(office)
    assert case.refused("secretary", "statement", reasons="Early") == "wrong_stage"
    case.vote("disapprove", "floor1 floor2 floor3")
    due = case.read()["review_due"]
    office.set_clock("2026-12-22 10:00")
    assert case.attempt("counsel", "statement", reasons="x").status_code == 403
    assert list(case.attempt("secretary", "statement", reasons="x", decision=2).json()) == [
        "decision"
    ]
    old = Tab(office, "secretary", f"/admin/registrations/application/{case.id}/do/statement/")
    assert "Statement of reasons added to decision 1." in old.send(reasons="In full.").text
    assert list(case.attempt("secretary", "statement", reasons="In full.").json()) == ["reasons"]
    assert case.read()["review_due"] == due
    assert f"Case {case.id}: a statement of reasons" in subjects(office, "alfa")
    assert "Statement of reasons, added on 22 December 2026 In full." in letter(case)

    case.do("alfa", "review", reasons="Again")
    case.vote("disapprove", "exec1 exec2")
    after = case.do("secretary", "statement", reasons="On review.")
    assert [d["statements"][0]["text"] for d in after["decisions"]] == ["In full.", "On review."]
    assert after["closed_at"] and "decided by 2 votes to none" in letter(case, rest="2.pdf")


def test_each_party_has_a_copy_with_its_own_trades(office):
    for n in range(9):
        trade(office, f"t{n}")
    trade(office, "other", price="20.07", seller="charlie")
    case = disruption(office)
    void_all(case)
    own = letter(case, "charlie")
    assert "$20.07" in own and "BRVO" not in own
    assert letter(case, "secretary", "1.pdf?member=chrl") == own
    assert "Schedule Trade" in letter(case, "bravo") and "CHRL" not in letter(case, "bravo")
    assert letter(case, "secretary").count("In force now") == 10
    for account, member in (("charlie", "BRVO"), ("secretary", "NOPE")):
        assert fetch(case, account, f"1.pdf?member={member}").status_code == 404


def test_no_text_breaks_a_letter(office):
    case = ask_review(office)
    odd = "<para><img src='x'/> &amp; 株 😀 \x01 \uffff \u202e e\u0301"
    reasons = f"{odd}\n{'W' * 3000}\n" + "Line\n" * 300 + "word " * 900 + "End."
    case.do("officer", "decision", outcome="void", reasons=reasons)
    assert len(PdfReader(io.BytesIO(fetch(case, "alfa").getvalue())).pages) > 5
    text = letter(case)
    assert "<para><img src='x'/> &amp; [U+682A] [U+1F600] [U+0001] [U+FFFF] é" in text
    assert (text.count("Line"), text.count("word")) == (300, 900) and "Sincerely" in text


def test_a_letter_has_the_firms_address_the_latest_statement_and_the_time_now_given(office):
    edit = Tab(office, "operator", "/admin/members/member/ALFA/do/edit/")
    edit.send(contact="Head of Compliance", address="2 Quay Road\nChicago")
    case = apply(office)
    case.do("counsel", "take")
    case.vote("disapprove", "floor1 floor2 floor3")
    assert f"Case {case.id}: a decision" in subjects(office, "counsel")
    assert "extended" not in letter(case)
    Tab(office, "operator", "/admin/core/closure/do/add/").send(date="2026-12-28", reason="Snow")
    for reasons in ("Wrong firm.", "Right text."):
        case.do("secretary", "statement", reasons=reasons)
    text = letter(case)
    assert "Head of Compliance Alfa Securities (ALFA) 2 Quay Road Chicago" in text
    assert "is now due by 2026-12-30 23:59:59" in text
    assert "in place of an earlier one Right text." in text and "Wrong firm" not in text

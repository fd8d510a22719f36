import pytest

from chxoffice.members.models import Member
from tests.reviews.helpers import apply, register
from tests.support.tabs import Tab, words

FLOOR = "floor1 floor2 floor3"
ALL = ["AAA", "BBB", "NNN"]


def registered(office):
    return sorted(r["symbol"] for r in office.api("alfa").get("registrations/")["results"])


def test_a_committee_approves_a_part(office):
    case = apply(office, symbols=ALL)
    for fields, fault in (
        ({"vote": "approve", "symbols": ["AAA"]}, "reasons"),
        ({"vote": "approve", "symbols": []}, "symbols"),
        ({"vote": "disapprove", "symbols": ["AAA"], "reasons": "x"}, "symbols"),
    ):
        assert list(case.attempt("floor1", "votes", **fields).json()) == [fault]
    case.vote("approve", "floor1 floor2", symbols=["AAA", "BBB"])
    case.vote("approve", "floor3")
    assert (case.status, registered(office)) == ("pending", [])
    case.vote("approve", "floor4", symbols=["bbb", "AAA"])
    read = case.read()
    assert (read["status"], read["refused_symbols"]) == ("partly_approved", ["NNN"])
    assert read["approved_symbols"] == registered(office) == ["AAA", "BBB"]
    (decision,) = read["decisions"]
    assert (
        decision["summary"] == "The application is approved in AAA, BBB. It is disapproved in NNN."
    )
    assert "review of the refusal in NNN" in decision["recourse"]
    assert "The request for review" in office.browser("alfa").get("/market-making/").text
    office.set_clock("2026-12-30 09:00")
    assert case.read()["closed_at"] and case.refused("alfa", "review", reasons="x") == "too_late"


@pytest.mark.parametrize(
    ("vote", "terms", "status", "held"),
    [
        ("approve", {}, "approved", ALL),
        ("approve", {"symbols": ["NNN"]}, "partly_approved", ["AAA", "NNN"]),
        ("disapprove", {}, "partly_approved", ["AAA"]),
        (None, {}, "partly_approved", ["AAA"]),
    ],
)
def test_a_review_takes_up_only_what_was_refused(office, vote, terms, status, held):
    case = apply(office, symbols=ALL)
    case.vote("approve", FLOOR, symbols=["AAA"])
    case.do("alfa", "review", reasons="Look again")
    stray = case.attempt("exec1", "votes", vote="approve", symbols=["AAA"], reasons="x")
    assert stray.json() == {"symbols": ["Not before the committee: AAA."]}
    if vote:
        case.vote(vote, "exec1 exec2", **terms)
    else:
        case.do("alfa", "withdraw")
    assert (case.status, registered(office)) == (status, held)
    assert case.read()["closed_at"]
    assert case.attempt("alfa", "review", reasons="And again").status_code == 422
    assert len(case.read()["deadlines"]) == 0 and case.read("secretary")["deadlines"] == []


def test_the_page_weighs_and_votes(office):
    register(office, "bravo")
    case = apply(office, symbols=["AAA", "BBB"])
    assert "Market makers now" not in case.page("alfa")
    page = words(case.page("floor1"))
    assert "BRVO pending" in page and "Personnel Ample Active users" in page
    address = f"/admin/registrations/application/{case.id}/do/votes/"
    tab = Tab(office, "floor1", address)
    assert tab.fields["symbols"] == ["AAA", "BBB"]
    assert "Name at least one" in tab.send(vote="approve", symbols=[]).text
    assert "choose Approve" in tab.send(vote="disapprove", symbols=["AAA"], reasons="x").text
    assert (
        "Voted: approve (only BBB, refusing AAA)."
        in tab.send(vote="approve", symbols=["BBB"], reasons="x").text
    )
    assert (
        "Voted: disapprove."
        in Tab(office, "floor2", address).send(vote="disapprove", reasons="x").text
    )
    assert "Voted: approve." in Tab(office, "floor3", address).send(vote="approve").text


def test_a_firm_is_told_before_the_form(office):
    form = "/cases/new/market-maker-applications/create/"
    case = apply(office)
    page = office.browser("alfa").get("/market-making/").text
    assert form in page and f"Case {case.id}: ALFA applies" in page
    Member.objects.filter(pk="ALFA").update(suspended=True)
    for account, why in (("charlie", "Only a floor member"), ("alfa", "A suspended member")):
        page = office.browser(account).get("/market-making/").text
        assert why in page and form not in page
        answer = office.browser(account).get(form, follow=True)
        assert answer.redirect_chain and why in answer.text


def test_each_security_has_its_own_count(office):
    case = apply(office, symbols=ALL)
    case.vote("approve", "floor1 floor2")
    case.do("floor3", "votes", vote="approve", symbols=["AAA", "BBB"], reasons="NNN is fast.")
    case.do("floor4", "votes", vote="approve", symbols=["AAA", "BBB"], reasons="NNN is fast.")
    assert "AAA, BBB: 4 for, 0 against. NNN: 2 for, 2 against." in case.page("secretary")
    case.do("floor5", "votes", vote="approve", symbols=["AAA"], reasons="One is enough.")
    assert (case.status, registered(office)) == ("partly_approved", ["AAA", "BBB"])
    assert case.read()["decisions"][0]["vote"] == (
        "The Committee on Floor Procedure approved AAA by 5 votes to none,"
        " and approved BBB by 4 votes to 1, and refused NNN by 3 votes to 2."
    )


def test_an_outvoted_refusal_is_no_finding(office):
    case = apply(office, symbols=ALL)
    for voter, kept in (
        ("floor1", ALL[1:]),
        ("floor2", ALL[:2]),
        ("floor3", ALL[::2]),
        ("floor4", ALL),
    ):
        case.do(voter, "votes", vote="approve", symbols=kept, reasons="No." * (kept != ALL))
    assert (case.status, case.read()["decisions"][0]["reasons"]) == ("approved", "")
